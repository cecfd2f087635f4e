"""Which keys of a table go together. The readers and the JSON Schemas both follow these rules.

A rule is made of conditions. The condition "kp" holds where the table gives that key, "pid.kp" where its
inner table does, and "kind=bias" where the key is given as that word.
"""

from collections.abc import Callable, Collection, Iterable, Iterator
from string import Template
from typing import Any, NamedTuple, TypeVar

from ftcsim.errors import InputError, Problem

Value = TypeVar("Value")
Problems = Iterator[tuple[str, str]]  # each a key, and what to do about it
NOTHING = (None, "", ())  # values that count as not given


class Rule(NamedTuple):
    """A combination of keys that a table must not have. `needed` and `barred` make the usual ones."""

    key: str
    """The key that the error is reported on, or "" for the whole table."""
    fix: str
    """The error's message, in which $name stands for the value of the key `name`."""
    among: list[Collection[str]]
    """The rule is broken only where each of these collections has a condition that holds."""
    unless: Collection[str]
    """The rule is not broken where any of these conditions holds."""


def needed(key: str, fix: str, beside: Collection[str] = (), unless: Collection[str] = ()) -> Rule:
    """Return the rule that `key` must be given: always, or only where one of `beside` holds."""
    among = [beside] if beside else []
    return Rule(key, f"is missing; {fix}", among, [key, *unless])


def barred(key: str, fix: str, beside: Collection[str] = (), unless: Collection[str] = ()) -> Rule:
    """Return the rule that the condition `key` must not hold: ever, or only where one of `beside` does."""
    among: list[Collection[str]] = [[key]]
    if beside:
        among.append(beside)
    return Rule(key.partition("=")[0], fix, among, unless)


def broken(rules: Iterable[Rule], table: Any) -> Problems:
    """Yield the key and the fix of each rule that a table breaks."""
    for rule in rules:
        applies = all(_any_holds(conditions, table) for conditions in rule.among)
        if applies and not _any_holds(rule.unless, table):
            yield rule.key, Template(rule.fix).safe_substitute(dict(table))


def _any_holds(conditions: Iterable[str], table: Any) -> bool:
    return any(_holds(condition, table) for condition in conditions)


def _holds(condition: str, table: Any) -> bool:
    path, _, word = condition.partition("=")
    value = _given_value(table, path)
    if word:
        return str(value).lower() == word
    return value not in NOTHING


def _given_value(table: Any, path: str) -> Any:
    """Return the value at a dotted path, or None where the file leaves it to a default."""
    value = table
    for key in path.split("."):
        if not value or key not in value.model_fields_set:
            return None
        value = getattr(value, key)
    return value


def refusal(key: str, message: str) -> InputError:
    """Return an error on a key. The document that is being read adds the file and the line."""
    return InputError(Problem(message, key=key))


def placed(key: str, read: Callable[..., Value], *arguments: Any) -> Value:
    """Return `read(*arguments)`, and report any `InputError` of it on `key`."""
    try:
        return read(*arguments)
    except InputError as error:
        raise refusal(key, str(error)) from None


def check(problems: Iterable[tuple[str, str]]) -> None:
    """Raise one error that lists all these problems, if there are any."""
    found = [Problem(message, key=key) for key, message in problems]
    if found:
        raise InputError(*found)

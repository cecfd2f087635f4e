"""Which keys of a table go together. The readers and the JSON Schemas both follow these rules.

A condition is a key, which may be a dotted path, and holds where that is given. As in "kind=bias", it may
also ask for a word.
"""

from collections.abc import Callable, Collection, Iterable, Iterator
from string import Template
from typing import Any, NamedTuple, TypeVar

from ftcsim.errors import InputError, Problem

Value = TypeVar("Value")
Problems = Iterator[tuple[str, str]]  # each a key, and its fix
NOTHING = (None, "", ())  # values that count as not given


class Rule(NamedTuple):
    """It is broken where one of each in `among` holds, and none of `unless`."""

    key: str
    fix: str  # in which $key stands for a key's value
    among: list[Collection[str]]
    unless: Collection[str]


def needed(key: str, fix: str, beside: Collection[str] = (), unless: Collection[str] = ()) -> Rule:
    return Rule(key, f"is missing; {fix}", [beside] if beside else [], [key, *unless])


def barred(key: str, fix: str, beside: Collection[str] = (), unless: Collection[str] = ()) -> Rule:
    return Rule(key.partition("=")[0], fix, [[key], beside] if beside else [[key]], unless)


def broken(rules: Iterable[Rule], table: Any) -> Problems:
    def holds(condition: str) -> bool:
        (path, _, word), value = condition.partition("="), table
        for key in path.split("."):
            value = getattr(value, key) if value and key in value.model_fields_set else None
        return str(value).lower() == word if word else value not in NOTHING

    for rule in rules:
        if all(any(map(holds, each)) for each in rule.among) and not any(map(holds, rule.unless)):
            yield rule.key, Template(rule.fix).safe_substitute(dict(table))


def refusal(key: str, message: str) -> InputError:
    return InputError(Problem(message, key=key))


def placed(key: str, read: Callable[..., Value], *arguments: Any) -> Value:
    """What `read` gives, or else its error on that key."""
    try:
        return read(*arguments)
    except InputError as error:
        raise refusal(key, str(error)) from None


def check(problems: Iterable[tuple[str, str]]) -> None:
    """All of them at once."""
    if found := [Problem(message, key=key) for key, message in problems]:
        raise InputError(*found)

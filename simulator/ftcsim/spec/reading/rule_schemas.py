"""A table's rules as JSON Schemas.

A schema's `required` knows only one spelling of a key, and `patternProperties` can only say what holds for
every key that matches. So "the key is given" is written as "not every key that matches is empty".
"""

import re
from collections.abc import Iterable
from typing import Any, NamedTuple

from ftcsim.spec.reading.fields import any_spelling, words_schema
from ftcsim.spec.reading.rules import Rule

Schema = dict[str, Any]
Conditions = tuple[str, ...]


class _Shared(NamedTuple):
    """All of a rule but the last collection in its `among`."""

    among: tuple[Conditions, ...]
    unless: Conditions
    has_last: bool


def key_pattern(key: str) -> str:
    """Return the pattern for every spelling of a key."""
    return f"^ *{any_spelling(key)} *$"


def schemas_of_rules(rules: Iterable[Rule]) -> list[Schema]:
    """Return schemas that a table meets if it breaks none of the rules.

    Rules that differ only in their last conditions, such as the kind of fault, share one schema.
    """
    last_conditions: dict[_Shared, list[str]] = {}
    for rule in rules:
        *earlier, last = map(tuple, rule.among or [()])
        shared = _Shared(tuple(earlier), tuple(rule.unless), has_last=bool(last))
        last_conditions.setdefault(shared, []).extend(last)
    schemas = []
    for shared, lasts in last_conditions.items():
        is_broken = [_any_holds(conditions) for conditions in (*shared.among, lasts) if conditions]
        if shared.unless:
            is_broken.append({"not": _any_holds(shared.unless)})
        schemas.append({"not": {"allOf": is_broken}})
    return schemas


def _any_holds(conditions: Iterable[str]) -> Schema:
    return {"not": _none_holds(conditions)}


def _none_holds(conditions: Iterable[str]) -> Schema:
    endings: dict[str, list[str]] = {}  # what follows each key in its conditions: "", "=word" or ".path"
    for condition in dict.fromkeys(conditions):
        key, ending = re.split("(?=[.=])|$", condition, maxsplit=1)
        endings.setdefault(key, []).append(ending)
    return {"patternProperties": {key_pattern(key): _value_meeting_none(endings[key]) for key in endings}}


def _value_meeting_none(endings: list[str]) -> Schema:
    """Return the schema of a value for which none of its key's conditions holds."""
    if endings[0].startswith("."):
        return _none_holds(ending.removeprefix(".") for ending in endings)
    if endings in (["=true"], ["=false"]):
        return {"not": {"const": endings == ["=true"]}}
    if endings[0].startswith("="):
        return {"not": words_schema([ending.removeprefix("=") for ending in endings])}
    return {"enum": [None, "", []]}

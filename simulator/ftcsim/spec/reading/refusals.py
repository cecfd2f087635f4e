"""The errors of tomllib and pydantic, in words that say how to mend the file."""

import re
from collections.abc import Iterator, Mapping
from typing import get_args, get_origin

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from ftcsim.errors import MOST_PROBLEMS, InputError, Problem, choose_from
from ftcsim.spec.reading.fields import FollowOnError, TomlTable
from ftcsim.spec.reading.lines import Location

# A place in a file, and what is wrong there. A `Problem` is in another file, and has its place already.
Complaint = tuple[Location, str | Problem]

MESSAGES = {  # for each of pydantic's types of error
    "missing": "is missing; add it",
    "greater_than": "must be above {gt:g}",
    "greater_than_equal": "must be at least {ge:g}",
    "less_than": "must be below {lt:g}",
    "less_than_equal": "must be at most {le:g}",
    "string_type": "must be text in quotes",
    "bool_type": "must be true or false, without quotes",
    "dict_type": "must be a table, as in [name] or {{ key = value }}",
    "model_type": "must be a table, as in [name] or {{ key = value }}",
    "tuple_type": "must be a list, as in [a, b]; a list of tables is written [[name]]",
    "too_short": "needs at least {min_length} entries",
    "too_long": "takes at most {max_length} entries",
    "is_instance_of": "must be a Python function, so only the Python API can give it",
    "callable_type": "must be a Python function, so only the Python API can give it",
}


def syntax_problem(error: ValueError, name: str, text: str) -> Problem:
    """Return tomllib's error with the line that it is on, and the likeliest fix."""
    reason = str(error)
    lines = text.split("\n")
    line = len(lines)  # where tomllib names none, it met the end of the file
    if place := re.search(r" \(at line (\d+), column \d+\)", reason):
        line = int(place[1])
        reason = reason.replace(place[0], "")
    content = lines[line - 1].strip()
    before_quotes = content.partition('"')[0]
    if "overwrite" in reason or "twice" in reason:
        fix = "give each key and table once"
    elif re.search("[\u00a0\u3000]", before_quotes):
        fix = "it has a no-break or wide space; type a plain one"
    elif re.search("[“”‘’]", content):
        fix = 'use straight quotes (")'
    else:
        fix = 'write key = value, with text and units in quotes ("8 h") and a point in decimals'
    return Problem(f"'{content[:60]}' is not valid TOML ({reason[:80]}); {fix}", name, line)


def explain(error: ValidationError, schema: type[TomlTable]) -> list[Complaint]:
    """Return each of pydantic's errors in reading a `schema`, as a place and a fix."""
    complaints: list[Complaint] = []
    for details in error.errors()[:MOST_PROBLEMS]:
        complaints += _complaints(details, schema)
    return complaints


def location_of(key: str) -> Location:
    """Return the location for a dotted key, whose numbers count from 1, as in loops.2.valve."""
    return tuple(int(part) - 1 if part.isdecimal() else part for part in key.split(".") if part)


def _complaints(details: ErrorDetails, schema: type[TomlTable]) -> Iterator[Complaint]:
    location = details["loc"]
    if location[-1:] == ("[key]",):  # pydantic's mark for an error in a name, and not in its value
        location = location[:-1]
    context = details.get("ctx", {})
    cause = context.get("error")
    if isinstance(cause, FollowOnError):
        return
    if isinstance(cause, InputError):
        for problem in cause.problems:
            if problem.file:
                yield location, problem
            else:
                yield (*location, *location_of(problem.key)), problem.message
    elif details["type"] == "extra_forbidden":
        known = _keys_at(schema, location[:-1])
        yield location, f"unknown key; {choose_from(str(location[-1]), known)}"
    elif details["type"] == "too_short" and len(details["input"]) >= context["min_length"]:
        return  # its entries were refused, and say why
    elif details["type"] in MESSAGES:
        yield location, MESSAGES[details["type"]].format(**context)
    else:
        yield location, details["msg"]


def _keys_at(table: type[TomlTable], location: Location) -> list[str]:
    """Return the keys that the table at a location may have."""
    is_users_name = False  # as the "pump" of groups.pump is, even where it looks like a key
    for part in location:
        if is_users_name:
            is_users_name = False
        elif isinstance(part, str) and part in table.model_fields:
            annotation = table.model_fields[part].annotation
            is_users_name = get_origin(annotation) is Mapping
            table = next(_tables_in(annotation), table)
    return [field.alias or name for name, field in table.model_fields.items()]


def _tables_in(annotation: object) -> Iterator[type[TomlTable]]:
    if isinstance(annotation, type) and issubclass(annotation, TomlTable):
        yield annotation
    for argument in get_args(annotation):
        yield from _tables_in(argument)

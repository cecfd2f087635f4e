"""The errors of tomllib and pydantic, in words that say how to mend the file."""

import re
from collections.abc import Iterator

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from ftcsim.errors import MOST_PROBLEMS, InputError, Problem
from ftcsim.spec.reading.fields import ChoiceError, FollowOnError, TomlTable
from ftcsim.spec.reading.hints import hint_for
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
    errors = error.errors()[:MOST_PROBLEMS]
    hints = {
        details["loc"]: hint_for(schema, details["loc"], details["input"])
        for details in errors
        if details["type"] == "extra_forbidden"
    }
    hinted = {(*location[:-1], hint.key) for location, hint in hints.items()}
    complaints: list[Complaint] = []
    for details in errors:
        location = details["loc"]
        if location in hints:
            complaints.append((location, f"unknown key; {hints[location].fix}"))
        elif details["type"] != "missing" or location not in hinted:  # a hint says what to add
            complaints += _complaints(details)
    return complaints


def location_of(key: str) -> Location:
    """Return the location for a dotted key, whose numbers count from 1, as in loops.2.valve."""
    return tuple(int(part) - 1 if part.isdecimal() else part for part in key.split(".") if part)


def _complaints(details: ErrorDetails) -> Iterator[Complaint]:
    location = details["loc"]
    if location[-1:] == ("[key]",):  # pydantic's mark for an error in a name, and not in its value
        location = location[:-1]
    context = details.get("ctx", {})
    cause = context.get("error")
    if isinstance(cause, FollowOnError):
        return
    if isinstance(cause, ChoiceError) and cause.meant and _is_value_of_key(details):
        yield location, f'{cause} Write {location[-1]} = "{cause.meant}"'
    elif isinstance(cause, InputError):
        for problem in cause.problems:
            if problem.file:
                yield location, problem
            else:
                yield (*location, *location_of(problem.key)), problem.message
    elif details["type"] == "too_short" and len(details["input"]) >= context["min_length"]:
        return  # its entries were refused, and say why
    elif details["type"] in MESSAGES:
        yield location, MESSAGES[details["type"]].format(**context)
    else:
        yield location, details["msg"]


def _is_value_of_key(details: ErrorDetails) -> bool:
    """Return whether an error is in the text that a key has, and not in a name or in an entry of a list."""
    last = details["loc"][-1] if details["loc"] else None
    return isinstance(last, str) and last != "[key]" and isinstance(details["input"], str)

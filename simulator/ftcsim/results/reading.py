"""Reading a stored result, and checking it against the types."""

import json
from collections.abc import Sequence
from typing import Any

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from ftcsim.errors import InputError, Problem
from ftcsim.results.kinds import ResultData, result_adapter
from ftcsim.version import FORMAT

NOT_WHOLE = "is not a whole ftcsim result; give the result.json that --out wrote"
MOST_PROBLEMS = 5
LONGEST_QUOTE = 40
EXPECTED = {  # by the type of pydantic's error
    "bool_type": "true or false",
    "int_type": "a whole number",
    "float_type": "a number",
    "finite_number": "a finite number",
    "string_type": "text",
    "list_type": "a list",
    "is_instance_of": "a list",
    "sequence_str": "a list",
    "dict_type": "an object",
    "model_attributes_type": "an object",
}


def read_result(text: str, file: str) -> ResultData:
    """Return the result that the JSON `text` holds, or raise an `InputError` that says where it is wrong.

    The result is as it was stored, with any fields that this release does not know.
    """
    try:
        data = json.loads(text)
    except json.JSONDecodeError as error:
        raise InputError(Problem(f"is broken JSON, so it {NOT_WHOLE}", file, error.lineno)) from None
    except (ValueError, RecursionError):  # a number or a nesting past Python's limits
        raise InputError(Problem(NOT_WHOLE, file)) from None
    if not isinstance(data, dict):
        raise InputError(Problem(NOT_WHOLE, file))
    stored_format = data.get("format", 1)
    if isinstance(stored_format, int) and stored_format > FORMAT:
        message = f"has format {stored_format}, but this ftcsim reads format {FORMAT}; upgrade ftcsim"
        raise InputError(Problem(message, file))
    return _checked(data, file)


def _checked(data: Any, file: str) -> ResultData:
    try:
        result_adapter().validate_python(data)  # its copy would lack the fields that the types do not know
    except ValidationError as error:
        raise InputError(*_problems(error, data, file)) from None
    return data


def _problems(error: ValidationError, data: object, file: str) -> list[Problem]:
    """Return a problem for each of the first places that are wrong."""
    by_place: dict[str, Problem] = {}
    for details in error.errors():
        place = _place(data, details["loc"])
        if missing := _missing_field(details):
            place, fault = _joined(place, missing), "is missing"
        else:
            place, fault = _wrong_value(details, place)
        # A value that fits no member of a union has an error for each member. The first will do.
        by_place.setdefault(place, Problem(f"{fault}, so the file {NOT_WHOLE}", file, key=place))
        if len(by_place) == MOST_PROBLEMS:
            break
    return list(by_place.values())


def _place(data: object, location: Sequence[int | str]) -> str:
    """Return a place such as points[2].exact. pydantic's location also names members of unions."""
    place = ""
    for step in location:
        if isinstance(data, dict) and step in data and step != data.get("kind", data.get("type")):
            place, data = _joined(place, str(step)), data[step]
        elif isinstance(data, list) and isinstance(step, int):
            place, data = f"{place}[{step}]", data[step]
    return place


def _joined(place: str, field: str) -> str:
    return f"{place}.{field}" if place else field


def _missing_field(details: ErrorDetails) -> str | None:
    if details["type"] == "missing":
        return str(details["loc"][-1])
    if details["type"] == "union_tag_not_found" and isinstance(details["input"], dict):
        return _tag_field(details)
    return None


def _wrong_value(details: ErrorDetails, place: str) -> tuple[str, str]:
    """Return the place of a wrong value, and what is wrong with it."""
    value = details["input"]
    if details["type"] == "union_tag_invalid":
        field = _tag_field(details)
        place, value = _joined(place, field), value[field]
        expected = f"one of {details['ctx']['expected_tags']}"
    elif details["type"] == "literal_error":
        expected = details["ctx"]["expected"]
    else:
        expected = EXPECTED.get(details["type"], "another kind of value")
    return place, f"is {_quoted(value)} where {expected} belongs"


def _tag_field(details: ErrorDetails) -> str:
    """Return the field that tells the members of a union apart: a result's `kind`, or a chart's `type`."""
    return details["ctx"]["discriminator"].strip("'")


def _quoted(value: object) -> str:
    if isinstance(value, dict):
        return "an object"
    if isinstance(value, list):
        return "a list"
    text = json.dumps(value)
    return text if len(text) <= LONGEST_QUOTE else f"{text[:LONGEST_QUOTE]}..."

"""Turns the text of an option into the value that the API takes."""

from typing import overload

from ftcsim.errors import InputError


def read_pairs(given: list[str] | None, option: str) -> dict[str, str]:
    """Return the values of a repeatable NAME=VALUE option, by name. `option` is its flag, for messages."""
    values: dict[str, str] = {}
    for pair in given or ():
        name, _, value = pair.partition("=")
        name = name.strip()
        value = value.strip()
        if not name or not value:
            raise InputError(
                f'{option} {pair}: write NAME=VALUE, in quotes if it has a space, as in "mttr=4 h"'
            )
        if name in values:
            raise InputError(f"{option} {name}: is given twice; keep one")
        values[name] = value
    return values


def read_overrides(given: list[str] | None) -> dict[str, object]:
    """Return the values of --set, by name."""
    return {name: _toml_value_or_text(text) for name, text in read_pairs(given, "--set").items()}


def _toml_value_or_text(text: str) -> object:
    """Read a TOML number, switch, list or table as one. Anything else, such as `4 h`, stays text."""
    import tomllib

    literal = text.lower() if text in ("True", "False") else text
    try:
        return tomllib.loads(f"value = {literal}")["value"]
    except (ValueError, RecursionError):
        return text


@overload
def read_count(number: float) -> int: ...
@overload
def read_count(number: None) -> None: ...
def read_count(number: float | None) -> float | None:
    """Return a count as an integer. Its option is a float, so that it can be written as 1e6.

    A number that is not whole is passed on as it is, for the API to refuse in its own words.
    """
    if number is not None and float(number).is_integer():
        return int(number)
    return number

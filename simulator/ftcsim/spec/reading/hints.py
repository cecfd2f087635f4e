"""What to write in place of a key that a table does not have.

The key may stand for a quantity that ftcsim takes in another form, as a time constant does. It may be a
synonym or a misspelling of one of the table's keys. Or it may belong to another table.
"""

import json
import re
from collections.abc import Callable, Iterator, Mapping
from typing import NamedTuple, get_args, get_origin

from ftcsim.errors import InputError, choose_from
from ftcsim.spec.reading.fields import ChoiceReader, QuantityReader, TomlTable, plain
from ftcsim.spec.reading.lines import Location
from ftcsim.spec.reading.quantity import RATE, SECONDS_PER_HOUR, TIME, exact
from ftcsim.spec.reading.synonyms import CHOICES, KEYS, meant_by, names_for, squeezed

Table = type[TomlTable]

LONGEST_VALUE = 60  # characters, that a hint repeats
MOST_HOMES = 3  # tables that a hint names
UNITS_TO_OFFER = {TIME: (" h", " s"), RATE: ("/h", " FIT")}
VOTE = re.compile(r"\s*(?P<need>\d{1,4})[\s-]*(?:oo|of|out[\s-]of)[\s-]*(?P<units>\d{1,4})\s*", re.IGNORECASE)


class Hint(NamedTuple):
    """How to mend an unknown key."""

    fix: str
    key: str = ""
    """The key of the same table that takes its place, if one does."""


def hint_for(schema: Table, location: Location, value: object) -> Hint:
    """Return the hint for the unknown key at a location in a file, which has this value there."""
    table = _table_at(schema, location[:-1])
    word = str(location[-1])
    keys = _keys_of(table)
    for form in OTHER_FORMS:
        if form.key in keys and squeezed(word) in map(squeezed, form.words.split()):
            return Hint(form.fix(value), form.key)
    if key := meant_by(word, keys, KEYS):
        line = _line(table, key, value)
        return Hint(f"did you mean '{key}'? Write {line}" if line else f"did you mean '{key}'?", key)
    return Hint(_elsewhere(schema, table, word, value) or choose_from(word, keys))


def _line(table: Table, key: str, value: object) -> str:
    """Return the line that gives a key this value, with its choice or its unit mended too. It may be ""."""
    field = next(field for name, field in table.model_fields.items() if key in (name, field.alias))
    for mark in [*field.metadata, *_parts_of(field.annotation)]:
        if isinstance(mark, ChoiceReader) and isinstance(value, str):
            choice = meant_by(plain(value), mark.words, CHOICES)
            return f'{key} = "{choice}"' if choice else f"{key} with one of {', '.join(mark.words)}"
        if isinstance(mark, QuantityReader) and mark.dimension in UNITS_TO_OFFER and _is_number(value):
            return f"{key} = " + " or ".join(f'"{value}{unit}"' for unit in UNITS_TO_OFFER[mark.dimension])
    text = _as_toml(value)
    return f"{key} = {text}" if text else ""


def _is_number(value: object) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def _as_toml(value: object) -> str:
    """Return a short value as a file would have it, or "" for a table or a long value."""
    entries = value if isinstance(value, list) else [value]
    if not all(isinstance(entry, str | int | float) for entry in entries):
        return ""
    text = json.dumps(value, ensure_ascii=False)
    return text if len(text) <= LONGEST_VALUE else ""


# The tables of a file


def _keys_of(table: Table) -> list[str]:
    return [field.alias or name for name, field in table.model_fields.items()]


def _table_at(table: Table, location: Location) -> Table:
    is_users_name = False  # as the "pump" of groups.pump is, even where it looks like a key
    for part in location:
        if is_users_name:
            is_users_name = False
        elif isinstance(part, str) and part in table.model_fields:
            annotation = table.model_fields[part].annotation
            is_users_name = get_origin(annotation) is Mapping
            table = next(_tables_in(annotation), table)
    return table


def _parts_of(annotation: object) -> Iterator[object]:
    """Yield a type, and each type and validator within it."""
    yield annotation
    for argument in get_args(annotation):
        yield from _parts_of(argument)


def _tables_in(annotation: object) -> Iterator[Table]:
    return (part for part in _parts_of(annotation) if isinstance(part, type) and issubclass(part, TomlTable))


def _holders(table: Table, key: str) -> list[str]:
    """Return the names of the tables directly inside this one that have a key."""
    return [
        name
        for name, field in table.model_fields.items()
        if any(key in _keys_of(inner) for inner in _tables_in(field.annotation))
    ]


def _header(schema: Table, name: str) -> str:
    """Return the line that begins a table of the file's top level."""
    container = get_origin(schema.model_fields[name].annotation)
    if container is Mapping:
        return f"[{name}.NAME]"
    return f"[[{name}]]" if container is tuple else f"[{name}]"


def _elsewhere(schema: Table, table: Table, word: str, value: object) -> str:
    """Return where a key belongs that this table lacks, or "" if no table has it."""
    for key in (word, *names_for(word, KEYS)):
        subject = "it belongs" if key == word else f"did you mean '{key}'? That belongs"
        if key in _keys_of(schema):
            return f"{subject} at the top of the file, above the first [table]"
        if table is not schema and (holders := _holders(table, key)):
            return f"{subject} in {holders[0]} = {{ {key} = {_as_toml(value) or '...'} }}"
        if headers := [_header(schema, name) for name in _holders(schema, key)]:
            return f"{subject} under {' or '.join(headers[:MOST_HOMES])}"
    return ""


# Quantities that ftcsim takes in another form


def _gain(value: object) -> str:
    gain = _as_toml(value) or "K"
    return f"write numerator = [{gain}], or multiply the numerator that you have by it"


def _time_constant(value: object) -> str:
    try:
        seconds = f"{float(exact(value, TIME) * SECONDS_PER_HOUR):.12g}"
    except InputError:
        seconds = str(value) if _is_number(value) else "T"
    return f"for a first-order lag write denominator = [{seconds}, 1], with the time constant in seconds"


def _proportional_band(value: object) -> str:
    return "write kp: it is 100 over the band in %, times the valve's span, over the measurement's span"


def _action(value: object) -> str:
    return (
        "remove it, as the sign of kp gives the action. A kp above 0 is reverse action, which lowers the "
        "command as the process rises. A kp below 0 is direct action"
    )


def _inverse(key: str, example: str) -> Callable[[object], str]:
    """Return the fix for the inverse of a key's quantity."""

    def fix(value: object) -> str:
        if not isinstance(value, str) or not _as_toml(value):
            return f'write its inverse with a unit, as in {key} = "1 / ({example})"'
        return f'write {key} = "1 / ({value})"'

    return fix


def _vote(count_key: str) -> Callable[[object], str]:
    """Return the fix for a vote such as "2oo3", in a table that counts its voters by this key."""

    def fix(value: object) -> str:
        if vote := VOTE.fullmatch(str(value)):
            return f"write {count_key} = {vote['units']} and need = {vote['need']}"
        return f"write {count_key} and need, as in {count_key} = 3 and need = 2 for a 2oo3 vote"

    return fix


class _OtherForm(NamedTuple):
    """Words for a quantity that a table with this key takes in another form, and how to convert its value."""

    words: str
    key: str
    fix: Callable[[object], str]


VOTES = "vote voting architecture configuration redundancy moon koon"
OTHER_FORMS = (
    _OtherForm("gain k kp process_gain static_gain dc_gain", "numerator", _gain),
    _OtherForm("time_constant tau t t1 lag", "denominator", _time_constant),
    _OtherForm("proportional_band pb band", "kp", _proportional_band),
    _OtherForm("action direction reverse direct reverse_acting direct_acting", "kp", _action),
    _OtherForm("mtbf mttf mean_life", "failure_rate", _inverse("failure_rate", "50000 h")),
    _OtherForm("repair_rate mu μ", "repair_time", _inverse("repair_time", "0.125/h")),
    _OtherForm("sample_rate frequency", "sample_time", _inverse("sample_time", "20/s")),
    _OtherForm(VOTES, "units", _vote("units")),
    _OtherForm(VOTES, "channels", _vote("channels")),
)

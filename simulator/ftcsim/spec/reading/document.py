"""A TOML file on its way to a typed object, with every error placed on its line."""

import json
import re
import tomllib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Annotated, Any, Self, TypeVar, get_args, get_origin

from pydantic import Field, ValidationError, WithJsonSchema
from pydantic_core import ErrorDetails

from ftcsim.errors import InputError, Problem, choose_from
from ftcsim.spec import bundled
from ftcsim.spec.reading.fields import FollowOnError, Scope, TomlTable, plain
from ftcsim.spec.reading.lines import Location, key_lines, nearest
from ftcsim.spec.reading.quantity import Quantity
from ftcsim.spec.reading.text import decode, read_bytes
from ftcsim.version import FORMAT

Source = str | Path | Mapping[str, Any]
TableType = TypeVar("TableType", bound=TomlTable)

MOST_PROBLEMS = 100
TOP_LEVEL_KEYS = ("title", "mission", "up", "duration", "sample_time", "setpoint", "allowed_deviation")
PARAMETERS = {
    "type": "object",
    "propertyNames": {"pattern": "^[^ -@][^ -/:-@]*$"},  # no sign, and no digit first
    "additionalProperties": {"type": ["number", "string"]},
}
MESSAGES = {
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


class File(TomlTable):
    """The keys that every file has."""

    format: Annotated[int, Field(ge=1, le=FORMAT, strict=True)] = FORMAT
    """Version of the file format. Absent means 1."""
    title: str = ""
    description: str = ""
    parameters: Annotated[Mapping[str, Any], WithJsonSchema(PARAMETERS)] = {}
    """Named values for --set and sweeps. Any value in the file may be arithmetic on them."""


@dataclass(frozen=True)
class Origin:
    """Where an object came from: enough to read it again with changes, and to repeat a study."""

    document: "Document"
    parameters: Mapping[str, Quantity]
    attachments: Mapping[Path, bytes]
    notes: tuple[str, ...]
    warnings: tuple[str, ...] = ()

    @property
    def paths(self) -> list[Path]:
        return [*filter(None, [self.document.path]), *self.attachments]


@dataclass(frozen=True)
class Document:
    name: str
    data: Mapping[str, Any]
    text: str = ""  # empty where the data came from Python
    path: Path | None = None
    changes: Mapping[str, object] = field(default_factory=dict)
    allows_code: bool = False  # of the FMUs that it names

    @classmethod
    def open(cls, source: Source, *kinds: str) -> Self:
        if isinstance(source, Mapping):
            return cls(f"<{kinds[0]}>", _copy(source))
        if not isinstance(source, str | Path):
            raise InputError(f"a {kinds[0]} is a path, a bundled name or a dict, not {type(source).__name__}")
        path = bundled.locate(source, *kinds)
        text = decode(read_bytes(path), str(source))
        try:
            return cls(str(source), tomllib.loads(text), text, path)
        except (ValueError, RecursionError) as error:
            raise InputError(_syntax_problem(error, str(source), text)) from None

    @property
    def kind(self) -> str:
        return "model" if {"groups", "chains"} & set(map(plain, self.data)) else "scenario"

    @property
    def listing(self) -> str:
        return self.text or json.dumps(self.data, indent=1, default=_describe, ensure_ascii=False)

    def changed(self, changes: Mapping[str, object] | None) -> Self:
        return replace(self, changes={**self.changes, **changes}) if changes else self

    def parse(self, schema: type[TableType]) -> tuple[TableType, Origin]:
        data = self.current_data()
        self._check_format(data)
        declared = data.get(_spelling(data, "parameters"))
        folder = self.path.parent if self.path else Path()
        scope = Scope(declared if isinstance(declared, Mapping) else {}, folder, allows_code=self.allows_code)
        values, problems = {}, list[tuple[Location, str | Problem]]()
        for name in scope.parameters:
            try:
                values[name] = scope.define(name)
            except FollowOnError:
                pass
            except InputError as error:
                problems.append((("parameters", name), str(error)))
        try:
            table = schema.model_validate(data, context=scope)
        except ValidationError as error:
            raise self.refuse(*problems, *explain(error, schema)) from None
        unused = [name for name in scope.parameters if name not in scope.used]
        problems += [
            (("parameters", name), "nothing uses this parameter, so setting it would change nothing")
            for name in unused
            if name in self.changes
        ]
        if problems:
            raise self.refuse(*problems)
        notes = [*scope.notes, *(f"Nothing uses the parameter '{name}'." for name in unused)]
        return table, Origin(self, values, scope.attachments, tuple(notes), tuple(scope.warnings))

    def refuse(self, *found: tuple[Location, str | Problem]) -> InputError:
        lines, data = key_lines(self.text + "\n"), self.current_data()
        problems = []
        for location, message in found[:MOST_PROBLEMS]:
            location = _as_written(data, location)
            key = "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in location)[1:]
            if isinstance(message, Problem):
                problems.append(message)
            elif (name := key.removeprefix("parameters.")) in self.changes:
                problems.append(Problem(message, self.name, key=f"--set {name}"))
            else:
                problems.append(Problem(message, self.name, nearest(lines, location), key))
        return InputError(*sorted(dict.fromkeys(problems), key=lambda each: (each.file, each.line or 0)))

    def current_data(self) -> dict[str, Any]:
        """The file's data with the changes made. A name with dots is the path of any key."""
        try:
            data: dict[str, Any] = _copy(self.data)
        except RecursionError:
            raise InputError(Problem("is nested too deeply; flatten it", self.name)) from None
        declared = data.get(_spelling(data, "parameters"))
        declared = declared if isinstance(declared, dict) else {}
        for name, value in self.changes.items():
            if name in declared:
                declared[name] = value
            elif (
                "." in name
                or _spelling(data, name) in data
                or name in TOP_LEVEL_KEYS
                or isinstance(value, Mapping | list)  # which no parameter is
            ):
                self._set_key(data, name, value)
            else:
                fix = choose_from(name, declared)
                raise InputError(Problem(f"no such parameter; {fix}", self.name, key=f"--set {name}"))
        return data

    def _set_key(self, data: Any, name: str, value: object) -> None:
        *parents, last = re.sub(r"\[(\d+)\]", r".\1", name).split(".")
        try:
            for part in parents:
                data = (
                    data[_index(part)]
                    if isinstance(data, list)
                    else data.setdefault(_spelling(data, part), {})
                )
            data[_index(last) if isinstance(data, list) else _spelling(data, last)] = value
        except (ValueError, IndexError, TypeError, AttributeError):
            message = "no such key; write its path as in groups.bp.need or faults.1.at"
            raise InputError(Problem(message, self.name, key=f"--set {name}")) from None

    def _check_format(self, data: Mapping[str, Any]) -> None:
        version = data.get(_spelling(data, "format"), 1)
        if type(version) is not int:
            raise self.refuse(
                (("format",), f"must be a whole number with no quotes, as in format = {FORMAT}")
            )
        if not 1 <= version <= FORMAT:
            message = f"is {version!r}, but this ftcsim reads format {FORMAT}; upgrade ftcsim, or correct it"
            raise self.refuse((("format",), message))


def _as_written(data: Any, location: Location) -> Location:
    """Without the index of a single value that stands for a list."""
    for depth, part in enumerate(location):
        if isinstance(part, int) and not isinstance(data, list | type(None)):
            return location[:depth]
        if isinstance(part, int):
            data = data[part] if data and part < len(data) else None
        else:
            data = data.get(_spelling(data, part)) if isinstance(data, dict) else None
    return location


def _index(part: str) -> int:
    if int(part) < 1:
        raise IndexError
    return int(part) - 1


def _spelling(table: Mapping[str, Any], key: str) -> str:
    return key if key in table else next((each for each in table if plain(str(each)) == plain(key)), key)


def _copy(value: Any) -> Any:
    """A deep copy of the containers alone: functions and plants stay themselves."""
    if isinstance(value, Mapping):
        return {key: _copy(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_copy(item) for item in value]
    return value.tolist() if hasattr(value, "tolist") else value


def name_of(value: object) -> str:
    """A function's `str` holds its address, which differs from run to run."""
    return getattr(value, "__qualname__", type(value).__qualname__) if callable(value) else str(value)


def _describe(value: object) -> str:
    return f"<Python function {name_of(value)}>" if callable(value) else str(value)


def _syntax_problem(error: Exception, name: str, text: str) -> Problem:
    if isinstance(error, RecursionError):
        return Problem("is nested too deeply; flatten it", name)
    place = re.search(r" \(at line (\d+), column \d+\)", str(error))
    line = int(place[1]) if place else text.count("\n") + 1
    reason = str(error).replace(place[0], "") if place else str(error)
    content = text.split("\n")[line - 1].strip()
    if "overwrite" in reason or "twice" in reason:
        fix = "give each key and table once"
    elif re.search("[\u00a0\u3000]", content.partition('"')[0]):
        fix = "it has a no-break or wide space; type a plain one"
    elif re.search("[“”‘’]", content):
        fix = 'use straight quotes (")'
    else:
        fix = 'write key = value, with text and units in quotes ("8 h") and a point in decimals'
    return Problem(f"'{content[:60]}' is not valid TOML ({reason[:80]}); {fix}", name, line)


def explain(error: ValidationError, schema: type[TomlTable]) -> list[tuple[Location, str | Problem]]:
    """Each of pydantic's errors, as a place and a fix."""
    return [found for details in error.errors()[:MOST_PROBLEMS] for found in _explain(details, schema)]


def _explain(details: ErrorDetails, schema: type[TomlTable]) -> Iterator[tuple[Location, str | Problem]]:
    location, context = details["loc"], details.get("ctx", {})
    if location[-1:] == ("[key]",):
        location = location[:-1]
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
        yield location, f"unknown key; {choose_from(str(location[-1]), _keys_at(schema, location[:-1]))}"
    elif details["type"] == "too_short" and len(details["input"]) >= context["min_length"]:
        return  # its entries were refused, and say why
    else:
        template = MESSAGES.get(details["type"])
        yield location, template.format(**context) if template else details["msg"]


def location_of(key: str) -> Location:
    """A rule's key may be a path, as in loops.2.valve."""
    return tuple(int(part) - 1 if part.isdecimal() else part for part in key.split(".") if part)


def _keys_at(table: type[TomlTable], location: Location) -> list[str]:
    """The keys of the table at a place. Names and indices on the way select no new kind of table."""
    skip = False
    for part in location:
        if not skip and isinstance(part, str) and part in table.model_fields:
            annotation = table.model_fields[part].annotation
            skip = get_origin(annotation) is Mapping
            table = next(_tables_in(annotation), table)
        else:
            skip = False
    return [field.alias or name for name, field in table.model_fields.items()]


def _tables_in(annotation: object) -> Iterator[type[TomlTable]]:
    if isinstance(annotation, type) and issubclass(annotation, TomlTable):
        yield annotation
    for argument in get_args(annotation):
        yield from _tables_in(argument)

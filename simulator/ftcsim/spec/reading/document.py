"""A TOML file on its way to a typed object, with every error placed on its line.

A `Document` holds a file's data apart from the changes that --set or a sweep asks for, so that it can be read
again with others. Keys may have any letter case, and each is found by `_spelling`.
"""

import json
import re
import tomllib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Annotated, Any, Self, TypeVar

from pydantic import Field, ValidationError, WithJsonSchema

from ftcsim.errors import MOST_PROBLEMS, InputError, Problem, choose_from
from ftcsim.spec import bundled
from ftcsim.spec.reading.fields import FollowOnError, Scope, TomlTable, plain
from ftcsim.spec.reading.lines import Location, key_lines, nearest
from ftcsim.spec.reading.quantity import Quantity
from ftcsim.spec.reading.refusals import Complaint, explain, syntax_problem
from ftcsim.spec.reading.text import decode, encoding_warnings, read_bytes
from ftcsim.version import FORMAT

Source = str | Path | Mapping[str, Any]
TableType = TypeVar("TableType", bound=TomlTable)

# --set may give these even where the file leaves them out.
TOP_LEVEL_KEYS = ("title", "mission", "up", "duration", "sample_time", "setpoint", "allowed_deviation")
PARAMETERS_SCHEMA = {
    "type": "object",
    "propertyNames": {"pattern": "^[^ -@][^ -/:-@]*$"},  # no sign, and no digit first
    "additionalProperties": {"type": ["number", "string"]},
}
TOO_DEEP = "is nested too deeply; flatten it"


class File(TomlTable):
    """The keys that every file has."""

    format: Annotated[int, Field(ge=1, le=FORMAT, strict=True)] = FORMAT
    """Version of the file format. Absent means 1."""
    title: str = ""
    description: str = ""
    parameters: Annotated[Mapping[str, Any], WithJsonSchema(PARAMETERS_SCHEMA)] = {}
    """Named values for --set and sweeps. Any value in the file may be arithmetic on them."""


@dataclass(frozen=True)
class Origin:
    """Where an object came from: enough to read it again with changes, and to repeat a study."""

    document: "Document"
    parameters: Mapping[str, Quantity]
    attachments: Mapping[Path, bytes]
    """The content of each file that the document names."""
    notes: tuple[str, ...]
    warnings: tuple[str, ...] = ()
    unused_parameters: tuple[str, ...] = ()

    @property
    def paths(self) -> list[Path]:
        """Every file that was read."""
        if self.document.path is None:
            return list(self.attachments)
        return [self.document.path, *self.attachments]


def unused_parameter_note(name: str) -> str:
    """Return the remark on a parameter that no value refers to."""
    return f"Nothing uses the parameter '{name}'."


@dataclass(frozen=True)
class Document:
    """The data of a model or a scenario, not yet checked, and the changes to make to it."""

    name: str
    """What messages call it."""
    data: Mapping[str, Any]
    text: str = ""
    """Empty where the data came from Python."""
    path: Path | None = None
    changes: Mapping[str, object] = field(default_factory=dict)
    """New values, by the name of a parameter or the dotted path of a key."""
    allows_code: bool = False
    """Whether the FMUs that it names may be run."""
    as_model: Callable[["Document", str | None], Any] | None = None
    """For a scenario that stands for one of its trips: what reads it again as the model of that."""
    warnings: tuple[str, ...] = ()
    """On how its text was read."""
    companions: tuple[str, ...] = ()
    """The further files of a fault tree that were given with this one."""

    @classmethod
    def open(cls, source: Source, *kinds: str) -> Self:
        """Read a path, a dict, or the name of a bundled file of one of these kinds."""
        if isinstance(source, Mapping):
            return cls(f"<{kinds[0]}>", _copy(source))
        if not isinstance(source, str | Path):
            raise InputError(f"a {kinds[0]} is a path, a bundled name or a dict, not {type(source).__name__}")
        name = str(source)
        path = bundled.locate(source, *kinds)
        content = read_bytes(path)
        text = decode(content, name)
        try:
            return cls(
                name, tomllib.loads(text), text, path, warnings=tuple(encoding_warnings(content, name))
            )
        except ValueError as error:
            raise InputError(syntax_problem(error, name, text)) from None
        except RecursionError:
            raise InputError(Problem(TOO_DEEP, name)) from None

    @property
    def kind(self) -> str:
        """Whether its keys are those of a "model" or of a "scenario"."""
        keys = set(map(plain, self.data))
        return "model" if keys & {"groups", "chains"} and not keys & {"controller", "trips"} else "scenario"

    @property
    def has_trips(self) -> bool:
        """Whether it is a scenario that can stand for a model."""
        return "trips" in map(plain, self.data)

    @property
    def listing(self) -> str:
        """The file's text, or the data as JSON where there is no file."""
        return self.text or json.dumps(self.data, indent=1, default=_describe, ensure_ascii=False)

    def changed(self, changes: Mapping[str, object] | None) -> Self:
        """Return this document with further changes."""
        if not changes:
            return self
        return replace(self, changes={**self.changes, **changes})

    def parse(self, schema: type[TableType]) -> tuple[TableType, Origin]:
        """Check the changed data against `schema`. An `InputError` lists all that is wrong with it."""
        data = self.current_data()
        self._check_format(data)
        folder = self.path.parent if self.path else Path()
        scope = Scope(_parameters_in(data), folder, allows_code=self.allows_code)
        values, complaints = _define_parameters(scope)
        try:
            table = schema.model_validate(data, context=scope)
        except ValidationError as error:
            raise self.refuse(*complaints, *explain(error, schema)) from None
        unused = tuple(name for name in scope.parameters if name not in scope.used)
        for name in unused:
            if name in self.changes:
                message = "nothing uses this parameter, so setting it would change nothing"
                complaints.append((("parameters", name), message))
        if complaints:
            raise self.refuse(*complaints)
        notes = (*scope.notes, *map(unused_parameter_note, unused))
        return table, Origin(
            self, values, scope.attachments, notes, (*self.warnings, *scope.warnings), unused
        )

    def refuse(self, *complaints: Complaint) -> InputError:
        """Return the error that lists these complaints, each once, in the order of their lines."""
        lines = key_lines(self.text + "\n")
        data = self.current_data()
        problems = []
        for location, message in complaints[:MOST_PROBLEMS]:
            if isinstance(message, Problem):
                problems.append(message)
            else:
                problems.append(self._problem_at(_as_written(data, location), message, lines))
        return InputError(*sorted(dict.fromkeys(problems), key=lambda each: (each.file, each.line or 0)))

    def current_data(self) -> dict[str, Any]:
        """Return a copy of the file's data, with the changes made."""
        try:
            data: dict[str, Any] = _copy(self.data)
        except RecursionError:
            raise InputError(Problem(TOO_DEEP, self.name)) from None
        parameters = _parameters_in(data)
        for name, value in self.changes.items():
            if name in parameters:
                parameters[name] = value
            elif _is_change_of_key(data, name, value):
                self._set_key(data, name, value)
            else:
                raise self._bad_change(name, f"no such parameter; {choose_from(name, parameters)}")
        return data

    def _problem_at(self, location: Location, message: str, lines: dict[Location, int]) -> Problem:
        """A value that was changed is blamed on its --set, and not on the line that it replaces."""
        key = _key_of(location)
        name = key.removeprefix("parameters.")
        if name in self.changes:
            return Problem(message, self.name, key=f"--set {name}")
        return Problem(message, self.name, nearest(lines, location), key)

    def _set_key(self, data: dict[str, Any], path: str, value: object) -> None:
        """Set the key at a path such as faults.1.at or faults[1].at, and add any table on the way."""
        *parents, last = re.sub(r"\[(\d+)\]", r".\1", path).split(".")
        holder: Any = data
        try:
            for part in parents:
                if isinstance(holder, list):
                    holder = holder[_index(part)]
                else:
                    holder = holder.setdefault(_spelling(holder, part), {})
            if isinstance(holder, list):
                holder[_index(last)] = value
            else:
                holder[_spelling(holder, last)] = value
        except (ValueError, IndexError, TypeError, AttributeError):
            message = "no such key; write its path as in groups.bp.need or faults.1.at"
            raise self._bad_change(path, message) from None

    def _bad_change(self, name: str, message: str) -> InputError:
        return InputError(Problem(message, self.name, key=f"--set {name}"))

    def _check_format(self, data: Mapping[str, Any]) -> None:
        """This comes first, as a file of a later format would have many errors that do not say why."""
        version = data.get(_spelling(data, "format"), 1)
        if type(version) is not int:
            message = f"must be a whole number with no quotes, as in format = {FORMAT}"
            raise self.refuse((("format",), message))
        if not 1 <= version <= FORMAT:
            message = f"is {version!r}, but this ftcsim reads format {FORMAT}; upgrade ftcsim, or correct it"
            raise self.refuse((("format",), message))


def name_of(value: object) -> str:
    """Return a value as text. A function gives its name, as its `str` holds an address that varies."""
    if callable(value):
        return getattr(value, "__qualname__", type(value).__qualname__)
    return str(value)


def _describe(value: object) -> str:
    return f"<Python function {name_of(value)}>" if callable(value) else str(value)


def _parameters_in(data: Mapping[str, Any]) -> dict[str, Any]:
    """Return the table [parameters] itself. Where it is no table, the schema will say so."""
    parameters = data.get(_spelling(data, "parameters"))
    return parameters if isinstance(parameters, dict) else {}


def _define_parameters(scope: Scope) -> tuple[dict[str, Quantity], list[Complaint]]:
    """Return the value of each parameter that has one, and what is wrong with the others."""
    values = {}
    complaints: list[Complaint] = []
    for name in scope.parameters:
        try:
            values[name] = scope.define(name)
        except FollowOnError:
            pass  # the parameter that it refers to has the complaint
        except InputError as error:
            complaints.append((("parameters", name), str(error)))
    return values, complaints


def _is_change_of_key(data: Mapping[str, Any], name: str, value: object) -> bool:
    """Return whether a change is meant for a key, and so is no misspelt parameter."""
    if isinstance(value, Mapping | list):  # which no parameter is
        return True
    return "." in name or _spelling(data, name) in data or name in TOP_LEVEL_KEYS


def _key_of(location: Location) -> str:
    """Return a location as messages give it, with indices from 1: faults[1].at."""
    parts = [f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in location]
    return "".join(parts).removeprefix(".")


def _as_written(data: Any, location: Location) -> Location:
    """Return a location without its index, where the file has a single value that stands for a list."""
    for depth, part in enumerate(location):
        if isinstance(part, str):
            data = data.get(_spelling(data, part)) if isinstance(data, dict) else None
        elif isinstance(data, list):
            data = data[part] if part < len(data) else None
        elif data is not None:
            return location[:depth]
    return location


def _index(number: str) -> int:
    """Return the index of the entry with this number, which counts from 1."""
    if int(number) < 1:
        raise IndexError
    return int(number) - 1


def _spelling(table: Mapping[str, Any], key: str) -> str:
    """Return a key as the table spells it, or as it is if the table lacks it."""
    if key in table:
        return key
    return next((each for each in table if plain(str(each)) == plain(key)), key)


def _copy(value: Any) -> Any:
    """Return a deep copy of the containers alone: functions and plants stay themselves."""
    if isinstance(value, Mapping):
        return {key: _copy(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_copy(item) for item in value]
    if hasattr(value, "tolist"):  # numpy's arrays and numbers
        return value.tolist()
    return value

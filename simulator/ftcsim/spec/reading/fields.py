"""What the tables of model and scenario files are built from.

A table is a `TomlTable`, and each of its keys has one of the types at the end of this module, such as
`PerHour`. The type reads the text of a quantity, checks its unit and gives a plain float. It finds the file's
parameters in a `Scope`, which pydantic passes to every validator as its context.
"""

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from pathlib import Path
from typing import Annotated, Any, ClassVar, Self

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    GetJsonSchemaHandler,
    StrictBool,
    ValidationInfo,
    ValidatorFunctionWrapHandler,
    WithJsonSchema,
    model_validator,
)

from ftcsim.errors import InputError, choose_from
from ftcsim.spec import limits
from ftcsim.spec.reading.quantity import (
    NUMBER,
    RATE,
    RESERVED,
    SECONDS_PER_HOUR,
    TIME,
    UNITS,
    Quantity,
    evaluate,
    exact,
)
from ftcsim.spec.reading.rules import Problems, Rule, broken, check
from ftcsim.spec.reading.synonyms import CHOICES, meant_by
from ftcsim.spec.reading.text import read_bytes


class FollowOnError(InputError):
    """A value that is only wrong because of an error that is reported elsewhere."""


class ChoiceError(InputError):
    """A word that is not among a key's choices."""

    meant: str | None = None
    """The choice that it is a synonym or a misspelling of."""


class TangleError(InputError):
    """Parameters that refer to each other without end. No single one of them is at fault."""


@dataclass
class Scope:
    """What the values of one file can refer to, and what reading them used."""

    parameters: Mapping[str, object]
    """As the file gives them."""
    folder: Path
    """The paths in the file are relative to this."""
    facts: dict[str, Any] = field(default_factory=dict)
    """What earlier keys have settled, for the tables that depend on them."""
    allows_code: bool = False
    used: set[str] = field(default_factory=set)
    """The parameters that some value refers to."""
    attachments: dict[Path, bytes] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    tables: list[Mapping[str, object]] = field(default_factory=list)
    """The tables that are being read, the innermost last."""
    _values: dict[str, Quantity | None] = field(default_factory=dict)  # None for a parameter that is wrong
    _pending: list[str] = field(default_factory=list)  # the parameters that are being worked out

    def lookup(self, name: str) -> Quantity:
        """Return the value of a parameter that something refers to. `define` reports its own errors."""
        if name not in self.parameters:
            fix = choose_from(name, [*self.parameters, "s", "min", "h", "d", "yr"])
            raise InputError(f"'{name}' is neither a parameter nor a unit; {fix}")
        self.used.add(name)
        if name in self._pending:
            raise TangleError(f"'{name}' is defined in terms of itself; give it a value")
        try:
            value = self._values[name] if name in self._values else self.define(name)
        except TangleError:
            raise
        except InputError:
            value = None
        if value is None:
            raise FollowOnError(f"the parameter '{name}' is wrong")
        return value

    def define(self, name: str) -> Quantity:
        """Work out a parameter, and keep its value for `lookup`."""
        if not name.isidentifier() or name.lower() in RESERVED:
            why = "is a unit" if name.lower() in UNITS else "cannot be used in arithmetic"
            raise InputError(f"'{name}' {why}; rename the parameter, using letters, digits and _")
        if len(self._pending) >= limits.EXPRESSION_DEPTH:
            raise TangleError(f"parameters refer to each other more than {limits.EXPRESSION_DEPTH} deep")
        self._pending.append(name)
        self._values[name] = None  # which stays if it fails
        try:
            value = evaluate(self.parameters[name], self.lookup)
        except RecursionError:
            raise TangleError("the expression is nested too deeply; simplify it") from None
        finally:
            self._pending.pop()
        self._values[name] = value
        return value

    def attach(self, name: str, limit: int = limits.FILE_BYTES) -> bytes:
        """Return the content of a file that this one names, and keep it among the attachments."""
        path = self.folder / name
        if os.path.exists(path) and not path.is_file():
            raise InputError(f"'{name}' is not an ordinary file; give the path of one")
        self.attachments[path] = read_bytes(path, limit)
        return self.attachments[path]


def scope_of(info: ValidationInfo) -> Scope:
    """Return the scope of the file that a validator is reading."""
    assert isinstance(info.context, Scope)
    return info.context


def plain(word: str) -> str:
    """Return the usual spelling of a key or a choice: "Repair Time" becomes "repair_time"."""
    return word.strip().lower().replace("-", "_").replace(" ", "_")


def any_spelling(word: str) -> str:
    """Return a pattern for all that `plain` takes as this word. A JSON Schema has no flag for letter case."""
    signs = {"_": "[-_ ]", ".": "[.]"}
    pattern = ""
    for character in plain(word):
        if character.islower():
            pattern += f"[{character}{character.upper()}]"
        else:
            pattern += signs.get(character, character)
    return pattern


def pick(value: object, choices: Iterable[str], what: str) -> str:
    """Return the choice that a value spells. `what` names them in an error, as in "a measure"."""
    known = {plain(choice): choice for choice in choices}
    if not isinstance(value, str) or plain(value) not in known:
        meant = meant_by(str(value), known.values(), CHOICES)
        fix = f"did you mean '{meant}'?" if meant else choose_from(str(value), known.values())
        error = ChoiceError(f"'{value}' is not {what}; {fix}")
        error.meant = meant
        raise error
    return known[plain(value)]


@dataclass(frozen=True)
class ChoiceReader(BeforeValidator):
    """A validator that also tells which words it takes."""

    words: tuple[str, ...] = ()


def choice(choices: Iterable[str], what: str) -> tuple[BeforeValidator, WithJsonSchema]:
    """Return the annotations of a key that is one of some words: `Annotated[str, *choice(...)]`."""
    words = list(choices)
    reader = ChoiceReader(lambda value: pick(value, words, what), words=tuple(words))
    return reader, WithJsonSchema(words_schema(words))


def words_schema(words: list[str]) -> dict[str, Any]:
    """Return the JSON Schema of a choice. Editors offer its `enum`, and its pattern takes any spelling."""
    spelled = {"type": "string", "pattern": f"^ *({'|'.join(map(any_spelling, words))}) *$"}
    return {"anyOf": [{"enum": words}, spelled]}


def listed(value: object) -> object:
    """Return a list as it is, and any other value as a list of one."""
    return value if isinstance(value, list | tuple) else [value]


class TomlTable(BaseModel):
    """A table of a file, with fixed keys in any letter case.

    A subclass says in `RULES` which keys need or exclude each other, and checks their values in `_problems`.
    Its docstring, and those of its fields, are shown to users in the JSON Schema.
    """

    model_config = ConfigDict(extra="forbid", frozen=True, use_attribute_docstrings=True, defer_build=True)
    RULES: ClassVar[Sequence[Rule]] = ()

    @model_validator(mode="wrap")
    @classmethod
    def _any_letter_case(cls, table: object, read: ValidatorFunctionWrapHandler, info: ValidationInfo) -> Any:
        if not isinstance(table, Mapping):
            return read(table)
        folded = {plain(str(key)): value for key, value in table.items()}
        if len(folded) < len(table):
            raise InputError("has the same key twice, spelled in different ways; remove one")
        tables = info.context.tables if isinstance(info.context, Scope) else []
        tables.append(folded)
        try:
            return read(folded)
        finally:
            tables.pop()

    @model_validator(mode="after")
    def _keys_fit_together(self, info: ValidationInfo) -> Self:
        check([*broken(self.RULES, self), *self._problems(info)])
        return self

    def _problems(self, info: ValidationInfo) -> Problems:
        """Yield the problems between the table's values, which no rule can state."""
        yield from ()


@dataclass(frozen=True)
class QuantityReader(BeforeValidator):
    """A validator that also tells the JSON Schema which dimension it reads."""

    dimension: int = NUMBER

    def __get_pydantic_json_schema__(self, core: Any, handler: GetJsonSchemaHandler) -> dict[str, Any]:
        """Any quantity may be text, and only a plain number may do without quotes."""
        schema = handler(core)
        if "anyOf" in schema:  # a table's own validator takes further types
            quantity = self.__get_pydantic_json_schema__(core["schema"], handler)
            own_types = ("integer", "number", "string")
            further = [form for form in schema["anyOf"] if form.get("type") not in own_types]
            return {"anyOf": [quantity, *further]}
        types = [schema["type"], "string"] if self.dimension == NUMBER else "string"
        return schema | {"type": types, "dimension": self.dimension}


def _reader(dimension: int, convert: Callable[[Fraction], object] = float) -> BeforeValidator:
    """Return the validator for a quantity. `convert` is given its exact value, in hours or per hour."""

    def read(value: object, info: ValidationInfo) -> object:
        return convert(exact(value, dimension, scope_of(info).lookup))

    return QuantityReader(read, dimension=dimension)


def _seconds(hours: Fraction) -> float:
    return float(hours * SECONDS_PER_HOUR)


def _per_second(per_hour: Fraction) -> float:
    return float(per_hour / SECONDS_PER_HOUR)


def _whole(value: Fraction) -> int:
    if value.denominator != 1:
        raise InputError(f"is {float(value):g}; write a whole number")
    return int(value)


def _no_percent(value: object, info: ValidationInfo) -> object:
    """Refuse a percentage, unless the loop's signals are per unit, where both of its meanings agree."""
    if isinstance(value, str) and "%" in value and not scope_of(info).facts.get("is_per_unit", True):
        raise InputError(
            f"'{value}' could be a share of the span, or a value in the loop's own units; write the value"
        )
    return value


InOwnUnits = BeforeValidator(_no_percent)

Number = Annotated[float, _reader(NUMBER)]
Level = Annotated[Number, InOwnUnits]  # of a signal
Positive = Annotated[float, Field(gt=0), _reader(NUMBER)]
NonNegative = Annotated[float, Field(ge=0), _reader(NUMBER)]
Share = Annotated[float, Field(ge=0, le=1), _reader(NUMBER)]
Whole = Annotated[int, Field(ge=0, le=10**9), _reader(NUMBER, _whole)]
Count = Annotated[int, Field(ge=1, le=10**9), _reader(NUMBER, _whole)]
Hours = Annotated[float, Field(ge=0), _reader(TIME)]
PositiveHours = Annotated[float, Field(gt=0), _reader(TIME)]
PerHour = Annotated[float, Field(ge=0), _reader(RATE)]
Seconds = Annotated[float, Field(ge=0), _reader(TIME, _seconds)]
PositiveSeconds = Annotated[float, Field(gt=0), _reader(TIME, _seconds)]
SignedSeconds = Annotated[float, _reader(TIME, _seconds)]
PerSecond = Annotated[float, _reader(RATE, _per_second)]
Switch = StrictBool

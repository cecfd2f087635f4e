"""A group in a model file: its keys, and their checks."""

import re
from string import ascii_uppercase
from typing import Annotated, Any, Self, TypeVar

from pydantic import (
    AfterValidator,
    Field,
    ValidationInfo,
    ValidatorFunctionWrapHandler,
    WithJsonSchema,
    WrapValidator,
    field_validator,
    model_validator,
)

from ftcsim.errors import InputError, Problem
from ftcsim.spec import limits, structure
from ftcsim.spec.fields import (
    Count,
    Hours,
    PerHour,
    PositiveHours,
    Share,
    Switch,
    Table,
    Whole,
    listed,
    scope_of,
)
from ftcsim.spec.group import MOST_TESTS
from ftcsim.spec.group_parts import CcfTable, LawOrName, ProofTestTable, RatesTable, SoftwareTable
from ftcsim.spec.parts import Part, read_parts
from ftcsim.spec.quantity import NUMBER, exact

Value = TypeVar("Value")

SOURCES = {"failure_rate", "rates", "parts", "probability"}
REPLACES = {
    "parts": ("failure_rate",),
    "rates": ("failure_rate", "parts", "coverage"),
    "ccf": ("beta", "beta_detected"),
    "tests": ("proof_test", "first_test", "test_coverage"),
}
NEEDS = {  # each of these keys needs one of some others
    "first_test": ("proof_test", "tests"),
    "test_coverage": ("proof_test", "tests"),
    "staggered": ("proof_test", "tests"),
    "crews": ("repair_time",),
    "repair": ("repair_time",),
}


def _one_or_each(value: object, read: ValidatorFunctionWrapHandler, info: ValidationInfo) -> object:
    values = read(listed(value))
    units = info.data.get("units")
    if units and isinstance(value, list) and len(values) != len(units):
        raise InputError(f"has {len(values)} values for {len(units)} units; give one value, or one for each")
    return values * len(units) if units and not isinstance(value, list) else values


def _unit_name(name: str) -> str:
    if not re.fullmatch(r"\w+", name):
        raise InputError(f"'{name}' cannot be used in `up`; choose a name of letters, digits and _")
    return name


def _block_name(name: str) -> str:
    if name.lower() in structure.KEYWORDS:
        raise InputError(f"'{name}' cannot be used in `up`, where it is an operator; choose another name")
    return _unit_name(name)


PerUnit = Annotated[
    tuple[Value, ...], WrapValidator(_one_or_each), WithJsonSchema({"type": ["string", "number", "array"]})
]
Name = Annotated[str, AfterValidator(_block_name)]
UnitName = Annotated[str, AfterValidator(_unit_name)]


class GroupTable(Table):
    units: Annotated[tuple[UnitName, ...], WithJsonSchema({"type": ["integer", "string", "array"]})]
    """How many units there are (named A, B, ...), or their names."""
    need: Count = 1
    """The group is up while this many units are in service and healthy."""
    failure_rate: PerUnit[PerHour] | None = None
    """Of one unit in service, common cause included."""
    rates: tuple[RatesTable, ...] | None = None
    """In place of failure_rate and coverage: a certificate's du, dd, su and sd."""
    probability: PerUnit[Share] | None = None
    """Chance that a unit is failed, and latent, from time 0."""
    shutdown_on_detection: Switch = False
    """The plant is shut down once detected failures alone defeat the group."""
    parts: Annotated[tuple[Part, ...], Field(min_length=1)] | None = None
    """In place of failure_rate: one unit's parts, or the path of a CSV or xlsx file of them."""
    standby_rate: PerUnit[PerHour] | None = None
    """If present, only `need` units are in service, and the spares fail at this rate."""
    coverage: PerUnit[Share] | None = None
    """Chance that a failure is detected at once (default 1). Otherwise it is latent."""
    repair_time: PerUnit[Hours] | None = None
    """Mean time to repair a detected failure. "0 h" is instant."""
    crews: Count | None = None
    """Repairs under way at once (default: one for each unit)."""
    beta: Share = 0.0
    """Share of failure_rate that is one shock to every healthy unit."""
    beta_detected: Share | None = None
    """That share for detected failures (default: beta)."""
    ccf: CcfTable | None = None
    """In place of beta: multiple Greek letters or alpha factors."""
    software: SoftwareTable | None = None
    """A further common-cause rate, from a software reliability fit."""
    proof_test: PositiveHours | None = None
    """Interval at which latent failures become detected."""
    tests: Annotated[tuple[ProofTestTable, ...], Field(max_length=MOST_TESTS)] = ()
    """In place of proof_test: partial and full tests."""
    first_test: PerUnit[Hours] | None = None
    """Time of the first proof test (default: proof_test)."""
    staggered: Switch = False
    """Spread the units' proof tests evenly over the interval."""
    test_coverage: Share = 1.0
    """Share of latent failures that proof tests can reveal."""
    bypass: Whole = 0
    """Detected failures that are taken out of the vote, each lowering `need` by one."""
    fail_safe: Share = 0.0
    """Chance that it ends safe if this block is the first to take the system down."""
    life: LawOrName | None = None
    """Distribution of a unit's life (default: exponential)."""
    repair: LawOrName | None = None
    """Distribution of a repair (default: exponential)."""

    @field_validator("units", mode="before")
    @classmethod
    def name_units(cls, units: object, info: ValidationInfo) -> list[Any]:
        if vote := re.fullmatch(r"\s*(\d{1,4})\s*oo\s*(\d{1,4})\s*", str(units), re.IGNORECASE):
            raise InputError(f"'{vote[0]}' is a vote; write units = {vote[2]} and need = {vote[1]}")
        count = len(units) if isinstance(units, list) else exact(units, NUMBER, scope_of(info).lookup)
        if count != int(count) or not 1 <= count <= limits.UNITS:
            raise InputError(f"must be a whole number of units from 1 to the limit of {limits.UNITS:,}")
        if isinstance(units, list) and len(set(map(str, units))) < len(units):
            raise InputError("names a unit twice; give each its own name")
        return units if isinstance(units, list) else [_letters(index) for index in range(int(count))]

    @field_validator("need")
    @classmethod
    def _need_within_units(cls, need: int, info: ValidationInfo) -> int:
        if "units" in info.data and need > len(info.data["units"]):
            raise InputError(
                f"is {need}, but there are {len(info.data['units'])} units; lower it, or add units"
            )
        return need

    @field_validator("rates", mode="wrap", json_schema_input_type=RatesTable | list[RatesTable])
    @classmethod
    def _read_rates(cls, rates: object, read: ValidatorFunctionWrapHandler, info: ValidationInfo) -> object:
        if not isinstance(rates, list):  # by itself first, so that an error is placed on its key
            RatesTable.model_validate(rates, context=info.context)
        return _one_or_each(rates, read, info)

    @field_validator("parts", mode="wrap", json_schema_input_type=list[Part] | str)
    @classmethod
    def _read_parts(cls, parts: object, read: ValidatorFunctionWrapHandler, info: ValidationInfo) -> object:
        return tuple(read_parts(parts, scope_of(info))) if isinstance(parts, str) else read(parts)

    @field_validator("bypass", mode="before", json_schema_input_type=int | str | bool)
    @classmethod
    def _true_is_one(cls, bypass: object) -> object:
        return int(bypass) if isinstance(bypass, bool) else bypass

    @model_validator(mode="after")
    def _keys_fit_together(self) -> Self:
        given = {key for key in self.model_fields_set if getattr(self, key) not in (None, ())}
        given -= {key for key in ("staggered", "shutdown_on_detection") if not getattr(self, key)}
        covered = [part.coverage is not None for part in self.parts or ()]
        fails_safe = any(each.su or each.sd for each in self.rates or ())
        rules = [
            ("failure_rate", not given & SOURCES, 'is missing; add it, as in "1e-4/h", or give rates'),
            (
                "ccf",
                "ccf" in given and not 2 <= len(self.units) <= limits.CCF_UNITS,
                f"is for 2 to {limits.CCF_UNITS} units; use beta",
            ),
            (
                "rates",
                fails_safe and "standby_rate" in given,
                "su and sd are for voting units; remove standby_rate",
            ),
            ("parts", any(covered) and not all(covered), "give a coverage for every part, or for none"),
            ("coverage", "coverage" in given and any(covered), "the parts give it already; keep one"),
            ("bypass", self.bypass >= self.need, "must be less than need"),
            (
                "bypass",
                self.bypass > 0 and "standby_rate" in given,
                "is for voting units; remove standby_rate",
            ),
        ]
        rules += [
            (key, {key, other} <= given, f"replaces {other}; keep one of the two")
            for key, others in REPLACES.items()
            for other in others
        ]
        rules += [
            (
                key,
                key in given and not given & {*needed},
                f"has no effect without {needed[0]}; add that, or remove this",
            )
            for key, needed in NEEDS.items()
        ]
        if problems := [Problem(message, key=key) for key, is_broken, message in rules if is_broken]:
            raise InputError(*problems)
        if self.ccf:
            self.ccf.shares(len(self.units))
        return self


def _letters(index: int) -> str:
    """A, B, ... Z, AA, AB, ..."""
    return (_letters(index // 26 - 1) if index >= 26 else "") + ascii_uppercase[index % 26]

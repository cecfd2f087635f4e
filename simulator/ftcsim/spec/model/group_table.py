"""A group in a model file: its keys, and their checks."""

import re
from collections.abc import Iterator, Sequence
from string import ascii_uppercase
from typing import Annotated, Any, TypeVar

from pydantic import (
    AfterValidator,
    Field,
    ValidationInfo,
    ValidatorFunctionWrapHandler,
    WithJsonSchema,
    WrapValidator,
    field_validator,
)

from ftcsim.errors import InputError
from ftcsim.spec import limits
from ftcsim.spec.model import structure
from ftcsim.spec.model.group import MOST_TESTS
from ftcsim.spec.model.group_parts import CcfTable, LawOrName, ProofTestTable, RatesTable, SoftwareTable
from ftcsim.spec.model.parts import Part, read_parts
from ftcsim.spec.reading.fields import (
    Count,
    Hours,
    PerHour,
    PositiveHours,
    Share,
    Switch,
    TomlTable,
    Whole,
    listed,
    scope_of,
)
from ftcsim.spec.reading.quantity import NUMBER, exact
from ftcsim.spec.reading.rules import Problems, Rule, barred, needed

Value = TypeVar("Value")

SOURCES = ("rates", "parts", "probability")  # in place of a failure_rate
REPLACES = {  # each of these excludes some other keys
    "parts": ("failure_rate",),
    "rates": ("failure_rate", "parts", "coverage"),
    "ccf": ("beta", "beta_detected"),
    "tests": ("proof_test", "first_test", "test_coverage"),
}
NEEDS = {  # each of these needs one of some other keys
    "first_test": ("proof_test", "tests"),
    "test_coverage": ("proof_test", "tests"),
    "staggered=true": ("proof_test", "tests"),
    "crews": ("repair_time",),
    "repair": ("repair_time",),
}
VOTE = re.compile(r"\s*(?P<need>\d{1,4})\s*oo\s*(?P<units>\d{1,4})\s*", re.IGNORECASE)  # as in 2oo3


def _rules() -> Iterator[Rule]:
    yield needed("failure_rate", 'add it, as in "1e-4/h", or give rates', unless=SOURCES)
    for key, others in REPLACES.items():
        for other in others:
            yield barred(key, f"replaces {other}; keep one of the two", beside=[other])
    for key, others in NEEDS.items():
        yield barred(key, f"has no effect without {others[0]}; add that, or remove this", unless=others)


def _one_or_each(value: object, read: ValidatorFunctionWrapHandler, info: ValidationInfo) -> object:
    """Return a value for each unit, from a list of them or from one that holds for all."""
    values = read(listed(value))
    units = info.data.get("units")
    if not units:  # they have an error of their own
        return values
    if not isinstance(value, list):
        return values * len(units)
    if len(values) != len(units):
        raise InputError(f"has {len(values)} values for {len(units)} units; give one value, or one for each")
    return values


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


class GroupTable(TomlTable):
    """Redundant units, of which some number must work for the group to be up."""

    units: Annotated[tuple[UnitName, ...], WithJsonSchema({"type": ["integer", "string", "array"]})]
    """How many units there are (named A, B, ...), or their names."""
    need: Count = 1
    """The group is up while this many units are in service and healthy."""
    failure_rate: PerUnit[PerHour] | None = None
    """Failure rate of one unit in service, common cause included."""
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
    """Share of detected failures that is one shock to every healthy unit (default: beta)."""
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
        """Return the units' names: those that are listed, or else letters for as many as are asked."""
        if vote := VOTE.fullmatch(str(units)):
            fix = f"write units = {vote['units']} and need = {vote['need']}"
            raise InputError(f"'{vote[0]}' is a vote; {fix}")
        count = len(units) if isinstance(units, list) else exact(units, NUMBER, scope_of(info).lookup)
        if count != int(count) or not 1 <= count <= limits.UNITS:
            raise InputError(f"must be a whole number of units from 1 to the limit of {limits.UNITS:,}")
        if not isinstance(units, list):
            return [_letters(index) for index in range(int(count))]
        if len(set(map(str, units))) < len(units):
            raise InputError("names a unit twice; give each its own name")
        return units

    @field_validator("need")
    @classmethod
    def _need_within_units(cls, need: int, info: ValidationInfo) -> int:
        units = info.data.get("units")
        if units and need > len(units):
            raise InputError(f"is {need}, but there are {len(units)} units; lower it, or add units")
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
        if isinstance(parts, str):
            return tuple(read_parts(parts, scope_of(info)))
        return read(parts)

    @field_validator("bypass", mode="before", json_schema_input_type=int | str | bool)
    @classmethod
    def _true_is_one(cls, bypass: object) -> object:
        return int(bypass) if isinstance(bypass, bool) else bypass

    RULES = tuple(_rules())

    @property
    def certificates(self) -> Sequence[RatesTable | Part]:
        """The rates of its units, or those of its parts, that are split into du, dd, su and sd."""
        return self.rates or [part for part in self.parts or () if part.du is not None]

    def _problems(self, info: ValidationInfo) -> Problems:
        if self.ccf and not 2 <= len(self.units) <= limits.CCF_UNITS:
            yield "ccf", f"is for 2 to {limits.CCF_UNITS} units; use beta"
        elif self.ccf:
            self.ccf.shares(len(self.units))  # which refuses factors that do not suit so many units
        if self.standby_rate and any(each.su or each.sd for each in self.certificates):
            yield "rates" if self.rates else "parts", "su and sd are for voting units; remove standby_rate"
        covered = [part.coverage is not None for part in self.parts or ()]
        if any(covered) and not all(covered):
            yield "parts", "give a coverage for every part, or for none"
        if any(covered) and self.coverage:
            yield "coverage", "the parts give it already; keep one"
        if self.bypass >= self.need:
            yield "bypass", "must be less than need"
        if self.bypass and self.standby_rate:
            yield "bypass", "is for voting units; remove standby_rate"


def _letters(index: int) -> str:
    """Return the name of the unit at an index: A, B, ... Z, AA, AB, ..."""
    rounds, letter = divmod(index, len(ascii_uppercase))
    prefix = _letters(rounds - 1) if rounds else ""
    return prefix + ascii_uppercase[letter]

"""A group in a model file: its keys, their checks, and how they resolve to a `Group`."""

import json
import re
from string import ascii_uppercase
from typing import Annotated, Any, Self, TypeVar

from pydantic import (
    AfterValidator,
    BeforeValidator,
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
    NonNegative,
    PerHour,
    Positive,
    PositiveHours,
    Share,
    Switch,
    Table,
    Whole,
    choice,
    listed,
    scope_of,
)
from ftcsim.spec.model import Group, Law, Rates, Unit
from ftcsim.spec.parts import Part, read_parts
from ftcsim.spec.quantity import NUMBER, exact
from ftcsim.spec.text import decode

Value = TypeVar("Value")
GROWTH_MODELS = ("goel_okumoto", "delayed_s_shaped", "musa_okumoto")


def _one_or_each(value: object, read: ValidatorFunctionWrapHandler, info: ValidationInfo) -> object:
    values = read(listed(value))
    units = info.data.get("units")
    if units and isinstance(value, list) and len(values) != len(units):
        raise InputError(f"has {len(values)} values for {len(units)} units; give one value, or one for each")
    return values * len(units) if units and not isinstance(value, list) else values


def _block_name(name: str) -> str:
    if not re.fullmatch(r"\w+", name) or name.lower() in structure.KEYWORDS:
        raise InputError(f"'{name}' cannot be used in `up`; choose a name of letters, digits and _")
    return name


PerUnit = Annotated[
    tuple[Value, ...], WrapValidator(_one_or_each), WithJsonSchema({"type": ["string", "number", "array"]})
]
Name = Annotated[str, AfterValidator(_block_name)]


class LawTable(Table):
    distribution: Annotated[str, *choice(("exponential", "weibull", "lognormal", "fixed"), "a distribution")]
    shape: Annotated[Positive, Field(ge=0.1, le=100)] | None = None
    """Weibull's shape."""
    sigma: Annotated[Positive, Field(le=5)] | None = None
    """Standard deviation of the logarithm of a lognormal time."""

    @model_validator(mode="after")
    def _has_its_parameter(self) -> Self:
        for key, owner in (("shape", "weibull"), ("sigma", "lognormal")):
            if (getattr(self, key) is None) == (self.distribution == owner):
                raise InputError(f'{key} goes with {owner}, as in {{ distribution = "{owner}", {key} = 2 }}')
        return self

    def resolve(self) -> Law:
        return Law(self.distribution, self.shape or self.sigma or 1.0)


LawOrName = Annotated[
    LawTable,
    BeforeValidator(
        lambda law: {"distribution": law} if isinstance(law, str) else law,
        json_schema_input_type=LawTable | str,
    ),
]


class SoftwareTable(Table):
    fit: str | None = None
    """The result.json that `ftcsim fit --out` wrote."""
    model: Annotated[str, *choice(GROWTH_MODELS, "a growth model")] = "goel_okumoto"
    intensity: NonNegative | None = None
    """Failures in one period of testing, in place of `fit`."""
    period: PositiveHours
    """Length of the fault log's unit of time."""
    ratio: NonNegative
    """Failure intensity in operation, over that in testing."""

    @model_validator(mode="after")
    def _read_fit(self, info: ValidationInfo) -> Self:
        if (self.fit is None) == (self.intensity is None):
            raise InputError("give either fit or intensity")
        if self.fit is None:
            return self
        content = scope_of(info).attach(self.fit)
        try:
            intensity = json.loads(decode(content, self.fit))["models"][self.model]["intensity"]
            if exact(intensity, NUMBER) < 0:
                raise ValueError
        except (ValueError, LookupError, TypeError, RecursionError):
            message = f"holds no finite {self.model} fit; give the result.json of `ftcsim fit --out`"
            raise InputError(Problem(message, key="fit")) from None
        return self.model_copy(update={"intensity": float(intensity)})


class GroupTable(Table):
    units: Annotated[tuple[Name, ...], WithJsonSchema({"type": ["integer", "string", "array"]})]
    """How many units there are (named A, B, ...), or their names."""
    need: Count = 1
    """The group is up while this many units are in service and healthy."""
    failure_rate: PerUnit[PerHour] | None = None
    """Of one unit in service, common cause included."""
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
    software: SoftwareTable | None = None
    """A further common-cause rate, from a software reliability fit."""
    proof_test: PositiveHours | None = None
    """Interval at which latent failures become detected."""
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
        given = {key for key in self.model_fields_set if getattr(self, key) is not False}
        covered = [part.coverage is not None for part in self.parts or ()]
        rules = [
            ("failure_rate", not {"failure_rate", "parts"} & given, 'is missing; add it, as in "1e-4/h"'),
            ("parts", {"failure_rate", "parts"} <= given, "replaces failure_rate; keep one of the two"),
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
            (
                key,
                key in given and needed not in given,
                f"has no effect without {needed}; add that, or remove this",
            )
            for needed, keys in (
                ("proof_test", ("first_test", "staggered", "test_coverage")),
                ("repair_time", ("crews", "repair")),
            )
            for key in keys
        ]
        if problems := [Problem(message, key=key) for key, is_broken, message in rules if is_broken]:
            raise InputError(*problems)
        return self

    def resolve(self, name: str) -> Group:
        count = len(self.units)
        rates = self.failure_rate or (sum(part.total_rate for part in self.parts or ()),) * count
        coverages = self.coverage or (self._parts_coverage(),) * count
        absent = (None,) * count
        units = zip(
            self.units,
            rates,
            self.standby_rate or absent,
            coverages,
            self.repair_time or absent,
            self._first_tests() or absent,
            strict=True,
        )
        # Among unlike units the shock is a share of the lowest rate, so no unit's total exceeds its own.
        pairs = list(zip(rates, coverages, strict=True))
        beta_detected = self.beta if self.beta_detected is None else self.beta_detected
        software = self.software
        software_rate = (software.intensity or 0.0) * software.ratio / software.period if software else 0.0
        return Group(
            name=name,
            units=tuple(Unit(*unit) for unit in units),
            need=self.need,
            crews=min(self.crews or count, count),
            bypass=self.bypass,
            shock=Rates(
                beta_detected * min(rate * coverage for rate, coverage in pairs),
                self.beta * min(rate * (1 - coverage) for rate, coverage in pairs),
            ),
            software=Rates(software_rate * min(coverages), software_rate * (1 - min(coverages))),
            proof_test=self.proof_test,
            test_coverage=self.test_coverage,
            fail_safe=self.fail_safe,
            life=self.life.resolve() if self.life else Law(),
            repair=self.repair.resolve() if self.repair else Law(),
        )

    def _parts_coverage(self) -> float:
        parts = [part for part in self.parts or () if part.coverage is not None and part.total_rate]
        detected = sum(part.total_rate * (part.coverage or 0.0) for part in parts)
        return detected / sum(part.total_rate for part in parts) if parts else 1.0

    def _first_tests(self) -> list[float]:
        if self.proof_test is None:
            return []
        step = self.proof_test / len(self.units) if self.staggered else 0.0
        firsts = self.first_test or (step or self.proof_test,) * len(self.units)
        return [first + index * step for index, first in enumerate(firsts)]


def _letters(index: int) -> str:
    """A, B, ... Z, AA, AB, ..."""
    return (_letters(index // 26 - 1) if index >= 26 else "") + ascii_uppercase[index % 26]

"""The tables of a scenario that describe what is controlled: the plant, its valves and its loops."""

from collections.abc import Iterator, Mapping
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, ValidationInfo, WithJsonSchema, model_validator

from ftcsim.loop.scenario.tables import equations
from ftcsim.loop.scenario.tables.loop_tables import TURBINE, Law, Pid, Rising
from ftcsim.loop.scenario.tables.transfer import NOT_PROPER, Denominator, Polynomial, Transfer
from ftcsim.spec import limits
from ftcsim.spec.reading.fields import (
    InOwnUnits,
    Level,
    NonNegative,
    Number,
    PerSecond,
    Positive,
    Seconds,
    TomlTable,
    choice,
    pick,
    plain,
    scope_of,
)
from ftcsim.spec.reading.rules import Problems, Rule, barred, needed

LOADS = ("slowest_pole", "input")
FORMS = {  # the keys of each way to give a plant
    "numerator": ("numerator", "denominator", "delay", "load", "operating_point", "range", "unit"),
    "paths": ("paths",),
    "derivatives": ("derivatives", "states"),
    "fmu": ("fmu", "load_input"),
}

Range = Annotated[tuple[Level, Level], Rising]
Equation = Annotated[
    Any,
    BeforeValidator(lambda text, info: equations.parse(text, scope_of(info))),
    WithJsonSchema({"type": ["string", "number"]}),
]


class OperatingPoint(TomlTable):
    process: Level = 0.0
    valve: Level = 0.0


class Path(Transfer):
    source: Annotated[str, Field(alias="from")]
    """A loop's valve, or "load"."""
    to: str
    """Paths into one process add up."""


def _load_path(value: object, info: ValidationInfo) -> object:
    if isinstance(value, Mapping):
        return Transfer.model_validate(value, context=info.context)
    return pick(value, LOADS, "a way for load to enter")


def _one_form() -> Iterator[Rule]:
    """Where keys of several are given, the last in FORMS is taken to be meant."""
    keys = [key for own in FORMS.values() for key in own]
    for form, own in FORMS.items():
        earlier, later = keys[: keys.index(own[0])], keys[keys.index(own[-1]) + 1 :]
        fix = f"does not go with {form}; remove it, or give it to a path or a loop"
        yield from (barred(key, fix, own, later) for key in earlier)
        if form in ("numerator", "paths"):
            yield barred("start", fix, own * (form == "paths"), later)
        for key in own[:2] * (form == "numerator"):  # with only a warm-up, it is the turbine
            yield from (needed(key, "add it", own, later), needed(key, "add it", unless=[*later, "warm_up"]))


class Plant(TomlTable):
    numerator: Polynomial = ()
    """Coefficients in s (per second), highest power first."""
    denominator: Denominator = ()
    delay: Seconds = 0.0
    """Dead time."""
    load: Annotated[
        Annotated[Literal["slowest_pole", "input"], choice(LOADS, "")[1]] | Transfer,
        BeforeValidator(_load_path),
    ] = "slowest_pole"
    """Where load enters, or its own path. With no real slowest pole at or below 0, it is the input."""
    operating_point: OperatingPoint = Field(default_factory=OperatingPoint.model_construct)
    """The transfer function holds for deviations from here."""
    range: Range | None = None
    """Of the measurement. It sizes faults on readings, and the default tolerances."""
    unit: str = ""
    """Of the process, for plots and tables."""
    paths: Annotated[tuple[Path, ...], Field(max_length=limits.PATHS)] = ()
    """A matrix of transfer functions, for [[loops]]."""
    states: Annotated[Mapping[str, Number], Field(max_length=limits.PLANT_STATES)] = {}
    """First guesses. The run starts in the equilibrium of the setpoints."""
    start: Annotated[Mapping[str, Number], Field(max_length=limits.PLANT_STATES)] = {}
    """States that start from these values, in place of their equilibrium. Or an FMU's start values."""
    derivatives: Mapping[str, Equation] = {}
    """Per second, for each state. Of states, valves, `load` and [parameters]."""

    fmu: str = ""
    """A co-simulation FMU, for [[loops]]. It needs --allow-code."""
    load_input: str = ""
    """The FMU's input that the load is added to (default: one named load, or else the valves)."""
    warm_up: Seconds = 0.0
    """The fault-free loop runs this long before time 0."""

    RULES = tuple(_one_form())

    @model_validator(mode="before")
    @classmethod
    def _turbine_by_default(cls, table: Any) -> Any:
        is_bare = isinstance(table, Mapping) and [plain(str(key)) for key in table] == ["warm_up"]
        return {**TURBINE, **table} if is_bare else table

    def _problems(self, info: ValidationInfo) -> Problems:
        for key in ("states", "start") if self.form == "derivatives" else ():
            for name in getattr(self, key):
                if name not in self.derivatives:
                    yield f"{key}.{name}", "has no derivative; add one"
        for name in self.derivatives:
            if name not in self.states and name not in self.start:
                yield f"derivatives.{name}", "is not among the states; give it a first guess"
        if self.form != "numerator" and not getattr(self, self.form):
            yield self.form, "is empty; fill it"
        if self.denominator and len(self.numerator) > len(self.denominator):
            yield "", NOT_PROPER

    @property
    def form(self) -> str:
        given = (form for form, keys in reversed(FORMS.items()) if self.model_fields_set & set(keys))
        return next(given, "numerator")


class Valve(TomlTable):
    rate_limit: Annotated[PerSecond, Field(gt=0)] | None = None
    """Its fastest move, in the units of the command."""
    lag: Seconds = 0.0
    deadband: Annotated[NonNegative, InOwnUnits] = 0.0
    """The play that a command must take up when it reverses."""


class Loop(TomlTable):
    process: str
    """A state or an expression of states, a path's `to`, or an FMU's output."""
    valve: str
    """A name in the derivatives, a path's `from`, or an FMU's input."""
    setpoint: Level
    pid: Pid = Field(default_factory=Pid.model_construct)
    law: Law | None = None
    """In place of the PID, whose limits still hold (default: the scenario's [law])."""
    actuator: Valve | None = None
    range: Range | None = None
    unit: str = ""
    operating_point: OperatingPoint = Field(default_factory=OperatingPoint.model_construct)
    """For paths, which hold for deviations from here."""
    allowed_deviation: Annotated[Positive, InOwnUnits] | None = None

    def on_off_start(self, otherwise: float) -> float:
        return self.pid.limits[self.law.starts_on] if self.law and self.law.on else otherwise

"""The tables of a scenario that describe what is controlled: the plant, its valves and its loops."""

from collections.abc import Iterator, Mapping
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, ValidationInfo, WithJsonSchema, model_validator

from ftcsim.loop.scenario.tables import equations
from ftcsim.loop.scenario.tables.fmu_tables import ByFullName, FmuKeys, StartValue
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
    """The process value and valve position about which a linear plant holds."""

    process: Level = 0.0
    valve: Level = 0.0


class Path(Transfer):
    """The transfer function from one valve, or from the load, to one process."""

    source: Annotated[str, Field(alias="from")]
    """A loop's valve, or "load"."""
    to: str
    """The process that it leads to. Paths into one process add up."""


def _load_path(value: object, info: ValidationInfo) -> object:
    if isinstance(value, Mapping):
        return Transfer.model_validate(value, context=info.context)
    return pick(value, LOADS, "a way for load to enter")


def _one_form() -> Iterator[Rule]:
    """Yield the rules that a plant has one form. Where it has keys of several, the last in FORMS is meant."""
    keys = [key for own in FORMS.values() for key in own]
    for form, own in FORMS.items():
        earlier = keys[: keys.index(own[0])]
        later = keys[keys.index(own[-1]) + 1 :]
        fix = f"does not go with {form}; remove it, or give it to a path or a loop"
        for key in earlier:
            yield barred(key, fix, beside=own, unless=later)
        if form == "paths":
            yield barred("start", fix, beside=own, unless=later)
        if form == "numerator":  # which is also the form of a plant with none of these keys
            yield barred("start", fix, unless=later)
            for key in ("numerator", "denominator"):
                yield needed(key, "add it", beside=own, unless=later)
                yield needed(key, "add it", unless=[*later, "warm_up"])  # with only that, it is the turbine


class Plant(FmuKeys):
    """What is controlled: a transfer function, a matrix of them, differential equations, or an FMU."""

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
    """The range of the measurement. It sizes faults on readings, and the default tolerances."""
    unit: str = ""
    """The unit of the process value, for plots and tables."""
    paths: Annotated[tuple[Path, ...], Field(max_length=limits.PATHS)] = ()
    """A matrix of transfer functions, for [[loops]]."""
    states: Annotated[Mapping[str, Number], Field(max_length=limits.PLANT_STATES)] = {}
    """A first guess for each state. The run starts in the equilibrium of the setpoints."""
    start: Annotated[Mapping[str, StartValue], Field(max_length=limits.PLANT_STATES), ByFullName] = {}
    """States that start from these values, in place of their equilibrium. Or an FMU's start values."""
    derivatives: Mapping[str, Equation] = {}
    """Each state's change per second, as arithmetic on states, valves, `load` and [parameters]."""

    fmu: str = ""
    """A co-simulation FMU, for [[loops]]. It needs --allow-code."""
    load_input: str = ""
    """The FMU's input that the load is added to (default: one named load, or else the valves)."""
    warm_up: Seconds = 0.0
    """The fault-free loop runs this long before time 0."""

    RULES = (*_one_form(), *FmuKeys.RULES)

    @model_validator(mode="before")
    @classmethod
    def _turbine_by_default(cls, table: Any) -> Any:
        is_bare = isinstance(table, Mapping) and [plain(str(key)) for key in table] == ["warm_up"]
        return {**TURBINE, **table} if is_bare else table

    def _problems(self, info: ValidationInfo) -> Problems:
        if self.form == "derivatives":
            for key in ("states", "start"):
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
        """Which of `FORMS` the plant is given in."""
        for form, keys in reversed(FORMS.items()):
            if self.model_fields_set.intersection(keys):
                return form
        return "numerator"


class Valve(TomlTable):
    """How a valve falls short of following its command at once, and where it goes with no command."""

    rate_limit: Annotated[PerSecond, Field(gt=0)] | None = None
    """The valve's fastest move, in the units of the command."""
    lag: Seconds = 0.0
    """Time constant of the valve's response."""
    deadband: Annotated[NonNegative, InOwnUnits] = 0.0
    """The play that a command must take up when it reverses."""
    fail_to: Level | None = None
    """Where it goes while nobody is in control, until the operator responds (default: it is held)."""


class Loop(TomlTable):
    """One control loop: the process that it holds at a setpoint, and the valve that it moves."""

    process: str
    """A state, an FMU's output, an expression of either, or a path's `to`."""
    valve: str
    """A name in the derivatives, a path's `from`, or an FMU's input."""
    setpoint: Level
    pid: Pid = Field(default_factory=Pid.model_construct)
    law: Law | None = None
    """In place of the PID, whose limits still hold (default: the scenario's [law])."""
    actuator: Valve | None = None
    range: Range | None = None
    span: Annotated[Positive, InOwnUnits] | None = None
    """Of a measurement with no range (default: the largest setpoint)."""
    unit: str = ""
    operating_point: OperatingPoint = Field(default_factory=OperatingPoint.model_construct)
    """For paths, which hold for deviations from here."""
    allowed_deviation: Annotated[Positive, InOwnUnits] | None = None

    RULES = (barred("span", "has no effect beside range; remove either", ["range"]),)

    def on_off_start(self, otherwise: float) -> float:
        """Return the first command of an on/off law, or `otherwise` for any other law."""
        if not (self.law and self.law.on):
            return otherwise
        low, high = self.pid.limits
        return high if self.law.starts_on else low

"""The tables of a scenario that describe the loop: plant, control law, detection and protection."""

import math
from collections.abc import Callable, Mapping
from typing import Annotated, NamedTuple

from pydantic import AfterValidator, BeforeValidator, Field, ValidationInfo
from pydantic.json_schema import SkipJsonSchema

from ftcsim.errors import InputError
from ftcsim.loop.scenario.tables.fmu_tables import ByFullName, FmuKeys, StartValue
from ftcsim.spec.limits import CHANNELS, LAW_STATE
from ftcsim.spec.reading.fields import (
    Count,
    InOwnUnits,
    Level,
    NonNegative,
    Number,
    PerSecond,
    Positive,
    PositiveSeconds,
    Seconds,
    Share,
    SignedSeconds,
    Switch,
    TomlTable,
    choice,
    listed,
    pick,
)
from ftcsim.spec.reading.rules import Problems, barred, needed


class IdealGains(NamedTuple):
    """A PID's gain, and its integral and derivative times in seconds."""

    kp: float
    ti: float
    td: float


class PidTerms(NamedTuple):
    """A PID's coefficients, in the parallel form."""

    proportional: float
    integral: float
    """For one sample: ki times the sample time."""
    derivative: float
    filter_time: float
    """The time constant of the derivative's filter."""


class TripLevels(NamedTuple):
    """The protection trips outside these. One that is not given is infinite."""

    below: float
    above: float


# Shin and Kim's turbine and gains, and gains that are quick enough to watch.
TURBINE = {"numerator": (0.08,), "denominator": (1.0, 2.51, 4.64, 0.04)}
GAINS = {"published": IdealGains(kp=0.06, ti=2.0, td=0.5), "tuned": IdealGains(kp=30.0, ti=12.0, td=0.5)}
SELECTS = ("median", "mean", "high", "low")
ON_OFF_KEYS = ("on", "hysteresis", "starts_on")
FMU_KEYS = ("setpoint", "measurement", "command", "start")


def _rising(pair: tuple[float, float]) -> tuple[float, float]:
    low, high = pair
    if low >= high:
        raise InputError("must be [low, high], with low below high")
    return pair


Rising = AfterValidator(_rising)


class Pid(TomlTable):
    """The PID law, in the ideal form (kp, ti, td) or the parallel one (kp, ki, kd)."""

    gains: Annotated[str, *choice(GAINS, "a set of gains")] = "tuned"
    """The turbine's gains, used where kp is absent."""
    kp: Number | None = None
    """Proportional gain. With it given, an absent ti or td switches that action off."""
    ti: PositiveSeconds | None = None
    """Integral time."""
    td: Seconds | None = None
    """Derivative time."""
    ki: PerSecond | None = None
    """Integral gain of the parallel form, in place of ti."""
    kd: SignedSeconds | None = None
    """Derivative gain of the parallel form, in place of td."""
    filter: Positive = 10.0
    """The derivative is filtered with the time constant td / filter."""
    derivative_on: Annotated[str, *choice(("measurement", "error"), "a signal")] = "measurement"
    limits: Annotated[tuple[Level, Level], Rising] = (0.0, 1.0)
    """The lowest and the highest command to the valve."""
    anti_windup: Switch = True
    bumpless: Switch = True
    law: SkipJsonSchema[Callable[..., float] | None] = None
    state_size: Annotated[Count, Field(le=LAW_STATE)] = 8
    """How many numbers a law of your own, from Python, keeps between samples."""

    RULES = (
        barred("gains", "has no effect beside kp, ki or kd; keep one set", beside=["kp", "ki", "kd"]),
        *(
            barred(key, "does not go with ki or kd; keep one form", beside=["ki", "kd"])
            for key in ("ti", "td")
        ),
    )

    @property
    def is_parallel(self) -> bool:
        return self.ki is not None or self.kd is not None

    @property
    def has_own_gains(self) -> bool:
        """Whether the file gives gains, in place of a set of the turbine's."""
        return self.kp is not None or self.is_parallel

    def terms(self, step: float) -> PidTerms:
        """Return the coefficients for a sample time of `step` seconds, whichever form the gains are in."""
        if self.is_parallel:
            kp = self.kp or 0.0
            kd = self.kd or 0.0
            filter_time = abs(kd / kp) / self.filter if kp else 0.0
            return PidTerms(kp, (self.ki or 0.0) * step, kd, filter_time)
        kp, ti, td = GAINS[self.gains] if self.kp is None else IdealGains(self.kp, ti=math.inf, td=0.0)
        if self.ti is not None:
            ti = self.ti
        if self.td is not None:
            td = self.td
        return PidTerms(kp, kp * step / ti, kp * td, td / self.filter)

    @property
    def span(self) -> float:
        """The width of the valve's range."""
        low, high = self.limits
        return high - low


class Law(FmuKeys):
    """A control law in place of the PID: on/off, or an FMU."""

    on: Annotated[str, *choice(("below", "above"), "a side")] | None = None
    """For an on/off law: the side of the setpoint on which the valve is at its upper limit."""
    hysteresis: Annotated[NonNegative, InOwnUnits] = 0.0
    """The width of the band about the setpoint in which an on/off valve stays as it is."""
    starts_on: Switch = False
    fmu: str = ""
    """A co-simulation FMU, of which each processor runs its own instance. It needs --allow-code."""
    setpoint: str = "setpoint"
    """With `measurement` and `command`: the names of the FMU's variables."""
    measurement: str = "measurement"
    command: str = "command"
    start: Annotated[Mapping[str, StartValue], ByFullName] = {}
    """Start values for the FMU's parameters."""

    RULES = (
        needed("on", "add it for an on/off law, or give an fmu", unless=["fmu"]),
        *(barred(key, "does not go with fmu; remove it", beside=["fmu"]) for key in ON_OFF_KEYS),
        *(barred(key, "does not go with on; remove it", beside=["on"], unless=["fmu"]) for key in FMU_KEYS),
        *FmuKeys.RULES,
    )


class Limiter(TomlTable):
    """A limiter of the load demand, which runs it back as the process nears its trip setpoint."""

    rate: Annotated[PerSecond, Field(gt=0)]
    """Fastest change of the load demand."""
    runback: Annotated[PerSecond, Field(gt=0)]
    """How fast the demand is run back when the process is at the trip setpoint."""
    limit: Level
    """Above this process value the demand is run back."""
    trip: Level

    def _problems(self, info: ValidationInfo) -> Problems:
        if self.limit >= self.trip:
            yield "limit", "must be below trip"


class Detection(TomlTable):
    """Which mechanisms detect faults, and their thresholds."""

    self_test: Switch = True
    comparison: Switch = True
    """Dual: the two processors (MLCs) are compared. Protection: each rack is, with the other three."""
    exception: Switch = True
    watchdog: Switch = True
    """A unit or link that falls silent is noticed by its peers."""
    ad_timeout: Switch = True
    loopback: Switch = True
    heartbeat: Switch = True
    vote: Switch = True
    """A CPU or sensor that deviates from the vote is excluded. Masking goes on without it."""
    validity: Switch = True
    """TMR: missing and non-finite values, and the cross-check of the two I/O sets."""
    position_feedback: Switch = False
    """A valve that is not where a healthy one would be sends its loop to manual."""
    position_threshold: Annotated[Positive, Field(le=1)] = 0.05
    """How far a valve may be from where a healthy one would be, as a share of its span."""
    spare_check: Switch = False
    """Dual: the spare I/O board (SIB) is polled too."""
    threshold: Annotated[Positive, Field(le=1)] = 0.05
    """How far commands may differ in a comparison or a vote, as a share of the valve's span."""
    loopback_threshold: Annotated[Positive, Field(le=1)] = 0.02
    """How far an output that is read back may be from its command, as a share of the valve's span."""
    sensor_tolerance: Annotated[Positive, InOwnUnits] | None = None
    """How far sensors may differ, in units of the process value (default: 2% of the measurement's span)."""
    persistence: Count = 3
    """Samples for which a voting unit or a protection rack must deviate."""
    self_test_reach: Share = 1.0
    """Chance that a component's test can find a given fault in it."""
    blame: Annotated[str, *choice(("larger_move", "last_good_state"), "a blame rule")] = "larger_move"
    degrade_to_one: Switch = False
    """TMR: go on with one CPU, or one sensor."""
    watchdog_time: Seconds = 0.0
    """A processor must be silent for this long before it is blamed. The valve is held meanwhile."""
    switchover_time: Seconds = 0.0
    """From when a processor is blamed to its partner's first output. The valve is held meanwhile."""
    flat_line: PositiveSeconds | None = None
    """A sensor is blamed if its reading has not changed for this long, though it should have."""
    readmit_after: PositiveSeconds | None = None
    """An isolated unit that has passed every check for this long returns to service."""
    detector: SkipJsonSchema[Callable[..., str | None] | None] = None
    state_size: SkipJsonSchema[Annotated[Count, Field(le=LAW_STATE)]] = 8

    @property
    def waits(self) -> dict[str, float]:
        """The seconds for which each timer runs, by its key."""
        keys = ("watchdog_time", "switchover_time", "flat_line", "readmit_after")
        return {key: getattr(self, key) or 0.0 for key in keys}

    @property
    def longest_wait(self) -> float:
        """The seconds that the timers take, if each runs after the other."""
        return sum(self.waits.values())


class Standby(TomlTable):
    """A hot-standby pair."""

    second_path: Switch = True
    """The standby can tell a dead link from a dead primary. Without that, both take control."""


def _select(value: object) -> object:
    return value if callable(value) else pick(value, SELECTS, "a way to select")


class Voting(TomlTable):
    """The channels of a voted controller, and how one command is chosen from theirs."""

    channels: Annotated[Count, Field(ge=2, le=CHANNELS)] = 3
    need: Count = 2
    """With fewer channels that agree, the station goes to manual."""
    select: Annotated[str | Callable[..., float], BeforeValidator(_select), choice(SELECTS, "")[1]] = "median"
    """Which value of the channels that agree is used. From Python, a function of their values."""

    def _problems(self, info: ValidationInfo) -> Problems:
        if self.need > self.channels:
            yield "need", "is more than channels; lower it"


class Signals(TomlTable):
    """Noise and quantisation on the readings and the command."""

    noise: Annotated[NonNegative, InOwnUnits] = 0.0
    """Standard deviation of each reading of the process value."""
    adc_step: Annotated[NonNegative, InOwnUnits] = 0.0
    """Quantisation of each reading."""
    dac_step: Annotated[NonNegative, InOwnUnits] = 0.0
    """Quantisation of the command."""


class Protection(TomlTable):
    """A protection system, which trips the plant when a process passes a level."""

    trip_above: Level | None = None
    trip_below: Level | None = None
    process: str = "process"
    """What is watched (default: the first loop's process)."""
    valves: Annotated[tuple[str, ...], BeforeValidator(listed), Field(min_length=1)] | None = None
    """The valves that are tripped (default: all)."""
    trip_to: Level | None = None
    """The valve after a trip (default: 0, or the limit nearest to it)."""
    channels: Annotated[Count, Field(le=CHANNELS)] | None = None
    """With `need`, a plain vote of so many bistables (default: the published 2-of-4 system)."""
    need: Count | None = None
    """Votes that trip the plant."""
    bypass: Switch = False
    """The first bistable that is found faulty is taken out of the vote, so 2-of-4 becomes 2-of-3."""
    response_time: Seconds = 0.5
    """A demand that lasts longer than this with no trip is missed."""

    RULES = (
        needed("trip_above", "add it, or trip_below", unless=["trip_below"]),
        needed("need", "give the votes that trip the plant", beside=["channels"]),
        needed("channels", "give the number of bistables", beside=["need"]),
    )

    def _problems(self, info: ValidationInfo) -> Problems:
        if self.need and self.channels and self.need > self.channels:
            yield "need", "is more than channels; lower it"
        if self.bypass and self.channels == 1:
            yield "bypass", "would leave no channel to trip; remove it"

    @property
    def architecture(self) -> str:
        """The name of the architecture that simulates it."""
        return "k_of_n" if self.channels else "two_of_four"

    @property
    def levels(self) -> TripLevels:
        return TripLevels(
            below=-math.inf if self.trip_below is None else self.trip_below,
            above=math.inf if self.trip_above is None else self.trip_above,
        )


class Operator(TomlTable):
    """The operator, who takes over when the controller goes to manual."""

    response_time: Seconds = 600.0
    """For so long after the station has gone to manual, the valve is held."""

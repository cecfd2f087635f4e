"""The tables of a scenario that describe the loop: plant, control law, detection and protection."""

import math
from collections.abc import Callable, Mapping
from typing import Annotated

from pydantic import AfterValidator, BeforeValidator, Field, ValidationInfo
from pydantic.json_schema import SkipJsonSchema

from ftcsim.errors import InputError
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

# Shin and Kim's turbine and gains, and gains that are quick enough to watch.
TURBINE = {"numerator": (0.08,), "denominator": (1.0, 2.51, 4.64, 0.04)}
SELECTS = ("median", "mean", "high", "low")
ON_OFF_KEYS, FMU_KEYS = ("on", "hysteresis", "starts_on"), ("setpoint", "measurement", "command", "start")
GAINS = {"published": (0.06, 2.0, 0.5), "tuned": (30.0, 12.0, 0.5)}


def _rising(pair: tuple[float, float]) -> tuple[float, float]:
    if pair[0] >= pair[1]:
        raise InputError("must be [low, high], with low below high")
    return pair


Rising = AfterValidator(_rising)


class Pid(TomlTable):
    gains: Annotated[str, *choice(GAINS, "a set of gains")] = "tuned"
    """The turbine's gains, used where kp is absent."""
    kp: Number | None = None
    """With kp given, an absent ti or td switches that action off."""
    ti: PositiveSeconds | None = None
    td: Seconds | None = None
    ki: PerSecond | None = None
    """With kd, the parallel form, in place of ti and td."""
    kd: SignedSeconds | None = None
    filter: Positive = 10.0
    """The derivative is filtered with the time constant td / filter."""
    derivative_on: Annotated[str, *choice(("measurement", "error"), "a signal")] = "measurement"
    limits: Annotated[tuple[Level, Level], Rising] = (0.0, 1.0)
    """Of the valve."""
    anti_windup: Switch = True
    bumpless: Switch = True
    law: SkipJsonSchema[Callable[..., float] | None] = None
    state_size: Annotated[Count, Field(le=LAW_STATE)] = 8
    """Of a law of your own, from Python."""

    RULES = (
        barred("gains", "has no effect beside kp, ki or kd; keep one set", ["kp", "ki", "kd"]),
        *(barred(key, "does not go with ki or kd; keep one form", ["ki", "kd"]) for key in ("ti", "td")),
    )

    @property
    def is_parallel(self) -> bool:
        return self.ki is not None or self.kd is not None

    @property
    def has_own_gains(self) -> bool:
        return self.kp is not None or self.is_parallel

    def terms(self, step: float) -> tuple[float, float, float, float]:
        """kp, ki times the step, kd, and the time constant of the derivative's filter."""
        if self.is_parallel:
            kp, kd = self.kp or 0.0, self.kd or 0.0
            return kp, (self.ki or 0.0) * step, kd, abs(kd / kp) / self.filter if kp else 0.0
        kp, ti, td = GAINS[self.gains] if self.kp is None else (self.kp, math.inf, 0.0)
        ti, td = self.ti or ti, td if self.td is None else self.td
        return kp, kp * step / ti, kp * td, td / self.filter

    @property
    def span(self) -> float:
        return self.limits[1] - self.limits[0]


class Law(TomlTable):
    on: Annotated[str, *choice(("below", "above"), "a side")] | None = None
    """For an on/off law: the side of the setpoint on which the valve is at its upper limit."""
    hysteresis: Annotated[NonNegative, InOwnUnits] = 0.0
    """The width of the band about the setpoint in which it stays as it is."""
    starts_on: Switch = False
    fmu: str = ""
    """A co-simulation FMU, of which each processor runs its own instance. It needs --allow-code."""
    setpoint: str = "setpoint"
    """With `measurement` and `command`: the names of the FMU's variables."""
    measurement: str = "measurement"
    command: str = "command"
    start: Mapping[str, Number] = {}
    """Start values for the FMU's parameters."""

    RULES = (
        needed("on", "add it for an on/off law, or give an fmu", unless=["fmu"]),
        *(barred(key, "does not go with fmu; remove it", ["fmu"]) for key in ON_OFF_KEYS),
        *(barred(key, "does not go with on; remove it", ["on"], unless=["fmu"]) for key in FMU_KEYS),
    )


class Limiter(TomlTable):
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
    self_test: Switch = True
    comparison: Switch = True
    """Dual: of the two MLCs. Protection: of each rack with the other three."""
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
    """As a share of the valve's span."""
    spare_check: Switch = False
    """Dual: the spare SIB is polled too."""
    threshold: Annotated[Positive, Field(le=1)] = 0.05
    """For comparison and vote, as a share of the valve's span."""
    loopback_threshold: Annotated[Positive, Field(le=1)] = 0.02
    """As a share of the valve's span."""
    sensor_tolerance: Annotated[Positive, InOwnUnits] | None = None
    """In units of the process value (default: 2% of the measurement's span)."""
    persistence: Count = 3
    """Samples for which a voting unit or a protection rack must deviate."""
    self_test_reach: Share = 1.0
    """Chance that a component's test can find a given fault in it."""
    blame: Annotated[str, *choice(("larger_move", "last_good_state"), "a blame rule")] = "larger_move"
    degrade_to_one: Switch = False
    """TMR: go on with one CPU, or one sensor."""


def _select(value: object) -> object:
    return value if callable(value) else pick(value, SELECTS, "a way to select")


class Voting(TomlTable):
    channels: Annotated[Count, Field(ge=2, le=CHANNELS)] = 3
    need: Count = 2
    """With fewer channels that agree, the station goes to manual."""
    select: Annotated[str | Callable[..., float], BeforeValidator(_select), choice(SELECTS, "")[1]] = "median"
    """Of the channels that agree. From Python, a function of their values."""

    def _problems(self, info: ValidationInfo) -> Problems:
        if self.need > self.channels:
            yield "need", "is more than channels; lower it"


class Signals(TomlTable):
    noise: Annotated[NonNegative, InOwnUnits] = 0.0
    """Standard deviation of each reading of the process value."""
    adc_step: Annotated[NonNegative, InOwnUnits] = 0.0
    """Quantisation of each reading."""
    dac_step: Annotated[NonNegative, InOwnUnits] = 0.0
    """Quantisation of the command."""


class Protection(TomlTable):
    trip_above: Level | None = None
    trip_below: Level | None = None
    process: str = "process"
    """What is watched (default: the first loop's process)."""
    valves: Annotated[tuple[str, ...], BeforeValidator(listed), Field(min_length=1)] | None = None
    """Those that are tripped (default: all)."""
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
        needed("need", "give the votes that trip the plant", ["channels"]),
        needed("channels", "give the number of bistables", ["need"]),
    )

    def _problems(self, info: ValidationInfo) -> Problems:
        if (self.need or 0) > (self.channels or math.inf):
            yield "need", "is more than channels; lower it"
        if self.bypass and self.channels == 1:
            yield "bypass", "would leave no channel to trip; remove it"

    @property
    def architecture(self) -> str:
        return "k_of_n" if self.channels else "two_of_four"

    @property
    def levels(self) -> tuple[float, float]:
        """Below and above."""
        below, above = self.trip_below, self.trip_above
        return -math.inf if below is None else below, math.inf if above is None else above


class Operator(TomlTable):
    response_time: Seconds = 600.0
    """For so long after the station has gone to manual, the valve is held."""

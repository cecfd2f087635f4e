"""The tables of a scenario that say what happens: steps, faults and repairs, scripted or random."""

import math
import re
from collections.abc import Callable, Iterator, Mapping
from typing import Annotated, Any, NamedTuple

from pydantic import AfterValidator, BeforeValidator, Field, ValidationInfo, WithJsonSchema
from pydantic.json_schema import SkipJsonSchema

from ftcsim.errors import InputError
from ftcsim.loop.architectures import ALL_KINDS
from ftcsim.loop.faults import sizes
from ftcsim.loop.faults.kinds import Kind, Trait
from ftcsim.loop.scenario.tables.loop_tables import Rising
from ftcsim.loop.scenario.tables.weights import Weighted
from ftcsim.spec import limits
from ftcsim.spec.outcomes import EVENTS, METHODS, OUTCOMES
from ftcsim.spec.reading.fields import (
    Count,
    Hours,
    InOwnUnits,
    Level,
    NonNegative,
    PerHour,
    PerSecond,
    Positive,
    PositiveHours,
    PositiveSeconds,
    Seconds,
    Share,
    Switch,
    TomlTable,
    Whole,
    choice,
    listed,
    pick,
    scope_of,
)
from ftcsim.spec.reading.quantity import LITERAL, NUMBER, exact
from ftcsim.spec.reading.rules import Problems, Rule, barred, broken, needed, refusal

PERSISTENCES = ("permanent", "transient", "intermittent")

KINDS = list(dict.fromkeys(kind.name for kind in ALL_KINDS))
SIZE_KEYS = {key for kind in ALL_KINDS for key in kind.keys.names}
CHANGES = ("setpoint", "load", "runaway", "mode", "noise")  # that a step can make
LOAD_CHANGE, OVERSPEED = "load change", "overspeed"  # the names of the demands that have short forms
BY_FAULTS = "faults"  # in place of a demand's name, for what no demand has caused
COMPARISON = re.compile(r"\s*(?P<signal>[^<>≤≥\s][^<>≤≥]*)(?P<sign>[<>]=?|[≤≥])(?P<level>[^<>≤≥\n]+)")


class Condition(NamedTuple):
    """A signal that is strictly above, or strictly below, a level."""

    signal: str
    is_above: bool
    level: float


def _within_run(seconds: float, info: ValidationInfo) -> float:
    """Refuse a time after the end of the run."""
    duration = scope_of(info).facts.get("duration")
    if duration is not None and seconds > duration * (1 + 1e-12):
        fix = "move it, or lengthen duration"
        raise InputError(f"{seconds:g} s is after the run ends at {duration:g} s; {fix}")
    return seconds


def _target(name: str, info: ValidationInfo) -> str:
    """Refuse a name that is no target of this scenario's hardware, where that is known."""
    known = scope_of(info).facts.get("targets")
    if known and name.lower().startswith(("bp", "lcl", "breaker")) and "bp" not in known:
        raise InputError(f"'{name}' belongs to the protection system; add a [protection] table")
    return pick(name, known, "a unit of this controller") if known else name


def signal_name(text: str) -> str:
    """Return a signal's name as it is looked up. Only "process" and "command" may be in any letter case."""
    is_own = re.fullmatch(r"\s*(process|command)[2-8]?\s*", text, re.IGNORECASE)
    return text.strip().lower() if is_own else text.strip()


def _condition(text: object, info: ValidationInfo) -> Condition:
    """Read a comparison such as "process > 1.02"."""
    match = COMPARISON.fullmatch(str(text))
    if not match or re.fullmatch(rf"[-+]?{LITERAL}\s*", match["signal"]):
        raise InputError('compare one signal with a value, in that order, as in "process > 1.02"')
    is_above = match["sign"] in (">", ">=", "≥")
    level = float(exact(match["level"], NUMBER, scope_of(info).lookup))
    if match["sign"] not in ("<", ">"):  # the level itself counts
        level = math.nextafter(level, -math.inf if is_above else math.inf)
    return Condition(signal_name(match["signal"]), is_above, level)


def _dotted(table: Any) -> Any:
    """Turn {mlc = {A = x}} into {"mlc.A" = x}, for TOML reads an unquoted mlc.A as a table within a table."""
    if not isinstance(table, Mapping):
        return table
    flat = {key: value for key, value in table.items() if not isinstance(value, Mapping)}
    for group, units in table.items():
        if isinstance(units, Mapping):
            flat.update({f"{group}.{unit}": value for unit, value in units.items()})
    return flat


Comparison = Annotated[Condition, BeforeValidator(_condition), WithJsonSchema({"type": "string"})]
Instant = Annotated[Seconds, AfterValidator(_within_run)]
TargetName = Annotated[str, AfterValidator(_target)]
KindName = Annotated[str, *choice(KINDS, "a kind of fault")]


class Step(TomlTable):
    """A change of setpoint, load or mode, at a given time."""

    at: Instant
    loop: Count = 1
    """Whose setpoint, runaway or mode this is."""
    setpoint: Level | None = None
    load: Level | None = None
    """The new load, as the valve opening that balances it."""
    runaway: Switch | None = None
    """The control valve runs fully open whatever the command: a demand on the protection."""
    mode: Annotated[str, *choice(("auto", "manual"), "a mode")] | None = None
    """The operator returns control if the logic can run, or takes it."""
    noise: Annotated[NonNegative, InOwnUnits] | None = None
    """In place of signals.noise, from here on."""

    RULES = (Rule("", "changes nothing; add setpoint, load, runaway, mode or noise", [], CHANGES),)


def _kinds_named(name: str) -> list[Kind]:
    """Return the kinds that a name can mean. A "stuck" valve and a "stuck" sensor are two kinds."""
    return [kind for kind in ALL_KINDS if kind.name == name]


def _rules_for(kinds: list[Kind]) -> Iterator[Rule]:
    """Yield the rules on a fault's keys that hold for all of these kinds, which share one name."""
    chosen = [f"kind={kinds[0].name}"]
    keys = [key for kind in kinds for key in kind.keys.names]
    if all(kind.keys.is_needed for kind in kinds):
        yield needed(keys[0], "a $kind fault needs it", chosen, unless=keys)
    if not any(kind.traits & Trait.BRIEF for kind in kinds):
        yield barred("period", "needs a duration; add one", chosen, unless=["duration"])
    for key in sorted(SIZE_KEYS - set(keys)):
        yield barred(key, "has no effect on a $kind fault; remove it", chosen)


class Fault(TomlTable):
    """A fault that strikes at a given time, or once a condition holds."""

    at: Instant = 0.0
    when: Comparison | None = None
    """Wait from `at` until this holds, as in "process > 1.02"."""
    target: TargetName
    """A unit, a whole group, "software" or "power"."""
    kind: KindName
    value: Level | None = None
    rate: PerSecond | None = None
    """Of a drift."""
    delay: PositiveSeconds | None = None
    bit: Annotated[Whole, Field(le=sizes.BITS - 1)] | None = None
    """Of the 64-bit float that is flipped: 63 is the sign, 62 to 52 the exponent."""
    becomes: Annotated[str, *choice(("nan", "inf"), "a special value")] | None = None
    """In place of `bit`: the flip leaves this value."""
    self_test_finds: Switch | None = None
    """Fixes what is otherwise drawn from detection.self_test_reach."""
    duration: PositiveSeconds | None = None
    """Makes the fault transient."""
    period: PositiveSeconds | None = None
    """With `duration`, makes it intermittent."""
    function: SkipJsonSchema[Callable[[float, float], float] | None] = None

    RULES = (
        needed("at", 'add it, as in at = "20 s"', unless=["when"]),
        barred("becomes", "replaces bit; keep one of the two", ["bit"]),
        *(rule for name in KINDS for rule in _rules_for(_kinds_named(name))),
    )

    def _problems(self, info: ValidationInfo) -> Problems:
        facts = scope_of(info).facts
        if self.delay and not sizes.is_valid_delay(self.delay, facts.get("sample_time", math.inf)):
            yield "delay", f"is past the limit of {limits.DELAY_SAMPLES} samples"
        if self.period and self.period <= (self.duration or 0):
            yield "period", "must be longer than duration"
        target = facts.get("targets", {}).get(self.target)
        if target is None:  # the hardware's own tables are wrong, and are reported
            return
        kind = target.kinds.get(self.kind)
        if kind is None:
            kinds = ", ".join(name for name in target.kinds if name != "custom")
            raise refusal("kind", f"{self.target} cannot have a {self.kind} fault; use one of {kinds}")
        yield from broken(_rules_for([kind]), self)
        if not sizes.is_valid_value(kind.sizing, self.value):
            yield "value", f"must be 0 or 1 for {self.target}"


class Repair(TomlTable):
    """The replacement of a unit, at a given time."""

    at: Instant
    target: TargetName
    """The unit that is replaced on line."""


class RandomFaults(TomlTable):
    """The faults that campaigns, searches and missions draw."""

    targets: Annotated[tuple[TargetName, ...], BeforeValidator(listed), Field(min_length=1)] | None = None
    """Units or whole groups (default: the core units)."""
    kinds: Annotated[Mapping[KindName, NonNegative], *Weighted] | None = None
    """A list, or a table of weights (default: every kind, equally)."""
    rates: Annotated[Mapping[TargetName, PerHour], BeforeValidator(_dotted)] = {}
    """For each unit. A mission needs them; a campaign weights its targets by them."""
    rate_factor: str = ""
    """An expression of the plant's states, by which a mission multiplies every rate."""
    persistence: Annotated[
        Mapping[Annotated[str, *choice(PERSISTENCES, "a persistence")], NonNegative], *Weighted
    ] = {"permanent": 1.0}
    sizes: Annotated[tuple[Positive, Positive], Rising] = (0.01, 0.5)
    """Sizes are log-uniform in this range, as shares of the signal's span."""
    values: Mapping[KindName, Level] = {}
    """A fixed `value` for some kinds, in place of a random one."""

    def _problems(self, info: ValidationInfo) -> Problems:
        if "custom" in (self.kinds or {}):
            yield "kinds", "a custom fault cannot be drawn at random; remove it"
        for kind in self.values:
            takes_value = any("value" in each.keys.names for each in _kinds_named(kind))
            if not takes_value or kind not in (self.kinds or KINDS):
                yield "values", f"{kind} takes no value, or is not among kinds; remove it"


class Campaign(TomlTable):
    """How each trial of a fault campaign is played."""

    window: tuple[Instant, Instant] | None = None
    """Faults arrive between these times (default: the whole duration)."""
    watch: PositiveSeconds = 60.0
    """Each trial runs on for at least this long after the last demand."""
    load_change: Level | None = None
    """The demand that is added if no step follows the window (default: 10% of the valve's span)."""
    double_share: Share = 0.0
    """Share of the trials that have two faults."""
    grid_times: Annotated[Count, Field(le=10_000)] = 10
    """Times in the window, for --grid."""

    def _problems(self, info: ValidationInfo) -> Problems:
        if self.window and self.window[0] > self.window[1]:
            yield "window", "must be [first, last]; swap them"


class NamedDemand(TomlTable):
    """One kind of disturbance from outside, which comes at random in a mission."""

    name: Annotated[str, Field(min_length=1)]
    rate: PerHour
    load: Level | None = None
    """The change of load, as the valve opening that balances it."""
    runaway: Switch = False
    """The loop's valve is driven to its upper limit, or to its lower one if trips take it to the upper."""
    setpoint: Level | None = None
    """The setpoint while it lasts."""
    loop: Count = 1
    """Whose runaway or setpoint this is."""
    hold: PositiveSeconds | None = None
    """How long it lasts (default: mission.hold)."""

    RULES = (
        Rule(
            "",
            "changes nothing; add load, runaway = true or setpoint",
            [],
            ("load", "runaway=true", "setpoint"),
        ),
    )


class Mission(TomlTable):
    """The service that a mission simulates: its length, its demands and its maintenance."""

    time: PositiveHours = 8760.0
    repair_time: PositiveHours | None = None
    """Mean time to replace a unit that was found faulty (default: never)."""
    restart_time: Hours = 0.0
    """Least time from going down to a restart."""
    proof_test: PositiveHours | None = None
    """Interval at which latent faults are found."""
    load_change_rate: PerHour = 0.0
    load_change: Level | None = None
    """Size of a load change (default: 10% of the valve's span)."""
    hold: PositiveSeconds = 60.0
    """How long a demand lasts."""
    overspeed_rate: PerHour = 0.0
    """Of valve runaways, which the protection must stop."""
    demands: Annotated[tuple[NamedDemand, ...], Field(max_length=limits.DEMANDS)] = ()
    """Further kinds of demand, each with its own rate, size and length."""

    def _problems(self, info: ValidationInfo) -> Problems:
        taken = {BY_FAULTS}
        if self.load_change_rate:
            taken.add(LOAD_CHANGE)
        if self.overspeed_rate:
            taken.add(OVERSPEED)
        for number, demand in enumerate(self.demands, 1):
            if demand.name in taken:
                yield f"demands.{number}.name", f"'{demand.name}' is taken; give each demand its own name"
            taken.add(demand.name)


class Expect(TomlTable):
    """What a run must give, which makes the scenario a test."""

    outcome: Annotated[str, *choice(OUTCOMES, "an outcome")] | None = None
    detected: TargetName | None = None
    """The first unit that is found faulty."""
    by: Annotated[str, *choice(METHODS, "a detection method")] | None = None
    """The method that finds it."""
    events: tuple[Annotated[str, *choice(EVENTS, "an event")], ...] = ()
    """These happen in this order, among others."""
    peak_deviation: Annotated[NonNegative, InOwnUnits] | None = None
    """The most that is allowed."""

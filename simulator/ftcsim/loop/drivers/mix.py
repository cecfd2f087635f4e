"""The fault mix of a campaign or a mission: which faults there are, how likely each is, and drawing one."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ftcsim.compute import draws
from ftcsim.compute.jit import Array, Record, blank, entry, kernel, record
from ftcsim.loop.architectures.hardware import COMPONENTS, Kind, Target
from ftcsim.loop.rig import signal_span, slot_bits
from ftcsim.loop.scenario import Scenario
from ftcsim.loop.scenario.events import SECONDS_TO_DRIFT, SIZED_BY
from ftcsim.loop.state import FRAME
from ftcsim.spec import limits

FROZEN_SHARE = 1 / 3  # of stuck faults; the others stick at a random value
LONGEST_TRANSIENT = 40  # samples

CHOICE = record(
    cumulative=float,
    slots=np.int64,
    kind=np.int64,
    is_binary=bool,
    takes_value=bool,
    fixed_value=float,  # NaN where it is drawn
    low=float,
    span=float,
    smallest=float,
    largest=float,
    transient=float,
    intermittent=float,
    reach=float,
    stream=draws.STREAM,
)


@dataclass(frozen=True)
class Choice:
    target: Target
    kind: str
    weight: float  # per hour, if the mix is by rates


@dataclass(frozen=True)
class Mix:
    scenario: Scenario
    choices: tuple[Choice, ...]
    is_by_rates: bool

    @cached_property
    def total(self) -> float:
        return sum(choice.weight for choice in self.choices)

    def lay_out(self) -> Array:
        scenario, spec, rows = self.scenario, self.scenario.random_faults, blank(CHOICE, len(self.choices))
        rows["cumulative"] = np.cumsum([choice.weight for choice in self.choices]) / self.total
        rows["smallest"], rows["largest"], rows["reach"] = *spec.sizes, scenario.detection.self_test_reach
        for persistence in ("transient", "intermittent"):
            rows[persistence] = spec.persistence.get(persistence, 0.0) / sum(spec.persistence.values())
        for row, choice in zip(rows, self.choices, strict=True):
            target = choice.target
            row.slots, row.kind, row.is_binary = (
                slot_bits(target),
                Kind[choice.kind.upper()],
                target.is_binary,
            )
            row.takes_value, row.fixed_value = _takes_value(choice), spec.values.get(choice.kind, math.nan)
            row.span = signal_span(scenario, target, choice.kind)
            row.low = scenario.setpoint - row.span / 2 if target.group == "sensor" else scenario.pid.limits[0]
        return rows

    def as_table(self, fault: Record) -> dict[str, Any]:
        """A drawn fault as a scenario's [[faults]] entry, which gives the same record again."""
        choice = self.choices[fault.number]

        def time(samples: int) -> str:
            return f"{self.scenario.seconds(int(samples))!r} s"

        table: dict[str, Any] = {"at": time(fault.at), "target": choice.target.name, "kind": choice.kind}
        if choice.kind == "drift":
            table["rate"] = f"{float(fault.value)!r}/s"
        elif choice.kind == "delay":
            table["delay"] = time(fault.steps)
        elif "bit" in SIZED_BY.get(choice.kind, ()):
            table["bit"] = int(fault.steps)
        elif fault.has_value:
            table["value"] = float(fault.value)
        if choice.kind in COMPONENTS:
            table["self_test_finds"] = bool(fault.is_findable)
        return table | {key: time(fault[key]) for key in ("duration", "period") if fault[key]}


def fault_mix(scenario: Scenario, needs_rates: bool) -> Mix:
    """Each target has its rate, or an equal weight. Within a target, the kinds that it can have share it."""
    spec, known = scenario.random_faults, scenario.targets
    rates = unit_rates(scenario)
    if spec.targets:
        targets = list({unit.name: unit for name in spec.targets for unit in _units(scenario, name)}.values())
    else:
        targets = [
            each for each in known.values() if each.name in rates or (each.is_core and not needs_rates)
        ]
    is_by_rates = bool(targets) and all(target.name in rates for target in targets)
    problems = []
    if needs_rates and not is_by_rates:
        group = next(
            (target.group for target in targets if target.name not in rates), next(iter(known.values())).group
        )
        problems.append(
            ("rates", f'a mission needs a rate for each target, as in rates = {{ {group} = "3.5e-4/h" }}')
        )
    choices = []
    for target in targets:
        weights = {
            kind: spec.kinds.get(kind, 0.0) if spec.kinds else 1.0
            for kind in target.kinds
            if kind != "custom"
        }
        weight = rates[target.name] if is_by_rates else 1.0
        choices += [
            Choice(target, kind, weight * each / sum(weights.values()))
            for kind, each in weights.items()
            if each and weight
        ]
        if not any(weights.values()) and (spec.targets or needs_rates):
            problems.append(
                ("kinds", f"{target.name} can have none of these kinds; add one of {', '.join(weights)}")
            )
    if any(each.target.is_binary and each.kind == "stuck" for each in choices) and spec.values.get(
        "stuck", 0
    ) not in (0, 1):
        problems.append(
            ("values", "a rack or breaker can only be stuck at 0 or 1; change the value, or the targets")
        )
    if not choices and not problems:
        problems.append(
            ("kinds", "no target can have any of these kinds at a rate above zero; change either")
        )
    if problems:
        raise scenario.origin.document.refuse(
            *((("random_faults", key), message) for key, message in problems)
        )
    return Mix(scenario, tuple(choices), is_by_rates)


def unit_rates(scenario: Scenario) -> dict[str, float]:
    """Of the targets that have one. A unit's own rate comes before its group's."""
    spec = scenario.random_faults
    given = sorted(spec.rates.items(), key=lambda each: "." in each[0])
    rates = {unit.name: rate for name, rate in given for unit in _units(scenario, name)}
    targets = {unit.name for name in spec.targets or rates for unit in _units(scenario, name)}
    return {name: rate for name, rate in rates.items() if name in targets}


def _units(scenario: Scenario, name: str) -> list[Target]:
    """A group stands for each of its units, and a common mode for itself."""
    return [unit for unit in scenario.units.values() if unit.group == name] or [scenario.targets[name]]


def _takes_value(choice: Choice) -> bool:
    if choice.target.is_binary and choice.kind in ("memory", "spike"):
        return False
    return bool({"value", "rate"} & set(SIZED_BY.get(choice.kind, ())))


@kernel
def draw_choice(choices: Array, stream: Record) -> int:
    share = draws.uniform(stream)
    for number in range(len(choices) - 1):
        if share < choices[number].cumulative:
            return number
    return len(choices) - 1


@kernel
def draw_fault(choices: Array, number: int, stream: Record, fault: Record) -> None:
    """All but its time."""
    choice = choices[number]
    fault.number, fault.slots, fault.kind, fault.span = number, choice.slots, choice.kind, choice.span
    fault.is_findable = draws.uniform(stream) < choice.reach
    fault.steps = (
        draws.below(stream, limits.DELAY_SAMPLES) + 1
        if choice.kind == Kind.DELAY
        else draws.below(stream, 64)
    )
    fault.has_value, fault.value = choice.takes_value, 0.0
    if choice.takes_value:
        fault.value = _draw_value(choice, stream) if math.isnan(choice.fixed_value) else choice.fixed_value
        fault.has_value = not math.isnan(fault.value)

    persistence, fault.duration, fault.period = draws.uniform(stream), 0, 0
    if persistence < choice.intermittent:
        # Two periods divide the frame, for a bit that flips back needs two to repeat.
        fault.period = FRAME // (2 * (1 + draws.below(stream, 6)))
        fault.duration = 1 + draws.below(stream, fault.period // 2)
    elif persistence < choice.intermittent + choice.transient:
        fault.duration = 1 + draws.below(stream, LONGEST_TRANSIENT)
    if choice.kind == Kind.SPIKE:
        fault.duration = 1


@kernel
def _draw_value(choice: Record, stream: Record) -> float:
    """NaN for a frozen output."""
    if choice.kind == Kind.STUCK:
        if choice.is_binary:
            return float(draws.below(stream, 2))
        return (
            math.nan
            if draws.uniform(stream) < FROZEN_SHARE
            else choice.low + choice.span * draws.uniform(stream)
        )
    size = choice.smallest * (choice.largest / choice.smallest) ** draws.uniform(stream)
    size = size if draws.uniform(stream) < 0.5 else -size
    if choice.kind == Kind.GAIN:
        return 1 + size
    return size * choice.span / (SECONDS_TO_DRIFT if choice.kind == Kind.DRIFT else 1.0)


@entry
def draw_one(choices: Array, faults: Array, key: int) -> int:
    stream = choices[0].stream
    draws.start(stream, key, key)
    draw_fault(choices, draw_choice(choices, stream), stream, faults[0])
    return faults[0].number

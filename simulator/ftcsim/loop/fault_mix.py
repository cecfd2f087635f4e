"""The fault mix of a campaign or a mission: which faults there are, how likely each is, and drawing one."""

import math
import random
from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np

from ftcsim.jit.kernels import Array, Record, blank, entry, kernel, record
from ftcsim.jit.machine import copy_record
from ftcsim.loop.architectures.hardware import Target
from ftcsim.loop.blueprint import Blueprint
from ftcsim.loop.faults.kinds import Draw, Kind, Trait
from ftcsim.loop.scenario.events import SECONDS_TO_DRIFT
from ftcsim.loop.scenario.scenario import Scenario
from ftcsim.loop.state import FAULT, FRAME
from ftcsim.spec import limits
from ftcsim.stats import draws

FROZEN_SHARE = 1 / 3  # of stuck faults; the others stick at a random value
LONGEST_TRANSIENT = 40  # samples
PERIODS = tuple(FRAME // (2 * each) for each in range(1, 7))  # two divide the frame, as a flipped bit needs
BAND_WIDTH = 8

CHOICE = record(
    cumulative=float,
    fault=FAULT,  # with all that is not drawn
    draw=np.int64,
    fixed_value=float,  # NaN where it is drawn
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
    kind: Kind
    weight: float  # per hour, if the mix is by rates

    @property
    def seizes(self) -> bool:
        return (self.target.group.role, self.kind.name) == ("valve", "stuck")


class Band(NamedTuple):
    """Some entries of a mix."""

    entries: list[int]
    sums: list[float]  # of their rates, running

    @property
    def rate(self) -> float:
        return self.sums[-1]

    def draw(self, rng: random.Random) -> int:
        return rng.choices(self.entries, cum_weights=self.sums)[0]


@dataclass(frozen=True)
class FaultMix:
    scenario: Scenario
    choices: tuple[Choice, ...]
    is_by_rates: bool
    needs_rates: bool
    unrated: tuple[str, ...] = ()  # targets that are left out, because others have a rate and they have none

    def __reduce__(self) -> tuple[Any, ...]:
        """For a worker, which has its own kinds and their kernels."""
        return fault_mix, (self.scenario, self.needs_rates)

    @cached_property
    def total(self) -> float:
        return sum(choice.weight for choice in self.choices)

    @cached_property
    def bands(self) -> dict[str, Band]:
        """The entries, grouped by the magnitude of their rates."""
        heaviest = max(choice.weight for choice in self.choices)
        return self._grouped(lambda choice: f"faults {int(math.log(heaviest / choice.weight, BAND_WIDTH))}")

    @cached_property
    def by_target(self) -> dict[str, Band]:
        return self._grouped(lambda choice: choice.target.name)

    def _grouped(self, name_of: Callable[[Choice], str]) -> dict[str, Band]:
        found = defaultdict(list)
        for number, choice in enumerate(self.choices):
            found[name_of(choice)].append(number)
        return {
            name: Band(own, list(accumulate(self.choices[each].weight for each in own)))
            for name, own in found.items()
        }

    def lay_out(self, blueprint: Blueprint) -> Array:
        scenario, spec, rows = self.scenario, self.scenario.random_faults, blank(CHOICE, len(self.choices))
        rows["cumulative"] = np.cumsum([choice.weight for choice in self.choices]) / self.total
        rows["smallest"], rows["largest"], rows["reach"] = *spec.sizes, scenario.detection.self_test_reach
        for persistence in ("transient", "intermittent"):
            rows[persistence] = spec.persistence.get(persistence, 0.0) / sum(spec.persistence.values())
        for row, choice in zip(rows, self.choices, strict=True):
            blueprint.aim(row.fault, choice.target, choice.kind)
            row.draw, row.fixed_value = choice.kind.draw, spec.values.get(choice.kind.name, math.nan)
            if choice.seizes and blueprint.loops[row.fault.loop].is_on_off:
                row.draw = Draw.EITHER_END
        return rows

    def as_table(self, fault: Record) -> dict[str, Any]:
        """A drawn fault as a scenario's [[faults]] entry, which gives the same record again."""
        choice, time = self.choices[fault.number], self.scenario.time_text
        table: dict[str, Any] = {"at": time(fault.at), "target": choice.target.name, "kind": choice.kind.name}
        if choice.kind.draw == Draw.RATE:
            table["rate"] = f"{float(fault.value)!r}/s"
        elif choice.kind.draw == Draw.DELAY:
            table["delay"] = time(fault.steps)
        elif "bit" in choice.kind.sized_by:
            table["bit"] = int(fault.steps)
        elif fault.has_value:
            table["value"] = float(fault.value)
        if "self_test_finds" in choice.kind.sized_by:
            table["self_test_finds"] = bool(fault.is_findable)
        return table | {key: time(fault[key]) for key in ("duration", "period") if fault[key]}


def fault_mix(scenario: Scenario, needs_rates: bool) -> FaultMix:
    """Return the scenario's mix. Each target's weight is its rate, which the kinds that it can have share.

    A target with no rate is left out, unless none has one: then all have equal weights. A mission
    `needs_rates`, and so refuses equal weights, and a named target with no rate.
    """
    spec, rates = scenario.random_faults, unit_rates(scenario)
    targets = _targets(scenario, rates)
    unrated = [target for target in targets if target.name not in rates]
    is_by_rates = bool(rates)
    choices, problems = [], []
    if needs_rates and unrated and (spec.targets or not is_by_rates):
        example = f'rates = {{ {unrated[0].group.name} = "3.5e-4/h" }}'
        problems.append(("rates", f"a mission needs a rate for each target, as in {example}"))
    if is_by_rates:
        targets = [target for target in targets if target.name in rates]
    for target in targets:
        kinds = [kind for kind in target.kinds.values() if "function" not in kind.sized_by]
        weights = [spec.kinds.get(kind.name, 0.0) if spec.kinds else float(kind.is_usual) for kind in kinds]
        rate = rates[target.name] if is_by_rates else 1.0
        shares = zip(kinds, weights, strict=True)
        choices += [Choice(target, kind, rate * own / sum(weights)) for kind, own in shares if own and rate]
        if not any(weights) and (spec.targets or (needs_rates and is_by_rates)):
            names = ", ".join(kind.name for kind in kinds)
            problems.append(("kinds", f"{target.name} can have none of these kinds; add one of {names}"))
    if any(each.kind.draw == Draw.CONTACT for each in choices) and spec.values.get("stuck", 0) not in (0, 1):
        message = "a rack or breaker can only be stuck at 0 or 1; change the value, or the targets"
        problems.append(("values", message))
    if not choices and not problems:
        problems = [("kinds", "no target can have any of these kinds at a rate above zero; change either")]
    if problems:
        raise scenario.origin.document.refuse(*((("random_faults", key), fix) for key, fix in problems))
    left_out = tuple(target.name for target in unrated) if is_by_rates else ()
    return FaultMix(scenario, tuple(choices), is_by_rates, needs_rates, left_out)


def _targets(scenario: Scenario, rates: Mapping[str, float]) -> list[Target]:
    """Return the targets that the scenario names; by default, the core units and whatever has a rate."""
    if names := scenario.random_faults.targets:
        return list({unit.name: unit for name in names for unit in _units(scenario, name)}.values())
    return [each for each in scenario.targets.values() if each.is_core or each.name in rates]


def unit_rates(scenario: Scenario) -> dict[str, float]:
    return {name: scenario.random_faults.rates[key] for name, key in rate_keys(scenario).items()}


def rate_keys(scenario: Scenario) -> dict[str, str]:
    """For each target that has a rate, the key that gives it. A unit's own comes before its group's."""
    spec = scenario.random_faults
    given = sorted(spec.rates, key=lambda key: "." in key)
    keys = {unit.name: key for key in given for unit in _units(scenario, key)}
    targets = {unit.name for name in spec.targets or keys for unit in _units(scenario, name)}
    return {name: key for name, key in keys.items() if name in targets}


def _units(scenario: Scenario, name: str) -> list[Target]:
    """A group stands for each of its units, and a common mode for itself."""
    return [unit for unit in scenario.units.values() if unit.group.name == name] or [scenario.targets[name]]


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
    copy_record(fault, choice.fault)
    fault.number = number
    fault.is_findable = draws.uniform(stream) < choice.reach
    is_delay = choice.draw == Draw.DELAY
    fault.steps = is_delay + draws.below(stream, limits.DELAY_SAMPLES if is_delay else 64)
    if choice.draw != Draw.NONE and not is_delay:
        fault.value = _draw_value(choice, stream) if math.isnan(choice.fixed_value) else choice.fixed_value
        fault.has_value = not math.isnan(fault.value)

    persistence, fault.duration, fault.period = draws.uniform(stream), 0, 0
    if persistence < choice.intermittent:
        fault.period = PERIODS[draws.below(stream, len(PERIODS))]
        fault.duration = 1 + draws.below(stream, fault.period // 2)
    elif persistence < choice.intermittent + choice.transient:
        fault.duration = 1 + draws.below(stream, LONGEST_TRANSIENT)
    if fault.traits & Trait.BRIEF:
        fault.duration = 1


@kernel
def _draw_value(choice: Record, stream: Record) -> float:
    """NaN for a frozen output."""
    low, span = choice.fault.low, choice.fault.span
    if choice.draw == Draw.CONTACT:
        return float(draws.below(stream, 2))
    if choice.draw == Draw.EITHER_END:
        return low + span * draws.below(stream, 2)
    if choice.draw == Draw.LEVEL:
        return math.nan if draws.uniform(stream) < FROZEN_SHARE else low + span * draws.uniform(stream)
    size = choice.smallest * (choice.largest / choice.smallest) ** draws.uniform(stream)
    size = size if draws.uniform(stream) < 0.5 else -size
    if choice.draw == Draw.FACTOR:
        return 1 + size
    return size * span / (SECONDS_TO_DRIFT if choice.draw == Draw.RATE else 1.0)


@entry
def draw_one(choices: Array, fault: Record, key: int, number: int) -> int:
    """With a negative `number`, of any entry."""
    stream = choices[0].stream
    draws.start(stream, key, key)
    draw_fault(choices, draw_choice(choices, stream) if number < 0 else number, stream, fault)
    return fault.number

"""The fault mix of a campaign or a mission: which faults there are, how likely each is, and drawing one.

The mix is a list of entries, each one kind of fault in one target. A target's weight is its failure rate,
and its kinds share that. If mlc.A fails at 3e-4/h, and `kinds` is {halt = 2, bias = 1}, then it has two
entries, at 2e-4/h and 1e-4/h. To draw a fault is to draw an entry, then a size, and then how long it lasts.
"""

import math
import random
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np

from ftcsim.jit.kernels import Array, Record, blank, entry, kernel, record
from ftcsim.jit.machine import copy_record
from ftcsim.loop.architectures.hardware import Target
from ftcsim.loop.blueprint import Blueprint
from ftcsim.loop.faults import sizes
from ftcsim.loop.faults.kinds import CUSTOM, Kind, Trait
from ftcsim.loop.scenario.events import RandomFaults
from ftcsim.loop.scenario.scenario import Scenario
from ftcsim.loop.state import FAULT, FRAME
from ftcsim.spec.reading.rules import Problems
from ftcsim.stats import draws

LONGEST_TRANSIENT = 40  # samples
# Of intermittent faults, in samples. Twice each divides the frame, as a bit is back after two flips.
PERIODS = tuple(FRAME // (2 * each) for each in range(1, 7))
BAND_WIDTH = 8  # the largest ratio between two rates in one band

CHOICE = record(  # an entry of the mix, for kernels
    cumulative=float,  # the chance of this entry or an earlier one
    fault=FAULT,  # with all that is not drawn
    bounds=sizes.BOUNDS,
    transient=float,  # the share of its faults that are
    intermittent=float,
    reach=float,  # the share that are within the reach of the self-test
    stream=draws.STREAM,  # `draw_one` works in the first entry's, for kernels allocate nothing
)


@dataclass(frozen=True)
class Choice:
    """An entry of the mix: one kind of fault in one target."""

    target: Target
    kind: Kind
    weight: float  # per hour, if the mix is by rates

    @property
    def seizes(self) -> bool:
        """Whether the fault is a stuck valve."""
        return self.target.group.role == "valve" and self.kind.name == "stuck"


class Band(NamedTuple):
    """Some entries of a mix, by their numbers, and the running sums of their rates."""

    entries: list[int]
    sums: list[float]

    @property
    def rate(self) -> float:
        """The rate of all the entries together."""
        return self.sums[-1]

    def draw(self, rng: random.Random) -> int:
        """Return one of the entries, each in proportion to its rate."""
        return rng.choices(self.entries, cum_weights=self.sums)[0]


@dataclass(frozen=True)
class FaultMix:
    """The random faults of a scenario. `fault_mix` makes one."""

    scenario: Scenario
    choices: tuple[Choice, ...]
    is_by_rates: bool  # or else every target has the weight 1
    needs_rates: bool
    unrated: tuple[str, ...] = ()  # targets that are left out, because others have a rate and they have none

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle as the call that makes it, for a worker has its own kinds and their kernels."""
        return fault_mix, (self.scenario, self.needs_rates)

    @cached_property
    def total(self) -> float:
        """The weight of all the entries together."""
        return sum(choice.weight for choice in self.choices)

    @cached_property
    def bands(self) -> dict[str, Band]:
        """The entries, grouped by the magnitude of their rates."""
        heaviest = max(choice.weight for choice in self.choices)
        return self._grouped(lambda choice: f"faults {int(math.log(heaviest / choice.weight, BAND_WIDTH))}")

    @cached_property
    def by_target(self) -> dict[str, Band]:
        """The entries, grouped by the names of their targets."""
        return self._grouped(lambda choice: choice.target.name)

    def _grouped(self, name_of: Callable[[Choice], str]) -> dict[str, Band]:
        groups = defaultdict(list)
        for number, choice in enumerate(self.choices):
            groups[name_of(choice)].append(number)
        bands = {}
        for name, entries in groups.items():
            weights = (self.choices[number].weight for number in entries)
            bands[name] = Band(entries, list(accumulate(weights)))
        return bands

    def lay_out(self, blueprint: Blueprint) -> Array:
        """Return the entries as `CHOICE` records, from which kernels draw."""
        spec = self.scenario.random_faults
        rows = blank(CHOICE, len(self.choices))
        rows["cumulative"] = np.cumsum([choice.weight for choice in self.choices]) / self.total
        rows["reach"] = self.scenario.detection.self_test_reach
        for persistence in ("transient", "intermittent"):
            rows[persistence] = spec.persistence.get(persistence, 0.0) / sum(spec.persistence.values())
        for row, choice in zip(rows, self.choices, strict=True):
            blueprint.aim(row.fault, choice.target, choice.kind)
            row.bounds.smallest, row.bounds.largest = spec.sizes
            row.bounds.fixed_value = spec.values.get(choice.kind.name, math.nan)
            if choice.seizes and blueprint.loops[row.fault.loop].is_on_off:
                row.fault.sizing = sizes.Sizing.EITHER_END
        return rows

    def as_table(self, fault: Record) -> dict[str, Any]:
        """Return a drawn fault as a scenario's [[faults]] entry, which gives the same record again."""
        choice = self.choices[fault.number]
        as_time = self.scenario.time_text
        table: dict[str, Any] = {
            "at": as_time(fault.at),
            "target": choice.target.name,
            "kind": choice.kind.name,
            **sizes.size_as_keys(fault, as_time),
        }
        if choice.kind.is_tested:
            table["self_test_finds"] = bool(fault.is_findable)
        if fault.duration:
            table["duration"] = as_time(fault.duration)
        if fault.period:
            table["period"] = as_time(fault.period)
        return table


def fault_mix(scenario: Scenario, needs_rates: bool) -> FaultMix:
    """Return the scenario's mix. Each target's weight is its rate, which the kinds that it can have share.

    A target with no rate is left out, unless none has one: then all have equal weights. A mission
    `needs_rates`, and so refuses equal weights, and a named target with no rate.
    """
    spec = scenario.random_faults
    rates = unit_rates(scenario)
    is_by_rates = bool(rates)
    targets = _targets(scenario, rates)
    unrated = [target for target in targets if target.name not in rates]
    if is_by_rates:
        targets = [target for target in targets if target.name in rates]
    choices = [each for target in targets for each in _choices(spec, target, rates.get(target.name, 1.0))]

    problems = []
    if needs_rates and unrated and (spec.targets or not is_by_rates):
        example = f'rates = {{ {unrated[0].group.name} = "3.5e-4/h" }}'
        problems.append(("rates", f"a mission needs a rate for each target, as in {example}"))
    if spec.targets or (needs_rates and is_by_rates):
        problems += _targets_with_no_kind(spec, targets)
    if not all(sizes.is_valid_value(each.kind.sizing, spec.values.get(each.kind.name)) for each in choices):
        message = "a rack or breaker can only be stuck at 0 or 1; change the value, or the targets"
        problems.append(("values", message))
    if not choices and not problems:
        problems.append(
            ("kinds", "no target can have any of these kinds at a rate above zero; change either")
        )
    if problems:
        raise scenario.origin.document.refuse(*((("random_faults", key), fix) for key, fix in problems))

    left_out = tuple(target.name for target in unrated) if is_by_rates else ()
    return FaultMix(scenario, tuple(choices), is_by_rates, needs_rates, left_out)


def _targets(scenario: Scenario, rates: Mapping[str, float]) -> list[Target]:
    """Return the targets that the scenario names; by default, the core units and whatever has a rate."""
    if names := scenario.random_faults.targets:
        return list({unit.name: unit for name in names for unit in _units(scenario, name)}.values())
    return [each for each in scenario.targets.values() if each.is_core or each.name in rates]


def _kind_weights(spec: RandomFaults, target: Target) -> dict[Kind, float]:
    """Return the weight of each kind that could be drawn for a target. It is 0 for one that is left out."""
    kinds = [kind for kind in target.kinds.values() if kind is not CUSTOM]
    if spec.kinds:
        return {kind: spec.kinds.get(kind.name, 0.0) for kind in kinds}
    return {kind: 1.0 if kind.is_usual else 0.0 for kind in kinds}


def _choices(spec: RandomFaults, target: Target, rate: float) -> list[Choice]:
    """Return the entries among which a target's rate is shared."""
    if not rate:
        return []
    weights = _kind_weights(spec, target)
    total = sum(weights.values())
    return [Choice(target, kind, rate * weight / total) for kind, weight in weights.items() if weight]


def _targets_with_no_kind(spec: RandomFaults, targets: Sequence[Target]) -> Problems:
    for target in targets:
        weights = _kind_weights(spec, target)
        if not any(weights.values()):
            names = ", ".join(kind.name for kind in weights)
            yield "kinds", f"{target.name} can have none of these kinds; add one of {names}"


def unit_rates(scenario: Scenario) -> dict[str, float]:
    """Return the failure rate, per hour, of each target that has one."""
    return {name: scenario.random_faults.rates[key] for name, key in rate_keys(scenario).items()}


def rate_keys(scenario: Scenario) -> dict[str, str]:
    """Return, for each target that has a rate, the key that gives it. A unit's own overrides its group's."""
    spec = scenario.random_faults
    groups_first = sorted(spec.rates, key=lambda key: "." in key)
    keys = {unit.name: key for key in groups_first for unit in _units(scenario, key)}
    targets = {unit.name for name in spec.targets or keys for unit in _units(scenario, name)}
    return {name: key for name, key in keys.items() if name in targets}


def _units(scenario: Scenario, name: str) -> list[Target]:
    """Return the targets that a name stands for: each unit of a group, or else the one that has the name."""
    members = [unit for unit in scenario.units.values() if unit.group.name == name]
    return members or [scenario.targets[name]]


@kernel
def draw_choice(choices: Array, stream: Record) -> int:
    """Return the number of a random entry, each in proportion to its weight."""
    share = draws.uniform(stream)
    for number in range(len(choices) - 1):
        if share < choices[number].cumulative:
            return number
    return len(choices) - 1


@kernel
def draw_fault(choices: Array, number: int, stream: Record, fault: Record) -> None:
    """Fill `fault` with a random fault of one entry. Only its time is left to the caller."""
    choice = choices[number]
    copy_record(fault, choice.fault)
    fault.number = number
    fault.is_findable = draws.uniform(stream) < choice.reach
    sizes.draw_size(fault, choice.bounds, stream)

    persistence = draws.uniform(stream)
    if persistence < choice.intermittent:
        fault.period = PERIODS[draws.below(stream, len(PERIODS))]
        fault.duration = 1 + draws.below(stream, fault.period // 2)
    elif persistence < choice.intermittent + choice.transient:
        fault.duration = 1 + draws.below(stream, LONGEST_TRANSIENT)
    if fault.traits & Trait.BRIEF:
        fault.duration = 1


@entry
def draw_one(choices: Array, fault: Record, key: int, number: int) -> int:
    """Fill `fault` with the random fault that has this key, and return the number of its entry.

    It is of the entry `number`, or of any entry if that is negative.
    """
    stream = choices[0].stream
    draws.start(stream, key, key)
    if number < 0:
        number = draw_choice(choices, stream)
    draw_fault(choices, number, stream, fault)
    return number

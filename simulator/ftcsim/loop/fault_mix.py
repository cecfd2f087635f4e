"""The fault mix of a campaign or a mission: which faults there are, how likely each is, and drawing one.

The mix is a list of entries, each one kind of fault in one target. A target's weight is its failure rate,
and its kinds share that. If mlc.A fails at 3e-4/h, and `kinds` is {halt = 2, bias = 1}, then it has two
entries, at 2e-4/h and 1e-4/h. To draw a fault is to draw an entry, then a size, and then how long it lasts.
"""

import math
import random
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np

from ftcsim.jit.kernels import Array, Record, blank, entry, kernel, record
from ftcsim.jit.machine import copy_record
from ftcsim.loop.architectures.hardware import Target
from ftcsim.loop.blueprint import Blueprint
from ftcsim.loop.failures import Failure, common_failures, own_failures
from ftcsim.loop.faults import sizes
from ftcsim.loop.faults.kinds import CUSTOM, Kind, Trait
from ftcsim.loop.scenario.group_checks import COMMON_MODES
from ftcsim.loop.scenario.groups import as_in_a_model, full_table, gives_rate, rates_by_key
from ftcsim.loop.scenario.scenario import Scenario
from ftcsim.loop.scenario.tables.trip_tables import DEVICE_ROLES, ScenarioGroup
from ftcsim.loop.state import FAULT, FRAME
from ftcsim.spec.model.group_resolution import resolve_group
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

    failure: Failure
    kind: Kind
    weight: float  # per hour, if the mix is by rates

    @property
    def target(self) -> Target:
        return self.failure.target

    @cached_property
    def slots(self) -> frozenset[int]:
        """The units that it strikes."""
        return frozenset(self.target.slots) - self.failure.spared

    @cached_property
    def is_certified(self) -> bool:
        """Whether it is one of a certificate's four failures of a trip's device, which are all permanent."""
        return self.target.group.role in DEVICE_ROLES and self.kind.name == self.failure.kind_name

    @property
    def seizes(self) -> bool:
        """Whether the fault is a stuck valve."""
        return self.target.group.role == "valve" and self.kind.name == "stuck"


class NamedRate(NamedTuple):
    """A failure rate for each hour, and the name that it has as a parameter of a chain."""

    name: str
    rate: float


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
        heaviest = max((choice.weight for choice in self.choices), default=0.0)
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
        rows["bounds"]["smallest"], rows["bounds"]["largest"] = spec.sizes
        rows["bounds"]["fixed_value"] = [_fixed_value(self.scenario, choice) for choice in self.choices]
        rows["fault"]["spared"] = [each.target.bits(each.failure.spared) for each in self.choices]
        rows["fault"]["diagnosed"] = [each.target.bits(each.failure.diagnosed) for each in self.choices]
        for row, choice in zip(rows, self.choices, strict=True):
            blueprint.aim(row.fault, choice.target, choice.kind)
            if choice.is_certified:
                row.transient = row.intermittent = 0.0
            if choice.seizes and blueprint.loops[row.fault.loop].is_on_off:
                row.fault.sizing = sizes.Sizing.EITHER_END
        return rows

    def as_tables(self, fault: Record) -> list[dict[str, Any]]:
        """Return a drawn fault as a scenario's [[faults]] entries, which give the same again."""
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
        if not (choice.failure.spared or choice.failure.diagnosed):
            return [table]
        names = list(self.scenario.units)
        tables = {slot: table | {"target": names[slot]} for slot in sorted(choice.slots)}
        for slot in choice.failure.diagnosed:
            tables[slot]["kind"] = {"du": "dd", "su": "sd"}[choice.kind.name]
        return list(tables.values())

    @cached_property
    def named_rates(self) -> dict[str, NamedRate]:
        """For each target that has a rate, that rate and a name for it. Like units of a group share both."""
        given = self.scenario.random_faults.rates
        keys = rates_by_key(self.scenario)
        named: dict[str, NamedRate] = {}
        for name in sorted(self.by_target, key=lambda name: [*keys, name].index(name)):
            band = self.by_target[name]
            choice = self.choices[band.entries[0]]
            group = choice.target.group.name
            if name in keys and (group not in self.scenario.groups or name in COMMON_MODES):
                named[name] = NamedRate(keys[name], given[keys[name]])
                continue
            shared = NamedRate(
                group if len(choice.slots) == 1 else f"{group}.any_{len(choice.slots)}", band.rate
            )
            is_taken = any(each.name == shared.name and each != shared for each in named.values())
            named[name] = NamedRate(name.replace("+", "_and_"), band.rate) if is_taken else shared
        return named


def fault_mix(scenario: Scenario, needs_rates: bool) -> FaultMix:
    """Return the scenario's mix. Each target's weight is its rate, which the kinds that it can have share.

    A target with no rate is left out, unless none has one: then all have equal weights. A mission
    `needs_rates`, and so refuses equal weights, and a named target with no rate.
    """
    spec = scenario.random_faults
    rates = unit_rates(scenario, needs_rates)
    is_by_rates = bool(rates)
    targets = _targets(scenario, rates)
    unrated = [target for target in targets if target.name not in rates]
    if is_by_rates:
        targets = [target for target in targets if target.name in rates]
    failures = _failures(scenario, targets, rates)
    choices = [choice for failure in failures for choice in _choices(scenario, failure, needs_rates)]

    problems = []
    if needs_rates and unrated and (spec.targets or not is_by_rates):
        example = f'rates = {{ {unrated[0].group.name} = "3.5e-4/h" }}'
        problems.append(("rates", f"a mission needs a rate for each target, as in {example}"))
    if spec.targets or (needs_rates and is_by_rates):
        problems += _targets_with_no_kind(scenario, targets)
    if devices := [name for name in rates_by_key(scenario) if _is_device(scenario.targets[name])]:
        group = scenario.targets[devices[0]].group.name
        problems.append(("rates", f"{group} is a trip's, and has its rates in [groups.{group}]; remove it"))
    fixed = [(each.kind.sizing, _fixed_value(scenario, each)) for each in choices]
    if not all(math.isnan(value) or sizes.is_valid_value(sizing, value) for sizing, value in fixed):
        message = "a rack or breaker can only be stuck at 0 or 1; change the value, or the targets"
        problems.append(("values", message))
    if (
        not choices and not problems and not (needs_rates and scenario.trips)
    ):  # whose demands alone may do harm
        problems.append(
            ("kinds", "no target can have any of these kinds at a rate above zero; change either")
        )
    if problems:
        raise scenario.origin.document.refuse(*((("random_faults", key), fix) for key, fix in problems))

    left_out = tuple(target.name for target in unrated) if is_by_rates else ()
    return FaultMix(scenario, tuple(choices), is_by_rates, needs_rates, left_out)


def unit_rates(scenario: Scenario, is_mission: bool = False) -> dict[str, float]:
    """Return the failure rate, per hour, of each target that has one, common causes included.

    Any random_faults.targets leave the others out. In a mission, a group with a rate of its own still fails.
    """
    given = scenario.random_faults.rates
    rates = {name: given[key] for name, key in rates_by_key(scenario).items()}
    own: dict[str, float] = {}
    for name, table in scenario.groups.items():
        if gives_rate(table):
            units = zip(scenario.hardware.named(name), as_in_a_model(scenario, name).units, strict=True)
            own |= {target.name: unit.failure_rate + unit.safe_rate for target, unit in units}
    rates |= own
    if chosen := {target.name for target in _named_targets(scenario)}:
        return {name: rate for name, rate in rates.items() if name in chosen or (is_mission and name in own)}
    return rates


def _named_targets(scenario: Scenario) -> list[Target]:
    names = scenario.random_faults.targets or ()
    return [target for name in names for target in scenario.hardware.named(name)]


def _targets(scenario: Scenario, rates: Mapping[str, float]) -> list[Target]:
    """Return whatever has a rate, after the targets that the scenario names; by default, the core units."""
    if named := _named_targets(scenario):
        rated = [scenario.targets[name] for name in rates]
        return list({target.name: target for target in (*named, *rated)}.values())
    return [each for each in scenario.targets.values() if each.is_core or each.name in rates]


def _failures(scenario: Scenario, targets: Sequence[Target], rates: Mapping[str, float]) -> Iterator[Failure]:
    """Yield the ways in which the targets fail. Those of a group with a table are the ones that it gives."""
    names = {target.name for target in targets}
    groups = {}
    for name in scenario.groups:
        units = [unit.name for unit in scenario.hardware.named(name)]
        table = full_table(scenario, name)
        if not rates:
            table = table.model_copy(update={"failure_rate": (1.0,) * len(units)})
        if not names.issuperset(units):  # A cause cannot be common to units that never fail.
            table = table.model_copy(
                update={"beta": 0.0, "beta_detected": None, "ccf": None, "software": None}
            )
        groups[name] = resolve_group(name, table)
    for target in targets:
        if target.name in scenario.units and target.group.name in groups:
            number = target.group.names.index(target.name)
            yield from own_failures(groups[target.group.name], number, target)
        else:
            yield Failure(target, rates.get(target.name, 1.0))
    for group in groups.values():
        yield from common_failures(group, scenario.hardware)


def _is_device(target: Target) -> bool:
    return target.group.role in DEVICE_ROLES


def _own_table(scenario: Scenario, target: Target) -> ScenarioGroup | None:
    return None if target.name in COMMON_MODES else scenario.groups.get(target.group.name)


def _fixed_value(scenario: Scenario, choice: Choice) -> float:
    """Return the `value` that a scenario gives all the faults of an entry, or NaN if they are drawn."""
    table = _own_table(scenario, choice.target)
    usual = scenario.random_faults.values.get(choice.kind.name, math.nan)
    return table.values.get(choice.kind.name, usual) if table else usual


def _kind_weights(scenario: Scenario, target: Target) -> dict[Kind, float]:
    """Return the weight of each kind that could be drawn for a target. It is 0 for one that is left out."""
    kinds = [kind for kind in target.kinds.values() if kind is not CUSTOM]
    table = _own_table(scenario, target)
    if given := (table and table.kinds) or scenario.random_faults.kinds:
        return {kind: given.get(kind.name, 0.0) for kind in kinds}
    return {kind: 1.0 if kind.is_usual else 0.0 for kind in kinds}


def _choices(scenario: Scenario, failure: Failure, is_mission: bool) -> list[Choice]:
    """Return the entries among which a failure's rate is shared.

    A trip's device fails as its certificate says. Only a campaign or a search can choose other kinds for it,
    by naming both the device and those.
    """
    if not failure.rate:
        return []
    target, spec = failure.target, scenario.random_faults
    weights = _kind_weights(scenario, target)
    total = sum(weights.values())
    if _is_device(target) and (is_mission or not (spec.targets and spec.kinds and total)):
        return [Choice(failure, target.kinds[failure.kind_name], failure.rate)]
    plain = failure._replace(diagnosed=frozenset())
    return [Choice(plain, kind, failure.rate * weight / total) for kind, weight in weights.items() if weight]


def _targets_with_no_kind(scenario: Scenario, targets: Sequence[Target]) -> Problems:
    for target in targets:
        weights = _kind_weights(scenario, target)
        if not any(weights.values()) and not _is_device(target):
            names = ", ".join(kind.name for kind in weights)
            yield "kinds", f"{target.name} can have none of these kinds; add one of {names}"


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

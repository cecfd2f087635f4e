"""The batches' plays, gathered into the states and transitions of one chain."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

from ftcsim.loop.drivers.chain.states import HEALTHY, LEFT_OUT, DownState, State, UpState, state_of
from ftcsim.loop.drivers.chain.tally import MeasuredBatch, Row
from ftcsim.loop.drivers.chain.triggers import RESTART, Cell, Stratum, Trigger, TriggerKind, cell_of
from ftcsim.loop.fault_mix import FaultMix
from ftcsim.loop.service.events import ProofTest
from ftcsim.loop.service.plan import service_plan

MOST_STAGES = 8  # of an outage, whose length is then nearly fixed
GROUPS = 24  # of batches, whose spread gives the sampling error


class Rate(NamedTuple):
    """A multiple of one of the saved chain's parameters; or, with none, a plain rate for each hour."""

    factor: float
    parameter: str = ""


class Move(NamedTuple):
    """A transition of the chain."""

    source: State
    target: State
    rate: Rate


class TestMove(NamedTuple):
    """A transition that is made at the moment of a proof test."""

    source: State
    target: State
    chance: float


@dataclass
class CellPlays:
    """The plays of one cell or stratum. Flows are for each visit to full health."""

    flows: dict[State, float] = field(default_factory=lambda: defaultdict(float))
    """By the state to which they lead."""
    plays: int = 0
    largest_flow: float = 0.0
    hours: float = 0.0
    squared_hours: float = 0.0

    @property
    def flow(self) -> float:
        """To all the states together."""
        return sum(self.flows.values())

    def add(self, target: State, row: Row, share: float) -> None:
        """Add a row of a batch that has this share of all the batches' weight."""
        self.flows[target] += share * row.flow
        self.plays += row.plays
        self.largest_flow = max(self.largest_flow, share * row.largest_flow)
        self.hours += share * row.hours
        self.squared_hours += share * row.squared_hours


Group = Mapping[Cell, CellPlays]
NO_PLAYS = CellPlays()
NO_GROUP: Group = {}


class Counts:
    """The measured chain. Any of it can be had `without` one group of batches, for the jackknife."""

    def __init__(
        self, mix: FaultMix, batches: Sequence[MeasuredBatch], kept: frozenset[State] | None
    ) -> None:
        scenario = mix.scenario
        self.plan = service_plan(scenario)
        self.kept = kept
        self.scenario = scenario
        self.rate_keys = {target: rate.name for target, rate in mix.named_rates.items()}
        self.parameters = {_parameter_of(name): rate for name, rate in mix.named_rates.values()}
        self.parameters |= {demand.rate_key: demand.rate for demand in self.plan.demands}
        self._slots = {name: slot for slot, name in enumerate(scenario.units)}
        self.cells: dict[Cell, CellPlays] = {}
        self.strata: dict[Stratum, CellPlays] = {}
        self.groups: list[dict[Cell, CellPlays]] = [{} for _ in batches[:GROUPS]]
        self.examples: dict[State, State] = {HEALTHY: HEALTHY}  # for each state, one of its conditions
        total = sum(batch.size for batch in batches)
        for number, batch in enumerate(batches):
            self._gather(batch, batch.size / total, self.groups[number % GROUPS])

    @property
    def plays(self) -> int:
        """In all the batches."""
        return sum(each.plays for each in self.cells.values())

    @cached_property
    def rates(self) -> dict[Cell, Rate]:
        """All that can happen in the states that are up, but for tests."""
        found: dict[Cell, Rate] = {}
        for state, example in self.examples.items():
            if isinstance(example, UpState):
                for trigger, rate in self._events(example):
                    cell = cell_of(state, trigger, self.rate_keys)
                    earlier = found[cell].factor if cell in found else 0.0
                    found[cell] = Rate(earlier + rate.factor, rate.parameter)
        return found

    def per_hour(self, rate: Rate) -> float:
        """Return the value of a rate in the scenario that was measured."""
        return rate.factor * self.parameters.get(rate.parameter, 1.0)

    def chances(self, cell: Cell, without: Group = NO_GROUP) -> dict[State, float]:
        """Return where an event leads. The plays of the group that is left out count as average ones."""
        if cell not in self.cells:
            return {LEFT_OUT: 1.0}
        played, dropped = self.cells[cell], without.get(cell, NO_PLAYS)
        total, lost = played.flow, dropped.flow
        return {
            target: max(flow - dropped.flows.get(target, 0.0) + lost * flow / total, 0.0) / total
            for target, flow in played.flows.items()
        }

    def moves(self, without: Group = NO_GROUP, has_stages: bool = True) -> Iterator[Move]:
        """Give all the transitions that have a rate."""
        plan = self.plan
        for cell, rate in self.rates.items():
            for target, chance in self.chances(cell, without).items():
                if target != cell.state:
                    yield Move(cell.state, target, Rate(rate.factor * chance, rate.parameter))
        if plan.repair_hours:  # the worst that was left out is an unsafe outage, with much to repair
            yield Move(LEFT_OUT, HEALTHY, Rate(1 / plan.long_outage_hours))
        for state in self.examples:
            if isinstance(state, DownState) and state.may_come_back:
                yield from self._restarts(state, without, has_stages)

    def test_moves(self, test: ProofTest, without: Group = NO_GROUP) -> Iterator[TestMove]:
        """Give the transitions of a proof test. Where it was never played, it is taken to find nothing."""
        trigger = Trigger(TriggerKind.TEST, test.name)
        for cell in self.cells:
            if cell.trigger == trigger:
                for target, chance in self.chances(cell, without).items():
                    if target != cell.state:
                        yield TestMove(cell.state, target, chance)

    def _gather(self, batch: MeasuredBatch, share: float, group: dict[Cell, CellPlays]) -> None:
        states = [state_of(description, self.kept) for description in batch.conditions]
        for state, description in zip(states, batch.conditions, strict=True):
            self.examples[state] = description[0]
        for row in batch.rows:
            transition = row.transition
            cell = cell_of(states[transition.source], transition.trigger, self.rate_keys)
            target = states[transition.target]
            self.cells.setdefault(cell, CellPlays()).add(target, row, share)
            self.strata.setdefault(Stratum(cell, transition.variant), CellPlays()).add(target, row, share)
            group.setdefault(cell, CellPlays()).add(target, row, share)

    def _events(self, condition: UpState) -> Iterator[tuple[Trigger, Rate]]:
        for target, key in self.rate_keys.items():
            yield Trigger(TriggerKind.FAULT, target), Rate(1.0, _parameter_of(key))
        for demand in self.plan.demands:
            yield Trigger(TriggerKind.DEMAND, demand.name), Rate(1.0, demand.rate_key)
        for unit in condition.ailing:
            hours = self.plan.repair_hours.get(self._slots[unit.name])
            if hours and not unit.status.is_hidden:
                yield Trigger(TriggerKind.REPAIR, unit.name), Rate(1 / hours)

    def _restarts(self, state: DownState, without: Group, has_stages: bool) -> Iterator[Move]:
        """An outage goes through equal stages, which give its length the mean and about the spread."""
        plan, cell = self.plan, Cell(state, RESTART)
        if cell not in self.cells:
            yield Move(state, LEFT_OUT, Rate(1 / (plan.longest_repair_hours + plan.restart_hours or 1.0)))
            return
        played, dropped = self.cells[cell], without.get(cell, NO_PLAYS)
        mean = played.hours / played.flow
        variance = max(played.squared_hours / played.flow - mean**2, 1e-12 * mean**2)
        count = (
            min(max(round(mean**2 / variance), 1), MOST_STAGES) if plan.restart_hours and has_stages else 1
        )
        mean_without = mean + (mean * dropped.flow - dropped.hours) / played.flow
        rate = count / max(mean_without, mean / 100)
        stages = [state._replace(stage=number) for number in range(1, count + 1)]
        for earlier, later in pairwise(stages):
            yield Move(earlier, later, Rate(rate))
        for target, chance in self.chances(cell, without).items():
            if target != stages[-1]:
                yield Move(stages[-1], target, Rate(rate * chance))


def _parameter_of(key: str) -> str:
    return "rate_" + key.replace(".", "_")

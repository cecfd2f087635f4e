"""The batches' plays, gathered into the states and transitions of one chain."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

from ftcsim.loop.drivers.chain.batch import Cell, Row, event_of
from ftcsim.loop.drivers.chain.plays import LOAD, REPAIR, RESTART, RUNAWAY, TEST
from ftcsim.loop.drivers.chain.states import DOWN, HEALTHY, LEFT_OUT, state_of
from ftcsim.loop.fault_mix import FaultMix, rate_keys

MOST_STAGES = 8  # of an outage, whose length is then nearly fixed
GROUPS = 24  # of batches, whose spread gives the sampling error

Move = tuple[str, str, str, float]  # from, to, the parameter or "" for a plain rate, and its factor


@dataclass
class Tally:
    """Of one cell. Flows are for each visit to full health."""

    flows: dict[str, float] = field(default_factory=lambda: defaultdict(float))  # by where they lead
    plays: int = 0
    largest: float = 0.0
    hours: float = 0.0
    squares: float = 0.0

    @property
    def flow(self) -> float:
        return sum(self.flows.values())

    def add(self, target: str, row: Row, share: float) -> None:
        self.flows[target] += share * row.flow
        self.plays, self.largest = self.plays + int(row.plays), max(self.largest, share * row.largest)
        self.hours, self.squares = self.hours + share * row.hours, self.squares + share * row.squares


class Counts:
    def __init__(
        self, mix: FaultMix, batches: Sequence[Mapping[str, Any]], kept: frozenset[str] | None
    ) -> None:
        self.spec, self.keys, self.kept = mix.scenario.mission, rate_keys(mix.scenario), kept
        self.parameters = {
            parameter_of(key): mix.scenario.random_faults.rates[key] for key in self.keys.values()
        }
        self.parameters |= {
            f"{name}_rate": getattr(self.spec, f"{name}_rate") for name in ("load_change", "overspeed")
        }
        self.parameters = {name: rate for name, rate in self.parameters.items() if rate}
        self.keys = {target: key for target, key in self.keys.items() if parameter_of(key) in self.parameters}
        self.cells: dict[Cell, Tally] = defaultdict(Tally)
        self.by_kind: dict[tuple[str, ...], Tally] = defaultdict(Tally)  # the faults in full health
        self.groups: list[dict[Cell, Tally]] = [defaultdict(Tally) for _ in batches[:GROUPS]]
        self.names: dict[str, Sequence[str]] = {HEALTHY: (HEALTHY,)}  # of a condition in each state
        total = sum(batch["size"] for batch in batches)
        for number, batch in enumerate(batches):
            names, share = batch["names"], batch["size"] / total
            states = [state_of(each, kept) for each in names]
            self.names |= zip(states, names, strict=True)
            for row in map(Row._make, batch["rows"]):
                state = states[row.source]
                cell = state, event_of(state, names[row.source], row.event, self.keys)
                tallies = [self.cells[cell], self.groups[number % GROUPS][cell]]
                for tally in tallies + ([self.by_kind[*cell, row.kind]] if row.kind else []):
                    tally.add(states[row.target], row, share)
        self.cells = dict(self.cells)

    @property
    def plays(self) -> int:
        return sum(tally.plays for tally in self.cells.values())

    def events(self, state: str) -> dict[str, tuple[str, float]]:
        """All that can happen in a state that is up, but for tests: each with its parameter and factor."""
        names = self.names[state]
        faults = Counter(
            (event_of(state, names, target, self.keys), key) for target, key in self.keys.items()
        )
        found = {event: (parameter_of(key), float(count)) for (event, key), count in faults.items()}
        for event, name in ((LOAD, "load_change_rate"), (RUNAWAY, "overspeed_rate")):
            found |= {event: (name, 1.0)} if name in self.parameters else {}
        units = [part.split()[0] for part in names[0].split(", ") if part.endswith((" out", "by test"))]
        repairs = Counter(
            event_of(state, names, f"{REPAIR} {unit}", {}) for unit in units if self.spec.repair_time
        )
        return found | {
            event: ("", count / (self.spec.repair_time or 0.0)) for event, count in repairs.items()
        }

    def rate(self, parameter: str, factor: float) -> float:
        return factor * self.parameters.get(parameter, 1.0)

    def chances(self, cell: Cell, without: Mapping[Cell, Tally] | None = None) -> dict[str, float]:
        """Where an event leads. The plays of a group that is left `without` count as average ones."""
        if cell not in self.cells:
            return {LEFT_OUT: 1.0}
        tally, dropped = self.cells[cell], (without or {}).get(cell, Tally())
        total, lost = tally.flow, dropped.flow
        return {
            target: max(flow - dropped.flows.get(target, 0.0) + lost * flow / total, 0.0) / total
            for target, flow in tally.flows.items()
        }

    def moves(self, without: Mapping[Cell, Tally] | None = None) -> Iterator[Move]:
        if self.spec.repair_time:  # the worst that was left out is an unsafe outage, with much to repair
            yield LEFT_OUT, HEALTHY, "", 1 / (2 * self.spec.repair_time + self.spec.restart_time)
        for state in self.names:
            if state.startswith(DOWN):
                yield from self._restarts(state, without) if self.spec.repair_time else ()
            elif state != LEFT_OUT:
                for event, (parameter, factor) in self.events(state).items():
                    for target, chance in self.chances((state, event), without).items():
                        yield from [(state, target, parameter, factor * chance)] * (target != state)

    def tested(self, without: Mapping[Cell, Tally] | None = None) -> Iterator[tuple[str, str, float]]:
        """A test that was never played is taken to find nothing."""
        for state, event in self.cells:
            for target, chance in self.chances((state, event), without).items() if event == TEST else ():
                yield from [(state, target, chance)] * (target != state)

    def _restarts(self, state: str, without: Mapping[Cell, Tally] | None) -> Iterator[Move]:
        """An outage goes through equal stages, which give its length the mean and about the spread."""
        if not (tally := self.cells.get((state, RESTART))):
            yield state, LEFT_OUT, "", 1 / ((self.spec.repair_time or 0.0) + self.spec.restart_time)
            return
        mean, dropped = tally.hours / tally.flow, (without or {}).get((state, RESTART), Tally())
        spread = max(tally.squares / tally.flow - mean**2, 1e-12 * mean**2)
        count = min(max(round(mean**2 / spread), 1), MOST_STAGES) if self.spec.restart_time else 1
        rate = count / max(mean + (mean * dropped.flow - dropped.hours) / tally.flow, mean / 100)
        stages = [state, *(f"{state}, stage {number}" for number in range(2, count + 1))]
        yield from ((one, other, "", rate) for one, other in pairwise(stages))
        yield from (
            (stages[-1], to, "", rate * chance)
            for to, chance in self.chances((state, RESTART), without).items()
            if to != stages[-1]
        )


def parameter_of(key: str) -> str:
    return "rate_" + key.replace(".", "_")

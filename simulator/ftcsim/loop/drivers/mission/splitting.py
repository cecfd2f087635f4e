"""Missions that branch, so that rare failures are seen. They know nothing of any chain.

While the system is up, copies that have just had a fault or a demand branch off, so often that each
condition sees about one. With copies at k - 1 times the real rate, each of them has 1/k of the weight, and
so has the mission itself after a real one. A copy ends when its trouble is over, and then the mission's
weight comes back. That is RESTART, and is unbiased for any k.

Each band of the mix has its own k. Otherwise a rare single point of failure, such as a common mode, could
outweigh all else and never be drawn.
"""

import math
import random
from collections import defaultdict
from collections.abc import Callable, Hashable, Mapping
from copy import copy
from dataclasses import dataclass
from typing import Generic, NamedTuple, Self, TypeVar

from ftcsim.loop.drivers.mission.agenda import Agenda
from ftcsim.loop.drivers.mission.history import History
from ftcsim.loop.drivers.mission.plain import Mission
from ftcsim.loop.service.events import Demand
from ftcsim.loop.service.system import SystemInService
from ftcsim.loop.state import FRAME

DEEPEST = 10

Key = TypeVar("Key", bound=Hashable)
Arrival = str | Demand  # the name of a band of faults, or a kind of demand
Factors = dict[Arrival, float]  # the k of each arrival that has copies


class Splitting(NamedTuple):
    """How deep the missions branch."""

    least_weight: float
    """Lighter copies would add little."""
    late_hours: float
    """The time at the end of a mission that gets more copies, for the unavailability at that end."""
    steps: float = 100.0
    """About the steps of one mission, with its copies."""


class Boost(NamedTuple):
    """One arrival that has made the mission lighter."""

    factor: float
    faults: float
    """It is over when no more than these are left."""


@dataclass
class Work:
    """What a mission and all its copies have done, unweighted."""

    faults: int = 0
    steps: int = 0


class Branching(Mission, Generic[Key]):
    """A mission with copies. Its result is `totals`: the weighted scores of them all."""

    def __init__(
        self,
        system: SystemInService,
        rng: random.Random,
        score: Callable[[History], Mapping[Key, float]],
        depth: Splitting,
    ) -> None:
        super().__init__(system, rng)
        self.score = score
        self.depth = depth
        self.late_from = self.loop.end - self.samples(depth.late_hours)
        self.totals: dict[Key, float] = defaultdict(float)
        self.work = Work()
        self.scored: Mapping[Key, float] = {}
        self.boosts: list[Boost] = []
        self.factors: Factors = {}
        self.born_with = 0  # boosts. A copy ends when it has fewer.
        self.looks_at = 0
        self.stride = FRAME

    @property
    def weight(self) -> float:
        """The share of a mission that this one stands for now."""
        return 1 / math.prod(boost.factor for boost in self.boosts)

    def start_clocks(self) -> None:
        super().start_clocks()
        if self.agenda.now < self.late_from:
            self.agenda.add(self.late_from - self.agenda.now, lambda: None)

    def step(self) -> bool:
        self.work.steps += 1
        # Only just after an event. Later, the next one would already be under way, drawn by the old factors.
        if self.loop.now <= self.agenda.now and not self._reconsider():
            return False
        return super().step()

    def any_fault(self) -> None:
        bands = self.system.mix.bands
        (name,) = self.rng.choices(list(bands), [band.rate for band in bands.values()])
        self._begin(name)

    def begin_demand(self, demand: Demand) -> None:
        self._begin(demand)

    def finish(self) -> History:
        if len(self.boosts) >= self.born_with:
            super().finish()
            self._add_scores()
        self.agenda.clear()
        return self.history

    def _begin(self, arrival: Arrival) -> None:
        if arrival in self.factors:
            self._add_scores()
            faults = math.inf if isinstance(arrival, Demand) else len(self.system.condition.faults)
            self.boosts.append(Boost(self.factors[arrival], faults))
        if isinstance(arrival, Demand):
            super().begin_demand(arrival)
        else:
            self.work.faults += 1
            self.strike(self.system.mix.bands[arrival].draw(self.rng))

    def _reconsider(self) -> bool:
        """Drop the boosts that are over, and renew the factors. Return False where this copy ends."""
        is_up = self.system.is_up
        if is_up and self.loop.is_quiet:
            self.system.forget_masked()
            self.stride = FRAME
            while self._is_boost_over():
                self._add_scores()
                self.boosts.pop()
                if len(self.boosts) < self.born_with:
                    return False
        elif is_up and self.looks_at <= self.agenda.now:  # coming to rest is no event, so look now and then
            self.stride *= 4
            self.looks_at = self.agenda.now + self.stride
            self.agenda.add(self.stride, lambda: None)
        factors = self._factors() if is_up else {}
        if factors != self.factors:
            self.factors = factors
            for arrival in factors:
                self._expect_copy(arrival, factors)
        return True

    def _is_boost_over(self) -> bool:
        if not self.boosts or self.system.has_demand:
            return False
        return len(self.system.condition.faults) <= self.boosts[-1].faults

    def _add_scores(self) -> None:
        """Add what has been scored since the weight last changed."""
        scores, weight = self.score(self.history), self.weight
        for key in {**self.scored, **scores}:
            self.totals[key] += weight * (scores.get(key, 0.0) - self.scored.get(key, 0.0))
        self.scored = scores

    def _rate(self, arrival: Arrival) -> float:
        return arrival.rate if isinstance(arrival, Demand) else self.system.mix.bands[arrival].rate

    def _rate_of_leaving(self) -> float:
        """Return about the rate at which the present condition ends, by maintenance or with the mission."""
        condition = self.system.condition
        rate = self.loop.samples_per_hour / self.loop.end + self.plan.repair_rate(condition.under_repair)
        unknown = condition.faulty - condition.under_repair
        for test in self.plan.tests:
            if unknown & test.slots:
                rate += 2 / test.interval_h
        if self.late_from <= self.agenda.now < self.loop.end:
            rate += 1 / self.depth.late_hours
        return rate

    def _factors(self) -> Factors:
        system, leaving = self.system, self._rate_of_leaving()
        bands = system.mix.bands
        wanted: dict[Arrival, float] = {
            name: leaving * max(band.rate / system.mix.total, 0.5 / len(bands))
            for name, band in bands.items()
        }
        if not system.has_demand:
            for demand in reversed(self.plan.demands):
                if system.traceless_length(demand) == math.inf:
                    wanted[demand] = leaving / 2
        most = self.weight / self.depth.least_weight if len(self.boosts) < DEEPEST else 1.0
        factors = {arrival: min(rate / self._rate(arrival), most) for arrival, rate in wanted.items()}
        return {arrival: factor for arrival, factor in factors.items() if factor > 1}

    def _expect_copy(self, arrival: Arrival, factors: Factors) -> None:
        wait = self.wait(self._rate(arrival) * (factors[arrival] - 1))
        self.agenda.add(wait, self._branch, arrival, factors)

    def _branch(self, arrival: Arrival, factors: Factors) -> None:
        if factors is not self.factors:  # the condition has changed since this copy was drawn
            return
        self._expect_copy(arrival, factors)
        snapshot, branch = self.system.snapshot(), self._copy()
        branch._begin(arrival)
        branch.factors = {}
        while branch.step():
            pass
        branch.finish()
        self.system.restore(snapshot)

    def _copy(self) -> Self:
        """Every random clock is exponential, so the copy can draw its own."""
        other = copy(self)
        other.agenda = Agenda(self.agenda.now)
        other.history = self.history.for_a_copy()
        other.scored = self.score(other.history)
        other.boosts = self.boosts.copy()
        other.born_with = len(self.boosts) + 1
        other.looks_at = 0
        other.stride = FRAME
        other.start_clocks()
        for demand, ends in self.system.demands.items():
            for end in ends:
                other.agenda.add(end - other.agenda.now, other.end_demand, demand, len(other.history.outages))
        other.plan_repairs(sorted(self.system.condition.under_repair))
        return other

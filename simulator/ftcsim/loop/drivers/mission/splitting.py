"""Missions that branch, so that rare failures are seen. They know nothing of any chain.

While the system is up, copies that have just had a fault or a demand branch off, so often that each
condition sees about one. With copies at k - 1 times the real rate, each of them has 1/k of the weight, and
so has the mission itself after a real one. A copy ends when its trouble is over, and then the mission's
weight comes back. That is RESTART, and is unbiased for any k.

Each band of the mix has its own k. Otherwise a rare single point of failure, such as a common mode, could
outweigh all else and never be drawn.

An arrival that is harmless alone may not be so during a demand, and that is far rarer still. So each demand
opens a *window*, for as long as it disturbs the loop, in which k is higher by so much that the windows of
one condition see about one copy too.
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
FAULTS_IN_WINDOWS = 0.25  # the copies with a fault during a demand, for each with a fault at any time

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


@dataclass(frozen=True, eq=False)
class Window:
    """The time for which one demand disturbs the loop."""

    until: int
    extras: Factors
    """What it adds to the k of each arrival."""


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
        self.windows: list[Window] = []
        self.to_next_copy = rng.expovariate(1.0)  # in a window, as the copies that are expected until then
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
        is_just_after = self.loop.now <= self.agenda.now or not self.system.is_up
        if is_just_after and not self._reconsider():
            return False
        return super().step()

    def any_fault(self) -> None:
        bands = self.system.mix.bands
        (name,) = self.rng.choices(list(bands), [band.rate for band in bands.values()])
        self._begin(name, self._factor(name))

    def begin_demand(self, demand: Demand) -> None:
        self._begin(demand, self._factor(demand))

    def most_to_pass_over(self, demand: Demand) -> float:
        if demand in self.factors:  # so a real one changes the weight
            return 0
        copies = self._copies_in_window(demand, self._extras(demand))
        return self.to_next_copy // copies if copies else math.inf

    def note_passed_over(self, demand: Demand, count: int) -> None:
        self.to_next_copy -= count * self._copies_in_window(demand, self._extras(demand))

    def go_down(self) -> None:
        self.windows = []
        super().go_down()

    def finish(self) -> History:
        if len(self.boosts) >= self.born_with:
            super().finish()
            self._add_scores()
        self.agenda.clear()
        return self.history

    def _factor(self, arrival: Arrival) -> float:
        """Return the k of an arrival now."""
        self.windows = [window for window in self.windows if window.until > self.agenda.now]
        return self.factors.get(arrival, 1.0) + sum(
            window.extras.get(arrival, 0.0) for window in self.windows
        )

    def _begin(self, arrival: Arrival, factor: float) -> None:
        if factor > 1:
            self._add_scores()
            faults = math.inf if isinstance(arrival, Demand) else len(self.system.condition.faults)
            self.boosts.append(Boost(factor, faults))
        if isinstance(arrival, Demand):
            if self.catch_up():
                self._open_window(arrival)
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
        for test in self.plan.tests:
            if condition.found_by(test) - condition.under_repair:
                rate += 2 / test.interval_h
        if self.late_from <= self.agenda.now < self.loop.end:
            rate += 1 / self.depth.late_hours
        return rate

    def _wanted_faults(self, leaving: float) -> dict[Arrival, float]:
        """Return the rate at which each band of faults should come, with its copies."""
        mix = self.system.mix
        least_share = 0.5 / max(len(mix.bands), 1)
        return {name: leaving * max(band.rate / mix.total, least_share) for name, band in mix.bands.items()}

    def _factors(self) -> Factors:
        """Return the k of each arrival in the present condition, outside any window."""
        leaving = self._rate_of_leaving()
        wanted = self._wanted_faults(leaving)
        for demand in self.plan.demands:
            if leaving / 2 > demand.rate and self._is_worth_copies(demand):
                wanted[demand] = leaving / 2
        return self._limited(wanted)

    def _is_worth_copies(self, demand: Demand) -> bool:
        """A demand that leaves no trace is still worth its window, if another kind could come in it."""
        if self.system.has_demand:
            return False
        return len(self.plan.demands) > 1 or not self.system.ignores(demand)

    def _limited(self, wanted: dict[Arrival, float]) -> Factors:
        """Return the k above 1 that bring the arrivals to these rates, as far as the depth allows."""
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
        self._play_copy(arrival)

    def _extras(self, demand: Demand) -> Factors:
        """Return what the window of a demand that came now would add to the k of each arrival."""
        system, leaving = self.system, self._rate_of_leaving()
        wanted = {name: FAULTS_IN_WINDOWS * rate for name, rate in self._wanted_faults(leaving).items()}
        wanted |= dict.fromkeys(self.plan.demands, leaving / 2)
        # The demand's own copies have windows too.
        share_of_time = min(system.chance_of_meeting(demand) * self.factors.get(demand, 1.0), 1.0)
        factors = self._limited({arrival: rate / share_of_time for arrival, rate in wanted.items()})
        if demand in factors and system.may_overlap(demand):
            del factors[demand]
        return {arrival: factor - 1 for arrival, factor in factors.items()}

    def _copies_in_window(self, demand: Demand, extras: Factors) -> float:
        """Return how many copies are expected in one window."""
        hours = self.system.windows[demand] / self.loop.samples_per_hour
        return hours * sum(self._rate(arrival) * extra for arrival, extra in extras.items())

    def _open_window(self, demand: Demand) -> None:
        """Put the copies of a demand's window on the agenda. Their clock runs only within windows."""
        extras = self._extras(demand)
        if not extras:
            return
        length = self.system.windows[demand]
        window = Window(self.agenda.now + length, extras)
        self.windows.append(window)
        copies = self._copies_in_window(demand, extras)
        rates = [self._rate(arrival) * extra for arrival, extra in extras.items()]
        while self.to_next_copy < copies:
            (arrival,) = self.rng.choices(list(extras), rates)
            self.agenda.add(int(length * self.to_next_copy / copies), self._branch_in_window, arrival, window)
            self.to_next_copy += self.rng.expovariate(1.0)
        self.to_next_copy -= copies

    def _branch_in_window(self, arrival: Arrival, window: Window) -> None:
        if window in self.windows:  # or else an outage has closed it
            self._play_copy(arrival)

    def _play_copy(self, arrival: Arrival) -> None:
        factor = self._factor(arrival)
        snapshot, branch = self.system.snapshot(), self._copy()
        branch._begin(arrival, factor)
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
        other.windows = []
        other.to_next_copy = self.rng.expovariate(1.0)
        other.looks_at = 0
        other.stride = FRAME
        other.start_clocks()
        for demand, ends in self.system.demands.items():
            for end in ends:
                other.agenda.add(
                    end - other.agenda.now, other.end_demand, demand, other.history.interruptions
                )
        other.plan_repairs(sorted(self.system.condition.under_repair))
        return other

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
from collections import Counter, defaultdict
from collections.abc import Callable, Mapping
from copy import copy
from typing import NamedTuple, Self

from ftcsim.loop.drivers.mission.agenda import Agenda
from ftcsim.loop.drivers.mission.plain import History, Mission
from ftcsim.loop.service.running_loop import SystemInService
from ftcsim.loop.state import FRAME

DEEPEST = 10

Scores = Callable[[History], Mapping[str, float]]


class Splitting(NamedTuple):
    least_weight: float  # lighter copies would add little
    late_hours: float  # at the end of a mission, which get more copies
    steps: float = 100.0  # in one mission, with its copies


class Boost(NamedTuple):
    factor: float
    troubles: float  # it is over when no more than these are left


class Branching(Mission):
    def __init__(self, system: SystemInService, rng: random.Random, score: Scores, depth: Splitting) -> None:
        super().__init__(system, rng)
        self.score, self.least_weight, self.late_hours = score, depth.least_weight, depth.late_hours
        self.late_from = system.end - math.ceil(self.late_hours * system.samples_per_hour)
        self.totals: dict[str, float] = defaultdict(float)  # of this mission and all its copies
        self.counts: Counter[str] = Counter()  # of faults and of steps, unweighted
        self.scored: Mapping[str, float] = {}
        self.boosts: list[Boost] = []
        self.factors: dict[str, float] = {}
        self.born_with, self.looks_at, self.stride = 0, 0, FRAME

    @property
    def weight(self) -> float:
        return 1 / math.prod(boost.factor for boost in self.boosts)

    def start_clocks(self) -> None:
        super().start_clocks()
        if self.agenda.now < self.late_from:
            self.agenda.add(self.late_from - self.agenda.now, lambda: None)

    def step(self) -> bool:
        self.counts["steps"] += 1
        # Only just after an event. Later, the next one would already be under way, drawn by the old factors.
        if self.system.now <= self.agenda.now and not self._reconsider():
            return False
        return super().step()

    def _reconsider(self) -> bool:
        """False where this copy's trouble is over."""
        is_up = self.down_since is None
        if is_up and self.system.is_quiet:
            self.condition.forget_masked()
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
        if (factors := self._factors() if is_up else {}) != self.factors:
            self.factors = factors
            for what in factors:
                self._expect_copy(what, factors)
        return True

    def begin(self, what: str) -> None:
        bands = self.system.mix.bands
        if what == "fault":
            (what,) = self.rng.choices(list(bands), [band.rate for band in bands.values()])
        if what in self.factors:
            self._add_scores()
            troubles = len(self.condition.troubles) if what in bands else math.inf
            self.boosts.append(Boost(self.factors[what], troubles))
        if band := bands.get(what):
            self.counts["fault"] += 1
            self.fault(band.draw(self.rng))
        else:
            super().begin(what)

    def finish(self) -> History:
        if len(self.boosts) >= self.born_with:
            super().finish()
            self._add_scores()
        self.agenda.clear()
        return self.history

    def _is_boost_over(self) -> bool:
        is_calm = not any(self.demands.values())
        return is_calm and bool(self.boosts) and len(self.condition.troubles) <= self.boosts[-1].troubles

    def _add_scores(self) -> None:
        scores, weight = self.score(self.history), self.weight
        for name in sorted({*scores, *self.scored}):
            self.totals[name] += weight * (scores.get(name, 0.0) - self.scored.get(name, 0.0))
        self.scored = scores

    def _rate(self, what: str) -> float:
        if band := self.system.mix.bands.get(what):
            return band.rate
        return self.spec.load_change_rate if what == "load" else self.spec.overspeed_rate

    def _factors(self) -> dict[str, float]:
        spec, condition = self.spec, self.condition
        leaving = self.system.samples_per_hour / self.system.end  # the rate at which this condition ends
        leaving += len(condition.under_repair) / (spec.repair_time or math.inf)
        leaving += 2 * bool(condition.troubled - condition.under_repair) / (spec.proof_test or math.inf)
        leaving += 1 / self.late_hours if self.late_from <= self.agenda.now < self.system.end else 0.0
        bands, total = self.system.mix.bands, self.system.mix.total
        wanted = {name: leaving * max(band.rate / total, 0.5 / len(bands)) for name, band in bands.items()}
        if not any(self.demands.values()):
            wanted["runaway"] = leaving / 2
            wanted["load"] = leaving / 2 * (condition.load_change_lasts() == math.inf)
        most = self.weight / self.least_weight if len(self.boosts) < DEEPEST else 1.0
        factors = {what: min(rate / (self._rate(what) or math.inf), most) for what, rate in wanted.items()}
        return {what: factor for what, factor in factors.items() if factor > 1}

    def _expect_copy(self, what: str, factors: dict[str, float]) -> None:
        self.agenda.add(self.wait(self._rate(what) * (factors[what] - 1)), self._branch, what, factors)

    def _branch(self, what: str, factors: dict[str, float]) -> None:
        if factors is self.factors:  # or else the condition has changed since it was drawn
            self._expect_copy(what, factors)
            snapshot, branch = self.system.snapshot(), self._copy()
            branch.begin(what)
            branch.factors = {}
            while branch.step():
                pass
            branch.finish()
            self.system.restore(snapshot)

    def _copy(self) -> Self:
        """Every random clock is exponential, so the copy can draw its own."""
        other, history = copy(self), copy(self.history)
        history.outages, history.outcomes = history.outages.copy(), history.outcomes.copy()
        history.troubles, history.log = history.troubles[-1:], []
        other.agenda, other.history, other.condition = Agenda(self.agenda.now), history, self.condition.copy()
        other.demands = {key: ends.copy() for key, ends in self.demands.items()}
        other.boosts, other.born_with = self.boosts.copy(), len(self.boosts) + 1
        other.scored, other.looks_at, other.stride = self.score(history), 0, FRAME
        other.start_clocks()
        for key, ends in other.demands.items():
            for end in ends:
                other.agenda.add(end - other.agenda.now, other.end_demand, key, len(history.outcomes))
        other.condition.under_repair = set()
        other.send_for_repair(self.condition.under_repair)
        return other

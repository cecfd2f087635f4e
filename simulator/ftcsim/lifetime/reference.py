"""The readable engine: one lifetime of SimPy processes, and what it scores.

SimPy is stepped one event at a time. Once the events of an instant are all done, the system is judged, and
the hours until the next event are scored.
"""

import math
import random
from dataclasses import dataclass, replace
from enum import Enum, auto
from itertools import count
from typing import NamedTuple

import numpy as np
import simpy

from ftcsim.lifetime.horizon import AT_ANY_TIME, Horizon, Score
from ftcsim.lifetime.processes import News, Process, RunningChain, RunningGroup
from ftcsim.lifetime.tally import CurveTally, LifetimeTally
from ftcsim.spec.measures import CURVE_POINTS, CURVES
from ftcsim.spec.model.model import SAME_TIME, Model
from ftcsim.spec.model.structure import holds
from ftcsim.stats.streams import python_stream


class Ending(Enum):
    """How a trial ended."""

    DONE = auto()  # as its horizon says
    ENDLESS = auto()  # nothing more can happen, so it never would
    CAPPED = auto()  # it was given up at the limit of events


class TimeDown(NamedTuple):
    """A time between two events for which the system was down."""

    begin: float
    end: float


class Lifetime:
    """One trial. After `run`, it has its `scores`, its `times_down` and its count of `events`."""

    def __init__(self, model: Model, horizon: Horizon, rng: random.Random) -> None:
        self.scores = [0.0] * len(Score)
        self.times_down: list[TimeDown] = []
        self.events = 0
        self._model = model
        self._horizon = horizon
        self._rng = rng
        self._env = simpy.Environment()
        self._groups = [RunningGroup(self._env, group, rng) for group in model.groups]
        self._chains = [RunningChain(self._env, chain, rng) for chain in model.chains]
        self._blocks: list[RunningGroup | RunningChain] = [*self._groups, *self._chains]
        self._never_failed = list(self._blocks)
        self._is_down = False
        self._is_tripped = False
        self._period_began = 0.0
        if horizon.has_periods:
            self._env.process(self._periods())

    def run(self) -> Ending:
        """Play the life until it ends, and return how it did."""
        env = self._env
        horizon = self._horizon
        while self.events < horizon.most_events:
            is_last = env.peek() >= horizon.end * (1 - SAME_TIME)
            until = horizon.end if is_last else env.peek()
            if is_last or until > env.now * (1 + SAME_TIME):  # a state that lasts no time does not count
                self._judge()
                if (horizon.stops_when_down and self._is_down) or self._is_renewed():
                    return Ending.DONE
                if until == math.inf:
                    return Ending.ENDLESS
                self._score_hours(until)
            if is_last:
                if self._is_down:
                    self.scores[Score.DOWN_AT_END] = 1.0
                return Ending.DONE
            env.step()
            self.events += 1
        return Ending.CAPPED

    def curves(self) -> list[list[bool]]:
        """Return for each of `CURVES` whether the life counts toward it, at each of the curve's times."""
        times = [self._horizon.end * (point + 1 - 1e-9) / CURVE_POINTS for point in range(CURVE_POINTS)]
        first_failure = self.times_down[0].begin if self.times_down else math.inf
        curves = {
            "unreliability": [first_failure < time for time in times],
            "unavailability": [any(begin < time <= end for begin, end in self.times_down) for time in times],
        }
        return [curves[name] for name in CURVES]

    def _periods(self) -> Process:
        """Mark the start of each period, when the system may be renewed."""
        for number in count(1):
            yield self._env.timeout(number * self._horizon.renewal - self._env.now)
            self._period_began = self._env.now

    def _score_hours(self, until: float) -> None:
        now = self._env.now
        hours = max(until - max(now, self._horizon.begin), 0.0)
        self.scores[Score.HOURS] += hours
        if self._is_down or self._is_tripped:
            self.scores[Score.HOURS_IDLE] += hours
        if self._is_tripped:
            self.scores[Score.HOURS_TRIPPED] += hours
        if self._is_down:
            self.scores[Score.HOURS_DOWN] += hours
            self.times_down.append(TimeDown(now, until))

    def _judge(self) -> None:
        """Work out the system's status once an instant's events are all done, and score what has changed."""
        flags: dict[str, bool] = {}
        news: set[News] = set()
        for block in self._blocks:
            flags |= block.flags()
            news |= block.news
        was_down = self._is_down
        self._is_down = not holds(self._model.up, flags)
        if any(self._rng.random() < harm for harm in self._harms(flags, news)):
            self.scores[Score.UNSAFE] = 1.0

        fails = self._is_down and not was_down
        if fails:
            self.scores[Score.FAILED] = 1.0
        if self._env.now > 0:  # how the system starts is no change
            if fails:
                self.scores[Score.FAILURES] += 1
            if fails and News.OUTAGE not in news:
                self.scores[Score.DANGEROUS] += 1
            if not self._is_tripped and News.TRIP in news:
                self.scores[Score.TRIPS] += 1
        self._is_tripped = any(group.is_tripped() for group in self._groups)
        for block in self._blocks:
            block.news.clear()

    def _harms(self, flags: dict[str, bool], news: set[News]) -> list[float]:
        """Return, for each thing that may be unsafe at this instant, the chance that it is."""
        harms = [1.0 for chain in self._chains if chain.is_unsafe()]
        if self._model.safety_of == "blocks":  # each block's own first failure counts
            harms += [1 - block.spec.fail_safe for block in self._never_failed if not flags[block.spec.name]]
            self._never_failed = [block for block in self._never_failed if flags[block.spec.name]]
        elif self._is_down and self.scores[Score.FAILED] == 0:
            harms.append(self._harm_of_first_failure(news))
        return harms

    def _harm_of_first_failure(self, news: set[News]) -> float:
        """Return the chance that the system's failure is unsafe. The least safe of its causes is blamed."""
        if self._env.now == 0:
            return self._model.harm_at_start
        harms = [1 - block.spec.fail_safe for block in self._blocks if News.CHANGE in block.news]
        if News.TEST in news:
            harms.append(self._model.harm_at_tests)
        return max(harms)

    def _is_renewed(self) -> bool:
        """Return whether the life is back where it started, at a time when that ends the trial."""
        now = self._env.now
        if now == 0:
            return False
        if self._horizon.renewal != AT_ANY_TIME and now > self._period_began * (1 + SAME_TIME):
            return False
        return all(block.is_as_new() for block in self._blocks)


@dataclass(frozen=True)
class SimPyJob:
    """Trials of a model in the SimPy engine, as a job for a `Runner`."""

    model: Model
    horizon: Horizon
    key: int
    """Selects the stream of random numbers."""
    with_curves: bool
    chunk_size: int = 1
    needs_gil: bool = True

    def empty(self) -> LifetimeTally:
        """Return the tally of no trials."""
        return LifetimeTally()

    def __call__(self, first: int, trials: int) -> LifetimeTally:
        """Run so many trials, from the one numbered `first`. Stop after any that does not end."""
        scores = []
        endings = []
        events = 0
        curves = np.zeros((len(CURVES), CURVE_POINTS))
        for trial in range(first, first + trials):
            lifetime = Lifetime(self.model, self.horizon, python_stream(self.key, trial))
            ending = lifetime.run()
            endings.append(ending)
            scores.append(lifetime.scores)
            events += lifetime.events
            if self.with_curves and lifetime.times_down:
                curves += lifetime.curves()
            if ending is not Ending.DONE:
                break
        return replace(
            LifetimeTally.of_scores(scores),
            events=events,
            endless=endings.count(Ending.ENDLESS),
            capped=endings.count(Ending.CAPPED),
            # Each trial scores 0 or 1 at each point, so its square is the same.
            curves=[
                CurveTally(sums=counts.tolist(), squares=counts.tolist(), largest=counts.clip(max=1).tolist())
                for counts in curves
            ],
        )

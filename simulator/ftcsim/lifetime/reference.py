"""The readable engine: one lifetime of SimPy processes, and what it scores."""

import math
import random
from dataclasses import dataclass, replace
from itertools import count

import numpy as np
import simpy

from ftcsim.lifetime.horizon import Horizon, Score
from ftcsim.lifetime.processes import Process, RunningChain, RunningGroup
from ftcsim.lifetime.tally import CurveTally, LifetimeTally
from ftcsim.spec.measures import CURVE_POINTS
from ftcsim.spec.model.model import SAME_TIME, Model
from ftcsim.spec.model.structure import holds
from ftcsim.stats.streams import python_stream


class Lifetime:
    def __init__(self, model: Model, horizon: Horizon, rng: random.Random) -> None:
        self.model, self.horizon, self.rng = model, horizon, rng
        self.env = simpy.Environment()
        self.blocks: list[RunningGroup | RunningChain] = [
            RunningGroup(self.env, each, rng) for each in model.groups
        ]
        self.blocks += [RunningChain(self.env, each, rng) for each in model.chains]
        self.never_failed = list(self.blocks)
        self.is_down = self.is_tripped = False
        self.scores = [0.0] * len(Score)
        self.outages: list[tuple[float, float]] = []
        self.events = 0
        self.period_began = 0.0
        if 0 < horizon.renewal < math.inf:
            self.env.process(self.periods())

    def periods(self) -> Process:
        for number in count(1):
            yield self.env.timeout(number * self.horizon.renewal - self.env.now)
            self.period_began = self.env.now

    def run(self) -> str:
        """How the trial ended: done, endless or capped."""
        horizon = self.horizon
        while self.events < horizon.most_events:
            now, is_last = self.env.now, self.env.peek() >= horizon.end * (1 - SAME_TIME)
            until = horizon.end if is_last else self.env.peek()
            if until > now * (1 + SAME_TIME) or is_last:  # a state that lasts no time does not count
                self.judge()
                if (horizon.stops_when_down and self.is_down) or self.is_renewed():
                    return "done"
                if until == math.inf:
                    return "endless"
                hours = max(until - max(now, horizon.begin), 0.0)
                self.scores[Score.HOURS] += hours
                self.scores[Score.HOURS_TRIPPED] += hours * self.is_tripped
                self.scores[Score.HOURS_IDLE] += hours * (self.is_down or self.is_tripped)
                if self.is_down:
                    self.scores[Score.HOURS_DOWN] += hours
                    self.outages.append((now, until))
            if is_last:
                self.scores[Score.DOWN_AT_END] = self.is_down
                return "done"
            self.env.step()
            self.events += 1
        return "capped"

    def judge(self) -> None:
        flags = {name: flag for block in self.blocks for name, flag in block.flags().items()}
        was_down, self.is_down = self.is_down, not holds(self.model.up, flags)
        news = {each for block in self.blocks for each in block.news}
        if any(self.rng.random() < harm for harm in self.harms(flags, news)):
            self.scores[Score.UNSAFE] = 1.0
        if self.is_down and not was_down:
            self.scores[Score.FAILED] = 1.0
            self.scores[Score.FAILURES] += self.env.now > 0
            self.scores[Score.DANGEROUS] += self.env.now > 0 and "outage" not in news
        self.scores[Score.TRIPS] += self.env.now > 0 and "trip" in news and not self.is_tripped
        self.is_tripped = any(isinstance(block, RunningGroup) and block.is_tripped() for block in self.blocks)
        for block in self.blocks:
            block.news.clear()

    def harms(self, flags: dict[str, bool], news: set[str]) -> list[float]:
        """For each thing that may be unsafe at this instant, the chance that it is."""
        chains = (block for block in self.blocks if isinstance(block, RunningChain))
        harms = [1.0 for chain in chains if chain.state in chain.spec.unsafe]
        if self.model.safety_of == "blocks":
            harms += [1 - block.spec.fail_safe for block in self.never_failed if not flags[block.spec.name]]
            self.never_failed = [block for block in self.never_failed if flags[block.spec.name]]
        elif self.is_down and not self.scores[Score.FAILED]:
            causes = [1 - block.spec.fail_safe for block in self.blocks if "change" in block.news]
            causes += [self.model.harm_at_tests] * ("test" in news)
            harms.append(max(causes) if self.env.now > 0 else self.model.harm_at_start)
        return harms

    def is_renewed(self) -> bool:
        now = self.env.now
        may_renew = now > 0 and (self.horizon.renewal == 0 or now <= self.period_began * (1 + SAME_TIME))
        return may_renew and all(block.is_as_new() for block in self.blocks)

    def curves(self) -> list[list[bool]]:
        times = [self.horizon.end * (point + 1 - 1e-9) / CURVE_POINTS for point in range(CURVE_POINTS)]
        return [
            [bool(self.outages) and self.outages[0][0] < time for time in times],
            [any(begin < time <= end for begin, end in self.outages) for time in times],
        ]


@dataclass(frozen=True)
class SimPyJob:
    model: Model
    horizon: Horizon
    key: int
    with_curves: bool
    chunk_size: int = 1
    needs_gil: bool = True

    def empty(self) -> LifetimeTally:
        """Return the tally of no trials."""
        return LifetimeTally()

    def __call__(self, first: int, trials: int) -> LifetimeTally:
        rows, endings, events = [], [], 0
        curves = np.zeros((2, CURVE_POINTS))
        for trial in range(first, first + trials):
            lifetime = Lifetime(self.model, self.horizon, python_stream(self.key, trial))
            endings.append(lifetime.run())
            rows.append(lifetime.scores)
            events += lifetime.events
            if self.with_curves and lifetime.outages:
                curves += lifetime.curves()
            if endings[-1] != "done":
                break
        return replace(
            LifetimeTally.of_scores(rows),
            events=events,
            endless=endings.count("endless"),
            capped=endings.count("capped"),
            # Each trial scores 0 or 1 at each point, so its square is the same.
            curves=[
                CurveTally(sums=counts.tolist(), squares=counts.tolist(), largest=counts.clip(max=1).tolist())
                for counts in curves
            ],
        )

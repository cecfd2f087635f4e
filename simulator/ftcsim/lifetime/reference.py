"""The readable engine: each unit, shock, repair and proof test is a SimPy process."""

import math
import random
from collections.abc import Generator, Iterator, Sequence
from dataclasses import dataclass
from itertools import count
from typing import Any

import numpy as np
import simpy

from ftcsim.compute.runner import Tally
from ftcsim.compute.streams import python_stream
from ftcsim.lifetime.horizon import Horizon, Score
from ftcsim.lifetime.statistics import tally_of
from ftcsim.spec.measures import CURVE_POINTS
from ftcsim.spec.model import SAME_TIME, Chain, Group, Law, Model, Rates, Unit
from ftcsim.spec.structure import holds

Process = Generator[simpy.Event, Any, None]


def draw_time(law: Law, rng: random.Random) -> float:
    """With a mean of 1."""
    if law.name == "weibull":
        return rng.weibullvariate(1 / math.gamma(1 + 1 / law.shape), law.shape)
    if law.name == "lognormal":
        return rng.lognormvariate(-(law.shape**2) / 2, law.shape)
    return 1.0 if law.name == "fixed" else rng.expovariate(1.0)


def calendar(env: simpy.Environment, schedules: Sequence[tuple[float, float, Any]]) -> Iterator[simpy.Event]:
    """From (first, interval, item): a timeout to each instant, whose value is the items then due."""
    done = [0] * len(schedules)
    while True:
        times = [first + made * interval for (first, interval, _), made in zip(schedules, done, strict=True)]
        due = [at for at, time in enumerate(times) if time <= min(times) * (1 + SAME_TIME)]
        for at in due:
            done[at] += 1
        yield env.timeout(max(min(times) - env.now, 0.0), [schedules[at][2] for at in due])


@dataclass(eq=False)
class RunningUnit:
    spec: Unit
    in_service: bool
    condition: str = "healthy"  # or latent, hidden (beyond any proof test) or detected
    life: simpy.Process | None = None


class RunningGroup:
    def __init__(self, env: simpy.Environment, spec: Group, rng: random.Random) -> None:
        self.env, self.spec, self.rng = env, spec, rng
        self.has_changed = False  # by a failure or a repair, since the system was last judged
        self.was_tested = False
        self.places = spec.need if spec.has_spares else len(spec.units)
        self.units = [RunningUnit(unit, at < self.places) for at, unit in enumerate(spec.units)]
        self.names = spec.unit_names()
        self.crews = simpy.Resource(env, spec.crews)
        for unit in self.units:
            unit.life = env.process(self.live(unit))
        if spec.common_rates.total:
            env.process(self.shocks())
        for first in dict.fromkeys(unit.first_test for unit in spec.units):
            if first is not None and spec.proof_test:
                env.process(self.proof_tests(first, spec.proof_test))

    def flags(self) -> dict[str, bool]:
        working = sum(unit.in_service and unit.condition == "healthy" for unit in self.units)
        bypassed = min(self.spec.bypass, sum(unit.condition == "detected" for unit in self.units))
        healthy = {
            name: unit.condition == "healthy" for name, unit in zip(self.names, self.units, strict=True)
        }
        return {self.spec.name: working >= self.spec.need - bypassed, **healthy}

    def is_as_new(self) -> bool:
        return all(
            unit.condition == "healthy" and unit.in_service == (at < self.places)
            for at, unit in enumerate(self.units)
        )

    def live(self, unit: RunningUnit) -> Process:
        """A life is used up at the rate of the place that the unit is in."""
        left = draw_time(self.spec.life, self.rng)
        while unit.life is self.env.active_process:
            rates, since = self.spec.own_rates(unit.spec, unit.in_service), self.env.now
            try:
                yield self.env.timeout(left / rates.total) if rates.total else self.env.event()
            except simpy.Interrupt:  # called into service
                left = max(left - rates.total * (self.env.now - since), 0.0)
            else:
                if unit.life is self.env.active_process:  # no shock came first
                    self.fail([unit], rates)

    def shocks(self) -> Process:
        while True:
            yield self.env.timeout(self.rng.expovariate(self.spec.common_rates.total))
            self.fail([unit for unit in self.units if unit.condition == "healthy"], self.spec.common_rates)

    def proof_tests(self, first: float, interval: float) -> Process:
        for done in count():
            yield self.env.timeout(max(first + done * interval - self.env.now, 0.0))
            self.was_tested = True
            self.detect(
                [unit for unit in self.units if unit.condition == "latent" and unit.spec.first_test == first]
            )

    def repair(self, unit: RunningUnit, mean: float) -> Process:
        with self.crews.request() as crew:
            yield crew
            yield self.env.timeout(mean * draw_time(self.spec.repair, self.rng))
        self.has_changed = True
        self.renew(unit)
        self.fill_places()

    def fail(self, units: list[RunningUnit], rates: Rates) -> None:
        self.has_changed = True
        is_detected = self.rng.random() * rates.total < rates.detected
        is_testable = self.rng.random() < self.spec.test_coverage
        for unit in units:
            unit.condition, unit.life = "latent" if is_testable else "hidden", None
        if is_detected:
            self.detect(units)

    def detect(self, units: list[RunningUnit]) -> None:
        for unit in units:
            unit.condition, unit.in_service = "detected", False
        self.fill_places()
        for unit in units:
            if unit.spec.repair_time == 0:
                self.renew(unit)
            elif unit.spec.repair_time is not None:
                self.env.process(self.repair(unit, unit.spec.repair_time))
        self.fill_places()

    def renew(self, unit: RunningUnit) -> None:
        unit.condition, unit.life = "healthy", self.env.process(self.live(unit))

    def fill_places(self) -> None:
        spares = [unit for unit in self.units if not unit.in_service and unit.condition != "detected"]
        for unit in spares[: self.places - sum(unit.in_service for unit in self.units)]:
            unit.in_service = True
            if unit.life:
                unit.life.interrupt()


class RunningChain:
    def __init__(self, env: simpy.Environment, spec: Chain, rng: random.Random) -> None:
        self.env, self.spec, self.rng, self.state = env, spec, rng, spec.states[0]
        self.has_changed = self.was_tested = False
        self.mover = env.process(self.move())
        if spec.tests:
            env.process(self.tests())

    def flags(self) -> dict[str, bool]:
        return {self.spec.name: self.state not in self.spec.down}

    def is_as_new(self) -> bool:
        return self.state == self.spec.states[0]

    def move(self) -> Process:
        """The arrows out of a state race, and the first to fire is taken."""
        while race := [
            (self.rng.expovariate(rate), to) for old, to, rate in self.spec.transitions if old == self.state
        ]:
            wait, target = min(race)
            yield self.env.timeout(wait)
            if self.mover is not self.env.active_process:  # a test came first
                return
            self.state, self.has_changed = target, True

    def tests(self) -> Process:
        for due in calendar(self.env, [(test.interval, test.interval, test) for test in self.spec.tests]):
            for test in (yield due):
                moves = [(to, chance) for old, to, chance in test.moves if old == self.state]
                moves.append((self.state, max(1 - sum(chance for _, chance in moves), 0.0)))
                (self.state,) = self.rng.choices([to for to, _ in moves], [chance for _, chance in moves])
            self.was_tested, self.mover = True, self.env.process(self.move())


class Lifetime:
    def __init__(self, model: Model, horizon: Horizon, rng: random.Random) -> None:
        self.model, self.horizon, self.rng = model, horizon, rng
        self.env = simpy.Environment()
        self.blocks: list[RunningGroup | RunningChain] = [
            RunningGroup(self.env, each, rng) for each in model.groups
        ]
        self.blocks += [RunningChain(self.env, each, rng) for each in model.chains]
        self.used = [block for block in self.blocks if block.spec in model.used]
        self.never_failed = list(self.used)
        self.is_down = False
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
        if any(self.rng.random() < harm for harm in self.harms(flags)):
            self.scores[Score.UNSAFE] = 1.0
        if self.is_down and not was_down:
            self.scores[Score.FAILED] = 1.0
            self.scores[Score.FAILURES] += self.env.now > 0
        for block in self.blocks:
            block.has_changed = block.was_tested = False

    def harms(self, flags: dict[str, bool]) -> list[float]:
        """For each thing that may be unsafe at this instant, the chance that it is."""
        chains = (block for block in self.used if isinstance(block, RunningChain))
        harms = [1.0 for chain in chains if chain.state in chain.spec.unsafe]
        if self.model.safety_of == "blocks":
            harms += [1 - block.spec.fail_safe for block in self.never_failed if not flags[block.spec.name]]
            self.never_failed = [block for block in self.never_failed if flags[block.spec.name]]
        elif self.is_down and not self.scores[Score.FAILED]:
            causes = [1 - block.spec.fail_safe for block in self.used if block.has_changed]
            causes += [self.model.harm_at_tests for block in self.blocks if block.was_tested]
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

    def __call__(self, first: int, trials: int) -> Tally:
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
        return tally_of(rows) | {
            "events": events,
            "endless": endings.count("endless"),
            "capped": endings.count("capped"),
            **dict.fromkeys(("curve_sums", "curve_squares"), curves.tolist()),
            "largest_in_curves": curves.clip(max=1).tolist(),
        }

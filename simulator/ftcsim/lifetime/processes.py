"""The readable engine's blocks: each unit, shock, repair and schedule of tests is a SimPy process."""

import math
import random
from collections.abc import Generator, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import simpy

from ftcsim.spec.model.group import ByFault, Fault, Group, Law, Unit, Visit
from ftcsim.spec.model.model import SAME_TIME, Chain

Process = Generator[simpy.Event, Any, None]
SAFE = (Fault.SAFE_DETECTED, Fault.SAFE_LATENT)
VOTING = (Fault.NONE, *SAFE)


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
        instant = min(times)
        due = [at for at, time in enumerate(times) if time <= instant * (1 + SAME_TIME)]
        for at in due:
            done[at] += 1
        yield env.timeout(max(instant - env.now, 0.0), [schedules[at][2] for at in due])


@dataclass(eq=False)
class RunningUnit:
    spec: Unit
    in_service: bool
    fault: int = Fault.NONE
    life: simpy.Process | None = None
    outages: set[int | None] = field(default_factory=set)  # the tests under way

    @property
    def works(self) -> bool:
        """A unit that failed safe does its part in a trip."""
        return self.fault in VOTING and not self.outages


class RunningGroup:
    def __init__(self, env: simpy.Environment, spec: Group, rng: random.Random) -> None:
        self.env, self.spec, self.rng = env, spec, rng
        self.news: set[str] = set()  # what has happened since the system was last judged
        self.places = spec.need if spec.has_spares else len(spec.units)
        self.units = [RunningUnit(unit, at < self.places) for at, unit in enumerate(spec.units)]
        self.names, self.can_trip = spec.unit_names(), spec.can_trip
        self.crews = simpy.Resource(env, spec.crews)
        if spec.can_start_failed:
            self.draw_defects()
        for unit in self.units:
            unit.life = None if unit.fault else env.process(self.live(unit))
        if spec.shocks:
            env.process(self.shocks())
        if spec.visits:
            env.process(self.tests())

    def count(self, *faults: int) -> int:
        return sum(unit.fault in faults for unit in self.units)

    def need(self) -> int:
        return self.spec.need - (self.spec.bypass and min(self.spec.bypass, self.count(Fault.DETECTED)))

    def is_tripped(self) -> bool:
        if not self.can_trip:
            return False
        is_shut_down = self.spec.shuts_down and len(self.units) - self.count(Fault.DETECTED) < self.need()
        return is_shut_down or self.count(*SAFE) >= self.need()

    def flags(self) -> dict[str, bool]:
        if self.is_tripped():  # the plant is safe, whatever else has failed
            return dict.fromkeys([self.spec.name, *self.names], True)
        working = sum(unit.in_service and unit.works for unit in self.units)
        units = {name: unit.works for name, unit in zip(self.names, self.units, strict=True)}
        return {self.spec.name: working >= self.need(), **units}

    def is_as_new(self) -> bool:
        return all(
            not unit.fault and unit.in_service == (at < self.places) for at, unit in enumerate(self.units)
        )

    def draw_fault(self, weights: ByFault) -> int:
        return self.rng.choices(range(len(weights)), weights)[0]

    def draw_defects(self) -> None:
        causes = [(unit.spec.own_probability, [unit]) for unit in self.units]
        causes += [(each.chance, [self.units[at] for at in each.units]) for each in self.spec.defects]
        for chance, units in causes:
            if self.rng.random() < chance:
                fault = self.draw_fault(self.spec.latent_shares)
                for unit in units:
                    unit.fault = max(unit.fault, fault)  # the one that is harder to find stays

    def live(self, unit: RunningUnit) -> Process:
        """A life is used up at the rate of the place that the unit is in."""
        left = draw_time(self.spec.life, self.rng)
        while unit.life is self.env.active_process:
            rates, since = unit.spec.in_service if unit.in_service else unit.spec.as_spare, self.env.now
            try:
                yield self.env.timeout(left / sum(rates)) if any(rates) else self.env.event()
            except simpy.Interrupt:  # called into service
                left = max(left - sum(rates) * (self.env.now - since), 0.0)
            else:
                if unit.life is self.env.active_process:  # no shock came first
                    self.news.add("change")
                    self.give({unit: self.draw_fault(rates)})

    def shocks(self) -> Process:
        rates = [shock.rate for shock in self.spec.shocks]
        while True:
            yield self.env.timeout(self.rng.expovariate(sum(rates)))
            struck = zip(self.units, self.rng.choices(self.spec.shocks, rates)[0].faults, strict=True)
            self.news.add("change")
            self.give({unit: fault for unit, fault in struck if fault and not unit.fault})

    def tests(self) -> Process:
        for due in calendar(self.env, [(visit.first, visit.interval, visit) for visit in self.spec.visits]):
            for visit in (yield due):
                self.test(visit, [self.units[at] for at in visit.units])

    def test(self, visit: Visit, units: list[RunningUnit]) -> None:
        self.news |= {"test", "outage"} if visit.is_start else {"test"}
        for unit in units:
            (unit.outages.add if visit.is_start else unit.outages.discard)(visit.outage)
        found = (unit for unit in units if Fault.SAFE_LATENT <= unit.fault <= visit.finds)
        self.give({unit: Fault.SAFE_DETECTED if unit.fault in SAFE else Fault.DETECTED for unit in found})

    def repair(self, unit: RunningUnit, mean: float) -> Process:
        with self.crews.request() as crew:
            yield crew
            yield self.env.timeout(mean * draw_time(self.spec.repair, self.rng))
        self.news.add("change")
        self.renew(unit)
        self.fill_places()

    def give(self, faults: Mapping[RunningUnit, int]) -> None:
        """Whatever is then known goes to repair. A trip shows the units that had failed safe unseen."""
        if not faults:
            return
        for unit, fault in faults.items():
            unit.fault, unit.life, unit.in_service = fault, None, unit.in_service and fault != Fault.DETECTED
        known = {unit for unit in faults if unit.fault in (Fault.DETECTED, Fault.SAFE_DETECTED)}
        if self.is_tripped():
            self.news.add("trip")
            for unit in self.units:
                if unit.fault == Fault.SAFE_LATENT:
                    unit.fault = Fault.SAFE_DETECTED
                    known.add(unit)
        self.fill_places()
        for unit in self.units:
            if unit in known and unit.spec.repair_time == 0:
                self.renew(unit)
            elif unit in known and unit.spec.repair_time is not None:
                self.env.process(self.repair(unit, unit.spec.repair_time))
        self.fill_places()

    def renew(self, unit: RunningUnit) -> None:
        unit.fault, unit.life = Fault.NONE, self.env.process(self.live(unit))

    def fill_places(self) -> None:
        spares = [unit for unit in self.units if not unit.in_service and unit.fault != Fault.DETECTED]
        for unit in spares[: self.places - sum(unit.in_service for unit in self.units)]:
            unit.in_service = True
            if unit.life:
                unit.life.interrupt()


class RunningChain:
    def __init__(self, env: simpy.Environment, spec: Chain, rng: random.Random) -> None:
        self.env, self.spec, self.rng, self.state = env, spec, rng, spec.states[0]
        self.news: set[str] = set()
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
            self.state = target
            self.news.add("change")

    def tests(self) -> Process:
        for due in calendar(self.env, [(test.interval, test.interval, test) for test in self.spec.tests]):
            for test in (yield due):
                moves = [(to, chance) for old, to, chance in test.moves if old == self.state]
                moves.append((self.state, max(1 - sum(chance for _, chance in moves), 0.0)))
                (self.state,) = self.rng.choices([to for to, _ in moves], [chance for _, chance in moves])
            self.mover = self.env.process(self.move())
            self.news.add("test")

"""The readable engine's blocks: each unit's life, repair, common cause and schedule is a SimPy process.

A fault that is detected, at once or by a test, sends its unit to repair, and a spare takes its place. A
latent fault stays where it is. A unit that has failed safe keeps its place and votes for a trip, and enough
such votes trip the plant.

SimPy cannot cancel a timeout. So a process that may be overtaken, as a unit's life is by a common cause,
checks on waking that it is still the current one.
"""

import math
import random
from collections.abc import Generator, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import Any, NamedTuple

import simpy

from ftcsim.spec.model.group import ByFault, Fault, Group, Law, Unit, Visit
from ftcsim.spec.model.model import SAME_TIME, Chain, ChainTest

Process = Generator[simpy.Event, Any, None]
SAFE = (Fault.SAFE_DETECTED, Fault.SAFE_LATENT)
WORKING = (Fault.NONE, *SAFE)  # a unit that has failed safe still does its part in a trip
KNOWN = (Fault.DETECTED, Fault.SAFE_DETECTED)


class News(Enum):
    """What can have happened in a block since the system was last judged."""

    CHANGE = auto()  # a failure, a repair or a chain's transition
    TEST = auto()
    OUTAGE = auto()  # a test took units out of service
    TRIP = auto()  # if only for no time


class Schedule(NamedTuple):
    """Something that is due at the time `first`, and then at every `interval`."""

    first: float
    interval: float
    item: Any


def calendar(env: simpy.Environment, schedules: Sequence[Schedule]) -> Iterator[simpy.Event]:
    """Yield a timeout to each instant at which something is due. Its value lists those items, in order."""
    done = [0] * len(schedules)
    while True:
        times = [
            schedule.first + count * schedule.interval
            for schedule, count in zip(schedules, done, strict=True)
        ]
        instant = min(times)
        due = []
        for number, time in enumerate(times):
            if time <= instant * (1 + SAME_TIME):
                due.append(schedules[number].item)
                done[number] += 1
        yield env.timeout(max(instant - env.now, 0.0), due)


def draw_time(law: Law, rng: random.Random) -> float:
    """Draw a time from a law, scaled to a mean of 1."""
    if law.name == "weibull":
        return rng.weibullvariate(1 / math.gamma(1 + 1 / law.shape), law.shape)
    if law.name == "lognormal":
        return rng.lognormvariate(-(law.shape**2) / 2, law.shape)
    if law.name == "fixed":
        return 1.0
    return rng.expovariate(1.0)


@dataclass(eq=False)
class RunningUnit:
    """The state of one unit during a life."""

    spec: Unit
    in_service: bool
    fault: int = Fault.NONE
    life: simpy.Process | None = None
    """The process that will make it fail. None while it has a fault."""
    outages: set[int | None] = field(default_factory=set)
    """The tests under way, by their `Visit.outage`."""

    @property
    def is_healthy(self) -> bool:
        return self.fault == Fault.NONE

    @property
    def works(self) -> bool:
        """Whether it could do its job, in service or as a spare."""
        return self.fault in WORKING and not self.outages


class RunningGroup:
    """A group of units during a life. Making one starts its processes."""

    def __init__(self, env: simpy.Environment, spec: Group, rng: random.Random) -> None:
        self.spec = spec
        self.news: set[News] = set()
        self._env = env
        self._rng = rng
        self._unit_names = spec.unit_names()
        self._can_trip = spec.can_trip
        self._places = spec.need if spec.has_spares else len(spec.units)  # for units in service
        self._units = [RunningUnit(unit, in_service=at < self._places) for at, unit in enumerate(spec.units)]
        self._crews = simpy.Resource(env, spec.crews)
        if spec.can_start_failed:
            self._draw_defects()
        for unit in self._units:
            if unit.is_healthy:
                self._renew(unit)
        if spec.shocks:
            env.process(self._shocks())
        if spec.visits:
            env.process(self._tests())

    def flags(self) -> dict[str, bool]:
        """Return whether the group is up and whether each unit works, by their names in `up`."""
        if self.is_tripped():  # the plant is safe, whatever else has failed
            return dict.fromkeys([self.spec.name, *self._unit_names], True)
        flags = {name: unit.works for name, unit in zip(self._unit_names, self._units, strict=True)}
        voters = [unit for unit in self._units if unit.in_service and unit.works]
        flags[self.spec.name] = len(voters) >= self._votes_needed()
        return flags

    def is_tripped(self) -> bool:
        """Return whether the group has tripped the plant: by safe failures, or as too few units are left."""
        if not self._can_trip:
            return False
        needed = self._votes_needed()
        if self._count(*SAFE) >= needed:
            return True
        return self.spec.shuts_down and len(self._units) - self._count(Fault.DETECTED) < needed

    def is_as_new(self) -> bool:
        """Return whether every unit is healthy, and in the place where it started."""
        return all(
            unit.is_healthy and unit.in_service == (at < self._places) for at, unit in enumerate(self._units)
        )

    def _count(self, *faults: int) -> int:
        return len([unit for unit in self._units if unit.fault in faults])

    def _votes_needed(self) -> int:
        """Return the group's `need`, less the failed units that it bypasses."""
        if self.spec.bypass == 0:
            return self.spec.need
        return self.spec.need - min(self.spec.bypass, self._count(Fault.DETECTED))

    def _draw_fault(self, weights: ByFault) -> int:
        (fault,) = self._rng.choices(range(len(weights)), weights)
        return fault

    def _draw_defects(self) -> None:
        """Draw the faults that the units have at time 0: their own, and then the common ones."""
        causes = [(unit.spec.own_probability, [unit]) for unit in self._units]
        causes += [(defect.chance, [self._units[at] for at in defect.units]) for defect in self.spec.defects]
        for chance, units in causes:
            if self._rng.random() < chance:
                fault = self._draw_fault(self.spec.latent_shares)
                for unit in units:
                    unit.fault = max(unit.fault, fault)  # the one that is harder to find stays

    def _live(self, unit: RunningUnit) -> Process:
        """Use up a unit's life, at the rate of the place that it is in, and then make it fail."""
        env = self._env
        left = draw_time(self.spec.life, self._rng)
        while unit.life is env.active_process:
            rates = unit.spec.in_service if unit.in_service else unit.spec.as_spare
            rate = sum(rates)
            since = env.now
            try:
                yield env.timeout(left / rate) if rate > 0 else env.event()
            except simpy.Interrupt:  # called into service
                left = max(left - rate * (env.now - since), 0.0)
            else:
                if unit.life is env.active_process:  # no shock came first
                    self.news.add(News.CHANGE)
                    self._give_faults({unit: self._draw_fault(rates)})

    def _shocks(self) -> Process:
        """Let common causes come at random, and strike the units that are healthy."""
        rates = [shock.rate for shock in self.spec.shocks]
        while True:
            yield self._env.timeout(self._rng.expovariate(sum(rates)))
            (shock,) = self._rng.choices(self.spec.shocks, rates)
            struck = zip(self._units, shock.faults, strict=True)
            self.news.add(News.CHANGE)
            self._give_faults(
                {unit: fault for unit, fault in struck if fault != Fault.NONE and unit.is_healthy}
            )

    def _tests(self) -> Process:
        schedules = [Schedule(visit.first, visit.interval, visit) for visit in self.spec.visits]
        for instant in calendar(self._env, schedules):
            due = yield instant
            for visit in due:
                self._test(visit)

    def _test(self, visit: Visit) -> None:
        """Carry out one step of testing: take its units out of service, or find faults and give them back."""
        units = [self._units[at] for at in visit.units]
        self.news.add(News.TEST)
        if visit.is_start:
            self.news.add(News.OUTAGE)
            for unit in units:
                unit.outages.add(visit.outage)
            return
        found = {}
        for unit in units:
            unit.outages.discard(visit.outage)
            if Fault.SAFE_LATENT <= unit.fault <= visit.finds:
                found[unit] = Fault.SAFE_DETECTED if unit.fault in SAFE else Fault.DETECTED
        self._give_faults(found)

    def _give_faults(self, faults: Mapping[RunningUnit, int]) -> None:
        """Give these units these faults. Then trip if need be, call in spares, and order repairs."""
        if not faults:
            return
        for unit, fault in faults.items():
            unit.fault = fault
            unit.life = None
            if fault == Fault.DETECTED:
                unit.in_service = False
        known = {unit for unit in faults if unit.fault in KNOWN}
        if self.is_tripped():
            self.news.add(News.TRIP)
            for unit in self._units:
                if unit.fault == Fault.SAFE_LATENT:  # the trip shows it
                    unit.fault = Fault.SAFE_DETECTED
                    known.add(unit)
        self._fill_places()
        for unit in self._units:
            if unit in known:
                self._send_to_repair(unit)
        self._fill_places()  # with units that were repaired at once

    def _send_to_repair(self, unit: RunningUnit) -> None:
        if unit.spec.repair_time == 0:
            self._renew(unit)
        elif unit.spec.repair_time is not None:
            self._env.process(self._repair(unit, unit.spec.repair_time))

    def _repair(self, unit: RunningUnit, mean_time: float) -> Process:
        with self._crews.request() as crew:
            yield crew
            yield self._env.timeout(mean_time * draw_time(self.spec.repair, self._rng))
        self.news.add(News.CHANGE)
        self._renew(unit)
        self._fill_places()

    def _renew(self, unit: RunningUnit) -> None:
        unit.fault = Fault.NONE
        unit.life = self._env.process(self._live(unit))

    def _fill_places(self) -> None:
        """Call spares into the empty places, in order. A spare's latent fault goes unnoticed."""
        empty = self._places - len([unit for unit in self._units if unit.in_service])
        spares = [unit for unit in self._units if not unit.in_service and unit.fault != Fault.DETECTED]
        for unit in spares[:empty]:
            unit.in_service = True
            if unit.life is not None:
                unit.life.interrupt()


class RunningChain:
    """A drawn chain during a life. Making one starts its processes."""

    def __init__(self, env: simpy.Environment, spec: Chain, rng: random.Random) -> None:
        self.spec = spec
        self.news: set[News] = set()
        self._env = env
        self._rng = rng
        self._state = spec.states[0]
        self._mover = env.process(self._move())
        if spec.tests:
            env.process(self._tests())

    def flags(self) -> dict[str, bool]:
        """Return whether the chain is up, by its name in `up`."""
        return {self.spec.name: self._state not in self.spec.down}

    def is_unsafe(self) -> bool:
        return self._state in self.spec.unsafe

    def is_as_new(self) -> bool:
        return self._state == self.spec.states[0]

    def _move(self) -> Process:
        """Let the transitions out of each state race, and take the one that comes first."""
        while True:
            race = [
                (self._rng.expovariate(rate), target)
                for source, target, rate in self.spec.transitions
                if source == self._state
            ]
            if not race:
                return
            wait, winner = min(race)
            yield self._env.timeout(wait)
            if self._mover is not self._env.active_process:  # a test came first
                return
            self._state = winner
            self.news.add(News.CHANGE)

    def _tests(self) -> Process:
        schedules = [Schedule(test.first, test.interval, test) for test in self.spec.tests]
        for instant in calendar(self._env, schedules):
            due = yield instant
            for test in due:
                self._test(test)
            self._mover = self._env.process(self._move())
            self.news.add(News.TEST)

    def _test(self, test: ChainTest) -> None:
        """Make one of a test's moves out of the state, each by its chance, or else none."""
        targets = [target for source, target, _ in test.moves if source == self._state]
        chances = [chance for source, _, chance in test.moves if source == self._state]
        stays = max(1 - sum(chances), 0.0)
        (self._state,) = self._rng.choices([*targets, self._state], [*chances, stays])

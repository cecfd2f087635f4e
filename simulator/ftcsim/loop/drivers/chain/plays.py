"""One transition of a measured chain: an event is played on a real simulation until it is decided."""

import math
import random
from dataclasses import dataclass, replace
from typing import NamedTuple

from ftcsim.loop.drivers.chain.states import HEALTHY, LEFT_OUT, Names, names_of, outage_name
from ftcsim.loop.service.condition import Condition, Demands, ends_service, judge_outage
from ftcsim.loop.service.running_loop import Snapshot, SystemInService
from ftcsim.loop.simulator import Entry
from ftcsim.loop.state import FRAME

LOAD, RUNAWAY, REPAIR, TEST, RESTART = "load change", "overspeed", "repair", "proof test", "restart"
DEMANDS = {LOAD: "load", RUNAWAY: "runaway"}


@dataclass(frozen=True)
class Member:
    """A simulation in a state's pool."""

    names: Names
    condition: Condition
    snapshot: Snapshot | None = None
    demanded_at: int = -1
    ignores_load: bool = False


class Played(NamedTuple):
    member: Member
    hours: float = 0.0  # from the event to the end of service; or that an outage lasted


class Player:
    def __init__(self, system: SystemInService, rng: random.Random) -> None:
        self.system, self.rng, self.spec = system, rng, system.scenario.mission
        system.reset(0)
        self.usual, self.condition, self.demanded_at = system.in_control, Condition(system), -1
        self.healthy = replace(self._member(), snapshot=system.snapshot())
        self.demands: Demands = {}
        self.ending: list[Entry] = []  # the events by which the system went down

    def fault(self, member: Member, choice: int) -> Played:
        """Now and then it comes during a load change."""
        system, rng = self.system, self.rng
        if not member.condition.can_suffer(system.mix.choices[choice]):
            return Played(member)
        self._take_up(member)
        if not system.has_room:
            return Played(Member((LEFT_OUT,), self.condition))
        if rng.random() < -math.expm1(-self.spec.load_change_rate * self.spec.hold / 3600):
            self._begin_demand("load")
        if self._lasts(system.now + rng.randrange(system.hold if self.demands else FRAME)):
            self.condition.strike(system.draw(rng.getrandbits(62), choice))
        return self._decided()

    def demand(self, member: Member, event: str) -> Played:
        self._take_up(member)
        if self._lasts(self.system.now + 1 + self.rng.randrange(FRAME)):
            self._begin_demand(DEMANDS[event])
        return self._decided()

    def repair(self, member: Member, slot: int) -> Played:
        self._take_up(member)
        if self._lasts(self.system.now + self.rng.randrange(FRAME)):
            self.condition.mend(slot)
            self.system.replace(slot)
        return self._decided()

    def test(self, member: Member) -> Played:
        self._take_up(member)
        self.condition.under_repair |= self.condition.troubled
        return Played(self._member())

    def outage(self, member: Member) -> Played:
        """Repairs, and any new faults, until the plant may start again and the logic can run."""
        system, rng, condition, mean = self.system, self.rng, member.condition.copy(), self.spec.repair_time
        assert mean
        condition.under_repair |= condition.troubled
        hours, earliest = 0.0, self.spec.restart_time
        while not (hours >= earliest and condition.restart(FRAME + rng.randrange(FRAME))):
            repairs = len(condition.under_repair) / mean
            wait = rng.expovariate(repairs + system.mix.total)
            if hours < earliest < hours + wait:
                hours = earliest
            elif rng.random() * (repairs + system.mix.total) < repairs:
                hours += wait
                condition.mend(rng.choice(sorted(condition.under_repair)))
            else:
                hours += wait
                condition.under_repair.update(system.draw(rng.getrandbits(62)).target.slots)
        self.condition, self.demanded_at = condition, -1
        self.demands, self.ending = {}, []
        return Played(self._decided().member, max(hours, 1 / system.samples_per_hour))

    def _take_up(self, member: Member) -> None:
        assert member.snapshot
        self.system.restore(member.snapshot)
        self.condition, self.demanded_at = member.condition.copy(), member.demanded_at
        self.demands, self.ending = {}, []

    def _begin_demand(self, key: str) -> None:
        self.demands, self.demanded_at = {key: [self.system.now + self.system.hold]}, self.system.now
        self.system.set_demand(key, True)

    def _lasts(self, until: int) -> bool:
        """Whether the system is still in service then."""
        while not self.ending and self.system.now < until:
            entries = self.system.play_some(until)
            isolated = self.condition.hear(entries)
            self.condition.under_repair.update(isolated if self.spec.repair_time else ())
            self.ending = entries if ends_service(entries) else []
        return not self.ending

    def _decided(self) -> Played:
        system, began = self.system, self.system.now
        for key, (end,) in list(self.demands.items()):
            if self._lasts(end):
                system.set_demand(key, False)
                self.demands = {}
        if self._lasts(system.now - system.now % FRAME + max(system.end // FRAME, 2) * FRAME):
            return Played(self._member())
        self.condition.forget_masked()
        hours = (system.now - began) / system.samples_per_hour
        ending = judge_outage(system, self.ending, self.demands, self.rng, math.inf)
        names = outage_name("undecided" if ending.is_undecided else ending.outcome, self.condition)
        return Played(Member(names, self.condition), hours)

    def _member(self) -> Member:
        self.condition.forget_masked()
        names = names_of(self.condition, self.demanded_at, self.usual)
        snapshot = None if names == (HEALTHY,) else self.system.snapshot()
        ignores_load = self.condition.load_change_lasts() < math.inf
        return Member(names, self.condition, snapshot, self.demanded_at, ignores_load)

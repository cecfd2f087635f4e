"""One transition of a measured chain: an event is played on a real simulation until it is decided."""

import math
import random
from dataclasses import dataclass
from typing import NamedTuple

from ftcsim.loop.drivers.chain.states import LEFT_OUT, Description, describe_outage, describe_service
from ftcsim.loop.service.events import Demand, DemandEnd, ProofTest, Repair
from ftcsim.loop.service.system import Snapshot, SystemInService
from ftcsim.loop.state import FRAME


@dataclass(frozen=True)
class Member:
    """A simulation in a state's pool."""

    description: Description
    snapshot: Snapshot
    ignores: frozenset[Demand] = frozenset()
    """The demands that are known to come and go without a trace."""


class Played(NamedTuple):
    """Where an event led."""

    member: Member
    hours: float = 0.0
    """From the event to the end of service; or that an outage lasted."""


class Player:
    """Plays single events on members, each from a random place in the frame."""

    def __init__(self, system: SystemInService, rng: random.Random) -> None:
        self.system = system
        self.loop = system.loop
        self.rng = rng
        self._is_ending = False
        system.reset()
        self._first_in_control = self.loop.in_control
        self.healthy = self._member()

    def fault(self, member: Member, entry: int) -> Played:
        """Play a fault from one entry of the mix. Now and then it comes during a routine demand."""
        system, loop, rng = self.system, self.loop, self.rng
        if not member.snapshot.condition.can_fail(system.mix.choices[entry].target.slots):
            return Played(member)
        self._take_up(member)
        if not loop.has_room:
            return Played(Member((LEFT_OUT,), member.snapshot))
        window = FRAME
        share = rng.random()
        for demand in system.plan.demands:
            if demand.is_routine and share < -math.expm1(-demand.rate * demand.hold / loop.samples_per_hour):
                system.apply(demand)
                window = demand.hold
        if self._lasts_to(loop.now + rng.randrange(window)):
            system.apply(loop.draw_fault(rng.getrandbits(62), entry))
        return self._decided()

    def demand(self, member: Member, demand: Demand) -> Played:
        """Play a demand."""
        self._take_up(member)
        if self._lasts_to(self.loop.now + 1 + self.rng.randrange(FRAME)):
            self.system.apply(demand)
        return self._decided()

    def repair(self, member: Member, slot: int) -> Played:
        """Play the replacement of a unit."""
        self._take_up(member)
        if self._lasts_to(self.loop.now + self.rng.randrange(FRAME)):
            self.system.apply(Repair(slot))
        return self._decided()

    def test(self, member: Member, test: ProofTest) -> Played:
        """Play a proof test."""
        self._take_up(member)
        self.system.apply(test)
        return Played(self._member())

    def outage(self, member: Member) -> Played:
        """Play repairs, and any new faults, until the plant may start again and the logic can run."""
        system, rng = self.system, self.rng
        self._take_up(member)
        hours, earliest = 0.0, system.plan.restart_hours
        while not (hours >= earliest and system.try_restart(FRAME + rng.randrange(FRAME))):
            repairs = system.plan.repair_rate(system.condition.under_repair)
            wait = rng.expovariate(repairs + system.mix.total)
            if hours < earliest < hours + wait:
                hours = earliest
                continue
            hours += wait
            if rng.random() * (repairs + system.mix.total) < repairs:
                system.apply(Repair(rng.choice(sorted(system.condition.under_repair))))
            else:
                system.apply(self.loop.draw_fault(rng.getrandbits(62)))
        return Played(self._decided().member, max(hours, 1 / self.loop.samples_per_hour))

    def _take_up(self, member: Member) -> None:
        self.system.restore(member.snapshot)
        self._is_ending = False

    def _lasts_to(self, until: int) -> bool:
        """Play up to the sample `until`, and return whether the system is still in service then."""
        while not self._is_ending and self.loop.now < until:
            self._is_ending = self.system.advance_to(until).ends_service
        return not self._is_ending

    def _decided(self) -> Played:
        """Play on, with no further event, through any demand and then for as long as a mission lasts."""
        system, loop = self.system, self.loop
        began = loop.now
        lasting = [(end, demand) for demand, ends in system.demands.items() for end in ends]
        for end, demand in sorted(lasting, key=lambda each: each[0]):
            if self._lasts_to(end):
                system.apply(DemandEnd(demand))
        frames = max(loop.end // FRAME, 2)
        if self._lasts_to((loop.now // FRAME + frames) * FRAME):
            return Played(self._member())
        hours = (loop.now - began) / loop.samples_per_hour
        system.forget_masked()
        system.go_down(self.rng)
        return Played(Member(describe_outage(system), system.snapshot()), hours)

    def _member(self) -> Member:
        system = self.system
        system.forget_masked()
        ignored = (demand for demand in system.plan.demands if system.traceless_length(demand) < math.inf)
        return Member(describe_service(system, self._first_in_control), system.snapshot(), frozenset(ignored))

"""One transition of a measured chain: an event is played on a real simulation until it is decided."""

import math
import random
from dataclasses import dataclass
from typing import NamedTuple

from ftcsim.errors import TooBigError
from ftcsim.loop.drivers.chain.states import (
    LEFT_OUT,
    SHUT_FOR_GOOD,
    Description,
    describe_outage,
    describe_service,
)
from ftcsim.loop.service.events import Demand, DemandEnd, ProofTest, Repair
from ftcsim.loop.service.system import Snapshot, SystemInService
from ftcsim.loop.state import FRAME
from ftcsim.spec.outcomes import OutageKind

MOST_FAULTS = 12  # at once; a condition with more is left out


@dataclass(frozen=True)
class Member:
    """A simulation in a state's pool."""

    description: Description
    snapshot: Snapshot
    ignores: frozenset[Demand] = frozenset()
    """The demands that are known to come and go without a trace."""
    ignores_trains: frozenset[Demand] = frozenset()
    """Those that do so even where they follow each other closely."""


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
        self.samples_apart = 0  # those that it took to see which demands the members ignore
        self._is_ending = False
        system.reset()
        self._first_in_control = self.loop.in_control
        for demand in system.plan.demands:
            # In service a valve with play rests where the last load change left it, and not in the middle.
            is_frequent = demand.rate * self.loop.end > self.loop.samples_per_hour
            if is_frequent and (passage := system.passage(demand)):
                system.pass_over(passage)
        self.healthy = self._member()

    def fault(self, member: Member, entry: int, during: Demand | None = None) -> Played:
        """Play a fault from one entry of the mix, on its own or during a demand."""
        system, loop = self.system, self.loop
        if not member.snapshot.condition.can_fail(system.mix.choices[entry].slots):
            return Played(member)
        self._lead_in(member, during)
        if not loop.has_room:
            return Played(Member((LEFT_OUT,), member.snapshot))
        if not self._is_ending:
            system.apply(loop.draw_fault(self.rng.getrandbits(62), entry))
        return self._decided()

    def demand(self, member: Member, demand: Demand, during: Demand | None = None) -> Played:
        """Play a demand, on its own or during another."""
        self._lead_in(member, during)
        if not self._is_ending:
            self.system.apply(demand)
        return self._decided()

    def repair(self, member: Member, slot: int) -> Played:
        """Play the replacement of a unit."""
        self._lead_in(member, None)
        if not self._is_ending:
            self.system.apply(Repair(slot))
        return self._decided()

    def test(self, member: Member, test: ProofTest) -> Played:
        """Play a proof test."""
        self._take_up(member)
        changes_the_logic = self.system.devices_found_by(test)
        self.system.apply(test)
        return self._decided() if changes_the_logic else Played(self._member())

    def outage(self, member: Member) -> Played:
        """Play repairs, tests and any new faults, until the plant may start again and the logic can run."""
        system, plan, rng = self.system, self.system.plan, self.rng
        self._take_up(member)
        hours = 0.0
        tests_due = {test: rng.uniform(0, test.interval_h) for test in plan.tests}
        while True:
            if hours >= plan.restart_hours:
                try:
                    system.try_restart(FRAME + rng.randrange(FRAME))
                except TooBigError:  # it hides too many faults
                    return Played(Member((LEFT_OUT,), member.snapshot), max(hours, 1.0))
                if system.is_up or not system.condition.under_repair:
                    break
            rate = plan.repair_rate(system.condition.under_repair) + system.mix.total
            wait = rng.expovariate(rate) if rate else math.inf
            fixed_times = [
                *tests_due.values(),
                plan.restart_hours if hours < plan.restart_hours else math.inf,
            ]
            if hours + wait < min(fixed_times):
                hours += wait
                self._repair_or_fail()
                continue
            hours = min(fixed_times)
            for test in [test for test, due in tests_due.items() if due == hours]:
                system.apply(test)
                tests_due[test] += test.interval_h
        result = self._decided().member if system.is_up else Member((SHUT_FOR_GOOD,), member.snapshot)
        return Played(result, max(hours, 1 / self.loop.samples_per_hour))

    def _repair_or_fail(self) -> None:
        """End one of the repairs, or let a new fault strike, each as likely as its rate."""
        system = self.system
        slots = sorted(system.condition.under_repair)
        rates = [1 / system.plan.repair_hours[slot] for slot in slots]
        (slot,) = self.rng.choices([*slots, None], [*rates, system.mix.total])
        if slot is not None:
            system.apply(Repair(slot))
            return
        fault = self.loop.draw_fault(self.rng.getrandbits(62))
        if system.condition.can_fail(fault.choice.slots) and len(system.condition.faults) < MOST_FAULTS:
            system.apply(fault)

    def _take_up(self, member: Member) -> None:
        self.system.restore(member.snapshot)
        self._is_ending = False

    def _lead_in(self, member: Member, during: Demand | None) -> None:
        """Bring a member to the moment of an event: anywhere in the frame, or in the window of a demand."""
        self._take_up(member)
        if self._lasts_to(self.loop.now + 1 + self.rng.randrange(FRAME)) and during:
            self.system.apply(during)
            if not self._lasts_to(self.loop.now + self.rng.randrange(self.system.windows[during])):
                self._lead_in(member, None)  # that outage is the demand's own, and is counted there

    def _lasts_to(self, until: int) -> bool:
        """Play to the sample `until`, ending demands when due. Return whether the system is still up."""
        system = self.system
        while not self._is_ending and self.loop.now < until:
            due = {demand: ends[0] for demand, ends in system.demands.items() if ends}
            over = [demand for demand, end in due.items() if end <= self.loop.now]
            if over:
                system.apply(DemandEnd(over[0]))
            else:
                self._is_ending = system.advance_to(min([until, *due.values()])).ends_service
        return not self._is_ending

    def _decided(self) -> Played:
        """Play on, with no further event, through any demand and then for as long as a mission lasts."""
        system, loop = self.system, self.loop
        began = loop.now
        self._lasts_to(max((end for ends in system.demands.values() for end in ends), default=began))
        frames = max(loop.end // FRAME, 2)
        if self._lasts_to((loop.now // FRAME + frames) * FRAME):
            return Played(self._member())
        hours = (loop.now - began) / loop.samples_per_hour
        system.go_down(self.rng)
        if system.outage and system.outage.kind == OutageKind.NONE:
            system.carry_on(FRAME + self.rng.randrange(FRAME))
            if system.is_up:
                self._is_ending = False
                return self._decided()
        return Played(Member(describe_outage(system), system.snapshot()), hours)

    def _member(self) -> Member:
        system = self.system
        system.forget_masked()
        ignores = frozenset(filter(system.ignores, system.plan.demands))
        ignores_trains = frozenset(
            demand for demand in system.plan.demands if demand in ignores and system.may_overlap(demand)
        )
        samples = system.take_samples_apart()
        if system.condition.faulty - system.condition.isolated:  # or else the state is a common one
            self.samples_apart += samples
        return Member(
            describe_service(system, self._first_in_control), system.snapshot(), ignores, ignores_trains
        )

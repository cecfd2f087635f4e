"""A system in service: the real logic, its faults and its maintenance, moved on by events."""

import math
import random
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

from ftcsim.loop.fault_mix import FaultMix
from ftcsim.loop.service.condition import ActiveFault, Condition
from ftcsim.loop.service.events import Demand, DemandEnd, Fault, ProofTest, Repair, ServiceEvent
from ftcsim.loop.service.outage import LastingDemands, Outage, ends_service, play_out
from ftcsim.loop.service.passages import Passage
from ftcsim.loop.service.plan import service_plan
from ftcsim.loop.service.routine import RoutineDemands, Streaks
from ftcsim.loop.service.running_loop import LoopSnapshot, RunningLoop
from ftcsim.loop.simulator import Entry
from ftcsim.loop.state import FRAME
from ftcsim.spec import limits
from ftcsim.spec.outcomes import Event, OutageKind


class News(NamedTuple):
    """What a driver needs to know after it has moved the system on."""

    entries: Sequence[Entry] = ()
    """What the logic and the judge logged."""
    sent_for_repair: Sequence[int] = ()
    """The units whose repairs have begun. The driver decides when each ends."""
    ends_service: bool = False
    """If so, the driver must call `go_down`."""


NO_NEWS = News()


class Snapshot(NamedTuple):
    """One moment of a system in service."""

    loop: LoopSnapshot
    condition: Condition
    demands: LastingDemands
    outage: Outage | None
    streaks: Streaks


class SystemInService:
    """A system that is either up, or down with an `outage`."""

    def __init__(self, mix: FaultMix, hours: float, skips: bool, most_faults: int = limits.FAULTS) -> None:
        """With `skips` false, every sample is played for as long as the system is up."""
        self.mix = mix
        self.scenario = mix.scenario
        self.plan = service_plan(mix.scenario)
        self.loop = RunningLoop(mix, hours, most_faults, self.plan)
        self.condition = Condition()
        self.demands = self._no_demands()
        self.outage: Outage | None = None
        self._ending: list[Entry] = []
        self.units = list(self.loop.blueprint.hardware.units.values())
        self._lone_units = {slot for slot, unit in enumerate(self.units) if unit.group.is_lone}
        tried = {demand: self.loop.try_demand(demand) for demand in self.plan.demands}
        self.upsetting_demands = [demand for demand, trial in tried.items() if trial.has_events]
        self.windows = {demand: trial.window for demand, trial in tried.items()}
        self.loop.reset(0)
        self._routine = RoutineDemands(self.loop, self.windows)
        self.loop.skips = skips
        self.loop.monitor.reset_played()

    @property
    def is_up(self) -> bool:
        """Whether the system is in service."""
        return self.outage is None

    @property
    def may_come_back(self) -> bool:
        """Whether a restart will be tried. Where nothing is repaired, only a trip is followed by one."""
        return self.outage is not None and (self.outage.has_tripped or bool(self.plan.repair_hours))

    @property
    def has_demand(self) -> bool:
        """Whether any demand is lasting."""
        return any(self.demands.values())

    def begin(self) -> None:
        """Start a new life, in the state in which the scenario starts."""
        self.loop.begin()
        self._start_afresh(Condition())

    def reset(self) -> None:
        """Start a new life, at rest."""
        self.loop.reset(0)
        self._start_afresh(Condition())

    def snapshot(self) -> Snapshot:
        """Return a copy of the present moment."""
        streaks = self._routine.streaks.copy()
        return Snapshot(
            self.loop.snapshot(), self.condition.copy(), _copied(self.demands), self.outage, streaks
        )

    def restore(self, snapshot: Snapshot) -> None:
        """Go back to the moment of a snapshot, which can be used again."""
        self.loop.restore(snapshot.loop)
        self.condition = snapshot.condition.copy()
        self.demands = _copied(snapshot.demands)
        self.outage = snapshot.outage
        self._routine.start_afresh(snapshot.streaks)

    def apply(self, event: ServiceEvent) -> News:
        """Let an event happen now."""
        match event:
            case Fault():
                return self._strike(event)
            case Demand():
                return self._begin_demand(event)
            case DemandEnd():
                return self._end_demand(event.demand)
            case Repair():
                return self._repair(event.slot)
            case ProofTest():
                return self._test(event)

    def advance_to(self, until: int) -> News:
        """Play toward the sample `until`, but no further than the first that has events."""
        entries = self.loop.play_some(until)
        if not entries:
            return NO_NEWS
        isolated = []
        for entry in entries:
            if entry.event == Event.DETECTED and entry.slot >= 0:
                isolated.append(entry.slot)
                self.condition.isolate(entry.slot, self.loop.blueprint.names[entry.slot])
            elif entry.event == Event.READMITTED:
                self.condition.readmit(entry.slot)
        self._ending = entries
        self._routine.start_afresh()
        return News(entries, self._send_for_repair(isolated) if isolated else (), ends_service(entries))

    def go_down(self, rng: random.Random) -> News:
        """Judge the outage that has just begun, and find the faults that it reveals."""
        self.forget_masked()
        lasting = [demand for demand in self.upsetting_demands if self.demands[demand]]
        cause = self.condition.last_demand
        if lasting and cause not in lasting:
            cause = lasting[0]
        self.outage, sequel = play_out(self.loop, self._ending, self.demands, cause, rng)
        self.demands = self._no_demands()
        return News(sequel, self._take_out(self.condition.faulty & self.outage.revealed))

    def carry_on(self, now: int) -> News:
        """Go on from rest, after an outage of the kind NONE. If the logic cannot, it was a safe trip."""
        news = self.try_restart(now)
        if self.outage:
            self.outage = replace(self.outage, kind=OutageKind.SAFE_TRIP)
        return news

    def try_restart(self, now: int) -> News:
        """Restart from rest, if the logic can run with its known faults taken out. See `is_up` afterwards.

        Hidden faults stay through the restart. One that would prevent it is found.
        """
        sent_for_repair: list[int] = []
        while True:
            taken_out = self.condition.isolated | self.condition.under_repair
            hidden = self.condition.lasting_hidden_faults(taken_out)
            if not self._start(now, taken_out, []):
                return News(sent_for_repair=sent_for_repair)
            culprit = self._first_to_prevent_restart(now, taken_out, hidden)
            if culprit is None:
                break
            sent_for_repair += self._take_out(culprit.slots)
        if hidden:
            self._start(now, taken_out, hidden)
        names = self.loop.blueprint.names
        halted = sorted(taken_out - self.loop.parts.devices)
        faults = [ActiveFault(names[slot], "halt", frozenset([slot])) for slot in halted]
        faults += self._of_withdrawn_devices(taken_out)
        faults += [fault._replace(struck_at=now) for fault in hidden]
        self._start_afresh(Condition(faults, taken_out, self.condition.under_repair))
        return News(sent_for_repair=sent_for_repair)

    def forget_masked(self) -> None:
        """Drop from the condition the faults that have come and gone, and left no trace."""
        if self.condition.faults and self.is_up:
            self.condition.forget_masked(self.loop.now, self.loop.is_hidden)

    def passage(self, demand: Demand) -> Passage | None:
        """Return how a demand would come and go now with no event; or None, if it must be played."""
        self.forget_masked()
        if not (demand.is_routine and self._is_undisturbed):
            return None
        return self._routine.passage(demand, self.condition)

    def ignores(self, demand: Demand) -> bool:
        """Return whether a demand that came now, on its own, would leave no trace."""
        passage = self.passage(demand)
        return passage is not None and passage.leads_to is None

    def may_overlap(self, demand: Demand) -> bool:
        """Return whether demands of this kind would leave no trace now, however closely they came."""
        return (
            demand.is_routine and self._is_undisturbed and self._routine.may_overlap(demand, self.condition)
        )

    def pass_over(self, passage: Passage) -> None:
        """Leave the loop as a demand's passage would, without playing it."""
        if passage.leads_to is None:
            return
        if passage.starts_cycle:
            self.loop.cycle_in(passage.leads_to)
        else:
            self.loop.rest_in(passage.leads_to)

    def take_samples_apart(self) -> int:
        """Return the samples behind the latest answers on routine demands, which the loop does not count."""
        return self._routine.passages.take_samples()

    def chance_of_meeting(self, demand: Demand) -> float:
        """Return the chance that an event at a random time comes in the window of a demand of this kind."""
        return -math.expm1(-demand.rate * self.windows[demand] / self.loop.samples_per_hour)

    def devices_found_by(self, test: ProofTest) -> frozenset[int]:
        """Return the trips' devices that a test would take out of service. Any other unit stays in."""
        devices = self.loop.parts.devices
        return devices and (devices & self.condition.found_by(test)) - self.condition.isolated

    @property
    def _lasting(self) -> list[Demand]:
        return [demand for demand, ends in self.demands.items() if ends]

    @property
    def _is_undisturbed(self) -> bool:
        return self.is_up and self.loop.is_quiet and not self.has_demand

    def _start(self, now: int, taken_out: set[int], hidden: list[ActiveFault]) -> bool:
        """Put the loop at rest at the sample `now`, and return whether the logic runs without some units."""
        if taken_out & self._lone_units:  # the logic would never notice
            return False
        self.loop.reset(now - FRAME)
        for fault in self._of_withdrawn_devices(taken_out):  # One that has failed safe still votes to trip.
            self._inject_again(fault)
        for slot in sorted(taken_out):
            if slot in self.loop.parts.devices:
                self.loop.withdraw(slot)
            else:
                self.loop.take_out(slot)
        if ends_service(self.loop.play_through(now)):
            return False
        for fault in hidden:
            self._inject_again(fault)
        return True

    def _inject_again(self, fault: ActiveFault) -> None:
        assert fault.cause
        self.loop.inject(fault.cause, fault.slots)

    def _of_withdrawn_devices(self, taken_out: set[int]) -> list[ActiveFault]:
        withdrawn = self.loop.parts.devices & taken_out
        faults = [fault for fault in self.condition.faults if fault.slots & withdrawn]
        return [fault._replace(slots=fault.slots & withdrawn) for fault in faults]

    def _first_to_prevent_restart(
        self, now: int, taken_out: set[int], hidden: list[ActiveFault]
    ) -> ActiveFault | None:
        """Try a start with the hidden faults. If it fails, return the oldest fault with which it does."""

        def fails_with(count: int) -> bool:
            self._start(now, taken_out, hidden[:count])
            return any(map(ends_service, self.loop.play_until_decided()))

        if not hidden or not fails_with(len(hidden)):
            return None
        count = next((count for count in range(1, len(hidden)) if fails_with(count)), len(hidden))
        return hidden[count - 1]

    def _strike(self, fault: Fault) -> News:
        target = fault.choice.target
        slots = fault.choice.slots
        if fault.choice.is_certified:  # A common cause passes over the devices that have failed already.
            slots = self.condition.can_fail(slots)
        self.condition.last_demand = None
        if self.is_up:
            self.loop.inject(fault, slots)
            self._routine.start_afresh()
        struck = ActiveFault(
            unit=target.name,
            kind=fault.choice.kind.name,
            slots=slots - self.condition.isolated,
            cause=fault,
            was_in_control=not slots.isdisjoint(self.loop.in_control),
            struck_at=self.loop.now,
        )
        self.condition.faults.append(struck)
        if self.outage:  # the part that failed is open for inspection
            return News(sent_for_repair=self._take_out(slots & self.outage.revealed))
        return NO_NEWS

    def _begin_demand(self, demand: Demand) -> News:
        self._routine.note_demand(demand, self._is_undisturbed)
        self.demands[demand].append(self.loop.now + demand.hold)
        self.condition.note_demand()
        if self.condition.last_demand or self.loop.monitor.is_settled:  # or else a fault is still at work
            self.condition.last_demand = demand
        self.loop.set_demand(demand, True, self._lasting)
        return NO_NEWS

    def _end_demand(self, demand: Demand) -> News:
        self.demands[demand].pop(0)
        self.loop.set_demand(demand, bool(self.demands[demand]), self._lasting)
        return NO_NEWS

    def _repair(self, slot: int) -> News:
        self.condition.mend(slot)
        self.condition.last_demand = None
        self._routine.start_afresh()
        return News(self.loop.replace(slot)) if self.is_up else NO_NEWS

    def _test(self, test: ProofTest) -> News:
        self.forget_masked()
        entries = []
        for slot in sorted(self.devices_found_by(test)):
            self.condition.isolated.add(slot)
            self.condition.last_demand = None
            if self.is_up:
                entries += self.loop.withdraw(slot)
                self._routine.start_afresh()
        return News(entries, self._send_for_repair(sorted(self.condition.found_by(test))))

    def _take_out(self, slots: Iterable[int]) -> list[int]:
        """Take faulty units out during an outage, and return those whose repairs begin."""
        self.condition.isolated.update(slots)
        return self._send_for_repair(sorted(slots))

    def _send_for_repair(self, slots: Iterable[int]) -> list[int]:
        """Return those of the units that can be repaired, and were not under repair already."""
        under_repair = self.condition.under_repair
        sent = [slot for slot in slots if slot in self.plan.repair_hours and slot not in under_repair]
        under_repair.update(sent)
        return sent

    def _start_afresh(self, condition: Condition) -> None:
        self.condition = condition
        self.demands = self._no_demands()
        self.outage = None
        self._routine.start_afresh()

    def _no_demands(self) -> LastingDemands:
        return {demand: [] for demand in self.plan.demands}


def _copied(demands: LastingDemands) -> LastingDemands:
    return {demand: ends.copy() for demand, ends in demands.items()}

"""A system in service: the real logic, its faults and its maintenance, moved on by events."""

import math
import random
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from ftcsim.loop.fault_mix import FaultMix
from ftcsim.loop.service.condition import ActiveFault, Condition
from ftcsim.loop.service.events import Demand, DemandEnd, Fault, ProofTest, Repair, ServiceEvent
from ftcsim.loop.service.outage import LastingDemands, Outage, ends_service, play_out
from ftcsim.loop.service.plan import service_plan
from ftcsim.loop.service.running_loop import LoopSnapshot, RunningLoop
from ftcsim.loop.simulator import Entry
from ftcsim.loop.state import FRAME
from ftcsim.spec import limits
from ftcsim.spec.outcomes import Event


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


class SystemInService:
    """A system that is either up, or down with an `outage`."""

    def __init__(self, mix: FaultMix, hours: float, skips: bool, most_faults: int = limits.FAULTS) -> None:
        """With `skips` false, every sample is played for as long as the system is up."""
        self.mix = mix
        self.scenario = mix.scenario
        self.plan = service_plan(mix.scenario)
        self.loop = RunningLoop(mix, hours, most_faults)
        self.condition = Condition()
        self.demands = self._no_demands()
        self.outage: Outage | None = None
        self._ending: list[Entry] = []
        self.units = list(self.loop.blueprint.hardware.units.values())
        self._lone_units = {slot for slot, unit in enumerate(self.units) if unit.group.is_lone}
        tried = {demand: self.loop.try_demand(demand) for demand in self.plan.demands if demand.is_routine}
        self.eventful_demands = [demand for demand, (has_events, _) in tried.items() if has_events]
        self._healthy_lengths = {demand: lasts for demand, (_, lasts) in tried.items()}
        self.loop.skips = skips
        self.loop.monitor.reset_played()

    @property
    def is_up(self) -> bool:
        """Whether the system is in service."""
        return self.outage is None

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
        return Snapshot(self.loop.snapshot(), self.condition.copy(), _copied(self.demands), self.outage)

    def restore(self, snapshot: Snapshot) -> None:
        """Go back to the moment of a snapshot, which can be used again."""
        self.loop.restore(snapshot.loop)
        self.condition = snapshot.condition.copy()
        self.demands = _copied(snapshot.demands)
        self.outage = snapshot.outage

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
        isolated = [slot for _, event, slot, _ in entries if event == Event.DETECTED and slot >= 0]
        for slot in isolated:
            self.condition.isolate(slot, self.loop.blueprint.names[slot])
        self._ending = entries
        return News(entries, self._send_for_repair(isolated), ends_service(entries))

    def go_down(self, rng: random.Random, until: float = math.inf) -> News:
        """Judge the outage that has just begun. Only hazards before the sample `until` are named."""
        self.outage, sequel = play_out(self.loop, self._ending, self.demands, rng, until)
        self.demands = self._no_demands()
        return News(sequel, self._send_for_repair(sorted(self.condition.faulty)))

    def try_restart(self, now: int) -> bool:
        """Restart from rest, with the units under repair taken out, if the logic can run so."""
        taken_out = self.condition.under_repair
        if taken_out & self._lone_units:  # the logic would never notice
            return False
        self.loop.reset(now - FRAME)
        for slot in sorted(taken_out):
            self.loop.take_out(slot)
        if ends_service(self.loop.play_through(now)):
            return False
        names = self.loop.blueprint.names
        halts = [ActiveFault(names[slot], "halt", frozenset([slot])) for slot in sorted(taken_out)]
        self._start_afresh(Condition(halts, set(taken_out), set(taken_out)))
        return True

    def forget_masked(self) -> None:
        """Drop from the condition the faults that have come and gone, and left no trace."""
        if self.condition.faults:
            self.condition.forget_masked(self.loop.now, self.loop.is_hidden)

    def traceless_length(self, demand: Demand) -> float:
        """Return the samples in which a demand would come and go without a trace, or else infinity."""
        loop, condition = self.loop, self.condition
        if not (loop.is_quiet and demand.is_routine):
            return math.inf
        if all(slot in condition.isolated or loop.is_idle(slot) for slot in condition.faulty):
            return self._healthy_lengths[demand]
        return demand.hold + loop.monitor.samples_to_return

    def _strike(self, fault: Fault) -> News:
        target = fault.choice.target
        if not self.is_up:  # the plant is open for inspection, so it is found at once
            return News(sent_for_repair=self._send_for_repair(target.slots))
        self.loop.inject(fault)
        slots = frozenset(target.slots)
        struck = ActiveFault(
            unit=target.name,
            kind=fault.choice.kind.name,
            slots=slots - self.condition.isolated,
            cause=fault,
            was_in_control=not slots.isdisjoint(self.loop.in_control),
            struck_at=self.loop.now,
        )
        self.condition.faults.append(struck)
        return NO_NEWS

    def _begin_demand(self, demand: Demand) -> News:
        self.demands[demand].append(self.loop.now + demand.hold)
        self.condition.note_demand()
        self.loop.set_demand(demand, True)
        return NO_NEWS

    def _end_demand(self, demand: Demand) -> News:
        self.demands[demand].pop(0)
        self.loop.set_demand(demand, bool(self.demands[demand]))
        return NO_NEWS

    def _repair(self, slot: int) -> News:
        self.condition.mend(slot)
        return News(self.loop.replace(slot)) if self.is_up else NO_NEWS

    def _test(self, test: ProofTest) -> News:
        self.forget_masked()
        return News(sent_for_repair=self._send_for_repair(sorted(self.condition.faulty & test.slots)))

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

    def _no_demands(self) -> LastingDemands:
        return {demand: [] for demand in self.plan.demands}


def _copied(demands: LastingDemands) -> LastingDemands:
    return {demand: ends.copy() for demand, ends in demands.items()}

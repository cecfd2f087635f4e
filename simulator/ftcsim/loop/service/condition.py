"""What is wrong with a system in service, and what the maintainers know of it."""

import math
import random
from dataclasses import dataclass, field, replace
from typing import Self

from ftcsim.loop.fault_mix import Choice
from ftcsim.loop.service.running_loop import SystemInService
from ftcsim.loop.simulator import Entry
from ftcsim.loop.state import FRAME
from ftcsim.spec.outcomes import OUTCOMES, Event, Outcome

Demands = dict[str, list[int]]  # for "load" and "runaway": the sample at which each that lasts will end

UNKNOWN = -1  # in place of a hazard's number, where that could not be decided
ENDINGS = {Event.MANUAL, Event.TRIP, Event.DEVIATION, Event.MISSED_DEMAND, Event.HAZARD, Event.UNDECIDED}


def ends_service(entries: list[Entry]) -> bool:
    return any(event in ENDINGS for _, event, _, _ in entries)


@dataclass(frozen=True, slots=True)
class Trouble:
    """A fault that is present, or a healthy unit that was blamed."""

    unit: str
    kind: str
    slots: frozenset[int]
    was_in_control: bool = False
    struck_at: int = 0
    is_last: bool = False  # a valve that is stuck for good cannot stick elsewhere


@dataclass
class Condition:
    system: SystemInService
    troubles: list[Trouble] = field(default_factory=list)
    out: set[int] = field(default_factory=set)  # isolated
    under_repair: set[int] = field(default_factory=set)

    def copy(self) -> Self:
        return type(self)(self.system, self.troubles.copy(), self.out.copy(), self.under_repair.copy())

    @property
    def troubled(self) -> set[int]:
        return {slot for trouble in self.troubles for slot in trouble.slots}

    def fate(self, trouble: Trouble) -> str:
        if not trouble.kind:
            return "wrongly blamed"
        return "isolated" if trouble.slots <= self.out else "undetected"

    def can_suffer(self, choice: Choice) -> bool:
        seized = (each.slots for each in self.troubles if each.is_last)
        return not self.out.union(*seized).issuperset(choice.target.slots)

    def strike(self, choice: Choice) -> None:
        """With the fault that was last drawn."""
        system, slots = self.system, frozenset(choice.target.slots)
        system.inject()
        is_in_control = not slots.isdisjoint(system.in_control)
        name, kind = choice.target.name, choice.kind.name
        is_last = choice.seizes and not system.fault.duration
        self.troubles.append(Trouble(name, kind, slots - self.out, is_in_control, system.now, is_last))

    def hear(self, entries: list[Entry]) -> list[int]:
        """Gives the units that the logic has isolated."""
        isolated = [slot for _, event, slot, _ in entries if event == Event.DETECTED and slot >= 0]
        for slot in isolated:
            self.out.add(slot)
            if slot not in self.troubled:
                self.troubles.append(self._alone(slot, ""))
        return isolated

    def forget_masked(self) -> None:
        system = self.system
        self.troubles = [
            each
            for each in self.troubles
            if each.slots & self.out or each.struck_at >= system.now or any(map(system.is_hidden, each.slots))
        ]

    def mend(self, slot: int) -> None:
        self.under_repair.discard(slot)
        self.out.discard(slot)
        left = (
            replace(each, slots=each.slots - {slot}) if slot in each.slots else each for each in self.troubles
        )
        self.troubles = [each for each in left if each.slots]

    def load_change_lasts(self) -> float:
        """The samples in which one would come and go without a trace; infinite if that is not known."""
        system = self.system
        if not system.is_quiet:
            return math.inf
        if all(slot in self.out or system.is_idle(slot) for each in self.troubles for slot in each.slots):
            return system.demand_lasts
        return system.last_demand_lasted

    def restart(self, now: int) -> bool:
        """From rest, with the units under repair taken out. The logic itself shows whether that can run."""
        system = self.system
        if self.under_repair & system.lone_units:  # it would never notice
            return False
        system.reset(now - FRAME)
        for slot in sorted(self.under_repair):
            system.take_out(slot)
        if ends_service(system.play_through(now)):
            return False
        self.out = set(self.under_repair)
        self.troubles = [self._alone(slot, "halt") for slot in sorted(self.out)]
        return True

    def _alone(self, slot: int, kind: str) -> Trouble:
        return Trouble(self.system.blueprint.names[slot], kind, frozenset([slot]))


@dataclass(frozen=True)
class Ending:
    """How an outage turned out."""

    outcome: str
    sequel: list[Entry]
    hazard: int | None  # the first that was reached
    is_spurious_trip: bool
    is_undecided: bool
    was_rescued: bool


def judge_outage(
    system: SystemInService, entries: list[Entry], demands: Demands, rng: random.Random, until: float
) -> Ending:
    """`entries` began it. Only hazards before the sample `until` are named."""
    is_spurious, sequel = system.outcome == Outcome.SPURIOUS_TRIP, []
    if system.outcome != Outcome.UNSAFE or system.scenario.protection or system.scenario.hazards:
        sequel = _play_out(system, demands, rng)
    events = {event for _, event, _, _ in entries + sequel}
    reached = (number for at, event, _, number in entries + sequel if event == Event.HAZARD and at < until)
    return Ending(
        "fail_safe" if system.outcome == Outcome.NOMINAL else OUTCOMES[system.outcome],
        sequel,
        next(reached, UNKNOWN if system.has_given_up else None),
        is_spurious,
        Event.UNDECIDED in events,
        Event.OPERATOR in events and system.was_rescued,
    )


def _play_out(system: SystemInService, demands: Demands, rng: random.Random) -> list[Entry]:
    """Until the outcome is decided. Demands end when due, and new ones come while the valve is held."""
    spec, entries = system.scenario.mission, []
    changes = [(end, key, -1) for key, ends in demands.items() for end in ends]
    for key, rate in (("load", spec.load_change_rate), ("runaway", spec.overspeed_rate)):
        at, until = system.now, system.held_until if rate else 0
        while at < until:
            at += math.ceil(rng.expovariate(rate) * system.samples_per_hour)
            changes += [(at, key, 1), (at + system.hold, key, -1)] * (at < until)
    lasting = {key: len(demands.get(key, ())) for key in ("load", "runaway")}
    for at, key, change in sorted(changes):
        entries += system.play_through(max(at, int(system.twin.record.now)))
        lasting[key] += change
        system.set_demand(key, lasting[key] > 0)
    return entries + system.decide()

"""How an outage turned out: the plant is played on, from the end of its service until that is decided.

An outage is no proof test. The maintainers look only at the part that failed in it:

| What happened | What they look at |
|---|---|
| A loop went to manual | The controller and its sensors |
| The process strayed, with no outside cause | Those, and the control valves |
| The plant tripped with no demand, or a demand was missed | The protection's racks |
| The plant tripped, and that did not save it | The racks, and the valves that the trip moves |
| A trip met its demand | Nothing |
"""

import math
import random
from dataclasses import dataclass
from typing import NamedTuple

from ftcsim.loop.service.events import Demand
from ftcsim.loop.service.running_loop import RunningLoop
from ftcsim.loop.simulator import Entry
from ftcsim.spec.outcomes import Event, OutageKind, Outcome, Response

ENDINGS = {Event.MANUAL, Event.TRIP, Event.DEVIATION, Event.MISSED_DEMAND, Event.HAZARD, Event.UNDECIDED}

LastingDemands = dict[Demand, list[int]]  # for each kind, the samples at which those that last will end


class ReachedHazard(NamedTuple):
    """A hazard, by its number in the scenario, and the sample at which it was reached."""

    number: int
    at: int


@dataclass(frozen=True)
class Outage:
    """One end of service, judged."""

    began_at: int
    kind: OutageKind
    hazards: tuple[ReachedHazard, ...]
    """In the order in which they were reached."""
    response: Response
    is_open: bool
    """Whether the plant could not be followed to its end. It may then have reached other hazards too."""
    has_tripped: bool
    is_spurious_trip: bool
    """Whether it began with a trip on no demand, whatever followed."""
    was_rescued: bool
    """Whether it is safe only because the operator responded."""
    revealed: frozenset[int]
    """The units whose hidden faults it brings to light."""
    has_stopped: bool = False
    """Whether it is open because a model stopped, and not because the loop did not settle."""

    @property
    def is_unsafe(self) -> bool:
        """Whether it counts against safety."""
        return self.kind.is_unsafe

    @property
    def outcome(self) -> Outcome:
        """The outcome that a run would have. A trip on a true demand is fail-safe, even with no fault."""
        if self.is_unsafe:
            return Outcome.UNSAFE
        return Outcome.SPURIOUS_TRIP if self.kind == OutageKind.SPURIOUS_TRIP else Outcome.FAIL_SAFE


class _Change(NamedTuple):
    """A demand's beginning or its end."""

    at: int
    demand: Demand
    begins: bool


def ends_service(entries: list[Entry]) -> bool:
    """Return whether these events take the system out of service."""
    return any(entry.event in ENDINGS for entry in entries)


def play_out(
    loop: RunningLoop, ending: list[Entry], demands: LastingDemands, rng: random.Random
) -> tuple[Outage, list[Entry]]:
    """Return the outage that began with the events `ending`, and the events that followed."""
    began_as = loop.outage_kind
    twin_had_tripped = loop.twin_has_tripped
    changes = [_Change(end, demand, False) for demand, ends in demands.items() for end in ends]
    sequel = []
    if not began_as.is_unsafe or loop.scenario.protection or loop.scenario.hazards:
        for demand in demands:
            changes += _arrivals(loop, demand, rng)
        sequel = _play_until_decided(loop, demands, changes)
    entries = ending + sequel
    events = {entry.event for entry in entries}
    kind, response = loop.outage_kind, loop.response
    has_strayed = kind.is_unsafe or response != Response.NO_DEMAND
    has_outside_cause = twin_had_tripped or _explains_straying(
        began_as, {change.demand for change in changes}
    )

    revealed: set[int] = set()
    if Event.MANUAL in events:
        revealed |= loop.parts.controller
    if has_strayed and not has_outside_cause:
        revealed |= loop.parts.controller | loop.parts.control_valves
    if (
        began_as == OutageKind.SPURIOUS_TRIP
        or kind == OutageKind.SPURIOUS_TRIP
        or response == Response.FAILED
    ):
        revealed |= loop.parts.racks
    if response == Response.FAILED and Event.TRIP in events:
        revealed |= loop.parts.trip_valves

    outage = Outage(
        began_at=ending[-1].sample,
        kind=kind,
        hazards=tuple(
            ReachedHazard(each.detail, each.sample) for each in entries if each.event == Event.HAZARD
        ),
        response=response,
        is_open=loop.has_given_up or loop.has_lost_plant,
        has_tripped=Event.TRIP in events,
        is_spurious_trip=began_as == OutageKind.SPURIOUS_TRIP,
        was_rescued=Event.OPERATOR in events and loop.was_rescued,
        revealed=frozenset(revealed),
        has_stopped=loop.has_lost_plant,
    )
    return outage, sequel


def _explains_straying(began_as: OutageKind, demands: set[Demand]) -> bool:
    """Return whether the process would have strayed with a sound controller and sound valves too."""
    if began_as == OutageKind.SPURIOUS_TRIP:
        return True
    if began_as == OutageKind.MANUAL:  # a valve that is held cannot follow any demand
        return bool(demands)
    return not all(demand.is_routine for demand in demands)


def _play_until_decided(loop: RunningLoop, demands: LastingDemands, changes: list[_Change]) -> list[Entry]:
    lasting = {demand: len(ends) for demand, ends in demands.items()}
    entries = []
    for change in sorted(changes, key=lambda change: (change.at, change.begins)):
        entries += loop.play_through(max(change.at, loop.twin_now))
        lasting[change.demand] += 1 if change.begins else -1
        loop.set_demand(change.demand, lasting[change.demand] > 0)
    return entries + loop.decide()


def _arrivals(loop: RunningLoop, demand: Demand, rng: random.Random) -> list[_Change]:
    """Draw the demands that come while a valve is held in manual, before the operator responds."""
    at, until = loop.now, loop.held_until
    changes = []
    while at < until:
        at += math.ceil(rng.expovariate(demand.rate) * loop.samples_per_hour)
        if at < until:
            changes += [_Change(at, demand, True), _Change(at + demand.hold, demand, False)]
    return changes

"""How an outage turned out: the plant is played on, from the end of its service until that is decided.

An outage is no proof test. The maintainers look only at the part that failed in it:

| What happened | What they look at |
|---|---|
| A loop went to manual | The controller and its sensors |
| The process strayed, with no outside cause | Those, and the control valves |
| A trip came with no demand | That trip's own racks or devices |
| A trip failed on demand | Those and any sensors that it shares; if it tripped, its control valves too |
| A trip met its demand | Nothing |

A trip that does not latch, such as a relief valve, is played out in the same way. If it meets its demand and
nothing else happens, that is no outage after all, and the kind is NONE.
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
    responses: tuple[Response, ...]
    """Of each trip."""
    cause: str | None
    """The name of the demand that brought it about, or None if faults alone did."""
    is_open: bool
    """Whether the plant could not be followed to its end. It may then have reached other hazards too."""
    has_tripped: bool
    spurious_trips: tuple[int, ...]
    """The numbers of the trips with which it began on no demand, whatever followed."""
    was_rescued: bool
    """Whether it is safe only because the operator responded."""
    revealed: frozenset[int]
    """The units whose hidden faults it brings to light."""
    has_stopped: bool = False
    """Whether it is open because a model stopped, and not because the loop did not settle."""

    @property
    def response(self) -> Response:
        """That of the trips together, which have failed if any one has."""
        return max(self.responses, default=Response.NO_DEMAND)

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
    loop: RunningLoop, ending: list[Entry], demands: LastingDemands, cause: Demand | None, rng: random.Random
) -> tuple[Outage, list[Entry]]:
    """Return the outage that began with the events `ending`, and the events that followed."""
    began_as = loop.outage_kind
    twin_had_tripped = loop.twin_has_tripped
    changes = [_Change(end, demand, False) for demand, ends in demands.items() for end in ends]
    sequel = []
    if not began_as.is_unsafe or loop.parts.trips or loop.scenario.hazards:
        running_until = loop.held_until
        if began_as == OutageKind.NONE:
            running_until = max([running_until, *(change.at for change in changes)])
        for demand in demands:
            changes += _arrivals(loop, demand, running_until, rng)
        sequel = _play_until_decided(loop, demands, changes)
    entries = ending + sequel
    events = {entry.event for entry in entries}
    kind, responses = loop.outage_kind, loop.responses
    has_strayed = kind.is_unsafe or any(responses)
    has_outside_cause = twin_had_tripped or _explains_straying(
        began_as, {change.demand for change in changes}
    )

    revealed: set[int] = set()
    if Event.MANUAL in events:
        revealed |= loop.parts.controller
    if has_strayed and not has_outside_cause:
        revealed |= loop.parts.controller | loop.parts.control_valves
    spurious = loop.spurious_trips if OutageKind.SPURIOUS_TRIP in (began_as, kind) else []
    tripped = {entry.detail for entry in entries if entry.event == Event.TRIP}
    for number, parts in enumerate(loop.parts.trips):
        if number in spurious:
            revealed |= parts.own
        if responses[number] == Response.FAILED:
            revealed |= parts.own | parts.shared_sensors
            if number in tripped:
                revealed |= parts.control_valves

    outage = Outage(
        began_at=ending[-1].sample,
        kind=kind,
        hazards=tuple(
            ReachedHazard(each.detail, each.sample) for each in entries if each.event == Event.HAZARD
        ),
        responses=responses,
        cause=cause.name if cause else None,
        is_open=loop.has_given_up or loop.has_lost_plant,
        has_tripped=Event.TRIP in events,
        spurious_trips=tuple(spurious) if began_as == OutageKind.SPURIOUS_TRIP else (),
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
        loop.set_demand(
            change.demand, lasting[change.demand] > 0, [each for each in lasting if lasting[each]]
        )
    return entries + loop.decide()


def _arrivals(loop: RunningLoop, demand: Demand, until: int, rng: random.Random) -> list[_Change]:
    """Draw the demands that come while the plant still runs: with its valve held, or on a relief valve."""
    at = loop.now
    changes = []
    while at < until:
        at += math.ceil(rng.expovariate(demand.rate) * loop.samples_per_hour)
        if at < until:
            changes += [_Change(at, demand, True), _Change(at + demand.hold, demand, False)]
    return changes

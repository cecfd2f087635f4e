"""How an outage turned out: the plant is played on, from the end of its service until that is decided."""

import math
import random
from dataclasses import dataclass
from typing import NamedTuple

from ftcsim.loop.service.events import Demand
from ftcsim.loop.service.running_loop import RunningLoop
from ftcsim.loop.simulator import Entry
from ftcsim.spec.outcomes import Event, Outcome

ENDINGS = {Event.MANUAL, Event.TRIP, Event.DEVIATION, Event.MISSED_DEMAND, Event.HAZARD, Event.UNDECIDED}
UNKNOWN = -1  # in place of a hazard's number, where that could not be decided

LastingDemands = dict[Demand, list[int]]  # for each kind, the samples at which those that last will end


@dataclass(frozen=True)
class Outage:
    """One end of service, judged."""

    began_at: int
    outcome: Outcome
    first_hazard: int | None
    is_spurious_trip: bool
    is_undecided: bool
    was_rescued: bool
    """Whether it is safe only because the operator responded."""


class _Change(NamedTuple):
    """A demand's beginning or its end."""

    at: int
    demand: Demand
    begins: bool


def ends_service(entries: list[Entry]) -> bool:
    """Return whether these events take the system out of service."""
    return any(event in ENDINGS for _, event, _, _ in entries)


def play_out(
    loop: RunningLoop, ending: list[Entry], demands: LastingDemands, rng: random.Random, until: float
) -> tuple[Outage, list[Entry]]:
    """Return the outage that began with the events `ending`, and the events that followed.

    Only hazards before the sample `until` are named.
    """
    is_spurious_trip = loop.outcome == Outcome.SPURIOUS_TRIP
    sequel = []
    if loop.outcome != Outcome.UNSAFE or loop.scenario.protection or loop.scenario.hazards:
        sequel = _play_until_decided(loop, demands, rng)
    entries = ending + sequel
    events = {event for _, event, _, _ in entries}
    reached = (number for at, event, _, number in entries if event == Event.HAZARD and at < until)
    outage = Outage(
        began_at=ending[-1][0],
        outcome=Outcome.FAIL_SAFE if loop.outcome == Outcome.NOMINAL else Outcome(loop.outcome),
        first_hazard=next(reached, UNKNOWN if loop.has_given_up else None),
        is_spurious_trip=is_spurious_trip,
        is_undecided=Event.UNDECIDED in events,
        was_rescued=Event.OPERATOR in events and loop.was_rescued,
    )
    return outage, sequel


def _play_until_decided(loop: RunningLoop, demands: LastingDemands, rng: random.Random) -> list[Entry]:
    """Demands end when they are due, and new ones come for as long as a valve is held in manual."""
    changes = [_Change(end, demand, False) for demand, ends in demands.items() for end in ends]
    for demand in demands:
        changes += _arrivals(loop, demand, rng)
    lasting = {demand: len(ends) for demand, ends in demands.items()}
    entries = []
    for change in sorted(changes, key=lambda change: (change.at, change.begins)):
        entries += loop.play_through(max(change.at, loop.twin_now))
        lasting[change.demand] += 1 if change.begins else -1
        loop.set_demand(change.demand, lasting[change.demand] > 0)
    return entries + loop.decide()


def _arrivals(loop: RunningLoop, demand: Demand, rng: random.Random) -> list[_Change]:
    at, until = loop.now, loop.held_until
    changes = []
    while at < until:
        at += math.ceil(rng.expovariate(demand.rate) * loop.samples_per_hour)
        if at < until:
            changes += [_Change(at, demand, True), _Change(at + demand.hold, demand, False)]
    return changes

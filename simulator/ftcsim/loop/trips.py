"""What the trips do in each sample: they vote, take the loops' valves, and stroke their own.

A trip's own valves are *shutoffs*. The *travel* of one runs from 0, where it is in nobody's way, to 1, its
trip position. A group's travel is that of its `need`-th furthest unit: of two valves in series the further
one stops the flow, and of two in parallel both must.
"""

from ftcsim.jit.kernels import Record, inline, kernel, rare, switch
from ftcsim.loop.architectures import PROTECTIONS, votes_needed
from ftcsim.loop.faults import symptoms
from ftcsim.loop.log import note
from ftcsim.loop.process import valve
from ftcsim.loop.state import NOBODY, is_among
from ftcsim.spec.outcomes import Event

_wants_to_trip = switch([each.sample for each in PROTECTIONS.values()])


@inline
def vote(sim: Record) -> None:
    """Play one sample of each trip's logic, unless it has tripped and latched."""
    for trip in sim.trips:
        if trip.is_tripped and trip.latches:
            continue
        if _wants_to_trip(trip.architecture, (sim, trip)) != trip.is_tripped:
            _change_over(sim, trip)


@rare
def _change_over(sim: Record, trip: Record) -> None:
    """Trip, or let go. A relief valve may do so without end, so only a run logs more than the first time."""
    protection = sim.protection
    trip.is_tripped = not trip.is_tripped
    if protection.logs_every_lift or not trip.has_tripped:
        note(sim, Event.TRIP if trip.is_tripped else Event.RESET, NOBODY, trip.number)
    trip.has_tripped = True
    protection.has_acted = True
    if trip.latches:
        protection.is_tripped = True
    for loop in sim.loops:
        loop.is_forced = False
        for each in sim.trips:
            if each.is_tripped and is_among(loop.number, each.loops):
                loop.is_forced = True
    _note_loops_cut_off(sim)


@kernel
def _note_loops_cut_off(sim: Record) -> None:
    """Note the loops whose controllers have lost the plant for good, to a trip that has latched."""
    sim.protection.is_shut_down = True
    for loop in sim.loops:
        loop.is_cut_off = False
        for trip in sim.trips:
            if trip.is_tripped and trip.latches and _cuts_off(sim, trip, loop):
                loop.is_cut_off = True
        if not loop.is_cut_off:
            sim.protection.is_shut_down = False


@kernel
def _cuts_off(sim: Record, trip: Record, loop: Record) -> bool:
    for number in range(len(sim.shutoffs)):
        shutoff = sim.shutoffs[number]
        if is_among(number, trip.shutoffs) and shutoff.loop == loop.number and shutoff.travel == 1:
            return True
    return is_among(loop.number, trip.loops)


@rare
def stroke(sim: Record) -> None:
    """Move the shutoffs for one sample, and work out what the plant gets through those that are in series.

    Most scenarios have none, which is why this is `rare`.
    """
    for number in range(len(sim.shutoffs)):
        shutoff = sim.shutoffs[number]
        shutoff.began = shutoff.travel
        shutoff.travel = _move_group(sim, shutoff, _is_called(sim, number))
        if shutoff.travel != shutoff.began:
            sim.inputs_moved_at = sim.now
            _note_loops_cut_off(sim)
    for loop in sim.loops:
        valve.throttle(sim, loop)


@inline
def _is_called(sim: Record, number: int) -> bool:
    """Return whether any trip tells the group of shutoffs with this number to go to its trip position."""
    for trip in sim.trips:  # noqa: SIM110 (numba compiles no generators)
        if trip.is_tripped and is_among(number, trip.shutoffs):
            return True
    return False


@inline
def _move_group(sim: Record, shutoff: Record, is_called: bool) -> float:
    """Move each valve of a group, and return the group's travel."""
    group = shutoff.group
    stop = group.first + group.count
    furthest = 0.0
    for slot in range(group.first, stop):
        furthest = max(furthest, symptoms.stroke(sim, slot, is_called, shutoff.speed))
    if furthest == 0:  # as it nearly always is
        return 0.0
    needed = votes_needed(sim, group)
    travel = 0.0
    for slot in range(group.first, stop):
        own = sim.outputs[slot].last
        as_far = 0
        for other in range(group.first, stop):
            if sim.outputs[other].last >= own:
                as_far += 1
        if as_far >= needed:
            travel = max(travel, own)
    return travel

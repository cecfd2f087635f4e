"""What the racks of every protection system do. A rack that is dead or isolated votes to trip.

A protection's units begin with its bistable processors (BPs), each of which compares its own reading with the
trip levels. A set of votes is held in one whole number, in which bit n is the vote of the n-th unit.
"""

from ftcsim.jit.kernels import Record, inline
from ftcsim.loop.architectures.checks import is_working, isolate, persists
from ftcsim.loop.faults import symptoms
from ftcsim.loop.log import NO_DETAIL, note
from ftcsim.loop.state import NOBODY, readable
from ftcsim.spec.outcomes import Event, Method


@inline
def pass_quietly(sim: Record, bistables: int, racks: int) -> bool:
    """Play this sample if healthy racks read a process inside its levels, and return whether they do.

    That is the usual case. No rack votes to trip, and none did before, so only the last readings change.
    """
    protection = sim.protection
    reading = readable(sim, protection.variable)
    if sim.signals.noise or sim.signals.adc_step:
        return False
    if not protection.trip_below <= reading <= protection.trip_above:
        return False
    for rack in range(protection.first, protection.first + racks):
        if not sim.in_service[rack] or sim.suspicion[rack] or not symptoms.is_quiet(sim, rack):
            return False
    for bistable in range(protection.first, protection.first + bistables):
        sim.outputs[bistable].last = reading
    return True


@inline
def diagnose(sim: Record, racks: int) -> None:
    """Isolate any of the first `racks` units that raises an exception, stops or fails its self-test."""
    if not symptoms.is_any_ailing(sim):
        return
    for rack in range(sim.protection.first, sim.protection.first + racks):
        if symptoms.runs(sim, rack) and symptoms.passes_test(sim, rack):
            continue
        if sim.detection.exception and symptoms.hits_bus_error(sim, rack):
            isolate(sim, rack, Method.EXCEPTION)
        elif sim.detection.watchdog and not symptoms.runs(sim, rack):
            isolate(sim, rack, Method.WATCHDOG)
        elif sim.detection.self_test and not symptoms.passes_test(sim, rack):
            isolate(sim, rack, Method.SELF_TEST)


@inline
def poll_bistables(sim: Record, channels: int) -> tuple[int, int]:
    """Return the bits of the bistables that vote to trip, and how many those are.

    Where bypass is allowed, the first that is found faulty is bypassed, and has no vote.
    """
    protection = sim.protection
    bits = 0
    count = 0
    for channel in range(channels):
        bistable = protection.first + channel
        if protection.may_bypass and protection.bypassed == NOBODY and not sim.in_service[bistable]:
            protection.bypassed = bistable
            note(sim, Event.BYPASS, bistable, NO_DETAIL)
        if bistable != protection.bypassed:
            sensed = symptoms.sense(sim, bistable, protection.variable)
            reading = symptoms.quantise(sensed, sim.signals.adc_step)
            if votes(sim, bistable, reading > protection.trip_above or reading < protection.trip_below):
                bits |= 1 << channel
                count += 1
    return bits, count


@inline
def votes(sim: Record, slot: int, should_trip: bool) -> bool:
    """Return whether a unit votes to trip, given whether a healthy one would."""
    return not is_working(sim, slot) or symptoms.contact(sim, slot, should_trip)


@inline
def trip(sim: Record) -> None:
    """Trip the plant. The trip is latched."""
    sim.protection.is_tripped = True
    note(sim, Event.TRIP, NOBODY, NO_DETAIL)


@inline
def find_lone_votes(sim: Record, racks: int, bits: int) -> None:
    """Isolate any of the first `racks` units that keeps voting for a trip which the others do not want.

    A rack that can never vote for one does not stand out in this way, so its fault stays hidden.
    """
    if not sim.detection.comparison:
        return
    for number in range(racks):
        rack = sim.protection.first + number
        votes_to_trip = bits & (1 << number) != 0
        if sim.in_service[rack] and persists(sim, rack, votes_to_trip):
            isolate(sim, rack, Method.COMPARISON)

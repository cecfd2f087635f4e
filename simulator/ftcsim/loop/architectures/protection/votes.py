"""How the units of a trip's group vote. A set of votes is one whole number, with a bit for each unit.

There are two sorts of unit, which differ in what a failure does to the vote:

| | The *racks* of a [protection] | The *devices* of the [trips] |
|---|---|---|
| Found faulty by | Self-test, exceptions, a watchdog, and comparison | Their own diagnostics |
| Once it is out | It votes to trip | It has no vote, unless it has failed to its safe side |
| Once it is bypassed | The others must give as many votes as before | They need one vote less |
"""

from ftcsim.jit.kernels import Record, inline, kernel
from ftcsim.loop.architectures.checks import is_working, isolate, persists
from ftcsim.loop.faults import symptoms
from ftcsim.loop.log import NO_DETAIL, note
from ftcsim.loop.state import NOBODY, readable
from ftcsim.spec.outcomes import Event, Method


@inline
def reads_all_clear(sim: Record, trip: Record) -> bool:
    """Return whether any healthy sensor of a trip that stands by would read a process inside its levels."""
    if sim.signals.noise or sim.signals.adc_step or trip.is_tripped:
        return False
    return trip.below <= readable(sim, trip.variable) <= trip.above


@inline
def are_quiet(sim: Record, first: int, count: int) -> bool:
    """Return whether some units are in service with no symptom, and none voted to trip in the last sample."""
    for slot in range(first, first + count):
        if not sim.in_service[slot] or sim.suspicion[slot] or not symptoms.is_quiet(sim, slot):
            return False
    return True


@inline
def pass_quietly(sim: Record, trip: Record) -> None:
    """Play the usual sample, in which quiet units read all clear. Only their last readings change."""
    reading = readable(sim, trip.variable)
    for slot in range(trip.sensors.first, trip.sensors.first + trip.sensors.count):
        sim.outputs[slot].last = reading


@inline
def is_beyond(trip: Record, reading: float) -> bool:
    """Return whether a reading calls for a trip. One that has tripped holds on through its deadband."""
    deadband = trip.deadband if trip.is_tripped else 0.0
    return reading > trip.above - deadband or reading < trip.below + deadband


@inline
def diagnose_racks(sim: Record, first: int, count: int) -> None:
    """Isolate any of these racks that raises an exception, stops or fails its self-test."""
    if not symptoms.is_any_ailing(sim):
        return
    for rack in range(first, first + count):
        if symptoms.runs(sim, rack) and symptoms.passes_test(sim, rack):
            continue
        if sim.detection.exception and symptoms.hits_bus_error(sim, rack):
            isolate(sim, rack, Method.EXCEPTION)
        elif sim.detection.watchdog and not symptoms.runs(sim, rack):
            isolate(sim, rack, Method.WATCHDOG)
        elif sim.detection.self_test and not symptoms.passes_test(sim, rack):
            isolate(sim, rack, Method.SELF_TEST)


@inline
def diagnose(sim: Record, group: Record) -> None:
    """Isolate each unit of a group that shows itself to be faulty."""
    if group.is_racks:
        diagnose_racks(sim, group.first, group.count)
        return
    for slot in range(group.first, group.first + group.count):
        if symptoms.reports_fault(sim, slot) and sim.in_service[slot]:
            isolate(sim, slot, Method.SELF_TEST)


@inline
def poll(sim: Record, trip: Record, group: Record, is_asked: bool) -> tuple[int, int]:
    """Return the bits of a group's units that vote to trip, and how many those are.

    Units that measure nothing would vote to trip if they `is_asked`. Those that are found faulty first are
    bypassed, as far as that is allowed, and have no vote.
    """
    bits = 0
    count = 0
    for unit in range(group.count):
        slot = group.first + unit
        if _is_lost(sim, slot) and not sim.is_bypassed[slot] and bypassed(sim, group) < group.most_bypassed:
            sim.is_bypassed[slot] = True
            note(sim, Event.BYPASS, slot, NO_DETAIL)
        if sim.is_bypassed[slot]:
            continue
        should_trip = is_beyond(trip, _reading(sim, trip, slot)) if group.measures else is_asked
        if rack_votes(sim, slot, should_trip) if group.is_racks else _device_votes(sim, slot, should_trip):
            bits |= 1 << unit
            count += 1
    return bits, count


@inline
def _reading(sim: Record, trip: Record, slot: int) -> float:
    sensed = symptoms.sense(sim, slot, trip.variable)
    if trip.sensors.shared_with != NOBODY and not symptoms.runs(sim, slot):
        return sim.loops[trip.sensors.shared_with].dead_reading
    return symptoms.quantise(sensed, sim.signals.adc_step)


@inline
def rack_votes(sim: Record, slot: int, should_trip: bool) -> bool:
    """Return whether a rack votes to trip, given whether a healthy one would."""
    return not is_working(sim, slot) or symptoms.contact(sim, slot, should_trip)


@inline
def _device_votes(sim: Record, slot: int, should_trip: bool) -> bool:
    if symptoms.asks_for_trip(sim, slot):
        return True
    return sim.in_service[slot] and symptoms.contact(sim, slot, should_trip)


@inline
def _is_lost(sim: Record, slot: int) -> bool:
    """Return whether a unit is known to be of no use. One that has failed to its safe side still trips."""
    return not sim.in_service[slot] and not symptoms.asks_for_trip(sim, slot)


@kernel
def bypassed(sim: Record, group: Record) -> int:
    """Return how many of a group's units are bypassed."""
    count = 0
    for slot in range(group.first, group.first + group.count):
        if sim.is_bypassed[slot]:
            count += 1
    return count


@kernel
def votes_needed(sim: Record, group: Record) -> int:
    """Return how many of a group's units must vote to trip, with those that are bypassed left out."""
    if group.is_racks:
        return min(group.need, group.count - bypassed(sim, group))
    return group.need - bypassed(sim, group)


@kernel
def must_shut_down(sim: Record, group: Record) -> bool:
    """Return whether a group shuts the plant down, since it is known that too few units are left to trip."""
    if not group.shuts_down:
        return False
    left = 0
    for slot in range(group.first, group.first + group.count):
        if not _is_lost(sim, slot):
            left += 1
    return left < votes_needed(sim, group)


@kernel
def find_lone_votes(sim: Record, first: int, count: int, bits: int) -> None:
    """Isolate any of these racks that keeps voting for a trip which the others do not want.

    A rack that can never vote for one does not stand out in this way, so its fault stays hidden.
    """
    if not sim.detection.comparison:
        return
    for number in range(count):
        rack = first + number
        votes_to_trip = bits & (1 << number) != 0
        if sim.in_service[rack] and persists(sim, rack, votes_to_trip):
            isolate(sim, rack, Method.COMPARISON)

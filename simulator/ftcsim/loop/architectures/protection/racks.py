"""What every protection system's racks do. A rack that is dead or isolated votes to trip."""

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
    for rack in range(sim.protection.first, sim.protection.first + racks * symptoms.is_any_ailing(sim)):
        if not (symptoms.runs(sim, rack) and symptoms.passes_test(sim, rack)):
            if sim.detection.exception and symptoms.hits_bus_error(sim, rack):
                isolate(sim, rack, Method.EXCEPTION)
            elif sim.detection.watchdog and not symptoms.runs(sim, rack):
                isolate(sim, rack, Method.WATCHDOG)
            elif sim.detection.self_test and not symptoms.passes_test(sim, rack):
                isolate(sim, rack, Method.SELF_TEST)


@inline
def poll_bistables(sim: Record, channels: int) -> tuple[int, int]:
    """A bit for each that votes to trip, and their number. The first that is found faulty may be bypassed."""
    protection, watched, bits, count = sim.protection, sim.protection.variable, 0, 0
    for channel in range(channels):
        bistable = protection.first + channel
        if protection.may_bypass and protection.bypassed == NOBODY and not sim.in_service[bistable]:
            protection.bypassed = bistable
            note(sim, Event.BYPASS, bistable, NO_DETAIL)
        if bistable != protection.bypassed:
            signal = symptoms.quantise(symptoms.sense(sim, bistable, watched), sim.signals.adc_step)
            if votes(sim, bistable, signal > protection.trip_above or signal < protection.trip_below):
                bits, count = bits | 1 << channel, count + 1
    return bits, count


@inline
def votes(sim: Record, slot: int, should_trip: bool) -> bool:
    return not is_working(sim, slot) or symptoms.contact(sim, slot, should_trip)


@inline
def trip(sim: Record) -> None:
    sim.protection.is_tripped = True
    note(sim, Event.TRIP, NOBODY, NO_DETAIL)


@inline
def find_lone_votes(sim: Record, racks: int, bits: int) -> None:
    """A rack that asks for a trip when there is no coincidence stands out. One that never asks does not."""
    for number in range(racks if sim.detection.comparison else 0):
        rack = sim.protection.first + number
        if sim.in_service[rack] and persists(sim, rack, bits >> number & 1 == 1):
            isolate(sim, rack, Method.COMPARISON)

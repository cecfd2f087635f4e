"""What every protection system's racks do. A rack that is dead or isolated votes to trip."""

from ftcsim.compute.jit import Record, inline
from ftcsim.loop.architectures.checks import is_working, isolate, persists
from ftcsim.loop.faults import symptoms
from ftcsim.loop.log import BYPASS, COMPARISON, EXCEPTION, NO_DETAIL, SELF_TEST, TRIP, WATCHDOG, note
from ftcsim.loop.state import NOBODY


@inline
def diagnose(rig: Record, racks: int) -> None:
    for rack in range(rig.protection.first, rig.protection.first + racks * symptoms.is_any_ailing(rig)):
        if not (symptoms.runs(rig, rack) and symptoms.passes_test(rig, rack)):
            if rig.detection.exception and symptoms.hits_bus_error(rig, rack):
                isolate(rig, rack, EXCEPTION)
            elif rig.detection.watchdog and not symptoms.runs(rig, rack):
                isolate(rig, rack, WATCHDOG)
            elif rig.detection.self_test and not symptoms.passes_test(rig, rack):
                isolate(rig, rack, SELF_TEST)


@inline
def poll_bistables(rig: Record, channels: int) -> tuple[int, int]:
    """A bit for each that votes to trip, and their number. The first that is found faulty may be bypassed."""
    protection, bits, count = rig.protection, 0, 0
    for channel in range(channels):
        bistable = protection.first + channel
        if protection.may_bypass and protection.bypassed == NOBODY and not rig.in_service[bistable]:
            protection.bypassed = bistable
            note(rig, BYPASS, bistable, NO_DETAIL)
        if bistable != protection.bypassed:
            signal = symptoms.quantise(
                symptoms.sense(rig, bistable, protection.variable), rig.signals.adc_step
            )
            if votes(rig, bistable, signal > protection.trip_above or signal < protection.trip_below):
                bits, count = bits | 1 << channel, count + 1
    return bits, count


@inline
def votes(rig: Record, slot: int, should_trip: bool) -> bool:
    return not is_working(rig, slot) or symptoms.contact(rig, slot, should_trip)


@inline
def trip(rig: Record) -> None:
    rig.protection.is_tripped = True
    note(rig, TRIP, NOBODY, NO_DETAIL)


@inline
def find_lone_votes(rig: Record, racks: int, bits: int) -> None:
    """A rack that asks for a trip when there is no coincidence stands out. One that never asks does not."""
    for number in range(racks if rig.detection.comparison else 0):
        rack = rig.protection.first + number
        if rig.in_service[rack] and persists(rig, rack, bits >> number & 1 == 1):
            isolate(rig, rack, COMPARISON)

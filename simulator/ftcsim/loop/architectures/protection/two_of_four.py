"""The 2-of-4 protection system of Lee et al. (2001). A rack that is dead or isolated votes to trip."""

from ftcsim.compute.jit import Record, inline, kernel
from ftcsim.loop.architectures.checks import is_working, isolate, persists
from ftcsim.loop.faults import symptoms as devices
from ftcsim.loop.log import BYPASS, COMPARISON, EXCEPTION, NO_DETAIL, SELF_TEST, TRIP, WATCHDOG, note
from ftcsim.loop.state import BISTABLE, BREAKER, COINCIDENCE, NOBODY

A, B, C, D = 1, 2, 4, 8  # a bit for each channel


@kernel
def sample(rig: Record) -> None:
    protection = rig.protection
    for rack in range(BISTABLE, BREAKER):
        _diagnose(rig, rack)
    if protection.may_bypass and protection.bypassed == NOBODY:
        _bypass_first_faulty(rig)

    bistables = racks = breakers = count = 0
    for channel in range(4):
        if BISTABLE + channel != protection.bypassed and _bistable_trips(rig, BISTABLE + channel):
            bistables, count = bistables | 1 << channel, count + 1
    for channel in range(4):
        rack_trips = _votes(rig, COINCIDENCE + channel, count >= 2)
        racks |= int(rack_trips) << channel
        breakers |= int(_votes(rig, BREAKER + channel, rack_trips)) << channel

    if breakers & (A | C) and breakers & (B | D):
        protection.is_tripped = True
        note(rig, TRIP, NOBODY, NO_DETAIL)
    elif rig.detection.comparison and count < 2:
        _find_lone_votes(rig, bistables | racks << 4)


@inline
def _diagnose(rig: Record, rack: int) -> None:
    if rig.detection.exception and devices.hits_bus_error(rig, rack):
        isolate(rig, rack, EXCEPTION)
    elif rig.detection.watchdog and not devices.runs(rig, rack):
        isolate(rig, rack, WATCHDOG)
    elif rig.detection.self_test and not devices.passes_test(rig, rack, rig.team.component):
        isolate(rig, rack, SELF_TEST)


@inline
def _bypass_first_faulty(rig: Record) -> None:
    for bistable in range(BISTABLE, COINCIDENCE):
        if not rig.in_service[bistable]:
            rig.protection.bypassed = bistable
            note(rig, BYPASS, bistable, NO_DETAIL)
            return


@inline
def _bistable_trips(rig: Record, bistable: int) -> bool:
    signal = devices.sense(rig, bistable)
    return _votes(rig, bistable, signal > rig.protection.trip_above or signal < rig.protection.trip_below)


@inline
def _votes(rig: Record, slot: int, should_trip: bool) -> bool:
    return not is_working(rig, slot) or devices.contact(rig, slot, should_trip)


@inline
def _find_lone_votes(rig: Record, votes: int) -> None:
    """A rack that asks for a trip when there is no coincidence stands out. One that never asks does not."""
    for rack in range(BISTABLE, BREAKER):
        if rig.in_service[rack] and persists(rig, rack, votes >> (rack - BISTABLE) & 1 == 1):
            isolate(rig, rack, COMPARISON)

"""Logic that the architectures share: isolation, self-test, the blame rule and the heartbeat."""

import math

from ftcsim.compute.jit import Record, inline, kernel, rare
from ftcsim.loop.faults import symptoms
from ftcsim.loop.log import (
    DETECTED,
    EXCEPTION,
    HEARTBEAT,
    MANUAL,
    POSITION_FEEDBACK,
    SELF_TEST,
    WATCHDOG,
    note,
    note_loop,
)


@rare
def isolate(rig: Record, slot: int, method: int) -> None:
    if rig.in_service[slot]:
        rig.in_service[slot] = False
        clear_suspicion(rig, slot)
        note(rig, DETECTED, slot, method)


@kernel
def clear_suspicion(rig: Record, slot: int) -> None:
    for loop in rig.loops:
        rig.suspicion[slot + (loop.first_signal if slot < rig.processors else 0)] = 0


@inline
def is_working(rig: Record, slot: int) -> bool:
    return rig.in_service[slot] and symptoms.runs(rig, slot)


@inline
def persists(rig: Record, signal: int, deviates: bool) -> bool:
    """Whether a signal has now deviated for enough samples on end."""
    rig.suspicion[signal] = rig.suspicion[signal] + 1 if deviates else 0
    return rig.suspicion[signal] >= rig.detection.persistence


@inline
def differ(one: float, other: float, tolerance: float) -> bool:
    """NaN differs from everything."""
    return not abs(one - other) <= tolerance


@kernel
def further(first: int, first_value: float, second: int, second_value: float, origin: float) -> int:
    """The unit whose value is further from the origin; the second, in a tie."""
    return (
        first if math.isnan(first_value) or abs(first_value - origin) > abs(second_value - origin) else second
    )


@inline
def self_test(rig: Record, processor: int) -> None:
    """The idle time of one sample is enough to test one component."""
    if not symptoms.passes_test(rig, processor) and rig.detection.self_test and is_working(rig, processor):
        rig.failed_self_test[processor] = True


@inline
def exclude_if_ailing(rig: Record, cpu: int) -> None:
    """For processors that vote, and so watch each other."""
    if (rig.failed_self_test[cpu] or not symptoms.runs(rig, cpu)) and rig.in_service[cpu]:
        _exclude(rig, cpu)


@rare
def _exclude(rig: Record, cpu: int) -> None:
    has_exception = symptoms.hits_bus_error(rig, cpu) or symptoms.hits_illegal_instruction(rig, cpu)
    if rig.failed_self_test[cpu]:
        isolate(rig, cpu, SELF_TEST)
    elif rig.detection.exception and has_exception:
        isolate(rig, cpu, EXCEPTION)
    elif rig.detection.watchdog:
        isolate(rig, cpu, WATCHDOG)


@inline
def fails_loopback(rig: Record, loop: Record, is_answered: bool) -> bool:
    """A value outside the converter's range cannot come back, and that is no fault of the board."""
    read_back = loop.station.command if is_answered else symptoms.FLOATING_BUS
    differs = differ(read_back, loop.written, loop.loopback_threshold)
    return differs and rig.detection.loopback and loop.law.low <= loop.written <= loop.law.high


@inline
def heartbeat(rig: Record, loop: Record, is_beating: bool) -> bool:
    """The station expects a beat in each sample, or cuts the controller off. Whether it still listens."""
    loop.is_in_control = is_beating
    if not is_beating and rig.detection.heartbeat:
        _cut_off(rig, loop)
    return not loop.station.is_manual


@rare
def _cut_off(rig: Record, loop: Record) -> None:
    for processor in range(rig.processors):
        if not symptoms.runs(rig, processor):
            isolate(rig, processor, HEARTBEAT)
    go_manual(rig, loop, HEARTBEAT)


@kernel
def check_position(rig: Record, loop: Record, measured: float, expected: float) -> None:
    if persists(rig, loop.valve_slot, differ(measured, expected, loop.position_threshold)):
        isolate(rig, loop.valve_slot, POSITION_FEEDBACK)
        go_manual(rig, loop, POSITION_FEEDBACK)


@kernel
def go_manual(rig: Record, loop: Record, method: int) -> None:
    loop.station.is_manual, rig.automatic_loops = True, rig.automatic_loops - 1
    note_loop(rig, MANUAL, loop, method)

"""Logic that the architectures share: isolation, self-test, the blame rule and the heartbeat.

A unit is *in service* until the logic isolates it, whether or not it is faulty. It is *working* if it is in
service and also runs.
"""

import math

from ftcsim.jit.kernels import Record, inline, kernel, rare
from ftcsim.loop.faults import symptoms
from ftcsim.loop.log import note, note_loop
from ftcsim.spec.outcomes import Event, Method


@rare
def isolate(sim: Record, slot: int, method: int) -> None:
    """Take a unit out of service, and log the method that blamed it."""
    if sim.in_service[slot]:
        sim.in_service[slot] = False
        clear_suspicion(sim, slot)
        note(sim, Event.DETECTED, slot, method)


@kernel
def clear_suspicion(sim: Record, slot: int) -> None:
    """Forget for how long a unit has deviated. A processor has one such count in each loop."""
    if slot < sim.processors:
        for loop in sim.loops:
            sim.suspicion[loop.first_signal + slot] = 0
    else:
        sim.suspicion[slot] = 0


@inline
def is_working(sim: Record, slot: int) -> bool:
    """Return whether a unit is in service, and runs."""
    return sim.in_service[slot] and symptoms.runs(sim, slot)


@kernel
def working_channels(sim: Record, loop: Record) -> int:
    """Return how many processors work, or how many of a loop's sensors if that is fewer.

    It is for controllers that have as many sensors as processors.
    """
    processors = 0
    sensors = 0
    for channel in range(sim.processors):
        if is_working(sim, channel):
            processors += 1
        if is_working(sim, loop.first_sensor + channel):
            sensors += 1
    return min(processors, sensors)


@inline
def other_board(loop: Record, io: int) -> int:
    """Return the slot of the other I/O board in a loop's pair. A lone board is its own partner."""
    last_io = loop.first_io + loop.boards - 1
    return loop.first_io if io == last_io else last_io


@inline
def persists(sim: Record, signal: int, deviates: bool) -> bool:
    """Count this sample, and return whether a signal has now deviated for enough samples on end."""
    sim.suspicion[signal] = sim.suspicion[signal] + 1 if deviates else 0
    return sim.suspicion[signal] >= sim.detection.persistence


@inline
def differ(one: float, other: float, tolerance: float) -> bool:
    """Return whether two values are further apart than a tolerance. NaN differs from everything."""
    return not abs(one - other) <= tolerance


@kernel
def further(first: int, first_value: float, second: int, second_value: float, origin: float) -> int:
    """Return the one of two units whose value is further from the origin; the second, in a tie."""
    is_first = math.isnan(first_value) or abs(first_value - origin) > abs(second_value - origin)
    return first if is_first else second


@inline
def self_test(sim: Record, processor: int) -> None:
    """Test one component of a processor, which is all that the idle time of one sample allows."""
    if not symptoms.passes_test(sim, processor) and sim.detection.self_test and is_working(sim, processor):
        sim.failed_self_test[processor] = True


@inline
def exclude_if_ailing(sim: Record, cpu: int) -> None:
    """Isolate a processor that has failed its self-test or stopped, as the peers that it votes with would."""
    if (sim.failed_self_test[cpu] or not symptoms.runs(sim, cpu)) and sim.in_service[cpu]:
        _exclude(sim, cpu)


@rare
def _exclude(sim: Record, cpu: int) -> None:
    has_exception = symptoms.hits_bus_error(sim, cpu) or symptoms.hits_illegal_instruction(sim, cpu)
    if sim.failed_self_test[cpu]:
        isolate(sim, cpu, Method.SELF_TEST)
    elif sim.detection.exception and has_exception:
        isolate(sim, cpu, Method.EXCEPTION)
    elif sim.detection.watchdog:
        isolate(sim, cpu, Method.WATCHDOG)


@inline
def fails_loopback(sim: Record, loop: Record, is_answered: bool) -> bool:
    """Return whether the command that is read back differs from the one that was written.

    A value outside the converter's range cannot come back, and that is no fault of the board.
    """
    read_back = loop.station.command if is_answered else symptoms.FLOATING_BUS
    differs = differ(read_back, loop.written, loop.loopback_threshold)
    return differs and sim.detection.loopback and loop.law.low <= loop.written <= loop.law.high


@inline
def heartbeat(sim: Record, loop: Record, is_beating: bool) -> bool:
    """Give or miss this sample's beat, and return whether the auto/manual station still takes commands.

    The station expects a beat in each sample, or it cuts the controller off.
    """
    loop.is_in_control = is_beating
    if not is_beating and sim.detection.heartbeat:
        _cut_off(sim, loop)
    return not loop.station.is_manual


@rare
def _cut_off(sim: Record, loop: Record) -> None:
    """Go to manual for a missed beat, and blame each processor that has stopped."""
    for processor in range(sim.processors):
        if not symptoms.runs(sim, processor):
            isolate(sim, processor, Method.HEARTBEAT)
    go_manual(sim, loop, Method.HEARTBEAT)


@kernel
def check_position(sim: Record, loop: Record, measured: float, expected: float) -> None:
    """Blame the valve and go to manual, once it has long been away from where a healthy one would be."""
    if persists(sim, loop.valve_slot, differ(measured, expected, loop.position_threshold)):
        isolate(sim, loop.valve_slot, Method.POSITION_FEEDBACK)
        go_manual(sim, loop, Method.POSITION_FEEDBACK)


@kernel
def go_manual(sim: Record, loop: Record, method: int) -> None:
    """Cut the controller off from a loop's valve, which then holds its last command."""
    loop.station.is_manual = True
    sim.automatic_loops -= 1
    note_loop(sim, Event.MANUAL, loop, method)

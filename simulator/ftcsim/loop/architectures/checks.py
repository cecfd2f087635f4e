"""Logic that the architectures share: isolation, self-test, the blame rule and the heartbeat."""

import math

from ftcsim.jit.kernels import Record, inline, kernel, rare
from ftcsim.loop.faults import symptoms
from ftcsim.loop.log import note, note_loop
from ftcsim.spec.outcomes import Event, Method


@rare
def isolate(sim: Record, slot: int, method: int) -> None:
    if sim.in_service[slot]:
        sim.in_service[slot] = False
        clear_suspicion(sim, slot)
        note(sim, Event.DETECTED, slot, method)


@kernel
def clear_suspicion(sim: Record, slot: int) -> None:
    for loop in sim.loops:
        sim.suspicion[slot + (loop.first_signal if slot < sim.processors else 0)] = 0


@inline
def is_working(sim: Record, slot: int) -> bool:
    return sim.in_service[slot] and symptoms.runs(sim, slot)


@inline
def persists(sim: Record, signal: int, deviates: bool) -> bool:
    """Whether a signal has now deviated for enough samples on end."""
    sim.suspicion[signal] = sim.suspicion[signal] + 1 if deviates else 0
    return sim.suspicion[signal] >= sim.detection.persistence


@inline
def differ(one: float, other: float, tolerance: float) -> bool:
    """NaN differs from everything."""
    return not abs(one - other) <= tolerance


@kernel
def further(first: int, first_value: float, second: int, second_value: float, origin: float) -> int:
    """The unit whose value is further from the origin; the second, in a tie."""
    is_first = math.isnan(first_value) or abs(first_value - origin) > abs(second_value - origin)
    return first if is_first else second


@inline
def self_test(sim: Record, processor: int) -> None:
    """The idle time of one sample is enough to test one component."""
    if not symptoms.passes_test(sim, processor) and sim.detection.self_test and is_working(sim, processor):
        sim.failed_self_test[processor] = True


@inline
def exclude_if_ailing(sim: Record, cpu: int) -> None:
    """For processors that vote, and so watch each other."""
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
    """A value outside the converter's range cannot come back, and that is no fault of the board."""
    read_back = loop.station.command if is_answered else symptoms.FLOATING_BUS
    differs = differ(read_back, loop.written, loop.loopback_threshold)
    return differs and sim.detection.loopback and loop.law.low <= loop.written <= loop.law.high


@inline
def heartbeat(sim: Record, loop: Record, is_beating: bool) -> bool:
    """The station expects a beat in each sample, or cuts the controller off. Whether it still listens."""
    loop.is_in_control = is_beating
    if not is_beating and sim.detection.heartbeat:
        _cut_off(sim, loop)
    return not loop.station.is_manual


@rare
def _cut_off(sim: Record, loop: Record) -> None:
    for processor in range(sim.processors):
        if not symptoms.runs(sim, processor):
            isolate(sim, processor, Method.HEARTBEAT)
    go_manual(sim, loop, Method.HEARTBEAT)


@kernel
def check_position(sim: Record, loop: Record, measured: float, expected: float) -> None:
    if persists(sim, loop.valve_slot, differ(measured, expected, loop.position_threshold)):
        isolate(sim, loop.valve_slot, Method.POSITION_FEEDBACK)
        go_manual(sim, loop, Method.POSITION_FEEDBACK)


@kernel
def go_manual(sim: Record, loop: Record, method: int) -> None:
    loop.station.is_manual, sim.automatic_loops = True, sim.automatic_loops - 1
    note_loop(sim, Event.MANUAL, loop, method)

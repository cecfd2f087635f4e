"""Logic that the architectures share: isolation, self-test, the blame rule, takeover and the heartbeat.

A unit is *in service* until the logic isolates it, whether or not it is faulty. It is *working* if it is in
service and also runs.
"""

import math

from ftcsim.jit.kernels import Record, inline, kernel, rare
from ftcsim.loop.control.law import copy_program, start_from_valve
from ftcsim.loop.faults import symptoms
from ftcsim.loop.log import NO_DETAIL, note, note_loop
from ftcsim.loop.state import is_fault_free
from ftcsim.spec.outcomes import Event, Method


@rare
def isolate(sim: Record, slot: int, method: int) -> None:
    """Take a unit out of service, and log the method that blamed it."""
    if sim.in_service[slot]:
        sim.in_service[slot] = False
        clear_suspicion(sim, slot)
        note(sim, Event.DETECTED, slot, method)
        if len(sim.timers) and sim.now - sim.timers[slot].returned_at > sim.supervisor.forgiving_samples:
            sim.timers[slot].returns = 0


@kernel
def bring_into_service(sim: Record, slot: int) -> None:
    """Put a unit on line, with no bump.

    A processor takes its state from a peer, or else from the valve. A board takes the last command.
    """
    for loop in sim.loops:
        if slot < sim.processors:
            program = loop.first_program + slot
            start_from_valve(sim, loop, program)
            for peer in range(sim.processors):
                if peer != slot and sim.in_service[peer]:
                    source = loop.first_program + peer
                    copy_program(sim, program, sim, source)
                    sim.outputs[loop.first_signal + slot].last = sim.programs[source].output
        elif loop.first_io <= slot < loop.first_io + loop.boards:
            loop.registers[slot - loop.first_io] = loop.written
    sim.in_service[slot] = True
    sim.failed_self_test[slot] = False
    clear_suspicion(sim, slot)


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


@kernel
def overdue_samples(sim: Record, loop: Record, sensor: int) -> int:
    """Return for how long a sensor's signal has been flat though it should have changed.

    A sensor's own noise would show at once, but a move of the valve only after the plant's dead time.
    """
    has_own_noise = loop.sensors > 1 and symptoms.is_noise_visible(sim)
    return sim.timers[sensor].flat_for - (0 if has_own_noise else sim.supervisor.dead_samples)


@kernel
def blame_flat_lines(sim: Record, first: int) -> bool:
    """Settle a vote that frozen sensors would win or tie, and return whether it was one.

    `first` is the slot of the first voter. Where half or more of the sensors in service are flat though they
    should have changed, those are isolated at once, in place of the live ones that differ from them.
    """
    for loop in sim.loops:
        if sim.detection.flat_line and loop.first_sensor == first and _are_mostly_flat(sim, loop):
            for sensor in range(first, first + loop.sensors):
                sim.suspicion[sensor] = 0
                if _is_flat(sim, loop, sensor):
                    sim.timers[sensor].is_frozen = True
                    isolate(sim, sensor, Method.FLAT_LINE)
            return True
    return False


@kernel
def _are_mostly_flat(sim: Record, loop: Record) -> bool:
    flat = 0
    live = 0
    for sensor in range(loop.first_sensor, loop.first_sensor + loop.sensors):
        if _is_flat(sim, loop, sensor):
            flat += 1
        elif sim.in_service[sensor]:
            live += 1
    return flat >= live > 0


@inline
def _is_flat(sim: Record, loop: Record, sensor: int) -> bool:
    return sim.in_service[sensor] and overdue_samples(sim, loop, sensor) >= sim.detection.persistence


@inline
def has_timed_out(sim: Record, slot: int) -> bool:
    """Return whether a unit that is silent now has been so for the watchdog's time."""
    watchdog_samples = sim.supervisor.watchdog_samples
    return watchdog_samples == 0 or sim.timers[slot].silent_for >= watchdog_samples


@inline
def longest_silence(sim: Record) -> int:
    """Return the samples of silence after which a partner is in control. No longer one is counted."""
    return sim.supervisor.watchdog_samples + sim.supervisor.switchover_samples


@kernel
def is_watchdog_waiting(sim: Record) -> bool:
    """Return whether a processor in service is silent, but has not been so for the watchdog's time."""
    for cpu in range(sim.processors):
        if not has_timed_out(sim, cpu) and sim.in_service[cpu] and not symptoms.runs(sim, cpu):
            return True
    return False


@inline
def may_vote_out(sim: Record, first: int) -> bool:
    """Return whether the vote of the units from the slot `first` on may blame one of them.

    A processor's last command stands in the vote while it is silent, and only its watchdog may blame it.
    """
    return not (sim.supervisor.watchdog_samples and first < sim.processors and is_watchdog_waiting(sim))


@kernel
def is_takeover_due(sim: Record) -> bool:
    """Return whether a processor may take control now. If no switchover is under way, this begins one."""
    supervisor = sim.supervisor
    if supervisor.switchover_samples == 0:
        return True
    if supervisor.takeover_in == 0:
        supervisor.takeover_in = supervisor.switchover_samples + 1
    return supervisor.takeover_in == 1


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
    elif sim.detection.watchdog and has_timed_out(sim, cpu):
        isolate(sim, cpu, Method.WATCHDOG)


@inline
def fails_loopback(sim: Record, loop: Record, is_answered: bool) -> bool:
    """Return whether the command that is read back differs from the one that was written.

    A value outside the converter's range cannot come back, and that is no fault of the board. Nor is a valve
    at its fail position.
    """
    read_back = loop.station.command if is_answered else symptoms.FLOATING_BUS
    differs = differ(read_back, loop.written, loop.loopback_threshold)
    if not differs or (loop.has_fail_position and not loop.is_in_control):
        return False
    return sim.detection.loopback and loop.law.low <= loop.written <= loop.law.high


@inline
def heartbeat(sim: Record, loop: Record, is_beating: bool) -> bool:
    """Give or miss this sample's beat, and return whether the auto/manual station still takes commands.

    The station expects a beat in each sample, or it cuts the controller off. But it waits for as long as a
    watchdog or a switchover does, and the valve is held meanwhile.
    """
    loop.is_in_control = is_beating
    return not loop.station.is_manual if is_beating else _miss_beat(sim, loop)


@rare
def _miss_beat(sim: Record, loop: Record) -> bool:
    if sim.supervisor.takeover_in > 1 or is_watchdog_waiting(sim):
        return not loop.station.is_manual
    if sim.detection.heartbeat:
        _cut_off(sim, loop)
    return not (_let_valve_fail(sim, loop) or loop.station.is_manual)


@kernel
def _let_valve_fail(sim: Record, loop: Record) -> bool:
    """Send a valve to its fail position, and return whether it has one. In the fault-free run none has."""
    if not loop.has_fail_position or is_fault_free(sim):
        return False
    loop.station.command = loop.fail_to
    loop.valve.accepted = loop.healthy_valve.accepted = loop.fail_to  # a spring takes up any deadband
    return True


@kernel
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
    """Cut the controller off from a loop's valve, which goes to its fail position or else is held.

    With NO_DETAIL for the method, it is the operator who takes the loop, and so the valve is held.
    """
    if method != NO_DETAIL:
        _let_valve_fail(sim, loop)
    loop.station.is_manual = True
    sim.automatic_loops -= 1
    note_loop(sim, Event.MANUAL, loop, method)

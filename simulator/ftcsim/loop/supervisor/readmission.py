"""An isolated unit of the controller returns to service, once it has passed every check for long enough.

It goes on running while it is out, but nothing depends on it. Only the checks that are switched on can keep
it out. So that a fault which comes and goes cannot make the system flap, a unit returns `MOST_RETURNS` times
at the most. It then stays out until it is replaced. A long spell in service clears that count.
"""

import math

from ftcsim.jit.kernels import Record, inline, kernel
from ftcsim.loop.architectures.checks import bring_into_service, differ
from ftcsim.loop.faults import symptoms
from ftcsim.loop.log import NO_DETAIL, note
from ftcsim.loop.supervisor import sensors
from ftcsim.loop.supervisor.verdicts import regroup
from ftcsim.spec.outcomes import Event

MOST_RETURNS = 3


@kernel
def check_isolated_units(sim: Record) -> None:
    """Count this sample for each isolated unit that passes its checks, and readmit any whose time is up."""
    for slot in range(len(sim.timers)):
        timers = sim.timers[slot]
        if not may_return(sim, slot) or not _passes_checks(sim, slot):
            timers.passed_for = 0
        elif timers.passed_for < sim.supervisor.readmit_samples:
            timers.passed_for += 1
        else:
            _readmit(sim, slot)


@inline
def may_return(sim: Record, slot: int) -> bool:
    """Return whether a unit is out, and has not used up its returns."""
    if sim.in_service[slot]:
        return False
    return sim.timers[slot].is_readmittable and sim.timers[slot].returns < MOST_RETURNS


@kernel
def may_any_return(sim: Record) -> bool:
    """Return whether any isolated unit may yet be readmitted."""
    for slot in range(len(sim.timers)):  # noqa: SIM110, as numba has no `any` over a generator
        if may_return(sim, slot):
            return True
    return False


@kernel
def _readmit(sim: Record, slot: int) -> None:
    timers = sim.timers[slot]
    timers.passed_for = 0
    timers.returns += 1
    timers.returned_at = sim.now
    bring_into_service(sim, slot)
    note(sim, Event.READMITTED, slot, NO_DETAIL)
    regroup(sim)


@kernel
def _passes_checks(sim: Record, slot: int) -> bool:
    if not symptoms.runs(sim, slot):
        return False
    if slot < sim.processors:
        return _processor_passes(sim, slot)
    for loop in sim.loops:
        if loop.first_io <= slot < loop.first_io + loop.boards:
            return _board_passes(sim, loop, slot)
        if loop.first_sensor <= slot < loop.first_sensor + loop.sensors:
            return _sensor_passes(sim, loop, slot)
    return True


@kernel
def _processor_passes(sim: Record, cpu: int) -> bool:
    """It tests itself. Where commands are compared, it is given the one in use, and must repeat it."""
    if sim.detection.self_test and not symptoms.passes_test(sim, cpu):
        return False
    if not sim.supervisor.compares_commands:
        return True
    for loop in sim.loops:
        signal = loop.first_signal + cpu
        repeated = symptoms.output(sim, cpu, signal, loop.written)
        if differ(repeated, loop.written, loop.threshold):
            return False
    return True


@kernel
def _board_passes(sim: Record, loop: Record, io: int) -> bool:
    """It converts, reads as its partner does, and gives back the command in use."""
    if not symptoms.converts(sim, io):
        return False
    is_cross_checked = sim.detection.validity and loop.sensors > 1
    if is_cross_checked and differ(
        symptoms.convert(sim, io, loop.reading), loop.reading, loop.sensor_tolerance
    ):
        return False
    read_back = symptoms.output(sim, io, io, loop.written)
    return not (sim.detection.loopback and differ(read_back, loop.written, loop.loopback_threshold))


@kernel
def _sensor_passes(sim: Record, loop: Record, sensor: int) -> bool:
    """It is no flat line, and agrees with a sensor that is in service, if there is one."""
    if loop.station.is_manual:
        sensors.read(sim, loop)
    sensors.has_changed(sim, loop, sensor)
    value = sensors.signal(sim, loop, sensor)
    if sim.timers[sensor].is_frozen or not math.isfinite(value):
        return False
    has_peer = False
    for peer in range(loop.first_sensor, loop.first_sensor + loop.sensors):
        if sim.in_service[peer]:
            has_peer = True
            if not differ(value, sensors.signal(sim, loop, peer), loop.sensor_tolerance):
                return True
    return not (has_peer and sim.detection.vote)

"""Shortcut: a loop that has come very close to a state in which it once rested is put there.

That is done with skipping or without. Otherwise one event's leftover rounding would decide what a flipped
bit does next.
"""

from ftcsim.jit.kernels import Record, entry, kernel
from ftcsim.jit.machine import copy_record
from ftcsim.loop.control.law import copy_program, law_distance
from ftcsim.loop.fast_forward import cycles, marks
from ftcsim.loop.faults.kinds import Trait
from ftcsim.loop.judge import findings
from ftcsim.loop.process import linear
from ftcsim.loop.supervisor import detector

AT_REST = 1e-8  # of the spans, where a fault may be at work
DIED_AWAY = 1e-2  # of the distance to which a demand took the loop


@kernel
def snap_to_equilibrium(monitor: Record, sim: Record, rest: Record) -> bool:
    """Copy the healthy equilibrium into `sim` if it is within tolerance, and return whether it was."""
    if sim.load:
        return False
    near = monitor.near if findings.has_rejoined(sim, rest, monitor.near) else AT_REST
    for loop in sim.loops:
        move = abs(loop.command - rest.loops[loop.number].command)
        if loop.disturbance or _is_disturbed(loop) or not move <= near * (loop.law.high - loop.law.low):
            return False
    if linear.distance(sim, rest) > near:
        return False
    for place in range(len(sim.lines)):
        sim.lines[place] = rest.lines[place]
    for state in range(len(sim.states)):
        sim.states[state] = rest.states[state]
    for number in range(len(sim.variables)):
        sim.variables[number].value = rest.variables[number].value
    for loop in sim.loops:
        for number in range(loop.first_program, loop.first_program + sim.processors):
            if law_distance(sim, rest, loop, number) <= near:
                program = sim.programs[number]
                kept = program.reading, program.output, program.gap
                copy_program(sim, number, rest, number)
                program.reading, program.output, program.gap = kept
    if detector.distance(sim, rest) <= near:
        detector.copy_state(sim, rest)
    return True


@entry
def remember(monitor: Record, sim: Record, twin: Record, rested: Record, twin_rested: Record) -> None:
    """Keep the state in which both simulations have just settled, unless a demand is holding them there."""
    if has_demand(sim):
        return
    monitor.may_return = True
    monitor.farthest = 0.0
    monitor.is_timeless = marks.largest_swing(monitor, sim) <= AT_REST and not _has_timed_fault(sim)
    copy_record(rested, sim)
    copy_record(twin_rested, twin)
    cycles.keep_envelope(monitor, sim, rested)


@kernel
def come_back(monitor: Record, sim: Record, twin: Record, rested: Record, twin_rested: Record) -> int:
    """Put both simulations back where they last rested, if the demands since then have died away.

    Return the samples since that rest; or 0, if they were not put back.
    """
    if not monitor.may_return:
        return 0
    distance = max(findings.distance(sim, rested), findings.distance(twin, twin_rested))
    is_nearer = distance <= monitor.distance
    monitor.distance = distance
    monitor.farthest = max(monitor.farthest, distance)
    if has_demand(sim) or monitor.is_replaying:
        return 0
    if not (is_nearer and distance <= min(monitor.near, DIED_AWAY * monitor.farthest)):
        return 0
    now = sim.now
    copy_record(sim, rested)
    copy_record(twin, twin_rested)
    sim.now = now
    monitor.twin_is_still = False  # so that the reference is written afresh
    monitor.has_returned = True
    monitor.farthest = 0.0
    return now - rested.now


@kernel
def has_demand(sim: Record) -> bool:
    """Return whether a load change, a runaway or a change of setpoint is lasting."""
    for loop in sim.loops:
        if _is_disturbed(loop):
            return True
    return sim.load != 0


@kernel
def _is_disturbed(loop: Record) -> bool:
    return loop.runaway or loop.setpoint != loop.rest_setpoint


@kernel
def _has_timed_fault(sim: Record) -> bool:
    """Return whether a fault in service does different things at different places in the frame."""
    for index in range(sim.fault_count):
        fault = sim.faults[index]
        if sim.in_service[fault.slot] and (fault.period or fault.traits & Trait.TIMED):
            return True
    return False

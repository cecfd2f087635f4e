"""Shortcut: a loop that has come very close to a state in which it once rested is put there.

That is done with skipping or without. Otherwise one event's leftover rounding would decide what a flipped
bit does next.
"""

from ftcsim.jit.kernels import Record, kernel
from ftcsim.jit.machine import copy_record
from ftcsim.loop.control.law import copy_program, law_distance
from ftcsim.loop.fast_forward import marks
from ftcsim.loop.faults.kinds import Trait
from ftcsim.loop.judge import findings
from ftcsim.loop.process import linear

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
        if loop.disturbance or loop.runaway or not move <= near * (loop.law.high - loop.law.low):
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
    return True


@kernel
def remember(monitor: Record, sim: Record, before: Record) -> None:
    """A loop that has settled, with whatever faults it has."""
    monitor.was_flat = marks.largest_swing(monitor, sim) <= AT_REST
    monitor.may_return, monitor.demand_changes, monitor.farthest = not _has_demand(sim), 0, 0.0
    copy_record(before, sim)


@kernel
def come_back(monitor: Record, sim: Record, before: Record, twin: Record, healthy: Record) -> int:
    """After a demand that has died away. Gives the samples since the state that it is put in, or 0."""
    is_twin_at_rest = snap_to_equilibrium(monitor, twin, healthy)
    if not monitor.may_return:
        return 0
    distance, earlier = findings.distance(sim, before), monitor.distance
    monitor.distance, monitor.farthest = distance, max(monitor.farthest, distance)
    is_back = distance <= min(monitor.near, DIED_AWAY * monitor.farthest, earlier)
    if not (is_back and is_twin_at_rest) or _has_demand(sim):
        return 0
    for variable in twin.variables:
        variable.lowest = variable.highest = variable.value
    now = sim.now
    copy_record(sim, before)
    sim.now, monitor.has_returned = now, monitor.demand_changes == 2 and _is_timeless(monitor, sim)
    monitor.demand_changes, monitor.farthest = 0, 0.0
    return now - before.now


@kernel
def _has_demand(sim: Record) -> bool:
    found = sim.load != 0
    for loop in sim.loops:
        found |= loop.runaway
    return found


@kernel
def _is_timeless(monitor: Record, sim: Record) -> bool:
    """Whether it makes no difference where in the frame a demand begins."""
    found = monitor.was_flat
    for index in range(sim.fault_count):
        fault = sim.faults[index]
        found &= not (sim.in_service[fault.slot] and (fault.period or fault.traits & Trait.TIMED))
    return found

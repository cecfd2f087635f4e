"""A loop that has come very close to a state in which it once rested is put there, skipping or not.

Otherwise one event's leftover rounding would decide what a flipped bit does next.
"""

from ftcsim.compute.jit import Record, kernel
from ftcsim.compute.machine import copy_record
from ftcsim.loop.control.law import copy_program, law_distance
from ftcsim.loop.fast_forward import settling
from ftcsim.loop.faults.kinds import Trait
from ftcsim.loop.judge import findings
from ftcsim.loop.process import linear

AT_REST = 1e-8  # of the spans, where a fault may be at work
DIED_AWAY = 1e-2  # of the distance to which a demand took the loop
FIELDS = {  # of the watch
    "has_rest": bool,
    "near": float,  # of the spans, where nothing but a past disturbance is at work
    "was_flat": bool,
    "may_return": bool,  # to `before`, since when only demands have come
    "demands": int,  # their beginnings and ends since then
    "farthest": float,
    "distance": float,
    "has_returned": bool,  # from a single demand, and any other like it would go the same way
}


@kernel
def come_to_rest(watch: Record, sim: Record, rest: Record) -> bool:
    """To that of the healthy loop."""
    if sim.load:
        return False
    near = watch.near if findings.has_rejoined(sim, rest, watch.near) else AT_REST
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
def remember(watch: Record, sim: Record, before: Record) -> None:
    """A loop that has settled, with whatever faults it has."""
    watch.was_flat = settling.largest_swing(watch, sim) <= AT_REST
    watch.may_return, watch.demands, watch.farthest = not _has_demand(sim), 0, 0.0
    copy_record(before, sim)


@kernel
def come_back(watch: Record, sim: Record, before: Record, twin: Record, healthy: Record) -> int:
    """After a demand that has died away. Gives the samples since the state that it is put in, or 0."""
    is_twin_at_rest = come_to_rest(watch, twin, healthy)
    if not watch.may_return:
        return 0
    distance, earlier = findings.distance(sim, before), watch.distance
    watch.distance, watch.farthest = distance, max(watch.farthest, distance)
    is_back = distance <= min(watch.near, DIED_AWAY * watch.farthest, earlier)
    if not (is_back and is_twin_at_rest) or _has_demand(sim):
        return 0
    for variable in twin.variables:
        variable.lowest = variable.highest = variable.value
    now = sim.now
    copy_record(sim, before)
    sim.now, watch.has_returned = now, watch.demands == 2 and _is_timeless(watch, sim)
    watch.demands, watch.farthest = 0, 0.0
    return now - before.now


@kernel
def _has_demand(sim: Record) -> bool:
    found = sim.load != 0
    for loop in sim.loops:
        found |= loop.runaway
    return found


@kernel
def _is_timeless(watch: Record, sim: Record) -> bool:
    """Whether it makes no difference where in the frame a demand begins."""
    found = watch.was_flat
    for index in range(sim.fault_count):
        fault = sim.faults[index]
        found &= not (sim.in_service[fault.slot] and (fault.period or fault.traits & Trait.TIMED))
    return found

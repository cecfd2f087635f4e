"""The marks by which a loop's movement is followed from frame to frame.

After each frame, every variable of the simulation and of its twin is *marked*, as a share of its span. A mark
keeps its last value, and its lowest and highest in each of the last few *windows* of frames.

The marks are made in a fixed order: how far the twin's variables reached down and up within the frame, the
same for the simulation, the nearest approach to each hazard, and then the state of each.
"""

import math

from ftcsim.jit.kernels import Record, kernel, record
from ftcsim.loop.control.law import operator
from ftcsim.loop.judge.trips import demand_timers
from ftcsim.loop.state import is_shut_down
from ftcsim.loop.supervisor.timers import sum_of_counts

ROUND_OFF = 1e-13  # change over a frame
WINDOWS = 4

MARK = record(
    value=float,
    lows=(float, WINDOWS),
    highs=(float, WINDOWS),
    has_stopped_rising=bool,
    has_stopped_falling=bool,
)


def marks_needed(sim: Record) -> int:
    """Return the most marks that a frame of this simulation and its twin can take."""
    programs = len(sim.programs) * (5 + sim.law_size)
    shutoffs = int(sim.shutoffs["group"]["count"].sum())
    state = len(sim.states) + 2 * len(sim.loops) + programs + len(sim.detector) + shutoffs + 1
    return len(sim.hazards) + 2 * (2 * len(sim.variables) + state)


@kernel
def mark_frame(monitor: Record, sim: Record, twin: Record) -> tuple[float, float]:
    """Mark the frame that has just ended. Return the largest change in the simulation, and in the twin."""
    monitor.marked_window = monitor.frames // monitor.window % WINDOWS
    monitor.opens_window = monitor.frames % monitor.window == 0
    monitor.frames += 1
    monitor.marked = 0
    monitor.change = 0.0
    _mark_reaches(monitor, twin, not monitor.twin_is_still)
    twin_change = monitor.change
    _mark_reaches(monitor, sim, True)
    for hazard in sim.hazards:
        _mark(monitor, hazard.excess / hazard.span)
        hazard.excess = -math.inf
    _mark_state(monitor, sim)
    sim_change = monitor.change
    monitor.change = twin_change
    _mark_state(monitor, twin)
    return sim_change, monitor.change


@kernel
def twin_reach(monitor: Record, variable: int) -> tuple[Record, Record]:
    """Return the marks of the lowest and the highest value of one of the twin's variables."""
    return monitor.marks[2 * variable], monitor.marks[2 * variable + 1]


@kernel
def own_reach(monitor: Record, sim: Record, variable: int) -> tuple[Record, Record]:
    """Return the marks of the lowest and the highest value of one of the simulation's variables."""
    first = 2 * (len(sim.variables) + variable)
    return monitor.marks[first], monitor.marks[first + 1]


@kernel
def hazard_approach(monitor: Record, sim: Record, hazard: int) -> Record:
    """Return the mark of how far the simulation went toward a hazard, from its level."""
    return monitor.marks[4 * len(sim.variables) + hazard]


@kernel
def outward(sim: Record, index: int) -> float:
    """Return 1 for the mark of a highest value or a hazard's approach, -1 for a lowest one, or else 0."""
    reaches = 4 * len(sim.variables)
    if index < reaches:
        return 1.0 if index % 2 else -1.0
    return 1.0 if index < reaches + len(sim.hazards) else 0.0


@kernel
def largest_swing(monitor: Record, sim: Record) -> float:
    """Return the most that a variable of either simulation moved in the last frame, for its span."""
    largest = 0.0
    for variable in range(len(sim.variables)):
        for lowest, highest in (own_reach(monitor, sim, variable), twin_reach(monitor, variable)):
            largest = max(largest, highest.value - lowest.value)
    return largest


@kernel
def _mark_reaches(monitor: Record, sim: Record, starts_anew: bool) -> None:
    for variable in sim.variables:
        _mark(monitor, min(variable.lowest, variable.value) / variable.span)
        _mark(monitor, max(variable.highest, variable.value) / variable.span)
        if starts_anew:
            variable.lowest, variable.highest = math.inf, -math.inf


@kernel
def _mark_state(monitor: Record, sim: Record) -> None:
    counters = sum_of_counts(sim)
    for index in range(sim.supervisor.first_state, len(sim.detector)):
        _mark(monitor, 0.0 if is_shut_down(sim) else sim.detector[index] / sim.variables[0].span)
    for state in range(len(sim.states)):
        _mark(monitor, sim.states[state] * sim.state_scales[state])
    for loop in sim.loops:
        valve_span = loop.law.high - loop.law.low
        if loop.is_forced or not loop.is_cut_off:
            _mark(monitor, loop.command / valve_span)
            _mark(monitor, loop.valve.target / valve_span)
        if loop.is_cut_off:
            continue
        if loop.station.is_manual:
            _mark_program(monitor, sim, loop, operator(sim, loop))
            continue
        for processor in range(sim.processors):
            if sim.in_service[processor]:
                _mark_program(monitor, sim, loop, loop.first_program + processor)
                if sim.failed_self_test[processor]:
                    counters += 1
    for count in sim.suspicion:
        counters += min(count, sim.detection.persistence)
    if is_shut_down(sim):
        counters = 0
    _mark(monitor, float(counters + demand_timers(sim)))
    for shutoff in sim.shutoffs:
        for slot in range(shutoff.group.first, shutoff.group.first + shutoff.group.count):
            _mark(monitor, sim.outputs[slot].last)


@kernel
def _mark_program(monitor: Record, sim: Record, loop: Record, number: int) -> None:
    program = sim.programs[number]
    valve_span = loop.law.high - loop.law.low
    for value in (program.integral, program.derivative, program.output):
        _mark(monitor, value / valve_span)
    for value in (program.demand, program.previous):
        _mark(monitor, value / sim.variables[loop.number].span)
    for index in range(number * sim.law_size + 1, (number + 1) * sim.law_size):
        _mark(monitor, sim.law_states[index] / valve_span)


@kernel
def _mark(monitor: Record, value: float) -> None:
    mark = monitor.marks[monitor.marked]
    monitor.marked += 1
    change = abs(value - mark.value)
    if change > max(monitor.change, ROUND_OFF * abs(value)):  # NaN and infinity count as no change
        monitor.change = change
    mark.value = value
    window = monitor.marked_window
    if monitor.opens_window:
        mark.lows[window] = mark.highs[window] = value
        if monitor.frames == 1 and monitor.window == monitor.least_window:
            mark.has_stopped_rising = mark.has_stopped_falling = False
    else:
        mark.lows[window] = min(mark.lows[window], value)
        mark.highs[window] = max(mark.highs[window], value)

"""Whether a loop has settled: its state repeats from frame to frame, or stays bounded inside its limits.

Each frame, every variable of the simulation and of its fault-free twin is *marked*, as a share of its span.
"""

import math
from typing import Any

import numpy as np

from ftcsim.compute.jit import Record, kernel, record
from ftcsim.loop.control.law import operator
from ftcsim.loop.judge.limits import room
from ftcsim.loop.state import is_shut_down

ROUND_OFF = 1e-13  # change over a frame
WINDOWS = 4
SPREADS = 5  # of room that an envelope must have, in units of its own change between windows

MARK = record(value=float, lows=(float, WINDOWS), highs=(float, WINDOWS))
TREND = record(change=float, calm_frames=np.int64)
FIELDS: dict[str, Any] = {  # of the watch, which also has the `marks`
    "calm": float,  # a change that could not add up to anything, unless it grew
    "memory": np.int64,  # frames for which a cause can lie hidden
    "least_window": np.int64,  # frames
    "window": np.int64,
    "frames": np.int64,  # since the last disturbance
    "twin_is_still": bool,
    "twin_trend": TREND,
    "trend": TREND,
    "change": float,
    "count": np.int64,
}


def marks_needed(sim: Record) -> int:
    state = len(sim.states) + 2 * len(sim.loops) + len(sim.programs) * (5 + sim.law_size) + 1
    return len(sim.hazards) + 2 * (2 * len(sim.variables) + state)


@kernel
def repeats(watch: Record, sim: Record, twin: Record) -> bool:
    """Marks the frame that has just ended."""
    watch.frames, watch.count, watch.change = watch.frames + 1, 0, 0.0
    _mark_reach(watch, twin, not watch.twin_is_still)
    twin_change = watch.change
    _mark_reach(watch, sim, True)
    for hazard in sim.hazards:
        _mark(watch, hazard.excess / hazard.span)
        hazard.excess = -math.inf
    _mark_state(watch, sim)
    sim_change, watch.change = watch.change, twin_change
    _mark_state(watch, twin)
    is_twin_calm = _is_calm(watch, watch.twin_trend, watch.change) and not twin.signals.noise
    watch.twin_is_still |= is_twin_calm or sim.protection.is_tripped  # a trip ends the comparison
    return _is_calm(watch, watch.trend, sim_change) and watch.twin_is_still


@kernel
def _is_calm(watch: Record, trend: Record, change: float) -> bool:
    change = change if watch.frames > 1 else math.inf
    is_calm = change <= ROUND_OFF or change <= min(watch.calm, trend.change)
    trend.change, trend.calm_frames = change, trend.calm_frames + 1 if is_calm else 0
    return trend.calm_frames >= watch.memory + (change > ROUND_OFF)


@kernel
def is_bounded(watch: Record, sim: Record) -> bool:
    """For a loop that chatters: over the last windows no variable has kept going one way, and there is room.

    The first window is left out, for it holds the disturbance. For a slow cycle, the windows grow.
    """
    if watch.frames > 3 * WINDOWS * watch.window:
        watch.window, watch.frames = 3 * watch.window, 0
    if watch.frames % watch.window or watch.frames <= WINDOWS * watch.window:
        return False
    marks, oldest = watch.marks, watch.frames // watch.window
    creep = max(watch.calm, ROUND_OFF) * watch.window
    for index in range(watch.count):
        mark, rises, falls = marks[index], 0, 0
        for window in range(oldest, oldest + WINDOWS - 1):
            this, later = window % WINDOWS, (window + 1) % WINDOWS
            rises += mark.highs[later] - mark.highs[this] > creep
            falls += mark.lows[this] - mark.lows[later] > creep
        if max(rises, falls) == WINDOWS - 1:
            return False
    count = len(sim.variables)  # the twin's reaches are marked first, then its own, then the hazards
    for number in range(len(sim.hazards)):
        if _reach(marks[4 * count + number], 1.0) > 0 and not sim.hazards[number].is_reached:
            return False
    for number in range(count):
        span, twins, own = sim.variables[number].span, 2 * number, 2 * (count + number)
        low, high = _reach(marks[own], -1.0) * span, _reach(marks[own + 1], 1.0) * span
        least, most = _reach(marks[twins], -1.0) * span, _reach(marks[twins + 1], 1.0) * span
        if not room(sim, number, low, high, least, most) > 0:
            return False
    return True


@kernel
def largest_swing(watch: Record, sim: Record) -> float:
    """Of any variable within the last frame, as a share of its span."""
    count, largest = len(sim.variables), 0.0
    for number in range(count, 2 * count):
        largest = max(largest, watch.marks[2 * number + 1].value - watch.marks[2 * number].value)
    return largest


@kernel
def _reach(mark: Record, sign: float) -> float:
    """How far up, or down, a variable might yet go."""
    least, most = math.inf, -math.inf
    for window in range(WINDOWS):
        edge = mark.highs[window] if sign > 0 else -mark.lows[window]
        least, most = min(least, edge), max(most, edge)
    return sign * (most + SPREADS * (most - least))


@kernel
def _mark_reach(watch: Record, sim: Record, starts_anew: bool) -> None:
    for variable in sim.variables:
        _mark(watch, min(variable.lowest, variable.value) / variable.span)
        _mark(watch, max(variable.highest, variable.value) / variable.span)
        if starts_anew:
            variable.lowest, variable.highest = math.inf, -math.inf


@kernel
def _mark_state(watch: Record, sim: Record) -> None:
    counters = sim.judge.samples_in_demand
    for state in range(len(sim.states)):
        _mark(watch, sim.states[state] * sim.state_scales[state])
    for loop in sim.loops:
        _mark(watch, loop.command / (loop.law.high - loop.law.low))
        _mark(watch, loop.valve.target / (loop.law.high - loop.law.low))
        if sim.protection.is_tripped and loop.is_trip_valve:
            continue
        if loop.station.is_manual:
            _mark_program(watch, sim, loop, operator(sim, loop))
        for processor in range(0 if loop.station.is_manual else sim.processors):
            if sim.in_service[processor]:
                _mark_program(watch, sim, loop, loop.first_program + processor)
                counters += sim.failed_self_test[processor]
    for count in sim.suspicion:
        counters += min(count, sim.detection.persistence)
    _mark(watch, 0.0 if is_shut_down(sim) else float(counters))


@kernel
def _mark_program(watch: Record, sim: Record, loop: Record, number: int) -> None:
    program, valve, span = sim.programs[number], loop.law.high - loop.law.low, sim.variables[loop.number].span
    for value in (program.integral, program.derivative, program.output):
        _mark(watch, value / valve)
    for value in (program.demand, program.previous):
        _mark(watch, value / span)
    for index in range(number * sim.law_size + 1, (number + 1) * sim.law_size):
        _mark(watch, sim.law_states[index] / valve)


@kernel
def _mark(watch: Record, value: float) -> None:
    mark, window = watch.marks[watch.count], (watch.frames - 1) // watch.window % WINDOWS
    change = abs(value - mark.value)
    if change > max(watch.change, ROUND_OFF * abs(value)):  # NaN and infinity count as no change
        watch.change = change
    is_new = (watch.frames - 1) % watch.window == 0
    mark.lows[window] = value if is_new else min(mark.lows[window], value)
    mark.highs[window] = value if is_new else max(mark.highs[window], value)
    mark.value, watch.count = value, watch.count + 1

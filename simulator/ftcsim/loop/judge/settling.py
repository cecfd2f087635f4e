"""Whether a loop has settled: its state repeats from frame to frame, or stays bounded inside its limits.

Each frame, every variable of the rig and of its fault-free twin is *marked*, as a share of its span.
"""

import math

import numpy as np

from ftcsim.compute.jit import Record, kernel, record
from ftcsim.loop.judge.limits import room
from ftcsim.loop.state import LAW_STATE, OPERATOR, ORDER, PIDS
from ftcsim.spec import limits

ROUND_OFF = 1e-13  # change over a frame
WINDOWS = 4
SPREADS = 5  # of room that an envelope must have, in units of its own change between windows

MARK = record(value=float, lows=(float, WINDOWS), highs=(float, WINDOWS))
TREND = record(change=float, calm_frames=np.int64)
SETTLING = record(
    calm=float,  # a change that could not add up to anything, unless it grew
    memory=np.int64,  # frames for which a cause can lie hidden
    window=np.int64,  # frames
    frames=np.int64,  # since the last disturbance
    twin_is_still=bool,
    twin=TREND,
    rig=TREND,
    change=float,
    count=np.int64,
    marks=(MARK, 2 * (ORDER + PIDS * (LAW_STATE + 1) + 8) + limits.HAZARDS),
)
TWIN_LOW, TWIN_HIGH, LOW, HIGH, FIRST_HAZARD = range(5)


@kernel
def repeats(settling: Record, rig: Record, twin: Record) -> bool:
    """Marks the frame that has just ended."""
    settling.frames, settling.count, settling.change = settling.frames + 1, 0, 0.0
    _mark_reach(settling, twin, not settling.twin_is_still)
    twin_change = settling.change
    _mark_reach(settling, rig, True)
    for number in range(rig.judge.hazard_count):
        hazard = rig.hazards[number]
        _mark(settling, hazard.excess / hazard.span)
        hazard.excess = -math.inf
    _mark_state(settling, rig)
    rig_change, settling.change = settling.change, twin_change
    _mark_state(settling, twin)
    is_twin_calm = _is_calm(settling, settling.twin, settling.change) and not twin.signals.noise
    settling.twin_is_still |= is_twin_calm or rig.protection.is_tripped  # a trip ends the comparison
    return _is_calm(settling, settling.rig, rig_change) and settling.twin_is_still


@kernel
def _is_calm(settling: Record, trend: Record, change: float) -> bool:
    change = change if settling.frames > 1 else math.inf
    is_calm = change <= ROUND_OFF or change <= min(settling.calm, trend.change)
    trend.change, trend.calm_frames = change, trend.calm_frames + 1 if is_calm else 0
    return trend.calm_frames >= settling.memory + (change > ROUND_OFF)


@kernel
def is_bounded(settling: Record, rig: Record) -> bool:
    """For a loop that chatters: over the last windows no variable has kept going one way, and there is room.

    The first window is left out, for it holds the disturbance.
    """
    if settling.frames % settling.window or settling.frames <= WINDOWS * settling.window:
        return False
    marks, oldest = settling.marks, settling.frames // settling.window
    creep = max(settling.calm, ROUND_OFF) * settling.window
    for index in range(settling.count):
        mark, rises, falls = marks[index], 0, 0
        for window in range(oldest, oldest + WINDOWS - 1):
            this, later = window % WINDOWS, (window + 1) % WINDOWS
            rises += mark.highs[later] - mark.highs[this] > creep
            falls += mark.lows[this] - mark.lows[later] > creep
        if max(rises, falls) == WINDOWS - 1:
            return False
    for number in range(rig.judge.hazard_count):
        if _reach(marks[FIRST_HAZARD + number], 1.0) > 0 and not rig.hazards[number].is_reached:
            return False
    span = rig.process_span
    low, high = _reach(marks[LOW], -1.0) * span, _reach(marks[HIGH], 1.0) * span
    least, most = _reach(marks[TWIN_LOW], -1.0) * span, _reach(marks[TWIN_HIGH], 1.0) * span
    return room(rig, low, high, least, most) > 0


@kernel
def _reach(mark: Record, sign: float) -> float:
    """How far up, or down, a variable might yet go."""
    least, most = math.inf, -math.inf
    for window in range(WINDOWS):
        edge = mark.highs[window] if sign > 0 else -mark.lows[window]
        least, most = min(least, edge), max(most, edge)
    return sign * (most + SPREADS * (most - least))


@kernel
def _mark_reach(settling: Record, rig: Record, starts_anew: bool) -> None:
    judge = rig.judge
    _mark(settling, min(judge.lowest, rig.process) / rig.process_span)
    _mark(settling, max(judge.highest, rig.process) / rig.process_span)
    if starts_anew:
        judge.lowest, judge.highest = math.inf, -math.inf


@kernel
def _mark_state(settling: Record, rig: Record) -> None:
    span, is_manual = rig.law.high - rig.law.low, rig.team.is_manual
    _mark(settling, rig.valve / span)
    for state in range(rig.plant.order):
        _mark(settling, rig.plant.state[state] * rig.plant.output[0] / rig.process_span)
    if rig.protection.is_tripped:
        return
    if is_manual:
        _mark_law(settling, rig, rig.pids[OPERATOR])
    counters = rig.judge.samples_in_demand
    for processor in range(0 if is_manual else rig.team.members):
        if rig.in_service[processor]:
            _mark_law(settling, rig, rig.pids[processor])
            _mark(settling, rig.programs[processor].output / span)
            counters += rig.programs[processor].failed_self_test
    for slot in range(len(rig.suspicion)):
        counters += min(rig.suspicion[slot], rig.detection.persistence)
    _mark(settling, float(counters))


@kernel
def _mark_law(settling: Record, rig: Record, pid: Record) -> None:
    span = rig.law.high - rig.law.low
    for value in (pid.integral / span, pid.derivative / span, pid.demand / rig.process_span):
        _mark(settling, value)
    _mark(settling, pid.previous / rig.process_span)
    for index in range(len(pid.more) if rig.law_callback else 0):
        _mark(settling, pid.more[index] / span)


@kernel
def _mark(settling: Record, value: float) -> None:
    mark, window = settling.marks[settling.count], (settling.frames - 1) // settling.window % WINDOWS
    change = abs(value - mark.value)
    if change > max(settling.change, ROUND_OFF * abs(value)):  # NaN and infinity count as no change
        settling.change = change
    is_new = (settling.frames - 1) % settling.window == 0
    mark.lows[window] = value if is_new else min(mark.lows[window], value)
    mark.highs[window] = value if is_new else max(mark.highs[window], value)
    mark.value, settling.count = value, settling.count + 1

"""Shortcut: a loop that never comes to rest, but stays bounded well inside its limits, has settled too.

This is evidence, and no proof. Over the last windows no mark may have kept going one way, and each
variable's envelope must clear every level by several times its own variation between the windows.
"""

import math

from ftcsim.jit.kernels import Record, kernel
from ftcsim.loop.fast_forward.marks import ROUND_OFF, WINDOWS, hazard_approach, own_reach, twin_reach
from ftcsim.loop.judge.limits import room

SPREADS = 5  # of room that an envelope must have, in units of its own change between windows


@kernel
def is_bounded(monitor: Record, sim: Record) -> bool:
    """Return whether the windows so far show a bounded cycle.

    The first window is left out, for it holds the disturbance. For a slow cycle, the windows grow.
    """
    if monitor.frames > 3 * WINDOWS * monitor.window:
        monitor.window *= 3
        monitor.frames = 0
    if monitor.frames % monitor.window or monitor.frames <= WINDOWS * monitor.window:
        return False
    for index in range(monitor.marked):
        if _keeps_going(monitor, monitor.marks[index]):
            return False
    return _has_room(monitor, sim)


@kernel
def _keeps_going(monitor: Record, mark: Record) -> bool:
    """Return whether each window took this mark further up, or each further down, than the one before."""
    oldest = monitor.frames // monitor.window
    creep = max(monitor.calm, ROUND_OFF) * monitor.window
    rises = falls = True
    for window in range(oldest, oldest + WINDOWS - 1):
        this, later = window % WINDOWS, (window + 1) % WINDOWS
        rises &= mark.highs[later] - mark.highs[this] > creep
        falls &= mark.lows[this] - mark.lows[later] > creep
    return rises or falls


@kernel
def _has_room(monitor: Record, sim: Record) -> bool:
    for number in range(len(sim.hazards)):
        if _furthest(hazard_approach(monitor, sim, number), 1.0) > 0 and not sim.hazards[number].is_reached:
            return False
    for number in range(len(sim.variables)):
        span = sim.variables[number].span
        lowest, highest = own_reach(monitor, sim, number)
        low, high = _furthest(lowest, -1.0) * span, _furthest(highest, 1.0) * span
        lowest, highest = twin_reach(monitor, number)
        least, most = _furthest(lowest, -1.0) * span, _furthest(highest, 1.0) * span
        if not room(sim, number, low, high, least, most) > 0:
            return False
    return True


@kernel
def _furthest(mark: Record, sign: float) -> float:
    """Return how far up a mark might yet go; or with a negative sign, how far down."""
    least, most = math.inf, -math.inf
    for window in range(WINDOWS):
        edge = mark.highs[window] if sign > 0 else -mark.lows[window]
        least, most = min(least, edge), max(most, edge)
    return sign * (most + SPREADS * (most - least))

"""Shortcut: a loop whose state repeats from one frame to the next has settled.

The self-test and every random fault repeat within a frame. So if a frame changes no mark, no later frame
will. A change that is too small ever to add up to anything counts as none, as long as it is not growing.
"""

import math

from ftcsim.jit.kernels import Record, kernel
from ftcsim.loop.fast_forward.marks import ROUND_OFF, mark_frame


@kernel
def repeats(monitor: Record, sim: Record, twin: Record) -> bool:
    """Mark the frame that has just ended, and return whether both simulations have stopped changing."""
    change, twin_change = mark_frame(monitor, sim, twin)
    is_twin_calm = _is_calm(monitor, monitor.twin_trend, twin_change) and not twin.signals.noise
    if is_twin_calm or sim.protection.is_tripped:  # a trip ends the comparison
        monitor.twin_is_still = True
    return _is_calm(monitor, monitor.trend, change) and monitor.twin_is_still


@kernel
def _is_calm(monitor: Record, trend: Record, change: float) -> bool:
    if monitor.frames == 1:  # there was nothing to compare with
        change = math.inf
    if change <= ROUND_OFF or change <= min(monitor.calm, trend.change):
        trend.calm_frames += 1
    else:
        trend.calm_frames = 0
    trend.change = change
    if change > ROUND_OFF:  # it takes one more frame to see that the change is not growing
        return trend.calm_frames > monitor.memory
    return trend.calm_frames >= monitor.memory

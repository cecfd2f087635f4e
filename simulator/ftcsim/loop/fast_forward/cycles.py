"""Shortcut: a loop that never comes to rest, but stays bounded well inside its limits, has settled too.

This is evidence, and no proof. Over the last windows no mark may have kept going one way, and each
variable's envelope must clear every level by several times its own variation between the windows.

The marks are made once a frame, which beats against a cycle such as stick-slip. So at any moment, one of the
many marks is likely to seem to be rising. A rise that is small beside the mark's own swing is excused, if it
has stopped before, or if it neither widens an envelope nor carries the whole swing with it.

Once a cycle has been judged so, a demand need only be followed until the loop is back inside its envelope.
"""

import math

from ftcsim.jit.kernels import Record, entry, kernel
from ftcsim.loop.fast_forward.marks import ROUND_OFF, WINDOWS, hazard_approach, outward, own_reach, twin_reach
from ftcsim.loop.judge.limits import room

SPREADS = 5  # of room that an envelope must have, in units of its own change between windows
SMALL_TREND = 0.5  # over all the windows, beside the swing within the latest
WINDOWS_INSIDE = 2  # for which a loop must be back inside its envelope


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
    has_trend = False
    for index in range(monitor.marked):  # every mark must be seen, for each remembers when it stops
        has_trend |= _keeps_going(monitor, monitor.marks[index], outward(sim, index))
    monitor.is_cycling = not has_trend and _has_room(monitor, sim)
    return monitor.is_cycling


@kernel
def keep_envelope(monitor: Record, sim: Record, rested: Record) -> None:
    """Keep the envelope of a cycle that has just been judged, as the reach of its state of rest."""
    monitor.has_envelope = monitor.is_cycling
    for hazard in sim.hazards:
        if hazard.signal < 0:  # of a valve, which has no envelope
            monitor.has_envelope = False
    if not monitor.has_envelope:
        return
    for number in range(len(sim.variables)):
        lowest, highest = own_reach(monitor, sim, number)
        variable = rested.variables[number]
        variable.lowest = _furthest(lowest, -1.0) * variable.span
        variable.highest = _furthest(highest, 1.0) * variable.span


@entry
def take_up_cycle(monitor: Record, sim: Record) -> None:
    """Call this after a loop has been put into a cycle that was judged elsewhere, with its envelope."""
    monitor.is_timeless = False
    monitor.has_envelope = True
    sim.inputs_moved_at = sim.now
    for variable in sim.variables:  # only the kept state is to hold the envelope
        variable.lowest = variable.highest = variable.value


@kernel
def is_back_in_envelope(monitor: Record, sim: Record, rested: Record) -> bool:
    """Return whether a loop that only demands have disturbed has long been inside its envelope again."""
    if not (monitor.may_return and monitor.has_envelope):
        return False
    monitor.frames_inside += 1
    for number in range(len(sim.variables)):
        lowest, highest = own_reach(monitor, sim, number)
        envelope = rested.variables[number]
        if lowest.value * envelope.span < envelope.lowest or highest.value * envelope.span > envelope.highest:
            monitor.frames_inside = 0
    if monitor.is_replaying or not monitor.twin_is_still:
        return False
    return monitor.frames_inside >= WINDOWS_INSIDE * monitor.least_window


@kernel
def _keeps_going(monitor: Record, mark: Record, outward: float) -> bool:
    """Return whether a mark has a trend. `outward` is the way in which it would widen an envelope, or 0."""
    oldest = monitor.frames // monitor.window
    creep = max(monitor.calm, ROUND_OFF) * monitor.window
    highs_rise = lows_rise = highs_fall = lows_fall = True
    for window in range(oldest, oldest + WINDOWS - 1):
        this, later = window % WINDOWS, (window + 1) % WINDOWS
        highs_rise &= mark.highs[later] - mark.highs[this] > creep
        highs_fall &= mark.highs[this] - mark.highs[later] > creep
        lows_rise &= mark.lows[later] - mark.lows[this] > creep
        lows_fall &= mark.lows[this] - mark.lows[later] > creep
    mark.has_stopped_rising |= not highs_rise
    mark.has_stopped_falling |= not lows_fall
    first, latest = oldest % WINDOWS, (oldest - 1) % WINDOWS
    small = SMALL_TREND * (mark.highs[latest] - mark.lows[latest])
    if highs_rise:
        is_excused = mark.has_stopped_rising or not (outward > 0 or lows_rise)
        if not (is_excused and mark.highs[latest] - mark.highs[first] < small):
            return True
    if lows_fall:
        is_excused = mark.has_stopped_falling or not (outward < 0 or highs_fall)
        if not (is_excused and mark.lows[first] - mark.lows[latest] < small):
            return True
    return False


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

"""What each sensor sends, and the check that blames one whose signal is a flat line.

A signal that stays the same, to the last bit, is no fault in itself: the plant may be at rest. It *should
have changed* in two cases:

- The readings are noisy, and a live sensor would show that.
- The valve has moved since the signal last changed, and the plant's dead time has passed.

A sensor is blamed once its signal should have changed in each of `flat_samples` on end.
"""

import math

from ftcsim.jit.kernels import Record, inline, kernel
from ftcsim.loop.architectures.checks import overdue_samples
from ftcsim.loop.faults import symptoms
from ftcsim.loop.supervisor.verdicts import condemn
from ftcsim.spec.outcomes import Method

TELLING_MOVE = 0.01  # of the valve's span


@inline
def signal(sim: Record, loop: Record, sensor: int) -> float:
    """Return what a sensor last sent. A dead one sends NaN, or the bottom of its range if it is alone."""
    if symptoms.runs(sim, sensor):
        return sim.outputs[sensor].last
    return loop.dead_reading if loop.sensors == 1 else math.nan


@kernel
def read(sim: Record, loop: Record) -> None:
    """Read a loop's sensors as its controller would, so that `signal` is up to date in manual too."""
    if loop.sensors == 1:
        symptoms.transmitted(sim, loop)
        return
    for sensor in range(loop.first_sensor, loop.first_sensor + loop.sensors):
        symptoms.sense(sim, sensor, loop.number)


@kernel
def check_flat_lines(sim: Record) -> None:
    """Count this sample for each sensor whose signal should have changed, and blame one that is overdue."""
    for loop in sim.loops:
        for sensor in range(loop.first_sensor, loop.first_sensor + loop.sensors):
            timers = sim.timers[sensor]
            is_unused = loop.station.is_manual or not sim.in_service[sensor]
            if is_unused or has_changed(sim, loop, sensor) or not _should_have_changed(sim, loop, sensor):
                timers.flat_for = 0
            else:
                timers.flat_for += 1
                if overdue_samples(sim, loop, sensor) >= sim.supervisor.flat_samples:
                    timers.is_frozen = True
                    condemn(sim, sensor, Method.FLAT_LINE)


@inline
def has_changed(sim: Record, loop: Record, sensor: int) -> bool:
    """Return whether a sensor's signal is new. If it is, note it, and where the valve is."""
    timers = sim.timers[sensor]
    value = signal(sim, loop, sensor)
    if value == timers.last_signal:
        return False
    timers.last_signal = value
    timers.valve_then = loop.valve.position
    timers.is_frozen = False
    return True


@inline
def _should_have_changed(sim: Record, loop: Record, sensor: int) -> bool:
    is_noisy = symptoms.is_noise_visible(sim)
    if is_noisy and loop.sensors > 1:
        return True
    timers = sim.timers[sensor]
    variable = sim.variables[loop.number]
    if not variable.range_low < timers.last_signal < variable.range_high:  # a healthy one saturates too
        return False
    move = abs(loop.valve.position - timers.valve_then)
    # A lone sensor's noise arises in the I/O board, so it comes back only by way of the valve.
    least_move = 0.0 if is_noisy else TELLING_MOVE * (loop.law.high - loop.law.low)
    return move > least_move

"""Shortcut: while its valves are fixed, a linear plant is advanced exactly, many frames at a time.

If one sample changes the state by d, then n samples change it by S(n) d, with S(n) = I + T + ... + T^(n-1).
A bound on the output of every S(j) up to n shows that a step jumps over no level.
"""

from functools import lru_cache

import numpy as np

from ftcsim.jit.kernels import Array, Record, kernel
from ftcsim.loop.fast_forward.marks import ROUND_OFF
from ftcsim.loop.faults import symptoms
from ftcsim.loop.faults.kinds import Trait
from ftcsim.loop.judge.limits import is_band_judged, measure_deviation, room
from ftcsim.loop.process import linear
from ftcsim.loop.state import FRAME, NEVER, is_shut_down
from ftcsim.loop.supervisor.timers import needs_every_sample

MOST_STEPS = 20_000  # after one disturbance
LEVELS = 42  # a step is 2^level frames
PEAK_RESOLUTION = 1 / 64  # of the allowed deviation


@lru_cache(maxsize=16)
def tables(plant: linear.Sampled) -> tuple[Array, Array]:
    """Return, for each level: S, and how far a change in each state can take each variable."""
    sums: list[Array] = []
    power, reaches = np.eye(len(plant.transition)), []
    total, largest = np.zeros((2, *power.shape))
    with np.errstate(all="ignore"):
        for _ in range(FRAME):
            total, power = total + power, power @ plant.transition
            largest = np.maximum(largest, np.abs(total))
        while len(sums) < LEVELS and np.abs(total).max() < 1e30:
            sums.append(total)
            reaches.append(np.abs(plant.output) @ largest)
            largest = np.maximum(largest, np.abs(total) + np.abs(power) @ largest).clip(max=1e200)
            total, power = total + power @ total, power @ power
    return np.ravel(sums), np.ravel(reaches)


@kernel
def can_coast(monitor: Record, sim: Record) -> bool:
    """Return whether the plant is still moving, and long steps may take it on."""
    is_moving = monitor.frames > 1 and monitor.trend.change > ROUND_OFF
    if not is_moving or not monitor.twin_is_still or monitor.long_steps_taken >= MOST_STEPS:
        return False
    return _is_open_loop(sim, monitor.has_repairs)


@kernel
def _is_open_loop(sim: Record, has_repairs: bool) -> bool:
    """Return whether the valves stay put and the logic silent, wherever the process goes within its limits.

    The loop must have played a whole frame with no event.
    """
    if sim.equations or sim.now - sim.inputs_moved_at <= sim.line_length + FRAME:
        return False
    for trip in sim.trips:
        if trip.has_tripped and not trip.latches:  # it may lift or let go anywhere
            return False
    if is_shut_down(sim):
        return True
    if needs_every_sample(sim):
        return False
    stuck = computing = 0
    for index in range(sim.fault_count):
        fault = sim.faults[index]
        if fault.at == NEVER or FRAME % max(fault.period, 1):
            return False
        if fault.acted_at >= sim.now - FRAME:
            if not fault.traits & Trait.FIXED or fault.slot >= sim.processors or fault.duration:
                return False
            stuck |= 1 << fault.slot
    for loop in sim.loops:
        if loop.station.is_operated:
            return False
    if not sim.automatic_loops:
        return True
    for processor in range(sim.processors):
        if sim.in_service[processor] and symptoms.runs(sim, processor):
            if not stuck >> processor & 1:
                return False
            computing += 1
    # A stuck processor winds up meanwhile, which a replaced partner would inherit.
    return computing < 2 or not has_repairs


@kernel
def coast(monitor: Record, sim: Record, until: int) -> None:
    """Advance the plant toward the sample `until`, in steps that double while there is room."""
    began = sim.now
    _take_steps(monitor, sim, until)
    if sim.now != began:  # the marks are from before the steps
        monitor.frames = 0


@kernel
def _take_steps(monitor: Record, sim: Record, until: int) -> None:
    order, level = len(sim.states), -1
    while monitor.long_steps_taken < MOST_STEPS:
        linear.one_sample_on(sim, order, len(sim.inputs))
        pace = 0.0
        for state in range(order):
            sim.next_states[state] -= sim.states[state]
            scale = sim.state_scales[state]
            pace = max(pace, abs(sim.next_states[state]) * scale / max(1.0, abs(sim.states[state]) * scale))
        # Mere round-off is left as it is, for a long enough step would turn it into a drift.
        if pace * FRAME <= ROUND_OFF / 4 or linear.has_diverged(sim, len(sim.variables)):
            sim.now += (until - sim.now) // FRAME * FRAME
            return
        level = min(level + 1, len(monitor.sums) // order**2 - 1)
        while level >= 0 and (FRAME << level > until - sim.now or not _has_room(monitor, level, sim)):
            level -= 1
        if level < 0:
            return
        _step(monitor, level, sim)
        monitor.long_steps_taken += 1


@kernel
def _has_room(monitor: Record, level: int, sim: Record) -> bool:
    order = len(sim.states)
    for number in range(len(sim.variables)):
        reach, first = 0.0, (level * len(sim.variables) + number) * order
        for state in range(order):
            reach += monitor.reaches[first + state] * abs(sim.next_states[state])
        value = expected = sim.variables[number].value
        if number < len(sim.loops):
            band = sim.loops[number].judge
            expected = band.expected
            resolution = PEAK_RESOLUTION * max(band.allowed, sim.judge.peak_deviation / band.weight)
            if is_band_judged(sim) and not reach < resolution:
                return False
        if not reach < room(sim, number, value, value, expected, expected):
            return False
    return True


@kernel
def _step(monitor: Record, level: int, sim: Record) -> None:
    order = len(sim.states)
    for row in range(order):
        for column in range(order):
            sim.states[row] += monitor.sums[(level * order + row) * order + column] * sim.next_states[column]
    sim.now += FRAME << level
    linear.show(sim, len(sim.inputs), len(sim.variables))
    for trip in sim.trips:
        trip.judge.previous_process = sim.variables[trip.variable].value
    for loop in sim.loops:
        measure_deviation(sim, loop)
        _follow_lag(loop.valve, FRAME << level)
        if loop.is_throttled:
            _follow_lag(loop.inlet, FRAME << level)


@kernel
def _follow_lag(valve: Record, samples: int) -> None:
    valve.position = valve.target + (valve.position - valve.target) * valve.decay ** float(samples)

"""While its valves are fixed the plant is open loop, and is advanced exactly, many frames at a time.

If one sample changes the state by d, then n samples change it by S(n) d, with S(n) = I + T + ... + T^(n-1).
A bound on the output of every S(j) up to n shows that a step jumps over no level.
"""

from functools import lru_cache

import numpy as np

from ftcsim.compute.jit import Array, Record, kernel
from ftcsim.loop.faults import symptoms
from ftcsim.loop.faults.injector import FIXED
from ftcsim.loop.judge.limits import is_band_judged, measure_deviation, room
from ftcsim.loop.judge.settling import ROUND_OFF
from ftcsim.loop.process import linear
from ftcsim.loop.state import FRAME, NEVER, is_shut_down

LEVELS = 42  # a step is 2^level frames
PEAK_RESOLUTION = 1 / 64  # of the allowed deviation


@lru_cache(maxsize=16)
def tables(plant: linear.Sampled) -> tuple[Array, Array]:
    """For each level: S, and how far a change in each state can take each variable."""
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
def is_open_loop(rig: Record, has_repairs: bool) -> bool:
    """Whether the valves stay put and the logic silent, wherever the process goes within its limits.

    For a loop that has played a whole frame with no event.
    """
    if rig.equations or rig.now - rig.inputs_moved_at <= rig.line_length + FRAME:
        return False
    if is_shut_down(rig):
        return True
    stuck = computing = 0
    for index in range(rig.fault_count):
        fault = rig.faults[index]
        if fault.at == NEVER or FRAME % max(fault.period, 1):
            return False
        if fault.acted_at >= rig.now - FRAME:
            if not fault.traits & FIXED or fault.slot >= rig.processors or fault.duration:
                return False
            stuck |= 1 << fault.slot
    for loop in rig.loops:
        if loop.station.is_operated:
            return False
    for processor in range(rig.processors if rig.automatic_loops else 0):
        if rig.in_service[processor] and symptoms.runs(rig, processor):
            if not stuck >> processor & 1:
                return False
            computing += 1
    # A stuck processor winds up meanwhile, which a replaced partner would inherit.
    return computing < 2 or not has_repairs


@kernel
def coast(watch: Record, rig: Record, until: int, most_steps: int) -> int:
    """Toward `until`, in steps that double while there is room. Gives the number taken."""
    order, level = len(rig.states), -1
    for taken in range(most_steps):
        linear.one_sample_on(rig, order, len(rig.inputs))
        pace = 0.0
        for state in range(order):
            rig.next_states[state] -= rig.states[state]
            scale = rig.state_scales[state]
            pace = max(pace, abs(rig.next_states[state]) * scale / max(1.0, abs(rig.states[state]) * scale))
        # Mere round-off is left as it is, for a long enough step would turn it into a drift.
        if pace * FRAME <= ROUND_OFF / 4 or linear.has_diverged(rig, len(rig.variables)):
            rig.now += (until - rig.now) // FRAME * FRAME
            return taken
        level = min(level + 1, len(watch.sums) // order**2 - 1)
        while level >= 0 and (FRAME << level > until - rig.now or not _has_room(watch, level, rig)):
            level -= 1
        if level < 0:
            return taken
        _step(watch, level, rig)
    return most_steps


@kernel
def _has_room(watch: Record, level: int, rig: Record) -> bool:
    order = len(rig.states)
    for number in range(len(rig.variables)):
        reach, first = 0.0, (level * len(rig.variables) + number) * order
        for state in range(order):
            reach += watch.reaches[first + state] * abs(rig.next_states[state])
        value = expected = rig.variables[number].value
        if number < len(rig.loops):
            band = rig.loops[number].judge
            expected, resolution = (
                band.expected,
                PEAK_RESOLUTION * max(band.allowed, rig.judge.peak_deviation / band.weight),
            )
            if is_band_judged(rig) and not reach < resolution:
                return False
        if not reach < room(rig, number, value, value, expected, expected):
            return False
    return True


@kernel
def _step(watch: Record, level: int, rig: Record) -> None:
    order = len(rig.states)
    for row in range(order):
        for column in range(order):
            rig.states[row] += watch.sums[(level * order + row) * order + column] * rig.next_states[column]
    rig.now += FRAME << level
    linear.show(rig, len(rig.inputs), len(rig.variables))
    rig.judge.previous_process = rig.variables[rig.protection.variable].value
    for loop in rig.loops:
        measure_deviation(rig, loop)
        valve = loop.valve
        valve.position = valve.target + (valve.position - valve.target) * valve.decay ** float(FRAME << level)

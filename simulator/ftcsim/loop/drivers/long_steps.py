"""While its valve is fixed the plant is open loop, and is advanced exactly, many frames at a time.

If one sample changes the state by d, then n samples change it by S(n) d, with S(n) = I + T + ... + T^(n-1).
A bound on the output of every S(j) up to n shows that a step jumps over no level.
"""

from functools import lru_cache

import numpy as np

from ftcsim.compute.jit import Record, blank, kernel, record
from ftcsim.loop.architectures.hardware import Kind
from ftcsim.loop.judge.limits import measure_deviation, room
from ftcsim.loop.judge.settling import ROUND_OFF
from ftcsim.loop.process import linear as plants
from ftcsim.loop.state import FRAME, IO, NEVER, ORDER
from ftcsim.spec.loop_tables import Plant

LEVELS = 42  # a step is 2^level frames
PEAK_RESOLUTION = 1 / 64  # of the allowed deviation
LONG_STEPS = record(levels=np.int64, sums=(float, (LEVELS, ORDER, ORDER)), reach=(float, (LEVELS, ORDER)))


@lru_cache(maxsize=16)
def long_steps(spec: Plant, sample_time: float) -> Record:
    plant, steps = plants.discretise(spec, 0.0, sample_time), blank(LONG_STEPS)[0]
    order = plant.order
    transition, power = plant.transition[:order, :order], np.eye(order)
    total, largest = np.zeros((2, order, order))
    with np.errstate(all="ignore"):
        for _ in range(FRAME):
            total, power = total + power, power @ transition
            largest = np.maximum(largest, np.abs(total))
        while steps.levels < LEVELS and np.abs(total).max(initial=0.0) < 1e30:
            steps.sums[steps.levels, :order, :order] = total
            steps.reach[steps.levels, :order] = np.abs(plant.output[:order]) @ largest
            largest = np.maximum(largest, np.abs(total) + np.abs(power) @ largest).clip(max=1e200)
            total, power, steps.levels = total + power @ total, power @ power, steps.levels + 1
    return steps


@kernel
def is_open_loop(rig: Record, has_repairs: bool) -> bool:
    """Whether the valve stays where it is and the logic silent, wherever the process goes within its limits.

    For a loop that has played a whole frame with no event.
    """
    if rig.protection.is_tripped:
        return True
    stuck = 0
    for index in range(rig.fault_count):
        fault = rig.faults[index]
        if fault.at == NEVER or FRAME % max(fault.period, 1):
            return False
        if fault.acted_at >= rig.now - FRAME:
            if fault.kind != Kind.STUCK or fault.slot >= IO or fault.duration:
                return False
            stuck |= 1 << fault.slot
    if rig.team.is_manual:
        return not rig.operator.is_acting
    computing = 0
    for processor in range(rig.team.members):
        if rig.in_service[processor] and not rig.damage[processor].is_silent:
            if not stuck >> processor & 1:
                return False
            computing += 1
    # A stuck processor winds up meanwhile, which a replaced partner would inherit.
    return computing < 2 or not has_repairs


@kernel
def coast(steps: Record, rig: Record, until: int, most_steps: int) -> int:
    """Toward `until`, in steps that double while there is room. Gives the number taken."""
    plant, judge, level = rig.plant, rig.judge, -1
    for taken in range(most_steps):
        plants.one_sample_on(rig, plant.order)
        pace = 0.0
        for state in range(plant.order):
            plant.next_state[state] -= plant.state[state]
            scale = max(rig.process_span, abs(plant.state[state]) * plant.output[0])
            pace = max(pace, abs(plant.next_state[state]) * plant.output[0] / scale)
        allowed = room(rig, rig.process, rig.process, judge.expected, judge.expected)
        if not (rig.protection.is_tripped or judge.has_deviated):
            allowed = min(allowed, PEAK_RESOLUTION * max(judge.allowed_deviation, judge.peak_deviation))
        level = min(level + 1, steps.levels - 1)
        while level >= 0 and (FRAME << level > until - rig.now or not _reach(steps, level, plant) < allowed):
            level -= 1
        # Mere round-off is left as it is, for a long enough step would turn it into a drift.
        if pace * FRAME <= ROUND_OFF / 4 or not abs(rig.process) < plants.DIVERGED:
            rig.now += (until - rig.now) // FRAME * FRAME
            return taken
        if level < 0:
            return taken
        _step(steps, level, rig)
    return most_steps


@kernel
def _reach(steps: Record, level: int, plant: Record) -> float:
    reach = 0.0
    for state in range(plant.order):
        reach += steps.reach[level, state] * abs(plant.next_state[state])
    return reach


@kernel
def _step(steps: Record, level: int, rig: Record) -> None:
    plant = rig.plant
    for row in range(plant.order):
        for column in range(plant.order):
            plant.state[row] += steps.sums[level, row, column] * plant.next_state[column]
    rig.now += FRAME << level
    rig.process = rig.judge.previous_process = plants.output(rig)
    measure_deviation(rig)

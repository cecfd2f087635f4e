"""One sample of a nonlinear plant, by Dormand and Prince's Runge-Kutta method of order 5.

Each step comes with an estimate of its own error. If that is above the tolerance, the step is taken again,
shorter. A smooth plant takes one step for the whole sample, and a stiff one takes many.

The step itself is machine code, from `native`, which works on the array `work`. That holds the states, the
load, and at each stage the valves and the shutoffs' travels; and then what the step gives: the new states,
their errors, and the variables.
"""

import math
from functools import cache
from typing import Any

import numpy as np

from ftcsim.jit.kernels import Record, inline, kernel
from ftcsim.jit.machine import call_native
from ftcsim.jit.native.equations import runge_kutta_step
from ftcsim.jit.native.function import NativeFunction
from ftcsim.loop.process.valve import mean_travel, to_plant
from ftcsim.loop.scenario.tables.equations import Expression

TOLERANCE = 1e-10  # in one step, as a share of each state's size
MOST_STEPS = 5_000  # in one sample

# The method's tableau: when each stage is, how it weights the earlier slopes, and how the error weights all.
STAGES = 7
TIMES = np.array([0, 1 / 5, 3 / 10, 4 / 5, 8 / 9, 1, 1])
WEIGHTS = np.array(
    [
        [0, 0, 0, 0, 0, 0],
        [1 / 5, 0, 0, 0, 0, 0],
        [3 / 40, 9 / 40, 0, 0, 0, 0],
        [44 / 45, -56 / 15, 32 / 9, 0, 0, 0],
        [19372 / 6561, -25360 / 2187, 64448 / 6561, -212 / 729, 0, 0],
        [9017 / 3168, -355 / 33, 46732 / 5247, 49 / 176, -5103 / 18656, 0],
        [35 / 384, 0, 500 / 1113, 125 / 192, -2187 / 6784, 11 / 84],
    ]
)
ERRORS = np.array([71 / 57600, 0, -71 / 16695, 71 / 1920, -17253 / 339200, 22 / 525, -1 / 40])

EASY_ERROR = 0.5  # of the tolerance. Below it, the next step would be no shorter
TINY_ERROR = 1e-4  # below this, it grows by the most
LEAST_GROWTH, MOST_GROWTH = 0.2, 5.0  # from one step's size to the next
SAFETY = 0.9  # the share that is tried of the size that would just meet the tolerance

# `stage_decays` has what is left of each valve's lag at each stage of a step of one whole sample.
PARTS: dict[str, Any] = {"work": float, "stage_decays": float}


def lengths(order: int, valves: int, variables: int) -> dict[str, int]:
    """Return the lengths of the state's parts, for a plant with so many states, valves and variables."""
    work = 3 * order + 1 + STAGES * valves + variables
    return {"states": order, "state_scales": order, "work": work, "stage_decays": STAGES * valves}


def set_up(sim: Record) -> None:
    """Prepare the integration of a simulation whose sample time and valves have been set."""
    sim.substep = sim.sample_time
    for loop in sim.loops:
        for stage in range(STAGES):
            if loop.valve.lag:
                decay = math.exp(-TIMES[stage] * sim.sample_time / loop.valve.lag)
                sim.stage_decays[loop.number * STAGES + stage] = decay


@cache  # and never dropped, for running simulations hold its address
def attempt(
    states: tuple[str, ...],
    valves: tuple[str, ...],
    derivatives: tuple[Expression, ...],
    variables: tuple[Expression, ...],
) -> NativeFunction:
    """Return machine code that takes one step of a given size, and puts its results into `work`."""
    return runge_kutta_step(states, valves, derivatives, variables, WEIGHTS.tolist(), ERRORS.tolist())


@kernel
def step(sim: Record) -> int:
    """Advance the plant by one sample. Return -1, or the number of a state that could not be followed.

    A variable that is not finite counts too, with numbers that go on from those of the states.
    """
    order = len(sim.states)
    first_result = order + 1 + STAGES * (len(sim.loops) + len(sim.shutoffs))
    seconds_left = sim.sample_time
    worst_state = 0
    for _ in range(MOST_STEPS):
        size = min(sim.substep, seconds_left)
        has_new_inputs = _give_inputs(sim, size, sim.sample_time - seconds_left)
        if has_new_inputs or size != sim.size_in_work:  # or else `work` still holds the answer
            call_native(sim.equations, sim.work, 0, size, 0.0)
            sim.size_in_work = size

        largest_error = 0.0  # as a share of the tolerance
        for state in range(order):
            scale = max(1 / sim.state_scales[state], abs(sim.states[state]))
            error = abs(sim.work[first_result + order + state]) / (TOLERANCE * scale)
            if not error <= largest_error and largest_error < math.inf:
                largest_error = math.inf if math.isnan(error) else error
                worst_state = state
        _choose_next_size(sim, size, largest_error)

        if largest_error <= 1:
            for state in range(order):
                sim.states[state] = sim.work[first_result + state]
            seconds_left -= size
            if seconds_left <= 0:
                return _show(sim)
    return worst_state


@inline
def _choose_next_size(sim: Record, size: float, error: float) -> None:
    """Set `substep`, after a step of this size whose error was this share of the tolerance."""
    if size == sim.sample_time and error < EASY_ERROR:  # the usual case, which spares the slow power
        return
    if error > TINY_ERROR:
        growth = min(max(SAFETY * error**-0.2, LEAST_GROWTH), MOST_GROWTH)
        sim.substep = min(size * growth, sim.sample_time)
    elif size == sim.substep:  # a step that the sample's end cut short says little of a full one
        sim.substep = min(size * MOST_GROWTH, sim.sample_time)


@inline
def _give_inputs(sim: Record, size: float, elapsed: float) -> bool:
    """Put the inputs of a step into `work`, and return whether any differs from that of the last step."""
    order = len(sim.states)
    is_new = _put(sim, order, sim.load)
    for state in range(order):
        is_new |= _put(sim, state, sim.states[state])
    for loop in sim.loops:
        valve = to_plant(loop)
        first = loop.number * STAGES
        target = valve.target + loop.disturbance
        to_go = valve.began - valve.target if valve.lag else 0.0
        for stage in range(STAGES):
            position = target
            if size == sim.sample_time:
                position += to_go * sim.stage_decays[first + stage]
            elif to_go:
                position += to_go * math.exp(-(elapsed + TIMES[stage] * size) / valve.lag)
            is_new |= _put(sim, order + 1 + first + stage, position)
    for number in range(len(sim.shutoffs)):
        first = order + 1 + (len(sim.loops) + number) * STAGES
        for stage in range(STAGES):
            is_new |= _put(sim, first + stage, mean_travel(sim.shutoffs[number]))
    return is_new


@inline
def _put(sim: Record, place: int, value: float) -> bool:
    """Put a value into `work`, and return whether it differs from the one that was there."""
    is_new = sim.work[place] != value
    sim.work[place] = value
    return is_new


@kernel
def _show(sim: Record) -> int:
    """Take the variables from `work`, and return as `step` does."""
    first = len(sim.work) - len(sim.variables)
    for number in range(len(sim.variables)):
        if not math.isfinite(sim.work[first + number]):
            return len(sim.states) + number
        sim.variables[number].value = sim.work[first + number]
    return -1

"""A plant that is an FMU: one sample of it, and a rough linear model of it.

An FMU does not show its equations. But time budgets and warnings need to know how slow the plant is, and
whether it runs away. So each input is given a small step, and a first-order model is fitted to each response.
The simulation itself never uses that model.
"""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from ftcsim.jit.kernels import Array, Record, kernel
from ftcsim.jit.machine import call_native
from ftcsim.loop.fmu.bank import PLANT_PORT
from ftcsim.loop.fmu.instance import Instance, Wiring
from ftcsim.loop.process.transfer_functions import Path
from ftcsim.loop.process.valve import to_plant
from ftcsim.loop.scenario.tables.transfer import Polynomial

TEST_SIZE = 0.01  # of each input's span
LONGEST_TEST = 2**18  # samples
STILL = 0.02  # the most that a response may change in its last three quarters, as a share of its size
RUNAWAY = 1e30  # a test ends where any value gets this large


@kernel
def step(sim: Record) -> int:
    """Advance the plant by one sample. Return -1, or the number of a variable that was lost.

    `work` holds the FMU's inputs, which are any load and then the valves, and after those its outputs.
    """
    inputs = len(sim.work) - len(sim.variables)
    first_valve = inputs - len(sim.loops)
    has_load_input = first_valve > 0
    first_law = sim.loops[0].law
    if has_load_input:
        sim.work[0] = sim.load_at_rest + sim.load
    for loop in sim.loops:
        valve = to_plant(loop)
        position = valve.target + loop.disturbance
        position += (
            (valve.began - valve.position) * loop.valve.lag / sim.sample_time
        )  # its mean over the sample
        if not has_load_input:  # so each valve takes the load, as the same share of its span
            position -= sim.load * (loop.law.high - loop.law.low) / (first_law.high - first_law.low)
        sim.work[first_valve + loop.number] = position
    has_failed = call_native(sim.equations, sim.work, 0, float(sim.fmu_ports), float(PLANT_PORT))
    if has_failed:
        return 0
    for number in range(len(sim.variables)):
        value = sim.work[inputs + number]
        if not math.isfinite(value):
            return number
        sim.variables[number].value = sim.states[number] = value
    return -1


@lru_cache(maxsize=16)  # a replay or a sweep reads its scenario again
def step_tests(
    wiring: Wiring, firsts: tuple[float, ...], steps: tuple[float, ...], sample_time: float, least: int
) -> list[Path]:
    """Return a fitted path from each input to each output.

    The inputs start at `firsts`, and each in turn is moved by its entry in `steps`, for at `least` so many
    samples.
    """
    paths = []
    for source, size in enumerate(steps):
        moved = list(firsts)
        moved[source] += size
        samples, differences = _side_by_side(wiring, firsts, moved, least, size)
        for variable, response in enumerate(differences.T):
            paths.append(Path(source, variable, *_fitted(samples, response, sample_time)))
    return paths


def _side_by_side(
    wiring: Wiring, inputs: Sequence[float], moved: Sequence[float], least: int, size: float
) -> tuple[Array, Array]:
    """Return some samples, and the outputs' responses in those to a step of 1.

    One instance has the `moved` inputs, and one is left alone, for the FMU need not start at rest.
    """
    most = min(max(50 * least, LONGEST_TEST // 8), LONGEST_TEST)
    left_alone = Instance(wiring)
    stepped = Instance(wiring)
    left_alone.restart()
    stepped.restart()
    samples = [0]
    responses = [np.zeros(len(wiring.outputs))]
    while samples[-1] < most:
        if samples[-1] > least and _is_still(samples, responses).all():
            break
        stride = samples[-1] // 16 + 1
        without_step = left_alone.advance(inputs, stride)
        with_step = stepped.advance(moved, stride)
        if not (np.abs([without_step, with_step]) < RUNAWAY).all():  # nor is NaN, from one that has stopped
            break
        samples.append(samples[-1] + stride)
        responses.append((with_step - without_step) / size)
    return np.array(samples), np.array(responses)


def _is_still(samples: Sequence[int] | Array, responses: Sequence[Array] | Array) -> Array:
    """Return, for each response, whether it has hardly moved in its last three quarters."""
    late = np.array(responses)[np.array(samples) >= samples[-1] / 4]
    return np.ptp(late, axis=0) <= STILL * np.abs(responses).max(axis=0)


def _fitted(samples: Array, response: Array, sample_time: float) -> tuple[Polynomial, Polynomial]:
    """Return the numerator and the denominator of a first-order model that behaves like a step response."""
    seconds = np.maximum(samples, 1) * sample_time
    end = float(seconds[-1])
    last = float(response[-1])
    largest = float(np.abs(response).max())
    if _is_still(samples, response):  # a lag, which is within 5% after three time constants
        settled = seconds[np.abs(response - last) > 0.05 * largest].max(initial=sample_time)
        return (last,), (float(settled) / 3, 1.0)
    by_halfway = float(np.abs(response[seconds <= end / 2]).max(initial=0.0)) or largest / 2
    if largest > 3 * by_halfway:  # an unstable pole that gets as far
        rate = 2 * math.log(largest / by_halfway - 1) / end
        return (last * rate / math.expm1(min(rate * end, 200)),), (1.0, -rate)
    if largest > 1.2 * by_halfway:  # an integrator
        return (last / end,), (1.0, 0.0)
    return (math.copysign(largest, last),), (end / 100, 1.0)  # it keeps swinging: a lag of that size

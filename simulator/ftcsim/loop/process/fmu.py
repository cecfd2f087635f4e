"""A plant that is an FMU: one sample of it, and a rough linear model from step tests, for the budgets."""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from ftcsim.jit.kernels import Array, Record, blank, kernel
from ftcsim.jit.machine import call_native
from ftcsim.jit.native.fmu_stepper import PORT, stepper
from ftcsim.loop.fmu.instance import Instance, Wiring
from ftcsim.loop.process.linear import Path
from ftcsim.loop.scenario.tables.transfer import Polynomial

TEST_SIZE = 0.01  # of each input's span
LONGEST_TEST = 2**18  # samples
STILL = 0.02  # the most that a response may change in its last three quarters, as a share of its size


@kernel
def step(sim: Record) -> int:
    """`work` has any load, the valves, and then the variables. Gives one that is lost, or -1."""
    inputs = len(sim.work) - len(sim.variables)
    first_valve, first_law = inputs - len(sim.loops), sim.loops[0].law
    sim.work[0] = sim.load_at_rest + sim.load
    for loop in sim.loops:
        valve, position = loop.valve, loop.valve.target + loop.disturbance
        position += (valve.began - valve.position) * valve.lag / sim.sample_time  # its mean over the sample
        if not first_valve:
            position -= sim.load * (loop.law.high - loop.law.low) / (first_law.high - first_law.low)
        sim.work[first_valve + loop.number] = position
    if call_native(sim.equations, sim.work, 0, float(sim.fmu_ports), 0.0):
        return 0
    for number in range(len(sim.variables)):
        if not math.isfinite(sim.work[inputs + number]):
            return number
        sim.variables[number].value = sim.states[number] = sim.work[inputs + number]
    return -1


def first_outputs(wiring: Wiring, sample_time: float) -> list[float]:
    return Instance(wiring, blank(PORT)[0], sample_time).restart()


@lru_cache(maxsize=16)  # a replay or a sweep reads its scenario again
def step_tests(
    wiring: Wiring, firsts: tuple[float, ...], steps: tuple[float, ...], sample_time: float, least: int
) -> list[Path]:
    """Each input is stepped in one instance, beside one left alone, for at `least` so many samples."""
    inputs, paths, most = np.array(firsts), [], min(max(50 * least, LONGEST_TEST // 8), LONGEST_TEST)
    for source, size in enumerate(steps):
        ports, moved = blank(PORT, 2), inputs + size * (np.arange(len(inputs)) == source)
        pair = [Instance(wiring, port, sample_time) for port in ports]
        values = [np.array([*inputs, *pair[0].restart()]), np.array([*moved, *pair[1].restart()])]
        samples, responses = [0], [np.zeros(len(wiring.outputs))]
        while samples[-1] < most and not (samples[-1] > least and _is_still(samples, responses).all()):
            ports["steps"] = stride = samples[-1] // 16 + 1
            failures = [stepper()(each, ports.ctypes.data, number) for number, each in enumerate(values)]
            if any(failures) or not (np.abs(values) < 1e30).all():
                break
            samples.append(samples[-1] + stride)
            responses.append((values[1] - values[0])[len(inputs) :] / size)
        for variable, response in enumerate(np.transpose(responses)):
            paths.append(Path(source, variable, *_fitted(np.array(samples), response, sample_time)))
    return paths


def _is_still(samples: Sequence[int] | Array, responses: Sequence[Array] | Array) -> Array:
    late = np.array(responses)[np.array(samples) >= samples[-1] / 4]
    return np.ptp(late, axis=0) <= STILL * np.abs(responses).max(axis=0)


def _fitted(samples: Array, response: Array, sample_time: float) -> tuple[Polynomial, Polynomial]:
    """One lag that is as slow to settle; or else an integrator, or an unstable pole, that gets as far."""
    seconds, largest = np.maximum(samples, 1) * sample_time, float(np.abs(response).max())
    last, end = float(response[-1]), float(seconds[-1])
    if _is_still(samples, response):
        settled = seconds[np.abs(response - last) > 0.05 * largest].max(initial=sample_time)
        return (last,), (float(settled) / 3, 1.0)
    earlier = float(np.abs(response[seconds <= end / 2]).max(initial=0.0)) or largest / 2
    if largest > 3 * earlier:
        rate = 2 * math.log(largest / earlier - 1) / end
        return (last * rate / math.expm1(min(rate * end, 200)),), (1.0, -rate)
    if largest > 1.2 * earlier:
        return (last / end,), (1.0, 0.0)
    return (math.copysign(largest, last),), (end / 100, 1.0)

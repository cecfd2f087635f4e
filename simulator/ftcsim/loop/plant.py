"""The plant: a transfer function, discretised exactly for an input that is held over each sample."""

from functools import lru_cache

import numpy as np
from scipy import linalg

from ftcsim.compute.jit import Array, Record, blank, inline
from ftcsim.loop.records import PLANT
from ftcsim.spec.loop_tables import Plant

DIVERGED = 1e100


@lru_cache(maxsize=64)  # each chunk of trials asks again, and would wake the threads of the BLAS library
def discretise(spec: Plant, setpoint: float, sample_time: float) -> Record:
    plant = blank(PLANT)[0]
    denominator = np.array(spec.denominator) / spec.denominator[0]
    numerator = np.array(spec.numerator) / spec.denominator[0]
    order = len(denominator) - 1
    paths = [
        np.pad(each, (order + 1 - len(each), 0))
        for each in (numerator, -_load_numerator(spec, numerator, denominator))
    ]
    plant.order, plant.feedthrough, plant.load_feedthrough = order, paths[0][0], paths[1][0]
    plant.rest_process, plant.rest_command = setpoint, spec.holding_command(setpoint)
    if order == 0:
        return plant
    # The observable form, in which the two inputs share the states, balanced for a wide spread of poles.
    dynamics = np.eye(order, k=1)
    dynamics[:, 0] = -denominator[1:]
    dynamics, (scales, _) = linalg.matrix_balance(dynamics, permute=False, separate=True)
    inputs = np.column_stack([(path[1:] - path[0] * denominator[1:]) / scales for path in paths])
    with np.errstate(all="ignore"):  # an explosive plant overflows, and is reported as unstable
        held = linalg.expm(np.block([[dynamics, inputs], [np.zeros((2, order + 2))]]) * sample_time)
    held = np.nan_to_num(held, nan=DIVERGED).clip(-DIVERGED, DIVERGED)
    plant.transition[:order, :order] = held[:order, :order]
    plant.by_command[:order], plant.by_load[:order] = held[:order, order], held[:order, order + 1]
    plant.output[0] = scales[0]
    return plant


def _load_numerator(spec: Plant, numerator: Array, denominator: Array) -> Array:
    """Load acts on the rotor alone, with the gain at rest of the same valve opening."""
    poles = np.roots(denominator)
    if spec.load == "input" or not len(poles) or (poles == 0).any():
        return numerator
    slowest = poles[np.abs(poles).argmin()]
    if abs(slowest.imag) > 1e-4 * abs(slowest) or slowest.real >= 0 or numerator[-1] == 0:
        return numerator
    others = np.atleast_1d(np.poly(np.delete(poles, np.abs(poles).argmin())).real)
    return np.asarray(others * numerator[-1] / others[-1])


def closed_loop_radius(plant: Record, law: Record) -> float:
    """The largest pole of the sampled loop with no limits. It is unstable if this is above 1."""
    order = plant.order
    # The state is the plant's, then the last command, the integral, the derivative and the last reading.
    states = np.eye(order + 4)
    command, integral, derivative, previous = states[order:]
    reading = plant.output[:order] @ states[:order] + plant.feedthrough * command
    integral = integral - law.integral * reading if law.integral else 0 * integral
    derivative = law.derivative_decay * derivative - law.derivative * (reading - previous)
    command = integral + derivative - law.proportional * reading
    moved = plant.transition[:order, :order] @ states[:order] + np.outer(plant.by_command[:order], command)
    return float(np.abs(np.linalg.eigvals(np.vstack([moved, command, integral, derivative, reading]))).max())


@inline
def step(rig: Record) -> None:
    if abs(rig.process) < DIVERGED:
        # A fixed order lets the compiler unroll the usual case. The unused entries are zero.
        rig.process = _step(rig, 3) if rig.plant.order <= 3 else _step(rig, rig.plant.order)


@inline
def _step(rig: Record, order: int) -> float:
    plant = rig.plant
    command = rig.valve - plant.rest_command
    for row in range(order):
        total = plant.by_load[row] * rig.load
        for column in range(order):
            total += plant.transition[row, column] * plant.state[column]
        plant.next_state[row] = total + plant.by_command[row] * command
    for row in range(order):
        plant.state[row] = plant.next_state[row]
    direct = plant.rest_process + plant.load_feedthrough * rig.load + plant.feedthrough * command
    return direct + plant.output[0] * plant.state[0]

"""The plant: a transfer function, discretised exactly for an input that is held over each sample."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from scipy import linalg

from ftcsim.compute.jit import Array, Record, blank, inline
from ftcsim.loop.state import PLANT
from ftcsim.spec.loop_tables import Plant
from ftcsim.spec.transfer import Transfer

DIVERGED = 1e100

Ratio = tuple[Array, Array]  # numerator and denominator


@lru_cache(maxsize=64)  # each chunk of trials asks again, and would wake the threads of the BLAS library
def discretise(spec: Plant, setpoint: float, sample_time: float) -> Record:
    plant = blank(PLANT)[0]
    denominator, numerators = _over_one_denominator([_monic(spec), _load_path(spec)])
    order = len(denominator) - 1
    paths = [
        sign * np.pad(each, (order + 1 - len(each), 0))
        for sign, each in zip((1, -1), numerators, strict=True)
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


def poles(spec: Plant) -> Array:
    """Of the valve's path and the load's, per second."""
    return np.roots(_over_one_denominator([_monic(spec), _load_path(spec)])[0])


def _monic(path: Transfer) -> Ratio:
    return np.array(path.numerator) / path.denominator[0], np.array(path.denominator) / path.denominator[0]


def _load_path(spec: Plant) -> Ratio:
    """By default load acts on the rotor alone, damped or not, as the same valve opening would at rest."""
    if isinstance(spec.load, Transfer):
        return _monic(spec.load)
    numerator, denominator = _monic(spec)
    roots = sorted(np.roots(denominator), key=abs)
    if spec.load == "input" or not roots or numerator[-1] == 0 or 0 in roots[1:]:
        return numerator, denominator
    if abs(roots[0].imag) > 1e-4 * abs(roots[0]) or roots[0].real > 0:
        return numerator, denominator
    others = _with_roots(roots[1:])
    return others * numerator[-1] / others[-1], denominator


def _over_one_denominator(paths: Sequence[Ratio]) -> tuple[Array, list[Array]]:
    """Paths share their common poles. Two copies of an integrator would drift apart unseen."""
    numerators, common = [paths[0][0]], paths[0][1]
    for numerator, denominator in paths[1:]:
        lacking, added = list(np.roots(common)), []
        for root in np.roots(denominator):
            same = [at for at, each in enumerate(lacking) if abs(each - root) <= 1e-9 * abs(root)]
            if same:
                del lacking[same[0]]
            else:
                added.append(root)
        numerators = [np.convolve(each, _with_roots(added)) for each in numerators]
        numerators.append(np.convolve(numerator, _with_roots(lacking)))
        common = np.convolve(common, _with_roots(added))
    return common, numerators


def _with_roots(roots: Sequence[complex]) -> Array:
    return np.atleast_1d(np.poly(roots).real)


@inline
def step(rig: Record) -> None:
    if abs(rig.process) < DIVERGED:
        # A fixed order lets the compiler unroll the usual case. The unused entries are zero.
        rig.process = _step(rig, 3) if rig.plant.order <= 3 else _step(rig, rig.plant.order)


@inline
def _step(rig: Record, order: int) -> float:
    one_sample_on(rig, order)
    for row in range(order):
        rig.plant.state[row] = rig.plant.next_state[row]
    return output(rig)


@inline
def one_sample_on(rig: Record, order: int) -> None:
    plant, command = rig.plant, _command(rig)
    for row in range(order):
        total = plant.by_load[row] * rig.load
        for column in range(order):
            total += plant.transition[row, column] * plant.state[column]
        plant.next_state[row] = total + plant.by_command[row] * command


@inline
def output(rig: Record) -> float:
    plant = rig.plant
    direct = plant.rest_process + plant.load_feedthrough * rig.load + plant.feedthrough * _command(rig)
    return direct + plant.output[0] * plant.state[0]


@inline
def _command(rig: Record) -> float:
    return rig.valve - (rig.plant.rest_command - rig.disturbance)

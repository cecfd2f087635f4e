"""A linear plant: transfer functions, discretised exactly for inputs that are held over each sample."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from scipy import linalg

from ftcsim.compute.jit import Array, Record, inline
from ftcsim.spec.loop_tables import Plant
from ftcsim.spec.transfer import Transfer

DIVERGED = 1e100
LEAST_ORDER = 3  # smaller plants are padded, so that the compiler can unroll the usual case
LOAD = 0  # the first input. Each loop's valve follows

# States and inputs are deviations from the equilibrium that the run starts in. Matrices are listed by rows.
PARTS: dict[str, Any] = dict.fromkeys(
    ("states", "next_states", "state_scales", "inputs", "transition", "gains", "direct"), float
)


class Path(NamedTuple):
    source: int
    variable: int
    numerator: tuple[float, ...]
    denominator: tuple[float, ...]


@dataclass(frozen=True, eq=False)
class Sampled:
    """x' = transition x + gains u, and y = output x + direct u."""

    transition: Array
    gains: Array
    output: Array
    direct: Array
    poles: Array  # per second
    sample_time: float


def single_loop(plant: Plant) -> tuple[Path, Path]:
    load = (
        (plant.load.numerator, plant.load.denominator)
        if isinstance(plant.load, Transfer)
        else (_on_rotor(plant), plant.denominator)
    )
    return Path(1, 0, plant.numerator, plant.denominator), Path(
        LOAD, 0, tuple(-each for each in load[0]), load[1]
    )


def _on_rotor(plant: Plant) -> tuple[float, ...]:
    """By default load acts on the rotor alone, damped or not, as the same valve opening would at rest."""
    roots = sorted(np.roots(plant.denominator), key=abs)
    if plant.load == "input" or not roots or plant.numerator[-1] == 0 or 0 in roots[1:]:
        return plant.numerator
    if abs(roots[0].imag) > 1e-4 * abs(roots[0]) or roots[0].real > 0:
        return plant.numerator
    others = _with_roots(roots[1:])
    return tuple(others * plant.numerator[-1] / others[-1])


@lru_cache(maxsize=64)  # each chunk of trials may ask again, and would wake the threads of the BLAS library
def discretise(paths: tuple[Path, ...], loops: int, sample_time: float) -> Sampled:
    """Each variable has its own states, in the observable form, balanced for a wide spread of poles."""
    into = [
        [path for path in paths if path.variable == each]
        for each in range(1 + max(path.variable for path in paths))
    ]
    shared = [_over_one_denominator(each) for each in into]
    size = max(sum(len(denominator) - 1 for denominator, _ in shared), LEAST_ORDER)
    transition, gains, first = np.zeros((size, size)), np.zeros((size, 1 + loops)), 0
    output, direct = np.zeros((len(into), size)), np.zeros((len(into), 1 + loops))
    for variable, (denominator, numerators) in enumerate(shared):
        order, sources = len(denominator) - 1, [path.source for path in into[variable]]
        padded = [np.pad(each, (order + 1 - len(each), 0)) for each in numerators]
        np.add.at(direct[variable], sources, [each[0] for each in padded])
        if order:
            dynamics, own = np.eye(order, k=1), slice(first, first + order)
            dynamics[:, 0] = -denominator[1:]
            dynamics, (scales, _) = linalg.matrix_balance(dynamics, permute=False, separate=True)
            inputs = np.column_stack([(each[1:] - each[0] * denominator[1:]) / scales for each in padded])
            transition[own, own], held = hold(dynamics, inputs, sample_time)
            np.add.at(gains[own].T, sources, held.T)
            output[variable, first], first = scales[0], first + order
    poles = np.concatenate([np.roots(denominator) for denominator, _ in shared])
    return Sampled(transition, gains, output, direct, poles, sample_time)


def hold(dynamics: Array, inputs: Array, seconds: float) -> tuple[Array, Array]:
    """What the states, and inputs that are held, make of the states in that time."""
    order, count = inputs.shape
    with np.errstate(all="ignore"):  # an explosive plant overflows, and is reported as unstable
        held = linalg.expm(np.block([[dynamics, inputs], [np.zeros((count, order + count))]]) * seconds)
    held = np.nan_to_num(held, nan=DIVERGED).clip(-DIVERGED, DIVERGED)
    return held[:order, :order], held[:order, order:]


def _over_one_denominator(paths: Sequence[Path]) -> tuple[Array, list[Array]]:
    """Paths share their common poles. Two copies of an integrator would drift apart unseen."""
    ratios = [
        [np.array(each) / path.denominator[0] for each in (path.numerator, path.denominator)]
        for path in paths
    ]
    numerators, common = [ratios[0][0]], ratios[0][1]
    for numerator, denominator in ratios[1:]:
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


def lengths(plant: Sampled) -> dict[str, int]:
    order, inputs = plant.gains.shape
    matrices = {name: getattr(plant, name).size for name in ("transition", "gains", "direct")}
    return dict.fromkeys(("states", "next_states", "state_scales"), order) | {"inputs": inputs} | matrices


def set_up(rig: Record, plant: Sampled) -> None:
    for name in ("transition", "gains", "direct"):
        rig[name] = getattr(plant, name).ravel()
    for variable, row in zip(rig.variables, plant.output, strict=True):
        variable.first_state, variable.scale = row.argmax(), row.max()
        if variable.scale:
            rig.state_scales[variable.first_state :] = variable.scale / variable.span


@inline
def step(rig: Record) -> None:
    if len(rig.transition) == LEAST_ORDER**2 and len(rig.direct) == 2:
        _step(rig, LEAST_ORDER, 2, 1)
    else:
        _step(rig, len(rig.states), len(rig.inputs), len(rig.variables))


@inline
def _step(rig: Record, order: int, inputs: int, variables: int) -> None:
    if has_diverged(rig, variables):
        return
    rig.inputs[LOAD] = rig.load
    for number in range(inputs - 1):
        loop = rig.loops[number]
        rig.inputs[1 + number] = loop.command - (loop.rest_command - loop.disturbance)
    one_sample_on(rig, order, inputs)
    for row in range(order):
        rig.states[row] = rig.next_states[row]
    show(rig, inputs, variables)


@inline
def has_diverged(rig: Record, variables: int) -> bool:
    found = False
    for number in range(variables):
        found |= not abs(rig.variables[number].value) < DIVERGED
    return found


@inline
def one_sample_on(rig: Record, order: int, inputs: int) -> None:
    for row in range(order):
        total = rig.gains[row * inputs] * rig.inputs[LOAD]
        for column in range(order):
            total += rig.transition[row * order + column] * rig.states[column]
        for column in range(1, inputs):
            total += rig.gains[row * inputs + column] * rig.inputs[column]
        rig.next_states[row] = total


@inline
def show(rig: Record, inputs: int, variables: int) -> None:
    for number in range(variables):
        variable = rig.variables[number]
        total = variable.rest
        for column in range(inputs):
            total += rig.direct[number * inputs + column] * rig.inputs[column]
        variable.value = total + variable.scale * rig.states[variable.first_state]

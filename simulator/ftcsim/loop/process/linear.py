"""A linear plant: transfer functions, discretised exactly for inputs that are held over each sample."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from scipy import linalg

from ftcsim.jit.kernels import Array, Record, inline, kernel, record
from ftcsim.loop.scenario.tables.plant_tables import Plant
from ftcsim.loop.scenario.tables.transfer import Transfer

DIVERGED = 1e100
LEAST_ORDER = 3  # smaller plants are padded, so that the compiler can unroll the usual case
LOAD = 0  # the first input. Each loop's valve follows

# States and inputs are deviations from the equilibrium that the run starts in. Matrices are listed by rows.
PARTS: dict[str, Any] = dict.fromkeys(
    ("states", "next_states", "state_scales", "inputs", "transition", "gains", "direct", "lines"), float
) | {"taps": record(source=np.int64, delay=np.int64)}


class Path(NamedTuple):
    source: int
    variable: int
    numerator: tuple[float, ...]
    denominator: tuple[float, ...]
    delay: float = 0.0


@dataclass(frozen=True, eq=False)
class Sampled:
    """x' = transition x + gains u, and y = output x + direct u. The last inputs, taps, are delayed ones."""

    transition: Array
    gains: Array
    output: Array
    direct: Array
    poles: Array  # per second
    sample_time: float
    taps: tuple[tuple[int, int], ...] = ()  # a source, and its delay in samples


def single_loop(plant: Plant) -> tuple[Path, Path]:
    own = plant.load if isinstance(plant.load, Transfer) else None
    numerator = own.numerator if own else _on_rotor(plant)
    delay = own.delay if own else plant.delay * (plant.load == "input")
    load = Path(LOAD, 0, tuple(-each for each in numerator), (own or plant).denominator, delay)
    return Path(1, 0, plant.numerator, plant.denominator, plant.delay), load


def equilibrium(paths: Sequence[Path], processes: Sequence[float]) -> tuple[list[float | None], list[float]]:
    """The valves that hold the processes at these deviations, or None; and then the other variables."""
    loops, variables = len(processes), 1 + max(path.variable for path in paths)
    gains, leaks = np.zeros((variables, loops)), np.ones(variables)
    for variable in range(variables):
        if own := [path for path in paths if path.variable == variable and path.source != LOAD]:
            denominator, numerators = _over_one_denominator(own)
            np.add.at(gains[variable], [path.source - 1 for path in own], [each[-1] for each in numerators])
            leaks[variable] = denominator[-1]
    sizes = np.abs(gains[:loops]).max(axis=1).clip(min=1e-300)
    wanted = leaks[:loops] * processes / sizes
    valves = np.linalg.lstsq(gains[:loops] / sizes[:, None], wanted.clip(-DIVERGED, DIVERGED))[0] + 0.0
    slack = 1e-9 * np.abs(wanted).max(initial=0.0, where=np.abs(wanted) < DIVERGED)
    if not np.allclose(gains[:loops] @ valves / sizes, wanted, rtol=0, atol=slack):
        return [None] * loops, [0.0] * (variables - loops)
    others = zip(gains[loops:], leaks[loops:], strict=True)
    return valves.tolist(), [float(gain @ valves / leak) if leak else 0.0 for gain, leak in others]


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
    variables = range(1 + max(path.variable for path in paths))
    into = [[path for path in paths if path.variable == each] for each in variables]
    shared = [_over_one_denominator(each) for each in into]
    size = max(sum(len(denominator) - 1 for denominator, _ in shared), LEAST_ORDER)
    # With a dead time of n samples and a part of one, that part of each sample sees an input n + 1 old.
    splits = {path: divmod(round(path.delay / sample_time, 9), 1) for path in paths}
    inputs = [(source, 0) for source in range(1 + loops)]
    taps = {(path.source, int(n) + more) for path, (n, part) in splits.items() for more in {0, part > 0}}
    inputs += sorted(taps - set(inputs))
    transition, gains, first = np.zeros((size, size)), np.zeros((size, len(inputs))), 0
    output, direct = np.zeros((len(into), size)), np.zeros((len(into), len(inputs)))
    for variable, (denominator, numerators) in enumerate(shared):
        order = len(denominator) - 1
        padded = [np.pad(each, (order + 1 - len(each), 0)) for each in numerators]
        columns = [inputs.index((path.source, int(splits[path][0]))) for path in into[variable]]
        np.add.at(direct[variable], columns, [each[0] for each in padded])
        if not order:
            continue
        dynamics, own = np.eye(order, k=1), slice(first, first + order)
        dynamics[:, 0] = -denominator[1:]
        dynamics, (scales, _) = linalg.matrix_balance(dynamics, permute=False, separate=True)
        entries = np.column_stack([(each[1:] - each[0] * denominator[1:]) / scales for each in padded])
        transition[own, own], held = hold(dynamics, entries, sample_time)
        for at, path in enumerate(into[variable]):
            whole, part = splits[path]
            newer = hold(dynamics, entries, (1 - part) * sample_time)[1] if part else held
            gains[own, columns[at]] += newer[:, at]
            gains[own, inputs.index((path.source, int(whole) + (part > 0)))] += held[:, at] - newer[:, at]
        output[variable, first], first = scales[0], first + order
    poles = np.concatenate([np.roots(denominator) for denominator, _ in shared])
    return Sampled(transition, gains, output, direct, poles, sample_time, tuple(inputs[1 + loops :]))


def hold(dynamics: Array, inputs: Array, seconds: float) -> tuple[Array, Array]:
    """What the states, and inputs that are held, make of the states in that time."""
    order, count = inputs.shape
    with np.errstate(all="ignore"):  # an explosive plant overflows, and is reported as unstable
        held = linalg.expm(np.block([[dynamics, inputs], [np.zeros((count, order + count))]]) * seconds)
    held = np.nan_to_num(held, nan=DIVERGED).clip(-DIVERGED, DIVERGED)
    return held[:order, :order], held[:order, order:]


def _over_one_denominator(paths: Sequence[Path]) -> tuple[Array, list[Array]]:
    """Paths share their common poles. Two copies of an integrator would drift apart unseen."""
    ratios = [(np.divide(top, bottom[0]), np.divide(bottom, bottom[0])) for _, _, top, bottom, _ in paths]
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


def line_length(plant: Sampled) -> int:
    return max((1 + delay for _, delay in plant.taps), default=0)


def lengths(plant: Sampled) -> dict[str, int]:
    order, inputs = plant.gains.shape
    matrices = {name: getattr(plant, name).size for name in ("transition", "gains", "direct")}
    lines = {"taps": len(plant.taps), "lines": (inputs - len(plant.taps)) * line_length(plant)}
    states = dict.fromkeys(("states", "next_states", "state_scales"), order)
    return lines | states | {"inputs": inputs} | matrices


def set_up(sim: Record, plant: Sampled) -> None:
    for name in ("transition", "gains", "direct"):
        sim[name] = getattr(plant, name).ravel()
    sim.line_length = line_length(plant)
    for number, tap in enumerate(plant.taps):
        sim.taps[number] = tap
    for variable, row in zip(sim.variables, plant.output, strict=True):
        variable.first_state, variable.scale = row.argmax(), row.max()
        if variable.scale:
            sim.state_scales[variable.first_state :] = variable.scale / variable.span


@inline
def step(sim: Record) -> None:
    """Advance the plant by one sample. The usual shapes have constant sizes, so their loops are unrolled."""
    is_small = len(sim.transition) == LEAST_ORDER**2 and len(sim.variables) == 1
    if is_small and len(sim.inputs) == 2:
        _step(sim, LEAST_ORDER, 2, 0, 1)
    elif is_small and len(sim.inputs) == 3:  # one loop with a dead time of whole samples
        _step(sim, LEAST_ORDER, 3, 1, 1)
    elif is_small:
        _step(sim, LEAST_ORDER, len(sim.inputs), len(sim.taps), 1)
    else:
        _step(sim, len(sim.states), len(sim.inputs), len(sim.taps), len(sim.variables))


@inline
def _step(sim: Record, order: int, inputs: int, taps: int, variables: int) -> None:
    if has_diverged(sim, variables):
        return
    sim.inputs[LOAD] = sim.load
    for number in range(inputs - taps - 1):
        loop = sim.loops[number]
        sim.inputs[1 + number] = loop.valve.target - (loop.rest_command - loop.disturbance)
    if taps:
        _delay(sim, inputs - taps)
    one_sample_on(sim, order, inputs)
    for row in range(order):
        sim.states[row] = sim.next_states[row]
    show(sim, inputs, variables)


@inline
def _delay(sim: Record, sources: int) -> None:
    length, before = sim.line_length, sim.line_head
    sim.line_head = head = before + 1 if before + 1 < length else 0
    for source in range(sources):
        if sim.inputs[source] != sim.lines[source * length + before]:
            sim.inputs_moved_at = sim.now
        sim.lines[source * length + head] = sim.inputs[source]
    for number in range(len(sim.taps)):
        tap = sim.taps[number]
        place = head - tap.delay if head >= tap.delay else head - tap.delay + length
        sim.inputs[sources + number] = sim.lines[tap.source * length + place]


@kernel
def distance(sim: Record, other: Record) -> float:
    """Between two plants, as a share of the spans: their states, their valves, and what is on its way."""
    total, length = 0.0, sim.line_length
    for state in range(len(sim.states)):
        total = max(total, abs(sim.states[state] - other.states[state]) * sim.state_scales[state])
    for loop in sim.loops:
        valve, others, span = loop.valve, other.loops[loop.number].valve, loop.law.high - loop.law.low
        moves = max(abs(valve.target - others.target), abs(valve.accepted - others.accepted))
        total = max(total, moves / span)
    for source in range(len(sim.lines) // max(length, 1) if total < 1e-3 else 0):
        law = sim.loops[max(source - 1, 0)].law
        for age in range(length):
            own = sim.lines[source * length + (sim.line_head - age) % length]
            theirs = other.lines[source * length + (other.line_head - age) % length]
            total = max(total, abs(own - theirs) / (law.high - law.low))
    return total


@inline
def has_diverged(sim: Record, variables: int) -> bool:
    found = False
    for number in range(variables):
        found |= not abs(sim.variables[number].value) < DIVERGED
    return found


@inline
def one_sample_on(sim: Record, order: int, inputs: int) -> None:
    for row in range(order):
        total = sim.gains[row * inputs] * sim.inputs[LOAD]
        for column in range(order):
            total += sim.transition[row * order + column] * sim.states[column]
        for column in range(1, inputs):
            total += sim.gains[row * inputs + column] * sim.inputs[column]
        sim.next_states[row] = total


@inline
def show(sim: Record, inputs: int, variables: int) -> None:
    for number in range(variables):
        variable = sim.variables[number]
        total = variable.rest
        for column in range(inputs):
            total += sim.direct[number * inputs + column] * sim.inputs[column]
        variable.value = total + variable.scale * sim.states[variable.first_state]

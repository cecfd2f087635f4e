"""A plant of transfer functions: its equilibrium, and the sampled model that `linear` plays.

The plant is a set of paths, each from one input to one variable. The paths into a variable are put over one
denominator, and so share that variable's states. Since inputs are held over each sample, a matrix exponential
gives the sampled model exactly, whatever the sample time.

A dead time need not be whole samples. With 2.3 samples, the plant sees the input of 3 samples ago for the
first 0.3 of each sample, and that of 2 samples ago for the rest.
"""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import linalg

from ftcsim.jit.kernels import Array
from ftcsim.loop.process.linear import DIVERGED, LEAST_ORDER, LOAD, Sampled, Tap
from ftcsim.loop.scenario.tables.plant_tables import Plant
from ftcsim.loop.scenario.tables.transfer import Transfer

SAME_POLE = 1e-9  # two poles are one if they differ by no more than this share


class Path(NamedTuple):
    """A transfer function from one input of the plant to one of its variables."""

    source: int  # `LOAD`, or 1 for the first loop's valve, and so on
    variable: int
    numerator: tuple[float, ...]  # in falling powers of s
    denominator: tuple[float, ...]
    delay: float = 0.0  # seconds


class _CommonForm(NamedTuple):
    """Several paths over one denominator, whose first coefficient is 1."""

    denominator: Array
    numerators: list[Array]

    @property
    def order(self) -> int:
        return len(self.denominator) - 1


class _DeadTime(NamedTuple):
    """A path's dead time, as the two past inputs that act during one sample."""

    newer: Tap
    older: Tap  # the same, for a dead time of whole samples
    older_share: float  # of the sample


def single_loop(plant: Plant) -> tuple[Path, Path]:
    """Return the paths from the valve and from the load, for a plant that is one transfer function."""
    from_valve = Path(1, 0, plant.numerator, plant.denominator, plant.delay)
    if isinstance(plant.load, Transfer):
        load = Path(LOAD, 0, plant.load.numerator, plant.load.denominator, plant.load.delay)
    elif plant.load == "input":
        load = from_valve._replace(source=LOAD)
    else:
        load = Path(LOAD, 0, _numerator_on_rotor(plant), plant.denominator)
    return from_valve, load._replace(numerator=tuple(-each for each in load.numerator))


def _numerator_on_rotor(plant: Plant) -> tuple[float, ...]:
    """Return the numerator by which load acts through the slowest pole alone, as on a turbine's rotor.

    It cancels the other poles, and keeps the valve's gain at rest. A plant with no such pole, real and not
    unstable, takes its load as it takes the valve.
    """
    poles = sorted(np.roots(plant.denominator), key=abs)
    if not poles or plant.numerator[-1] == 0:
        return plant.numerator
    slowest, *others = poles
    is_oscillating = abs(slowest.imag) > 1e-4 * abs(slowest)
    if is_oscillating or slowest.real > 0 or 0 in others:
        return plant.numerator
    cancelling = _with_roots(others)
    return tuple(cancelling * plant.numerator[-1] / cancelling[-1])


def equilibrium(paths: Sequence[Path], processes: Sequence[float]) -> tuple[list[float | None], list[float]]:
    """Return the valves that hold the loops' processes at these values, and then the other variables.

    All are deviations from the operating point. Each valve is None if no valves can hold the processes.
    """
    loops = len(processes)
    variables = 1 + max(path.variable for path in paths)
    # At rest, leak * variable = gains @ valves. An integrator has no leak.
    gains = np.zeros((variables, loops))
    leaks = np.ones(variables)
    for variable in range(variables):
        from_valves = [path for path in paths if path.variable == variable and path.source != LOAD]
        if from_valves:
            form = _over_one_denominator(from_valves)
            leaks[variable] = form.denominator[-1]
            for path, numerator in zip(from_valves, form.numerators, strict=True):
                gains[variable, path.source - 1] += numerator[-1]

    row_sizes = np.abs(gains[:loops]).max(axis=1).clip(min=1e-300)  # so that units do not matter
    wanted = leaks[:loops] * processes / row_sizes
    solution, *_ = np.linalg.lstsq(gains[:loops] / row_sizes[:, None], wanted.clip(-DIVERGED, DIVERGED))
    valves = solution + 0.0  # which turns -0.0 into 0.0
    slack = 1e-9 * np.abs(wanted).max(initial=0.0, where=np.abs(wanted) < DIVERGED)
    if not np.allclose(gains[:loops] @ valves / row_sizes, wanted, rtol=0, atol=slack):
        return [None] * loops, [0.0] * (variables - loops)
    others = zip(gains[loops:], leaks[loops:], strict=True)
    return valves.tolist(), [float(gain @ valves / leak) if leak else 0.0 for gain, leak in others]


@lru_cache(maxsize=64)  # each chunk of trials may ask again, and would wake the threads of the BLAS library
def discretise(paths: tuple[Path, ...], loops: int, sample_time: float) -> Sampled:
    """Return the sampled model of a plant with so many valves."""
    variables = 1 + max(path.variable for path in paths)
    paths_into = [[path for path in paths if path.variable == each] for each in range(variables)]
    forms = [_over_one_denominator(each) for each in paths_into]
    order = max(sum(form.order for form in forms), LEAST_ORDER)

    dead_times = {path: _dead_time(path, sample_time) for path in paths}
    present = [Tap(source, 0) for source in range(1 + loops)]
    taps = sorted({tap for each in dead_times.values() for tap in (each.newer, each.older) if tap.delay})
    column_of = {tap: column for column, tap in enumerate(present + taps)}

    transition = np.zeros((order, order))
    gains = np.zeros((order, len(column_of)))
    output = np.zeros((variables, order))
    direct = np.zeros((variables, len(column_of)))
    first_state = 0
    for variable, form in enumerate(forms):
        delays = [dead_times[path] for path in paths_into[variable]]
        numerators = [np.pad(each, (form.order + 1 - len(each), 0)) for each in form.numerators]
        for delay, numerator in zip(delays, numerators, strict=True):
            direct[variable, column_of[delay.newer]] += numerator[0]
        if form.order == 0:
            continue
        states = slice(first_state, first_state + form.order)
        dynamics, inputs, output[variable, first_state] = _observable_form(form.denominator, numerators)
        transition[states, states], whole_sample = hold(dynamics, inputs, sample_time)
        for index, delay in enumerate(delays):
            by_newer = whole_sample
            if delay.older_share:
                _, by_newer = hold(dynamics, inputs, (1 - delay.older_share) * sample_time)
            gains[states, column_of[delay.newer]] += by_newer[:, index]
            gains[states, column_of[delay.older]] += whole_sample[:, index] - by_newer[:, index]
        first_state += form.order
    poles = np.concatenate([np.roots(form.denominator) for form in forms])
    return Sampled(transition, gains, output, direct, poles, sample_time, tuple(taps))


def _dead_time(path: Path, sample_time: float) -> _DeadTime:
    whole, part = divmod(round(path.delay / sample_time, 9), 1)
    newer = Tap(path.source, int(whole))
    older = Tap(path.source, int(whole) + 1) if part else newer
    return _DeadTime(newer, older, part)


def _observable_form(denominator: Array, numerators: list[Array]) -> tuple[Array, Array, float]:
    """Return A and B of dx/dt = A x + B u, and the factor by which the first state gives the variable.

    The states are balanced, so that poles which lie far apart lose no accuracy.
    """
    dynamics = np.eye(len(denominator) - 1, k=1)
    dynamics[:, 0] = -denominator[1:]
    dynamics, (scales, _) = linalg.matrix_balance(dynamics, permute=False, separate=True)
    inputs = np.column_stack([(each[1:] - each[0] * denominator[1:]) / scales for each in numerators])
    return dynamics, inputs, scales[0]


def hold(dynamics: Array, inputs: Array, seconds: float) -> tuple[Array, Array]:
    """Return the transition and the gains of dx/dt = dynamics x + inputs u, with u held for a time."""
    order, count = inputs.shape
    with np.errstate(all="ignore"):  # an explosive plant overflows, and is reported as unstable
        held = linalg.expm(np.block([[dynamics, inputs], [np.zeros((count, order + count))]]) * seconds)
    held = np.nan_to_num(held, nan=DIVERGED).clip(-DIVERGED, DIVERGED)
    return held[:order, :order], held[:order, order:]


def _over_one_denominator(paths: Sequence[Path]) -> _CommonForm:
    """Put paths over their least common denominator. Two copies of an integrator would drift apart unseen."""
    first_numerator, common = _monic(paths[0])
    numerators = [first_numerator]
    for path in paths[1:]:
        numerator, denominator = _monic(path)
        lacking = list(np.roots(common))  # the poles so far that this path does not have
        added = []  # and those that it alone has
        for pole in np.roots(denominator):
            same = [index for index, each in enumerate(lacking) if abs(each - pole) <= SAME_POLE * abs(pole)]
            if same:
                del lacking[same[0]]
            else:
                added.append(pole)
        numerators = [np.convolve(each, _with_roots(added)) for each in numerators]
        numerators.append(np.convolve(numerator, _with_roots(lacking)))
        common = np.convolve(common, _with_roots(added))
    return _CommonForm(common, numerators)


def _monic(path: Path) -> tuple[Array, Array]:
    """Return a path's numerator and denominator, scaled so that the denominator begins with 1."""
    leading = path.denominator[0]
    return np.divide(path.numerator, leading), np.divide(path.denominator, leading)


def _with_roots(roots: Sequence[complex]) -> Array:
    return np.atleast_1d(np.poly(roots).real)

"""A nonlinear plant: its equations, its equilibrium, and a linear likeness.

A *point* is one array of the states, then the load, and then the valves. `sizes` has the typical size of each
of those, so that nothing here depends on their units.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.linalg import lstsq, norm

from ftcsim.errors import InputError
from ftcsim.jit.kernels import Array
from ftcsim.jit.native.equations import formulas
from ftcsim.jit.native.function import NativeFunction
from ftcsim.loop.process.integrator import MOST_STEPS, attempt
from ftcsim.loop.process.linear import Sampled
from ftcsim.loop.process.transfer_functions import hold
from ftcsim.loop.scenario.tables.equations import Expression, substituted
from ftcsim.spec.reading.rules import refusal

NUDGE = 1e-6  # of each argument's size, for slopes
MOST_ITERATIONS = 200  # of Newton's method
MOST_HALVINGS = 40  # of one of its moves
AT_REST = 1e-9  # the largest misfit of an equilibrium, as a share of the sizes


@dataclass(frozen=True)
class Equations:
    """A plant's derivatives and its variables, as expressions of its states, the load and its valves."""

    states: tuple[str, ...]
    valves: tuple[str, ...]
    derivatives: tuple[Expression, ...]
    variables: tuple[Expression, ...]  # each loop's process first
    travels: tuple[str, ...] = ()  # of the trips' valves. They are 0 at rest, and no part of a point

    @cached_property
    def names(self) -> tuple[str, ...]:
        """The name of each number in a point."""
        return (*self.states, "load", *self.valves)

    @property
    def inputs(self) -> tuple[str, ...]:
        """The names that the integrator is given at each stage."""
        return (*self.valves, *self.travels)

    @cached_property
    def _untripped(self) -> tuple[Expression, ...]:
        at_rest = dict.fromkeys(self.travels, 0.0)
        return tuple(substituted(each, at_rest) for each in (*self.derivatives, *self.variables))

    @property
    def compiled(self) -> NativeFunction:
        """One step of the integrator, as machine code."""
        return attempt(self.states, self.inputs, self.derivatives, self.variables)

    def __call__(self, point: Array) -> Array:
        """Return the results at a point: the derivatives, and then the variables."""
        work = np.concatenate([point, np.zeros(len(self.derivatives) + len(self.variables))])
        formulas(self.names, self._untripped)(work)
        return work[len(point) :]

    def slopes(self, point: Array, sizes: Array) -> Array:
        """Return the Jacobian of the results, by central differences; at a domain's edge, from one side."""
        with np.errstate(all="ignore"):
            forward = self._differences(point, NUDGE * sizes)
            backward = self._differences(point, -NUDGE * sizes)
            one_sided = np.where(np.isfinite(forward), forward, backward)
            central = (forward + backward) / 2
            return np.nan_to_num(np.where(np.isfinite(central), central, one_sided))

    def _differences(self, point: Array, nudges: Array) -> Array:
        centre = self(point)
        return np.array([self(point + move) - centre for move in np.diag(nudges)]).T / nudges

    def equilibrium(self, guess: Array, sizes: Array, setpoints: Array) -> Array:
        """Return a point with no load, at which the states rest and the processes are at their setpoints.

        It is found by Newton's method, with least squares, so that whatever is free stays near its guess.
        """
        is_finite = np.isfinite(self(guess))
        if not is_finite.all():
            message = "is not finite at the first guesses; change them, or the equation"
            raise self._refusal(is_finite.argmin(), message)
        order = len(self.states)
        wanted = np.concatenate([np.zeros(order), setpoints])
        is_free = np.arange(len(guess)) != order  # all but the load

        def misfit_at(point: Array, weights: Array) -> Array:
            return (self(point)[: len(wanted)] - wanted) * weights

        point = guess.copy()
        for _ in range(MOST_ITERATIONS):
            slopes = (self.slopes(point, sizes) * sizes)[: len(wanted), is_free]
            weights = 1 / np.maximum(np.abs(slopes).max(axis=1), 1e-300)
            misfit = misfit_at(point, weights)
            solution, *_ = lstsq(slopes * weights[:, None], misfit.clip(-1e100, 1e100), rcond=1e-12)
            move = np.zeros(len(point))
            move[is_free] = -solution
            for halvings in range(MOST_HALVINGS):
                trial = point + move * sizes / 2**halvings
                if norm(misfit_at(trial, weights)) < norm(misfit):
                    point = trial
                    break
            else:  # no move improves on it
                break

        errors = np.abs(misfit)
        if not errors.max() < AT_REST:
            if errors[:order].max() >= AT_REST:  # a state that cannot rest is named before a setpoint
                errors = errors[:order]
            message = "has no equilibrium at the setpoints; change them, or the first guesses"
            raise self._refusal(errors.argmax(), message)
        return point

    def linearised(self, point: Array, sizes: Array, lags: list[float], sample_time: float) -> Sampled:
        """Return the linear likeness about a point, given each valve's lag. A stiff plant is refused here.

        It is for budgets, warnings and the check of stability. The simulation itself never uses it.
        """
        order = len(self.states)
        slopes = self.slopes(point, sizes)
        self._check_stiffness(slopes[:order, :order], sample_time)

        # The position of a valve with a lag is one more state, and its command acts on that alone.
        lagging = [order + 1 + number for number, lag in enumerate(lags) if lag]
        states = [*range(order), *lagging]
        by_inputs = slopes[:, order:].copy()
        for column in lagging:
            by_inputs[:, column - order] = 0
        lag_rates = np.eye(len(point))[lagging] / np.array([lag for lag in lags if lag])[:, None]
        dynamics = np.vstack([slopes[:order, states], -lag_rates[:, states]])
        inputs = np.vstack([by_inputs[:order], lag_rates[:, order:]])

        transition, gains = hold(dynamics, inputs, sample_time)
        poles = np.linalg.eigvals(dynamics)
        poles[np.abs(poles) < 1e-9 * np.abs(poles).max()] = 0  # an integrator, but for round-off
        return Sampled(transition, gains, slopes[order:, states], by_inputs[order:], poles, sample_time)

    def _check_stiffness(self, dynamics: Array, sample_time: float) -> None:
        fastest = np.abs(np.linalg.eigvals(dynamics)).max()
        if fastest * sample_time > MOST_STEPS / 5:
            fix = "shorten sample_time, or make it algebraic"
            message = f"is too stiff, with a time constant of {1 / fastest:.2g} s; {fix}"
            raise self._refusal(np.abs(np.diag(dynamics)).argmax(), message)

    def _refusal(self, row: np.intp, message: str) -> InputError:
        """Return an error on the key that gives one of the results."""
        key = f"plant.derivatives.{self.states[row]}" if row < len(self.states) else "loops"
        return refusal(key, message)

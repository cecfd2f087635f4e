"""A nonlinear plant: its equations, its equilibrium, and a linear likeness."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.linalg import lstsq, norm

from ftcsim.errors import InputError
from ftcsim.jit.kernels import Array
from ftcsim.jit.native.function import NativeFunction
from ftcsim.loop.process.integrator import MOST_STEPS, attempt
from ftcsim.loop.process.linear import Sampled
from ftcsim.loop.process.native import formulas
from ftcsim.loop.process.transfer_functions import hold
from ftcsim.loop.scenario.tables.equations import Expression
from ftcsim.spec.reading.rules import refusal


@dataclass(frozen=True)
class Equations:
    states: tuple[str, ...]
    valves: tuple[str, ...]
    derivatives: tuple[Expression, ...]
    variables: tuple[Expression, ...]  # each loop's process first

    @cached_property
    def names(self) -> tuple[str, ...]:
        return (*self.states, "load", *self.valves)

    @property
    def compiled(self) -> NativeFunction:
        """For the integrator."""
        return attempt(self.states, self.valves, self.derivatives, self.variables)

    def __call__(self, point: Array) -> Array:
        work = np.concatenate([point, np.zeros(len(self.derivatives) + len(self.variables))])
        formulas(self.names, (*self.derivatives, *self.variables))(work)
        return work[len(point) :]

    def slopes(self, point: Array, sizes: Array) -> Array:
        """Of each result in each argument, by central differences; at a domain's edge, from one side."""
        with np.errstate(all="ignore"):
            centre, moves = self(point), np.diag(1e-6 * sizes)
            up, down = (
                np.array([self(point + sign * move) - centre for move in moves]).T / (sign * 1e-6 * sizes)
                for sign in (1, -1)
            )
            one_sided = np.where(np.isfinite(up), up, down)
            return np.nan_to_num(np.where(np.isfinite(up + down), (up + down) / 2, one_sided))

    def equilibrium(self, guess: Array, sizes: Array, setpoints: Array) -> Array:
        """The states, a load of 0 and the valves, by Newton's method. What is free stays near its guess."""
        order, point = len(self.states), guess.copy()
        wanted, free = np.concatenate([np.zeros(order), setpoints]), np.arange(len(guess)) != order
        if not (is_finite := np.isfinite(self(point))).all():
            message = "is not finite at the first guesses; change them, or the equation"
            raise self._refusal(is_finite.argmin(), message)

        def misfit_at(point: Array) -> Array:
            return (self(point)[: len(wanted)] - wanted) * weights

        for _ in range(200):
            slopes = (self.slopes(point, sizes) * sizes)[: len(wanted), free]
            weights = 1 / np.maximum(np.abs(slopes).max(axis=1), 1e-300)
            misfit, move = misfit_at(point), np.zeros(len(point))
            move[free] = -lstsq(slopes * weights[:, None], misfit.clip(-1e100, 1e100), rcond=1e-12)[0]
            trials = (point + move * sizes / 2**halvings for halvings in range(40))
            better = next((each for each in trials if norm(misfit_at(each)) < norm(misfit)), None)
            if better is None:
                break
            point = better
        if not np.abs(misfit).max() < 1e-9:
            worst = np.abs(misfit[:order] if np.abs(misfit[:order]).max() >= 1e-9 else misfit).argmax()
            message = "has no equilibrium at the setpoints; change them, or the first guesses"
            raise self._refusal(worst, message)
        return point

    def linearised(self, point: Array, sizes: Array, lags: list[float], sample_time: float) -> Sampled:
        """For budgets, warnings and the check of stability. The simulation itself never uses it."""
        order, slopes = len(self.states), self.slopes(point, sizes)
        fastest = np.abs(np.linalg.eigvals(slopes[:order, :order])).max()
        if fastest * sample_time > MOST_STEPS / 5:
            fix = "shorten sample_time, or make it algebraic"
            message = f"is too stiff, with a time constant of {1 / fastest:.2g} s; {fix}"
            raise self._refusal(np.abs(np.diag(slopes)[:order]).argmax(), message)
        lagging = [order + 1 + at for at, lag in enumerate(lags) if lag]  # such a valve is one more state
        own, inputs = [*range(order), *lagging], slopes[:, order:].copy()
        inputs[:, np.array(lagging, int) - order] = 0
        rates = np.eye(len(point))[lagging] / np.array([lag for lag in lags if lag])[:, None]
        dynamics = np.vstack([slopes[:order, own], -rates[:, own]])
        transition, gains = hold(dynamics, np.vstack([inputs[:order], rates[:, order:]]), sample_time)
        poles = np.linalg.eigvals(dynamics)
        poles[np.abs(poles) < 1e-9 * np.abs(poles).max()] = 0
        return Sampled(transition, gains, slopes[order:, own], inputs[order:], poles, sample_time)

    def _refusal(self, row: np.intp, message: str) -> InputError:
        key = f"plant.derivatives.{self.states[row]}" if row < len(self.states) else "loops"
        return refusal(key, message)

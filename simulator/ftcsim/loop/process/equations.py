"""A nonlinear plant: its equilibrium, and each sample by Dormand and Prince's method with error control."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ftcsim.compute.jit import Array, Record, kernel
from ftcsim.compute.machine import call_native
from ftcsim.compute.native import NativeFunction
from ftcsim.errors import InputError, Problem
from ftcsim.loop.process.linear import Sampled, hold
from ftcsim.loop.process.native import formulas
from ftcsim.spec.equations import Expression

TOLERANCE = 1e-10  # in one step, as a share of each state's size
MOST_STEPS = 5_000  # in one sample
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

# `work` holds the states, the load and the valves; and then the derivatives and the variables.
PARTS: dict[str, Any] = {"work": float, "slopes": float}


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
        return formulas(self.names, (*self.derivatives, *self.variables))

    def __call__(self, point: Array) -> Array:
        work = np.concatenate([point, np.zeros(len(self.derivatives) + len(self.variables))])
        self.compiled(work)
        return work[len(point) :]

    def slopes(self, point: Array, sizes: Array) -> Array:
        """Of each result in each argument, by central differences; at a domain's edge, from one side."""
        with np.errstate(all="ignore"):
            centre, moves = self(point), np.diag(1e-6 * sizes)
            up, down = (
                np.array([self(point + sign * move) - centre for move in moves]).T / (sign * 1e-6 * sizes)
                for sign in (1, -1)
            )
            return np.nan_to_num(
                np.where(np.isfinite(up + down), (up + down) / 2, np.where(np.isfinite(up), up, down))
            )

    def equilibrium(self, guess: Array, sizes: Array, setpoints: Array) -> Array:
        """The states, a load of 0 and the valves, by Newton's method. What is free stays near its guess."""
        order, point = len(self.states), guess.copy()
        wanted, free = np.concatenate([np.zeros(order), setpoints]), np.arange(len(guess)) != order
        if not (is_finite := np.isfinite(self(point))).all():
            raise self._refusal(
                int(is_finite.argmin()), "is not finite at the first guesses; change them, or the equation"
            )
        for _ in range(200):
            slopes = (self.slopes(point, sizes) * sizes)[: len(wanted), free]
            weights = 1 / np.maximum(np.abs(slopes).max(axis=1), 1e-300)
            misfit = (self(point)[: len(wanted)] - wanted) * weights
            move = np.zeros(len(point))
            move[free] = (
                -np.linalg.lstsq(slopes * weights[:, None], misfit.clip(-1e100, 1e100), rcond=1e-12)[0]
                * sizes[free]
            )
            with np.errstate(all="ignore"):
                trials = (point + move / 2**halvings for halvings in range(40))
                better = next(
                    (
                        each
                        for each in trials
                        if np.linalg.norm((self(each)[: len(wanted)] - wanted) * weights)
                        < np.linalg.norm(misfit)
                    ),
                    None,
                )
            if better is None:
                break
            point = better
        if not np.abs(misfit).max() < 1e-9:
            worst = np.abs(misfit[:order] if np.abs(misfit[:order]).max() >= 1e-9 else misfit).argmax()
            raise self._refusal(
                int(worst), "has no equilibrium at the setpoints; change them, or the first guesses"
            )
        return point

    def linearised(self, point: Array, sizes: Array, lags: list[float], sample_time: float) -> Sampled:
        """For budgets, warnings and the check of stability. The simulation itself never uses it."""
        order, slopes = len(self.states), self.slopes(point, sizes)
        fastest = np.abs(np.linalg.eigvals(slopes[:order, :order])).max()
        if fastest * sample_time > MOST_STEPS / 5:
            message = (
                f"is too stiff, with a time constant of {1 / fastest:.2g} s; shorten sample_time, "
                f"or make it algebraic"
            )
            raise self._refusal(int(np.abs(np.diag(slopes)[:order]).argmax()), message)
        lagging = [order + 1 + at for at, lag in enumerate(lags) if lag]  # such a valve is one more state
        own, inputs = [*range(order), *lagging], slopes[:, order:].copy()
        inputs[:, np.array(lagging, int) - order] = 0
        rates = np.array([np.eye(len(point))[at] / lags[at - order - 1] for at in lagging]).reshape(
            -1, len(point)
        )
        dynamics = np.vstack([slopes[:order, own], -rates[:, own]])
        transition, gains = hold(dynamics, np.vstack([inputs[:order], rates[:, order:]]), sample_time)
        poles = np.linalg.eigvals(dynamics)
        poles[np.abs(poles) < 1e-9 * np.abs(poles).max()] = 0
        return Sampled(transition, gains, slopes[order:, own], inputs[order:], poles, sample_time)

    def _refusal(self, row: int, message: str) -> InputError:
        key = f"plant.derivatives.{self.states[row]}" if row < len(self.states) else "loops"
        return InputError(Problem(message, key=key))


def lengths(plant: Equations) -> dict[str, int]:
    order = len(plant.states)
    work = len(plant.names) + order + len(plant.variables)
    return {"states": order, "state_scales": order, "work": work, "slopes": STAGES * order}


@kernel
def step(rig: Record) -> int:
    """Gives the state that could not be followed through the sample, or -1."""
    order, left, worst = len(rig.states), rig.sample_time, 0
    rig.work[order] = rig.load
    for _ in range(MOST_STEPS):
        size = min(rig.substep, left)
        for stage in range(STAGES):
            _evaluate(rig, stage, size, rig.sample_time - left)
        largest = 0.0
        for state in range(order):
            error = 0.0
            for stage in range(STAGES):
                error += ERRORS[stage] * rig.slopes[stage * order + state]
            error = abs(error) * size / (TOLERANCE * max(1 / rig.state_scales[state], abs(rig.states[state])))
            if not error <= largest and largest < math.inf:
                largest, worst = error if error == error else math.inf, state
        if largest > 1e-4 or size == rig.substep:
            rig.substep = (
                min(size * min(max(0.9 * largest**-0.2, 0.2), 5.0), rig.sample_time)
                if largest > 1e-4
                else min(5 * size, rig.sample_time)
            )
        if largest <= 1:
            for state in range(order):
                rig.states[state] = rig.work[state]
            left -= size
            if left <= 0:
                return _show(rig)
    return worst


@kernel
def _evaluate(rig: Record, stage: int, size: float, elapsed: float) -> None:
    order = len(rig.states)
    for state in range(order):
        slope = 0.0
        for earlier in range(stage):
            slope += WEIGHTS[stage, earlier] * rig.slopes[earlier * order + state]
        rig.work[state] = rig.states[state] + size * slope
    for loop in rig.loops:
        valve, position = loop.valve, loop.valve.target + loop.disturbance
        if valve.lag:
            position += (valve.began - valve.target) * math.exp(-(elapsed + TIMES[stage] * size) / valve.lag)
        rig.work[order + 1 + loop.number] = position
    call_native(rig.equations, rig.work, 0, 0.0, 0.0)
    for state in range(order):
        rig.slopes[stage * order + state] = rig.work[order + 1 + len(rig.loops) + state]


@kernel
def _show(rig: Record) -> int:
    """The last stage was at the new state. Variables count on from the states."""
    first = len(rig.work) - len(rig.variables)
    for number in range(len(rig.variables)):
        if not math.isfinite(rig.work[first + number]):
            return len(rig.states) + number
        rig.variables[number].value = rig.work[first + number]
    return -1

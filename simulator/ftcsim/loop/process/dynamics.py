"""Where a plant goes with its valves held, and how fast. Time budgets and warnings rest on this."""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from ftcsim.jit.kernels import Array
from ftcsim.loop.process.linear import DIVERGED, Sampled

PUSH = 1e-3  # of the valve's span: the disturbance with which an unstable plant is judged
ON_AXIS = 1e-9  # a pole is undamped if its real part is no more than this share of its size
LONGEST_RESPONSE = 2**40  # samples
NEAR_OVERFLOW = 1e60


class _StepResponses(NamedTuple):
    """The plant's responses, from rest, to a step of 1 in each input."""

    seconds: Array
    moves: Array  # by time, variable and input


@dataclass(frozen=True)
class OpenLoop:
    """A plant with no controller. `open_loop` makes one."""

    plant: Sampled

    @cached_property
    def is_self_regulating(self) -> bool:
        """Whether it comes to rest, wherever its valves are held."""
        poles = self.plant.poles
        return bool((poles.real < -ON_AXIS * np.abs(poles)).all())

    @cached_property
    def is_unstable(self) -> bool:
        """Whether it runs away ever faster. One integrator does not, but two in a row do."""
        poles = self.plant.poles
        if (poles.real > ON_AXIS * np.abs(poles)).any():
            return True
        if np.count_nonzero(poles == 0) < 2:
            return False
        # Two in a row move four times as far in twice the time, and two side by side only twice as far.
        seconds, moves = self._responses
        halfway = moves[np.searchsorted(seconds, seconds[-1] / 2)]
        return bool((np.abs(moves[-1]) > 3 * np.abs(halfway)).any())

    @cached_property
    def time_constant(self) -> float:
        """The slowest, in seconds, plus the dead time. An undamped mode counts by its period."""
        slowest = self.plant.sample_time
        for pole in self.plant.poles:
            if pole == 0:
                continue
            is_undamped = abs(pole.real) <= ON_AXIS * abs(pole)
            rate = abs(pole) / (2 * math.pi) if is_undamped else abs(pole.real)
            slowest = max(slowest, 1 / rate)
        return slowest + self.dead_time

    @property
    def dead_time(self) -> float:
        """The longest, in seconds. The responses here leave it out, and the times add it."""
        return max((tap.delay for tap in self.plant.taps), default=0) * self.plant.sample_time

    def moves(self, source: int, variable: int) -> Array:
        """Return a variable's response to a step of 1 in an input, at ever later times."""
        return self._responses.moves[:, variable, source].clip(-DIVERGED, DIVERGED)

    def fastest_move(self, source: int, variable: int, within: float) -> float:
        """Return the steepest slope of that response, per second, `within` its first seconds."""
        seconds = self._responses.seconds
        slopes = np.abs(np.diff(self.moves(source, variable)) / np.diff(seconds))
        return float(slopes[seconds[:-1] < within].max(initial=0.0))

    def time_to_move(self, source: int, size: float, variable: int, distance: float) -> float:
        """Return the seconds in which a step of this size moves a variable by a signed distance, or inf."""
        is_there = size * self.moves(source, variable) / distance > 1
        return float(self._responses.seconds[is_there].min(initial=math.inf)) + self.dead_time

    @cached_property
    def _responses(self) -> _StepResponses:
        """Strides double as they go, so that the times grow by an eighth or less, and few reach very far."""
        plant = self.plant
        order, inputs = plant.gains.shape
        # The inputs join the state, where they stay as they are. Each column is the response to one of them.
        one_stride = np.block([[plant.transition, plant.gains], [np.eye(inputs, order + inputs, order)]])
        state = np.eye(order + inputs, inputs, -order)
        output = np.hstack([plant.output, plant.direct])
        samples = [0]
        moves = [np.zeros_like(plant.direct)]
        stride = 1
        while samples[-1] < LONGEST_RESPONSE and _is_moderate(one_stride) and _is_moderate(state):
            state = one_stride @ state
            samples.append(samples[-1] + stride)
            moves.append(output @ state)
            if samples[-1] == 16 * stride:
                one_stride = one_stride @ one_stride
                stride *= 2
        # A tap's response is added to that of its source.
        source_of_input = [*range(plant.sources), *(tap.source for tap in plant.taps)]
        by_source = np.array(moves) @ np.eye(plant.sources)[source_of_input]
        return _StepResponses(np.array(samples) * plant.sample_time, by_source)


def _is_moderate(matrix: Array) -> bool:
    return bool(np.abs(matrix).max() < NEAR_OVERFLOW)


@lru_cache(maxsize=64)
def open_loop(plant: Sampled) -> OpenLoop:
    """Return a plant's open loop. Its responses are worked out once, for all who ask."""
    return OpenLoop(plant)

"""How fast a loop moves, and where its plant goes with the valves held. Budgets rest on these."""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from ftcsim.jit.kernels import Array
from ftcsim.loop.process.linear import DIVERGED, LOAD, Sampled

PUSH = 1e-3  # of the valve's span: the disturbance with which an unstable plant is judged
ON_AXIS = 1e-9
SECTIONS = 12  # of the second order, that stand in for a long dead time


@dataclass(frozen=True)
class OpenLoop:
    plant: Sampled

    @cached_property
    def is_self_regulating(self) -> bool:
        return bool((self.plant.poles.real < -ON_AXIS * np.abs(self.plant.poles)).all())

    @cached_property
    def is_unstable(self) -> bool:
        """An integrator rests, but not two in a row: they would move four times as far in twice the time."""
        seconds, moves = self._unit_responses
        poles, late = self.plant.poles, np.abs(moves[[np.searchsorted(seconds, seconds[-1] / 2), -1]])
        is_accelerating = (poles == 0).sum() > 1 and (late[1] > 3 * late[0]).any()
        return bool((poles.real > ON_AXIS * np.abs(poles)).any() or is_accelerating)

    @cached_property
    def time_constant(self) -> float:
        """The slowest, in seconds. An undamped mode has its period in its place, and an integrator none."""
        sizes = ((abs(pole.real), abs(pole)) for pole in self.plant.poles if pole)
        rates = [real if real > ON_AXIS * size else size / (2 * math.pi) for real, size in sizes]
        return max([self.plant.sample_time, *(1 / rate for rate in rates)]) + self.dead_time

    @property
    def dead_time(self) -> float:
        """The longest. Responses here leave it out, and times add it."""
        return max((delay for _, delay in self.plant.taps), default=0) * self.plant.sample_time

    def moves(self, source: int, variable: int) -> Array:
        """Of a variable as time goes on, after a step of 1 in an input, from rest."""
        return self._unit_responses[1][:, variable, source].clip(-DIVERGED, DIVERGED)

    def fastest_move(self, source: int, variable: int, within: float) -> float:
        """Per second, in the first seconds after such a step."""
        seconds = self._unit_responses[0]
        paces = np.abs(np.diff(self.moves(source, variable)) / np.diff(seconds))
        return float(paces[seconds[:-1] < within].max(initial=0.0))

    def time_to_move(self, source: int, size: float, variable: int, distance: float) -> float:
        """In seconds, to the side that the distance's sign gives; infinite if it never gets there."""
        is_there = size * self.moves(source, variable) / distance > 1
        return float(self._unit_responses[0][is_there].min(initial=math.inf)) + self.dead_time

    @cached_property
    def _unit_responses(self) -> tuple[Array, Array]:
        """At times that grow by an eighth or less. An unstable plant's end before they overflow."""
        plant = self.plant
        order, inputs = plant.gains.shape
        step = np.block([[plant.transition, plant.gains], [np.eye(inputs, order + inputs, order)]])
        state, output = np.eye(order + inputs, inputs, -order), np.hstack([plant.output, plant.direct])
        samples, moves, stride = [0], [0 * plant.direct], 1
        while samples[-1] < 2**40 and np.abs(step).max() < 1e60 and np.abs(state).max() < 1e60:
            state = step @ state
            samples.append(samples[-1] + stride)
            moves.append(output @ state)
            if samples[-1] == 16 * stride:
                step, stride = step @ step, 2 * stride
        count = inputs - len(plant.taps)
        sources = [*range(count), *(source for source, _ in plant.taps)]
        return np.array(samples) * plant.sample_time, np.array(moves) @ np.eye(count)[sources]


@lru_cache(maxsize=64)
def open_loop(plant: Sampled) -> OpenLoop:
    return OpenLoop(plant)


def closed_loop_poles(plant: Sampled, laws: Array) -> Array:
    """Their sizes, for the sampled loops with no limits. They are unstable if one is above 1."""
    plant = _with_delays_as_states(plant)
    order, count = len(plant.transition), len(laws)
    # The state is the plant's, then each loop's last command, integral, derivative and last reading.
    states = np.eye(order + 4 * count)
    command, integral, derivative, previous = np.split(states[order:], 4)
    terms = "proportional", "integral", "derivative", "derivative_decay"
    kp, ki, kd, decay = (laws[key][:, None] for key in terms)
    reading = plant.output[:count] @ states[:order] + plant.direct[:count, 1:] @ command
    integral = (ki != 0) * integral - ki * reading
    derivative = decay * derivative - kd * (reading - previous)
    command = integral + derivative - kp * reading
    moved = plant.transition @ states[:order] + plant.gains[:, 1:] @ command
    return np.abs(np.linalg.eigvals(np.vstack([moved, command, integral, derivative, reading])))


def _with_delays_as_states(plant: Sampled) -> Sampled:
    """Each valve's taps lie along one line. A direct path counts one sample late, as a reading does."""
    order, sources = len(plant.transition), plant.gains.shape[1] - len(plant.taps)
    lines = list[tuple[int, tuple[float, ...], int | None]]()  # a source, a section, and any tap at its end
    reached = [0] * sources
    for column, (source, delay) in enumerate(plant.taps, sources):
        if source != LOAD:
            *first, last = _sections(delay - reached[source])
            lines += [*((source, each, None) for each in first), (source, last, column)]
            reached[source] = delay
    size, at = order + sum(len(section) for _, section, _ in lines) + len(plant.taps), order
    rows = np.eye(size + sources)  # over the states, and then the sources
    moved, inputs = np.zeros((size, size + sources)), np.zeros((plant.gains.shape[1], size + sources))
    inputs[:sources] = signals = rows[size:].copy()
    for source, section, end in lines:  # an all-pass section, in the transposed direct form
        poles, signal = np.array(section), signals[source].copy()
        zeros = [*poles[::-1], 1.0]
        signals[source] = zeros[0] * signal + rows[at]
        for place, pole in enumerate(poles):
            later = rows[at + place + 1] * (place + 1 < len(poles))
            moved[at + place] = zeros[place + 1] * signal - pole * signals[source] + later
        at += len(poles)
        if end is not None:
            inputs[end] = signals[source]
    moved[:order], moved[at:] = plant.transition @ rows[:order] + plant.gains @ inputs, inputs[sources:]
    output = plant.output @ rows[:order, :size] + plant.direct[:, sources:] @ rows[at:size, :size]
    direct = plant.direct[:, :sources]
    return Sampled(moved[:, :size], moved[:, size:], output, direct, plant.poles, plant.sample_time)


def _sections(samples: int) -> list[tuple[float, ...]]:
    """The denominators of all-pass sections with that delay: exact if it is short, and otherwise Thiran's."""
    if samples <= 2 * SECTIONS:
        return [(0.0,)] * samples
    each = samples / SECTIONS
    return [(-2 * (each - 2) / (each + 1), (each - 1) * (each - 2) / ((each + 1) * (each + 2)))] * SECTIONS

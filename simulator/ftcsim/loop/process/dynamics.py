"""How fast a loop moves, and where its plant goes with the valve held. Budgets and warnings rest on these."""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from ftcsim.compute.jit import Array, Record
from ftcsim.loop.process import linear as plants
from ftcsim.spec.loop_tables import Plant

PUSH = 1e-3  # of the valve's span: the disturbance with which an unstable plant is judged
ON_AXIS = 1e-9


@dataclass(frozen=True)
class OpenLoop:
    spec: Plant
    sample_time: float

    @cached_property
    def poles(self) -> Array:
        return plants.poles(self.spec)

    @cached_property
    def is_self_regulating(self) -> bool:
        return bool((self.poles.real < -ON_AXIS * np.abs(self.poles)).all())

    @cached_property
    def is_unstable(self) -> bool:
        """An integrator rests, but not two in a row."""
        return bool((self.poles.real > ON_AXIS * np.abs(self.poles)).any() or (self.poles == 0).sum() > 1)

    @cached_property
    def time_constant(self) -> float:
        """The slowest, in seconds. An undamped mode has its period in its place, and an integrator none."""
        rates = [
            abs(pole.real) if abs(pole.real) > ON_AXIS * abs(pole) else abs(pole) / (2 * math.pi)
            for pole in self.poles
            if pole
        ]
        return max([self.sample_time, *(1 / rate for rate in rates)])

    def response(self, valve: float = 0.0, load: float = 0.0) -> tuple[Array, Array]:
        """The times and the process's moves, after steps of these sizes from rest."""
        seconds, by_valve, by_load = self._unit_responses
        return seconds, (valve * by_valve + load * by_load).clip(-plants.DIVERGED, plants.DIVERGED)

    def time_to_move(self, distance: float, valve: float = 0.0, load: float = 0.0) -> float:
        """In seconds, to the side that the distance's sign gives; infinite if it never gets there."""
        seconds, moves = self.response(valve, load)
        return float(seconds[moves / distance > 1].min(initial=math.inf))

    @cached_property
    def _unit_responses(self) -> tuple[Array, Array, Array]:
        """At times that grow by an eighth or less. An unstable plant's end before they overflow."""
        plant = plants.discretise(self.spec, 0.0, self.sample_time)
        order, inputs = plant.order, np.column_stack([plant.by_command, plant.by_load])
        step = np.block([[plant.transition[:order, :order], inputs[:order]], [np.eye(2, order + 2, order)]])
        state, samples, stride, rows = np.eye(order + 2, 2, -order), 0, 1, []
        output = np.array([*plant.output[:order], plant.feedthrough, plant.load_feedthrough])
        while samples < 2**40 and np.abs(step).max() < 1e60 and np.abs(state).max() < 1e60:
            state, samples = step @ state, samples + stride
            rows.append([samples * self.sample_time, *(output @ state)])
            if samples == 16 * stride:
                step, stride = step @ step, 2 * stride
        return tuple(np.array(rows or [[self.sample_time, 0, 0]]).T)


@lru_cache(maxsize=64)
def open_loop(spec: Plant, sample_time: float) -> OpenLoop:
    return OpenLoop(spec, sample_time)


def closed_loop_poles(plant: Record, law: Record) -> Array:
    """Their sizes, for the sampled loop with no limits. It is unstable if one is above 1."""
    order = plant.order
    # The state is the plant's, then the last command, the integral, the derivative and the last reading.
    states = np.eye(order + 4)
    command, integral, derivative, previous = states[order:]
    reading = plant.output[:order] @ states[:order] + plant.feedthrough * command
    integral = integral - law.integral * reading if law.integral else 0 * integral
    derivative = law.derivative_decay * derivative - law.derivative * (reading - previous)
    command = integral + derivative - law.proportional * reading
    moved = plant.transition[:order, :order] @ states[:order] + np.outer(plant.by_command[:order], command)
    return np.abs(np.linalg.eigvals(np.vstack([moved, command, integral, derivative, reading])))

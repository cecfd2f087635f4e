"""Whether a scenario's fault-free loop is stable, and how slowly it moves.

These come from a linear model with no limits. They set how long a loop is given to settle, and which studies
are refused, but they never decide an outcome.
"""

import math
from typing import NamedTuple

from ftcsim.jit.kernels import Array
from ftcsim.loop.process.dynamics import OpenLoop
from ftcsim.loop.scenario.loops import ControlLoop

LONGEST_CROSSING = 1e9  # samples. It stands in for never


class TimeConstants(NamedTuple):
    """The slowest time constants, in seconds."""

    closed_loop: float
    overall: float  # of the closed loop, and of the plant with its valves held


def are_stable(pole_sizes: Array) -> bool:
    """Return whether the poles of a sampled loop lie within the unit circle, or on it."""
    return bool(pole_sizes.max() < 1 + 1e-9)


def time_constants(plant: OpenLoop, loops: list[ControlLoop], pole_sizes: Array | None) -> TimeConstants:
    """Return the slowest time constants. Loops whose poles are not known count as slow as their plant."""
    sample_time = plant.plant.sample_time
    slowest = plant.time_constant
    if not plant.is_self_regulating:
        slowest = max(slowest, *(_time_to_cross_span(plant, loop) for loop in loops))
    if pole_sizes is None:
        return TimeConstants(closed_loop=slowest, overall=slowest)
    decaying = pole_sizes[pole_sizes < 1 - 1e-12]
    closed_loop = -sample_time / math.log(decaying.max(initial=1 / math.e))  # one sample at the least
    return TimeConstants(closed_loop, overall=max(closed_loop, slowest))


def _time_to_cross_span(plant: OpenLoop, loop: ControlLoop) -> float:
    """Return the seconds in which a full stroke of the valve moves the process by its span, either way."""
    up = plant.time_to_move(loop.input, loop.pid.span, loop.number, loop.span)
    down = plant.time_to_move(loop.input, loop.pid.span, loop.number, -loop.span)
    return min(up, down, LONGEST_CROSSING * plant.plant.sample_time)

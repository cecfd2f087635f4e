"""The valve, between the command and the plant: deadband, any fault, rate limit, and then lag.

The first three act once in each sample. The lag is continuous, so the plant's own equations include it.
"""

import math

from ftcsim.jit.kernels import Record, clamp, inline
from ftcsim.loop.scenario.tables.plant_tables import Valve

# A lag that decays toward 0 is cut off here. It would otherwise end among the subnormal numbers, where
# arithmetic is slow, and rounding would keep it there for good.
NEGLIGIBLE = 1e-200


def set_valve(valve: Record, spec: Valve | None, position: float, step: float) -> None:
    valve.accepted = valve.target = valve.began = valve.position = position
    valve.is_ideal, valve.most_move = spec is None, math.inf
    valve.accepted *= not valve.is_ideal
    if spec:
        valve.play, valve.lag = spec.deadband / 2, spec.lag
        valve.most_move = (spec.rate_limit or math.inf) * step
        valve.decay = math.exp(-step / spec.lag) if spec.lag else 0.0


@inline
def accept(valve: Record, command: float, is_forced: bool) -> float:
    """A trip vents the actuator, and so takes up the play."""
    play = valve.play
    valve.accepted = command if is_forced else clamp(valve.accepted, command - play, command + play)
    return valve.accepted


@inline
def move(valve: Record, wanted: float) -> None:
    """`began` is the position at the start of the sample, and `position` at its end."""
    valve.target = clamp(wanted, valve.target - valve.most_move, valve.target + valve.most_move)
    valve.began = valve.position if valve.lag else valve.target
    to_go = (valve.began - valve.target) * valve.decay
    if abs(to_go) < NEGLIGIBLE:
        to_go = 0.0
    valve.position = valve.target + to_go

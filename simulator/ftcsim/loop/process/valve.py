"""The valve, between the command and the plant: deadband, any fault, rate limit, and then lag.

The first three act once in each sample. The lag is continuous, so the plant's own equations include it.
"""

import math

from ftcsim.jit.kernels import Record, clamp, inline
from ftcsim.loop.scenario.tables.plant_tables import Valve

# A lag that decays toward 0 is cut off here. It would otherwise end among the subnormal numbers, where
# arithmetic is slow, and rounding would keep it there for good.
NEGLIGIBLE = 1e-200


def set_valve(valve: Record, spec: Valve | None, position: float, sample_time: float) -> None:
    """Fill in a `VALVE` record that rests at a position. With no [valve] table, it is ideal."""
    valve.target = valve.began = valve.position = position
    if spec is None:
        valve.is_ideal = True
        valve.most_move = math.inf
        return
    valve.accepted = position
    valve.play = spec.deadband / 2
    valve.most_move = (spec.rate_limit or math.inf) * sample_time
    valve.lag = spec.lag
    valve.decay = math.exp(-sample_time / spec.lag) if spec.lag else 0.0


@inline
def accept(valve: Record, command: float, is_forced: bool) -> float:
    """Return a command as it comes through the deadband. A trip vents the actuator, which forces it."""
    play = valve.play
    valve.accepted = command if is_forced else clamp(valve.accepted, command - play, command + play)
    return valve.accepted


@inline
def move(valve: Record, wanted: float) -> None:
    """Move the valve for one sample, through its rate limit and its lag."""
    valve.target = clamp(wanted, valve.target - valve.most_move, valve.target + valve.most_move)
    valve.began = valve.position if valve.lag else valve.target
    to_go = (valve.began - valve.target) * valve.decay
    if abs(to_go) < NEGLIGIBLE:
        to_go = 0.0
    valve.position = valve.target + to_go

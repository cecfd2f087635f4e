"""The valve, between the command and the plant: deadband, any fault, rate limit, and then lag.

The first three act once in each sample. The lag is continuous, so the plant's own equations include it.
"""

import math

from ftcsim.jit.kernels import Record, clamp, inline, kernel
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


@inline
def to_plant(loop: Record) -> Record:
    """Return the `VALVE` record that the plant takes its input from."""
    return loop.inlet if loop.is_throttled else loop.valve


@inline
def mean_travel(shutoff: Record) -> float:
    """Return a group's mean travel over this sample. It moves at its speed, and then stays."""
    moved = shutoff.travel - shutoff.began
    return shutoff.travel - moved * min(abs(moved) / shutoff.speed, 1.0) / 2


@kernel
def throttle(sim: Record, loop: Record) -> None:
    """Work out a loop's `inlet`: its valve, as the plant gets it through any shutoffs in series.

    A plant has the valve's lag among its own equations, and a shutoff must not be slowed by that. So the
    inlet's target is the one that brings it, through that lag, to the right position by the sample's end.
    """
    own = loop.valve
    inlet = loop.inlet
    position = own.position
    is_throttled = False
    for shutoff in sim.shutoffs:
        if shutoff.loop == loop.number and (shutoff.began > 0 or shutoff.travel > 0):
            is_throttled = True
            travel = shutoff.travel if own.lag else mean_travel(shutoff)
            position = (1 - travel) * position + travel * shutoff.trip_to
    if is_throttled:
        inlet.began = inlet.position if loop.is_throttled else own.began
        inlet.position = position
        inlet.target = position + (position - inlet.began) * own.decay / (1 - own.decay)
    loop.is_throttled = is_throttled

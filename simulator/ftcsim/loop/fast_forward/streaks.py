"""Shortcut: a loop that has ridden out many like demands, always with room to spare, is spared the rest.

A loop that cycles, as one with a sticking valve does, meets each load change in another phase. So none
repeats an earlier one. The *room* of a load change is the nearest that it came to any level. The least room
must exceed the spread of the rooms by a margin, and must have stopped shrinking. This is evidence, and no
proof.
"""

import math
from typing import NamedTuple

from ftcsim.jit.kernels import Record, entry, kernel
from ftcsim.loop.fast_forward.marks import hazard_approach, own_reach
from ftcsim.loop.judge.limits import room

FEWEST_DEMANDS = 12
SPREADS = 3.0  # of room that so few demands must leave. Twice as many need half of it.
SAME_ROOM = 1e-6  # of a span


class Streak(NamedTuple):
    """The demands of one kind that have passed with no event, since the condition last changed."""

    demands: int = 0
    least_room: float = math.inf
    most_room: float = -math.inf
    closest: int = 0
    """The place in the streak of the demand with the least room."""

    def after(self, room: float) -> "Streak":
        """Return the streak with one more demand, which left this room."""
        demands = self.demands + 1
        closest = demands if room < self.least_room - SAME_ROOM else self.closest
        return Streak(demands, min(self.least_room, room), max(self.most_room, room), closest)

    @property
    def is_convincing(self) -> bool:
        """Whether further demands may be taken to pass too."""
        if self.demands < FEWEST_DEMANDS or self.closest > self.demands * 3 / 4:
            return False
        margin = SPREADS * FEWEST_DEMANDS / self.demands * (self.most_room - self.least_room)
        return self.least_room > margin


@entry
def take_room(monitor: Record, sim: Record) -> float:
    """Return the least room since this was last called, as a share of a span."""
    least = monitor.least_room
    monitor.least_room = math.inf
    sim.judge.peak_deviation = 0.0
    return least


@kernel
def measure_room(monitor: Record, sim: Record) -> None:
    """Note how near the frame just marked came to the allowed deviation, a trip level or a hazard."""
    in_band = (sim.loops[0].judge.allowed - sim.judge.peak_deviation) / sim.variables[0].span
    monitor.least_room = min(monitor.least_room, in_band)
    for number in range(len(sim.variables)):
        span = sim.variables[number].span
        lowest, highest = own_reach(monitor, sim, number)
        low, high = lowest.value * span, highest.value * span
        # With the fault-free range given the wrong way round, the band is left to the peak deviation.
        monitor.least_room = min(monitor.least_room, room(sim, number, low, high, high, low) / span)
    for number in range(len(sim.hazards)):
        monitor.least_room = min(monitor.least_room, -hazard_approach(monitor, sim, number).value)

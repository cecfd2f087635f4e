"""Warnings of what a PFDavg does not show: a trip that cannot work even with no fault, or lacks a part.

These need only the scenario's tables, so they stand beside a model's figures too.
"""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING

from ftcsim.loop.scenario.assembly import loop_signals, loop_tables
from ftcsim.loop.scenario.trips import Trip

if TYPE_CHECKING:
    from ftcsim.loop.scenario.scenario import Scenario


def missing_groups(trip: Trip) -> Iterator[str]:
    """Warn if a trip names no sensors or no logic. A relief valve, which does not latch, needs neither."""
    missing = [key for key, group in (("sensors", trip.sensors), ("logic", trip.logic)) if not group]
    if missing and trip.latches:
        keys = " and ".join(f"{trip.table}.{key}" for key in missing)
        yield (
            f"'{trip.name}' has no {' and no '.join(missing)}, and what it lacks counts as PERFECT. For the "
            f"figure of the whole function, give {keys}."
        )


def slow_strokes(scenario: "Scenario", trip: Trip) -> Iterator[str]:
    """Warn of each of a trip's groups of valves that cannot arrive within its safety time."""
    for shutoff in scenario.shutoffs:
        if shutoff.name in trip.shutoffs and shutoff.stroke_time > trip.safety_time:
            yield (
                f"'{shutoff.name}' takes {shutoff.stroke_time:g} s to stroke, and '{trip.name}' has a safety "
                f"time of {trip.safety_time:g} s. So it is TOO SLOW even with no fault, which no PFDavg "
                "shows."
            )


def levels_out_of_range(scenario: "Scenario", trip: Trip) -> Iterator[str]:
    """Warn of each of a trip's levels that lies where its transmitters have saturated.

    A watched state that is no loop's process has no range, and so never saturates.
    """
    loops = loop_tables(scenario)
    numbers = {loop.process: number for number, loop in enumerate(loops)} | loop_signals(len(loops))
    number = numbers.get(trip.process, -1)
    readable = loops[number].range if number >= 0 and trip.sensors else None
    if not readable:
        return
    low, high = readable
    with_unit = f"[{low:g}, {high:g}] {loops[number].unit}".rstrip()
    for key, level in zip(trip.level_keys, trip.levels, strict=True):
        if math.isfinite(level) and not low < level < high:
            yield (
                f"The trip level of {level:g} is not inside the transmitter's range, {with_unit}. The "
                f"reading stops at the end of the range, so '{trip.name}' NEVER trips there. Change {key}, "
                "or widen the range."
            )

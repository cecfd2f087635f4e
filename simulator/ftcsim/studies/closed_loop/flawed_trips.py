"""Warnings of a trip whose design defeats it, in a way that its failure on demand may not show."""

import math
from collections.abc import Iterator

from ftcsim.loop.blueprint import Blueprint
from ftcsim.loop.scenario.demands import upsets
from ftcsim.loop.scenario.scenario import Scenario
from ftcsim.loop.scenario.trip_cautions import slow_strokes
from ftcsim.loop.scenario.trips import Trip
from ftcsim.studies.closed_loop.defaults import is_given


def flawed_trips(blueprint: Blueprint) -> Iterator[str]:
    """Warn of each of the [trips] that is too slow, is set too late, or has valves that may not help."""
    scenario = blueprint.scenario
    for trip in scenario.all_trips:
        if trip.is_named:
            yield from slow_strokes(scenario, trip)
            yield from _instant_strokes(scenario, trip)
            yield from _set_beyond_the_hazards(blueprint, trip)
            yield from _moving_the_wrong_way(blueprint, trip)
            yield from _tripping_the_cause(scenario, trip)


def _instant_strokes(scenario: Scenario, trip: Trip) -> Iterator[str]:
    for name in trip.shutoffs:
        key = f"groups.{name}.stroke_time"
        if not is_given(scenario, key):
            yield f"By default '{name}' strokes AT ONCE, so its trip may look quicker than it is. Give {key}."


def _set_beyond_the_hazards(blueprint: Blueprint, trip: Trip) -> Iterator[str]:
    variable = blueprint.scenario.variable_of(trip)
    for sign, key, level in zip((-1, 1), trip.level_keys, trip.levels, strict=True):
        limits = [each.level for each in blueprint.hazards if each.signal == variable and each.sign == sign]
        if math.isfinite(level) and limits and all(sign * limit < sign * level for limit in limits):
            yield (
                f"{key} lies beyond every hazard on that side. So '{trip.name}' comes TOO LATE to prevent "
                "one, even where it counts as having met its demand."
            )


def _moving_the_wrong_way(blueprint: Blueprint, trip: Trip) -> Iterator[str]:
    """A runaway goes away from the trip position, so a wrong position also makes that demand harmless."""
    scenario = blueprint.scenario
    if all(map(math.isfinite, trip.levels)):
        return
    toward_level = 1 if math.isfinite(trip.levels.above) else -1
    loops = scenario.control_loops
    moves = [(f"valve{loops[number].suffix}", loops[number], loops[number].trip_to) for number in trip.loops]
    moves += [
        (each.name, loops[each.loop], loops[each.loop].trip_position(each.trip_to))
        for each in scenario.shutoffs
        if each.name in trip.shutoffs and each.loop is not None
    ]
    for group, loop, position in moves:
        gain = blueprint.open_loop.moves(loop.input, scenario.variable_of(trip))[-1]
        if toward_level * gain * (position - loop.rest_command) > 0:
            yield (
                f"'{trip.name}' takes '{group}' to {position:g}, which drives {trip.process} TOWARD its "
                f"level. Check groups.{group}.trip_to. A runaway goes away from that position, and so may "
                "look harmless."
            )


def _tripping_the_cause(scenario: Scenario, trip: Trip) -> Iterator[str]:
    for upset in upsets(scenario):
        if upset.runaway and upset.loop in trip.loops and not trip.shutoffs:
            yield (
                f"The valve is shared with the cause: '{trip.name}' trips the valve that runs away in "
                f"'{upset.name}'. That is played as a runaway of its command, which a trip overrides. If the "
                "valve itself fails open, this trip cannot stop it."
            )

"""Warnings wherever a default decides a closed-loop result: the operator's response, and the demands.

A hidden fault does harm only when the plant makes a demand on the faulty unit. A study whose demands are
absent, too small or too short therefore finds the loop safer than it is.
"""

import math
from collections.abc import Iterator

import numpy as np

from ftcsim.loop.blueprint import Blueprint
from ftcsim.loop.process.linear import LOAD
from ftcsim.loop.scenario.demands import Upset, upsets
from ftcsim.loop.scenario.loops import ControlLoop
from ftcsim.spec.plurals import counted
from ftcsim.studies.closed_loop.defaults import in_seconds, is_given

SECONDS_IN = {"d": 86_400, "h": 3600, "min": 60}
# A plant has responded to a load change when it has made this share of its move, or, if it never comes to
# rest, when it has moved by this many allowed deviations.
RESPONDED_SHARE = 0.95
RESPONDED_DEVIATIONS = 3
NO_MOVE = 1e-9  # of the allowed deviation


def operator_warnings(blueprint: Blueprint, rescued: int, what: str) -> Iterator[str]:
    """Warn if `rescued` runs owe their safety to the operator's default response time.

    `what` opens the sentence, as in "12 trials were".
    """
    if rescued and not is_given(blueprint.scenario, "operator.response_time"):
        very_late = _rounded_up(100 * blueprint.open_loop.time_constant + SECONDS_IN["d"])
        yield (
            f"{what} safe only because the operator responded in the default 10 min. Give your own "
            f'operator.response_time; "{very_late}" takes next to no credit for the operator.'
        )


def load_change_warnings(blueprint: Blueprint, table: str) -> Iterator[str]:
    """Warn if the load change of [campaign] or [mission], which `table` names, can miss a frozen output.

    A frozen output shows only under a load change that takes the plant, with its valve held, out of the
    allowed deviation.
    """
    if names := _loops_beyond_the_load(blueprint):
        yield (
            f"No load change reaches {' or '.join(names)}, so a frozen output or a sticking valve there "
            "meets no demand, and stays hidden. Give `load` a way into that process."
        )
    if is_given(blueprint.scenario, f"{table}.load_change"):
        return
    size = blueprint.loops[0].load_change(None)
    share_of_allowed = max(
        np.abs(size * blueprint.open_loop.moves(LOAD, loop.number)).max() / loop.allowed
        for loop in blueprint.loops
    )
    if 0 < share_of_allowed <= 1:
        enough = 1.2 * size / share_of_allowed
        yield (
            f"The default {table}.load_change of {size:g} is too small to take the process out of the "
            "allowed deviation, even with the valve frozen. Give the largest that the plant meets; "
            f"{enough:.2g} would show a frozen output."
        )


def _loops_beyond_the_load(blueprint: Blueprint) -> list[str]:
    """Return the loops that the load moves neither directly, nor through another loop's valve."""
    moved_inputs = {LOAD}
    for _ in blueprint.loops:  # No chain of loops is longer than that.
        for loop in blueprint.loops:
            if any(blueprint.open_loop.moves(source, loop.number).any() for source in moved_inputs):
                moved_inputs.add(loop.input)
    return [loop.name for loop in blueprint.loops if loop.input not in moved_inputs]


def short_hold(blueprint: Blueprint) -> Iterator[str]:
    """Warn if a mission's demands end before the plant has responded, and so find no hidden fault."""
    scenario = blueprint.scenario
    keys = {
        each.name: f"mission.demands[{n}].hold"
        for n, each in enumerate(scenario.mission.demands, 1)
        if each.hold
    }
    needs: dict[tuple[str, float], float] = {}
    for upset in upsets(scenario):
        times_s = filter(math.isfinite, _times_to_respond(blueprint, upset))
        given = keys.get(upset.name, "mission.hold"), upset.hold
        needs[given] = max([needs.get(given, 0.0), *times_s])
    for (key, hold_s), needed_s in needs.items():
        if hold_s < needed_s:
            yield (
                f"A demand lasts {in_seconds(hold_s)}, which is over before the plant has responded, so "
                f'hidden faults may pass it. Safety may be far too good. {key} = "{_rounded_up(needed_s)}" '
                "would do."
            )


def _times_to_respond(blueprint: Blueprint, upset: Upset) -> Iterator[float]:
    if upset.load is not None:
        yield from _times_to_respond_to_the_load(blueprint, upset.load)
    if upset.runaway:
        yield from _times_to_respond_to_a_runaway(blueprint, blueprint.loops[upset.loop])


def _times_to_respond_to_the_load(blueprint: Blueprint, size: float) -> Iterator[float]:
    """Yield the seconds in which a load change, with the valves held, reaches each hazard and each loop."""
    plant = blueprint.open_loop
    yield from _times_to_hazards(blueprint, LOAD, size)
    for loop in blueprint.loops:
        final_move = size * float(plant.moves(LOAD, loop.number)[-1])
        if plant.is_self_regulating:
            distance = RESPONDED_SHARE * final_move
        else:
            distance = math.copysign(RESPONDED_DEVIATIONS * loop.allowed, final_move)
        if abs(final_move) > NO_MOVE * loop.allowed:
            yield plant.time_to_move(LOAD, size, loop.number, distance)


def _times_to_respond_to_a_runaway(blueprint: Blueprint, loop: ControlLoop) -> Iterator[float]:
    """Yield the seconds in which a runaway of the valve must have been tripped, and reaches each hazard."""
    scenario = blueprint.scenario
    size = loop.runaway_to - loop.rest_command
    for trip in scenario.all_trips:
        variable = scenario.variable_of(trip)
        at_rest = scenario.plant_model.rest_values[variable]
        times_s = (
            blueprint.open_loop.time_to_move(loop.input, size, variable, level - at_rest)
            for level in trip.levels
        )
        yield min(times_s) + trip.safety_time
    yield from _times_to_hazards(blueprint, loop.input, size)


def _times_to_hazards(blueprint: Blueprint, source: int, size: float) -> Iterator[float]:
    """Yield the seconds from a step in the plant's input `source` to each hazard. They may be infinite."""
    for hazard in blueprint.hazards:
        if hazard.signal < 0:  # It is on a command, and not on a variable of the plant.
            continue
        distance = hazard.level - blueprint.scenario.plant_model.rest_values[hazard.signal]
        if distance:
            yield blueprint.open_loop.time_to_move(source, size, hazard.signal, distance)


def missing_demands(blueprint: Blueprint, lasting: int) -> Iterator[str]:
    """Warn if `lasting` missions carried a hidden fault, and by default no demand comes to bring it out."""
    demands = {"mission.load_change_rate": "load change"}
    if blueprint.scenario.mission.demands:
        return
    if blueprint.scenario.all_trips:
        demands["mission.overspeed_rate"] = "overspeed"
    absent = {key: name for key, name in demands.items() if not is_given(blueprint.scenario, key)}
    if lasting and absent:
        yield (
            f"{counted(lasting, 'mission')} carried a hidden fault, and by default no "
            f"{' or '.join(absent.values())} comes to bring it out. Give the plant's own "
            f'{" and ".join(absent)}, such as "1/month".'
        )


def _rounded_up(seconds: float) -> str:
    """Return a time as a whole number of the largest unit that it exceeds, such as "3 h" for 7,300 s."""
    for unit, size in SECONDS_IN.items():
        if seconds > size:
            return f"{math.ceil(seconds / size)} {unit}"
    return f"{math.ceil(seconds)} s"

"""The model of a plant that a scenario gives as one transfer function, or as [[plant.paths]]."""

from collections.abc import Sequence

import numpy as np

from ftcsim.errors import choose_from
from ftcsim.loop.process.linear import LOAD
from ftcsim.loop.process.transfer_functions import Path, discretise, equilibrium, single_loop
from ftcsim.loop.scenario.plant import Mention, PlantModel, loaded_at_valves
from ftcsim.loop.scenario.tables.plant_tables import Loop, Plant
from ftcsim.spec import limits
from ftcsim.spec.reading.rules import Problems, check, refusal


def linear_model(
    plant: Plant, loops: Sequence[Loop], mentions: Sequence[Mention], sample_time: float
) -> PlantModel:
    """Return the model of a linear plant, which starts at rest at its setpoints."""
    variables = list(dict.fromkeys([*(loop.process for loop in loops), *(path.to for path in plant.paths)]))
    check(_unknown_signals(mentions, variables))
    paths = _paths(plant, loops, variables) if plant.paths else single_loop(plant)

    key = "plant.paths" if plant.paths else "plant.delay"
    if max(path.delay for path in paths) > limits.DEAD_TIME * sample_time:
        limit = f"the limit of {limits.DEAD_TIME:,} samples"
        raise refusal(key, f"has a dead time past {limit}; raise sample_time")
    sampled = discretise(tuple(_with_valve_lag(path, loops) for path in paths), len(loops), sample_time)
    if len(sampled.transition) > limits.PLANT_STATES:
        raise refusal(key, f"is past the limit of {limits.PLANT_STATES} states; reduce the model")

    offsets = [loop.setpoint - loop.operating_point.process for loop in loops]
    valve_moves, other_values = equilibrium(paths, offsets)
    commands = [
        None if move is None else loop.operating_point.valve + move
        for loop, move in zip(loops, valve_moves, strict=True)
    ]
    rest = [*(loop.setpoint for loop in loops), *other_values]
    return PlantModel(
        variables=variables, rest_values=rest, start_values=rest, rest_commands=commands, sampled=sampled
    )


def _paths(plant: Plant, loops: Sequence[Loop], variables: list[str]) -> Sequence[Path]:
    """Return [[plant.paths]] with numbers in place of names, and with a way in for the load."""
    sources = ["load", *(loop.valve for loop in loops)]
    check(_loose_ends(plant, loops, sources))
    paths = [
        Path(sources.index(one.source), variables.index(one.to), one.numerator, one.denominator, one.delay)
        for one in plant.paths
    ]
    if any(path.source == LOAD for path in paths):
        return paths
    return loaded_at_valves(paths, loops)


def _with_valve_lag(path: Path, loops: Sequence[Loop]) -> Path:
    """Return a path with the lag of its valve as one more pole, so that the lag too is sampled exactly."""
    actuator = None if path.source == LOAD else loops[path.source - 1].actuator
    if actuator and actuator.lag:
        return path._replace(denominator=tuple(np.convolve(path.denominator, [actuator.lag, 1])))
    return path


def _unknown_signals(mentions: Sequence[Mention], variables: list[str]) -> Problems:
    for key, text in mentions:
        if text not in variables:
            yield key, f"'{text}' is not a signal; {choose_from(text, [*variables, 'process', 'command'])}"


def _loose_ends(plant: Plant, loops: Sequence[Loop], sources: list[str]) -> Problems:
    """Yield each path that begins at no valve, and each loop that the paths do not close."""
    starts = [path.source for path in plant.paths]
    ends = [path.to for path in plant.paths]
    for number, name in enumerate(starts, 1):
        if name not in sources:
            yield f"plant.paths.{number}.from", f"'{name}' is no loop's valve; {choose_from(name, sources)}"
    for number, loop in enumerate(loops, 1):
        name = loop.process
        if name not in ends:
            yield f"loops.{number}.process", f"no path leads to '{name}'; {choose_from(name, ends)}"
        if any(name == earlier.process for earlier in loops[: number - 1]):
            yield f"loops.{number}.process", "is another loop's too; give each its own"
        if loop.valve not in starts:
            yield f"loops.{number}.valve", f"no path leads from '{loop.valve}'; add one"

"""A scenario's plant, in whichever form it was given, with its variables named and its equilibrium found."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from ftcsim.errors import InputError, choose_from
from ftcsim.jit.kernels import Array
from ftcsim.loop.fmu.instance import Wiring
from ftcsim.loop.process.equations import Equations
from ftcsim.loop.process.linear import LOAD, Sampled
from ftcsim.loop.process.transfer_functions import Path, discretise, equilibrium, single_loop
from ftcsim.loop.scenario.tables import equations
from ftcsim.loop.scenario.tables.equations import Expression, Operation
from ftcsim.loop.scenario.tables.plant_tables import Loop, Plant
from ftcsim.spec import limits
from ftcsim.spec.reading.fields import Scope
from ftcsim.spec.reading.rules import Problems, check, placed, refusal

Named = list[tuple[str, str]]  # the key and the text of each signal, the loops' processes first
Parsed = dict[str, Expression]


@dataclass(frozen=True, eq=False)
class PlantModel:
    variables: list[str]  # each loop's process, and then the others that can be watched
    rest_values: list[float]  # of those
    start_values: list[float]
    rest_commands: list[float | None]  # None where no command holds the setpoint
    sampled: Sampled
    equations: Equations | None = None
    start_states: list[float] = field(default_factory=list)
    state_sizes: list[float] = field(default_factory=list)
    fmu: Wiring | None = None  # and then `sampled` is only a rough likeness
    load_at_rest: float = 0.0


def linear_model(plant: Plant, loops: Sequence[Loop], named: Named, step: float) -> PlantModel:
    variables = list(dict.fromkeys([*(loop.process for loop in loops), *(path.to for path in plant.paths)]))
    if unknown := [(key, text) for key, text in named if text not in variables]:
        known = [*variables, "process", "command"]
        check((key, f"'{text}' is not a signal; {choose_from(text, known)}") for key, text in unknown)
    paths = _paths(plant, loops, variables) if plant.paths else single_loop(plant)
    key = "plant.paths" if plant.paths else "plant.delay"
    if max(path.delay for path in paths) > limits.DEAD_TIME * step:
        limit = f"the limit of {limits.DEAD_TIME:,} samples"
        raise refusal(key, f"has a dead time past {limit}; raise sample_time")
    lags = {1 + at: loop.actuator.lag for at, loop in enumerate(loops) if loop.actuator and loop.actuator.lag}
    lagged = tuple(
        path._replace(denominator=tuple(np.convolve(path.denominator, [lags[path.source], 1])))
        if path.source in lags
        else path
        for path in paths
    )
    sampled = discretise(lagged, len(loops), step)
    if len(sampled.transition) > limits.PLANT_STATES:
        raise refusal(key, f"is past the limit of {limits.PLANT_STATES} states; reduce the model")
    offsets = [loop.setpoint - loop.operating_point.process for loop in loops]
    moves, values = equilibrium(paths, offsets)
    commands = [
        None if move is None else loop.operating_point.valve + move
        for loop, move in zip(loops, moves, strict=True)
    ]
    rest = [*(loop.setpoint for loop in loops), *values]
    return PlantModel(variables, rest, rest, commands, sampled)


def _paths(plant: Plant, loops: Sequence[Loop], variables: list[str]) -> tuple[Path, ...]:
    sources = ["load", *(loop.valve for loop in loops)]
    check(_loose_ends(plant, loops, sources))
    paths = [
        Path(sources.index(one.source), variables.index(one.to), one.numerator, one.denominator, one.delay)
        for one in plant.paths
    ]
    return tuple(paths if any(path.source == LOAD for path in paths) else loaded_at_valves(paths, loops))


def _loose_ends(plant: Plant, loops: Sequence[Loop], sources: list[str]) -> Problems:
    starts, ends = [path.source for path in plant.paths], [path.to for path in plant.paths]
    for at, name in enumerate(starts, 1):
        if name not in sources:
            yield f"plant.paths.{at}.from", f"'{name}' is no loop's valve; {choose_from(name, sources)}"
    for at, loop in enumerate(loops, 1):
        if (name := loop.process) not in ends:
            yield f"loops.{at}.process", f"no path leads to '{name}'; {choose_from(name, ends)}"
        if name in (each.process for each in loops[: at - 1]):
            yield f"loops.{at}.process", "is another loop's too; give each its own"
        if loop.valve not in starts:
            yield f"loops.{at}.valve", f"no path leads from '{loop.valve}'; add one"


def loaded_at_valves(paths: list[Path], loops: Sequence[Loop]) -> list[Path]:
    def loaded(path: Path) -> Path:
        share = -_load_share(loops, path.source - 1)
        return path._replace(source=LOAD, numerator=tuple(share * each for each in path.numerator))

    return [*paths, *map(loaded, paths)]


def once_each(named: Named, loops: int) -> Named:
    """The first are the loops' processes, which all stay."""
    texts = [text for _, text in named]
    return [each for at, each in enumerate(named) if at < loops or texts.index(each[1]) == at]


def _load_share(loops: Sequence[Loop], number: int) -> float:
    """A plant that gives load no way in takes it at every valve, as the same share of each span."""
    return loops[number].pid.span / loops[0].pid.span


def equations_model(
    plant: Plant, loops: Sequence[Loop], named: Named, step: float, scope: Scope
) -> PlantModel:
    guesses, count = {**plant.start, **plant.states}, len(loops)
    states, valves, order = tuple(guesses), tuple(loop.valve for loop in loops), len(guesses)
    own = [(f"plant.states.{name}", name) for name in states]
    named = once_each([*named[:count], *own, *named[count:]], count)
    variables = {key: placed(key, equations.parse, text, scope) for key, text in named}
    derivatives = {f"plant.derivatives.{name}": plant.derivatives[name] for name in states}
    used = {name for each in derivatives.values() for name in equations.names_in(each)}
    check(_wrong_names(states, loops, used, derivatives | variables, list(scope.parameters)))
    loaded = {
        name: Operation("-", (name, Operation("*", (_load_share(loops, at), "load"))))
        for at, name in enumerate(valves)
    }
    slopes = (
        each if "load" in used else equations.substituted(each, loaded) for each in derivatives.values()
    )
    model = Equations(states, valves, tuple(slopes), tuple(variables.values()))
    guess = np.array([*guesses.values(), 0, *(one.on_off_start(sum(one.pid.limits) / 2) for one in loops)])
    spans = [loop.pid.span for loop in (loops[0], *loops)]
    sizes = np.array([*(abs(each) or 1.0 for each in guesses.values()), *spans])
    point = _equilibrium(model, guess, sizes, loops, is_needed=len(plant.start) < order)
    start = np.array([plant.start.get(name, value) for name, value in zip(model.names, point, strict=True)])
    if not np.isfinite(model(start)).all():
        raise refusal("plant.start", "gives values that are not finite; change it")
    lags = [loop.actuator.lag if loop.actuator else 0.0 for loop in loops]
    rest, values = model(point)[order:].tolist(), model(start)[order:].tolist()
    values[:count] = values[:count] if plant.start else [loop.setpoint for loop in loops]
    common = [text for _, text in named], rest, values, point[order + 1 :].tolist()
    sampled = model.linearised(point, sizes, lags, step)
    return PlantModel(*common, sampled, model, start[:order].tolist(), sizes[:order].tolist())


def _wrong_names(
    states: Sequence[str], loops: Sequence[Loop], used: set[str], parsed: Parsed, parameters: list[str]
) -> Problems:
    inputs = ["load", *(loop.valve for loop in loops)]
    for name in states:
        if name in (*inputs, *parameters) or not name.isidentifier():
            yield f"plant.states.{name}", "is taken, or is no plain name; rename it"
    for at, loop in enumerate(loops, 1):
        if loop.valve not in used:
            yield f"loops.{at}.valve", f"no derivative has '{loop.valve}' in it; check its name"
        if "operating_point" in loop.model_fields_set:
            yield "loops", "operating_point is for paths; remove it"
    for key, name in ((key, name) for key, each in parsed.items() for name in equations.names_in(each)):
        if name not in (*states, *inputs):
            fix = choose_from(name, [*states, *inputs, *parameters])
            yield key, f"'{name}' is no state, valve or parameter; {fix}"


def _equilibrium(
    model: Equations, guess: Array, sizes: Array, loops: Sequence[Loop], is_needed: bool
) -> Array:
    """A plant whose whole start is given can do without one."""
    if not is_needed and all(loop.law and loop.law.on for loop in loops):
        return guess
    try:
        with np.errstate(all="ignore"):
            return model.equilibrium(guess, sizes, np.array([loop.setpoint for loop in loops]))
    except InputError:
        if is_needed:
            raise
        return guess

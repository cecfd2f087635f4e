"""A scenario's plant, in whichever form it was given, with its variables named and its equilibrium found."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from ftcsim.compute.jit import Array
from ftcsim.errors import InputError, Problem, choose_from
from ftcsim.loop.fmu.instance import Wiring
from ftcsim.loop.process import linear
from ftcsim.loop.process.equations import Equations
from ftcsim.loop.process.linear import LOAD, Path, Sampled
from ftcsim.spec import equations, limits
from ftcsim.spec.equations import Expression
from ftcsim.spec.fields import Scope, check
from ftcsim.spec.plant_tables import Loop, Plant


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


def plant_model(
    plant: Plant, loops: Sequence[Loop], watched: Sequence[tuple[str, str]], step: float, scope: Scope
) -> PlantModel:
    """`watched` has the key and the text of each further signal that the scenario names."""
    if plant.derivatives:
        return _of_equations(plant, loops, watched, step, scope)
    variables = list(dict.fromkeys([*(loop.process for loop in loops), *(path.to for path in plant.paths)]))
    check(
        *(
            (
                key,
                text not in variables,
                f"'{text}' is not a signal; {choose_from(text, [*variables, 'process', 'command'])}",
            )
            for key, text in watched
        )
    )
    paths = _paths(plant, loops, variables) if plant.paths else linear.single_loop(plant)
    key = "plant.paths" if plant.paths else "plant.delay"
    check(
        (
            key,
            max(path.delay for path in paths) > limits.DEAD_TIME * step,
            f"has a dead time past the limit of {limits.DEAD_TIME:,} samples; raise sample_time",
        )
    )
    lags = {1 + at: loop.actuator.lag for at, loop in enumerate(loops) if loop.actuator and loop.actuator.lag}
    lagged = tuple(
        path._replace(denominator=tuple(np.convolve(path.denominator, [lags[path.source], 1])))
        if path.source in lags
        else path
        for path in paths
    )
    sampled = linear.discretise(lagged, len(loops), step)
    check(
        (
            key,
            len(sampled.transition) > limits.PLANT_STATES,
            f"is past the limit of {limits.PLANT_STATES} states; reduce the model",
        )
    )
    offsets = [loop.setpoint - loop.operating_point.process for loop in loops]
    moves, values = linear.equilibrium(paths, offsets)
    commands = [
        None if move is None else loop.operating_point.valve + move
        for loop, move in zip(loops, moves, strict=True)
    ]
    rest = [*(loop.setpoint for loop in loops), *values]
    return PlantModel(variables, rest, rest, commands, sampled)


def _paths(plant: Plant, loops: Sequence[Loop], variables: list[str]) -> tuple[Path, ...]:
    sources, ends = ["load", *(loop.valve for loop in loops)], [path.to for path in plant.paths]
    starts, processes = [path.source for path in plant.paths], [loop.process for loop in loops]
    check(
        *(
            (
                f"plant.paths.{at + 1}.from",
                name not in sources,
                f"'{name}' is no loop's valve; {choose_from(name, sources)}",
            )
            for at, name in enumerate(starts)
        ),
        *(
            (
                f"loops.{at + 1}.process",
                name not in ends,
                f"no path leads to '{name}'; {choose_from(name, ends)}",
            )
            for at, name in enumerate(processes)
        ),
        *(
            (f"loops.{at + 1}.process", name in processes[:at], "is another loop's too; give each its own")
            for at, name in enumerate(processes)
        ),
        *(
            (f"loops.{at + 1}.valve", name not in starts, f"no path leads from '{name}'; add one")
            for at, name in enumerate(sources[1:])
        ),
    )
    paths = [
        Path(
            sources.index(each.source), variables.index(each.to), each.numerator, each.denominator, each.delay
        )
        for each in plant.paths
    ]
    return tuple(paths if "load" in starts else loaded_at_valves(paths, loops))


def loaded_at_valves(paths: list[Path], loops: Sequence[Loop]) -> list[Path]:
    shares = [-_load_share(loops, path.source - 1) for path in paths]
    numerators = (
        tuple(share * each for each in path.numerator) for share, path in zip(shares, paths, strict=True)
    )
    return paths + [
        path._replace(source=LOAD, numerator=each) for path, each in zip(paths, numerators, strict=True)
    ]


def _load_share(loops: Sequence[Loop], number: int) -> float:
    """A plant that gives load no way in takes it at every valve, as the same share of each span."""
    return loops[number].pid.span / loops[0].pid.span


def _of_equations(
    plant: Plant, loops: Sequence[Loop], watched: Sequence[tuple[str, str]], step: float, scope: Scope
) -> PlantModel:
    guesses = {**plant.start, **plant.states}
    states, valves = tuple(guesses), tuple(loop.valve for loop in loops)
    texts = [(f"loops.{at + 1}.process", loop.process) for at, loop in enumerate(loops)]
    for key, text in (*((f"plant.states.{name}", name) for name in states), *watched):
        texts += [(key, text)] * (text not in [each for _, each in texts])
    variables = {key: _parsed(key, text, scope) for key, text in texts}
    derivatives = {f"plant.derivatives.{name}": plant.derivatives[name] for name in states}
    known, used = (
        (*states, "load", *valves),
        {name for each in derivatives.values() for name in equations.names_in(each)},
    )
    taken = {"load", *valves, *scope.parameters}
    check(
        *(
            (
                f"plant.states.{name}",
                name in taken or not name.isidentifier(),
                "is taken, or is no plain name; rename it",
            )
            for name in states
        ),
        *(
            (f"loops.{at + 1}.valve", name not in used, f"no derivative has '{name}' in it; check its name")
            for at, name in enumerate(valves)
        ),
        *(
            ("loops", "operating_point" in loop.model_fields_set, "operating_point is for paths; remove it")
            for loop in loops
        ),
        *(
            (
                key,
                name not in known,
                f"'{name}' is no state, valve or parameter; {choose_from(name, [*known, *scope.parameters])}",
            )
            for key, expression in (derivatives | variables).items()
            for name in equations.names_in(expression)
        ),
    )
    loaded = (
        {}
        if "load" in used
        else {name: ("-", name, ("*", _load_share(loops, at), "load")) for at, name in enumerate(valves)}
    )
    model = Equations(
        states,
        valves,
        tuple(_replaced(each, loaded) for each in derivatives.values()),
        tuple(variables.values()),
    )
    guess = np.array([*guesses.values(), 0.0, *map(_first_guess, loops)])
    spans = [loop.pid.span for loop in (loops[0], *loops)]
    sizes = np.array([*(abs(each) or 1.0 for each in guesses.values()), *spans])
    point = _equilibrium(model, guess, sizes, loops, is_needed=len(plant.start) < len(states))
    start = np.array([plant.start.get(name, value) for name, value in zip(model.names, point, strict=True)])
    check(("plant.start", not np.isfinite(model(start)).all(), "gives values that are not finite; change it"))
    sampled = model.linearised(
        point, sizes, [loop.actuator.lag if loop.actuator else 0.0 for loop in loops], step
    )
    order = len(states)
    values = model(start)[order:].tolist()
    values[: len(loops)] = values[: len(loops)] if plant.start else [loop.setpoint for loop in loops]
    return PlantModel(
        [text for _, text in texts],
        model(point)[order:].tolist(),
        values,
        point[order + 1 :].tolist(),
        sampled,
        model,
        start[:order].tolist(),
        sizes[:order].tolist(),
    )


def _first_guess(loop: Loop) -> float:
    return loop.pid.limits[loop.law.starts_on] if loop.law and loop.law.on else sum(loop.pid.limits) / 2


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


def _parsed(key: str, text: str, scope: Scope) -> Expression:
    try:
        return equations.parse(text, scope)
    except InputError as error:
        raise InputError(Problem(str(error), key=key)) from None


def _replaced(expression: Expression, names: dict[str, Expression]) -> Expression:
    if isinstance(expression, tuple):
        return expression[0], *(_replaced(each, names) for each in expression[1:])
    return names.get(expression, expression)

"""The model of a plant that a scenario gives as differential equations, in [plant.derivatives].

A *point* here is one array of the states, then the load, and then the valves.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from ftcsim.errors import InputError, choose_from
from ftcsim.jit.kernels import Array
from ftcsim.loop.process.equations import Equations
from ftcsim.loop.scenario.plant import Mention, PlantModel, load_share, without_repeats
from ftcsim.loop.scenario.tables.equations import Expression, Operation, names_in, parse, substituted
from ftcsim.loop.scenario.tables.plant_tables import Loop, Plant
from ftcsim.spec.reading.fields import Scope
from ftcsim.spec.reading.rules import Problems, check, placed, refusal


def equations_model(
    plant: Plant,
    loops: Sequence[Loop],
    travels: tuple[str, ...],
    mentions: Sequence[Mention],
    sample_time: float,
    scope: Scope,
) -> PlantModel:
    """Return the model of a nonlinear plant. It starts at its equilibrium, but for what plant.start gives.

    Its equations may use the `travels` of the trips' valves.
    """
    guesses = {**plant.start, **plant.states}
    order = len(guesses)
    count = len(loops)
    own_states = [Mention(f"plant.states.{name}", name) for name in guesses]
    mentions = without_repeats([*mentions[:count], *own_states, *mentions[count:]], count)
    model = _equations(plant, loops, tuple(guesses), travels, mentions, scope)

    valve_guesses = [loop.on_off_start(sum(loop.pid.limits) / 2) for loop in loops]
    guess = np.array([*guesses.values(), 0.0, *valve_guesses])
    state_sizes = [abs(each) or 1.0 for each in guesses.values()]
    load_size = loops[0].pid.span
    sizes = np.array([*state_sizes, load_size, *(loop.pid.span for loop in loops)])
    rest = _equilibrium(model, guess, sizes, loops, is_needed=len(plant.start) < order)

    start = np.array([plant.start.get(name, value) for name, value in zip(model.names, rest, strict=True)])
    if not np.isfinite(model(start)).all():
        raise refusal("plant.start", "gives values that are not finite; change it")
    start_values = model(start)[order:].tolist()
    if not plant.start:  # the equilibrium meets them only to round-off
        start_values[:count] = [loop.setpoint for loop in loops]

    lags = [loop.actuator.lag if loop.actuator else 0.0 for loop in loops]
    return PlantModel(
        variables=[each.text for each in mentions],
        rest_values=model(rest)[order:].tolist(),
        start_values=start_values,
        rest_commands=rest[order + 1 :].tolist(),
        sampled=model.linearised(rest, sizes, lags, sample_time),
        equations=model,
        start_states=start[:order].tolist(),
        state_sizes=sizes[:order].tolist(),
    )


def _equations(
    plant: Plant,
    loops: Sequence[Loop],
    states: tuple[str, ...],
    travels: tuple[str, ...],
    mentions: Sequence[Mention],
    scope: Scope,
) -> Equations:
    """Return the plant's equations, with their names checked, and with a way in for the load."""
    variables = {key: placed(key, parse, text, scope) for key, text in mentions}
    derivatives = {f"plant.derivatives.{name}": plant.derivatives[name] for name in states}
    used = {name for each in derivatives.values() for name in names_in(each)}
    check(_wrong_names(states, loops, travels, used, derivatives | variables, list(scope.parameters)))
    if "load" not in used:
        loaded_valves = {}
        for number, loop in enumerate(loops):
            load = Operation("*", (load_share(loops, number), "load"))
            loaded_valves[loop.valve] = Operation("-", (loop.valve, load))
        derivatives = {key: substituted(each, loaded_valves) for key, each in derivatives.items()}
    valves = tuple(loop.valve for loop in loops)
    return Equations(states, valves, tuple(derivatives.values()), tuple(variables.values()), travels)


def _wrong_names(
    states: Sequence[str],
    loops: Sequence[Loop],
    travels: Sequence[str],
    used: set[str],
    expressions: Mapping[str, Expression],
    parameters: list[str],
) -> Problems:
    """Yield the problems with names, given those that the derivatives use, and each expression by its key."""
    inputs = ["load", *(loop.valve for loop in loops), *travels]
    for name in travels:
        if name in parameters:
            yield (
                f"groups.{name}",
                "has the name of a parameter, which the equations would take; rename either",
            )
    for name in states:
        if name in (*inputs, *parameters) or not name.isidentifier():
            yield f"plant.states.{name}", "is taken, or is no plain name; rename it"
    for number, loop in enumerate(loops, 1):
        if loop.valve not in used:
            yield f"loops.{number}.valve", f"no derivative has '{loop.valve}' in it; check its name"
        if "operating_point" in loop.model_fields_set:
            yield "loops", "operating_point is for paths; remove it"
    for key, expression in expressions.items():
        for name in names_in(expression):
            if name not in (*states, *inputs):
                fix = choose_from(name, [*states, *inputs, *parameters])
                yield key, f"'{name}' is no state, valve or parameter; {fix}"


def _equilibrium(
    model: Equations, guess: Array, sizes: Array, loops: Sequence[Loop], is_needed: bool
) -> Array:
    """Return the point of rest. A plant whose whole start is given needs none, and may keep the guess."""
    if not is_needed and all(loop.law and loop.law.on for loop in loops):  # on/off laws never rest
        return guess
    try:
        with np.errstate(all="ignore"):
            return model.equilibrium(guess, sizes, np.array([loop.setpoint for loop in loops]))
    except InputError:
        if is_needed:
            raise
        return guess

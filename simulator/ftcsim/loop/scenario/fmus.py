"""A scenario's FMUs, wired to its loops by the names of their variables."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence

from ftcsim.jit.native.fmu_stepper import Terminal
from ftcsim.loop.fmu import units
from ftcsim.loop.fmu.archive import Archive, read_archive
from ftcsim.loop.fmu.independence import check_independence
from ftcsim.loop.fmu.instance import Instance, Setting, Wiring
from ftcsim.loop.fmu.timing import read_timing
from ftcsim.loop.process import fmu
from ftcsim.loop.process.linear import Sampled
from ftcsim.loop.process.transfer_functions import discretise
from ftcsim.loop.scenario.fmu_variables import check_fits, read_signal, settable
from ftcsim.loop.scenario.plant import Mention, PlantModel, loaded_at_valves, without_repeats
from ftcsim.loop.scenario.tables.equations import Expression, names_in
from ftcsim.loop.scenario.tables.loop_tables import Law
from ftcsim.loop.scenario.tables.plant_tables import Loop, Plant
from ftcsim.spec.reading.fields import Scope
from ftcsim.spec.reading.rules import check, placed, refusal

LAW_TEST = 16  # samples, in which a law's instances are tested for independence


def law_wiring(
    loop: Loop, place: str, first_reading: float, sample_time: float, scope: Scope
) -> Wiring | None:
    """Return the wiring of a loop's law if that is an FMU, or else None. `place` is the key of its table."""
    law = loop.law
    if not (law and law.fmu):
        return None
    archive = placed(f"{place}.fmu", read_archive, law.fmu, scope)
    setpoint = _terminal(archive, f"{place}.setpoint", law.setpoint, "input")
    measurement = _terminal(archive, f"{place}.measurement", law.measurement, "input")
    command = _terminal(archive, f"{place}.command", law.command, "output")
    firsts = {
        setpoint: law.start.get(setpoint.name, loop.setpoint),
        measurement: law.start.get(measurement.name, first_reading),
    }
    wiring = _wiring(archive, law, place, [setpoint, measurement], firsts, [command.name], sample_time)

    apart = fmu.TEST_SIZE * (abs(loop.setpoint) or 1.0)
    too_low = loop.setpoint, loop.setpoint - _least_step(measurement, apart)
    too_high = loop.setpoint, loop.setpoint + _least_step(measurement, apart)
    placed(f"{place}.fmu", check_independence, wiring, too_low, too_high, LAW_TEST)

    _warn(scope, _doubts(wiring, law, place, sample_time))
    for terminal in wiring.inputs:
        _warn(scope, _doubts_on_a_unit(archive, terminal.name, loop.unit))
    return wiring


def fmu_model(
    plant: Plant,
    loops: Sequence[Loop],
    mentions: Sequence[Mention],
    sample_time: float,
    samples: int,
    scope: Scope,
) -> PlantModel:
    """Return the model of a plant that is an FMU, for a run of so many samples.

    The FMU starts from its own start values, and each valve from that of its input.
    """
    archive = placed("plant.fmu", read_archive, plant.fmu, scope)
    if any("operating_point" in loop.model_fields_set for loop in loops):
        raise refusal("loops", "operating_point is for paths; use plant.start")
    valves = [
        _terminal(archive, f"loops.{number}.valve", loop.valve, "input")
        for number, loop in enumerate(loops, 1)
    ]
    load = _load_input(plant, archive, loops)
    inputs = [load, *valves] if load else valves
    firsts = _first_inputs(plant, archive, loops, inputs)

    signals = without_repeats(mentions, len(loops))
    outputs = []
    for number, (key, text) in enumerate(signals):
        causalities = ("output",) if number < len(loops) else ("output", "local")
        outputs.append(placed(key, read_signal, text, archive, causalities, scope))
    wiring = _wiring(archive, plant, "plant", inputs, firsts, outputs, sample_time)

    values = Instance(wiring).restart()
    check(
        (key, f"'{text}' is not finite at the start")
        for (key, text), value in zip(signals, values, strict=True)
        if not math.isfinite(value)
    )
    _warn(scope, _doubts(wiring, plant, "plant", sample_time))
    _warn(scope, _doubts_on_the_load(wiring, load, valves))
    for loop, process in zip(loops, outputs, strict=False):
        if isinstance(process, str):
            _warn(scope, _doubts_on_a_unit(archive, process, loop.unit))
    return PlantModel(
        variables=[each.text for each in signals],
        rest_values=[*(loop.setpoint for loop in loops), *values[len(loops) :]],
        start_values=values,
        rest_commands=[firsts[valve] for valve in valves],
        sampled=_likeness(wiring, loops, firsts, sample_time, samples),
        fmu=wiring,
        load_at_rest=firsts[load] if load else 0.0,
    )


def _terminal(archive: Archive, key: str, name: str, causality: str) -> Terminal:
    """Return a variable's terminal, or refuse the key that names it."""
    return placed(key, lambda: archive.variable(name, causality).terminal())


def _load_input(plant: Plant, archive: Archive, loops: Sequence[Loop]) -> Terminal | None:
    """Return the FMU's input for the load: the one that the scenario names, or else a real called "load"."""
    valves = [loop.valve for loop in loops]
    if plant.load_input in valves:
        raise refusal("plant.load_input", "is a loop's valve; remove it, and the load acts at the valves")
    if plant.load_input:
        return _terminal(archive, "plant.load_input", plant.load_input, "input")
    variable = archive.description.variables.get("load")
    is_real_input = variable and variable.causality == "input" and variable.type and variable.type.is_real
    return (
        _terminal(archive, "plant.fmu", "load", "input") if is_real_input and "load" not in valves else None
    )


def _first_inputs(
    plant: Plant, archive: Archive, loops: Sequence[Loop], inputs: Sequence[Terminal]
) -> dict[Terminal, float]:
    """Return the start value of each input, which for a valve is within its loop's limits."""
    limits = {loop.valve: loop.pid.limits for loop in loops}
    firsts = {}
    for terminal in inputs:
        value = plant.start.get(terminal.name)
        if value is None:
            value = placed("plant.fmu", archive.description.variables[terminal.name].start_value)
        low, high = limits.get(terminal.name, (-math.inf, math.inf))
        firsts[terminal] = min(max(value, low), high)
    return firsts


def _wiring(
    archive: Archive,
    table: Plant | Law,
    place: str,
    inputs: Sequence[Terminal],
    firsts: Mapping[Terminal, float],
    outputs: Sequence[Expression],
    sample_time: float,
) -> Wiring:
    """Return the wiring of the FMU that a table names. Its `inputs` begin at their values in `firsts`."""
    start: list[Setting] = []
    first_inputs: dict[Terminal, float] = {}
    for name, value in table.start.items():
        key = f"{place}.start"
        variable = placed(key, settable, name, archive)
        terminal = placed(key, variable.terminal)
        placed(key, check_fits, terminal, value)
        if variable.causality == "input":
            first_inputs[terminal] = value
        else:
            start.append((terminal, value))
    first_inputs |= {terminal: terminal.type.nearest(value) for terminal, value in firsts.items()}

    names = dict.fromkeys(name for output in outputs for name in names_in(output))
    return Wiring(
        archive=archive,
        timing=read_timing(archive, table, place, sample_time),
        inputs=tuple(inputs),
        readings=tuple(archive.description.variables[name].terminal() for name in names),
        outputs=tuple(outputs),
        start=tuple(start),
        first_inputs=tuple(first_inputs.items()),
    )


def _likeness(
    wiring: Wiring, loops: Sequence[Loop], firsts: Mapping[Terminal, float], sample_time: float, samples: int
) -> Sampled:
    """Return a rough linear model, from a small step in each input. Each valve steps toward its middle."""
    has_load_input = len(wiring.inputs) > len(loops)
    steps = [_least_step(wiring.inputs[0], fmu.TEST_SIZE * loops[0].pid.span)] if has_load_input else []
    for loop, valve in zip(loops, wiring.inputs[-len(loops) :], strict=True):
        size = _least_step(valve, fmu.TEST_SIZE * loop.pid.span)
        is_below_middle = firsts[valve] < sum(loop.pid.limits) / 2
        steps.append(size if is_below_middle else -size)
    inputs = tuple(firsts[each] for each in wiring.inputs)
    moved = tuple(first + step for first, step in zip(inputs, steps, strict=True))
    other = (inputs[0], *moved[1:]) if has_load_input else moved  # or the load might undo a valve's step
    placed("plant.fmu", check_independence, wiring, inputs, other, samples)

    paths = fmu.step_tests(wiring, inputs, tuple(steps), sample_time, samples)
    if not has_load_input:  # so the first input was a valve, which a plant's paths number from 1
        paths = loaded_at_valves([path._replace(source=path.source + 1) for path in paths], loops)
    return discretise(tuple(paths), len(loops), sample_time)


def _least_step(terminal: Terminal, size: float) -> float:
    """Return a step of about this size that an input can take. A Boolean or an integer moves by 1 or more."""
    return size if terminal.type.is_real else float(max(round(size), 1))


def _warn(scope: Scope, warnings: Iterable[str]) -> None:
    for warning in warnings:
        if warning not in scope.warnings:  # several loops may have the same law
            scope.warnings.append(warning)


def _doubts(wiring: Wiring, table: Plant | Law, place: str, sample_time: float) -> Iterator[str]:
    """Warn of an FMU that cannot be run quite as it asks, or as its table does."""
    name = wiring.archive.name
    variables = wiring.archive.description.variables
    timing = wiring.timing
    if timing.own_step and timing.own_step > sample_time and not timing.keeps_own_step:
        yield (
            f"{name} has a step of {timing.own_step:g} s, which is longer than the sample of "
            f"{sample_time:g} s. It may miss all that happens between its steps, so a fault can look "
            "harmless. Export it with a step that divides sample_time. If it can take any step, give "
            f"{place}.step_size."
        )
    elif not timing.keeps_own_step:
        yield (
            f"{name} has a step of {timing.own_step:g} s, which does not divide the sample of "
            f"{sample_time:g} s. It is given steps of {timing.step_size:.4g} s, and may not keep time. Make "
            "sample_time a whole number of its steps."
        )
    for variable in variables.values():
        if variable.causality == "independent" and variable.unit not in ("", "s"):
            yield f"{name} counts its time in {variable.unit}, but is given seconds. Export it for seconds."
    for guessed in table.start:
        if variables[guessed].initial == "approx":
            yield f"{name} takes the start value of {guessed} only as a first guess, and may start elsewhere."


def _doubts_on_the_load(wiring: Wiring, load: Terminal | None, valves: Sequence[Terminal]) -> Iterator[str]:
    for terminal in [load] if load else valves:
        if not terminal.type.is_real:
            yield (
                f"The load enters {wiring.archive.name} at {terminal.name}, which is rounded, so a small "
                "load change has no effect and can bring out no fault. Name a real input as plant.load_input."
            )


def _doubts_on_a_unit(archive: Archive, name: str, unit: str) -> Iterator[str]:
    """Warn if a variable that stands for a loop's process is not in the loop's unit."""
    variable = archive.description.variables[name]
    if not units.differ(variable.unit, unit):
        return
    if variable.causality == "input":
        fix = f"Export it for {unit}, or write the loop in {variable.unit}."
    elif conversion := units.conversion(name, variable.unit, unit):
        fix = f'Write process = "{conversion}".'
    else:
        fix = f"Convert it with an expression for process, or write the loop in {variable.unit}."
    yield (
        f"{archive.name} has {name} in {variable.unit}, but the loop's unit is {unit}. Nothing is converted, "
        f"so the setpoint and all levels count as {variable.unit}. {fix}"
    )

"""A scenario's FMUs, wired to its loops by the names of their variables."""

import math
from collections.abc import Mapping, Sequence

from ftcsim.loop.fmu.archive import Archive, read_archive
from ftcsim.loop.fmu.instance import Wiring
from ftcsim.loop.process import fmu
from ftcsim.loop.process.linear import Sampled
from ftcsim.loop.process.transfer_functions import discretise
from ftcsim.loop.scenario.plant import Mention, PlantModel, loaded_at_valves, without_repeats
from ftcsim.loop.scenario.tables.loop_tables import Law
from ftcsim.loop.scenario.tables.plant_tables import Loop, Plant
from ftcsim.spec.reading.fields import Scope
from ftcsim.spec.reading.rules import check, placed, refusal

SETTABLE = ("parameter", "input", "local", "output")  # the causalities that can be given a start value


def law_wiring(law: Law | None, place: str, scope: Scope) -> Wiring | None:
    """Return the wiring of a law that is an FMU, or else None. `place` is the key of its table."""
    if not (law and law.fmu):
        return None
    archive = placed(f"{place}.fmu", read_archive, law.fmu, scope)

    def wired(key: str, causality: str) -> int:
        return _reference(archive, f"{place}.{key}", getattr(law, key), causality)

    inputs = wired("setpoint", "input"), wired("measurement", "input")
    outputs = (wired("command", "output"),)
    return Wiring(archive, inputs, outputs, _start(archive, place, law.start))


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
    load = _load_input(plant, archive)
    inputs = [Mention(f"loops.{number}.valve", loop.valve) for number, loop in enumerate(loops, 1)]
    if load:
        inputs.insert(0, Mention("plant.load_input", load))
    input_references = tuple(_reference(archive, key, name, "input") for key, name in inputs)
    outputs = without_repeats(mentions, len(loops))
    output_references = (
        *(_reference(archive, key, name, "output") for key, name in outputs[: len(loops)]),
        *(_reference(archive, key, name, "output", "local") for key, name in outputs[len(loops) :]),
    )

    firsts = {name: plant.start.get(name, archive.variables[name].start or 0.0) for _, name in inputs}
    for loop in loops:
        low, high = loop.pid.limits
        firsts[loop.valve] = min(max(firsts[loop.valve], low), high)
    start = _start(archive, "plant", {**plant.start, **firsts})
    wiring = Wiring(archive, input_references, output_references, start)

    values = fmu.first_outputs(wiring, sample_time)
    check(
        (key, f"'{name}' is not finite at the start")
        for (key, name), value in zip(outputs, values, strict=True)
        if not math.isfinite(value)
    )
    return PlantModel(
        variables=[each.text for each in outputs],
        rest_values=[*(loop.setpoint for loop in loops), *values[len(loops) :]],
        start_values=values,
        rest_commands=[firsts[loop.valve] for loop in loops],
        sampled=_likeness(wiring, loops, load, firsts, sample_time, samples),
        fmu=wiring,
        load_at_rest=firsts[load] if load else 0.0,
    )


def _load_input(plant: Plant, archive: Archive) -> str | None:
    """Return the FMU's input for the load: the one that the scenario names, or else any called "load"."""
    if plant.load_input:
        return plant.load_input
    variable = archive.variables.get("load")
    return "load" if variable and variable.causality == "input" else None


def _likeness(
    wiring: Wiring,
    loops: Sequence[Loop],
    load: str | None,
    firsts: Mapping[str, float],
    sample_time: float,
    samples: int,
) -> Sampled:
    """Return a rough linear model, from a small step in each input. Each valve steps toward its middle."""
    inputs = [firsts[load]] if load else []
    steps = [fmu.TEST_SIZE * loops[0].pid.span] if load else []
    for loop in loops:
        size = fmu.TEST_SIZE * loop.pid.span
        is_below_middle = firsts[loop.valve] < sum(loop.pid.limits) / 2
        inputs.append(firsts[loop.valve])
        steps.append(size if is_below_middle else -size)
    paths = fmu.step_tests(wiring, tuple(inputs), tuple(steps), sample_time, samples)
    if not load:  # so the first input was a valve, which a plant's paths number from 1
        paths = loaded_at_valves([path._replace(source=path.source + 1) for path in paths], loops)
    return discretise(tuple(paths), len(loops), sample_time)


def _start(archive: Archive, place: str, values: Mapping[str, float]) -> tuple[tuple[int, float], ...]:
    key = f"{place}.start"
    return tuple((_reference(archive, key, name, *SETTABLE), value) for name, value in values.items())


def _reference(archive: Archive, key: str, name: str, *causalities: str) -> int:
    """Return a variable's value reference, or refuse the key that names it."""
    return placed(key, archive.variable, name, *causalities).reference

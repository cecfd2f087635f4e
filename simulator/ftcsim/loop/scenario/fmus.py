"""A scenario's FMUs, wired to its loops by the names of their variables."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

from ftcsim.loop.fmu.archive import Archive, read_archive
from ftcsim.loop.fmu.instance import Wiring
from ftcsim.loop.process import fmu
from ftcsim.loop.process.transfer_functions import discretise
from ftcsim.loop.scenario.plant import Named, PlantModel, loaded_at_valves, once_each
from ftcsim.loop.scenario.tables.loop_tables import Law
from ftcsim.loop.scenario.tables.plant_tables import Loop, Plant
from ftcsim.spec.reading.fields import Scope
from ftcsim.spec.reading.rules import check, placed, refusal

SETTABLE = ("parameter", "input", "local", "output")


def law_wiring(law: Law | None, place: str, scope: Scope) -> Wiring | None:
    if not (law and law.fmu):
        return None
    archive = placed(f"{place}.fmu", read_archive, law.fmu, scope)
    names = {"setpoint": "input", "measurement": "input", "command": "output"}
    *inputs, output = (
        _reference(archive, f"{place}.{key}", getattr(law, key), kind) for key, kind in names.items()
    )
    return Wiring(archive, tuple(inputs), (output,), _start(archive, place, law.start))


def fmu_model(
    plant: Plant, loops: Sequence[Loop], signals: Named, step: float, samples: int, scope: Scope
) -> PlantModel:
    """It starts from its own start values, and each valve from that of its input."""
    archive, texts = placed("plant.fmu", read_archive, plant.fmu, scope), once_each(signals, len(loops))
    if any("operating_point" in each.model_fields_set for each in loops):
        raise refusal("loops", "operating_point is for paths; use plant.start")
    load = plant.load_input or "load" * (getattr(archive.variables.get("load"), "causality", "") == "input")
    named = [("plant.load_input", load)] * bool(load)
    named += [(f"loops.{at}.valve", each.valve) for at, each in enumerate(loops, 1)]
    inputs = tuple(_reference(archive, key, name, "input") for key, name in named)
    outputs = tuple(
        _reference(archive, key, name, "output", *["local"] * (at >= len(loops)))
        for at, (key, name) in enumerate(texts)
    )
    firsts = [plant.start.get(name, archive.variables[name].start or 0.0) for _, name in named]
    commands = [
        min(max(first, loop.pid.limits[0]), loop.pid.limits[1])
        for first, loop in zip(firsts[bool(load) :], loops, strict=True)
    ]
    firsts[bool(load) :] = commands
    start = {**plant.start, **{name: first for (_, name), first in zip(named, firsts, strict=True)}}
    wiring = Wiring(archive, inputs, outputs, _start(archive, "plant", start))
    values = fmu.first_outputs(wiring, step)
    lost = (each for each, value in zip(texts, values, strict=True) if not math.isfinite(value))
    check((key, f"'{name}' is not finite at the start") for key, name in lost)
    sizes = [fmu.TEST_SIZE * loops[0].pid.span] * bool(load)
    sizes += [
        fmu.TEST_SIZE * loop.pid.span * (1 if first < sum(loop.pid.limits) / 2 else -1)
        for first, loop in zip(commands, loops, strict=True)
    ]
    tests = fmu.step_tests(wiring, tuple(firsts), tuple(sizes), step, samples)
    paths = [path._replace(source=path.source + (not load)) for path in tests]
    sampled = discretise(tuple(paths if load else loaded_at_valves(paths, loops)), len(loops), step)
    rest = [*(loop.setpoint for loop in loops), *values[len(loops) :]]
    model = PlantModel([text for _, text in texts], rest, values, list(commands), sampled)
    return replace(model, fmu=wiring, load_at_rest=firsts[0] if load else 0.0)


def _start(archive: Archive, place: str, values: Mapping[str, float]) -> tuple[tuple[int, float], ...]:
    key = f"{place}.start"
    return tuple((_reference(archive, key, name, *SETTABLE), value) for name, value in values.items())


def _reference(archive: Archive, key: str, name: str, *causalities: str) -> int:
    return placed(key, archive.variable, name, *causalities).reference

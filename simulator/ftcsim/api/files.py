"""Opening, listing and starting files."""

import json
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from ftcsim.api.execution import Overrides
from ftcsim.api.key_guide import key_guide
from ftcsim.api.models import any_model
from ftcsim.api.results import Result, result_of
from ftcsim.errors import InputError, Problem
from ftcsim.loop.scenario.scenario import Scenario as Scenario
from ftcsim.loop.scenario.scenario import read_scenario
from ftcsim.loop.scenario.tables.systems import plant_table
from ftcsim.results.reading import NOT_WHOLE, read_result
from ftcsim.results.schema import result_schema
from ftcsim.spec import bundled as shipped
from ftcsim.spec.model.model import Model as Model
from ftcsim.spec.model.model_file import ModelFile, ModelSource, read_model
from ftcsim.spec.reading.document import Document, Source
from ftcsim.spec.reading.fields import pick
from ftcsim.spec.reading.schema import schema_of
from ftcsim.spec.reading.text import decode, read_bytes
from ftcsim.storage.files import write_atomically
from ftcsim.version import FORMAT

RESULT_BYTES = 10**9
FILE_KINDS = ("model", "scenario")


def load_model(model: ModelSource, *, overrides: Overrides = None, top: str | None = None) -> Model:
    """Read and check a model.

    model: a path, a bundled name, a dict with the file's keys, a loaded model, or a list of the files
        of one fault tree.
    overrides: new values for parameters, or for keys by their dotted paths, as with --set.
    top: the top event of a fault tree that has several, or one of a scenario's trips.
    """
    return any_model(model, overrides, top)


def load_scenario(
    scenario: Source | Scenario,
    *,
    overrides: Overrides = None,
    plant: Any = None,
    law: Callable[..., float] | None = None,
    detector: Callable[..., str | None] | None = None,
    state_size: int | None = None,
    allow_code: bool = False,
) -> Scenario:
    """Read and check a scenario.

    scenario: a path, a bundled name, a dict with the file's keys, or a loaded scenario.
    overrides: new values for parameters, or for keys by their dotted paths, as with --set.
    plant: a continuous scipy.signal or python-control system, in place of [plant].
    law: law(setpoint, measurement, state, dt) gives the command, in place of the PID. Each processor has
        its own `state`, an array to update in place; state[0] starts at the holding command. A law that
        numba has compiled runs at full speed.
    detector: detector(seen, state, dt) checks each sample, and returns "", "manual" or a unit to isolate.
        `seen` has the `setpoint`, the last `command`, and arrays of the sensors' `readings` and the
        processors' `outputs`. Its state[0] starts at the setpoint. numba may have compiled it too.
    state_size: of the law's array, and of the detector's (default: 8).
    allow_code: as for `run`.
    """
    if isinstance(scenario, Mapping) and "plant" in scenario:
        scenario = {**scenario, "plant": plant_table(scenario["plant"], _loops_of(scenario))}
    changes = dict(overrides or {})
    if plant is None and law is None and detector is None and state_size is None:
        return read_scenario(scenario, changes, allow_code)

    # Each of these becomes overrides of the keys that it stands for.
    if isinstance(scenario, Scenario):
        document = scenario.origin.document
    else:
        document = Document.open(scenario, "scenario")
    loops = _loops_of(document.changed(changes).current_data())
    if plant is not None:
        changes |= _plant_overrides(plant, loops)
    pid_tables = [f"loops.{number}.pid" for number in range(1, len(loops) + 1)] or ["pid"]
    for pid in pid_tables:
        if law is not None:
            changes[f"{pid}.law"] = law
        if state_size is not None and (law is not None or detector is None):
            changes[f"{pid}.state_size"] = state_size
    if detector is not None:
        changes["detection.detector"] = detector
        if state_size is not None:
            changes["detection.state_size"] = state_size
    return read_scenario(document, changes, allow_code)


def _loops_of(tables: Mapping[str, object]) -> list[Mapping[str, object]]:
    """Return the [[loops]] of a scenario that is yet to be checked."""
    loops = tables.get("loops")
    if not isinstance(loops, list | tuple):
        return []
    return [loop for loop in loops if isinstance(loop, Mapping)]


def _plant_overrides(plant: object, loops: list[Mapping[str, object]]) -> dict[str, object]:
    table = plant_table(plant, loops)
    if not isinstance(table, Mapping):
        raise InputError(
            "plant: must be a scipy.signal or python-control system, or a dict of [plant]'s keys"
        )
    return {f"plant.{key}": value for key, value in table.items()}


def load_result(path: str | Path) -> Result:
    """Open a stored result of this release or an earlier one, and check it.

    path: a result.json, or the folder that holds it.
    """
    file = Path(path) / "result.json" if Path(path).is_dir() else Path(path)
    text = decode(read_bytes(file, RESULT_BYTES), str(file))
    result = result_of(read_result(text, str(file)), [file])
    try:
        # The types cannot say that an optional field is there when another needs it, or what is in a field
        # that they do not know. Printing and storing the result show that now, and not at its first use.
        str(result)
        json.dumps(result.data, allow_nan=False)
    except (
        ValueError,
        LookupError,
        TypeError,
        AttributeError,
        ArithmeticError,
        RecursionError,
        StopIteration,
    ):
        raise InputError(Problem(NOT_WHOLE, str(file))) from None
    return result


def bundled() -> list[dict[str, str]]:
    """Return the name, kind, title and description of each bundled model and scenario."""
    described = []
    for kind in FILE_KINDS:
        for name, path in shipped.files(kind).items():
            data = Document.open(path, kind).data
            described.append(
                {"name": name, "kind": kind, "title": data["title"], "description": data["description"]}
            )
    return described


def new(name: str, path: str | Path | None = None) -> list[Path]:
    """Copy a bundled file as a starting point, with a list of all keys, and return the paths written.

    name: of a bundled model or scenario.
    path: where to put it (default: NAME.toml here). Nothing is overwritten.
    """
    kinds = {bundled_name: kind for kind in FILE_KINDS for bundled_name in shipped.files(kind)}
    name = pick(name, kinds, "a bundled model or scenario")
    kind = kinds[name]
    source = shipped.files(kind)[name]
    origin = read_model(source).origin if kind == "model" else read_scenario(source).origin
    target = Path(path or f"{name}.toml")
    if target.is_dir():
        target /= f"{name}.toml"

    text = f"format = {FORMAT}\n{origin.document.text}\n{key_guide(schema(kind))}\n"
    contents: dict[Path, str | bytes] = {target: text}
    for attachment, attached in origin.attachments.items():
        copy = target.parent / attachment.relative_to(source.parent)
        is_there_already = copy.is_file() and copy.read_bytes() == attached
        if not is_there_already:
            contents[copy] = attached
    if taken := [file for file in contents if file.exists()]:
        raise InputError(*(Problem("exists already; choose another path", str(file)) for file in taken))
    for file, content in contents.items():
        write_atomically(file, content)
    return list(contents)


def schema(kind: str) -> dict[str, Any]:
    """Return the JSON Schema of a kind of file, by which an editor or a program can check one.

    kind: "model", "scenario", or "result" for a result.json.
    """
    kind = pick(kind, (*FILE_KINDS, "result"), "a kind of file")
    if kind == "result":
        return result_schema()
    return schema_of(ModelFile if kind == "model" else Scenario)

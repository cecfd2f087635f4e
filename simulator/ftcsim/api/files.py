"""Opening, listing and starting files."""

import json
import textwrap
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

from ftcsim.api.execution import Overrides
from ftcsim.api.results import CampaignResult, FitResult, MeasuresResult, Result, RunResult, SweepResult
from ftcsim.errors import InputError, Problem
from ftcsim.loop.scenario.scenario import Scenario as Scenario
from ftcsim.loop.scenario.scenario import read_scenario
from ftcsim.loop.scenario.tables.systems import plant_table
from ftcsim.spec import bundled as shipped
from ftcsim.spec.model.model import Model as Model
from ftcsim.spec.model.model_file import ModelFile, read_model
from ftcsim.spec.reading.document import Document, Source
from ftcsim.spec.reading.fields import pick
from ftcsim.spec.reading.schema import schema_of
from ftcsim.spec.reading.text import decode, read_bytes
from ftcsim.storage.files import write_atomically
from ftcsim.version import FORMAT

RESULT_BYTES = 10**9
RESULTS: dict[str, type[Result]] = {
    "run": RunResult,
    "campaign": CampaignResult,
    "sweep": SweepResult,
    "fit": FitResult,
    **dict.fromkeys(("analyze", "estimate", "validate", "mission"), MeasuresResult),
}


def load_model(model: Source | Model, *, overrides: Overrides = None, top: str | None = None) -> Model:
    """Read and check a model.

    model: a path, a bundled name, a dict with the file's keys, or a loaded model.
    overrides: new values for parameters, or for keys by their dotted paths, as with --set.
    top: the top event of a fault tree that has several.
    """
    return read_model(model, overrides, top)


def load_scenario(
    scenario: Source | Scenario,
    *,
    overrides: Overrides = None,
    plant: Any = None,
    law: Callable[..., float] | None = None,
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
    state_size: of that array (default: 8).
    allow_code: as for `run`.
    """
    if isinstance(scenario, Mapping) and "plant" in scenario:
        scenario = {**scenario, "plant": plant_table(scenario["plant"], _loops_of(scenario))}
    changes = dict(overrides or {})
    if plant is None and law is None and state_size is None:
        return read_scenario(scenario, changes, allow_code)
    document = (
        scenario.origin.document if isinstance(scenario, Scenario) else Document.open(scenario, "scenario")
    )
    loops = _loops_of(document.changed(changes).current_data())
    if plant is not None:
        table = plant_table(plant, loops)
        if not isinstance(table, Mapping):
            raise InputError(
                "plant: must be a scipy.signal or python-control system, or a dict of [plant]'s keys"
            )
        changes |= {f"plant.{key}": value for key, value in table.items()}
    for pid in [f"loops.{at}.pid" for at in range(1, len(loops) + 1)] or ["pid"]:
        changes |= {
            f"{pid}.{key}": value
            for key, value in (("law", law), ("state_size", state_size))
            if value is not None
        }
    return read_scenario(document, changes, allow_code)


def _loops_of(tables: Mapping[str, Any]) -> list[Mapping[str, Any]]:
    loops = tables.get("loops")
    return [each for each in loops if isinstance(each, Mapping)] if isinstance(loops, list | tuple) else []


def load_result(path: str | Path) -> Result:
    """Open a stored result.

    path: a result.json, or the folder that holds it.
    """
    file = Path(path) / "result.json" if Path(path).is_dir() else Path(path)
    text = decode(read_bytes(file, RESULT_BYTES), str(file))
    try:
        data = json.loads(text)
        if (version := data.get("format", 1)) > FORMAT:
            raise InputError(
                Problem(
                    f"has format {version}, but this ftcsim reads format {FORMAT}; upgrade ftcsim", str(file)
                )
            )
        result = RESULTS.get(data["kind"], Result)(data, [file])
        json.dumps(data, allow_nan=False)  # no result holds a NaN or an infinity
        str(result)  # shows now whether it is whole
    except InputError:
        raise
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError, StopIteration):
        raise InputError(
            Problem("is not a whole ftcsim result; give the result.json that --out wrote", str(file))
        ) from None
    return result


def bundled() -> list[dict[str, str]]:
    """The name, kind, title and description of each bundled model and scenario."""
    documents = [
        (name, kind, Document.open(path, kind))
        for kind in ("model", "scenario")
        for name, path in shipped.files(kind).items()
    ]
    return [
        {"name": name, "kind": kind, "title": each.data["title"], "description": each.data["description"]}
        for name, kind, each in documents
    ]


def new(name: str, path: str | Path | None = None) -> list[Path]:
    """Copy a bundled file as a starting point, with a list of all keys, and return the paths written.

    name: of a bundled model or scenario.
    path: where to put it (default: NAME.toml here). Nothing is overwritten.
    """
    known = {
        name: (kind, file) for kind in ("model", "scenario") for name, file in shipped.files(kind).items()
    }
    kind, source = known[name := pick(name, known, "a bundled model or scenario")]
    target = Path(path or f"{name}.toml")
    target = target / f"{name}.toml" if target.is_dir() else target
    origin = (read_model if kind == "model" else read_scenario)(source).origin
    guide = "\n".join(f"# {line}".rstrip() for line in ["Other keys, by table:", *_key_guide(schema(kind))])
    contents: dict[Path, str | bytes] = {target: f"format = {FORMAT}\n{origin.document.text}\n{guide}\n"}
    for attachment, content in origin.attachments.items():
        copy = target.parent / attachment.relative_to(source.parent)
        if not (copy.is_file() and copy.read_bytes() == content):
            contents[copy] = content
    if taken := [
        Problem("exists already; choose another path", str(each)) for each in contents if each.exists()
    ]:
        raise InputError(*taken)
    for each, text in contents.items():
        write_atomically(each, text)
    return list(contents)


def schema(kind: str) -> dict[str, Any]:
    """The JSON Schema by which an editor completes and checks a file.

    kind: "model" or "scenario".
    """
    table = ModelFile if pick(kind, ("model", "scenario"), "a kind of file") == "model" else Scenario
    return schema_of(table)


def _options(about: dict[str, Any]) -> list[str]:
    return about.get("enum") or next(filter(None, map(_options, about.get("anyOf", ()))), [])


def _key_guide(root: dict[str, Any]) -> Iterator[str]:
    for name, table in {"top level": root, **root["$defs"]}.items():
        yield from ("", f"{name.removesuffix('Table')}:") if "properties" in table else ()
        for key, about in table.get("properties", {}).items():
            options = _options(about)
            default = about.get("default")
            facts = [about.get("description", ""), f"One of: {', '.join(options)}." if options else ""]
            facts.append(
                f"Default: {json.dumps(default)}."
                if isinstance(default, int | float | str) and default != "" and about.get("type") != "string"
                else ""
            )
            yield from textwrap.wrap(
                f"  {key:20}{' '.join(filter(None, facts))}", 108, subsequent_indent=" " * 22
            )

"""The commands for files: bundled ones, new ones, their schemas, and stored results."""

import json
from pathlib import Path
from typing import Annotated

from typer import Argument

import ftcsim
from ftcsim.cli import options
from ftcsim.cli.delivery import Delivery
from ftcsim.cli.output import emit, say, with_progress

TABLE_TITLES = {
    "model": "Models, for analyze, estimate, validate, sweep and export",
    "scenario": "Scenarios, for run (and the studies for campaign and mission)",
}


def list_(as_json: options.Json = False) -> None:
    """Describe the bundled models, scenarios and library parts.

    \b
    Example:
      ftcsim list
    """
    emit(_bundled_as_json() if as_json else _bundled_as_text())


def _bundled_as_json() -> str:
    from ftcsim.spec.model.parts import library

    parts = [
        {"name": name, "failure_rate_per_h": part.failure_rate, "coverage": part.coverage}
        for name, part in library().items()
    ]
    files = ftcsim.bundled()
    models = [file for file in files if file["kind"] == "model"]
    scenarios = [file for file in files if file["kind"] == "scenario"]
    return json.dumps({"models": models, "scenarios": scenarios, "parts": parts}, indent=1)


def _bundled_as_text() -> str:
    from ftcsim.report.page import Page, Table
    from ftcsim.report.terminal import as_text
    from ftcsim.spec.model.parts import library

    files = ftcsim.bundled()
    tables = []
    for kind, title in TABLE_TITLES.items():
        rows = [[file["name"], file["title"]] for file in files if file["kind"] == kind]
        tables.append(Table(title, ["Name", "What it is"], rows))

    rows = [[name, f"{part.failure_rate:g}", f"{part.coverage:g}"] for name, part in library().items()]
    title = "Library parts, for a group's parts list (Ko and Choi, 2000)"
    tables.append(Table(title, ["Name", "Failure rate (/h)", "Coverage"], rows))

    advice = "Use a name wherever a file is asked for, or copy one with `ftcsim new NAME`."
    return as_text(Page("Bundled files", advice, tables=tables))


def new(
    name: Annotated[str, Argument(metavar="NAME", help="A bundled model or scenario.")],
    path: Annotated[Path | None, Argument(metavar="[PATH]", help="Default: NAME.toml here.")] = None,
) -> None:
    """Copy a bundled file as a commented starting point.

    \b
    Example:
      ftcsim new trip_1oo2 my_trip.toml
    """
    for written in ftcsim.new(name, path):
        say(f"Wrote {written}")


def schema(kind: Annotated[str, Argument(metavar="KIND", help="model, scenario or result.")]) -> None:
    """Print the JSON Schema of a kind of file, by which editors and programs check one.

    \b
    Example:
      ftcsim schema model
    """
    emit(json.dumps(ftcsim.schema(kind), indent=1))


def report(
    result: Annotated[Path, Argument(metavar="RESULT", help="A result.json, or the folder that holds it.")],
    full: options.Full = False,
    as_json: options.Json = False,
    out: options.Out = None,
    force: options.Force = False,
) -> None:
    """Show a stored result again, or write its report anew.

    \b
    Example:
      ftcsim report results/result.json --out again
    """
    stored = with_progress(lambda: ftcsim.load_result(result))
    Delivery(as_json, out, force, is_full=full).hand_over(stored)

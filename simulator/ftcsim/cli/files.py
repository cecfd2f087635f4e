"""The commands for files: bundled ones, new ones, their schemas, and stored results."""

import json
from pathlib import Path
from typing import Annotated

from typer import Argument

import ftcsim
from ftcsim.cli import options as o
from ftcsim.cli.output import Delivery, emit, say

KINDS = {
    "model": "Models, for analyze, estimate, validate, sweep and export",
    "scenario": "Scenarios, for run (and the studies for campaign and mission)",
}


def list_(as_json: o.Json = False) -> None:
    """Describe the bundled models, scenarios and library parts.

    \b
    Example:
      ftcsim list
    """
    from ftcsim.report.page import Columns, Page, Table
    from ftcsim.report.terminal import as_text
    from ftcsim.spec.model.parts import library

    files = ftcsim.bundled()
    parts = [
        {"name": name, "failure_rate_per_h": part.failure_rate, "coverage": part.coverage}
        for name, part in library().items()
    ]
    if as_json:
        listed = {f"{kind}s": [each for each in files if each["kind"] == kind] for kind in KINDS}
        emit(json.dumps(listed | {"parts": parts}, indent=1))
        return
    columns: Columns = {"Name": "{name}", "What it is": "{title}"}
    tables = [Table.of(KINDS[kind], (one for one in files if one["kind"] == kind), columns) for kind in KINDS]
    rows = [[name, f"{part.failure_rate:g}", f"{part.coverage:g}"] for name, part in library().items()]
    title = "Library parts, for a group's parts list (Ko and Choi, 2000)"
    tables.append(Table(title, ["Name", "Failure rate (/h)", "Coverage"], rows))
    advice = "Use a name wherever a file is asked for, or copy one with `ftcsim new NAME`."
    emit(as_text(Page("Bundled files", advice, tables=tables)))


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


def schema(kind: Annotated[str, Argument(metavar="KIND", help="model or scenario.")]) -> None:
    """Print the JSON Schema by which editors complete a file.

    \b
    Example:
      ftcsim schema model
    """
    emit(json.dumps(ftcsim.schema(kind), indent=1))


def report(
    result: Annotated[Path, Argument(metavar="RESULT", help="A result.json, or the folder that holds it.")],
    as_json: o.Json = False,
    out: o.Out = None,
    force: o.Force = False,
) -> None:
    """Show a stored result again, or write its report anew.

    \b
    Example:
      ftcsim report results/result.json --out again
    """
    Delivery(as_json, out, force).deliver(lambda: ftcsim.load_result(result))

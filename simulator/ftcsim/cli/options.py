"""The arguments and options that several commands share."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from ftcsim.errors import InputError

Model = Annotated[str, Argument(metavar="MODEL", help="A model file, or a bundled name (see `ftcsim list`).")]
Scenario = Annotated[
    str, Argument(metavar="SCENARIO", help="A scenario file, or a bundled name (see `ftcsim list`).")
]

Json = Annotated[bool, Option("--json", help="Print the result as JSON.")]
Out = Annotated[Path | None, Option(metavar="DIR", help="Write the report, JSON, CSV and plots here.")]
Set = Annotated[
    list[str] | None,
    Option(
        "--set", metavar="NAME=VALUE", help="Change a parameter, or a key by its dotted path. Repeatable."
    ),
]
Time = Annotated[str | None, Option(metavar="TIME", help='The time of the measures, as in "1 yr".')]
Measures = Annotated[
    list[str] | None, Option("--measure", metavar="NAME", help="Only this measure. Repeatable.")
]
Seed = Annotated[int, Option(metavar="N", help="Of the random numbers.")]
OwnSeed = Annotated[
    int | None, Option("--seed", metavar="N", help="Of the random numbers (default: the scenario's, or 1).")
]
Trials = Annotated[float | None, Option(metavar="N", help="How many trials, as in 50000 or 1e6.")]
Precision = Annotated[
    float | None,
    Option(
        metavar="SHARE",
        help="Run until the 95% half-width is this share of the estimate. --trials is then the cap.",
    ),
]
Workers = Annotated[
    int | None, Option(metavar="N", help="Cores to use (default: all). The result is the same.")
]
Scheduler = Annotated[str | None, Option(metavar="ADDRESS", help="Run on this Dask scheduler.")]
Resume = Annotated[bool, Option("--resume", help="Continue from the checkpoint under --out.")]
# --seed and --workers cannot change an exact result, but a script may pass them to every command.
Unneeded = Annotated[int | None, Option(hidden=True)]


def pairs(given: list[str] | None, option: str) -> dict[str, str]:
    found: dict[str, str] = {}
    for each in given or ():
        name, equals, value = (part.strip() for part in each.partition("="))
        if not (name and equals and value):
            raise InputError(
                f'{option} {each}: write NAME=VALUE, in quotes if it has a space, as in "mttr=4 h"'
            )
        if name in found:
            raise InputError(f"{option} {name}: is given twice; keep one")
        found[name] = value
    return found


def overrides(given: list[str] | None) -> dict[str, object]:
    """A value that is a TOML number, switch, list or table is taken as one. Any other is text."""
    import tomllib

    found: dict[str, object] = {}
    for name, text in pairs(given, "--set").items():
        try:
            found[name] = tomllib.loads(f"value = {text.lower() if text in ('True', 'False') else text}")[
                "value"
            ]
        except (ValueError, RecursionError):
            found[name] = text
    return found


def execution(workers: int | None, scheduler: str | None, out: Path | None, resume: bool) -> dict[str, Any]:
    return {"workers": workers, "client": scheduler, "checkpoints": out, "resume": resume}


def whole(trials: float | None) -> Any:
    """The API checks it."""
    return int(trials) if trials is not None and trials.is_integer() else trials

"""The options that only the command line has, and how it spells the API's arguments."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from operator import not_
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from ftcsim.errors import InputError

Json = Annotated[bool, Option("--json", help="Print the result as JSON.")]
Out = Annotated[Path | None, Option(metavar="DIR", help="Write the report, JSON, CSV and plots here.")]
Force = Annotated[
    bool, Option("--force", help="Replace files that are yours or were edited, and an unfinished checkpoint.")
]
SaveModel = Annotated[Path | None, Option(metavar="FILE", help="Write what was measured as a model.")]
SaveScenario = Annotated[
    Path | None, Option(metavar="FILE", help="Write the run as a scenario, with only the faults that matter.")
]
# Each writes the text under the first of these keys that the result has.
SAVED = {"save_model": ("chain_file", "model_file"), "save_scenario": ("scenario",)}
# --seed and --workers cannot change an exact result, but a script may pass them to every command.
Unneeded = Annotated[int | None, Option(hidden=True)]


@dataclass(frozen=True)
class Flag:
    """What is left out follows from the argument's name, type and description."""

    name: str = ""
    metavar: str = ""
    type: Any = None
    read: Callable[[Any], object] = lambda value: value  # into the argument's value
    help: str = ""


def flag(argument: str) -> Flag:
    found = FLAGS.get(argument, Flag())
    return replace(found, name=found.name or "--" + argument.replace("_", "-"))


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
        literal = text.lower() if text in ("True", "False") else text
        try:
            found[name] = tomllib.loads(f"value = {literal}")["value"]
        except (ValueError, RecursionError):
            found[name] = text
    return found


def _whole(count: float | None) -> float | None:
    """A count may be written as 1e6. The API checks it."""
    return int(count) if count is not None and float(count).is_integer() else count


FLAGS = {
    "overrides": Flag("--set", "NAME=VALUE", list[str], overrides),
    "measures": Flag("--measure", "NAME", list[str]),
    "claims": Flag("--claim", "MEASURE=VALUE", list[str], partial(pairs, option="--claim")),
    "vary": Flag("--vary", "NAME=VALUES", list[str], partial(pairs, option="--vary")),
    "checkpoints": Flag("--out"),
    "client": Flag("--scheduler", "ADDRESS"),
    "skip_quiet_time": Flag(
        "--no-skip", read=not_, help="Play the quiet time too. Only practical for hours."
    ),
    "chain": Flag("--no-chain", read=not_, help="Measure no chain, and compare with the textbook model."),
    "sources": Flag(metavar="SOURCE...", type=list[str]),
    **dict.fromkeys(("trials", "coverage_trials"), Flag(type=float, read=_whole)),
    **dict.fromkeys(("time", "end"), Flag(metavar="TIME")),
    **dict.fromkeys(("model", "simulate"), Flag(metavar="MODEL")),
    **dict.fromkeys(("precision", "chain_precision"), Flag(metavar="SHARE")),
    "log": Flag(metavar="FILE"),
    "study": Flag(metavar="[STUDY]"),
}

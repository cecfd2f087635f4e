"""The commands for models."""

import json
import sys
from pathlib import Path
from typing import Annotated, Any

from typer import Option

import ftcsim
from ftcsim.cli import options as o
from ftcsim.cli.command import command, with_options
from ftcsim.cli.output import emit, write_file

Format = Annotated[
    str | None, Option(metavar="NAME", help="prism (the default) or dot. With --out, the default is both.")
]
Folder = Annotated[
    Path | None, Option(metavar="DIR", help="Write chain.prism and chain.dot here, in place of printing.")
]
FILE_NAMES = {"prism": "chain.prism", "dot": "chain.dot"}


@command
def analyze(**options: Any) -> "ftcsim.Result":
    """Exact measures, from the Markov chain.

    \b
    Example:
      ftcsim analyze protection --time "60 yr" --set "mttr=4 h"
    """
    return ftcsim.analyze(**options)


@command
def estimate(**options: Any) -> "ftcsim.Result":
    """Monte Carlo measures, with intervals.

    \b
    Example:
      ftcsim estimate rare_2oo4 --precision 0.05 --measure unreliability
    """
    return ftcsim.estimate(**options)


@command
def validate(**options: Any) -> "ftcsim.Result":
    """Monte Carlo against Markov, with a verdict.

    \b
    Example:
      ftcsim validate tmr --claim unreliability=0.025
    """
    return ftcsim.validate(**options)


@command
def explain(**options: Any) -> "ftcsim.Result":
    """What drives a figure: minimal cut sets and importance.

    \b
    Example:
      ftcsim explain safety_function --measure mean_unavailability
    """
    return ftcsim.explain(**options)


@with_options
def export(
    format: Format = None, as_json: o.Json = False, out: Folder = None, force: o.Force = False, **options: Any
) -> None:
    """The Markov chain as a PRISM model or a Graphviz diagram.

    \b
    Example:
      ftcsim export protection --format dot
    """
    loaded = ftcsim.load_model(**options)
    usual = list(FILE_NAMES) if out or as_json else ["prism"]
    names = [format.lower().replace("graphviz", "dot")] if format else usual
    texts = {name: ftcsim.export(loaded, format=name) for name in names}
    for name, text in texts.items() if out else ():
        write_file(Path(out or "") / FILE_NAMES[name], text, loaded.origin.paths, force, comment="//")
    if hasattr(sys.stdout, "reconfigure"):  # other tools read UTF-8, whatever this console does
        sys.stdout.reconfigure(encoding="utf-8")
    if as_json or not out:
        emit(json.dumps(texts, indent=1) if as_json else texts[names[0]].rstrip())

"""The commands that span several models or engines."""

from pathlib import Path
from typing import Annotated, Any

from typer import Option

import ftcsim
from ftcsim.cli import options as o
from ftcsim.cli.command import command
from ftcsim.errors import InputError

# On the command line, either of these may name a sweep's measure.
Measure = Annotated[
    list[str] | None, Option(metavar="NAME", help="Default: unreliability, or a campaign's coverage.")
]
Target = Annotated[str | None, Option(metavar="MEASURE=VALUE", help='For --solve, as in "mttf_h=60 yr".')]


@command
def demo(out: o.Out = Path("ftcsim-demo"), **options: Any) -> "ftcsim.Result":
    """Switchover and validation of the three architectures.

    \b
    Example:
      ftcsim demo --out my-demo
    """
    return ftcsim.demo(**options)


@command
def sweep(measure: Measure = None, target: Target = None, **options: Any) -> "ftcsim.Result":
    """Vary parameters, compare designs, or solve for a target.

    \b
    Examples:
      ftcsim sweep protection --vary "mttr=2 h:48 h:6:log" --measure mttf_h
      ftcsim sweep protection --solve mttr --target "mttf_h=60 yr"
      ftcsim sweep simplex duplex tmr --solve time --target reliability=0.99
      ftcsim sweep trip_1oo2 --rank --measure mean_unavailability
    """
    goal = o.pairs([target] if target else [], "--target")
    if len(names := {*(measure or ()), *goal}) > 1:
        raise InputError(f"a sweep has one measure, not {' and '.join(sorted(names))}; run it once for each")
    return ftcsim.sweep(measure=next(iter(names), None), target=next(iter(goal.values()), None), **options)


@command
def fit(**options: Any) -> "ftcsim.Result":
    """Fit software reliability growth models to a fault log.

    \b
    Example:
      ftcsim fit control_rod --target 0.1
    """
    return ftcsim.fit(**options)


@command
def reproduce(**options: Any) -> "ftcsim.Result":
    """Recompute the figures of the published studies.

    \b
    Example:
      ftcsim reproduce protection --out results
    """
    return ftcsim.reproduce(**options)

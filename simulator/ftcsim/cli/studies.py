"""The commands that span several models or engines."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import ftcsim
from ftcsim.cli import options as o
from ftcsim.cli.output import deliver
from ftcsim.errors import InputError


def demo(
    out: o.Out = Path("ftcsim-demo"), seed: o.Seed = 1, as_json: o.Json = False, workers: o.Workers = None
) -> None:
    """Switchover and validation of the three architectures.

    \b
    Example:
      ftcsim demo --out my-demo
    """
    deliver(lambda: ftcsim.demo(seed=seed, workers=workers), as_json, out)


def sweep(
    sources: Annotated[
        list[str], Argument(metavar="SOURCE...", help="Models, or scenarios for their campaigns.")
    ],
    vary: Annotated[
        list[str] | None,
        Option(
            metavar="NAME=VALUES",
            help='A parameter, dotted key or time, with "a,b,c" or "first:last:count[:log]". Up to twice.',
        ),
    ] = None,
    measures: Annotated[
        list[str] | None,
        Option("--measure", metavar="NAME", help="Default: unreliability, or a campaign's coverage."),
    ] = None,
    solve: Annotated[
        str | None,
        Option(metavar="NAME", help="Find the value of this parameter, or of time, that meets --target."),
    ] = None,
    target: Annotated[str | None, Option(metavar="MEASURE=VALUE", help='As in "mttf_h=60 yr".')] = None,
    rank: Annotated[
        bool, Option("--rank", help="Rank the parameters by their effect on the measure.")
    ] = False,
    time: o.Time = None,
    trials: o.Trials = None,
    precision: o.Precision = None,
    changes: o.Set = None,
    seed: o.Seed = 1,
    as_json: o.Json = False,
    out: o.Out = None,
    workers: o.Workers = None,
    scheduler: o.Scheduler = None,
    resume: o.Resume = False,
) -> None:
    """Vary parameters, compare designs, or solve for a target.

    \b
    Examples:
      ftcsim sweep protection --vary "mttr=2 h:48 h:6:log" --measure mttf_h
      ftcsim sweep protection --solve mttr --target "mttf_h=60 yr"
      ftcsim sweep simplex duplex tmr --solve time --target reliability=0.99
      ftcsim sweep trip_1oo2 --rank --measure mean_unavailability
    """
    goal = o.pairs([target] if target else [], "--target")
    if len(names := {*(measures or ()), *goal}) > 1:
        raise InputError(f"a sweep has one measure, not {' and '.join(sorted(names))}; run it once for each")
    deliver(
        lambda: ftcsim.sweep(
            sources,
            vary=o.pairs(vary, "--vary"),
            measure=next(iter(names), None),
            solve=solve,
            target=next(iter(goal.values()), None),
            rank=rank,
            time=time,
            trials=o.whole(trials),
            precision=precision,
            overrides=o.overrides(changes),
            seed=seed,
            **o.execution(workers, scheduler, out, resume),
        ),
        as_json,
        out,
    )


def fit(
    file: Annotated[
        str, Argument(metavar="FILE", help="CSV or xlsx, with a faults or a failure_time column.")
    ],
    end: Annotated[
        float | None, Option(metavar="TIME", help="For failure times: when testing ended, in their unit.")
    ] = None,
    target: Annotated[
        float | None, Option(metavar="INTENSITY", help="Give the further testing needed to reach this.")
    ] = None,
    as_json: o.Json = False,
    out: o.Out = None,
    seed: o.Unneeded = None,
    workers: o.Unneeded = None,
) -> None:
    """Fit software reliability growth models to a fault log.

    \b
    Example:
      ftcsim fit control_rod --target 0.1
    """
    deliver(lambda: ftcsim.fit(file, end=end, target=target), as_json, out)


def reproduce(
    study: Annotated[
        str | None,
        Argument(metavar="[STUDY]", help="dual, governor, protection, mds or software (default: all)."),
    ] = None,
    trials: o.Trials = 200_000,
    seed: o.Seed = 1,
    as_json: o.Json = False,
    out: o.Out = None,
    workers: o.Workers = None,
) -> None:
    """Recompute the figures of the five published studies.

    \b
    Example:
      ftcsim reproduce protection --out results
    """
    deliver(lambda: ftcsim.reproduce(study, trials=o.whole(trials), seed=seed, workers=workers), as_json, out)

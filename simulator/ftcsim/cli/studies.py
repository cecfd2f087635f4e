"""The commands that span several models or engines. Each calls the API's function of the same name."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import ftcsim
from ftcsim.cli import options
from ftcsim.cli.delivery import Delivery
from ftcsim.cli.values import read_count, read_overrides, read_pairs
from ftcsim.errors import InputError


def demo(
    seed: options.Seed = 1,
    workers: options.Workers = None,
    out: options.Out = Path("ftcsim-demo"),
    as_json: options.Json = False,
    force: options.Force = False,
) -> None:
    """Switchover and validation of the three architectures.

    \b
    Example:
      ftcsim demo --out my-demo
    """
    Delivery(as_json, out, force).run(lambda: ftcsim.demo(seed=seed, workers=workers))


def sweep(
    sources: Annotated[
        list[str],
        Argument(metavar="SOURCE...", help="One or more models, or scenarios for their trips or campaigns."),
    ],
    vary: Annotated[
        list[str] | None,
        Option(
            metavar="NAME=VALUES",
            help='One or two parameters, dotted keys or "time", each with "a,b,c" or '
            '"first:last:count[:log]". Repeatable.',
        ),
    ] = None,
    measure: Annotated[
        list[str] | None, Option(metavar="NAME", help="Default: unreliability, or a campaign's coverage.")
    ] = None,
    solve: Annotated[
        str | None,
        Option(
            metavar="NAME",
            help='The parameter, or "time", at which the measure meets --target. Of a scenario, the time '
            "whose longest safe value is sought.",
        ),
    ] = None,
    target: Annotated[
        str | None, Option(metavar="MEASURE=VALUE", help='For --solve, as in "mttf_h=60 yr".')
    ] = None,
    rank: Annotated[
        bool, Option("--rank", help="Rank the parameters by their effect on the measure.")
    ] = False,
    time: options.Time = None,
    trials: Annotated[
        float | None, Option(metavar="N", help="Simulate each point with this many, in place of solving it.")
    ] = None,
    precision: Annotated[
        float | None,
        Option(
            metavar="SHARE",
            help="Simulate each point until the 95% half-width is this share of its estimate.",
        ),
    ] = None,
    overrides: options.Overrides = None,
    seed: options.Seed = 1,
    allow_code: options.AllowCode = False,
    workers: options.Workers = None,
    client: options.Scheduler = None,
    resume: options.Resume = False,
    top: options.Top = None,
    as_json: options.Json = False,
    out: options.Out = None,
    force: options.Force = False,
) -> None:
    """Vary parameters, compare designs, or solve for a target.

    \b
    Examples:
      ftcsim sweep protection --vary "mttr=2 h:48 h:6:log" --measure mttf_h
      ftcsim sweep protection --solve mttr --target "mttf_h=60 yr"
      ftcsim sweep simplex duplex tmr --solve time --target reliability=0.99
      ftcsim sweep standby_takeover --solve switchover_time
      ftcsim sweep trip_1oo2 --rank --measure mean_unavailability
    """
    axes = read_pairs(vary, "--vary")
    changes = read_overrides(overrides)
    measure_name, target_value = _measure_and_target(measure, target)

    def study() -> "ftcsim.Result":
        return ftcsim.sweep(
            sources,
            vary=axes,
            measure=measure_name,
            solve=solve,
            target=target_value,
            rank=rank,
            time=time,
            trials=read_count(trials),
            precision=precision,
            overrides=changes,
            seed=seed,
            allow_code=allow_code,
            workers=workers,
            client=client,
            checkpoints=out,
            resume=resume,
            top=top,
        )

    Delivery(as_json, out, force).run(study, starts_checkpoint=not resume, allow_code=allow_code)


def _measure_and_target(measures: list[str] | None, target: str | None) -> tuple[str | None, str | None]:
    """Return a sweep's one measure, which --measure or --target may name, and the value of --target."""
    names = set(measures or ())
    value = target
    if target and ("=" in target or not measures):
        name, value = read_pairs([target], "--target").popitem()
        names.add(name)
    if len(names) > 1:
        raise InputError(f"a sweep has one measure, not {' and '.join(sorted(names))}; run it once for each")
    measure = names.pop() if names else None
    return measure, value


def fit(
    log: Annotated[
        str,
        Argument(
            metavar="FILE",
            help='A CSV or xlsx file with the column "faults" (and "length" or "end" for unequal periods), '
            'or "failure_time", or "time_between_failures".',
        ),
    ],
    end: Annotated[
        float | None,
        Option(
            metavar="TIME",
            help="For failure times, when testing ended, in their unit (default: at the last failure).",
        ),
    ] = None,
    target: Annotated[
        float | None, Option(metavar="N", help="An intensity, for which to give the further testing needed.")
    ] = None,
    as_json: options.Json = False,
    out: options.Out = None,
    force: options.Force = False,
    seed: options.Ignored = None,
    workers: options.Ignored = None,
) -> None:
    """Fit software reliability growth models to a fault log.

    \b
    Example:
      ftcsim fit control_rod --target 0.1
    """
    Delivery(as_json, out, force).run(lambda: ftcsim.fit(log, end=end, target=target))


def reproduce(
    study: Annotated[
        str | None,
        Argument(
            metavar="[STUDY]",
            help='"dual", "governor", "protection", "mds", "software" or "heated_tank" (default: all).',
        ),
    ] = None,
    trials: Annotated[float, Option(metavar="N", help="For each simulated figure.")] = 200_000,
    seed: options.Seed = 1,
    workers: options.Workers = None,
    as_json: options.Json = False,
    out: options.Out = None,
    force: options.Force = False,
) -> None:
    """Recompute the figures of the published studies.

    \b
    Example:
      ftcsim reproduce protection --out results
    """

    def recompute() -> "ftcsim.Result":
        return ftcsim.reproduce(study, trials=read_count(trials), seed=seed, workers=workers)

    Delivery(as_json, out, force).run(recompute)

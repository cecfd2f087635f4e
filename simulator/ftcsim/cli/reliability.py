"""The commands for models. Each calls the API's function of the same name."""

import json
import sys
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import ftcsim
from ftcsim.cli import options
from ftcsim.cli.delivery import Delivery, write_file
from ftcsim.cli.output import emit
from ftcsim.cli.values import read_count, read_overrides, read_pairs

EXPORTED_FILES = {"prism": "chain.prism", "dot": "chain.dot"}  # by format

Model = Annotated[
    str,
    Argument(
        metavar="MODEL",
        help="A TOML file, an Open-PSA fault tree (.xml), or a bundled name (see `ftcsim list`).",
    ),
]
MoreFiles = Annotated[
    list[str] | None,
    Argument(metavar="FILE", help="Further files of a fault tree that is split.", show_default=False),
]
Trials = Annotated[
    float | None,
    Option(
        metavar="N",
        help="How many, as in 50000 or 1e6 (default: a million, or 10,000 with SimPy). "
        "With a --precision, the most.",
    ),
]
Engine = Annotated[str, Option(metavar="NAME", help='"compiled", or "simpy": the readable reference.')]
Method = Annotated[
    str,
    Option(
        metavar="NAME",
        help='"plain", "splitting" for rare events, or "auto", which splits where a precision needs it.',
    ),
]


def analyze(
    model: Model,
    more_files: MoreFiles = None,
    time: options.Time = None,
    measures: options.Measures = None,
    overrides: options.Overrides = None,
    top: options.Top = None,
    samples: Annotated[
        int | None,
        Option(
            metavar="N",
            help="How many times to draw the uncertain values, for each measure's spread. "
            "A power of 2 is best.",
        ),
    ] = None,
    seed: Annotated[int | None, Option(metavar="N", help="Of those draws (default: 1).")] = None,
    workers: Annotated[
        int | None, Option(metavar="N", help="How many cores to use for them (default: all).")
    ] = None,
    as_json: options.Json = False,
    out: options.Out = None,
    force: options.Force = False,
) -> None:
    """Exact measures, from the Markov chain.

    \b
    Example:
      ftcsim analyze protection --time "60 yr" --set "mttr=4 h"
    """
    changes = read_overrides(overrides)

    def study() -> "ftcsim.Result":
        return ftcsim.analyze(
            _with_files(model, more_files),
            time=time,
            measures=measures,
            overrides=changes,
            curves=out is not None,
            top=top,
            samples=samples,
            seed=seed,
            workers=workers,
        )

    Delivery(as_json, out, force).run(study)


def estimate(
    model: Model,
    more_files: MoreFiles = None,
    trials: Trials = None,
    precision: options.Precision = None,
    time: options.Time = None,
    measures: options.Measures = None,
    overrides: options.Overrides = None,
    engine: Engine = "compiled",
    method: Method = "auto",
    seed: options.Seed = 1,
    workers: options.Workers = None,
    client: options.Scheduler = None,
    resume: options.Resume = False,
    top: options.Top = None,
    as_json: options.Json = False,
    out: options.Out = None,
    force: options.Force = False,
) -> None:
    """Monte Carlo measures, with intervals.

    \b
    Example:
      ftcsim estimate rare_2oo4 --precision 0.05 --measure unreliability
    """
    changes = read_overrides(overrides)

    def study() -> "ftcsim.Result":
        return ftcsim.estimate(
            _with_files(model, more_files),
            trials=read_count(trials),
            precision=precision,
            time=time,
            measures=measures,
            overrides=changes,
            curves=out is not None,
            engine=engine,
            method=method,
            seed=seed,
            workers=workers,
            client=client,
            checkpoints=out,
            resume=resume,
            top=top,
        )

    Delivery(as_json, out, force).run(study, starts_checkpoint=not resume)


def validate(
    model: Model,
    more_files: MoreFiles = None,
    claims: Annotated[
        list[str] | None,
        Option(
            "--claim",
            metavar="MEASURE=VALUE",
            help="Your own figures, tested to their printed digits. Repeatable.",
        ),
    ] = None,
    simulate: Annotated[
        str | None,
        Option(
            metavar="MODEL",
            help="Another model to simulate, in place of the one that is analysed. It takes no --set.",
        ),
    ] = None,
    trials: Trials = None,
    precision: options.Precision = None,
    time: options.Time = None,
    measures: options.Measures = None,
    overrides: options.Overrides = None,
    engine: Engine = "compiled",
    method: Method = "auto",
    seed: options.Seed = 1,
    workers: options.Workers = None,
    client: options.Scheduler = None,
    resume: options.Resume = False,
    top: options.Top = None,
    samples: Annotated[
        int | None,
        Option(
            metavar="N",
            help="How many times to draw the uncertain values, for the chance that each claim holds.",
        ),
    ] = None,
    as_json: options.Json = False,
    out: options.Out = None,
    force: options.Force = False,
) -> None:
    """Monte Carlo against Markov, with a verdict.

    \b
    Example:
      ftcsim validate tmr --claim unreliability=0.025
    """
    claimed = read_pairs(claims, "--claim")
    changes = read_overrides(overrides)

    def study() -> "ftcsim.Result":
        return ftcsim.validate(
            _with_files(model, more_files),
            claims=claimed,
            simulate=simulate,
            trials=read_count(trials),
            precision=precision,
            time=time,
            measures=measures,
            overrides=changes,
            curves=out is not None,
            engine=engine,
            method=method,
            seed=seed,
            workers=workers,
            client=client,
            checkpoints=out,
            resume=resume,
            top=top,
            samples=samples,
        )

    Delivery(as_json, out, force).run(study, starts_checkpoint=not resume)


def explain(
    model: Model,
    more_files: MoreFiles = None,
    measure: Annotated[
        str,
        Option(
            metavar="NAME", help='"unavailability" at the time, or "mean_unavailability" (PFDavg) up to it.'
        ),
    ] = "unavailability",
    time: options.Time = None,
    overrides: options.Overrides = None,
    top: options.Top = None,
    cut_sets: Annotated[
        int, Option(metavar="N", help="How many of the likeliest to list. All are counted.")
    ] = 20,
    as_json: options.Json = False,
    out: options.Out = None,
    force: options.Force = False,
    seed: options.Ignored = None,
    workers: options.Ignored = None,
) -> None:
    """What drives a figure: minimal cut sets and importance.

    \b
    Example:
      ftcsim explain safety_function --measure mean_unavailability
    """
    changes = read_overrides(overrides)

    def study() -> "ftcsim.Result":
        return ftcsim.explain(
            _with_files(model, more_files),
            measure=measure,
            time=time,
            overrides=changes,
            top=top,
            cut_sets=cut_sets,
        )

    Delivery(as_json, out, force).run(study)


def export(
    model: Model,
    format: Annotated[
        str | None,
        Option(metavar="NAME", help="prism (the default) or dot. With --out, the default is both."),
    ] = None,
    overrides: options.Overrides = None,
    as_json: options.Json = False,
    out: Annotated[
        Path | None,
        Option(metavar="DIR", help="Write chain.prism and chain.dot here, in place of printing."),
    ] = None,
    force: options.Force = False,
) -> None:
    """The Markov chain as a PRISM model or a Graphviz diagram.

    \b
    Example:
      ftcsim export protection --format dot
    """
    changes = read_overrides(overrides)
    loaded = ftcsim.load_model(model, overrides=changes)
    if format:
        formats = [format.lower().replace("graphviz", "dot")]
    elif out or as_json:
        formats = list(EXPORTED_FILES)
    else:
        formats = ["prism"]
    texts = {name: ftcsim.export(loaded, format=name) for name in formats}

    if out:
        for name, text in texts.items():
            write_file(out / EXPORTED_FILES[name], text, loaded.origin.paths, force, comment="//")
    if hasattr(sys.stdout, "reconfigure"):  # Other tools read UTF-8, whatever this console does.
        sys.stdout.reconfigure(encoding="utf-8")
    if as_json:
        emit(json.dumps(texts, indent=1))
    elif not out:
        emit(texts[formats[0]].rstrip())


def _with_files(model: str, more_files: list[str] | None) -> str | list[str]:
    return [model, *more_files] if more_files else model

"""The commands for models."""

import json
from pathlib import Path
from typing import Annotated

from typer import Option

import ftcsim
from ftcsim.cli import options as o
from ftcsim.cli.output import deliver, emit, write_file

Engine = Annotated[str, Option(metavar="NAME", help="compiled, or simpy: the readable reference.")]
Method = Annotated[
    str,
    Option(
        metavar="NAME",
        help="plain, splitting for rare events, or auto: splitting where --precision needs it.",
    ),
]
FILE_NAMES = {"prism": "chain.prism", "dot": "chain.dot"}


def analyze(
    model: o.Model,
    time: o.Time = None,
    measures: o.Measures = None,
    changes: o.Set = None,
    as_json: o.Json = False,
    out: o.Out = None,
    seed: o.Unneeded = None,
    workers: o.Unneeded = None,
) -> None:
    """Exact measures, from the Markov chain.

    \b
    Example:
      ftcsim analyze protection --time "60 yr" --set "mttr=4 h"
    """
    deliver(
        lambda: ftcsim.analyze(
            model, time=time, measures=measures, overrides=o.overrides(changes), curves=bool(out)
        ),
        as_json,
        out,
    )


def estimate(
    model: o.Model,
    trials: o.Trials = None,
    precision: o.Precision = None,
    time: o.Time = None,
    measures: o.Measures = None,
    changes: o.Set = None,
    engine: Engine = "compiled",
    method: Method = "auto",
    seed: o.Seed = 1,
    as_json: o.Json = False,
    out: o.Out = None,
    workers: o.Workers = None,
    scheduler: o.Scheduler = None,
    resume: o.Resume = False,
) -> None:
    """Monte Carlo measures, with intervals.

    \b
    Example:
      ftcsim estimate rare_2oo4 --precision 0.05 --measure unreliability
    """
    deliver(
        lambda: ftcsim.estimate(
            model,
            trials=o.whole(trials),
            precision=precision,
            time=time,
            measures=measures,
            overrides=o.overrides(changes),
            curves=bool(out),
            engine=engine,
            method=method,
            seed=seed,
            **o.execution(workers, scheduler, out, resume),
        ),
        as_json,
        out,
    )


def validate(
    model: o.Model,
    claims: Annotated[
        list[str] | None,
        Option(
            "--claim",
            metavar="MEASURE=VALUE",
            help="Test your own figure, to its printed digits. Repeatable.",
        ),
    ] = None,
    simulate: Annotated[
        str | None, Option(metavar="MODEL", help="Simulate this model, in place of the analysed one.")
    ] = None,
    trials: o.Trials = None,
    precision: o.Precision = None,
    time: o.Time = None,
    measures: o.Measures = None,
    changes: o.Set = None,
    engine: Engine = "compiled",
    method: Method = "auto",
    seed: o.Seed = 1,
    as_json: o.Json = False,
    out: o.Out = None,
    workers: o.Workers = None,
    scheduler: o.Scheduler = None,
    resume: o.Resume = False,
) -> None:
    """Monte Carlo against Markov, with a verdict.

    \b
    Example:
      ftcsim validate tmr --claim unreliability=0.025
    """
    deliver(
        lambda: ftcsim.validate(
            model,
            claims=o.pairs(claims, "--claim"),
            simulate=simulate,
            trials=o.whole(trials),
            precision=precision,
            time=time,
            measures=measures,
            overrides=o.overrides(changes),
            curves=bool(out),
            engine=engine,
            method=method,
            seed=seed,
            **o.execution(workers, scheduler, out, resume),
        ),
        as_json,
        out,
    )


def export(
    model: o.Model,
    format: Annotated[
        str | None,
        Option(metavar="NAME", help="prism (the default) or dot. With --out, the default is both."),
    ] = None,
    changes: o.Set = None,
    as_json: o.Json = False,
    out: Annotated[
        Path | None, Option(metavar="DIR", help="Write chain.prism and chain.dot here, in place of printing.")
    ] = None,
) -> None:
    """The Markov chain as a PRISM model or a Graphviz diagram.

    \b
    Example:
      ftcsim export protection --format dot
    """
    loaded = ftcsim.load_model(model, overrides=o.overrides(changes))
    names = (
        [format.lower().replace("graphviz", "dot")]
        if format
        else list(FILE_NAMES)
        if out or as_json
        else ["prism"]
    )
    texts = {name: ftcsim.export(loaded, format=name) for name in names}
    for name, text in texts.items() if out else ():
        write_file(Path(out or "") / FILE_NAMES[name], text, loaded.origin.paths)
    if as_json or not out:
        emit(json.dumps(texts, indent=1) if as_json else texts[names[0]].rstrip())

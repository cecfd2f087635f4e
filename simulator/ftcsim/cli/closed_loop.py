"""The commands for scenarios."""

from pathlib import Path
from typing import Annotated

from typer import Option

import ftcsim
from ftcsim.cli import options as o
from ftcsim.cli.output import deliver, write_file
from ftcsim.errors import InputError

Duration = Annotated[
    str | None, Option("--time", metavar="TIME", help="In place of the scenario's duration.")
]


def _overrides(changes: list[str] | None, duration: str | None) -> dict[str, object]:
    return o.overrides([*(changes or ()), *([f"duration={duration}"] if duration else ())])


def run(
    scenario: o.Scenario,
    changes: o.Set = None,
    time: Duration = None,
    seed: o.OwnSeed = None,
    as_json: o.Json = False,
    out: o.Out = None,
    workers: o.Unneeded = None,
) -> None:
    """One closed-loop run: timeline, outcome and plot.

    \b
    Example:
      ftcsim run dual_mlc_halt --out results
    """
    deliver(lambda: ftcsim.run(scenario, overrides=_overrides(changes, time), seed=seed), as_json, out)


def campaign(
    scenario: o.Scenario,
    trials: o.Trials = None,
    grid: Annotated[
        bool, Option("--grid", help="Every unit, kind and time of a grid, in place of random faults.")
    ] = False,
    replay: Annotated[
        int | None, Option(metavar="TRIAL", help="Rerun this trial alone. Repeat --seed, --set and --grid.")
    ] = None,
    save_scenario: Annotated[
        Path | None,
        Option(metavar="FILE", help="With --replay: save it, cut down to the faults that matter."),
    ] = None,
    save_model: Annotated[
        Path | None, Option(metavar="FILE", help="Write a model with the measured coverage.")
    ] = None,
    changes: o.Set = None,
    time: Duration = None,
    seed: o.OwnSeed = None,
    as_json: o.Json = False,
    out: o.Out = None,
    workers: o.Workers = None,
    scheduler: o.Scheduler = None,
    resume: o.Resume = False,
) -> None:
    """Many runs with random faults: coverage, latency and FMEA.

    \b
    Example:
      ftcsim campaign dual_study --trials 20000 --out results
    """
    if (save_scenario and replay is None) or (save_model and replay is not None):
        raise InputError("--save-scenario goes with --replay, and --save-model without it")
    loaded = ftcsim.load_scenario(scenario, overrides=_overrides(changes, time))
    if save_model and not loaded.random_faults.rates:
        raise InputError(f"{scenario}: --save-model needs failure rates; add `rates` under [random_faults]")

    def save(result: "ftcsim.Result") -> None:
        if path := save_scenario or save_model:
            write_file(path, result.data["scenario" if save_scenario else "model_file"], loaded.origin.paths)

    if replay is not None:
        deliver(lambda: ftcsim.replay(loaded, replay, grid=grid, seed=seed), as_json, out, save)
    else:
        running = o.execution(workers, scheduler, out, resume)
        deliver(
            lambda: ftcsim.campaign(loaded, trials=o.whole(trials), grid=grid, seed=seed, **running),
            as_json,
            out,
            save,
        )


def mission(
    scenario: o.Scenario,
    trials: o.Trials = 10_000,
    time: o.Time = None,
    model: Annotated[
        str | None,
        Option(metavar="FILE", help="Compare with this model, in place of a freshly measured one."),
    ] = None,
    coverage_trials: Annotated[
        float, Option(metavar="N", help="Size of the campaign that measures the coverage.")
    ] = 10_000,
    no_skip: Annotated[
        bool, Option("--no-skip", help="Play the quiet time too. Only practical for hours.")
    ] = False,
    measures: o.Measures = None,
    changes: o.Set = None,
    seed: o.OwnSeed = None,
    as_json: o.Json = False,
    out: o.Out = None,
    workers: o.Workers = None,
    scheduler: o.Scheduler = None,
    resume: o.Resume = False,
) -> None:
    """Whole lifetimes, each fault played through the real logic.

    A disagreement with the Markov model is a finding, not a failure: the exit status is 0.

    \b
    Example:
      ftcsim mission dual_study --trials 5000 --time "1000 h"
    """
    deliver(
        lambda: ftcsim.mission(
            scenario,
            trials=o.whole(trials),
            time=time,
            measures=measures,
            model=model,
            coverage_trials=o.whole(coverage_trials),
            skip_quiet_time=not no_skip,
            overrides=o.overrides(changes),
            seed=seed,
            **o.execution(workers, scheduler, out, resume),
        ),
        as_json,
        out,
    )

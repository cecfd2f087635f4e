"""The commands for scenarios. Each calls the API's function of the same name."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

import ftcsim
from ftcsim.cli import options
from ftcsim.cli.delivery import Delivery
from ftcsim.cli.values import read_count, read_overrides
from ftcsim.errors import InputError
from ftcsim.execution.usual import Usual

Scenario = Annotated[str, Argument(metavar="SCENARIO", help="A file, or a bundled name (see `ftcsim list`).")]
ScenarioSeed = Annotated[
    int | None, Option(metavar="N", help="Of the random numbers (default: the scenario's, or 1).")
]
Duration = Annotated[
    str | None, Option("--time", metavar="TIME", help="In place of the scenario's duration.")
]
SaveModel = Annotated[Path | None, Option(metavar="FILE", help="Write what was measured as a model.")]
SaveScenario = Annotated[
    Path | None, Option(metavar="FILE", help="Write the run as a scenario, with only the faults that matter.")
]


def run(
    scenario: Scenario,
    overrides: options.Overrides = None,
    seed: ScenarioSeed = None,
    allow_code: options.AllowCode = False,
    time: Duration = None,
    as_json: options.Json = False,
    out: options.Out = None,
    force: options.Force = False,
    workers: options.Ignored = None,
) -> None:
    """One closed-loop run: timeline, outcome and plot.

    \b
    Example:
      ftcsim run dual_mlc_halt --out results
    """
    changes = _changes(overrides, time)

    def study() -> "ftcsim.Result":
        return ftcsim.run(scenario, overrides=changes, seed=seed, allow_code=allow_code)

    Delivery(as_json, out, force).run(study, allow_code=allow_code)


def campaign(
    scenario: Scenario,
    trials: Annotated[
        float | None, Option(metavar="N", help="How many, as in 50000 or 1e6 (default: 10,000).")
    ] = None,
    grid: Annotated[
        bool,
        Option(
            "--grid", help="Every unit with every kind at every time of a grid, in place of random faults."
        ),
    ] = False,
    overrides: options.Overrides = None,
    seed: ScenarioSeed = None,
    allow_code: options.AllowCode = False,
    workers: options.Workers = None,
    client: options.Scheduler = None,
    resume: options.Resume = False,
    time: Duration = None,
    replay: Annotated[
        int | None, Option(metavar="TRIAL", help="Rerun this trial alone. Repeat --seed, --set and --grid.")
    ] = None,
    save_scenario: SaveScenario = None,
    save_model: SaveModel = None,
    full: options.Full = False,
    as_json: options.Json = False,
    out: options.Out = None,
    force: options.Force = False,
) -> None:
    """Many runs with random faults: coverage, latency and FMEA.

    --out also writes trials.csv, with a row for each of the first 100,000 trials.

    \b
    Example:
      ftcsim campaign dual_study --trials 20000 --out results
    """
    is_replay = replay is not None
    if (save_scenario and not is_replay) or (save_model and is_replay):
        raise InputError("--save-scenario goes with --replay, and --save-model without it")
    changes = _changes(overrides, time)

    def study() -> "ftcsim.Result":
        loaded = ftcsim.load_scenario(scenario, overrides=changes, allow_code=allow_code)
        if replay is not None:
            return ftcsim.replay(loaded, replay, grid=grid, seed=seed)
        if save_model and not loaded.random_faults.rates:
            name = loaded.origin.document.name
            raise InputError(f"{name}: --save-model needs failure rates; add `rates` under [random_faults]")
        return ftcsim.campaign(
            loaded,
            trials=read_count(trials),
            grid=grid,
            rows=out is not None,
            seed=seed,
            allow_code=allow_code,
            workers=workers,
            client=client,
            checkpoints=out,
            resume=resume,
        )

    delivery = Delivery(as_json, out, force, save_model=save_model, save_scenario=save_scenario, is_full=full)
    delivery.run(study, inputs=[scenario], starts_checkpoint=not resume, allow_code=allow_code)


def mission(
    context: typer.Context,
    scenario: Scenario,
    trials: Annotated[
        float, Option(metavar="N", help="How many missions. With a --precision, the most.")
    ] = 10_000,
    precision: options.Precision = None,
    time: Annotated[
        str | None,
        Option(
            "--time",
            metavar="TIME",
            help='The length of one, such as "1 yr" (default: the scenario\'s mission.time).',
        ),
    ] = None,
    measures: options.Measures = None,
    model: Annotated[
        str | None,
        Option(
            "--model",
            metavar="MODEL",
            help="The model to compare with (default: the measured chain, and the textbook model).",
        ),
    ] = None,
    coverage_trials: Annotated[
        float,
        Option(metavar="N", help="The size of the campaign that measures the textbook model's coverage."),
    ] = 10_000,
    no_chain: Annotated[
        bool, Option("--no-chain", help="Measure no chain, and compare with the textbook model.")
    ] = False,
    chain_precision: Annotated[
        float,
        Option(metavar="SHARE", help="The half-width at which the chain aims, as a share of its figures."),
    ] = 0.1,
    no_skip: Annotated[
        bool, Option("--no-skip", help="Play the quiet time too. Only practical for hours.")
    ] = False,
    overrides: options.Overrides = None,
    seed: ScenarioSeed = None,
    allow_code: options.AllowCode = False,
    workers: options.Workers = None,
    client: options.Scheduler = None,
    resume: options.Resume = False,
    save_model: SaveModel = None,
    full: options.Full = False,
    as_json: options.Json = False,
    out: options.Out = None,
    force: options.Force = False,
) -> None:
    """Whole lifetimes, each fault played through the real logic.

    A disagreement with a model is a finding, not a failure: the exit status is 0.

    \b
    Example:
      ftcsim mission dual_study --trials 5000 --time "1000 h"
    """
    if save_model and (model or no_chain):
        raise InputError("--save-model writes the measured chain, which --model and --no-chain leave out")
    changes = read_overrides(overrides)
    missions = read_count(trials)
    if not _was_typed(context, "trials"):
        missions = Usual(missions)  # Only a number that the user gave caps a --precision.

    def study() -> "ftcsim.Result":
        return ftcsim.mission(
            scenario,
            trials=missions,
            precision=precision,
            time=time,
            measures=measures,
            model=model,
            coverage_trials=read_count(coverage_trials),
            chain=not no_chain,
            chain_precision=chain_precision,
            skip_quiet_time=not no_skip,
            overrides=changes,
            seed=seed,
            allow_code=allow_code,
            workers=workers,
            client=client,
            checkpoints=out,
            resume=resume,
        )

    delivery = Delivery(as_json, out, force, save_model=save_model, is_full=full)
    delivery.run(study, inputs=[scenario, model], starts_checkpoint=not resume, allow_code=allow_code)


def search(
    scenario: Scenario,
    trials: Annotated[float, Option(metavar="N", help="The most runs to spend.")] = 10_000,
    overrides: options.Overrides = None,
    seed: ScenarioSeed = None,
    allow_code: options.AllowCode = False,
    workers: options.Workers = None,
    client: options.Scheduler = None,
    resume: options.Resume = False,
    time: Duration = None,
    save_scenario: SaveScenario = None,
    full: options.Full = False,
    as_json: options.Json = False,
    out: options.Out = None,
    force: options.Force = False,
) -> None:
    """The worst faults of the mix, and the smallest sets that are unsafe.

    \b
    Example:
      ftcsim search dual_study --trials 2000 --save-scenario worst.toml
    """
    changes = _changes(overrides, time)

    def study() -> "ftcsim.Result":
        return ftcsim.search(
            scenario,
            trials=read_count(trials),
            overrides=changes,
            seed=seed,
            allow_code=allow_code,
            workers=workers,
            client=client,
            checkpoints=out,
            resume=resume,
        )

    delivery = Delivery(as_json, out, force, save_scenario=save_scenario, is_full=full)
    delivery.run(study, inputs=[scenario], starts_checkpoint=not resume, allow_code=allow_code)


def _changes(overrides: list[str] | None, duration: str | None) -> dict[str, object]:
    """Return the changes to a scenario that --set and --time ask for. --time is short for --set duration."""
    changes = read_overrides(overrides)
    if duration:
        if "duration" in changes:
            raise InputError("--set duration: is given twice, also by --time; keep one")
        changes["duration"] = duration
    return changes


def _was_typed(context: typer.Context, parameter: str) -> bool:
    """Return whether the user gave an option, even if with its default value."""
    source = context.get_parameter_source(parameter)
    return source is None or source.name != "DEFAULT"

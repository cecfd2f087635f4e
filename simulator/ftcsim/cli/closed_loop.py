"""The commands for scenarios."""

from typing import Annotated, Any

from typer import Option

import ftcsim
from ftcsim.cli import options as o
from ftcsim.cli.command import command
from ftcsim.errors import InputError

Duration = Annotated[
    str | None, Option("--time", metavar="TIME", help="In place of the scenario's duration.")
]
Replay = Annotated[
    int | None, Option(metavar="TRIAL", help="Rerun this trial alone. Repeat --seed, --set and --grid.")
]


@command
def run(time: Duration = None, **options: Any) -> "ftcsim.Result":
    """One closed-loop run: timeline, outcome and plot.

    \b
    Example:
      ftcsim run dual_mlc_halt --out results
    """
    return ftcsim.run(_scenario(options, time), **options)


@command
def campaign(
    time: Duration = None,
    replay: Replay = None,
    save_scenario: o.SaveScenario = None,
    save_model: o.SaveModel = None,
    **options: Any,
) -> "ftcsim.Result":
    """Many runs with random faults: coverage, latency and FMEA.

    \b
    Example:
      ftcsim campaign dual_study --trials 20000 --out results
    """
    if (save_scenario and replay is None) or (save_model and replay is not None):
        raise InputError("--save-scenario goes with --replay, and --save-model without it")
    scenario = _scenario(options, time)
    if save_model and not scenario.random_faults.rates:
        name = scenario.origin.document.name
        raise InputError(f"{name}: --save-model needs failure rates; add `rates` under [random_faults]")
    if replay is None:
        return ftcsim.campaign(scenario, **options)
    return ftcsim.replay(scenario, replay, grid=options["grid"], seed=options["seed"])


@command
def mission(save_model: o.SaveModel = None, **options: Any) -> "ftcsim.Result":
    """Whole lifetimes, each fault played through the real logic.

    A disagreement with a model is a finding, not a failure: the exit status is 0.

    \b
    Example:
      ftcsim mission dual_study --trials 5000 --time "1000 h"
    """
    if save_model and (options["model"] or not options["chain"]):
        raise InputError("--save-model writes the measured chain, which --model and --no-chain leave out")
    return ftcsim.mission(**options)


@command
def search(time: Duration = None, save_scenario: o.SaveScenario = None, **options: Any) -> "ftcsim.Result":
    """The worst faults of the mix, and the smallest sets that are unsafe.

    \b
    Example:
      ftcsim search dual_study --trials 2000 --save-scenario worst.toml
    """
    return ftcsim.search(_scenario(options, time), **options)


def _scenario(options: dict[str, Any], duration: str | None) -> "ftcsim.Scenario":
    """Takes the scenario and its overrides out of `options`."""
    changes = options.pop("overrides")
    if duration and "duration" in changes:
        raise InputError("--set duration: is given twice, also by --time; keep one")
    changes |= {"duration": duration} if duration else {}
    return ftcsim.load_scenario(options.pop("scenario"), overrides=changes, allow_code=options["allow_code"])

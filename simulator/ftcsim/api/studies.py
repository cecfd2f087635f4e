"""The functions that span several models or engines."""

import itertools
import math
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from ftcsim.api.execution import Overrides, execute, with_remarks
from ftcsim.api.files import load_scenario
from ftcsim.api.models import any_model
from ftcsim.api.reliability import make_request, simulation_options, validate
from ftcsim.api.results import FitResult, Result, SweepResult
from ftcsim.errors import InputError
from ftcsim.execution import progress
from ftcsim.execution.runner import Runner, check_trials
from ftcsim.execution.workers import all_cores
from ftcsim.jit.ahead import compiling_ahead
from ftcsim.jit.kernels import is_ready
from ftcsim.loop.drivers.campaign.plan import compile_drivers
from ftcsim.loop.scenario.scenario import Scenario
from ftcsim.loop.simulation import play, play_address
from ftcsim.results.demo import DemoData, DemoPart
from ftcsim.results.reproduce import ReproduceData
from ftcsim.results.sweep import CAMPAIGN_MEASURES, RUN_MEASURE, SweepFindings
from ftcsim.spec import bundled
from ftcsim.spec.fault_log.reader import fault_log_from, read_fault_log
from ftcsim.spec.measures import measure_named
from ftcsim.spec.model.model import Model
from ftcsim.spec.model.model_file import is_tree
from ftcsim.spec.reading.document import Document, Source, name_of
from ftcsim.spec.reading.fields import pick, plain
from ftcsim.studies.closed_loop import longest_time
from ftcsim.studies.reliability import design
from ftcsim.studies.reliability import sweep as sweeps
from ftcsim.studies.reliability.axes import Axis
from ftcsim.studies.result import input_file, provenance_of
from ftcsim.studies.verdict import PrintedFigure, named_figure, printed_figure

Swept = Source | Model | Scenario

DEMO_MODELS = {  # for each scenario that the demo runs, the model of the same architecture
    "dual_mlc_halt": "dual",
    "tmr_masking": "tmr",
    "protection_overspeed": "protection",
}
DEMO_MEASURES = ("unreliability", "reliability", "mean_unavailability", "mttf_h")


def sweep(
    sources: Swept | Sequence[Swept],
    *,
    vary: Mapping[str, str | Sequence[object]] | None = None,
    measure: str | None = None,
    solve: str | None = None,
    target: str | float | None = None,
    rank: bool = False,
    time: str | None = None,
    trials: int | None = None,
    precision: float | None = None,
    overrides: Overrides = None,
    seed: int = 1,
    allow_code: bool = False,
    workers: int | None = None,
    client: Any = None,
    checkpoints: str | Path | None = None,
    resume: bool = False,
    top: str | None = None,
) -> SweepResult:
    """Compute one measure over parameters, or for several models side by side.

    sources: one or more models, or scenarios. One with [trips] is a model, unless the measure is a
        campaign's or a run's.
    vary: one or two parameters, dotted keys or "time", each with "a,b,c" or "first:last:count[:log]".
        From Python also with a list.
    measure: default "unreliability", "unavailability" for a fault tree, "pfdavg" for a trip, or
        "coverage" for a campaign. With "peak_deviation", a scenario's scripted run is played in place of
        its campaign.
    solve: the parameter, or "time", at which the measure meets `target`. Of a scenario: a time such as
        "switchover_time", whose longest value keeps the scripted run within its allowed deviation.
    target: a value of the measure, such as 0.99 or "60 yr".
    rank: rank the parameters by their effect on the measure.
    trials: simulate each point with this many, in place of solving it.
    precision: simulate each point until the 95% half-width is this share of its estimate.
    allow_code: as for `run`.
    time, overrides, seed, workers, client, checkpoints, resume, top: as for `estimate`.
    """
    listed = [sources] if isinstance(sources, str) or not isinstance(sources, Sequence) else sources
    is_played = plain(measure or "") in (*CAMPAIGN_MEASURES, RUN_MEASURE) or bool(solve and target is None)
    loaded = [_model_or_scenario(source, overrides, top, is_played, allow_code) for source in listed]
    models = [each for each in loaded if isinstance(each, Model)]
    axes = vary or {}
    if not loaded or 0 < len(models) < len(loaded):
        raise InputError("a sweep takes either models or scenarios; give one or more of one kind")
    if not models and (rank or precision or time):
        raise InputError("--rank, --precision and --time are for models; for a campaign use --vary")
    if (solve is None) != (target is None) and (models or solve is None):
        raise InputError('--solve and --target go together, as in --solve mttr --target "mttf_h=60 yr"')
    if not (axes or solve or rank or len(loaded) > 1):
        raise InputError("there is nothing to sweep; give --vary, --solve, --rank, or several models")
    for parameter in (*axes, solve):
        if parameter in (overrides or {}) or (parameter == "time" and time):
            raise InputError(f"{parameter} is both fixed and varied; give it once")

    name = _swept_measure(measure, models, solve)
    if name == RUN_MEASURE and trials:
        raise InputError(f"--trials: has no effect on {RUN_MEASURE}, which is that of one scripted run")
    goal = None if target is None else _goal(name, target)
    # Each point has its own time, which takes the place of the NaN.
    request = make_request(
        math.nan, (name,) if models else (), (), trials=trials, precision=precision, seed=seed
    )

    def study(runner: Runner) -> SweepFindings:
        grid = sweeps.sweep(loaded, axes, name, time, request, runner)
        if solve and not models:
            scenarios = [each for each in loaded if isinstance(each, Scenario)]
            answers = longest_time.answers(scenarios, solve, goal.value if goal else None)
        else:
            answers = design.answers(models, name, time, solve, goal, rank)
        return {
            **grid,
            **answers,
            "notes": grid["notes"] + answers["notes"],
            "warnings": grid["warnings"] + answers["warnings"],
        }

    options = {
        "vary": [f"{parameter}={_axis_text(axis)}" for parameter, axis in axes.items()],
        "solve": solve,
        "target": None if goal is None else f"{name}={goal.text}",
        "rank": rank,
        "top": top,
        **simulation_options(request, time, (name,)),
    }
    provenance = provenance_of("sweep", _sweep_title(loaded), [each.origin for each in loaded], options)
    provenance.sources.append(vary)  # its values may be Python objects, of which the command has only names
    findings = execute(study, provenance, workers, client, checkpoints, resume)
    return SweepResult({**provenance.heading, "kind": "sweep", **findings}, provenance.paths)


def _model_or_scenario(
    source: Swept, overrides: Overrides, top: str | None, is_played: bool, allow_code: bool
) -> Model | Scenario:
    """Read a source. A scenario with trips stands for a model, unless it `is_played`."""
    if isinstance(source, Model) or is_tree(source) or top:
        return any_model(source, overrides, top)
    document = (
        source.origin.document if isinstance(source, Scenario) else Document.open(source, "model", "scenario")
    )
    if document.kind == "model" or (document.has_trips and not is_played):
        return any_model(source, overrides)
    return load_scenario(source, overrides=overrides, allow_code=allow_code)


def _swept_measure(measure: str | None, models: Sequence[Model], solve: str | None) -> str:
    """Return the measure of a sweep. With no models, it is one of campaigns or of scripted runs."""
    if not models and solve:
        return pick(measure or RUN_MEASURE, [RUN_MEASURE], "a measure that --solve takes of a scenario")
    if not models:
        return pick(measure or "coverage", [*CAMPAIGN_MEASURES, RUN_MEASURE], "a measure of a campaign")
    usual = "unavailability" if any(model.tree for model in models) else "unreliability"
    if any(model.trip for model in models):
        usual = "mean_unavailability"
    return measure_named(measure or usual)


def _goal(measure: str, target: str | float) -> PrintedFigure:
    if measure != RUN_MEASURE:
        return named_figure(measure, target, "--target")[1]
    try:
        goal = printed_figure(target)
    except InputError as error:
        raise InputError(f"--target: {error}") from None
    if goal.value <= 0:
        raise InputError(f"--target: a {RUN_MEASURE} must be above 0")
    return goal


def _axis_text(axis: Axis) -> str:
    """Return an axis as --vary takes it."""
    return axis if isinstance(axis, str) else ",".join(name_of(value) for value in axis)


def _sweep_title(sources: Sequence[Model | Scenario]) -> str:
    if len(sources) > 2:
        return f"{len(sources)} designs side by side"
    return " and ".join(source.title or source.origin.document.name for source in sources)


def fit(
    log: str | Path | Mapping[str, Sequence[float]], *, end: float | None = None, target: float | None = None
) -> FitResult:
    """Fit software reliability growth models to a log of faults, by maximum likelihood.

    log: a CSV or xlsx file with the column "faults" (and "length" or "end" for unequal periods), or
        "failure_time", or "time_between_failures". From Python also a dict of its columns.
    end: for failure times, when testing ended, in their unit (default: at the last failure).
    target: an intensity, for which to give the further testing needed.
    """
    from ftcsim.studies.reliability.fit import fit as fit_log

    if isinstance(log, Mapping):
        paths = []
        loaded = fault_log_from(dict(log), end)
    else:
        paths = [bundled.locate(log, "fault log")]
        loaded = read_fault_log(paths[0], end, str(log))
    title = f"Reliability growth: {Path(loaded.name).name}"
    provenance = provenance_of("fit", title, [], {"": loaded.name, "end": end, "target": target})
    provenance.heading["inputs"]["files"].append(input_file(loaded.name, loaded.content))
    findings = with_remarks(provenance, fit_log(loaded, target))
    return FitResult({**provenance.heading, "kind": "fit", **findings}, paths)


def reproduce(
    study: str | None = None, *, trials: int = 200_000, seed: int = 1, workers: int | None = None
) -> Result[ReproduceData]:
    """Recompute the published figures, and say why any differs from print.

    study: "dual", "governor", "protection", "mds", "software" or "heated_tank" (default: all).
    trials: for each simulated figure.
    seed, workers: as for `estimate`.
    """
    from ftcsim.studies.reproduce.study import reproduce as reproduce_studies

    count = check_trials(trials)
    options = {"": study, "trials": count, "seed": seed}
    provenance = provenance_of("reproduce", "The published studies, recomputed", [], options)
    findings = execute(partial(reproduce_studies, study, count, seed), provenance, workers)
    return Result({**provenance.heading, "kind": "reproduce", **findings})


def demo(*, seed: int = 1, workers: int | None = None) -> Result[DemoData]:
    """Show a switchover and a validation for each architecture, then one study from fault to checked figure.

    seed, workers: as for `estimate`.
    """
    from ftcsim.api.closed_loop import campaign, mission, run

    step_numbers = itertools.count(1)
    steps = 2 * len(DEMO_MODELS) + 2

    def part(study: Callable[..., Result[DemoPart]], source: str, **options: object) -> DemoPart:
        progress.current().step(f"[{next(step_numbers)}/{steps}] {study.__name__} {source}")
        result = study(source, **options)
        if result.partial:
            raise KeyboardInterrupt
        return result.data

    # The validations come first, as they need no closed loop, which another process compiles meanwhile.
    has_a_core_to_spare = (workers or all_cores()) > 1
    with compiling_ahead(play_address, not is_ready(play) and has_a_core_to_spare):
        validations = [
            part(
                validate,
                model,
                trials=300_000,
                measures=DEMO_MEASURES,
                curves=True,
                seed=seed,
                workers=workers,
            )
            for model in DEMO_MODELS.values()
        ]
        compile_drivers()
    parts = []
    for scenario, validation in zip(DEMO_MODELS, validations, strict=True):
        parts += [part(run, scenario), validation]
    parts.append(part(campaign, "dual_study", seed=seed, workers=workers))
    parts.append(
        part(
            mission,
            "dual_study",
            trials=1_500,
            coverage_trials=2_000,
            chain_precision=0.3,
            seed=seed,
            workers=1,
        )
    )
    heading = provenance_of("demo", "ftcsim demonstration", [], {"seed": seed}).heading
    return Result({**heading, "kind": "demo", "seed": seed, "parts": parts})

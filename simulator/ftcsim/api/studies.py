"""The functions that span several models or engines."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from ftcsim.api.execution import Overrides, execute, with_remarks
from ftcsim.api.files import load_scenario
from ftcsim.api.reliability import flags, make_request, validate
from ftcsim.api.results import FitResult, Result, SweepResult
from ftcsim.errors import InputError
from ftcsim.execution import progress
from ftcsim.execution.runner import Runner, check_trials
from ftcsim.execution.workers import all_cores
from ftcsim.jit.ahead import compiling_ahead
from ftcsim.jit.kernels import is_ready
from ftcsim.loop.drivers.campaign.plan import compile_drivers
from ftcsim.loop.scenario.scenario import Scenario, read_scenario
from ftcsim.loop.simulation import play, play_address
from ftcsim.spec import bundled
from ftcsim.spec.fault_log.reader import fault_log_from, read_fault_log
from ftcsim.spec.measures import measure_named
from ftcsim.spec.model.model import Model
from ftcsim.spec.model.model_file import is_tree, read_model
from ftcsim.spec.reading.document import Document, Source, name_of
from ftcsim.spec.reading.fields import pick
from ftcsim.studies.reliability import design
from ftcsim.studies.reliability import sweep as sweeps
from ftcsim.studies.result import Data, input_file, provenance_of
from ftcsim.studies.verdict import named_figure

Swept = Source | Model | Scenario

DEMO = (("dual_mlc_halt", "dual"), ("tmr_masking", "tmr"), ("protection_overspeed", "protection"))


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
) -> SweepResult:
    """One measure over parameters, or for several models side by side.

    sources: one or more models, or scenarios for their campaigns.
    vary: one or two parameters, dotted keys or "time", each with "a,b,c" or "first:last:count[:log]".
        From Python also with a list.
    measure: default "unreliability", "unavailability" for a fault tree, or "coverage" for a campaign.
    solve: the parameter, or "time", at which the measure meets `target`.
    target: a value of the measure, such as 0.99 or "60 yr".
    rank: rank the parameters by their effect on the measure.
    trials: simulate each point with this many, in place of solving it.
    precision: simulate each point until the 95% half-width is this share of its estimate.
    allow_code: as for `run`.
    time, overrides, seed, workers, client, checkpoints, resume: as for `estimate`.
    """
    listed = [sources] if isinstance(sources, str) or not isinstance(sources, Sequence) else sources
    loaded = [_model_or_scenario(source, overrides, allow_code) for source in listed]
    models = [each for each in loaded if isinstance(each, Model)]
    if not loaded or 0 < len(models) < len(loaded):
        raise InputError("a sweep takes either models or scenarios; give one or more of one kind")
    if not models and (solve or rank or precision or time):
        raise InputError("--solve, --rank, --precision and --time are for models; for a campaign use --vary")
    if (solve is None) != (target is None):
        raise InputError('--solve and --target go together, as in --solve mttr --target "mttf_h=60 yr"')
    if not (vary or solve or rank or len(loaded) > 1):
        raise InputError("there is nothing to sweep; give --vary, --solve, --rank, or several models")
    if clash := {*(vary or ()), solve} & {*(overrides or ()), *["time"] * bool(time)}:
        raise InputError(f"{clash.pop()} is both fixed and varied; give it once")
    if models:
        usual = "unavailability" if any(each.tree for each in models) else "unreliability"
        name = measure_named(measure or usual)
    else:
        name = pick(measure or "coverage", sweeps.CAMPAIGN_MEASURES, "a measure of a campaign")
    goal = None if target is None else named_figure(name, target, "--target")[1]
    request = make_request(
        math.nan, (name,) if models else (), (), trials, precision, "compiled", "auto", seed, False
    )

    def study(runner: Runner) -> Data:
        points = sweeps.sweep(loaded, vary or {}, name, time, request, runner)
        answers = design.answers(models, name, time, solve, goal, rank)
        return points | answers | {key: points[key] + answers[key] for key in ("notes", "warnings")}

    axes = [
        f"{key}={axis if isinstance(axis, str) else ','.join(map(name_of, axis))}"
        for key, axis in (vary or {}).items()
    ]
    options = {"vary": axes, "solve": solve, "target": goal and f"{name}={goal.text}", "rank": rank}
    titles = [each.title or each.origin.document.name for each in loaded]
    title = " and ".join(titles) if len(loaded) < 3 else f"{len(loaded)} designs side by side"
    provenance = provenance_of(
        "sweep", title, [each.origin for each in loaded], options | flags(request, time, (name,))
    )
    provenance.sources.append(vary)
    findings = execute(study, provenance, workers, client, checkpoints, resume)
    return SweepResult({**provenance.heading, **findings}, provenance.paths)


def fit(
    log: str | Path | Mapping[str, Sequence[float]], *, end: float | None = None, target: float | None = None
) -> FitResult:
    """Software reliability growth models, fitted by maximum likelihood.

    log: a CSV or xlsx file with the column "faults" (and "length" or "end" for unequal periods), or
        "failure_time", or "time_between_failures". From Python also a dict of its columns.
    end: for failure times, when testing ended, in their unit (default: at the last failure).
    target: an intensity, for which to give the further testing needed.
    """
    from ftcsim.studies.reliability.fit import fit as fit_log

    if isinstance(log, Mapping):
        paths, loaded = [], fault_log_from(dict(log), end)
    else:
        paths = [bundled.locate(log, "fault log")]
        loaded = read_fault_log(paths[0], end, str(log))
    title = f"Reliability growth: {Path(loaded.name).name}"
    provenance = provenance_of("fit", title, [], {"": loaded.name, "end": end, "target": target})
    provenance.heading["inputs"]["files"].append(input_file(loaded.name, loaded.content))
    findings = with_remarks(provenance, fit_log(loaded, target))
    return FitResult({**provenance.heading, **findings}, paths)


def reproduce(
    study: str | None = None, *, trials: int = 200_000, seed: int = 1, workers: int | None = None
) -> Result:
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
    return Result({**provenance.heading, **findings})


def demo(*, seed: int = 1, workers: int | None = None) -> Result:
    """A switchover and a validation for each architecture, then one study from fault to checked figure.

    seed, workers: as for `estimate`.
    """
    from ftcsim.api.closed_loop import campaign, mission, run

    measures, parts = ("unreliability", "reliability", "mean_unavailability", "mttf_h"), list[Data]()

    def add(study: Callable[..., Result], source: str, **options: Any) -> None:
        progress.current().step(f"[{len(parts) + 1}/{2 * len(DEMO) + 2}] {study.__name__} {source}")
        parts.append(study(source, **options).data)
        if parts[-1].get("partial"):
            raise KeyboardInterrupt

    with compiling_ahead(play_address, not is_ready(play) and (workers or all_cores()) > 1):
        for _, model in DEMO:
            add(validate, model, trials=300_000, measures=measures, curves=True, seed=seed, workers=workers)
        compile_drivers()
    for scenario, _ in DEMO:
        add(run, scenario)
    parts[:] = [each for pair in zip(parts[len(DEMO) :], parts, strict=False) for each in pair]
    add(campaign, "dual_study", seed=seed, workers=workers)
    brief = {"trials": 1_500, "coverage_trials": 2_000, "chain_precision": 0.3, "workers": 1}
    add(mission, "dual_study", seed=seed, **brief)
    provenance = provenance_of("demo", "ftcsim demonstration", [], {"seed": seed})
    return Result({**provenance.heading, "seed": seed, "parts": parts})


def _model_or_scenario(source: Swept, overrides: Overrides, allow_code: bool) -> Model | Scenario:
    if isinstance(source, Model):
        return read_model(source, overrides)
    if isinstance(source, Scenario):
        return read_scenario(source, overrides)
    if is_tree(source) or Document.open(source, "model", "scenario").kind == "model":
        return read_model(source, overrides)
    return load_scenario(source, overrides=overrides, allow_code=allow_code)

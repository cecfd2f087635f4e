"""The functions for reliability models."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from ftcsim.api.execution import Overrides, execute, with_remarks
from ftcsim.api.models import any_model
from ftcsim.api.results import MeasuresResult, Result
from ftcsim.errors import InputError
from ftcsim.execution.runner import Runner, check_precision, check_trials
from ftcsim.lifetime.simulation import ENGINES, METHODS, Request
from ftcsim.markov import export as exporters
from ftcsim.results.explain import ExplainData
from ftcsim.results.figures import FiguresData, FiguresFindings
from ftcsim.spec.measures import COUNTED, PRECISE_BY_DEFAULT, chosen, measure_named
from ftcsim.spec.model.model import Model
from ftcsim.spec.model.model_file import ModelSource
from ftcsim.spec.reading.document import Source
from ftcsim.spec.reading.fields import pick
from ftcsim.stats.streams import check_seed
from ftcsim.studies.heartbeat import working_on
from ftcsim.studies.reliability import exact, figures, validation
from ftcsim.studies.reliability.measures import measures_for, mission_time, simulated_measures_for
from ftcsim.studies.reliability.shutdown import shutdown_notes
from ftcsim.studies.reliability.uncertainty import add_uncertainty, check_samples
from ftcsim.studies.result import provenance_of
from ftcsim.studies.verdict import named_figure

Measures = Iterable[str] | str | None

MOST_CUT_SETS = 100_000


@working_on("Reading the model")
def analyze(
    model: ModelSource,
    *,
    time: str | None = None,
    measures: Measures = None,
    overrides: Overrides = None,
    curves: bool = False,
    top: str | None = None,
    samples: int | None = None,
    seed: int | None = None,
    workers: int | None = None,
) -> MeasuresResult:
    """Solve a model exactly for its measures.

    model: a TOML file, an Open-PSA fault tree (.xml), or a bundled name (see `ftcsim list`).
        From Python also a dict with the file's keys, a loaded model, or a list of a fault tree's files.
    time: the time of the measures, such as "1 yr" (default: the model's mission).
    measures: only these measures (default: all).
    overrides: new values for parameters, or for keys by their dotted paths.
    curves: also give unreliability and unavailability over time.
    top: the top event of a fault tree that has several, or one of a scenario's trips.
    samples: how many times to draw the uncertain values, for each measure's spread. A power of 2 is best.
    seed: of those draws (default: 1).
    workers: how many cores to use for them (default: all).
    """
    loaded = any_model(model, overrides, top)
    asked = _asked(measures)
    wanted = measures_for(loaded, asked)
    checked_seed = check_seed(1 if seed is None else seed)
    hours = mission_time(loaded, time, wanted)
    check_samples(loaded, samples)
    options = {
        "time": time,
        "measure": asked,
        "top": _top(loaded),
        "samples": samples,
        "seed": checked_seed if samples else None,
    }
    provenance = provenance_of("analyze", loaded.title, [loaded.origin], options)
    with_frequencies = not asked or any(name in COUNTED for name in asked)
    solved = exact.analyze(loaded, hours, wanted, bool(asked), curves, with_frequencies)

    def study(runner: Runner) -> FiguresFindings:
        return add_uncertainty(solved, loaded, samples, checked_seed, {}, runner)

    # Without samples there is nothing for workers to do, and nothing that can be partial.
    findings = execute(study, provenance, workers) if samples else with_remarks(provenance, study(Runner()))
    data: FiguresData = {**provenance.heading, "kind": "analyze", **findings}
    return MeasuresResult(data, provenance.paths)


def estimate(
    model: ModelSource,
    *,
    trials: int | None = None,
    precision: float | None = None,
    time: str | None = None,
    measures: Measures = None,
    overrides: Overrides = None,
    curves: bool = False,
    engine: str = "compiled",
    method: str = "auto",
    seed: int = 1,
    workers: int | None = None,
    client: Any = None,
    checkpoints: str | Path | None = None,
    resume: bool = False,
    top: str | None = None,
) -> MeasuresResult:
    """Estimate the measures of a model by Monte Carlo, with 95% intervals.

    model, time, measures, overrides, curves, top: as for `analyze`.
    trials: how many, as in 50000 or 1e6 (default: a million, or 10,000 with SimPy). With a `precision`,
        the most.
    precision: run until the 95% half-width is this share of the estimate, for the measures asked for
        (default: unreliability and mean_unavailability).
    engine: "compiled", or "simpy": the readable reference.
    method: "plain", "splitting" for rare events, or "auto", which splits where a precision needs it.
    seed: of the random numbers. With the trial's number, it decides each trial.
    workers: how many cores to use (default: all). The result is the same for any number.
    client: the address of a Dask scheduler to run on. From Python also a Dask client.
    checkpoints: a folder in which to save progress.
    resume: continue from the checkpoint in the `checkpoints` folder.
    """
    loaded = any_model(model, overrides, top)
    asked = _asked(measures)
    wanted = simulated_measures_for(loaded, asked)
    hours = mission_time(loaded, time, wanted)
    request = make_request(
        hours,
        wanted,
        asked,
        trials=trials,
        precision=precision,
        engine=engine,
        method=method,
        seed=seed,
        curves=curves,
    )
    options = simulation_options(request, time, asked) | {"top": _top(loaded)}
    provenance = provenance_of("estimate", loaded.title, [loaded.origin], options)

    def study(runner: Runner) -> FiguresFindings:
        found = figures.estimate(loaded, request, runner, bool(asked)).findings
        if found["model"]["shows_sil"]:
            found["notes"] += shutdown_notes(loaded, found["measures"])
        return found

    findings = execute(study, provenance, workers, client, checkpoints, resume, curves)
    data: FiguresData = {**provenance.heading, "kind": "estimate", **findings}
    return MeasuresResult(data, provenance.paths)


def validate(
    model: ModelSource,
    *,
    claims: Mapping[str, str | float] | None = None,
    simulate: Source | Model | None = None,
    trials: int | None = None,
    precision: float | None = None,
    time: str | None = None,
    measures: Measures = None,
    overrides: Overrides = None,
    curves: bool = False,
    engine: str = "compiled",
    method: str = "auto",
    seed: int = 1,
    workers: int | None = None,
    client: Any = None,
    checkpoints: str | Path | None = None,
    resume: bool = False,
    top: str | None = None,
    samples: int | None = None,
) -> MeasuresResult:
    """Put a model's exact measures beside its simulated ones, each with a verdict.

    claims: your own figures, tested to their printed digits. From Python, {"unreliability": "0.030"}.
    simulate: another model to simulate, in place of the one that is analysed. It takes no `overrides`.
    model, trials, precision, time, measures, overrides, curves, engine, method, seed, workers, client,
    checkpoints, resume, top: as for `estimate`.
    samples: how many times to draw the uncertain values, for the chance that each claim holds.
    """
    loaded = any_model(model, overrides, top)
    asked = _asked(measures)
    simulated = loaded if simulate is None else any_model(simulate)
    claimed = dict(named_figure(name, text, f"--claim {name}") for name, text in (claims or {}).items())
    wanted = simulated_measures_for(loaded, asked, tuple(claimed))
    check_samples(loaded, samples)
    measures_for(simulated, wanted)  # refuses any that a fault tree lacks
    for name in claimed:
        mission_time(loaded, time, [name])  # refuses a claim that has no value at this time
    hours = mission_time(loaded, time, wanted)
    request = make_request(
        hours,
        wanted,
        (*asked, *claimed),
        trials=trials,
        precision=precision,
        engine=engine,
        method=method,
        seed=seed,
        curves=curves,
    )
    options = simulation_options(request, time, asked) | {
        "claim": [f"{name}={claim.text}" for name, claim in claimed.items()],
        "top": _top(loaded),
        "samples": samples,
        "simulate": None if simulate is None else simulated.origin,
    }
    provenance = provenance_of("validate", loaded.title, [loaded.origin], options)

    def study(runner: Runner) -> FiguresFindings:
        compared = validation.validate(loaded, simulated, request, claimed, runner, bool(asked))
        return add_uncertainty(compared, loaded, samples, seed, claimed, runner)

    findings = execute(study, provenance, workers, client, checkpoints, resume, curves)
    data: FiguresData = {**provenance.heading, "kind": "validate", **findings}
    return MeasuresResult(data, provenance.paths)


def explain(
    model: ModelSource,
    *,
    measure: str = "unavailability",
    time: str | None = None,
    overrides: Overrides = None,
    top: str | None = None,
    cut_sets: int = 20,
) -> Result[ExplainData]:
    """Find what drives a figure: its minimal cut sets, and the importance of each unit or event.

    measure: "unavailability" at the time, or "mean_unavailability" (PFDavg) up to it.
    cut_sets: how many of the likeliest to list. All are counted.
    model, time, overrides, top: as for `analyze`.
    """
    from ftcsim.studies.reliability.explain import explain as find_drivers  # it brings numba

    if type(cut_sets) is not int or not 1 <= cut_sets <= MOST_CUT_SETS:
        raise InputError(f"--cut-sets: is {cut_sets}; give a whole number from 1 to {MOST_CUT_SETS:,}")
    loaded = any_model(model, overrides, top)
    name = measure_named(measure)
    hours = mission_time(loaded, time, measures_for(loaded, [name]))
    options = {"measure": name, "time": time, "top": _top(loaded), "cut-sets": cut_sets}
    provenance = provenance_of("explain", loaded.title, [loaded.origin], options)
    findings = with_remarks(provenance, find_drivers(loaded, hours, name, cut_sets))
    return Result({**provenance.heading, "kind": "explain", **findings}, provenance.paths)


def export(model: Source | Model, *, format: str = "prism", overrides: Overrides = None) -> str:
    """Return a model's Markov chain, as text for another tool.

    model, overrides: as for `analyze`.
    format: "prism", which Storm reads too, or "dot" for Graphviz.
    """
    writers = {"prism": exporters.prism, "dot": exporters.graphviz, "graphviz": exporters.graphviz}
    return writers[pick(format, writers, "a format")](any_model(model, overrides))


def make_request(
    hours: float,
    measures: tuple[str, ...],
    named: tuple[str, ...],
    *,
    trials: int | None,
    precision: float | None,
    seed: int,
    engine: str = "compiled",
    method: str = "auto",
    curves: bool = False,
) -> Request:
    """Check the options of a simulation. `named` are those of the measures that the user asked for."""
    essential = named
    if precision and not named:
        essential = tuple(name for name in PRECISE_BY_DEFAULT if name in measures) or measures[:1]
    return Request(
        hours=hours,
        measures=measures,
        essential=chosen(essential) if essential else (),
        trials=None if trials is None else check_trials(trials),
        precision=None if precision is None else check_precision(precision),
        engine=pick(engine, ENGINES, "an engine"),
        method=pick(method, METHODS, "a method"),
        seed=check_seed(seed),
        with_curves=curves,
    )


def simulation_options(request: Request, time: str | None, asked: tuple[str, ...]) -> dict[str, object]:
    """Return the flags that repeat a simulation. None stands for a flag that is left at its default."""
    return {
        "time": time,
        "measure": asked,
        "trials": request.trials,
        "precision": request.precision,
        "engine": None if request.engine == Request.engine else request.engine,
        "method": None if request.method == Request.method else request.method,
        "seed": request.seed,
    }


def _top(model: Model) -> str | None:
    return model.tree.top if model.tree else model.trip


def _asked(measures: Measures) -> tuple[str, ...]:
    """Return the measures that the user named, in the standard order."""
    listed = [measures] if isinstance(measures, str) else list(measures or ())
    return chosen(listed) if listed else ()

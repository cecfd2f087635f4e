"""A model's figures by Monte Carlo simulation."""

from dataclasses import replace
from typing import NamedTuple

from ftcsim.execution.runner import Runner
from ftcsim.lifetime.simulation import Request, simulate
from ftcsim.lifetime.statistics import Sample
from ftcsim.results.common import MeasureFigure, Precision, finite
from ftcsim.results.figures import Curve, Curves, FiguresFindings
from ftcsim.spec.model.model import Model
from ftcsim.studies.reliability.bands import band
from ftcsim.studies.reliability.curves import curve_times, curves_for
from ftcsim.studies.reliability.measures import defined_at
from ftcsim.studies.reliability.outline import outline


class Estimation(NamedTuple):
    """What a simulation of a model gave."""

    findings: FiguresFindings
    samples: dict[str, Sample]
    """The trials behind each measure, from which an interval can be had at any level."""


def estimate(model: Model, request: Request, runner: Runner, are_asked_for: bool) -> Estimation:
    """Simulate a model, and give each measure its 95% interval."""
    hours = request.hours
    findings = outline(model, hours, request.measures, are_asked_for)
    request = replace(
        request, measures=defined_at(request.measures, hours), essential=defined_at(request.essential, hours)
    )
    simulation = simulate(model, request, runner)
    samples = {name: simulation.samples[name] for name in request.measures if name in simulation.samples}
    findings["seed"] = request.seed
    findings["engine"] = request.engine
    findings["trials"] = next((sample.trials for sample in samples.values()), 0)
    findings["notes"] += [*simulation.notes, *_notes_on_chains(model)]
    for name in request.measures:
        if name in samples:
            sample = samples[name]
            findings["measures"][name] = estimated(sample, name) | _band(model, name, hours, sample)
        elif name in request.essential:  # it was asked for, so it is listed even with no trials
            findings["measures"][name] = MeasureFigure(estimate=None, low=None, high=None)
    if request.precision:
        findings["precision"] = Precision(
            asked=request.precision, measures=list(request.essential), reached=simulation.reached_precision
        )
    if request.with_curves and hours != 0 and not model.tree and (curves := _curves(request, samples)):
        findings["curves"] = curves
    return Estimation(findings, samples)


def estimated(sample: Sample, measure: str) -> MeasureFigure:
    """Return a measure's estimate and its 95% interval, with the counts that they rest on."""
    interval = sample.interval(measure)
    return MeasureFigure(
        estimate=finite(interval.estimate),
        low=finite(interval.low),
        high=finite(interval.high),
        trials=sample.trials,
        hits=sample.hits(measure),
        method="splitting" if sample.is_weighted else "plain",
    )


def _notes_on_chains(model: Model) -> list[str]:
    notes = []
    if any(chain.in_doubt for chain in model.chains):
        notes.append("States in doubt count as failures. `analyze` warns where they decide a figure.")
    if model.counting_chains:
        notes.append("Hazards, outages and demands are not simulated. `analyze` gives their figures.")
    return notes


def _band(model: Model, measure: str, hours: float, sample: Sample) -> MeasureFigure:
    """Return the SIL band of the worse end of a measure's interval."""

    def worse_end(basis: str, time: float) -> float | None:
        if time != hours:
            return None  # the trials say nothing of another time
        return sample.interval(basis).high

    return band(model, measure, hours, worse_end)


def _curves(request: Request, samples: dict[str, Sample]) -> Curves | None:
    """Return the simulated curves, or None if only long-run measures were simulated."""
    missions = next((sample for sample in samples.values() if sample.horizon.name == "mission"), None)
    wanted = curves_for(request.measures)
    if missions is None or not wanted:
        return None
    curves = Curves(time_h=curve_times(request.hours))
    for name in wanted:
        points = missions.curve(name)
        curves[name] = Curve(
            estimate=[point.estimate for point in points],
            low=[point.low for point in points],
            high=[point.high for point in points],
        )
    return curves

"""A model's simulated figures, and those checked against the exact ones."""

from collections.abc import Mapping
from dataclasses import replace

from ftcsim.errors import TooBigError
from ftcsim.execution.runner import Runner
from ftcsim.lifetime.simulation import Request, simulate
from ftcsim.lifetime.statistics import Sample
from ftcsim.spec.measures import COMPLEMENTS
from ftcsim.spec.model.model import Model
from ftcsim.studies.reliability.bands import band
from ftcsim.studies.reliability.exact import analyze
from ftcsim.studies.reliability.outline import curve_times, curves_for, outline, timed
from ftcsim.studies.result import Data, finite
from ftcsim.studies.verdict import PrintedFigure, alpha_for, overall, verdict


def estimate(
    model: Model, request: Request, runner: Runner, are_all_needed: bool
) -> tuple[Data, dict[str, Sample]]:
    hours = request.hours
    data = outline(model, hours, request.measures, are_all_needed)
    request = replace(
        request, measures=timed(request.measures, hours), essential=timed(request.essential, hours)
    )
    simulation = simulate(model, request, runner)
    samples = {name: simulation.samples[name] for name in request.measures if name in simulation.samples}
    data |= {
        "seed": request.seed,
        "engine": request.engine,
        "trials": next((each.trials for each in samples.values()), 0),
    }
    data["notes"] += simulation.notes
    if any(chain.in_doubt for chain in model.chains):
        data["notes"].append("States in doubt count as failures. `analyze` warns where they decide a figure.")
    if model.counting_chains:
        data["notes"].append("Hazards, outages and demands are not simulated. `analyze` gives their figures.")
    for name in request.measures:
        if name in samples:
            data["measures"][name] = estimated(samples[name], name) | _band(model, name, hours, samples[name])
        elif name in request.essential:
            data["measures"][name] = dict.fromkeys(("estimate", "low", "high"))
    if request.precision:
        data["precision"] = {
            "asked": request.precision,
            "measures": list(request.essential),
            "reached": simulation.reached_precision,
        }
    mission = next((sample for sample in samples.values() if sample.horizon.name == "mission"), None)
    if (
        request.with_curves
        and hours
        and mission
        and not model.tree
        and (names := curves_for(request.measures))
    ):
        data["curves"] = {"time_h": curve_times(request.hours)}
        for name in names:
            data["curves"][name] = dict(
                zip(
                    ("estimate", "low", "high"),
                    map(list, zip(*mission.curve(name), strict=True)),
                    strict=True,
                )
            )
    return data, samples


def _band(model: Model, name: str, hours: float, sample: Sample) -> Data:
    """That of the interval's worse end. The trials say nothing of another time."""
    return band(
        model, name, hours, lambda basis, time: sample.interval(basis).high if time == hours else None
    )


def estimated(sample: Sample, measure: str) -> Data:
    return {
        **{key: finite(value) for key, value in sample.interval(measure)._asdict().items()},
        "trials": sample.trials,
        "hits": sample.hits(measure),
        "method": "splitting" if sample.is_weighted else "plain",
    }


def validate(
    model: Model,
    simulated: Model,
    request: Request,
    claims: Mapping[str, PrintedFigure],
    runner: Runner,
    are_all_needed: bool,
) -> Data:
    try:
        exact = analyze(
            model.with_exponential_times(),
            request.hours,
            request.measures,
            are_all_needed,
            request.with_curves,
        )
    except TooBigError as error:
        if not claims:
            raise
        exact = {
            "measures": {},
            "notes": [
                f"The claims are tested by simulation alone: the model is {error.problems[0].message}."
            ],
        }
    data, samples = estimate(simulated, request, runner, are_all_needed)
    data["notes"] = list(dict.fromkeys(exact["notes"] + data["notes"]))
    data["warnings"] = list(dict.fromkeys([*model.warnings, *exact.get("warnings", ()), *data["warnings"]]))
    data["exact_model"] = "the same model" if model.is_markov else "the same-mean exponential model"
    if not model.is_markov:
        data["notes"].append(
            "The exact figures are those of the same-mean exponential model. A disagreement shows "
            "that the distributions matter."
        )
    if simulated is not model:
        data["notes"].append(
            f"The simulated model is {simulated.origin.document.name}, not the analysed one."
        )
    for name, curve in exact.get("curves", {}).items():
        if name != "time_h" and name in data.get("curves", ()):
            data["curves"][name] |= curve
    if model.tree and "curves" in exact:
        data["curves"] = exact["curves"]

    data |= {key: exact[key] for key in ("sawtooth", "shares", "model") if key in exact}

    alpha, figures = alpha_for(samples), {}
    for name in request.measures:
        solved, sampled = exact["measures"].get(name, {}), data["measures"].get(name, {})
        figure = (
            solved | sampled | (solved if model.is_markov else {})
        )  # and so the exact band, if it is the model's
        if "exact" in figure and name in data["measures"]:
            base = COMPLEMENTS.get(name, name)  # a small probability is compared as itself, not as 1 minus it
            small = exact["measures"][base]["exact"] if base in exact["measures"] else 1 - figure["exact"]
            figure |= _compare(samples.get(name), base, small, figure["exact"], alpha)
        if name in claims:
            figure["claim"] = _test_claim(
                claims[name], name, figure if model.is_markov else {}, samples.get(name), alpha
            )
            figure["verdict"] = (
                "disagrees"
                if figure["claim"]["verdict"] == "disagrees"
                else figure.get("verdict", figure["claim"]["verdict"])
            )
        if figure:
            figures[name] = figure
    return data | {"measures": figures, "verdict": overall(each.get("verdict") for each in figures.values())}


def _compare(
    sample: Sample | None, measure: str, exact: float | None, shown: float | None, alpha: float
) -> Data:
    """`detectable` is the relative discrepancy past which the verdict would have been `disagrees`."""
    if sample is None or exact is None:
        return {"verdict": "inconclusive", "detectable": None}
    _, low, high = wide = sample.interval(measure, alpha)
    slack = 0.0 if shown == exact else 1e-15  # of the subtraction from 1
    return {
        "verdict": verdict(exact, (exact - slack, exact + slack), wide, sample.hits(measure)),
        "detectable": finite((high - low) / 2 / shown) if shown else None,
    }


def _test_claim(claim: PrintedFigure, measure: str, figure: Data, sample: Sample | None, alpha: float) -> Data:
    """The exact value decides where there is one, and the simulation where there is not."""
    if "exact" in figure:
        found = "agrees" if figure["exact"] is not None and claim.fits(figure["exact"]) else "disagrees"
    else:
        found = (
            verdict(claim.value, claim.range, sample.interval(measure, alpha), sample.hits(measure))
            if sample
            else "inconclusive"
        )
    return {
        "text": claim.text,
        "value": claim.value,
        "low": claim.range[0],
        "high": claim.range[1],
        "verdict": found,
    }

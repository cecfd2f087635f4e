"""A model's reliability figures: exact, simulated, and the one checked against the other."""

import math
from collections.abc import Mapping, Sequence
from itertools import pairwise

import numpy as np

from ftcsim.compute.runner import Runner
from ftcsim.errors import InputError, Problem, TooBigError
from ftcsim.lifetime.simulation import Request, simulate
from ftcsim.lifetime.statistics import Sample
from ftcsim.markov.solve import Solver
from ftcsim.spec.measures import COMPLEMENTS, CURVE_POINTS, CURVES, LONG_RUN, MEANINGS
from ftcsim.spec.model import Model
from ftcsim.spec.quantity import duration
from ftcsim.studies.result import Data, finite, line
from ftcsim.studies.verdict import Figure, alpha_for, overall, sil_band, verdict

MOST_TEETH = 300


def mission_time(model: Model, time: str | None, measures: Sequence[str]) -> float:
    """In hours; NaN where no measure depends on it."""
    if time is not None:
        return duration(time, "--time")
    if model.mission is None and not set(measures) <= set(LONG_RUN):
        message = 'is missing; add it, as in mission = "1 yr", or give --time'
        raise InputError(Problem(message, model.origin.document.name, key="mission"))
    return model.mission or math.nan


def analyze(
    model: Model, hours: float, measures: Sequence[str], are_all_needed: bool, with_curves: bool
) -> Data:
    solver, data = Solver(model), _outline(model, hours, are_all_needed)
    for name in measures:
        try:
            exact = solver.measure(name, hours)
        except TooBigError as error:
            if are_all_needed or name not in LONG_RUN:
                raise
            data["notes"].append(f"{name} is left out: it is {error.problems[0].message}.")
        else:
            data["measures"][name] = {"exact": finite(exact)}
    if with_curves and (names := _curves_for(measures)):
        times = _curve_times(hours)
        data["curves"] = {"time_h": times} | {
            name: {"exact": solver.curve(name, times).tolist()} for name in names
        }
        if "unavailability" in names and (teeth := _sawtooth_times(model, hours)):
            data["sawtooth"] = line("exact", teeth, solver.curve("unavailability", teeth))
    return _with_bands(data)


def estimate(
    model: Model, request: Request, runner: Runner, are_all_needed: bool
) -> tuple[Data, dict[str, Sample]]:
    simulation, data = simulate(model, request, runner), _outline(model, request.hours, are_all_needed)
    samples = {name: simulation.samples[name] for name in request.measures if name in simulation.samples}
    data |= {
        "seed": request.seed,
        "engine": request.engine,
        "trials": next((each.trials for each in samples.values()), 0),
    }
    data["notes"] += simulation.notes
    for name in request.measures:
        if name in samples:
            data["measures"][name] = estimated(samples[name], name)
        elif name in request.essential:
            data["measures"][name] = dict.fromkeys(("estimate", "low", "high"))
    if request.precision:
        data["precision"] = {
            "asked": request.precision,
            "measures": list(request.essential),
            "reached": simulation.reached_precision,
        }
    mission = next((sample for sample in samples.values() if sample.horizon.name == "mission"), None)
    if request.with_curves and mission and (names := _curves_for(request.measures)):
        data["curves"] = {"time_h": _curve_times(request.hours)}
        for name in names:
            data["curves"][name] = dict(
                zip(
                    ("estimate", "low", "high"),
                    map(list, zip(*mission.curve(name), strict=True)),
                    strict=True,
                )
            )
    return _with_bands(data), samples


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
    claims: Mapping[str, Figure],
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
        if name != "time_h" and "curves" in data:
            data["curves"][name] |= curve

    data |= {"sawtooth": exact["sawtooth"]} if "sawtooth" in exact else {}

    alpha, figures = alpha_for(samples), {}
    for name in request.measures:
        figure = exact["measures"].get(name, {}) | data["measures"].get(name, {})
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
    return _with_bands(
        data | {"measures": figures, "verdict": overall(each.get("verdict") for each in figures.values())}
    )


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


def _test_claim(claim: Figure, measure: str, figure: Data, sample: Sample | None, alpha: float) -> Data:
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


def _outline(model: Model, hours: float, are_all_needed: bool) -> Data:
    has_safety = any(0 < block.fail_safe < 1 for block in model.blocks)
    return {
        "time_h": finite(hours),
        "measures": {},
        "notes": [],
        "model": {
            "blocks": [_describe(model, block.name) for block in model.blocks],
            "shows_safety": are_all_needed or has_safety,
            "shows_sil": are_all_needed or any(group.proof_test for group in model.groups),
        },
    }


def _describe(model: Model, name: str) -> Data:
    for group in model.groups:
        if group.name == name:
            columns = {
                key: [getattr(unit, key) for unit in group.units]
                for key in ("failure_rate", "coverage", "repair_time")
            }
            shared = {key: list(dict.fromkeys(values)) for key, values in columns.items()}
            return {
                "name": name,
                "units": len(group.units),
                "need": group.need,
                "proof_test": group.proof_test,
                **shared,
            }
    return next({"name": name, "states": len(chain.states)} for chain in model.chains if chain.name == name)


def _with_bands(data: Data) -> Data:
    """A simulated band is that of the interval's worse end."""
    for name, figure in data["measures"].items():
        band = sil_band(name, figure.get("exact", figure.get("high")))
        if band is not None and data["model"]["shows_sil"]:
            figure["sil"] = band
    data["measures"] = {name: data["measures"][name] for name in MEANINGS if name in data["measures"]}
    return data


def _curve_times(hours: float) -> list[float]:
    return [hours * (point + 1) / CURVE_POINTS for point in range(CURVE_POINTS)]


def _sawtooth_times(model: Model, hours: float) -> list[float]:
    """Enough times to draw the fall after each proof test, where there are few enough tests to see."""
    schedules = {(unit.first_test, group.proof_test) for group in model.groups for unit in group.units}
    tests = [
        time
        for first, interval in schedules
        if interval
        for time in np.arange(first or interval, hours, interval)
    ]
    if not 0 < len(tests) <= MOST_TEETH:
        return []
    teeth = pairwise(
        sorted({0.0, hours, *(float(f"{time:.9g}") for time in tests if time < hours * (1 - 1e-8))})
    )
    return [
        begin + (end - begin) * share
        for begin, end in teeth
        for share in (1e-4, 0.003, 0.02, 0.25, 0.5, 0.75, 1 - 1e-4)
    ]


def _curves_for(measures: Sequence[str]) -> list[str]:
    wanted = {COMPLEMENTS.get(name, name.removeprefix("mean_")) for name in measures}
    return [name for name in CURVES if name in wanted]

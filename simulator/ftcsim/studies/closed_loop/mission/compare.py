"""The missions' figures beside those of a model or of the measured chain."""

import math
from collections.abc import Callable
from typing import NamedTuple

from ftcsim.lifetime.statistics import Interval
from ftcsim.loop.scenario.scenario import Scenario
from ftcsim.markov.solve import Solver
from ftcsim.results.common import Verdict
from ftcsim.spec.measures import COMPLEMENTS
from ftcsim.spec.model.model import Model
from ftcsim.spec.model.model_file import read_model
from ftcsim.stats import intervals
from ftcsim.studies.closed_loop.chain.solution import Solution
from ftcsim.studies.closed_loop.mission.estimates import Estimates
from ftcsim.studies.closed_loop.service_figures import (
    FAILURE_ON_DEMAND,
    TIME_DOWN,
    chain_counts_demands,
    counted_measures,
)
from ftcsim.studies.verdict import alpha_for, verdict

Figures = Callable[[str, float], Interval]  # for a measure, at a level


class Comparison(NamedTuple):
    """A model's figure for one measure, and whether the missions agree with it."""

    figure: Interval
    verdict: Verdict


def beside_chain(estimates: Estimates, solution: Solution) -> dict[str, Comparison]:
    """Compare the missions with the measured chain, on every measure that it can give."""
    scenario = solution.counts.scenario
    counted = [
        name
        for name in counted_measures(scenario)
        if name != FAILURE_ON_DEMAND or chain_counts_demands(scenario)
    ]
    names = ["unreliability", "unsafety", *(name for name in counted if not math.isnan(solution.value(name)))]
    # A chain has an outage's length only roughly, which matters where that is a good part of a mission.
    if solution.counts.plan.restart_hours <= solution.hours / 10:
        names += TIME_DOWN
    return _compared(estimates, solution.interval, names)


def beside_model(estimates: Estimates, model: Model) -> dict[str, Comparison]:
    """Compare the missions with a model of their hardware, which may rest on measured coverages."""
    scenario, hours = estimates.job.mix.scenario, estimates.job.hours
    solvers: dict[float, list[Solver]] = {}

    def figures(name: str, alpha: float) -> Interval:
        if alpha not in solvers:
            solvers[alpha] = [Solver(model), *_corners(model, alpha)]
        values = [solver.measure(name, hours) for solver in solvers[alpha]]
        return Interval(values[0], min(values), max(values))

    names = ["unreliability"]
    if any(block.fail_safe for block in model.blocks):
        names.append("unsafety")
    spec = scenario.mission
    knows_restarts = any(chain.unsafe for chain in model.chains)  # as a measured chain does
    if knows_restarts or not spec.repair_time or not (spec.restart_time or spec.overspeed_rate):
        names += TIME_DOWN
    return _compared(estimates, figures, names)


def why_time_down_differs(scenario: Scenario, textbook: Model) -> str | None:
    """Return why the textbook model cannot be expected to give the missions' time down, if it cannot."""
    spec = scenario.mission
    if not spec.repair_time:
        return "it never restarts a plant after a trip" if spec.overspeed_rate else None
    coverages = [counts for name, counts in textbook.measured.items() if name.startswith("coverage")]
    if any(covered < trials for covered, trials in coverages):
        return "it leaves an uncovered fault to a proof test, even one that has brought the plant down"
    return None


def without_time_down_verdicts(compared: dict[str, Comparison]) -> dict[str, Comparison]:
    """Return the same figures, with no verdict on time down."""
    return {
        name: each._replace(verdict="inconclusive") if COMPLEMENTS.get(name, name) in TIME_DOWN else each
        for name, each in compared.items()
    }


def _compared(estimates: Estimates, figures: Figures, names: list[str]) -> dict[str, Comparison]:
    """The false alarms are shared equally between the missions and the model's own measurements."""
    alpha = alpha_for(names) / 2
    compared = {}
    for name in names:
        shown, wide = figures(name, intervals.ALPHA), figures(name, alpha)
        found = verdict(
            shown.estimate, (wide.low, wide.high), estimates.interval(name, alpha), estimates.hits(name)
        )
        compared[name] = Comparison(shown, found)
    for good, bad in COMPLEMENTS.items():
        if bad in compared:
            compared[good] = Comparison(compared[bad].figure.complement(), compared[bad].verdict)
    return compared


def _corners(model: Model, alpha: float) -> list[Solver]:
    """Return the model with every measured coverage at the low end of its interval, and at the high end."""
    alpha /= len(model.measured) or 1
    bounds = [intervals.binomial(*counts, alpha) for counts in model.measured.values()]
    corners = (dict(zip(model.measured, ends, strict=True)) for ends in zip(*bounds, strict=True))
    return [Solver(read_model(model, corner)) for corner in corners]

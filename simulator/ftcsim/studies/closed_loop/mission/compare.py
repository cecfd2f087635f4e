"""The missions' figures beside those of a model or of the measured chain."""

from collections.abc import Callable, Iterator

from ftcsim.lifetime.statistics import Interval, Sample
from ftcsim.loop.scenario.scenario import Scenario
from ftcsim.markov.solve import Solver
from ftcsim.spec.measures import COMPLEMENTS
from ftcsim.spec.model.model import Model
from ftcsim.spec.model.model_file import read_model
from ftcsim.stats import intervals
from ftcsim.studies.closed_loop.chain.solution import Solution
from ftcsim.studies.result import Data
from ftcsim.studies.verdict import alpha_for, verdict

TIME_DOWN = ("unavailability", "mean_unavailability")
Figures = Callable[[str, float], Interval]  # for a measure, at a level


def beside_chain(sample: Sample, solution: Solution) -> dict[str, Data]:
    """A chain has an outage's length only roughly, which matters where that is a good part of a mission."""
    is_timed = solution.counts.plan.restart_hours <= solution.hours / 10
    return dict(_compared(sample, solution.interval, ["unreliability", "unsafety", *TIME_DOWN * is_timed]))


def beside_model(sample: Sample, model: Model, scenario: Scenario, hours: float) -> dict[str, Data]:
    spec, solvers = scenario.mission, dict[float, list[Solver]]()
    has_restarts = any(chain.unsafe for chain in model.chains)  # as a measured chain has
    # The usual model knows no restart, so it speaks for time down only where there is none to wait for.
    is_timed = has_restarts or not spec.repair_time or not (spec.restart_time or spec.overspeed_rate)
    has_safety = any(block.fail_safe for block in model.blocks)

    def figures(name: str, alpha: float) -> Interval:
        if alpha not in solvers:
            solvers[alpha] = [Solver(model), *_corners(model, alpha)]
        values = [solver.measure(name, hours) for solver in solvers[alpha]]
        return Interval(values[0], min(values), max(values))

    names = ["unreliability", *["unsafety"] * has_safety, *TIME_DOWN * is_timed]
    return dict(_compared(sample, figures, names))


def _compared(sample: Sample, figures: Figures, names: list[str]) -> Iterator[tuple[str, Data]]:
    """The false alarms are shared equally between the missions and the model's own measurements."""
    alpha = alpha_for(names) / 2
    for name in names:
        shown, wide = figures(name, intervals.ALPHA), figures(name, alpha)
        found = verdict(shown.estimate, wide[1:], sample.interval(name, alpha), sample.hits(name))
        for each in (name, *(good for good, bad in COMPLEMENTS.items() if bad == name)):
            ends = shown if each == name else shown.complement()
            exact = {"exact": ends.estimate, "exact_low": ends.low, "exact_high": ends.high}
            yield each, exact | {"verdict": found}


def _corners(model: Model, alpha: float) -> list[Solver]:
    """The model with every measured coverage at the low end of its interval, and at the high end."""
    alpha /= len(model.measured) or 1
    bounds = [intervals.binomial(*counts, alpha) for counts in model.measured.values()]
    corners = (dict(zip(model.measured, ends, strict=True)) for ends in zip(*bounds, strict=True))
    return [Solver(read_model(model, corner)) for corner in corners]

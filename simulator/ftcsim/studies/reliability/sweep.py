"""One measure over a grid of one or two parameters, for one or more models or campaigns.

Markov models are solved exactly, unless trials or a precision are asked for. Where the points are simulated,
they all use the same seed, so that the differences between them are not mere noise.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import NamedTuple, Self

from ftcsim.errors import InputError, TooBigError
from ftcsim.execution.runner import Runner
from ftcsim.lifetime.simulation import Request
from ftcsim.loop.scenario.scenario import Scenario, read_scenario
from ftcsim.results.common import MeasureFigure, Remarks
from ftcsim.results.figures import HazardsAndOutages
from ftcsim.results.sweep import RUN_MEASURE, Grid, PointFigure, Recoveries, Seeding, SweepPoint
from ftcsim.spec import limits
from ftcsim.spec.measures import COUNTED
from ftcsim.spec.model.model import Model
from ftcsim.studies.heartbeat import working_on
from ftcsim.studies.reliability.axes import Axis, Point, at_point, axis_values, source_labels
from ftcsim.studies.reliability.bands import common_cause_warnings
from ftcsim.studies.reliability.doubts import doubts
from ftcsim.studies.reliability.exact import exact_figure, hazards_and_outages, solver_for
from ftcsim.studies.reliability.figures import estimate
from ftcsim.studies.reliability.measures import simulated_measures_for
from ftcsim.studies.reliability.outline import notes_on_measurement
from ftcsim.studies.reliability.shutdown import shutdown_notes
from ftcsim.studies.reliability.sweep_charts import sweep_charts
from ftcsim.studies.result import distinct

MOST_CHUNKS = 500


class Case(NamedTuple):
    """One model or scenario at one point of the grid."""

    label: str
    source: Model | Scenario
    point: Point


@dataclass(frozen=True)
class PointsTally:
    """The exact figures at some points of a sweep."""

    figures: list[PointFigure]
    """One for each point, in order, as the result stores it."""

    @property
    def trials(self) -> int:
        """How many points it covers."""
        return len(self.figures)

    def merge(self, other: Self) -> "PointsTally":
        """Return the tally of these points followed by the `other` ones."""
        return PointsTally(self.figures + other.figures)


@dataclass(frozen=True)
class ExactJob:
    """Solving the points of a sweep, as a job that workers can share. A trial is one point."""

    cases: tuple[tuple[Model, Point], ...]
    time: str | None
    measure: str
    needs_gil: bool = True

    @property
    def chunk_size(self) -> int:
        """How many points a worker takes at once."""
        return len(self.cases) // MOST_CHUNKS + 1

    def empty(self) -> PointsTally:
        """Return the tally of no points."""
        return PointsTally([])

    def __call__(self, first: int, count: int) -> PointsTally:
        return PointsTally([self._solve(model, point) for model, point in self.cases[first : first + count]])

    def _solve(self, model: Model, point: Point) -> PointFigure:
        changed, hours = at_point(model, point, self.time, self.measure)
        solver = solver_for(changed)
        figure = exact_figure(solver, self.measure, hours)
        counted = hazards_and_outages(solver, hours) if self.measure in COUNTED else HazardsAndOutages()
        return _figure_of_model(figure, counted)


def sweep(
    sources: Sequence[Model | Scenario],
    axes: Mapping[str, Axis],
    measure: str,
    time: str | None,
    request: Request,
    runner: Runner,
) -> Grid:
    """Compute `measure` for each source at every point of the axes. `request` says how to simulate one."""
    are_scenarios = isinstance(sources[0], Scenario)
    values = {name: axis_values(name, axis, are_scenarios) for name, axis in axes.items()}
    cases = _cases(sources, values)
    remarks = Remarks(notes=[], warnings=_check_cases(cases, measure, time))
    figures = _figures(cases, measure, time, request, runner, remarks)
    points: list[SweepPoint] = [
        {"source": case.label, "at": dict(case.point), **figure}
        for case, figure in zip(cases, figures, strict=False)  # an interrupted sweep has fewer figures
    ]
    for source in sources:
        if isinstance(source, Model):
            remarks["warnings"] += source.warnings
            remarks["notes"] += [*notes_on_measurement(source), *shutdown_notes(source, [measure])]
    remarks["warnings"] += doubts((measure, point) for point in points)
    is_complete = len(points) == len(cases)
    is_simulated = any("estimate" in point for point in points)
    seeding = Seeding(seed=request.seed) if is_simulated else Seeding()
    return {
        "measure": measure,
        "axes": values,
        "points": points,
        **remarks,
        **seeding,
        "charts": sweep_charts(points, values, measure) if is_complete and len(points) > 1 else [],
    }


def _cases(sources: Sequence[Model | Scenario], axes: Mapping[str, list[object]]) -> list[Case]:
    if len(axes) > 2 or not all(axes.values()):
        raise InputError("--vary: give one or two parameters, each with at least one value")
    if math.prod(len(values) for values in axes.values()) * len(sources) > limits.SWEEP_POINTS:
        raise TooBigError(f"--vary: the sweep is past the limit of {limits.SWEEP_POINTS:,} points; use fewer")
    return [
        Case(label, source, dict(zip(axes, values, strict=True)))
        for label, source in zip(source_labels(sources), sources, strict=True)
        for values in product(*axes.values())
    ]


@working_on("Reading the points")
def _check_cases(cases: Sequence[Case], measure: str, time: str | None) -> list[str]:
    """Read every case once, so that a bad value is refused before the long part. Return warnings on bands."""
    warnings = []
    for case in cases:
        if isinstance(case.source, Model):
            model, _ = at_point(case.source, case.point, time, measure)
            warnings += common_cause_warnings(model, [measure])
        else:
            read_scenario(case.source, case.point)
    return distinct(warnings)


def _figures(
    cases: Sequence[Case], measure: str, time: str | None, request: Request, runner: Runner, remarks: Remarks
) -> list[PointFigure]:
    """Return the figure of each case that is finished, and add what the simulations say to `remarks`."""
    models = tuple((case.source, case.point) for case in cases if isinstance(case.source, Model))
    wants_simulation = bool(request.trials or request.precision)
    if models and not wants_simulation and all(model.is_markov for model, _ in models):
        with working_on("Solving the points"):
            return runner.run("points", ExactJob(models, time, measure), len(models)).figures
    figures = []
    for case in cases:
        if isinstance(case.source, Model):
            model, hours = at_point(case.source, case.point, time, measure)
            figure = _simulated_figure(model, measure, replace(request, hours=hours), runner, remarks)
        else:
            scenario = read_scenario(case.source, case.point)
            if measure == RUN_MEASURE:
                figure = _run_figure(scenario)
            else:
                figure = _campaign_figure(scenario, measure, request, runner, remarks)
        if runner.was_interrupted:
            break
        figures.append(figure)
    return figures


def _simulated_figure(
    model: Model, measure: str, request: Request, runner: Runner, remarks: Remarks
) -> PointFigure:
    simulated_measures_for(model, [measure])  # refuses a measure that cannot be simulated
    findings = estimate(model, replace(request, essential=(measure,)), runner, are_asked_for=True).findings
    remarks["notes"] += findings["notes"]
    return _figure_of_model(findings["measures"][measure], HazardsAndOutages())


def _figure_of_model(figure: MeasureFigure, counted: HazardsAndOutages) -> PointFigure:
    return {**figure, **counted, **Recoveries()}  # only a campaign has recoveries


def _run_figure(scenario: Scenario) -> PointFigure:
    from ftcsim.loop.drivers.run import run_scenario  # which a sweep of models does without

    return PointFigure(exact=run_scenario(scenario, scenario.seed).peak_deviation)


def _campaign_figure(
    scenario: Scenario, measure: str, request: Request, runner: Runner, remarks: Remarks
) -> PointFigure:
    # These bring the compiled loop, which a sweep of models does without.
    from ftcsim.loop.drivers.campaign.plan import Plan
    from ftcsim.loop.fault_mix import fault_mix
    from ftcsim.studies.closed_loop.campaign import DEFAULT_TRIALS, campaign

    plan = Plan(fault_mix(scenario, needs_rates=False), request.seed)
    findings = campaign(plan, request.trials or DEFAULT_TRIALS, runner)
    remarks["notes"] += findings["notes"]
    remarks["warnings"] += findings["warnings"]
    if runner.was_interrupted:
        return PointFigure()
    shares = {
        **findings["outcome_shares"],
        "coverage": findings["coverage"],
        "wrong_blame": findings["wrong_blame"],
        "false_alarm": findings["false_alarm"],
    }
    share = shares[measure]
    figure = PointFigure(
        estimate=share["estimate"],
        low=share["low"],
        high=share["high"],
        count=share["count"],
        trials=share["trials"],
    )
    if measure == "coverage":
        figure["detected"] = findings["coverage"]["detected"]
        figure["masked"] = findings["coverage"]["masked"]
    return figure

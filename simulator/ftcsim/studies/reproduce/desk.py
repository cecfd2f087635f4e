"""Getting a paper's figures both exactly and by simulation, and judging each against the print."""

import tomllib
from collections.abc import Iterable, Mapping
from importlib import resources
from typing import Any, NamedTuple

import numpy as np

from ftcsim.execution.runner import Runner
from ftcsim.lifetime.simulation import Request, simulate
from ftcsim.lifetime.statistics import Interval, Sample
from ftcsim.markov.solve import Solver
from ftcsim.results.charts import Chart, Line, line
from ftcsim.results.reproduce import OtherReadings, ReproducedFigure, ReproducedStudy, Status
from ftcsim.spec.measures import COUNTED, CURVE_POINTS, LONG_RUN, MEANINGS
from ftcsim.spec.model.model import Model
from ftcsim.spec.model.model_file import read_model
from ftcsim.spec.reading.document import Source
from ftcsim.stats.intervals import ALPHA
from ftcsim.studies.reliability import design
from ftcsim.studies.reproduce.value import WIDE, Value

MEASURES_OF_A_MISSION = tuple(name for name in MEANINGS if name not in (*LONG_RUN, *COUNTED))
CHART_POINTS = 60

Changes = Mapping[str, object] | None
"""New values for a bundled model, as --set gives them."""


class Explanation(NamedTuple):
    """A possible reason why the print differs."""

    status: Status
    reason: str
    holds: bool
    """Whether it does account for the printed value. This is computed, and never assumed."""


class Desk:
    """Where one paper is recomputed. It computes figures on request, and collects the rows and the charts."""

    def __init__(self, study: str, trials: int, seed: int, runner: Runner) -> None:
        self.trials = trials
        self.seed = seed
        self.runner = runner
        self.rows: list[ReproducedFigure] = []
        self.charts: list[Chart] = []
        text = resources.files(__package__).joinpath("printed.toml").read_text("utf-8")
        self.printed: Mapping[str, Any] = tomllib.loads(text)[study]
        """The paper's table in printed.toml, whose shape is its own."""
        self._samples: dict[str, dict[str, Sample]] = {}

    def findings(self) -> ReproducedStudy:
        """Return all that has been collected."""
        return ReproducedStudy(
            title=self.printed["title"], citation=self.printed["citation"], rows=self.rows, charts=self.charts
        )

    def measure(
        self,
        source: Source,
        measure: str,
        hours: float | None = None,
        changes: Changes = None,
        precision: float | None = None,
    ) -> Value:
        """Return a model's measure, solved and simulated. Without `hours` it is at the model's mission."""
        model = read_model(source, changes)
        hours = hours or model.mission or 1.0
        sample = self._sample(model, measure, hours, precision)
        exact = Solver(model).measure(measure, hours)
        return Value(exact, sample.interval(measure), sample.interval(measure, WIDE), sample.trials)

    def time_at(self, source: Source, reliability: float, changes: Changes = None) -> Value:
        """Return for how long a model's reliability stays above a level.

        The simulated interval lies between the times at which the two edges of the curve's band cross it.
        """
        model = read_model(source, changes)
        exact = design.solve(model, "time", "reliability", reliability, None)["value"]
        assert exact is not None  # the reliability of a bundled model falls to 0
        sample = self._sample(model, "unreliability", 2 * exact, None)
        times = np.linspace(0, 2 * exact, CURVE_POINTS + 1)

        def crossing(unreliabilities: list[float]) -> float:
            return float(np.interp(1 - reliability, [0.0, *unreliabilities], times))

        def interval(alpha: float) -> Interval:
            curve = sample.curve("unreliability", alpha)
            return Interval(
                estimate=crossing([point.estimate for point in curve]),
                low=crossing([point.high for point in curve]),
                high=crossing([point.low for point in curve]),
            )

        return Value(exact, interval(ALPHA), interval(WIDE), sample.trials)

    def add(
        self,
        figure: str,
        value: Value,
        printed: str | None = None,
        explanations: Iterable[Explanation] = (),
        note: str = "",
        slack: float | None = None,
        swapped: Value | None = None,
    ) -> ReproducedFigure:
        """Add a figure's row with its status, and return the row.

        Where the print differs, the first of the `explanations` that holds gives the status and the reason.
        """
        status: Status
        if not value.is_confirmed:
            status, note = "unexplained", "the simulation disagrees with the exact value"
        elif printed is None:
            status = "not in print"
        elif value.fits(printed, slack):
            status = "reproduced"
        elif explanation := next((each for each in explanations if each.holds), None):
            status, note = explanation.status, explanation.reason
        else:
            status, note = "unexplained", "the print differs"
        readings = OtherReadings() if swapped is None else OtherReadings(swapped=swapped.fields())
        row: ReproducedFigure = {
            "figure": figure,
            "printed": printed,
            **value.fields(),
            "status": status,
            "reason": note,
            **readings,
        }
        self.rows.append(row)
        return row

    def stop_if_interrupted(self) -> None:
        """Pass on a Ctrl-C that the runner caught, as half a reproduction is of no use."""
        if self.runner.was_interrupted:
            raise KeyboardInterrupt

    def _sample(self, model: Model, measure: str, hours: float, precision: float | None) -> Sample:
        """Return the trials for a measure. The measures of one mission share theirs."""
        needs_own_trials = precision is not None or measure in LONG_RUN
        measures = (measure,) if needs_own_trials else MEASURES_OF_A_MISSION
        key = repr((model, hours, measures))
        if key not in self._samples:
            request = Request(
                hours=hours,
                measures=measures,
                essential=measures,
                trials=None if precision else self.trials,
                precision=precision,
                seed=self.seed,
                with_curves=True,
            )
            self._samples[key] = simulate(model, request, self.runner).samples
        self.stop_if_interrupted()
        return self._samples[key][measure]


def exact_curve(
    label: str, source: Source, measure: str, end: float, changes: Changes = None, time_unit: float = 1.0
) -> Line:
    """Return a measure that starts at 1, up to `end` hours. The x axis counts in `time_unit` hours."""
    times = np.linspace(0, end, CHART_POINTS + 1)[1:]
    values = Solver(read_model(source, changes)).curve(measure, times.tolist())
    return line(label, [0, *times / time_unit], [1.0, *values])

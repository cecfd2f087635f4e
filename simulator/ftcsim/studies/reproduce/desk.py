"""Getting one figure both exactly and by simulation, and judging it against the print."""

import tomllib
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from importlib import resources
from typing import Any, NamedTuple

import numpy as np

from ftcsim.execution.runner import Runner
from ftcsim.lifetime.simulation import Request, simulate
from ftcsim.lifetime.statistics import Interval, Sample
from ftcsim.markov.solve import Solver
from ftcsim.spec.measures import COUNTED, CURVE_POINTS, LONG_RUN, MEANINGS
from ftcsim.spec.model.model import Model
from ftcsim.spec.model.model_file import read_model
from ftcsim.spec.reading.document import Source
from ftcsim.stats.intervals import ALPHA
from ftcsim.studies.reliability import design
from ftcsim.studies.result import Data, line
from ftcsim.studies.verdict import FALSE_ALARMS, overlap, printed_figure

MOST_CHECKS = 500
WIDE = FALSE_ALARMS / MOST_CHECKS  # so that all the rows together raise a false alarm once in 1,000 runs


@dataclass(frozen=True)
class Value:
    exact: float | None
    shown: Interval | None = None  # at 95%
    wide: Interval | None = None  # for the check
    trials: int | None = None

    def map(self, function: Callable[[float], float]) -> "Value":
        """Through a monotone function."""
        shown, wide = (
            each and Interval(function(each.estimate), *sorted(map(function, each[1:])))
            for each in (self.shown, self.wide)
        )
        return Value(None if self.exact is None else function(self.exact), shown, wide, self.trials)

    def over(self, other: "Value") -> "Value":
        """The ends are divided crosswise, which errs on the wide side."""
        assert self.exact and other.exact
        pairs = ((self.shown, other.shown), (self.wide, other.wide))
        shown, wide = (
            top
            and bottom
            and Interval(top.estimate / bottom.estimate, top.low / bottom.high, top.high / bottom.low)
            for top, bottom in pairs
        )
        return Value(self.exact / other.exact, shown, wide, self.trials)

    @property
    def is_confirmed(self) -> bool:
        return self.wide is None or self.exact is None or overlap((self.exact, self.exact), self.wide[1:])

    def only_simulation_holds(self, printed: str) -> bool:
        """Where there is no exact value to judge the print by."""
        return (
            self.exact is None
            and self.wide is not None
            and overlap(printed_figure(printed).range, self.wide[1:])
        )

    def fields(self) -> Data:
        simulated = self.shown._asdict() | {"trials": self.trials} if self.shown else {}
        return {"exact": self.exact, **simulated}


class Explanation(NamedTuple):
    """Why the print differs. It counts only where it holds: `holds` is computed, never assumed."""

    status: str
    reason: str
    holds: bool


@dataclass
class Desk:
    study: str
    trials: int
    seed: int
    runner: Runner
    rows: list[Data] = field(default_factory=list)
    charts: list[Data] = field(default_factory=list)
    _samples: dict[str, dict[str, Sample]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.printed: dict[str, Any] = tomllib.loads(
            resources.files(__package__).joinpath("printed.toml").read_text("utf-8")
        )[self.study]

    def measure(
        self,
        source: Source,
        measure: str,
        hours: float | None = None,
        precision: float | None = None,
        **changes: object,
    ) -> Value:
        model = read_model(source, changes)
        hours = hours or model.mission or 1.0
        sample = self._sample(model, measure, hours, precision)
        exact = Solver(model).measure(measure, hours)
        return Value(exact, sample.interval(measure), sample.interval(measure, WIDE), sample.trials)

    def time_at(self, source: Source, reliability: float, **changes: object) -> Value:
        """How long the reliability stays above a level. The simulated band crosses the level twice."""
        model = read_model(source, changes)
        exact = design.solve(model, "time", "reliability", reliability, None)["value"]
        sample = self._sample(model, "unreliability", 2 * exact, None)
        times = np.linspace(0, 2 * exact, CURVE_POINTS + 1)

        def crossings(alpha: float) -> Interval:
            middle, low, high = (
                np.append(0, curve) for curve in np.transpose(sample.curve("unreliability", alpha))
            )
            return Interval(
                *(float(np.interp(1 - reliability, curve, times)) for curve in (middle, high, low))
            )

        return Value(exact, crossings(ALPHA), crossings(WIDE), sample.trials)

    def curve(
        self, label: str, source: Source, measure: str, end: float, per: float = 1.0, **changes: object
    ) -> Data:
        times = np.linspace(0, end, 61)[1:]
        return line(
            label,
            [0, *times / per],
            [1.0, *Solver(read_model(source, changes)).curve(measure, times.tolist())],
        )

    def add(
        self,
        figure: str,
        value: Value,
        printed: str | None = None,
        why: Iterable[Explanation] = (),
        note: str = "",
        slack: float | None = None,
        **more: Any,
    ) -> None:
        if not value.is_confirmed:
            status, note = "unexplained", "the simulation disagrees with the exact value"
        elif printed is None:
            status = "not in print"
        elif matches(printed, value.exact, slack) or value.only_simulation_holds(printed):
            status = "reproduced"
        else:
            status, note = next(
                ((each.status, each.reason) for each in why if each.holds),
                ("unexplained", "the print differs"),
            )
        self.rows.append(
            {"figure": figure, "printed": printed, **value.fields(), "status": status, "reason": note, **more}
        )

    def _sample(self, model: Model, measure: str, hours: float, precision: float | None) -> Sample:
        """The measures of one mission share their trials."""
        measures = (
            (measure,)
            if precision or measure in LONG_RUN
            else tuple(name for name in MEANINGS if name not in (*LONG_RUN, *COUNTED))
        )
        key = repr((model, hours, measures))
        if key not in self._samples:
            request = Request(
                hours,
                measures,
                measures,
                None if precision else self.trials,
                precision,
                seed=self.seed,
                with_curves=True,
            )
            self._samples[key] = simulate(model, request, self.runner).samples
        if self.runner.was_interrupted:
            raise KeyboardInterrupt
        return self._samples[key][measure]


def matches(printed: str, value: float | None, slack: float | None = None) -> bool:
    """To the printed digits, unless another `slack` is given."""
    figure = printed_figure(printed)
    return value is not None and (figure.fits(value) if slack is None else abs(value - figure.value) <= slack)

"""What some simulated lifetimes scored, as totals whose size does not grow with the trials."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Self

import numpy as np

from ftcsim.execution.merging import add_each, larger_of_each
from ftcsim.lifetime.horizon import IDLE_OF, Score
from ftcsim.spec.measures import CURVE_POINTS, CURVES


def _zero_for_each_point() -> list[float]:
    return [0.0] * CURVE_POINTS


def _zero_for_each_score() -> list[float]:
    return [0.0] * len(Score)


@dataclass(frozen=True)
class CurveTally:
    """The trials' scores along one curve. Each list has an entry for each of the curve's times."""

    sums: list[float] = field(default_factory=_zero_for_each_point)
    squares: list[float] = field(default_factory=_zero_for_each_point)
    """The sum of the squared scores."""
    largest: list[float] = field(default_factory=_zero_for_each_point)
    """The largest score of any one trial."""

    def merge(self, other: Self) -> "CurveTally":
        """Return the tally of these trials and the `other` ones."""
        return CurveTally(
            sums=add_each(self.sums, other.sums),
            squares=add_each(self.squares, other.squares),
            largest=larger_of_each(self.largest, other.largest),
        )


@dataclass(frozen=True)
class LifetimeTally:
    """The totals of some trials. The lists of numbers are indexed by `Score`. The default has no trials."""

    trials: int = 0
    events: int = 0
    """How many events were simulated, which is the measure of work."""
    endless: int = 0
    """The trials that reached a state in which nothing more can happen, and so would never end."""
    capped: int = 0
    """The trials that were stopped at the limit of events."""
    hits: list[int] = field(default_factory=lambda: [0] * len(Score))
    """The trials whose score was above zero."""
    sums: list[float] = field(default_factory=_zero_for_each_score)
    squares: list[float] = field(default_factory=_zero_for_each_score)
    """The sum of the squared scores."""
    with_hours: list[float] = field(default_factory=_zero_for_each_score)
    """The sum of each score times its trial's hours, for the variance of their ratio."""
    with_idle: list[float] = field(default_factory=_zero_for_each_score)
    """For the scores in `IDLE_OF`, the sum of each score times its trial's hours out of operation."""
    largest: list[float] = field(default_factory=_zero_for_each_score)
    """The largest score of any one trial."""
    curves: list[CurveTally] = field(default_factory=lambda: [CurveTally() for _ in CURVES])
    """One for each of `CURVES`. They are zero where no curves were asked for."""

    @classmethod
    def of_scores(cls, rows: Sequence[Sequence[float]]) -> Self:
        """Return the tally of trials with these scores, which have a row for each trial."""
        scores = np.array(rows, float)
        with_idle = _zero_for_each_score()
        for score, idle in IDLE_OF.items():
            with_idle[score] = float(scores[:, score] @ scores[:, idle])
        return cls(
            trials=len(rows),
            hits=(scores > 0).sum(axis=0).tolist(),
            sums=scores.sum(axis=0).tolist(),
            squares=(scores**2).sum(axis=0).tolist(),
            with_hours=(scores * scores[:, [Score.HOURS]]).sum(axis=0).tolist(),
            with_idle=with_idle,
            largest=scores.max(axis=0).tolist(),
        )

    def merge(self, other: Self) -> "LifetimeTally":
        """Return the tally of these trials and the `other` ones."""
        return LifetimeTally(
            trials=self.trials + other.trials,
            events=self.events + other.events,
            endless=self.endless + other.endless,
            capped=self.capped + other.capped,
            hits=add_each(self.hits, other.hits),
            sums=add_each(self.sums, other.sums),
            squares=add_each(self.squares, other.squares),
            with_hours=add_each(self.with_hours, other.with_hours),
            with_idle=add_each(self.with_idle, other.with_idle),
            largest=larger_of_each(self.largest, other.largest),
            curves=[own.merge(theirs) for own, theirs in zip(self.curves, other.curves, strict=True)],
        )

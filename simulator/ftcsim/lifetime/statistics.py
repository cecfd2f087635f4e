"""From the tally of many trials to estimates with intervals."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from ftcsim.lifetime.horizon import IDLE_OF, Horizon, Score
from ftcsim.lifetime.tally import LifetimeTally
from ftcsim.spec.measures import COMPLEMENTS, CURVES, RECIPROCALS
from ftcsim.stats import intervals
from ftcsim.stats.intervals import ALPHA

SCORE_OF = {
    "unreliability": Score.FAILED,
    "unavailability": Score.DOWN_AT_END,
    "unsafety": Score.UNSAFE,
    "mean_unavailability": Score.HOURS_DOWN,
    "failure_frequency_per_h": Score.FAILURES,
    "pfh_per_h": Score.DANGEROUS,
    "spurious_trip_rate_per_h": Score.TRIPS,
    "mttf_h": Score.FAILED,
    "steady_unavailability": Score.HOURS_DOWN,
}


class Interval(NamedTuple):
    estimate: float
    low: float
    high: float

    def complement(self) -> "Interval":
        return Interval(1 - self.estimate, 1 - self.high, 1 - self.low)

    def reciprocal(self) -> "Interval":
        return Interval(*(1 / each if each else math.inf for each in (self.estimate, self.high, self.low)))

    @property
    def precision(self) -> float:
        """The half-width over the estimate."""
        return (self.high - self.low) / 2 / self.estimate if 0 < self.estimate < math.inf else math.inf


@dataclass(frozen=True)
class Sample:
    """The trials of one horizon."""

    tally: LifetimeTally
    horizon: Horizon
    is_weighted: bool
    longest_outage: float
    down_is_trip: bool = False
    has_unsplit_draws: bool = False  # a rare start or move at a test, which splitting makes no likelier

    @property
    def trials(self) -> int:
        return self.tally.trials

    @property
    def is_usable(self) -> bool:
        return self.trials > 0 and not self.tally.endless and not self.tally.capped

    def score(self, measure: str) -> Score:
        score = SCORE_OF[(COMPLEMENTS | RECIPROCALS).get(measure, measure)]
        return Score.DANGEROUS if score == Score.TRIPS and self.down_is_trip else score

    def hits(self, measure: str) -> int:
        """The trials in which the event was seen."""
        return self.tally.hits[self.score(measure)]

    def interval(self, measure: str, alpha: float = ALPHA) -> Interval:
        if measure in COMPLEMENTS:
            return self.interval(COMPLEMENTS[measure], alpha).complement()
        if measure in RECIPROCALS:
            return self.interval(RECIPROCALS[measure], alpha).reciprocal()
        score = self.score(measure)
        if score in (Score.FAILED, Score.DOWN_AT_END, Score.UNSAFE) and measure != "mttf_h":
            tally = self.tally
            return self._chance(tally.sums[score], tally.squares[score], tally.largest[score], alpha)
        per_hour = self._per_hour(score, alpha)
        return per_hour.reciprocal() if measure == "mttf_h" else per_hour

    def curve(self, measure: str, alpha: float = ALPHA) -> list[Interval]:
        curve = self.tally.curves[CURVES.index(measure)]
        return [
            self._chance(total, squares, largest, alpha)
            for total, squares, largest in zip(curve.sums, curve.squares, curve.largest, strict=True)
        ]

    def _chance(self, total: float, squares: float, largest: float, alpha: float) -> Interval:
        if not self.is_weighted or total == 0:
            return Interval(total / self.trials, *intervals.binomial(total, self.trials, alpha))
        largest = max(largest, self.has_unsplit_draws)
        bounds = intervals.weighted_sum(total, max(squares - total**2 / self.trials, 0.0), largest, alpha)
        return Interval(*(min(each / self.trials, 1.0) for each in (total, *bounds)))

    def _per_hour(self, score: Score, alpha: float) -> Interval:
        """A score over the hours simulated. Where the hours vary too, the residuals give the variance."""
        tally = self.tally
        total, hours = tally.sums[score], tally.sums[Score.HOURS]
        if score in IDLE_OF:
            idle, span = IDLE_OF[score], self.horizon.end
            hours = self.trials * span - tally.sums[idle]
            if hours <= 1e-12 * self.trials * span:
                return Interval(math.inf, 0.0, math.inf)  # never in operation
            ratio = total / hours
            variance = (
                tally.squares[score]
                - 2 * ratio * (span * total - tally.with_idle[score])
                + ratio**2 * (span * (hours - tally.sums[idle]) + tally.squares[idle])
            )
        elif self.horizon.end < math.inf:
            hours = self.trials * (self.horizon.end - self.horizon.begin)
            variance = tally.squares[score] - total**2 / self.trials
        elif hours == 0:
            return Interval(math.inf, math.inf, math.inf)  # down from the start
        else:
            ratio = total / hours
            variance = (
                tally.squares[score]
                - 2 * ratio * tally.with_hours[score]
                + ratio**2 * tally.squares[Score.HOURS]
            )

        # Plain trials may have missed a kind of outage that is rarer but longer than any they saw.
        longest = min(self.longest_outage, tally.largest[Score.HOURS])
        conceivable = (longest or tally.largest[Score.HOURS]) if score == Score.HOURS_DOWN else 1.0
        unseen = (
            tally.largest[score]
            if self.is_weighted and total and not self.has_unsplit_draws
            else max(tally.largest[score], conceivable)
        )
        if score != Score.HOURS_DOWN:
            return Interval(
                *(
                    each / hours
                    for each in (total, *intervals.weighted_sum(total, max(variance, 0.0), unseen, alpha))
                )
            )
        is_mostly_down = total > hours / 2
        rarer, unseen = (
            (max(hours - total, 0.0), tally.largest[Score.HOURS]) if is_mostly_down else (total, unseen)
        )
        bounds = intervals.weighted_sum(rarer, max(variance, 0.0), unseen, alpha)
        share = Interval(*(min(each / hours, 1.0) for each in (rarer, *bounds)))
        return share.complement() if is_mostly_down else share

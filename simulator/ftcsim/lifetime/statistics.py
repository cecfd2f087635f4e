"""From the tally of many trials to estimates with intervals.

A measure is either a chance, which is the mean of a score, or a rate, which is a score over some hours. A
chance from plain trials gets Clopper and Pearson's exact interval. Everything else gets Fay and Feuer's
interval for a sum of weighted events. Its upper end allows for one more event than was seen, so it needs the
size that such an *unseen* event could have.
"""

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
CHANCES = ("unreliability", "unavailability", "unsafety")


class Interval(NamedTuple):
    """An estimate, and the ends of its confidence interval."""

    estimate: float
    low: float
    high: float

    def complement(self) -> "Interval":
        """Return the interval of 1 minus the value."""
        return Interval(1 - self.estimate, low=1 - self.high, high=1 - self.low)

    def reciprocal(self) -> "Interval":
        """Return the interval of 1 over the value."""
        return Interval(_reciprocal(self.estimate), low=_reciprocal(self.high), high=_reciprocal(self.low))

    def at_most_one(self) -> "Interval":
        """Return the interval cut off at 1, as that of a chance or a share must be."""
        return Interval(min(self.estimate, 1.0), min(self.low, 1.0), min(self.high, 1.0))

    @property
    def precision(self) -> float:
        """The half-width over the estimate."""
        if not 0 < self.estimate < math.inf:
            return math.inf
        return (self.high - self.low) / 2 / self.estimate


@dataclass(frozen=True)
class Sample:
    """The trials of one horizon, from which measures are estimated."""

    tally: LifetimeTally
    horizon: Horizon
    is_weighted: bool
    """Whether the trials were split, so that their scores carry weights."""
    longest_outage: float
    """About the longest that one outage could last, in hours."""
    down_is_trip: bool = False
    """Whether the model's failures are themselves spurious trips."""
    has_unsplit_draws: bool = False
    """Whether a failed start, or a move at a test, comes by chance. Splitting makes neither any likelier."""

    @property
    def trials(self) -> int:
        return self.tally.trials

    @property
    def is_usable(self) -> bool:
        """Whether there are trials, and every one of them came to its end."""
        return self.trials > 0 and self.tally.endless == 0 and self.tally.capped == 0

    def score(self, measure: str) -> Score:
        """Return the score from which a measure is estimated."""
        score = SCORE_OF[(COMPLEMENTS | RECIPROCALS).get(measure, measure)]
        if score == Score.TRIPS and self.down_is_trip:
            return Score.DANGEROUS
        return score

    def hits(self, measure: str) -> int:
        """Return the number of trials in which the measure's event was seen."""
        return self.tally.hits[self.score(measure)]

    def interval(self, measure: str, alpha: float = ALPHA) -> Interval:
        """Return a measure's estimate, with an interval that misses the truth with the chance `alpha`."""
        if measure in COMPLEMENTS:
            return self.interval(COMPLEMENTS[measure], alpha).complement()
        if measure in RECIPROCALS:
            return self.interval(RECIPROCALS[measure], alpha).reciprocal()
        score = self.score(measure)
        if measure in CHANCES:
            tally = self.tally
            return self._chance(tally.sums[score], tally.squares[score], tally.largest[score], alpha)
        if measure == "mttf_h":
            return self._per_hour(score, alpha).reciprocal()
        return self._per_hour(score, alpha)

    def curve(self, measure: str, alpha: float = ALPHA) -> list[Interval]:
        """Return the unreliability or the unavailability at each of the curve's times."""
        curve = self.tally.curves[CURVES.index(measure)]
        return [
            self._chance(total, squares, largest, alpha)
            for total, squares, largest in zip(curve.sums, curve.squares, curve.largest, strict=True)
        ]

    def _chance(self, total: float, squares: float, largest: float, alpha: float) -> Interval:
        """Return the mean of a score, from its sum, the sum of its squares, and its largest value."""
        if not self.is_weighted or total == 0:
            return Interval(total / self.trials, *intervals.binomial(total, self.trials, alpha))
        unseen = max(largest, 1.0) if self.has_unsplit_draws else largest
        variance = squares - total**2 / self.trials
        return _ratio(total, self.trials, variance, unseen, alpha).at_most_one()

    def _per_hour(self, score: Score, alpha: float) -> Interval:
        """Return a score's sum over the hours in which it counts."""
        if score in IDLE_OF:
            return self._per_hour_of_operation(score, alpha)
        tally = self.tally
        total = tally.sums[score]
        if self.horizon.end < math.inf:  # every trial has the same hours
            hours = self.trials * (self.horizon.end - self.horizon.begin)
            variance = tally.squares[score] - total**2 / self.trials
        else:
            hours = tally.sums[Score.HOURS]
            if hours == 0:
                return Interval(math.inf, math.inf, math.inf)  # down from the start
            variance = self._residual_squares(
                score, hours, tally.with_hours[score], tally.squares[Score.HOURS]
            )
        if score == Score.HOURS_DOWN:
            return self._share_down(hours, variance, alpha)
        return _ratio(total, hours, variance, self._unseen(score, conceivable=1.0), alpha)

    def _per_hour_of_operation(self, score: Score, alpha: float) -> Interval:
        """Return a count over the hours of operation, which for a trial are the span less its idle hours."""
        tally = self.tally
        idle = IDLE_OF[score]
        span = self.horizon.end
        total = tally.sums[score]
        hours = self.trials * span - tally.sums[idle]
        if hours <= 1e-12 * self.trials * span:
            return Interval(math.inf, 0.0, math.inf)  # never in operation
        with_hours = span * total - tally.with_idle[score]
        squared_hours = span * (hours - tally.sums[idle]) + tally.squares[idle]
        variance = self._residual_squares(score, hours, with_hours, squared_hours)
        return _ratio(total, hours, variance, self._unseen(score, conceivable=1.0), alpha)

    def _residual_squares(self, score: Score, hours: float, with_hours: float, squared_hours: float) -> float:
        """Return the sum over the trials of (score - ratio * hours)^2, the variance where hours vary too.

        The arguments are the sums of each trial's hours, of its score times them, and of their square.
        """
        ratio = self.tally.sums[score] / hours
        return self.tally.squares[score] - 2 * ratio * with_hours + ratio**2 * squared_hours

    def _share_down(self, hours: float, variance: float, alpha: float) -> Interval:
        """Return the share of the hours spent down. The interval is made for the rarer of up and down."""
        down = self.tally.sums[Score.HOURS_DOWN]
        longest_trial = self.tally.largest[Score.HOURS]
        if down > hours / 2:
            up = max(hours - down, 0.0)
            return _ratio(up, hours, variance, longest_trial, alpha).at_most_one().complement()
        longest = min(self.longest_outage, longest_trial) or longest_trial
        unseen = self._unseen(Score.HOURS_DOWN, conceivable=longest)
        return _ratio(down, hours, variance, unseen, alpha).at_most_one()

    def _unseen(self, score: Score, conceivable: float) -> float:
        """Return how much one more event could have scored, if the model suggests as much as `conceivable`.

        Plain trials may have missed a kind of event that is rarer but larger than any they saw. Splitting
        looks ahead to every kind, and so the largest that it saw will do.
        """
        largest = self.tally.largest[score]
        if self.is_weighted and self.tally.sums[score] != 0 and not self.has_unsplit_draws:
            return largest
        return max(largest, conceivable)


def _ratio(total: float, divisor: float, variance: float, unseen: float, alpha: float) -> Interval:
    """Return a sum of weighted events over `divisor`. Round-off may have left the variance below 0."""
    low, high = intervals.weighted_sum(total, max(variance, 0.0), unseen, alpha)
    return Interval(total / divisor, low / divisor, high / divisor)


def _reciprocal(value: float) -> float:
    return 1 / value if value else math.inf

"""From the missions' tally to their figures."""

import math
from collections.abc import Sequence

from ftcsim.lifetime import horizon
from ftcsim.lifetime.horizon import Score
from ftcsim.lifetime.statistics import Interval, Sample
from ftcsim.lifetime.tally import LifetimeTally
from ftcsim.loop.service.plan import service_plan
from ftcsim.results.common import MeasureFigure, Share
from ftcsim.results.mission import Sequences, SequenceShare, SequenceTotals
from ftcsim.spec.measures import COMPLEMENTS
from ftcsim.spec.outcomes import OUTCOMES
from ftcsim.stats import intervals
from ftcsim.studies.closed_loop.mission import ratios
from ftcsim.studies.closed_loop.mission.job import MissionJob
from ftcsim.studies.closed_loop.mission.scores import (
    POINTS_IN_TIME,
    SURVIVED,
    FaultSequence,
    Scored,
    ScoreKey,
)
from ftcsim.studies.closed_loop.mission.tally import SHARES_OF_DEMANDS, MissionTally, ScoreTotals
from ftcsim.studies.closed_loop.service_figures import (
    FAILURE_ON_DEMAND,
    HAZARD_FREQUENCY,
    SPURIOUS_TRIP_RATE,
    Aspect,
    Breakdown,
    Doubt,
    Figure,
)

SEQUENCES_SHOWN = 15
AS_FOR_LIFETIMES = {
    Score.FAILED: Scored.FAILED,
    Score.HOURS_DOWN: Scored.HOURS_DOWN,
    Score.DOWN_AT_END: Scored.DOWN_AT_END,
    Score.UNSAFE: Scored.UNSAFE,
}


COUNTED = {
    SPURIOUS_TRIP_RATE: Scored.SPURIOUS_TRIPS,
    HAZARD_FREQUENCY: Scored.ANY_HAZARD,
    FAILURE_ON_DEMAND: Scored.FAILED_DEMANDS,
}
BY_ASPECT = {
    Aspect.FREQUENCY: Scored.HAZARD,
    Aspect.EVER: Scored.EVER,
    Aspect.OUTAGES: Scored.OUTAGES,
    Aspect.DEMANDS_ON_TRIP: Scored.DEMANDS_ON_TRIP,
    Aspect.FAILURE_OF_TRIP: Scored.FAILURES_OF_TRIP,
    Aspect.SPURIOUS_TRIPS: Scored.SPURIOUS_OF_TRIP,
    Aspect.HAZARDS_CAUSED: Scored.HAZARDS_CAUSED,
    Aspect.UPSETS_BY_FAULTS: Scored.UPSETS_BY_FAULTS,
}


class Estimates:
    """The figures of some missions. Each interval holds however the undecided outages would have ended."""

    def __init__(self, job: MissionJob, tally: MissionTally) -> None:
        self.job = job
        self.tally = tally
        self.trials = tally.trials
        self.is_weighted = bool(job.splitting)
        self._usual = self._sample(Doubt.USUAL)
        self._hopeful = self._sample(Doubt.HOPEFUL)

    def missions_with(self, what: Scored) -> int:
        """Return the number of missions that had a score."""
        return self.tally[ScoreKey(what)].hits

    def hits(self, figure: Figure) -> int:
        """Return how many events a figure rests on. With splitting, it is the missions that had any."""
        key = _key_of(figure)
        if key is None:
            return self._usual.hits(str(figure))
        return self.tally[key].hits if self.is_weighted else round(self.tally[key].total)

    def chance_behind(self, measure: str) -> float:
        """Return about the chance that a mission has the event that a measure counts."""
        if key := _key_of(measure):
            return min(self.tally[key].total / self.trials, 1.0)
        failure = COMPLEMENTS.get(measure, measure)
        return self.interval("unreliability" if failure == "mean_unavailability" else failure).estimate

    def interval(self, figure: Figure, alpha: float = intervals.ALPHA) -> Interval:
        """Return a figure with its interval. Failure on demand is NaN where no demand came."""
        key = _key_of(figure)
        if key is None:
            usual, other = (sample.interval(str(figure), alpha) for sample in (self._usual, self._hopeful))
        else:
            usual = self._counted(self.tally[key], alpha)
            feared = self.tally[key._replace(doubt=Doubt.FEARED)]
            other = self._counted(feared, alpha) if feared.hits else usual
        return Interval(usual.estimate, min(usual.low, other.low), max(usual.high, other.high))

    def figure(self, figure: Figure) -> MeasureFigure:
        """Return a figure as a result holds it."""
        found = self.interval(figure)
        return {
            "estimate": None if math.isnan(found.estimate) else found.estimate,
            "low": found.low,
            "high": found.high,
            "trials": self.trials,
            "hits": self.hits(figure),
            "method": "splitting" if self.is_weighted else "plain",
        }

    def over_time(self, what: Scored) -> list[Interval]:
        """Return the chance of an outage, or of an unsafe one, by each point in time."""
        found = []
        for point in range(POINTS_IN_TIME):
            usual = self._chance([self.tally[ScoreKey(what, point)]], intervals.ALPHA)
            hopeful = self._chance([self.tally[ScoreKey(what, point, Doubt.HOPEFUL)]], intervals.ALPHA)
            found.append(usual._replace(low=min(usual.low, hopeful.low)))
        return found

    def first_hazards(self) -> dict[str, Share]:
        """Return the chance of reaching each hazard before any other."""
        found = {}
        for number, name in enumerate(self.job.mix.scenario.hazards):
            found[name] = self._share([self.tally[ScoreKey(Scored.FIRST_HAZARD, number)]])
            feared = self._share([self.tally[ScoreKey(Scored.FIRST_HAZARD, number, Doubt.FEARED)]])
            found[name]["high"] = max(found[name]["high"], feared["high"])
        return found

    def endings(self) -> dict[str, int]:
        """Return how many missions had each outcome at their first outage."""
        return {OUTCOMES[totals.key.number]: totals.hits for totals in self.tally.of(Scored.FIRST_OUTCOME)}

    def sequences(self) -> Sequences:
        """Return the likeliest fault sequences, and those on which the textbook model is wrong."""
        found = {each.key.sequence: each for each in self.tally.of(Scored.SEQUENCE) if each.key.sequence}
        ranked = sorted(found, key=lambda sequence: (-found[sequence].total, sequence))
        ended = [each for each in ranked if each.ending != SURVIVED]
        missing = [each for each in ranked if not each.is_down_in_model]
        harmless = [each for each in ranked if each.ending == SURVIVED]

        def listed(sequences: list[FaultSequence]) -> list[SequenceShare]:
            return [
                {
                    "ending": each.ending,
                    "steps": list(each.steps),
                    "down_in_model": each.is_down_in_model,
                    **total([each]),
                }
                for each in sequences[:SEQUENCES_SHOWN]
            ]

        def total(sequences: list[FaultSequence]) -> Share:
            return self._share([found[each] for each in sequences])

        return Sequences(
            sequences=listed(ended),
            missing_from_model=listed(missing),
            harmless_in_fact=listed(harmless),
            sequence_totals=SequenceTotals(
                sequences=total(ended), missing_from_model=total(missing), harmless_in_fact=total(harmless)
            ),
        )

    def _share(self, scores: Sequence[ScoreTotals]) -> Share:
        estimate, low, high = self._chance(scores, intervals.ALPHA)
        count = sum(each.hits for each in scores)
        return Share(estimate=estimate, low=low, high=high, count=count, trials=self.trials)

    def _chance(self, scores: Sequence[ScoreTotals], alpha: float) -> Interval:
        """Return the share of the missions that had any of these scores, which exclude each other."""
        hits = sum(each.hits for each in scores)
        if not self.is_weighted or not hits:
            return Interval(hits / self.trials, *intervals.binomial(hits, self.trials, alpha))
        total = sum(each.total for each in scores)
        squares = sum(each.squares for each in scores)
        largest = max(each.largest for each in scores)
        ends = intervals.weighted_sum(total, squares, largest, alpha)
        return Interval(*(min(each / self.trials, 1.0) for each in (total, *ends)))

    def _sample(self, doubt: Doubt) -> Sample:
        """Return the missions as simulated lifetimes, whose intervals they share."""
        lifetimes = LifetimeTally(self.trials)
        for score, what in AS_FOR_LIFETIMES.items():
            totals = self.tally[ScoreKey(what, doubt=doubt)]
            lifetimes.hits[score] = totals.hits
            lifetimes.sums[score] = totals.total
            lifetimes.squares[score] = totals.squares
            lifetimes.largest[score] = totals.largest
        lifetimes.sums[Score.HOURS] = self.trials * self.job.hours
        lifetimes.largest[Score.HOURS] = self.job.hours
        longest_outage = service_plan(self.job.mix.scenario).long_outage_hours
        return Sample(lifetimes, horizon.mission(self.job.hours), self.is_weighted, longest_outage)

    def _counted(self, totals: ScoreTotals, alpha: float) -> Interval:
        if totals.key.what == Scored.EVER:
            return self._chance([totals], alpha)
        if totals.key.what in SHARES_OF_DEMANDS:
            return ratios.share_of_demands(self.tally, totals, self.is_weighted, alpha)
        return ratios.frequency(self.tally, totals, self.job.hours, self.is_weighted, alpha)


def _key_of(figure: Figure) -> ScoreKey | None:
    """Return the count behind a figure; or None for a figure that a model's lifetimes have too."""
    if isinstance(figure, Breakdown):
        return ScoreKey(BY_ASPECT[figure.aspect], int(figure.number))
    return ScoreKey(COUNTED[figure]) if figure in COUNTED else None

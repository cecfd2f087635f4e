"""From the missions' tally to their figures."""

import math
from collections.abc import Sequence

from ftcsim.lifetime import horizon
from ftcsim.lifetime.horizon import Score
from ftcsim.lifetime.statistics import Sample
from ftcsim.lifetime.tally import LifetimeTally
from ftcsim.loop.service.outage import UNKNOWN
from ftcsim.spec.outcomes import OUTCOMES
from ftcsim.stats import intervals
from ftcsim.studies.closed_loop.mission.job import MissionJob
from ftcsim.studies.closed_loop.mission.scores import SURVIVED, Scored, ScoreKey
from ftcsim.studies.closed_loop.mission.tally import MissionTally, ScoreTotals
from ftcsim.studies.reliability.figures import estimated
from ftcsim.studies.result import Data

TRIPS = "spurious_trip_rate_per_h"
SEQUENCES_SHOWN = 15
AS_FOR_LIFETIMES = {
    Score.FAILED: Scored.FAILED,
    Score.HOURS_DOWN: Scored.HOURS_DOWN,
    Score.DOWN_AT_END: Scored.DOWN_AT_END,
    Score.UNSAFE: Scored.UNSAFE,
}


class Estimates:
    """The figures of some missions, each with its interval."""

    def __init__(self, job: MissionJob, tally: MissionTally) -> None:
        self.job = job
        self.tally = tally
        self.trials = tally.trials
        self.sample = self._sample(is_hopeful=False)
        self.hopeful = self._sample(is_hopeful=True)

    def hits(self, what: Scored) -> int:
        """Return the number of missions that had a score."""
        return self.tally[ScoreKey(what)].hits

    def measure(self, name: str) -> Data:
        """Return a measure. Its interval holds whether undecided missions failed or not."""
        if name == TRIPS:
            return self._spurious_trips()
        cautious: Data = estimated(self.sample, name)
        hopeful: Data = estimated(self.hopeful, name)
        low, high = min(cautious["low"], hopeful["low"]), max(cautious["high"], hopeful["high"])
        return cautious | {"low": low, "high": high}

    def hazards(self) -> Data:
        """Return the chance of reaching each hazard first. An undecided one might have been any of them."""
        unknown = self.tally[ScoreKey(Scored.FIRST_HAZARD, UNKNOWN)]
        found = {}
        for number, name in enumerate(self.job.mix.scenario.hazards):
            first = self.tally[ScoreKey(Scored.FIRST_HAZARD, number)]
            found[name] = self._share([first]) | {"high": self._share([first, unknown])["high"]}
        return found

    def endings(self) -> dict[str, int]:
        """Return how many missions had each outcome at their first outage."""
        return {OUTCOMES[totals.key.number]: totals.hits for totals in self.tally.of(Scored.FIRST_OUTCOME)}

    def sequences(self) -> Data:
        """Return the likeliest fault sequences, and those on which the textbook model is wrong."""
        found = {each.key.sequence: each for each in self.tally.of(Scored.SEQUENCE) if each.key.sequence}
        ranked = sorted(found, key=lambda sequence: (-found[sequence].total, sequence))
        kinds = {
            "sequences": [each for each in ranked if each.ending != SURVIVED],
            "missing_from_model": [each for each in ranked if not each.is_down_in_model],
            "harmless_in_fact": [each for each in ranked if each.ending == SURVIVED],
        }
        data: Data = {}
        for kind, sequences in kinds.items():
            data[kind] = [
                {"ending": each.ending, "steps": list(each.steps), "down_in_model": each.is_down_in_model}
                | self._share([found[each]])
                for each in sequences[:SEQUENCES_SHOWN]
            ]
        data["sequence_totals"] = {
            kind: self._share([found[each] for each in sequences]) for kind, sequences in kinds.items()
        }
        return data

    def _share(self, scores: Sequence[ScoreTotals]) -> Data:
        """Return the share of the missions that had any of these scores, which exclude each other."""
        hits = sum(each.hits for each in scores)
        if not self.job.splitting or not hits:
            return dict(intervals.share(hits, self.trials))
        total = sum(each.total for each in scores)
        squares = sum(each.squares for each in scores)
        largest = max(each.largest for each in scores)
        ends = total, *intervals.weighted_sum(total, squares, largest)
        estimate, low, high = (min(each / self.trials, 1.0) for each in ends)
        return {"estimate": estimate, "low": low, "high": high, "count": hits, "trials": self.trials}

    def _sample(self, is_hopeful: bool) -> Sample:
        """Return the missions as simulated lifetimes, whose intervals they share."""
        lifetimes = LifetimeTally(self.trials)
        for score, what in AS_FOR_LIFETIMES.items():
            totals = self.tally[ScoreKey(what, is_hopeful=is_hopeful)]
            lifetimes.hits[score] = totals.hits
            lifetimes.sums[score] = totals.total
            lifetimes.squares[score] = totals.squares
            lifetimes.largest[score] = totals.largest
        lifetimes.sums[Score.HOURS] = self.trials * self.job.hours
        lifetimes.largest[Score.HOURS] = self.job.hours
        return Sample(lifetimes, horizon.mission(self.job.hours), bool(self.job.splitting), math.inf)

    def _spurious_trips(self) -> Data:
        """For each hour of operation."""
        hours = max(self.trials * self.job.hours - self.tally[ScoreKey(Scored.HOURS_DOWN)].total, 1e-300)
        trips = self.tally[ScoreKey(Scored.SPURIOUS_TRIPS)]
        unseen = trips.largest if self.job.splitting and trips.total else 1.0
        low, high = intervals.weighted_sum(trips.total, trips.squares, unseen)
        hits = trips.hits if self.job.splitting else int(trips.total)
        rates = {"estimate": trips.total / hours, "low": low / hours, "high": high / hours}
        return rates | {"trials": self.trials, "hits": hits}

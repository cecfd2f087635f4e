"""From the missions' tally to their figures."""

import json
import math
from collections.abc import Iterable

from ftcsim.compute import intervals
from ftcsim.compute.runner import Tally
from ftcsim.lifetime import horizon
from ftcsim.lifetime.horizon import Score
from ftcsim.lifetime.statistics import Sample
from ftcsim.lifetime.tally import LifetimeTally
from ftcsim.loop.service.condition import UNKNOWN
from ftcsim.studies.figures import estimated
from ftcsim.studies.mission.job import HOPEFUL, MissionJob
from ftcsim.studies.result import Data

TRIPS = "spurious_trip_rate_per_h"
SEQUENCES_SHOWN = 15


class Estimates:
    def __init__(self, job: MissionJob, tally: Tally) -> None:
        self.job, self.tally, self.trials = job, tally, tally["trials"]
        self.sample, self.hopeful = self._sample(""), self._sample(HOPEFUL)

    def hits(self, score: str) -> int:
        return int(self.tally["hits"].get(score, 0))

    def measure(self, name: str) -> Data:
        if name == TRIPS:
            return self._spurious_trips()
        cautious, hopeful = estimated(self.sample, name), estimated(self.hopeful, name)
        low, high = min(cautious["low"], hopeful["low"]), max(cautious["high"], hopeful["high"])
        return cautious | {"low": low, "high": high}

    def hazards(self) -> Data:
        """One that could not be decided might have been any of them."""
        found = {}
        for number, name in enumerate(self.job.mix.scenario.hazards):
            doubtful = self._share([f"hazard {number}", f"hazard {UNKNOWN}"])
            found[name] = self._share([f"hazard {number}"]) | {"high": doubtful["high"]}
        return found

    def endings(self) -> dict[str, int]:
        return {name.removeprefix("ending "): self.hits(name) for name in self._named("ending ")}

    def sequences(self) -> Data:
        rows = {}
        for name in sorted(self._named("sequence "), key=lambda name: (-self.tally["sums"][name], name)):
            ending, steps, is_down = json.loads(name.removeprefix("sequence "))
            rows[name] = {"ending": ending, "steps": steps, "down_in_model": is_down}
        kinds = {
            "sequences": [name for name, row in rows.items() if row["ending"] != "survived"],
            "missing_from_model": [name for name, row in rows.items() if not row["down_in_model"]],
            "harmless_in_fact": [name for name, row in rows.items() if row["ending"] == "survived"],
        }
        listed = {
            kind: [rows[name] | self._share([name]) for name in names[:SEQUENCES_SHOWN]]
            for kind, names in kinds.items()
        }
        return listed | {"sequence_totals": {kind: self._share(names) for kind, names in kinds.items()}}

    def _named(self, prefix: str) -> list[str]:
        return [name for name in self.tally["hits"] if name.startswith(prefix)]

    def _total(self, key: str, names: Iterable[str]) -> float:
        return float(sum(self.tally[key].get(name, 0) for name in names))

    def _share(self, names: list[str]) -> Data:
        """Of the missions that had any of these scores, which exclude each other."""
        hits = int(self._total("hits", names))
        if not self.job.splitting or not hits:
            return dict(intervals.share(hits, self.trials))
        total = self._total("sums", names)
        largest = max(self.tally["largest"].get(name, 0.0) for name in names)
        ends = total, *intervals.weighted_sum(total, self._total("squares", names), largest)
        estimate, low, high = (min(each / self.trials, 1.0) for each in ends)
        return {"estimate": estimate, "low": low, "high": high, "count": hits, "trials": self.trials}

    def _sample(self, prefix: str) -> Sample:
        tally: Tally = {
            key: [self.tally[key].get(prefix + score.name, 0) for score in Score]
            for key in ("hits", "sums", "squares", "largest")
        }
        tally["sums"][Score.HOURS] = self.trials * self.job.hours
        tally["largest"][Score.HOURS] = self.job.hours
        is_weighted = bool(self.job.splitting)
        return Sample(
            LifetimeTally(self.trials, **tally), horizon.mission(self.job.hours), is_weighted, math.inf
        )

    def _spurious_trips(self) -> Data:
        """For each hour of operation."""
        hours = max(self.trials * self.job.hours - self._total("sums", [Score.HOURS_DOWN.name]), 1e-300)
        trips, squares, largest = (
            self._total(key, ["spurious trips"]) for key in ("sums", "squares", "largest")
        )
        low, high = intervals.weighted_sum(trips, squares, largest if self.job.splitting and trips else 1.0)
        hits = self.hits("spurious trips") if self.job.splitting else int(trips)
        rates = {"estimate": trips / hours, "low": low / hours, "high": high / hours}
        return rates | {"trials": self.trials, "hits": hits}

"""What many missions scored, as totals whose size does not grow with the missions."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

from ftcsim.loop.fmu.messages import once_each
from ftcsim.studies.closed_loop.mission.scores import Scored, ScoreKey

HOURS_DOWN = ScoreKey(Scored.HOURS_DOWN)
SHARES_OF_DEMANDS = {Scored.FAILED_DEMANDS: Scored.DEMANDS, Scored.FAILURES_OF_TRIP: Scored.DEMANDS_ON_TRIP}


def demands_behind(failures: ScoreKey) -> ScoreKey:
    """Return the count of the demands among which these failures are."""
    return ScoreKey(SHARES_OF_DEMANDS[failures.what], failures.number)


@dataclass
class ScoreTotals:
    """One score, over many missions."""

    key: ScoreKey
    hits: int = 0
    """The missions in which it was above zero."""
    total: float = 0.0
    squares: float = 0.0
    largest: float = 0.0
    with_hours_down: float = 0.0
    """The sum of the score times its mission's hours down, for the variance of a frequency."""
    with_demands: float = 0.0
    """The same with its mission's demands, for the variance of a share of them."""

    def merge(self, other: "ScoreTotals") -> "ScoreTotals":
        """Return the totals of these missions and the `other` ones."""
        return ScoreTotals(
            key=self.key,
            hits=self.hits + other.hits,
            total=self.total + other.total,
            squares=self.squares + other.squares,
            largest=max(self.largest, other.largest),
            with_hours_down=self.with_hours_down + other.with_hours_down,
            with_demands=self.with_demands + other.with_demands,
        )


class ScoreCollector:
    """Adds up the scores of a chunk's missions, one mission at a time."""

    def __init__(self) -> None:
        self.totals: dict[ScoreKey, ScoreTotals] = {}

    def add(self, scores: Mapping[ScoreKey, float]) -> None:
        """Add the scores of one mission."""
        hours_down = scores.get(HOURS_DOWN, 0.0)
        for key, value in scores.items():
            if value > 0:
                totals = self.totals.get(key) or self.totals.setdefault(key, ScoreTotals(key))
                totals.hits += 1
                totals.total += value
                totals.squares += value**2
                totals.largest = max(totals.largest, float(value))
                totals.with_hours_down += value * hours_down
                if key.what in SHARES_OF_DEMANDS:
                    totals.with_demands += value * scores.get(demands_behind(key), 0.0)


@dataclass(frozen=True)
class MissionTally:
    """The totals of some missions. The default has none."""

    trials: int = 0
    faults: int = 0
    steps: int = 0
    """Of branching missions, with their copies."""
    scores: list[ScoreTotals] = field(default_factory=list)
    fmu_warnings: list[str] = field(default_factory=list)

    def __getitem__(self, key: ScoreKey) -> ScoreTotals:
        """Return the totals of a score, which are zero if no mission had it."""
        return self._by_key.get(key) or ScoreTotals(key)

    def of(self, what: Scored) -> list[ScoreTotals]:
        """Return the totals of each hazard, outcome or sequence that was scored."""
        return [totals for totals in self.scores if totals.key.what == what]

    def merge(self, other: "MissionTally") -> "MissionTally":
        """Return the tally of these missions and the `other` ones."""
        merged = self._by_key | {totals.key: self[totals.key].merge(totals) for totals in other.scores}
        return MissionTally(
            trials=self.trials + other.trials,
            faults=self.faults + other.faults,
            steps=self.steps + other.steps,
            scores=list(merged.values()),
            fmu_warnings=once_each(self.fmu_warnings, other.fmu_warnings),
        )

    @cached_property
    def _by_key(self) -> dict[ScoreKey, ScoreTotals]:
        return {totals.key: totals for totals in self.scores}

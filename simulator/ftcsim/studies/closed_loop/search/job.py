"""A batch of a search's runs as work that a runner can share out in chunks."""

from dataclasses import dataclass, field
from typing import NamedTuple, Self

from ftcsim.loop.drivers.search import Faults, play
from ftcsim.loop.fmu.messages import once_each
from ftcsim.spec.outcomes import Outcome
from ftcsim.studies.closed_loop.campaign.job import PlanJob


class Score(NamedTuple):
    """How one run ended."""

    outcome: int
    """An `Outcome`. A higher one is worse."""
    peak_deviation: float
    is_undecided: bool
    """True if the run counts as unsafe because it could not be decided."""
    has_stopped: bool = False
    """True if that is because a model stopped, and not because it did not settle."""

    @property
    def is_unsafe(self) -> bool:
        return self.outcome == Outcome.UNSAFE


@dataclass(frozen=True)
class SearchTally:
    """How some of a search's runs ended."""

    scores: list[Score]
    """One for each run, in the order in which they were asked for."""
    fmu_warnings: list[str] = field(default_factory=list)

    @property
    def trials(self) -> int:
        """How many runs it covers."""
        return len(self.scores)

    def merge(self, other: Self) -> "SearchTally":
        """Return the tally of these runs followed by the `other` ones."""
        return SearchTally(self.scores + other.scores, once_each(self.fmu_warnings, other.fmu_warnings))


@dataclass(frozen=True)
class SearchJob(PlanJob):
    """Plays the given faults, and scores each run."""

    tried: tuple[Faults, ...]

    def empty(self) -> SearchTally:
        """Return the tally of no runs."""
        return SearchTally([])

    def __call__(self, first: int, count: int) -> SearchTally:
        fmu_warnings: list[str] = []
        trials = play(self.plan, self.tried[first : first + count], fmu_warnings)
        rows = trials[["outcome", "peak_deviation", "is_undecided", "has_stopped"]].tolist()
        return SearchTally([Score(*row) for row in rows], fmu_warnings)

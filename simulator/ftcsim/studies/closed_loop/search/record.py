"""What a search has tried so far, and what it may still spend."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple, Self

from ftcsim.execution.runner import Runner
from ftcsim.loop.drivers.campaign.plan import Plan
from ftcsim.loop.drivers.search import Faults, Setting, free_fields, play
from ftcsim.spec.outcomes import Outcome
from ftcsim.studies.closed_loop.campaign.study import PlanJob


class Score(NamedTuple):
    """They order as a campaign's worst trials do."""

    outcome: int
    peak_deviation: float
    is_undecided: bool

    @property
    def is_unsafe(self) -> bool:
        return self.outcome == Outcome.UNSAFE


@dataclass(frozen=True)
class SearchTally:
    """How some of a search's runs ended."""

    scores: list[Score]
    """One for each run, in the order in which they were asked for."""

    @property
    def trials(self) -> int:
        """How many runs it covers."""
        return len(self.scores)

    def merge(self, other: Self) -> "SearchTally":
        """Return the tally of these runs followed by the `other` ones."""
        return SearchTally(self.scores + other.scores)


@dataclass(frozen=True)
class SearchJob(PlanJob):
    """Plays the given faults, and scores each run."""

    tried: tuple[Faults, ...]

    def empty(self) -> SearchTally:
        """Return the tally of no runs."""
        return SearchTally([])

    def __call__(self, first: int, count: int) -> SearchTally:
        trials = play(self.plan, self.tried[first : first + count])
        return SearchTally([Score._make(each) for each in trials[list(Score._fields)].tolist()])


class Record:
    def __init__(self, plan: Plan, runs: int, runner: Runner) -> None:
        self.plan, self.runs, self.runner = plan, runs, runner
        self.free = [free_fields(plan, choice) for choice in range(len(plan.choices))]
        self.scores: dict[Faults, Score] = {}

    @property
    def left(self) -> int:
        return 0 if self.runner.was_interrupted else self.runs - len(self.scores)

    def ranked(self) -> list[Faults]:
        """The worst first, and of those that are as bad, the smallest."""
        return sorted(self.scores, key=lambda faults: (self.scores[faults][:2], -len(faults)), reverse=True)

    def plain(self, faults: Iterable[Setting]) -> Faults:
        """Without what makes no difference, so that no run is repeated."""
        settings = (
            Setting(each.choice, **{key: getattr(each, key) for key in self.free[each.choice]})
            for each in faults
        )
        return tuple(sorted(settings, key=lambda each: each.time))

    def run(self, stage: str, wanted: Iterable[Iterable[Setting]], most: float) -> None:
        """The first that are new."""
        most, new = min(most, self.left), dict[Faults, None]()
        for repeats, faults in enumerate(map(self.plain, wanted)):
            if len(new) >= most or repeats > 20 * most + 1000:
                break
            new |= {} if faults in self.scores else {faults: None}
        if new:
            tally = self.runner.run(stage, SearchJob(self.plan, tuple(new)), len(new))
            self.scores |= zip(new, tally.scores, strict=False)

"""What a search has tried so far, and what it may still spend."""

from collections.abc import Iterable

from ftcsim.execution.runner import Runner
from ftcsim.loop.drivers.campaign.plan import Plan
from ftcsim.loop.drivers.search import Faults, Setting, free_fields
from ftcsim.loop.fmu.messages import once_each
from ftcsim.studies.closed_loop.search.job import Score, SearchJob


class History:
    """The runs of one search. It plays what is proposed, nothing twice, and at most `budget` runs."""

    def __init__(self, plan: Plan, budget: int, runner: Runner) -> None:
        self.plan = plan
        self.scores: dict[Faults, Score] = {}
        self.fmu_warnings: list[str] = []
        # For each entry of the mix, the fields of a `Setting` that make a difference to it.
        self.free_fields = [free_fields(plan, choice) for choice in range(len(plan.choices))]
        self._budget = budget
        self._runner = runner

    @property
    def runs_left(self) -> int:
        """The rest of the budget. There is none after an interruption."""
        if self._runner.was_interrupted:
            return 0
        return self._budget - len(self.scores)

    def worst_first(self) -> list[Faults]:
        """Return all that was tried, by outcome and then by peak deviation. In a tie, fewer faults lead."""

        def badness(faults: Faults) -> tuple[int, float, int]:
            score = self.scores[faults]
            return score.outcome, score.peak_deviation, -len(faults)

        return sorted(self.scores, key=badness, reverse=True)

    def canonical(self, faults: Iterable[Setting]) -> Faults:
        """Return faults in order of time, with only their free fields set, so that equal runs look equal."""
        settings = []
        for fault in faults:
            free_values = {name: getattr(fault, name) for name in self.free_fields[fault.choice]}
            settings.append(Setting(fault.choice, **free_values))
        return tuple(sorted(settings, key=lambda setting: setting.time))

    def play(self, stage: str, proposals: Iterable[Iterable[Setting]], most: float) -> None:
        """Play the first `most` proposals that are new, within the budget. `stage` labels the progress."""
        most = min(most, self.runs_left)
        patience = 20 * most + 1000  # Proposals can be endless, and a small mix soon has nothing new.
        new: dict[Faults, None] = {}  # a set that keeps its order
        for seen, proposal in enumerate(proposals):
            if len(new) >= most or seen > patience:
                break
            faults = self.canonical(proposal)
            if faults not in self.scores:
                new[faults] = None
        if new:
            tally = self._runner.run(stage, SearchJob(self.plan, tuple(new)), len(new))
            self.scores.update(zip(new, tally.scores, strict=False))  # An interruption leaves fewer scores.
            self.fmu_warnings = once_each(self.fmu_warnings, tally.fmu_warnings)

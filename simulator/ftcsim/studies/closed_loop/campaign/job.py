"""A campaign's trials as work that a runner can share out in chunks."""

from dataclasses import dataclass, replace

from ftcsim.jit.kernels import blank
from ftcsim.loop.drivers.campaign.kernels import TRIAL
from ftcsim.loop.drivers.campaign.plan import Plan
from ftcsim.studies.closed_loop.campaign import rows
from ftcsim.studies.closed_loop.campaign.tally import CampaignTally

CHUNK_SAMPLES = 4_000_000
# About how many plain samples one sample costs.
COST_WITH_PYTHON = 200
COST_WITH_NOISE = 6


@dataclass(frozen=True)
class PlanJob:
    """What decides how a plan's trials are shared among workers, in a campaign or in a search."""

    plan: Plan

    @property
    def needs_gil(self) -> bool:
        """Whether the trials must run in processes, and not in threads. An FMU's copies may share globals."""
        scenario = self.plan.watched
        return scenario.has_python or bool(scenario.fmus)

    @property
    def chunk_size(self) -> int:
        """The number of trials in a chunk. It follows from the scenario alone, and never from a clock."""
        if self.needs_gil:
            cost = COST_WITH_PYTHON
        elif self.plan.watched.has_noise:
            cost = COST_WITH_NOISE
        else:
            cost = 1
        return max(CHUNK_SAMPLES // (self.plan.effort * cost), 1)


@dataclass(frozen=True)
class CampaignJob(PlanJob):
    """Plays the plan's own trials, and counts what happened."""

    most_rows: int = 0
    """So many of the first trials get a row each."""

    def empty(self) -> CampaignTally:
        """Return the tally of no trials."""
        return CampaignTally.of_trials(self.plan, blank(TRIAL, 0), first=0)

    def __call__(self, first: int, count: int) -> CampaignTally:
        fmu_warnings: list[str] = []
        trials = self.plan.trials(first, count, fmu_warnings)
        tally = replace(CampaignTally.of_trials(self.plan, trials, first), fmu_warnings=fmu_warnings)
        if first >= self.most_rows:
            return tally
        return replace(tally, rows=[rows.packed(self.plan, trials[: self.most_rows - first], first)])

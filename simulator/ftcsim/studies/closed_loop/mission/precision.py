"""Missions until their figures are precise enough: plain ones, or else branching ones."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from ftcsim.execution.runner import Runner
from ftcsim.lifetime.simulation import FEWEST_HITS
from ftcsim.loop.drivers.mission.splitting import Splitting
from ftcsim.loop.service.plan import service_plan
from ftcsim.spec.measures import COMPLEMENTS
from ftcsim.studies.closed_loop.mission.estimates import Estimates
from ftcsim.studies.closed_loop.mission.job import MissionJob
from ftcsim.studies.closed_loop.mission.tally import MissionTally

CHUNKS_FOR_PLAIN = 20  # past this, splitting is worth its pilot
MOST_CHUNKS = 600  # the default cap, which is some minutes of work
PILOT_TREES = 200
# Pilots go deeper until one sees the event a few times. Where faults stay hidden, depth costs dearly.
PILOT_WEIGHTS = (1e-4, 1e-7, 1e-10, 1e-13, 1e-20, 1e-60)
MOST_PILOT_STEPS = 2_000  # in one mission, with its copies


@dataclass(frozen=True)
class Goal:
    """The precision that some measures are to reach."""

    precision: float
    measures: Sequence[str]
    most_trials: int | None

    def needed(self, job: MissionJob, tally: MissionTally) -> float:
        """Return how many trials the precision seems to take."""
        estimates, factor = Estimates(job, tally), 0.0
        for name in self.measures:
            factor = max(factor, (estimates.interval(name).precision / self.precision) ** 2)
            if name not in COMPLEMENTS:
                hits = estimates.hits(name)
                factor = max(factor, FEWEST_HITS / hits if hits else math.inf)
        return tally.trials * factor


def run_to(goal: Goal, job: MissionJob, runner: Runner) -> tuple[MissionJob, MissionTally]:
    """Play missions until the goal or its cap is reached. Return the job that was used, and its tally."""
    chunks = MOST_CHUNKS
    may_branch = job.skips and not job.mix.scenario.random_faults.rate_factor
    if may_branch and _is_rare(goal, job, runner):
        job, has_seen_event = _branching(goal, job, runner)
        chunks = MOST_CHUNKS if has_seen_event else CHUNKS_FOR_PLAIN  # or else more will hardly help
    trials = goal.most_trials or chunks * job.chunk_size
    return job, runner.run("missions", job, trials, lambda tally: goal.needed(job, tally))


def _is_rare(goal: Goal, job: MissionJob, runner: Runner) -> bool:
    pilot = replace(job, purpose="pilot")
    tally = runner.run("pilot", pilot, max(job.chunk_size, 50))
    if not tally.trials:
        return False
    estimates = Estimates(pilot, tally)
    hits = min(estimates.hits(name) for name in goal.measures)
    most = min(CHUNKS_FOR_PLAIN * job.chunk_size, goal.most_trials or math.inf)
    return hits < 0.05 * tally.trials and goal.needed(pilot, tally) > most


def _branching(goal: Goal, job: MissionJob, runner: Runner) -> tuple[MissionJob, bool]:
    """Return the job with branches as deep as pilots show them to need, and whether those saw the event."""
    late_hours = _late_hours(goal, job)
    rarity = 0.0
    for weight in PILOT_WEIGHTS:
        pilot = replace(job, splitting=Splitting(weight, late_hours), purpose=f"pilot to {weight:g}")
        tally = runner.run("pilot", pilot, PILOT_TREES)
        if not tally.trials:
            break
        estimates = Estimates(pilot, tally)
        rarity = min(estimates.chance_behind(name) for name in goal.measures)
        steps = tally.steps / tally.trials
        job = replace(job, splitting=Splitting(rarity / 3 or weight, late_hours, steps))
        if rarity * PILOT_TREES > 3 * weight or steps > MOST_PILOT_STEPS:
            break
    return job, rarity > 0


def _late_hours(goal: Goal, job: MissionJob) -> float:
    """Return the time before a mission's end in which an outage must begin, if it is to last to that end."""
    plan = service_plan(job.mix.scenario)
    if plan.repair_hours and {"unavailability", "availability"} & set(goal.measures):
        return min(6 * plan.longest_repair_hours + plan.restart_hours, job.hours)
    return 0.0

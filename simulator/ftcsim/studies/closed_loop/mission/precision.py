"""Missions until their figures are precise enough: plain ones, or else branching ones."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from ftcsim.execution.runner import Runner
from ftcsim.lifetime.simulation import FEWEST_HITS
from ftcsim.lifetime.statistics import Interval
from ftcsim.loop.drivers.mission.splitting import Splitting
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
    precision: float
    measures: Sequence[str]
    most_trials: int | None

    def needed(self, job: MissionJob, tally: MissionTally) -> float:
        """How many trials the precision seems to take."""
        estimates, factor = Estimates(job, tally), 0.0
        for name in self.measures:
            figure = estimates.measure(name)
            width = Interval(figure["estimate"], figure["low"], figure["high"]).precision
            factor = max(factor, (width / self.precision) ** 2)
            if name not in COMPLEMENTS:
                factor = max(factor, FEWEST_HITS / figure["hits"] if figure["hits"] else math.inf)
        return tally.trials * factor


def run_to(goal: Goal, job: MissionJob, runner: Runner) -> tuple[MissionJob, MissionTally]:
    chunks, scenario = MOST_CHUNKS, job.mix.scenario
    if job.skips and not scenario.random_faults.rate_factor and _is_rare(goal, job, runner):
        spec, is_late = scenario.mission, {"unavailability", "availability"} & set(goal.measures)
        late_hours = (
            min(6 * spec.repair_time + spec.restart_time, job.hours) if is_late and spec.repair_time else 0.0
        )
        for weight in PILOT_WEIGHTS:
            pilot = replace(job, splitting=Splitting(weight, late_hours), purpose=f"pilot to {weight:g}")
            tally = runner.run("pilot", pilot, PILOT_TREES)
            if not tally.trials:
                break
            rarity, steps = _rarity(goal, Estimates(pilot, tally)), tally.steps / tally.trials
            job = replace(job, splitting=Splitting(rarity / 3 or weight, late_hours, steps))
            chunks = MOST_CHUNKS if rarity else CHUNKS_FOR_PLAIN  # if it saw none, more will hardly help
            if rarity * PILOT_TREES > 3 * weight or steps > MOST_PILOT_STEPS:
                break
    trials = goal.most_trials or chunks * job.chunk_size
    return job, runner.run("missions", job, trials, lambda tally: goal.needed(job, tally))


def _is_rare(goal: Goal, job: MissionJob, runner: Runner) -> bool:
    pilot = replace(job, purpose="pilot")
    tally = runner.run("pilot", pilot, max(job.chunk_size, 50))
    if not tally.trials:
        return False
    hits = min(Estimates(pilot, tally).measure(name)["hits"] for name in goal.measures)
    most = min(CHUNKS_FOR_PLAIN * job.chunk_size, goal.most_trials or math.inf)
    return hits < 0.05 * tally.trials and goal.needed(pilot, tally) > most


def _rarity(goal: Goal, estimates: Estimates) -> float:
    """The smallest chance that is sought. Time down comes with any failure."""
    names = [COMPLEMENTS.get(name, name) for name in goal.measures]
    chances = [
        estimates.measure(name if name in ("unsafety", "unavailability") else "unreliability")["estimate"]
        for name in names
    ]
    return float(min(chances))

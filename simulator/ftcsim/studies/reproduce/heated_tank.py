"""The heated tank: a benchmark of dynamic reliability, which only a simulation can solve."""

from ftcsim.lifetime.statistics import Interval
from ftcsim.loop.fault_mix import fault_mix
from ftcsim.loop.scenario.scenario import read_scenario
from ftcsim.stats.intervals import binomial
from ftcsim.studies.closed_loop.mission.estimates import Estimates
from ftcsim.studies.closed_loop.mission.job import MissionJob
from ftcsim.studies.reproduce.desk import WIDE, Desk, Value

TRIALS_FOR_A_MISSION = 40


def reproduce(desk: Desk) -> None:
    scenario = read_scenario("heated_tank")
    job = MissionJob(fault_mix(scenario, needs_rates=True), scenario.mission.time, desk.seed)
    tally = desk.runner.run("missions", job, max(desk.trials // TRIALS_FOR_A_MISSION, 1))
    if desk.runner.was_interrupted:
        raise KeyboardInterrupt
    for name, found in Estimates(job, tally).hazards().items():
        shown = Interval(found["estimate"], found["low"], found["high"])
        wide = Interval(found["estimate"], *binomial(found["count"], found["trials"], WIDE))
        desk.add(
            f"First hazard by 1000 h: {name}", Value(None, shown, wide, found["trials"]), desk.printed[name]
        )

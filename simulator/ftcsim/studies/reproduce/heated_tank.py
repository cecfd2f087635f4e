"""The heated tank: a benchmark of dynamic reliability, which only a simulation can solve."""

from ftcsim.lifetime.statistics import Interval
from ftcsim.loop.fault_mix import fault_mix
from ftcsim.loop.scenario.scenario import read_scenario
from ftcsim.stats.intervals import binomial
from ftcsim.studies.closed_loop.mission.estimates import Estimates
from ftcsim.studies.closed_loop.mission.job import MissionJob
from ftcsim.studies.reproduce.desk import Desk
from ftcsim.studies.reproduce.value import WIDE, Value

TRIALS_FOR_A_MISSION = 40  # about what one costs


def reproduce(desk: Desk) -> None:
    """Add the chance that each hazard is the first to be reached."""
    scenario = read_scenario("heated_tank")
    job = MissionJob(fault_mix(scenario, needs_rates=True), scenario.mission.time, desk.seed)
    tally = desk.runner.run("missions", job, max(desk.trials // TRIALS_FOR_A_MISSION, 1))
    desk.stop_if_interrupted()
    for name, share in Estimates(job, tally).first_hazards().items():
        estimate = share["estimate"]
        assert estimate is not None  # at least one mission was played
        value = Value(
            exact=None,
            shown=Interval(estimate, share["low"], share["high"]),
            wide=Interval(estimate, *binomial(share["count"], share["trials"], WIDE)),
            trials=share["trials"],
        )
        desk.add(f"First hazard by 1000 h: {name}", value, desk.printed[name])

"""Missions as a job, of which any run of trials can be played on any worker."""

from dataclasses import dataclass

from ftcsim.loop.drivers.mission.plain import Mission
from ftcsim.loop.drivers.mission.splitting import Branching, Splitting
from ftcsim.loop.drivers.mission.wear import WearingMission
from ftcsim.loop.fault_mix import FaultMix
from ftcsim.loop.service.plan import service_plan
from ftcsim.loop.service.system import SystemInService
from ftcsim.stats.streams import python_stream, stream_key
from ftcsim.studies.closed_loop.measured_model import down_in_model
from ftcsim.studies.closed_loop.mission.scores import Scorer, carried_forward
from ftcsim.studies.closed_loop.mission.tally import MissionTally, ScoreCollector

EVENTS_PER_CHUNK = 10_000
LOAD_CHANGES_PLAYED = 30  # about, in one mission
COST_OF_PASSING_OVER = 0.01  # beside that of playing


@dataclass(frozen=True)
class MissionJob:
    """Plain missions, or with `splitting` branching ones."""

    mix: FaultMix
    hours: float
    seed: int
    skips: bool = True
    splitting: Splitting | None = None
    purpose: str = "mission"
    needs_gil: bool = True

    @property
    def expected_events(self) -> float:
        """About the work of one mission, in events, if every demand has to be played."""
        plan = service_plan(self.mix.scenario)
        tests = sum(1 / test.interval_h for test in plan.tests)
        demands = sum(demand.rate / 2 if demand.is_routine else demand.rate for demand in plan.demands)
        return self.hours * (3 * self.mix.total + demands + tests / 10)

    @property
    def chunk_size(self) -> int:
        """The missions that share one simulation, and what it remembers of their demands."""
        if not self.skips:
            return 1
        scenario = self.mix.scenario
        load_changes = self.hours * scenario.mission.load_change_rate
        passed_over = max(load_changes - LOAD_CHANGES_PLAYED, 0.0) * (1 - COST_OF_PASSING_OVER)
        events = self.splitting.steps / 2 if self.splitting else self.expected_events - passed_over / 2
        if scenario.wears_by >= 0:  # so that no time is quiet
            events += scenario.sample(self.hours * 3600) / 2000
        cost = (events + 1) * scenario.cost_of_a_sample * (3 if scenario.mission.repair_time else 1)
        return max(int(EVENTS_PER_CHUNK / cost), 1)

    def empty(self) -> MissionTally:
        """Return the tally of no missions."""
        return MissionTally()

    def __call__(self, first: int, count: int) -> MissionTally:
        """Play `count` missions, from the one numbered `first`."""
        scenario = self.mix.scenario
        system = SystemInService(self.mix, self.hours, self.skips)
        score = Scorer(
            self.hours,
            system.loop.end,
            len(scenario.hazards),
            tuple(demand.name for demand in system.plan.demands),
            down_in_model(scenario),
            scores_survivals=not self.splitting,
        )
        plain = WearingMission if scenario.wears_by >= 0 else Mission
        key = stream_key(self.seed, self.purpose)
        collector = ScoreCollector()
        faults = steps = 0
        for trial in range(first, first + count):
            rng = python_stream(key, trial)
            if self.splitting:
                tree = Branching(system, rng, score, self.splitting)
                tree.run()
                collector.add(carried_forward(tree.totals))
                faults += tree.work.faults
                steps += tree.work.steps
            else:
                history = plain(system, rng).run()
                collector.add(carried_forward(score(history)))
                faults += history.faults
        return MissionTally(count, faults, steps, list(collector.totals.values()), system.loop.fmu_warnings)

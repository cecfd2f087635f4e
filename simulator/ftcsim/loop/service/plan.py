"""What a scenario expects in service. The drivers read this, and never the scenario's own keys."""

import math
from dataclasses import dataclass

from ftcsim.loop.scenario.scenario import Scenario
from ftcsim.loop.service.events import Demand, ProofTest


@dataclass(frozen=True)
class ServicePlan:
    """The demands that come, and how the units are maintained."""

    demands: tuple[Demand, ...]
    """The kinds that have a rate."""
    tests: tuple[ProofTest, ...]
    repair_hours: dict[int, float]
    """The mean time to repair each unit, by its slot. A unit that is not listed is never repaired."""
    restart_hours: float
    """The least time from going down to a restart."""

    @property
    def longest_repair_hours(self) -> float:
        """The longest mean repair time, or 0 where nothing is repaired."""
        return max(self.repair_hours.values(), default=0.0)

    @property
    def long_outage_hours(self) -> float:
        """About the mean length of an outage with much to repair. With no repair, it is infinite."""
        return self.restart_hours + 2 * (self.longest_repair_hours or math.inf)

    def repair_rate(self, slots: set[int]) -> float:
        """Return the rate at which any of these units, each with a crew of its own, comes back."""
        return sum(1 / self.repair_hours[slot] for slot in sorted(slots))


def service_plan(scenario: Scenario) -> ServicePlan:
    """Return the plan of a scenario's [mission] table."""
    spec = scenario.mission
    slots = range(len(scenario.units))
    hold = scenario.sample(spec.hold)
    load = scenario.control_loops[0].load_change(spec.load_change)
    guarded = scenario.guarded_loop.number
    demands = (
        Demand("load change", "load_change_rate", spec.load_change_rate, hold, load=load),
        Demand("overspeed", "overspeed_rate", spec.overspeed_rate, hold, runaway_loop=guarded),
    )
    return ServicePlan(
        demands=tuple(demand for demand in demands if demand.rate),
        tests=(ProofTest("proof_test", frozenset(slots), spec.proof_test),) if spec.proof_test else (),
        repair_hours=dict.fromkeys(slots, spec.repair_time) if spec.repair_time else {},
        restart_hours=spec.restart_time,
    )

"""What a scenario expects in service. The drivers read this, and never the scenario's own keys."""

import math
import re
from collections import defaultdict
from dataclasses import dataclass

from ftcsim.loop.scenario.demands import Upset, upsets
from ftcsim.loop.scenario.groups import as_in_a_model
from ftcsim.loop.scenario.scenario import Scenario
from ftcsim.loop.service.events import Demand, ProofTest
from ftcsim.spec.model.group import Fault, Group
from ftcsim.spec.reading.lines import Location
from ftcsim.spec.reading.quantity import SECONDS_PER_HOUR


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
    """Return the plan of a scenario's [mission] table, and of its [groups]."""
    check_groups(scenario)
    groups = [as_in_a_model(scenario, name) for name in scenario.groups]
    return ServicePlan(
        demands=tuple(
            _demand(scenario, each, number) for number, each in enumerate(upsets(scenario)) if each.rate
        ),
        tests=_tests(scenario, groups),
        repair_hours=_repair_hours(scenario, groups),
        restart_hours=scenario.mission.restart_time,
    )


def check_groups(scenario: Scenario) -> None:
    """Refuse each key of a group that a model can honour, and a system in service cannot."""
    complaints = []
    for name, table in scenario.groups.items():
        unfit: dict[Location, bool] = {
            ("standby_rate",): table.standby_rate is not None,
            ("probability",): any(table.probability or ()),
            ("crews",): (table.crews or math.inf) < len(table.units),
            ("fail_safe",): table.fail_safe > 0,
            ("life",): bool(table.life and table.life.distribution != "exponential"),
            ("repair",): bool(table.repair and table.repair.distribution != "exponential"),
            **{("tests", number, "duration"): test.duration > 0 for number, test in enumerate(table.tests)},
        }
        fix = "cannot be simulated in a mission; remove it, or use analyze or validate, which take it"
        complaints += [(("groups", name, *key), fix) for key, is_unfit in unfit.items() if is_unfit]
    if complaints:
        raise scenario.origin.document.refuse(*complaints)


def _demand(scenario: Scenario, upset: Upset, number: int) -> Demand:
    is_short_form = all(each.name != upset.name for each in scenario.mission.demands)
    stem = re.sub(r"[^A-Za-z0-9]+", "_", upset.name).strip("_")
    rest = scenario.control_loops[upset.loop].setpoint
    return Demand(
        name=upset.name,
        rate_key=f"{stem}_rate" if is_short_form else f"demand_{number + 1}_{stem}",
        rate=upset.rate,
        hold=scenario.sample(upset.hold),
        load=upset.load or 0.0,
        runaway_loop=upset.loop if upset.runaway else None,
        setpoint_loop=upset.loop,
        setpoint_move=0.0 if upset.setpoint is None else upset.setpoint - rest,
    )


def _slots(scenario: Scenario, group: Group) -> range:
    return scenario.targets[group.name].slots


def _without_tables(scenario: Scenario) -> list[int]:
    """Return the slots of the units that [mission] alone maintains."""
    return [
        slot for slot, unit in enumerate(scenario.units.values()) if unit.group.name not in scenario.groups
    ]


def _tests(scenario: Scenario, groups: list[Group]) -> tuple[ProofTest, ...]:
    """Return one test for each schedule, with all the units that are tested by it."""
    reaches: dict[tuple[float, float], dict[int, int]] = defaultdict(
        dict
    )  # by the interval and the first time
    usual = scenario.mission.proof_test
    if usual:
        reaches[usual, usual] = dict.fromkeys(_without_tables(scenario), Fault.LATENT)
    for group in groups:
        for visit in group.visits:
            reach = reaches[visit.interval, visit.first]
            for unit in visit.units:
                slot = _slots(scenario, group)[unit]
                reach[slot] = max(reach.get(slot, Fault.NONE), visit.finds)
    return tuple(
        ProofTest("proof_test" if number == 1 else f"proof_test_{number}", reach, interval, first)
        for number, ((interval, first), reach) in enumerate(reaches.items(), 1)
    )


def _repair_hours(scenario: Scenario, groups: list[Group]) -> dict[int, float]:
    usual = scenario.mission.repair_time
    hours = dict.fromkeys(_without_tables(scenario), usual) if usual else {}
    one_sample = scenario.sample_time / SECONDS_PER_HOUR
    for group in groups:
        for slot, unit in zip(_slots(scenario, group), group.units, strict=True):
            if unit.repair_time is not None:
                hours[slot] = unit.repair_time or one_sample
    return hours

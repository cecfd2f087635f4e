"""The notes and warnings of a mission study."""

from collections.abc import Iterator

from ftcsim.loop.blueprint import Blueprint
from ftcsim.loop.drivers.campaign.plan import UNTESTED
from ftcsim.loop.scenario.events import LOAD_CHANGE, OVERSPEED
from ftcsim.loop.service.system import SystemInService
from ftcsim.spec.plurals import counted, listed
from ftcsim.studies.closed_loop import assumptions
from ftcsim.studies.closed_loop.chain.measurement import targets
from ftcsim.studies.closed_loop.chain.solution import Solution
from ftcsim.studies.closed_loop.mission.estimates import Estimates
from ftcsim.studies.closed_loop.mission.scores import Scored
from ftcsim.studies.closed_loop.random_faults import undecided_warnings
from ftcsim.studies.closed_loop.service_figures import FAILURE_ON_DEMAND

LEAST_OPERATION = 0.9  # of a mission's time, below which its chances mislead


def scenario_notes(system: SystemInService) -> Iterator[str]:
    """Give the facts of a scenario that help to read its missions."""
    scenario, struck = system.scenario, system.mix.by_target
    if perfect := [name for name, unit in scenario.units.items() if unit.is_core and name not in struck]:
        yield f"These units have no rate, and never fail: {', '.join(perfect)}."
    if scenario.faults or scenario.repairs or scenario.steps:
        yield "The scenario's [[steps]], [[faults]] and [[repairs]] are not part of a mission."
    if not system.plan.demands:
        yield "No demand ever comes, so a frozen output stays hidden. See load_change_rate under [mission]."
    if "hold" in scenario.mission.model_fields_set:
        yield from assumptions.short_hold(system.loop.blueprint)
    if scenario.mission.load_change_rate and any(
        each.name == LOAD_CHANGE for each in system.upsetting_demands
    ):
        yield "A load change raises an alarm or trips the plant even with no fault. See mission.load_change."


def scenario_warnings(system: SystemInService) -> Iterator[str]:
    """Give the reasons, in a scenario itself, to doubt its missions."""
    spec, loop = system.scenario.mission, system.loop
    for trip in system.scenario.all_trips:
        if trip.is_named and not any(demand.rate for demand in spec.demands) and not spec.overspeed_rate:
            yield (
                f"No demand comes from outside, so the failures of '{trip.name}' show only in the demands "
                "that faults cause. Add [[mission.demands]]."
            )
    if spec.load_change_rate:
        yield from assumptions.load_change_warnings(loop.blueprint, "mission")
    runaways = [demand for demand in system.plan.demands if demand.name == OVERSPEED]
    if spec.overspeed_rate and not all(map(loop.tests_protection, runaways)):
        yield f"{UNTESTED} So no fault of the protection can show in the safety."
    if "hold" not in spec.model_fields_set:
        yield from assumptions.short_hold(loop.blueprint)


def result_warnings(estimates: Estimates, blueprint: Blueprint) -> Iterator[str]:
    """Give the reasons, in what the missions showed, to doubt their figures."""
    scenario = blueprint.scenario
    rescued = estimates.missions_with(Scored.RESCUED)
    yield from assumptions.missing_demands(blueprint, estimates.missions_with(Scored.HIDDEN_FAULTS))
    yield from assumptions.operator_warnings(
        blueprint, rescued, counted(rescued, "mission was", "missions were")
    )
    undecided = estimates.missions_with(Scored.UNDECIDED)
    yield from undecided_warnings(blueprint, undecided, estimates.missions_with(Scored.STOPPED), "mission")
    yield from estimates.tally.fmu_warnings
    if scenario.hazards and (count := estimates.missions_with(Scored.OPEN_OUTAGES)):
        yield (
            f"In {count:,} of the missions, an outage could not be followed to its end. The hazards' "
            "estimates count what it had reached by then, and their upper ends count it as reaching every "
            "hazard."
        )
    operation = 1 - estimates.interval("mean_unavailability").estimate
    if operation < LEAST_OPERATION:
        yield (
            f"The missions operate for only {int(100 * operation)}% of their time. A plant that is down "
            "meets no demands, so the chances flatter it. Use the frequencies, which are for each year of "
            "operation."
        )
    has_outside_demands = scenario.mission.overspeed_rate or scenario.mission.demands
    if scenario.protection and not has_outside_demands and estimates.hits(FAILURE_ON_DEMAND):
        yield (
            "Every demand on the protection came from a fault, since mission.overspeed_rate is 0. The "
            "failure on demand is for those demands alone."
        )


def splitting_note(estimates: Estimates) -> str:
    """Return what the intervals of branching missions leave out."""
    job = estimates.job
    most = 3 * min(job.mix.total * job.hours, 1) / estimates.trials
    return (
        "By splitting, the intervals allow for one more failure like those seen. A single fault that "
        f"fails too seldom to have been seen could add up to {most:.1g}."
    )


def chain_notes(solution: Solution, precision: float) -> Iterator[str]:
    """Give what the measured chain could not resolve."""
    if wide := [name for name in targets(solution) if solution.interval(name).precision > precision]:
        yield (
            f"The chain's {listed(wide)} did not reach a precision of {precision:g} within its "
            "budget. Its interval allows for transitions too rare to have been seen. A smaller "
            "--chain-precision plays more."
        )
    elif solution.interval("unsafety").precision > 1:
        yield (
            "The chain's unsafety is too rare to resolve, so rely on its upper bound alone. Missions with "
            "--precision 0.1 --measure unsafety give a closer figure."
        )

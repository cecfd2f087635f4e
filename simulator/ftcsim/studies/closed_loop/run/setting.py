"""What is known of a run before it is played: its limits, and the diagram of each loop."""

from ftcsim.loop.blueprint import Blueprint
from ftcsim.loop.scenario.events import signal_name
from ftcsim.loop.scenario.scenario import Scenario
from ftcsim.results.run import HazardLimit, RunSetting
from ftcsim.studies.closed_loop import judging
from ftcsim.studies.closed_loop.run.diagram import diagram
from ftcsim.studies.closed_loop.run.trace import column_of


def setting(blueprint: Blueprint) -> RunSetting:
    """Return the setting of a scenario's runs."""
    scenario = blueprint.scenario
    protection = scenario.protection
    scales = judging.scales(blueprint)
    first_diagram, *further_diagrams = (diagram(scenario.hardware, loop.number) for loop in blueprint.loops)
    return {
        "trip_above": protection.trip_above if protection else None,
        "trip_below": protection.trip_below if protection else None,
        "watched": column_of(scenario, signal_name(protection.process)) if protection else None,
        "hazards": _hazards(scenario),
        "allowed_deviation": scales["allowed_deviation"],
        "unit": scales["unit"],
        "loops": scales["loops"],
        "diagram": first_diagram,
        "further_diagrams": further_diagrams,
    }


def _hazards(scenario: Scenario) -> dict[str, HazardLimit]:
    return {
        name: HazardLimit(
            signal=column_of(scenario, hazard.signal), is_above=hazard.is_above, level=hazard.level
        )
        for name, hazard in scenario.hazards.items()
    }

"""What is known of a run before it is played: its limits, and the diagram of each loop."""

import math

from ftcsim.loop.architectures.design import Group
from ftcsim.loop.blueprint import Blueprint
from ftcsim.loop.scenario.events import signal_name
from ftcsim.loop.scenario.scenario import Scenario
from ftcsim.loop.scenario.tables.trip_tables import DEVICE_ROLES
from ftcsim.loop.scenario.trips import Trip
from ftcsim.results.run import HazardLimit, RunSetting, TripSetting
from ftcsim.studies.closed_loop import judging
from ftcsim.studies.closed_loop.run.diagram import Card, TripRow, devices_card, diagram, protection_row
from ftcsim.studies.closed_loop.run.trace import column_of


def setting(blueprint: Blueprint) -> RunSetting:
    """Return the setting of a scenario's runs."""
    scenario = blueprint.scenario
    protection = scenario.protection
    scales = judging.scales(blueprint)
    rows = [_row(scenario, trip) for trip in scenario.all_trips]
    first_diagram, *further_diagrams = (
        diagram(scenario.hardware, rows, loop.number) for loop in blueprint.loops
    )
    return {
        "trip_above": protection.trip_above if protection else None,
        "trip_below": protection.trip_below if protection else None,
        "watched": column_of(scenario, signal_name(protection.process)) if protection else None,
        "trips": [_trip(scenario, trip) for trip in scenario.all_trips if trip.is_named],
        "hazards": _hazards(scenario),
        "allowed_deviation": scales["allowed_deviation"],
        "unit": scales["unit"],
        "loops": scales["loops"],
        "diagram": first_diagram,
        "further_diagrams": further_diagrams,
    }


def _box_of(scenario: Scenario, trip: Trip) -> str:
    """Return the name of a trip's box. Its own name could be that of another box, or have spaces."""
    return f"trip#{scenario.all_trips.index(trip) + 1}"


def _own_groups(scenario: Scenario, *names: str) -> list[Group]:
    """Return those of the named groups that belong to the trips, and not to the controller."""
    groups = {group.name: group for group in scenario.hardware.groups if group.role in DEVICE_ROLES}
    return [groups[name] for name in names if name in groups]


def _row(scenario: Scenario, trip: Trip) -> TripRow:
    if not trip.is_named:
        return protection_row(scenario.hardware, trip.loops)

    def cards(*names: str) -> list[Card]:
        groups = _own_groups(scenario, *names)
        return [devices_card(group, scenario.votes_to_trip(group.name)) for group in groups]

    return TripRow(
        deciders=cards(trip.sensors, trip.logic),
        name=_box_of(scenario, trip),
        title=trip.name,
        shutoffs=cards(*trip.shutoffs),
        loops=trip.loops,
    )


def _trip(scenario: Scenario, trip: Trip) -> TripSetting:
    below, above = trip.levels
    return TripSetting(
        name=trip.name,
        box=_box_of(scenario, trip),
        signal=column_of(scenario, trip.process),
        above=above if math.isfinite(above) else None,
        below=below if math.isfinite(below) else None,
        sensors=[unit for group in _own_groups(scenario, trip.sensors) for unit in group.names],
        travels=list(trip.shutoffs),
    )


def _hazards(scenario: Scenario) -> dict[str, HazardLimit]:
    return {
        name: HazardLimit(
            signal=column_of(scenario, hazard.signal), is_above=hazard.is_above, level=hazard.level
        )
        for name, hazard in scenario.hazards.items()
    }

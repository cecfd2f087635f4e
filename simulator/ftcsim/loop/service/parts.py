"""The parts of a system that maintainers look at as a whole."""

from typing import NamedTuple

from ftcsim.loop.scenario.scenario import Scenario
from ftcsim.loop.scenario.tables.trip_tables import DEVICE_ROLES
from ftcsim.loop.scenario.trips import Trip


class TripParts(NamedTuple):
    """The slots of the units that one trip uses."""

    own: frozenset[int]
    """Its racks or its devices."""
    shared_sensors: frozenset[int]
    """Those of the controller's sensors that it reads."""
    control_valves: frozenset[int]
    """Those of the control valves that it moves."""


class Parts(NamedTuple):
    """The slots of the units in each part."""

    controller: frozenset[int]
    """With its boards, its links and its sensors."""
    control_valves: frozenset[int]
    devices: frozenset[int]
    """Of all the [trips]."""
    trips: tuple[TripParts, ...]


def parts_of(scenario: Scenario) -> Parts:
    """Return the parts of a scenario's hardware."""
    groups = [unit.group for unit in scenario.units.values()]

    def having(*roles: str) -> frozenset[int]:
        return frozenset(slot for slot, group in enumerate(groups) if group.role in roles)

    def of_trip(trip: Trip) -> TripParts:
        used = frozenset(slot for slot, group in enumerate(groups) if group.name in trip.groups)
        own = used & having(*DEVICE_ROLES) if trip.is_named else having("rack")
        return TripParts(own, used & having("sensor"), used & having("valve"))

    return Parts(
        controller=frozenset(range(len(groups))) - having("valve", "rack", *DEVICE_ROLES),
        control_valves=having("valve"),
        devices=having(*DEVICE_ROLES),
        trips=tuple(map(of_trip, scenario.all_trips)),
    )

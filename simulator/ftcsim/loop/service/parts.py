"""The parts of a system that maintainers look at as a whole."""

from typing import NamedTuple

from ftcsim.loop.blueprint import Blueprint


class Parts(NamedTuple):
    """The slots of the units in each part."""

    controller: frozenset[int]
    """With its boards, its links and its sensors."""
    control_valves: frozenset[int]
    racks: frozenset[int]
    """The protection's own units."""
    trip_valves: frozenset[int]
    """Those of the control valves that a trip moves."""


def parts_of(blueprint: Blueprint) -> Parts:
    """Return the parts of a scenario's hardware."""
    roles = {slot: unit.group.role for slot, unit in enumerate(blueprint.hardware.units.values())}
    loops = blueprint.start[0].loops
    return Parts(
        controller=frozenset(slot for slot, role in roles.items() if role not in ("valve", "rack")),
        control_valves=frozenset(slot for slot, role in roles.items() if role == "valve"),
        racks=frozenset(slot for slot, role in roles.items() if role == "rack"),
        trip_valves=frozenset(int(loop.valve_slot) for loop in loops if loop.is_trip_valve),
    )

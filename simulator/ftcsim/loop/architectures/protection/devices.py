"""The groups that belong to the [trips]: transmitters, logic solvers and shutoff valves.

A certificate divides a device's failures four ways, and each is a kind of fault here:

| Kind | What the device does |
|---|---|
| `du`, dangerous and undetected | A transmitter freezes, a solver cannot trip, a valve stays put |
| `dd`, dangerous and detected | The same, and its own diagnostics say so |
| `su`, safe and undetected | It asks for a trip, whatever the process does. A valve strokes |
| `sd`, safe and detected | The same, and its own diagnostics say so |
"""

from dataclasses import replace

from ftcsim.loop.architectures.design import BlockDiagram, Choices, Design, Group
from ftcsim.loop.faults.kinds import OF_SIGNALS, STUCK, STUCK_CONTACT, Kind, Trait
from ftcsim.loop.faults.sizes import Sizing
from ftcsim.loop.scenario.tables.trip_tables import SHUTOFF, SOLVER, TRANSMITTER


def _with_diagnosis(kind: Kind, name: str) -> Kind:
    return replace(kind, name=name, traits=kind.traits | Trait.DIAGNOSED)


FROZEN = replace(STUCK, name="du", sizing=Sizing.NONE)
CANNOT_TRIP = Kind("du", traits=Trait.STUCK_CONTACT)
SAFE = Kind("su", traits=Trait.ASKS_FOR_TRIP)
SAFE_DETECTED = _with_diagnosis(SAFE, "sd")
# A dead transmitter's signal leaves its range, which is noticed. A dead solver or valve falls to its trip.
DEAD = Kind("halt", traits=Trait.DEAD | Trait.DIAGNOSED)
RELEASED = _with_diagnosis(SAFE, "halt")

OF_TRANSMITTERS = (FROZEN, _with_diagnosis(FROZEN, "dd"), SAFE, SAFE_DETECTED, DEAD, *OF_SIGNALS)
OF_SOLVERS = (CANNOT_TRIP, _with_diagnosis(CANNOT_TRIP, "dd"), SAFE, SAFE_DETECTED, RELEASED, STUCK_CONTACT)
OF_SHUTOFFS = (FROZEN, _with_diagnosis(FROZEN, "dd"), SAFE, SAFE_DETECTED, RELEASED, STUCK)
KINDS_BY_ROLE = {TRANSMITTER: OF_TRANSMITTERS, SOLVER: OF_SOLVERS, SHUTOFF: OF_SHUTOFFS}
OWN_KINDS = tuple(dict.fromkeys(kind for kinds in KINDS_BY_ROLE.values() for kind in kinds))


def devices_design(choices: Choices) -> Design:
    """Return the groups of all the [trips]. They have no part in the controller's `up`."""
    groups = [Group(each.name, each.units, each.role, KINDS_BY_ROLE[each.role]) for each in choices.devices]
    return Design(groups=groups, up="", diagram=BlockDiagram(titles={"breakers": "Trips"}))

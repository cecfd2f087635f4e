"""The rules between a scenario's [trips], its [groups] and its controller."""

from collections.abc import Collection
from typing import TYPE_CHECKING

from ftcsim.errors import choose_from
from ftcsim.loop.architectures.design import Group
from ftcsim.loop.faults import sizes
from ftcsim.loop.scenario.tables.trip_tables import (
    DEVICE_ROLES,
    SHUTOFF,
    SOLVER,
    TRANSMITTER,
    ScenarioGroup,
    TripTable,
)
from ftcsim.loop.scenario.trips import PROTECTION, loop_valves
from ftcsim.spec import limits
from ftcsim.spec.model.group_table import GroupTable
from ftcsim.spec.reading.rules import Problems, broken

if TYPE_CHECKING:
    from ftcsim.loop.scenario.scenario import Scenario

COMMON_MODES = ("software", "power")
OF_VALVES = ("stroke_time", "acts_on", "trip_to")
OF_THE_CONTROLLER = (  # the keys that one of its groups takes
    *("units", "failure_rate", "parts", "kinds", "values", "beta", "ccf", "repair_time"),
    *("proof_test", "tests", "first_test", "staggered", "test_coverage"),
)
DECIDED_BY_THE_LOGIC = "is for a trip's own devices. Here the controller's logic decides what is detected"
ROLE_NAMES = {TRANSMITTER: "sensors", SOLVER: "logic", SHUTOFF: "valves"}


def of_trips_and_groups(scenario: "Scenario") -> Problems:
    """Yield each name that leads nowhere, and each key that its group cannot take."""
    groups = {group.name: group for group in scenario.hardware.groups}
    has_wrong_names = False
    for name, trip in scenario.trips.items():
        if name == PROTECTION:
            yield f"trips.{name}", "is the name of the [protection] table; choose another"
        for key, fix in _wrong_names(scenario, trip, groups):
            has_wrong_names = True
            yield f"trips.{name}.{key}", fix
    for name, table in scenario.groups.items():
        group = groups.get(name)
        if group is None:
            problems = _of_a_loose_group(name, groups, is_reported=has_wrong_names)
        elif group.role in DEVICE_ROLES:
            problems = _of_devices(scenario, group, table)
        else:
            problems = _of_the_controller(scenario, group, table)
        for key, fix in problems:
            yield f"groups.{name}.{key}".rstrip("."), fix


def _wrong_names(scenario: "Scenario", trip: TripTable, groups: dict[str, Group]) -> Problems:
    shared = {
        TRANSMITTER: [name for name, group in groups.items() if group.role == "sensor"],
        SOLVER: [],
        SHUTOFF: list(loop_valves(scenario)),
    }
    unused = [name for name in scenario.groups if name not in groups]
    for key, name, role in trip.parts:
        group = groups.get(name)
        if name in shared[role] or (group and group.role == role):
            continue
        if group and group.role in DEVICE_ROLES:
            yield key, f"'{name}' is a trip's {ROLE_NAMES[group.role]} already; give this its own group"
        elif group:
            yield key, f"'{name}' is one of the controller's groups; give the trip a group with a new name"
        else:
            known = [*unused, *(each for each in groups if groups[each].role == role), *shared[role]]
            fix = f"add [groups.{name}], or {choose_from(name, known)}" if known else f"add [groups.{name}]"
            yield key, f"'{name}' is not a group; {fix}"


def _of_a_loose_group(name: str, groups: dict[str, Group], is_reported: bool) -> Problems:
    """A trip with a misspelt name leaves its group loose, which needs no second message."""
    if not is_reported:
        own = [each for each, group in groups.items() if group.role not in DEVICE_ROLES]
        fix = "name it in a trip's sensors, logic or valves; or for one of the controller's groups"
        yield "", f"belongs to no trip, and so acts on nothing; {fix}, {choose_from(name, own)}"


def _of_devices(scenario: "Scenario", group: Group, table: ScenarioGroup) -> Problems:
    given = table.model_fields_set
    if group.name in (*COMMON_MODES, *loop_valves(scenario), "load"):
        yield "", "has a name that is taken; rename the group"
    if not table.units:
        yield "units", "is missing; add it, as in units = 2"
    elif len(table.units) > limits.CHANNELS:
        yield "units", f"is past the limit of {limits.CHANNELS} units in a trip's group"
    yield from broken([rule for rule in GroupTable.RULES if rule not in table.RULES], table)
    for key in sorted(given & {"kinds", "values"}):
        yield key, "is for the controller's groups. A trip's devices fail as their rates say; remove it"
    if group.role != SHUTOFF:
        for key in sorted(given.intersection(OF_VALVES)):
            yield key, f"is for a trip's valves, and these are its {ROLE_NAMES[group.role]}; remove it"
    elif table.acts_on and table.acts_on not in loop_valves(scenario):
        fix = choose_from(table.acts_on, loop_valves(scenario))
        yield "acts_on", f"'{table.acts_on}' is no loop's valve, so these valves act on nothing; {fix}"


def _of_the_controller(scenario: "Scenario", group: Group, table: ScenarioGroup) -> Problems:
    given = table.model_fields_set
    for key in sorted(given - _keys_taken(scenario, group)):
        if key in ("rates", "coverage", "beta_detected"):
            yield key, f"{DECIDED_BY_THE_LOGIC}; give failure_rate and kinds"
        else:
            yield key, f"has no effect on the controller's group '{group.name}'; remove it"
    if len(table.units) != len(group.units or "A"):
        yield "units", f"is not what this controller has, which is {', '.join(group.names)}; remove it"
    if any(part.coverage is not None for part in table.parts or ()):
        yield "parts", f"have a coverage, which {DECIDED_BY_THE_LOGIC}; remove it"
    if not (table.proof_test or table.tests):
        for key in sorted(given & {"first_test", "staggered", "test_coverage"}):
            yield key, "needs a proof_test in this group; add that, or remove this"
    yield from _of_kinds(group, table)


def _keys_taken(scenario: "Scenario", group: Group) -> set[str]:
    """Return the keys that one of the controller's groups takes. A trip that uses it adds some."""
    keys = set(OF_THE_CONTROLLER)
    if any(trip.sensors == group.name for trip in scenario.trips.values()):
        keys.add("need")
    if group.role == "valve" and any(group.loop in trip.loops for trip in scenario.all_trips):
        keys.add("trip_to")
    return keys


def _of_kinds(group: Group, table: ScenarioGroup) -> Problems:
    kinds = {kind.name: kind for kind in group.kinds if kind.name != "custom"}
    yield from _unknown_kinds("kinds", table.kinds or (), group, kinds)
    yield from _unknown_kinds("values", table.values, group, kinds)
    for name, value in table.values.items():
        kind = kinds.get(name)
        if kind and "value" not in kind.keys.names:
            yield "values", f"{name} takes no value; remove it"
        elif kind and not sizes.is_valid_value(kind.sizing, value):
            yield "values", f"{group.name} can only be stuck at 0 or 1"


def _unknown_kinds(key: str, names: Collection[str], group: Group, kinds: Collection[str]) -> Problems:
    for name in names:
        if name not in kinds:
            yield key, f"{group.name} cannot have a {name} fault; {choose_from(name, kinds)}"

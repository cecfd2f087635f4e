"""A second controller beside the first: the same scenario, and each fault in the unit that corresponds."""

from dataclasses import replace

from ftcsim.errors import InputError, choose_from
from ftcsim.live.live_run import entries_of
from ftcsim.loop.architectures import CONTROLLERS
from ftcsim.loop.architectures.hardware import Hardware
from ftcsim.loop.scenario.events import Fault, Step
from ftcsim.loop.scenario.scenario import Scenario
from ftcsim.loop.scenario.writing import Tables, read_like, tables_of

ROLES_OF_EVERY_CONTROLLER = ("processor", "io", "sensor")


def with_controller(scenario: Scenario, controller: str) -> tuple[Scenario, list[str]]:
    """Return a scenario with another controller, and the scripted targets that this one lacks."""
    if controller not in CONTROLLERS:
        raise InputError(f"'{controller}' is not a controller; {choose_from(controller, CONTROLLERS)}")
    tables = tables_of(scenario)
    tables.update(controller=controller, faults=[], repairs=[])
    tables["title"] = f"{scenario.name}, on a {controller} controller"
    for name, architecture in CONTROLLERS.items():
        if name != controller:
            tables.pop(architecture.table, None)
    if scenario.groups:
        tables["groups"] = _groups_for(controller, scenario, tables["groups"])
    hardware = read_like(scenario, tables).hardware

    lacking = []
    for entry in entries_of(scenario):
        if isinstance(entry.read, Step):
            continue
        kind = entry.read.kind if isinstance(entry.read, Fault) else None
        if target := counterpart(entry.read.target, kind, scenario.hardware, hardware):
            tables[entry.script].append({**entry.keys, "at": f"{entry.read.at!r} s", "target": target})
        else:
            lacking.append(entry.read.target)
    return read_like(scenario, tables), list(dict.fromkeys(lacking))


def _groups_for(controller: str, scenario: Scenario, groups: Tables) -> Tables:
    """Return a scenario's [groups] without the first controller's own, whose rates do not bear on a run.

    A trip that votes on the controller's sensors needs as many as before, or all that there now are.
    """
    own = scenario.hardware.designs[0].groups
    kept = {name: table for name, table in groups.items() if all(name != group.name for group in own)}
    choices = replace(scenario.hardware.choices, controller=controller)
    for group in CONTROLLERS[controller].design(choices).groups:
        if any(trip.sensors == group.name for trip in scenario.trips.values()):
            kept[group.name] = {"need": min(scenario.votes_to_trip(group.name), len(group.names))}
    return kept


def counterpart(name: str, kind: str | None, own: Hardware, other: Hardware) -> str | None:
    """Return the target of other hardware that does the same job, if it has one that can have this fault.

    Units correspond by their role and their letter, so that mlc.A is cpu.A. A simplex has none for cpu.B.
    """
    if name not in own.targets:
        return None
    group = own.targets[name].group
    group_name, dot, letter = name.partition(".")
    if name not in other.targets and group_name == group.name and group.role in ROLES_OF_EVERY_CONTROLLER:
        for alike in other.designs[0].groups:
            if (alike.role, alike.loop) == (group.role, group.loop):
                name = f"{alike.name}{dot}{letter}"
    target = other.targets.get(name)
    if target is None or (kind is not None and kind not in target.kinds):
        return None
    return name

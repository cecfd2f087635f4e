"""The defaults that bear on a closed-loop result, which its `assumed` field lists."""

from collections.abc import Mapping
from typing import Any, Literal

from ftcsim.loop.blueprint import Blueprint
from ftcsim.loop.scenario.scenario import Scenario
from ftcsim.loop.scenario.trips import Trip
from ftcsim.results.closed_loop import AssumedValue

StudyKind = Literal["run", "campaign", "mission"]
Defaults = dict[str, AssumedValue]
"""By dotted key, the value that applies unless the scenario gives that key."""


def assumed(blueprint: Blueprint, study: StudyKind) -> Defaults:
    """Return the defaults that bear on this kind of study, and that the scenario leaves as they are."""
    defaults = _of_the_loops(blueprint) | _of_the_judge(blueprint) | _of_the_hardware(blueprint)
    if study == "campaign":
        defaults |= _of_the_mix(blueprint.scenario) | _of_a_campaign(blueprint)
    elif study == "mission":
        defaults |= _of_the_mix(blueprint.scenario) | _of_a_mission(blueprint)
    return {key: value for key, value in defaults.items() if not is_given(blueprint.scenario, key)}


def is_given(scenario: Scenario, key: str) -> bool:
    """Return whether the scenario sets a dotted key, such as "loops.2.pid.limits". Lists count from 1."""
    *path, name = key.split(".")
    table: Any = scenario
    for part in path:
        if isinstance(table, Mapping):
            table = table.get(part)
        else:
            table = table[int(part) - 1] if part.isdecimal() else getattr(table, part)
    return table is not None and name in table.model_fields_set


def trip_positions(scenario: Scenario, trip: Trip) -> Defaults:
    """Return the default trip position of each valve that a trip moves, by the key that would give it."""
    loops = scenario.control_loops
    positions: Defaults = {
        loops[number].trip_to_key: loops[number].trip_to for number in reversed(trip.loops)
    }
    for shutoff in scenario.shutoffs:
        if shutoff.name in trip.shutoffs and shutoff.loop is not None:
            positions[f"groups.{shutoff.name}.trip_to"] = loops[shutoff.loop].trip_position(None)
    return positions


def in_seconds(seconds: float) -> str:
    """Return a time as a scenario file would give it, such as "0.05 s"."""
    return f"{seconds:g} s"


def _of_the_loops(blueprint: Blueprint) -> Defaults:
    """A scenario has either [[loops]], or one loop whose keys stand in [plant], [valve] and [pid]."""
    scenario = blueprint.scenario
    defaults: Defaults = {"plant": "the turbine"}
    if scenario.loops:
        for loop in blueprint.loops:
            table = f"loops.{loop.input}"
            defaults[f"{table}.actuator"] = "ideal"
            defaults[f"{table}.actuator.fail_to"] = "held"
            defaults[f"{table}.range"] = f"a span of {loop.span:g}"
            defaults[f"{table}.pid.limits"] = list(loop.pid.limits)
            if not scenario.allowed_deviation:
                defaults[f"{table}.allowed_deviation"] = loop.allowed
    else:
        loop = blueprint.loops[0]
        if isinstance(scenario.plant.load, str):  # A transfer function is never the default.
            defaults["plant.load"] = scenario.plant.load
        defaults["plant.delay"] = "0 s"
        defaults["valve"] = "ideal"
        defaults["valve.fail_to"] = "held"
        defaults["plant.range"] = f"a span of {loop.span:g}"
        if not scenario.pid.has_own_gains and not loop.has_own_law:
            defaults["pid.gains"] = scenario.pid.gains
        defaults["pid.limits"] = list(scenario.pid.limits)
    defaults["sample_time"] = in_seconds(scenario.sample_time)
    return defaults


def _of_the_judge(blueprint: Blueprint) -> Defaults:
    scenario = blueprint.scenario
    defaults: Defaults = {}
    if not scenario.loops:
        defaults["allowed_deviation"] = blueprint.loops[0].allowed
    defaults["hazards"] = "none"
    defaults["operator.response_time"] = in_seconds(scenario.operator.response_time)
    return defaults


def _of_the_hardware(blueprint: Blueprint) -> Defaults:
    scenario = blueprint.scenario
    first_loop = blueprint.loops[0]
    defaults: Defaults = {
        "signals.noise": 0,
        "detection.self_test_reach": scenario.detection.self_test_reach,
        "detection.watchdog_time": in_seconds(scenario.detection.watchdog_time),
    }
    for design in scenario.hardware.designs:
        for key in design.keys:
            if key == "sensor_tolerance":  # Its default follows from the loop's span.
                defaults[f"detection.{key}"] = first_loop.sensor_tolerance
            elif key in scenario.detection.waits:
                defaults[f"detection.{key}"] = in_seconds(scenario.detection.waits[key])
            else:
                defaults[f"detection.{key}"] = getattr(scenario.detection, key)
    if table := scenario.hardware.controller.table:
        for key, value in getattr(scenario, table):
            defaults[f"{table}.{key}"] = value
    for trip in scenario.all_trips:
        defaults |= trip_positions(scenario, trip)
        if trip.is_named:
            defaults |= {f"{trip.table}.sensors": "perfect", f"{trip.table}.logic": "perfect"}
        else:
            defaults["protection.response_time"] = in_seconds(trip.safety_time)
    for shutoff in scenario.shutoffs:
        defaults[f"groups.{shutoff.name}.stroke_time"] = "0 s"
    return defaults


def _of_the_mix(scenario: Scenario) -> Defaults:
    mix = scenario.random_faults
    return {
        "random_faults.targets": "the units that have a rate" if mix.rates else "the core units",
        "random_faults.kinds": "every kind, equally",
        "random_faults.persistence": "permanent",
        "random_faults.sizes": list(mix.sizes),
    }


def _of_a_campaign(blueprint: Blueprint) -> Defaults:
    return {
        "campaign.window": ["0 s", in_seconds(blueprint.scenario.duration)],
        "campaign.load_change": blueprint.loops[0].load_change(None),
        "campaign.double_share": 0,
    }


def _of_a_mission(blueprint: Blueprint) -> Defaults:
    mission = blueprint.scenario.mission
    defaults: Defaults = {"mission.repair_time": "never"}
    if mission.repair_time:
        defaults["mission.proof_test"] = "never"
        defaults["mission.restart_time"] = "0 h"
    defaults["mission.load_change_rate"] = "0/h"
    if mission.load_change_rate:
        defaults["mission.load_change"] = blueprint.loops[0].load_change(None)
    if blueprint.scenario.all_trips and not mission.demands:
        defaults["mission.overspeed_rate"] = "0/h"
    if mission.load_change_rate or mission.overspeed_rate or any(not each.hold for each in mission.demands):
        defaults["mission.hold"] = in_seconds(mission.hold)
    return defaults

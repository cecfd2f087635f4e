"""The state in which a scenario's trips begin: armed, and with their valves out of the way."""

import math

import numpy as np

from ftcsim.jit.kernels import Record
from ftcsim.loop.architectures import PROTECTIONS
from ftcsim.loop.scenario.scenario import Scenario
from ftcsim.loop.scenario.tables.trip_tables import DEVICE_ROLES
from ftcsim.loop.scenario.trips import Shutoff, Trip
from ftcsim.loop.state import NOBODY

SLACK = 1e-9  # for round-off, so that a stroke or a safety time of whole samples takes just so many


def set_trips(sim: Record, scenario: Scenario) -> None:
    """Write the trips into a simulation whose variables have their first values."""
    roles = [unit.group.role for unit in scenario.units.values()]
    sim.protection.is_fitted = len(sim.trips) > 0
    sim.protection.first = sum(role not in ("rack", *DEVICE_ROLES) for role in roles)
    sim.protection.first_device = sim.protection.first + roles.count("rack")
    for number, spec in enumerate(scenario.all_trips):
        sim.trips[number].number = number
        _set_trip(sim.trips[number], scenario, spec)
    for shutoff, spec_of_valves in zip(sim.shutoffs, scenario.shutoffs, strict=True):
        _set_shutoff(shutoff, scenario, spec_of_valves)
    show_process_to_trips(sim)


def show_process_to_trips(sim: Record) -> None:
    """Let the trips' own sensors, and the judge, remember the process as it is now."""
    for trip in sim.trips:
        variable = sim.variables[trip.variable]
        trip.judge.previous_process = variable.value
        if trip.sensors.first >= sim.protection.first_device:
            slots = slice(trip.sensors.first, trip.sensors.first + trip.sensors.count)
            sim.outputs["last"][slots] = np.clip(variable.value, variable.range_low, variable.range_high)


def _set_trip(trip: Record, scenario: Scenario, spec: Trip) -> None:
    trip.architecture = list(PROTECTIONS).index(spec.architecture)
    trip.variable = scenario.variable_of(spec)
    trip.below, trip.above = spec.levels
    trip.latches = spec.latches
    trip.deadband = spec.deadband
    _set_voters(trip.sensors, scenario, spec.sensors)
    trip.sensors.measures = True
    _set_voters(trip.logic, scenario, spec.logic)
    shutoffs = [each.name for each in scenario.shutoffs]
    trip.loops = sum(1 << number for number in spec.loops)
    trip.shutoffs = sum(1 << shutoffs.index(name) for name in spec.shutoffs)
    if spec.is_named:  # Part of a sample is no time to count on.
        trip.judge.safety_samples = math.floor(min(spec.safety_time / scenario.sample_time, 2**60) + SLACK)
    else:
        trip.judge.safety_samples = scenario.sample(spec.safety_time)
        trip.judge.answers_by_tripping = True


def _set_shutoff(shutoff: Record, scenario: Scenario, spec: Shutoff) -> None:
    _set_voters(shutoff.group, scenario, spec.name)
    shutoff.speed = (1 + SLACK) * scenario.sample_time / spec.stroke_time if spec.stroke_time else math.inf
    shutoff.loop = NOBODY
    if spec.loop is not None:
        shutoff.loop = spec.loop
        shutoff.trip_to = scenario.control_loops[spec.loop].trip_position(spec.trip_to)


def _set_voters(voters: Record, scenario: Scenario, name: str) -> None:
    voters.shared_with = NOBODY
    if not name:
        return
    target = scenario.targets[name]
    voters.first = target.slots.start
    voters.count = len(target.slots)
    voters.need = scenario.votes_to_trip(name)
    if target.group.role == "rack":
        assert scenario.protection
        voters.is_racks = True
        voters.most_bypassed = 1 if scenario.protection.bypass else 0
    elif target.group.role == "sensor":
        voters.shared_with = target.group.loop
    else:
        voters.most_bypassed = scenario.groups[name].bypass
        voters.shuts_down = scenario.groups[name].shutdown_on_detection

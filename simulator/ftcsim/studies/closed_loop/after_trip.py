"""Warnings of the loops that a trip leaves far from their setpoints, where no hazard judges them.

A trip on pressure may also shut the cooling water. Once the plant has tripped, the allowed deviation is no
longer judged, so the temperature may then go anywhere and the outcome still be safe.
"""

import math
from collections.abc import Iterator

from ftcsim.loop.blueprint import Blueprint
from ftcsim.loop.drivers.run import Run, Stepper
from ftcsim.loop.scenario.loops import ControlLoop
from ftcsim.loop.scenario.scenario import Scenario
from ftcsim.loop.scenario.trips import PROTECTION, Trip

WITHOUT_END = 1e6  # spans from the setpoint
ZERO = 1e-3  # of the allowed deviation: what is left of a decay toward 0 is no part of the answer


def warnings_of_any_trip(scenario: Scenario) -> Iterator[str]:
    """Trip the healthy plant from its start by each trip that latches, and warn of the loops that stray."""
    for number, trip in enumerate(scenario.all_trips):
        if trip.latches and _other_loops(scenario, [trip]):
            yield from warnings_of_run(_tripped_at_once(scenario, number))


def _tripped_at_once(scenario: Scenario, number: int) -> Run:
    bare = scenario.model_copy(update={"steps": (), "faults": (), "repairs": ()})
    stepper = Stepper(Blueprint(bare, 0), scenario.seed)
    for each in (stepper.pair.sim, stepper.pair.twin):
        trip = each.record.trips[number]
        trip.above = -math.inf  # so that any reading trips it
        trip.judge.is_over = trip.judge.has_seen_trip = True  # and that is no demand to be judged
    stepper.play(2)
    return stepper.finish()


def warnings_of_run(run: Run) -> Iterator[str]:
    """Warn of the loops that stray after this run's trip, if it has one that latches."""
    events = run.events + run.sequel.events
    names = {each.get("name", PROTECTION) for each in events if each["event"] == "trip"}
    trips = [trip for trip in run.blueprint.scenario.all_trips if trip.name in names and trip.latches]
    if not trips:
        return
    keys = f"{trips[0].table}.valves and {'their trip_to' if trips[0].is_named else 'protection.trip_to'}"
    warned = set()
    for loop in _other_loops(run.blueprint.scenario, trips):
        end = run.sequel.ends[loop.number]
        is_above = end.process > end.setpoint
        if abs(end.process - end.setpoint) <= loop.allowed or loop.name in warned:
            continue
        if _has_hazard(run.blueprint, loop, is_above):
            continue
        warned.add(loop.name)
        yield (
            f"After a trip, {loop.name} {_course(run, loop)}, outside its allowed deviation of "
            f"{loop.with_unit(loop.allowed)} from the setpoint of {loop.with_unit(end.setpoint)}. No hazard "
            f"lies {'above' if is_above else 'below'} it, so the outcome takes no account of that. Name a "
            f"limit under [hazards], or check {keys}."
        )


def _other_loops(scenario: Scenario, trips: list[Trip]) -> list[ControlLoop]:
    """Return the loops whose process is none that these trips watch."""
    watched = [scenario.plant_model.variables[scenario.variable_of(trip)] for trip in trips]
    return [loop for loop in scenario.control_loops if loop.name not in watched]


def _has_hazard(blueprint: Blueprint, loop: ControlLoop, is_above: bool) -> bool:
    """Return whether a hazard lies on that side of the loop's process, which other loops may share."""
    names = blueprint.scenario.plant_model.variables
    on_variables = [hazard for hazard in blueprint.hazards if hazard.signal >= 0]
    on_the_process = [hazard for hazard in on_variables if names[hazard.signal] == loop.name]
    if is_above:
        return any(hazard.sign > 0 for hazard in on_the_process)
    return any(hazard.sign < 0 for hazard in on_the_process)


def _course(run: Run, loop: ControlLoop) -> str:
    """Return words for where the loop's process goes after the trip, such as "goes to 11 bar"."""
    end = run.sequel.ends[loop.number]
    if abs(end.process - end.setpoint) > WITHOUT_END * loop.span:
        return "rises without end" if end.process > end.setpoint else "falls without end"
    is_zero = not abs(end.process) > ZERO * loop.allowed
    value = loop.with_unit(0.0 if is_zero else float(f"{end.process:.4g}"))
    return f"goes to {value}" if run.sequel.final_values else f"reaches {value}"

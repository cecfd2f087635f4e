"""Warnings of the loops that a trip leaves far from their setpoints, where no hazard judges them.

A trip on pressure may also shut the cooling water. Once the plant has tripped, the allowed deviation is no
longer judged, so the temperature may then go anywhere and the outcome still be safe.
"""

from collections.abc import Iterator

from ftcsim.loop.blueprint import Blueprint
from ftcsim.loop.drivers.run import Run, run_scenario
from ftcsim.loop.scenario.events import Fault
from ftcsim.loop.scenario.loops import ControlLoop
from ftcsim.loop.scenario.scenario import Scenario

WITHOUT_END = 1e6  # spans from the setpoint
ZERO = 1e-3  # of the allowed deviation: what is left of a decay toward 0 is no part of the answer


def warnings_of_any_trip(scenario: Scenario) -> Iterator[str]:
    """Trip the healthy plant once, from its start, and warn of the loops that stray."""
    if not scenario.protection or not _other_loops(scenario):
        return
    protection = scenario.hardware.designs[-1]
    bistables = protection.groups[0].name  # the processors that compare the reading with the trip level
    all_vote_to_trip = scenario.read_table(Fault, {"at": "0 s", "target": bistables, "kind": "halt"}, "trip")
    changes = {"duration": scenario.sample_time, "steps": (), "faults": (all_vote_to_trip,), "repairs": ()}
    tripped_at_once = scenario.model_copy(update=changes)
    yield from warnings_of_run(run_scenario(tripped_at_once, scenario.seed))


def warnings_of_run(run: Run) -> Iterator[str]:
    """Warn of the loops that stray after this run's trip, if it has one."""
    if not any(each["event"] == "trip" for each in run.events + run.sequel.events):
        return
    warned = set()
    for loop in _other_loops(run.blueprint.scenario):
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
            "limit under [hazards], or check protection.valves and protection.trip_to."
        )


def _other_loops(scenario: Scenario) -> list[ControlLoop]:
    """Return the loops whose process is not the one that the protection watches."""
    watched = scenario.plant_model.variables[scenario.trip_variable]
    return [loop for loop in scenario.control_loops if loop.name != watched]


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

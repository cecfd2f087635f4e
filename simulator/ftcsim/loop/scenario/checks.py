"""The rules between a scenario's tables."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

from ftcsim.errors import choose_from
from ftcsim.loop.architectures import CONTROLLERS
from ftcsim.loop.scenario.tables.plant_tables import FORMS, Loop
from ftcsim.loop.scenario.trips import Shutoff, Trip
from ftcsim.spec import limits
from ftcsim.spec.reading.rules import Problems, Rule, barred, needed

if TYPE_CHECKING:
    from ftcsim.loop.scenario.scenario import Scenario


def between_tables() -> Iterator[Rule]:
    """Yield the rules on which tables and keys need or exclude each other."""
    forms = {form: [f"plant.{key}" for key in keys] for form, keys in FORMS.items() if form != "numerator"}
    with_states = forms["derivatives"] + forms["fmu"]
    for form, keys in forms.items():
        yield needed("loops", f"a plant with {form} needs [[loops]]", keys)
    fix = "needs a plant with paths, derivatives or an fmu; add one, or use setpoint and [pid]"
    yield barred("loops", fix, unless=forms["paths"] + with_states)
    for key in ("setpoint", "span", "pid", "valve"):
        yield barred(key, "has no effect beside [[loops]]; move it into each loop", ["loops"])
    yield barred("span", "has no effect beside plant.range; remove either", ["plant.range"])
    for name, each in CONTROLLERS.items():
        if each.table:
            fix = f'has no effect on a $controller controller; remove it, or write controller = "{name}"'
            yield barred(each.table, fix, unless=[f"controller={name}"])
    fix = "has no effect without repair_time or a trip; add either, or remove this"
    yield barred("mission.restart_time", fix, unless=["mission.repair_time", "protection", "groups", "trips"])
    fix = "has no effect without repair_time; add that, or remove this"
    yield barred("mission.proof_test", fix, unless=["mission.repair_time", "groups"])
    fix = "needs a plant whose states have names; write the plant as [plant.derivatives]"
    yield barred("random_faults.rate_factor", fix, unless=with_states)


def of_values(scenario: "Scenario") -> Problems:
    """Yield the problems between values that lie in different tables."""
    samples = scenario.duration / scenario.sample_time
    count = len(scenario.loops) or 1
    limit = f"past the limit of {limits.SAMPLES:,}"
    if samples > limits.SAMPLES:
        yield "duration", f"is {samples:.3g} samples, {limit}; shorten it, or raise sample_time"
    if samples < 1 - 1e-9:
        yield "duration", "is shorter than one sample; lengthen it, or lower sample_time"
    if scenario.sample(scenario.plant.warm_up) > limits.SAMPLES:
        yield "plant.warm_up", f"is {limit} samples; shorten it"
    for key, seconds in scenario.detection.waits.items():
        if scenario.sample(seconds) > limits.SAMPLES:
            yield f"detection.{key}", f"is {limit} samples; shorten it, or raise sample_time"
    for number, step in enumerate(scenario.steps, 1):
        if step.loop > count:
            yield f"steps.{number}.loop", f"is past the last loop, {count}; lower it"
    for number, demand in enumerate(scenario.mission.demands, 1):
        if demand.loop > count:
            yield f"mission.demands.{number}.loop", f"is past the last loop, {count}; lower it"
    if scenario.mission.overspeed_rate and not (scenario.protection or scenario.trips):
        yield "mission", "overspeed_rate needs a [protection] table or a trip; add one, or remove the rate"


def of_loops(loops: Sequence[Loop], are_listed: bool) -> Problems:
    """Yield the problems of the loops. They `are_listed` if the file has [[loops]]."""
    taken = {"load"}
    for number, loop in enumerate(loops, 1):
        place = f"loops.{number}." if are_listed else ""
        if loop.law:
            for key in sorted(loop.pid.model_fields_set - {"limits", "bumpless"}):
                yield f"{place}pid.{key}", "has no effect beside a law; remove it"
        elif are_listed and "pid" not in loop.model_fields_set:
            yield f"{place}pid", "is missing; add it, or a law"
        if loop.valve in taken:
            yield f"{place}valve", "is taken; give each loop its own valve"
        taken.add(loop.valve)


def of_start(scenario: "Scenario") -> Problems:
    """Yield the problems that show only once the plant's start has been worked out."""
    wears_by = scenario.wears_by
    if scenario.random_faults.rate_factor and (
        wears_by < 0 or scenario.plant_model.start_values[wears_by] < 0
    ):
        yield "random_faults.rate_factor", "must be of the plant's states, and not below 0"
        return
    for trip in scenario.all_trips:
        yield from _of_trip(scenario, trip)
    for shutoff in scenario.shutoffs:
        yield from _of_shutoff(scenario, shutoff)
    valves = [loop.valve for loop in scenario.loops] or ["valve"]
    for name in (scenario.protection and scenario.protection.valves) or ():
        if name not in valves:
            yield "protection.valves", f"'{name}' is no loop's valve; {choose_from(name, valves)}"


def _of_trip(scenario: "Scenario", trip: Trip) -> Problems:
    variable = scenario.variable_of(trip)
    if variable < 0:
        yield f"{trip.table}.process", "is a command; name a process or a state"
        return
    model = scenario.plant_model
    value = (model.rest_values if scenario.plant.warm_up else model.start_values)[variable]
    below_key, above_key = trip.level_keys
    start = f"the start at {value:g}, so the run would start tripped"
    if trip.levels.above <= value:
        yield above_key, f"is not above {start}; raise it"
    if trip.levels.below >= value:
        yield below_key, f"is not below {start}; lower it"
    if trip.is_named and trip.safety_time < scenario.sample_time:
        yield f"{trip.table}.safety_time", "is shorter than one sample; shorten sample_time"
    if trip.is_named and trip.sensors:
        yield from _of_sensors(scenario, trip)


def _of_sensors(scenario: "Scenario", trip: Trip) -> Problems:
    """A group measures one thing, for whoever uses it."""
    group = scenario.targets[trip.sensors].group
    first_user = next(each for each in scenario.all_trips if each.sensors == trip.sensors)
    measured = group.loop if group.role == "sensor" else scenario.variable_of(first_user)
    if scenario.variable_of(trip) != measured:
        name = scenario.plant_model.variables[measured]
        yield f"{trip.table}.sensors", f"'{group.name}' measures {name}; give this trip sensors of its own"


def _of_shutoff(scenario: "Scenario", shutoff: Shutoff) -> Problems:
    if shutoff.trip_to is None:
        return
    key = f"groups.{shutoff.name}.trip_to"
    if shutoff.loop is None:
        yield key, "has no effect, as the equations use this group's travel; remove it, or add acts_on"
        return
    low, high = scenario.control_loops[shutoff.loop].pid.limits
    if not low <= shutoff.trip_to <= high:
        yield key, f"is outside pid.limits [{low:g}, {high:g}]; give a position that the valve can take"

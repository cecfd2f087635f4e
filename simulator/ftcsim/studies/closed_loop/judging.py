"""What every closed-loop result says of how its process was judged: the scales, notes and warnings."""

import math
from collections.abc import Iterator

from ftcsim.loop.blueprint import Blueprint
from ftcsim.loop.process.dynamics import PUSH
from ftcsim.results.closed_loop import LoopScale, Scales
from ftcsim.studies.closed_loop import supervision
from ftcsim.studies.closed_loop.blind_spots import blind_spots
from ftcsim.studies.closed_loop.defaults import is_given, trip_positions
from ftcsim.studies.closed_loop.flawed_trips import flawed_trips
from ftcsim.studies.closed_loop.fmu_steps import step_warnings
from ftcsim.studies.closed_loop.ranges import unreadable_levels


def scales(blueprint: Blueprint) -> Scales:
    """Return what the result's deviations are measured against."""
    first = blueprint.loops[0]
    loops = [
        LoopScale(suffix=loop.suffix, name=loop.name, unit=loop.unit, allowed_deviation=loop.allowed)
        for loop in blueprint.loops
    ]
    return Scales(allowed_deviation=first.allowed, unit=first.unit, loops=loops)


def notes(blueprint: Blueprint) -> Iterator[str]:
    """Say where this scenario is judged in a way that its author may not expect."""
    if blueprint.scenario.fmus:
        yield (
            "An FMU's states cannot be seen, so a loop counts as settled once its inputs and outputs have "
            "long been calm. The FMU is taken not to depend on the time itself."
        )
    if blueprint.open_loop.is_unstable:
        yield (
            "The plant is unstable in open loop. While its valve is held, or may be stuck, it is judged "
            f"with a disturbance of {PUSH:.1%} of the valve's span."
        )
    yield from dict.fromkeys(_notes_on_a_trip(blueprint))
    yield from supervision.notes(blueprint)


def _notes_on_a_trip(blueprint: Blueprint) -> Iterator[str]:
    scenario = blueprint.scenario
    for number, trip in enumerate(scenario.all_trips):
        loop = scenario.guarded_loop(number)
        lowest_command = loop.pid.limits[0]
        defaults = [key for key in trip_positions(scenario, trip) if not is_given(scenario, key)]
        if defaults and lowest_command < 0:
            yield (
                f"A trip sets the valve to {loop.trip_position(None):g}, though its limits go down to "
                f"{lowest_command:g}. If that is not its safe position, give {defaults[0]}."
            )

        if all(map(math.isfinite, trip.levels)) and not scenario.hazards:
            yield "With two trip levels and no [hazards], the time after a spurious trip is not judged."

        hazards = [hazard for hazard in blueprint.hazards if hazard.signal == scenario.variable_of(trip)]
        has_one_above = any(hazard.sign > 0 for hazard in hazards)
        has_one_below = any(hazard.sign < 0 for hazard in hazards)
        if has_one_above != has_one_below and not blueprint.open_loop.is_self_regulating:
            way = "fall" if has_one_above else "rise"
            yield (
                f"After a trip this plant may {way} without end. No hazard lies there, so that counts as "
                "safe."
            )


def warnings(blueprint: Blueprint) -> Iterator[str]:
    """Warn of all in the scenario itself that can make an outcome misleading."""
    yield from unreadable_levels(blueprint.scenario)
    yield from step_warnings(blueprint)
    if not all(loop.is_span_known for loop in blueprint.loops):
        yield (
            "With a setpoint of 0, the process's span is taken as 1. That sets the allowed deviation, and "
            "the size of a fault on a reading. Give its range or allowed_deviation, in the process's own "
            "units."
        )
    if any(loop.law and loop.is_on_off and loop.allowed <= loop.law.hysteresis for loop in blueprint.loops):
        yield (
            "An on/off loop that merely falls out of step with the fault-free run deviates by its whole "
            "swing, and counts as unsafe. Give an allowed_deviation above that swing, and name [hazards]."
        )
    yield from flawed_trips(blueprint)
    yield from blind_spots(blueprint)

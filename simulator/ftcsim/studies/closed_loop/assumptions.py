"""The defaults that bear on a closed-loop result, and a warning wherever one of them decides it."""

import math
from collections.abc import Collection, Iterator
from functools import reduce
from typing import Any

import numpy as np

from ftcsim.loop.blueprint import Blueprint
from ftcsim.loop.drivers.step_size import change_by_halving
from ftcsim.loop.fault_mix import FaultMix
from ftcsim.loop.process.dynamics import PUSH
from ftcsim.loop.process.linear import LOAD
from ftcsim.loop.scenario.scenario import Scenario
from ftcsim.studies.closed_loop.blind_spots import blind_spots
from ftcsim.studies.closed_loop.ranges import unreadable_levels
from ftcsim.studies.result import Data

STEP_SIZE_MATTERS = 0.002
RESPONDED = 0.95  # of the move that a held plant makes in the end


def assumed(blueprint: Blueprint, study: str) -> Data:
    """By key, with each value as a file would give it. `study` is run, campaign or mission."""
    defaults = _defaults(blueprint, study)
    return {key: value for key, value in defaults if not _is_given(blueprint.scenario, key)}


def _is_given(scenario: Scenario, key: str) -> bool:
    *tables, name = key.split(".")
    return name in reduce(_within, tables, scenario).model_fields_set


def _within(table: Any, key: str) -> Any:
    return table[int(key) - 1] if key.isdecimal() else getattr(table, key)


def _defaults(blueprint: Blueprint, study: str) -> Iterator[tuple[str, object]]:
    scenario, loop = blueprint.scenario, blueprint.loops[0]
    mix, mission = scenario.random_faults, scenario.mission
    yield "plant", "the turbine"
    if not scenario.loops:
        yield from (("plant.load", scenario.plant.load), ("plant.delay", "0 s"), ("valve", "ideal"))
        yield "plant.range", f"a span of {loop.span:g}"
        if not scenario.pid.has_own_gains and not loop.has_own_law:
            yield "pid.gains", scenario.pid.gains
        yield "pid.limits", list(scenario.pid.limits)
    for each in blueprint.loops if scenario.loops else ():
        place = f"loops.{each.input}"
        yield from ((f"{place}.actuator", "ideal"), (f"{place}.range", f"a span of {each.span:g}"))
        yield f"{place}.pid.limits", list(each.pid.limits)
        if not scenario.allowed_deviation:
            yield f"{place}.allowed_deviation", each.allowed
    yield "sample_time", _seconds(scenario.sample_time)
    if not scenario.loops:
        yield "allowed_deviation", loop.allowed
    yield "hazards", "none"
    yield "operator.response_time", _seconds(scenario.operator.response_time)
    yield "signals.noise", 0
    for key in ("self_test_reach", *(key for design in scenario.hardware.designs for key in design.keys)):
        yield f"detection.{key}", getattr(loop if key == "sensor_tolerance" else scenario.detection, key)
    if scenario.hardware.controller.takes_voting:
        yield from ((f"voting.{key}", value) for key, value in scenario.voting)
    if scenario.protection:
        yield "protection.trip_to", loop.trip_to
        yield "protection.response_time", _seconds(scenario.protection.response_time)
    if study != "run":
        yield "random_faults.targets", "the core units that have a rate" if mix.rates else "the core units"
        yield "random_faults.kinds", "every kind, equally"
        yield "random_faults.persistence", "permanent"
        yield "random_faults.sizes", list(mix.sizes)
    if study == "campaign":
        yield "campaign.window", ["0 s", _seconds(blueprint.scenario.duration)]
        yield "campaign.load_change", blueprint.loops[0].load_change(None)
        yield "campaign.double_share", 0
    if study == "mission":
        yield "mission.repair_time", "never"
        if mission.repair_time:
            yield from (("mission.proof_test", "never"), ("mission.restart_time", "0 h"))
        yield "mission.load_change_rate", "0/h"
        if mission.load_change_rate:
            yield "mission.load_change", blueprint.loops[0].load_change(None)
        if blueprint.scenario.protection:
            yield "mission.overspeed_rate", "0/h"
        if mission.load_change_rate or mission.overspeed_rate:
            yield "mission.hold", _seconds(mission.hold)


def notes(blueprint: Blueprint) -> Iterator[str]:
    """On how the process is judged, for every study."""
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
    if not (protection := blueprint.scenario.protection):
        return
    loop = blueprint.scenario.guarded_loop
    if protection.trip_to is None and loop.pid.limits[0] < 0:
        yield (
            f"A trip sets the valve to {loop.trip_to:g}, though its limits go down to "
            f"{loop.pid.limits[0]:g}. If that is not its safe position, give "
            f"protection.trip_to."
        )
    if None not in (protection.trip_above, protection.trip_below) and not blueprint.scenario.hazards:
        yield "With two trip levels and no [hazards], the time after a spurious trip is not judged."
    sides = {each.sign > 0 for each in blueprint.hazards if each.signal == blueprint.scenario.watched}
    if len(sides) == 1 and not blueprint.open_loop.is_self_regulating:
        way = "fall" if True in sides else "rise"
        yield f"After a trip this plant may {way} without end. No hazard lies there, so that counts as safe."


def scales(blueprint: Blueprint) -> Data:
    """What a deviation is measured against: the first loop's unit, and each loop's own."""
    loops = [
        {"suffix": each.suffix, "name": each.name, "unit": each.unit, "allowed_deviation": each.allowed}
        for each in blueprint.loops
    ]
    return {"allowed_deviation": blueprint.loops[0].allowed, "unit": blueprint.loops[0].unit, "loops": loops}


def left_out(blueprint: Blueprint, struck: Collection[str]) -> Iterator[str]:
    units = blueprint.hardware.units
    if names := [name for name, unit in units.items() if unit.group.is_lone and name not in struck]:
        yield (
            f"The fault mix leaves out {', '.join(names)}. Most failures in the field are in sensors and "
            "valves, and redundant processors cannot see them, so the whole loop is worse than these figures."
        )


def rate_notes(mix: FaultMix) -> Iterator[str]:
    """Say which default targets a campaign or a search leaves out for want of a rate."""
    spec = mix.scenario.random_faults
    if mix.unrated and not spec.targets and not mix.needs_rates:  # a mission has a note of its own
        yield f"These units have no rate, and never fail: {', '.join(mix.unrated)}."
    if spec.rates and not mix.is_by_rates:
        yield "None of random_faults.targets has a rate, so they all have equal weights."


def rate_warnings(mix: FaultMix) -> Iterator[str]:
    """Warn of targets that the scenario names, and that are left out for want of a rate."""
    if mix.unrated and mix.scenario.random_faults.targets:
        yield (
            f"These targets have no rate, so no fault strikes them: {', '.join(mix.unrated)}. Give each a "
            "rate under random_faults.rates, or remove all the rates for equal weights."
        )


def warnings(blueprint: Blueprint) -> Iterator[str]:
    """For every study."""
    yield from unreadable_levels(blueprint.scenario)
    for archive in blueprint.scenario.fmus:
        if (change := change_by_halving(blueprint, archive)) > STEP_SIZE_MATTERS:
            yield (
                f"Halving the step of {archive.name} changes the fault-free run by {change:.1%} of "
                "its response. It may take one Euler step for each call: shorten sample_time, or export it "
                "with a better solver. A law that counts its calls needs its own sample_time."
            )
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
    yield from blind_spots(blueprint)


def operator_warnings(blueprint: Blueprint, rescued: int, what: str) -> Iterator[str]:
    if rescued and not _is_given(blueprint.scenario, "operator.response_time"):
        longest = _rounded_up(100 * blueprint.open_loop.time_constant + 86_400)
        yield (
            f"{what} safe only because the operator responded in the default 10 min. Give your own "
            f'operator.response_time; "{longest}" takes next to no credit for the operator.'
        )


def load_change_warnings(blueprint: Blueprint, table: str) -> Iterator[str]:
    """A frozen output shows only under a load change that would take the held plant out of its band."""
    if names := _beyond_the_load(blueprint):
        yield (
            f"No load change reaches {' or '.join(names)}, so a frozen output or a sticking valve there "
            "meets no demand, and stays hidden. Give `load` a way into that process."
        )
    if _is_given(blueprint.scenario, f"{table}.load_change"):
        return
    size = blueprint.loops[0].load_change(None)
    moves = blueprint.open_loop.moves
    reach = max(np.abs(size * moves(LOAD, loop.number)).max() / loop.allowed for loop in blueprint.loops)
    if 0 < reach <= 1:
        yield (
            f"The default {table}.load_change of {size:g} is too small to take the process out of the "
            "allowed deviation, even with the valve frozen. Give the largest that the plant meets; "
            f"{1.2 * size / reach:.2g} would show a frozen output."
        )


def _beyond_the_load(blueprint: Blueprint) -> list[str]:
    """The loops that it moves neither directly, nor through the valve of a loop that it does move."""
    sources, loops, moves = {LOAD}, blueprint.loops, blueprint.open_loop.moves
    for _ in loops:
        sources |= {loop.input for loop in loops for at in sources if moves(at, loop.number).any()}
    return [loop.name for loop in loops if loop.input not in sources]


def short_hold(blueprint: Blueprint) -> Iterator[str]:
    """A demand that ends before the plant has responded finds no hidden fault, and reaches no hazard."""
    scenario, held, mission = blueprint.scenario, blueprint.open_loop, blueprint.scenario.mission
    rests, times = scenario.plant_model.rest_values, [0.0]

    def times_to_hazards(source: int, size: float) -> Iterator[float]:
        for hazard in blueprint.hazards:
            if hazard.signal >= 0 and (way := hazard.level - rests[hazard.signal]):
                yield held.time_to_move(source, size, hazard.signal, way)

    if mission.load_change_rate:
        size = blueprint.loops[0].load_change(mission.load_change)
        times += times_to_hazards(LOAD, size)
        for loop in blueprint.loops:
            last = size * float(held.moves(LOAD, loop.number)[-1])
            distance = RESPONDED * last if held.is_self_regulating else math.copysign(3 * loop.allowed, last)
            if abs(last) > 1e-9 * loop.allowed:
                times.append(held.time_to_move(LOAD, size, loop.number, distance))
    if mission.overspeed_rate and (protection := scenario.protection):
        loop, watched = scenario.guarded_loop, scenario.watched
        opening = loop.runaway_to - loop.rest_command
        ways = (level - rests[watched] for level in protection.levels)
        to_trip = min(held.time_to_move(loop.input, opening, watched, way) for way in ways)
        times += [to_trip + protection.response_time, *times_to_hazards(loop.input, opening)]
    needed = max(filter(math.isfinite, times))
    if mission.hold < needed:
        yield (
            f"A demand lasts {_seconds(mission.hold)}, which is over before the plant has responded, so "
            f'hidden faults may pass it. Safety may be far too good. mission.hold = "{_rounded_up(needed)}" '
            "would do."
        )


def missing_demands(blueprint: Blueprint, lasting: int) -> Iterator[str]:
    """`lasting` missions carried a hidden fault."""
    demands = {"mission.load_change_rate": "load change"}
    demands |= {"mission.overspeed_rate": "overspeed"} if blueprint.scenario.protection else {}
    absent = {key: name for key, name in demands.items() if not _is_given(blueprint.scenario, key)}
    if lasting and absent:
        yield (
            f"{lasting:,} missions carried a hidden fault, and by default no {' or '.join(absent.values())} "
            f'comes to bring it out. Give the plant\'s own {" and ".join(absent)}, such as "1/month".'
        )


def _seconds(seconds: float) -> str:
    return f"{seconds:g} s"


def _rounded_up(seconds: float) -> str:
    units = {86_400: "d", 3600: "h", 60: "min", 1: "s"}
    size = next((each for each in units if seconds > each), 1)
    return f"{math.ceil(seconds / size)} {units[size]}"

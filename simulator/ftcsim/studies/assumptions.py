"""The defaults that bear on a closed-loop result, and a warning wherever one of them decides it."""

import math
from collections.abc import Iterator
from functools import reduce

import numpy as np

from ftcsim.loop.drivers.campaign import load_change
from ftcsim.loop.process.dynamics import PUSH, open_loop
from ftcsim.loop.scenario import Scenario
from ftcsim.studies.result import Data

RESPONDED = 0.95  # of the move that a held plant makes in the end


def assumed(scenario: Scenario, study: str) -> Data:
    """By key, with each value as a file would give it. `study` is run, campaign or mission."""
    return {key: value for key, value in _defaults(scenario, study) if not _is_given(scenario, key)}


def _is_given(scenario: Scenario, key: str) -> bool:
    *tables, name = key.split(".")
    return name in reduce(getattr, tables, scenario).model_fields_set


def _defaults(scenario: Scenario, study: str) -> Iterator[tuple[str, object]]:
    detection, mix, mission = scenario.detection, scenario.random_faults, scenario.mission
    yield "plant", "the turbine"
    yield "plant.load", scenario.plant.load
    if scenario.pid.kp is None and not scenario.pid.law:
        yield "pid.gains", scenario.pid.gains
    yield "pid.limits", list(scenario.pid.limits)
    yield "sample_time", _seconds(scenario.sample_time)
    yield "allowed_deviation", scenario.deviation_limit
    yield "hazards", "none"
    yield "operator.response_time", _seconds(scenario.operator.response_time)
    yield "signals.noise", 0
    for key in ("threshold", "loopback_threshold", "persistence", "self_test_reach"):
        yield f"detection.{key}", getattr(detection, key)
    if "sensor" in scenario.targets:
        yield "detection.sensor_tolerance", scenario.sensor_tolerance
    if scenario.protection:
        yield "protection.trip_to", scenario.trip_valve
        yield "protection.response_time", _seconds(scenario.protection.response_time)
    if study != "run":
        yield (
            "random_faults.targets",
            "the core units that have a rate" if study == "mission" else "the core units",
        )
        yield "random_faults.kinds", "every kind, equally"
        yield "random_faults.persistence", "permanent"
        yield "random_faults.sizes", list(mix.sizes)
    if study == "campaign":
        yield "campaign.window", ["0 s", _seconds(scenario.duration)]
        yield "campaign.load_change", load_change(scenario, None)
        yield "campaign.double_share", 0
    if study == "mission":
        yield "mission.repair_time", "never"
        if mission.repair_time:
            yield from (("mission.proof_test", "never"), ("mission.restart_time", "0 h"))
        yield "mission.load_change_rate", "0/h"
        if mission.load_change_rate:
            yield "mission.load_change", load_change(scenario, None)
        if scenario.protection:
            yield "mission.overspeed_rate", "0/h"
        if mission.load_change_rate or mission.overspeed_rate:
            yield "mission.hold", _seconds(mission.hold)


def notes(scenario: Scenario) -> Iterator[str]:
    """On how the process is judged, for every study."""
    if open_loop(scenario.plant, scenario.sample_time).is_unstable:
        yield (
            "The plant is unstable in open loop. While its valve is held, or may be stuck, it is judged "
            "with a "
            f"disturbance of {PUSH:.1%} of the valve's span."
        )
    if not (protection := scenario.protection):
        return
    if protection.trip_to is None and scenario.pid.limits[0] < 0:
        yield (
            f"A trip sets the valve to {scenario.trip_valve:g}, though its limits go down to "
            f"{scenario.pid.limits[0]:g}. If that is not its safe position, give protection.trip_to."
        )
    if None not in (protection.trip_above, protection.trip_below) and not scenario.hazards:
        yield "With two trip levels and no [hazards], the time after a spurious trip is not judged."


def warnings(scenario: Scenario) -> Iterator[str]:
    """For every study."""
    if not (scenario.largest_setpoint or scenario.allowed_deviation):
        yield (
            "With a setpoint of 0, the process's span is taken as 1. That sets the allowed deviation, and "
            "the "
            "size of a fault on a reading. Give allowed_deviation, in the process's own units."
        )
    is_self_regulating = open_loop(scenario.plant, scenario.sample_time).is_self_regulating
    if scenario.protection and not scenario.hazards and not is_self_regulating:
        yield (
            "This plant does not come to rest by itself, and after a trip it may run away from the trip "
            "level. "
            "Only [hazards] can judge that: name a limit on each side."
        )


def operator_warnings(scenario: Scenario, rescued: int, what: str) -> Iterator[str]:
    if rescued and not _is_given(scenario, "operator.response_time"):
        longest = _rounded_up(100 * open_loop(scenario.plant, scenario.sample_time).time_constant + 86_400)
        yield (
            f"{what} safe only because the operator responded in the default 10 min. Give your own "
            f'operator.response_time; "{longest}" takes next to no credit for the operator.'
        )


def load_change_warnings(scenario: Scenario, table: str) -> Iterator[str]:
    """A frozen output shows only under a load change that would take the held plant out of its band."""
    if _is_given(scenario, f"{table}.load_change"):
        return
    size = load_change(scenario, None)
    reach = np.abs(open_loop(scenario.plant, scenario.sample_time).response(load=size)[1]).max()
    if 0 < reach <= scenario.deviation_limit:
        yield (
            f"The default {table}.load_change of {size:g} is too small to take the process out of the "
            f"allowed "
            "deviation, even with the valve frozen. Give the largest that the plant meets; "
            f"{1.2 * size * scenario.deviation_limit / reach:.2g} would show a frozen output."
        )


def short_hold(scenario: Scenario) -> Iterator[str]:
    """A demand that ends before the plant has responded finds no hidden fault."""
    mission, needed = scenario.mission, 0.0
    held = open_loop(scenario.plant, scenario.sample_time)
    if mission.load_change_rate:
        size = load_change(scenario, mission.load_change)
        last = float(held.response(load=size)[1][-1])
        distance = (
            RESPONDED * last if held.is_self_regulating else math.copysign(3 * scenario.deviation_limit, last)
        )
        needed = (
            held.time_to_move(distance, load=size) if abs(last) > 1e-9 * scenario.deviation_limit else 0.0
        )
    if mission.overspeed_rate and (protection := scenario.protection):
        opening = scenario.runaway_valve - (scenario.plant.holding_command(scenario.setpoint) or 0.0)
        to_trip = min(held.time_to_move(level - scenario.setpoint, opening) for level in protection.levels)
        needed = max(needed, to_trip + protection.response_time if to_trip < math.inf else 0.0)
    if mission.hold < needed < math.inf:
        yield (
            f"A demand lasts {_seconds(mission.hold)}, which is over before the plant has responded, so "
            f"hidden "
            f'faults may pass it. Safety may be far too good. mission.hold = "{_rounded_up(needed)}" '
            f"would do."
        )


def missing_demands(scenario: Scenario, lasting: int) -> Iterator[str]:
    """`lasting` missions carried a hidden fault."""
    keys = ["load_change_rate", *["overspeed_rate"] * bool(scenario.protection)]
    if lasting and (
        absent := [f"mission.{key}" for key in keys if not _is_given(scenario, f"mission.{key}")]
    ):
        yield (
            f"{lasting:,} missions carried a hidden fault, which by default meets no demand, and so does "
            f"no harm. "
            f'Give the plant\'s own {" and ".join(absent)}, such as "1/month".'
        )


def _seconds(seconds: float) -> str:
    return f"{seconds:g} s"


def _rounded_up(seconds: float) -> str:
    units = {86_400: "d", 3600: "h", 60: "min", 1: "s"}
    size = next((each for each in units if seconds > each), 1)
    return f"{math.ceil(seconds / size)} {units[size]}"

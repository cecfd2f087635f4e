"""The process against its limits: the allowed deviation, the trip levels and the hazards."""

import math

from ftcsim.compute.jit import Array, Record, inline, kernel, rare
from ftcsim.loop.log import DEVIATION, FAILED_TRIP, HAZARD, MISSED_DEMAND, NO_DETAIL, note
from ftcsim.loop.state import NOBODY, Signal


@inline
def watch(rig: Record, reference: Array) -> None:
    judge = rig.judge
    if judge.is_reference:
        reference[rig.now - judge.origin] = rig.process
    judge.expected = reference[rig.now - judge.origin]
    judge.lowest, judge.highest = min(judge.lowest, rig.process), max(judge.highest, rig.process)
    if measure_deviation(rig) > judge.allowed_deviation or judge.is_lenient:
        _watch_deviation(rig)
    if rig.protection.is_fitted and not judge.has_seen_trip:
        _watch_protection(rig)
    if judge.hazard_count:
        _watch_hazards(rig)


@inline
def measure_deviation(rig: Record) -> float:
    judge = rig.judge
    deviation = abs(rig.process - judge.expected)
    if deviation > judge.peak_deviation:
        judge.peak_deviation, judge.peaked_at = deviation, rig.now
    return deviation


@rare
def _watch_deviation(rig: Record) -> None:
    judge = rig.judge
    if not rig.team.is_manual and abs(rig.process - judge.expected) <= judge.allowed_deviation:
        judge.is_lenient = False
    is_judged = not (judge.has_deviated or rig.protection.is_tripped)
    if is_judged and _room_in_band(judge, rig.process, rig.process, judge.expected, judge.expected) < 0:
        judge.has_deviated = True
        note(rig, DEVIATION, NOBODY, NO_DETAIL)


@kernel
def _room_in_band(judge: Record, low: float, high: float, least: float, most: float) -> float:
    """For a process in [low, high], beside a fault-free run in [least, most].

    In manual a setpoint need not be followed, so the band reaches back to the hand-over.
    """
    floor = min(most, judge.handed_over_at) if judge.is_lenient else most
    ceiling = max(least, judge.handed_over_at) if judge.is_lenient else least
    return judge.allowed_deviation - max(floor - low, high - ceiling)


@kernel
def _watch_protection(rig: Record) -> None:
    judge, above, below = rig.judge, rig.protection.trip_above, rig.protection.trip_below
    if rig.protection.is_tripped:
        # A trip just ahead of the crossing, from noise or rounding, still meets a true demand.
        ahead = rig.process + (rig.process - judge.previous_process) * judge.response_samples
        is_high = max(rig.process, ahead) + rig.signals.adc_step > above
        is_low = min(rig.process, ahead) - rig.signals.adc_step < below
        judge.has_seen_trip, judge.was_demand = True, is_high or is_low
        judge.guards_high = rig.process > above or (is_high and rig.process >= below) or below == -math.inf
        judge.guards_low = not judge.guards_high and (is_low or above == math.inf)
    elif not judge.has_missed_demand:
        judge.previous_process = rig.process
        judge.samples_in_demand = 0 if below <= rig.process <= above else judge.samples_in_demand + 1
        if judge.samples_in_demand > judge.response_samples:
            judge.has_missed_demand = True
            note(rig, MISSED_DEMAND, NOBODY, NO_DETAIL)


@rare
def _watch_hazards(rig: Record) -> None:
    for number in range(rig.judge.hazard_count):
        hazard = rig.hazards[number]
        excess = hazard.sign * (
            (rig.process if hazard.signal == Signal.PROCESS else rig.valve) - hazard.level
        )
        hazard.excess = max(hazard.excess, excess)
        if excess > 0 and not hazard.is_reached:
            hazard.is_reached = rig.judge.has_reached_hazard = True
            note(rig, HAZARD, NOBODY, number)


@kernel
def judge_trip(rig: Record) -> None:
    """Once the tripped plant has gone where it will stay. Where hazards are named, they judge it instead."""
    judge, protection = rig.judge, rig.protection
    is_beyond = (judge.guards_high and rig.process > protection.trip_above) or (
        judge.guards_low and rig.process < protection.trip_below
    )
    if is_beyond and not judge.hazard_count and not judge.has_failed_trip:
        judge.has_failed_trip = True
        note(rig, FAILED_TRIP, NOBODY, NO_DETAIL)


@kernel
def room(rig: Record, low: float, high: float, least: float, most: float) -> float:
    """From a process in [low, high] to the nearest level at which anything would happen."""
    judge, protection, nearest = rig.judge, rig.protection, math.inf
    if not (protection.is_tripped or judge.has_deviated):
        nearest = _room_in_band(judge, low, high, least, most)
    if protection.is_fitted and not protection.is_tripped:
        for level in (protection.trip_above, protection.trip_below):
            nearest = min(nearest, max(level - high, low - level) - rig.signals.adc_step)
        if judge.samples_in_demand and not judge.has_missed_demand:
            nearest = 0.0
    for number in range(judge.hazard_count):
        hazard = rig.hazards[number]
        if hazard.signal == Signal.PROCESS and not hazard.is_reached:
            nearest = min(nearest, hazard.level - high if hazard.sign > 0 else low - hazard.level)
    return nearest

"""The true process against its limits: the allowed deviation, the trip levels and the hazards.

The *band* is the allowed deviation, to either side of the fault-free run. A *demand* is the trip's variable
beyond a trip level, and it is *missed* if no trip follows within the response time. A *hazard* is a level
that the scenario says must never be reached.
"""

import math

from ftcsim.jit.kernels import Array, Record, inline, kernel, rare
from ftcsim.loop.log import NO_DETAIL, note, note_loop
from ftcsim.loop.state import NOBODY, process, value_of
from ftcsim.spec.outcomes import Event

AT_POSITION = 1e-9  # of a valve's span


@inline
def check_sample(sim: Record, reference: Array) -> None:
    """Judge this sample. The reference has a row for each sample, and in it a value for each loop."""
    judge = sim.judge
    for loop in sim.loops:
        place = (sim.now - judge.origin) * len(sim.loops) + loop.number
        if judge.is_reference:
            reference[place] = process(sim, loop)
        loop.judge.expected = reference[place]
        if measure_deviation(sim, loop) > loop.judge.allowed or loop.judge.is_lenient:
            _check_deviation(sim, loop)
    for variable in sim.variables:
        variable.lowest = min(variable.lowest, variable.value)
        variable.highest = max(variable.highest, variable.value)
    if sim.protection.is_fitted and not judge.has_seen_trip:
        _check_protection(sim)
    if len(sim.hazards):
        _check_hazards(sim)


@inline
def measure_deviation(sim: Record, loop: Record) -> float:
    """Return how far a loop's process is from the fault-free run, and keep track of the peak."""
    deviation = abs(process(sim, loop) - loop.judge.expected)
    weighted = deviation * loop.judge.weight
    if weighted > sim.judge.peak_deviation:
        sim.judge.peak_deviation = weighted
        sim.judge.peaked_at = sim.now
    return deviation


@rare
def _check_deviation(sim: Record, loop: Record) -> None:
    """Judge a loop that is outside its plain band, or whose band is lenient after going to manual."""
    band = loop.judge
    value = process(sim, loop)
    if not loop.station.is_manual and abs(value - band.expected) <= band.allowed:
        band.is_lenient = False
    if is_band_judged(sim) and _room_in_band(band, value, value, band.expected, band.expected) < 0:
        sim.judge.has_deviated = True
        note_loop(sim, Event.DEVIATION, loop, NO_DETAIL)


@inline
def is_band_judged(sim: Record) -> bool:
    """Return whether leaving the band would still be news: it has not happened yet, and nor has a trip."""
    return not (sim.judge.has_deviated or sim.protection.is_tripped)


@kernel
def _room_in_band(band: Record, low: float, high: float, least: float, most: float) -> float:
    """Return the room left in the band, for a process in [low, high] and a fault-free run in [least, most].

    It is negative outside. In manual a setpoint need not be followed, so the band reaches back to where the
    fault-free run was at the hand-over.
    """
    floor = min(most, band.handed_over_at) if band.is_lenient else most
    ceiling = max(least, band.handed_over_at) if band.is_lenient else least
    return band.allowed - max(floor - low, high - ceiling)


@kernel
def _check_protection(sim: Record) -> None:
    """Time a demand that is waiting for its trip, or judge whether a new trip meets one."""
    judge = sim.judge
    above = sim.protection.trip_above
    below = sim.protection.trip_below
    value = sim.variables[sim.protection.variable].value
    if sim.protection.is_tripped:
        judge.has_seen_trip = True
        # A trip just ahead of the crossing, from noise or rounding, still meets a true demand.
        ahead = value + (value - judge.previous_process) * judge.response_samples
        is_high = max(value, ahead) + sim.signals.adc_step > above
        is_low = min(value, ahead) - sim.signals.adc_step < below
        judge.was_demand = is_high or is_low
        # The trip must bring the process back from the level that it crossed, or from the only one.
        judge.guards_high = value > above or (is_high and value >= below) or below == -math.inf
        judge.guards_low = not judge.guards_high and (is_low or above == math.inf)
    elif not judge.has_missed_demand:
        judge.previous_process = value
        if below <= value <= above:
            judge.samples_in_demand = 0
        else:
            judge.samples_in_demand += 1
        if judge.samples_in_demand > judge.response_samples:
            judge.has_missed_demand = True
            note(sim, Event.MISSED_DEMAND, NOBODY, NO_DETAIL)


@inline
def _check_hazards(sim: Record) -> None:
    for number in range(len(sim.hazards)):
        hazard = sim.hazards[number]
        excess = hazard.sign * (value_of(sim, hazard.signal) - hazard.level)
        hazard.excess = max(hazard.excess, excess)
        if excess > 0 and not hazard.is_reached:
            hazard.is_reached = True
            sim.judge.has_reached_hazard = True
            note(sim, Event.HAZARD, NOBODY, number)


@kernel
def judge_trip(sim: Record) -> None:
    """Judge a trip, once the plant has gone where it will stay.

    It has failed if the process stays beyond its level. Where hazards are named, they judge a trip whose
    valves all did their part.
    """
    judge = sim.judge
    protection = sim.protection
    value = sim.variables[protection.variable].value
    is_high = judge.guards_high and value > protection.trip_above
    is_low = judge.guards_low and value < protection.trip_below
    if judge.has_failed_trip or not (is_high or is_low):
        return
    if not len(sim.hazards) or _is_a_valve_short(sim):
        judge.has_failed_trip = True
        note(sim, Event.FAILED_TRIP, NOBODY, NO_DETAIL)


@kernel
def _is_a_valve_short(sim: Record) -> bool:
    """Return whether a valve that the trip moves is not at its trip position, or does not stay there."""
    for loop in sim.loops:
        if not loop.is_trip_valve:
            continue
        if abs(loop.valve.target - loop.trip_to) > AT_POSITION * (loop.law.high - loop.law.low):
            return True
        for index in range(sim.fault_count):
            if sim.faults[index].slot == loop.valve_slot and sim.faults[index].period:
                return True
    return False


@kernel
def room(sim: Record, variable: int, low: float, high: float, least: float, most: float) -> float:
    """Return how far a variable in [low, high] is from the nearest level at which anything would happen.

    The fault-free run is in [least, most] meanwhile.
    """
    judge = sim.judge
    protection = sim.protection
    nearest = math.inf
    if variable < len(sim.loops) and is_band_judged(sim):
        nearest = _room_in_band(sim.loops[variable].judge, low, high, least, most)
    if protection.is_fitted and variable == protection.variable and not protection.is_tripped:
        for level in (protection.trip_above, protection.trip_below):
            nearest = min(nearest, max(level - high, low - level) - sim.signals.adc_step)
        if judge.samples_in_demand and not judge.has_missed_demand:
            nearest = 0.0
    for hazard in sim.hazards:
        if hazard.signal == variable and not hazard.is_reached:
            to_hazard = hazard.level - high if hazard.sign > 0 else low - hazard.level
            nearest = min(nearest, to_hazard)
    return nearest

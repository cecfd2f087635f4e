"""The trips, as the judge sees them: were they needed, were they in time, and did they work?

A *demand* is a trip's variable beyond one of its levels. It is *missed* if it still stands after the safety
time, and the trip has not answered it. A [protection] answers by tripping. Any other trip answers by getting
all its valves to their trip positions.
"""

import math

from ftcsim.jit.kernels import Record, entry, inline, kernel, rare
from ftcsim.loop.log import note
from ftcsim.loop.state import NOBODY, is_among
from ftcsim.spec.outcomes import Event, Response

AT_POSITION = 1e-9  # of a valve's span
LAG_LEFT = 0.02  # of its span, within which a valve with a lag has arrived


@inline
def check_trips(sim: Record) -> None:
    """Judge each new trip, and time each demand that is waiting for its answer."""
    for trip in sim.trips:
        watch = trip.judge
        value = sim.variables[trip.variable].value
        if trip.is_tripped != watch.has_seen_trip:
            _judge_change(sim, trip, value)
        if not watch.is_over:
            watch.previous_process = value
            if watch.samples_in_demand or not trip.below <= value <= trip.above:
                _time_demand(sim, trip, value)
    sim.judge.has_seen_shutdown = sim.protection.is_tripped


@rare
def _judge_change(sim: Record, trip: Record, value: float) -> None:
    """If a trip has just tripped, judge whether that meets a true demand."""
    judge = sim.judge
    watch = trip.judge
    watch.has_seen_trip = trip.is_tripped
    if not trip.is_tripped:
        return
    # A trip just ahead of the crossing, from noise or rounding, still meets a true demand.
    ahead = value + (value - watch.previous_process) * watch.safety_samples
    is_high = max(value, ahead) + sim.signals.adc_step > trip.above
    is_low = min(value, ahead) - sim.signals.adc_step < trip.below
    # The trip must bring the process back from the level that it crossed, or from the only one.
    watch.guards_high = value > trip.above or (is_high and value >= trip.below) or trip.below == -math.inf
    watch.guards_low = not watch.guards_high and (is_low or trip.above == math.inf)
    watch.came_after_shutdown = judge.has_seen_shutdown
    if is_high or is_low:
        watch.was_demand = True
        if trip.latches and not judge.has_seen_shutdown:
            judge.was_demand = True
    elif not judge.has_seen_shutdown:
        watch.was_spurious = True
        judge.was_spurious = True
    if watch.answers_by_tripping:
        watch.is_over = True


@rare
def _time_demand(sim: Record, trip: Record, value: float) -> None:
    watch = trip.judge
    if trip.below <= value <= trip.above:
        watch.longest_demand = max(watch.longest_demand, watch.samples_in_demand)
        watch.samples_in_demand = 0
        return
    watch.samples_in_demand += 1
    if trip.is_tripped and have_valves_arrived(sim, trip):
        watch.is_over = trip.latches
    elif watch.samples_in_demand > watch.safety_samples:
        watch.is_over = True
        watch.has_failed = True
        sim.judge.has_missed_demand = True
        note(sim, Event.MISSED_DEMAND, NOBODY, trip.number)


@kernel
def have_valves_arrived(sim: Record, trip: Record) -> bool:
    """Return whether all of a trip's valves were at their trip positions as this sample began."""
    for number in range(len(sim.shutoffs)):
        if is_among(number, trip.shutoffs) and sim.shutoffs[number].began < 1:
            return False
    for loop in sim.loops:
        if is_among(loop.number, trip.loops):
            position = loop.valve.began if loop.valve.lag else loop.valve.position
            slack = LAG_LEFT if loop.valve.lag else AT_POSITION
            if abs(position - loop.trip_to) > slack * (loop.law.high - loop.law.low):
                return False
    return True


@kernel
def judge_trips(sim: Record) -> None:
    """Judge each trip that has acted, once the plant has gone where it will stay.

    It has failed if the process stays beyond its level. Where hazards are named, they judge a trip whose
    valves all did their part. So they do if another trip had shut the plant down first.
    """
    for trip in sim.trips:
        watch = trip.judge
        if watch.has_failed_trip or not _stays_beyond(sim, trip):
            continue
        is_left_to_hazards = len(sim.hazards) > 0 or watch.came_after_shutdown
        if not is_left_to_hazards or _is_a_valve_short(sim, trip):
            watch.has_failed = True
            watch.has_failed_trip = True
            sim.judge.has_failed_trip = True
            note(sim, Event.FAILED_TRIP, NOBODY, trip.number)


@kernel
def _stays_beyond(sim: Record, trip: Record) -> bool:
    watch = trip.judge
    if not trip.latches and watch.samples_in_demand <= 2 * watch.longest_demand:  # it lifts and lets go
        return False
    value = sim.variables[trip.variable].value
    return (watch.guards_high and value > trip.above) or (watch.guards_low and value < trip.below)


@kernel
def _is_a_valve_short(sim: Record, trip: Record) -> bool:
    """Return whether a valve that a trip moves is not at its trip position, or does not stay there."""
    for number in range(len(sim.shutoffs)):
        if is_among(number, trip.shutoffs) and sim.shutoffs[number].travel < 1:
            return True
    for loop in sim.loops:
        if not is_among(loop.number, trip.loops):
            continue
        if abs(loop.valve.target - loop.trip_to) > AT_POSITION * (loop.law.high - loop.law.low):
            return True
        for index in range(sim.fault_count):
            if sim.faults[index].slot == loop.valve_slot and sim.faults[index].period:
                return True
    return False


@entry
def response(sim: Record, number: int) -> int:
    """Return the `Response` so far of the trip with this number.

    A trip that came in time has still failed if the variable that it watches went on to a hazard.
    """
    trip = sim.trips[number]
    watch = trip.judge
    if watch.has_failed:
        return Response.FAILED.value
    for hazard in sim.hazards:
        if hazard.is_reached and hazard.signal == trip.variable:
            is_past_high_trip = hazard.sign > 0 and hazard.level >= trip.above
            is_past_low_trip = hazard.sign < 0 and hazard.level <= trip.below
            if is_past_high_trip and (watch.guards_high or not trip.has_tripped):
                return Response.FAILED.value
            if is_past_low_trip and (watch.guards_low or not trip.has_tripped):
                return Response.FAILED.value
    return Response.MET.value if watch.was_demand else Response.NO_DEMAND.value


@kernel
def have_all_failed(sim: Record) -> bool:
    """Return whether every trip has failed on a demand, so that no response can change any more."""
    for number in range(len(sim.trips)):  # noqa: SIM110 (numba compiles no generators)
        if response(sim, number) != Response.FAILED:
            return False
    return True


@kernel
def room_to_trips(sim: Record, variable: int, low: float, high: float) -> float:
    """Return how far a variable in [low, high] is from the nearest level of a trip that has yet to act."""
    nearest = math.inf
    for trip in sim.trips:
        if trip.variable != variable:
            continue
        watch = trip.judge
        is_lifting = trip.has_tripped and not trip.latches
        is_waiting = not trip.has_tripped or not (watch.is_over or is_lifting)
        if is_waiting:
            for level in (trip.above, trip.below):
                nearest = min(nearest, max(level - high, low - level) - sim.signals.adc_step)
            if watch.samples_in_demand and not watch.is_over:
                nearest = 0.0
    return nearest


@kernel
def demand_timers(sim: Record) -> int:
    """Return the samples for which demands have stood, as long as those could still be missed."""
    total = 0
    for trip in sim.trips:
        total += min(trip.judge.samples_in_demand, trip.judge.safety_samples + 1)
    return total

"""The true process against its limits: the allowed deviation, the trip levels and the hazards.

The *band* is the allowed deviation, to either side of the fault-free run. A *hazard* is a level that the
scenario says must never be reached. `trips` judges the trip levels.
"""

from ftcsim.jit.kernels import Array, Record, inline, kernel, rare
from ftcsim.loop.judge.trips import check_trips, room_to_trips
from ftcsim.loop.log import NO_DETAIL, note, note_loop
from ftcsim.loop.state import NOBODY, process, value_of
from ftcsim.spec.outcomes import Event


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
    if sim.protection.is_fitted:
        check_trips(sim)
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
    return not (sim.judge.has_deviated or sim.protection.is_tripped or sim.judge.was_spurious)


@kernel
def _room_in_band(band: Record, low: float, high: float, least: float, most: float) -> float:
    """Return the room left in the band, for a process in [low, high] and a fault-free run in [least, most].

    It is negative outside. In manual a setpoint need not be followed, so the band reaches back to where the
    fault-free run was at the hand-over.
    """
    floor = min(most, band.handed_over_at) if band.is_lenient else most
    ceiling = max(least, band.handed_over_at) if band.is_lenient else least
    return band.allowed - max(floor - low, high - ceiling)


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
def room(sim: Record, variable: int, low: float, high: float, least: float, most: float) -> float:
    """Return how far a variable in [low, high] is from the nearest level at which anything would happen.

    The fault-free run is in [least, most] meanwhile.
    """
    nearest = room_to_trips(sim, variable, low, high)
    if variable < len(sim.loops) and is_band_judged(sim):
        nearest = min(nearest, _room_in_band(sim.loops[variable].judge, low, high, least, most))
    for hazard in sim.hazards:
        if hazard.signal == variable and not hazard.is_reached:
            to_hazard = hazard.level - high if hazard.sign > 0 else low - hazard.level
            nearest = min(nearest, to_hazard)
    return nearest

"""Warnings of levels that a transmitter cannot read, because its reading stops at the ends of its range."""

from collections.abc import Iterable, Iterator

from ftcsim.loop.scenario.loops import ControlLoop
from ftcsim.loop.scenario.scenario import Scenario
from ftcsim.loop.scenario.trip_cautions import levels_out_of_range


def unreadable_levels(scenario: Scenario) -> Iterator[str]:
    """Warn of each setpoint, trip level and limiter level that lies where the reading has saturated."""
    for loop in scenario.control_loops:
        stepped = [step.setpoint for step in scenario.steps if step.loop == loop.input]
        yield from unreadable_setpoints(loop, [loop.setpoint, *stepped])
    for trip in scenario.all_trips:
        yield from levels_out_of_range(scenario, trip)
    yield from _unreadable_runback(scenario)


def unreadable_setpoints(loop: ControlLoop, setpoints: Iterable[float | None]) -> Iterator[str]:
    """Warn once of each of these setpoints that the loop cannot hold by its own reading."""
    half_band = loop.law.hysteresis / 2 if loop.law and loop.is_on_off else 0.0
    low, high = loop.readable
    for setpoint in dict.fromkeys(setpoints):
        if setpoint is None:
            continue
        if not loop.can_read(setpoint):
            yield (
                f"The setpoint of {loop.with_unit(setpoint)} is not inside {_range_of(loop)}. The reading "
                "stops at the end of the range, so the controller cannot see the process pass the setpoint, "
                "and may drive the valve to its limit. Change the setpoint, or widen the range."
            )
        elif setpoint - half_band < low or setpoint + half_band > high:
            yield (
                f"The hysteresis about the setpoint of {loop.with_unit(setpoint)} reaches past "
                f"{_range_of(loop)}, so the on/off law never switches on that side. Narrow the hysteresis, "
                "or widen the range."
            )


def _unreadable_runback(scenario: Scenario) -> Iterator[str]:
    """A limiter runs the first loop's demand back, faster as the reading nears its trip setpoint."""
    loop = scenario.control_loops[0]
    _, highest_reading = loop.readable
    if scenario.limiter and scenario.limiter.trip > highest_reading:
        yield (
            f"The limiter's trip setpoint of {loop.with_unit(scenario.limiter.trip)} is above "
            f"{_range_of(loop)}, so the runback never reaches its full rate. Change limiter.trip, or widen "
            "the range."
        )


def _range_of(loop: ControlLoop) -> str:
    low, high = loop.readable
    return f"the transmitter's range for {loop.name}, [{low:g}, {high:g}] {loop.unit}".rstrip()

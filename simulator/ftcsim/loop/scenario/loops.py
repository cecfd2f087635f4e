"""A scenario's control loops, with every default worked out."""

import math
from typing import TYPE_CHECKING

from ftcsim.loop.fmu.instance import Wiring
from ftcsim.loop.scenario.tables.plant_tables import Loop
from ftcsim.spec.reading.rules import Problems, check

if TYPE_CHECKING:
    from ftcsim.loop.scenario.scenario import Scenario

# Defaults, as shares of the measurement's span.
DEVIATION_SHARE = 0.05
TOLERANCE_SHARE = 0.02

LOAD_SHARE = 0.1  # of the valve's span: the default size of a load change
NO_RANGE = (-math.inf, math.inf)


class ControlLoop:
    """One measurement, one law and one valve.

    Its `number` counts from 0. It is made with the `command` that holds its setpoint, or None if none can.
    `is_tripped` says whether a trip moves its valve.
    """

    def __init__(
        self, scenario: "Scenario", number: int, loop: Loop, command: float | None, law_fmu: Wiring | None
    ) -> None:
        self.number = number
        self.input = 1 + number  # its valve's place among the plant's inputs, and its number in a file
        self.place = f"loops.{self.input}." if scenario.loops else ""  # which begins its keys
        self.suffix = str(self.input) if number else ""  # which marks its units and its signals
        self.name = loop.process
        self.unit = loop.unit
        self.setpoint = loop.setpoint

        self.pid = loop.pid
        self.law = loop.law
        self.law_fmu = law_fmu
        self.is_on_off = bool(loop.law and loop.law.on)
        self.has_own_law = bool(loop.law or loop.pid.law)  # any but the PID

        self.actuator = loop.actuator
        self.fail_to = loop.actuator.fail_to if loop.actuator else None
        self._set_commands(scenario, loop, command)
        check(self._problems(loop, command, has_equations=bool(scenario.plant.derivatives)))
        self._set_measurement(scenario, loop)

    def _set_commands(self, scenario: "Scenario", loop: Loop, command: float | None) -> None:
        """Work out where the valve goes: at rest, at the start, on a trip and in a runaway."""
        low, high = loop.pid.limits
        self.rest_command = min(max(command or 0.0, low), high)
        self.first_command = loop.on_off_start(self.rest_command)

        self.is_tripped = any(self.number in trip.loops for trip in scenario.all_trips)
        own_table = scenario.groups.get(f"valve{self.suffix}")
        self.trip_to_key = f"groups.valve{self.suffix}.trip_to"
        given = own_table.trip_to if own_table else None
        if scenario.protection and given is None:
            self.trip_to_key = "protection.trip_to"
            given = scenario.protection.trip_to
        self.trip_to = self.trip_position(given)

        safe_positions = [
            self.trip_position(each.trip_to) for each in scenario.shutoffs if each.loop == self.number
        ]
        if self.is_tripped:
            safe_positions.append(self.trip_to)
        self.runaway_to = low if safe_positions and min(safe_positions) == high else high

    def trip_position(self, given: float | None) -> float:
        """Return where a trip takes this loop's valve: as given, or else to 0 or the limit nearest to it."""
        low, high = self.pid.limits
        return min(max(0.0, low), high) if given is None else given

    def _set_measurement(self, scenario: "Scenario", loop: Loop) -> None:
        """Work out the measurement's span, and all that is sized by it."""
        if loop.range:
            bottom, top = loop.range
            shown_span = top - bottom
        elif loop.span:
            shown_span = loop.span
        else:
            setpoints = [step.setpoint or 0.0 for step in scenario.steps if step.loop == self.input]
            shown_span = max(map(abs, [loop.setpoint, *setpoints]))
        # A loop that is written about 0 has only its allowed deviation to show the span.
        self.span = shown_span or (loop.allowed_deviation or DEVIATION_SHARE) / DEVIATION_SHARE
        self.is_span_known = bool(shown_span or loop.allowed_deviation)

        self.readable = loop.range or NO_RANGE  # the transmitter saturates at these
        if loop.range:
            self.low = self.dead_reading = loop.range[0]
        else:
            self.low = loop.setpoint - self.span / 2
            self.dead_reading = min(0.0, loop.setpoint - self.span)
        self.allowed = loop.allowed_deviation or DEVIATION_SHARE * self.span
        self.sensor_tolerance = scenario.detection.sensor_tolerance or TOLERANCE_SHARE * self.span

    def can_read(self, level: float) -> bool:
        """Return whether the transmitter can show the process on both sides of a level."""
        low, high = self.readable
        return low < level < high

    def with_unit(self, value: float) -> str:
        """Return a value of the process as text, such as "11 bar"."""
        return f"{value:g} {self.unit}".rstrip()

    def load_change(self, given: float | None, load: float = 0.0) -> float:
        """Return the size of a change from the present load: the one that is given, or else a default.

        The default takes the valve toward its middle, so that the valve can follow.
        """
        if given is not None:
            return given
        size = LOAD_SHARE * self.pid.span
        return size if self.rest_command + load <= sum(self.pid.limits) / 2 else -size

    def _problems(self, loop: Loop, command: float | None, has_equations: bool) -> Problems:
        low, high = loop.pid.limits
        slack = 1e-12 * loop.pid.span
        key = f"{self.place}setpoint"
        limits = f"pid.limits [{low:g}, {high:g}]"
        fix = "widen them, or change it"
        if not has_equations and not loop.operating_point.model_fields_set:
            point = f"operating_point = {{ process = {loop.setpoint:g}, valve = ... }}"
            fix = f"if the plant holds for deviations, give {self.place or 'plant.'}{point}"
        if command is None:
            yield key, "cannot be held by a plant with no gain at rest; start at its operating_point, or 0"
        elif not low - slack <= command <= high + slack:
            yield key, f"needs a command of {command or 0:g}, outside {limits}; {fix}"
        if loop.range and not loop.range[0] <= loop.setpoint <= loop.range[1]:
            yield key, "is outside the range; change either"
        table = f"{self.place}actuator" if self.place else "valve"
        if self.fail_to is not None and not low <= self.fail_to <= high:
            yield f"{table}.fail_to", f"is outside {limits}; give a position that the valve can take"
        if loop.actuator and loop.actuator.deadband >= loop.pid.span:
            yield f"{table}.deadband", f"is as wide as {limits}; give it in the units of the command"
        if self.is_tripped and not low <= self.trip_to <= high:
            yield self.trip_to_key, f"is outside {limits}; give a position that the valve can take"

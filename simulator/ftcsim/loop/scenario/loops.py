"""A scenario's control loops, with every default worked out."""

import math
from typing import TYPE_CHECKING

from ftcsim.loop.fmu.instance import Wiring
from ftcsim.loop.scenario.tables.plant_tables import Loop
from ftcsim.spec.reading.rules import Problems, check

if TYPE_CHECKING:
    from ftcsim.loop.scenario.scenario import Scenario

DEVIATION_SHARE = 0.05  # of the measurement's span
TOLERANCE_SHARE = 0.02
NO_RANGE = (-math.inf, math.inf)


class ControlLoop:
    def __init__(
        self, scenario: "Scenario", number: int, loop: Loop, command: float | None, law_fmu: Wiring | None
    ) -> None:
        """`number` counts from 0, and `command` holds the setpoint if any can."""
        self.number, self.name, self.unit, self.setpoint = number, loop.process, loop.unit, loop.setpoint
        self.pid, self.law, self.law_fmu, self.actuator = loop.pid, loop.law, law_fmu, loop.actuator
        self.input = 1 + number  # its valve's place among the plant's inputs, after the load
        self.place = f"loops.{self.input}." if scenario.loops else ""  # which begins its keys
        self.suffix = str(self.input) if number else ""  # which marks its units and its signals
        self.is_on_off, self.has_own_law = bool(loop.law and loop.law.on), bool(loop.law or loop.pid.law)

        (low, high), trip = loop.pid.limits, scenario.protection
        self.rest_command = min(max(command or 0.0, low), high)
        self.first_command = loop.on_off_start(self.rest_command)
        self.is_tripped = trip is not None and loop.valve in (trip.valves or [loop.valve])
        self.trip_to = min(max(0.0, low), high) if not trip or trip.trip_to is None else trip.trip_to
        self.runaway_to = low if self.is_tripped and self.trip_to == high else high
        check(self._problems(loop, command, bool(scenario.plant.derivatives)))

        # A loop that is written about 0 has only its allowed deviation to show the measurement's span.
        setpoints = [step.setpoint or 0.0 for step in scenario.steps if step.loop == self.input]
        given = loop.range[1] - loop.range[0] if loop.range else max(map(abs, [loop.setpoint, *setpoints]))
        self.span = given or (loop.allowed_deviation or DEVIATION_SHARE) / DEVIATION_SHARE
        self.is_span_known = bool(given or loop.allowed_deviation)
        self.low = loop.range[0] if loop.range else loop.setpoint - self.span / 2
        self.dead_reading = loop.range[0] if loop.range else min(0.0, loop.setpoint - self.span)
        self.readable = loop.range or NO_RANGE  # the transmitter saturates at these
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
        """By default a tenth of the valve's span, toward its middle, so that the valve can follow."""
        default = (0.1 if self.rest_command + load <= sum(self.pid.limits) / 2 else -0.1) * self.pid.span
        return default if given is None else given

    def _problems(self, loop: Loop, command: float | None, has_equations: bool) -> Problems:
        (low, high), key, slack = loop.pid.limits, f"{self.place}setpoint", 1e-12 * loop.pid.span
        limits, fix = f"pid.limits [{low:g}, {high:g}]", "widen them, or change it"
        if not has_equations and not loop.operating_point.model_fields_set:
            point = f"operating_point = {{ process = {loop.setpoint:g}, valve = ... }}"
            fix = f"if the plant holds for deviations, give {self.place or 'plant.'}{point}"
        if command is None:
            yield key, "cannot be held by a plant with no gain at rest; start at its operating_point, or 0"
        elif not low - slack <= command <= high + slack:
            yield key, f"needs a command of {command or 0:g}, outside {limits}; {fix}"
        if loop.range and not loop.range[0] <= loop.setpoint <= loop.range[1]:
            yield key, "is outside the range; change either"
        if loop.actuator and loop.actuator.deadband >= loop.pid.span:
            table = f"{self.place}actuator" if self.place else "valve"
            yield f"{table}.deadband", f"is as wide as {limits}; give it in the units of the command"
        if self.is_tripped and not low <= self.trip_to <= high:
            yield "protection.trip_to", f"is outside {limits}; give a position that the valve can take"

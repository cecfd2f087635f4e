"""A scenario's control loops, with every default worked out."""

from collections.abc import Sequence
from dataclasses import dataclass

from ftcsim.spec.fields import check
from ftcsim.spec.loop_tables import Detection, Law, Pid, Protection
from ftcsim.spec.plant_tables import Loop, Valve

DEVIATION_SHARE = 0.05  # of the measurement's span
TOLERANCE_SHARE = 0.02


@dataclass(frozen=True)
class ControlLoop:
    number: int  # from 0
    name: str
    unit: str
    setpoint: float
    pid: Pid
    law: Law | None
    actuator: Valve | None
    rest_command: float
    low: float  # of the measurement
    span: float
    dead_reading: float
    is_span_known: bool
    allowed: float
    sensor_tolerance: float
    is_tripped: bool
    trip_to: float
    runaway_to: float

    @property
    def is_on_off(self) -> bool:
        return bool(self.law and self.law.on)

    @property
    def has_own_law(self) -> bool:
        return bool(self.law or self.pid.law)

    @property
    def first_command(self) -> float:
        return self.pid.limits[self.law.starts_on] if self.law and self.law.on else self.rest_command

    @property
    def input(self) -> int:
        """Its valve's place among the plant's inputs, after the load."""
        return 1 + self.number

    @property
    def suffix(self) -> str:
        """That marks its units and its signals."""
        return str(self.number + 1) if self.number else ""

    def load_change(self, given: float | None, load: float = 0.0) -> float:
        """By default a tenth of the valve's span, toward its middle, so that the valve can follow."""
        default = (0.1 if self.rest_command + load <= sum(self.pid.limits) / 2 else -0.1) * self.pid.span
        return default if given is None else given


def control_loop(
    number: int,
    loop: Loop,
    place: str,
    setpoints: Sequence[float],
    command: float | None,
    detection: Detection,
    protection: Protection | None,
    advice: str,
) -> ControlLoop:
    """`place` begins the loop's keys, and `advice` is for a setpoint that the valve cannot hold."""
    low, high = loop.pid.limits
    is_tripped = protection is not None and loop.valve in (protection.valves or [loop.valve])
    trip_to = min(max(0.0, low), high) if not protection or protection.trip_to is None else protection.trip_to
    limits, slack = f"pid.limits [{low:g}, {high:g}]", 1e-12 * loop.pid.span
    check(
        (
            f"{place}setpoint",
            command is None,
            "cannot be held by a plant with no gain at rest; start at its operating_point, or 0",
        ),
        (
            f"{place}setpoint",
            not low - slack <= (low if command is None else command) <= high + slack,
            f"needs a command of {command or 0:g}, outside {limits}; {advice}",
        ),
        (
            f"{place}setpoint",
            loop.range and not loop.range[0] <= loop.setpoint <= loop.range[1],
            "is outside the range; change either",
        ),
        (
            "protection.trip_to",
            is_tripped and not low <= trip_to <= high,
            f"is outside {limits}; give a position that the valve can take",
        ),
    )
    # A loop that is written about 0 has only its allowed deviation to show the measurement's span.
    given = loop.range[1] - loop.range[0] if loop.range else max(map(abs, setpoints))
    span = given or (loop.allowed_deviation or DEVIATION_SHARE) / DEVIATION_SHARE
    return ControlLoop(
        number=number,
        name=loop.process,
        unit=loop.unit,
        setpoint=loop.setpoint,
        pid=loop.pid,
        law=loop.law,
        actuator=loop.actuator,
        rest_command=min(max(command or 0.0, low), high),
        low=loop.range[0] if loop.range else loop.setpoint - span / 2,
        span=span,
        dead_reading=loop.range[0] if loop.range else min(0.0, loop.setpoint - span),
        is_span_known=bool(given or loop.allowed_deviation),
        allowed=loop.allowed_deviation or DEVIATION_SHARE * span,
        sensor_tolerance=detection.sensor_tolerance or TOLERANCE_SHARE * span,
        is_tripped=is_tripped,
        trip_to=trip_to,
        runaway_to=low if is_tripped and trip_to == high else high,
    )

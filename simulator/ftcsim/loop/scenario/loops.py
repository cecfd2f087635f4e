"""A control loop with every default worked out."""

from dataclasses import dataclass

from ftcsim.spec.loop_tables import Pid

DEVIATION_SHARE = 0.05  # of the measurement's span
TOLERANCE_SHARE = 0.02


@dataclass(frozen=True)
class ControlLoop:
    number: int  # from 0
    setpoint: float
    pid: Pid
    rest_command: float
    span: float  # of the measurement
    is_span_known: bool
    allowed: float
    sensor_tolerance: float
    trip_to: float
    runaway_to: float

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

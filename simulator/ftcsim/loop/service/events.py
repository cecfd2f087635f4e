"""The things that happen to a system in service. None of them knows its own time."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

from ftcsim.loop.fault_mix import Choice


class Fault(NamedTuple):
    """One fault, drawn from an entry of the mix."""

    choice: Choice
    record: bytes
    """Its size and its persistence, as the injector takes them."""
    is_permanent: bool
    """Whether it acts all the time, from its onset on."""
    outlasts_a_restart: bool
    """Whether it is permanent or intermittent, and not just a state that a restart puts right."""


@dataclass(frozen=True, slots=True, eq=False)
class Demand:
    """One kind of disturbance from outside. Applying it begins one of that kind."""

    name: str
    rate_key: str
    """The scenario's key for its rate."""
    rate: float
    """For each hour."""
    hold: int
    """The samples for which it lasts. Two of one kind that overlap act as one longer demand."""
    load: float = 0.0
    """The size of its load change."""
    runaway_loop: int | None = None
    """The loop whose valve it drives to its limit."""
    setpoint_loop: int = 0
    setpoint_move: float = 0.0
    """By how much it moves the setpoint of that loop."""

    @property
    def is_routine(self) -> bool:
        """Whether the controller has a chance to ride it out, with no help from a trip."""
        return self.runaway_loop is None

    def doubled(self) -> "Demand":
        """Return a demand of twice the size."""
        return replace(self, load=2 * self.load, setpoint_move=2 * self.setpoint_move)


@dataclass(frozen=True, slots=True)
class DemandEnd:
    """The end of the oldest lasting demand of one kind."""

    demand: Demand


@dataclass(frozen=True, slots=True)
class Repair:
    """A unit that was under repair is replaced."""

    slot: int


@dataclass(frozen=True, slots=True, eq=False)
class ProofTest:
    """A test of some units, which is repeated at an interval."""

    name: str
    reach: Mapping[int, int]
    """For the slot of each unit, the most deeply hidden `group.Fault` that the test finds there."""
    interval_h: float
    first_h: float


ServiceEvent = Fault | Demand | DemandEnd | Repair | ProofTest

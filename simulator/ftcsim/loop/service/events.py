"""The things that happen to a system in service. None of them knows its own time."""

from dataclasses import dataclass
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

    @property
    def is_routine(self) -> bool:
        """Whether the controller is meant to ride it out, with no help from a trip."""
        return self.runaway_loop is None


@dataclass(frozen=True, slots=True)
class DemandEnd:
    """The end of the oldest lasting demand of one kind."""

    demand: Demand


@dataclass(frozen=True, slots=True)
class Repair:
    """A unit that was under repair is replaced."""

    slot: int


@dataclass(frozen=True, slots=True)
class ProofTest:
    """A test that finds every fault in some units, and is repeated at an interval."""

    name: str
    slots: frozenset[int]
    interval_h: float


ServiceEvent = Fault | Demand | DemandEnd | Repair | ProofTest

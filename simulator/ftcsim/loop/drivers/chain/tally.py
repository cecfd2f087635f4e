"""What the batches of a measured chain found."""

from dataclasses import dataclass, field
from typing import NamedTuple

from ftcsim.loop.drivers.chain.states import Description
from ftcsim.loop.drivers.chain.triggers import Trigger, Variant


class Transition(NamedTuple):
    """From one condition to another, by their numbers in a batch."""

    source: int
    trigger: Trigger
    variant: Variant
    target: int


@dataclass
class Row:
    """The plays that made one transition."""

    transition: Transition
    flow: float = 0.0
    """How often it is made, for each visit to full health."""
    plays: int = 0
    largest_flow: float = 0.0
    """The most that one play stood for."""
    hours: float = 0.0
    """The sum of flow times the hours that a play took to end the service, or that its outage lasted."""
    squared_hours: float = 0.0

    def add(self, flow: float, hours: float, was_played: bool) -> None:
        """Add one passage. One that is known to change nothing is not played."""
        self.flow += flow
        self.hours += flow * hours
        self.squared_hours += flow * hours**2
        if was_played:
            self.plays += 1
            self.largest_flow = max(self.largest_flow, flow)


@dataclass(frozen=True)
class MeasuredBatch:
    """One independent measurement of the whole chain."""

    size: int
    """The plays that it aimed for, which is its weight beside the other batches."""
    conditions: list[Description]
    rows: list[Row]
    is_cut_short: bool


@dataclass(frozen=True)
class ChainTally:
    """Some batches. The default has none."""

    batches: list[MeasuredBatch] = field(default_factory=list)
    effort: float = 0.0
    """In samples of a plain loop."""

    @property
    def trials(self) -> int:
        """The number of batches."""
        return len(self.batches)

    def merge(self, other: "ChainTally") -> "ChainTally":
        """Return the tally of these batches followed by the `other` ones."""
        return ChainTally(self.batches + other.batches, self.effort + other.effort)

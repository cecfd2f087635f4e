"""What is wrong with a system in service, and what the maintainers know of it."""

from collections.abc import Callable
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import NamedTuple

from ftcsim.loop.service.events import Demand, Fault, ProofTest
from ftcsim.spec.model import group


class Fate(Enum):
    """What the logic has made of a fault."""

    UNDETECTED = auto()
    ISOLATED = auto()
    WRONGLY_BLAMED = auto()


class ActiveFault(NamedTuple):
    """A fault that is present; or, with no `kind`, a healthy unit that the logic has blamed."""

    unit: str
    kind: str
    slots: frozenset[int]
    """The units that have it, and have not been replaced since."""
    cause: Fault | None = None
    was_in_control: bool = False
    struck_at: int = 0
    has_met_demand: bool = False
    """Whether a demand has come since it struck."""

    @property
    def is_final(self) -> bool:
        """Whether its units can fail no further: a valve that is stuck for good, or a trip's device."""
        if self.cause is None:
            return False
        return self.cause.choice.is_certified or (self.cause.choice.seizes and self.cause.is_permanent)

    @property
    def depth(self) -> int:
        """How deeply it hides from tests, as a `group.Fault`."""
        return self.cause.choice.failure.fault if self.cause else group.Fault.NONE


@dataclass(slots=True)
class Condition:
    """The faults of a system, oldest first, and the units that are known to need attention."""

    faults: list[ActiveFault] = field(default_factory=list)
    isolated: set[int] = field(default_factory=set)
    """Taken out of service, by the logic or during an outage."""
    under_repair: set[int] = field(default_factory=set)
    last_demand: Demand | None = None
    """One that was the last thing to disturb a loop that had settled."""

    def copy(self) -> "Condition":
        """Return a condition that can change without changing this one."""
        return Condition(self.faults.copy(), self.isolated.copy(), self.under_repair.copy(), self.last_demand)

    @property
    def faulty(self) -> set[int]:
        """The units that have a fault, or were blamed for one."""
        return {slot for fault in self.faults for slot in fault.slots}

    def fate(self, fault: ActiveFault) -> Fate:
        """Return what the logic has made of one of the faults."""
        if not fault.kind:
            return Fate.WRONGLY_BLAMED
        return Fate.ISOLATED if fault.slots <= self.isolated else Fate.UNDETECTED

    def can_fail(self, slots: frozenset[int]) -> frozenset[int]:
        """Return those of some units to which a fault could do anything."""
        if not self.faults:
            return slots
        return slots.difference(self.isolated, *(fault.slots for fault in self.faults if fault.is_final))

    def found_by(self, test: ProofTest) -> set[int]:
        """Return the faulty units that a test would find."""
        reach = test.reach
        return {slot for fault in self.faults for slot in fault.slots if fault.depth <= reach.get(slot, -1)}

    def isolate(self, slot: int, unit: str) -> None:
        """Take note that the logic has isolated a unit, rightly or not."""
        self.isolated.add(slot)
        if slot not in self.faulty:
            self.faults.append(ActiveFault(unit, "", frozenset([slot])))

    def readmit(self, slot: int) -> None:
        """Take note that the logic has put a unit back in service. Any repair that has begun goes on."""
        self.isolated.discard(slot)
        self.faults = [fault for fault in self.faults if fault.kind or slot not in fault.slots]

    def note_demand(self) -> None:
        """Take note that a demand has begun."""
        self.faults = [
            fault if fault.has_met_demand else fault._replace(has_met_demand=True) for fault in self.faults
        ]

    def forget_masked(self, now: int, is_hidden: Callable[[int], bool]) -> None:
        """Drop the faults that have come and gone, and left no trace."""
        self.faults = [
            fault
            for fault in self.faults
            if fault.slots & self.isolated or fault.struck_at >= now or any(map(is_hidden, fault.slots))
        ]

    def lasting_hidden_faults(self, taken_out: set[int]) -> list[ActiveFault]:
        """Return the faults that a restart would leave in the units that are not `taken_out`."""
        return [
            fault._replace(slots=fault.slots - taken_out)
            for fault in self.faults
            if fault.cause and fault.cause.outlasts_a_restart and not fault.slots <= taken_out
        ]

    def mend(self, slot: int) -> None:
        """Take note that a unit has been replaced."""
        self.under_repair.discard(slot)
        self.isolated.discard(slot)
        remaining = []
        for fault in self.faults:
            if slot not in fault.slots:
                remaining.append(fault)
            elif len(fault.slots) > 1:
                remaining.append(fault._replace(slots=fault.slots - {slot}))
        self.faults = remaining

"""What happened in one mission."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

from ftcsim.loop.service.condition import Fate
from ftcsim.loop.service.events import Demand
from ftcsim.loop.service.outage import Outage
from ftcsim.loop.simulator import Entry


class SeenFault(NamedTuple):
    """A fault, as it stood at one moment."""

    unit: str
    kind: str
    fate: Fate
    was_in_control: bool


@dataclass
class History:
    """The outages of a mission, and what led up to the first of them."""

    outages: list[Outage] = field(default_factory=list)
    restarts: list[int] = field(default_factory=list)
    """The sample at which each outage ended. The last outage may have none."""
    reliefs: list[Outage] = field(default_factory=list)
    """The demands that a trip met without latching. They are judged as outages are, and are none."""
    conditions: list[list[SeenFault]] = field(default_factory=list)
    """The faults before each repair, until the system first went down; and then those at that time."""
    demand: Demand | None = field(default=None, compare=False)
    """One that was lasting at the time of the last of the `conditions`."""
    faults: int = 0
    log: list[Entry] = field(default_factory=list)

    @property
    def has_hidden_faults(self) -> bool:
        """Whether any fault stayed hidden, beyond those that brought the system down."""
        survived = self.conditions[:-1] if self.outages else self.conditions
        return any(fault.fate == Fate.UNDETECTED for faults in survived for fault in faults)

    @property
    def interruptions(self) -> int:
        """How often the service has been played out, which ends every demand that lasted."""
        return len(self.outages) + len(self.reliefs)

    @property
    def ends_down(self) -> bool:
        """Whether the last outage has not ended."""
        return len(self.restarts) < len(self.outages)

    def samples_down(self, end: int) -> int:
        """Return the time down, in a mission that ends at the sample `end`."""
        ends = [*self.restarts, end]
        return sum(stop - outage.began_at for outage, stop in zip(self.outages, ends, strict=False))

    def for_a_copy(self) -> "History":
        """Return what a copy of the mission needs of its past."""
        outages, restarts = self.outages.copy(), self.restarts.copy()
        return replace(
            self,
            outages=outages,
            restarts=restarts,
            reliefs=self.reliefs.copy(),
            conditions=self.conditions[-1:],
            log=[],
        )

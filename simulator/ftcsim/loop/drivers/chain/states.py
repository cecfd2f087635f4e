"""The states of a measured chain: conditions of the real logic, described in three degrees of detail.

A condition that is often met gets a state that names its units. Rarer ones share a state that names only
their groups, and the rarest share one that only counts the units.
"""

from collections import Counter, defaultdict
from collections.abc import Collection
from enum import IntEnum, auto
from typing import NamedTuple

from ftcsim.loop.service.system import SystemInService
from ftcsim.spec.model.group import Fault
from ftcsim.spec.outcomes import OutageKind, Response

MOST_COUNTED = 3  # a count of this stands for any larger one too
SEVERAL = "several groups"


class Status(IntEnum):
    """How an ailing unit stands."""

    HIDDEN = auto()
    HIDDEN_PAST_A_DEMAND = auto()
    FOUND_BY_TEST = auto()
    OUT = auto()

    @property
    def is_hidden(self) -> bool:
        """Whether no one knows of the fault."""
        return self in (Status.HIDDEN, Status.HIDDEN_PAST_A_DEMAND)


class Detail(IntEnum):
    """What a state names."""

    UNITS = auto()
    GROUPS = auto()
    COUNTS = auto()


class Ailing(NamedTuple):
    """One unit, or several of a group or of the whole system, with the same status."""

    name: str
    """Of the unit or the group; empty in a state of counts."""
    status: Status
    number: int = 1
    """Of the units; or for one unit, 2 if it hides several faults."""
    is_in_control: bool = False
    failure: int = Fault.NONE
    """Of a trip's device: whether it has failed safe or dangerously, and which tests would find that."""


class UpState(NamedTuple):
    """A state in which the system is in service."""

    detail: Detail
    ailing: tuple[Ailing, ...] = ()
    took_over: tuple[str, ...] = ()
    """The units that are in control now, and were not at first."""
    has_trace: bool = False
    """Whether a fault that is gone has left a unit's state wrong."""

    @property
    def is_hiding(self) -> bool:
        """Whether a unit with a fault is still in service."""
        return any(each.status != Status.OUT for each in self.ailing)


class StandIn(IntEnum):
    """Down states that are no outage of their own."""

    NONE = auto()
    LEFT_OUT = auto()
    SHUT_FOR_GOOD = auto()


class DownState(NamedTuple):
    """An outage. Its length, and what follows it, depend on what is to repair and what stays hidden."""

    kind: OutageKind
    hazards: tuple[int, ...] = ()
    """Those that it reaches, by their numbers."""
    response: Response = Response.NO_DEMAND
    is_open: bool = False
    """Whether the plant could not be followed to its end, so that it may reach other hazards too."""
    to_repair: int = 0
    still_hidden: tuple[str, ...] = ()
    """The groups in which faults stay hidden through it."""
    may_come_back: bool = False
    stage: int = 1
    stand_in: StandIn = StandIn.NONE

    @property
    def is_in_doubt(self) -> bool:
        """Whether it counts as unsafe only because nothing better is known."""
        return self.kind == OutageKind.UNDECIDED

    @property
    def is_unsafe(self) -> bool:
        """Whether it counts against safety."""
        return self.kind.is_unsafe

    @property
    def begins_an_outage(self) -> bool:
        """Whether it is the first stage of an outage that was played."""
        return self.stage == 1 and self.stand_in == StandIn.NONE


State = UpState | DownState
Description = tuple[State, ...]  # the states that a condition may be counted in, from the most detailed

HEALTHY = UpState(Detail.UNITS)
# For all that the chain has not measured:
LEFT_OUT = DownState(OutageKind.UNDECIDED, is_open=True, stand_in=StandIn.LEFT_OUT)
# After an outage whose restart has failed, where nothing is repaired:
SHUT_FOR_GOOD = DownState(OutageKind.MANUAL, stand_in=StandIn.SHUT_FOR_GOOD)


def state_of(description: Description, kept: Collection[State] | None) -> State:
    """Return the most detailed of a condition's states that is kept. With no `kept`, all are."""
    if kept is None:
        return description[0]
    return next((state for state in description if state in kept), description[-1])


def describe_outage(system: SystemInService) -> Description:
    """Return the state of a system that is down."""
    outage = system.outage
    assert outage
    known = system.condition.isolated | system.condition.under_repair
    hidden = system.condition.lasting_hidden_faults(known) if system.may_come_back else []
    state = DownState(
        kind=outage.kind,
        hazards=tuple(sorted(hazard.number for hazard in outage.hazards)),
        response=outage.response,
        is_open=outage.is_open,
        to_repair=min(len(known), MOST_COUNTED),
        still_hidden=tuple(
            sorted({system.units[slot].group.name for fault in hidden for slot in fault.slots})
        ),
        may_come_back=system.may_come_back,
    )
    if len(state.still_hidden) > 1:  # which is rare, and would take many states
        return (state._replace(still_hidden=(SEVERAL,)),)
    return (state,)


def describe_service(system: SystemInService, first_in_control: Collection[int]) -> Description:
    """Return the states of a system that is up. Each of them fixes the number of units under repair."""
    statuses = _statuses(system)
    in_control = system.loop.in_control
    has_trace = any(slot not in statuses for slot in system.loop.with_trace)
    names = system.loop.blueprint.names
    took_over = tuple(names[slot] for slot in in_control if slot not in first_in_control)
    by_unit = UpState(Detail.UNITS, _by_unit(system, statuses), took_over, has_trace)
    if by_unit == HEALTHY:
        return (HEALTHY,)
    by_group = UpState(Detail.GROUPS, _by_group(system, statuses, in_control), has_trace=has_trace)
    return by_unit, by_group, UpState(Detail.COUNTS, _counted(statuses))


def _statuses(system: SystemInService) -> dict[int, Status]:
    condition = system.condition
    statuses = dict.fromkeys(condition.faulty, Status.HIDDEN_PAST_A_DEMAND)
    for fault in condition.faults:
        if not fault.has_met_demand or fault.slots <= system.loop.parts.devices:
            statuses |= dict.fromkeys(fault.slots, Status.HIDDEN)
    statuses |= dict.fromkeys(condition.under_repair, Status.FOUND_BY_TEST)
    return statuses | dict.fromkeys(condition.isolated, Status.OUT)


def _failures_of_devices(system: SystemInService) -> dict[int, int]:
    """Return how each of the trips' devices has failed. Any other unit has NONE."""
    failures: dict[int, int] = defaultdict(lambda: Fault.NONE)
    for fault in system.condition.faults:
        for slot in fault.slots & system.loop.parts.devices:
            if slot not in system.condition.isolated:
                failures[slot] = fault.depth
            elif fault.depth in (Fault.SAFE_DETECTED, Fault.SAFE_LATENT):
                failures[slot] = Fault.SAFE_DETECTED
    return failures


def _by_unit(system: SystemInService, statuses: dict[int, Status]) -> tuple[Ailing, ...]:
    faults = Counter(slot for fault in system.condition.faults for slot in fault.slots)
    names = system.loop.blueprint.names
    failures = _failures_of_devices(system)
    return tuple(
        Ailing(names[slot], status, 2 if status.is_hidden and faults[slot] > 1 else 1, failure=failures[slot])
        for slot, status in sorted(statuses.items())
    )


def _by_group(
    system: SystemInService, statuses: dict[int, Status], in_control: list[int]
) -> tuple[Ailing, ...]:
    failures = _failures_of_devices(system)
    counts = Counter(
        (system.units[slot].group.name, status, slot in in_control and status != Status.OUT, failures[slot])
        for slot, status in statuses.items()
    )
    return tuple(
        Ailing(group, status, number, is_in_control, failure)
        for (group, status, is_in_control, failure), number in sorted(counts.items())
    )


def _counted(statuses: dict[int, Status]) -> tuple[Ailing, ...]:
    counts = Counter(statuses.values())
    found = [
        Ailing("", status, counts[status]) for status in (Status.FOUND_BY_TEST, Status.OUT) if counts[status]
    ]
    hidden = counts[Status.HIDDEN] + counts[Status.HIDDEN_PAST_A_DEMAND]
    if hidden:
        status = Status.HIDDEN if counts[Status.HIDDEN] else Status.HIDDEN_PAST_A_DEMAND
        found.insert(0, Ailing("", status, min(hidden, MOST_COUNTED)))
    return tuple(found)

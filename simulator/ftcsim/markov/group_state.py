"""The state of a group of units, in its Markov chain.

A unit's *mode* is its fault, together with whether it is a spare. It is kept as one small number, since
states are sorted, counted and hashed by the million. A unit with a detected fault has left its place, and
is neither in service nor a spare.
"""

from typing import NamedTuple

from ftcsim.spec.model.group import Fault, Group

MOST_WORK = 12_000_000  # as `work_of` counts it: a few seconds

SPARE = 1  # added to the mode of a unit in service


def mode_of(fault: int) -> int:
    """Return the mode of a unit with this fault that is no spare."""
    return 2 * fault


def fault_of(mode: int) -> int:
    return mode // 2


def is_spare(mode: int) -> bool:
    return mode % 2 == SPARE


def with_fault(mode: int, fault: int) -> int:
    """Return the mode of a unit that gets this fault, and stays in service or stays a spare."""
    return mode_of(fault) + SPARE if is_spare(mode) else mode_of(fault)


HEALTHY = mode_of(Fault.NONE)
HEALTHY_SPARE = HEALTHY + SPARE
DETECTED = mode_of(Fault.DETECTED)
SAFE_DETECTED = mode_of(Fault.SAFE_DETECTED)
SAFE_LATENT = mode_of(Fault.SAFE_LATENT)


class State(NamedTuple):
    """All that the future of a group depends on."""

    modes: tuple[int, ...]
    """One for each unit. They are sorted where the units are alike, so that only their counts matter."""
    queue: tuple[int, ...] = ()
    """The units under repair, and then those that wait. It is kept only where their order matters."""
    outages: frozenset[int] = frozenset()
    """The tests under way, by their `Visit.outage`."""


def places_of(group: Group) -> int:
    """Return how many of a healthy group's units are in service. The others are spares."""
    return group.need if group.has_spares else len(group.units)


def work_of(group: Group, transitions: int) -> int:
    """Return about how long it takes to work out so many transitions, in the steps of `MOST_WORK`."""
    return transitions * (len(group.units) + 20)

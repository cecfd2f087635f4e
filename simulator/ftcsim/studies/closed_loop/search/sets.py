"""A search's runs by their set of faults: the entries of the mix that they have, at any sizes and times."""

from ftcsim.loop.drivers.search import Faults
from ftcsim.studies.closed_loop.search.history import History
from ftcsim.studies.closed_loop.search.proposals import subsets

Entries = tuple[int, ...]
"""The numbers of some entries of the mix, in order."""


def worst_of_each_set(history: History) -> dict[Entries, Faults]:
    """Return the worst run of each set that was tried, the worst set first."""
    worst: dict[Entries, Faults] = {}
    for faults in history.worst_first():
        worst.setdefault(_entries(faults), faults)
    return worst


def minimal_unsafe_sets(history: History) -> list[Faults]:
    """Return the worst run of each unsafe set of which no part was found unsafe, the smallest set first."""
    unsafe = {
        entries: faults
        for entries, faults in worst_of_each_set(history).items()
        if history.scores[faults].is_unsafe
    }
    minimal = [
        faults for faults in unsafe.values() if not any(_entries(part) in unsafe for part in subsets(faults))
    ]
    return sorted(minimal, key=len)


def _entries(faults: Faults) -> Entries:
    return tuple(sorted(fault.choice for fault in faults))

"""Orders in which a diagram may ask about a tree's events.

The order decides the diagram's size, and finding the best is itself intractable. Events that are close in
the tree should be close in the order, so each order here is a depth-first walk from the top event. They
differ in which of a gate's terms is visited first. No one rule suits all trees.

A term is a gate's number, or `~n`, which is negative, for event n.
"""

from collections import Counter
from collections.abc import Callable, Iterator

from ftcsim.spec.model.tree import Logic

SortKey = Callable[[int], tuple[float, ...]]


def orders(logic: Logic) -> Iterator[list[int]]:
    """Yield several orders of the events' numbers, the most promising first."""
    uses = Counter(term for gate in logic.gates for term in gate.terms)
    sizes = _sizes(logic)

    def most_used_first(term: int) -> tuple[float, ...]:
        return -uses[term], sizes[term]

    def lone_events_then_largest(term: int) -> tuple[float, ...]:
        is_lone_event = term < 0 and uses[term] == 1
        return (0 if is_lone_event else 1), -sizes[term]

    def smallest_first(term: int) -> tuple[float, ...]:
        return (sizes[term],)

    def as_written(term: int) -> tuple[float, ...]:
        return ()

    for key in (most_used_first, lone_events_then_largest, smallest_first, as_written):
        yield _depth_first(logic, key)


def _sizes(logic: Logic) -> dict[int, float]:
    """Return how many events each term would have if it were written out, with repeats."""
    sizes = {~event: 1.0 for event in range(len(logic.events))}
    for number, gate in enumerate(logic.gates):
        sizes[number] = sum(sizes[term] for term in gate.terms)
    return sizes


def _depth_first(logic: Logic, key: SortKey) -> list[int]:
    """Return the events as a walk from the top meets them, with each gate's terms sorted by `key`."""
    events = []
    seen = set()
    waiting = [len(logic.gates) - 1]
    while waiting:
        term = waiting.pop()
        if term in seen:
            continue
        seen.add(term)
        if term < 0:
            events.append(~term)
        else:
            terms = sorted(logic.gates[term].terms, key=key)
            waiting += reversed(terms)
    never_met = [event for event in range(len(logic.events)) if ~event not in seen]  # as after folding
    return events + never_met

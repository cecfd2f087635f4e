"""A tree's minimal cut sets, which are counted without being listed.

A tree can have billions of them. They are kept in a zero-suppressed decision diagram, in which each path
to true is one set: the events at which the path takes the high branch. Counting the paths takes one pass
over the nodes, and the likeliest sets are found by a search that looks at few others.
"""

import heapq
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ftcsim.errors import TooBigError
from ftcsim.jit.kernels import Array
from ftcsim.trees import kernels
from ftcsim.trees.builder import DiagramBuilder, last_uses
from ftcsim.trees.diagram import BinaryDecisionDiagram
from ftcsim.trees.kernels import FALSE, FIRST_INNER, HIGH, LEVEL, LOW, TRUE

MOST_WORK = 100_000_000
EXACT_IN_FLOATS = 2**53
SMALLEST_CHANCE = 1e-300  # so that sets with an impossible event still have an order


class _Path(NamedTuple):
    """A path from the root that is not yet at its end. Paths sort with the most promising first."""

    rank: float
    """Minus the probability of the likeliest set that the path can lead to."""
    node: int
    probability: float
    """Of the events so far."""
    events: tuple[int, ...]


class CutSets:
    """The smallest sets of events that bring the top event about, when no other event occurs."""

    def __init__(self, diagram: BinaryDecisionDiagram) -> None:
        source = diagram.nodes
        inner = np.arange(FIRST_INNER, len(source))
        last_use = last_uses(len(source), inner, source[inner, LOW], source[inner, HIGH])
        builder = DiagramBuilder(kernels.minimise, source, last_use, len(diagram.order))
        if not builder.finish(MOST_WORK):
            raise TooBigError("their diagram grows past the limit")
        self._order = diagram.order
        self._nodes, self._root = builder.extract(diagram.root)

    def count(self) -> int:
        """Return exactly how many minimal cut sets there are."""
        rough = self._weigh(np.ones(len(self._order)), takes_largest=False)[self._root]
        if rough < EXACT_IN_FLOATS:
            return int(rough)
        counts = [0, 1]  # of false and true
        for low, high in self._nodes[FIRST_INNER:, [LOW, HIGH]].tolist():
            counts.append(counts[low] + counts[high])
        return counts[self._root]

    def likeliest(self, chances: Array) -> Iterator[list[int]]:
        """Yield the sets as lists of event numbers, by the falling product of their events' chances.

        The best path so far is followed to its end, and each branch that it passes is kept for later.
        """
        if self._root == FALSE:
            return
        weights = np.maximum(chances[self._order], SMALLEST_CHANCE)
        best = self._weigh(weights, takes_largest=True)
        waiting = [_Path(rank=0.0, node=self._root, probability=1.0, events=())]
        while waiting:
            path = heapq.heappop(waiting)
            while path.node != TRUE:
                path, *others = sorted(self._continuations(path, weights, best))
                for other in others:
                    heapq.heappush(waiting, other)
            yield sorted(path.events)

    def _continuations(self, path: _Path, weights: Array, best: Array) -> Iterator[_Path]:
        """Yield the path one node further on: with that node's event, and without if any set lies there."""
        level, low, high = self._nodes[path.node, [LEVEL, LOW, HIGH]].tolist()
        with_event = path.probability * weights[level]
        yield _Path(-with_event * best[high], high, with_event, (*path.events, self._order[level]))
        if low != FALSE:
            yield _Path(-path.probability * best[low], low, path.probability, path.events)

    def _weigh(self, weights: Array, takes_largest: bool) -> Array:
        """Return for each node the sum, or the largest, over its sets of the product of their weights."""
        values = np.zeros(len(self._nodes))
        values[TRUE] = 1.0
        kernels.weigh(self._nodes, np.ones(len(weights)), weights, values, takes_largest)
        return values

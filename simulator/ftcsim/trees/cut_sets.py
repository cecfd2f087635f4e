"""Minimal cut sets as a zero-suppressed diagram, so that they are counted without being listed."""

import heapq
from collections.abc import Iterator

import numpy as np

from ftcsim.errors import TooBigError
from ftcsim.jit.kernels import Array
from ftcsim.trees import kernels
from ftcsim.trees.builder import DiagramBuilder
from ftcsim.trees.diagram import BinaryDecisionDiagram, finish
from ftcsim.trees.ordering import last_uses

MOST_WORK = 100_000_000


class CutSets:
    """The smallest sets of events that bring the top event about, when no other event occurs."""

    def __init__(self, diagram: BinaryDecisionDiagram) -> None:
        self.order, lines = diagram.order, diagram.nodes
        table = DiagramBuilder(
            kernels.minimise, lines, last_uses(lines, np.arange(len(lines)) > 1), len(self.order)
        )
        if not finish(table, MOST_WORK):
            raise TooBigError("their diagram grows past the limit")
        self.nodes, self.root = table.diagram(diagram.root)

    def count(self) -> int:
        rough = self._weighed(np.ones(len(self.order)), takes_largest=False)[self.root]
        if rough < 2**53:
            return int(rough)
        counts = [0, 1]
        for _, low, high, _ in self.nodes[2:].tolist():
            counts.append(counts[low] + counts[high])
        return counts[self.root]

    def likeliest(self, chances: Array) -> Iterator[list[int]]:
        """By the product of their events' chances. Each path leaves its side roads for later."""
        weights = np.maximum(chances[self.order], 1e-300)
        best = self._weighed(weights, takes_largest=True)
        roads: list[tuple[float, int, float, tuple[int, ...]]] = [(0.0, self.root, 1.0, ())] * bool(self.root)
        while roads:
            _, node, weight, events = heapq.heappop(roads)
            while node > 1:
                level, low, high, _ = self.nodes[node].tolist()
                taken = weight * weights[level], (*events, self.order[level])
                ways = [
                    (-taken[0] * best[high], high, *taken),
                    *[(-weight * best[low], low, weight, events)] * bool(low),
                ]
                (_, node, weight, events), *others = sorted(ways)
                for other in others:
                    heapq.heappush(roads, other)
            yield sorted(events)

    def _weighed(self, weights: Array, takes_largest: bool) -> Array:
        values = np.zeros(len(self.nodes))
        values[1] = 1.0
        kernels.weigh(self.nodes, np.ones(len(weights)), weights, values, takes_largest)
        return values

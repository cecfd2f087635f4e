"""The binary decision diagram of a tree, and the probabilities that are read from it."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ftcsim.errors import TooBigError
from ftcsim.jit.kernels import Array
from ftcsim.spec.model.tree import Logic
from ftcsim.trees import kernels
from ftcsim.trees.builder import DiagramBuilder
from ftcsim.trees.kernels import LEVEL
from ftcsim.trees.ordering import orders, program

# Work is counted in steps, not seconds, so that every machine solves the same trees.
FIRST_TURN, LAST_TURN = 50_000, 13_000_000
MOST_WORK, SLICE = 20_000_000, 5_000_000
HEAD_START = 6  # the order that has come furthest gets turns this much longer


@dataclass(frozen=True)
class BinaryDecisionDiagram:
    nodes: Array
    root: int
    order: list[int]  # the event of each level

    def values(self, chances: Array, outcome: bool = True) -> Array:
        """For each node, the probability of that outcome. `chances` are the events'."""
        values, high = np.zeros(len(self.nodes)), np.ascontiguousarray(chances[self.order], float)
        values[int(outcome)] = 1.0
        kernels.weigh(self.nodes, 1 - high, high, values, False)
        return values

    def probability(self, chances: Array, outcome: bool = True) -> float:
        return min(float(self.values(chances, outcome)[self.root]), 1.0)

    def forced(self, chances: Array) -> tuple[Array, Array, Array]:
        """For each event: the top's probability without it, that with it, and the difference."""
        count, values = len(self.order), self.values(chances)
        leaves = 1 << count.bit_length()
        reach, by_level, passing = np.zeros(len(values)), np.zeros((2, count)), np.zeros(2 * leaves)
        reach[self.root] = 1.0
        kernels.descend(
            self.nodes, np.ascontiguousarray(chances[self.order]), values, reach, by_level, passing
        )
        past = sum(passing[(leaves + np.arange(count)) >> up] for up in range(leaves.bit_length()))
        past = past + values[self.root] * (np.arange(count) < self.nodes[self.root, LEVEL])
        levels = np.argsort(self.order)
        return (by_level[0] + past)[levels], (by_level[1] + past)[levels], (by_level[1] - by_level[0])[levels]


def diagram_of(logic: Logic) -> BinaryDecisionDiagram:
    if found := _build(logic):
        return found
    raise TooBigError(
        "too big to solve exactly: its decision diagram grows past the limit; use `ftcsim estimate`"
    )


@lru_cache(maxsize=1)
def _build(logic: Logic) -> BinaryDecisionDiagram | None:
    """Several orders take ever longer turns. If none ends, the furthest goes on alone."""
    rivals: list[tuple[DiagramBuilder, list[int]]] = []
    for order in orders(logic):
        rivals.append((table := DiagramBuilder(kernels.run, *program(logic, order), len(order)), order))
        if table.advance(FIRST_TURN):
            return BinaryDecisionDiagram(*table.diagram(-1), order)
    turn = FIRST_TURN
    while (turn := 2 * turn) <= LAST_TURN:
        rivals.sort(key=lambda rival: -rival[0].position)
        for rank, (table, order) in enumerate(rivals):
            if table.advance(turn // HEAD_START if rank else turn):
                return BinaryDecisionDiagram(*table.diagram(-1), order)
    table, order = max(rivals, key=lambda rival: rival[0].position)
    rivals.clear()
    return BinaryDecisionDiagram(*table.diagram(-1), order) if finish(table, MOST_WORK) else None


def finish(table: DiagramBuilder, work: int) -> bool:
    """In slices, so that Ctrl-C is heard."""
    return any(table.advance(SLICE) for _ in range(work // SLICE))

"""Combining independent blocks through the `up` expression, by a layered decision diagram.

Weights are kept for pairs of nodes, before and after a change, so one walk gives both the chance of
being down and the flow from up to down.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ftcsim.markov.block import Array, System, too_big
from ftcsim.spec.model.structure import Known, Structure, substitute

# A block's view is what `up` can see of its state. Weights belong to pairs of views, or of nodes.
Weights = Mapping[tuple[int, int], Any]

MOST_WORK = 10_000_000
SHARED_COST = 0.1  # of a node whose terms another has had already


class StructureDiagram:
    def __init__(self, system: System) -> None:
        self.views: list[Array] = []  # for each block, the view of each state
        self.layers: list[list[list[int]]] = []  # for each block, node and view, the next node
        nodes: dict[Structure, int] = {system.up: 0}
        work = 0.0
        for depth, block in enumerate(system.blocks):
            patterns, views = np.unique(np.array(list(block.flags.values())).T, axis=0, return_inverse=True)
            values = [dict(zip(block.flags, pattern, strict=True)) for pattern in patterns.tolist()]
            earlier, nodes, layer = nodes, {}, []
            known: list[Known] = [{} for _ in values]
            for node in earlier:
                before = sum(map(len, known))
                after = (substitute(node, *each) for each in zip(values, known, strict=True))
                layer.append([nodes.setdefault(each, len(nodes)) for each in after])
                is_new = sum(map(len, known)) > before
                work += len(values) * (10 + (len(system.blocks) - depth) * (1 if is_new else SHARED_COST))
                if work > MOST_WORK:
                    raise too_big("its `up` expression has too many cases")
            self.layers.append(layer)
            self.views.append(views.ravel())
        self.up, self.down = nodes.get(True, -1), nodes.get(False, -1)

    def indicators(self, block: int) -> Array:
        """[state, view]"""
        return np.eye(self.views[block].max() + 1)[self.views[block]]

    def chances(self, views: Sequence[Array]) -> tuple[Any, Any]:
        """Of being up and of being down, from each block's chances of its views (on the last axis)."""
        weights = self._walk([_unchanged(each) for each in views])
        nothing = np.zeros(views[0].shape[:-1])
        return weights.get((self.up, self.up), nothing), weights.get((self.down, self.down), nothing)

    def chance_of_falling(self, jumps: Sequence[Weights]) -> Any:
        """Of going from up to down when all the blocks jump at once."""
        return self._walk(jumps).get((self.up, self.down), 0.0)

    def rate_of_falling(self, views: Sequence[Array], flows: Sequence[Weights]) -> Any:
        """Of going from up to down. One block moves at a time, at the rates in `flows`."""
        still: Weights = {(0, 0): 1.0}
        moved: Weights = {}
        for layer, chances, flow in zip(self.layers, views, flows, strict=True):
            unchanged = _unchanged(chances)
            moved = _step(layer, (moved, unchanged), (still, flow))
            moved = {(before, after): weight for (before, after), weight in moved.items() if before != after}
            still = _step(layer, (still, unchanged))
        return moved.get((self.up, self.down), np.zeros(views[0].shape[:-1]))

    def _walk(self, changes: Sequence[Weights]) -> Weights:
        weights: Weights = {(0, 0): 1.0}
        for layer, change in zip(self.layers, changes, strict=True):
            weights = _step(layer, (weights, change))
        return weights


def _unchanged(chances: Array) -> Weights:
    return {(view, view): chances[..., view] for view in range(chances.shape[-1])}


def _step(layer: list[list[int]], *products: tuple[Weights, Weights]) -> Weights:
    result: dict[tuple[int, int], Any] = defaultdict(float)
    for weights, changes in products:
        for (before, after), weight in weights.items():
            for (old, new), chance in changes.items():
                result[layer[before][old], layer[after][new]] += weight * chance
    return result

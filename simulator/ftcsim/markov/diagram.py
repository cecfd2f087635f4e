"""The chance that a system is up, from the chances of its independent blocks, with no joint chain.

Take the blocks one at a time. What `up` can see of a block is its *view*: the values of its flags. Once
the first block's view is known, a simpler expression of the other blocks is left. These remainders are the
nodes of the next layer of a decision diagram, and equal ones are shared. After the last block only true and
false are left. Passing the chances of the views down the layers gives the chance of each.

For example, "2 of A, B and C" leaves "1 of B and C" if A works, and "2 of B and C" if it does not.

A failure is a change from up to down. To count those, weights are passed down for *pairs* of nodes: the
node before the change, and the node after it.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ftcsim.markov.block import Array, Block, System, too_big
from ftcsim.spec.model.structure import Known, Structure, substitute

Weights = Mapping[tuple[int, int], Any]
"""A chance or a rate, or an array of them, for each pair (before, after) of views or of nodes."""
Layer = list[list[int]]
"""For each node and each view, the node of the next layer."""

AT_ROOT: Weights = {(0, 0): 1.0}
NO_NODE = -1
MOST_WORK = 10_000_000
SHARED_COST = 0.1  # of simplifying a node whose terms were already simplified for another


class Chances(NamedTuple):
    """The chances of being up and down. Each is summed on its own, so that a tiny one keeps its digits."""

    up: Any
    down: Any


class StructureDiagram:
    """The decision diagram of a system's `up` expression, with a layer for each block.

    The methods take, for each block, the chances of its views along the last axis of an array. Any other
    axes, such as time, carry over to the result.
    """

    def __init__(self, system: System) -> None:
        self._view_of_state: list[Array] = []  # for each block
        self._layers: list[Layer] = []
        self._work = 0.0
        nodes: dict[Structure, int] = {system.up: 0}
        for depth, block in enumerate(system.blocks):
            nodes = self._add_layer(block, nodes, blocks_left=len(system.blocks) - depth)
        self._up = nodes.get(True, NO_NODE)
        self._down = nodes.get(False, NO_NODE)

    def _add_layer(self, block: Block, nodes: dict[Structure, int], blocks_left: int) -> dict[Structure, int]:
        """Put each of a block's views into each expression of `nodes`, and return what is left, numbered."""
        flags_of_state = np.array(list(block.flags.values())).T
        patterns, view_of_state = np.unique(flags_of_state, axis=0, return_inverse=True)
        views = [dict(zip(block.flags, pattern, strict=True)) for pattern in patterns.tolist()]
        memos: list[Known] = [{} for _ in views]
        remainders: dict[Structure, int] = {}
        layer = []
        for expression in nodes:
            remembered = sum(map(len, memos))
            branches = []
            for view, memo in zip(views, memos, strict=True):
                remainder = substitute(expression, view, memo)
                branches.append(remainders.setdefault(remainder, len(remainders)))
            layer.append(branches)

            cost = 1 if sum(map(len, memos)) > remembered else SHARED_COST
            self._work += len(views) * (10 + blocks_left * cost)
            if self._work > MOST_WORK:
                raise too_big("its `up` expression has too many cases")
        self._layers.append(layer)
        self._view_of_state.append(view_of_state.ravel())
        return remainders

    def indicators(self, block: int) -> Array:
        """Return the matrix that turns the chances of a block's states into those of its views."""
        view_of_state = self._view_of_state[block]
        return np.eye(view_of_state.max() + 1)[view_of_state]

    def chances(self, views: Sequence[Array]) -> Chances:
        """Return the chances of being up and down."""
        weights = self._walk([_unchanged(chances) for chances in views])
        never = np.zeros(views[0].shape[:-1])
        return Chances(
            up=weights.get((self._up, self._up), never),
            down=weights.get((self._down, self._down), never),
        )

    def chance_of_failing(self, jumps: Sequence[Weights]) -> Any:
        """Return the chance of going from up to down, if all blocks change their views at once by `jumps`."""
        return self._walk(jumps).get((self._up, self._down), 0.0)

    def rate_of_failing(self, views: Sequence[Array], flows: Sequence[Weights]) -> Any:
        """Return the rate of going from up to down, if each block changes its view at the rates in `flows`.

        Only one block moves at any instant. So at each layer it is either this block or an earlier one.
        """
        none_moved = AT_ROOT
        one_moved: Weights = {}
        for layer, chances, flow in zip(self._layers, views, flows, strict=True):
            stays = _unchanged(chances)
            one_moved = _step(layer, (one_moved, stays), (none_moved, flow))
            # Paths that have met again cannot part, so that move is no failure.
            one_moved = {
                (before, after): rate for (before, after), rate in one_moved.items() if before != after
            }
            none_moved = _step(layer, (none_moved, stays))
        return one_moved.get((self._up, self._down), np.zeros(views[0].shape[:-1]))

    def _walk(self, changes: Sequence[Weights]) -> Weights:
        """Return the weights of the pairs of last nodes, given those of each block's pairs of views."""
        weights = AT_ROOT
        for layer, change in zip(self._layers, changes, strict=True):
            weights = _step(layer, (weights, change))
        return weights


def _unchanged(chances: Array) -> Weights:
    """Return the weights of a block that keeps its view."""
    return {(view, view): chances[..., view] for view in range(chances.shape[-1])}


def _step(layer: Layer, *cases: tuple[Weights, Weights]) -> Weights:
    """Pass weights down one layer. Each case gives those of the nodes and of the views, and the cases add."""
    result: dict[tuple[int, int], Any] = defaultdict(float)
    for of_nodes, of_views in cases:
        for (before, after), weight in of_nodes.items():
            for (old_view, new_view), chance in of_views.items():
                result[layer[before][old_view], layer[after][new_view]] += weight * chance
    return result

"""The binary decision diagram of a fault tree, and the probabilities that are read from it.

The diagram asks about one event at a time, in a fixed order, until the top event is decided. Questions
that do not matter are skipped, and equal remainders are shared. No two paths can both be taken, so the top
event's probability is the sum over the paths that end in true. One pass over the nodes gives it exactly,
however many gates share an event.

One order of the events may give a thousand nodes where another gives millions. So several orders race, and
the first diagram to be finished is kept.
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ftcsim.errors import TooBigError
from ftcsim.jit.kernels import Array
from ftcsim.spec.model.tree import Logic
from ftcsim.trees import kernels
from ftcsim.trees.builder import DiagramBuilder
from ftcsim.trees.kernels import FALSE, LEVEL, TRUE
from ftcsim.trees.ordering import orders
from ftcsim.trees.program import program_of

# Work is counted in steps, not seconds, so that every machine solves the same trees.
FIRST_TURN = 50_000
LAST_TURN = 13_000_000
LAST_QUICK_TURN = 1_600_000  # where there is another way to go on
LEADERS_SHARE = 6  # the order that has come furthest gets turns this many times as long
MOST_WORK = 20_000_000  # for the leader alone, after the last turn

WIDEST_PASS = 128  # times that share one pass over the nodes
MOST_VALUES = 2**22  # nodes times those times


class Forced(NamedTuple):
    """For each event, the top event's probability if that event is ruled out, and if it is made certain."""

    without: Array
    with_it: Array
    difference: Array
    """Birnbaum's importance. It leaves out the part that the two have in common, and so keeps more digits."""


@dataclass(frozen=True)
class BinaryDecisionDiagram:
    """A tree's top event as a function of its events.

    Each method takes `chances` with a row for each event, by its number, and a column for each time.
    """

    nodes: Array
    """A row for each node, as `kernels` describes."""
    root: int
    order: list[int]
    """The event that each level asks about."""

    def probabilities(self, chances: Array, outcome: bool = True) -> Array:
        """Return, for each time, the probability that the top event occurs, or else that it does not."""
        _, times = chances.shape
        width = max(min(times, WIDEST_PASS, MOST_VALUES // len(self.nodes)), 1)
        values = np.zeros((len(self.nodes), width))
        values[TRUE if outcome else FALSE] = 1.0
        results = np.empty(times)
        order = np.array(self.order, np.int64)
        kernels.weigh_each(self.nodes, order, np.ascontiguousarray(chances), values, self.root, results)
        return np.minimum(results, 1.0)

    def forced(self, chances: Array, weights: Array) -> Forced:
        """Return the top event's probability with each event forced in turn, as a weighted sum over times."""
        levels = np.arange(len(self.order))
        values = np.zeros(len(self.nodes))
        values[TRUE] = 1.0
        reach = np.zeros(len(values))
        by_branch = np.zeros((2, len(levels)))
        leaves = 1 << len(levels).bit_length()
        segments = np.zeros(2 * leaves)
        unforced = 0.0
        for weight, occurs in zip(weights, np.ascontiguousarray(chances[self.order].T), strict=True):
            kernels.weigh(self.nodes, 1 - occurs, occurs, values, False)
            reach.fill(0.0)
            reach[self.root] = weight
            kernels.descend(self.nodes, occurs, values, reach, by_branch, segments)
            unforced += weight * values[self.root]

        # A path that skips a level counts the same whichever way its event is forced.
        skipping = np.zeros(len(levels))
        for height in range(leaves.bit_length()):
            skipping += segments[(leaves + levels) >> height]
        is_above_root = levels < self.nodes[self.root, LEVEL]
        skipping[is_above_root] += unforced

        low, high = by_branch
        level_of_event = np.argsort(self.order)
        return Forced(
            without=(low + skipping)[level_of_event],
            with_it=(high + skipping)[level_of_event],
            difference=(high - low)[level_of_event],
        )


def diagram_of(logic: Logic) -> BinaryDecisionDiagram:
    """Return the diagram of a tree's logic, or raise `TooBigError`."""
    diagram = _build(logic)
    if diagram is None:
        raise TooBigError(
            "too big to solve exactly: its decision diagram grows past the limit; use `ftcsim estimate`"
        )
    return diagram


def quick_diagram_of(logic: Logic) -> BinaryDecisionDiagram | None:
    """Return the diagram of a tree's logic if that takes only about a second's work, and otherwise None."""
    return _build(logic, is_quick=True)


class _Rival:
    """One order of the events, and how far its diagram has come."""

    def __init__(self, logic: Logic, order: list[int]) -> None:
        program = program_of(logic, order)
        self.order = order
        self.builder = DiagramBuilder(kernels.run, program.lines, program.last_use, len(order))

    def progress(self) -> int:
        return self.builder.position

    def diagram(self) -> BinaryDecisionDiagram:
        nodes, root = self.builder.extract(line=-1)
        return BinaryDecisionDiagram(nodes, root, self.order)


@lru_cache(maxsize=1)  # a sweep changes only the chances
def _build(logic: Logic, is_quick: bool = False) -> BinaryDecisionDiagram | None:
    """Let the orders take ever longer turns. If none finishes, the furthest goes on alone up to a limit."""
    rivals = []
    for order in orders(logic):
        rival = _Rival(logic, order)
        if rival.builder.advance(FIRST_TURN):
            return rival.diagram()
        rivals.append(rival)

    turn = 2 * FIRST_TURN
    while turn <= (LAST_QUICK_TURN if is_quick else LAST_TURN):
        rivals.sort(key=_Rival.progress, reverse=True)
        for rival in rivals:
            steps = turn if rival is rivals[0] else turn // LEADERS_SHARE
            if rival.builder.advance(steps):
                return rival.diagram()
        turn *= 2
    if is_quick:
        return None

    rival = max(rivals, key=_Rival.progress)
    rivals.clear()  # frees the others' memory
    return rival.diagram() if rival.builder.finish(MOST_WORK) else None

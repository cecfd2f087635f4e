"""The exact measures of a fault tree."""

import math
from collections.abc import Sequence
from itertools import chain

import numpy as np

from ftcsim.errors import Problem, TooBigError
from ftcsim.jit.kernels import Array
from ftcsim.spec.model.model import Model
from ftcsim.spec.model.tree import Tree
from ftcsim.spec.openpsa.jumps import jumps
from ftcsim.spec.openpsa.operations import chances_of
from ftcsim.trees.diagram import BinaryDecisionDiagram, diagram_of

NODES, WEIGHTS = np.polynomial.legendre.leggauss(7)
SHARES = np.append(0.0, 8.0 ** np.arange(-6, 1))  # of a stretch: a repair after a test is over in no time
AGREEMENT = 1e-9
MOST_POINTS, MOST_WORK = 1_000_000, 1e10  # times, and times by nodes
AT_ONCE = 2_000


class TreeSolver:
    def __init__(self, model: Model, tree: Tree) -> None:
        self.model, self.tree = model, tree
        self._rules: dict[float, tuple[Array, Array, Array]] = {}

    @property
    def diagram(self) -> BinaryDecisionDiagram:
        try:
            return diagram_of(self.tree.logic)
        except TooBigError as error:
            raise TooBigError(Problem(str(error), self.tree.file)) from None

    def measure(self, name: str, hours: float) -> float:
        if name in ("unavailability", "availability"):
            return float(self.curve(name, [hours])[0])
        _, weights, values = self.rule(hours)
        mean = float(weights @ values)
        return mean if name == "mean_unavailability" else 1 / mean if mean else math.inf

    def curve(self, name: str, times: Sequence[float] | Array) -> Array:
        batches = (chances_of(self.tree, times[at : at + AT_ONCE]) for at in range(0, len(times), AT_ONCE))
        first = next(batches)  # so that a wrong value is refused before the long part
        diagram, outcome = self.diagram, name != "availability"
        return np.array(
            [diagram.probability(each, outcome) for batch in chain([first], batches) for each in batch.T]
        )

    def rule(self, hours: float) -> tuple[Array, Array, Array]:
        """The times, weights and values that give the mean: Gauss's rule, halved where it is in doubt."""
        if hours in self._rules:
            return self._rules[hours]
        self.model.check_proof_tests(hours)
        tests = [np.arange(first, hours, interval) for first, interval in self.tree.schedules]
        ends = np.unique(np.concatenate([[0.0, hours], *tests, jumps(self.tree, hours)]))
        edges = ends[:-1, None] + np.diff(ends)[:, None] * SHARES
        begins, widths, points = edges[:, :-1].ravel(), np.diff(edges).ravel(), 0
        kept, settled = [], 0.0
        while len(begins):
            points += 3 * len(NODES) * len(begins)
            if points > MOST_POINTS or points * len(self.diagram.nodes) > MOST_WORK:
                message = "too big to solve exactly: its mean takes too many points; use `ftcsim estimate`"
                raise TooBigError(Problem(message, self.tree.file))
            # The whole panel, and then its two halves.
            times = (
                begins[:, None]
                + widths[:, None] * np.concatenate([NODES + 1, (NODES + 1) / 2, (NODES + 3) / 2]) / 2
            )
            weights = widths[:, None] * np.concatenate([WEIGHTS, WEIGHTS / 2, WEIGHTS / 2]) / (2 * hours)
            values = self.curve("unavailability", times.ravel()).reshape(times.shape)
            whole, halves = (part.sum(axis=1) for part in np.split(weights * values, [len(NODES)], axis=1))
            is_settled = abs(whole - halves) <= AGREEMENT * (halves + (settled + halves.sum()) / 100)
            kept.append([each[is_settled, len(NODES) :].ravel() for each in (times, weights, values)])
            settled += halves[is_settled].sum()
            begins, widths = begins[~is_settled], widths[~is_settled] / 2
            begins, widths = np.concatenate([begins, begins + widths]), np.tile(widths, 2)
        times, weights, values = map(np.concatenate, zip(*kept, strict=True))
        self._rules[hours] = times, weights, values
        return self._rules[hours]

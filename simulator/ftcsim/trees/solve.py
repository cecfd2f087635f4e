"""The exact measures of a fault tree.

The unavailability at one time is the top event's probability, from the events' chances at that time. Its
mean is an integral, by Gauss's rule. The mission is first cut wherever a chance may jump, as at a test. Each
panel of time is then halved until its two halves agree with the whole.
"""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ftcsim.errors import Problem, TooBigError
from ftcsim.jit.kernels import Array
from ftcsim.spec.model.model import Model
from ftcsim.spec.model.tree import Logic, Tree
from ftcsim.spec.openpsa.jumps import jumps
from ftcsim.spec.openpsa.operations import chances_of
from ftcsim.trees.diagram import BinaryDecisionDiagram, diagram_of
from ftcsim.trees.folding import folded

GAUSS_ORDER = 7
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(GAUSS_ORDER)
# Gauss's rule on the panel from 0 to 2, and then on each of its halves.
PANEL_POINTS = np.concatenate([_NODES + 1, (_NODES + 1) / 2, (_NODES + 3) / 2])
PANEL_WEIGHTS = np.concatenate([_WEIGHTS, _WEIGHTS / 2, _WEIGHTS / 2])
WHOLE = slice(None, GAUSS_ORDER)
HALVES = slice(GAUSS_ORDER, None)

# The first panels' edges, as shares of the time between two jumps. They crowd toward its start, since a
# repair after a test is over in next to no time.
FIRST_EDGES = np.append(0.0, 8.0 ** np.arange(-6, 1))
AGREEMENT = 1e-9
MOST_POINTS = 1_000_000
MOST_WORK = 1e10  # points, times the diagram's nodes
TIMES_AT_ONCE = 2_000


class Quadrature(NamedTuple):
    """Times and weights for a mean over the mission. The mean unavailability is `weights @ values`."""

    times: Array
    weights: Array
    values: Array
    """The unavailability at each time."""


class TreeSolver:
    """The exact measures of a model that is a fault tree. It is used as a chain's `Solver` is."""

    def __init__(self, model: Model, tree: Tree) -> None:
        self.model = model
        self.tree = tree
        self._rules: dict[float, Quadrature] = {}

    @cached_property
    def logic(self) -> Logic:
        """The tree's logic, with its flags and house events folded."""
        return folded(self.tree.logic, self.tree.flags)

    @cached_property
    def diagram(self) -> BinaryDecisionDiagram:
        """The diagram of that logic, which is built on first use."""
        try:
            return diagram_of(self.logic)
        except TooBigError as error:
            raise TooBigError(Problem(str(error), self.tree.file)) from None

    def measure(self, name: str, hours: float) -> float:
        """Return the unavailability, availability, mean_unavailability or risk_reduction_factor."""
        if name in ("unavailability", "availability"):
            return float(self.curve(name, [hours])[0])
        rule = self.rule(hours)
        mean = float(rule.weights @ rule.values)
        if name == "mean_unavailability":
            return mean
        return 1 / mean if mean else math.inf

    def curve(self, name: str, times: Sequence[float] | Array) -> Array:
        """Return the unavailability or the availability at each time."""
        outcome = name != "availability"
        values = []
        for first in range(0, len(times), TIMES_AT_ONCE):
            # The chances come first, so that a wrong value is refused before the wait for the diagram.
            chances = chances_of(self.tree, times[first : first + TIMES_AT_ONCE])
            diagram = self.diagram
            values += [diagram.probability(at_one_time, outcome) for at_one_time in chances.T]
        return np.array(values)

    def rule(self, hours: float) -> Quadrature:
        """Return the times and weights that give the mean from 0 to `hours`, and the values there."""
        if hours not in self._rules:
            self.model.check_proof_tests(hours)
            self._rules[hours] = self._refined_rule(hours)
        return self._rules[hours]

    def _refined_rule(self, hours: float) -> Quadrature:
        begins, widths = self._first_panels(hours)
        accepted: list[Quadrature] = []
        accepted_sum = 0.0
        points = 0
        while len(begins):
            points += len(PANEL_POINTS) * len(begins)
            self._check_work(points)
            times = begins[:, None] + widths[:, None] * PANEL_POINTS / 2
            weights = widths[:, None] * PANEL_WEIGHTS / (2 * hours)
            values = self.curve("unavailability", times.ravel()).reshape(times.shape)

            terms = weights * values
            whole = terms[:, WHOLE].sum(axis=1)
            halves = terms[:, HALVES].sum(axis=1)
            # A panel that adds next to nothing need only agree to a share of the whole mean.
            mean = accepted_sum + halves.sum()
            agrees = abs(whole - halves) <= AGREEMENT * (halves + mean / 100)
            accepted.append(
                Quadrature(times[agrees, HALVES], weights[agrees, HALVES], values[agrees, HALVES])
            )
            accepted_sum += halves[agrees].sum()
            begins, widths = _halved(begins[~agrees], widths[~agrees])
        return Quadrature(
            times=np.concatenate([part.times.ravel() for part in accepted]),
            weights=np.concatenate([part.weights.ravel() for part in accepted]),
            values=np.concatenate([part.values.ravel() for part in accepted]),
        )

    def _first_panels(self, hours: float) -> tuple[Array, Array]:
        """Return the beginnings and widths of panels within which no event's chance jumps."""
        tests = [np.arange(first, hours, interval) for first, interval in self.tree.schedules]
        cuts = np.unique(np.concatenate([[0.0, hours], *tests, jumps(self.tree, hours)]))
        edges = cuts[:-1, None] + np.diff(cuts)[:, None] * FIRST_EDGES
        return edges[:, :-1].ravel(), np.diff(edges).ravel()

    def _check_work(self, points: int) -> None:
        if points > MOST_POINTS or points * len(self.diagram.nodes) > MOST_WORK:
            message = "too big to solve exactly: its mean takes too many points; use `ftcsim estimate`"
            raise TooBigError(Problem(message, self.tree.file))


def _halved(begins: Array, widths: Array) -> tuple[Array, Array]:
    """Return the beginnings and widths of the two halves of each panel."""
    half = widths / 2
    return np.concatenate([begins, begins + half]), np.tile(half, 2)

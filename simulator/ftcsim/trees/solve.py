"""The exact measures of a fault tree.

The unavailability at one time is the top event's probability, from the events' chances at that time. Its
mean is an integral over `panels` of time. Each is taken by Kronrod's rule, and is halved until that agrees
with the coarser rule of Gauss on the same points.
"""

import math
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ftcsim.errors import Problem, TooBigError
from ftcsim.jit.kernels import Array
from ftcsim.spec.model.model import Model
from ftcsim.spec.model.tree import Logic, Step, Tree
from ftcsim.spec.openpsa.functions import BUILT_INS
from ftcsim.spec.openpsa.operations import chances_of
from ftcsim.trees.diagram import BinaryDecisionDiagram, diagram_of
from ftcsim.trees.folding import folded
from ftcsim.trees.panels import GAUSS_WEIGHTS, POINTS, WEIGHTS, Panels, first_panels

AGREEMENT = 1e-9
SPARE_POINTS = 1_000_000  # for halving, beside a multiple of the first panels' own
REFINEMENT = 10  # that multiple
MOST_POINTS = 20_000_000
MOST_WORK = 2e11  # points, times the nodes and the laws that each takes
WORK_OF_A_LAW = 50  # in nodes
VALUES_AT_ONCE = 2**23  # times, times the events and steps that keep a value for each
FEWEST_TIMES, MOST_TIMES = 2**9, 2**14  # at once


class _Integral(NamedTuple):
    """The unavailability's integral from 0 to some time, and the panels that gave it."""

    hours_down: float
    panels: tuple[Panels, ...]


class TreeSolver:
    """The exact measures of a model that is a fault tree. It is used as a chain's `Solver` is."""

    def __init__(self, model: Model, tree: Tree) -> None:
        self.model = model
        self.tree = tree
        self._integrals = {0.0: _Integral(0.0, ())}  # by the time at which each ends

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
        mean = self._integral(hours).hours_down / hours
        if name == "mean_unavailability":
            return mean
        return 1 / mean if mean else math.inf

    def curve(self, name: str, times: Sequence[float] | Array) -> Array:
        """Return the unavailability or the availability at each time."""
        outcome = name != "availability"
        # The chances come first, so that a wrong value is refused before the wait for the diagram.
        values = [self.diagram.probabilities(chances, outcome) for _, chances in self.batches(times)]
        return np.concatenate([np.zeros(0), *values])

    def batches(self, times: Sequence[float] | Array) -> Iterator[tuple[slice, Array]]:
        """Yield the events' chances for as many of the times as memory allows, with those times' places."""
        rows = len(self.tree.chances) + len(self._varying_steps)
        size = min(max(VALUES_AT_ONCE // max(rows, 1), FEWEST_TIMES), MOST_TIMES)
        for first in range(0, len(times), size):
            places = slice(first, first + size)
            yield places, chances_of(self.tree, times[places])

    def rule(self, hours: float) -> tuple[Array, Array]:
        """Return times, and weights by which the unavailabilities then add up to the mean up to `hours`."""
        parts = self._integral(hours).panels
        times = np.concatenate([panels.times().ravel() for panels in parts])
        weights = np.concatenate([np.outer(panels.widths, WEIGHTS).ravel() for panels in parts])
        return times, weights / hours

    def _integral(self, hours: float) -> _Integral:
        """Return the integral up to `hours`. It goes on from the longest one that is known."""
        if hours not in self._integrals:
            self.model.check_proof_tests(hours)
            start = max(end for end in self._integrals if end < hours)
            self._integrals[hours] = self._extended(
                self._integrals[start], first_panels(self.tree, start, hours)
            )
        return self._integrals[hours]

    def _extended(self, integral: _Integral, panels: Panels) -> _Integral:
        """Return an integral with these panels added, each halved as often as it needs."""
        hours_down, accepted = integral
        first_count = len(panels.begins)
        most_points = min(SPARE_POINTS + REFINEMENT * len(POINTS) * first_count, MOST_POINTS)
        points = 0
        while len(panels.begins):
            points += len(POINTS) * len(panels.begins)
            if points > most_points or points * self._work_of_a_point() > MOST_WORK:
                message = "too big to solve exactly: its mean takes too many points; use `ftcsim estimate`"
                raise TooBigError(Problem(message, self.tree.file))
            values = self.curve("unavailability", panels.times().ravel()).reshape(-1, len(POINTS))
            fine = panels.widths * (values @ WEIGHTS)
            coarse = panels.widths * (values @ GAUSS_WEIGHTS)

            # A panel that adds next to nothing need only agree to a share of the whole.
            share = (hours_down + fine.sum()) / max(first_count, 100)
            agrees = abs(fine - coarse) <= AGREEMENT * (fine + share)
            hours_down += float(fine[agrees].sum())
            accepted += (panels.only(agrees),)
            panels = panels.only(~agrees).halved()
        return _Integral(hours_down, accepted)

    @cached_property
    def _varying_steps(self) -> list[Step]:
        """The steps that are carried out for each time."""
        return [self.tree.steps[number] for number in self.tree.varying.intersection(self.tree.originals)]

    def _work_of_a_point(self) -> int:
        laws = sum(step.operation in BUILT_INS for step in self._varying_steps)
        return len(self.diagram.nodes) + len(self.tree.chances) + WORK_OF_A_LAW * laws

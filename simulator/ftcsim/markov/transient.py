"""A system's chance of being down at given times, and its time down and its failures over a span.

Each block is followed through time on its own. A total over a span has two parts: an integral over the
stretches between tests, and a sum over the instants of the tests.
"""

from collections import defaultdict
from collections.abc import Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np

from ftcsim.markov.block import Array, System
from ftcsim.markov.diagram import Chances, StructureDiagram
from ftcsim.markov.integrands import Integrand
from ftcsim.markov.timeline import Stretch, flow_of, follow, stretches, tested

STRETCHES_AT_ONCE = 500


class Totals(NamedTuple):
    """What is expected over a span: the hours up and down, and the failures by when they come."""

    hours_up: float
    hours_down: float
    between_tests: float
    unplanned: float
    """The failures at tests, other than the planned ones."""
    planned: float
    """The failures at an instant when a test takes units out of service."""

    @property
    def at_tests(self) -> float:
        return self.unplanned + self.planned

    @property
    def failures(self) -> float:
        return self.between_tests + self.at_tests


def chances(system: System, times: Sequence[float]) -> Chances:
    """Return the chances of being up and down at each of the rising `times`."""
    diagram = StructureDiagram(system)
    views = []
    for number, block in enumerate(system.blocks):
        course = follow(block, block.start, 0.0, times, with_time=False)
        views.append(np.concatenate(course.at_stops) @ diagram.indicators(number))
    return diagram.chances(views)


def totals(integrand: Integrand, start: float, end: float, states: Sequence[Array] | None = None) -> Totals:
    """Return the totals of an integrand that gives the chances of up and down, and the rate of failing.

    `states` are the blocks' distributions at `start`. By default they are the initial ones.
    """
    sums = _Sums(integrand, states)
    sums.add_span(start, end)
    hours_up, hours_down, between_tests = sums.integrals.tolist()
    return Totals(hours_up, hours_down, between_tests, sums.unplanned, sums.planned)


def integrals(integrand: Integrand, hours: float) -> Array:
    """Return the integral from 0 to `hours` of each of an integrand's quantities."""
    sums = _Sums(integrand)
    sums.add_span(0.0, hours)
    return sums.integrals


class _Sums:
    """An integrand's running totals, and the blocks' distributions at the time that they have reached."""

    def __init__(self, integrand: Integrand, states: Sequence[Array] | None = None) -> None:
        self._integrand = integrand
        self._blocks = integrand.system.blocks
        self._states = list(states or [block.start for block in self._blocks])
        self.integrals = np.zeros(1)  # takes its length from the first that are added
        self.unplanned = 0.0
        self.planned = 0.0

    def add_span(self, start: float, end: float) -> None:
        timeline = stretches(self._blocks, start, [end])
        if len(self._blocks) == 1:
            for stretch in timeline:
                self._add_stretch_of_one_block(stretch)
        else:
            while batch := list(islice(timeline, STRETCHES_AT_ONCE)):
                self._add_stretches(batch)

    def _add_stretch_of_one_block(self, stretch: Stretch) -> None:
        """Add a stretch from the time in each state, since an integrand is linear in any one block."""
        self._make_tests(stretch)
        passage = flow_of(self._blocks[0]).advance(self._states[0], stretch.hours, with_time=True)
        self._states = [passage.chances]
        observed = passage.hours[0] @ self._integrand.values[0]
        self.integrals = self.integrals + self._integrand.combine([observed])

    def _add_stretches(self, batch: Sequence[Stretch]) -> None:
        """Add stretches by quadrature. Those of one length share their matrices, so they go together."""
        starts_by_length: dict[float, list[list[Array]]] = defaultdict(list)
        for stretch in batch:
            self._make_tests(stretch)
            starts_by_length[stretch.hours].append(self._states)
            self._states = [
                flow_of(block).advance(state, stretch.hours, with_time=False).chances
                for block, state in zip(self._blocks, self._states, strict=True)
            ]
        for hours, starts in starts_by_length.items():
            rows_of_each_block = [np.concatenate(rows) for rows in zip(*starts, strict=True)]
            self.integrals = self.integrals + self._integrand.integral(rows_of_each_block, hours)

    def _make_tests(self, stretch: Stretch) -> None:
        """Count the failures at the tests that begin a stretch, and move the distributions past them."""
        if not stretch.tests:
            return
        chance = self._integrand.at_tests(self._states, stretch.tests)
        if any(test.begins_outage for test in stretch.tests):
            self.planned += chance
        else:
            self.unplanned += chance
        self._states = [
            tested(block, state, stretch.tests)
            for block, state in zip(self._blocks, self._states, strict=True)
        ]

"""A system's chance of being down at given times, and its time down and its failures over a span.

Each block is followed through time on its own. A total over a span has two parts: an integral over the
stretches between tests, and a sum over the instants of the tests. Where the tests repeat, the chances soon do
too, and the rest of a long span is then a multiple of one round of tests.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from itertools import islice
from typing import NamedTuple, Self

import numpy as np

from ftcsim.markov.block import Array, System, Test
from ftcsim.markov.diagram import Chances, StructureDiagram
from ftcsim.markov.integrands import Integrand
from ftcsim.markov.timeline import Stretch, flow_of, follow, stretches, tested
from ftcsim.spec.model.model import SAME_TIME, common_period

STRETCHES_AT_ONCE = 500
TESTS_IN_ROUND = 500  # at least, after which the chances are compared with those before
REPEATS = 1e-12  # relative: so small a change in each round stays below 1e-9 over the most tests allowed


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
        """Add the time from `start` to `end`, a round of tests at a time until one leaves no change."""
        tests = [test for block in self._blocks for test in block.tests]
        length = _round_of(tests)
        begin = max([start, *(test.first for test in tests)])  # from here on all the tests are being made
        rounds = math.floor((end - begin) / length)
        if rounds < 2:
            self._follow(start, end)
            return
        if begin > start:
            self._follow(start, begin)
        for done in range(rounds):
            one_round = _Sums(self._integrand, self._states)
            one_round._follow(begin + done * length, begin + (done + 1) * length)
            if all(map(_are_alike, one_round._states, self._states)):
                self._add_copies(one_round, rounds - done)
                break
            self._add_copies(one_round, 1)
        rest = begin + rounds * length
        if end > rest * (1 + SAME_TIME):
            self._follow(rest, end)

    def _add_copies(self, later: Self, count: int) -> None:
        self.integrals = self.integrals + count * later.integrals
        self.unplanned += count * later.unplanned
        self.planned += count * later.planned
        self._states = later._states

    def _follow(self, start: float, end: float) -> None:
        """Add each stretch from `start` to `end`. A test at the end is left to what follows."""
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


def _round_of(tests: Sequence[Test]) -> float:
    """Return a time that holds many tests, and after which they repeat. It is infinite if there is none."""
    period = common_period([test.interval for test in tests]) if tests else math.inf
    if period == math.inf:
        return math.inf
    tests_in_period = sum(period / test.interval for test in tests)
    return period * math.ceil(TESTS_IN_ROUND / tests_in_period)


def _are_alike(chances: Array, earlier: Array) -> bool:
    """Return whether each state has the chance that it had, however small that is."""
    return np.allclose(chances, earlier, rtol=REPEATS, atol=0)

"""A system's chance of being down at given times, and its time down and failures over a span."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np

from ftcsim.markov.block import Array, System
from ftcsim.markov.diagram import StructureDiagram
from ftcsim.markov.integrands import Integrand
from ftcsim.markov.timeline import flow_of, follow, stretches, tested

STRETCHES_AT_ONCE = 500


class Totals(NamedTuple):
    hours_up: float
    hours_down: float
    between_tests: float  # failures
    unplanned: float  # failures at tests
    planned: float  # those at tests that take units out of service

    @property
    def at_tests(self) -> float:
        return self.unplanned + self.planned

    @property
    def failures(self) -> float:
        return self.between_tests + self.at_tests


def chances(system: System, times: Sequence[float]) -> tuple[Array, Array]:
    """Of being up and of being down at each time."""
    diagram = StructureDiagram(system)
    states = [
        np.concatenate(follow(block, block.start, 0.0, times, with_time=False)[0]) for block in system.blocks
    ]
    return diagram.chances([state @ diagram.indicators(at) for at, state in enumerate(states)])


def totals(integrand: Integrand, start: float, end: float, states: Sequence[Array] | None = None) -> Totals:
    """Expected over [start, end], from the blocks' distributions at `start`."""
    integrals, unplanned, planned = integrate(integrand, start, end, states)
    return Totals._make([*integrals.tolist(), unplanned, planned])


def integrate(
    integrand: Integrand, start: float, end: float, states: Sequence[Array] | None = None
) -> tuple[Array, float, float]:
    """The integrals, and the chances of failing at the two kinds of test."""
    blocks = integrand.system.blocks
    states = list(states or [block.start for block in blocks])
    integrals, unplanned, planned = np.zeros(1), 0.0, 0.0
    timeline = stretches(blocks, start, [end])
    while batch := list(islice(timeline, STRETCHES_AT_ONCE)):
        starts: dict[float, list[list[Array]]] = defaultdict(list)
        for stretch in batch:
            if stretch.tests:
                chance = integrand.at_tests(states, stretch.tests)
                is_planned = any(test.begins_outage for test in stretch.tests)
                unplanned, planned = unplanned + chance * (not is_planned), planned + chance * is_planned
            states = [
                tested(block, state, stretch.tests) for block, state in zip(blocks, states, strict=True)
            ]
            moved = [
                flow_of(block).advance(state, stretch.hours, with_time=len(states) == 1)
                for block, state in zip(blocks, states, strict=True)
            ]
            if len(moved) == 1:  # linear in one block's state, so the time in each state gives the integral
                integrals = integrals + integrand.combine([moved[0][1][0] @ integrand.values[0]])
            else:
                starts[stretch.hours].append(states)
            states = [later for later, _ in moved]
        for hours, rows in starts.items():
            integrals = integrals + integrand.integral(
                [np.concatenate(each) for each in zip(*rows, strict=True)], hours
            )
    return integrals, unplanned, planned

"""A system's chance of being down at given times, and its time down and failures over a span."""

import math
from collections import defaultdict
from collections.abc import Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np

from ftcsim.markov.block import Array, System, too_big
from ftcsim.markov.diagram import Diagram, Weights
from ftcsim.markov.timeline import flow_of, follow, jump, stretches, tested
from ftcsim.spec.structure import is_monotone

GAUSS_ORDERS = (8, 12, 24, 48, 96)
AGREEMENT = 1e-8  # between two orders; the higher is then far better
STRETCHES_AT_ONCE = 500


class Totals(NamedTuple):
    hours_up: float
    hours_down: float
    failures: float


def chances(system: System, times: Sequence[float]) -> tuple[Array, Array]:
    """Of being up and of being down at each time."""
    diagram = Diagram(system)
    states = [
        np.concatenate(follow(block, block.start, 0.0, times, with_time=False)[0]) for block in system.blocks
    ]
    return diagram.chances([state @ diagram.indicators(at) for at, state in enumerate(states)])


def totals(system: System, start: float, end: float, states: Sequence[Array] | None = None) -> Totals:
    """Expected over [start, end], from the blocks' distributions at `start`."""
    states = list(states or [block.start for block in system.blocks])
    integrand = _Integrand(system)
    tests_can_fail_it = not is_monotone(system.up)
    result = np.zeros(3)
    timeline = stretches(system.blocks, start, [end])
    while batch := list(islice(timeline, STRETCHES_AT_ONCE)):
        starts: dict[float, list[list[Array]]] = defaultdict(list)
        for stretch in batch:
            if tests_can_fail_it and stretch.tests:
                result += (
                    0,
                    0,
                    integrand.failures_at_tests(
                        states, [jump(each, stretch.tests) for each in system.blocks]
                    ),
                )
            states = [
                tested(block, state, stretch.tests)
                for block, state in zip(system.blocks, states, strict=True)
            ]
            moved = [
                flow_of(block).advance(state, stretch.hours, with_time=len(states) == 1)
                for block, state in zip(system.blocks, states, strict=True)
            ]
            if len(moved) == 1:  # linear in one block's state, so the time in each state gives the integral
                result += integrand.combine([moved[0][1][0] @ integrand.values[0]])
            else:
                starts[stretch.hours].append(states)
            states = [later for later, _ in moved]
        for hours, rows in starts.items():
            result += integrand.integral([np.concatenate(each) for each in zip(*rows, strict=True)], hours)
    return Totals(*result.tolist())


class _Integrand:
    """The chance of being up, that of being down, and the rate of failing."""

    def __init__(self, system: System) -> None:
        self.diagram = Diagram(system)
        self.flows = [flow_of(block) for block in system.blocks]
        self.changes: list[list[tuple[int, int]]] = []  # for each block, the changes of view that it can make
        self.values: list[Array] = []  # for each state: its view, then its rate of making each change
        for at, block in enumerate(system.blocks):
            indicators = self.diagram.indicators(at)
            into = block.rates @ indicators
            changes = [(old, new) for old, new in np.argwhere(indicators.T @ into).tolist() if old != new]
            self.changes.append(changes)
            self.values.append(
                np.column_stack([indicators, *(indicators[:, old] * into[:, new] for old, new in changes)])
            )

    def combine(self, observed: Sequence[Array]) -> Array:
        views, flows = [], []
        for values, changes in zip(observed, self.changes, strict=True):
            split = values.shape[-1] - len(changes)
            views.append(values[..., :split])
            flows.append({change: values[..., split + at] for at, change in enumerate(changes)})
        return np.array([*self.diagram.chances(views), self.diagram.rate_of_falling(views, flows)])

    def failures_at_tests(self, states: Sequence[Array], jumps: Sequence[Array | None]) -> float:
        weights: list[Weights] = []
        for at, (state, leads_to) in enumerate(zip(states, jumps, strict=True)):
            before = self.diagram.indicators(at)
            joint = (before * state.T).T @ (before if leads_to is None else before[leads_to])
            weights.append({(old, new): joint[old, new] for old, new in np.argwhere(joint).tolist()})
        return float(self.diagram.chance_of_falling(weights))

    def integral(self, starts: Sequence[Array], hours: float) -> Array:
        """Summed over the rows of `starts`, by Gauss's rule on panels that double in width."""
        panels = max(math.ceil(math.log2(sum(flow.rate for flow in self.flows) * hours)), 1)
        width = hours / 2.0**panels
        previous = np.full(3, np.inf)
        for order in GAUSS_ORDERS:
            nodes, weights = np.polynomial.legendre.leggauss(order)
            result = np.zeros(3)
            for begin, count in ((0.0, 1), (width, panels)):
                offsets = begin + width * (nodes + 1) / 2
                observed = [
                    flow.observe(rows, values, offsets, count)
                    for flow, rows, values in zip(self.flows, starts, self.values, strict=True)
                ]
                result += (
                    self.combine(observed).sum(axis=-1) @ weights @ (width / 2 * 2.0 ** np.arange(count))
                )
            if np.allclose(result, previous, rtol=AGREEMENT, atol=1e-45 * hours):
                return result
            previous = result
        raise too_big("its averages over time do not converge")

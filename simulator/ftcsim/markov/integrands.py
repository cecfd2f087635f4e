"""What is added up over time: a system's chance of being up and down, and its rate of failing."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np

from ftcsim.markov.block import Array, System, Test, too_big
from ftcsim.markov.diagram import StructureDiagram, Weights
from ftcsim.markov.timeline import flow_of, tested
from ftcsim.spec.model.structure import Structure, is_monotone

GAUSS_ORDERS = (8, 12, 24, 48, 96)
AGREEMENT = 1e-8  # between two orders; the higher is then far better


class Integrand(ABC):
    def __init__(self, system: System) -> None:
        self.system = system
        self.flows = [flow_of(block) for block in system.blocks]
        self.values: list[Array] = []  # for each block: [state, quantity]

    @abstractmethod
    def combine(self, observed: Sequence[Array]) -> Array:
        """Up, down and the rate of failing, or other quantities, from each block's expected `values`."""

    @abstractmethod
    def at_tests(self, states: Sequence[Array], tests: Sequence[Test]) -> float:
        """The chance of failing at an instant with these tests."""

    def integral(self, starts: Sequence[Array], hours: float) -> Array:
        """Summed over the rows of `starts`, by Gauss's rule on panels that double in width."""
        panels = max(math.ceil(math.log2(sum(flow.rate for flow in self.flows) * hours)), 1)
        width = hours / 2.0**panels
        previous = np.full(1, np.inf)
        for order in GAUSS_ORDERS:
            nodes, weights = np.polynomial.legendre.leggauss(order)
            result = np.zeros(1)
            for begin, count in ((0.0, 1), (width, panels)):
                offsets = begin + width * (nodes + 1) / 2
                observed = [
                    flow.observe(rows, values, offsets, count)
                    for flow, rows, values in zip(self.flows, starts, self.values, strict=True)
                ]
                result = result + (
                    self.combine(observed).sum(axis=-1) @ weights @ (width / 2 * 2.0 ** np.arange(count))
                )
            if np.allclose(result, previous, rtol=AGREEMENT, atol=1e-45 * hours):
                return result
            previous = result
        raise too_big("its averages over time do not converge")


class Falls(Integrand):
    """A failure is a change from up to down. With `only_unsafe`, those between tests count by their harm."""

    def __init__(self, system: System, only_unsafe: bool = False) -> None:
        super().__init__(system)
        self.diagram = StructureDiagram(system)
        self.changes: list[list[tuple[int, int]]] = []  # for each block, the changes of view that it can make
        self.can_fail_at_tests = not is_monotone(system.up) or any(
            block.can_fail_at_tests for block in system.blocks
        )
        for at, block in enumerate(system.blocks):  # a state's view, then its rate of making each change
            indicators = self.diagram.indicators(at)
            into = (block.rates * block.harm if only_unsafe else block.rates) @ indicators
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

    def at_tests(self, states: Sequence[Array], tests: Sequence[Test]) -> float:
        if not self.can_fail_at_tests:
            return 0.0
        weights: list[Weights] = []
        for at, (block, state) in enumerate(zip(self.system.blocks, states, strict=True)):
            indicators = self.diagram.indicators(at)
            joint = tested(block, indicators.T * state, tests) @ indicators
            weights.append({(old, new): joint[old, new] for old, new in np.argwhere(joint).tolist()})
        return float(self.diagram.chance_of_falling(weights))


class Trips(Integrand):
    """For groups in series that are up while they are running. A failure is a trip, however short."""

    def __init__(self, system: System) -> None:
        super().__init__(system)
        for block in system.blocks:
            (running,) = block.flags.values()
            self.values.append(np.column_stack([running, ~running, np.asarray(block.trip_rates)]))

    def combine(self, observed: Sequence[Array]) -> Array:
        running, tripped, rate = 1.0, 0.0, 0.0
        for values in observed:
            runs, has_tripped, trips = np.moveaxis(values, -1, 0)
            running, tripped, rate = (
                running * runs,
                tripped + running * has_tripped,
                rate * runs + running * trips,
            )
        return np.array([running, tripped, rate])

    def at_tests(self, states: Sequence[Array], tests: Sequence[Test]) -> float:
        none_yet, some = 1.0, 0.0  # with every block running before
        for block, values, state in zip(self.system.blocks, self.values, states, strict=True):
            left, tripped = state[0] * values[:, 0], 0.0
            for test in block.tests:
                if test in tests and test.trips is not None:
                    left, tripped = (left * ~test.trips) @ test.moves, tripped + left @ test.trips
            none_yet, some = none_yet * left.sum(), some * (left.sum() + tripped) + none_yet * tripped
        return float(some)


class Downs(Integrand):
    """The chance of being down by each of several structures over the same blocks."""

    def __init__(self, system: System, structures: Sequence[Structure]) -> None:
        super().__init__(system)
        self.diagrams = [StructureDiagram(System(up, system.blocks)) for up in structures]
        self.values = [self.diagrams[0].indicators(at) for at in range(len(system.blocks))]

    def combine(self, observed: Sequence[Array]) -> Array:
        return np.array([diagram.chances(observed)[1] for diagram in self.diagrams])

    def at_tests(self, states: Sequence[Array], tests: Sequence[Test]) -> float:
        return 0.0

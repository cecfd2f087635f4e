"""What is added up over time: a system's chances of being up and down, and its rate of failing.

Each is a sum of products, with one factor from each block, such as the chance of one of its views. So an
integrand says which `values` it needs of each block's states, and how to `combine` their expectations.

With several blocks the integral is found by Gauss's rule. Chances change fastest just after a test, so the
panels begin as narrow as the fastest transition, and double in width from there.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cache

import numpy as np

from ftcsim.markov.block import Array, System, Test, too_big
from ftcsim.markov.diagram import StructureDiagram, Weights
from ftcsim.markov.timeline import flow_of, tested
from ftcsim.spec.model.structure import Structure, is_monotone

GAUSS_ORDERS = (8, 12, 24, 48, 96)
AGREEMENT = 1e-8  # between two orders; the higher is then far better
NEGLIGIBLE_MEAN = 1e-45


class Integrand(ABC):
    """Quantities of a system that follow, at any time, from some expected values of each block."""

    def __init__(self, system: System) -> None:
        self.system = system
        self.values: list[Array] = []
        """For each block, a matrix with a row for each state and a column for each value that is needed."""
        self._flows = [flow_of(block) for block in system.blocks]

    @abstractmethod
    def combine(self, observed: Sequence[Array]) -> Array:
        """Return the quantities along a first axis, from each block's expected `values` along a last one."""

    @abstractmethod
    def at_tests(self, states: Sequence[Array], tests: Sequence[Test]) -> float:
        """Return the chance of failing at an instant with these tests, from the blocks' chances before it."""

    def integral(self, starts: Sequence[Array], hours: float) -> Array:
        """Return the integrals over `hours` without tests, summed over the rows of each block's `starts`."""
        fastest = sum(flow.rate for flow in self._flows)
        doublings = max(math.ceil(math.log2(fastest * hours)), 1)
        width = hours / 2.0**doublings
        previous = np.full(1, np.inf)
        for order in GAUSS_ORDERS:
            first_panel = self._over_panels(starts, order, begin=0.0, width=width, count=1)
            result = first_panel + self._over_panels(starts, order, begin=width, width=width, count=doublings)
            if np.allclose(result, previous, rtol=AGREEMENT, atol=NEGLIGIBLE_MEAN * hours):
                return result
            previous = result
        raise too_big("its averages over time do not converge")

    def _over_panels(
        self, starts: Sequence[Array], order: int, begin: float, width: float, count: int
    ) -> Array:
        """Return the integrals over `count` panels, each of which has twice the times of the one before."""
        nodes, weights = _gauss_rule(order)
        offsets = begin + width * (nodes + 1) / 2
        observed = [
            flow.observe(rows, values, offsets, count)
            for flow, rows, values in zip(self._flows, starts, self.values, strict=True)
        ]
        at_nodes = self.combine(observed).sum(axis=-1)  # [quantity, panel, node]
        half_widths = width / 2 * 2.0 ** np.arange(count)
        return np.asarray(at_nodes @ weights @ half_widths)


@cache
def _gauss_rule(order: int) -> tuple[Array, Array]:
    return np.polynomial.legendre.leggauss(order)


class Failures(Integrand):
    """The chances of being up and down, and the rate of going from up to down.

    With `only_unsafe`, a failure between tests counts only by its chance of doing harm.
    """

    def __init__(self, system: System, only_unsafe: bool = False) -> None:
        super().__init__(system)
        self._diagram = StructureDiagram(system)
        self._can_fail_at_tests = not is_monotone(system.up) or any(
            block.can_fail_at_tests for block in system.blocks
        )
        self._changes: list[list[tuple[int, int]]] = []  # for each block, each (old, new) view that can occur
        for number, block in enumerate(system.blocks):
            in_view = self._diagram.indicators(number)
            rates = block.rates * block.harm if only_unsafe else block.rates
            into_view = rates @ in_view
            changes = [(old, new) for old, new in np.argwhere(in_view.T @ into_view).tolist() if old != new]
            self._changes.append(changes)
            # The values of a state are whether it has each view, and then its rate of making each change.
            change_rates = [in_view[:, old] * into_view[:, new] for old, new in changes]
            self.values.append(np.column_stack([in_view, *change_rates]))

    def combine(self, observed: Sequence[Array]) -> Array:
        views = []
        flows = []
        for values, changes in zip(observed, self._changes, strict=True):
            view_count = values.shape[-1] - len(changes)
            views.append(values[..., :view_count])
            flows.append({change: values[..., column] for column, change in enumerate(changes, view_count)})
        chances = self._diagram.chances(views)
        return np.array([chances.up, chances.down, self._diagram.rate_of_failing(views, flows)])

    def at_tests(self, states: Sequence[Array], tests: Sequence[Test]) -> float:
        if not self._can_fail_at_tests:
            return 0.0
        jumps: list[Weights] = []
        for number, (block, state) in enumerate(zip(self.system.blocks, states, strict=True)):
            in_view = self._diagram.indicators(number)
            by_old_view = in_view.T * state
            joint = tested(block, by_old_view, tests) @ in_view
            jumps.append({(old, new): joint[old, new] for old, new in np.argwhere(joint).tolist()})
        return float(self._diagram.chance_of_failing(jumps))


class Trips(Integrand):
    """The chances that the plant is running and tripped, and its rate of trips, however short they are.

    Each block is a group whose only flag is that it is running. Any one of them can trip the plant.
    """

    def __init__(self, system: System) -> None:
        super().__init__(system)
        for block in system.blocks:
            (running,) = block.flags.values()
            self.values.append(np.column_stack([running, ~running, np.asarray(block.trip_rates)]))

    def combine(self, observed: Sequence[Array]) -> Array:
        # Of the blocks so far:
        all_running = 1.0
        any_tripped = 0.0
        rate = 0.0
        for values in observed:
            running, tripped, own_rate = np.moveaxis(values, -1, 0)
            rate = rate * running + all_running * own_rate
            any_tripped = any_tripped + all_running * tripped
            all_running = all_running * running
        return np.array([all_running, any_tripped, rate])

    def at_tests(self, states: Sequence[Array], tests: Sequence[Test]) -> float:
        # The chances that all the blocks so far were running, and that none or some of them now trip.
        none_trips = 1.0
        some_trip = 0.0
        for block, state in zip(self.system.blocks, states, strict=True):
            (running,) = block.flags.values()
            still_running = np.where(running, state[0], 0.0)
            trips = 0.0
            for test in block.tests:
                if test in tests and test.trips is not None:
                    trips += still_running @ test.trips
                    still_running = np.where(test.trips, 0.0, still_running) @ test.moves
            runs_on = still_running.sum()
            some_trip = some_trip * (runs_on + trips) + none_trips * trips
            none_trips *= runs_on
        return float(some_trip)


class ChancesDown(Integrand):
    """The chance of being down by each of several `up` expressions over the same blocks."""

    def __init__(self, system: System, structures: Sequence[Structure]) -> None:
        super().__init__(system)
        self._diagrams = [StructureDiagram(System(up, system.blocks)) for up in structures]
        self.values = [self._diagrams[0].indicators(number) for number in range(len(system.blocks))]

    def combine(self, observed: Sequence[Array]) -> Array:
        return np.array([diagram.chances(observed).down for diagram in self._diagrams])

    def at_tests(self, states: Sequence[Array], tests: Sequence[Test]) -> float:
        return 0.0  # it counts no failures

"""The mean time to failure and the steady state.

The mean time to failure is the time spent in up states before the first down state. The steady state is
found for each block alone, and the blocks are then combined.

With periodic tests the chances never come to rest, but the tests repeat. The chain is then read once in each
period. That gives a chain in discrete steps, which is solved in the same way.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from ftcsim.markov import transient
from ftcsim.markov.block import Array, Block, System, Test, too_big
from ftcsim.markov.diagram import Chances, StructureDiagram
from ftcsim.markov.flow import Passage
from ftcsim.markov.integrands import Failures
from ftcsim.markov.occupancy import MOST_ELIMINATED, occupancy, shares_of_time
from ftcsim.markov.product import joint_block
from ftcsim.markov.survival import survival_system
from ftcsim.markov.timeline import follow
from ftcsim.spec import limits
from ftcsim.spec.model.model import common_period

NEGLIGIBLE_RELIABILITY = 1e-40
LONGEST_LIFE = 1e200  # hours


class _Cycle(NamedTuple):
    """From `begin` on, some tests repeat together with this period."""

    begin: float
    period: float


class _PeriodMap(NamedTuple):
    """What one period does to a block that begins it in each state."""

    moves: sparse.csr_array
    """The chances of ending in each other state. Like a matrix of rates, it has an empty diagonal."""
    hours: Array
    """The time spent in each state."""


def mean_time_to_failure(system: System) -> float:
    """Return the mean hours until the system is first down, or infinity if it may never be."""
    if not system.is_tested and math.prod(block.size for block in system.blocks) > MOST_ELIMINATED:
        survival = survival_system(system)
        if len(survival.blocks) > 1:
            return _area_under_reliability(survival)
    block = joint_block(system, "up", stops_when_down=True)
    is_up = block.flags["up"]
    if not block.tests:
        return _hours_until_down(block.rates, block.start[0], is_up, np.ones(block.size))
    cycle = _cycle(block.tests)
    lead_in = _from_start(block, cycle.begin)
    period = _period_map(block, cycle, with_time=True)
    later = _hours_until_down(period.moves, lead_in.chances, is_up, period.hours @ is_up)
    return float(lead_in.hours @ is_up + later)


def _hours_until_down(moves: sparse.csr_array, start: Array, is_up: Array, hours_per_stay: Array) -> float:
    """Return the hours up before the chain is down. A unit of occupancy in each state is `hours_per_stay`."""
    inside = np.flatnonzero(_reachable(moves, start > 0) & is_up)
    if len(inside) == 0:
        return 0.0
    can_fail = _reachable(moves.T, ~is_up)
    if not can_fail[inside].all():
        return math.inf
    times = occupancy(moves, inside, start[inside])
    if np.isinf(times).any():
        return math.inf
    with np.errstate(over="ignore"):
        return float(times @ hours_per_stay[inside])


def _area_under_reliability(survival: System) -> float:
    """Return the mean time to failure as an integral over time, which needs no joint chain."""
    if _steady_chances(survival).up > 0:
        return math.inf
    hours = 1.0
    while transient.chances(survival, [hours]).up[0] > NEGLIGIBLE_RELIABILITY:
        hours *= 4
        if hours > LONGEST_LIFE:
            raise too_big("its mean time to failure is beyond 1e200 h")
    return transient.totals(Failures(survival), 0.0, hours).hours_up


def steady_unavailability(system: System) -> float:
    """Return the long-run share of time down. With tests, it is the mean over one of their common periods."""
    if not system.is_tested:
        return float(_steady_chances(system).down)
    begin, period = _cycle([test for block in system.blocks for test in block.tests])
    states = []
    for block in system.blocks:
        moves = block.rates
        if block.tests:
            own_cycle = _Cycle(begin, _cycle(block.tests).period)
            moves = _period_map(block, own_cycle, with_time=False).moves
        limit = _limit(moves, _from_start(block, begin).chances)
        states.append(limit[None])
    return transient.totals(Failures(system), begin, begin + period, states).hours_down / period


def _steady_chances(system: System) -> Chances:
    """Return the long-run chances of being up and down, for a system without tests."""
    diagram = StructureDiagram(system)
    views = [
        _limit(block.rates, block.start[0]) @ diagram.indicators(number)
        for number, block in enumerate(system.blocks)
    ]
    return diagram.chances(views)


def _limit(rates: sparse.csr_array, start: Array) -> Array:
    """Return a chain's long-run distribution.

    A chain ends up in a closed class: states that all lead to each other, and nowhere else. Each such class
    has a distribution of its own, which is weighted by the chance of ending up there.
    """
    _, class_of = csgraph.connected_components(rates, connection="strong")
    sources, targets = rates.nonzero()
    leaves_its_class = class_of[sources] != class_of[targets]
    is_transient = np.isin(class_of, class_of[sources[leaves_its_class]])

    arrivals = start
    if is_transient.any():
        passed = np.flatnonzero(is_transient)
        # A time may be infinite, but not in a state that leads straight into a closed class.
        into_closed = sparse.csr_array(rates[passed] * ~is_transient)
        into_closed.eliminate_zeros()
        arrivals = start + occupancy(rates, passed, start[passed]) @ into_closed

    limit = np.zeros(len(start))
    for closed in np.unique(class_of[~is_transient & (arrivals > 0)]):
        members = np.flatnonzero(class_of == closed)
        limit[members] = arrivals[members].sum() * shares_of_time(rates, members)
    return limit


def _cycle(tests: Sequence[Test]) -> _Cycle:
    """Return when these tests start to repeat together, and how often."""
    begin = max(test.first for test in tests)
    period = common_period([test.interval for test in tests])
    if sum((begin + period - test.first) / test.interval for test in tests) > limits.PROOF_TESTS:
        raise too_big(f"its proof tests do not repeat together within {limits.PROOF_TESTS:,} tests")
    return _Cycle(begin, period)


def _from_start(block: Block, hours: float) -> Passage:
    """Return a block's distribution at a time, and the time spent in each state before, as plain vectors."""
    if hours == 0:
        return Passage(block.start[0], np.zeros(block.size))
    course = follow(block, block.start, 0.0, [hours])
    (chances,) = course.at_stops
    return Passage(chances[0], course.hours[0])


def _period_map(block: Block, cycle: _Cycle, with_time: bool) -> _PeriodMap:
    if block.size > MOST_ELIMINATED:
        raise too_big(f"it has proof tests and more than {MOST_ELIMINATED:,} states")
    course = follow(block, np.eye(block.size), cycle.begin, [cycle.begin + cycle.period], with_time)
    (chances,) = course.at_stops
    off_diagonal = np.where(np.eye(block.size, dtype=bool), 0.0, chances)
    return _PeriodMap(sparse.csr_array(off_diagonal), course.hours)


def _reachable(moves: sparse.sparray, is_origin: Array) -> Array:
    """Return, for each state, whether some path of `moves` leads there from an origin."""
    if not is_origin.any():
        return is_origin
    distances = csgraph.dijkstra(moves, indices=np.flatnonzero(is_origin), unweighted=True, min_only=True)
    return np.asarray(np.isfinite(distances))

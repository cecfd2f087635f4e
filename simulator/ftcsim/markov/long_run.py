"""The mean time to failure and the steady state. With proof tests the chain is read once a period."""

import math
from collections.abc import Sequence

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from ftcsim.markov import transient
from ftcsim.markov.block import Array, Block, System, Test, too_big
from ftcsim.markov.diagram import StructureDiagram
from ftcsim.markov.integrands import Falls
from ftcsim.markov.occupancy import MOST_ELIMINATED, occupancy
from ftcsim.markov.product import joint_block, survival_system
from ftcsim.markov.timeline import follow
from ftcsim.spec import limits
from ftcsim.spec.model.model import common_period


def mean_time_to_failure(system: System) -> float:
    if not system.is_tested and math.prod(block.size for block in system.blocks) > MOST_ELIMINATED:
        survival = survival_system(system)
        if len(survival.blocks) > 1:
            return _area_under_reliability(survival)
    block = joint_block(system, "up", stops_when_down=True)
    is_up = block.flags["up"]
    if block.tests:
        begin, period = _cycle(block.tests)
        start, early = _at(block, begin)
        steps, spent = _period_map(block, begin, period, True)
        hours_per_visit = spent @ is_up
    else:
        start, early, steps, hours_per_visit = (
            block.start[0],
            np.zeros(block.size),
            block.rates,
            np.ones(block.size),
        )
    inside = np.flatnonzero(_reachable(steps, start > 0) & is_up)
    if not len(inside):
        return float(early @ is_up)
    if not _reachable(steps.T, ~is_up)[inside].all():
        return math.inf
    return float(early @ is_up + occupancy(steps, inside, start[inside]) @ hours_per_visit[inside])


def _area_under_reliability(survival: System) -> float:
    if _steady_chances(survival)[0] > 0:
        return math.inf
    hours = 1.0
    while transient.chances(survival, [hours])[0][0] > 1e-40:
        hours *= 4
        if hours > 1e200:
            raise too_big("its mean time to failure is beyond 1e200 h")
    return transient.totals(Falls(survival), 0.0, hours).hours_up


def steady_unavailability(system: System) -> float:
    if not system.is_tested:
        return _steady_chances(system)[1]
    begin, period = _cycle([test for block in system.blocks for test in block.tests])
    states = []
    for block in system.blocks:
        steps = _period_map(block, begin, _cycle(block.tests)[1], False)[0] if block.tests else block.rates
        states.append(_limit(steps, _at(block, begin)[0])[None])
    return transient.totals(Falls(system), begin, begin + period, states).hours_down / period


def _steady_chances(system: System) -> tuple[float, float]:
    diagram = StructureDiagram(system)
    views = [
        _limit(block.rates, block.start[0]) @ diagram.indicators(at) for at, block in enumerate(system.blocks)
    ]
    up, down = diagram.chances(views)
    return float(up), float(down)


def _limit(rates: sparse.csr_array, start: Array) -> Array:
    """The long-run distribution: each closed class's own, weighted by the chance of ending in it."""
    _, classes = csgraph.connected_components(rates, connection="strong")
    sources, targets = rates.nonzero()
    is_passing = np.isin(classes, classes[sources[classes[sources] != classes[targets]]])
    passing = np.flatnonzero(is_passing)
    arrivals = (
        start + (occupancy(rates, passing, start[passing]) @ rates[passing]).astype(float)
        if len(passing)
        else start
    )
    limit = np.zeros(len(start))
    for closed in np.unique(classes[~is_passing & (arrivals > 0)]):
        members = np.flatnonzero(classes == closed)
        shares = np.ones(1)
        if len(members) > 1:
            shares = np.append(
                1.0, occupancy(rates, members[1:], rates[members[:1]].toarray()[0, members[1:]])
            )
        limit[members] = arrivals[members].sum() * shares / shares.sum()
    return limit


def _cycle(tests: Sequence[Test]) -> tuple[float, float]:
    """When the tests start to repeat together, and how often."""
    begin, period = max(test.first for test in tests), common_period([test.interval for test in tests])
    if sum((begin + period - test.first) / test.interval for test in tests) > limits.PROOF_TESTS:
        raise too_big(f"its proof tests do not repeat together within {limits.PROOF_TESTS:,} tests")
    return begin, period


def _at(block: Block, hours: float) -> tuple[Array, Array]:
    """The distribution at a time, and the time spent in each state before."""
    if hours == 0:
        return block.start[0], np.zeros(block.size)
    (state,), spent = follow(block, block.start, 0.0, [hours])
    return state[0], spent[0]


def _period_map(block: Block, begin: float, period: float, with_time: bool) -> tuple[sparse.csr_array, Array]:
    """The chances of changing state over one period, and the time spent in each state meanwhile."""
    if block.size > MOST_ELIMINATED:
        raise too_big(f"it has proof tests and more than {MOST_ELIMINATED:,} states")
    (matrix,), spent = follow(block, np.eye(block.size), begin, [begin + period], with_time)
    return sparse.csr_array(matrix * (1 - np.eye(block.size))), spent


def _reachable(steps: sparse.sparray, origins: Array) -> Array:
    if not origins.any():
        return origins
    distances = csgraph.dijkstra(steps, indices=np.flatnonzero(origins), unweighted=True, min_only=True)
    return np.asarray(np.isfinite(distances))

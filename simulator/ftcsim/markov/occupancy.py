"""The expected time in each state before a chain leaves a set of states: the one linear solve behind
the mean time to failure and the steady state. Nothing is subtracted, so stiffness costs no accuracy.
"""

import numpy as np
from scipy import sparse

from ftcsim.markov.block import Array, too_big

MOST_ELIMINATED = 2_500
MOST_WORK = 2e9
FEWEST_IN_PANELS, PANEL = 200, 64
IN_RANGE = 1e100  # within this factor of 1, what underflows does not matter


def occupancy(rates: sparse.csr_array, inside: Array, start: Array) -> Array:
    """For the states `inside`, each of which must be able to leave. `start` is their initial weight."""
    rows = rates[inside]
    is_outside = np.ones(rates.shape[0])
    is_outside[inside] = 0
    if FEWEST_IN_PANELS <= len(inside) <= MOST_ELIMINATED:
        times = _eliminate_in_panels(rows[:, inside], rows @ is_outside, start)
        if times is not None:
            return times
    solve = _eliminate if len(inside) <= MOST_ELIMINATED else _sum_excursions
    return solve(rows[:, inside], rows @ is_outside, start)


def _eliminate(rates: sparse.csr_array, leaks: Array, start: Array) -> Array:
    """Grassmann, Taksar and Heyman's state reduction. The long type is for its range of exponents."""
    matrix, leaks, start = (each.astype(np.longdouble) for each in (rates.toarray(), leaks, start))
    exits = np.empty_like(leaks)
    for state in reversed(range(len(leaks))):
        sources, targets = matrix[:state, state].nonzero()[0], matrix[state, :state].nonzero()[0]
        exits[state] = matrix[state, targets].sum() + leaks[state]
        onward = matrix[state, targets] / exits[state]
        matrix[np.ix_(sources, targets)] += np.outer(matrix[sources, state], onward)
        leaks[sources] += matrix[sources, state] * (leaks[state] / exits[state])
        start[targets] += start[state] * onward
    times = np.zeros_like(leaks)
    for state in range(len(leaks)):
        times[state] = (start[state] + times[:state] @ matrix[:state, state]) / exits[state]
    return times


def _eliminate_in_panels(rates: sparse.csr_array, leaks: Array, start: Array) -> Array | None:
    """The same by products of matrices, which is far quicker. None where doubles lack the range."""
    size = len(leaks)
    matrix, exits = np.zeros((size + 1, size + 1)), np.ones(size + 1)
    # Place 0 is the outside: its row is the start, and its column the leaks.
    matrix[1:, 1:], matrix[0, 1:], matrix[1:, 0] = rates.toarray(), start, leaks
    for top in range(size, 0, -PANEL):
        count = min(PANEL, top)
        into, onward = np.zeros((top + 1, count)), np.zeros((count, top + 1))
        for at, state in enumerate(range(top, top - count, -1)):
            row = matrix[state, :state] + into[state, :at] @ onward[:at, :state]
            matrix[:state, state] += into[:state, :at] @ onward[:at, state]
            exits[state] = row.sum()
            if exits[state] < 1 / IN_RANGE:
                return None
            into[:state, at], onward[at, :state] = matrix[:state, state], row / exits[state]
        left = top - count + 1
        matrix[:left, :left] += into[:left] @ onward[:, :left]
    times = np.ones(size + 1)
    for state in range(1, size + 1):
        times[state] = times[:state] @ matrix[:state, state] / exits[state]
        if times[state] > IN_RANGE:
            return None
    return times[1:]


def _sum_excursions(rates: sparse.csr_array, leaks: Array, start: Array) -> Array:
    """Paths are cut where they return to the first state. In a reliable system that makes them short."""
    exits = rates.sum(axis=1) + leaks
    backwards = sparse.csr_array(rates.T)
    arriving = np.column_stack([start, np.eye(1, len(start))[0]])  # from the start, and from the first state
    times, returned = np.zeros_like(arriving), np.zeros(2)
    for _ in range(int(MOST_WORK / (rates.nnz + 10 * len(start)))):
        staying = arriving / exits[:, None]
        times += staying
        arriving = backwards @ staying
        returned += arriving[0]
        arriving[0] = 0
        if arriving.sum() < 1e-45 * (start.sum() + 1):
            return np.asarray(times[:, 0] + returned[0] * times[:, 1] / (leaks @ times[:, 1]))
    raise too_big(f"the long-run behaviour of its {len(start):,} states converges too slowly")

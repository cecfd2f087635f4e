"""The expected time in each state before a chain leaves a set of states.

This is the one linear solve behind the mean time to failure and the steady state. It is Grassmann, Taksar
and Heyman's state reduction: remove the last state, and pass each rate into it on to where that state
leads, in proportion. When no state is left, put them back in turn. The time in each is what flows into it
from the start and the earlier states, over its rate of leaving.

Unlike in Gauss's elimination, that rate of leaving is a sum of rates and never a difference. So stiffness
costs no accuracy. A chain that is too large for a dense matrix is summed over its paths instead.
"""

import numpy as np
from scipy import sparse

from ftcsim.markov.block import Array, too_big

MOST_ELIMINATED = 2_500  # states
FEWEST_IN_PANELS = 200
PANEL = 64
IN_RANGE = 1e100  # within this factor of 1, what underflows does not matter
MOST_WORK = 2e9  # in summing over paths
NEGLIGIBLE = 1e-45


def occupancy(rates: sparse.csr_array, inside: Array, start: Array) -> Array:
    """Return the expected time in each of the states numbered in `inside`, until the chain leaves them all.

    `start` gives their chances at first. There must be a way out from each. If `rates` holds the chances of
    a step in place of rates, the result counts steps.
    """
    from_inside = rates[inside]
    is_outside = np.ones(rates.shape[0])
    is_outside[inside] = 0
    within = from_inside[:, inside]
    leaks = from_inside @ is_outside  # each state's rate to the outside
    if len(inside) > MOST_ELIMINATED:
        return _sum_excursions(within, leaks, start)
    if len(inside) >= FEWEST_IN_PANELS:
        times = _eliminate_in_panels(within, leaks, start)
        if times is not None:
            return times
    return _eliminate(within, leaks, start)


def _eliminate(rates: sparse.csr_array, leaks: Array, start: Array) -> Array:
    """Reduce the states one by one. Long doubles are used for their range of exponents."""
    matrix = rates.toarray().astype(np.longdouble)
    leaks = leaks.astype(np.longdouble)
    start = start.astype(np.longdouble)
    exit_rates = np.empty_like(leaks)
    for state in reversed(range(len(leaks))):
        sources = np.flatnonzero(matrix[:state, state])
        targets = np.flatnonzero(matrix[state, :state])
        exit_rates[state] = matrix[state, targets].sum() + leaks[state]
        onward = matrix[state, targets] / exit_rates[state]
        matrix[np.ix_(sources, targets)] += np.outer(matrix[sources, state], onward)
        leaks[sources] += matrix[sources, state] * (leaks[state] / exit_rates[state])
        start[targets] += start[state] * onward
    times = np.zeros_like(leaks)
    for state in range(len(leaks)):
        times[state] = (start[state] + times[:state] @ matrix[:state, state]) / exit_rates[state]
    return times


def _eliminate_in_panels(rates: sparse.csr_array, leaks: Array, start: Array) -> Array | None:
    """Do as `_eliminate` does, far more quickly. Return None where doubles lack the range.

    What a panel of removed states passes on is held back, and then added by one product of matrices.
    """
    size = len(leaks)
    # Place 0 stands for the outside, and the states follow it.
    matrix = np.zeros((size + 1, size + 1))
    matrix[1:, 1:] = rates.toarray()
    matrix[0, 1:] = start
    matrix[1:, 0] = leaks
    exit_rates = np.ones(size + 1)
    for last in range(size, 0, -PANEL):
        count = min(PANEL, last)
        into = np.zeros((last + 1, count))  # the rates into each state of the panel
        onward = np.zeros((count, last + 1))  # and the chances of where it leads
        for removed in range(count):
            state = last - removed
            # Only this state's row and column are brought up to date with those removed before it.
            row = matrix[state, :state] + into[state, :removed] @ onward[:removed, :state]
            matrix[:state, state] += into[:state, :removed] @ onward[:removed, state]
            exit_rates[state] = row.sum()
            if exit_rates[state] < 1 / IN_RANGE:
                return None
            into[:state, removed] = matrix[:state, state]
            onward[removed, :state] = row / exit_rates[state]
        left = last - count + 1
        matrix[:left, :left] += into[:left] @ onward[:, :left]
    times = np.ones(size + 1)
    for state in range(1, size + 1):
        times[state] = times[:state] @ matrix[:state, state] / exit_rates[state]
        if times[state] > IN_RANGE:
            return None
    return times[1:]


def _sum_excursions(rates: sparse.csr_array, leaks: Array, start: Array) -> Array:
    """Add up the time along all paths, a transition at a time, until next to no chance is left on them.

    A reliable system returns to its first state very many times before it leaves. So paths are cut where they
    return there, which makes them short. The whole is then the paths from the start, followed by as many
    excursions from the first state as it takes to leave.
    """
    from_start, from_first = range(2)  # the columns, which follow both kinds of path at once
    exit_rates = rates.sum(axis=1) + leaks
    transposed = sparse.csr_array(rates.T)
    arriving = np.zeros((len(start), 2))
    arriving[:, from_start] = start
    arriving[0, from_first] = 1.0
    times = np.zeros_like(arriving)
    returned = np.zeros(2)
    for _ in range(int(MOST_WORK / (rates.nnz + 10 * len(start)))):
        staying = arriving / exit_rates[:, None]
        times += staying
        arriving = transposed @ staying
        returned += arriving[0]
        arriving[0] = 0
        if arriving.sum() < NEGLIGIBLE * (start.sum() + 1):
            excursion = times[:, from_first]
            chance_of_leaving = leaks @ excursion
            return np.asarray(times[:, from_start] + returned[from_start] * excursion / chance_of_leaving)
    raise too_big(f"the long-run behaviour of its {len(start):,} states converges too slowly")

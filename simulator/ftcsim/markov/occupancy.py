"""The expected time in each state before a chain leaves a set of states.

This is the one linear solve behind the mean time to failure and the steady state. It is Grassmann, Taksar
and Heyman's state reduction: remove the last state, and pass each rate into it on to where that state
leads, in proportion. When no state is left, put them back in turn. The time in each is what flows into it
from the start and the earlier states, over its rate of leaving.

Unlike in Gauss's elimination, that rate of leaving is a sum of rates and never a difference. So stiffness
costs no accuracy. A chain that is too large for a dense matrix is summed over its paths instead.

The times can span more than a double holds: 200 units that share one repair crew may be all down 1e400 times
as long as all up. Such a chain is reduced in logarithms, which is slower, and loses two or three digits.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse, special

from ftcsim.markov.block import Array, too_big

MOST_ELIMINATED = 2_500  # states
PANEL = 64
IN_RANGE = 1e100  # within this factor of 1, what underflows does not matter
MOST_WORK = 2e9  # in summing over paths
NEGLIGIBLE = 1e-45


class _Enclosure(NamedTuple):
    """Some states of a chain, each of which has a way out of them all."""

    rates: sparse.csr_array
    """Between them."""
    leaks: Array
    """Each one's rate to the outside."""
    start: Array


def occupancy(rates: sparse.csr_array, inside: Array, start: Array) -> Array:
    """Return the expected time in each of the states numbered in `inside`, until the chain leaves them all.

    `start` gives their chances at first. There must be a way out from each. If `rates` holds the chances of
    a step in place of rates, the result counts steps. A time beyond the largest double is infinite.
    """
    enclosure = _enclose(rates, inside, start)
    times = _in_doubles(enclosure)
    if times is not None:
        return times
    with np.errstate(over="ignore"):
        return np.exp(_eliminate_in_logarithms(*enclosure))


def shares_of_time(rates: sparse.csr_array, members: Array) -> Array:
    """Return the long-run share of time in each of the `members`, which lead only to each other.

    The shares follow from the time in each of the others, for each unit of time in the first.
    """
    if len(members) == 1:
        return np.ones(1)
    others = members[1:]
    from_first = rates[members[:1]].toarray()[0]
    enclosure = _enclose(rates, others, from_first[others])
    times = _in_doubles(enclosure)
    if times is None:
        return np.asarray(special.softmax(np.append(0.0, _eliminate_in_logarithms(*enclosure))))
    return np.asarray(np.append(1.0, times) / (1 + times.sum()))


def _enclose(rates: sparse.csr_array, inside: Array, start: Array) -> _Enclosure:
    from_inside = rates[inside]
    is_outside = np.ones(rates.shape[0])
    is_outside[inside] = 0
    return _Enclosure(from_inside[:, inside], from_inside @ is_outside, start)


def _in_doubles(enclosure: _Enclosure) -> Array | None:
    """Return the time in each state, or None where it takes logarithms to hold them."""
    if len(enclosure.leaks) > MOST_ELIMINATED:
        return _sum_excursions(*enclosure)
    return _eliminate_in_panels(*enclosure)


def _eliminate_in_logarithms(rates: sparse.csr_array, leaks: Array, start: Array) -> Array:
    """Reduce the states one by one, and return the logarithm of the time in each.

    Every array here holds logarithms, so a product is a sum, and a sum is `logaddexp`.
    """
    with np.errstate(divide="ignore"):
        matrix = np.log(rates.toarray())
        leaks = np.log(leaks)
        start = np.log(start)
    exit_rates = np.empty_like(leaks)
    for state in reversed(range(len(leaks))):
        sources = np.flatnonzero(np.isfinite(matrix[:state, state]))
        targets = np.flatnonzero(np.isfinite(matrix[state, :state]))
        exit_rates[state] = np.logaddexp.reduce(matrix[state, targets], initial=leaks[state])
        into = matrix[sources, state]
        onward = matrix[state, targets] - exit_rates[state]
        between = np.ix_(sources, targets)
        matrix[between] = np.logaddexp(matrix[between], np.add.outer(into, onward))
        leaks[sources] = np.logaddexp(leaks[sources], into + leaks[state] - exit_rates[state])
        start[targets] = np.logaddexp(start[targets], start[state] + onward)
    times = np.empty_like(leaks)
    for state in range(len(leaks)):
        inflow = np.logaddexp.reduce(times[:state] + matrix[:state, state], initial=start[state])
        times[state] = inflow - exit_rates[state]
    return times


def _eliminate_in_panels(rates: sparse.csr_array, leaks: Array, start: Array) -> Array | None:
    """Reduce the states, and return the time in each. Return None where doubles lack the range.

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
            if chance_of_leaving < np.finfo(float).tiny:
                raise too_big(f"the times in its {len(start):,} states are too far apart for a double")
            return np.asarray(times[:, from_start] + returned[from_start] * excursion / chance_of_leaving)
    raise too_big(f"the long-run behaviour of its {len(start):,} states converges too slowly")

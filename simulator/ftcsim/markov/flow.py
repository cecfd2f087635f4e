"""How a chain's probabilities move in time between tests, by uniformisation.

Let a clock tick at random, at one rate that is above every state's rate of leaving. At each tick the chain
takes one step of a matrix P, which may leave it where it is. That is the same process, so after a time t

    chances(t) = sum over k of Poisson(k; rate * t) * chances(0) @ P^k

Only sums and products of non-negative numbers occur, so a tiny probability keeps its relative accuracy.

A stiff chain ticks very many times. So a small chain sums the series for a short time only, as a dense
matrix, and squares that up to t, at a cost that hardly depends on stiffness. A large chain takes every step
with the sparse P.
"""

import math
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np
from scipy import sparse, special

from ftcsim.markov.block import Array, Block, too_big

CLOCK_MARGIN = 1.0625  # over the fastest rate of leaving, so that no chance of staying is near zero
SLOWEST_CLOCK = 1e-100  # for a chain with no transitions
SHORT_STEP_TERMS = 36  # with at most half a tick expected, the rest of the series is below 1e-52
SMALL_CHAIN = 200  # states, up to which squaring is always quick
MOST_DENSE_STATES = 3_000
MOST_DENSE_CELLS = 5e7
MOST_CACHED_CELLS = 10**7
MOST_SECONDS = 60
NEGLIGIBLE = 1e-150  # products of anything smaller are subnormal, and very slow


class Passage(NamedTuple):
    """What some time does to distributions. Each array has a row for each distribution at the start."""

    chances: Array
    """Of each state at the end."""
    hours: Array
    """Expected in each state meanwhile, or zeros if they were not asked for."""


class Flow:
    """The movement of one block's chances while no test is made."""

    def __init__(self, block: Block) -> None:
        exit_rates = block.rates.sum(axis=1)
        self.size = block.size
        self.rate = CLOCK_MARGIN * float(exit_rates.max()) or SLOWEST_CLOCK
        stays = sparse.diags_array(1 - exit_rates / self.rate)
        self._step = sparse.csr_array(block.rates / self.rate + stays)
        self._passages: dict[tuple[float, bool], Passage] = {}

    def advance(self, rows: Array, hours: float, with_time: bool) -> Passage:
        """Return the distributions in `rows` after `hours`, and if asked, the time spent in each state."""
        if hours == 0:
            return Passage(rows, np.zeros_like(rows))
        if (hours, with_time) in self._passages or self._prefers_squaring(hours, len(rows)):
            from_each_state = self._cached_passage(hours, with_time)
            return Passage(rows @ from_each_state.chances, rows @ from_each_state.hours)
        return self._advance_by_steps(rows, hours, with_time)

    def expect_repeats(self, hours: float, count: int) -> None:
        """Prepare to advance one row by `hours` so many times, for which squaring once may be quicker."""
        if self._prefers_squaring(hours, rows=1, repeats=count):
            self._cached_passage(hours, with_time=True)

    def observe(self, rows: Array, values: Array, offsets: Array, doublings: int) -> Array:
        """Return the expected `values` at each time in `offsets`, at twice those times, and so on.

        `values` has a row for each state. The result is indexed [doubling, offset, row, value].
        """
        longest = float(offsets.max()) * 2.0 ** (doublings - 1)
        if self._prefers_squaring(longest, len(rows), len(offsets)):
            return self._observe_by_squaring(rows, values, offsets, doublings)
        ticks = np.arange(_most_ticks(self.rate * longest))
        after_ticks = np.array([chances @ values for chances in islice(self._steps_from(rows), len(ticks))])

        def expected_at(time: float) -> Array:
            return np.tensordot(_poisson(ticks, self.rate * time), after_ticks, 1)

        times = np.outer(2.0 ** np.arange(doublings), offsets)
        return np.array([[expected_at(time) for time in row] for row in times])

    def _advance_by_steps(self, rows: Array, hours: float, with_time: bool) -> Passage:
        mean = self.rate * hours
        ticks = np.arange(_most_ticks(mean))
        chances = np.zeros_like(rows)
        spent = np.zeros_like(rows)
        terms = zip(_poisson(ticks, mean), _poisson_above(ticks, mean), self._steps_from(rows), strict=False)
        for just_so_many, more, after_ticks in terms:
            if just_so_many > NEGLIGIBLE:
                chances += just_so_many * after_ticks
            if with_time:
                spent += more / self.rate * after_ticks
        return Passage(chances, spent)

    def _observe_by_squaring(self, rows: Array, values: Array, offsets: Array, doublings: int) -> Array:
        halvings = self._halvings(float(offsets.max()))
        ticks = np.arange(SHORT_STEP_TERMS)
        weights = np.array([_poisson(ticks, self.rate * offset / 2.0**halvings) for offset in offsets])
        matrices = np.zeros((len(offsets), self.size, self.size))
        for weight, power in zip(weights.T, self._steps_from(np.eye(self.size)), strict=False):
            matrices += weight[:, None, None] * power
        for _ in range(halvings):
            matrices = _squared(matrices)
        results = [rows @ (matrices @ values)]
        while len(results) < doublings:
            matrices = _squared(matrices)
            results.append(rows @ (matrices @ values))
        return np.array(results)

    def _cached_passage(self, hours: float, with_time: bool) -> Passage:
        """Return `_passage_by_squaring`, which periodic tests ask for again and again."""
        key = hours, with_time
        if key not in self._passages:
            room = MOST_CACHED_CELLS // self.size**2 + 1
            self._passages = dict(list(self._passages.items())[-room:])
            self._passages[key] = self._passage_by_squaring(hours, with_time)
        return self._passages[key]

    def _passage_by_squaring(self, hours: float, with_time: bool) -> Passage:
        """Return the passage from each state: that of a short time, doubled until it is `hours`."""
        halvings = self._halvings(hours)
        mean = self.rate * hours / 2.0**halvings
        ticks = np.arange(SHORT_STEP_TERMS)
        chances = np.zeros((self.size, self.size))
        shares_of_time = np.zeros((self.size, self.size))
        powers = self._steps_from(np.eye(self.size))
        terms = zip(_poisson(ticks, mean), _poisson_above(ticks, mean) / mean, powers, strict=False)
        for just_so_many, share, power in terms:
            chances += just_so_many * power
            if with_time:
                shares_of_time += share * power
        for _ in range(halvings):
            if with_time:  # the first half, and then the second
                shares_of_time = _normalised(shares_of_time + chances @ shares_of_time)
            chances = _squared(chances)
        return Passage(chances, shares_of_time * hours)

    def _steps_from(self, rows: Array) -> Iterator[Array]:
        """Yield the distributions after 0, 1, 2, ... ticks, without end."""
        # A sparse matrix is quickest on the left, and with a plain vector where there is only one.
        transposed = sparse.csr_array(self._step.T)
        columns = rows[0] if len(rows) == 1 else rows.T
        while True:
            yield columns.T.reshape(rows.shape)
            columns = transposed @ columns

    def _halvings(self, hours: float) -> int:
        """Return how often a time must be halved until at most half a tick is expected in it."""
        return max(math.ceil(math.log2(2 * self.rate) + math.log2(hours)), 0)

    def _prefers_squaring(self, hours: float, rows: int, matrices: int = 2, repeats: int = 1) -> bool:
        """Return whether squaring so many matrices beats stepping so many rows. Refuse if both are too slow.

        The costs are rough seconds from fixed formulas, so that every machine makes the same choice.
        """
        one_step = 1e-5 + 2e-9 * rows * (self._step.nnz + 2 * self.size)
        stepping = repeats * _most_ticks(self.rate * hours) * one_step
        if self.size > MOST_DENSE_STATES or matrices * self.size**2 > MOST_DENSE_CELLS:
            squaring = math.inf
        else:
            squaring = matrices * ((self._halvings(hours) + 1) * 5e-11 * self.size**3 + 1e-7 * self.size**2)
        if min(stepping, squaring) > MOST_SECONDS:
            raise too_big(f"its chain of {self.size:,} states is stiff over {hours:g} h")
        return squaring < stepping or self.size <= SMALL_CHAIN


def _most_ticks(mean: float) -> int:
    """Return a count that a Poisson variable with this mean exceeds with a chance below 1e-60."""
    return int(mean + 17 * math.sqrt(mean) + 60)


def _poisson(counts: Array, mean: float) -> Array:
    """Return the chance of exactly each count."""
    return np.asarray(np.exp(special.xlogy(counts, mean) - mean - special.gammaln(counts + 1)))


def _poisson_above(counts: Array, mean: float) -> Array:
    """Return the chance of more than each count."""
    return np.asarray(special.gammainc(counts + 1, mean))


def _squared(matrix: Array) -> Array:
    return _normalised(matrix @ matrix)


def _normalised(matrix: Array) -> Array:
    """Scale each row in place to a sum of 1. Left alone, its round-off would double with every squaring."""
    if matrix.shape[-1] > SMALL_CHAIN:
        matrix[matrix < NEGLIGIBLE] = 0.0
    matrix /= matrix.sum(axis=-1, keepdims=True)
    return matrix

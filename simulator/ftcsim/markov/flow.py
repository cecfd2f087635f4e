"""How a chain's probabilities move in time, by uniformisation.

Only sums and products of non-negative numbers occur, so a tiny probability keeps its relative accuracy.
Small chains square the matrix of a short step, at a cost that hardly depends on stiffness. Large
ones take each step with a sparse matrix.
"""

import math
from collections.abc import Iterator

import numpy as np
from scipy import sparse, special

from ftcsim.markov.block import Array, Block, too_big

SHORT_STEP_TERMS = 36  # for at most half a jump expected, the rest is below 1e-52
MOST_DENSE_STATES = 3_000
MOST_SECONDS = 60
NEGLIGIBLE = 1e-150  # products of anything smaller are subnormal, and very slow


class Flow:
    def __init__(self, block: Block) -> None:
        self.size = block.size
        exits = block.rates.sum(axis=1)
        self.rate = 1.0625 * float(exits.max()) or 1e-100
        self.jump = sparse.csr_array(block.rates / self.rate + sparse.diags_array(1 - exits / self.rate))
        self._spans: dict[tuple[float, bool], tuple[Array, Array]] = {}

    def advance(self, rows: Array, hours: float, with_time: bool) -> tuple[Array, Array]:
        """From distributions: those `hours` later, and if it is wanted, the time spent in each state."""
        if hours == 0:
            return rows, np.zeros_like(rows)
        key = hours, with_time
        if key in self._spans or self._prefers_squaring(hours, len(rows)):
            if key not in self._spans:
                self._spans = dict(list(self._spans.items())[-(10**7 // self.size**2 + 1) :])
                self._spans[key] = self._span(hours, with_time)
            matrix, occupancy = self._spans[key]
            return rows @ matrix, rows @ occupancy
        jumps = self.rate * hours
        counts = np.arange(_most_jumps(jumps))
        later, spent = np.zeros_like(rows), np.zeros_like(rows)
        for state, exactly, more in zip(
            self._powers(rows), _poisson(counts, jumps), special.gammainc(counts + 1, jumps), strict=False
        ):
            if exactly > NEGLIGIBLE:
                later += exactly * state
            if with_time:
                spent += more / self.rate * state
        return later, spent

    def observe(self, rows: Array, values: Array, offsets: Array, doublings: int) -> Array:
        """Expected `values` at each offset, twice that, and so on: [doubling, offset, row, value]."""
        longest = float(offsets.max()) * 2.0 ** (doublings - 1)
        if not self._prefers_squaring(longest, len(rows), len(offsets)):
            counts = np.arange(_most_jumps(self.rate * longest))
            seen = np.array([state @ values for state, _ in zip(self._powers(rows), counts, strict=False)])
            times = np.outer(2.0 ** np.arange(doublings), offsets)
            return np.array(
                [[np.tensordot(_poisson(counts, self.rate * time), seen, 1) for time in row] for row in times]
            )
        halvings = self._halvings(float(offsets.max()))
        weights = np.array(
            [_poisson(np.arange(SHORT_STEP_TERMS), self.rate * each / 2.0**halvings) for each in offsets]
        )
        powers = zip(weights.T, self._powers(np.eye(self.size)), strict=False)
        matrices = np.asarray(sum(weight[:, None, None] * power for weight, power in powers))
        results = []
        for level in range(halvings + doublings):
            matrices = _squared(matrices) if level else matrices
            if level >= halvings:
                results.append(rows @ (matrices @ values))
        return np.array(results)

    def _span(self, hours: float, with_time: bool) -> tuple[Array, Array]:
        halvings = self._halvings(hours)
        jumps, counts = self.rate * hours / 2.0**halvings, np.arange(SHORT_STEP_TERMS)
        matrix, occupancy = np.zeros((2, self.size, self.size))
        terms = zip(
            _poisson(counts, jumps),
            special.gammainc(counts + 1, jumps) / jumps,
            self._powers(np.eye(self.size)),
            strict=False,
        )
        for exactly, share, power in terms:
            matrix += exactly * power
            if with_time:
                occupancy += share * power
        for _ in range(halvings):
            if with_time:
                occupancy = _stochastic(occupancy + matrix @ occupancy)
            matrix = _squared(matrix)
        return matrix, occupancy * hours

    def _powers(self, rows: Array) -> Iterator[Array]:
        backwards, columns = sparse.csr_array(self.jump.T), rows[0] if len(rows) == 1 else rows.T
        while True:
            yield columns.T.reshape(rows.shape)
            columns = backwards @ columns

    def _halvings(self, hours: float) -> int:
        return max(math.ceil(math.log2(2 * self.rate) + math.log2(hours)), 0)

    def _prefers_squaring(self, hours: float, rows: int, matrices: int = 2) -> bool:
        """By rough costs in seconds."""
        stepping = _most_jumps(self.rate * hours) * (1e-5 + 2e-9 * rows * (self.jump.nnz + 2 * self.size))
        squaring = matrices * ((self._halvings(hours) + 1) * 5e-11 * self.size**3 + 1e-7 * self.size**2)
        if self.size > MOST_DENSE_STATES or matrices * self.size**2 > 5e7:
            squaring = math.inf
        if min(stepping, squaring) > MOST_SECONDS:
            raise too_big(f"its chain of {self.size:,} states is stiff over {hours:g} h")
        return squaring < stepping or self.size <= 200


def _most_jumps(mean: float) -> int:
    """More than this has a chance below 1e-60."""
    return int(mean + 17 * math.sqrt(mean) + 60)


def _poisson(counts: Array, mean: float) -> Array:
    return np.asarray(np.exp(special.xlogy(counts, mean) - mean - special.gammaln(counts + 1)))


def _squared(matrix: Array) -> Array:
    return _stochastic(matrix @ matrix)


def _stochastic(matrix: Array) -> Array:
    """Left alone, the rounding of each row's sum would double with every squaring."""
    if matrix.shape[-1] > 200:
        matrix[matrix < NEGLIGIBLE] = 0.0
    matrix /= matrix.sum(axis=-1, keepdims=True)
    return matrix

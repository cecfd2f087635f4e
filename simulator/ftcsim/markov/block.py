"""A continuous-time chain, and a system of such chains that evolve independently."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from ftcsim.errors import TooBigError
from ftcsim.spec.structure import Structure

Array = np.ndarray[Any, Any]


@dataclass(frozen=True, eq=False)
class Test:
    """A periodic proof test: at its times, each state jumps to `leads_to[state]`."""

    first: float
    interval: float
    leads_to: Array


@dataclass(frozen=True, eq=False)
class Block:
    """The chain starts in state 0."""

    name: str
    rates: sparse.csr_array  # from row to column, with an empty diagonal
    flags: Mapping[str, Array]  # for each name that `up` uses, the states in which it is true
    label: Callable[[int], str]
    tests: tuple[Test, ...] = ()
    after_tests: Array | None = None  # a last jump, once all the tests of one instant are done

    @property
    def size(self) -> int:
        return int(self.rates.shape[0])

    @property
    def start(self) -> Array:
        return np.eye(1, self.size)

    @property
    def never_recovers(self) -> bool:
        moves = [self.rates.nonzero(), *((np.arange(self.size), test.leads_to) for test in self.tests)]
        return not any(
            (flag[target] > flag[source]).any() for flag in self.flags.values() for source, target in moves
        )


@dataclass(frozen=True)
class System:
    up: Structure
    blocks: tuple[Block, ...]

    @property
    def is_tested(self) -> bool:
        return any(block.tests for block in self.blocks)


def rate_matrix(size: int, sources: Any, targets: Any, rates: Any) -> sparse.csr_array:
    """Repeated transitions add up."""
    sources, targets, rates = np.asarray(sources, int), np.asarray(targets, int), np.asarray(rates, float)
    moves = (sources != targets) & (rates > 0)
    cells, repeats = np.unique(sources[moves] * size + targets[moves], return_inverse=True)
    row_starts = np.searchsorted(cells, np.arange(size + 1) * size)
    summed = np.bincount(repeats, rates[moves], len(cells)).astype(float)
    return sparse.csr_array((summed, cells % size, row_starts), shape=(size, size))


def too_big(why: str) -> TooBigError:
    return TooBigError(f"too big to solve exactly: {why}; use `ftcsim estimate`")

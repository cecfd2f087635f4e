"""A continuous-time chain, and a system of such chains that evolve independently."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from ftcsim.errors import TooBigError
from ftcsim.spec.model.structure import Structure

Array = np.ndarray[Any, Any]


@dataclass(frozen=True, eq=False)
class Test:
    """A periodic test: at its times, the state jumps from row to column with the chances in `moves`."""

    first: float
    interval: float
    moves: sparse.csr_array
    begins_outage: bool = False  # it takes units out of service, which is no failure
    trips: Array | None = None  # the states from which it trips the plant


@dataclass(frozen=True, eq=False)
class Block:
    name: str
    rates: sparse.csr_array  # from row to column, with an empty diagonal
    flags: Mapping[str, Array]  # for each name that `up` uses, the states in which it is true
    label: Callable[[int], str]
    tests: tuple[Test, ...] = ()
    after_tests: sparse.csr_array | None = None  # a last jump, once all the tests of one instant are done
    initial: Array | None = None  # the chances at time 0, unless the chain starts in state 0
    harm: float | sparse.csr_array = 1.0  # the share of `rates` that is unsafe if it takes the system down
    trip_rates: Array | None = None  # from each state; a trip that is repaired at once changes no flag

    @property
    def size(self) -> int:
        return int(self.rates.shape[0])

    @property
    def start(self) -> Array:
        return np.eye(1, self.size) if self.initial is None else self.initial[None]

    @property
    def never_recovers(self) -> bool:
        return not self._raises_a_flag([self.rates, *(test.moves for test in self.tests)])

    @property
    def can_fail_at_tests(self) -> bool:
        return self._raises_a_flag([test.moves.T for test in self.tests])

    def _raises_a_flag(self, matrices: list[sparse.csr_array]) -> bool:
        moves = [matrix.nonzero() for matrix in matrices]
        return any(
            (flag[target] > flag[source]).any() for flag in self.flags.values() for source, target in moves
        )


@dataclass(frozen=True)
class System:
    up: Structure
    blocks: tuple[Block, ...]

    @property
    def is_tested(self) -> bool:
        return any(block.tests for block in self.blocks)


def is_safe(chain: str) -> str:
    """The name of the flag that is true outside a chain's unsafe states."""
    return f"{chain} is safe"


def is_running(group: str) -> str:
    """The name of the flag that is true while a group has not tripped the plant."""
    return f"{group} is running"


def matrix_of(size: int, sources: Any, targets: Any, values: Any) -> sparse.csr_array:
    """Repeated entries add up."""
    sources, targets, values = np.asarray(sources, int), np.asarray(targets, int), np.asarray(values, float)
    kept = values > 0
    cells, repeats = np.unique(sources[kept] * size + targets[kept], return_inverse=True)
    row_starts = np.searchsorted(cells, np.arange(size + 1) * size)
    summed = np.bincount(repeats, values[kept], len(cells)).astype(float)
    return sparse.csr_array((summed, cells % size, row_starts), shape=(size, size))


def rate_matrix(size: int, sources: Any, targets: Any, rates: Any) -> sparse.csr_array:
    return matrix_of(size, sources, targets, np.where(np.equal(sources, targets), 0.0, rates))


def jump_matrix(leads_to: Any) -> sparse.csr_array:
    """Each state goes for certain to `leads_to[state]`."""
    return matrix_of(len(leads_to), np.arange(len(leads_to)), leads_to, np.ones(len(leads_to)))


def too_big(why: str) -> TooBigError:
    return TooBigError(f"too big to solve exactly: {why}; use `ftcsim estimate`")

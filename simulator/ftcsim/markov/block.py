"""A continuous-time Markov chain, and a system of such chains that evolve independently.

States are numbered from 0. A distribution over them is a row vector, and a matrix leads from its row to its
column. The rest of a model sees a block only through its *flags*: named conditions, such as "this group is
up", that are true in some of its states.
"""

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
    """A periodic test, at which a block's state jumps. Times are in hours."""

    first: float
    interval: float
    moves: sparse.csr_array
    """The chance of each jump. Each row adds up to 1."""
    begins_outage: bool = False
    """Whether it takes units out of service. Going down for that reason is no dangerous failure."""
    trips: Array | None = None
    """For each state, whether the test trips the plant from there."""


@dataclass(frozen=True, eq=False)
class Block:
    """One chain, with its tests and its flags."""

    name: str
    rates: sparse.csr_array
    """The transitions' rates per hour. The diagonal is empty."""
    flags: Mapping[str, Array]
    """For each flag's name, whether it is true in each state."""
    label: Callable[[int], str]
    """Describes a state, for people."""
    tests: tuple[Test, ...] = ()
    after_tests: sparse.csr_array | None = None
    """A last jump, which is made once all the tests of one instant are done."""
    initial: Array | None = None
    """The chances at time 0. None means that the chain starts in state 0."""
    harm: float | sparse.csr_array = 1.0
    """The chance that a transition is unsafe if it takes the system down: one for all, or one for each."""
    trip_rates: Array | None = None
    """The rate of trips from each state. The flags cannot show a trip that is repaired at once."""

    @property
    def size(self) -> int:
        """The number of states."""
        return int(self.rates.shape[0])

    @property
    def start(self) -> Array:
        """The chances at time 0, as a matrix of one row."""
        return np.eye(1, self.size) if self.initial is None else self.initial[None]

    @property
    def never_recovers(self) -> bool:
        """Whether a flag that has become false stays so for good."""
        matrices = [self.rates, *(test.moves for test in self.tests)]
        return not any(self._raises_a_flag(matrix) for matrix in matrices)

    @property
    def can_fail_at_tests(self) -> bool:
        """Whether a test can make a flag false."""
        return any(self._raises_a_flag(test.moves.T) for test in self.tests)

    def _raises_a_flag(self, matrix: sparse.csr_array) -> bool:
        """Return whether the matrix has a move that turns some flag from false to true."""
        sources, targets = matrix.nonzero()
        return any((~flag[sources] & flag[targets]).any() for flag in self.flags.values())


@dataclass(frozen=True)
class System:
    """Independent blocks, and the expression of their flags that says when the whole is up."""

    up: Structure
    blocks: tuple[Block, ...]

    @property
    def is_tested(self) -> bool:
        return any(block.tests for block in self.blocks)


def is_safe(chain: str) -> str:
    """Return the name of the flag that is true outside a chain's unsafe states."""
    return f"{chain} is safe"


def is_running(group: str) -> str:
    """Return the name of the flag that is true while a group has not tripped the plant."""
    return f"{group} is running"


def matrix_of(size: int, sources: Any, targets: Any, values: Any) -> sparse.csr_array:
    """Return the square matrix with these entries. Zeros are left out, and repeated entries add up."""
    values = np.asarray(values, float)
    is_kept = values > 0
    places = np.asarray(sources, int)[is_kept] * size + np.asarray(targets, int)[is_kept]
    cells, cell_of_entry = np.unique(places, return_inverse=True)
    sums = np.bincount(cell_of_entry, values[is_kept], len(cells)).astype(float)
    row_starts = np.searchsorted(cells, np.arange(size + 1) * size)
    return sparse.csr_array((sums, cells % size, row_starts), shape=(size, size))


def rate_matrix(size: int, sources: Any, targets: Any, rates: Any) -> sparse.csr_array:
    """Return the matrix of these transitions, less those that lead from a state to itself."""
    return matrix_of(size, sources, targets, np.where(np.equal(sources, targets), 0.0, rates))


def jump_matrix(leads_to: Any) -> sparse.csr_array:
    """Return the matrix that takes each state for certain to `leads_to[state]`."""
    size = len(leads_to)
    return matrix_of(size, np.arange(size), leads_to, np.ones(size))


def too_big(why: str) -> TooBigError:
    """Return the error for a model that only simulation can handle."""
    return TooBigError(f"too big to solve exactly: {why}; use `ftcsim estimate`")

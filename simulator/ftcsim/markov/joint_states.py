"""The joint states of several blocks, each written as one whole number so that numpy can move many at once.

This *code* has a digit for each block, which is that block's state. With blocks of 3 and 4 states, the
states (2, 1) have the code 2 + 1 * 3 = 5.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ftcsim.markov.block import Array, System, too_big
from ftcsim.spec.model.structure import Structure, holds

BIG_INTEGER_COST = 20  # how much slower the work is where a code does not fit in 64 bits


class Moves(NamedTuple):
    """Moves between joint states. The arrays have an entry for each move."""

    sources: Array
    targets: Array
    values: Array
    """The rates, or at a test the chances."""
    harms: Array
    """The `harm` of the block that moves."""

    @staticmethod
    def joined(parts: Sequence["Moves"]) -> "Moves":
        """Return the moves of all the parts, in order."""
        return Moves(*(np.concatenate(arrays) for arrays in zip(*parts, strict=True)))


class JointStates:
    """Arithmetic on the codes of a system's joint states. It refuses to do more than `most_work`."""

    def __init__(self, system: System, most_work: int) -> None:
        self.system = system
        self._sizes = [block.size for block in system.blocks]
        self._strides = [math.prod(self._sizes[:number]) for number in range(len(self._sizes))]
        self.dtype = np.dtype(np.int64 if math.prod(self._sizes) < 2**62 else object)
        self._work_left = most_work

    def initial(self, most_states: int) -> tuple[Array, Array]:
        """Return the codes in which the system can start, and their chances."""
        codes = np.zeros(1, self.dtype)
        chances = np.ones(1)
        for block, stride in zip(self.system.blocks, self._strides, strict=True):
            digits = np.flatnonzero(block.start)
            if len(codes) * len(digits) > most_states:
                raise too_big(f"its chain has more than {most_states:,} states")
            codes = np.add.outer(codes, digits.astype(self.dtype) * stride).ravel()
            chances = np.outer(chances, block.start[0, digits]).ravel()
        return codes, chances

    def holds(self, term: Structure, codes: Array) -> Array:
        """Return whether an expression of the blocks' flags is true in each of these states."""
        flags: dict[str, Array] = {}
        for number, block in enumerate(self.system.blocks):
            digits = self._digits(codes, number)
            flags |= {name: flag[digits] for name, flag in block.flags.items()}
        return np.asarray(holds(term, flags), bool)

    def transitions(self, codes: Array) -> Moves:
        """Return every transition out of these states."""
        blocks = self.system.blocks
        return Moves.joined([self.moves(codes, number, block.rates) for number, block in enumerate(blocks)])

    def moves(self, codes: Array, block: int, matrix: sparse.csr_array) -> Moves:
        """Return the moves out of these states, when one block moves by `matrix` and the others stay."""
        digits = self._digits(codes, block)
        counts = np.diff(matrix.indptr)[digits]  # of the moves out of each state
        self._spend(int(counts.sum()))
        origins = np.repeat(np.arange(len(codes)), counts)
        # A state's moves lie side by side both here and in the matrix, so one shift maps them all.
        shifts = matrix.indptr[digits] - (counts.cumsum() - counts)
        entries = np.arange(len(origins)) + np.repeat(shifts, counts)
        digit_changes = (matrix.indices[entries] - digits[origins]).astype(self.dtype)
        sources = codes[origins]
        return Moves(
            sources=sources,
            targets=sources + digit_changes * self._strides[block],
            values=matrix.data[entries],
            harms=np.full(len(entries), self.system.blocks[block].harm),
        )

    def describe(self, code: int) -> str:
        """Return a joint state in words, with a line for each block."""
        lines = []
        for block, stride in zip(self.system.blocks, self._strides, strict=True):
            lines.append(f"{block.name}: {block.label(code // stride % block.size)}")
        return "\n".join(lines)

    def _digits(self, codes: Array, block: int) -> Array:
        """Return one block's state in each of these joint states."""
        return (codes // self._strides[block] % self._sizes[block]).astype(int)

    def _spend(self, moves: int) -> None:
        work = moves * (len(self._sizes) + 20)
        if self.dtype == object:
            work *= BIG_INTEGER_COST
        self._work_left -= work
        if self._work_left < 0:
            raise too_big("its chain has too many transitions")

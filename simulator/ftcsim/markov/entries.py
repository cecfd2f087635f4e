"""How often one drawn chain goes from up into each of its down states.

An entry is a transition, or a test's move, whose source is an up state. A move between two down states is
none, so an outage that passes through several stages counts once, by its first.
"""

from collections.abc import Collection
from dataclasses import replace

import numpy as np
from scipy import sparse

from ftcsim.markov.block import Array, Block, matrix_of
from ftcsim.markov.build import chain_block
from ftcsim.markov.timeline import flow_of, follow, stretches
from ftcsim.spec.model.model import Chain


class Entries:
    """The entries of one chain from time 0 to `hours`, with every restart that it draws."""

    def __init__(self, chain: Chain, hours: float) -> None:
        self._chain = chain
        self._hours = hours
        self._block = chain_block(chain, {chain.name})
        self._is_up = self._block.flags[chain.name]
        self._arrivals, self._hours_up = self._follow()

    def count(self, states: Collection[str]) -> float:
        """Return the expected number of entries into these down states."""
        return float(self._arrivals[self._flags(states)].sum())

    def per_hour_up(self, states: Collection[str]) -> float:
        """Return the entries into these down states for each hour up, or infinity if it is never up."""
        if self._hours_up == 0:
            return np.inf
        return self.count(states) / self._hours_up

    def chance_of_any(self, states: Collection[str]) -> float:
        """Return the chance of at least one entry into these down states."""
        block = self._stopped_at(self._flags(states))
        (at_end,) = follow(block, block.start, 0.0, [self._hours], with_time=False).at_stops
        in_sink = float(at_end[0, -1])
        return min(in_sink, 1.0)

    def _flags(self, states: Collection[str]) -> Array:
        return np.array([state in states for state in self._chain.states])

    def _follow(self) -> tuple[Array, float]:
        """Return the expected arrivals in each state from an up state, and the expected hours up."""
        block = self._block
        chances = block.start
        arrivals = np.zeros_like(chances)
        spent = np.zeros_like(chances)
        for stretch in stretches([block], 0.0, [self._hours]):
            for test in block.tests:
                if test in stretch.tests:
                    arrivals += np.where(self._is_up, chances, 0.0) @ test.moves
                    chances = chances @ test.moves
            chances, during = flow_of(block).advance(chances, stretch.hours, with_time=True)
            spent += during
        spent_up = np.where(self._is_up, spent, 0.0)
        arrivals += spent_up @ block.rates
        return arrivals[0], float(spent_up.sum())

    def _stopped_at(self, is_listed: Array) -> Block:
        """Return the chain with one more state, which takes every entry into a listed state and keeps it."""
        sink = self._block.size

        def redirected(matrix: sparse.csr_array, from_sink_to_itself: float) -> sparse.csr_array:
            cells = matrix.tocoo()
            is_entry = self._is_up[cells.row] & is_listed[cells.col]
            sources = np.append(cells.row, sink)
            targets = np.append(np.where(is_entry, sink, cells.col), sink)
            return matrix_of(sink + 1, sources, targets, np.append(cells.data, from_sink_to_itself))

        return Block(
            name=self._block.name,
            rates=redirected(self._block.rates, 0.0),
            flags={},
            label=str,
            tests=tuple(replace(test, moves=redirected(test.moves, 1.0)) for test in self._block.tests),
        )

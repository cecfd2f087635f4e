"""Monte Carlo of a fault tree: its events are drawn, and its gates followed, with a bit for each trial."""

import operator
from dataclasses import dataclass
from functools import reduce
from itertools import pairwise
from typing import Any

import numpy as np

from ftcsim.lifetime.horizon import Horizon, Score
from ftcsim.lifetime.tally import LifetimeTally
from ftcsim.spec.model.tree import Gate, Tree
from ftcsim.spec.openpsa.operations import chances_of

BATCH = 2**16  # trials that are drawn together, so that each depends on the seed and its own number alone
EVERY_TRIAL = (1 << BATCH) - 1
AT_ONCE = 2**12


@dataclass(frozen=True)
class TreeJob:
    """The top event is looked at at the end, and for the mean also at a random time."""

    tree: Tree
    horizon: Horizon
    key: int
    with_mean: bool
    chunk_size: int = 2 * BATCH
    needs_gil: bool = True

    def empty(self) -> LifetimeTally:
        """Return the tally of no trials."""
        return LifetimeTally()

    def __call__(self, first: int, trials: int) -> LifetimeTally:
        end, counts = self.horizon.end, dict.fromkeys((Score.DOWN_AT_END, Score.HOURS_DOWN), 0)
        at_end = chances_of(self.tree, [end])[:, 0]
        for batch in range(first // BATCH, (first + trials - 1) // BATCH + 1):
            begin, stop = max(first - batch * BATCH, 0), min(first + trials - batch * BATCH, BATCH)
            wanted, rng = (1 << stop) - (1 << begin), np.random.default_rng([self.key, batch])
            counts[Score.DOWN_AT_END] += (
                self._top([_draw(each, rng) for each in at_end]) & wanted
            ).bit_count()
            if self.with_mean:
                counts[Score.HOURS_DOWN] += (self._top(self._draw_in_time(stop, rng)) & wanted).bit_count()
        tally = LifetimeTally(trials=trials)
        _set_score(tally, Score.DOWN_AT_END, counts[Score.DOWN_AT_END], size=1.0)
        _set_score(tally, Score.HOURS_DOWN, counts[Score.HOURS_DOWN], size=end)
        _set_score(tally, Score.HOURS, trials, size=end)
        return tally

    def _draw_in_time(self, trials: int, rng: np.random.Generator) -> list[int]:
        parts = []
        for _ in range(0, trials, AT_ONCE):
            chances = chances_of(self.tree, rng.random(AT_ONCE) * self.horizon.end)
            parts.append(np.packbits(rng.random(chances.shape) < chances, axis=1, bitorder="little"))
        return [int.from_bytes(row.tobytes(), "little") for row in np.concatenate(parts, axis=1)]

    def _top(self, events: list[int]) -> int:
        gates: list[int] = []
        for gate in self.tree.logic.gates:
            gates.append(_follow(gate, [events[~term] if term < 0 else gates[term] for term in gate.terms]))
        return gates[-1]


def _set_score(tally: LifetimeTally, score: Score, count: int, size: float) -> None:
    """Note in `tally` that `count` trials scored `size`, and that the others scored zero."""
    tally.hits[score] = count
    tally.sums[score] = count * size
    tally.squares[score] = count * size**2
    if count:
        tally.largest[score] = size


def _draw(chance: Any, rng: np.random.Generator) -> int:
    occurs = np.zeros(BATCH, bool)
    occurs[rng.choice(BATCH, rng.binomial(BATCH, chance), replace=False, shuffle=False)] = True
    return int.from_bytes(np.packbits(occurs, bitorder="little").tobytes(), "little")


def _follow(gate: Gate, terms: list[int]) -> int:
    if gate.kind != "atleast":
        return reduce(operator.xor, terms, EVERY_TRIAL if gate.kind == "not" else 0)
    if gate.least == len(terms):
        return reduce(operator.and_, terms, EVERY_TRIAL)
    reached = [EVERY_TRIAL] + [0] * gate.least  # the trials in which so many terms hold
    for term in terms:
        reached[1:] = [more | (fewer & term) for fewer, more in pairwise(reached)]
    return reached[-1]

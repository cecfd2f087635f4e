"""Monte Carlo of a fault tree: its events are drawn, and its gates are followed.

Many trials go at once. An event or a gate is one long whole number, with a bit for each trial that is 1 if it
occurs there. An AND gate is then the bitwise AND of its terms.
"""

import operator
from dataclasses import dataclass
from functools import reduce
from itertools import pairwise

import numpy as np

from ftcsim.lifetime.horizon import Horizon, Score
from ftcsim.lifetime.tally import LifetimeTally
from ftcsim.spec.model.tree import Gate, Tree
from ftcsim.spec.openpsa.operations import chances_of

Trials = int
"""A set of the trials of one batch, with a bit for each."""

BATCH = 2**16  # trials that are drawn together, so that each depends on the seed and its own number alone
EVERY_TRIAL: Trials = (1 << BATCH) - 1
TIMES_AT_ONCE = 2**12


@dataclass(frozen=True)
class TreeJob:
    """Trials of a fault tree, as a job for a `Runner`. Each asks whether the top event holds at the end."""

    tree: Tree
    horizon: Horizon
    key: int
    """Selects the stream of random numbers."""
    with_mean: bool
    """Whether each trial also looks at a random time, which estimates the mean unavailability."""
    chunk_size: int = 2 * BATCH
    needs_gil: bool = True

    def empty(self) -> LifetimeTally:
        """Return the tally of no trials."""
        return LifetimeTally()

    def __call__(self, first: int, trials: int) -> LifetimeTally:
        """Run so many trials, from the one numbered `first`."""
        end = self.horizon.end
        chances_at_end = chances_of(self.tree, [end])[:, 0]
        down_at_end = 0
        down_at_random_time = 0
        for batch in range(first // BATCH, (first + trials - 1) // BATCH + 1):
            begin = max(first - batch * BATCH, 0)
            stop = min(first + trials - batch * BATCH, BATCH)
            wanted = (1 << stop) - (1 << begin)
            rng = np.random.default_rng([self.key, batch])
            events = [_draw(chance, rng) for chance in chances_at_end]
            down_at_end += (self._top_event(events) & wanted).bit_count()
            if self.with_mean:
                events = self._draw_at_random_times(stop, rng)
                down_at_random_time += (self._top_event(events) & wanted).bit_count()

        tally = LifetimeTally(trials=trials)
        _set_score(tally, Score.DOWN_AT_END, down_at_end, size=1.0)
        _set_score(tally, Score.HOURS_DOWN, down_at_random_time, size=end)
        _set_score(tally, Score.HOURS, trials, size=end)
        return tally

    def _draw_at_random_times(self, trials: int, rng: np.random.Generator) -> list[Trials]:
        """Return the trials in which each event occurs, where each trial has a time of its own."""
        parts = []
        for _ in range(0, trials, TIMES_AT_ONCE):
            chances = chances_of(self.tree, rng.random(TIMES_AT_ONCE) * self.horizon.end)
            occurs = rng.random(chances.shape) < chances
            parts.append(np.packbits(occurs, axis=1, bitorder="little"))
        return [int.from_bytes(row.tobytes(), "little") for row in np.concatenate(parts, axis=1)]

    def _top_event(self, events: list[Trials]) -> Trials:
        gates: list[Trials] = []
        for gate in self.tree.logic.gates:
            terms = [events[~term] if term < 0 else gates[term] for term in gate.terms]
            gates.append(_follow(gate, terms))
        return gates[-1]


def _set_score(tally: LifetimeTally, score: Score, count: int, size: float) -> None:
    """Note in `tally` that `count` trials scored `size`, and that the others scored zero."""
    tally.hits[score] = count
    tally.sums[score] = count * size
    tally.squares[score] = count * size**2
    if count:
        tally.largest[score] = size


def _draw(chance: float, rng: np.random.Generator) -> Trials:
    """Return the trials in which an event occurs. For a rare one it is quick to draw how many, then which."""
    count = rng.binomial(BATCH, chance)
    occurs = np.zeros(BATCH, bool)
    occurs[rng.choice(BATCH, count, replace=False, shuffle=False)] = True
    return int.from_bytes(np.packbits(occurs, bitorder="little").tobytes(), "little")


def _follow(gate: Gate, terms: list[Trials]) -> Trials:
    """Return the trials in which a gate holds."""
    if gate.kind == "not":
        return reduce(operator.xor, terms, EVERY_TRIAL)
    if gate.kind == "xor":
        return reduce(operator.xor, terms, 0)
    if gate.least == len(terms):
        return reduce(operator.and_, terms, EVERY_TRIAL)
    at_least = [EVERY_TRIAL] + [0] * gate.least  # for each count, the trials in which so many terms hold
    for term in terms:
        at_least[1:] = [enough | (one_short & term) for one_short, enough in pairwise(at_least)]
    return at_least[gate.least]

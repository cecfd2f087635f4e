"""A measured chain's figures, with intervals for sampling, for what is left out, and for the unseen."""

import math
from collections.abc import Mapping
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import special

from ftcsim.compute import intervals
from ftcsim.lifetime.statistics import Interval
from ftcsim.loop.drivers.chain.batch import Cell
from ftcsim.loop.drivers.chain.plays import LOAD
from ftcsim.loop.drivers.chain.states import DOWN, HEALTHY, LEFT_OUT
from ftcsim.markov.block import Array, Block, Test, matrix_of
from ftcsim.markov.timeline import flow_of, follow
from ftcsim.studies.chain.counts import Counts, Tally

MEASURES = ("unreliability", "unsafety", "unavailability", "mean_unavailability")


def is_down(state: str) -> bool:
    return state.startswith(DOWN) or state == LEFT_OUT


def is_in_doubt(state: str) -> bool:
    return state == LEFT_OUT or state.startswith(f"{DOWN}undecided")


def is_unsafe(state: str) -> bool:
    return state.startswith(f"{DOWN}unsafe") or is_in_doubt(state)


class Solved(NamedTuple):
    figure: float
    hours: dict[str, float]  # spent in each state


class Solution:
    def __init__(self, counts: Counts, hours: float) -> None:
        self.counts, self.hours = counts, hours
        self.solved = self._solve(None)

    def interval(self, measure: str, alpha: float = intervals.ALPHA) -> Interval:
        """States in doubt count as unsafe for the figure and its upper end, and as harmless for its lower."""
        figure, variance = self.solved[measure].figure, self._variance(measure, alpha)
        least = self._hopeful[measure].figure * (1 - self.overtaken)
        low = intervals.weighted_sum(least, variance, self._most_owed(measure), alpha)
        high = intervals.weighted_sum(figure, variance, self.unseen(measure), alpha)
        return Interval(figure, min(low[0], figure), min(max(high[1], figure), 1.0))

    def sampling_precision(self, measure: str) -> float:
        """The half-width over the figure, from the transitions that were seen."""
        return 1.96 * math.sqrt(self._variance(measure)) / (self.solved[measure].figure or math.inf)

    @cached_property
    def overtaken(self) -> float:
        """The share of failures that take so long that another event, or the mission's end, comes first."""
        counts, failing, late = self.counts, 0.0, 0.0
        for (state, _), tally in counts.cells.items():
            if not is_down(state):
                rates = (counts.rate(*each) for event, each in counts.events(state).items() if event != LOAD)
                failing += sum(flow for target, flow in tally.flows.items() if is_down(target))
                late += tally.hours * (1 / self.hours + sum(rates))
        return min(late / failing, 1.0) if failing else 0.0

    def in_doubt(self, measure: str) -> float:
        return max(self.solved[measure].figure - self._hopeful[measure].figure, 0.0)

    def flows(self, measure: str) -> dict[Cell, float]:
        """How often each event comes in a mission, until the end that the measure counts."""
        counts, hours = self.counts, self.solved[measure].hours
        return {
            (state, event): hours.get(state, 0.0) * counts.rate(*each)
            for state in counts.names
            if not is_down(state)
            for event, each in counts.events(state).items()
        }

    def unseen(self, measure: str) -> float:
        """What one more play would add by ending unsafe, where a play stands for the most."""
        spec = self.counts.spec
        outage = min(((spec.repair_time or math.inf) + spec.restart_time) / self.hours, 1.0)
        return max(self._one_play(measure).values(), default=0.0) * (outage if "unavail" in measure else 1.0)

    def _most_owed(self, measure: str) -> float:
        """The most of the figure that rests on one play."""
        flows, plays = self._flows[measure], self._one_play(measure)
        ending = {
            cell: sum(chance for to, chance in self.counts.chances(cell).items() if is_down(to))
            for cell in plays
        }
        total = sum(flows[cell] * chance for cell, chance in ending.items())
        most = max((plays[cell] * chance for cell, chance in ending.items()), default=0.0)
        return self.solved[measure].figure * most / total if total else 0.0

    def _one_play(self, measure: str) -> dict[Cell, float]:
        """For each cell, the most events of a mission that one of its plays stands for."""
        cells, flows = self.counts.cells, self._flows[measure]
        return {
            cell: flow * cells[cell].largest / cells[cell].flow
            for cell, flow in flows.items()
            if cell in cells
        }

    @cached_property
    def _flows(self) -> dict[str, dict[Cell, float]]:
        return {measure: self.flows(measure) for measure in MEASURES}

    @cached_property
    def _hopeful(self) -> dict[str, Solved]:
        return self._solve(None, is_hopeful=True)

    @cached_property
    def _without_each_group(self) -> list[dict[str, Solved]]:
        return [self._solve(group) for group in self.counts.groups]

    def _variance(self, measure: str, alpha: float = intervals.ALPHA) -> float:
        """The jackknife's, widened as Student's t would widen it."""
        figure, count = self.solved[measure].figure, len(self.counts.groups)
        variance = (
            sum((each[measure].figure - figure) ** 2 for each in self._without_each_group)
            * count
            / (count - 1)
        )
        widening = special.stdtrit(count - 1, alpha / 2) / special.ndtri(alpha / 2)
        return float(variance * widening**2)

    def _solve(self, without: Mapping[Cell, Tally] | None, is_hopeful: bool = False) -> dict[str, Solved]:
        counts = self.counts
        moves = [(one, to, counts.rate(name, factor)) for one, to, name, factor in counts.moves(without)]
        tested = list(counts.tested(without))
        states = list(dict.fromkeys([HEALTHY, *(state for move in moves + tested for state in move[:2])]))
        down, unsafe, in_doubt = (
            np.array(list(map(test, states))) for test in (is_down, is_unsafe, is_in_doubt)
        )
        harmless = in_doubt & is_hopeful
        follows = _Follower(states, moves, tested, counts.spec.proof_test, self.hours)
        first = follows.until(down)
        safe, whole = (
            follows.until(each) if counts.spec.repair_time else first for each in (unsafe, harmless)
        )
        flow_of.cache_clear()
        figures = (
            first[0] @ (down & ~harmless),
            safe[0] @ (unsafe & ~harmless),
            whole[0] @ (down & ~harmless),
            whole[1] @ (down & ~harmless) / self.hours,
        )
        return {
            measure: Solved(min(float(figure), 1.0), dict(zip(states, spent.tolist(), strict=True)))
            for measure, figure, (_, spent) in zip(
                MEASURES, figures, (first, safe, whole, whole), strict=True
            )
        }


class _Follower:
    def __init__(
        self,
        states: list[str],
        moves: list[tuple[str, str, float]],
        tested: list[tuple[str, str, float]],
        interval: float | None,
        hours: float,
    ) -> None:
        size, numbers = len(states), {state: number for number, state in enumerate(states)}
        self.rates, at_tests = (
            matrix_of(
                size,
                [numbers[each[0]] for each in listed],
                [numbers[each[1]] for each in listed],
                [each[2] for each in listed],
            )
            for listed in (moves, tested)
        )
        stays = matrix_of(size, np.arange(size), np.arange(size), 1 - at_tests.sum(axis=1))
        self.tests, self.hours = (Test(interval, interval, at_tests + stays),) if interval else (), hours

    def until(self, stops: Array) -> tuple[Array, Array]:
        """The chances at the end, and the hours in each state, if the chain never leaves the `stops`."""
        block = Block("chain", self.rates.multiply(~stops[:, None]).tocsr(), {}, str, self.tests)
        (ends,), spent = follow(block, block.start, 0.0, [self.hours])
        return ends[0], spent[0]

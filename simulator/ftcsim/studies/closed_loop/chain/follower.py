"""Following a measured chain through the mission time, with its periodic tests."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ftcsim.loop.drivers.chain.states import HEALTHY, DownState, State
from ftcsim.loop.service.events import ProofTest
from ftcsim.markov.block import Array, Block, Test, matrix_of
from ftcsim.markov.timeline import flow_of, follow
from ftcsim.studies.closed_loop.chain.counts import Counts, Group, TestMove

OutageTest = Callable[[DownState], bool]


class Course(NamedTuple):
    """For each state: the chance of being there at the end, and the hours spent there."""

    chances: Array
    hours: Array


class Follower:
    """The chain as matrices."""

    def __init__(self, counts: Counts, hours: float, without: Group, has_stages: bool = True) -> None:
        """Without stages, an outage has the right mean length but an exponential one, which is quicker."""
        self.hours = hours
        moves = list(counts.moves(without, has_stages))
        tested = {test: list(counts.test_moves(test, without)) for test in counts.plan.tests}
        ends = [(move.source, move.target) for move in moves]
        ends += [(move.source, move.target) for own in tested.values() for move in own]
        self.states: list[State] = list(dict.fromkeys([HEALTHY, *(state for pair in ends for state in pair)]))
        self._numbers = {state: number for number, state in enumerate(self.states)}
        sources = [self._numbers[move.source] for move in moves]
        targets = [self._numbers[move.target] for move in moves]
        self.rates = matrix_of(
            len(self.states), sources, targets, [counts.per_hour(move.rate) for move in moves]
        )
        self.tests = tuple(self._test(test, own) for test, own in tested.items())
        self.down = self.outages(lambda state: True)
        after_tests = {move.target for own in tested.values() for move in own}
        self._follows_a_test = self.outages(lambda state: state in after_tests)
        self._can_be_left = self.rates.sum(axis=1) > 0
        self._courses: dict[bytes, Course] = {}

    def outages(self, test: OutageTest) -> Array:
        """Return a flag for each state: whether it is an outage that passes the test."""
        return np.array([isinstance(state, DownState) and test(state) for state in self.states])

    def until(self, stops: Array) -> Course:
        """Return the course of the chain, if it never leaves the states that are flagged."""
        key = (stops & self._can_be_left).tobytes()
        if key not in self._courses:
            block = self._block(stops)
            (chances,), hours = follow(block, block.start, 0.0, [self.hours])
            flow_of.cache_clear()
            self._courses[key] = Course(chances[0], hours[0])
        return self._courses[key]

    def stopped_by(self, stops: Array, times: Sequence[float]) -> Array:
        """Return the chance of having entered a flagged state by each of some evenly spaced times."""
        block = self._block(stops)
        if all(test.interval > times[0] for test in self.tests):
            flow_of(block).expect_repeats(times[0], len(times))
        course = follow(block, block.start, 0.0, times)
        flow_of.cache_clear()
        return np.array([min(chances[0] @ stops, 1.0) for chances in course.at_stops])

    def whole(self) -> Course:
        """Return the course of the chain, with all its restarts."""
        return self.until(np.zeros(len(self.states), bool))

    def entries(self) -> Array:
        """Return how often each state is entered from one that is up.

        A test may shut the plant down too. Such a state is entered as often as it is left or still held.
        """
        chances, hours = self.whole()
        by_rates = np.asarray((hours * ~self.down) @ self.rates)
        by_balance = hours * self.rates.sum(axis=1) + chances - (hours * self.down) @ self.rates
        return np.where(self._follows_a_test, np.maximum(by_balance, by_rates), by_rates)

    def _block(self, stops: Array) -> Block:
        """Return the chain with no way out of the states that are flagged."""
        block = Block("chain", self.rates.multiply(~stops[:, None]).tocsr(), {}, str, self.tests)
        if len(self.tests) == 1 and self.tests[0].interval < self.hours:
            interval = self.tests[0].interval
            flow_of(block).expect_repeats(interval, int(self.hours / interval))
        return block

    def _test(self, test: ProofTest, moves: Sequence[TestMove]) -> Test:
        size = len(self.states)
        sources = [self._numbers[move.source] for move in moves]
        targets = [self._numbers[move.target] for move in moves]
        moved = matrix_of(size, sources, targets, [move.chance for move in moves])
        stays = matrix_of(size, np.arange(size), np.arange(size), 1 - moved.sum(axis=1))
        return Test(test.first_h, test.interval_h, moved + stays)

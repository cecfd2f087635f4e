"""Following blocks through time, from one test to the next.

Tests come at fixed times, which a Markov chain cannot hold. So time is cut into *stretches*. At the start
of each the chances jump by the tests' matrices, and during it they flow.
"""

import math
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ftcsim.markov.block import Array, Block, Test
from ftcsim.markov.flow import Flow
from ftcsim.spec.model.model import SAME_TIME


class Stretch(NamedTuple):
    """The tests of one instant, if any, and then a time without tests."""

    tests: tuple[Test, ...]
    hours: float
    ends_at_stop: bool


class Course(NamedTuple):
    """How a block's distributions develop. Each array has a row for each distribution at the start."""

    at_stops: list[Array]
    """The chances of the states at each stop."""
    hours: Array
    """The time spent in each state up to the last stop, or zeros if it was not asked for."""


class _Due(NamedTuple):
    time: float
    test: Test


def stretches(blocks: Iterable[Block], start: float, stops: Sequence[float]) -> Iterator[Stretch]:
    """Yield the stretches from `start` through each of the rising `stops`. A test at a stop follows it."""
    calendar = _calendar(blocks, start, stops[-1])
    now = start
    for stop in stops:
        is_at_stop = False
        while not is_at_stop:
            tests = []
            while calendar and calendar[0].time <= now * (1 + SAME_TIME):
                tests.append(calendar.popleft().test)
            is_at_stop = not calendar or calendar[0].time >= stop * (1 - SAME_TIME)
            end = stop if is_at_stop else calendar[0].time
            hours = float(f"{end - now:.11g}")  # rounded, so that equal stretches share one matrix
            yield Stretch(tuple(tests), hours, is_at_stop)
            now = end


def _calendar(blocks: Iterable[Block], start: float, end: float) -> deque[_Due]:
    """Return the blocks' tests from `start` until at least `end`, in order of time."""
    earliest = start * (1 - SAME_TIME)  # just those that a span up to `start` leaves out
    calendar = []
    for block in blocks:
        for test in block.tests:
            first = max(math.ceil((earliest - test.first) / test.interval), 0)
            last = math.ceil((end - test.first) / test.interval)
            calendar += [_Due(test.first + count * test.interval, test) for count in range(first, last + 1)]
    return deque(sorted(calendar, key=lambda due: due.time))


def tested(block: Block, rows: Array, tests: Sequence[Test]) -> Array:
    """Return a block's distributions after those of the `tests` that are its own."""
    own = [test for test in block.tests if test in tests]
    for test in own:
        rows = rows @ test.moves
    if own and block.after_tests is not None:
        rows = rows @ block.after_tests
    return rows


def follow(block: Block, rows: Array, start: float, stops: Sequence[float], with_time: bool = True) -> Course:
    """Follow the distributions in `rows` from the time `start` through each of the rising `stops`."""
    at_stops = []
    spent = np.zeros_like(rows)
    for stretch in stretches([block], start, stops):
        rows = tested(block, rows, stretch.tests)
        passage = flow_of(block).advance(rows, stretch.hours, with_time)
        rows = passage.chances
        spent += passage.hours
        if stretch.ends_at_stop:
            at_stops.append(rows)
    return Course(at_stops, spent)


@lru_cache(maxsize=1024)
def flow_of(block: Block) -> Flow:
    """Return a block's flow. It is kept, with the matrices that it has worked out."""
    return Flow(block)

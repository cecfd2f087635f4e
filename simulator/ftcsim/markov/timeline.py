"""Following blocks through time, from one proof test to the next."""

import math
from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ftcsim.markov.block import Array, Block, Test
from ftcsim.markov.flow import Flow
from ftcsim.spec.model.model import SAME_TIME


class Stretch(NamedTuple):
    """Some proof tests, and then a time without any."""

    tests: tuple[Test, ...]
    hours: float
    ends_at_stop: bool


def stretches(blocks: Iterable[Block], start: float, stops: Sequence[float]) -> Iterator[Stretch]:
    """From `start` through each of the rising `stops`. A test at a stop comes after it."""
    due = [
        (test.first + count * test.interval, test)
        for block in blocks
        for test in block.tests
        for count in range(
            max(math.ceil((start - test.first) / test.interval - 1e-9), 0),
            math.ceil((stops[-1] - test.first) / test.interval) + 1,
        )
    ]
    due.sort(key=lambda entry: entry[0])
    now, position = start, 0
    for stop in stops:
        while True:
            tests = []
            while position < len(due) and due[position][0] <= now * (1 + SAME_TIME):
                tests.append(due[position][1])
                position += 1
            is_last = position == len(due) or due[position][0] >= stop * (1 - SAME_TIME)
            end = stop if is_last else due[position][0]
            # Rounded, so that equal stretches share one matrix.
            yield Stretch(tuple(tests), float(f"{end - now:.11g}"), is_last)
            now = end
            if is_last:
                break


def tested(block: Block, rows: Array, tests: Sequence[Test]) -> Array:
    """The distributions after the block's own tests among these."""
    own = [test for test in block.tests if test in tests]
    for test in own:
        rows = rows @ test.moves
    return rows @ block.after_tests if own and block.after_tests is not None else rows


def follow(
    block: Block, rows: Array, start: float, stops: Sequence[float], with_time: bool = True
) -> tuple[list[Array], Array]:
    """The distributions at each stop, and the time spent in each state up to the last."""
    found, spent = [], np.zeros_like(rows)
    for stretch in stretches([block], start, stops):
        rows, during = flow_of(block).advance(tested(block, rows, stretch.tests), stretch.hours, with_time)
        spent += during
        if stretch.ends_at_stop:
            found.append(rows)
    return found, spent


@lru_cache(maxsize=1024)
def flow_of(block: Block) -> Flow:
    return Flow(block)

"""Runs of consecutive trials, which are the unit of work that is handed out, merged and checkpointed."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

SMALLEST_GROWING_CHUNK = 256

Work = Callable[[int, int], Any]  # runs `count` trials from the one numbered `first`, and returns their tally


class Chunk(NamedTuple):
    """A run of consecutive trials."""

    first: int
    trials: int


def split(trials: int, size: int, may_stop_early: bool) -> Iterator[Chunk]:
    """Split trials into chunks of at most `size`.

    A run that may stop early starts with small chunks, each a quarter of what has been done, so that it
    overshoots by little.
    """
    first = 0
    while first < trials:
        count = min(size, trials - first)
        if may_stop_early:
            count = min(count, max(first // 4, SMALLEST_GROWING_CHUNK))
        yield Chunk(first, count)
        first += count

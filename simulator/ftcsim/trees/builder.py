"""The memory in which a decision diagram grows, as a kernel works through a list of operations.

Most nodes belong to partial results that are soon of no further use. So when the table of nodes is full,
it is first swept of those, and only then enlarged.
"""

from collections.abc import Callable

import numpy as np

from ftcsim.jit.kernels import Array
from ftcsim.trees import kernels
from ftcsim.trees.kernels import FIRST_INNER, LEVEL, POSITION, TERMINAL_LEVEL, USED, WORK_LEFT

FIRST_SIZE = 2**14
MOST_NODES = 2**25  # with their buckets and cache, about 0.8 GB
ALWAYS_GROWS_BELOW = 2**18
QUADRUPLES_BELOW = 2**22  # a larger table only doubles
COLUMNS = 4  # of the nodes, the cache and the stack alike
STEPS_AT_ONCE = 5_000_000  # Ctrl-C is heard only between calls of a kernel


class DiagramBuilder:
    """A diagram under construction, which can be advanced a limited amount of work at a time.

    `kernel` makes one diagram for each of the `lines`, from those of earlier lines. The first two lines stand
    for false and true. `last_use` gives, for each line, the last line that needs its result.
    """

    def __init__(self, kernel: Callable[..., None], lines: Array, last_use: Array, levels: int) -> None:
        self._kernel = kernel
        self._lines = lines
        self._last_use = last_use
        self._results = np.arange(len(lines), dtype=np.int32)
        self._stack = np.zeros((2 * levels + 4, COLUMNS), np.int32)
        self._counters = np.zeros(3, np.int64)
        self._counters[USED] = FIRST_INNER
        self._counters[POSITION] = FIRST_INNER
        self._nodes = np.zeros((FIRST_INNER, COLUMNS), np.int32)
        self._nodes[:, LEVEL] = TERMINAL_LEVEL
        self._is_full = False
        self._swept_at: int | None = None  # the position at the last sweep
        self._resize(FIRST_SIZE)

    @property
    def position(self) -> int:
        """The number of lines that are done."""
        return int(self._counters[POSITION])

    @property
    def is_done(self) -> bool:
        return self.position == len(self._lines)

    def advance(self, steps: int) -> bool:
        """Work for at most this many steps, and return whether every line is done."""
        self._counters[WORK_LEFT] = steps
        while not self._is_full:
            self._kernel(
                self._nodes,
                self._buckets,
                self._cache,
                self._stack,
                self._counters,
                self._lines,
                self._results,
            )
            if self.is_done or self._counters[WORK_LEFT] < 0:
                break
            self._make_room()
        return self.is_done

    def finish(self, steps: int) -> bool:
        """Do as `advance` does, but in slices, so that a long build can be interrupted."""
        return any(self.advance(STEPS_AT_ONCE) for _ in range(steps // STEPS_AT_ONCE))

    def extract(self, line: int) -> tuple[Array, int]:
        """Return the nodes of one line's diagram, and its root. The builder is of no use afterwards."""
        roots = self._results[[line]]
        kept = kernels.sweep(self._nodes, self._counters[USED], roots)
        return self._nodes[:kept].copy(), int(roots[0])

    def _make_room(self) -> None:
        """Drop the nodes that no later line needs, and enlarge the table unless that freed most of it."""
        needed = np.flatnonzero(self._last_use[: self.position] >= self.position)
        roots = self._results[needed]
        used = kernels.sweep(self._nodes, self._counters[USED], roots)
        self._counters[USED] = used
        self._results[needed] = roots

        is_stuck = self._swept_at == self.position  # one line alone has filled the table
        self._swept_at = self.position
        size = len(self._nodes)
        self._is_full = size == MOST_NODES and (is_stuck or used > 0.9 * size)
        if size < ALWAYS_GROWS_BELOW or is_stuck or used > size / 4:
            factor = 4 if size < QUADRUPLES_BELOW else 2
            size = min(size * factor, MOST_NODES)
        self._resize(size)

    def _resize(self, size: int) -> None:
        """Make room for `size` nodes. The buckets and cache start afresh, as a sweep renumbers the nodes."""
        used = self._counters[USED]
        self._buckets = np.zeros(size, np.int32)
        self._cache = np.zeros((size // 4, COLUMNS), np.int32)
        if size != len(self._nodes):
            earlier = self._nodes
            self._nodes = np.zeros((size, COLUMNS), np.int32)
            self._nodes[:used] = earlier[:used]
        kernels.link(self._nodes, used, self._buckets)


def last_uses(count: int, users: Array, *operands: Array) -> Array:
    """Return, for each of `count` lines, the last line that needs its result.

    Each array of `operands` gives one line that is read by each of the lines in `users`.
    """
    last = np.zeros(count, np.int64)
    for read in operands:
        np.maximum.at(last, read, users)
    last[:FIRST_INNER] = count  # false and true are always needed
    return last

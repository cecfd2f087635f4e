"""A table of nodes that grows, and is swept, as a kernel works through a list of operations."""

from collections.abc import Callable

import numpy as np

from ftcsim.jit.kernels import Array
from ftcsim.trees import kernels
from ftcsim.trees.kernels import LAST_LEVEL, LEVEL, POSITION, USED, WORK_LEFT

FIRST_SIZE = 2**14
MOST_NODES = 2**25  # with their buckets and cache, about 0.8 GB


class DiagramBuilder:
    """`last_use` is, for each line, the last that needs its result. The first two results are 0 and 1."""

    def __init__(self, kernel: Callable[..., None], lines: Array, last_use: Array, levels: int) -> None:
        self.kernel, self.lines, self.last_use = kernel, lines, last_use
        self.results = np.arange(len(lines), dtype=np.int32)
        self.stack = np.zeros((2 * levels + 4, 4), np.int32)
        self.counters = np.array([2, 0, 2])
        self.nodes = np.zeros((2, 4), np.int32)
        self.nodes[:, LEVEL] = LAST_LEVEL
        self.is_full, self._swept_at = False, -1
        self._resize(FIRST_SIZE)

    @property
    def position(self) -> int:
        return int(self.counters[POSITION])

    def advance(self, work: int) -> bool:
        """By at most this many steps. True once every line is done."""
        self.counters[WORK_LEFT] = work
        while not self.is_full:
            self.kernel(
                self.nodes, self.buckets, self.cache, self.stack, self.counters, self.lines, self.results
            )
            if self.position == len(self.lines) or self.counters[WORK_LEFT] < 0:
                break
            self._make_room()
        return self.position == len(self.lines)

    def diagram(self, line: int) -> tuple[Array, int]:
        """The nodes of one result alone, and its root."""
        root = self.results[[line]]
        kept = kernels.sweep(self.nodes, self.counters[USED], root)
        return self.nodes[:kept].copy(), int(root[0])

    def _make_room(self) -> None:
        needed = np.flatnonzero(self.last_use[: self.position] >= self.position)
        roots, size = self.results[needed], len(self.nodes)
        self.counters[USED] = kernels.sweep(self.nodes, self.counters[USED], roots)
        self.results[needed] = roots
        is_stuck, self._swept_at = self._swept_at == self.position, self.position
        self.is_full = size == MOST_NODES and (is_stuck or self.counters[USED] > 0.9 * size)
        if size < 2**18 or is_stuck or self.counters[USED] > size / 4:
            size = min(size * (4 if size < 2**22 else 2), MOST_NODES)
        self._resize(size)

    def _resize(self, size: int) -> None:
        used, earlier = self.counters[USED], self.nodes
        self.buckets, self.cache = np.zeros(size, np.int32), np.zeros((size // 4, 4), np.int32)
        if size != len(earlier):
            self.nodes = np.zeros((size, 4), np.int32)
            self.nodes[:used] = earlier[:used]
        kernels.link(self.nodes, used, self.buckets)

"""What is to come in a mission. It orders events as SimPy does, at a fraction of the cost."""

import math
from collections.abc import Callable
from heapq import heappop, heappush
from typing import Any


class Agenda:
    def __init__(self, now: int) -> None:
        self.now, self._count = now, 0
        self._due: list[tuple[float, int, Callable[..., None], tuple[Any, ...]]] = []

    @property
    def next_at(self) -> float:
        return self._due[0][0] if self._due else math.inf

    def add(self, samples: int, action: Callable[..., None], *arguments: Any) -> None:
        """So long from now. Those of one sample come in the order in which they were added."""
        self._count += 1
        heappush(self._due, (self.now + samples, self._count, action, arguments))

    def step(self) -> None:
        at, _, action, arguments = heappop(self._due)
        self.now = int(at)
        action(*arguments)

    def clear(self) -> None:
        self._due.clear()

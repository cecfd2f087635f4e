"""What is to come in a mission. It orders events as SimPy does, at a fraction of the cost."""

import math
from collections.abc import Callable
from heapq import heappop, heappush
from typing import Any


class Agenda:
    """Actions, each with the sample at which it is due."""

    def __init__(self, now: int) -> None:
        self.now = now
        self._count = 0
        # A heap of plain tuples, which are quickest: when, in which order, what, and with which arguments.
        self._due: list[tuple[float, int, Callable[..., None], tuple[Any, ...]]] = []

    @property
    def next_at(self) -> float:
        """The sample of the next action, or infinity."""
        return self._due[0][0] if self._due else math.inf

    def add(self, samples: int, action: Callable[..., None], *arguments: Any) -> None:
        """Plan an action so many samples from now. Those of one sample keep the order in which they came."""
        self._count += 1
        heappush(self._due, (self.now + samples, self._count, action, arguments))

    def step(self) -> None:
        """Move the clock to the next action, and take it."""
        at, _, action, arguments = heappop(self._due)
        self.now = int(at)
        action(*arguments)

    def clear(self) -> None:
        """Drop all that is still to come."""
        self._due.clear()

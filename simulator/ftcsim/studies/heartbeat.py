"""Signs of life from work that cannot tell how far it has come."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from ftcsim.execution import progress

PAUSE = 3.0  # seconds, before the first sign; twice that between the others
_tasks: list[str] = []


@contextmanager
def working_on(task: str) -> Iterator[None]:
    """Every few seconds the innermost task is named. A thread does that, as one step can take long."""
    is_done, began, listener = threading.Event(), time.monotonic(), progress.current()

    def beat() -> None:
        pause = PAUSE
        while not is_done.wait(pause):
            pause = 2 * PAUSE
            for latest in _tasks[-1:]:
                listener.step(f"{latest}: {time.monotonic() - began:.0f} s so far")

    if not _tasks:
        threading.Thread(target=beat, daemon=True).start()
    _tasks.append(task)
    try:
        yield
    finally:
        _tasks.remove(task)
        is_done.set()

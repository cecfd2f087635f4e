"""Signs of life from work that cannot tell how far it has come.

A single step of an exact solution can take long, and reports nothing. So a thread names the task in hand
every few seconds.
"""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from ftcsim.execution import progress

PAUSE = 3.0  # seconds, before the first sign; twice that between the others

_tasks: list[str] = []  # those in hand, the innermost last


@contextmanager
def working_on(task: str) -> Iterator[None]:
    """Name `task` every few seconds while the block runs, unless a task within it is being named."""
    is_done = threading.Event()
    began = time.monotonic()
    listener = progress.current()

    def name_tasks() -> None:
        pause = PAUSE
        while not is_done.wait(pause):
            pause = 2 * PAUSE
            tasks = _tasks.copy()  # the main thread may end a task at any moment
            if tasks:
                listener.step(f"{tasks[-1]}: {time.monotonic() - began:.0f} s so far")

    is_outermost = not _tasks
    if is_outermost:
        threading.Thread(target=name_tasks, daemon=True).start()
    _tasks.append(task)
    try:
        yield
    finally:
        _tasks.remove(task)
        is_done.set()

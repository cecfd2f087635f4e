"""How engines tell the outside what they are doing. They never print, but call the `current` listener."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager


class Progress:
    """A listener that logs notices, and ignores the rest. The command line's subclass shows them all."""

    def compiling(self, engine: str) -> None:
        """Hear that an engine's kernel is being compiled. This comes once for each kernel."""

    def step(self, text: str) -> None:
        """Hear that a long job has come to its next step."""

    def notice(self, text: str) -> None:
        """Hear of something that the user may have to act on, such as a cluster with no workers."""
        logging.getLogger("ftcsim").warning(text)

    def update(self, stage: str, done: float, total: float) -> None:
        """Hear how many of a stage's trials are done. In a run to a precision, the `total` changes too."""


_listeners = [Progress()]


def current() -> Progress:
    """Return the listener of the innermost `shown_by` block, or else the quiet one."""
    return _listeners[-1]


@contextmanager
def shown_by(listener: Progress) -> Iterator[None]:
    """Send all progress to `listener` for the length of a `with` block."""
    _listeners.append(listener)
    try:
        yield
    finally:
        _listeners.pop()

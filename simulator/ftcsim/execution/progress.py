"""How engines tell the outside what they are doing. They never print."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager


class Progress:
    """Says nothing but its notices. The command line puts one that draws in its place."""

    def compiling(self, engine: str) -> None:
        pass

    def step(self, text: str) -> None:
        pass

    def notice(self, text: str) -> None:
        logging.getLogger("ftcsim").warning(text)

    def update(self, stage: str, done: float, total: float) -> None:
        pass


_listeners = [Progress()]


def current() -> Progress:
    return _listeners[-1]


@contextmanager
def shown_by(listener: Progress) -> Iterator[None]:
    _listeners.append(listener)
    try:
        yield
    finally:
        _listeners.pop()

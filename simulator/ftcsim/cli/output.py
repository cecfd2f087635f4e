"""What the program writes: results to standard output, and progress and messages to standard error."""

import os
import sys
import time
from collections import deque
from collections.abc import Callable
from enum import IntEnum
from typing import NamedTuple, TextIO, TypeVar

import typer

from ftcsim.errors import InputError
from ftcsim.execution import progress

Returned = TypeVar("Returned")

ERASE_LINE = "\r\033[K"
SECONDS_BETWEEN_REDRAWS = 0.2  # on a terminal
SECONDS_BETWEEN_LOG_LINES = 2.0
SECONDS_OF_PACE = 20  # the time left is estimated from the pace over this long


class ExitStatus(IntEnum):
    """How a command ended, as a script sees it."""

    DONE = 0
    CHECK_FAILED = 1
    BAD_INPUT = 2
    INTERRUPTED = 130


class _Reading(NamedTuple):
    """How much of a stage was done at one moment."""

    clock_s: float
    done: float


class ProgressLine(progress.Progress):
    """Shows progress as one line that is redrawn on a terminal, or as a line every few seconds in a log."""

    def __init__(self) -> None:
        self._is_terminal = sys.stderr.isatty()
        self._announced_engines: set[str] = set()
        self._stage = ""
        self._shown_at_s = time.monotonic()
        self._readings: deque[_Reading] = deque()

    def compiling(self, engine: str) -> None:
        if engine not in self._announced_engines:
            self._announced_engines.add(engine)
            self.step(f"Compiling the {engine} engine. This happens once, and takes some seconds.")

    def update(self, stage: str, done: float, total: float) -> None:
        has_started_again = bool(self._readings) and done < self._readings[-1].done
        if stage != self._stage or has_started_again:
            # The first chunk also waits for compiling and for workers, so timing begins when it is done.
            self._stage = stage
            self._readings.clear()
            return

        now = time.monotonic()
        self._readings.append(_Reading(now, done))
        while len(self._readings) > 2 and now - self._readings[1].clock_s > SECONDS_OF_PACE:
            self._readings.popleft()

        pause = SECONDS_BETWEEN_REDRAWS if self._is_terminal else SECONDS_BETWEEN_LOG_LINES
        if now - self._shown_at_s > pause and done < total:
            self._shown_at_s = now
            self._draw(f"{stage}: {done:,.0f} of {total:,.0f} ({done / total:.0%}){self._time_left(total)}")

    def notice(self, text: str) -> None:
        self.step(text)

    def step(self, text: str) -> None:
        self.clear()
        say(text)

    def clear(self) -> None:
        """Erase the line, so that other text can take its place."""
        if self._is_terminal:
            _write(sys.stderr, ERASE_LINE)

    def _draw(self, line: str) -> None:
        if self._is_terminal:
            _write(sys.stderr, ERASE_LINE + line)
        else:
            say(line)

    def _time_left(self, total: float) -> str:
        """Return words such as ", 0:01:36 left", or none while the pace is still unknown."""
        oldest = self._readings[0]
        newest = self._readings[-1]
        elapsed_s = newest.clock_s - oldest.clock_s
        gained = newest.done - oldest.done
        if elapsed_s < 1 or gained <= 0:
            return ""
        minutes, seconds = divmod(round(elapsed_s * (total - newest.done) / gained), 60)
        hours, minutes = divmod(minutes, 60)
        return f", {hours}:{minutes:02}:{seconds:02} left"


def with_progress(work: Callable[[], Returned]) -> Returned:
    """Return `work()`, and show its progress meanwhile. A Ctrl-C that it does not handle ends the program."""
    line = ProgressLine()
    try:
        with progress.shown_by(line):
            return work()
    except KeyboardInterrupt:
        line.step("Interrupted, with no result yet.")
        raise typer.Exit(ExitStatus.INTERRUPTED) from None
    finally:
        line.clear()


def say(message: str) -> None:
    """Write a line for the user to standard error."""
    _write(sys.stderr, f"{message}\n")


def emit(text: str) -> None:
    """Write a result to standard output."""
    _write(sys.stdout, f"{text}\n")


def _write(stream: TextIO, text: str) -> None:
    """Write and flush. A closed pipe is no error: a reader such as `head` has seen enough."""
    try:
        stream.write(text)
        stream.flush()
    except OSError as error:
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())  # or Python would try again on exit
        if stream is sys.stdout and not isinstance(error, BrokenPipeError):
            raise InputError(f"standard output cannot be written ({error.strerror})") from None


def keep_output_clean() -> None:
    """Send what native code prints to standard error from now on, or it would spoil the JSON."""
    if sys.stdout is sys.__stdout__ and sys.stdout and sys.stderr:
        # Python keeps a copy of descriptor 1. Native code still writes to 1, which now leads to 2.
        sys.stdout = os.fdopen(os.dup(1), "w", encoding=sys.stdout.encoding, errors="replace")
        os.dup2(2, 1)

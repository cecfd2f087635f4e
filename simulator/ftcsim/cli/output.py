"""Results go to standard output, and progress and messages to standard error."""

import json
import os
import sys
import time
from collections import deque
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, TextIO, TypeVar

import typer

from ftcsim.errors import InputError, Problem
from ftcsim.execution import progress
from ftcsim.storage.files import check_not_an_input, write_atomically
from ftcsim.storage.seals import check_replaceable, sealed

if TYPE_CHECKING:
    from ftcsim import Result

Found = TypeVar("Found")
INTERRUPTED = 130
TOO_LONG = ("trace", "curves", "sawtooth", "charts", "chain_file", "worst_run")
SECONDS_OF_RATE = 20  # the time left follows from the pace of so long


class ProgressLine(progress.Progress):
    """One line that is redrawn on a terminal. In a log, a line every few seconds."""

    def __init__(self) -> None:
        self.is_terminal = sys.stderr.isatty()
        self.announced: set[str] = set()
        self.stage, self.shown_at = "", time.monotonic()
        self.recent: deque[tuple[float, float]] = deque()  # when, and how much was done

    def compiling(self, engine: str) -> None:
        if engine not in self.announced:
            self.announced.add(engine)
            self.clear()
            say(f"Compiling the {engine} engine. This happens once, and takes some seconds.")

    def update(self, stage: str, done: float, total: float) -> None:
        now = time.monotonic()
        if stage != self.stage or (self.recent and done < self.recent[-1][1]):
            # The first chunk also waits for compiling and for workers, so timing begins when it is done.
            self.stage, self.recent = stage, deque()
            return
        self.recent.append((now, done))
        while len(self.recent) > 2 and now - self.recent[1][0] > SECONDS_OF_RATE:
            self.recent.popleft()
        if now - self.shown_at > (0.2 if self.is_terminal else 2.0) and done < total:
            self.shown_at = now
            line = f"{stage}: {done:,.0f} of {total:,.0f} ({done / total:.0%})"
            then, done_then = self.recent[0]
            if now - then >= 1 and done > done_then:
                left = round((now - then) * (total - done) / (done - done_then))
                line += f", {left // 3600}:{left // 60 % 60:02}:{left % 60:02} left"
            _write(sys.stderr, f"\r\033[K{line}" if self.is_terminal else f"{line}\n")

    def notice(self, text: str) -> None:
        self.step(text)

    def step(self, text: str) -> None:
        self.clear()
        say(text)

    def clear(self) -> None:
        if self.is_terminal:
            _write(sys.stderr, "\r\033[K")


def say(message: str) -> None:
    _write(sys.stderr, f"{message}\n")


def emit(text: str) -> None:
    _write(sys.stdout, f"{text}\n")


def _write(stream: TextIO, text: str) -> None:
    """A reader that has seen enough, such as `head`, closes its pipe. That is no fault, and work goes on."""
    try:
        stream.write(text)
        stream.flush()
    except OSError as error:
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())  # or Python would try again on exit
        if stream is sys.stdout and not isinstance(error, BrokenPipeError):
            raise InputError(f"standard output cannot be written ({error.strerror})") from None


def watched(compute: Callable[[], Found]) -> Found:
    line = ProgressLine()
    try:
        with progress.shown_by(line):
            return compute()
    except KeyboardInterrupt:
        line.step("Interrupted, with no result yet.")
        raise typer.Exit(INTERRUPTED) from None
    finally:
        line.clear()


@dataclass(frozen=True)
class Delivery:
    """Where a result goes."""

    as_json: bool
    out: Path | None
    force: bool
    saves: Mapping[tuple[str, ...], Path] = field(default_factory=dict)  # texts of the result, by their keys

    def check(self, inputs: list[Path]) -> None:
        """What can be refused is refused before the work."""
        from ftcsim.report.folder import check_folder

        for path in self.saves.values():
            check_not_an_input(path, inputs)
            if not self.force:
                check_replaceable(path)
        if self.out and not self.force:
            check_folder(self.out)

    def deliver(self, compute: Callable[[], "Result"]) -> None:
        """Each way of handing the result over is tried, whatever becomes of the others."""
        result = watched(compute)
        try:
            emit(json.dumps(_slim(result.data), indent=1, allow_nan=False) if self.as_json else str(result))
        finally:
            if out := self.out:
                written = watched(lambda: result.save(out, force=self.force))
                say(f"Wrote {written[-1]}, and beside it {', '.join(path.name for path in written[:-1])}")
        if result.partial:
            advice = " Add --resume to the same command to continue." if self.out else ""
            say(f"Interrupted: the result is partial.{advice}")
            raise typer.Exit(INTERRUPTED)
        for keys, path in self.saves.items():
            key = next((each for each in keys if each in result.data), "")
            if not result.data.get(key):
                raise InputError(
                    Problem("was not written, as this result has nothing to save there", str(path))
                )
            write_file(path, result.data[key], result._inputs, self.force)
        raise typer.Exit(0 if result.passed else 1)


def write_file(path: Path, text: str, inputs: list[Path], force: bool, comment: str = "#") -> None:
    check_not_an_input(path, inputs)
    if not force:
        check_replaceable(path)
    write_atomically(path, sealed(text, comment))
    say(f"Wrote {path}")


def keep_output_clean() -> None:
    """What native code prints goes to standard error from now on, or it would spoil the JSON."""
    if sys.stdout is sys.__stdout__ and sys.stdout and sys.stderr:
        sys.stdout = os.fdopen(os.dup(1), "w", encoding=sys.stdout.encoding, errors="replace")
        os.dup2(2, 1)


def _slim(data: Any) -> Any:
    """Without what is too long to print. The result.json under --out has it all."""
    slim = {key: value for key, value in data.items() if key not in TOO_LONG}
    if "inputs" in slim:
        slim["inputs"] = data["inputs"] | {
            "files": [{key: file[key] for key in ("name", "sha256")} for file in data["inputs"]["files"]]
        }
    if "parts" in slim:
        slim["parts"] = [_slim(part) for part in data["parts"]]
    if "studies" in slim:
        slim["studies"] = {name: _slim(study) for name, study in data["studies"].items()}
    return slim

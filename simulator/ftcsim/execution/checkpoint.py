"""What a long run has done so far, kept so that it can be resumed."""

import json
import shlex
import time
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from ftcsim.errors import InputError, Problem
from ftcsim.storage.files import write_atomically
from ftcsim.storage.seals import checksum, is_empty

if TYPE_CHECKING:
    from pydantic import TypeAdapter

FILE_NAME = "checkpoint.json"
SECONDS_BETWEEN_SAVES = 1.0
START_AGAIN = "to start again, delete it, or use --force without --resume"
DAMAGE = (OSError, ValueError, LookupError, TypeError, AttributeError, RecursionError)

Saved = TypeVar("Saved")


class Checkpoint:
    """For each stage of a run, the number of chunks done and their merged tally."""

    def __init__(self, folder: Path | None = None, identity: dict[str, str] | None = None) -> None:
        """`identity` has the command, and a digest of each thing that bears on the result."""
        self.path = folder / FILE_NAME if folder else None
        self.identity = identity or {}
        self.stages: dict[str, tuple[int, Any]] = {}  # each tally as JSON has it
        self._unsaved: dict[str, tuple[int, object]] = {}
        self.saved_at = time.monotonic()

    def begin(self, resume: bool) -> None:
        if resume and self.path is None:
            raise InputError("--resume: needs the --out folder of the run to continue")
        if self.path and not is_empty(self.path):  # with none, starting again gives the same result
            try:
                stored = json.loads(self.path.read_bytes())
                objection = self._resume(stored) if resume else _unfinished(stored, self.path)
            except DAMAGE:
                objection = "is damaged, or is no checkpoint of ftcsim's"
            if objection:
                raise InputError(Problem(f"{objection}; {START_AGAIN}", str(self.path)))
        self.save()  # so that a folder that cannot be written is refused before the work

    def resumed(self, stage: str, empty: Saved) -> tuple[int, Saved]:
        """Return the chunks that an earlier run had done in this stage, and their tally."""
        if stage not in self.stages:
            return 0, empty
        done, stored = self.stages[stage]
        return done, _adapter(type(empty)).validate_python(stored)

    def note(self, stage: str, done: int, tally: object) -> None:
        """Take note of a stage's progress, and save it now and then."""
        self._unsaved[stage] = done, tally
        if time.monotonic() - self.saved_at > SECONDS_BETWEEN_SAVES:
            self.save()

    def save(self, is_finished: bool = False) -> None:
        if self.path:
            for stage, (done, tally) in self._unsaved.items():
                self.stages[stage] = done, _adapter(type(tally)).dump_python(tally)
            self._unsaved.clear()
            stored = {"identity": self.identity, "finished": is_finished, "checksum": _checksum(self.stages)}
            write_atomically(self.path, json.dumps(stored | {"stages": self.stages}))
        self.saved_at = time.monotonic()

    def _resume(self, stored: dict[str, Any]) -> str | None:
        then = stored["identity"]
        if then.get("ftcsim") != self.identity["ftcsim"]:
            return "is from another version of ftcsim, which alone can continue it"
        if then["command"] != self.identity["command"]:
            return f"is from other inputs or options. To continue it, {_advice(then['command'], self.path)}"
        if then != self.identity:
            return "is from other inputs: a file has changed, or a Python function or a value that it uses"
        if stored["checksum"] != _checksum(stored["stages"]):
            raise ValueError
        self.stages = {name: (done, tally) for name, (done, tally) in stored["stages"].items()}
        return None


def _adapter(kind: type[Saved]) -> "TypeAdapter[Saved]":
    """Return what turns a tally of this type into plain values, and back."""
    from pydantic import TypeAdapter  # imported late, so that --help starts quickly

    return TypeAdapter(kind)


def _unfinished(stored: dict[str, Any], path: Path) -> str | None:
    command = stored["identity"].get("command", "the same command")
    if not stored["stages"] or (stored["finished"] if "finished" in stored else _has_whole_result(path)):
        return None
    return f"holds an unfinished run, and is kept. To continue it, {_advice(command, path)}"


def _advice(command: str, path: Path | None) -> str:
    folder = shlex.quote(str(path and path.parent))
    return f"add --resume (resume=True) to: {command} --out {folder}"


def _has_whole_result(path: Path) -> bool:
    """Release 0.1.0 did not mark a checkpoint as finished, but wrote the result after it."""
    result = path.with_name("result.json")
    try:
        is_later = result.stat().st_mtime > path.stat().st_mtime - SECONDS_BETWEEN_SAVES
        return is_later and json.loads(result.read_bytes())["partial"] is False
    except DAMAGE:
        return False


def _checksum(stages: dict[str, Any]) -> str:
    return checksum(json.dumps(stages).encode())

"""What a long run has done so far, kept in a file so that the run can be resumed.

Chunks are merged in order, so a stage's progress is just a number of chunks and their tally. The file also
says which run it is from, because tallies from other inputs or other code must never be mixed in.
"""

import json
import shlex
import time
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

from ftcsim.errors import InputError, Problem
from ftcsim.storage.files import write_atomically
from ftcsim.storage.seals import checksum, is_empty

if TYPE_CHECKING:
    from pydantic import TypeAdapter

FILE_NAME = "checkpoint.json"
SECONDS_BETWEEN_SAVES = 1.0
DAMAGED = "is damaged, or is no checkpoint of ftcsim's"
START_AGAIN = "to start again, delete it, or use --force without --resume"
# What reading a file may raise, if it holds something other than is expected.
DAMAGE = (OSError, ValueError, LookupError, TypeError, AttributeError, RecursionError)

Saved = TypeVar("Saved")


class Stage(NamedTuple):
    """How far one stage of a run has come."""

    chunks_done: int
    tally: Any


class Checkpoint:
    """The progress of each stage of a run. With no `folder`, nothing is saved.

    `identity` tells one run from another. It has the release under "ftcsim", the command line under
    "command", and a digest of each other thing that bears on the result.
    """

    def __init__(self, folder: Path | None = None, identity: dict[str, str] | None = None) -> None:
        self.path = folder / FILE_NAME if folder else None
        self.identity = identity or {}
        self._stages: dict[str, Stage] = {}  # with each tally as JSON has it
        self._unsaved: dict[str, Stage] = {}  # with each tally as the job made it
        self._saved_at = time.monotonic()

    def begin(self, resume: bool) -> None:
        """Take up the stored run if told to `resume`, or else start anew, but not over unfinished work."""
        if resume and self.path is None:
            raise InputError("--resume: needs the --out folder of the run to continue")
        if self.path and not is_empty(self.path):  # with no file, starting again gives the same result
            self._read(self.path, resume)
        self.save()  # so that a folder that cannot be written is refused before the work

    def resumed(self, stage: str, empty: Saved) -> tuple[int, Saved]:
        """Return the chunks that an earlier run had done in this stage, and their tally."""
        if stage not in self._stages:
            return 0, empty
        stored = self._stages[stage]
        return stored.chunks_done, _adapter(type(empty)).validate_python(stored.tally)

    def note(self, stage: str, chunks_done: int, tally: object) -> None:
        """Take note of a stage's progress, and save it now and then."""
        self._unsaved[stage] = Stage(chunks_done, tally)
        if time.monotonic() - self._saved_at > SECONDS_BETWEEN_SAVES:
            self.save()

    def save(self, is_finished: bool = False) -> None:
        """Write the file. One that `is_finished` may be replaced by the next run."""
        if self.path:
            for name, stage in self._unsaved.items():
                plain_tally = _adapter(type(stage.tally)).dump_python(stage.tally)
                self._stages[name] = Stage(stage.chunks_done, plain_tally)
            self._unsaved.clear()
            stored = {
                "identity": self.identity,
                "finished": is_finished,
                "checksum": _checksum(self._stages),
                "stages": self._stages,
            }
            write_atomically(self.path, json.dumps(stored))
        self._saved_at = time.monotonic()

    def _read(self, path: Path, resume: bool) -> None:
        """Load the stored stages if told to `resume`. Refuse a file that cannot be resumed, or replaced."""
        try:
            stored = json.loads(path.read_bytes())
            if resume:
                objection = _objection_to_resuming(stored, self.identity, path)
                if objection is None:
                    self._stages = {name: Stage(*fields) for name, fields in stored["stages"].items()}
            else:
                objection = _objection_to_replacing(stored, path)
        except DAMAGE:
            objection = DAMAGED
        if objection:
            raise InputError(Problem(f"{objection}; {START_AGAIN}", str(path)))


def _adapter(kind: type[Saved]) -> "TypeAdapter[Saved]":
    """Return what turns a tally of this type into plain values, and back."""
    from pydantic import TypeAdapter  # imported late, so that --help starts quickly

    return TypeAdapter(kind)


def _objection_to_resuming(stored: dict[str, Any], identity: dict[str, str], path: Path) -> str | None:
    earlier = stored["identity"]
    if earlier.get("ftcsim") != identity["ftcsim"]:
        return "is from another version of ftcsim, which alone can continue it"
    if earlier["command"] != identity["command"]:
        return f"is from other inputs or options. {_how_to_continue(earlier['command'], path)}"
    if earlier != identity:
        return "is from other inputs: a file has changed, or a Python function or a value that it uses"
    if stored["checksum"] != _checksum(stored["stages"]):
        return DAMAGED
    return None


def _objection_to_replacing(stored: dict[str, Any], path: Path) -> str | None:
    command = stored["identity"].get("command", "the same command")
    if not stored["stages"] or _is_finished(stored, path):
        return None
    return f"holds an unfinished run, and is kept. {_how_to_continue(command, path)}"


def _how_to_continue(command: str, path: Path) -> str:
    folder = shlex.quote(str(path.parent))
    return f"To continue it, add --resume (resume=True) to: {command} --out {folder}"


def _is_finished(stored: dict[str, Any], path: Path) -> bool:
    if "finished" in stored:
        return bool(stored["finished"])
    # Release 0.1.0 did not mark a checkpoint as finished, but wrote the result after it.
    result = path.with_name("result.json")
    try:
        is_later = result.stat().st_mtime > path.stat().st_mtime - SECONDS_BETWEEN_SAVES
        return is_later and json.loads(result.read_bytes())["partial"] is False
    except DAMAGE:
        return False


def _checksum(stages: dict[str, Any]) -> str:
    return checksum(json.dumps(stages).encode())

"""What a long run has done so far, kept so that it can be resumed."""

import json
import time
from pathlib import Path
from typing import Any

from ftcsim.compute.files import write_atomically
from ftcsim.errors import InputError, Problem
from ftcsim.version import FORMAT, __version__

FILE_NAME = "checkpoint.json"
SECONDS_BETWEEN_SAVES = 1.0


class Checkpoint:
    """For each stage of a run, the number of chunks done and their merged tally."""

    def __init__(self, folder: Path | None, fingerprint: str, resume: bool) -> None:
        self.path = folder / FILE_NAME if folder else None
        self.identity = {"format": FORMAT, "version": __version__, "inputs": fingerprint}
        self.stages: dict[str, tuple[int, Any]] = {}
        self.saved_at = time.monotonic()
        if resume:
            self._load()

    def _load(self) -> None:
        if self.path is None:
            raise InputError("--resume: needs the --out folder of the run to continue")
        if not self.path.exists():
            return  # stopped before the first save: starting again gives the same result
        try:
            stored = json.loads(self.path.read_bytes())
            identity, stages = stored["identity"], stored["stages"]
            self.stages = {name: (int(done), tally) for name, (done, tally) in stages.items()}
        except (OSError, ValueError, LookupError, TypeError, AttributeError):
            raise InputError(Problem("is damaged; run again without --resume", str(self.path))) from None
        if identity != self.identity:
            message = (
                "is from other inputs, options or another version; repeat that command, or drop --resume"
            )
            raise InputError(Problem(message, str(self.path)))

    def note(self, stage: str, done: int, tally: Any) -> None:
        self.stages[stage] = done, tally
        if time.monotonic() - self.saved_at > SECONDS_BETWEEN_SAVES:
            self.save()

    def save(self) -> None:
        if self.path:
            write_atomically(self.path, json.dumps({"identity": self.identity, "stages": self.stages}))
        self.saved_at = time.monotonic()

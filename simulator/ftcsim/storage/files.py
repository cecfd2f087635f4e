"""Writing that leaves either the whole new file or the old one."""

import os
from collections.abc import Iterable
from pathlib import Path

from ftcsim.errors import InputError, Problem


def check_not_an_input(path: Path, inputs: Iterable[Path]) -> None:
    if os.path.exists(path) and any(os.path.exists(source) and path.samefile(source) for source in inputs):
        raise InputError(Problem("is an input, and would be overwritten; choose another place", str(path)))


def write_atomically(path: Path, content: str | bytes) -> None:
    draft = path.parent / f".{path.name}.{os.getpid()}.tmp"
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            with draft.open("wb") as file:
                file.write(content.encode(errors="replace") if isinstance(content, str) else content)
                file.flush()
                os.fsync(file.fileno())
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        message = f"cannot be written ({error.strerror}); free some space, or choose another place"
        raise InputError(Problem(message, str(path))) from None

"""Writing that leaves either the whole new file or the old one, and never replaces an input."""

import os
from collections.abc import Iterable
from pathlib import Path

from ftcsim.errors import InputError, Problem


def check_not_an_input(path: Path, inputs: Iterable[Path]) -> None:
    """Refuse to write to a path that is one of the `inputs`, under any name or through any link."""
    if not os.path.exists(path):
        return
    if any(os.path.exists(source) and path.samefile(source) for source in inputs):
        raise InputError(Problem("is an input, and would be overwritten; choose another place", str(path)))


def write_atomically(path: Path, content: str | bytes) -> None:
    """Write a draft beside `path`, and then rename it, so that a crash never leaves half a file."""
    if isinstance(content, str):
        content = content.encode(errors="replace")
    draft = path.parent / f".{path.name}.{os.getpid()}.tmp"
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            with draft.open("wb") as file:
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        message = f"cannot be written ({error.strerror}); free some space, or choose another place"
        raise InputError(Problem(message, str(path))) from None

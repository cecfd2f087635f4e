"""Telling a file that is as ftcsim wrote it from one that holds a user's work.

A model, scenario or export that ftcsim writes ends in a seal: a comment with the checksum of all the lines
above it. While the seal fits, the file can be made again, and so may be replaced.
"""

import hashlib
from pathlib import Path

from ftcsim.errors import InputError, Problem
from ftcsim.storage.first_release import is_unedited_output

SEAL = "Unless this file is edited, ftcsim may replace it. Checksum:"


def checksum(content: bytes) -> str:
    """Return a short digest. Line ends do not count, as version control changes them."""
    return hashlib.sha256(content.replace(b"\r\n", b"\n")).hexdigest()[:16]


def sealed(text: str, comment: str) -> str:
    """Return the text with a seal as its last line. `comment` begins a comment in its format, as "#" does."""
    text = text.removesuffix("\n") + "\n"
    return f"{text}{comment} {SEAL} {checksum(text.encode(errors='replace'))}\n"


def is_sealed(content: bytes) -> bool:
    """Return whether a file's last line is a seal that fits the lines above it."""
    if not content:
        return False
    *lines, last_line = content.splitlines(keepends=True)
    _comment, _, seal = last_line.partition(b" ")
    return seal.rstrip() == f"{SEAL} {checksum(b''.join(lines))}".encode()


def is_empty(path: Path) -> bool:
    """Return whether there is no file, or an empty one. Writing refuses a folder in its place."""
    return not path.is_file() or path.stat().st_size == 0


def users_work(*paths: Path) -> InputError:
    """Return the refusal to replace these files."""
    message = (
        "was not written by ftcsim, or has been edited; choose another place, or add --force to replace it"
    )
    return InputError(*(Problem(message, str(path)) for path in paths))


def check_replaceable(path: Path) -> None:
    """Refuse to replace a file, unless it is blank or is as ftcsim wrote it."""
    if not path.is_file():
        return
    content = path.read_bytes()
    is_blank = not content.strip()
    if not (is_blank or is_sealed(content) or is_unedited_output(content)):
        raise users_work(path)

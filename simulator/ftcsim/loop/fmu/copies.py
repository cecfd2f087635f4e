"""Private copies of an FMU's libraries, for exported code often keeps its state in globals.

A copy of the FMU's own library has globals of its own. But the libraries that it brings along are found by
name, and the loader gives each name to the whole process. So on Linux those are copied too, under new names
of the same length, which are written over the old ones in each file that refers to them.
"""

import os
import re
import secrets
import tempfile
from functools import cache
from pathlib import Path

from ftcsim.errors import InputError, Problem
from ftcsim.loop.fmu.archive import Archive

ELF = b"\x7fELF"  # with which a library for Linux begins
LIBRARY = re.compile(r"[\w+-]{4,}\.(?:[\w.+-]*\.)?so(?:\.[0-9]+)*", re.ASCII)
# The run-times of languages hold nothing of a model's, and some of them cannot be loaded many times.
RUN_TIME = re.compile(
    r"(ld|lib(c|m|dl|rt|pthread|gcc_s|stdc\+\+|c\+\+|gfortran|quadmath|gomp|omp|iomp5|python[0-9]*))[-.]"
)


def private_copy(archive: Archive) -> list[Path]:
    """Copy an FMU's libraries, each beside its original, and return the paths. The FMU's own comes first."""
    own = archive.folder / archive.library
    companions = _companions(archive.folder, own)
    if archive.description.is_once_per_process and _has_companions_that_stay_shared(own):
        message = (
            "allows one instance in a process, and its libraries can be kept apart only on Linux. Each run "
            "needs several instances, so export it without canBeInstantiatedOnlyOncePerProcess"
        )
        raise InputError(Problem(message, archive.name))

    handle, own_copy = tempfile.mkstemp(own.suffix, dir=own.parent)
    os.close(handle)
    new_names = {each.name: _new_name(each) for each in companions}
    copies = {own: Path(own_copy)} | {each: each.with_name(new_names[each.name]) for each in companions}
    for original, copy in copies.items():
        content = original.read_bytes()
        for old, new in new_names.items():
            content = content.replace(_as_stored(old), _as_stored(new))
        copy.write_bytes(content)
    return list(copies.values())


@cache
def _companions(folder: Path, own: Path) -> list[Path]:
    """Return the libraries in an unpacked FMU that its own one names, directly or through others.

    No other file is opened, for it may be a copy that another process is about to delete.
    """
    unnamed = [each for each in sorted(folder.rglob("*.so*")) if each != own and _may_be_renamed(each.name)]
    found = [own]
    for library in found:  # which grows on the way
        content = library.read_bytes()
        named = [each for each in unnamed if _as_stored(each.name) in content]
        unnamed = [each for each in unnamed if each not in named]
        found += [each for each in named if each.is_file() and _is_for_linux(each)]
    return found[1:]


def _may_be_renamed(name: str) -> bool:
    return bool(LIBRARY.fullmatch(name)) and not RUN_TIME.match(name)


def _is_for_linux(library: Path) -> bool:
    with library.open("rb") as file:
        return file.read(len(ELF)) == ELF


def _has_companions_that_stay_shared(own: Path) -> bool:
    """Return whether an FMU for another system than Linux has further libraries, besides any copies."""
    others = [each for each in own.parent.glob(f"*{own.suffix}") if each != own]
    is_copy = re.compile(rf"{tempfile.gettempprefix()}\w{{8}}").fullmatch
    return not _is_for_linux(own) and not all(is_copy(each.stem) for each in others)


def _new_name(library: Path) -> str:
    """Return an unused name for a library, which differs only before the first full stop."""
    stem, dot, rest = library.name.partition(".")
    while True:
        name = secrets.token_urlsafe(len(stem))[: len(stem)] + dot + rest
        if not library.with_name(name).exists():
            return name


def _as_stored(name: str) -> bytes:
    """Return a name as a library's table of strings holds it."""
    return b"\0" + name.encode() + b"\0"

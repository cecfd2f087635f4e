"""The compile cache: one file of machine code for each entry, named after all that the code depends on.

numba's own cache would not do. It misses a change in another file that a kernel calls into, fails on a file
that is cut short, and runs machine code in which a bit has flipped.
"""

import getpass
import hashlib
import os
import pickle
import sys
import tempfile
from contextlib import suppress
from functools import cache, cached_property
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.core import serialize, sigutils
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult

from ftcsim.errors import InputError
from ftcsim.jit import fingerprint
from ftcsim.storage.files import write_atomically

CHECKSUM_BYTES = 32


class KernelCache(NullCache):  # type: ignore[misc]
    """The files of one entry. numba asks it before it compiles, and hands it the result afterwards."""

    def __init__(self, dispatcher: Any) -> None:
        self._dispatcher = dispatcher

    def has_code(self) -> bool:
        """Return whether the entry, as it now reads, has been compiled for any arguments."""
        folder = cache_folder()
        return folder is not None and any(folder.glob(f"{self._name}-*.kernel"))

    def load_overload(self, signature: Any, context: Any) -> Any:
        """Return the compiled entry, or None if its file is missing or damaged."""
        context.refresh()
        path = self._path(signature)
        content = _read_checked(path) if path else None
        if content is None:
            return None
        return CompileResult._rebuild(context, *pickle.loads(content))

    def save_overload(self, signature: Any, compiled: Any) -> None:
        """Store the compiled entry, unless it holds addresses that are good in this process alone."""
        path = self._path(signature)
        if path is None or compiled.library.has_dynamic_globals:
            return
        content = serialize.dumps(compiled._reduce())
        with suppress(InputError):  # a full disk only costs the next start its time
            write_atomically(path, content + hashlib.sha256(content).digest())

    @cached_property
    def _name(self) -> str:
        """Worked out on first use, because an entry may call kernels that are defined below it."""
        function = self._dispatcher.py_func
        return f"{function.__name__}-{fingerprint.of_function(function)}"

    def _path(self, signature: Any) -> Path | None:
        folder = cache_folder()
        if folder is None:
            return None
        argument_types, _ = sigutils.normalize_signature(signature)
        processor = self._dispatcher.targetctx.codegen().magic_tuple()  # machines may share a home folder
        processor_digest = hashlib.sha256(repr(processor).encode()).hexdigest()[:8]
        return folder / f"{self._name}-{fingerprint.of_signature(argument_types)}-{processor_digest}.kernel"


def _read_checked(path: Path) -> bytes | None:
    """Return a file's content without the checksum at its end, or None if the two do not agree."""
    try:
        stored = path.read_bytes()
    except OSError:
        return None
    content, checksum = stored[:-CHECKSUM_BYTES], stored[-CHECKSUM_BYTES:]
    return content if hashlib.sha256(content).digest() == checksum else None


@cache
def cache_folder() -> Path | None:
    """Return the folder for this compiler's machine code, in the first place that can be written."""
    name = _compiler_digest()
    for find_base in (_users_choice, _home_cache, _private_temporary):
        try:
            path = find_base() / name
            path.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=path).close()
        except (OSError, KeyError, RuntimeError):
            continue
        return path
    return None


def _compiler_digest() -> str:
    """Return a digest of the compiler: its versions, its settings, and the extensions in this folder."""
    versions = (sys.version, numba.__version__, llvmlite.__version__, np.__version__)
    settings = (numba.config.BOUNDSCHECK, int(numba.config.OPT))
    digest = hashlib.sha256(repr((versions, settings)).encode())
    for source in sorted(Path(__file__).parent.glob("*.py")):
        digest.update(source.read_bytes())
    return digest.hexdigest()[:16]


def _users_choice() -> Path:
    return Path(os.environ["NUMBA_CACHE_DIR"]) / "ftcsim"


def _home_cache() -> Path:
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "ftcsim"


def _private_temporary() -> Path:
    """The cache holds machine code, so a folder that someone else made is not used."""
    path = Path(tempfile.gettempdir()) / f"ftcsim-{getpass.getuser()}"
    path.mkdir(mode=0o700, exist_ok=True)
    if hasattr(os, "getuid") and path.lstat().st_uid != os.getuid():
        raise PermissionError(path)
    return path

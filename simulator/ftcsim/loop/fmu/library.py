"""A private copy of an FMU's library, for exported C often keeps its state in globals."""

import ctypes
import os
import shutil
import tempfile
from contextlib import suppress
from ctypes import c_size_t, c_void_p
from pathlib import Path
from typing import Any

from ftcsim.errors import InputError, Problem
from ftcsim.jit.native.fmu_stepper import DISCARD
from ftcsim.loop.fmu.archive import Archive

STATUSES = {2: "Discard", 3: "Error", 4: "Fatal"}
Logger2 = ctypes.CFUNCTYPE(None, c_void_p, c_void_p, ctypes.c_int, c_void_p, ctypes.c_char_p)
Logger3 = ctypes.CFUNCTYPE(None, c_void_p, ctypes.c_int, c_void_p, ctypes.c_char_p)


class Library:
    """It is loaded afresh for each instance that lives in it."""

    def __init__(self, archive: Archive) -> None:
        self.archive, self.component, self.path = archive, c_void_p(), _copy(archive)
        self.loaded: Any = None
        self.said: list[str] = []
        self._callbacks: Any = None

    def function(self, name: str) -> Any:
        try:
            return getattr(self.loaded, f"fmi{self.archive.version}{name}")
        except AttributeError:
            message = f"lacks the function fmi{self.archive.version}{name}; export it again"
            raise self.refusal(message) from None

    def call(self, name: str, *arguments: Any) -> None:
        if (status := self.function(name)(self.component, *arguments)) >= DISCARD:
            raise self.failure(status, f"in fmi{self.archive.version}{name}")

    def failure(self, status: int, when: str) -> InputError:
        said = f' It says: "{self.said[-1]}"' if self.said else ""
        name = STATUSES.get(status, status)
        return self.refusal(f"gave the status {name} {when}; check its inputs and sample_time.{said}")

    def refusal(self, message: str) -> InputError:
        return InputError(Problem(message, self.archive.name))

    def instantiate(self) -> None:
        from fmpy import calloc, free

        self.unload()
        if _is_loaded(self.path):  # some C++ can never be unloaded, and would keep its globals
            Path(self.path).unlink()
            self.path = _copy(self.archive)
        try:
            self.loaded = ctypes.CDLL(self.path)
        except OSError as error:
            reason = str(error).replace(self.path, self.archive.library)
            raise self.refusal(f"cannot be loaded ({reason}); export it for this system") from None
        archive, said, no = self.archive, self.said, ctypes.c_int(0)
        resources, token = archive.folder / "resources", archive.token.encode()

        def hear(*words: Any) -> None:
            said[:] = [(words[-1] or b"").decode(errors="replace")[:300]]

        if archive.version == 2:
            functions = (logger := Logger2(hear)), calloc, free, None, None
            table = (c_void_p * 5)(*(ctypes.cast(each, c_void_p) for each in functions))  # type: ignore[arg-type]
            make, self._callbacks = self.function("Instantiate"), (logger, table)
            arguments = [1, token, resources.as_uri().encode(), table, no, no]
        else:
            make, self._callbacks = self.function("InstantiateCoSimulation"), Logger3(hear)
            path = os.fsencode(f"{resources}{os.sep}")
            arguments = [token, path, *[no] * 4, None, c_size_t(0), None, self._callbacks, None]
        make.restype = c_void_p
        self.component = c_void_p(make(b"ftcsim", *arguments))
        if not self.component:
            raise self.failure(3, "when it was instantiated")

    def unload(self) -> None:
        from fmpy import freeLibrary

        if self.component:
            self.function("FreeInstance")(self.component)
        if self.loaded:
            with suppress(AttributeError):  # or else PythonFMU's would free its state twice at the exit
                self.loaded.finalizePythonInterpreter()
            freeLibrary(self.loaded._handle)
        self.loaded, self.component, self.said[:] = None, c_void_p(), []

    def remove(self) -> None:
        self.unload()
        Path(self.path).unlink(missing_ok=True)


def _copy(archive: Archive) -> str:
    """Beside the original, where the libraries that it needs are."""
    original = archive.folder / archive.library
    handle, path = tempfile.mkstemp(original.suffix, dir=original.parent)
    os.close(handle)
    return shutil.copyfile(original, path)


def _is_loaded(path: str) -> bool:
    try:
        return hasattr(os, "RTLD_NOLOAD") and bool(ctypes.CDLL(path, os.RTLD_NOLOAD))
    except OSError:
        return False

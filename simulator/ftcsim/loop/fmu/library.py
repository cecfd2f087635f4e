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

ERROR, FATAL = 3, 4
STATUSES = {DISCARD: "Discard", ERROR: "Error", FATAL: "Fatal"}
CO_SIMULATION = 1  # among the types of FMU in FMI 2

# The loggers of FMI 2 and 3. In both, the message comes last.
Logger2 = ctypes.CFUNCTYPE(None, c_void_p, c_void_p, ctypes.c_int, c_void_p, ctypes.c_char_p)
Logger3 = ctypes.CFUNCTYPE(None, c_void_p, ctypes.c_int, c_void_p, ctypes.c_char_p)


class Library:
    """The shared library of one instance. It is loaded afresh at each start, which resets its globals."""

    def __init__(self, archive: Archive) -> None:
        self.archive = archive
        self.path = _copy(archive)
        self.loaded: Any = None
        self.component = c_void_p()  # the FMU's own pointer to its instance
        self.last_message: str | None = None
        self._callbacks: Any = None  # kept, for the FMU holds their addresses

    def function(self, name: str) -> Any:
        """Return an FMI function, by its name without the prefix "fmi2" or "fmi3"."""
        try:
            return getattr(self.loaded, f"fmi{self.archive.version}{name}")
        except AttributeError:
            message = f"lacks the function fmi{self.archive.version}{name}; export it again"
            raise self.refusal(message) from None

    def call(self, name: str, *arguments: Any) -> None:
        """Call an FMI function on the instance, and raise an `InputError` if it fails."""
        if (status := self.function(name)(self.component, *arguments)) >= DISCARD:
            raise self.failure(status, f"in fmi{self.archive.version}{name}")

    def failure(self, status: int, when: str) -> InputError:
        """Return the error for a bad status, with the last message that the FMU logged."""
        said = "" if self.last_message is None else f' It says: "{self.last_message}"'
        name = STATUSES.get(status, status)
        return self.refusal(f"gave the status {name} {when}; check its inputs and sample_time.{said}")

    def refusal(self, message: str) -> InputError:
        """Return an error that names the FMU's file."""
        return InputError(Problem(message, self.archive.name))

    def instantiate(self) -> None:
        """Load the library afresh, and make an instance in it."""
        self._load()
        make = self.function("Instantiate" if self.archive.version == 2 else "InstantiateCoSimulation")
        make.restype = c_void_p
        arguments = self._arguments_for_fmi_2() if self.archive.version == 2 else self._arguments_for_fmi_3()
        self.component = c_void_p(make(b"ftcsim", *arguments))
        if not self.component:
            raise self.failure(ERROR, "when it was instantiated")

    def _load(self) -> None:
        self.unload()
        if _is_loaded(self.path):  # some C++ can never be unloaded, and would keep its globals
            Path(self.path).unlink()
            self.path = _copy(self.archive)
        try:
            self.loaded = ctypes.CDLL(self.path)
        except OSError as error:
            reason = str(error).replace(self.path, self.archive.library)
            raise self.refusal(f"cannot be loaded ({reason}); export it for this system") from None

    def _arguments_for_fmi_2(self) -> list[Any]:
        from fmpy import calloc, free

        logger = Logger2(self._hear)
        functions: list[Any] = [logger, calloc, free, None, None]
        table = (c_void_p * len(functions))(*(ctypes.cast(each, c_void_p) for each in functions))
        self._callbacks = logger, table
        resources = (self.archive.folder / "resources").as_uri().encode()
        is_visible = is_logging = ctypes.c_int(0)
        return [CO_SIMULATION, self.archive.token.encode(), resources, table, is_visible, is_logging]

    def _arguments_for_fmi_3(self) -> list[Any]:
        logger = self._callbacks = Logger3(self._hear)
        resources = os.fsencode(f"{self.archive.folder / 'resources'}{os.sep}")
        switches = [ctypes.c_int(0)] * 4  # visible, logging, event mode and early return: all off
        no_intermediate_variables = None, c_size_t(0)
        environment = on_update = None
        token = self.archive.token.encode()
        return [token, resources, *switches, *no_intermediate_variables, environment, logger, on_update]

    def _hear(self, *arguments: Any) -> None:
        self.last_message = (arguments[-1] or b"").decode(errors="replace")[:300]

    def unload(self) -> None:
        """Free the instance and the library, if there are any."""
        from fmpy import freeLibrary

        if self.component:
            self.function("FreeInstance")(self.component)
        if self.loaded:
            with suppress(AttributeError):  # or else PythonFMU's would free its state twice at the exit
                self.loaded.finalizePythonInterpreter()
            freeLibrary(self.loaded._handle)
        self.loaded = None
        self.component = c_void_p()
        self.last_message = None

    def remove(self) -> None:
        """Unload the library, and delete its file."""
        self.unload()
        Path(self.path).unlink(missing_ok=True)


def _copy(archive: Archive) -> str:
    """Copy an FMU's library, and return the path. It lies beside the original, with all that it links to."""
    original = archive.folder / archive.library
    handle, path = tempfile.mkstemp(original.suffix, dir=original.parent)
    os.close(handle)
    return shutil.copyfile(original, path)


def _is_loaded(path: str) -> bool:
    try:
        return hasattr(os, "RTLD_NOLOAD") and bool(ctypes.CDLL(path, os.RTLD_NOLOAD))
    except OSError:
        return False

"""One private copy of an FMU's library: loading it, calling into it, and unloading it."""

import ctypes
import os
from contextlib import suppress
from ctypes import c_char_p, c_int, c_size_t, c_void_p
from functools import cache
from pathlib import Path
from typing import Any

from ftcsim.errors import InputError, Problem
from ftcsim.jit.kernels import Record
from ftcsim.jit.native.fmu_logger import Logger
from ftcsim.jit.native.fmu_stepper import DISCARD, ERROR, FATAL, WARNING
from ftcsim.loop.fmu.archive import Archive
from ftcsim.loop.fmu.copies import private_copy
from ftcsim.loop.fmu.messages import readable

STATUSES = {DISCARD: "Discard", ERROR: "Error", FATAL: "Fatal"}
CO_SIMULATION = 1  # among the types of FMU in FMI 2
TROUBLE = ("logStatusWarning", "logStatusDiscard", "logStatusError", "logStatusFatal")  # standard categories

_anchors: dict[Path, ctypes.CDLL] = {}  # by the FMU's folder


class Library:
    """The shared library of one instance. It is loaded afresh at each start, which resets its globals.

    `port.status` is the instance's gravest status, be the call from here or from compiled code.
    """

    def __init__(self, archive: Archive, port: Record) -> None:
        self.archive = archive
        self.version = archive.description.version
        self.port = port
        self.files = private_copy(archive)
        self.logger = Logger.take(self.version)
        self.loaded: Any = None
        self.component = c_void_p()  # the FMU's own pointer to its instance
        self.is_initialised = False
        # They are kept, for the FMU holds the address of its callbacks.
        self._arguments = self._arguments_for_fmi_2() if self.version == 2 else self._arguments_for_fmi_3()

    def function(self, name: str) -> Any:
        """Return an FMI function, by its name without the prefix "fmi2" or "fmi3"."""
        try:
            return getattr(self.loaded, f"fmi{self.version}{name}")
        except AttributeError:
            raise self.refusal(f"lacks the function fmi{self.version}{name}; export it again") from None

    def call(self, name: str, *arguments: Any) -> None:
        """Call an FMI function on the instance, and raise an `InputError` if it fails."""
        status = self._call(name, *arguments)
        if status >= DISCARD:
            failure = f"gave the status {status_name(status)} in fmi{self.version}{name}"
            raise self.refusal(f"{failure}; check its start values and its timing.{self.last_words()}")

    def _call(self, name: str, *arguments: Any) -> int:
        status = ctypes.c_uint(self.function(name)(self.component, *arguments)).value
        if status == WARNING:
            self.port.has_warned = True
        elif status >= DISCARD:
            self.port.status = status
        return status

    def last_words(self) -> str:
        """Return a sentence, with a space before it, on the FMU's last errors, or else its last warning."""
        logged = list(self.logger.errors) or list(self.logger.heard.values())[-1:]
        said = [readable(each, self.archive.description) for each in logged]
        return f' It says: "{" ".join(dict.fromkeys(said))}"' if said else ""

    def refusal(self, message: str) -> InputError:
        """Return an error that names the FMU's file."""
        return InputError(Problem(message, self.archive.name))

    def instantiate(self) -> None:
        """Load the library afresh, and make an instance in it."""
        self._load()
        make = self.function("Instantiate" if self.version == 2 else "InstantiateCoSimulation")
        make.restype = c_void_p
        self.component = c_void_p(make(b"ftcsim", *self._arguments))
        if not self.component:
            raise self.refusal(f"could not be instantiated; check what it needs to run.{self.last_words()}")

        # Logging is on, or it need not tell of any trouble. Where it can, it is spared all other logging.
        categories = [each for each in TROUBLE if each in self.archive.description.log_categories]
        if TROUBLE[0] in categories:
            names = (c_char_p * len(categories))(*(each.encode() for each in categories))
            self.call("SetDebugLogging", c_int(1), c_size_t(len(names)), names)

    def _load(self) -> None:
        self.unload()
        self.port.status = DISCARD  # until it has been initialised
        self.logger.errors.clear()
        self._anchor()
        if any(map(_is_loaded, self.files)):  # some C++ can never be unloaded, and would keep its globals
            _delete(self.files)
            self.files = private_copy(self.archive)
        self.loaded = self._open(self.files[0])

    def _anchor(self) -> None:
        """Load one more copy, which is never used or unloaded, so that nor is any run-time that it needs.

        OpenMP's threads outlive an instance, and would crash if their code were taken away.
        """
        folder = self.archive.folder
        if folder not in _anchors:
            _anchors[folder] = self._open(private_copy(self.archive)[0])

    def _open(self, path: Path) -> ctypes.CDLL:
        try:
            return ctypes.CDLL(str(path))
        except OSError as error:
            reason = str(error).replace(str(path), self.archive.library)
            raise self.refusal(f"cannot be loaded ({reason}); export it for this system") from None

    def _arguments_for_fmi_2(self) -> list[Any]:
        from fmpy import calloc, free

        functions: list[Any] = [self.logger.address, calloc, free, None, None]
        callbacks = (c_void_p * len(functions))(*(ctypes.cast(each, c_void_p) for each in functions))
        token = self.archive.description.token.encode()
        resources = (self.archive.folder / "resources").as_uri().encode()
        is_visible = c_int(0)
        is_logging = c_int(1)
        return [CO_SIMULATION, token, resources, callbacks, is_visible, is_logging]

    def _arguments_for_fmi_3(self) -> list[Any]:
        token = self.archive.description.token.encode()
        resources = os.fsencode(f"{self.archive.folder / 'resources'}{os.sep}")
        is_visible = uses_event_mode = may_return_early = ctypes.c_bool(False)
        is_logging = ctypes.c_bool(True)
        switches = is_visible, is_logging, uses_event_mode, may_return_early
        no_intermediate_variables = None, c_size_t(0)
        environment = on_update = None
        logger = c_void_p(self.logger.address)
        return [token, resources, *switches, *no_intermediate_variables, environment, logger, on_update]

    def unload(self) -> None:
        """End the instance as its status allows, and unload the library.

        After an error an instance may only be freed, and after a fatal status it may not be called at all.
        """
        from fmpy import freeLibrary

        if self.is_initialised and self.port.status < ERROR:
            with suppress(InputError):  # it lacks the function
                self._call("Terminate")
        if self.component and self.port.status < FATAL:
            with suppress(InputError):
                self.function("FreeInstance")(self.component)
        if self.loaded:
            with suppress(AttributeError):  # or else PythonFMU's would free its state twice at the exit
                self.loaded.finalizePythonInterpreter()
            freeLibrary(self.loaded._handle)
        self.loaded = None
        self.component = c_void_p()
        self.is_initialised = False

    def remove(self) -> None:
        """Unload the library, and delete its files."""
        self.unload()
        self.logger.give_back()
        _delete(self.files)


def status_name(status: int) -> str:
    """Return the standard's name for the status of a failure."""
    return STATUSES.get(status, str(status))


@cache
def _dlopen() -> Any:
    """Return the system's own function. Each `ctypes.CDLL` makes a class, which is slow for one question."""
    function = ctypes.CDLL(None).dlopen
    function.restype = c_void_p
    return function


def _is_loaded(path: Path) -> bool:
    return hasattr(os, "RTLD_NOLOAD") and bool(_dlopen()(os.fsencode(path), os.RTLD_NOLOAD | os.RTLD_LAZY))


def _delete(files: list[Path]) -> None:
    for file in files:
        file.unlink(missing_ok=True)

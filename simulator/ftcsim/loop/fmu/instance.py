"""One instance of an FMU, with its own copy of the library: exported C often keeps its state in globals."""

import ctypes
import os
import shutil
import tempfile
import weakref
from ctypes import byref, c_double, c_size_t, c_void_p
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ftcsim.compute.jit import Record
from ftcsim.errors import InputError, Problem
from ftcsim.loop.fmu.archive import Archive
from ftcsim.loop.fmu.stepper import DISCARD

STATUSES = {2: "Discard", 3: "Error", 4: "Fatal"}
Logger2 = ctypes.CFUNCTYPE(None, c_void_p, c_void_p, ctypes.c_int, c_void_p, ctypes.c_char_p)
Logger3 = ctypes.CFUNCTYPE(None, c_void_p, ctypes.c_int, c_void_p, ctypes.c_char_p)

State = tuple[bytes, int]  # and the steps taken


@dataclass(frozen=True)
class Wiring:
    """How a loop uses an FMU. Variables are given by their value references."""

    archive: Archive
    inputs: tuple[int, ...]
    outputs: tuple[int, ...]
    start: tuple[tuple[int, float], ...]


class Library:
    """A private copy, which is loaded afresh for each instance that lives in it."""

    def __init__(self, archive: Archive) -> None:
        original = archive.folder / archive.library  # the copy lies beside it, where its own helpers are
        handle, self.path = tempfile.mkstemp(original.suffix, dir=original.parent)
        os.close(handle)
        shutil.copyfile(original, self.path)
        self.archive, self.loaded, self.component = archive, None, c_void_p()
        self.said: list[str] = []
        self._callbacks: Any = None

    def function(self, name: str) -> Any:
        try:
            return getattr(self.loaded, f"fmi{self.archive.version}{name}")
        except AttributeError:
            raise self.refusal(
                f"lacks the function fmi{self.archive.version}{name}; export it again"
            ) from None

    def call(self, name: str, *arguments: Any) -> None:
        if (status := self.function(name)(self.component, *arguments)) >= DISCARD:
            raise self.failure(status, f"in fmi{self.archive.version}{name}")

    def failure(self, status: int, when: str) -> InputError:
        said = f' It says: "{self.said[-1]}"' if self.said else ""
        return self.refusal(
            f"gave the status {STATUSES.get(status, status)} {when}; check its inputs and sample_time.{said}"
        )

    def refusal(self, message: str) -> InputError:
        return InputError(Problem(message, self.archive.name))

    def instantiate(self) -> None:
        from fmpy import calloc, free

        self.unload()
        try:
            self.loaded = ctypes.CDLL(self.path)  # type: ignore[assignment]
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
            make, arguments = (
                self.function("Instantiate"),
                [1, token, resources.as_uri().encode(), table, no, no],
            )
            self._callbacks = logger, table
        else:
            make, self._callbacks = self.function("InstantiateCoSimulation"), Logger3(hear)
            arguments = [
                token,
                os.fsencode(f"{resources}{os.sep}"),
                *[no] * 4,
                None,
                c_size_t(0),
                None,
                self._callbacks,
                None,
            ]
        make.restype = c_void_p
        self.component = c_void_p(make(b"ftcsim", *arguments))
        if not self.component:
            raise self.failure(3, "when it was instantiated")

    def unload(self) -> None:
        from fmpy import freeLibrary

        if self.component:
            self.function("FreeInstance")(self.component)
        if self.loaded:
            freeLibrary(self.loaded._handle)
        self.loaded, self.component, self.said[:] = None, c_void_p(), []

    def remove(self) -> None:
        self.unload()
        Path(self.path).unlink(missing_ok=True)


class Instance:
    def __init__(self, wiring: Wiring, port: Record, step_size: float, steps: int = 1) -> None:
        self.wiring, self.port, self.library = wiring, port, Library(wiring.archive)
        weakref.finalize(self, self.library.remove).atexit = False  # a tool's own runtime may be gone by then
        self._references = inputs, outputs = [
            np.array(each, np.uint32) for each in (wiring.inputs, wiring.outputs)
        ]
        port.inputs, port.input_count = inputs.ctypes.data, len(inputs)
        port.outputs, port.output_count = outputs.ctypes.data, len(outputs)
        port.step_size, port.steps = step_size / steps, steps
        self._real = "Real" if wiring.archive.version == 2 else "Float64"
        self._state = "FMUstate" if wiring.archive.version == 2 else "FMUState"

    def restart(self) -> list[float]:
        """From its start values. Gives the outputs."""
        library, port, zero, one = self.library, self.port, c_double(0.0), c_size_t(1)
        port.status = DISCARD  # until all has gone well
        library.instantiate()
        times = 0, zero, zero, 0, zero  # no tolerance, and no end
        if self.wiring.archive.version == 2:
            library.call("SetupExperiment", *times)
        for reference, value in self.wiring.start:
            library.call(
                f"Set{self._real}", byref(ctypes.c_uint32(reference)), one, byref(c_double(value)), one
            )
        library.call("EnterInitializationMode", *times)
        library.call("ExitInitializationMode")
        for key, name in (("set", f"Set{self._real}"), ("step", "DoStep"), ("get", f"Get{self._real}")):
            port[key] = ctypes.cast(library.function(name), c_void_p).value
        port.component, port.steps_taken, port.status = library.component.value, 0, 0
        outputs, count = (c_double * int(port.output_count))(), c_size_t(int(port.output_count))
        library.call(f"Get{self._real}", c_void_p(int(port.outputs)), count, outputs, count)
        return list(outputs)

    def check(self, when: str) -> None:
        if self.port.status >= DISCARD:
            seconds = self.port.steps_taken * self.port.step_size
            raise self.library.failure(int(self.port.status), f"{when}, at its own time of {seconds:.6g} s")

    def save(self) -> State | None:
        """None after a failure."""
        if self.port.status >= DISCARD:
            return None
        library, state, size = self.library, c_void_p(), c_size_t()
        library.call(f"Get{self._state}", byref(state))
        library.call(f"Serialized{self._state}Size", state, byref(size))
        library.call(
            f"Serialize{self._state}", state, content := ctypes.create_string_buffer(size.value), size
        )
        library.call(f"Free{self._state}", byref(state))
        return content.raw, int(self.port.steps_taken)

    def load(self, saved: State | None) -> None:
        if saved is None:
            self.port.status = DISCARD
            return
        if self.port.status >= DISCARD or not self.library.component:
            self.restart()
        library, state, (content, self.port.steps_taken) = self.library, c_void_p(), saved
        name = "DeSerialize" if self.wiring.archive.version == 2 else "Deserialize"
        library.call(name + self._state, content, c_size_t(len(content)), byref(state))
        library.call(f"Set{self._state}", state)
        library.call(f"Free{self._state}", byref(state))

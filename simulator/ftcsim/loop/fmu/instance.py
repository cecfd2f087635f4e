"""One instance of an FMU: its start, its port for the compiled loop, and copies of its state."""

import ctypes
import weakref
from ctypes import byref, c_double, c_size_t, c_uint32, c_void_p
from dataclasses import dataclass

import numpy as np

from ftcsim.jit.kernels import Record
from ftcsim.jit.native.fmu_stepper import DISCARD
from ftcsim.loop.fmu.archive import Archive
from ftcsim.loop.fmu.library import Library

State = tuple[bytes, int]  # and the steps taken


@dataclass(frozen=True)
class Wiring:
    """How a loop uses an FMU. Variables are given by their value references."""

    archive: Archive
    inputs: tuple[int, ...]
    outputs: tuple[int, ...]
    start: tuple[tuple[int, float], ...]


class Instance:
    def __init__(self, wiring: Wiring, port: Record, step_size: float, steps: int = 1) -> None:
        self.wiring, self.port, self.library = wiring, port, Library(wiring.archive)
        weakref.finalize(self, self.library.remove)
        inputs, outputs = np.array(wiring.inputs, np.uint32), np.array(wiring.outputs, np.uint32)
        self._references = inputs, outputs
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
            library.call(f"Set{self._real}", byref(c_uint32(reference)), one, byref(c_double(value)), one)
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
        content = ctypes.create_string_buffer(size.value)
        library.call(f"Serialize{self._state}", state, content, size)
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

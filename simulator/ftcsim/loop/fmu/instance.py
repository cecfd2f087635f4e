"""One instance of an FMU: its start, its port for the compiled loop, and copies of its state."""

import ctypes
import weakref
from ctypes import byref, c_double, c_size_t, c_uint32, c_void_p
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ftcsim.jit.kernels import Record
from ftcsim.jit.native.fmu_stepper import DISCARD
from ftcsim.loop.fmu.archive import Archive
from ftcsim.loop.fmu.library import Library


class State(NamedTuple):
    """A saved instance."""

    content: bytes  # as the FMU serialises itself
    steps_taken: int


@dataclass(frozen=True)
class Wiring:
    """How a loop uses an FMU. Variables are given by their value references."""

    archive: Archive
    inputs: tuple[int, ...]
    outputs: tuple[int, ...]
    start: tuple[tuple[int, float], ...]  # each variable that is set before it starts, and its value


class Instance:
    """A running FMU. Compiled code steps it through `port`, by `steps` equal steps in each sample."""

    def __init__(self, wiring: Wiring, port: Record, sample_time: float, steps: int = 1) -> None:
        self.wiring = wiring
        self.port = port
        self.library = Library(wiring.archive)
        weakref.finalize(self, self.library.remove)

        # The port holds only the addresses of these two.
        self._inputs = np.array(wiring.inputs, np.uint32)
        self._outputs = np.array(wiring.outputs, np.uint32)
        port.inputs = self._inputs.ctypes.data
        port.input_count = len(self._inputs)
        port.outputs = self._outputs.ctypes.data
        port.output_count = len(self._outputs)
        port.step_size = sample_time / steps
        port.steps = steps

        # The two versions of FMI spell their functions differently.
        self._is_fmi_2 = wiring.archive.version == 2
        self._real = "Real" if self._is_fmi_2 else "Float64"
        self._state = "FMUstate" if self._is_fmi_2 else "FMUState"

    @property
    def has_failed(self) -> bool:
        """Whether the FMU has reported a failure since it last started."""
        return bool(self.port.status >= DISCARD)

    def restart(self) -> list[float]:
        """Start afresh from the start values, and return the outputs.

        Some calls pass arguments that only FMI 3 has. They come last, so that FMI 2 ignores them.
        """
        library = self.library
        port = self.port
        port.status = DISCARD  # until all has gone well
        library.instantiate()
        experiment = 0, c_double(0.0), c_double(0.0), 0, c_double(0.0)  # no tolerance, start at 0, no end
        if self._is_fmi_2:
            library.call("SetupExperiment", *experiment)
        one = c_size_t(1)
        for reference, value in self.wiring.start:
            library.call(f"Set{self._real}", byref(c_uint32(reference)), one, byref(c_double(value)), one)
        library.call("EnterInitializationMode", *experiment)
        library.call("ExitInitializationMode")

        for key, name in (("set", f"Set{self._real}"), ("step", "DoStep"), ("get", f"Get{self._real}")):
            port[key] = ctypes.cast(library.function(name), c_void_p).value
        port.component = library.component.value
        port.steps_taken = 0
        port.status = 0

        values = (c_double * len(self._outputs))()
        count = c_size_t(len(self._outputs))
        library.call(f"Get{self._real}", c_void_p(self._outputs.ctypes.data), count, values, count)
        return list(values)

    def check(self, when: str) -> None:
        """Raise an `InputError` if the FMU has failed. `when` is for its message."""
        if self.has_failed:
            seconds = self.port.steps_taken * self.port.step_size
            raise self.library.failure(int(self.port.status), f"{when}, at its own time of {seconds:.6g} s")

    def save(self) -> State | None:
        """Return the instance's state, or None if it has failed."""
        if self.has_failed:
            return None
        library = self.library
        state = c_void_p()
        size = c_size_t()
        library.call(f"Get{self._state}", byref(state))
        library.call(f"Serialized{self._state}Size", state, byref(size))
        content = ctypes.create_string_buffer(size.value)
        library.call(f"Serialize{self._state}", state, content, size)
        library.call(f"Free{self._state}", byref(state))
        return State(content.raw, int(self.port.steps_taken))

    def load(self, saved: State | None) -> None:
        """Take on what `save` returned, which may be a failure."""
        if saved is None:
            self.port.status = DISCARD
            return
        library = self.library
        if self.has_failed or not library.component:
            self.restart()
        self.port.steps_taken = saved.steps_taken
        state = c_void_p()
        deserialize = "DeSerialize" if self._is_fmi_2 else "Deserialize"
        library.call(deserialize + self._state, saved.content, c_size_t(len(saved.content)), byref(state))
        library.call(f"Set{self._state}", state)
        library.call(f"Free{self._state}", byref(state))

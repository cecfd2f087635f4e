"""One instance of an FMU: its start, its port for the compiled loop, what it says, and its saved states."""

import ctypes
import weakref
from collections.abc import Iterator, Sequence
from ctypes import byref, c_double, c_int, c_size_t, c_uint32, c_void_p
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ftcsim.jit.kernels import Array, blank
from ftcsim.jit.native.fmu_stepper import DISCARD, PORT, Terminal, functions_called, stepper
from ftcsim.jit.native.function import NativeFunction
from ftcsim.loop.fmu.archive import Archive
from ftcsim.loop.fmu.library import Library, status_name
from ftcsim.loop.fmu.messages import kind_of, once_each, readable
from ftcsim.loop.fmu.timing import Timing
from ftcsim.loop.scenario.tables.equations import Expression

NO_LIMIT = 2**62  # steps

Setting = tuple[Terminal, float]


class State(NamedTuple):
    """A saved instance."""

    content: bytes | None  # as the FMU serialises itself. One that has stopped has none
    steps_taken: int
    warnings: list[str]
    stop: str  # why it has stopped, if it has


@dataclass(frozen=True)
class Wiring:
    """How a loop uses an FMU."""

    archive: Archive
    timing: Timing
    inputs: tuple[Terminal, ...]  # that are set in each sample
    readings: tuple[Terminal, ...]  # that are got in each sample
    outputs: tuple[Expression, ...]  # of the readings
    start: tuple[Setting, ...]  # set before it is initialised
    first_inputs: tuple[Setting, ...]  # set while it is initialised

    @property
    def stepper(self) -> NativeFunction:
        """The machine code that takes an instance through one sample."""
        return stepper(self.inputs, self.readings, self.outputs)


class Instance:
    """A running FMU. Compiled code steps it through its port: the first in `ports`, or else a new one."""

    def __init__(self, wiring: Wiring, ports: Array | None = None) -> None:
        self.wiring = wiring
        self._ports = blank(PORT) if ports is None else ports
        self.port = port = self._ports[0]
        self.library = Library(wiring.archive, port)
        weakref.finalize(self, self.library.remove)

        self._function_names = functions_called(wiring.inputs, wiring.readings)
        self._functions = np.zeros(len(self._function_names), np.int64)  # the port holds only their address
        timing = wiring.timing
        port.functions = self._functions.ctypes.data
        port.start_time = timing.start
        port.step_size = timing.step_size
        port.steps = timing.steps
        port.most_steps = min(timing.steps_to_stop, NO_LIMIT) if timing.is_stop_binding else NO_LIMIT

        self._warnings: list[str] = []
        self._loaded_stop = ""  # why the instance had stopped whose state this one took
        self._steps_to_stop = timing.steps_to_stop
        self._is_fmi_2 = wiring.archive.description.version == 2
        self._state = "FMUstate" if self._is_fmi_2 else "FMUState"  # the two versions spell it differently

    @property
    def has_stopped(self) -> bool:
        """Whether the FMU has failed, or could go no further, since it last started."""
        return bool(self.port.status >= DISCARD)

    @property
    def time(self) -> float:
        """The FMU's own time, in seconds."""
        return float(self.port.start_time + self.port.steps_taken * self.port.step_size)

    def restart(self) -> list[float]:
        """Start afresh from the start values, and return the outputs."""
        self._take_note()
        library = self.library
        port = self.port
        library.instantiate()
        if self._is_fmi_2:
            library.call("SetupExperiment", *self._experiment())
        self._set(self.wiring.start)
        library.call("EnterInitializationMode", *self._experiment())  # FMI 2 ignores these arguments
        self._set(self.wiring.first_inputs)
        library.call("ExitInitializationMode")
        library.is_initialised = True

        for at, name in enumerate(self._function_names):
            self._functions[at] = ctypes.cast(library.function(name), c_void_p).value or 0
        port.component = library.component.value
        port.steps_taken = port.status = port.wants_to_end = 0
        self._loaded_stop = ""
        outputs = self.advance([0.0] * len(self.wiring.inputs), samples=0)
        self.check("at its start")
        return outputs.tolist()

    def _experiment(self) -> tuple[Any, ...]:
        timing = self.wiring.timing
        tolerance = c_int(timing.tolerance is not None), c_double(timing.tolerance or 0.0)
        stop = c_int(timing.is_stop_binding), c_double(timing.stop if np.isfinite(timing.stop) else 0.0)
        return *tolerance, c_double(timing.start), *stop

    def _set(self, settings: Sequence[Setting]) -> None:
        one = c_size_t(1)  # FMI 3 is told the number of values as well, last, so that FMI 2 ignores it
        for terminal, value in settings:
            values = np.array([value], terminal.type.dtype)
            reference = byref(c_uint32(terminal.reference))
            self.library.call(f"Set{terminal.type.name}", reference, one, c_void_p(values.ctypes.data), one)

    def advance(self, inputs: Sequence[float], samples: int) -> Array:
        """Play so many samples with constant inputs, and return the outputs. They are NaN if it stops."""
        values = np.array([*inputs, *[np.nan] * len(self.wiring.outputs)], float)
        self.port.steps = samples * self.wiring.timing.steps
        self.wiring.stepper(values, self._ports.ctypes.data, 0)
        self.port.steps = self.wiring.timing.steps
        return values[len(inputs) :]

    def check(self, when: str) -> None:
        """Raise an `InputError` if the FMU has stopped. `when` is for its message."""
        if self.has_stopped:
            raise self.library.refusal(f"stopped {when}, {self._why_stopped()}")

    def _why_stopped(self) -> str:
        """Return when and why the FMU stopped, as the end of a sentence and any that follow."""
        if self._loaded_stop:
            return self._loaded_stop
        when = f"at its own time of {self.time:.10g} s"
        if self.port.steps_taken >= self.port.most_steps:
            return f"{when}, which is its stop_time. Give a later one."
        if self.port.wants_to_end:
            return f"{when}, by asking to end the simulation.{self.library.last_words()}"
        return f"{when}, with the status {status_name(int(self.port.status))}.{self.library.last_words()}"

    def warnings(self) -> list[str]:
        """Return all that a user should know of how this instance has fared, through all its starts."""
        self._take_note()
        return self._warnings

    def _take_note(self) -> None:
        """Add to the warnings what has happened since this was last called."""
        port = self.port
        has_news = self.library.logger.heard or port.has_warned or port.status >= DISCARD
        if self.library.is_initialised and (has_news or port.steps_taken > self._steps_to_stop):
            self._warnings = once_each(self._warnings, self._news())

    def _news(self) -> Iterator[str]:
        archive = self.wiring.archive
        logger = self.library.logger
        if self.port.has_warned and not logger.heard:
            yield f"{archive.name} gave the status Warning, and no message."
        self.port.has_warned = False

        errors = [readable(each, archive.description) for each in logger.errors]
        last_words = set(map(kind_of, errors)) if self.has_stopped else set()
        for logged in logger.take_heard():
            message = readable(logged, archive.description)
            if kind_of(message) not in last_words:
                yield f'{archive.name} warns: "{message}"'
        if self.port.steps_taken > self._steps_to_stop:
            yield (
                f"{archive.name} was played past its declared stop time of {self.wiring.timing.stop:.10g} s, "
                "where its data may end. A loop is played on after its run, until it settles. If the model "
                "holds for longer, give a later stop_time."
            )
        if self.has_stopped:
            yield f"{archive.name} stopped {self._why_stopped()}"

    def save(self) -> State:
        """Return the instance's state."""
        steps_taken = int(self.port.steps_taken)
        if self.has_stopped:
            return State(None, steps_taken, self.warnings(), self._why_stopped())
        library = self.library
        state = c_void_p()
        size = c_size_t()
        library.call(f"Get{self._state}", byref(state))
        library.call(f"Serialized{self._state}Size", state, byref(size))
        content = ctypes.create_string_buffer(size.value)
        library.call(f"Serialize{self._state}", state, content, size)
        library.call(f"Free{self._state}", byref(state))
        return State(content.raw, steps_taken, self.warnings(), stop="")

    def load(self, saved: State) -> None:
        """Take on what `save` returned, which may be that the FMU has stopped."""
        if saved.warnings is not self.warnings():
            self._warnings = once_each(self._warnings, saved.warnings)
        if saved.content is None:
            self.port.status = max(self.port.status, DISCARD)
            self._loaded_stop = saved.stop
            return
        library = self.library
        if self.has_stopped or not library.is_initialised:
            self.restart()
        self.port.steps_taken = saved.steps_taken
        state = c_void_p()
        deserialize = "DeSerialize" if self._is_fmi_2 else "Deserialize"
        library.call(deserialize + self._state, saved.content, c_size_t(len(saved.content)), byref(state))
        library.call(f"Set{self._state}", state)
        library.call(f"Free{self._state}", byref(state))

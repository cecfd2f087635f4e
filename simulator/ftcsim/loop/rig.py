"""One simulation's state, with its Python side: the user's functions, and the log as events."""

import ctypes
import math
from collections.abc import Callable
from typing import NotRequired, TypedDict

import numpy as np

from ftcsim.compute.jit import Array
from ftcsim.compute.machine import Callback
from ftcsim.errors import InputError
from ftcsim.loop.architectures import ALL_KINDS
from ftcsim.loop.blueprint import Blueprint
from ftcsim.loop.control.compiled import as_native, is_compiled
from ftcsim.loop.log import OWN_FAULT, OWN_LOGIC
from ftcsim.loop.simulation import RIG, play_address
from ftcsim.spec.outcomes import EVENTS, METHODS, Event

Entry = tuple[int, int, int, int]  # sample, event, slot, detail

OF_A_LOOP = (Event.MANUAL, Event.OPERATOR, Event.AUTO, Event.DEVIATION)


class Happening(TypedDict):
    time_s: float
    event: str
    unit: NotRequired[str]
    by: NotRequired[str]
    kind: NotRequired[str]
    name: NotRequired[str]
    loop: NotRequired[int]


class Rig:
    """`record` is the state for Python, and `handle` the same for kernels."""

    def __init__(self, blueprint: Blueprint, seed: int, is_reference: bool) -> None:
        self.blueprint, self.is_reference = blueprint, is_reference
        self.array = blueprint.start.copy()
        self.record, self.handle = self.array[0], RIG.for_kernels(self.array)[0]
        self.fault_functions: dict[int, Callable[[float, float], float]] = {}
        self._log, self._log_count = self.array["log"][0], self.array["log_count"]
        self._law_states = self.array["law_states"][0].reshape(-1, blueprint.law_size or 1)
        self._error: BaseException | None = None
        self._callback = Callback(self._guarded)  # kept, or its code would be freed
        self.record.signals.seed, self.record.play_address = seed, play_address()
        self.record.equations = blueprint.equations.compiled.address if blueprint.equations else 0
        for loop, spec in zip(self.record.loops, blueprint.loops, strict=True):
            if is_compiled(spec.pid.law):
                loop.law.address = as_native(
                    spec.pid.law, spec.pid.state_size, blueprint.scenario.sample_time
                ).address
        self._bind()

    def become(self, other: Array) -> None:
        """Take on another rig's state."""
        self.array.view(np.uint8)[:] = other.view(np.uint8)
        self._bind()

    def take_log(self) -> list[Entry]:
        self.check_callbacks()
        entries: list[Entry] = self._log[: self._log_count[0]].tolist()
        self._log_count[0] = 0
        return entries

    def check_callbacks(self) -> None:
        """An exception cannot pass through compiled code, so it waits here."""
        if self._error:
            raise self._error

    def check_plant(self, when: str) -> None:
        if (lost := self.record.lost_state) >= 0 and (equations := self.blueprint.equations):
            scenario = self.blueprint.scenario
            name = [*equations.states, *scenario.plant_model.variables][lost]
            message = (
                f"{name} cannot be followed {when}: near "
                f"{self.record.states[min(lost, len(equations.states) - 1)]:.4g} it is not finite, or too "
                "stiff. Keep each function within its domain, as in sqrt(max(h, 0)), or shorten sample_time"
            )
            raise scenario.origin.document.refuse(
                (("plant", "derivatives", *[name] * (name in equations.states)), message)
            )

    def happening(self, sample: int, event: int, slot: int, detail: int) -> Happening:
        scenario = self.blueprint.scenario
        found = Happening(time_s=scenario.seconds(sample), event=EVENTS[event])
        if slot >= 0:
            found["unit"] = self.blueprint.names[slot]
        elif event in OF_A_LOOP and len(self.blueprint.loops) > 1:
            found["loop"] = -slot
        if event in (Event.FAULT, Event.CLEARED):
            found["kind"] = ALL_KINDS[detail].name
        elif event == Event.HAZARD:
            found["name"] = list(scenario.hazards)[detail]
        elif detail >= 0:
            found["by"] = METHODS[detail]
        return found

    def _bind(self) -> None:
        self.record.callback = ctypes.cast(self._callback, ctypes.c_void_p).value
        self.record.judge.is_reference = self.is_reference

    def _guarded(self, which: int, index: int, first: float, second: float) -> float:
        try:
            if (value := math.nan if self._error else self._call(which, index, first, second)) is None:
                raise InputError("a function of yours returned None; make it return a number")
            return float(value)
        except BaseException as error:
            self._error = error
            return math.nan

    def _call(self, which: int, index: int, first: float, second: float) -> float | None:
        blueprint = self.blueprint
        if which == OWN_LOGIC and (calls := blueprint.hardware.designs[0].calls):
            return calls(self.record, index)
        if which == OWN_FAULT:
            return self.fault_functions[index](first, second)
        pid = blueprint.loops[index // (blueprint.processors + 2)].pid
        assert pid.law
        value = pid.law(
            first, second, self._law_states[index, : pid.state_size], blueprint.scenario.sample_time
        )
        if self.is_reference and value != value:
            raise InputError(f"law: gave NaN with no fault, at the setpoint {first:g} and reading {second:g}")
        return value

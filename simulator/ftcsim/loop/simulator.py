"""One simulation's state, with its Python side: the user's functions and FMUs, and the log as events."""

import ctypes
import math
from collections.abc import Callable
from typing import NotRequired, TypedDict

import numpy as np

from ftcsim.errors import InputError, Problem
from ftcsim.jit.kernels import Array
from ftcsim.jit.machine import Callback
from ftcsim.jit.native.fmu_stepper import stepper
from ftcsim.jit.native.user_law import as_native, is_compiled
from ftcsim.loop.architectures import ALL_KINDS
from ftcsim.loop.blueprint import Blueprint
from ftcsim.loop.control.python_law import CheckedLaw
from ftcsim.loop.fmu.archive import Archive
from ftcsim.loop.fmu.bank import Bank
from ftcsim.loop.log import COPY_FMU, OWN_FAULT, OWN_LOGIC, RESTART_FMUS
from ftcsim.loop.scenario.loops import ControlLoop
from ftcsim.loop.simulation import NO_TRACE, STATE, play
from ftcsim.spec.outcomes import EVENTS, METHODS, Event

Entry = tuple[int, int, int, int]  # sample, event, slot, detail

OF_A_LOOP = (Event.MANUAL, Event.OPERATOR, Event.AUTO, Event.DEVIATION)
NOT_WARMED = ("now", "component", "is_warming_up", "wear", "judge", "hazards", "protection", "signals")


class Happening(TypedDict):
    time_s: float
    event: str
    unit: NotRequired[str]
    by: NotRequired[str]
    kind: NotRequired[str]
    name: NotRequired[str]
    loop: NotRequired[int]


class Simulator:
    """`record` is the state for Python, and `handle` the same for kernels."""

    def __init__(
        self, blueprint: Blueprint, seed: int, is_reference: bool, halved: Archive | None = None
    ) -> None:
        self.blueprint, self.is_reference = blueprint, is_reference
        self.array = blueprint.start.copy()
        self.record, self.handle = self.array[0], STATE.for_kernels(self.array)[0]
        self.fault_functions: dict[int, Callable[[float, float], float]] = {}
        self._log, self._log_count = self.array["log"][0], self.array["log_count"]
        self._law_states = self.array["law_states"][0].reshape(-1, blueprint.law_size or 1)
        self._error: BaseException | None = None
        self._callback = Callback(self._guarded)  # kept, or its code would be freed
        self.record.signals.seed = seed
        self.fmus = Bank(blueprint.wirings, blueprint.scenario.sample_time, halved)
        if blueprint.equations:
            self.record.equations = blueprint.equations.compiled.address
        elif blueprint.fmu:
            self.record.equations = stepper().address
        for loop, pid in zip(self.record.loops, (each.pid for each in blueprint.loops), strict=True):
            if loop.law.is_fmu:
                loop.law.address = stepper().address
            elif is_compiled(pid.law):
                loop.law.address = as_native(pid.law, pid.state_size, blueprint.scenario.sample_time).address
        in_python = (loop for loop in blueprint.loops if loop.pid.law and not is_compiled(loop.pid.law))
        self._laws = {loop.number: _probed_law(loop, blueprint.scenario.sample_time) for loop in in_python}
        self._bind()
        self._cold = self.array.copy()

    def start_up(self) -> None:
        """To time 0: its FMUs afresh, and then any warm-up, which is neither judged nor protected."""
        self.become(self._cold)
        self.fmus.restart()
        sim, cold, scenario = self.record, self._cold[0], self.blueprint.scenario
        if samples := scenario.sample(scenario.plant.warm_up):
            sim.is_warming_up = sim.judge.is_reference = True
            sim.protection.is_fitted, sim.signals.noise = False, 0.0
            reference = np.zeros(samples * len(sim.loops))
            while sim.now < samples:
                play(self.handle, samples, reference, NO_TRACE)
                self.take_log()
            self.check_plant("in the warm-up")
            if not sim.in_service.all() or sim.automatic_loops < len(sim.loops):
                raise scenario.refusal("plant.warm_up", "raises an alarm; loosen the thresholds")
            for name in NOT_WARMED:
                sim[name] = cold[name]
            values, sim.inputs_moved_at = sim.variables["value"], 0
            sim.variables["lowest"] = sim.variables["highest"] = values
            sim.judge.previous_process = values[sim.protection.variable]

    def become(self, other: Array) -> None:
        """Take on another simulation's state."""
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
        self.fmus.check(when)
        scenario, lost = self.blueprint.scenario, self.record.lost_state
        if lost >= 0 and (fmu := self.blueprint.fmu):
            name, fix = scenario.plant_model.variables[lost], "shorten sample_time, or check the model"
            raise InputError(Problem(f"{name} is not finite {when}; {fix}", fmu.archive.name))
        if lost >= 0 and (equations := self.blueprint.equations):
            name, states = [*equations.states, *scenario.plant_model.variables][lost], self.record.states
            raise scenario.refusal(
                "plant.derivatives" + f".{name}" * (name in equations.states),
                f"{name} cannot be followed {when}: near {states[min(lost, len(states) - 1)]:.4g} it is not "
                "finite, or too stiff. Keep each function within its domain, as in sqrt(max(h, 0)), or "
                "shorten sample_time",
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
        self.record.judge.is_reference, self.record.fmu_ports = self.is_reference, self.fmus.address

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
        if which in (COPY_FMU, RESTART_FMUS):
            self.fmus.copy(1 + index, 1 + int(first)) if which == COPY_FMU else self.start_up()
            return 0.0
        if which == OWN_FAULT:
            return self.fault_functions[index](first, second)
        loop = blueprint.loops[index // (blueprint.processors + 2)]
        value = self._laws[loop.number](first, second, self._law_states[index, : loop.pid.state_size])
        if self.is_reference and value != value:
            raise InputError(f"law: gave NaN with no fault, at the setpoint {first:g} and reading {second:g}")
        return value


def _probed_law(loop: ControlLoop, sample_time: float) -> CheckedLaw:
    """Return the loop's Python law, once trial calls have shown no memory outside its state."""
    assert loop.pid.law
    law = CheckedLaw(loop.pid.law, sample_time)
    state = np.zeros(loop.pid.state_size)
    state[0] = loop.first_command
    law.probe(loop.setpoint, loop.span, loop.readable, state)
    return law

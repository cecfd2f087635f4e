"""One simulation's state, with its Python side: the user's functions and FMUs, and the log as events."""

import ctypes
import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple, NotRequired, TypedDict

import numpy as np

from ftcsim.errors import InputError, Problem
from ftcsim.jit.kernels import Array
from ftcsim.jit.machine import Callback
from ftcsim.jit.native.user_law import as_native, is_compiled
from ftcsim.loop.architectures import ALL_KINDS
from ftcsim.loop.blueprint import Blueprint
from ftcsim.loop.control.law import programs_per_loop
from ftcsim.loop.control.python_law import CheckedLaw
from ftcsim.loop.fmu.archive import Archive
from ftcsim.loop.fmu.bank import Bank, port_of
from ftcsim.loop.initial_trips import show_process_to_trips
from ftcsim.loop.log import COPY_FMU, OWN_DETECTOR, OWN_FAULT, OWN_LAW, OWN_LOGIC, RESTART_FMUS
from ftcsim.loop.scenario.loops import ControlLoop
from ftcsim.loop.simulation import NO_TRACE, STATE, play
from ftcsim.loop.supervisor.python_detector import CheckedDetector
from ftcsim.spec.outcomes import EVENTS, METHODS, Event

OF_A_LOOP = (Event.MANUAL, Event.OPERATOR, Event.AUTO, Event.DEVIATION)  # events that belong to no one unit
OF_A_TRIP = (Event.TRIP, Event.RESET, Event.MISSED_DEMAND, Event.FAILED_TRIP)
# The parts of the state that are put back after a warm-up.
NOT_WARMED = ("now", "component", "is_warming_up", "wear", "judge", "hazards", "protection", "signals")


class Entry(NamedTuple):
    """An entry of a simulation's log, as kernels write it."""

    sample: int
    event: int
    """An `Event`, or `WORN`."""
    slot: int
    """The unit's, or NOBODY. For an event of a whole loop, -1 for the first loop, -2 for the second..."""
    detail: int
    """A fault's kind, a detection's method, a hazard's or a trip's number, or else `NO_DETAIL`."""


_as_entry = partial(tuple.__new__, Entry)  # a quarter quicker than `Entry._make`, and missions make many


class Happening(TypedDict):
    """An entry of the log in words, as results hold it."""

    time_s: float
    event: str
    unit: NotRequired[str]
    by: NotRequired[str]  # the method of detection
    kind: NotRequired[str]  # of fault
    name: NotRequired[str]  # of a hazard or a trip
    loop: NotRequired[int]  # from 1, where there are several


class Simulator:
    """One simulation of a blueprint.

    `record` is its state for Python, and `handle` is the same memory for kernels. One that `is_reference` is
    the fault-free run. The FMU that is `halved` takes steps of half the size, to test its step size.
    """

    def __init__(
        self, blueprint: Blueprint, seed: int, is_reference: bool, halved: Archive | None = None
    ) -> None:
        self.blueprint = blueprint
        self.is_reference = is_reference
        self.array = _copy_of(blueprint.start)
        self.record = self.array[0]
        self.handle = STATE.for_kernels(self.array)[0]
        self.record.signals.seed = seed
        self.fmus = Bank(blueprint.wirings, halved)
        self.fault_functions: dict[int, Callable[[float, float], float]] = {}  # by the fault's number

        # Views are quicker to reach than the fields of a record.
        self._log = self.array["log"][0]
        self._log_count = self.array["log_count"]
        self._law_states = self.array["law_states"][0].reshape(-1, blueprint.law_size or 1)

        self._error: BaseException | None = None
        self._callback = Callback(self._guarded)  # kept, or its code would be freed
        self._python_laws: dict[int, CheckedLaw] = {}  # by the loop's number
        self._link_plant()
        self._link_laws()
        self._detector = self._linked_detector()
        self._bind()
        self._cold = _copy_of(self.array)

    def _link_plant(self) -> None:
        if self.blueprint.equations:
            self.record.equations = self.blueprint.equations.compiled.address
        elif self.blueprint.fmu:
            self.record.equations = self.blueprint.fmu.stepper.address

    def _link_laws(self) -> None:
        sample_time = self.blueprint.scenario.sample_time
        for loop in self.blueprint.loops:
            law = self.record.loops[loop.number].law
            if loop.law_fmu:
                law.address = loop.law_fmu.stepper.address
            elif is_compiled(loop.pid.law):
                law.address = as_native(loop.pid.law, loop.pid.state_size, sample_time).address
            elif loop.pid.law:
                self._python_laws[loop.number] = _probed_law(loop, sample_time)

    def _linked_detector(self) -> CheckedDetector | None:
        function = self.blueprint.scenario.detection.detector
        if function is None:
            return None
        units = self.blueprint.scenario.isolable_units
        detector = CheckedDetector(function, self.record, self.array["detector"][0], units)
        self.record.supervisor.detector_address = detector.address
        return detector

    def start_up(self) -> None:
        """Bring the simulation to time 0: start its FMUs afresh, and play any warm-up."""
        self.become(self._cold)
        self.fmus.restart()
        scenario = self.blueprint.scenario
        if samples := scenario.sample(scenario.plant.warm_up):
            self._warm_up(samples)

    def _warm_up(self, samples: int) -> None:
        """Play with no judge, no protection and no noise, and then set the clock back to 0."""
        sim = self.record
        sim.is_warming_up = True
        sim.judge.is_reference = True
        sim.protection.is_fitted = False
        sim.signals.noise = 0.0
        reference = np.zeros(samples * len(sim.loops))
        while sim.now < samples:
            play(self.handle, samples, reference, NO_TRACE)
            self.take_log()
        self.check_plant("in the warm-up")
        if not sim.in_service.all() or sim.automatic_loops < len(sim.loops):
            raise self.blueprint.scenario.refusal("plant.warm_up", "raises an alarm; loosen the thresholds")

        for name in NOT_WARMED:
            sim[name] = self._cold[0][name]
        sim.inputs_moved_at = 0
        values = sim.variables["value"]
        sim.variables["lowest"] = sim.variables["highest"] = values
        show_process_to_trips(sim)

    def become(self, other: Array) -> None:
        """Take on the state in another simulation's `array`. The FMUs' own states are not part of that."""
        self.array.view(np.uint8)[:] = other.view(np.uint8)
        self._bind()

    def take_log(self) -> list[Entry]:
        """Return the entries of the log, and empty it."""
        self.check_callbacks()
        count = self._log_count[0]
        if not count:
            return []
        self._log_count[0] = 0
        return list(map(_as_entry, self._log[:count].tolist()))

    def check_callbacks(self) -> None:
        """Raise any exception from the user's functions, which could not pass through compiled code."""
        if self._error:
            raise self._error

    @property
    def is_lost(self) -> bool:
        """Whether it cannot be followed any further: an FMU has stopped, or a value is not finite."""
        return bool(self.record.lost_state >= 0)

    def check_plant(self, when: str) -> None:
        """Raise an `InputError` if the plant could not be followed. `when` ends its first clause."""
        self.fmus.check(when)
        lost = self.record.lost_state
        if lost < 0:
            return
        scenario = self.blueprint.scenario
        variables = scenario.plant_model.variables
        if fmu := self.blueprint.fmu:
            message = f"{variables[lost]} is not finite {when}; shorten sample_time, or check the model"
            raise InputError(Problem(message, fmu.archive.name))
        if equations := self.blueprint.equations:
            name = [*equations.states, *variables][lost]
            value = self.record.states[min(lost, len(equations.states) - 1)]
            raise scenario.refusal(
                f"plant.derivatives.{name}" if name in equations.states else "plant.derivatives",
                f"{name} cannot be followed {when}: near {value:.4g} it is not finite, or too stiff. Keep "
                "each function within its domain, as in sqrt(max(h, 0)), or shorten sample_time",
            )

    def happening(self, sample: int, event: int, slot: int, detail: int) -> Happening:
        """Return an entry of the log in words."""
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
        elif event in OF_A_TRIP:
            if (trip := scenario.all_trips[detail]).is_named:
                found["name"] = trip.name
        elif event == Event.UNDECIDED and self.is_lost:
            found["by"] = "stopped_model"
        elif detail >= 0:
            found["by"] = METHODS[detail]
        return found

    def _bind(self) -> None:
        """Write into the state what belongs to this simulator, and must not come with a copy."""
        self.array["callback"] = ctypes.cast(self._callback, ctypes.c_void_p).value
        self.array["fmu_ports"] = self.fmus.address
        self.array["judge"]["is_reference"] = self.is_reference

    def _guarded(self, request: int, index: int, first: float, second: float) -> float:
        """Answer a kernel's request. From the first exception on, the answer is NaN."""
        if self._error:
            return math.nan
        try:
            value = self._answer(request, index, first, second)
            if value is None:
                raise InputError("a function of yours returned None; make it return a number")
            return float(value)
        except BaseException as error:
            self._error = error
            return math.nan

    def _answer(self, request: int, index: int, first: float, second: float) -> float | None:
        if request == OWN_LAW:
            return self._run_law(program=index, setpoint=first, reading=second)
        if request == OWN_DETECTOR:
            assert self._detector
            return self._detector()
        if request == OWN_FAULT:
            return self.fault_functions[index](first, second)
        if request == OWN_LOGIC:
            calls = self.blueprint.hardware.designs[0].calls
            assert calls
            return calls(self.record, index)
        if request == COPY_FMU:
            self.fmus.copy(target=port_of(index), source=port_of(int(first)))
        elif request == RESTART_FMUS:
            self.start_up()
        return 0.0

    def _run_law(self, program: int, setpoint: float, reading: float) -> float:
        loop = self.blueprint.loops[program // programs_per_loop(self.blueprint.processors)]
        state = self._law_states[program, : loop.pid.state_size]
        command = self._python_laws[loop.number](setpoint, reading, state)
        if self.is_reference and command != command:  # NaN. `math.isnan` would raise on None
            place = f"at the setpoint {setpoint:g} and reading {reading:g}"
            raise InputError(f"law: gave NaN with no fault, {place}")
        return command


def _copy_of(state: Array) -> Array:
    """numpy would copy a record field by field, which takes many times as long as its bytes do.

    The copy owns its memory, for the interpreter finds a record from its header by way of the owner.
    """
    copy = np.empty(len(state), state.dtype)
    copy.view(np.uint8)[:] = state.view(np.uint8)
    return copy


def _probed_law(loop: ControlLoop, sample_time: float) -> CheckedLaw:
    """Return the loop's Python law, once trial calls have shown no memory outside its state."""
    assert loop.pid.law
    law = CheckedLaw(loop.pid.law, sample_time)
    state = np.zeros(loop.pid.state_size)
    state[0] = loop.first_command
    law.probe(loop.setpoint, loop.span, loop.readable, state)
    return law

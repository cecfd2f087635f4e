"""A scenario laid out as a rig, and the Python side of one: users' functions, and the log as events."""

import ctypes
import math
from collections.abc import Callable
from functools import cached_property
from typing import Any, NotRequired, TypedDict

import numpy as np

from ftcsim.compute.jit import Array, Record, blank
from ftcsim.compute.machine import Callback
from ftcsim.errors import InputError, Problem
from ftcsim.loop.architectures.hardware import KINDS, Kind, Slot, Target
from ftcsim.loop.process import dynamics
from ftcsim.loop.process import linear as plant
from ftcsim.loop.scenario import Scenario
from ftcsim.loop.scenario.events import Fault
from ftcsim.loop.simulation import play_address
from ftcsim.loop.state import FAULT, IO, LAW_STATE, LINK, NEVER, NOBODY, RIG, ROW, SENSOR, Signal
from ftcsim.spec.outcomes import EVENTS, METHODS, Event

NO_TRACE = blank(ROW, 0)

Entry = tuple[int, int, int, int]  # sample, event, slot, detail


class Happening(TypedDict):
    time_s: float
    event: str
    unit: NotRequired[str]
    by: NotRequired[str]
    kind: NotRequired[str]
    name: NotRequired[str]


class Rig:
    """The record is `array[0]`, for kernels take arrays. It starts in equilibrium."""

    def __init__(self, scenario: Scenario, seed: int, is_reference: bool) -> None:
        self.scenario = scenario
        self.array = blank(RIG)
        self.record = rig = self.array[0]
        self.names = {unit.slots[0]: name for name, unit in scenario.units.items()}
        self._log, self._log_count = self.array["log"][0], self.array["log_count"]
        self._callbacks: list[Any] = []
        self._error: BaseException | None = None

        rig.plant = plant.discretise(scenario.plant, scenario.setpoint, scenario.sample_time)
        _set_law(rig.law, scenario)
        _set_detection(rig.detection, scenario)
        rig.sample_time, rig.is_tmr, rig.faults_due = (
            scenario.sample_time,
            scenario.controller == "tmr",
            NEVER,
        )
        rig.signals = scenario.signals.noise, scenario.signals.adc_step, scenario.signals.dac_step, seed, (0,)
        rig.in_service[list(self.names)] = True
        rig.team.members = sum(slot < IO for slot in self.names)
        rig.team.io = rig.wiring.selected = IO
        rig.protection.bypassed = NOBODY
        rig.process_span, rig.runaway_valve = scenario.process_scale, scenario.runaway_valve
        rig.operator = scenario.sample(scenario.operator.response_time), NEVER, False
        if protection := scenario.protection:
            below, above = protection.levels
            rig.protection = True, protection.bypass, above, below, scenario.trip_valve, NOBODY, False
        _set_judge(rig, scenario, is_reference)
        rig.play_address = play_address()
        self._start_at_rest()
        if scenario.pid.law:
            rig.law_callback = self._callback(self._law(scenario.pid.law))
        if functions := {at: fault.function for at, fault in enumerate(scenario.faults) if fault.function}:
            rig.fault_callback = self._callback(lambda number, value, age: functions[number](value, age))

    def take_log(self) -> list[Entry]:
        self.check_callbacks()
        entries: list[Entry] = self._log[: self._log_count[0]].tolist()
        self._log_count[0] = 0
        return entries

    def check_callbacks(self) -> None:
        """An exception cannot pass through compiled code, so it waits here."""
        if self._error:
            raise self._error

    def happening(self, sample: int, event: int, slot: int, detail: int) -> Happening:
        found = Happening(time_s=self.scenario.seconds(sample), event=EVENTS[event])
        if slot != NOBODY:
            found["unit"] = self.names[slot]
        if event in (Event.FAULT, Event.CLEARED):
            found["kind"] = KINDS[detail]
        elif event == Event.HAZARD:
            found["name"] = list(self.scenario.hazards)[detail]
        elif detail >= 0:
            found["by"] = METHODS[detail]
        return found

    def is_stable(self) -> bool | None:
        """None for a user's own law, whose poles are not known."""
        return None if self.scenario.pid.law else bool(self._closed_loop_poles.max() < 1 + 1e-9)

    @cached_property
    def _closed_loop_poles(self) -> Array:
        return dynamics.closed_loop_poles(self.record.plant, self.record.law)

    @cached_property
    def time_constants(self) -> tuple[float, float]:
        """The slowest of the closed loop, and of all, in seconds. A user's law is as slow as its plant."""
        scenario = self.scenario
        held = dynamics.open_loop(scenario.plant, scenario.sample_time)
        slowest = held.time_constant
        if not held.is_self_regulating:  # the time for the whole valve to cross the whole span
            times = (held.time_to_move(sign * scenario.process_scale, scenario.pid.span) for sign in (1, -1))
            slowest = max(slowest, min(*times, 1e9 * scenario.sample_time))
        if scenario.pid.law:
            return slowest, slowest
        decaying = self._closed_loop_poles[self._closed_loop_poles < 1 - 1e-12]
        closed = -scenario.sample_time / math.log(decaying.max(initial=1 / math.e))
        return closed, max(closed, slowest)

    def become(self, other: Array) -> None:
        """Take on another rig's state. A user's functions stay bound to their own rig."""
        rig = self.record
        own = rig.law_callback, rig.fault_callback, rig.judge.is_reference
        self.array.view(np.uint8)[:] = other.view(np.uint8)
        rig.law_callback, rig.fault_callback, rig.judge.is_reference = own

    def _start_at_rest(self) -> None:
        rig, process, command = self.record, self.scenario.setpoint, self.record.plant.rest_command
        rig.setpoint = rig.process = rig.team.speed = rig.judge.previous_process = process
        rig.valve = rig.team.written = rig.wiring.terminal = command
        rig.wiring.registers = command, rig.law.low  # the spare is cold
        rig.programs["reading"], rig.programs["output"] = process, command
        rig.pids["integral"], rig.pids["demand"] = command, process
        rig.pids["previous"] = 0.0 if rig.law.derivative_on_error or self.scenario.pid.law else -process
        rig.damage["last_output"][:SENSOR], rig.damage["last_output"][SENSOR:LINK] = command, process

    def _law(self, law: Callable[..., float]) -> Callable[[int, float, float], float]:
        integrals = self.record.pids["integral"]
        states = np.lib.stride_tricks.as_strided(
            integrals, (len(integrals), LAW_STATE), (integrals.strides[0], 8)
        )
        is_fault_free, step = bool(self.record.judge.is_reference), self.scenario.sample_time

        def command(processor: int, setpoint: float, reading: float) -> float:
            value = law(setpoint, reading, states[processor], step)
            if is_fault_free and value != value:
                raise InputError(
                    f"law: gave NaN with no fault, at the setpoint {setpoint:g} and reading {reading:g}"
                )
            return value

        return command

    def _callback(self, function: Callable[[int, float, float], float]) -> int:
        def guarded(index: int, first: float, second: float) -> float:
            try:
                if (value := math.nan if self._error else function(index, first, second)) is None:
                    raise InputError("your law or fault function returned None; make it return a number")
                return float(value)
            except BaseException as error:
                self._error = error
                return math.nan

        self._callbacks.append(Callback(guarded))  # kept, or its code would be freed
        return ctypes.cast(self._callbacks[-1], ctypes.c_void_p).value or 0


def check_stable(scenario: Scenario) -> None:
    """For studies that judge by the fault-free run, which an unstable loop makes meaningless."""
    if Rig(scenario, 0, is_reference=True).is_stable() is False:
        message = "the fault-free loop is unstable; lower the gains, or shorten sample_time"
        raise InputError(Problem(message, scenario.origin.document.name, key="pid"))


def signal_span(scenario: Scenario, target: Target, kind: str) -> float:
    """A fault on a reading is sized by the measurement, and one on a command by the valve."""
    is_reading = target.slots[0] >= Slot.SENSOR or kind == "ad_fault"
    return scenario.process_scale if is_reading else scenario.pid.span


def slot_bits(target: Target) -> int:
    return sum(1 << slot for slot in target.slots)


def fault_record(scenario: Scenario, number: int, fault: Fault, is_findable: bool) -> Array:
    records, target = blank(FAULT), scenario.targets[fault.target]
    record = records[0]
    record.number, record.slots, record.kind = number, slot_bits(target), Kind[fault.kind.upper()]
    record.span, record.is_findable = signal_span(scenario, target, fault.kind), is_findable
    record.duration = (
        max(scenario.sample(fault.duration), 1) if fault.duration else int(fault.kind == "spike")
    )
    record.period = max(scenario.sample(fault.period), record.duration + 1) if fault.period else 0
    record.steps = max(scenario.sample(fault.delay), 1) if fault.delay else fault.bit or 0
    value = float(fault.becomes) if fault.becomes else fault.value if fault.rate is None else fault.rate
    record.has_value, record.value = value is not None, value or 0.0
    if fault.when:
        record.waits_for, record.is_above, record.level = Signal[fault.when.signal.upper()], *fault.when[1:]
    return records


def _set_judge(rig: Record, scenario: Scenario, is_reference: bool) -> None:
    judge = rig.judge
    judge.allowed_deviation, judge.is_reference = scenario.deviation_limit, is_reference
    judge.expected = judge.lowest = judge.highest = scenario.setpoint
    judge.response_samples = scenario.sample(scenario.protection.response_time) if scenario.protection else 0
    judge.hazard_count, judge.push = len(scenario.hazards), push(scenario)
    for number, (signal, is_above, level) in enumerate(scenario.hazards.values()):
        span = scenario.process_scale if signal == "process" else scenario.pid.span
        rig.hazards[number] = Signal[signal.upper()], 1 if is_above else -1, level, span, -math.inf, False


def push(scenario: Scenario) -> float:
    """For an unstable plant: toward the nearest hazard, or else away from a lone trip level."""
    held = dynamics.open_loop(scenario.plant, scenario.sample_time)
    if not held.is_unstable:
        return 0.0
    hazards = [
        each.level - scenario.setpoint for each in scenario.hazards.values() if each.signal == "process"
    ]
    is_only_above = scenario.protection and scenario.protection.trip_below is None
    side = min(hazards, key=abs, default=-1.0 if is_only_above else 1.0)
    return math.copysign(dynamics.PUSH * scenario.pid.span, side * held.response(valve=1.0)[1][-1])


def _set_law(law: Record, scenario: Scenario) -> None:
    """Backward differences, for the integral and the filtered derivative alike."""
    pid, step = scenario.pid, scenario.sample_time
    kp, ti, td = pid.terms
    lag = td / pid.filter
    law.proportional, law.integral = kp, kp * step / ti
    law.derivative, law.derivative_decay = kp * td / (lag + step), lag / (lag + step)
    law.derivative_on_error, law.anti_windup, law.bumpless = (
        pid.derivative_on == "error",
        pid.anti_windup,
        pid.bumpless,
    )
    law.low, law.high = pid.limits
    if limiter := scenario.limiter:
        law.has_limiter, law.limit, law.trip = True, limiter.limit, limiter.trip
        law.ramp, law.runback = limiter.rate * step, limiter.runback * step


def _set_detection(detection: Record, scenario: Scenario) -> None:
    spec = scenario.detection
    for key in (*METHODS, "spare_check", "degrade_to_one", "persistence"):
        detection[key] = getattr(spec, key)
    detection.checks_last_good_state = spec.blame == "last_good_state"
    detection.threshold = spec.threshold * scenario.pid.span
    detection.loopback_threshold = spec.loopback_threshold * scenario.pid.span
    detection.sensor_tolerance = scenario.sensor_tolerance

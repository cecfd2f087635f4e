"""A scenario laid out as a rig, and the Python side of one: users' functions, and the log as events."""

import ctypes
import math
from collections.abc import Callable
from typing import Any, NotRequired, TypedDict

import numpy as np

from ftcsim.compute.jit import Array, Record, blank
from ftcsim.compute.machine import Callback
from ftcsim.errors import InputError, Problem
from ftcsim.loop import plant
from ftcsim.loop.advance import play_address
from ftcsim.loop.records import FAULT, IO, LAW_STATE, LINK, NEVER, NOBODY, RIG, ROW, SENSOR, Signal
from ftcsim.spec.event_tables import Fault
from ftcsim.spec.hardware import KINDS, Kind, Slot, Target
from ftcsim.spec.outcomes import EVENTS, METHODS, Event
from ftcsim.spec.scenario import Scenario

NO_TRACE = blank(ROW, 0)


class Happening(TypedDict):
    time_s: float
    event: str
    unit: NotRequired[str]
    by: NotRequired[str]
    kind: NotRequired[str]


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
        rig.judge.allowed_deviation, rig.judge.is_reference = scenario.deviation_limit, is_reference
        if protection := scenario.protection:
            rig.protection = True, protection.bypass, protection.trip_above, NOBODY, False
            rig.judge.response_samples = scenario.sample(protection.response_time)
        rig.play_address = play_address()
        self._start_at_rest()
        if scenario.pid.law:
            rig.law_callback = self._callback(self._law(scenario.pid.law))
        if functions := {at: fault.function for at, fault in enumerate(scenario.faults) if fault.function}:
            rig.fault_callback = self._callback(lambda number, value, age: functions[number](value, age))

    def take_log(self) -> list[tuple[int, int, int, int]]:
        """The sample, event, slot and detail of each entry."""
        self.check_callbacks()
        entries: list[tuple[int, int, int, int]] = self._log[: self._log_count[0]].tolist()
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
        elif detail >= 0:
            found["by"] = METHODS[detail]
        return found

    def is_stable(self) -> bool | None:
        """None for a user's own law, whose poles are not known."""
        return (
            None
            if self.scenario.pid.law
            else plant.closed_loop_radius(self.record.plant, self.record.law) < 1 + 1e-9
        )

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
    detection.sensor_tolerance = spec.sensor_tolerance or 0.02 * scenario.process_scale

"""A scenario, turned once into the state that its simulations start from. All else flows from here."""

import math
from collections.abc import Iterable, Sequence
from functools import cached_property

import numpy as np

from ftcsim.errors import InputError, Problem
from ftcsim.jit.kernels import Array, Record, blank
from ftcsim.loop.architectures import CONTROLLERS, PROTECTIONS
from ftcsim.loop.architectures.hardware import Target
from ftcsim.loop.control.fmu import STATE_SIZE
from ftcsim.loop.control.limiter import set_limiter
from ftcsim.loop.control.on_off import set_on_off
from ftcsim.loop.control.pid import set_gains
from ftcsim.loop.faults.injector import set_kind
from ftcsim.loop.faults.kinds import Kind, Trait
from ftcsim.loop.faults.sizes import LoopRanges, Range, read_size
from ftcsim.loop.fmu.instance import Wiring
from ftcsim.loop.process import integrator, linear
from ftcsim.loop.process.dynamics import PUSH, closed_loop_poles, open_loop
from ftcsim.loop.process.valve import set_valve
from ftcsim.loop.scenario.events import Fault, Step
from ftcsim.loop.scenario.loops import NO_RANGE, ControlLoop
from ftcsim.loop.scenario.scenario import Scenario
from ftcsim.loop.simulation import STATE, STEP
from ftcsim.loop.state import FAULT, NEVER, NOBODY
from ftcsim.spec.outcomes import METHODS


class Blueprint:
    def __init__(self, scenario: Scenario, most_faults: int, targets: Iterable[Target] = ()) -> None:
        """`most_faults` is how many may be present at once; in any unit, or else in these `targets`."""
        self.scenario, self.hardware, self.loops = scenario, scenario.hardware, scenario.control_loops
        self.names = list(self.hardware.units)
        self.plant, self.equations = scenario.plant_model.sampled, scenario.plant_model.equations
        self.open_loop = open_loop(self.plant)
        self.processors = len(self.hardware.groups[0].names)
        self.has_own_law, self.fmu = any(loop.has_own_law for loop in self.loops), scenario.plant_model.fmu
        sizes = (loop.pid.state_size * bool(loop.pid.law) for loop in self.loops)
        self.law_size = max(*sizes, STATE_SIZE * any(loop.law_fmu for loop in self.loops))
        # A fault takes a place for each unit that it strikes, and in a processor for each loop.
        widest = max(len(each.slots) for each in targets or self.hardware.targets.values())
        self.places_for_a_fault = widest + self.processors * (len(self.loops) - 1)
        self.start = STATE.new(self._lengths(most_faults * self.places_for_a_fault))
        sim = self.start[0]
        self._set_units(sim)
        for loop in self.loops:
            self._set_loop(sim, sim.loops[loop.number], loop)
        self._set_plant(sim)
        self._set_judge(sim)

    @cached_property
    def is_stable(self) -> bool | None:
        """None for an FMU or any law but the PID, whose poles are not known."""
        return None if self.has_own_law or self.fmu else bool(self._closed_loop_poles.max() < 1 + 1e-9)

    def check_stable(self) -> None:
        """For studies that judge by the fault-free run, which an unstable loop makes meaningless."""
        if self.is_stable is False:
            message = (
                "the fault-free loop is unstable; check the gains' sign, lower them, or shorten sample_time"
            )
            key = "loops" if self.scenario.loops else "pid"
            raise InputError(Problem(message, self.scenario.origin.document.name, key=key))

    @cached_property
    def time_constants(self) -> tuple[float, float]:
        """The slowest of the closed loop, and of all, in seconds. Another law is as slow as its plant."""
        held, step = self.open_loop, self.scenario.sample_time
        slowest = held.time_constant
        for loop in () if held.is_self_regulating else self.loops:  # for the whole valve to cross the span
            spans = (loop.span, -loop.span)
            times = (held.time_to_move(loop.input, loop.pid.span, loop.number, each) for each in spans)
            slowest = max(slowest, min(*times, 1e9 * step))
        if self.has_own_law:
            return slowest, slowest
        decaying = self._closed_loop_poles[self._closed_loop_poles < 1 - 1e-12]
        closed = -step / math.log(decaying.max(initial=1 / math.e))
        return closed, max(closed, slowest)

    @property
    def hazards(self) -> Array:
        """Each with its signal's number, its sign and its level."""
        return self.start[0].hazards

    @property
    def wirings(self) -> dict[int, Wiring]:
        """By port. The checkpoint has an instance only where it is used."""
        found, count = {0: self.fmu} if self.fmu else {}, self.processors + 2
        for number, law in enumerate(loop.law_fmu for loop in self.loops):
            for program in range(count):
                if law and (program != self.processors or self.start[0].detection.checks_last_good_state):
                    found[1 + number * count + program] = law
        return found

    def steps(self, steps: Sequence[Step]) -> Array:
        """In the order of their times."""
        records, sample = blank(STEP, len(steps)), self.scenario.sample
        for record, step in zip(records, sorted(steps, key=lambda step: sample(step.at)), strict=True):
            record.at, record.loop = sample(step.at), step.loop - 1
            record.is_manual = step.mode == "manual" if step.mode else math.nan
            for key in ("setpoint", "load", "runaway", "noise"):
                record[key] = math.nan if getattr(step, key) is None else getattr(step, key)
        return records

    def aim(self, fault: Record, target: Target, kind: Kind) -> None:
        """Fill in what a fault's record takes from its kind and its target: all but its size and times."""
        loop = self.loops[target.group.loop]
        set_kind(fault, kind)
        fault.loop = loop.number
        fault.first = target.slots.start
        fault.count = len(target.slots)
        ranges = LoopRanges(
            command=Range(loop.pid.limits[0], loop.pid.span),
            reading=Range(loop.low, loop.span),
            trip_reading=Range(loop.low, self.start[0].variables[self.scenario.watched].span),
        )
        fault.low, fault.span = ranges.of(target.group.role, kind.strikes_reading)

    def fault(self, number: int, fault: Fault, is_findable: bool) -> Record:
        """Return the record of a [[faults]] entry. One that `is_findable` fails its unit's self-test."""
        scenario = self.scenario
        target = self.hardware.targets[fault.target]
        record = blank(FAULT)[0]
        self.aim(record, target, target.kinds[fault.kind])
        record.number = number
        record.is_findable = is_findable
        read_size(record, fault, scenario.sample)
        if fault.duration:
            record.duration = max(scenario.sample(fault.duration), 1)
        elif record.traits & Trait.BRIEF:
            record.duration = 1
        if fault.period:
            record.period = max(scenario.sample(fault.period), record.duration + 1)
        if fault.when:
            record.has_condition = True
            record.waits_for = scenario.signal_numbers[fault.when.signal]
            record.is_above = fault.when.is_above
            record.level = fault.when.level
        return record

    @cached_property
    def _closed_loop_poles(self) -> Array:
        return closed_loop_poles(self.plant, self.start[0].loops["law"])

    def _lengths(self, faults: int) -> dict[str, int]:
        loops, units, hazards = len(self.loops), len(self.names), len(self.scenario.hazards)
        programs, signals = loops * (self.processors + 2), units + (loops - 1) * self.processors
        return {
            "loops": loops,
            "variables": len(self.plant.output),
            "programs": programs,
            "law_states": programs * self.law_size,
            **dict.fromkeys(("in_service", "failed_self_test", "damage", "findings"), units),
            **dict.fromkeys(("outputs", "suspicion"), signals),
            "hazards": hazards,
            "faults": faults,
            "log": 2 * (faults + units) + 8 * loops + hazards,  # more than one sample can fill
            **self._plant_lengths(),
            **{name: length for design in self.hardware.designs for name, length in design.lengths.items()},
        }

    def _plant_lengths(self) -> dict[str, int]:
        if self.fmu:  # its outputs stand for its states
            count = len(self.fmu.outputs)
            return {"states": count, "state_scales": count, "work": len(self.fmu.inputs) + count}
        if plant := self.equations:
            return integrator.lengths(len(plant.states), len(plant.valves), len(plant.variables))
        return linear.lengths(self.plant)

    def _set_units(self, sim: Record) -> None:
        scenario, hardware, spec = self.scenario, self.hardware, self.scenario.detection
        sim.sample_time, sim.faults_due, sim.law_size = scenario.sample_time, NEVER, self.law_size
        sim.architecture, sim.processors = list(CONTROLLERS).index(scenario.controller), self.processors
        sim.automatic_loops = len(self.loops)
        sim.operator_samples = scenario.sample(scenario.operator.response_time)
        sim.signals = scenario.signals.noise, scenario.signals.adc_step, scenario.signals.dac_step, 0, (0,)
        for key in (*METHODS, "spare_check", "degrade_to_one", "persistence"):
            sim.detection[key] = getattr(spec, key)
        sim.detection.checks_last_good_state = spec.blame == "last_good_state"
        sim.in_service[:], sim.protection.bypassed = True, NOBODY
        for group in hardware.groups:
            slots, first = np.array(hardware.slots([group])), None if group.loop else group.noise_stream
            sim.damage["noise_stream"][slots] = slots + 1 << 46 if first is None else first + slots - slots[0]
        if spec_of_trip := scenario.protection:
            protection = sim.protection
            protection.is_fitted, protection.may_bypass = True, spec_of_trip.bypass
            protection.variable = scenario.watched
            protection.trips_all = all(each.is_tripped for each in self.loops)
            protection.architecture = list(PROTECTIONS).index(spec_of_trip.architecture)
            protection.first = hardware.slots(hardware.designs[-1].groups).start
            protection.trip_below, protection.trip_above = spec_of_trip.levels
            sim.judge.response_samples = scenario.sample(spec_of_trip.response_time)
        for design in hardware.designs:
            design.set_up(sim, {name: slot for slot, name in enumerate(self.names)})

    def _set_loop(self, sim: Record, loop: Record, spec: ControlLoop) -> None:
        scenario, number, command = self.scenario, spec.number, spec.first_command
        process = scenario.plant_model.start_values[number]
        reading = float(np.clip(process, *spec.readable))
        boards, sensors = (self.hardware.of_loop(role, number) for role in ("io", "sensor"))
        loop.number, loop.first_program = number, number * (self.processors + 2)
        loop.first_signal = len(self.names) + (number - 1) * self.processors if number else 0
        loop.first_io = loop.io = loop.selected = boards.start if boards else NOBODY
        loop.boards, loop.first_sensor, loop.is_in_control = len(boards), sensors.start, True
        set_gains(loop.law, spec.pid, scenario.sample_time)
        if spec.law and spec.is_on_off:
            set_on_off(loop.law, spec.law)
        if spec.law_fmu:
            loop.law.is_own = loop.law.is_fmu = True
        if scenario.limiter and not number:
            set_limiter(loop.law, scenario.limiter, scenario.sample_time)
        loop.threshold = scenario.detection.threshold * spec.pid.span
        loop.loopback_threshold = scenario.detection.loopback_threshold * spec.pid.span
        loop.sensor_tolerance = spec.sensor_tolerance
        loop.is_trip_valve, loop.trip_to, loop.runaway_to = spec.is_tripped, spec.trip_to, spec.runaway_to
        loop.valve_slot, loop.dead_reading = self.hardware.of_loop("valve", number).start, spec.dead_reading
        loop.position_threshold = scenario.detection.position_threshold * spec.pid.span
        for valve in (loop.valve, loop.healthy_valve):
            set_valve(valve, spec.actuator, command, scenario.sample_time)
        loop.setpoint, loop.reading, loop.rest_command = spec.setpoint, reading, spec.rest_command
        loop.command = loop.written = command
        loop.registers = command, loop.law.low  # the spare is cold
        loop.station = False, False, NEVER, command
        _set_variable(sim.variables[number], process, spec.span, spec.readable)
        programs = sim.programs[loop.first_program :][: self.processors + 2]
        programs["integral"], programs["output"] = 0.0 if loop.law.is_fmu else command, command
        programs["demand"] = programs["reading"] = reading
        if not spec.has_own_law:
            programs["previous"] = (spec.setpoint if loop.law.derivative_on_error else 0.0) - reading
        last = sim.outputs["last"]
        last[loop.first_signal : loop.first_signal + self.processors] = last[boards] = command
        last[sensors] = reading

    def _set_plant(self, sim: Record) -> None:
        model, sim.lost_state, sim.inputs_moved_at = self.scenario.plant_model, NOBODY, -NEVER
        for number, value in list(enumerate(model.start_values))[len(self.loops) :]:
            _set_variable(sim.variables[number], value, abs(value) or self.loops[0].span, NO_RANGE)
        sim.wears_by, sim.worn_at = self.scenario.wears_by, math.inf
        if self.fmu:
            sim.has_fmu_plant, sim.load_at_rest = True, model.load_at_rest
            sim.states, sim.state_scales = model.start_values, 1 / sim.variables["span"]
        elif self.equations:
            sim.states, sim.state_scales = model.start_states, 1 / np.array(model.state_sizes)
            integrator.set_up(sim)
        else:
            linear.set_up(sim, self.plant)

    def _set_judge(self, sim: Record) -> None:
        scenario = self.scenario
        sim.judge.previous_process = sim.variables[sim.protection.variable].value
        for number, (name, is_above, level) in enumerate(scenario.hazards.values()):
            signal = scenario.signal_numbers[name]
            span = sim.variables[signal].span if signal >= 0 else self.loops[-1 - signal].pid.span
            sim.hazards[number] = signal, 1 if is_above else -1, level, span, -math.inf, False
        for loop in self.loops:
            band, moves = sim.loops[loop.number].judge, self.open_loop.moves(loop.input, loop.number)
            band.allowed, band.weight = loop.allowed, self.loops[0].allowed / loop.allowed
            band.expected = sim.variables[loop.number].value
            band.telling_move = max(loop.allowed / max(np.abs(moves).max(), 1e-300), 1e-6 * loop.pid.span)
            if self.open_loop.is_unstable:  # toward the nearest hazard, or else away from a lone trip level
                hazards = [each.level - loop.setpoint for each in sim.hazards if each.signal == loop.number]
                is_only_above = scenario.protection and scenario.protection.trip_below is None
                side = min(hazards, key=abs, default=-1.0 if is_only_above else 1.0)
                band.push = math.copysign(PUSH * loop.pid.span, side * moves[-1])


def _set_variable(variable: Record, start: float, span: float, readable: tuple[float, float]) -> None:
    variable.value = variable.rest = variable.lowest = variable.highest = start
    variable.span = span
    variable.range_low, variable.range_high = readable

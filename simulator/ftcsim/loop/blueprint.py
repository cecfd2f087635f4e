"""A scenario, turned once into the records that kernels work on. Every driver starts from here."""

import math
from collections.abc import Iterable, Sequence
from functools import cached_property

from ftcsim.errors import InputError, Problem
from ftcsim.jit.kernels import Array, Record, blank
from ftcsim.loop import time_scales
from ftcsim.loop.architectures.hardware import Target
from ftcsim.loop.control.law import programs_per_loop
from ftcsim.loop.faults.injector import set_kind
from ftcsim.loop.faults.kinds import Kind, Trait
from ftcsim.loop.faults.sizes import LoopRanges, Range, read_size
from ftcsim.loop.fmu.bank import PLANT_PORT, port_of
from ftcsim.loop.fmu.instance import Wiring
from ftcsim.loop.initial_state import initial_state
from ftcsim.loop.process.dynamics import open_loop
from ftcsim.loop.process.poles import closed_loop_poles
from ftcsim.loop.scenario.events import Fault, Step
from ftcsim.loop.scenario.scenario import Scenario
from ftcsim.loop.simulation import STEP
from ftcsim.loop.state import FAULT


class Blueprint:
    """What all the simulations of one scenario share: the state that they `start` from, and its sizes.

    It also turns the scenario's steps and faults into records. There is room for `most_faults` faults at
    once: in any target, or only in the `targets` that are given.
    """

    def __init__(self, scenario: Scenario, most_faults: int, targets: Iterable[Target] = ()) -> None:
        self.scenario = scenario
        self.loops = scenario.control_loops
        self.has_own_law = any(loop.has_own_law for loop in self.loops)

        self.hardware = scenario.hardware
        self.names = list(self.hardware.units)  # by slot
        self.processors = self.hardware.processors

        self.plant = scenario.plant_model.sampled
        self.equations = scenario.plant_model.equations
        self.fmu = scenario.plant_model.fmu
        self.open_loop = open_loop(self.plant)

        # A fault takes a place for each unit that it strikes, and in a processor for each loop.
        widest = max(len(each.slots) for each in targets or self.hardware.targets.values())
        self.places_for_a_fault = widest + self.processors * (len(self.loops) - 1)
        self.start = initial_state(scenario, most_faults * self.places_for_a_fault)
        self.law_size = int(self.start[0].law_size)

    @cached_property
    def is_stable(self) -> bool | None:
        """Whether the fault-free loop is stable. That is not known of an FMU, or of any law but the PID."""
        if self.fmu or self._pole_sizes is None:
            return None
        return time_scales.are_stable(self._pole_sizes)

    def check_stable(self) -> None:
        """Refuse an unstable loop, for a study that judges by the fault-free run."""
        if self.is_stable is False:
            message = (
                "the fault-free loop is unstable; check the gains' sign, lower them, or shorten sample_time"
            )
            key = "loops" if self.scenario.loops else "pid"
            raise InputError(Problem(message, self.scenario.origin.document.name, key=key))

    @cached_property
    def time_constants(self) -> time_scales.TimeConstants:
        """How slowly the fault-free loop moves."""
        return time_scales.time_constants(self.open_loop, self.loops, self._pole_sizes)

    @cached_property
    def _pole_sizes(self) -> Array | None:
        return None if self.has_own_law else closed_loop_poles(self.plant, self.start[0].loops["law"])

    @property
    def hazards(self) -> Array:
        """The `HAZARD` records, in the scenario's order."""
        return self.start[0].hazards

    @property
    def wirings(self) -> dict[int, Wiring]:
        """The FMU instances that a simulation needs, by port."""
        wirings = {PLANT_PORT: self.fmu} if self.fmu else {}
        uses_checkpoint = self.start[0].detection.checks_last_good_state
        count = programs_per_loop(self.processors)
        for loop in self.loops:
            for program in range(count):
                is_checkpoint = program == self.processors
                if loop.law_fmu and (uses_checkpoint or not is_checkpoint):
                    wirings[port_of(loop.number * count + program)] = loop.law_fmu
        return wirings

    def steps(self, steps: Sequence[Step]) -> Array:
        """Return [[steps]] entries as `STEP` records, in the order of their times."""
        sample = self.scenario.sample
        records = blank(STEP, len(steps))
        for record, step in zip(records, sorted(steps, key=lambda step: sample(step.at)), strict=True):
            record.at = sample(step.at)
            record.loop = step.loop - 1
            record.is_manual = step.mode == "manual" if step.mode else math.nan
            for key in ("setpoint", "load", "runaway", "noise"):
                given = getattr(step, key)
                record[key] = math.nan if given is None else given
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
            trip_reading=self._trip_readings.get(target.group.name, Range(loop.low, loop.span)),
        )
        fault.low, fault.span = ranges.of(target.group.role, kind.strikes_reading)

    @cached_property
    def _trip_readings(self) -> dict[str, Range]:
        """The range of what each trip's sensors measure, by the name of their group."""
        ranges = {}
        for trip in self.scenario.all_trips:
            number = self.scenario.variable_of(trip)
            variable = self.start[0].variables[number]
            low = self.loops[number].low if number < len(self.loops) else variable.rest - variable.span / 2
            ranges[trip.sensors] = Range(low, variable.span)
        return ranges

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

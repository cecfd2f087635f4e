"""The simulation under a system in service, which all the missions of a chunk use in turn."""

import math
from typing import NamedTuple

import numpy as np

from ftcsim.errors import InputError, Problem, TooBigError
from ftcsim.jit.kernels import Array, blank
from ftcsim.jit.machine import bound
from ftcsim.loop import simulation
from ftcsim.loop.blueprint import Blueprint
from ftcsim.loop.fast_forward.pair import FaultyAndReference
from ftcsim.loop.fault_mix import FaultMix, draw_one
from ftcsim.loop.faults.kinds import HALT
from ftcsim.loop.fmu.bank import need_copies
from ftcsim.loop.fmu.instance import State
from ftcsim.loop.service.events import Demand, Fault
from ftcsim.loop.simulator import Entry, Simulator
from ftcsim.loop.state import FAULT, FRAME, NEVER, NOBODY
from ftcsim.spec.outcomes import Event

SAMPLES_AT_ONCE = 2_000_000  # with no skipping, between chances for Ctrl-C


class LoopSnapshot(NamedTuple):
    """All that is needed to go back to one moment of the simulation."""

    arrays: list[Array]
    fmus: list[list[State | None]]
    monitor: Array


class RunningLoop(FaultyAndReference):
    """The simulation and its fault-free twin. It knows nothing of maintenance."""

    def __init__(self, mix: FaultMix, hours: float, most_faults: int) -> None:
        scenario = mix.scenario
        need_copies(scenario.fmus, "a mission goes back to earlier states")
        targets = [choice.target for choice in mix.choices]
        super().__init__(
            Blueprint(scenario.model_copy(update={"faults": ()}), most_faults, targets), scenario.seed
        )
        self.mix = mix
        self.samples_per_hour = 3600 / scenario.sample_time
        self.end = scenario.sample(hours * 3600)
        self.skips = True
        self.noise_seed = 0
        self.monitor.count_every_hazard()
        self.monitor.prepare_for_service(self.end, has_repairs=scenario.mission.repair_time is not None)
        self._wears = scenario.wears_by >= 0
        self._most_faults = len(self.sim.record.faults) - self.blueprint.places_for_a_fault
        self._healthy = Simulator(self.blueprint, 0, is_reference=True)
        self._before = Simulator(self.blueprint, 0, is_reference=True)
        self.healthy, self.before = self._healthy.handle, self._before.handle
        self._make_views()
        self._bind_kernels()
        self.blueprint.check_stable()
        self._at_start = self.snapshot() if scenario.plant.start else None
        self._find_rest()

    @property
    def now(self) -> int:
        """The sample that is to be played next."""
        return int(self._clocks[0][0])

    @property
    def twin_now(self) -> int:
        """The same for the twin, which can be up to a frame ahead."""
        return int(self._clocks[1][0])

    @property
    def is_quiet(self) -> bool:
        """Whether nothing will happen until something is done to the loop."""
        return self.skips and not self._wears and self.monitor.is_settled

    @property
    def has_given_up(self) -> bool:
        """Whether the loop has used up its budget without settling."""
        return self.monitor.has_given_up

    @property
    def held_until(self) -> int:
        """The sample at which the operator responds, or 0 where no valve is held."""
        responds_at = int(self.sim.record.loops["station"]["responds_at"].min())
        return 0 if responds_at == NEVER or self.sim.record.protection.is_tripped else responds_at

    @property
    def in_control(self) -> list[int]:
        """The processors and the boards that are in control."""
        return sorted({*self._processors_in_control.tolist(), *self._boards_in_control.tolist()} - {NOBODY})

    @property
    def with_trace(self) -> list[int]:
        """The units that a fault has left in a state that is not yet made good."""
        return self._is_hidden.nonzero()[0].tolist()

    @property
    def has_room(self) -> bool:
        """Whether the simulation can hold one more fault."""
        return bool(self._fault_count[0] <= self._most_faults)

    def is_idle(self, slot: int) -> bool:
        """Return whether this is a cold spare, from which the logic takes no signal."""
        views = self._processors_in_control, self._boards_in_control, self._boards_connected
        return slot in self._cold_units and not any(slot in view.tolist() for view in views)

    def is_hidden(self, slot: int) -> bool:
        """Return whether a unit has a fault, or the trace of one, that the logic has not found."""
        return bool(self._is_hidden[slot])

    def snapshot(self) -> LoopSnapshot:
        """Return a copy of the present moment."""
        arrays = [each.copy() for each in self._bytes]
        return LoopSnapshot(arrays, [bank.save() for bank in self._banks], self.monitor.save())

    def restore(self, snapshot: LoopSnapshot) -> None:
        """Go back to the moment of a snapshot."""
        for current, saved in zip(self._bytes, snapshot.arrays, strict=True):
            current[:] = saved
        for bank, states in zip(self._banks, snapshot.fmus, strict=True):
            bank.load(states)
        self.monitor.load(snapshot.monitor)

    def begin(self) -> None:
        """Go to time 0, in the state in which the scenario starts."""
        self.reset(0, self._at_start)

    def reset(self, now: int, start: LoopSnapshot | None = None) -> None:
        """Go to full health and rest, at the start of the frame that holds the sample `now`."""
        self.restore(start or self._at_rest)
        self.monitor.allow_skips(self.skips)
        for clock in self._clocks:
            clock[0] = now - now % FRAME
        if noise := self.scenario.signals.noise:
            for each in (self.sim, self.twin):
                each.record.signals.noise = noise
                each.record.signals.seed = self.noise_seed
            self.monitor.note_demand()

    def set_demand(self, demand: Demand, is_on: bool) -> None:
        """Begin or end a demand, in the simulation and in its twin."""
        if demand.runaway_loop is None:
            for load in self._loads:
                load[0] = demand.load if is_on else 0.0
            self.monitor.note_demand()
        else:
            for runaways in self._runaways:
                runaways[demand.runaway_loop] = is_on
            self.monitor.note_demand()
            self.monitor.note_runaway()

    def draw_fault(self, key: int, entry: int = -1) -> Fault:
        """Return the random fault with this key, from one entry of the mix or from the whole of it."""
        choice = self.mix.choices[self._draw(key, entry)]
        return Fault(choice, self._fault_bytes.tobytes(), is_permanent=not self._fault_duration[0])

    def inject(self, fault: Fault) -> None:
        """Let a fault strike at the next sample."""
        self._fault_bytes[:] = np.frombuffer(fault.record, np.uint8)
        self._inject_prepared()

    def take_out(self, slot: int) -> None:
        """Halt a unit, so that the logic isolates it."""
        self._fault_bytes[:] = 0
        self.blueprint.aim(self._fault[0], self.blueprint.hardware.units[self.blueprint.names[slot]], HALT)
        self._inject_prepared()

    def replace(self, slot: int) -> list[Entry]:
        """Replace a unit on line, and return the events of that."""
        self._replace(slot)
        self.monitor.note_fault()
        return self.sim.take_log()

    def play_some(self, until: int) -> list[Entry]:
        """Play toward the sample `until`, but no further than the first events, and return those."""
        return self.play(until if self.skips else min(until, self.now + SAMPLES_AT_ONCE))

    def play_through(self, until: int) -> list[Entry]:
        """Play up to the sample `until`, and return all the events."""
        entries = []
        while self.now < until and not self.has_given_up:
            entries += self.play_some(until)
        return entries

    def try_demand(self, demand: Demand) -> tuple[bool, float]:
        """Play a demand on the healthy loop. Return whether it has events, and the samples that it lasts.

        It lasts for ever, unless it leaves no trace.
        """
        self.restore(self._at_rest)
        began = self.now
        self.set_demand(demand, True)
        entries = self.play_through(began + demand.hold)
        self.set_demand(demand, False)
        entries += self.decide()
        is_at_rest = (self.sim.record.variables["value"] == self._healthy.record.variables["value"]).all()
        leaves_no_trace = self.monitor.has_rest and is_at_rest and not entries
        return bool(entries), self.now - began + 2 * FRAME if leaves_no_trace else math.inf

    def tests_protection(self, demand: Demand) -> bool:
        """Return whether a demand that never ended would take the healthy loop to a trip level."""
        self.reset(0)
        self.set_demand(demand, True)
        return any(event in (Event.TRIP, Event.MISSED_DEMAND) for _, event, _, _ in self.decide())

    def _inject_prepared(self) -> None:
        if not self.has_room:
            fix = "add a proof test, or shorten the time"
            message = f"over {self._most_faults} faults were present at once; {fix}"
            raise TooBigError(Problem(message, self.scenario.origin.document.name, key="mission"))
        self._inject()
        self.monitor.note_fault()

    def _make_views(self) -> None:
        """Plain views of single fields are far quicker than a record's attributes."""
        sim, both = self.sim.array, (self.sim.array, self.twin.array)
        self._clocks = [each["now"] for each in both]
        self._loads = [each["load"] for each in both]
        self._runaways = [each["loops"]["runaway"][0] for each in both]
        self._fault_count = sim["fault_count"]
        self._processors_in_control = sim["loops"]["active"][0]
        self._boards_in_control = sim["loops"]["io"][0]
        self._boards_connected = sim["loops"]["selected"][0]
        self._is_hidden = sim["findings"]["is_hidden"][0]
        self._bytes = [each.view(np.uint8) for each in (*both, self._before.array, self.reference)]
        self._banks = [self.sim.fmus, self.twin.fmus] if self.scenario.fmus else []
        units = self.blueprint.hardware.units.values()
        self._cold_units = {slot for slot, unit in enumerate(units) if unit.group.is_cold}

    def _bind_kernels(self) -> None:
        self._fault = blank(FAULT)  # the one that was last drawn, or is to be injected
        self._fault_bytes = self._fault.view(np.uint8)
        self._fault_duration = self._fault["duration"]
        self._choices = self.mix.lay_out(self.blueprint)
        self._draw = bound(draw_one, self._choices, self._fault[0], numbers=2)
        self._inject = bound(simulation.inject, self.sim.handle, self._fault[0])
        self._replace = bound(simulation.replace_unit, self.sim.handle, numbers=1)

    def _find_rest(self) -> None:
        if entries := self.decide():
            self.twin.check_plant("with no fault")
            causes = {
                Event.UNDECIDED: "never settles; check the control law",
                Event.HAZARD: "reaches a hazard at its setpoint; move either",
            }
            cause = causes.get(Event(entries[0][1]), "raises an alarm; loosen its thresholds")
            raise InputError(Problem(f"the fault-free loop {cause}", self.scenario.origin.document.name))
        self._healthy.become(self.twin.array)  # a user's own law may rest elsewhere than it starts
        if not (self._wears or self._banks):  # neither can be put back from within a kernel
            self.monitor.allow_rest()
        self._at_rest = self.snapshot()

"""The simulation under a system in service, which all the missions of a chunk use in turn."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ftcsim.errors import InputError, Problem, TooBigError
from ftcsim.jit.kernels import Array, blank
from ftcsim.jit.machine import bound
from ftcsim.loop import simulation
from ftcsim.loop.blueprint import Blueprint
from ftcsim.loop.fast_forward import cycles, replay, rest, streaks
from ftcsim.loop.fast_forward.monitor import NO_RECORDING
from ftcsim.loop.fast_forward.pair import FaultyAndReference
from ftcsim.loop.fast_forward.play import Rests
from ftcsim.loop.fast_forward.timeless import TimelessStates
from ftcsim.loop.fault_mix import FaultMix, draw_one
from ftcsim.loop.faults.kinds import HALT, Trait
from ftcsim.loop.fmu.bank import need_copies
from ftcsim.loop.fmu.instance import State
from ftcsim.loop.judge import outcome, trips
from ftcsim.loop.service.events import Demand, Fault
from ftcsim.loop.service.parts import parts_of
from ftcsim.loop.service.plan import ServicePlan
from ftcsim.loop.simulator import Entry, Simulator
from ftcsim.loop.state import FAULT, FRAME, NEVER, NOBODY
from ftcsim.spec.outcomes import Event, OutageKind, Response

SAMPLES_AT_ONCE = 2_000_000  # with no skipping, between chances for Ctrl-C


class LoopSnapshot(NamedTuple):
    """All that is needed to go back to one moment of the simulation."""

    arrays: list[Array]
    fmus: list[list[State]]
    monitor: Array


class DemandTrial(NamedTuple):
    """What a demand does to the healthy loop."""

    has_events: bool
    window: int
    """The samples in which another event would meet the loop still disturbed by it."""


class RunningLoop(FaultyAndReference):
    """The simulation and its fault-free twin. It knows nothing of maintenance."""

    def __init__(self, mix: FaultMix, hours: float, most_faults: int, plan: ServicePlan) -> None:
        scenario = mix.scenario
        need_copies(scenario.fmus, "a mission goes back to earlier states")
        targets = [choice.target for choice in mix.choices]
        blueprint = Blueprint(scenario.model_copy(update={"faults": ()}), most_faults, targets)
        super().__init__(blueprint, scenario.seed, recordings=len(plan.demands))
        self.mix = mix
        self.parts = parts_of(scenario)
        self.samples_per_hour = 3600 / scenario.sample_time
        self.end = scenario.sample(hours * 3600)
        self.skips = True
        self.noise_seed = 0
        self.monitor.count_every_hazard()
        self.monitor.prepare_for_service(self.end, has_repairs=bool(plan.repair_hours))
        self._recordings: dict[Demand, int] = {}  # the number of each
        self._wears = scenario.wears_by >= 0
        self._most_faults = len(self.sim.record.faults) - self.blueprint.places_for_a_fault
        self._healthy = Simulator(self.blueprint, 0, is_reference=True)
        self._rested = Simulator(self.blueprint, 0, is_reference=True)
        self._twin_rested = Simulator(self.blueprint, 0, is_reference=True)
        self.rests = Rests(self._healthy.handle, self._rested.handle, self._twin_rested.handle)
        self.states = TimelessStates(
            (self.sim.array, self.twin.array), (self._rested.array, self._twin_rested.array)
        )
        self._make_views()
        self._bind_kernels()
        self.blueprint.check_stable()
        self._at_start = self.snapshot() if scenario.plant.start else None
        self._find_rest()

    @property
    def now(self) -> int:
        """The sample that is to be played next."""
        return self._clocks[0][0]

    @property
    def twin_now(self) -> int:
        """The same for the twin, which can be up to a frame ahead."""
        return self._clocks[1][0]

    @property
    def is_quiet(self) -> bool:
        """Whether nothing will happen until something is done to the loop."""
        return self.skips and not self._wears and self.monitor.is_settled

    @property
    def has_given_up(self) -> bool:
        """Whether the loop has used up its budget without settling."""
        return self.monitor.has_given_up

    @property
    def has_lost_plant(self) -> bool:
        """Whether the plant's equations could no longer be followed."""
        return bool(self._lost_state[0] >= 0)

    @property
    def twin_has_tripped(self) -> bool:
        """Whether the demands alone have tripped the plant."""
        return bool(self._twin_is_tripped[0])

    @property
    def outage_kind(self) -> OutageKind:
        """The kind of outage so far, once the service has ended."""
        return OutageKind(self._outage_kind())

    @property
    def responses(self) -> tuple[Response, ...]:
        """What each trip has done about a demand so far."""
        return tuple(Response(self._response(number)) for number in range(len(self.parts.trips)))

    @property
    def spurious_trips(self) -> list[int]:
        """The numbers of the trips that have come with no demand."""
        return self._was_spurious.nonzero()[0].tolist()

    @property
    def held_until(self) -> int:
        """The sample at which the operator responds, or 0 where no valve is held."""
        responds_at = min(self._responds_at)
        return 0 if responds_at == NEVER or self._is_tripped[0] else responds_at

    @property
    def in_control(self) -> list[int]:
        """The processors and the boards that are in control."""
        return sorted({*self._processors_in_control, *self._boards_in_control} - {NOBODY})

    @property
    def with_trace(self) -> list[int]:
        """The units that a fault has left in a state that is not yet made good."""
        return self._is_hidden.nonzero()[0].tolist()

    @property
    def has_room(self) -> bool:
        """Whether the simulation can hold one more fault."""
        return self._fault_count[0] <= self._most_faults

    def is_idle(self, slot: int) -> bool:
        """Return whether this is a cold spare, from which the logic takes no signal."""
        views = self._processors_in_control, self._boards_in_control, self._boards_connected
        return slot in self._cold_units and not any(slot in view for view in views)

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
        self.states.forget()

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
            self.monitor.note_demand()  # for the twin is noisy too
            self.monitor.note_fault()  # so that neither is put back to the rest, which had no noise

    def set_demand(self, demand: Demand, is_on: bool, lasting: Iterable[Demand] = ()) -> None:
        """Begin or end a demand, in the simulation and in its twin. It adds to others that are `lasting`."""
        if self._recordings:
            note = self._note_beginning if is_on else self._note_end
            note(self._recordings.get(demand, NO_RECORDING))
        acting = [each for each in lasting if each is not demand]
        if is_on:
            acting.append(demand)
        if demand.load:
            for load in self._loads:
                load[0] = sum(each.load for each in acting)
        if demand.runaway_loop is not None:
            for runaways in self._runaways:
                runaways[demand.runaway_loop] = any(
                    each.runaway_loop == demand.runaway_loop for each in acting
                )
        if demand.setpoint_move:
            loop = self.blueprint.loops[demand.setpoint_loop]
            moves = [each.setpoint_move for each in acting if each.setpoint_loop == loop.number]
            for setpoints in self._setpoints:
                setpoints[loop.number] = loop.setpoint + sum(moves)
        self.monitor.note_demand()

    def draw_fault(self, key: int, entry: int = -1) -> Fault:
        """Return the random fault with this key, from one entry of the mix or from the whole of it."""
        choice = self.mix.choices[self._draw(key, entry)]
        is_permanent = not self._fault_duration[0]
        stays = is_permanent and not choice.kind.traits & Trait.ONCE
        return Fault(choice, self._fault_bytes.tobytes(), is_permanent, stays or bool(self._fault_period[0]))

    def inject(self, fault: Fault, slots: frozenset[int]) -> None:
        """Let a fault strike at the next sample, in these of its target's units."""
        self._fault_bytes[:] = fault.record
        if slots != fault.choice.slots:
            target = fault.choice.target
            self._fault["spared"] = target.bits(frozenset(target.slots) - slots)
        self._inject_prepared()

    def take_out(self, slot: int) -> None:
        """Halt a unit, so that the logic isolates it. No watchdog waits for one that is known to be out."""
        unit = self.blueprint.hardware.units[self.blueprint.names[slot]]
        self._fault[:] = 0
        self.blueprint.aim(self._fault[0], unit, HALT)
        self._inject_prepared()
        is_timed = unit.group.role == "processor" and self.scenario.detection.watchdog_time
        if is_timed or unit.group.has_watchdog:
            simulation.isolate_unit(self.sim.handle, slot)
            self.sim.take_log()

    def withdraw(self, slot: int) -> list[Entry]:
        """Take a trip's device out of service, and return the events of that."""
        self._withdraw(slot)
        self.monitor.note_fault()
        return self.sim.take_log()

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

    def settles_quietly(self) -> bool:
        """Play until the loop has settled, and little longer. Return whether it did so with no event."""
        began = self.now
        longest = max(self.end, self.monitor.budget)
        while not self.monitor.is_settled:
            now = self.now
            stretch = max(FRAME, (now - began) // 4)
            if now - began > longest or self.play(now + stretch):
                return False
        return True

    def rest_at_time_zero(self, state: bytes) -> None:
        """Go to a timeless state, with no past."""
        self.restore(self._at_rest)
        self.states.put(state, keeps_time=False)
        self.monitor.note_new_rest()

    def rest_in(self, state: bytes) -> None:
        """Go from one timeless state to another, with no time passing."""
        self.states.put(state, keeps_time=True)
        self.monitor.note_new_rest()

    def cycle_in(self, state: bytes) -> None:
        """Go from a timeless state to one in which the loop was found to cycle, with no time passing."""
        self.rest_in(state)
        self._take_up_cycle()

    def take_room(self) -> float:
        """Return the nearest that the loop has come to any level since this was last called."""
        return float(self._take_room())

    def try_demand(self, demand: Demand) -> DemandTrial:
        """Play a demand on the healthy loop, until it has died away or has had its first events.

        A routine one is recorded for replay, if no time could be left out of it, and it left no trace.
        """
        self.restore(self._at_rest)
        is_at_rest = self.monitor.is_timeless
        began = self.now
        self.monitor.reset_played()
        self.set_demand(demand, True)
        has_events = bool(self.play(began + demand.hold))
        is_played_in_full = self.monitor.played == demand.hold
        if not has_events:
            self.set_demand(demand, False)
            has_events = not self.settles_quietly()
        trial = DemandTrial(has_events, self.now - began + 1)
        is_load_alone = demand.is_routine and not demand.setpoint_move
        if is_load_alone and is_at_rest and is_played_in_full and self.monitor.has_returned:
            self._record_response(demand)
        return trial

    def tests_protection(self, demand: Demand) -> bool:
        """Return whether a demand that never ended would take the healthy loop to a trip level."""
        self.reset(0)
        self.set_demand(demand, True)
        return any(entry.event in (Event.TRIP, Event.MISSED_DEMAND) for entry in self.decide())

    def _record_response(self, demand: Demand) -> None:
        number = len(self._recordings)
        self.restore(self._at_rest)
        self.monitor.prepare_recording(number, demand.load, demand.hold, len(self.blueprint.loops))
        monitor, twin = self.monitor.handle, self.twin.handle
        if replay.record_response(monitor, twin, self.rests.healthy, self.reference, number):
            self._recordings[demand] = number
            self._note_beginning = bound(
                replay.begin_demand, monitor, twin, self.rests.healthy, self.reference, numbers=1
            )
            self._note_end = bound(replay.end_demand, monitor, twin, self.reference, numbers=1)
        self.twin.check_callbacks()

    def _inject_prepared(self) -> None:
        if not self.has_room:
            fix = "add a proof test, or shorten the time"
            message = f"over {self._most_faults} faults were present at once; {fix}"
            raise TooBigError(Problem(message, self.scenario.origin.document.name, key="mission"))
        self._inject()
        self.monitor.note_fault()

    def _make_views(self) -> None:
        """Memory views of single fields are far quicker than a record's attributes."""
        sim, both = self.sim.array, (self.sim.array, self.twin.array)
        self._clocks = [each["now"].data for each in both]
        self._loads = [each["load"] for each in both]
        self._setpoints = [each["loops"]["setpoint"][0] for each in both]
        self._runaways = [each["loops"]["runaway"][0] for each in both]
        self._responds_at = sim["loops"]["station"]["responds_at"][0].data
        self._is_tripped = sim["protection"]["is_tripped"].data
        self._lost_state = sim["lost_state"]
        self._twin_is_tripped = self.twin.array["protection"]["has_acted"]
        self._was_spurious = sim["trips"]["judge"]["was_spurious"][0]
        self._processors_in_control = sim["loops"]["active"][0].data
        self._boards_in_control = sim["loops"]["io"][0].data
        self._boards_connected = sim["loops"]["selected"][0].data
        self._is_hidden = sim["findings"]["is_hidden"][0]
        self._bytes = [
            each.view(np.uint8)
            for each in (*both, self._rested.array, self._twin_rested.array, self.reference)
        ]
        self._banks = [self.sim.fmus, self.twin.fmus] if self.scenario.fmus else []
        units = self.blueprint.hardware.units.values()
        self._cold_units = {slot for slot, unit in enumerate(units) if unit.group.is_cold}

    def _bind_kernels(self) -> None:
        self._fault = blank(FAULT)  # the one that was last drawn, or is to be injected
        self._fault_bytes = self._fault.view(np.uint8).data
        self._fault_duration = self._fault["duration"].data
        self._fault_period = self._fault["period"].data
        self._outage_kind = bound(outcome.outage_kind, self.sim.handle)
        self._response = bound(trips.response, self.sim.handle, numbers=1)
        self._take_room = bound(streaks.take_room, self.monitor.handle, self.sim.handle)
        self._take_up_cycle = bound(cycles.take_up_cycle, self.monitor.handle, self.sim.handle)
        self._choices = self.mix.lay_out(self.blueprint)
        self._draw = bound(draw_one, self._choices, self._fault[0], numbers=2)
        self._inject = bound(simulation.inject, self.sim.handle, self._fault[0])
        self._withdraw = bound(simulation.withdraw_unit, self.sim.handle, numbers=1)
        self._replace = bound(simulation.replace_unit, self.sim.handle, numbers=1)

    def _find_rest(self) -> None:
        if entries := self.decide():
            self.twin.check_plant("with no fault")
            causes = {
                Event.UNDECIDED: "never settles; check the control law",
                Event.HAZARD: "reaches a hazard at its setpoint; move either",
            }
            cause = causes.get(Event(entries[0].event), "raises an alarm; loosen its thresholds")
            raise InputError(Problem(f"the fault-free loop {cause}", self.scenario.origin.document.name))
        self._healthy.become(self.twin.array)  # a user's own law may rest elsewhere than it starts
        if not (self._wears or self._banks):  # neither can be put back from within a kernel
            self.monitor.allow_rest()
            rest.remember(
                self.monitor.handle, self.sim.handle, self.twin.handle, self.rests.sim, self.rests.twin
            )
        if not (self.scenario.has_python or self._banks):
            self.monitor.allow_standstill()
        self._at_rest = self.snapshot()

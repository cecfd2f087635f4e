"""A system in service, on which a mission plays its faults, demands and repairs."""

import math

import numpy as np

from ftcsim.compute.jit import Array, blank
from ftcsim.compute.machine import bound
from ftcsim.errors import InputError, Problem, TooBigError
from ftcsim.loop import simulation
from ftcsim.loop.blueprint import Blueprint
from ftcsim.loop.fast_forward.pair import FaultyAndReference
from ftcsim.loop.fault_mix import Choice, FaultMix, draw_one
from ftcsim.loop.faults.kinds import HALT
from ftcsim.loop.fmu.bank import need_copies
from ftcsim.loop.fmu.instance import State
from ftcsim.loop.simulator import Entry, Simulator
from ftcsim.loop.state import FAULT, FRAME, NEVER, NOBODY
from ftcsim.spec import limits
from ftcsim.spec.outcomes import Event

SAMPLES_AT_ONCE = 2_000_000  # with no skipping, between chances for Ctrl-C

Snapshot = tuple[list[Array], list[list[State | None]], Array]  # simulations, FMUs and monitor


class SystemInService(FaultyAndReference):
    """The simulation and its fault-free twin, which all the missions of a chunk use in turn."""

    def __init__(self, mix: FaultMix, hours: float, skips: bool, most_faults: int = limits.FAULTS) -> None:
        scenario, targets = mix.scenario, [choice.target for choice in mix.choices]
        need_copies(scenario.fmus, "a mission goes back to earlier states")
        blueprint = Blueprint(scenario.model_copy(update={"faults": ()}), most_faults, targets)
        super().__init__(blueprint, scenario.seed)
        self.mix, self.choices, self._faults = mix, mix.lay_out(self.blueprint), blank(FAULT)
        self.fault = self._faults[0]  # the next to be injected
        self.samples_per_hour = 3600 / scenario.sample_time
        self.end = scenario.sample(hours * 3600)
        self.load = scenario.control_loops[0].load_change(scenario.mission.load_change)
        self.hold = scenario.sample(scenario.mission.hold)
        self.monitor.follow_to_hazard()
        self.monitor.prepare_for_service(self.end, has_repairs=scenario.mission.repair_time is not None)
        units = list(self.blueprint.hardware.units.values())
        self.lone_units = {slot for slot, unit in enumerate(units) if unit.group.is_lone}
        self._cold_units = {slot for slot, unit in enumerate(units) if unit.group.is_cold}
        self._healthy, self._before = (Simulator(self.blueprint, 0, is_reference=True) for _ in range(2))
        self.healthy, self.before = self._healthy.handle, self._before.handle
        # Plain views of single fields, which are far quicker than a record's attributes.
        arrays = self.sim.array, self.twin.array
        self._fields = {key: [each[key] for each in arrays] for key in ("now", "load")}
        guarded = scenario.guarded_loop.number
        self._fields["runaway"] = [each["loops"]["runaway"][0, guarded:] for each in arrays]
        self._now, self._fault_count = self._fields["now"][0], self.sim.array["fault_count"]
        self._in_control = [self.sim.array["loops"][key][0] for key in ("active", "io", "selected")]
        self._most_faults = len(self.sim.record.faults) - self.blueprint.places_for_a_fault
        self._is_hidden = self.sim.array["findings"]["is_hidden"][0]
        self._banks = [self.sim.fmus, self.twin.fmus] if scenario.fmus else []
        self._bytes = [each.view(np.uint8) for each in (*arrays, self._before.array, self.reference)]
        self._inject = bound(simulation.inject, self.sim.handle, self.fault)
        self._replace = bound(simulation.replace_unit, self.sim.handle, numbers=1)
        self._draw = bound(draw_one, self.choices, self.fault, numbers=2)

        self.blueprint.check_stable()
        self.skips, self.noise_seed, self._wears = True, 0, scenario.wears_by >= 0
        self._at_start = self.snapshot() if scenario.plant.start else None
        self._find_rest()
        self._try_demand(skips and self.monitor.has_rest)
        self.skips = skips
        self.monitor.reset_played()

    @property
    def now(self) -> int:
        return int(self._now[0])

    @property
    def is_quiet(self) -> bool:
        """Nothing will happen until something is done to it."""
        return self.skips and not self._wears and self.monitor.is_settled

    @property
    def has_given_up(self) -> bool:
        return self.monitor.has_given_up

    @property
    def held_until(self) -> int:
        """The sample at which the operator responds, or 0 where the valve is not held."""
        responds_at = int(self.sim.record.loops["station"]["responds_at"].min())
        return 0 if responds_at == NEVER or self.sim.record.protection.is_tripped else responds_at

    @property
    def last_demand_lasted(self) -> float:
        """In samples, if it was a load change that left no trace; or else infinity."""
        return self.hold + self.monitor.samples_to_return

    @property
    def played(self) -> int:
        return self.monitor.played

    def snapshot(self) -> Snapshot:
        return (
            [each.copy() for each in self._bytes],
            [bank.save() for bank in self._banks],
            self.monitor.save(),
        )

    def restore(self, snapshot: Snapshot) -> None:
        for current, saved in zip(self._bytes, snapshot[0], strict=True):
            current[:] = saved
        for bank, states in zip(self._banks, snapshot[1], strict=True):
            bank.load(states)
        self.monitor.load(snapshot[2])

    def begin(self) -> None:
        self.reset(0, self._at_start)

    def reset(self, now: int, start: Snapshot | None = None) -> None:
        """To full health and rest. The self-test carries on in step with the clock."""
        self.restore(start or self._at_rest)
        self.monitor.allow_skips(self.skips)
        for view in self._fields["now"]:
            view[0] = now - now % FRAME
        if noise := self.scenario.signals.noise:
            for each in (self.sim, self.twin):
                each.record.signals.noise, each.record.signals.seed = noise, self.noise_seed
            self.monitor.note_demand()

    def set_demand(self, key: str, is_on: bool) -> None:
        """The "load" or a "runaway"."""
        for view in self._fields[key]:
            view[0] = is_on * (self.load if key == "load" else 1)
        self.monitor.note_demand()
        if key == "runaway":  # which must not pass for a load change
            self.monitor.note_runaway()

    def draw(self, key: int, choice: int = -1) -> Choice:
        """A random `fault`, of the whole mix or of one entry."""
        return self.mix.choices[self._draw(key, choice)]

    def play_through(self, until: int) -> list[Entry]:
        entries = []
        while self.now < until and not self.has_given_up:
            entries += self.play_some(until)
        return entries

    def play_some(self, until: int) -> list[Entry]:
        return self.play(until if self.skips else min(until, self.now + SAMPLES_AT_ONCE))

    def inject(self) -> None:
        if not self.has_room:
            fix = "add a proof test, or shorten the time"
            message = f"over {self._most_faults} faults were present at once; {fix}"
            raise TooBigError(Problem(message, self.scenario.origin.document.name, key="mission"))
        self._inject()
        self.monitor.note_fault()

    def take_out(self, slot: int) -> None:
        self._faults[:] = 0
        self.blueprint.aim(self.fault, self.blueprint.hardware.units[self.blueprint.names[slot]], HALT)
        self.inject()

    def replace(self, slot: int) -> list[Entry]:
        self._replace(slot)
        self.monitor.note_fault()
        return self.sim.take_log()

    @property
    def in_control(self) -> list[int]:
        """The processor and the boards."""
        return sorted({*self._in_control[0].tolist(), *self._in_control[1].tolist()} - {NOBODY})

    @property
    def has_trace(self) -> list[int]:
        """The units that a fault has left in a state that is not yet made good."""
        return self._is_hidden.nonzero()[0].tolist()

    @property
    def has_room(self) -> bool:
        return bool(self._fault_count[0] <= self._most_faults)

    def is_idle(self, slot: int) -> bool:
        return slot in self._cold_units and not any(slot in view.tolist() for view in self._in_control)

    def is_hidden(self, slot: int) -> bool:
        return bool(self._is_hidden[slot])

    def try_runaway(self) -> bool:
        """Whether one that lasts makes a demand on the protection."""
        self.reset(0)
        self.set_demand("runaway", True)
        return any(event in (Event.TRIP, Event.MISSED_DEMAND) for _, event, _, _ in self.decide())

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

    def _try_demand(self, may_skip_it: bool) -> None:
        """See how long a load change disturbs a healthy loop: for ever, unless it leaves no trace."""
        began = self.now
        self.set_demand("load", True)
        entries = self.play_through(began + self.hold)
        self.set_demand("load", False)
        self.demand_has_events = bool(entries + self.decide())
        is_at_rest = (self.sim.record.variables["value"] == self._healthy.record.variables["value"]).all()
        is_skipped = may_skip_it and is_at_rest and not self.demand_has_events
        self.demand_lasts = self.now - began + 2 * FRAME if is_skipped else math.inf

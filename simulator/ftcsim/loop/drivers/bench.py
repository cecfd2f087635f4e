"""What a mission plays its events on."""

import math

import numpy as np

from ftcsim.compute.jit import Record, blank
from ftcsim.errors import InputError, Problem, TooBigError
from ftcsim.loop import simulation
from ftcsim.loop.blueprint import Blueprint
from ftcsim.loop.drivers.mix import Mix
from ftcsim.loop.drivers.pair import GIVEN_UP, SETTLED, Pair, disturb
from ftcsim.loop.faults.kinds import HALT
from ftcsim.loop.rig import Entry, Rig
from ftcsim.loop.state import FAULT, FRAME, NEVER
from ftcsim.spec import limits
from ftcsim.spec.outcomes import Event

SAMPLES_AT_ONCE = 2_000_000  # with no skipping, between chances for Ctrl-C


class Bench(Pair):
    """The rig and its fault-free twin, which all the missions of a chunk use in turn."""

    def __init__(self, mix: Mix, hours: float, skips: bool) -> None:
        scenario = mix.scenario
        super().__init__(Blueprint(scenario.model_copy(update={"faults": ()}), limits.FAULTS), scenario.seed)
        self.mix, self.choices, self.fault = mix, mix.lay_out(self.blueprint), blank(FAULT)[0]
        self.samples_per_hour = 3600 / scenario.sample_time
        self.end = scenario.sample(hours * 3600)
        self.load = scenario.control_loops[0].load_change(scenario.mission.load_change)
        self.hold = scenario.sample(scenario.mission.hold)
        watch = self.watch
        watch.has_repairs, watch.names_hazard = scenario.mission.repair_time is not None, True
        # What is left of a movement must not add up over the mission, nor decide what the next fault does.
        watch.calm *= min(1e-4, watch.budget * FRAME / self.end)
        # Plain views of single fields, which are far quicker than a record's attributes.
        arrays = self.rig.array, self.twin.array
        self._fields = {key: [each[key] for each in arrays] for key in ("now", "load")}
        self._fields["runaway"] = [
            each["loops"]["runaway"][0, scenario.guarded_loop.number :] for each in arrays
        ]
        self._now, self._state = self._fields["now"][0], self.watches["state"]
        self._in_control = [self.rig.array["loops"][key][0] for key in ("active", "io")]
        self._fault_count = self.rig.array["fault_count"]
        self._most_faults = len(self.rig.record.faults) - self.blueprint.places_for_a_fault
        self._is_hidden = self.rig.array["findings"]["is_hidden"][0]
        self._bytes = [each.array.view(np.uint8) for each in (self.rig, self.twin)]

        self.blueprint.check_stable()
        self.skips, self.noise_seed = True, 0
        self._find_rest()
        self._try_demand(skips)
        watch.skips = self.skips = skips
        watch.played = 0

    @property
    def now(self) -> int:
        return int(self._now[0])

    @property
    def is_quiet(self) -> bool:
        """Nothing will happen until something is done to it."""
        return self.skips and self._state[0] == SETTLED

    @property
    def has_given_up(self) -> bool:
        return self._state[0] == GIVEN_UP

    @property
    def held_until(self) -> int:
        """The sample at which the operator responds, or 0 where the valve is not held."""
        responds_at = int(self.rig.record.loops["station"]["responds_at"].min())
        return 0 if responds_at == NEVER or self.rig.record.protection.is_tripped else responds_at

    def reset(self, now: int) -> None:
        """To full health and rest. The self-test carries on in step with the clock."""
        for current, at_rest in zip(self._bytes, self._at_rest, strict=True):
            current[:] = at_rest
        for each in (self.rig, self.twin) if self.scenario.signals.noise else ():
            each.record.signals.noise, each.record.signals.seed = self.scenario.signals.noise, self.noise_seed
        self.set("now", now - now % FRAME)
        if self.skips:
            self._state[0] = SETTLED

    def set(self, key: str, value: float) -> None:
        for view in self._fields[key]:
            view[0] = value
        disturb(self.handle, True)

    def play_through(self, until: int) -> list[Entry]:
        entries = []
        while self.now < until and not self.has_given_up:
            entries += self.play_some(until)
        return entries

    def play_some(self, until: int) -> list[Entry]:
        return self.play(until if self.skips else min(until, self.now + SAMPLES_AT_ONCE))

    def inject(self, fault: Record) -> None:
        if self._fault_count[0] > self._most_faults:
            message = (
                f"over {self._most_faults} faults were present at once; add a proof test, or shorten the time"
            )
            raise TooBigError(Problem(message, self.scenario.origin.document.name, key="mission"))
        simulation.inject(self.rig.handle, fault)
        disturb(self.handle, False)

    def take_out(self, slot: int) -> None:
        halt = blank(FAULT)[0]
        self.blueprint.aim(halt, self.blueprint.hardware.units[self.blueprint.names[slot]], HALT)
        self.inject(halt)

    def replace(self, slot: int) -> list[Entry]:
        simulation.replace_unit(self.rig.handle, slot)
        disturb(self.handle, False)
        return self.rig.take_log()

    def is_in_control(self, slot: int) -> bool:
        return any(slot in view.tolist() for view in self._in_control)

    def is_hidden(self, slot: int) -> bool:
        return bool(self._is_hidden[slot])

    def _find_rest(self) -> None:
        if entries := self.decide():
            causes = {
                Event.UNDECIDED: "never settles; check the control law",
                Event.HAZARD: "reaches a hazard at its setpoint; move either",
            }
            cause = causes.get(Event(entries[0][1]), "raises an alarm; loosen its thresholds")
            raise InputError(Problem(f"the fault-free loop {cause}", self.scenario.origin.document.name))
        self._rest = Rig(self.blueprint, 0, is_reference=True)
        self._rest.become(self.twin.array)  # a user's own law may rest elsewhere than it starts
        self.rest, self.watch.has_rest = self._rest.handle, True
        self._at_rest = [each.copy() for each in self._bytes]

    def _try_demand(self, may_skip_it: bool) -> None:
        """See how long a load change disturbs a healthy loop: for ever, unless it leaves no trace."""
        began = self.now
        self.set("load", self.load)
        entries = self.play_through(began + self.hold)
        self.set("load", 0.0)
        self.demand_has_events = bool(entries + self.decide())
        is_at_rest = (self.rig.record.variables["value"] == self._rest.record.variables["value"]).all()
        is_skipped = may_skip_it and is_at_rest and not self.demand_has_events
        self.demand_lasts = self.now - began + 2 * FRAME if is_skipped else math.inf

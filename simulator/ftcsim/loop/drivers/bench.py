"""What a mission plays its events on."""

import math

import numpy as np

from ftcsim.compute.jit import Array, blank
from ftcsim.errors import InputError, Problem, TooBigError
from ftcsim.loop import simulation as advance
from ftcsim.loop.drivers.campaign import load_change
from ftcsim.loop.drivers.mix import Mix
from ftcsim.loop.drivers.pair import GIVEN_UP, SETTLED, Pair, disturb
from ftcsim.loop.rig import Entry
from ftcsim.loop.state import FAULT, FAULT_ROOM, FRAME, NEVER
from ftcsim.spec.outcomes import Event

SAMPLES_AT_ONCE = 2_000_000  # with no skipping, between chances for Ctrl-C


class Bench(Pair):
    """The rig and its fault-free twin, which all the missions of a chunk use in turn."""

    def __init__(self, mix: Mix, hours: float, skips: bool) -> None:
        super().__init__(scenario := mix.scenario.model_copy(update={"faults": ()}), mix.scenario.seed)
        self.mix, self.choices, self.fault = mix, mix.lay_out(), blank(FAULT)
        self.samples_per_hour = 3600 / scenario.sample_time
        self.end = scenario.sample(hours * 3600)
        self.load = load_change(scenario, scenario.mission.load_change)
        self.hold = scenario.sample(scenario.mission.hold)
        watch = self.watch
        watch.has_repairs, watch.names_hazard = scenario.mission.repair_time is not None, True
        # What is left of a movement must not add up over the mission, nor decide what the next fault does.
        watch.settling.calm *= min(1e-4, watch.budget * FRAME / self.end)
        # Plain views of single fields, which are far quicker than a record's attributes.
        self._fields = {
            key: [each.array[key] for each in (self.rig, self.twin)] for key in ("now", "load", "runaway")
        }
        self._now, self._state = self._fields["now"][0], self.watches["state"]
        self._team = self.rig.array["team"]["active"], self.rig.array["team"]["io"]
        self._fault_count = self.rig.array["fault_count"]
        self._is_hidden = self.rig.array["judge"]["findings"]["is_hidden"][0]
        self._bytes = [each.array.view(np.uint8) for each in (self.rig, self.twin)]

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
        responds_at = int(self.rig.record.operator.responds_at)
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
        disturb(self.watch, True)

    def play_through(self, until: int) -> list[Entry]:
        entries = []
        while self.now < until and not self.has_given_up:
            entries += self.play_some(until)
        return entries

    def play_some(self, until: int) -> list[Entry]:
        return self.play(until if self.skips else min(until, self.now + SAMPLES_AT_ONCE))

    def inject(self, fault: Array) -> None:
        if self._fault_count[0] + 5 > FAULT_ROOM:
            message = (
                f"over {FAULT_ROOM - 5} faults were present at once; add a proof test, or shorten the time"
            )
            raise TooBigError(Problem(message, self.scenario.origin.document.name, key="mission"))
        advance.inject(self.rig.array, fault)
        disturb(self.watch, False)

    def replace(self, slot: int) -> list[Entry]:
        advance.replace_unit(self.rig.array, slot)
        disturb(self.watch, False)
        return self.rig.take_log()

    def is_in_control(self, slot: int) -> bool:
        return any(view[0] == slot for view in self._team)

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
        self.watch.rest, self.watch.has_rest = self.twin.record, True  # a user's law may rest elsewhere
        self._at_rest = [each.copy() for each in self._bytes]

    def _try_demand(self, may_skip_it: bool) -> None:
        """See how long a load change disturbs a healthy loop: for ever, unless it leaves no trace."""
        began = self.now
        self.set("load", self.load)
        entries = self.play_through(began + self.hold)
        self.set("load", 0.0)
        self.demand_has_events = bool(entries + self.decide())
        is_at_rest = self.rig.record.process == self.watch.rest.process
        is_skipped = may_skip_it and is_at_rest and not self.demand_has_events
        self.demand_lasts = self.now - began + 2 * FRAME if is_skipped else math.inf

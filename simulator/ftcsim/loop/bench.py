"""What a mission plays its events on."""

import math

import numpy as np

from ftcsim.compute.jit import Array, blank
from ftcsim.errors import InputError, Problem, TooBigError
from ftcsim.loop import advance
from ftcsim.loop.campaign import load_change
from ftcsim.loop.mix import Mix
from ftcsim.loop.quiet import WATCH, play_mission
from ftcsim.loop.records import FAULT, FAULT_ROOM, FRAME
from ftcsim.loop.rig import NO_TRACE, Rig

Entry = tuple[int, int, int, int]  # sample, event, slot, detail

PATIENCE = 100  # frames: 20 minutes at 50 ms
SAMPLES_AT_ONCE = 2_000_000  # with no skipping, between chances for Ctrl-C


class Bench:
    """The rig and its fault-free twin, which all the missions of a chunk use in turn."""

    def __init__(self, mix: Mix, hours: float, skips: bool) -> None:
        self.scenario = scenario = mix.scenario
        self.mix, self.choices, self.fault = mix, mix.lay_out(), blank(FAULT)
        self.samples_per_hour = 3600 / scenario.sample_time
        self.end = scenario.sample(hours * 3600)
        self.rig, self.twin = (Rig(scenario, scenario.seed, is_reference) for is_reference in (False, True))
        self.watch, self.reference = blank(WATCH), np.zeros(FRAME)
        self.watch["process_span"], self.watch["patience"] = scenario.process_scale, PATIENCE
        self.load = load_change(scenario, scenario.mission.load_change)
        self.hold = scenario.sample(scenario.mission.hold)
        # Plain views of single fields, which are far quicker than a record's attributes.
        self._fields = {
            key: [each.array[key] for each in (self.rig, self.twin)] for key in ("now", "load", "runaway")
        }
        self._frames, self._is_quiet = self.watch["frames"], self.watch["is_quiet"]
        self._twin_is_still = self.watch["twin_is_still"]
        self._team = self.rig.array["team"]["active"], self.rig.array["team"]["io"]
        self._fault_count = self.rig.array["fault_count"]
        self._bytes = [each.array.view(np.uint8) for each in (self.rig, self.twin)]
        self.now, self.is_quiet, self.outcome = 0, False, 0

        # Finding the rest and trying a demand both wait for quiet, which only skipping looks for.
        self.watch["skips"] = self.skips = True
        self.noise_seed = 0
        for each in (self.rig, self.twin):
            each.record.signals.noise = 0.0  # a noisy loop never rests; `reset` puts the noise back
        self._find_rest()
        self._try_demand(skips)
        self.watch["skips"] = self.skips = skips
        self.watch["forced_skips"] = self.watch["played"] = 0

    def reset(self, now: int) -> None:
        """To full health and rest. The self-test carries on in step with the clock."""
        for current, at_rest in zip(self._bytes, self._at_rest, strict=True):
            current[:] = at_rest
        for each in (self.rig, self.twin) if self.scenario.signals.noise else ():
            each.record.signals.noise, each.record.signals.seed = self.scenario.signals.noise, self.noise_seed
        self.now = now - now % FRAME
        self.set("now", self.now)
        self._is_quiet[0] = self.is_quiet = self.skips

    def set(self, key: str, value: float) -> None:
        for view in self._fields[key]:
            view[0] = value
        self._twin_is_still[0] = False
        self.disturb()

    def disturb(self) -> None:
        self._frames[0] = self._is_quiet[0] = self.is_quiet = False

    def play(self, until: int) -> list[Entry]:
        """Stops early, after the first sample that has events."""
        until = until if self.skips else min(until, self.now + SAMPLES_AT_ONCE)
        arrays = self.rig.array, self.twin.array, self.rest, self.watch, self.reference, NO_TRACE
        self.now, self.is_quiet, self.outcome = play_mission(*arrays, until, max(self.end, until))
        self.twin.check_callbacks()
        return self.rig.take_log()

    def play_through(self, until: int) -> list[Entry]:
        entries = []
        while self.now < until:
            entries += self.play(until)
        return entries

    def inject(self, fault: Array) -> None:
        if self._fault_count[0] + 5 > FAULT_ROOM:
            message = (
                f"over {FAULT_ROOM - 5} faults were present at once; add a proof test, or shorten the time"
            )
            raise TooBigError(Problem(message, self.scenario.origin.document.name, key="mission"))
        advance.inject(self.rig.array, fault)
        self.disturb()

    def replace(self, slot: int) -> list[Entry]:
        advance.replace_unit(self.rig.array, slot)
        self.disturb()
        return self.rig.take_log()

    def is_in_control(self, slot: int) -> bool:
        return any(view[0] == slot for view in self._team)

    def _settle(self) -> list[Entry]:
        entries = []
        while not self.is_quiet:
            entries += self.play_through(self.now + FRAME - self.now % FRAME)
        return entries

    def _find_rest(self) -> None:
        self.rest = self.twin.array.copy()
        if self._settle():
            message = "the fault-free loop raises an alarm; loosen its thresholds"
            raise InputError(Problem(message, self.scenario.origin.document.name))
        self.rest = self.twin.array.copy()  # a user's own law may rest elsewhere than it starts
        self._at_rest = [each.copy() for each in self._bytes]

    def _try_demand(self, may_skip_it: bool) -> None:
        """See how long a load change disturbs a healthy loop: for ever, unless it leaves no trace."""
        began = self.now
        self.set("load", self.load)
        entries = self.play_through(began + self.hold)
        self.set("load", 0.0)
        self.demand_has_events = bool(entries + self._settle())
        is_skipped = may_skip_it and not self.demand_has_events and not self.watch["forced_skips"][0]
        self.demand_lasts = self.now - began + 2 * FRAME if is_skipped else math.inf

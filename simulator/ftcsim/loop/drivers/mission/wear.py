"""Missions whose failure rates follow the plant's state.

The rates' factor is added up, sample by sample. A fault comes when that sum reaches a drawn threshold.
"""

import math

from ftcsim.loop.drivers.mission.plain import Mission
from ftcsim.loop.log import WORN
from ftcsim.loop.simulator import Entry


class WearingMission(Mission):
    def start_clocks(self) -> None:
        super().start_clocks()
        self._expect_fault()

    def arrival(self, what: str, rate: float) -> None:
        """A plant that is down has the rates as they are given."""
        if what == "fault" and self.down_since is None:
            self.agenda.add(self.wait(rate), self.arrival, what, rate)
        else:
            super().arrival(what, rate)

    def react(self, entries: list[Entry]) -> None:
        others = [entry for entry in entries if entry[1] != WORN]
        super().react(others)
        if len(others) < len(entries):
            self.agenda.now = max(self.agenda.now, self.system.now)
            self.fault()
            self._expect_fault()

    def go_down(self, entries: list[Entry]) -> None:
        self.system.sim.record.worn_at = math.inf
        super().go_down(entries)

    def try_restart(self) -> None:
        super().try_restart()
        self._expect_fault()

    def _expect_fault(self) -> None:
        sim, mean = self.system.sim.record, self.system.samples_per_hour / self.system.mix.total
        sim.worn_at = sim.wear + mean * self.rng.expovariate(1.0) if self.down_since is None else math.inf

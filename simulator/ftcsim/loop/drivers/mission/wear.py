"""Missions whose failure rates follow the plant's state.

The rig adds up the rates' factor, sample by sample. A fault comes when that sum reaches a drawn threshold.
"""

import math

from ftcsim.loop.drivers.mission import Mission
from ftcsim.loop.log import WORN
from ftcsim.loop.rig import Entry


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
            self.agenda.now = max(self.agenda.now, self.bench.now)
            self.fault()
            self._expect_fault()

    def go_down(self, entries: list[Entry]) -> None:
        self.bench.rig.record.worn_at = math.inf
        super().go_down(entries)

    def try_restart(self) -> None:
        super().try_restart()
        self._expect_fault()

    def _expect_fault(self) -> None:
        rig, mean = self.bench.rig.record, self.bench.samples_per_hour / self.bench.mix.total
        rig.worn_at = rig.wear + mean * self.rng.expovariate(1.0) if self.down_since is None else math.inf

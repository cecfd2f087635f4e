"""Missions whose failure rates follow the plant's state.

The rates' factor is added up, sample by sample. A fault comes when that sum reaches a drawn threshold.
"""

import math

from ftcsim.loop.drivers.mission.plain import Mission
from ftcsim.loop.log import WORN
from ftcsim.loop.service.system import News


class WearingMission(Mission):
    """While the plant is up, its faults come by wear. While it is down, they come at the rates as given."""

    def start_clocks(self) -> None:
        super().start_clocks()
        self._expect_fault()

    def fault_arrives(self) -> None:
        if self.system.is_up:
            self.agenda.add(self.wait(self.system.mix.total), self.fault_arrives)
        else:
            super().fault_arrives()

    def hear(self, news: News) -> None:
        others = [entry for entry in news.entries if entry.event != WORN]
        super().hear(news._replace(entries=others))
        if len(others) < len(news.entries):
            self.any_fault()
            self._expect_fault()

    def go_down(self) -> None:
        self.loop.sim.record.worn_at = math.inf
        super().go_down()

    def try_restart(self) -> None:
        if not self.system.is_up:
            super().try_restart()
            self._expect_fault()

    def _expect_fault(self) -> None:
        sim = self.loop.sim.record
        if self.system.is_up:
            mean = self.loop.samples_per_hour / self.system.mix.total
            sim.worn_at = sim.wear + mean * self.rng.expovariate(1.0)
        else:
            sim.worn_at = math.inf

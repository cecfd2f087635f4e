"""A scenario's kinds of demand, with the two short forms spelled out."""

from typing import Any, NamedTuple

from ftcsim.loop.scenario.events import LOAD_CHANGE, OVERSPEED, NamedDemand
from ftcsim.loop.scenario.scenario import Scenario


class Upset(NamedTuple):
    """What one kind of demand does to the plant, how often, and for how long."""

    name: str
    rate: float
    """For each hour."""
    hold: float
    """In seconds."""
    loop: int = 0
    """From 0: whose runaway or setpoint this is."""
    load: float | None = None
    runaway: bool = False
    setpoint: float | None = None

    @property
    def step(self) -> dict[str, Any]:
        """The keys of a [[steps]] entry that begins it."""
        keys = {"load": self.load, "runaway": self.runaway or None, "setpoint": self.setpoint}
        if self.loop:
            keys["loop"] = self.loop + 1
        return {key: value for key, value in keys.items() if value is not None}


def upsets(scenario: Scenario) -> list[Upset]:
    """Return the short forms that have a rate, and then the [[mission.demands]]."""
    spec = scenario.mission
    load = scenario.control_loops[0].load_change(spec.load_change)
    short_forms = (
        Upset(LOAD_CHANGE, spec.load_change_rate, spec.hold, load=load),
        runaway_of(scenario)._replace(rate=spec.overspeed_rate),
    )
    return [*(each for each in short_forms if each.rate), *(_named(scenario, each) for each in spec.demands)]


def runaway_of(scenario: Scenario, trip: int = 0) -> Upset:
    """Return the runaway of the valve that the trip with this number guards, with no rate."""
    return Upset(OVERSPEED, 0.0, scenario.mission.hold, scenario.guarded_loop(trip).number, runaway=True)


def _named(scenario: Scenario, table: NamedDemand) -> Upset:
    hold = table.hold or scenario.mission.hold
    return Upset(table.name, table.rate, hold, table.loop - 1, table.load, table.runaway, table.setpoint)

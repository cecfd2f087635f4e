"""A scenario's trips and their valves, with every name and default worked out.

A [protection] table is a trip too. Its bistables are its sensors, and its valves are those of the loops.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from ftcsim.loop.architectures.design import loop_suffixes
from ftcsim.loop.scenario.events import signal_name
from ftcsim.loop.scenario.tables.equations import names_in
from ftcsim.loop.scenario.tables.loop_tables import Protection, TripLevels
from ftcsim.loop.scenario.tables.trip_tables import SHUTOFF, TripTable

if TYPE_CHECKING:
    from ftcsim.loop.scenario.scenario import Scenario

PROTECTION = "protection"  # the name of the trip that a [protection] table makes


@dataclass(frozen=True)
class Shutoff:
    """A group of valves that belongs to the trips."""

    name: str
    stroke_time: float
    loop: int | None
    """The loop whose valve it is in series with, or None if only the plant's equations use it."""
    trip_to: float | None
    """As it was given."""


@dataclass(frozen=True, kw_only=True)
class Trip:
    """One trip. A group that it lacks has the name "", and is perfect."""

    name: str
    architecture: str
    process: str
    """The name of the signal that it watches."""
    levels: TripLevels
    safety_time: float
    latches: bool = True
    deadband: float = 0.0
    sensors: str
    logic: str = ""
    loops: tuple[int, ...]
    """The loops whose own valves it moves."""
    shutoffs: tuple[str, ...] = ()

    @property
    def is_named(self) -> bool:
        """Whether it is one of the [trips], and not the [protection]."""
        return self.name != PROTECTION

    @property
    def table(self) -> str:
        """Its table in the file."""
        return f"trips.{self.name}" if self.is_named else PROTECTION

    @property
    def level_keys(self) -> tuple[str, str]:
        """The keys that give its levels, in the order of those."""
        prefix = "" if self.is_named else "trip_"
        return f"{self.table}.{prefix}below", f"{self.table}.{prefix}above"

    @property
    def groups(self) -> list[str]:
        """The names of all its groups, from the sensors to the valves."""
        suffixes = loop_suffixes(max(self.loops, default=0) + 1)
        valves = [f"valve{suffixes[loop]}" for loop in self.loops]
        return [name for name in (self.sensors, self.logic, *self.shutoffs, *valves) if name]


def loop_valves(scenario: "Scenario") -> dict[str, int]:
    """Return each loop's number, by the names of its valve: that of its group, and that in the plant."""
    suffixes = loop_suffixes(len(scenario.loops) or 1)
    by_group = {f"valve{suffix}": number for number, suffix in enumerate(suffixes)}
    return by_group | {loop.valve: number for number, loop in enumerate(scenario.loops)}


def trips_of(scenario: "Scenario") -> list[Trip]:
    """Return a scenario's trips. Any [protection] is the first."""
    trips = [_as_trip(scenario, scenario.protection)] if scenario.protection else []
    return trips + [_named_trip(scenario, name, table) for name, table in scenario.trips.items()]


def shutoffs_of(scenario: "Scenario") -> list[Shutoff]:
    """Return the trips' own groups of valves."""
    in_equations = {name for each in scenario.plant.derivatives.values() for name in names_in(each)}
    shutoffs = []
    for devices in scenario.hardware.choices.devices:
        if devices.role == SHUTOFF:
            table = scenario.groups[devices.name]
            default = None if devices.name in in_equations else 0
            loop = loop_valves(scenario)[table.acts_on] if table.acts_on else default
            shutoffs.append(Shutoff(devices.name, table.stroke_time, loop, table.trip_to))
    return shutoffs


def _as_trip(scenario: "Scenario", protection: Protection) -> Trip:
    valves = [loop.valve for loop in scenario.loops] or ["valve"]
    moved: Sequence[str] = protection.valves or valves
    return Trip(
        name=PROTECTION,
        architecture=protection.architecture,
        process=signal_name(protection.process),
        levels=protection.levels,
        safety_time=protection.response_time,
        sensors="bp",
        loops=tuple(number for number, name in enumerate(valves) if name in moved),
    )


def _named_trip(scenario: "Scenario", name: str, table: TripTable) -> Trip:
    of_loops = loop_valves(scenario)
    return Trip(
        name=name,
        architecture="k_of_n",
        process=signal_name(table.process),
        levels=table.levels,
        safety_time=table.safety_time,
        latches=table.latch,
        deadband=table.deadband,
        sensors=table.sensors,
        logic=table.logic,
        loops=tuple(of_loops[valve] for valve in table.valves if valve in of_loops),
        shutoffs=tuple(valve for valve in table.valves if valve not in of_loops),
    )

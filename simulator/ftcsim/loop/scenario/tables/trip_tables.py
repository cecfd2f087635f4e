"""The [trips] of a scenario, and the [groups] of units that they and the controller are made of."""

import math
from collections.abc import Mapping
from typing import Annotated, NamedTuple

from pydantic import AfterValidator, BeforeValidator, Field, ValidationInfo, WithJsonSchema

from ftcsim.loop.scenario.tables.loop_tables import TripLevels
from ftcsim.loop.scenario.tables.weights import Weighted
from ftcsim.spec.model.group_table import GroupTable, UnitName
from ftcsim.spec.reading.fields import (
    InOwnUnits,
    Level,
    NonNegative,
    PositiveSeconds,
    Seconds,
    Switch,
    TomlTable,
    listed,
    plain,
)
from ftcsim.spec.reading.rules import Problems, barred, needed

TRANSMITTER, SOLVER, SHUTOFF = DEVICE_ROLES = ("transmitter", "solver", "shutoff")
KindName = Annotated[str, AfterValidator(plain)]  # it is checked once its group is known


class Devices(NamedTuple):
    """A group that belongs to the trips alone, as the hardware needs to know it."""

    name: str
    units: tuple[str, ...]
    role: str
    """One of the `DEVICE_ROLES`."""


class TripTable(TomlTable):
    """A safety function: sensors that watch a process, logic that votes, and valves that make it safe."""

    process: str = "process"
    """What is watched: a process or a state (default: the first loop's process)."""
    above: Level | None = None
    """It trips when the process is above this level."""
    below: Level | None = None
    """It trips when the process is below this level."""
    safety_time: PositiveSeconds
    """The longest time from a demand to the safe state."""
    sensors: str = ""
    """A group of transmitters; or "sensor", the controller's own (default: a perfect one)."""
    logic: str = ""
    """A group of logic solvers (default: a perfect one)."""
    valves: Annotated[
        tuple[str, ...],
        BeforeValidator(listed, json_schema_input_type=list[str] | str),
        Field(min_length=1),
    ]
    """A group of valves, or a loop's "valve", "valve2", ... With a list, the trip needs them all."""
    latch: Switch = True
    """If false, it lets go when the process is back by `deadband`, as a relief valve does."""
    deadband: Annotated[NonNegative, InOwnUnits] = 0.0
    """How far the process must come back from the level, before a trip that does not latch lets go."""

    RULES = (
        needed("above", "give the level at which it trips, as `above` or `below`", unless=["below"]),
        barred("deadband", "has no effect on a trip that latches; add latch = false", unless=["latch=false"]),
    )

    def _problems(self, info: ValidationInfo) -> Problems:
        below, above = self.levels
        if below >= above:
            yield "below", "must be less than `above`, or the trip could never rest; swap them"
        elif 2 * self.deadband >= above - below:
            yield "deadband", "is so wide that the trip could never let go; narrow it"
        if len(set(self.valves)) < len(self.valves):
            yield "valves", "names a valve twice; remove one"

    @property
    def levels(self) -> TripLevels:
        return TripLevels(
            below=-math.inf if self.below is None else self.below,
            above=math.inf if self.above is None else self.above,
        )

    @property
    def parts(self) -> list[tuple[str, str, str]]:
        """Each group that it names: the key, the group, and the role that a device has there."""
        named = [("sensors", self.sensors, TRANSMITTER), ("logic", self.logic, SOLVER)]
        named += [("valves", valve, SHUTOFF) for valve in self.valves]
        return [(key, group, role) for key, group, role in named if group]


class ScenarioGroup(GroupTable):
    """A trip's sensors, logic or valves, written as in a model; or one of the controller's own groups."""

    units: Annotated[tuple[UnitName, ...], WithJsonSchema({"type": ["integer", "string", "array"]})] = ()
    """How many units there are (named A, B, ...), or their names. The controller's groups need none."""
    stroke_time: Seconds = 0.0
    """Of a trip's valves: the time to their trip position, at constant speed (default: at once)."""
    acts_on: str = ""
    """Of a trip's valves: the loop's valve with which they are in series (default: the first loop's)."""
    trip_to: Level | None = None
    """What a loop's valve becomes when it is tripped (default: 0, or the limit nearest to it)."""
    kinds: Annotated[Mapping[KindName, NonNegative], *Weighted] | None = None
    """Of the controller's groups: their kinds of fault, as in [random_faults]."""
    values: Mapping[KindName, Level] = {}
    """Of the controller's groups: a fixed `value` for some kinds, as in [random_faults]."""

    # The controller's groups may take their rate and their maintenance from other tables.
    RULES = tuple(rule for rule in GroupTable.RULES if rule.key in ("parts", "rates", "ccf", "tests"))


def devices_of(
    trips: Mapping[str, TripTable], groups: Mapping[str, ScenarioGroup], taken: set[str]
) -> tuple[Devices, ...]:
    """Return the groups that the trips name, in that order. Those that are `taken` are the controller's."""
    found: dict[str, Devices] = {}
    for trip in trips.values():
        for _, name, role in trip.parts:
            if name in groups and name not in taken:
                found.setdefault(name, Devices(name, groups[name].units, role))
    return tuple(found.values())

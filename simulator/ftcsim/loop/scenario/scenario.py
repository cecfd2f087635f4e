"""A closed-loop scenario. Its times are in seconds, and a mission's in hours."""

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import Field, PrivateAttr, ValidationError, ValidationInfo, field_validator, model_validator

from ftcsim.errors import InputError
from ftcsim.jit.native.user_law import is_compiled
from ftcsim.loop.architectures import CONTROLLERS
from ftcsim.loop.architectures.design import Choices
from ftcsim.loop.architectures.hardware import Hardware, Target, hardware
from ftcsim.loop.faults import sizes
from ftcsim.loop.fmu.archive import Archive
from ftcsim.loop.scenario import checks, group_checks
from ftcsim.loop.scenario.assembly import assemble, loop_signals
from ftcsim.loop.scenario.events import (
    Campaign,
    Comparison,
    Expect,
    Fault,
    Mission,
    RandomFaults,
    Repair,
    Step,
)
from ftcsim.loop.scenario.groups import group_warnings
from ftcsim.loop.scenario.loops import ControlLoop
from ftcsim.loop.scenario.plant import PlantModel
from ftcsim.loop.scenario.tables.loop_tables import (
    TURBINE,
    Detection,
    Law,
    Limiter,
    Operator,
    Pid,
    Protection,
    Signals,
    Standby,
    Voting,
)
from ftcsim.loop.scenario.tables.plant_tables import Loop, Plant, Valve
from ftcsim.loop.scenario.tables.trip_tables import ScenarioGroup, TripTable, devices_of
from ftcsim.loop.scenario.trips import Shutoff, Trip, shutoffs_of, trips_of
from ftcsim.loop.supervisor.readmission import MOST_RETURNS
from ftcsim.spec import limits
from ftcsim.spec.model.group_table import Name
from ftcsim.spec.reading.document import Document, File, Origin, Source, TableType
from ftcsim.spec.reading.fields import (
    InOwnUnits,
    Level,
    Positive,
    PositiveSeconds,
    Scope,
    choice,
    plain,
    scope_of,
)
from ftcsim.spec.reading.quantity import NUMBER, exact
from ftcsim.spec.reading.refusals import explain, location_of
from ftcsim.spec.reading.rules import Problems, check

OF_HARDWARE = {"controller", "loops", "detection", "voting", "standby", "protection"}


class Scenario(File):
    """A closed-loop scenario for ftcsim."""

    controller: Annotated[str, *choice(CONTROLLERS, "a controller")]
    sample_time: PositiveSeconds = 0.05
    duration: PositiveSeconds = 60.0
    setpoint: Level = 1.0
    """The run starts in equilibrium here."""
    allowed_deviation: Annotated[Positive, InOwnUnits] | None = None
    """From the fault-free run (default: 5% of the measurement's span)."""
    span: Annotated[Positive, InOwnUnits] | None = None
    """Of a measurement with no range (default: the largest setpoint)."""
    seed: Annotated[int, Field(ge=0, lt=2**63, strict=True)] = 1
    """For noise and the self-test's reach, unless --seed gives another."""
    plant: Plant = Field(default=TURBINE, validate_default=True)
    pid: Pid = Field(default_factory=Pid.model_construct)
    law: Law | None = None
    """In place of the PID, whose limits still hold."""
    valve: Valve | None = None
    loops: Annotated[tuple[Loop, ...], Field(max_length=limits.LOOPS)] = ()
    """For a plant of paths, equations or an FMU, in place of setpoint, [pid] and [valve]."""
    limiter: Limiter | None = None
    detection: Detection = Field(default_factory=Detection.model_construct)
    signals: Signals = Field(default_factory=Signals.model_construct)
    voting: Voting = Field(default_factory=Voting.model_construct)
    standby: Standby = Field(default_factory=Standby.model_construct)
    protection: Protection | None = None
    groups: Mapping[Name, ScenarioGroup] = {}
    """The units of the trips, and any of the controller's groups that has rates or maintenance of its own."""
    trips: Annotated[Mapping[Name, TripTable], Field(max_length=limits.TRIPS, validate_default=True)] = {}
    hazards: Annotated[Mapping[str, Annotated[Comparison, InOwnUnits]], Field(max_length=limits.HAZARDS)] = {}
    """Conditions that must never hold, by name, as in overspeed = "process > 1.2"."""
    operator: Operator = Field(default_factory=Operator.model_construct)
    steps: tuple[Step, ...] = ()
    faults: Annotated[tuple[Fault, ...], Field(max_length=limits.FAULTS)] = ()
    repairs: tuple[Repair, ...] = ()
    random_faults: RandomFaults = Field(default_factory=RandomFaults.model_construct)
    campaign: Campaign = Field(default_factory=Campaign.model_construct)
    mission: Mission = Field(default_factory=Mission.model_construct)
    expect: Expect = Field(default_factory=Expect.model_construct)

    RULES = tuple(checks.between_tables())

    _origin: Origin = PrivateAttr()
    _facts: dict[str, Any] = PrivateAttr()
    _model: PlantModel = PrivateAttr()
    _loops: list[ControlLoop] = PrivateAttr()

    @model_validator(mode="before")
    @classmethod
    def _note_facts(cls, data: Any, info: ValidationInfo) -> Any:
        """Put into the scope what the tables need to know of each other, before any of them is read."""
        tables = {plain(key): value for key, value in data.items()}
        if "chains" in tables or ("groups" in tables and not {"controller", "trips"} & set(tables)):
            raise InputError("is a model, not a scenario; use analyze, estimate or validate on it")
        scope = scope_of(info)
        for key in {"sample_time", "duration"} - set(tables):
            scope.facts[key] = cls.model_fields[key].default
        with suppress(InputError):  # a wrong setpoint is reported where it is read
            scope.facts["is_per_unit"] = _is_per_unit(tables, scope)
        return data

    @field_validator("groups", mode="before")
    @classmethod
    def _count_own_units(cls, groups: Any, info: ValidationInfo) -> Any:
        """Give each of the controller's groups its units, for a key may have a value for each of them."""
        if not isinstance(groups, Mapping) or not set(info.data) >= OF_HARDWARE:
            return groups
        own = {group.name: group for group in _hardware_of(info.data).groups}
        counted = dict(groups)
        for name, table in groups.items():
            if name in own and isinstance(table, Mapping) and "units" not in map(plain, map(str, table)):
                counted[name] = {"units": list(own[name].units or "A"), **table}
        return counted

    @field_validator("trips")
    @classmethod
    def _note_targets(cls, trips: Mapping[str, TripTable], info: ValidationInfo) -> Mapping[str, TripTable]:
        """Put the targets into the scope, once the last table that makes up the hardware has been read."""
        if set(info.data) >= OF_HARDWARE | {"groups"}:
            scope_of(info).facts["targets"] = _hardware_of(info.data | {"trips": trips}).targets
        return trips

    @field_validator("sample_time", "duration")
    @classmethod
    def _note_time(cls, seconds: float, info: ValidationInfo) -> float:
        scope_of(info).facts[str(info.field_name)] = seconds
        return seconds

    def _problems(self, info: ValidationInfo) -> Problems:
        yield from checks.of_values(self)
        yield from group_checks.of_trips_and_groups(self)

    @model_validator(mode="after")
    def _assemble(self, info: ValidationInfo) -> Self:
        self._put_together(scope_of(info))
        return self

    def _put_together(self, scope: Scope) -> None:
        self._model, self._loops = assemble(self, scope)
        check(checks.of_start(self))
        scope.warnings += group_warnings(self)
        self._facts = {key: value for key, value in scope.facts.items() if key != "targets"}

    @property
    def origin(self) -> Origin:
        """The file that it was read from, and its parameters."""
        return self._origin

    @property
    def name(self) -> str:
        """Its title, or else the name of its file."""
        return self.title or self.origin.document.name

    @property
    def hardware(self) -> Hardware:
        """Its controller and its protection, as numbered units."""
        return _hardware_of(vars(self))

    @property
    def units(self) -> dict[str, Target]:
        """Each single unit, by name."""
        return self.hardware.units

    @property
    def isolable_units(self) -> list[str]:
        """The units that a detector may isolate, by slot: the controller's, and then the loops' valves."""
        last_valve = self.hardware.of_loop("valve", len(self._loops) - 1)
        return list(self.units)[: last_valve.stop]

    @property
    def targets(self) -> dict[str, Target]:
        """All that a fault can strike, by name: the units, whole groups and common modes."""
        return self.hardware.targets

    @property
    def plant_model(self) -> PlantModel:
        """Its plant, with the equilibrium worked out."""
        return self._model

    @property
    def control_loops(self) -> list[ControlLoop]:
        """Its loops, with every default worked out. There is one even with no [[loops]]."""
        return self._loops

    @property
    def signal_numbers(self) -> dict[str, int]:
        """The number of each signal that a condition can name, as `state.value_of` takes it."""
        names = self._model.variables
        return {name: names.index(name) for name in names} | loop_signals(len(self._loops))

    @property
    def all_trips(self) -> list[Trip]:
        """Any [protection], and then the [trips]."""
        return trips_of(self)

    @property
    def shutoffs(self) -> list[Shutoff]:
        """The trips' own groups of valves."""
        return shutoffs_of(self)

    def variable_of(self, trip: Trip) -> int:
        """Return the number of the variable that a trip watches."""
        return self.signal_numbers[trip.process]

    def votes_to_trip(self, group: str) -> int:
        """Return how many units of a trip's group must vote. Of the controller's sensors, half will do."""
        units, table = self.hardware.named(group), self.groups.get(group)
        role = units[0].group.role
        if role == "rack":
            return (self.protection and self.protection.need) or 2
        if table and (role != "sensor" or "need" in table.model_fields_set):
            return table.need
        return math.ceil(len(units) / 2)

    @property
    def wears_by(self) -> int:
        """The variable that multiplies a mission's rates, or -1."""
        return self.signal_numbers.get(self.random_faults.rate_factor, -1)

    def guarded_loop(self, number: int = 0) -> ControlLoop:
        """Return the loop whose valve runs away to test a trip: the one it watches, or else the first."""
        trips = self.all_trips
        if not trips:
            return self._loops[0]
        watched = self.variable_of(trips[number])
        stopped = {
            *trips[number].loops,
            *(each.loop for each in self.shutoffs if each.name in trips[number].shutoffs),
        }
        guarded = [loop for loop in self._loops if loop.number in stopped] or self._loops
        return next((loop for loop in guarded if loop.number == watched), guarded[0])

    @property
    def fmus(self) -> list[Archive]:
        """The FMU files of its plant and its laws, each once."""
        wirings = self._model.fmu, *(loop.law_fmu for loop in self._loops)
        return list(dict.fromkeys(each.archive for each in wirings if each))

    @property
    def has_noise(self) -> bool:
        """Whether its readings are noisy at any time."""
        return bool(self.signals.noise) or any(step.noise for step in self.steps)

    @property
    def has_python(self) -> bool:
        """Whether it calls a function of the user's that is not compiled, and so holds Python's lock."""
        return not all(map(is_compiled, self.functions))

    @property
    def cost_of_a_sample(self) -> float:
        """The rough time that a sample takes, where that of one plain loop is 1."""
        if self.fmus:
            cost = 20
        elif self._model.equations:
            cost = 6
        else:
            cost = 1 + self._model.sampled.gains.size // 50
        if self.has_python:
            cost += 100
        return cost + len(self._loops) - 1

    @property
    def functions(self) -> list[object]:
        """The user's own functions, for voting, as a detector or as laws. No file can hold them."""
        laws = [loop.pid.law for loop in self._loops]
        return list(filter(callable, [self.voting.select, self.detection.detector, *laws]))

    @property
    def longest_development(self) -> float:
        """The most seconds for which a transient fault may last or a drift grow, and the timers then run."""
        span = max(max(loop.span, loop.pid.span) for loop in self.control_loops)
        lives = [fault.duration or sizes.seconds_to_grow(fault, span) for fault in self.faults]
        waits = (MOST_RETURNS + 1) * self.detection.longest_wait
        return max([sizes.longest_random_growth(self.random_faults.sizes[0]), *lives]) + waits

    def read_table(self, table: type[TableType], keys: Mapping[str, object], name: str) -> TableType:
        """Return one more table, read as if this scenario had it. Its times may lie after the end."""
        facts = self._facts | {"duration": math.inf, "targets": self.targets}
        try:
            return table.model_validate(keys, context=Scope(self.origin.parameters, Path(), facts))
        except ValidationError as error:
            raise Document(name, keys).refuse(*explain(error, table)) from None

    def sample(self, seconds: float) -> int:
        """Return the first sample at or after a time, with slack for round-off."""
        return math.ceil(min(seconds / self.sample_time, 2.0**60) - 1e-6)

    def seconds(self, sample: float) -> float:
        """Return the time of a sample, without the round-off in the last digits."""
        return float(f"{sample * self.sample_time:.14g}")

    def time_text(self, sample: int) -> str:
        """Return the time of a sample as a file would give it, such as "1.5 s"."""
        return f"{self.seconds(int(sample))!r} s"

    def refusal(self, key: str, message: str) -> InputError:
        """Return an error on one of this scenario's keys, for a study that cannot take it."""
        return self.origin.document.refuse((location_of(key), message))


def _hardware_of(tables: Mapping[str, Any]) -> Hardware:
    """Return the hardware that a scenario's tables describe. Without "trips", it has no devices."""
    choices = Choices(
        controller=tables["controller"],
        loops=len(tables["loops"]) or 1,
        protection=tables["protection"],
        degrade_to_one=tables["detection"].degrade_to_one,
        voting=tables["voting"],
        standby=tables["standby"],
    )
    own = hardware(choices)
    if not tables.get("trips"):
        return own
    devices = devices_of(tables["trips"], tables["groups"], taken={group.name for group in own.groups})
    return hardware(replace(choices, devices=devices))


def _is_per_unit(tables: Mapping[str, Any], scope: Scope) -> bool:
    """Return whether a file's signals are about 1 in size, so that a level such as "5%" has one meaning."""
    pid = tables.get("pid")
    pid = {plain(key): value for key, value in pid.items()} if isinstance(pid, dict) else {}
    is_near_one = abs(exact(tables.get("setpoint", 1), NUMBER, scope.lookup)) <= 1.5
    return is_near_one and pid.get("limits", [0, 1]) == [0, 1] and "loops" not in tables


def read_scenario(
    source: Source | Scenario | Document,
    changes: Mapping[str, object] | None = None,
    allow_code: bool = False,
) -> Scenario:
    """Return a checked scenario, with any changes to its keys. FMUs are refused without `allow_code`."""
    if isinstance(source, Scenario):
        return read_scenario(source.origin.document, changes, allow_code) if changes else source
    document = source if isinstance(source, Document) else Document.open(source, "scenario")
    document = replace(document, allows_code=allow_code or document.allows_code)
    scenario, origin = document.changed(changes).parse(Scenario)
    scenario._origin = origin
    return scenario

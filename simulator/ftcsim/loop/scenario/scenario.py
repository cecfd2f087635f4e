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
from ftcsim.loop.scenario import checks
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
    signal_name,
)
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
    Voting,
)
from ftcsim.loop.scenario.tables.plant_tables import Loop, Plant, Valve
from ftcsim.spec import limits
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


class Scenario(File):
    """A closed-loop scenario for ftcsim."""

    controller: Annotated[str, *choice(CONTROLLERS, "a controller")]
    sample_time: PositiveSeconds = 0.05
    duration: PositiveSeconds = 60.0
    setpoint: Level = 1.0
    """The run starts in equilibrium here."""
    allowed_deviation: Annotated[Positive, InOwnUnits] | None = None
    """From the fault-free run (default: 5% of the measurement's span)."""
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
    protection: Protection | None = Field(default=None, validate_default=True)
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
    def _note_units(cls, data: Any, info: ValidationInfo) -> Any:
        tables = {plain(key): value for key, value in data.items()}
        if {"groups", "chains"} & set(tables):
            raise InputError("is a model, not a scenario; use analyze, estimate or validate on it")
        scope, pid = scope_of(info), tables.get("pid")
        for key in {"sample_time", "duration"} - set(tables):
            scope.facts[key] = cls.model_fields[key].default
        pid = {plain(key): value for key, value in pid.items()} if isinstance(pid, dict) else {}
        with suppress(InputError):
            is_near_one = abs(exact(tables.get("setpoint", 1), NUMBER, scope.lookup)) <= 1.5
            is_plain = pid.get("limits", [0, 1]) == [0, 1] and "loops" not in tables
            scope.facts["is_per_unit"] = is_near_one and is_plain
        return data

    @field_validator("protection")
    @classmethod
    def _note_targets(cls, protection: Protection | None, info: ValidationInfo) -> Protection | None:
        """This is the last of the tables that make up the hardware."""
        if {"controller", "loops", "voting"} <= set(data := info.data):
            choices = Choices(data["controller"], len(data["loops"]) or 1, protection, voting=data["voting"])
            scope_of(info).facts["targets"] = hardware(choices).targets
        return protection

    @field_validator("sample_time", "duration")
    @classmethod
    def _note_time(cls, seconds: float, info: ValidationInfo) -> float:
        scope_of(info).facts[str(info.field_name)] = seconds
        return seconds

    def _problems(self, info: ValidationInfo) -> Problems:
        return checks.of_values(self)

    @model_validator(mode="after")
    def _assemble(self, info: ValidationInfo) -> Self:
        self._model, self._loops = assemble(self, scope_of(info))
        check(checks.of_start(self))
        self._facts = {key: value for key, value in scope_of(info).facts.items() if key != "targets"}
        return self

    @property
    def origin(self) -> Origin:
        return self._origin

    @property
    def name(self) -> str:
        return self.title or self.origin.document.name

    @property
    def hardware(self) -> Hardware:
        degrades = self.detection.degrade_to_one
        return hardware(Choices(self.controller, len(self._loops), self.protection, degrades, self.voting))

    @property
    def units(self) -> dict[str, Target]:
        return self.hardware.units

    @property
    def targets(self) -> dict[str, Target]:
        return self.hardware.targets

    @property
    def plant_model(self) -> PlantModel:
        return self._model

    @property
    def control_loops(self) -> list[ControlLoop]:
        return self._loops

    @property
    def signal_numbers(self) -> dict[str, int]:
        """As `state.value_of` takes them."""
        names = self._model.variables
        return {name: names.index(name) for name in names} | loop_signals(len(self._loops))

    @property
    def watched(self) -> int:
        """The variable that the protection watches."""
        return self.signal_numbers[signal_name(self.protection.process)] if self.protection else 0

    @property
    def wears_by(self) -> int:
        """The variable that multiplies a mission's rates, or -1."""
        return self.signal_numbers.get(self.random_faults.rate_factor, -1)

    @property
    def guarded_loop(self) -> ControlLoop:
        """Whose valve runs away to test the protection: the watched loop, or else the first tripped."""
        tripped = [loop for loop in self._loops if loop.is_tripped] or self._loops
        return next((loop for loop in tripped if loop.number == self.watched), tripped[0])

    @property
    def fmus(self) -> list[Archive]:
        wirings = self._model.fmu, *(loop.law_fmu for loop in self._loops)
        return list(dict.fromkeys(each.archive for each in wirings if each))

    @property
    def has_noise(self) -> bool:
        return bool(self.signals.noise) or any(step.noise for step in self.steps)

    @property
    def has_python(self) -> bool:
        """Functions that hold the interpreter's lock."""
        return not all(map(is_compiled, self.functions))

    @property
    def cost_of_a_sample(self) -> float:
        """Roughly, beside that of one plain loop."""
        plant = 20 if self.fmus else 6 if self._model.equations else 1 + self._model.sampled.gains.size // 50
        return len(self._loops) - 1 + plant + 100 * self.has_python

    @property
    def functions(self) -> list[object]:
        """Of the user's, in the logic or the laws. They have no place in a file."""
        return list(filter(callable, [self.voting.select, *(loop.pid.law for loop in self._loops)]))

    @property
    def longest_development(self) -> float:
        """Seconds for which a transient may last, or a drift grow."""
        span = max(max(loop.span, loop.pid.span) for loop in self.control_loops)
        lives = [fault.duration or sizes.seconds_to_grow(fault, span) for fault in self.faults]
        return max([sizes.longest_random_growth(self.random_faults.sizes[0]), *lives])

    def read_table(self, table: type[TableType], keys: Mapping[str, object], name: str) -> TableType:
        """One more table, read as if this scenario had it, but at any time."""
        facts = self._facts | {"duration": math.inf, "targets": self.targets}
        try:
            return table.model_validate(keys, context=Scope(self.origin.parameters, Path(), facts))
        except ValidationError as error:
            raise Document(name, keys).refuse(*explain(error, table)) from None

    def sample(self, seconds: float) -> int:
        """The first sample at or after a time. The slack absorbs rounding, so 0.15 s is sample 3 at 50 ms."""
        return math.ceil(min(seconds / self.sample_time, 2.0**60) - 1e-6)

    def seconds(self, sample: float) -> float:
        return float(f"{sample * self.sample_time:.14g}")

    def time_text(self, sample: int) -> str:
        """As a file would give it."""
        return f"{self.seconds(int(sample))!r} s"

    def refusal(self, key: str, message: str) -> InputError:
        """For a study that cannot take this scenario."""
        return self.origin.document.refuse((location_of(key), message))


def read_scenario(
    source: Source | Scenario | Document,
    changes: Mapping[str, object] | None = None,
    allow_code: bool = False,
) -> Scenario:
    if isinstance(source, Scenario):
        return read_scenario(source.origin.document, changes, allow_code) if changes else source
    document = source if isinstance(source, Document) else Document.open(source, "scenario")
    document = replace(document, allows_code=allow_code or document.allows_code)
    scenario, origin = document.changed(changes).parse(Scenario)
    scenario._origin = origin
    return scenario

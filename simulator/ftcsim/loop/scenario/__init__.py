"""A closed-loop scenario. Its times are in seconds, and a mission's in hours."""

import math
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import Field, PrivateAttr, ValidationError, ValidationInfo, field_validator, model_validator

from ftcsim.errors import InputError
from ftcsim.loop.architectures import CONTROLLERS
from ftcsim.loop.architectures.design import Choices
from ftcsim.loop.architectures.hardware import Hardware, Target, hardware
from ftcsim.loop.scenario.events import (
    SECONDS_TO_DRIFT,
    Campaign,
    Comparison,
    Expect,
    Fault,
    Mission,
    RandomFaults,
    Repair,
    Step,
)
from ftcsim.loop.scenario.loops import DEVIATION_SHARE, TOLERANCE_SHARE, ControlLoop
from ftcsim.spec import limits
from ftcsim.spec.document import Document, File, Origin, Source, TableType, explain
from ftcsim.spec.fields import (
    InOwnUnits,
    Level,
    Positive,
    PositiveSeconds,
    Scope,
    check,
    choice,
    plain,
    scope_of,
)
from ftcsim.spec.loop_tables import (
    TURBINE,
    Detection,
    Limiter,
    Operator,
    Pid,
    Plant,
    Protection,
    Signals,
    Voting,
)
from ftcsim.spec.quantity import NUMBER, exact


class Scenario(File):
    """A closed-loop scenario for ftcsim."""

    controller: Annotated[str, *choice(CONTROLLERS, "a controller")]
    sample_time: PositiveSeconds = 0.05
    duration: PositiveSeconds = 60.0
    setpoint: Level = 1.0
    """The run starts in equilibrium here."""
    allowed_deviation: Annotated[Positive, InOwnUnits] | None = None
    """From the fault-free run (default: 5% of the largest setpoint)."""
    seed: Annotated[int, Field(ge=0, lt=2**63, strict=True)] = 1
    """For noise and the self-test's reach, unless --seed gives another."""
    plant: Plant = Field(default=TURBINE, validate_default=True)
    pid: Pid = Field(default_factory=Pid.model_construct)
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

    _origin: Origin = PrivateAttr()
    _facts: dict[str, Any] = PrivateAttr()

    @model_validator(mode="before")
    @classmethod
    def _note_units(cls, data: Any, info: ValidationInfo) -> Any:
        tables = {plain(key): value for key, value in data.items()}
        if {"groups", "chains"} & set(tables):
            raise InputError("is a model, not a scenario; use analyze, estimate or validate on it")
        facts = scope_of(info).facts
        facts |= {
            key: cls.model_fields[key].default for key in ("sample_time", "duration") if key not in tables
        }
        pid = (
            {plain(key): value for key, value in tables["pid"].items()}
            if isinstance(tables.get("pid"), dict)
            else {}
        )
        with suppress(InputError):
            is_near_one = abs(exact(tables.get("setpoint", 1), NUMBER, scope_of(info).lookup)) <= 1.5
            facts["is_per_unit"] = is_near_one and pid.get("limits", [0, 1]) == [0, 1]
        return data

    @field_validator("protection")
    @classmethod
    def _note_targets(cls, protection: Protection | None, info: ValidationInfo) -> Protection | None:
        """This is the last of the tables that make up the hardware."""
        if {"controller", "voting"} <= set(info.data):
            choices = Choices(info.data["controller"], protection=protection, voting=info.data["voting"])
            scope_of(info).facts["targets"] = hardware(choices).targets
        return protection

    @field_validator("sample_time", "duration")
    @classmethod
    def _note_time(cls, seconds: float, info: ValidationInfo) -> float:
        scope_of(info).facts[str(info.field_name)] = seconds
        return seconds

    @model_validator(mode="after")
    def _tables_fit_together(self, info: ValidationInfo) -> Self:
        is_turbine = (self.plant.numerator, self.plant.denominator) == tuple(TURBINE.values())
        if not is_turbine and self.pid.kp is None and self.pid.law is None:
            scope_of(info).notes.append("There is no pid.kp, so this plant runs with the turbine's gains.")
        holding = self.plant.holding_command(self.setpoint)
        low, high = self.pid.limits
        below, above = self.protection.levels if self.protection else (-math.inf, math.inf)
        samples = self.duration / self.sample_time
        rules = [
            (
                "duration",
                samples > limits.SAMPLES,
                (
                    f"is {samples:.3g} samples, past the limit of {limits.SAMPLES:,}; shorten it, or "
                    "raise sample_time"
                ),
            ),
            ("duration", samples < 1 - 1e-9, "is shorter than one sample; lengthen it, or lower sample_time"),
            ("setpoint", holding is None, "cannot be held by a plant with no gain at rest; start at 0"),
            (
                "setpoint",
                holding is not None and not low <= holding <= high,
                (
                    f"needs a command of {holding or 0:g}, outside pid.limits [{low:g}, {high:g}]; widen "
                    "them, or change it"
                ),
            ),
            (
                "protection.trip_above",
                above <= self.setpoint,
                "is not above the setpoint, so the run would start tripped; raise it",
            ),
            (
                "protection.trip_below",
                below >= self.setpoint,
                "is not below the setpoint, so the run would start tripped; lower it",
            ),
            (
                "protection.trip_to",
                not low <= self.control_loops[0].trip_to <= high,
                f"is outside pid.limits [{low:g}, {high:g}]; give a position that the valve can take",
            ),
            (
                "voting",
                "voting" in self.model_fields_set and not CONTROLLERS[self.controller].takes_voting,
                f'has no effect on a {self.controller} controller; remove it, or write controller = "voted"',
            ),
            (
                "mission",
                self.mission.overspeed_rate and not self.protection,
                "overspeed_rate needs a [protection] table; add one, or remove the rate",
            ),
        ]
        check(*rules)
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
        return hardware(
            Choices(self.controller, 1, self.protection, self.detection.degrade_to_one, self.voting)
        )

    @property
    def units(self) -> dict[str, Target]:
        return self.hardware.units

    @property
    def targets(self) -> dict[str, Target]:
        return self.hardware.targets

    @property
    def control_loops(self) -> list[ControlLoop]:
        """A loop that is written about 0 has only its allowed deviation to show its measurement's span."""
        largest = max([abs(self.setpoint), *(abs(step.setpoint or 0.0) for step in self.steps)])
        span, (low, high) = (
            largest or (self.allowed_deviation or DEVIATION_SHARE) / DEVIATION_SHARE,
            self.pid.limits,
        )
        given = self.protection.trip_to if self.protection else None
        trip_to = min(max(0.0, low), high) if given is None else given
        loop = ControlLoop(
            number=0,
            setpoint=self.setpoint,
            pid=self.pid,
            rest_command=self.plant.holding_command(self.setpoint) or 0.0,
            span=span,
            is_span_known=bool(largest or self.allowed_deviation),
            allowed=self.allowed_deviation or DEVIATION_SHARE * span,
            sensor_tolerance=self.detection.sensor_tolerance or TOLERANCE_SHARE * span,
            trip_to=trip_to,
            runaway_to=low if self.protection and trip_to == high else high,
        )
        return [loop]

    @property
    def signal_numbers(self) -> dict[str, int]:
        return {"process": 0, "command": -1}

    @property
    def has_noise(self) -> bool:
        return bool(self.signals.noise) or any(step.noise for step in self.steps)

    @property
    def has_python(self) -> bool:
        """Functions, which hold the interpreter's lock and have no place in a file."""
        return self.pid.law is not None or callable(self.voting.select)

    @property
    def longest_development(self) -> float:
        """Seconds for which a transient may last, or a drift grow."""
        span = max(max(loop.span, loop.pid.span) for loop in self.control_loops)
        lives = [fault.duration or (span / abs(fault.rate) if fault.rate else 0.0) for fault in self.faults]
        return max([SECONDS_TO_DRIFT / self.random_faults.sizes[0], *lives])

    def read_table(self, table: type[TableType], keys: Mapping[str, object], name: str) -> TableType:
        """One more table, read as if this scenario had it, but at any time."""
        scope = Scope(
            self.origin.parameters, Path(), self._facts | {"duration": math.inf, "targets": self.targets}
        )
        try:
            return table.model_validate(keys, context=scope)
        except ValidationError as error:
            raise Document(name, keys).refuse(*explain(error, table)) from None

    def sample(self, seconds: float) -> int:
        """The first sample at or after a time. The slack absorbs rounding, so 0.15 s is sample 3 at 50 ms."""
        return math.ceil(min(seconds / self.sample_time, 2.0**60) - 1e-6)

    def seconds(self, sample: float) -> float:
        return float(f"{sample * self.sample_time:.14g}")


def read_scenario(
    source: Source | Scenario | Document, changes: Mapping[str, object] | None = None
) -> Scenario:
    if isinstance(source, Scenario):
        return read_scenario(source.origin.document, changes) if changes else source
    document = source if isinstance(source, Document) else Document.open(source, "scenario")
    scenario, origin = document.changed(changes).parse(Scenario)
    scenario._origin = origin
    return scenario

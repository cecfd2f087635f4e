"""A reliability model, resolved to plain numbers. Times are in hours and rates per hour."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Self

from ftcsim.errors import Problem, TooBigError
from ftcsim.spec import limits
from ftcsim.spec.document import Origin
from ftcsim.spec.structure import Structure

SAME_TIME = 1e-12  # relative: a proof test this close to t counts as being at t


@dataclass(frozen=True)
class Law:
    """The shape of a random time. Its mean is given elsewhere."""

    name: str = "exponential"
    shape: float = 1.0  # Weibull's shape, or the lognormal's sigma


EXPONENTIAL = Law()


@dataclass(frozen=True)
class Unit:
    name: str
    failure_rate: float
    standby_rate: float | None
    coverage: float
    repair_time: float | None
    first_test: float | None


@dataclass(frozen=True)
class Rates:
    """One cause of failure, split by whether the failure is seen at once."""

    detected: float
    latent: float

    @property
    def total(self) -> float:
        return self.detected + self.latent


@dataclass(frozen=True)
class Group:
    name: str
    units: tuple[Unit, ...]
    need: int
    crews: int
    bypass: int
    shock: Rates  # the share of each unit's rate that is common
    software: Rates  # a further shock, on top of the units' rates
    proof_test: float | None
    test_coverage: float
    fail_safe: float
    life: Law
    repair: Law

    @property
    def has_spares(self) -> bool:
        return self.units[0].standby_rate is not None and self.need < len(self.units)

    @property
    def common_rates(self) -> Rates:
        return Rates(self.shock.detected + self.software.detected, self.shock.latent + self.software.latent)

    def own_rates(self, unit: Unit, in_service: bool) -> Rates:
        if not in_service:
            rate = unit.standby_rate or 0.0
            return Rates(rate * unit.coverage, rate * (1 - unit.coverage))
        detected, latent = unit.failure_rate * unit.coverage, unit.failure_rate * (1 - unit.coverage)
        return Rates(max(detected - self.shock.detected, 0.0), max(latent - self.shock.latent, 0.0))

    def unit_names(self) -> list[str]:
        return [f"{self.name}.{unit.name}" for unit in self.units]


@dataclass(frozen=True)
class Chain:
    name: str
    states: tuple[str, ...]  # the initial state first
    down: frozenset[str]
    transitions: tuple[tuple[str, str, float], ...]
    fail_safe: float


@dataclass(frozen=True)
class Model:
    """A reliability model. Get one from `load_model`; its attributes are internal."""

    title: str
    mission: float | None
    up: Structure
    groups: tuple[Group, ...]
    chains: tuple[Chain, ...]
    measured: Mapping[str, tuple[int, int]]
    origin: Origin = field(repr=False, compare=False)

    @property
    def blocks(self) -> tuple[Group | Chain, ...]:
        return (*self.groups, *self.chains)

    @property
    def is_markov(self) -> bool:
        return all(group.life == group.repair == EXPONENTIAL for group in self.groups)

    def with_exponential_times(self) -> Self:
        groups = tuple(replace(group, life=EXPONENTIAL, repair=EXPONENTIAL) for group in self.groups)
        return replace(self, groups=groups)

    def check_proof_tests(self, hours: float) -> None:
        count = sum(
            hours / group.proof_test * len({unit.first_test for unit in group.units})
            for group in self.groups
            if group.proof_test
        )
        if count > limits.PROOF_TESTS:
            message = (
                f"{count:.3g} proof tests in {hours:g} h is past the limit of {limits.PROOF_TESTS:,}; "
                "shorten the time, or treat so frequent a test as coverage"
            )
            raise TooBigError(Problem(message, self.origin.document.name, key="proof_test"))


def common_period(intervals: list[float]) -> float:
    """The time after which several periodic schedules repeat together; infinite if there is no short one."""
    ratios = [Fraction(interval / intervals[0]).limit_denominator(10_000) for interval in intervals]
    if any(
        abs(float(ratio) * intervals[0] / each - 1) > SAME_TIME
        for ratio, each in zip(ratios, intervals, strict=True)
    ):
        return math.inf
    return intervals[0] * math.lcm(*(ratio.numerator for ratio in ratios))

"""A group of units, resolved to plain numbers: what can strike it, and when it is tested."""

from dataclasses import dataclass, replace
from enum import IntEnum
from typing import Self

MOST_TESTS = 4  # kinds of test in one group


class Fault(IntEnum):
    """What is wrong with a unit. LATENT + n is a dangerous fault that the n weakest tests miss."""

    NONE = 0
    DETECTED = 1
    SAFE_DETECTED = 2
    SAFE_LATENT = 3
    LATENT = 4
    HIDDEN = LATENT + MOST_TESTS  # beyond any test


FAULTS = Fault.HIDDEN + 1
ByFault = tuple[float, ...]


@dataclass(frozen=True)
class Law:
    """The shape of a random time. Its mean is given elsewhere."""

    name: str = "exponential"
    shape: float = 1.0  # Weibull's shape, or the lognormal's sigma


EXPONENTIAL = Law()


@dataclass(frozen=True)
class Unit:
    name: str
    failure_rate: float  # dangerous, and common cause included
    standby_rate: float | None
    coverage: float
    repair_time: float | None
    safe_rate: float
    probability: float
    # Without common cause:
    in_service: ByFault
    as_spare: ByFault
    own_probability: float


@dataclass(frozen=True)
class Shock:
    """One common cause, with the fault that it gives each healthy unit."""

    rate: float
    faults: tuple[int, ...]


@dataclass(frozen=True)
class Defect:
    """A common cause that has failed these units from time 0, with this chance."""

    chance: float
    units: tuple[int, ...]


@dataclass(frozen=True)
class Visit:
    """A periodic step of testing. A test that takes time has two: its start, and its end."""

    first: float
    interval: float
    units: tuple[int, ...]
    finds: int  # latent faults up to this one; NONE at the start of a test that takes time
    outage: int | None = None  # the same number at the start and at the end of such a test

    @property
    def is_start(self) -> bool:
        return self.finds == Fault.NONE


@dataclass(frozen=True)
class Group:
    name: str
    units: tuple[Unit, ...]
    need: int
    crews: int
    bypass: int
    shuts_down: bool
    shocks: tuple[Shock, ...]
    defects: tuple[Defect, ...]
    latent_shares: ByFault  # of a dangerous failure that is not detected at once
    visits: tuple[Visit, ...]  # those of one instant are made in this order
    fail_safe: float
    life: Law
    repair: Law

    @property
    def has_spares(self) -> bool:
        return self.units[0].standby_rate is not None and self.need < len(self.units)

    @property
    def fails_safe(self) -> bool:
        return any(unit.safe_rate for unit in self.units)

    @property
    def can_trip(self) -> bool:
        return self.shuts_down or self.fails_safe

    @property
    def can_start_failed(self) -> bool:
        return any(unit.probability for unit in self.units)

    @property
    def has_outages(self) -> bool:
        return any(visit.is_start for visit in self.visits)

    @property
    def longest_test(self) -> float:
        starts = {visit.outage: visit.first for visit in self.visits if visit.is_start}
        return max(
            (visit.first - starts.get(visit.outage, visit.first) for visit in self.visits), default=0.0
        )

    @property
    def possible_faults(self) -> set[int]:
        rates = [each for unit in self.units for each in (unit.in_service, unit.as_spare)]
        rates += [self.latent_shares] * self.can_start_failed
        own = {fault for each in set(rates) for fault, rate in enumerate(each) if rate}
        return own.union(*(shock.faults for shock in self.shocks)) - {Fault.NONE}

    @property
    def has_latent_faults(self) -> bool:
        return any(fault >= Fault.SAFE_LATENT for fault in self.possible_faults)

    @property
    def is_never_renewed(self) -> bool:
        """Whether some dangerous failures come with time, and are never found or never repaired."""
        own = {fault for unit in self.units for fault, rate in enumerate(unit.in_service) if rate}
        faults = own.union(*(shock.faults for shock in self.shocks))
        latent = {fault for fault in faults if fault >= Fault.LATENT}
        if self.units[0].repair_time is None:
            return bool(latent) or Fault.DETECTED in faults
        return Fault.HIDDEN in latent if self.visits else bool(latent)

    @property
    def units_are_independent(self) -> bool:
        return not (
            self.has_spares
            or self.bypass
            or self.shocks
            or self.defects
            or self.can_trip
            or self.crews < len(self.units)
        )

    @property
    def intervals(self) -> list[float]:
        return [visit.interval for visit in self.visits]

    def unit_names(self) -> list[str]:
        return [f"{self.name}.{unit.name}" for unit in self.units]

    def unit_alone(self, at: int) -> Self:
        """Where the units are independent: one of them as a group of its own."""
        visits = tuple(replace(visit, units=(0,)) for visit in self.visits if at in visit.units)
        name = f"{self.name}.{self.units[at].name}"
        return replace(self, name=name, units=(self.units[at],), need=1, crews=1, visits=visits)

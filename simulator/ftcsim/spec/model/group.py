"""A group of units, resolved to plain numbers: what can strike it, and when it is tested."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from enum import IntEnum
from typing import Self

MOST_TESTS = 4  # kinds of test in one group


class Fault(IntEnum):
    """What is wrong with a unit. LATENT + n is a dangerous fault that the n weakest tests miss."""

    NONE = 0
    DETECTED = 1  # dangerous, and known at once
    SAFE_DETECTED = 2  # the unit votes to trip, and is known to have failed
    SAFE_LATENT = 3  # it votes to trip, and nobody knows
    LATENT = 4  # dangerous, and not known until a test finds it
    HIDDEN = LATENT + MOST_TESTS  # dangerous, and beyond any test


FAULTS = Fault.HIDDEN + 1  # how many there are
ByFault = tuple[float, ...]  # a rate or a share for each of them


@dataclass(frozen=True)
class Law:
    """The shape of a random time. Its mean is given elsewhere."""

    name: str = "exponential"
    shape: float = 1.0  # Weibull's shape, or the lognormal's sigma


EXPONENTIAL = Law()


@dataclass(frozen=True)
class Unit:
    """One unit of a group. The last three fields leave out common causes, and the others include them."""

    name: str
    failure_rate: float
    """Of dangerous failures in service."""
    standby_rate: float | None
    """Of dangerous failures as a spare. None where all units are always in service."""
    coverage: float
    """The share of dangerous failures that is detected at once."""
    repair_time: float | None
    """The mean. None where it is never repaired."""
    safe_rate: float
    probability: float
    """The chance that it is failed from time 0."""
    in_service: ByFault
    """The rate of each of its own faults while it is in service."""
    as_spare: ByFault
    """The same while it is a spare."""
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
    """The time at which it is first made."""
    interval: float
    units: tuple[int, ...]
    finds: int
    """It finds latent faults up to this one. NONE at the start of a test that takes time."""
    outage: int | None = None
    """For a test that takes time: a number that its start and its end share."""

    @property
    def is_start(self) -> bool:
        """Whether it takes its units out of service, for a test that takes time."""
        return self.finds == Fault.NONE


@dataclass(frozen=True)
class Group:
    """Redundant units, of which `need` must be healthy and in service for the group to be up."""

    name: str
    units: tuple[Unit, ...]
    need: int
    crews: int
    """How many repairs can be under way at once."""
    bypass: int
    """How many detected failures are taken out of the vote, each of which lowers `need` by one."""
    shuts_down: bool
    """Whether the plant is shut down once detected failures alone defeat the group."""
    shocks: tuple[Shock, ...]
    defects: tuple[Defect, ...]
    latent_shares: ByFault
    """The chance of each fault, for a dangerous failure that is not detected at once."""
    visits: tuple[Visit, ...]
    """Those of one instant are made in this order."""
    fail_safe: float
    """The chance that the system ends safe if this group is the first to take it down."""
    life: Law
    repair: Law

    @property
    def has_spares(self) -> bool:
        """Whether some units wait on standby."""
        return self.units[0].standby_rate is not None and self.need < len(self.units)

    @property
    def fails_safe(self) -> bool:
        """Whether any unit has safe failures, which vote to trip."""
        return any(unit.safe_rate for unit in self.units)

    @property
    def can_trip(self) -> bool:
        """Whether the group can shut the plant down."""
        return self.shuts_down or self.fails_safe

    @property
    def can_start_failed(self) -> bool:
        return any(unit.probability for unit in self.units)

    @property
    def has_outages(self) -> bool:
        """Whether any test takes units out of service."""
        return any(visit.is_start for visit in self.visits)

    @property
    def longest_test(self) -> float:
        """The longest duration of a test."""
        starts = {visit.outage: visit.first for visit in self.visits if visit.is_start}
        durations = [visit.first - starts[visit.outage] for visit in self.visits if visit.outage in starts]
        return max(durations, default=0.0)

    @property
    def possible_faults(self) -> set[int]:
        """The faults that any unit can have, from any cause."""
        weights = {unit.in_service for unit in self.units} | {unit.as_spare for unit in self.units}
        if self.can_start_failed:
            weights.add(self.latent_shares)
        return self._faults_of_shocks_or(weights)

    def _faults_of_shocks_or(self, weights: Iterable[ByFault]) -> set[int]:
        """Return the faults that a shock gives, or that have a rate or a share in any of `weights`."""
        own = {fault for by_fault in weights for fault, weight in enumerate(by_fault) if weight}
        return own.union(*(shock.faults for shock in self.shocks)) - {Fault.NONE}

    @property
    def has_latent_faults(self) -> bool:
        """Whether any fault, safe or dangerous, can go unnoticed."""
        return any(fault >= Fault.SAFE_LATENT for fault in self.possible_faults)

    @property
    def is_never_renewed(self) -> bool:
        """Whether some dangerous failures come with time, and are never found or never repaired."""
        faults = self._faults_of_shocks_or(unit.in_service for unit in self.units)
        has_latent = any(fault >= Fault.LATENT for fault in faults)
        if self.units[0].repair_time is None:
            return has_latent or Fault.DETECTED in faults
        if not self.visits:
            return has_latent
        return Fault.HIDDEN in faults

    @property
    def units_are_independent(self) -> bool:
        """Whether nothing that befalls one unit bears on another."""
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
        """The interval of each step of testing."""
        return [visit.interval for visit in self.visits]

    def unit_names(self) -> list[str]:
        """Return the names by which `up` refers to the units."""
        return [f"{self.name}.{unit.name}" for unit in self.units]

    def unit_alone(self, at: int) -> Self:
        """Return the unit at this index as a group of its own. The units must be independent."""
        visits = tuple(replace(visit, units=(0,)) for visit in self.visits if at in visit.units)
        name = f"{self.name}.{self.units[at].name}"
        return replace(self, name=name, units=(self.units[at],), need=1, crews=1, visits=visits)

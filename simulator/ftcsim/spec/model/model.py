"""A reliability model, resolved to plain numbers. Times are in hours and rates per hour."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property
from typing import Self

from ftcsim.errors import InputError, Problem, TooBigError
from ftcsim.spec import limits
from ftcsim.spec.model.group import EXPONENTIAL, Group
from ftcsim.spec.model.structure import Structure, names
from ftcsim.spec.model.tree import Tree
from ftcsim.spec.model.uncertainty import Spread
from ftcsim.spec.reading.document import Origin

SAME_TIME = 1e-12  # relative: a proof test this close to t counts as being at t
KINDS_OF_DOWN = ("dangerous", "spurious", "outage")

Move = tuple[str, str, float]  # from a state, to a state, and a rate or a chance


@dataclass(frozen=True)
class ChainTest:
    """At the time `first`, and after each interval, a state moves with these chances, or else stays."""

    interval: float
    moves: tuple[Move, ...]
    first: float


@dataclass(frozen=True)
class Demands:
    """The down states of a chain that a demand on its protection leads to."""

    met: frozenset[str]
    failed: frozenset[str]


@dataclass(frozen=True)
class Chain:
    """A block that is given as a continuous-time Markov chain."""

    name: str
    states: tuple[str, ...]
    """The initial state is the first."""
    down: frozenset[str]
    transitions: tuple[Move, ...]
    fail_safe: float
    """The chance that the system ends safe if this takes it down. 1 where it lists its unsafe states."""
    unsafe: frozenset[str] = frozenset()
    tests: tuple[ChainTest, ...] = ()
    in_doubt: frozenset[str] = frozenset()
    """The states that are down or unsafe only for caution."""
    hazards: Mapping[str, frozenset[str]] = field(default_factory=dict)
    """For each hazard, the down states whose entry from an up state counts as reaching it."""
    outages: Mapping[str, frozenset[str]] = field(default_factory=dict)
    """The same for some of `OUTAGE_KINDS`."""
    demands: Demands | None = None
    is_measured: bool = False

    @property
    def hazard_states(self) -> frozenset[str] | None:
        """The states of every hazard, named or not. None where the chain says nothing of hazards."""
        if not self.hazards and "hazard" not in self.outages:
            return None
        return self.outages.get("hazard", frozenset()).union(*self.hazards.values())

    @property
    def counted_lists(self) -> dict[str, frozenset[str]]:
        """Each list of states whose entries are counted, by its key in the chain's table."""
        lists = {f"hazards.{name}": states for name, states in self.hazards.items()}
        lists |= {f"outages.{kind}": states for kind, states in self.outages.items()}
        if self.demands:
            lists |= {"demands.met": self.demands.met, "demands.failed": self.demands.failed}
        return lists

    @property
    def moves(self) -> list[Move]:
        """Every transition, and every move of a test."""
        return [*self.transitions, *(move for test in self.tests for move in test.moves)]

    @property
    def intervals(self) -> list[float]:
        """The interval of each test."""
        return [test.interval for test in self.tests]


@dataclass(frozen=True)
class Model:
    """A reliability model. Get one from `load_model`; its attributes are internal."""

    title: str
    mission: float | None
    up: Structure
    groups: tuple[Group, ...]
    chains: tuple[Chain, ...]
    measured: Mapping[str, tuple[int, int]]  # for a parameter: the trials that recovered, and all trials
    origin: Origin = field(repr=False, compare=False)
    safety_of: str = "system"
    down_is: str | None = None
    warnings: tuple[str, ...] = ()
    uncertainty: Mapping[str, Spread | InputError] = field(default_factory=dict)  # or why it cannot be drawn
    tree: Tree | None = None  # a fault tree has no blocks
    trip: str | None = None  # of the scenario that it was read from

    @property
    def blocks(self) -> tuple[Group | Chain, ...]:
        return (*self.groups, *self.chains)

    @property
    def has_measured_chain(self) -> bool:
        """Whether a chain was measured from a scenario. In older files only the title says so."""
        return any(chain.is_measured for chain in self.chains) or self.title.endswith(": measured chain")

    @cached_property
    def used(self) -> tuple[Group | Chain, ...]:
        """The blocks that `up` depends on."""
        named = {name.partition(".")[0] for name in names(self.up)}
        return tuple(block for block in self.blocks if block.name in named)

    @property
    def counting_chains(self) -> list[Chain]:
        """The chains that `up` depends on, and that list states for hazards, outages or demands."""
        return [block for block in self.used if isinstance(block, Chain) and block.counted_lists]

    @cached_property
    def harm_at_start(self) -> float:
        """The chance that being down from time 0 is unsafe."""
        groups = [group for group in self.groups if group.can_start_failed or _starts_under_test(group)]
        chains = [chain for chain in self.chains if chain.states[0] in chain.down]
        return self._worst_harm([*groups, *chains])

    @cached_property
    def harm_at_tests(self) -> float:
        """The chance that going down at a test is unsafe."""
        groups = [group for group in self.groups if group.has_outages]
        chains = [chain for chain in self.chains if chain.tests]
        return self._worst_harm([*groups, *chains])

    def _worst_harm(self, suspects: Iterable[Group | Chain]) -> float:
        """Return the chance of harm for the least safe suspect, as several can change at one instant."""
        named = {block.name for block in suspects}
        blamed = [block for block in self.used if block.name in named] or self.used
        return max((1 - block.fail_safe for block in blamed), default=1.0)

    @property
    def is_markov(self) -> bool:
        """Whether every life and repair that bears on the system is exponential."""
        return all(group.life == group.repair == EXPONENTIAL for group in self.without_unused().groups)

    @property
    def schedules(self) -> list[tuple[float, float]]:
        """The first time and the interval of each step of testing that bears on the system."""
        if self.tree:
            return list(self.tree.schedules)
        used = self.without_unused()
        of_groups = [(visit.first, visit.interval) for group in used.groups for visit in group.visits]
        of_chains = [(test.first, test.interval) for chain in used.chains for test in chain.tests]
        return of_groups + of_chains

    @property
    def longest_test(self) -> float:
        """The longest duration of a test that bears on the system."""
        if self.tree:
            return self.tree.longest_test
        return max((group.longest_test for group in self.without_unused().groups), default=0.0)

    @property
    def tripping(self) -> list[Group]:
        """The groups that can shut the plant down."""
        return [block for block in self.used if isinstance(block, Group) and block.can_trip]

    def without_unused(self) -> Self:
        """Return the model with only the blocks that `up` depends on."""
        named = {block.name for block in self.used}
        groups = tuple(group for group in self.groups if group.name in named)
        chains = tuple(chain for chain in self.chains if chain.name in named)
        return replace(self, groups=groups, chains=chains)

    def with_exponential_times(self) -> Self:
        """Return the model with every life and repair exponential, and of the same mean."""
        groups = tuple(replace(group, life=EXPONENTIAL, repair=EXPONENTIAL) for group in self.groups)
        return replace(self, groups=groups)

    def check_proof_tests(self, hours: float) -> None:
        """Raise a `TooBigError` if there are more tests within this time than the limit allows."""
        count = sum(hours / interval for _, interval in self.schedules)
        if count > limits.PROOF_TESTS:
            message = (
                f"{count:.3g} proof tests in {hours:g} h is past the limit of {limits.PROOF_TESTS:,}; "
                "shorten the time, or treat so frequent a test as coverage"
            )
            raise TooBigError(Problem(message, self.origin.document.name, key="proof_test"))


def _starts_under_test(group: Group) -> bool:
    return any(visit.is_start and visit.first == 0 for visit in group.visits)


def common_period(intervals: list[float]) -> float:
    """Return the time after which periodic schedules repeat together, or infinity if it is not short."""
    unit = intervals[0]
    numerators = []
    for interval in intervals:
        ratio = Fraction(interval / unit).limit_denominator(10_000)
        if abs(float(ratio) * unit / interval - 1) > SAME_TIME:
            return math.inf
        numerators.append(ratio.numerator)
    return unit * math.lcm(*numerators)

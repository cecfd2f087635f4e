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


@dataclass(frozen=True)
class ChainTest:
    """At each multiple of the interval a state moves with these chances, or else stays."""

    interval: float
    moves: tuple[tuple[str, str, float], ...]


@dataclass(frozen=True)
class Demands:
    """The down states of a chain that a demand on its protection leads to."""

    met: frozenset[str]
    failed: frozenset[str]


@dataclass(frozen=True)
class Chain:
    name: str
    states: tuple[str, ...]  # the initial state first
    down: frozenset[str]
    transitions: tuple[tuple[str, str, float], ...]
    fail_safe: float  # 1 where the chain lists its unsafe states
    unsafe: frozenset[str] = frozenset()
    tests: tuple[ChainTest, ...] = ()
    in_doubt: frozenset[str] = frozenset()
    hazards: Mapping[str, frozenset[str]] = field(default_factory=dict)
    """For each hazard, the down states whose entry from an up state counts as reaching it."""
    outages: Mapping[str, frozenset[str]] = field(default_factory=dict)
    """The same for some of `OUTAGE_KINDS`."""
    demands: Demands | None = None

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
    def moves(self) -> list[tuple[str, str, float]]:
        """Every transition, and every move of a test."""
        return [*self.transitions, *(move for test in self.tests for move in test.moves)]

    @property
    def intervals(self) -> list[float]:
        return [test.interval for test in self.tests]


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
    safety_of: str = "system"
    down_is: str | None = None
    warnings: tuple[str, ...] = ()
    uncertainty: Mapping[str, Spread | InputError] = field(default_factory=dict)  # or why it cannot be drawn
    tree: Tree | None = None  # a fault tree has no blocks

    @property
    def blocks(self) -> tuple[Group | Chain, ...]:
        return (*self.groups, *self.chains)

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
        groups = [
            group
            for group in self.groups
            if group.can_start_failed or any(visit.is_start and not visit.first for visit in group.visits)
        ]
        return self._worst_harm([*groups, *(chain for chain in self.chains if chain.states[0] in chain.down)])

    @cached_property
    def harm_at_tests(self) -> float:
        """The chance that going down at a test is unsafe."""
        groups = [group for group in self.groups if group.has_outages]
        return self._worst_harm([*groups, *(chain for chain in self.chains if chain.tests)])

    def _worst_harm(self, suspects: Iterable[Group | Chain]) -> float:
        """Several blocks can change at one such instant, so the least safe of them is blamed."""
        named = {block.name for block in suspects}
        blamed = [block for block in self.used if block.name in named] or self.used
        return max((1 - block.fail_safe for block in blamed), default=1.0)

    @property
    def is_markov(self) -> bool:
        return all(group.life == group.repair == EXPONENTIAL for group in self.without_unused().groups)

    @property
    def schedules(self) -> list[tuple[float, float]]:
        """The first time and the interval of each step of testing that bears on the system."""
        if self.tree:
            return list(self.tree.schedules)
        used = self.without_unused()
        steps = [(visit.first, visit.interval) for group in used.groups for visit in group.visits]
        return steps + [(test.interval, test.interval) for chain in used.chains for test in chain.tests]

    @property
    def longest_test(self) -> float:
        if self.tree:
            return self.tree.longest_test
        return max((group.longest_test for group in self.without_unused().groups), default=0.0)

    @property
    def tripping(self) -> list[Group]:
        """The groups that can shut the plant down."""
        return [block for block in self.used if isinstance(block, Group) and block.can_trip]

    def without_unused(self) -> Self:
        named = {block.name for block in self.used}
        groups = tuple(group for group in self.groups if group.name in named)
        return replace(self, groups=groups, chains=tuple(each for each in self.chains if each.name in named))

    def with_exponential_times(self) -> Self:
        groups = tuple(replace(group, life=EXPONENTIAL, repair=EXPONENTIAL) for group in self.groups)
        return replace(self, groups=groups)

    def check_proof_tests(self, hours: float) -> None:
        count = sum(hours / interval for _, interval in self.schedules)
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

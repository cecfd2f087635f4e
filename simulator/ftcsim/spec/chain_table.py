"""A drawn chain in a model file: its keys, their checks, and how they resolve to a `Chain`."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Annotated, Any

from pydantic import BeforeValidator, Field, ValidationInfo, field_validator

from ftcsim.errors import InputError, choose_from
from ftcsim.spec.fields import PerHour, PositiveHours, Share, Table, listed
from ftcsim.spec.model import Chain, ChainTest
from ftcsim.spec.rules import Problems, barred

State = Annotated[
    str,
    BeforeValidator(
        lambda state: str(state) if type(state) is int else state, json_schema_input_type=str | int
    ),
]
States = Annotated[tuple[State, ...], BeforeValidator(listed, json_schema_input_type=list[State] | State)]
Move = tuple[str, str, float]

ROUNDING = 1e-9  # by which the chances out of one state may exceed 1


class ChainTestTable(Table):
    every: PositiveHours
    """Interval between the tests, and the time of the first."""
    moves: tuple[tuple[State, State, Share], ...]
    """Each is [from, to, probability]. A state that does not move stays."""

    @field_validator("moves")
    @classmethod
    def _at_most_certain(cls, moves: Sequence[Move]) -> Sequence[Move]:
        for state, total in _totals(moves).items():
            if total > 1 + ROUNDING:
                raise InputError(f"the probabilities out of '{state}' add up to {total:.10g}; keep to 1")
        return moves

    def resolve(self) -> ChainTest:
        totals = _totals(self.moves)
        moves = (
            (source, target, chance / max(totals[source], 1.0))
            for source, target, chance in self.moves
            if chance > 0 and source != target
        )
        return ChainTest(self.every, tuple(moves))


class ChainTable(Table):
    transitions: Annotated[tuple[tuple[State, State, PerHour], ...], Field(min_length=1)]
    """Each is [from, to, rate]. Repeated transitions add up."""
    tests: tuple[ChainTestTable, ...] = ()
    """Periodic tests. Those of one instant are made in listed order."""
    initial: State
    down: States
    """The states in which the block is down."""
    unsafe: States | None = None
    """In place of fail_safe: the states that are unsafe, whenever they are entered. They are down too."""
    in_doubt: States = ()
    """States that are down or unsafe only for caution. A warning says where they decide a figure."""
    fail_safe: Share = 0.0
    """Chance that it ends safe if this block is the first to take the system down."""

    @field_validator("initial", "down", "unsafe", "in_doubt")
    @classmethod
    def _states_exist(cls, value: Any, info: ValidationInfo) -> Any:
        if "transitions" in info.data and "tests" in info.data:
            states = _states(info.data["transitions"], info.data["tests"])
            for state in [value] if isinstance(value, str) else value or ():
                if state not in states:
                    raise InputError(
                        f"no transition has the state '{state}'; {choose_from(state, sorted(states))}"
                    )
        return value

    @field_validator("transitions")
    @classmethod
    def _no_self_loops(cls, transitions: Sequence[Move]) -> Sequence[Move]:
        for source, target, _ in transitions:
            if source == target:
                raise InputError(
                    f"'{source}' leads to itself, which has no effect; remove it, or correct the state"
                )
        return transitions

    RULES = (barred("unsafe", "replaces fail_safe; keep one of the two", ["fail_safe"]),)

    def _problems(self, info: ValidationInfo) -> Problems:
        if self.unsafe == () and "fail_safe" in self.model_fields_set:  # an empty list, too, decides safety
            yield "unsafe", self.RULES[0].fix

    @property
    def size(self) -> int:
        return len(self.transitions) + sum(len(test.moves) + 1 for test in self.tests)

    def resolve(self, name: str) -> Chain:
        return Chain(
            name=name,
            states=tuple({self.initial: None} | _states(self.transitions, self.tests)),
            down=frozenset((*self.down, *(self.unsafe or ()))),
            transitions=tuple(transition for transition in self.transitions if transition[2] > 0),
            fail_safe=self.fail_safe if self.unsafe is None else 1.0,
            unsafe=frozenset(self.unsafe or ()),
            tests=tuple(test.resolve() for test in self.tests),
            in_doubt=frozenset(self.in_doubt),
        )


def _states(transitions: Sequence[Move], tests: Iterable[ChainTestTable]) -> dict[str, None]:
    """In order of first appearance."""
    moves = [*transitions, *(move for test in tests for move in test.moves)]
    return dict.fromkeys(state for move in moves for state in move[:2])


def _totals(moves: Iterable[Move]) -> dict[str, float]:
    totals: dict[str, float] = defaultdict(float)
    for source, _, chance in moves:
        totals[source] += chance
    return totals

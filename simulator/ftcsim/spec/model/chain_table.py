"""A drawn chain in a model file: its keys, their checks, and how they resolve to a `Chain`."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Annotated, Any

from pydantic import BeforeValidator, Field, ValidationInfo, field_validator

from ftcsim.errors import InputError, choose_from
from ftcsim.spec.model.model import Chain, ChainTest, Demands, Move
from ftcsim.spec.outcomes import OUTAGE_KINDS
from ftcsim.spec.reading.fields import Hours, PerHour, PositiveHours, Share, Switch, TomlTable, listed
from ftcsim.spec.reading.rules import Problems, barred


def _number_as_name(state: object) -> object:
    return str(state) if type(state) is int else state


State = Annotated[str, BeforeValidator(_number_as_name, json_schema_input_type=str | int)]
States = Annotated[tuple[State, ...], BeforeValidator(listed, json_schema_input_type=list[State] | State)]

ROUNDING = 1e-9  # by which the chances out of one state may exceed 1


class ChainTestTable(TomlTable):
    """A periodic test of a chain: at each of its times, some states move at once."""

    every: PositiveHours
    """Interval between the tests."""
    first: Hours | None = None
    """Time of the first test (default: every)."""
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
        """Return the test without the moves that change nothing, and with no total above 1."""
        totals = _totals(self.moves)
        moves = (
            (source, target, chance / max(totals[source], 1.0))
            for source, target, chance in self.moves
            if chance > 0 and source != target
        )
        return ChainTest(self.every, tuple(moves), self.every if self.first is None else self.first)


class OutagesTable(TomlTable):
    """For each kind of outage, the down states in which one begins. A state has at most one kind."""

    hazard: States | None = None
    """A hazard was reached."""
    failed_on_demand: States | None = None
    """The protection failed on a demand, and no hazard was reached."""
    deviation: States | None = None
    """The process only left its allowed deviation."""
    undecided: States | None = None
    """It could not be decided whether the process stayed safe."""
    safe_trip: States | None = None
    """The plant tripped on a true demand."""
    spurious_trip: States | None = None
    """The plant tripped with no demand."""
    manual: States | None = None
    """Control went to manual."""

    @property
    def lists(self) -> dict[str, tuple[str, ...]]:
        """The states of each kind that is given."""
        return {kind: getattr(self, kind) for kind in OUTAGE_KINDS if getattr(self, kind) is not None}

    def _problems(self, info: ValidationInfo) -> Problems:
        kind_of: dict[str, str] = {}
        for kind, states in self.lists.items():
            for state in states:
                first = kind_of.setdefault(state, kind)
                if first != kind:
                    yield kind, f"'{state}' is under {first} too, but an outage has one kind; keep one"


class DemandsTable(TomlTable):
    """The down states that a demand on the protection leads to."""

    met: States
    """Those in which the protection did its job."""
    failed: States
    """Those in which it did not."""

    def _problems(self, info: ValidationInfo) -> Problems:
        for state in self.failed:
            if state in self.met:
                yield "failed", f"'{state}' is under met too; keep it in one of the two"

    def resolve(self) -> Demands:
        return Demands(met=frozenset(self.met), failed=frozenset(self.failed))


class ChainTable(TomlTable):
    """A block that is given as a continuous-time Markov chain."""

    transitions: Annotated[tuple[tuple[State, State, PerHour], ...], Field(min_length=1)]
    """Each is [from, to, rate]. Repeated transitions add up."""
    tests: tuple[ChainTestTable, ...] = ()
    """Periodic tests. Those of one instant are made in listed order."""
    initial: State
    """The state at time 0."""
    down: States
    """The states in which the block is down."""
    unsafe: States | None = None
    """In place of fail_safe: the states that are unsafe, whenever they are entered. They are down too."""
    in_doubt: States = ()
    """States that are down or unsafe only for caution. A warning says where they decide a figure."""
    hazards: Mapping[str, States] = {}
    """For each hazard, its down states. Each entry into one of them from an up state counts."""
    outages: OutagesTable | None = None
    """For each kind of outage, its down states. They are counted in the same way."""
    demands: DemandsTable | None = None
    """The down states after a demand that was met, and after one that failed, for failure_on_demand."""
    measured: Switch = False
    """True where its transitions were measured by sampling, so that results do not call its figures exact."""
    fail_safe: Share = 0.0
    """Chance that it ends safe if this block is the first to take the system down."""

    @field_validator("initial", "down", "unsafe", "in_doubt")
    @classmethod
    def _states_exist(cls, value: Any, info: ValidationInfo) -> Any:
        if "transitions" not in info.data or "tests" not in info.data:  # they have errors of their own
            return value
        known = _states(info.data["transitions"], info.data["tests"])
        named = [value] if isinstance(value, str) else value
        for state in named or ():
            if state not in known:
                raise InputError(
                    f"no transition has the state '{state}'; {choose_from(state, sorted(known))}"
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

    RULES = (barred("unsafe", "replaces fail_safe; keep one of the two", beside=["fail_safe"]),)

    def _problems(self, info: ValidationInfo) -> Problems:
        if self.unsafe == () and "fail_safe" in self.model_fields_set:  # an empty list, too, decides safety
            yield "unsafe", self.RULES[0].fix
        yield from self._uncountable_states()

    def _uncountable_states(self) -> Problems:
        """Yield a problem for each state of a hazard, an outage or a demand that is unknown or not down."""
        known = _states(self.transitions, self.tests)
        down = {*self.down, *(self.unsafe or ())}
        for key, states in self._counted_lists():
            for state in states:
                if state not in known:
                    yield key, f"no transition has the state '{state}'; {choose_from(state, sorted(down))}"
                elif state not in down:
                    yield key, f"'{state}' is not a down state; add it to down, or remove it here"

    def _counted_lists(self) -> Iterator[tuple[str, tuple[str, ...]]]:
        for name, states in self.hazards.items():
            yield f"hazards.{name}", states
        if self.outages:
            for kind, states in self.outages.lists.items():
                yield f"outages.{kind}", states
        if self.demands:
            yield "demands.met", self.demands.met
            yield "demands.failed", self.demands.failed

    @property
    def size(self) -> int:
        """How much the chain counts toward the limit on transitions."""
        return len(self.transitions) + sum(len(test.moves) + 1 for test in self.tests)

    def resolve(self, name: str) -> Chain:
        outages = self.outages.lists if self.outages else {}
        transitions = [(source, target, rate) for source, target, rate in self.transitions if rate > 0]
        return Chain(
            name=name,
            states=tuple({self.initial: None} | _states(self.transitions, self.tests)),
            down=frozenset((*self.down, *(self.unsafe or ()))),
            transitions=tuple(transitions),
            fail_safe=self.fail_safe if self.unsafe is None else 1.0,
            unsafe=frozenset(self.unsafe or ()),
            tests=tuple(test.resolve() for test in self.tests),
            in_doubt=frozenset(self.in_doubt),
            hazards={hazard: frozenset(states) for hazard, states in self.hazards.items()},
            outages={kind: frozenset(states) for kind, states in outages.items()},
            demands=self.demands.resolve() if self.demands else None,
            is_measured=self.measured,
        )


def _states(transitions: Sequence[Move], tests: Iterable[ChainTestTable]) -> dict[str, None]:
    """Return every state as the keys of a dict, which keeps their order of first appearance."""
    moves = [*transitions, *(move for test in tests for move in test.moves)]
    return dict.fromkeys(state for source, target, _ in moves for state in (source, target))


def _totals(moves: Iterable[Move]) -> dict[str, float]:
    """Return the sum of the chances out of each state."""
    totals: dict[str, float] = defaultdict(float)
    for source, _, chance in moves:
        totals[source] += chance
    return totals

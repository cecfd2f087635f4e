"""A static fault tree, resolved to numbered gates and steps of arithmetic. Times are in hours."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from ftcsim.errors import InputError, Problem

MISSION_TIME = "system-mission-time"  # the operation whose value is the time


class Gate(NamedTuple):
    """A gate whose kind is "atleast", "not" or "xor". An AND and an OR are both "atleast".

    An "xor" holds if an odd number of its terms do, and a "not" if an even number do.
    """

    kind: str
    terms: tuple[int, ...]
    """Each is the number of an earlier gate, or ~n, which is negative, for event n."""
    least: int = 0
    """For "atleast": how many of the terms must hold."""


class Logic(NamedTuple):
    """The names of a tree's basic events, and its gates. The last gate is the top event."""

    events: tuple[str, ...]
    gates: tuple[Gate, ...]

    @property
    def is_monotone(self) -> bool:
        """Whether no further failure can ever end the top event."""
        return all(gate.kind == "atleast" for gate in self.gates)


class Step(NamedTuple):
    """One operation in working out the events' probabilities. It has the name of its Open-PSA element."""

    operation: str
    arguments: tuple[int, ...]
    """The numbers of earlier steps."""
    owner: str
    """The event or parameter that it is part of."""
    file: str
    line: int
    value: float = 0.0
    """For a "float", the number. For the mission time, the hours in its unit."""

    @property
    def is_deviate(self) -> bool:
        """Whether its value is uncertain. Each deviate is drawn by itself."""
        return self.operation.endswith("-deviate")

    def refuse(self, message: str) -> InputError:
        """Return an error at this step's place, in the name of its owner."""
        return InputError(Problem(message, self.file, self.line, self.owner))


class Unvalued(NamedTuple):
    """The basic events that have no probability. A tree with any has cut sets, but no figures."""

    names: tuple[str, ...]
    problem: Problem
    """The answer to whoever asks for a figure."""


@dataclass(frozen=True)
class Tree:
    """The part of a model that one top event depends on."""

    file: str
    top: str
    logic: Logic
    steps: tuple[Step, ...]
    chances: tuple[int, ...]
    """For each event, the number of the step that gives its probability."""
    unvalued: Unvalued | None = None
    flags: Mapping[int, bool] = field(default_factory=dict, hash=False)
    """For each event whose probability is always 0 or always 1, by its number: whether it occurs."""
    schedules: tuple[tuple[float, float], ...] = ()
    """The first time and the interval of each start and end of a periodic test."""
    longest_test: float = 0.0
    """The longest duration of a test."""
    test_rates: tuple[float, ...] = ()
    """The rates of failure and repair of the tested components, at which a test's effects die away."""
    draws: tuple[float, ...] = ()
    """In a sample: a quantile for each deviate, in place of its mean."""

    @cached_property
    def originals(self) -> list[int]:
        """For each step, the first step that has the same value. Studies give many events one law."""
        firsts: dict[object, int] = {}
        originals: list[int] = []
        for number, step in enumerate(self.steps):
            arguments = tuple(originals[earlier] for earlier in step.arguments)
            meaning = number if step.is_deviate else (step.operation, step.value, arguments)
            originals.append(firsts.setdefault(meaning, number))
        return originals

    @cached_property
    def varying(self) -> set[int]:
        """The numbers of the steps that depend on the time."""
        varying: set[int] = set()
        for number, step in enumerate(self.steps):
            if step.operation == MISSION_TIME or not varying.isdisjoint(step.arguments):
                varying.add(number)
        return varying

    @property
    def deviates(self) -> list[Step]:
        """The steps whose values are uncertain."""
        return [step for step in self.steps if step.is_deviate]

    @property
    def tests(self) -> list[Step]:
        """The steps that model a periodically tested component."""
        return [step for step in self.steps if step.operation == "periodic-test"]

    @property
    def never_renewed(self) -> list[str]:
        """The owners of lives that run from the start of the mission."""
        lives = (step for step in self.steps if step.operation in ("exponential", "Weibull"))
        return [step.owner for step in lives if self.runs_on_mission_time(step)]

    @property
    def depends_on_time(self) -> bool:
        return bool(self.varying)

    def runs_on_mission_time(self, step: Step) -> bool:
        """Return whether a step's clock, which is its last argument, is the mission time itself."""
        return self.steps[step.arguments[-1]].operation == MISSION_TIME

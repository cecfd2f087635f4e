"""A static fault tree, resolved to numbered gates and steps of arithmetic. Times are in hours."""

from dataclasses import dataclass
from typing import NamedTuple


class Gate(NamedTuple):
    """A term is an earlier gate's number, or ~n for event n."""

    kind: str  # atleast, not or xor
    terms: tuple[int, ...]
    least: int = 0


class Logic(NamedTuple):
    events: tuple[str, ...]
    gates: tuple[Gate, ...]  # the last is the top event

    @property
    def is_monotone(self) -> bool:
        return all(gate.kind == "atleast" for gate in self.gates)


class Step(NamedTuple):
    operation: str
    arguments: tuple[int, ...]  # earlier steps
    owner: str  # the event or parameter that it is part of
    line: int
    value: float = 0.0  # of a constant


@dataclass(frozen=True)
class Tree:
    file: str
    top: str
    logic: Logic
    steps: tuple[Step, ...]
    chances: tuple[int, ...]  # for each event, the step that gives its probability
    schedules: tuple[tuple[float, float], ...] = ()  # the first time and interval of each periodic test
    longest_test: float = 0.0  # the duration
    draws: tuple[float, ...] = ()  # a quantile for each deviate, in place of its mean

    @property
    def deviates(self) -> list[Step]:
        return [step for step in self.steps if step.operation.endswith("-deviate")]

    @property
    def tests(self) -> list[Step]:
        return [step for step in self.steps if step.operation == "periodic-test"]

    @property
    def never_renewed(self) -> list[str]:
        """The owners of lives that run from the start of the mission."""
        lives = (step for step in self.steps if step.operation in ("exponential", "Weibull"))
        return [
            step.owner for step in lives if self.steps[step.arguments[-1]].operation == "system-mission-time"
        ]

    @property
    def depends_on_time(self) -> bool:
        return any(step.operation == "system-mission-time" for step in self.steps)

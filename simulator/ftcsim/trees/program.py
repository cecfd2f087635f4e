"""A tree's gates as a program, in which each line is the AND, OR or XOR of two earlier lines.

The first two lines stand for false and true. One line for each event follows, and the last line is the
top event. `kernels.run` turns each line into a diagram.
"""

from typing import NamedTuple

import numpy as np

from ftcsim.errors import TooBigError
from ftcsim.jit.kernels import Array
from ftcsim.spec.model.tree import Gate, Logic
from ftcsim.trees.builder import last_uses
from ftcsim.trees.kernels import AND, FALSE, FIRST, OPERATION, OR, SECOND, TERMINAL_LEVEL, TRUE, VARIABLE, XOR

MOST_LINES = 5_000_000


class Program(NamedTuple):
    """The operations that build a tree's diagram."""

    lines: Array
    """A row for each line: its operation and its two operands."""
    last_use: Array
    """For each line, the last line that needs its result."""


def program_of(logic: Logic, order: list[int]) -> Program:
    """Return the program that builds the diagram of a tree, with its events in this order."""
    writer = _Writer()
    line_of: dict[int, int] = {}  # for each term
    top_level: dict[int, int] = {}  # for each term, the level of its first event
    for level, event in enumerate(order):
        line_of[~event] = writer.append(VARIABLE, level, 0)
        top_level[~event] = level

    for number, gate in enumerate(logic.gates):
        # The deepest term comes first. Each later one then goes on top of the rest, which is cheap.
        terms = sorted(gate.terms, key=top_level.__getitem__, reverse=True)
        line_of[number] = writer.gate(gate, [line_of[term] for term in terms])
        top_level[number] = min((top_level[term] for term in terms), default=TERMINAL_LEVEL)
    top_event = line_of[len(logic.gates) - 1]
    writer.append(OR, top_event, FALSE)  # a copy, since the top event may be an earlier line

    lines = np.array(writer.lines, np.int32)
    users = np.flatnonzero(lines[:, OPERATION] != VARIABLE)
    return Program(lines, last_uses(len(lines), users, lines[users, FIRST], lines[users, SECOND]))


class _Writer:
    """A program being written. Each method returns the number of the line that has its result."""

    def __init__(self) -> None:
        self.lines = [(AND, FALSE, FALSE), (AND, TRUE, TRUE)]

    def append(self, operation: int, first: int, second: int) -> int:
        self.lines.append((operation, first, second))
        return len(self.lines) - 1

    def gate(self, gate: Gate, terms: list[int]) -> int:
        """Write a gate whose terms are on these lines."""
        counts_in_play = min(gate.least, len(terms) - gate.least + 1)
        if len(self.lines) + 2 * len(terms) * counts_in_play > MOST_LINES:
            raise TooBigError(
                "too big to solve exactly: its votes have too many cases; use `ftcsim estimate`"
            )
        if gate.kind == "atleast":
            return self._vote(gate.least, terms)
        result = TRUE if gate.kind == "not" else FALSE  # not x is x XOR true
        for term in terms:
            result = self.append(XOR, term, result)
        return result

    def _vote(self, least: int, terms: list[int]) -> int:
        """Write "at least `least` of the terms", by taking in one term at a time."""
        at_least = [TRUE] + [FALSE] * least  # for each count: at least so many of the terms so far hold
        for taken, term in enumerate(terms, 1):
            highest = min(taken, least)
            lowest = max(least - (len(terms) - taken), 1)  # with fewer, the vote can no longer be won
            for count in range(highest, lowest - 1, -1):
                with_this_term = self._and(term, at_least[count - 1])
                at_least[count] = self._or(with_this_term, at_least[count])
        return at_least[least]

    def _and(self, first: int, second: int) -> int:
        return first if second == TRUE else self.append(AND, first, second)

    def _or(self, first: int, second: int) -> int:
        return first if second == FALSE else self.append(OR, first, second)

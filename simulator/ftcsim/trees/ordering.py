"""Orders of a tree's events, on which a diagram's size depends, and the program that builds it in one."""

from collections import Counter
from collections.abc import Callable, Iterator

import numpy as np

from ftcsim.errors import TooBigError
from ftcsim.jit.kernels import Array
from ftcsim.spec.model.tree import Logic
from ftcsim.trees.kernels import AND, LAST_LEVEL, OR, VARIABLE, XOR

MOST_LINES = 5_000_000
FALSE, TRUE = 0, 1


def orders(logic: Logic) -> Iterator[list[int]]:
    """Each is a walk in depth, with its own rule for which term is first. No rule suits all trees."""
    uses = Counter(term for gate in logic.gates for term in gate.terms)
    sizes: dict[int, float] = dict.fromkeys(range(-len(logic.events), 0), 1.0)
    for number, gate in enumerate(logic.gates):
        sizes[number] = sum(sizes[term] for term in gate.terms)
    rules: list[Callable[[int], tuple[float, ...]]] = [
        lambda term: (-uses[term], sizes[term]),
        lambda term: (term >= 0 or uses[term] > 1, -sizes[term]),
        lambda term: (sizes[term],),
        lambda term: (),
    ]
    for rule in rules:
        seen, waiting = {}, [len(logic.gates) - 1]
        while waiting:
            if (term := waiting.pop()) not in seen:
                seen[term] = True
                waiting += sorted(logic.gates[term].terms, key=rule)[::-1] if term >= 0 else ()
        yield [~term for term in seen if term < 0]


def program(logic: Logic, order: list[int]) -> tuple[Array, Array]:
    """Lines of (operation, line, line) that end in the top event, and the last use of each."""
    lines = [(AND, FALSE, FALSE), (AND, TRUE, TRUE), *((VARIABLE, level, 0) for level in range(len(order)))]
    line_of = {~event: 2 + level for level, event in enumerate(order)}
    top_level = {~event: level for level, event in enumerate(order)}

    def emit(operation: int, first: int, second: int) -> int:
        if operation != XOR and second == (TRUE if operation == AND else FALSE):
            return first
        lines.append((operation, first, second))
        return len(lines) - 1

    for number, gate in enumerate(logic.gates):
        # From the lowest level up, so that each term is put on top of what there is.
        terms = [line_of[term] for term in sorted(gate.terms, key=top_level.__getitem__, reverse=True)]
        if len(lines) + 2 * len(terms) * min(gate.least, len(terms) - gate.least + 1) > MOST_LINES:
            raise TooBigError(
                "too big to solve exactly: its votes have too many cases; use `ftcsim estimate`"
            )
        if gate.kind == "atleast":
            at_least = [TRUE] + [FALSE] * gate.least  # of the terms so far
            for at, term in enumerate(terms):
                for count in range(min(at + 1, gate.least), max(gate.least - len(terms) + at, 0), -1):
                    at_least[count] = emit(OR, emit(AND, term, at_least[count - 1]), at_least[count])
            result = at_least[-1]
        else:
            result = TRUE if gate.kind == "not" else FALSE
            for term in terms:
                result = emit(XOR, term, result)
        line_of[number], top_level[number] = (
            result,
            min(map(top_level.__getitem__, gate.terms), default=LAST_LEVEL),
        )
    listed = np.array([*lines, (OR, line_of[len(logic.gates) - 1], FALSE)], np.int32)
    return listed, last_uses(listed, listed[:, 0] != VARIABLE)


def last_uses(lines: Array, has_operands: Array) -> Array:
    last, users = np.zeros(len(lines), np.int64), np.flatnonzero(has_operands)
    for column in (1, 2):
        np.maximum.at(last, lines[users, column], users)
    last[:2] = len(lines)
    return last

"""The times at which a tree's own arithmetic jumps or bends, as at the ends of a bypass."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ftcsim.errors import Problem, TooBigError
from ftcsim.spec.model.tree import Tree
from ftcsim.spec.openpsa.operations import values_of
from ftcsim.spec.openpsa.periodic_test import schedule

FIRST_STRETCHES, HALVINGS = 2**12, 40
MOST_JUMPS = 20_000
AT_ONCE = 2_000


def _tests_so_far(*arguments: Any) -> Any:
    """Each counts twice: when it begins, and when it ends."""
    first, interval, duration = schedule(*arguments)
    return sum(np.ceil((arguments[-1] - each) / interval).clip(min=0) for each in (first, first + duration))


# For each operation that is smooth only piece by piece: which piece its arguments are in.
PIECES: dict[str, Callable[..., Any]] = {
    **dict.fromkeys(("lt", "gt", "leq", "geq", "eq", "df"), np.greater),
    **dict.fromkeys(("floor", "ceil"), np.floor),
    "abs": lambda value: value > 0,
    "mod": lambda value, divisor: np.trunc(value / divisor),
    "min": lambda *values: np.argmin(np.broadcast_arrays(*values), axis=0),
    "max": lambda *values: np.argmax(np.broadcast_arrays(*values), axis=0),
    "Weibull": lambda scale, shape, shift, time: time > shift,
    "periodic-test": _tests_so_far,
}


def jumps(tree: Tree, hours: float) -> Any:
    """By halving each stretch whose ends are in different pieces. A plain test has its schedule instead."""
    at_two_times, clock = values_of(tree, np.array([0.5, 1.0]) * hours), "system-mission-time"
    steps = [
        step
        for step, value in zip(tree.steps, at_two_times, strict=True)
        if step.operation in PIECES and np.ndim(value)
        if not (step.operation == "periodic-test" and tree.steps[step.arguments[-1]].operation == clock)
    ]

    if not steps:
        return np.zeros(0)

    def pieces(times: Any) -> Any:
        values = values_of(tree, times)
        with np.errstate(all="ignore"):
            found = [PIECES[step.operation](*(values[each] for each in step.arguments)) for step in steps]
        return np.nan_to_num(np.array(np.broadcast_arrays(times, *found)[1:], float))

    def are_apart(ends: Any) -> Any:
        return (pieces(ends[:, 0]) != pieces(ends[:, 1])).any(axis=0)

    edges = np.linspace(0.0, hours, FIRST_STRETCHES + 1)
    ends = np.column_stack([edges[:-1], edges[1:]])
    for _ in range(HALVINGS):
        if not len(ends):
            break
        halves = np.column_stack([ends[:, 0], *[ends.mean(axis=1)] * 2, ends[:, 1]]).reshape(-1, 2)
        batches = np.array_split(halves, len(halves) // AT_ONCE + 1)
        ends = np.concatenate([batch[are_apart(batch)] for batch in batches])
        if len(ends) > MOST_JUMPS:
            message = f"too big to solve exactly: it jumps over {MOST_JUMPS:,} times; use `ftcsim estimate`"
            raise TooBigError(Problem(message, tree.file))
    return ends[:, 1]

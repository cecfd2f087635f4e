"""The times at which a tree's own arithmetic jumps or bends, as at the ends of a bypass.

An integral over time must be split there. Operations such as a comparison, `floor` and `min` are smooth piece
by piece. So the mission is cut into stretches, and each whose ends lie in different pieces is halved, again
and again, until it is as short as round-off.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ftcsim.errors import Problem, TooBigError
from ftcsim.spec import limits
from ftcsim.spec.model.tree import MISSION_TIME, Step, Tree
from ftcsim.spec.openpsa.operations import values_of
from ftcsim.spec.openpsa.periodic_test import PeriodicTest

FIRST_STRETCHES = 2**12
HALVINGS = 40
MOST_JUMPS = 2 * limits.PROOF_TESTS  # so that a test may begin and end
MOST_WORK = 20_000_000  # jumps times steps, for a tree with more than the following
ALWAYS_ALLOWED = 20_000
AT_ONCE = 2_000  # stretches, as every step of the tree keeps a value for each


def _tests_so_far(*arguments: Any) -> Any:
    """Count each test twice: when it begins, and when it ends."""
    test = PeriodicTest.of(arguments)
    begun = np.ceil((test.time - test.first) / test.interval).clip(min=0)
    ended = np.ceil((test.time - (test.first + test.duration)) / test.interval).clip(min=0)
    return begun + ended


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
    """Return the times of the jumps and bends up to `hours`, in order."""
    steps = _piecewise_steps(tree, hours)
    if not steps:
        return np.zeros(0)
    most = min(max(MOST_WORK // len(tree.steps), ALWAYS_ALLOWED), MOST_JUMPS)
    edges = np.linspace(0.0, hours, FIRST_STRETCHES + 1)
    stretches = np.column_stack([edges[:-1], edges[1:]])  # a row for each: its start and its end
    for _ in range(HALVINGS):
        if len(stretches) == 0:
            break
        halves = _halves(stretches)
        batches = np.array_split(halves, len(halves) // AT_ONCE + 1)
        stretches = np.concatenate([batch[_have_jumps(tree, steps, batch)] for batch in batches])
        if len(stretches) > most:
            message = f"too big to solve exactly: it jumps over {most:,} times; use `ftcsim estimate`"
            raise TooBigError(Problem(message, tree.file))
    _, ends = stretches.T
    return ends


def _piecewise_steps(tree: Tree, hours: float) -> list[Step]:
    """Return the steps that can jump as time passes, but for the tests that are in the tree's schedules."""
    clocks = _even_clocks(tree)
    readings = values_of(tree, np.array([0.5, 1.0]) * hours, wanted=clocks)
    rising = {clock for clock in clocks if readings[clock][1] > readings[clock][0]}
    steps = []
    for number in sorted(tree.varying.intersection(tree.originals)):
        step = tree.steps[number]
        if step.operation == "periodic-test":
            *parameters, clock = step.arguments
            if clock in rising and tree.varying.isdisjoint(parameters):
                continue
        if step.operation in PIECES:
            steps.append(step)
    return steps


def _even_clocks(tree: Tree) -> set[int]:
    """Return the steps that are the mission time, scaled and shifted by constants."""
    clocks: set[int] = set()
    for number in sorted(tree.varying):
        step = tree.steps[number]
        varying = [each for each in step.arguments if each in tree.varying]
        if step.operation == "mul":
            keeps_pace = len(varying) == 1
        elif step.operation == "div":
            keeps_pace = varying == [step.arguments[0]]
        else:
            keeps_pace = step.operation in ("add", "sub", "neg", MISSION_TIME)
        if keeps_pace and clocks.issuperset(varying):
            clocks.add(number)
    return clocks


def _halves(stretches: Any) -> Any:
    starts, ends = stretches.T
    middles = stretches.mean(axis=1)
    return np.column_stack([starts, middles, middles, ends]).reshape(-1, 2)


def _have_jumps(tree: Tree, steps: Sequence[Step], stretches: Any) -> Any:
    """Return for each stretch whether any step is in different pieces at its two ends."""
    starts, ends = stretches.T
    return (_pieces(tree, steps, starts) != _pieces(tree, steps, ends)).any(axis=0)


def _pieces(tree: Tree, steps: Sequence[Step], times: Any) -> Any:
    """Return the piece that each step is in, with a row for each step and a column for each time."""
    values = values_of(tree, times, wanted=(argument for step in steps for argument in step.arguments))
    pieces = np.empty((len(steps), len(times)))
    with np.errstate(all="ignore"):
        for row, step in enumerate(steps):
            pieces[row] = PIECES[step.operation](*(values[argument] for argument in step.arguments))
    return np.nan_to_num(pieces)

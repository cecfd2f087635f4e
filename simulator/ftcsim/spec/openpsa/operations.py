"""Carrying out a tree's steps of arithmetic, for its events' probabilities at given times.

All times are worked out at once, so both branches of a condition always are. A branch may well make no sense
where it is not taken, as with a negative time. So values are checked afterwards, and only where they count.
"""

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from ftcsim.errors import InputError
from ftcsim.spec.model.tree import MISSION_TIME, Step, Tree
from ftcsim.spec.openpsa.functions import DOMAINS, FUNCTIONS
from ftcsim.spec.openpsa.periodic_test import PeriodicTest

ROUND_OFF = 1e-12


class _Misuse(NamedTuple):
    """Something that is wrong with a step's arguments."""

    when: Any
    """Whether it is wrong, at each time or at all times."""
    value: Any
    message: str
    """With a place for the value."""


def values_of(tree: Tree, times: Any, wanted: Iterable[int] | None = None) -> list[Any]:
    """Return the value of every step, unchecked: an array over the times, or one number if it is constant.

    If only some steps are `wanted`, any that they do not need may be None.
    """
    needed = range(len(tree.steps)) if wanted is None else _needed_for(tree, wanted)
    values: list[Any] = []
    quantiles = iter(tree.draws)
    with np.errstate(all="ignore"):
        for number, (step, original) in enumerate(zip(tree.steps, tree.originals, strict=True)):
            arguments = [values[earlier] for earlier in step.arguments]
            if step.is_deviate:
                arguments.insert(0, next(quantiles, None))
            if original < number:
                values.append(values[original])
            else:
                values.append(_value(step, arguments, times) if number in needed else None)
    return values


def _needed_for(tree: Tree, wanted: Iterable[int]) -> set[int]:
    """Return the original steps that must be carried out to give these."""
    needed = {tree.originals[number] for number in wanted}
    for number in reversed(range(len(tree.steps))):
        if number in needed:
            needed.update(tree.originals[earlier] for earlier in tree.steps[number].arguments)
    return needed


def chances_of(tree: Tree, times: Any) -> Any:
    """Return the probabilities, with a row for each event and a column for each time.

    A value that is no probability is refused, unless it was drawn in a sample. Then it is cut off at 0 or 1.
    """
    if tree.unvalued:
        raise InputError(tree.unvalued.problem)
    times = np.asarray(times, float)
    values = values_of(tree, times)
    if not tree.draws:  # a sample may stray outside a domain
        check_arguments(tree, values)
    chances = np.empty((len(tree.chances), len(times)))
    for event, number in enumerate(tree.chances):
        chances[event] = values[number]
    stray = np.inf if tree.draws else ROUND_OFF
    is_right = (chances >= -stray) & (chances <= 1 + stray)
    if not is_right.all():
        event, column = np.argwhere(~is_right)[0]
        found = f"the probability at {times[column]:g} h is {chances[event, column]:g}"
        step = tree.steps[tree.chances[event]]._replace(owner=tree.logic.events[event])
        raise step.refuse(f"{found}; keep it between 0 and 1")
    return chances.clip(0, 1, out=chances)


def check_arguments(tree: Tree, values: list[Any]) -> None:
    """Refuse an argument that is outside its domain at a time when its step is taken."""
    distinct = (tree.steps[number] for number in set(tree.originals))
    if not any(any(_misuses(step, values)) for step in distinct):
        return
    taken = steps_taken(tree, values)
    for number, step in enumerate(tree.steps):
        for misuse in _misuses(step, values):
            counts = misuse.when & taken[number]
            if counts.any():
                value = np.broadcast_to(misuse.value, counts.shape)[counts].min()
                raise step.refuse(f"<{step.operation}> {misuse.message.format(value)}")


def steps_taken(tree: Tree, values: list[Any]) -> list[Any]:
    """Return for each step whether any event's probability comes by way of it, at each time or at all."""
    taken: list[Any] = [np.False_] * len(tree.steps)
    for number in tree.chances:
        taken[number] = np.True_
    for number in reversed(range(len(tree.steps))):
        step = tree.steps[number]
        needs = [np.True_] * len(step.arguments)
        if step.operation == "ite":
            holds = values[step.arguments[0]] != 0
            needs = [np.True_, holds, ~holds]
        for argument, is_needed in zip(step.arguments, needs, strict=True):
            taken[argument] = taken[argument] | (taken[number] & is_needed)
    return taken


def _value(step: Step, arguments: list[Any], times: Any) -> Any:
    if step.operation == "float":
        return np.float64(step.value)
    if step.operation == MISSION_TIME:
        return times / step.value
    if step.operation == "factor":  # of a common cause. The step is there only to be checked
        return np.array(arguments[0], float)
    return np.asarray(FUNCTIONS[step.operation].compute(*arguments), float)


def _misuses(step: Step, values: list[Any]) -> Iterator[_Misuse]:
    """Yield all that is wrong with a step's arguments, whether it is taken or not."""
    arguments = [values[earlier] for earlier in step.arguments]
    domains = DOMAINS.get((step.operation, len(arguments)), ())
    for number, (domain, value) in enumerate(zip(domains, arguments, strict=False), 1):
        is_right = domain.contains(value) & np.isfinite(value)
        if not is_right.all():
            yield _Misuse(
                ~is_right, value, f"has {{:g}} as its argument {number}; that must be {domain.in_words}"
            )
    if step.operation == "periodic-test":
        test = PeriodicTest.of(arguments)
        if (is_long := test.duration > test.interval).any():
            yield _Misuse(
                is_long, test.duration, "has a test that lasts longer than its interval; shorten it"
            )
    if step.operation == "uniform-deviate":
        low, high = arguments
        if (is_reversed := low > high).any():
            yield _Misuse(is_reversed, low, "has its bounds the wrong way round; give the lower first")

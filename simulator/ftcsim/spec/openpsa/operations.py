"""Carrying out a tree's steps of arithmetic, for its events' probabilities at given times."""

from typing import Any

import numpy as np

from ftcsim.errors import InputError
from ftcsim.spec.model.tree import MISSION_TIME, Step, Tree
from ftcsim.spec.openpsa.functions import DEVIATES, DOMAINS, FUNCTIONS
from ftcsim.spec.openpsa.periodic_test import PeriodicTest

ROUND_OFF = 1e-12


def values_of(tree: Tree, times: Any) -> list[Any]:
    """Return the value of every step: an array over the times, or one number if it is constant."""
    values: list[Any] = []
    quantiles = iter(tree.draws)
    with np.errstate(all="ignore"):
        for step in tree.steps:
            arguments = [values[earlier] for earlier in step.arguments]
            if arguments and not tree.draws:  # a sample may stray outside a domain
                _check_arguments(step, arguments)
            if step.operation in DEVIATES:
                arguments.insert(0, next(quantiles, None))
            values.append(_value(step, arguments, times))
    return values


def chances_of(tree: Tree, times: Any) -> Any:
    """Return the probabilities, with a row for each event and a column for each time.

    A value that is no probability is refused, unless it was drawn in a sample. Then it is cut off at 0 or 1.
    """
    times = np.asarray(times, float)
    values = values_of(tree, times)
    chances = np.empty((len(tree.chances), len(times)))
    for event, number in enumerate(tree.chances):
        chances[event] = values[number]
    is_wrong = np.isnan(chances)
    if not tree.draws:
        is_wrong |= abs(chances - 0.5) > 0.5 + ROUND_OFF
    if is_wrong.any():
        event, column = np.argwhere(is_wrong)[0]
        found = f"the probability at {times[column]:g} h is {chances[event, column]:g}"
        step = tree.steps[tree.chances[event]]._replace(owner=tree.logic.events[event])
        raise step.refuse(f"{found}; keep it between 0 and 1")
    return chances.clip(0, 1)


def _value(step: Step, arguments: list[Any], times: Any) -> Any:
    if step.operation == "float":
        return np.float64(step.value)
    if step.operation == MISSION_TIME:
        return times / step.value
    if step.operation == "factor":  # of a common cause. The step is there only to be checked
        return np.array(arguments[0], float)
    return np.asarray(FUNCTIONS[step.operation].compute(*arguments), float)


def _check_arguments(step: Step, arguments: list[Any]) -> None:
    def refuse(message: str) -> InputError:
        return step.refuse(f"<{step.operation}> {message}")

    domains = DOMAINS.get((step.operation, len(arguments)), ())
    for number, (domain, value) in enumerate(zip(domains, arguments, strict=False), 1):
        if not np.all(domain.contains(value) & np.isfinite(value)):
            raise refuse(f"has {np.min(value):g} as its argument {number}; that must be {domain.in_words}")
    if step.operation == "periodic-test":
        test = PeriodicTest.of(arguments)
        if np.any(test.duration > test.interval):
            raise refuse("has a test that lasts longer than its interval; shorten it")
    if step.operation == "uniform-deviate":
        low, high = arguments
        if np.any(low > high):
            raise refuse("has its bounds the wrong way round; give the lower first")

"""The flags of a tree: basic events whose probability is 0, or 1, at all times and in every sample.

Plant models switch whole branches on and off with them, as the format does with house events.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ftcsim.spec.model.tree import MISSION_TIME, Step, Tree

# By an operation and how many arguments it has: the places of those which make it 0, if they all are.
ZERO_WITH = {
    ("exponential", 2): (0,),
    ("GLM", 4): (0, 1),
    ("periodic-test", 4): (0,),
    ("periodic-test", 5): (0,),
    ("lognormal-deviate", 3): (0,),
    ("div", 2): (0,),
}


def flags_of(tree: Tree, values: Sequence[Any]) -> dict[int, bool]:
    """Return whether each flag occurs, by its event's number. `values` are the steps' at any one time."""
    fixed: list[float | None] = []  # for each step its value, if nothing can change that
    for step, value in zip(tree.steps, values, strict=True):
        is_fixed = _is_fixed(step, [fixed[earlier] for earlier in step.arguments])
        fixed.append(np.asarray(value).item() if is_fixed else None)
    return {event: fixed[step] == 1 for event, step in enumerate(tree.chances) if fixed[step] in (0, 1)}


def _is_fixed(step: Step, arguments: Sequence[float | None]) -> bool:
    if step.operation == "mul" and 0 in arguments:
        return True
    places = ZERO_WITH.get((step.operation, len(arguments)))
    if places and all(arguments[place] == 0 for place in places):
        return True
    if step.operation == "ite":
        condition, if_true, if_false = arguments
        return condition is not None and (if_true if condition else if_false) is not None
    if step.operation == MISSION_TIME or step.is_deviate:
        return False
    return None not in arguments

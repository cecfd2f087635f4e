"""When a tree's periodic tests fall, in hours of the mission."""

import math
from dataclasses import replace

import numpy as np

from ftcsim.errors import InputError, Problem
from ftcsim.spec.model.tree import Tree
from ftcsim.spec.openpsa.operations import values_of
from ftcsim.spec.openpsa.periodic_test import schedule
from ftcsim.spec.reading.quantity import HOURS_PER_YEAR

PROBES = HOURS_PER_YEAR * np.array([1.0, 2.0, 3.0])


def with_schedules(tree: Tree) -> Tree:
    """A test has its own clock, its last argument, which may count years, start late or stand still."""
    if not (tests := tree.tests):
        return tree
    values, schedules, longest = values_of(tree, PROBES), set(), 0.0
    for step in tests:
        arguments = [np.broadcast_to(values[each], PROBES.shape).tolist() for each in step.arguments]
        first, every, lasts = schedule(*(each[0] for each in arguments))
        if not every > 0:
            message = f"a sample draws {every:g} as its test interval; use a deviate that stays above 0"
            raise InputError(Problem(message, tree.file, step.line, step.owner))
        one, two, three = arguments[-1]
        if not (two > one and math.isclose(three - two, two - one)):
            continue
        hours = HOURS_PER_YEAR / (two - one)  # in one unit of the clock
        first -= one - (two - one)
        for time in (first, first + lasts):
            schedules.add((hours * (time % every if time < 0 else time), hours * every))
        longest = max(longest, hours * lasts)
    return replace(tree, schedules=tuple(sorted(schedules)), longest_test=longest)

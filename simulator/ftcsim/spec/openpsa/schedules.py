"""When a tree's periodic tests fall, in hours of the mission.

A test has its own clock, its last argument, which may count years, start late or stand still. That clock is
read at three times. If it runs evenly, the test's times are converted. If not, `jumps` has to find them.
"""

import math
from dataclasses import replace

import numpy as np

from ftcsim.spec.model.tree import Tree
from ftcsim.spec.openpsa.operations import steps_taken, values_of
from ftcsim.spec.openpsa.periodic_test import PeriodicTest
from ftcsim.spec.reading.quantity import HOURS_PER_YEAR

PROBES = HOURS_PER_YEAR * np.array([1.0, 2.0, 3.0])
LATEST_TEST = 1e100  # so that many cycles of tests are still a finite time


def with_schedules(tree: Tree) -> Tree:
    """Return the tree with its `schedules`, `longest_test` and `test_rates` worked out."""
    if not tree.tests:
        return tree
    arguments = [argument for step in tree.tests for argument in step.arguments]
    conditions = [step.arguments[0] for step in tree.steps if step.operation == "ite"]
    values = values_of(tree, PROBES, wanted=arguments + conditions)
    schedules = set()
    longest = 0.0
    rates: set[float] = set()
    for step, is_taken in zip(tree.steps, steps_taken(tree, values), strict=True):
        is_never_taken = np.ndim(is_taken) == 0 and not is_taken
        if step.operation != "periodic-test" or is_never_taken:
            continue
        test = PeriodicTest.of([float(values[argument].flat[0]) for argument in step.arguments])
        if tree.draws and not test.interval > 0:
            message = (
                f"a sample draws {test.interval:g} as its test interval; use a deviate that stays above 0"
            )
            raise step.refuse(message)
        after_one_year, after_two, after_three = np.broadcast_to(
            values[step.arguments[-1]], PROBES.shape
        ).tolist()
        ticks_per_year = after_two - after_one_year
        runs_evenly = ticks_per_year > 0 and math.isclose(after_three - after_two, ticks_per_year)
        has_times = test.interval > 0 and all(map(math.isfinite, (test.interval, test.first, test.duration)))
        if not (runs_evenly and has_times):
            continue
        hours_per_tick = HOURS_PER_YEAR / ticks_per_year
        if hours_per_tick * max(test.interval, test.first) > LATEST_TEST:
            raise step.refuse(f"has a test after more than {LATEST_TEST:g} h; for none, use <exponential>")
        clock_at_start = after_one_year - ticks_per_year
        begins = test.first - clock_at_start
        for ticks in (begins, begins + test.duration):
            first_in_mission = ticks % test.interval if ticks < 0 else ticks
            schedules.add((hours_per_tick * first_in_mission, hours_per_tick * test.interval))
        longest = max(longest, hours_per_tick * test.duration)
        rates.update(rate / hours_per_tick for rate in (test.rate, test.rate_in_test, test.repair_rate))
    finite_rates = sorted(rate for rate in rates if 0 < rate < math.inf)
    return replace(
        tree, schedules=tuple(sorted(schedules)), longest_test=longest, test_rates=tuple(finite_rates)
    )

"""Which curves a result of a model has, and the times at which they are computed."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from ftcsim.results.figures import CURVE_NAMES, CurveName
from ftcsim.spec.measures import CURVE_POINTS
from ftcsim.spec.model.model import Model
from ftcsim.studies.verdict import base_measure

MOST_TEETH = 300  # more than these cannot be told apart in a plot
# As shares of the time between two tests. They crowd at the start, where repairs bring the curve down.
PLACES_IN_A_TOOTH = (1e-4, 0.003, 0.02, 0.25, 0.5, 0.75, 1 - 1e-4)


def curves_for(measures: Sequence[str]) -> list[CurveName]:
    """Return the curves that go with these measures. That of an average is the curve that it averages."""
    wanted = {base_measure(name) for name in measures}
    if "mean_unavailability" in wanted:
        wanted.add("unavailability")
    return [name for name in CURVE_NAMES if name in wanted]


def curve_times(hours: float) -> list[float]:
    """Return evenly spaced times, after 0 and up to `hours`."""
    return [hours * (point + 1) / CURVE_POINTS for point in range(CURVE_POINTS)]


def sawtooth_times(model: Model, hours: float) -> list[float]:
    """Return enough times to draw the unavailability's fall after each proof test, or other jump.

    Return none if the model has no tests and no jumps, or too many to see.
    """
    if sum(hours / interval for _, interval in set(model.schedules)) > 2 * MOST_TEETH:
        return []  # too many even to list
    jump_times: set[float] = set()
    for first_test, interval in model.schedules:
        jump_times.update(np.arange(first_test or interval, hours, interval))
    if model.tree:
        from ftcsim.spec.openpsa.jumps import jumps  # it brings the format's operations

        jump_times.update(jumps(model.tree, hours))
    if not (model.schedules or jump_times) or len(jump_times) > MOST_TEETH:
        return []
    # Rounding makes one time of those that differ only by round-off.
    before_the_end = {float(f"{time:.9g}") for time in jump_times if time < hours * (1 - 1e-8)}
    teeth = pairwise(sorted({0.0, hours, *before_the_end}))
    return [begin + (end - begin) * place for begin, end in teeth for place in PLACES_IN_A_TOOTH]

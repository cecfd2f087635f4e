"""Tests of whether a fitted model describes its fault log. A small p-value says that it does not."""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from ftcsim.growth.likelihood import Maximum
from ftcsim.growth.models import GrowthModel, Numbers
from ftcsim.spec.fault_log.reader import FaultLog

SMALLEST_EXPECTED = 3.0  # faults in one cell of the chi-squared test
PARAMETERS = 2  # the scale and the rate


class GoodnessOfFit(NamedTuple):
    """The outcome of one test."""

    test: str
    statistic: float
    p_value: float | None
    """None where there are too few faults to test."""


def goodness_of_fit(model: GrowthModel, best: Maximum, log: FaultLog) -> GoodnessOfFit:
    """Test failure times by Kolmogorov and Smirnov's test, and counts by the chi-squared test."""
    expected = best.scale * model.shape(best.rate * np.array(log.times))
    if log.counts is None:
        return _kolmogorov_smirnov(expected, log.total)
    return _chi_squared(expected, np.cumsum(log.counts), log.total)


def _kolmogorov_smirnov(expected: Numbers, total: int) -> GoodnessOfFit:
    """Test the failures as a sample from the model's shape. `expected` are the faults expected by each.

    The shape was fitted to the same failures, which makes the test lenient.
    """
    expected_shares = expected / total
    seen_shares = np.arange(1, total + 1) / total
    most_ahead = (seen_shares - expected_shares).max()
    most_behind = (expected_shares - seen_shares).max() + 1 / total  # just before a failure
    distance = float(max(most_ahead, most_behind))
    root = math.sqrt(total)
    corrected = (root + 0.12 + 0.11 / root) * distance  # Stephens's correction for a small sample
    return GoodnessOfFit("Kolmogorov-Smirnov", distance, float(special.kolmogorov(corrected)))


def _chi_squared(expected: Numbers, seen: Numbers, total: int) -> GoodnessOfFit:
    """Compare the running totals at the periods' ends, with periods joined into cells that expect enough."""
    expected_at_cuts = [0.0]
    seen_at_cuts = [0.0]
    for expected_so_far, seen_so_far in zip(expected, seen, strict=True):
        fills_cell = expected_so_far - expected_at_cuts[-1] >= SMALLEST_EXPECTED
        leaves_enough = total - expected_so_far >= SMALLEST_EXPECTED
        if fills_cell and leaves_enough:
            expected_at_cuts.append(expected_so_far)
            seen_at_cuts.append(seen_so_far)
    expected_in_cells = np.diff([*expected_at_cuts, total])
    seen_in_cells = np.diff([*seen_at_cuts, total])

    statistic = float(((seen_in_cells - expected_in_cells) ** 2 / expected_in_cells).sum())
    degrees_of_freedom = len(expected_in_cells) - PARAMETERS
    p_value = float(special.chdtrc(degrees_of_freedom, statistic)) if degrees_of_freedom > 0 else None
    return GoodnessOfFit("chi-squared", statistic, p_value)

"""The parameters under which a fault log is likeliest, and the region of those that are nearly as likely.

For any rate, the best scale is the one that expects just as many faults as were seen. So the search is in
one dimension, along the *profile*: the log-likelihood of each rate with its best scale. It runs over
`log_x`, the logarithm of the rate times the length of testing, which has no unit.

The 95% region holds all parameters whose log-likelihood is within 1.92 of the maximum. The range of any
quantity over that region is its profile-likelihood interval.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import optimize, special

from ftcsim.growth.models import GrowthModel, Numbers
from ftcsim.spec.fault_log.reader import FaultLog

DROP = 1.920729410347062  # half the 95% point of chi-squared with one degree of freedom
LOG_X_GRID = np.linspace(math.log(1e-7), math.log(1e12), 176)
REGION_POINTS = 401
LOWEST_PROFILE = -1e300  # in place of minus infinity, which the searches cannot take

Quantity = Callable[[Numbers, Numbers], Numbers]
"""A function of the scale and the rate."""


class Likelihood:
    """The log-likelihood of one fault log under one model, as a function of the scale and the rate."""

    def __init__(self, model: GrowthModel, log: FaultLog) -> None:
        self.model = model
        self.end = log.end
        self.total = log.total
        self.times = np.array(log.times)  # of the failures, or with counts, of the periods' ends
        self.counts = None if log.counts is None else np.array(log.counts)

    def __call__(self, scale: float, rate: float) -> float:
        """Return the log-likelihood. For counts it includes their factorials."""
        x = rate * self.times
        with np.errstate(divide="ignore"):
            if self.counts is None:
                terms = self.model.log_slope(x) + math.log(scale * rate)
            else:
                period_starts = np.append(0.0, x[:-1])
                expected = scale * self.model.between(period_starts, x)
                terms = special.xlogy(self.counts, expected) - special.gammaln(self.counts + 1)
        expected_in_all = scale * self.model.shape(rate * self.end)
        return float(terms.sum() - expected_in_all)

    def best_scale(self, rate: Numbers) -> Numbers:
        """Return the scale that is likeliest with this rate."""
        return self.total / self.model.shape(rate * self.end)

    def profile(self, log_x: float) -> float:
        """Return the log-likelihood of the rate `exp(log_x) / end` with its best scale."""
        rate = math.exp(log_x) / self.end
        return max(self(self.best_scale(rate), rate), LOWEST_PROFILE)


@dataclass(frozen=True)
class Region:
    """The outline of the 95% region: at each of many rates, the lowest and the highest scale."""

    rates: Numbers
    lowest_scales: Numbers
    highest_scales: Numbers
    allows_no_growth: bool
    """Whether the region runs on to a rate of zero."""
    allows_any_speed: bool
    """Whether it runs on to an infinite rate."""

    def interval(self, quantity: Quantity) -> tuple[float, float]:
        """Return the range over the region of a quantity that does not fall as the scale rises."""
        values = np.array(
            [quantity(self.lowest_scales, self.rates), quantity(self.highest_scales, self.rates)]
        )
        return float(values.min()), float(values.max())


@dataclass(frozen=True)
class Maximum:
    """The likeliest parameters, and the 95% region around them."""

    scale: float
    rate: float
    log_likelihood: float
    region: Region


@dataclass(frozen=True)
class NoMaximum:
    """The likelihood has no maximum at finite parameters."""

    reason: str


def maximise(likelihood: Likelihood) -> Maximum | NoMaximum:
    """Find the peak of the profile on a coarse grid, and then refine it."""
    if likelihood.total == 0:
        return NoMaximum("no fault was seen")
    heights = np.array([likelihood.profile(log_x) for log_x in LOG_X_GRID])
    top = int(heights.argmax())
    round_off = 1e-9 * (1 + likelihood.total)
    if heights[top] - heights[0] < round_off:
        return NoMaximum("the faults do not slow down, so the likelihood keeps rising toward infinitely many")
    if heights[top] - heights[-1] < round_off:
        return NoMaximum("the faults come too early to show how fast they fall off")

    search = optimize.minimize_scalar(
        lambda log_x: -likelihood.profile(log_x),
        bounds=LOG_X_GRID[[top - 1, top + 1]],
        options={"xatol": 1e-11},
    )
    peak = float(search.x)
    floor = -float(search.fun) - DROP
    rate = math.exp(peak) / likelihood.end
    return Maximum(
        scale=float(likelihood.best_scale(rate)),
        rate=rate,
        log_likelihood=floor + DROP,
        region=_region_above(likelihood, floor, peak),
    )


def _region_above(likelihood: Likelihood, floor: float, peak: float) -> Region:
    """Return the region in which the log-likelihood is at least `floor`. `peak` is the best `log_x`."""

    def height(log_x: float) -> float:
        return likelihood.profile(log_x) - floor

    def edge_toward(limit: float) -> float:
        if height(limit) >= 0:
            return limit
        return float(optimize.brentq(height, peak, limit, maxiter=2000))

    first = edge_toward(LOG_X_GRID[0])
    last = edge_toward(LOG_X_GRID[-1])
    # The points are denser toward the ends, where the outline turns sharply.
    places = first + (last - first) * (1 - np.cos(np.linspace(0, math.pi, REGION_POINTS))) / 2
    rates = np.exp(places) / likelihood.end
    best_scales = likelihood.best_scale(rates)
    slack = np.maximum([height(place) for place in places], 0) / likelihood.total
    return Region(
        rates=rates,
        lowest_scales=best_scales * _scale_ratio(slack, branch=0),
        highest_scales=best_scales * _scale_ratio(slack, branch=-1),
        allows_no_growth=first == LOG_X_GRID[0],
        allows_any_speed=last == LOG_X_GRID[-1],
    )


def _scale_ratio(slack: Numbers, branch: int) -> Numbers:
    """Return the factor r on the best scale that costs `slack` of log-likelihood for each fault.

    That cost is r - 1 - ln r. Lambert's function gives the root below 1 on its branch 0, and the root above
    1 on its branch -1. With no slack it may give NaN, where both roots are 1.
    """
    return np.nan_to_num(-special.lambertw(-np.exp(-1 - slack), branch).real, nan=1.0)

"""The maximum of a model's likelihood, and the region around it that gives profile intervals.

For any rate the best scale is known, so the search is in one dimension.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import optimize, special

from ftcsim.growth.models import GrowthModel
from ftcsim.spec.fault_log.reader import FaultLog

DROP = 1.920729410347062  # half the 95% point of chi-squared with one degree of freedom
LOG_RANGE = np.linspace(math.log(1e-7), math.log(1e12), 176)  # of rate times the length of testing
REGION_POINTS = 401


class Likelihood:
    def __init__(self, model: GrowthModel, log: FaultLog) -> None:
        self.model, self.end, self.total = model, log.end, log.total
        self.times = np.array(log.times)
        self.counts = None if log.counts is None else np.array(log.counts)

    def __call__(self, scale: float, rate: float) -> float:
        """The log-likelihood, with the factorials of the counts."""
        x = rate * self.times
        with np.errstate(divide="ignore"):
            if self.counts is None:
                seen = (self.model.log_slope(x) + math.log(scale * rate)).sum()
            else:
                expected = scale * self.model.between(np.append(0.0, x[:-1]), x)
                seen = (special.xlogy(self.counts, expected) - special.gammaln(self.counts + 1)).sum()
        return float(seen - scale * self.model.shape(rate * self.end))

    def best_scale(self, rate: Any) -> Any:
        return self.total / self.model.shape(rate * self.end)

    def profile(self, log_x: float) -> float:
        rate = math.exp(log_x) / self.end
        return max(self(self.best_scale(rate), rate), -1e300)


@dataclass(frozen=True)
class Maximum:
    scale: float
    rate: float
    log_likelihood: float
    # The 95% region: at each of these rates, the lowest and the highest scale.
    rates: Any
    scales: Any
    allows_no_growth: bool  # the region runs on to a rate of zero
    allows_any_speed: bool

    def interval(self, quantity: Callable[[Any, Any], Any]) -> tuple[float, float]:
        """The profile-likelihood interval of anything that rises with the scale."""
        values = np.array([quantity(scales, self.rates) for scales in self.scales])
        return float(values.min()), float(values.max())


def maximise(likelihood: Likelihood) -> Maximum | str:
    """Or the reason that there is no finite maximum."""
    if likelihood.total == 0:
        return "no fault was seen"
    heights = np.array([likelihood.profile(log_x) for log_x in LOG_RANGE])
    top, noise = int(heights.argmax()), 1e-9 * (1 + likelihood.total)
    if heights[top] - heights[0] < noise:
        return "the faults do not slow down, so the likelihood keeps rising toward infinitely many"
    if heights[top] - heights[-1] < noise:
        return "the faults come too early to show how fast they fall off"
    search = optimize.minimize_scalar(
        lambda log_x: -likelihood.profile(log_x),
        bounds=LOG_RANGE[[top - 1, top + 1]],
        options={"xatol": 1e-11},
    )
    peak, floor = float(search.x), -float(search.fun) - DROP

    def edge(limit: float) -> float:
        if likelihood.profile(limit) >= floor:
            return limit
        return float(
            optimize.brentq(lambda log_x: likelihood.profile(log_x) - floor, peak, limit, maxiter=2000)
        )

    first, last = edge(LOG_RANGE[0]), edge(LOG_RANGE[-1])
    # Denser toward the ends, where the region's outline turns sharply.
    places = first + (last - first) * (1 - np.cos(np.linspace(0, math.pi, REGION_POINTS))) / 2
    slack = np.maximum([likelihood.profile(place) - floor for place in places], 0) / likelihood.total
    rates = np.exp(places) / likelihood.end
    # The scale may be r times its best while ln r - r + 1 >= -slack, which Lambert's function solves.
    ratios = [
        np.nan_to_num(-special.lambertw(-np.exp(-1 - slack), branch).real, nan=1.0) for branch in (0, -1)
    ]
    rate = math.exp(peak) / likelihood.end
    return Maximum(
        float(likelihood.best_scale(rate)),
        rate,
        floor + DROP,
        rates,
        likelihood.best_scale(rates) * np.array(ratios),
        allows_no_growth=first == LOG_RANGE[0],
        allows_any_speed=last == LOG_RANGE[-1],
    )

"""What a fitted model says about the software, with intervals and a test of the fit."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import optimize, special

from ftcsim.growth.likelihood import Likelihood, Maximum, maximise
from ftcsim.growth.models import GrowthModel
from ftcsim.spec.fault_log.reader import FaultLog

FIELDS = ("total_faults", "rate", "intensity", "log_likelihood", "aic", "remaining_faults")
SMALLEST_EXPECTED = 3.0  # in one cell of the chi-squared test


def fit_model(model: GrowthModel, log: FaultLog, target: float | None) -> dict[str, Any]:
    """None stands for a value or a bound that is not finite."""
    best = maximise(Likelihood(model, log))
    if isinstance(best, str):
        return {"converged": False, "reason": best, **dict.fromkeys(FIELDS)}
    remaining = model.remaining
    quantities: dict[str, Callable[[Any, Any], Any]] = {
        "total_faults" if remaining else "scale": lambda scale, rate: scale,
        "rate": lambda scale, rate: rate,
        "intensity": lambda scale, rate: intensity(model, scale, rate, log.end),
    }
    if remaining:
        quantities["remaining_faults"] = lambda scale, rate: scale * remaining(rate * log.end)
    if target is not None:
        quantities["further_testing"] = np.vectorize(
            lambda scale, rate: _time_to_reach(model, scale, rate, log.end, target)
        )
    intervals: dict[str, list[float | None]] = {
        name: [*best.interval(quantity)] for name, quantity in quantities.items()
    }
    if best.allows_no_growth:
        intervals["rate"][0] = 0.0
        for name in intervals.keys() - {"rate", "intensity"}:
            intervals[name][1] = intervals[name][1] and None
    if best.allows_any_speed:
        intervals["rate"][1] = None
    return {
        "converged": True,
        **dict.fromkeys(FIELDS),
        **{name: float(quantity(best.scale, best.rate)) for name, quantity in quantities.items()},
        "log_likelihood": best.log_likelihood,
        "aic": 4 - 2 * best.log_likelihood,
        "intervals": intervals,
        "goodness_of_fit": _goodness_of_fit(model, best, log),
    }


def intensity(model: GrowthModel, scale: Any, rate: Any, time: Any) -> Any:
    return scale * rate * np.exp(model.log_slope(rate * time))


def _time_to_reach(model: GrowthModel, scale: float, rate: float, now: float, target: float) -> float:
    """Until the intensity is below the target for good. An S-shaped one may have yet to peak."""

    def excess(log_time: float) -> float:
        return float(math.log(scale * rate / target) + model.log_slope(rate * math.exp(log_time)))

    start = max(math.log(now), -math.log(rate), key=excess) if 1 / rate > now else math.log(now)
    if excess(start) <= 0:
        return 0.0
    return math.exp(optimize.brentq(excess, start, start + 300, maxiter=2000)) - now


def _goodness_of_fit(model: GrowthModel, best: Maximum, log: FaultLog) -> dict[str, Any]:
    expected = best.scale * model.shape(best.rate * np.array(log.times))
    if log.counts is None:
        # The failures are a sample from the model's shape. Fitting that first makes the test lenient.
        shares, ranks = expected / log.total, np.arange(1, log.total + 1) / log.total
        distance = float(max((ranks - shares).max(), (shares - ranks).max() + 1 / log.total))
        root = math.sqrt(log.total)
        chance = float(special.kolmogorov((root + 0.12 + 0.11 / root) * distance))  # Stephens's correction
        return {"test": "Kolmogorov-Smirnov", "statistic": distance, "p_value": chance}
    cuts = [(0.0, 0.0)]  # cumulative expected and seen
    for so_far, seen in zip(expected, np.cumsum(log.counts), strict=True):
        if so_far - cuts[-1][0] >= SMALLEST_EXPECTED and log.total - so_far >= SMALLEST_EXPECTED:
            cuts.append((so_far, seen))
    cells = np.diff([*cuts, (log.total, log.total)], axis=0)
    statistic = float(((cells[:, 1] - cells[:, 0]) ** 2 / cells[:, 0]).sum())
    p_value = float(special.chdtrc(len(cells) - 2, statistic)) if len(cells) > 2 else None
    return {"test": "chi-squared", "statistic": statistic, "p_value": p_value}

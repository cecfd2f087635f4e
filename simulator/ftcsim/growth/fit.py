"""What a fitted model says about the software, with intervals and a test of the fit."""

import math

import numpy as np
from scipy import optimize

from ftcsim.growth.goodness import PARAMETERS, goodness_of_fit
from ftcsim.growth.likelihood import Likelihood, NoMaximum, Quantity, Region, maximise
from ftcsim.growth.models import GrowthModel, Numbers
from ftcsim.results.fit import FittedQuantity, GrowthFit
from ftcsim.spec.fault_log.reader import FaultLog


def fit_model(model: GrowthModel, log: FaultLog, target: float | None) -> GrowthFit:
    """Fit one model to a log. None stands for what is not finite.

    With a `target` intensity, the result includes the further testing that it takes to get there.
    """
    best = maximise(Likelihood(model, log))
    if isinstance(best, NoMaximum):
        return GrowthFit(
            title=model.title,
            converged=False,
            reason=best.reason,
            total_faults=None,
            rate=None,
            intensity=None,
            log_likelihood=None,
            aic=None,
            remaining_faults=None,
        )
    quantities = _quantities(model, log.end, target)
    values = {name: float(quantity(best.scale, best.rate)) for name, quantity in quantities.items()}
    fit = GrowthFit(
        title=model.title,
        converged=True,
        total_faults=values.get("total_faults"),
        rate=values["rate"],
        intensity=values["intensity"],
        log_likelihood=best.log_likelihood,
        aic=2 * PARAMETERS - 2 * best.log_likelihood,
        remaining_faults=values.get("remaining_faults"),
    )
    if "scale" in values:
        fit["scale"] = values["scale"]
    if "further_testing" in values:
        fit["further_testing"] = values["further_testing"]
    fit["intervals"] = {name: _interval(best.region, name, quantity) for name, quantity in quantities.items()}
    test = goodness_of_fit(model, best, log)
    fit["goodness_of_fit"] = {"test": test.test, "statistic": test.statistic, "p_value": test.p_value}
    return fit


def intensity(model: GrowthModel, scale: Numbers, rate: Numbers, time: Numbers) -> Numbers:
    """Return the faults that the model expects for each unit of time, at this time."""
    return scale * rate * np.exp(model.log_slope(rate * time))


def _quantities(model: GrowthModel, now: float, target: float | None) -> dict[FittedQuantity, Quantity]:
    """Return what is reported of a model, by name, as functions of its scale and rate."""
    remaining = model.remaining
    scale_name: FittedQuantity = "scale" if remaining is None else "total_faults"
    quantities: dict[FittedQuantity, Quantity] = {
        scale_name: lambda scale, rate: scale,
        "rate": lambda scale, rate: rate,
        "intensity": lambda scale, rate: intensity(model, scale, rate, now),
    }
    if remaining is not None:
        quantities["remaining_faults"] = lambda scale, rate: scale * remaining(rate * now)
    if target is not None:
        quantities["further_testing"] = np.vectorize(
            lambda scale, rate: _time_to_reach(model, scale, rate, now, target)
        )
    return quantities


def _interval(region: Region, name: str, quantity: Quantity) -> list[float | None]:
    """Return a quantity's 95% interval. It has no upper end where the region runs on without limit."""
    low, high = region.interval(quantity)
    if name == "rate":
        return [0.0 if region.allows_no_growth else low, None if region.allows_any_speed else high]
    # With no growth the intensity stays finite, and so does a need for testing that is zero throughout.
    if region.allows_no_growth and name != "intensity" and high != 0:
        return [low, None]
    return [low, high]


def _time_to_reach(model: GrowthModel, scale: float, rate: float, now: float, target: float) -> float:
    """Return the time from `now` until the intensity is below the target for good."""

    def excess(log_time: float) -> float:
        """Return the logarithm of the intensity over the target."""
        return float(math.log(scale * rate / target) + model.log_slope(rate * math.exp(log_time)))

    start = math.log(now)
    if 1 / rate > now:  # an S-shaped intensity has yet to peak, at the time 1 / rate
        start = max(start, -math.log(rate), key=excess)
    if excess(start) <= 0:
        return 0.0
    return math.exp(optimize.brentq(excess, start, start + 300, maxiter=2000)) - now

"""The expressions of the Open-PSA format: what each takes, and what it gives.

Every argument is a number, or an array with a value for each time.
"""

import math
import operator
from collections.abc import Callable
from functools import reduce
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from ftcsim.spec.openpsa.periodic_test import periodic_test


class Function(NamedTuple):
    """The meaning of one element."""

    counts: tuple[int, ...]
    """The numbers of arguments that it can take. With none listed, it takes any from 1 up."""
    compute: Callable[..., Any]


def _folded(binary: Callable[[Any, Any], Any]) -> Function:
    return Function((), lambda *values: reduce(binary, values))


def _exponential(rate: Any, time: Any) -> Any:
    return -np.expm1(-rate * time)


def _glm(on_demand: Any, rate: Any, repair_rate: Any, time: Any) -> Any:
    """The unavailability of a repairable component, in a form that holds even where both rates are 0."""
    exponent = -(rate + repair_rate) * time
    return on_demand * np.exp(exponent) + rate * time * special.exprel(exponent)


def _weibull(scale: Any, shape: Any, shift: Any, time: Any) -> Any:
    age = np.maximum(time - shift, 0)
    return -np.expm1(-((age / scale) ** shape))


def _uniform(quantile: float | None, low: Any, high: Any) -> Any:
    return low + (high - low) * (quantile or 0.5)


def _normal(quantile: float | None, mean: Any, sigma: Any) -> Any:
    return mean + sigma * special.ndtri(quantile or 0.5)


def _lognormal(quantile: float | None, *given: Any) -> Any:
    """It is given by its logarithm's mean and sigma, or by its mean, error factor and that factor's level."""
    if len(given) == 2:
        mean_of_logarithm, sigma = given
        mean = np.exp(mean_of_logarithm + sigma**2 / 2)
    else:
        mean, error_factor, level = given
        sigma = np.log(error_factor) / special.ndtri(level)
    if quantile is None:
        return mean
    return mean * np.exp(sigma * special.ndtri(quantile) - sigma**2 / 2)


def _gamma(quantile: float | None, shape: Any, scale: Any) -> Any:
    if not quantile:
        return scale * shape
    return scale * special.gammaincinv(shape, quantile)


def _beta(quantile: float | None, alpha: Any, beta: Any) -> Any:
    if not quantile:
        return alpha / (alpha + beta)
    return special.betaincinv(alpha, beta, quantile)


# Uncertain values. Each is given a quantile before its arguments, or None for its mean.
DEVIATES = {
    "uniform-deviate": Function((2,), _uniform),
    "normal-deviate": Function((2,), _normal),
    "lognormal-deviate": Function((2, 3), _lognormal),
    "gamma-deviate": Function((2,), _gamma),
    "beta-deviate": Function((2,), _beta),
}
# The format's models of a component. The last argument of each is the time.
BUILT_INS = {
    "exponential": Function((2,), _exponential),
    "GLM": Function((4,), _glm),
    "Weibull": Function((4,), _weibull),
    "periodic-test": Function((4, 5, 11), periodic_test),
}
NAMED_AS_IN_NUMPY = (
    *("abs", "ceil", "floor", "sqrt", "exp", "log", "log10"),
    *("sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh"),
)
FUNCTIONS = {
    **{name: Function((1,), getattr(np, name)) for name in NAMED_AS_IN_NUMPY},
    "pi": Function((0,), lambda: math.pi),
    "neg": Function((1,), operator.neg),
    "not": Function((1,), np.logical_not),
    "mod": Function((2,), np.fmod),
    "pow": Function((2,), np.power),
    "eq": Function((2,), np.equal),
    "df": Function((2,), np.not_equal),
    "lt": Function((2,), np.less),
    "gt": Function((2,), np.greater),
    "leq": Function((2,), np.less_equal),
    "geq": Function((2,), np.greater_equal),
    "ite": Function((3,), np.where),  # if, then, else
    "add": _folded(operator.add),
    "sub": _folded(operator.sub),
    "mul": _folded(operator.mul),
    "div": _folded(operator.truediv),
    "min": _folded(np.minimum),
    "max": _folded(np.maximum),
    "and": _folded(np.logical_and),
    "or": _folded(np.logical_or),
    "mean": Function((), lambda *values: sum(values) / len(values)),
    **BUILT_INS,
    **DEVIATES,
}


class Domain(NamedTuple):
    """The values that an argument may have."""

    contains: Callable[[Any], Any]
    in_words: str


FINITE = Domain(np.isfinite, "finite")
FROM_0 = Domain(lambda value: value >= 0, "at least 0")
ABOVE_0 = Domain(lambda value: value > 0, "above 0")
FROM_1 = Domain(lambda value: value >= 1, "at least 1")
CHANCE = Domain(lambda value: (value >= 0) & (value <= 1), "between 0 and 1")
CONFIDENCE = Domain(lambda value: (value > 0.5) & (value < 1), "between 0.5 and 1")

# The domain of each argument, by the element and how many arguments it has.
DOMAINS: dict[tuple[str, int], tuple[Domain, ...]] = {
    ("exponential", 2): (FROM_0, FROM_0),
    ("GLM", 4): (CHANCE, FROM_0, FROM_0, FROM_0),
    ("Weibull", 4): (ABOVE_0, ABOVE_0, FROM_0, FROM_0),
    ("periodic-test", 4): (FROM_0, ABOVE_0, FROM_0, FROM_0),
    ("periodic-test", 5): (FROM_0, FROM_0, ABOVE_0, FROM_0, FROM_0),
    ("periodic-test", 11): (
        *(FROM_0, FROM_0, FROM_0),  # the three rates
        *(ABOVE_0, FROM_0),  # the interval, and the first test
        *(CHANCE, FROM_0, CHANCE, CHANCE, CHANCE),  # what a test does: see `PeriodicTest`
        FROM_0,
    ),
    ("normal-deviate", 2): (FINITE, FROM_0),
    ("lognormal-deviate", 2): (FINITE, FROM_0),
    ("lognormal-deviate", 3): (FROM_0, FROM_1, CONFIDENCE),
    ("gamma-deviate", 2): (ABOVE_0, ABOVE_0),
    ("beta-deviate", 2): (ABOVE_0, ABOVE_0),
    ("factor", 1): (CHANCE,),
}

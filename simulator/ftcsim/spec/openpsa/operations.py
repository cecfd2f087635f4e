"""The format's expressions: what each takes and gives, and the events' probabilities at given times."""

import math
import operator
from collections.abc import Callable
from functools import reduce
from typing import Any

import numpy as np
from scipy import special

from ftcsim.errors import InputError, Problem
from ftcsim.spec.model.tree import Step, Tree
from ftcsim.spec.openpsa.periodic_test import periodic_test, schedule

Function = Callable[..., Any]
ANY: tuple[int, ...] = ()  # number of arguments
ROUND_OFF = 1e-12


def _folded(function: Function) -> tuple[tuple[int, ...], Function]:
    return ANY, lambda *values: reduce(function, values)


def _glm(on_demand: Any, rate: Any, repair_rate: Any, time: Any) -> Any:
    exponent = -(rate + repair_rate) * time
    return on_demand * np.exp(exponent) + rate * time * special.exprel(exponent)


def _lognormal(quantile: Any, *given: Any) -> Any:
    """By its mean, error factor and that factor's level, or by the mean and sigma of its logarithm."""
    sigma = given[1] if len(given) == 2 else np.log(given[1]) / special.ndtri(given[2])
    mean = np.exp(given[0] + sigma**2 / 2) if len(given) == 2 else given[0]
    return mean if quantile is None else mean * np.exp(sigma * special.ndtri(quantile) - sigma**2 / 2)


# Each is given its quantile first, or None for its mean.
DEVIATES: dict[str, tuple[tuple[int, ...], Function]] = {
    "uniform-deviate": ((2,), lambda q, low, high: low + (high - low) * (q or 0.5)),
    "normal-deviate": ((2,), lambda q, mean, sigma: mean + sigma * special.ndtri(q or 0.5)),
    "lognormal-deviate": ((2, 3), _lognormal),
    "gamma-deviate": ((2,), lambda q, shape, scale: scale * (special.gammaincinv(shape, q) if q else shape)),
    "beta-deviate": ((2,), lambda q, a, b: special.betaincinv(a, b, q) if q else a / (a + b)),
}
BUILT_INS: dict[str, tuple[tuple[int, ...], Function]] = {
    "exponential": ((2,), lambda rate, time: -np.expm1(-rate * time)),
    "GLM": ((4,), _glm),
    "Weibull": (
        (4,),
        lambda scale, shape, shift, time: -np.expm1(-((np.maximum(time - shift, 0) / scale) ** shape)),
    ),
    "periodic-test": ((4, 5, 11), periodic_test),
}
UNARY = (
    "abs",
    "acos",
    "asin",
    "atan",
    "cos",
    "cosh",
    "exp",
    "log",
    "log10",
    "sin",
    "sinh",
    "tan",
    "tanh",
    "sqrt",
    "ceil",
    "floor",
)
BINARY = {
    "mod": np.fmod,
    "pow": np.power,
    "eq": np.equal,
    "df": np.not_equal,
    "lt": np.less,
    "gt": np.greater,
    "leq": np.less_equal,
    "geq": np.greater_equal,
}
OPERATIONS: dict[str, tuple[tuple[int, ...], Function]] = {
    **{name: ((1,), getattr(np, name)) for name in UNARY},
    **{name: ((2,), function) for name, function in BINARY.items()},
    "pi": ((0,), lambda: math.pi),
    "neg": ((1,), operator.neg),
    "not": ((1,), np.logical_not),
    "ite": ((3,), np.where),
    "add": _folded(operator.add),
    "sub": _folded(operator.sub),
    "mul": _folded(operator.mul),
    "div": _folded(operator.truediv),
    "min": _folded(np.minimum),
    "max": _folded(np.maximum),
    "and": _folded(np.logical_and),
    "or": _folded(np.logical_or),
    "mean": (ANY, lambda *values: sum(values) / len(values)),
    **BUILT_INS,
    **DEVIATES,
}
# For each argument, the letter of its rule below.
DOMAINS = {
    "exponential": ["00"],
    "GLM": ["p000"],
    "Weibull": ["++00"],
    "periodic-test": ["0+00", "00+00", "000+0p0ppp0"],
    "normal-deviate": [".0"],
    "lognormal-deviate": [".0", "01c"],
    "gamma-deviate": ["++"],
    "beta-deviate": ["++"],
    "factor": ["p"],
}
RULES: dict[str, tuple[Function, str]] = {
    ".": (np.isfinite, "finite"),
    "0": (lambda value: value >= 0, "at least 0"),
    "+": (lambda value: value > 0, "above 0"),
    "1": (lambda value: value >= 1, "at least 1"),
    "p": (lambda value: (value >= 0) & (value <= 1), "between 0 and 1"),
    "c": (lambda value: (value > 0.5) & (value < 1), "between 0.5 and 1"),
}


def values_of(tree: Tree, times: Any) -> list[Any]:
    """Of every step. One that does not depend on the time is a single number."""
    values: list[Any] = []
    draws = iter(tree.draws)
    with np.errstate(all="ignore"):
        for step in tree.steps:
            if step.operation in ("float", "system-mission-time"):
                values.append(np.float64(step.value) if step.operation == "float" else times / step.value)
                continue
            arguments = [values[each] for each in step.arguments]
            if not tree.draws:
                _check(tree, step, arguments)
            if step.operation in DEVIATES:
                arguments.insert(0, next(draws, None))
            function = np.positive if step.operation == "factor" else OPERATIONS[step.operation][1]
            values.append(np.asarray(function(*arguments), float))
    return values


def chances_of(tree: Tree, times: Any) -> Any:
    """[event, time]. A drawn value that is no probability is cut off at 0 or 1."""
    times = np.asarray(times, float)
    values, chances = values_of(tree, times), np.empty((len(tree.chances), len(times)))
    for event, step in enumerate(tree.chances):
        chances[event] = values[step]
    is_wrong = np.isnan(chances) if tree.draws else ~(abs(chances - 0.5) <= 0.5 + ROUND_OFF)
    for event, at in np.argwhere(is_wrong)[:1]:
        message = f"the probability at {times[at]:g} h is {chances[event, at]:g}; keep it between 0 and 1"
        raise InputError(
            Problem(message, tree.file, tree.steps[tree.chances[event]].line, tree.logic.events[event])
        )
    return chances.clip(0, 1)


def _check(tree: Tree, step: Step, arguments: list[Any]) -> None:
    def refuse(message: str) -> InputError:
        return InputError(Problem(f"<{step.operation}> {message}", tree.file, step.line, step.owner))

    domain = next((each for each in DOMAINS.get(step.operation, ()) if len(each) == len(arguments)), "")
    for number, (letter, value) in enumerate(zip(domain, arguments, strict=False), 1):
        if not np.all(RULES[letter][0](value) & np.isfinite(value)):
            raise refuse(f"has {np.min(value):g} as its argument {number}; that must be {RULES[letter][1]}")
    if step.operation == "periodic-test" and np.any(schedule(*arguments)[2] > schedule(*arguments)[1]):
        raise refuse("has a test that lasts longer than its interval; shorten it")
    if step.operation == "uniform-deviate" and np.any(arguments[0] > arguments[1]):
        raise refuse("has its bounds the wrong way round; give the lower first")

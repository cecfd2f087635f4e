"""How uncertain a parameter is: a distribution whose mean is the parameter's value."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Annotated, Any

from pydantic import BeforeValidator, Field, ValidationInfo, WithJsonSchema

from ftcsim.errors import InputError
from ftcsim.spec.reading.fields import Positive, TomlTable, choice, scope_of
from ftcsim.spec.reading.quantity import NUMBER, Quantity, evaluate
from ftcsim.spec.reading.rules import Rule

KEYS = {  # that each distribution takes
    "lognormal": ["error_factor"],
    "uniform": ["low", "high"],
    "triangular": ["low", "high"],
    "gamma": ["sd"],
    "beta": ["sd"],
}
NORMAL_95 = 1.6448536269514722  # the 95th percentile of the standard normal distribution


def _quantity(value: object, info: ValidationInfo) -> Quantity:
    return evaluate(value, scope_of(info).lookup)


Amount = Annotated[Any, BeforeValidator(_quantity), WithJsonSchema({"type": ["number", "string"]})]


@dataclass(frozen=True)
class Spread:
    """One of scipy.stats' distributions, by its name and arguments."""

    name: str
    shapes: tuple[float, ...]
    loc: float
    scale: float


def _rules() -> Iterator[Rule]:
    every_key = {key for keys in KEYS.values() for key in keys}
    for distribution, keys in KEYS.items():
        is_chosen = [f"distribution={distribution}"]
        fix = f"{distribution} takes {' and '.join(keys)}; give just that"
        for key in keys:
            yield Rule("", fix, among=[is_chosen], unless=[key])
        yield Rule("", fix, among=[is_chosen, sorted(every_key - set(keys))], unless=())


class SpreadTable(TomlTable):
    """The distribution of one uncertain parameter. Its mean is the parameter's value."""

    distribution: Annotated[str, *choice(KEYS, "a distribution")]
    error_factor: Annotated[Positive, Field(gt=1, le=1000)] | None = None
    """For lognormal: the 95th percentile over the median."""
    low: Amount = None
    """For uniform and triangular: the lowest value."""
    high: Amount = None
    """For uniform and triangular: the highest value."""
    sd: Amount = None
    """For gamma and beta: the standard deviation."""

    RULES = tuple(_rules())

    def resolve(self, value: Quantity) -> Spread:
        """Return the distribution that has this mean, or raise an `InputError` if there is none."""
        for amount in (self.low, self.high, self.sd):
            if amount is not None and amount.value != 0 and amount.dimension != value.dimension:
                keys = " and ".join(KEYS[self.distribution])
                raise InputError(f"give {keys} the same kind of unit as the parameter")
        mean = float(value.value)
        if self.distribution in ("uniform", "triangular"):
            return self._between(float(self.low.value), float(self.high.value), mean)
        spread = self.error_factor or float(self.sd.value)
        if mean <= 0 or spread <= 0:
            raise InputError(f"{self.distribution} needs a value and a spread above 0")
        if self.distribution == "lognormal":
            return _lognormal(mean, error_factor=spread)
        if self.distribution == "gamma":
            return _gamma(mean, sd=spread)
        return _beta(value, sd=spread)

    def _between(self, low: float, high: float, mean: float) -> Spread:
        if low < high:
            # A triangle's mean is (low + peak + high) / 3. This is its peak, as a share of the way up.
            peak = 3 * (mean - low) / (high - low) - 1
            if self.distribution == "uniform" and math.isclose(peak, 0.5, abs_tol=1e-6):
                return Spread("uniform", shapes=(), loc=low, scale=high - low)
            if self.distribution == "triangular" and -1e-9 <= peak <= 1 + 1e-9:
                return Spread("triang", shapes=(min(max(peak, 0.0), 1.0),), loc=low, scale=high - low)
        where = "midway between" if self.distribution == "uniform" else "in the middle third between"
        raise InputError(f"the parameter's value, {mean:g}, is the mean, so it must lie {where} low and high")


def _lognormal(mean: float, error_factor: float) -> Spread:
    sigma = math.log(error_factor) / NORMAL_95
    median = mean * math.exp(-(sigma**2) / 2)
    return Spread("lognorm", shapes=(sigma,), loc=0.0, scale=median)


def _gamma(mean: float, sd: float) -> Spread:
    return Spread("gamma", shapes=((mean / sd) ** 2,), loc=0.0, scale=sd**2 / mean)


def _beta(value: Quantity, sd: float) -> Spread:
    mean = float(value.value)
    sum_of_shapes = mean * (1 - mean) / sd**2 - 1
    if sum_of_shapes <= 0 or value.dimension != NUMBER:
        raise InputError("beta needs a share as its value, and an sd below the root of value × (1 − value)")
    return Spread("beta", shapes=(mean * sum_of_shapes, (1 - mean) * sum_of_shapes), loc=0.0, scale=1.0)

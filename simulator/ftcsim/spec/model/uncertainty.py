"""How uncertain a parameter is: a distribution whose mean is the parameter's value."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Annotated, Any

from pydantic import BeforeValidator, Field, ValidationInfo, WithJsonSchema

from ftcsim.errors import InputError
from ftcsim.spec.reading.fields import Positive, TomlTable, choice, scope_of
from ftcsim.spec.reading.quantity import Quantity, evaluate
from ftcsim.spec.reading.rules import Rule

KEYS = {
    "lognormal": ["error_factor"],
    "uniform": ["low", "high"],
    "triangular": ["low", "high"],
    "gamma": ["sd"],
    "beta": ["sd"],
}
NORMAL_95 = 1.6448536269514722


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
    for kind, keys in KEYS.items():
        chosen, fix = [f"distribution={kind}"], f"{kind} takes {' and '.join(keys)}; give just that"
        yield from (Rule("", fix, [chosen], [key]) for key in keys)
        yield Rule("", fix, [chosen, sorted({key for own in KEYS.values() for key in own} - {*keys})], ())


class SpreadTable(TomlTable):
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
        mean, kind = float(value.value), self.distribution
        if any(
            each is not None and each.value and each.dimension != value.dimension
            for each in (self.low, self.high, self.sd)
        ):
            raise InputError(f"give {' and '.join(KEYS[kind])} the same kind of unit as the parameter")
        low, high, sd = (float(each.value) if each else 0.0 for each in (self.low, self.high, self.sd))
        if kind in ("uniform", "triangular"):
            peak = (3 * (mean - low) / (high - low) - 1) if low < high else math.nan
            if kind == "uniform" and math.isclose(peak, 0.5, abs_tol=1e-6):
                return Spread("uniform", (), low, high - low)
            if kind == "triangular" and -1e-9 <= peak <= 1 + 1e-9:
                return Spread("triang", (min(max(peak, 0.0), 1.0),), low, high - low)
            where = "midway between" if kind == "uniform" else "in the middle third between"
            raise InputError(
                f"the parameter's value, {mean:g}, is the mean, so it must lie {where} low and high"
            )
        if mean <= 0 or (kind != "lognormal" and sd <= 0):
            raise InputError(f"{kind} needs a value and a spread above 0")
        if kind == "lognormal":
            sigma = math.log(self.error_factor or 1.0) / NORMAL_95
            return Spread("lognorm", (sigma,), 0.0, mean * math.exp(-(sigma**2) / 2))
        if kind == "gamma":
            return Spread("gamma", ((mean / sd) ** 2,), 0.0, sd**2 / mean)
        if (size := mean * (1 - mean) / sd**2 - 1) <= 0 or value.dimension:
            raise InputError(
                "beta needs a share as its value, and an sd below the root of value × (1 − value)"
            )
        return Spread("beta", (mean * size, (1 - mean) * size), 0.0, 1.0)

"""The growth models: how the faults that testing finds thin out as they are removed.

Faults are found at random, as a Poisson process whose intensity changes with time. Each model expects
`scale * shape(rate * t)` faults by the time t, and the models differ only in the shape:

| Model | shape(x) | The idea |
|---|---|---|
| Goel-Okumoto | 1 - exp(-x) | There are `scale` faults, and each is found at the same `rate` |
| Delayed S-shaped | 1 - (1 + x) exp(-x) | The same in two stages, so the intensity first rises |
| Musa-Okumoto | ln(1 + x) | Each repair gains less than the last, and the faults never run out |
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

Numbers = Any  # a float, or an array of them
Curve = Callable[[Numbers], Numbers]


@dataclass(frozen=True)
class GrowthModel:
    """One shape of growth. Its functions take the scaled time x, which is `rate * t`."""

    title: str
    shape: Curve
    """The faults expected by x, for a scale of 1."""
    log_slope: Curve
    """The logarithm of the derivative of `shape`."""
    between: Callable[[Numbers, Numbers], Numbers]
    """The rise of `shape` from one x to another, which keeps its digits where `shape` has levelled off."""
    remaining: Curve | None
    """The share of the faults that is still to be found at x. None where the faults never run out."""


def _s_shaped_between(start: Numbers, end: Numbers) -> Numbers:
    """Return the rise as a difference of the shares found, or of those left, whichever are the smaller."""
    by_found = special.gammainc(2, end) - special.gammainc(2, start)
    by_left = special.gammaincc(2, start) - special.gammaincc(2, end)
    return np.where(start < 2, by_found, by_left)


MODELS = {
    "goel_okumoto": GrowthModel(
        "Goel-Okumoto",
        shape=lambda x: -np.expm1(-x),
        log_slope=lambda x: -x,
        between=lambda start, end: -np.exp(-start) * np.expm1(start - end),
        remaining=lambda x: np.exp(-x),
    ),
    "delayed_s_shaped": GrowthModel(
        "Delayed S-shaped",
        shape=lambda x: special.gammainc(2, x),
        log_slope=lambda x: np.log(x) - x,
        between=_s_shaped_between,
        remaining=lambda x: special.gammaincc(2, x),
    ),
    "musa_okumoto": GrowthModel(
        "Musa-Okumoto",
        shape=np.log1p,
        log_slope=lambda x: -np.log1p(x),
        between=lambda start, end: np.log1p((end - start) / (1 + start)),
        remaining=None,
    ),
}

"""The growth models. Each expects `scale * shape(rate * t)` faults by the time t."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

Curve = Callable[[Any], Any]


@dataclass(frozen=True)
class GrowthModel:
    title: str
    shape: Curve
    log_slope: Curve
    between: Callable[[Any, Any], Any]  # the rise of `shape`, without cancellation
    remaining: Curve | None  # None where the faults never run out


def _s_shaped_between(start: Any, end: Any) -> Any:
    early = special.gammainc(2, end) - special.gammainc(2, start)
    return np.where(start < 2, early, special.gammaincc(2, start) - special.gammaincc(2, end))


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

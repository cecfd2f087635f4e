"""Confidence intervals that stay valid when few events, or none, were seen."""

import math

from scipy import special

from ftcsim.results.common import Share

ALPHA = 0.05


def binomial(hits: float, trials: float, alpha: float = ALPHA) -> tuple[float, float]:
    """Clopper and Pearson's exact interval."""
    low = special.betaincinv(hits, trials - hits + 1, alpha / 2) if hits > 0 else 0.0
    high = special.betainccinv(hits + 1, trials - hits, alpha / 2) if hits < trials else 1.0
    return float(low), float(high)


def share(hits: int, trials: int) -> Share:
    low, high = binomial(hits, trials)
    return Share(
        estimate=hits / trials if trials else None, low=low, high=high, count=int(hits), trials=int(trials)
    )


def share_in_doubt(hits: int, trials: int, doubtful: int) -> Share:
    """Where so many hits may be none; or, with a negative number, so many of the others may be hits."""
    sure, other = share(hits, trials), share(hits - doubtful, trials)
    return sure | {"low": min(sure["low"], other["low"]), "high": max(sure["high"], other["high"])}


def weighted_sum(total: float, variance: float, unseen: float, alpha: float = ALPHA) -> tuple[float, float]:
    """Fay and Feuer's gamma interval for a sum of scores that are never negative.

    The upper end allows for one more event, of size `unseen`. With equal scores this is the exact
    Poisson interval, and with many events it is the normal one.
    """
    high = _gamma_quantile(total + unseen, variance + unseen**2, 1 - alpha / 2)
    if variance < 1e-3 * total * unseen:
        # Scores that hardly vary say nothing of rarer trials with none, so allow for those.
        variance += min(unseen, total) ** 2
    return _gamma_quantile(total, variance, alpha / 2), high


def _gamma_quantile(mean: float, variance: float, level: float) -> float:
    if mean <= 0 or variance <= 0:
        return mean
    shape = (mean / math.sqrt(variance)) ** 2
    return float(special.gammaincinv(shape, level)) * mean / shape

"""Confidence intervals that stay valid when few events, or none, were seen."""

import math

from scipy import special

from ftcsim.results.common import Share

ALPHA = 0.05  # the chance that an interval misses: 95% confidence
NEARLY_CONSTANT = 1e-3  # scores hardly vary if their variance is below this share of that of rare events


def binomial(hits: float, trials: float, alpha: float = ALPHA) -> tuple[float, float]:
    """Return Clopper and Pearson's exact interval for the chance of a hit."""
    misses = trials - hits
    low = special.betaincinv(hits, misses + 1, alpha / 2) if hits > 0 else 0.0
    high = special.betainccinv(hits + 1, misses, alpha / 2) if misses > 0 else 1.0
    return float(low), float(high)


def share(hits: int, trials: int) -> Share:
    """Return the share of trials that were hits, with its interval. With no trials there is no estimate."""
    estimate = hits / trials if trials else None
    low, high = binomial(hits, trials)
    return Share(estimate=estimate, low=low, high=high, count=int(hits), trials=int(trials))


def share_in_doubt(hits: int, trials: int, doubtful: int) -> Share:
    """Return `share(hits, trials)`, with its interval widened for trials that may be counted wrongly.

    With a `doubtful` of 3, three of the hits may really be misses. With -3, three of the misses may be hits.
    """
    counted = share(hits, trials)
    other_low, other_high = binomial(hits - doubtful, trials)
    return counted | {"low": min(counted["low"], other_low), "high": max(counted["high"], other_high)}


def weighted_sum(total: float, variance: float, unseen: float, alpha: float = ALPHA) -> tuple[float, float]:
    """Return Fay and Feuer's gamma interval for a sum of scores that are never negative.

    `total` is the sum, and `variance` is that of the sum. The upper end allows for one more event, with a
    score of `unseen`. With equal scores this is the exact Poisson interval, and with many events it is the
    normal one.
    """
    high = _gamma_quantile(total + unseen, variance + unseen**2, 1 - alpha / 2)
    if variance < NEARLY_CONSTANT * total * unseen:
        # Such scores say nothing of rarer trials that score 0, so the lower end allows for one of those.
        variance += min(unseen, total) ** 2
    low = _gamma_quantile(total, variance, alpha / 2)
    return low, high


def _gamma_quantile(mean: float, variance: float, level: float) -> float:
    """Return a quantile of the gamma distribution that has this mean and variance."""
    if mean <= 0 or variance <= 0:
        return mean
    shape = (mean / math.sqrt(variance)) ** 2
    return float(special.gammaincinv(shape, level)) * mean / shape

"""Distributions kept as counts in fixed bins, so that their memory does not grow with the trials.

Bin i holds the values above edge i - 1, up to and including edge i. The last bin also holds all beyond.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import special

from ftcsim.execution.merging import add_each
from ftcsim.jit.kernels import Array
from ftcsim.results.campaign import Histogram, Quantile

# In samples: each of the first 64, and then 16 bins for each doubling.
LATENCY_EDGES = np.unique(np.concatenate([np.arange(64), np.round(2 ** np.arange(6, 23, 1 / 16))]))
# In allowed deviations or a valve's spans: zero, 16 bins for each decade from 1e-12 to 1e6, and the rest.
DEVIATION_EDGES = np.concatenate([[0.0], 10 ** (np.arange(-12 * 16, 6 * 16 + 1) / 16), [1e300]])


@dataclass(frozen=True)
class Binned:
    """Some values, as their number in each bin and the largest of them."""

    counts: list[int]
    largest: float

    @classmethod
    def of(cls, values: Array, edges: Array, scale: float = 1.0) -> Self:
        """Return these values in bins whose `edges` are in units of `scale`."""
        bins = np.searchsorted(edges, values / scale).clip(max=len(edges) - 1)
        return cls(np.bincount(bins, minlength=len(edges)).tolist(), float(values.max(initial=0)))

    def merge(self, other: Self) -> "Binned":
        """Return these values together with the `other` ones."""
        return Binned(add_each(self.counts, other.counts), max(self.largest, other.largest))


def describe(counts: Sequence[int], edges: Array, largest: float) -> Histogram:
    """Return the bins that are not empty, and the quantiles. No edge is given above the `largest` value."""
    total = sum(counts)
    edges = np.minimum(edges, largest)
    histogram = Histogram(
        count=total,
        largest=largest if total else None,
        upper_edges=edges[np.flatnonzero(counts)].tolist(),
        counts=[in_bin for in_bin in counts if in_bin],
    )
    if total:
        histogram["median"] = _quantile(counts, edges, 0.5)
        histogram["p90"] = _quantile(counts, edges, 0.9)
        histogram["p99"] = _quantile(counts, edges, 0.99)
    return histogram


def _quantile(counts: Sequence[int], edges: Array, level: float) -> Quantile:
    """Return a quantile with a 95% interval that holds for any distribution.

    The number of values below the true quantile is binomial. The interval runs between the values at the
    lowest and the highest rank that this allows, widened to the edges of their bins.
    """
    total = sum(counts)

    def bin_of(rank: float) -> int:
        return int(np.searchsorted(np.cumsum(counts), min(max(rank, 1), total)))

    lowest_rank = np.ceil(special.bdtrik(0.025, total, level))
    highest_rank = np.ceil(special.bdtrik(0.975, total, level)) + 1
    quantile = Quantile(estimate=float(edges[bin_of(np.ceil(level * total))]), low=0.0, high=None)
    if lowest_rank >= 1:
        bin_below = max(bin_of(lowest_rank) - 1, 0)
        quantile["low"] = float(edges[bin_below])
    if highest_rank <= total:
        quantile["high"] = float(edges[bin_of(highest_rank)])
    return quantile

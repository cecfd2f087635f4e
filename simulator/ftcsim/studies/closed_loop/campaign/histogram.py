"""Distributions kept as counts in fixed bins, so that their memory does not grow with the trials."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import special

from ftcsim.studies.result import Data

QUANTILES = {"median": 0.5, "p90": 0.9, "p99": 0.99}

# Bin i holds the values above edge i - 1, up to edge i.
LATENCY_EDGES = np.unique(np.concatenate([np.arange(64), np.round(2 ** np.arange(6, 23, 1 / 16))]))  # samples
DEVIATION_EDGES = np.concatenate(
    [[0.0], 10 ** (np.arange(-192, 97) / 16), [1e300]]
)  # over the allowed deviation


def count(values: Any, edges: Any) -> list[int]:
    counts: list[int] = np.bincount(
        np.searchsorted(edges, values).clip(max=len(edges) - 1), minlength=len(edges)
    ).tolist()
    return counts


def describe(counts: Sequence[int], edges: Any, largest: float) -> Data:
    """Quantiles with distribution-free 95% intervals, from the ranks that a binomial count allows."""
    total, edges = sum(counts), np.minimum(edges, largest)
    used = np.flatnonzero(counts)
    data: Data = {
        "count": total,
        "largest": largest if total else None,
        "upper_edges": edges[used].tolist(),
        "counts": [counts[at] for at in used.tolist()],
    }

    def bin_of(rank: float) -> int:
        return int(np.searchsorted(np.cumsum(counts), min(max(rank, 1), total)))

    for name, level in QUANTILES.items() if total else ():
        lowest, highest = (np.ceil(special.bdtrik(chance, total, level)) for chance in (0.025, 0.975))
        data[name] = {
            "estimate": float(edges[bin_of(np.ceil(level * total))]),
            "low": float(edges[max(bin_of(lowest) - 1, 0)]) if lowest >= 1 else 0.0,
            "high": float(edges[bin_of(highest + 1)]) if highest < total else None,
        }
    return data

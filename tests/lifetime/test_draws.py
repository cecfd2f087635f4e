import numba
import numpy as np
import pytest
from scipy import stats

from ftcsim.jit.kernels import blank
from ftcsim.stats import draws


@numba.njit
def first_draws(streams, count):
    """One of each kind from each trial's own stream, as the engines take them."""
    values = np.empty((3, count))
    for trial in range(count):
        draws.start(streams[0], 12345, trial)
        values[0, trial] = draws.exponential(streams[0])
        values[1, trial] = draws.normal(streams[0])
        values[2, trial] = draws.uniform(streams[0])
    return values


@pytest.mark.slow
def test_the_distributions_and_their_tails():
    values = first_draws(blank(draws.STREAM), 4_000_000)
    edges = np.concatenate([[0, 1e-5, 1e-4], np.linspace(1e-3, 0.999, 500), [1 - 1e-4, 1 - 1e-5, 1]])
    for sample, law in zip(values, (stats.expon, stats.norm, stats.uniform), strict=True):
        counts = np.histogram(law.cdf(sample), edges)[0]
        assert stats.chisquare(counts, np.diff(edges) * len(sample)).pvalue > 1e-4
    assert abs(np.corrcoef(values[0, 1:], values[0, :-1])[0, 1]) < 4 / 2000


def test_the_ziggurats_top_layer_has_the_area_of_the_others():
    assert draws.EDGES[-2] * -np.expm1(-draws.EDGES[-2]) == pytest.approx(
        draws.EDGES[0] * np.exp(-draws.TAIL), rel=1e-9
    )

"""The panels of time over which a tree's unavailability is integrated.

Within a panel the unavailability must be smooth, so the mission is cut wherever a chance may jump. After a
jump it may also change quickly, as when a repair follows a test. A long panel could step over that unseen,
so the panels there are short.
"""

import math
from typing import NamedTuple

import numpy as np

from ftcsim.jit.kernels import Array
from ftcsim.spec.model.tree import Tree
from ftcsim.spec.openpsa.jumps import jumps

# Kronrod's rule of 15 points, from -1 to 1. Every second point also belongs to Gauss's rule of 7.
_GAUSS_POINTS, _GAUSS_WEIGHTS = np.polynomial.legendre.leggauss(7)
_ADDED_POINTS = np.array([0.20778495500789847, 0.5860872354676911, 0.8648644233597691, 0.9914553711208126])
_POINTS = np.sort(np.concatenate([_GAUSS_POINTS, _ADDED_POINTS, -_ADDED_POINTS]))
# The same from 0 to 1. The weights are those that integrate each Legendre polynomial exactly.
POINTS = (_POINTS + 1) / 2
WEIGHTS = np.linalg.solve(np.polynomial.legendre.legvander(_POINTS, 14).T, np.eye(15)[0])
GAUSS_WEIGHTS = np.zeros(15)
GAUSS_WEIGHTS[1::2] = _GAUSS_WEIGHTS / 2

# After a jump of the tree's own arithmetic anything may follow. These are shares of the time to the next.
EDGES_AFTER_JUMP = 8.0 ** np.arange(-6, 0)
# What follows a test dies away at known rates. The edges are at about 2, 8, 32 and 128 time constants.
GROWTH = 4.0
EDGES_FOR_A_RATE = 4
NEGLIGIBLE = 1e-10  # of the time between two tests


class Panels(NamedTuple):
    """Stretches of time, in hours."""

    begins: Array
    widths: Array

    def times(self) -> Array:
        """Return the times at which to look, with a row for each panel."""
        return self.begins[:, None] + self.widths[:, None] * POINTS

    def only(self, are_kept: Array) -> "Panels":
        """Return those for which `are_kept` holds."""
        return Panels(self.begins[are_kept], self.widths[are_kept])

    def halved(self) -> "Panels":
        """Return the two halves of each."""
        half = self.widths / 2
        return Panels(np.concatenate([self.begins, self.begins + half]), np.tile(half, 2))


def first_panels(tree: Tree, start: float, end: float) -> Panels:
    """Return panels from `start` to `end` in which no event's chance jumps, or changes unseen."""
    own_cuts = _between(start, end, [jumps(tree, end)])
    after_jumps = own_cuts[:-1, None] + np.diff(own_cuts)[:, None] * EDGES_AFTER_JUMP

    tests = [np.arange(first, end, interval) for first, interval in tree.schedules]
    cuts = _between(start, end, [own_cuts, *tests])
    gaps = np.diff(cuts)
    after_tests = [
        cuts[:-1][(delay < gaps / 2) & (delay > gaps * NEGLIGIBLE)] + delay for delay in _delays(tree)
    ]
    edges = _between(start, end, [cuts, after_jumps.ravel(), *after_tests])
    return Panels(edges[:-1], np.diff(edges))


def _delays(tree: Tree) -> set[float]:
    """Return the times after a test at which to cut. They are powers of one number, so rates share them."""
    firsts = {math.ceil(-math.log(rate, GROWTH)) for rate in tree.test_rates if rate > 1e-100}
    return {GROWTH ** (first + later) for first in firsts for later in range(EDGES_FOR_A_RATE)}


def _between(start: float, end: float, lists: list[Array]) -> Array:
    """Return in order `start`, the times in these lists that lie between, and `end`."""
    return np.unique(np.concatenate([[start, end], *lists]).clip(start, end))

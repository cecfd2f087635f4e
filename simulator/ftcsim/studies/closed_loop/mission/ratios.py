"""Ratios of the missions' totals: a count over the hours of operation, or over the demands.

Both totals vary from mission to mission. The variance of their ratio r is that of the residuals, each
mission's count less r times its denominator. Fay and Feuer's interval then holds for few events too.
"""

import math
from typing import NamedTuple

from ftcsim.lifetime.statistics import Interval
from ftcsim.stats import intervals
from ftcsim.studies.closed_loop.mission.tally import HOURS_DOWN, MissionTally, ScoreTotals, demands_behind


class _Denominator(NamedTuple):
    total: float
    squares: float
    with_count: float
    """The sum of each mission's denominator times its count."""


def frequency(
    tally: MissionTally, count: ScoreTotals, hours: float, is_weighted: bool, alpha: float
) -> Interval:
    """Return a count for each hour of operation, in missions of so many hours."""
    down = tally[HOURS_DOWN]
    operation = _Denominator(
        total=max(tally.trials * hours - down.total, 1e-300),
        squares=tally.trials * hours**2 - 2 * hours * down.total + down.squares,
        with_count=hours * count.total - count.with_hours_down,
    )
    ends = intervals.weighted_sum(
        count.total, _variance(count, operation), _unseen(count, is_weighted), alpha
    )
    return Interval(*(each / operation.total for each in (count.total, *ends)))


def share_of_demands(tally: MissionTally, failed: ScoreTotals, is_weighted: bool, alpha: float) -> Interval:
    """Return the share of the demands that failed. With no demands it is NaN, and may be anything."""
    demands = tally[demands_behind(failed.key)]
    if not demands.total:
        return Interval(math.nan, 0.0, 1.0)
    variance = _variance(failed, _Denominator(demands.total, demands.squares, failed.with_demands))
    is_mostly_failed = failed.total > demands.total / 2
    rarer = max(demands.total - failed.total, 0.0) if is_mostly_failed else failed.total
    ends = intervals.weighted_sum(rarer, variance, _unseen(failed, is_weighted), alpha)
    share = Interval(*(min(each / demands.total, 1.0) for each in (rarer, *ends)))
    return share.complement() if is_mostly_failed else share


def _variance(count: ScoreTotals, denominator: _Denominator) -> float:
    ratio = count.total / denominator.total
    return max(count.squares - 2 * ratio * denominator.with_count + ratio**2 * denominator.squares, 0.0)


def _unseen(count: ScoreTotals, is_weighted: bool) -> float:
    """Return the size of one more event. With splitting it is like those seen, if there were any."""
    return count.largest if is_weighted and count.total else 1.0

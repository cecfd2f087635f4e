"""IEC 61508's bands of safety integrity level (SIL): where one applies, and the figure that it rests on.

The standard has one table for the average probability of failure on demand (PFDavg), and one for the
frequency of dangerous failure (PFH). Both figures rise between proof tests, so a time that ends soon after
the start, or soon after a test, flatters them. A band therefore rests on the worse of two figures: that at
the time asked for, and that over whole cycles of tests.
"""

import math
from collections.abc import Callable, Iterable

from ftcsim.results.common import MeasureFigure, SilBasis, finite
from ftcsim.spec.model.cautions import lacking_common_causes
from ftcsim.spec.model.group import Group
from ftcsim.spec.model.model import Model, common_period

BASES = {  # for each measure that has a band, the measure that the table is read with
    "mean_unavailability": "mean_unavailability",
    "failure_frequency_per_h": "pfh_per_h",  # which a channel cannot lower by lying failed
    "pfh_per_h": "pfh_per_h",
}
LIMITS_OF_SIL_1 = {"mean_unavailability": -1, "pfh_per_h": -5}  # as powers of ten
LEVELS = (1, 2, 3, 4)  # each has a tenth of the limit of the one before
ROUND_OFF = 1e-8  # the solver's accuracy: a value this close to an edge is on it
SAME_TIME = 1e-9  # relative
LONGEST_CYCLE = 10  # in longest intervals, where the tests do not repeat together sooner
MANY_CYCLES = 10  # over which a good first one makes little difference
MOST_NAMED = 5  # in a warning

ValueAt = Callable[[str, float], float | None]
"""Gives a measure at a time in hours, or None where it cannot be had."""


def sil_band(measure: str, value: float | None) -> int | None:
    """Return the band of a value: 0 is below SIL 1, and an edge belongs to the worse band.

    Return None for a measure that has no table, and for a value that is unknown.
    """
    if measure not in LIMITS_OF_SIL_1 or value is None or math.isnan(value):
        return None
    for level in reversed(LEVELS):
        limit = 10.0 ** (LIMITS_OF_SIL_1[measure] - (level - 1))
        if value * (1 + ROUND_OFF) < limit:
            return level
    return 0


def has_band(model: Model, measure: str) -> bool:
    """Return whether a band means anything for this measure of this model."""
    if measure not in BASES or model.down_is not in (None, "dangerous"):
        return False
    if BASES[measure] == "pfh_per_h":
        # A frequency says nothing of a unit that fails on demand.
        return not any(isinstance(block, Group) and block.can_start_failed for block in model.used)
    return True


def band(model: Model, measure: str, hours: float, value_at: ValueAt) -> MeasureFigure:
    """Return a measure's fields `sil` and `sil_basis`, as far as it has them.

    The band is never better than that of the figure at `hours` itself.
    """
    if measure not in BASES:
        return MeasureFigure()
    if not has_band(model, measure):
        return MeasureFigure(sil=None)
    basis = BASES[measure]
    time, value = _worst_figure(model, basis, hours, value_at)
    return MeasureFigure(
        sil=sil_band(basis, value), sil_basis=SilBasis(measure=basis, time_h=time, value=finite(value))
    )


def _worst_figure(model: Model, measure: str, hours: float, value_at: ValueAt) -> tuple[float, float | None]:
    """Return the time on which the band rests, and the measure then. That is None if it cannot be had."""
    whole = whole_cycles(model, hours)
    over_whole_cycles = value_at(measure, whole)
    as_asked = over_whole_cycles if whole == hours else value_at(measure, hours)
    if over_whole_cycles is None or as_asked is None:
        return whole, None
    if as_asked > over_whole_cycles:
        time, value = hours, as_asked
    else:
        time, value = whole, over_whole_cycles
    if not _cycles_repeat(model):
        return time, value

    # The first cycle has no repair of what a test finds, so many cycles may fall in a worse band.
    longest_interval = max(interval for _, interval in model.schedules)
    late = whole_cycles(model, max(hours, MANY_CYCLES * longest_interval))
    late_value = value_at(measure, late) if late > whole else None
    if late_value and late_value > value and sil_band(measure, late_value) != sil_band(measure, value):
        return late, late_value
    return time, value


def whole_cycles(model: Model, hours: float) -> float:
    """Return the first time from `hours` on at which a cycle of tests ends, with its last test's outage."""
    schedules = model.schedules
    if not schedules:
        return hours
    intervals = [interval for _, interval in schedules]
    cycle = min(common_period(intervals), LONGEST_CYCLE * max(intervals))
    outage = model.longest_test
    times_to_cover = [hours, *(first_test for first_test, _ in schedules)]
    if _cycles_repeat(model):
        for first_test, interval in schedules:
            # Staggered units all start new, so their first cycle is better than any later one.
            if outage < first_test < interval * (1 - SAME_TIME):
                times_to_cover.append(MANY_CYCLES * interval)
    cycles = math.ceil((max(times_to_cover) - outage) / cycle - SAME_TIME)
    end = max(cycles, 1) * cycle + outage
    return hours if math.isclose(end, hours, rel_tol=SAME_TIME) else end


def _cycles_repeat(model: Model) -> bool:
    """Return whether the cycles of tests come to be alike. If not, the time is taken as the whole life."""
    return bool(model.schedules) and not _never_renewed(model) and not model.without_unused().chains


def _never_renewed(model: Model) -> list[str]:
    """Return the groups or basic events that have failures which nothing finds and repairs."""
    if model.tree:
        return list(dict.fromkeys(model.tree.never_renewed))
    groups = model.without_unused().groups
    return list(dict.fromkeys(group.name for group in groups if group.is_never_renewed))


def common_cause_warnings(model: Model, measures: Iterable[str]) -> list[str]:
    """Return a warning for each redundant group with no common cause, if any of the measures gets a band."""
    if not any(has_band(model, measure) for measure in measures):
        return []
    return list(lacking_common_causes(model))


def renewal_warnings(model: Model) -> list[str]:
    """Return a warning if PFDavg rises for ever, so that any time short of the whole life flatters it."""
    names = _never_renewed(model)
    if not names or not has_band(model, "mean_unavailability"):
        return []
    listed = ", ".join(f"'{name}'" for name in names[:MOST_NAMED])
    if len(names) > MOST_NAMED:
        listed += f" and {len(names) - MOST_NAMED} more"
    return [
        f"Some failures of {listed} are never found and repaired, so PFDavg KEEPS RISING. Its band holds "
        "only if the time is the whole life up to their renewal."
    ]

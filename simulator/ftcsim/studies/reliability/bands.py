"""IEC 61508's SIL bands: where one applies, and the figure that it rests on."""

import math
from collections.abc import Callable

from ftcsim.spec.model.group import Group
from ftcsim.spec.model.model import Model, common_period
from ftcsim.studies.result import Data, finite

BASES = {
    "mean_unavailability": "mean_unavailability",
    "failure_frequency_per_h": "pfh_per_h",  # which a channel cannot lower by lying failed
    "pfh_per_h": "pfh_per_h",
}
LIMITS_OF_SIL_1 = {"mean_unavailability": -1, "pfh_per_h": -5}  # as powers of ten
ROUND_OFF = 1e-8  # the solver's accuracy: a value this close to an edge is on it
LONGEST_CYCLE = 10  # in longest intervals, where the tests do not repeat together sooner
MANY_CYCLES = 10  # over which a good first one makes little difference

ValueAt = Callable[[str, float], float | None]


def sil_band(measure: str, value: float | None) -> int | None:
    """0 is below SIL 1. An edge belongs to the worse band."""
    if measure not in LIMITS_OF_SIL_1 or value is None or math.isnan(value):
        return None
    return sum(value * (1 + ROUND_OFF) < 10.0 ** (LIMITS_OF_SIL_1[measure] - level) for level in range(4))


def has_band(model: Model, measure: str) -> bool:
    """A frequency says nothing of a failure on demand."""
    if measure not in BASES or model.down_is not in (None, "dangerous"):
        return False
    on_demand = any(isinstance(block, Group) and block.can_start_failed for block in model.used)
    return not (on_demand and BASES[measure] == "pfh_per_h")


def whole_cycles(model: Model, hours: float) -> float:
    """The first time from `hours` on at which a cycle of tests is complete, with the last test's outage."""
    if not (schedules := model.schedules):
        return hours
    intervals = [interval for _, interval in schedules]
    cycle = min(common_period(intervals), LONGEST_CYCLE * max(intervals))
    outage = model.longest_test
    # Staggered units all start new, so their first cycle is better than any later one.
    staggered = [MANY_CYCLES * each for first, each in schedules if outage < first < each * (1 - 1e-9)]
    staggered *= _repeats(model)
    reach = max(hours, *(first for first, _ in schedules), *staggered) - outage
    found = max(math.ceil(reach / cycle - 1e-9), 1) * cycle + outage
    return hours if math.isclose(found, hours, rel_tol=1e-9) else found


def _never_renewed(model: Model) -> list[str]:
    groups = [group.name for group in model.without_unused().groups if group.is_never_renewed]
    return list(dict.fromkeys(model.tree.never_renewed if model.tree else groups))


def _repeats(model: Model) -> bool:
    """Whether its cycles of tests come to be alike. Where they may not, t is taken as the whole life."""
    return bool(model.schedules) and not (_never_renewed(model) or model.without_unused().chains)


def renewal_warnings(model: Model) -> list[str]:
    """No cycle of tests ends such a rise, so a short time flatters the band."""
    if not (names := _never_renewed(model)) or not has_band(model, "mean_unavailability"):
        return []
    listed = ", ".join(f"'{name}'" for name in names[:5]) + f" and {len(names) - 5} more" * (len(names) > 5)
    return [
        f"Some failures of {listed} are never found and repaired, so PFDavg KEEPS RISING. Its band holds "
        "only if the time is the whole life up to their renewal."
    ]


def band(model: Model, measure: str, hours: float, value_at: ValueAt) -> Data:
    """The fields of a measure's band. It is never better than that of the figure at `hours` itself."""
    if not has_band(model, measure):
        return {"sil": None} if measure in BASES else {}
    basis, whole = BASES[measure], whole_cycles(model, hours)
    values = {time: value_at(basis, time) for time in dict.fromkeys((whole, hours))}
    time = whole if None in values.values() else max(values, key=lambda each: values[each] or 0.0)
    value = None if None in values.values() else values[time]
    if value is not None and _repeats(model):  # the first cycle has no repair of what a test finds
        late = whole_cycles(model, max(hours, MANY_CYCLES * max(each for _, each in model.schedules)))
        later = value_at(basis, late) if late > whole else None
        if later and later > value and sil_band(basis, later) != sil_band(basis, value):
            time, value = late, later
    return {
        "sil": sil_band(basis, value),
        "sil_basis": {"measure": basis, "time_h": time, "value": finite(value)},
    }

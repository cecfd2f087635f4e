"""The states of a measured chain: conditions of the real logic, named in three degrees of detail."""

from collections import Counter
from collections.abc import Collection, Sequence

from ftcsim.loop.service.condition import Condition

HEALTHY, LEFT_OUT, DOWN = "healthy", "left out", "down: "
# A fault that is hidden; that has also survived a demand; and that a test has found, but is not yet repaired.
HIDING = HIDDEN, SURVIVED, FOUND = "hidden", "hidden past a demand", "found by test"
OUT, TRACE = "out", "a trace left"
MOST_COUNTED = 3

Names = tuple[str, ...]  # by unit, by group, and for the whole system


def state_of(names: Sequence[str], kept: Collection[str] | None) -> str:
    """Conditions that are seldom met share a state. With no `kept`, none does."""
    return names[0] if kept is None else next((name for name in names if name in kept), names[-1])


def is_hiding(state: str) -> bool:
    return any(status in state for status in HIDING)


def outage_name(outcome: str, condition: Condition) -> Names:
    """How long it lasts, and what is out after it, depend on how much there is to repair."""
    return (f"{DOWN}{outcome}, {_counted(len(condition.troubled))} to repair",)


def _counted(count: int) -> str:
    return str(count) if count < MOST_COUNTED else f"{MOST_COUNTED} or more"


def names_of(condition: Condition, demanded_at: int, usual: Collection[int]) -> Names:
    """`usual` are the units that are in control at first. Each name fixes the number under repair."""
    system, units = condition.system, condition.system.blueprint.names
    statuses = {slot: SURVIVED for each in condition.troubles for slot in each.slots}
    recent = (each for each in condition.troubles if each.struck_at > demanded_at)
    statuses |= {slot: HIDDEN for each in recent for slot in each.slots}
    statuses |= dict.fromkeys(condition.under_repair, FOUND) | dict.fromkeys(condition.out, OUT)
    in_control, trace = system.in_control, [TRACE] * any(slot not in statuses for slot in system.has_trace)
    faults = Counter(slot for each in condition.troubles for slot in each.slots)
    twice = {slot for slot, each in statuses.items() if faults[slot] > 1 and each in (HIDDEN, SURVIVED)}
    by_unit = [f"{units[at]} {each}{' (twice)' * (at in twice)}" for at, each in sorted(statuses.items())]
    by_unit += [f"{units[slot]} in control" for slot in in_control if slot not in usual]
    if not by_unit and not trace:
        return (HEALTHY,)
    groups = Counter(
        f"{units[slot].partition('.')[0]}{' in control' * (slot in in_control and status != OUT)} {status}"
        for slot, status in statuses.items()
    )
    counts = Counter(statuses.values())
    hidden = counts[HIDDEN] + counts[SURVIVED]
    in_all = [f"{_counted(hidden)} {HIDDEN if counts[HIDDEN] else SURVIVED}"] * bool(hidden)
    in_all += [f"{counts[status]} {status}" for status in (FOUND, OUT) if counts[status]]
    by_group = [f"{count} {name}" for name, count in sorted(groups.items())]
    return (
        ", ".join(by_unit + trace),
        ", ".join(by_group + trace) or "healthy, after a switchover",
        "in all " + (", ".join(in_all) or "no trouble"),
    )

"""A campaign's trials with faults that are chosen, where a campaign draws them. They stay within the mix."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from ftcsim.jit.kernels import Array, Record, blank
from ftcsim.loop.drivers.campaign.kernels import TRIAL
from ftcsim.loop.drivers.campaign.plan import Plan
from ftcsim.loop.fault_mix import LONGEST_TRANSIENT, PERIODS
from ftcsim.loop.faults.kinds import Draw, Trait
from ftcsim.loop.scenario.events import PERSISTENCES, SECONDS_TO_DRIFT
from ftcsim.spec import limits
from ftcsim.stats.streams import stream_key

FROZEN = 0.45, 0.55  # the sizes that stand for a frozen output


class Setting(NamedTuple):
    """One fault. All but its entry in the mix run from 0 to 1, across what the mix allows."""

    choice: int
    size: float = 0.0  # from the largest below zero, through the smallest, to the largest above
    time: float = 0.0
    found: float = 0.0  # by the self-test, from a half on
    persistence: float = 0.0
    length: float = 0.0
    period: float = 0.0


Faults = tuple[Setting, ...]


def free_fields(plan: Plan, choice: int) -> list[str]:
    """Those that make a difference."""
    row, kind, ways = plan.choices[choice], plan.mix.choices[choice].kind, _persistences(plan)
    matters = {
        "size": "bit" in kind.sized_by or (row.draw != Draw.NONE and math.isnan(row.fixed_value)),
        "time": plan.window[0] < plan.window[1],
        "found": "self_test_finds" in kind.sized_by and 0 < row.reach < 1,
        "persistence": len(ways) > 1,
        "length": ways != ["permanent"],
        "period": "intermittent" in ways,
    }
    return [name for name, does in matters.items() if does]


def play(plan: Plan, tried: Sequence[Faults]) -> Array:
    trials = blank(TRIAL, len(tried))
    trials["seed"] = stream_key(plan.seed, "search") % 2**62
    for trial, faults in zip(trials, tried, strict=True):
        trial.fault_count = len(faults)
        for at, setting in enumerate(sorted(faults, key=lambda each: each.time)):
            trial.faults[at] = plan.choices[setting.choice].fault
            _set_fault(plan, setting, trial.faults[at])
    return plan.play(trials)


def _set_fault(plan: Plan, setting: Setting, fault: Record) -> None:
    row, (earliest, latest) = plan.choices[setting.choice], plan.window
    fault.number, fault.at = setting.choice, earliest + round(setting.time * (latest - earliest))
    fault.is_findable = row.reach == 1 or (row.reach > 0 and setting.found >= 0.5)
    is_delay = row.draw == Draw.DELAY
    fault.steps = is_delay + _one_of(setting.size, limits.DELAY_SAMPLES if is_delay else 64)
    if row.draw not in (Draw.NONE, Draw.DELAY):
        fault.value = _value(row, setting.size) if math.isnan(row.fixed_value) else row.fixed_value
        fault.has_value = not math.isnan(fault.value)
    ways = _persistences(plan)
    if (way := ways[_one_of(setting.persistence, len(ways))]) == "intermittent":
        fault.period = PERIODS[_one_of(setting.period, len(PERIODS))]
    longest = fault.period // 2 or LONGEST_TRANSIENT * (way == "transient")
    longest = 1 if fault.traits & Trait.BRIEF else longest
    fault.duration = longest and 1 + _one_of(setting.length, longest)


def _value(row: Record, size: float) -> float:
    low, span = row.fault.low, row.fault.span
    if row.draw in (Draw.CONTACT, Draw.EITHER_END):
        return float(size >= 0.5) if row.draw == Draw.CONTACT else low + span * (size >= 0.5)
    if row.draw == Draw.LEVEL:
        share = (size - (size > 0.5) * (FROZEN[1] - FROZEN[0])) / (2 * FROZEN[0])
        return math.nan if FROZEN[0] < size < FROZEN[1] else low + span * min(share, 1.0)
    share = math.copysign(row.smallest * (row.largest / row.smallest) ** abs(2 * size - 1), size - 0.5)
    if row.draw == Draw.FACTOR:
        return 1 + share
    return share * span / (SECONDS_TO_DRIFT if row.draw == Draw.RATE else 1)


def _persistences(plan: Plan) -> list[str]:
    return [name for name in PERSISTENCES if plan.mix.scenario.random_faults.persistence.get(name)]


def _one_of(share: float, count: int) -> int:
    return min(int(share * count), count - 1)

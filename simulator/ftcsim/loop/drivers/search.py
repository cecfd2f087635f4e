"""Trials for a search: those of a campaign, but with faults that are chosen and not drawn.

A fault is given as a `Setting`, a point in a unit cube. The cube covers just what the fault mix could draw,
so whatever a search finds, a long enough campaign could have met.
"""

from collections.abc import Sequence
from typing import NamedTuple

from ftcsim.jit.kernels import Array, Record, blank
from ftcsim.loop.drivers.campaign.kernels import TRIAL
from ftcsim.loop.drivers.campaign.plan import Plan
from ftcsim.loop.fault_mix import LONGEST_TRANSIENT, PERIODS
from ftcsim.loop.faults.kinds import Trait
from ftcsim.loop.faults.sizes import can_choose_size, choose_size, index_at
from ftcsim.loop.scenario.events import PERSISTENCES
from ftcsim.stats.streams import stream_key


class Setting(NamedTuple):
    """One fault: the number of its entry in the mix, and positions from 0 to 1 across what the mix allows."""

    choice: int
    size: float = 0.0  # as `choose_size` takes it
    time: float = 0.0  # within the campaign's window
    found: float = 0.0  # from a half on, the self-test can find it
    persistence: float = 0.0  # among those of the mix: permanent, transient or intermittent
    length: float = 0.0  # of each time that it is active
    period: float = 0.0


Faults = tuple[Setting, ...]  # of one trial


def free_fields(plan: Plan, choice: int) -> list[str]:
    """Return the fields of a `Setting` that make a difference to a fault of this entry."""
    row = plan.choices[choice]
    earliest, latest = plan.window
    persistences = _persistences(plan, choice)
    matters = {
        "size": can_choose_size(row.fault, row.bounds),
        "time": earliest < latest,
        "found": plan.mix.choices[choice].kind.is_tested and 0 < row.reach < 1,
        "persistence": len(persistences) > 1,
        "length": persistences != ["permanent"],
        "period": "intermittent" in persistences,
    }
    return [name for name in matters if matters[name]]


def play(plan: Plan, tried: Sequence[Faults], fmu_warnings: list[str] | None = None) -> Array:
    """Play one trial for each set of faults, all with the same noise, and return their `TRIAL` records."""
    trials = blank(TRIAL, len(tried))
    trials["seed"] = stream_key(plan.seed, "search") % 2**62
    for trial, faults in zip(trials, tried, strict=True):
        trial.fault_count = len(faults)
        for index, setting in enumerate(sorted(faults, key=lambda each: each.time)):
            trial.faults[index] = plan.choices[setting.choice].fault
            _set_fault(plan, setting, trial.faults[index])
    return plan.play(trials, fmu_warnings=fmu_warnings)


def _set_fault(plan: Plan, setting: Setting, fault: Record) -> None:
    """Fill in all that a campaign would draw."""
    row = plan.choices[setting.choice]
    earliest, latest = plan.window
    fault.number = setting.choice
    fault.at = earliest + round(setting.time * (latest - earliest))
    fault.is_findable = row.reach == 1 or (row.reach > 0 and setting.found >= 0.5)
    choose_size(fault, row.bounds, setting.size)

    persistences = _persistences(plan, setting.choice)
    persistence = persistences[index_at(setting.persistence, len(persistences))]
    if persistence == "intermittent":
        fault.period = PERIODS[index_at(setting.period, len(PERIODS))]
        fault.duration = 1 + index_at(setting.length, fault.period // 2)
    elif persistence == "transient":
        fault.duration = 1 + index_at(setting.length, LONGEST_TRANSIENT)
    if fault.traits & Trait.BRIEF:
        fault.duration = 1


def _persistences(plan: Plan, choice: int) -> list[str]:
    """Return the persistences that an entry of the mix can have."""
    if plan.mix.choices[choice].is_certified:
        return ["permanent"]
    weights = plan.mix.scenario.random_faults.persistence
    return [name for name in PERSISTENCES if weights.get(name)]

"""The usual Markov model of a scenario's hardware, with the coverage that a campaign measured."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cache

import tomli_w

from ftcsim.loop.architectures.design import Group
from ftcsim.loop.fault_mix import unit_rates
from ftcsim.loop.scenario.scenario import Scenario
from ftcsim.spec.model import structure
from ftcsim.studies.result import Data

PREAMBLE = """\
# Written by `ftcsim campaign`. A unit's masked faults lower its rate, and its coverage is the share of the
# other single faults that was recovered. Both hold for that campaign's fault mix alone. [measured] keeps the
# counts, for their uncertainty.
"""


def measured_model(scenario: Scenario, coverage_by_unit: Mapping[str, Data]) -> str:
    """As TOML. The parts that the published models take as perfect are left out."""
    mission, known_rates = scenario.mission, unit_rates(scenario)
    measured: dict[str, list[int]] = {}
    groups = {}
    for core in _groups(scenario):
        group: Data = {"units": len(core.names), "need": core.need, "failure_rate": [], "coverage": []}
        for unit in core.names:
            found = coverage_by_unit.get(unit, {"trials": 0, "masked": 0})
            rate, coverage = f"{known_rates.get(unit, 0.0):.12g}/h", "coverage_" + unit.replace(".", "_")
            if found["masked"]:
                masked = coverage.replace("coverage", "masked")
                rate, measured[masked] = f"(1 - {masked}) * {rate}", [found["masked"], found["trials"]]
            if found["trials"] > found["masked"]:
                measured[coverage] = [found["detected"], found["trials"] - found["masked"]]
            group["failure_rate"].append(rate)
            group["coverage"].append(coverage if coverage in measured else 0)
        if core.is_switched:
            group["standby_rate"] = group["failure_rate"]
        if core.bypass:
            group["bypass"] = core.bypass
        groups[core.name] = group | {
            key: f"{hours!r} h" for key in ("repair_time", "proof_test") if (hours := getattr(mission, key))
        }
    title = f"{scenario.name}: measured coverage"
    model = {"format": 1, "title": title, "mission": f"{mission.time!r} h", "up": _up(scenario)}
    parameters = {name: count / trials for name, (count, trials) in measured.items()}
    model |= {"parameters": parameters, "measured": measured, "groups": groups}
    if mission.overspeed_rate:  # a true trip ends a mission too
        model["up"] = f"{model['up']} and overspeed"
        trips = [["none", "tripped", f"{mission.overspeed_rate!r}/h"]]
        model["chains"] = {"overspeed": {"initial": "none", "down": ["tripped"], "transitions": trips}}
    return PREAMBLE + tomli_w.dumps(model)


def down_in_model(scenario: Scenario) -> Callable[[frozenset[str], frozenset[str]], bool]:
    """Whether the model counts the system as down, given the faulty units and those undetected in control."""
    groups = {group.name: (group, group.names) for group in _groups(scenario)}
    up = structure.parse(_up(scenario), [*groups, *(unit for _, units in groups.values() for unit in units)])

    @cache
    def is_down(faulty: frozenset[str], misleading: frozenset[str]) -> bool:
        flags: dict[str, bool] = {}
        for name, (group, units) in groups.items():
            flags |= {unit: unit not in faulty for unit in units}
            is_misled = group.is_switched and not misleading.isdisjoint(units)
            flags[name] = sum(flags[unit] for unit in units) >= group.need - group.bypass and not is_misled
        return not structure.holds(up, flags)

    return is_down


def _groups(scenario: Scenario) -> list[Group]:
    """The core units, and any lone sensor or valve that has a rate."""
    rates, groups = unit_rates(scenario), scenario.hardware.groups
    lone = [replace(group, need=1) for group in groups if group.is_lone and group.names[0] in rates]
    return [group for group in groups if group.need] + lone


def _up(scenario: Scenario) -> str:
    return " and ".join([scenario.hardware.up, *(group.name for group in _groups(scenario) if group.is_lone)])

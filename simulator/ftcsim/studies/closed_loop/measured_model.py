"""The usual Markov model of a scenario's hardware, with the coverage that a campaign measured."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cache

import tomli_w

from ftcsim.loop.architectures.design import Group
from ftcsim.loop.fault_mix import unit_rates
from ftcsim.loop.scenario.scenario import Scenario
from ftcsim.results.closed_loop import UnitCoverage
from ftcsim.spec.model import structure

Measured = dict[str, tuple[int, int]]  # for each parameter, its count and its trials

PREAMBLE = """\
# Written by `ftcsim campaign`. A unit's masked faults lower its rate, and its coverage is the share of the
# other single faults that was recovered; or with no spare, that was found. Both hold for that campaign's
# fault mix alone. [measured] keeps the counts, for their uncertainty.
"""


def measured_model(scenario: Scenario, coverage_by_unit: Mapping[str, UnitCoverage]) -> str:
    """Return the model as TOML. The parts that the published models take as perfect are left out."""
    mission = scenario.mission
    measured: Measured = {}
    groups = {
        group.name: _group_table(scenario, group, coverage_by_unit, measured) for group in _groups(scenario)
    }
    model = {
        "format": 1,
        "title": f"{scenario.name}: measured coverage",
        "mission": f"{mission.time!r} h",
        "up": _up(scenario),
        "parameters": {name: count / trials for name, (count, trials) in measured.items()},
        "measured": measured,
        "groups": groups,
    }
    if mission.overspeed_rate:  # a true trip ends a mission too
        model["up"] = f"{model['up']} and overspeed"
        trips = [["none", "tripped", f"{mission.overspeed_rate!r}/h"]]
        model["chains"] = {"overspeed": {"initial": "none", "down": ["tripped"], "transitions": trips}}
    return PREAMBLE + tomli_w.dumps(model)


def _group_table(
    scenario: Scenario, group: Group, coverage_by_unit: Mapping[str, UnitCoverage], measured: Measured
) -> dict[str, object]:
    """Return a group's keys, and add the counts behind its parameters to `measured`."""
    known_rates = unit_rates(scenario)
    has_spare = len(group.names) > group.need - group.bypass
    rates: list[str] = []
    coverages: list[str | int] = []
    for unit in group.names:
        rate = f"{known_rates.get(unit, 0.0):.12g}/h"
        masked, coverage = (f"{prefix}_{unit.replace('.', '_')}" for prefix in ("masked", "coverage"))
        counts = coverage_by_unit.get(unit)
        if counts and counts["masked"]:
            measured[masked] = counts["masked"], counts["trials"]
            rate = f"(1 - {masked}) * {rate}"
        if counts and (lasting := counts["trials"] - counts["masked"]):
            # With no spare nothing can be recovered, and coverage only says whether a repair begins.
            covered = counts["detected"] if has_spare else min(counts["found"], lasting)
            measured[coverage] = covered, lasting
        rates.append(rate)
        coverages.append(coverage if coverage in measured else 0)
    table = {"units": len(group.names), "need": group.need, "failure_rate": rates, "coverage": coverages}
    if group.is_switched:
        table["standby_rate"] = rates
    if group.bypass:
        table["bypass"] = group.bypass
    if scenario.mission.repair_time:
        table["repair_time"] = f"{scenario.mission.repair_time!r} h"
    if scenario.mission.proof_test:
        table["proof_test"] = f"{scenario.mission.proof_test!r} h"
    return table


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

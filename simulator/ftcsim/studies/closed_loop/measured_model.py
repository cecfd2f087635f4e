"""The usual Markov model of a scenario's hardware, with the coverage that a campaign measured."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cache

import tomli_w

from ftcsim.loop.architectures.design import Group
from ftcsim.loop.fault_mix import unit_rates
from ftcsim.loop.scenario.groups import full_table
from ftcsim.loop.scenario.scenario import Scenario
from ftcsim.loop.scenario.tables.trip_tables import ScenarioGroup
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
    known_rates = unit_rates(scenario, is_mission=True)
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
    return table | _common_cause_and_maintenance(full_table(scenario, group.name))


def _common_cause_and_maintenance(own: ScenarioGroup) -> dict[str, object]:
    """Return those keys of a group that a model takes over as they are."""

    def per_unit(hours: tuple[float, ...] | None) -> list[str] | str | None:
        texts = [f"{each!r} h" for each in hours or ()]
        return texts[0] if len(set(texts)) == 1 else texts

    tests = [{"every": f"{test.every!r} h", "coverage": test.coverage} for test in own.tests]
    for test, given in zip(tests, own.tests, strict=True):
        if given.first is not None:
            test["first"] = f"{given.first!r} h"
    keys: dict[str, object] = {
        "beta": own.beta,
        "ccf": own.ccf and {"model": own.ccf.model, "factors": list(own.ccf.factors)},
        "repair_time": per_unit(own.repair_time),
        "proof_test": own.proof_test and f"{own.proof_test!r} h",
        "tests": tests,
        "first_test": per_unit(own.first_test),
        "staggered": own.staggered,
    }
    given_keys = {key: value for key, value in keys.items() if value}
    if own.test_coverage < 1:
        given_keys["test_coverage"] = own.test_coverage
    return given_keys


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
    rates, groups = unit_rates(scenario, is_mission=True), scenario.hardware.groups
    lone = [replace(group, need=1) for group in groups if group.is_lone and group.names[0] in rates]
    return [group for group in groups if group.need] + lone


def _up(scenario: Scenario) -> str:
    return " and ".join([scenario.hardware.up, *(group.name for group in _groups(scenario) if group.is_lone)])

"""The usual Markov model of a scenario's hardware, with the coverage that a campaign measured."""

from collections.abc import Collection, Mapping
from typing import Any

import tomli_w

from ftcsim.loop.architectures.hardware import Target
from ftcsim.loop.drivers.mix import unit_rates
from ftcsim.loop.scenario import Scenario
from ftcsim.spec import structure
from ftcsim.studies.result import Data

STANDBY_PAIRS = ("mlc", "sib")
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
    for name, units in _groups(scenario).items():
        group: dict[str, Any] = {
            "units": len(units),
            "need": _need(scenario, name),
            "failure_rate": [],
            "coverage": [],
        }
        for unit in units:
            found = coverage_by_unit.get(unit.name, {"trials": 0, "masked": 0})
            rate, coverage = (
                f"{known_rates.get(unit.name, 0.0):.12g}/h",
                "coverage_" + unit.name.replace(".", "_"),
            )
            if found["masked"]:
                masked = coverage.replace("coverage", "masked")
                rate, measured[masked] = f"(1 - {masked}) * {rate}", [found["masked"], found["trials"]]
            if found["trials"] > found["masked"]:
                measured[coverage] = [found["detected"], found["trials"] - found["masked"]]
            group["failure_rate"].append(rate)
            group["coverage"].append(coverage if coverage in measured else 0)
        if name in STANDBY_PAIRS:
            group["standby_rate"] = group["failure_rate"]
        if name == "bp" and scenario.protection and scenario.protection.bypass:
            group["bypass"] = 1
        groups[name] = group | {
            key: f"{hours!r} h" for key in ("repair_time", "proof_test") if (hours := getattr(mission, key))
        }
    model = {
        "format": 1,
        "title": f"{scenario.name}: measured coverage",
        "mission": f"{mission.time!r} h",
        "up": _up(scenario),
    }
    parameters = {name: count / trials for name, (count, trials) in measured.items()}
    model |= {"parameters": parameters, "measured": measured, "groups": groups}
    if mission.overspeed_rate:  # a true trip ends a mission too
        model["up"] = f"{model['up']} and overspeed"
        model["chains"] = {
            "overspeed": {
                "initial": "none",
                "down": ["tripped"],
                "transitions": [["none", "tripped", f"{mission.overspeed_rate!r}/h"]],
            }
        }
    return PREAMBLE + tomli_w.dumps(model)


def is_down_in_model(
    scenario: Scenario, faulty: Collection[str], undetected_in_control: Collection[str]
) -> bool:
    """Whether the model counts the system as down with these units failed."""
    flags: dict[str, bool] = {}
    for name, units in _groups(scenario).items():
        flags |= {unit.name: unit.name not in faulty for unit in units}
        bypassed = int(name == "bp" and bool(scenario.protection and scenario.protection.bypass))
        is_misled = name in STANDBY_PAIRS and any(unit.name in undetected_in_control for unit in units)
        flags[name] = (
            sum(flags[unit.name] for unit in units) >= _need(scenario, name) - bypassed and not is_misled
        )
    return not structure.holds(structure.parse(_up(scenario), flags), flags)


def _groups(scenario: Scenario) -> dict[str, list[Target]]:
    core = [unit for unit in scenario.units.values() if unit.is_core]
    return {unit.group: [each for each in core if each.group == unit.group] for unit in core}


def _need(scenario: Scenario, group: str) -> int:
    votes = (
        scenario.controller == "tmr" and group in ("cpu", "sensor") and not scenario.detection.degrade_to_one
    )
    return 3 if group == "bp" else 2 if votes else 1


def _up(scenario: Scenario) -> str:
    controller = {
        "simplex": "cpu and io",
        "dual": "mlc and sib",
        "tmr": "cpu and sensor and ((cpu.A and io.A) or (cpu.C and io.B))",
    }[scenario.controller]
    return controller + (
        " and bp and ((lcl.A and lcl.C) or (lcl.B and lcl.D))" if scenario.protection else ""
    )

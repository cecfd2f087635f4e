"""One trial of a campaign again, as an ordinary run, and as a scenario with only the faults that matter."""

from collections.abc import Mapping

import tomli_w

from ftcsim.errors import InputError
from ftcsim.loop.drivers.campaign.plan import Plan
from ftcsim.loop.drivers.run import run_scenario
from ftcsim.loop.scenario.writing import read_like
from ftcsim.results.run import TitledRun
from ftcsim.studies.closed_loop.run import run

LAST_RANDOM_TRIAL = 2**53

ScenarioTables = Mapping[str, object]
"""The content of a scenario file, as `Plan.as_tables` gives it for a trial."""


def replay(plan: Plan, trial: int) -> TitledRun:
    """Play the plan's trial with this number as a run, with its full timeline and trace."""
    _check_number(plan, trial)
    played = plan.trial(trial)
    tables = plan.as_tables(played, f"trial {trial}")
    findings = run_tables(plan, tables)
    outcome = findings["outcome"]

    # Drop each fault, the latest first, without which the outcome stays the same.
    needed = plan.faults_of(played)
    for fault in needed[::-1]:
        others = [each for each in needed if each is not fault]
        if others and _outcome_of(plan, {**tables, "faults": others}) == outcome:
            needed = others
    findings["trial"] = trial
    findings["scenario"] = scenario_file(plan, {**tables, "faults": needed}, outcome)
    return findings


def run_tables(plan: Plan, tables: ScenarioTables) -> TitledRun:
    """Return the findings of the run that a trial's tables describe."""
    scenario = read_like(plan.watched, tables)
    return {**run(scenario, scenario.seed), "title": scenario.title}


def scenario_file(plan: Plan, tables: ScenarioTables, outcome: str) -> str | None:
    """Return a trial as a file that expects this outcome, or None if it needs a Python function."""
    if plan.watched.functions:
        return None
    return tomli_w.dumps({**tables, "expect": {"outcome": outcome}})


def _check_number(plan: Plan, trial: int) -> None:
    last = plan.grid_size - 1 if plan.is_grid else LAST_RANDOM_TRIAL
    if isinstance(trial, bool) or not 0 <= trial <= last:
        numbers = f"from 0 to {last}" if plan.is_grid else "from 0"
        raise InputError(f"--replay: there is no trial {trial}; they are numbered {numbers}")


def _outcome_of(plan: Plan, tables: ScenarioTables) -> str:
    scenario = read_like(plan.watched, tables)
    return run_scenario(scenario, scenario.seed).outcome

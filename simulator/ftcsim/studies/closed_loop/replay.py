"""One trial of a campaign again, as an ordinary run, and as a scenario with only the faults that matter."""

from dataclasses import replace

import tomli_w

from ftcsim.errors import InputError
from ftcsim.loop.drivers.campaign.plan import Plan
from ftcsim.loop.drivers.run import run_scenario
from ftcsim.loop.scenario.scenario import Scenario, read_scenario
from ftcsim.studies.closed_loop.run import run
from ftcsim.studies.result import Data


def replay(plan: Plan, trial: int) -> Data:
    last = plan.grid_size - 1 if plan.is_grid else 2**53
    if isinstance(trial, bool) or not 0 <= trial <= last:
        numbers = "from 0" + f" to {last}" * plan.is_grid
        raise InputError(f"--replay: there is no trial {trial}; they are numbered {numbers}")
    tables = plan.as_tables(plan.trial(trial), f"trial {trial}")
    scenario = read_again(plan, tables)
    data: Data = run(scenario, seed := scenario.seed) | {"title": scenario.title, "trial": trial}
    for fault in tables["faults"][::-1]:
        fewer = tables | {"faults": [each for each in tables["faults"] if each is not fault]}
        if fewer["faults"] and run_scenario(read_again(plan, fewer), seed).outcome == data["outcome"]:
            tables = fewer
    return data | {"scenario": scenario_file(plan, tables, data["outcome"])}


def read_again(plan: Plan, tables: Data) -> Scenario:
    return read_scenario(replace(plan.watched.origin.document, data=tables, text="", changes={}))


def scenario_file(plan: Plan, tables: Data, outcome: str) -> str | None:
    """A Python function has no place in a file."""
    return None if plan.watched.functions else tomli_w.dumps(tables | {"expect": {"outcome": outcome}})

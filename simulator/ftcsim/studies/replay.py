"""One trial of a campaign again, as an ordinary run, and as a scenario with only the faults that matter."""

import tomli_w

from ftcsim.errors import InputError
from ftcsim.loop.drivers.campaign import Plan
from ftcsim.loop.drivers.run import run_scenario
from ftcsim.loop.scenario import Scenario, read_scenario
from ftcsim.spec.document import Document
from ftcsim.studies.result import Data
from ftcsim.studies.run import run


def replay(plan: Plan, trial: int) -> Data:
    last = plan.grid_size - 1 if plan.is_grid else 2**53
    if isinstance(trial, bool) or not 0 <= trial <= last:
        raise InputError(
            f"--replay: there is no trial {trial}; they are numbered from 0"
            + (f" to {last}" if plan.is_grid else "")
        )
    tables = plan.as_tables(trial)

    def read(**keys: object) -> Scenario:
        return read_scenario(Document(plan.watched.origin.document.name, tables | keys))

    scenario = read()
    data = run(scenario, scenario.seed) | {"title": scenario.title, "trial": trial, "scenario": None}
    if not scenario.functions:  # a Python function has no place in a file
        faults = tables["faults"]
        for fault in faults[::-1]:
            others = [each for each in faults if each is not fault]
            if others and run_scenario(read(faults=others), scenario.seed).outcome == data["outcome"]:
                faults = others
        data["scenario"] = tomli_w.dumps(tables | {"faults": faults, "expect": {"outcome": data["outcome"]}})
    return data

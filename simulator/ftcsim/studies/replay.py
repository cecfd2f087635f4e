"""One trial of a campaign again, as an ordinary run, and as a scenario with only the faults that matter."""

import tomli_w

from ftcsim.errors import InputError
from ftcsim.loop.drivers.campaign import Plan, with_keys
from ftcsim.loop.drivers.run import run_scenario
from ftcsim.studies.result import Data
from ftcsim.studies.run import run


def replay(plan: Plan, trial: int) -> Data:
    last = plan.grid_size - 1 if plan.is_grid else 2**53
    if isinstance(trial, bool) or not 0 <= trial <= last:
        raise InputError(
            f"--replay: there is no trial {trial}; they are numbered from 0"
            + (f" to {last}" if plan.is_grid else "")
        )
    scenario = plan.as_scenario(trial)
    data = run(scenario, scenario.seed) | {"title": scenario.title, "trial": trial, "scenario": None}
    if scenario.pid.law is None:  # a Python function has no place in a file
        faults = list(scenario.origin.document.data["faults"])
        for fault in faults[::-1]:
            others = [each for each in faults if each is not fault]
            if (
                others
                and run_scenario(with_keys(scenario, faults=others), scenario.seed).outcome == data["outcome"]
            ):
                faults = others
        cut_down = with_keys(scenario, faults=faults, expect={"outcome": data["outcome"]})
        data["scenario"] = tomli_w.dumps(cut_down.origin.document.data)
    return data

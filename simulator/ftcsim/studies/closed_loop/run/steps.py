"""The steps that were made in a run, for its timeline."""

import math
from collections.abc import Iterable

from ftcsim.jit.kernels import Record
from ftcsim.loop.drivers.run import Isolation, Timed
from ftcsim.loop.scenario.events import Repair
from ftcsim.loop.scenario.scenario import Scenario
from ftcsim.results.run import TimelineStep


def steps_in(scenario: Scenario, journal: Iterable[Timed]) -> list[TimelineStep]:
    """Return each change of a setpoint, the load or a runaway. A change of mode is an event already."""
    steps = []
    for sample, action in journal:
        if not isinstance(action, Repair | Isolation | int):
            steps += _changes(scenario, scenario.seconds(sample), action)
    return steps


def _changes(scenario: Scenario, time_s: float, step: Record) -> list[TimelineStep]:
    changes = []
    for key in ("setpoint", "load", "runaway"):
        if math.isnan(step[key]):
            continue
        change = TimelineStep(time_s=time_s, step=key, value=float(step[key]))
        if key != "load" and len(scenario.control_loops) > 1:
            change["loop"] = int(step.loop) + 1
        changes.append(change)
    return changes

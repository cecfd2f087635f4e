"""A run's signals as named columns, with a value for each sample."""

import numpy as np

from ftcsim.jit.kernels import Array
from ftcsim.loop.drivers.run import Run
from ftcsim.loop.scenario.loops import ControlLoop
from ftcsim.loop.scenario.scenario import Scenario
from ftcsim.loop.simulation import TRACED

TIME_DIGITS = 12  # so that the third sample of 0.1 s is at 0.3 s, and not at 0.30000000000000004 s

Columns = dict[str, Array]


def columns(played: Run) -> Columns:
    """Return the time, the signals of each loop, and the plant's other variables."""
    blueprint = played.blueprint
    scenario = blueprint.scenario
    decimals = TIME_DIGITS - int(np.log10(scenario.duration))
    named = {"time_s": np.round(np.arange(len(played.reference)) * scenario.sample_time, decimals)}

    # A row of the trace has the load, then `TRACED` and each processor's command for each loop in turn, and
    # then the plant's variables that no loop controls.
    recorded = iter(played.trace.T)
    load = next(recorded)
    for loop in blueprint.loops:
        signals = {name: next(recorded) for name in TRACED}
        named |= _signals_shown(played, loop, signals, load)
        for processor in blueprint.names[: blueprint.processors]:
            named[f"{processor} {loop.suffix}".strip()] = next(recorded)
    uncontrolled = scenario.plant_model.variables[len(blueprint.loops) :]
    for name, column in zip(uncontrolled, recorded, strict=True):
        named.setdefault(name, column)
    return named


def _signals_shown(played: Run, loop: ControlLoop, signals: Columns, load: Array) -> Columns:
    """Return a loop's columns, without those that could only repeat another."""
    shown = {
        "setpoint": signals["setpoint"],
        "process": signals["process"],
        "command": signals["command"],
        "fault_free": played.reference[:, loop.number],
    }
    if loop.number == 0:
        shown["load"] = load
        if played.blueprint.scenario.limiter:
            shown["demand"] = signals["demand"]
    struck_groups = {fault.target.partition(".")[0] for fault in played.faults}
    if loop.actuator or f"valve{loop.suffix}" in struck_groups:
        shown["valve"] = signals["valve"]
    return {name + loop.suffix: column for name, column in shown.items()}


def column_of(scenario: Scenario, signal: str) -> str:
    """Return the name of a signal's column. A variable that a loop controls is that loop's "process"."""
    number = scenario.signal_numbers[signal]
    if 0 <= number < len(scenario.control_loops):
        return f"process{scenario.control_loops[number].suffix}"
    return signal


def as_list(column: Array) -> list[float | None]:
    """Return a column as JSON can hold it, with None for each value that is not finite."""
    values = column.astype(object)
    values[~np.isfinite(column)] = None
    return values.tolist()

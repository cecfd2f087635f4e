"""A run's signals as named columns, with a value for each sample."""

from collections.abc import Collection, Iterable

import numpy as np

from ftcsim.jit.kernels import Array
from ftcsim.loop.blueprint import Blueprint
from ftcsim.loop.recorder import ARMED, Recording
from ftcsim.loop.scenario.events import Fault
from ftcsim.loop.scenario.loops import ControlLoop
from ftcsim.loop.scenario.scenario import Scenario
from ftcsim.loop.scenario.tables.trip_tables import DEVICE_ROLES, SHUTOFF, TRANSMITTER
from ftcsim.results.run import Span

TIME_DIGITS = 12  # so that the third sample of 0.1 s is at 0.3 s, and not at 0.30000000000000004 s

Columns = dict[str, Array]


def columns(blueprint: Blueprint, recording: Recording, struck: Collection[str]) -> Columns:
    """Return the time, the signals of each loop, the plant's other variables, and then the readings.

    An ideal valve is where it is told to be, so it has a column only if its group is among those `struck`.
    """
    scenario = blueprint.scenario
    decimals = TIME_DIGITS - int(np.log10(scenario.duration))
    named = {"time_s": np.round(recording.samples * scenario.sample_time, decimals)}
    for loop in blueprint.loops:
        named |= _signals_shown(scenario, recording, loop, struck)
        for slot, processor in enumerate(blueprint.names[: blueprint.processors]):
            named[command_column(processor, loop.suffix)] = recording.command_of(slot, loop.number)
    variables = scenario.plant_model.variables
    for number in range(len(blueprint.loops), len(variables)):
        named.setdefault(variables[number], recording.uncontrolled(number))
    for loop in blueprint.loops:
        for name, column in _readings(blueprint, recording, loop).items():
            named.setdefault(name, column)  # A state of the plant may have the name "reading".
    return _with_trips(named, blueprint, recording)


def _with_trips(named: Columns, blueprint: Blueprint, recording: Recording) -> Columns:
    """Add what the [trips] do: their readings, whether each has tripped, and their valves' travel."""
    scenario = blueprint.scenario
    for name, unit in scenario.units.items():
        if unit.group.role in (TRANSMITTER, SHUTOFF):
            named.setdefault(name, recording.output_of(unit.slots.start))
    for number, trip in enumerate(scenario.all_trips):
        if trip.is_named:
            named.setdefault(
                tripped_column(trip.name), (recording.progress_of(number) != ARMED).astype(float)
            )
    for number, shutoff in enumerate(scenario.shutoffs):
        named.setdefault(shutoff.name, recording.travel_of(number))
    return named


def tripped_column(trip: str) -> str:
    """Return the name of the column that is 1 while a trip has tripped."""
    return f"{trip} tripped"


def struck_groups(faults: Iterable[Fault]) -> set[str]:
    """Return the names of the groups in which these faults lie."""
    return {fault.target.partition(".")[0] for fault in faults}


def command_column(processor: str, suffix: str) -> str:
    """Return the name of the column of a processor's command to a loop: "cpu.A", "cpu.A 2" and so on."""
    return f"{processor} {suffix}".strip()


def _signals_shown(
    scenario: Scenario, recording: Recording, loop: ControlLoop, struck: Collection[str]
) -> Columns:
    """Return a loop's columns, without those that could only repeat another."""
    shown = {name: recording.of_loop(loop.number, name) for name in ("setpoint", "process", "command")}
    shown["fault_free"] = recording.reference[:, loop.number]
    if loop.number == 0:
        shown["load"] = recording.load
        if scenario.limiter:
            shown["demand"] = recording.of_loop(loop.number, "demand")
    if loop.actuator or f"valve{loop.suffix}" in struck:
        shown["valve"] = recording.of_loop(loop.number, "valve")
    return {name + loop.suffix: column for name, column in shown.items()}


def _readings(blueprint: Blueprint, recording: Recording, loop: ControlLoop) -> Columns:
    """Return what each of a loop's sensors sent, and the value that control used. In manual none is read."""
    sensors = blueprint.hardware.of_loop("sensor", loop.number)
    used = recording.of_loop(loop.number, "voted_reading" if len(sensors) > 1 else "own_reading")
    is_read = _is_automatic(recording, loop)
    sent = {blueprint.names[slot]: np.where(is_read, recording.output_of(slot), np.nan) for slot in sensors}
    return {**sent, f"reading{loop.suffix}": used}


def _is_automatic(recording: Recording, loop: ControlLoop) -> Array:
    return recording.of_loop(loop.number, "is_manual") == 0


def dissent(blueprint: Blueprint, recording: Recording) -> Columns:
    """Return whether each unit that takes part in a vote dissents. A processor has a column in each loop."""
    flags = {}
    for loop in blueprint.loops:
        is_automatic = _is_automatic(recording, loop)
        first_signal = recording.sim.loops[loop.number].first_signal
        for slot, processor in enumerate(blueprint.names[: blueprint.processors]):
            name = command_column(processor, loop.suffix)
            flags[name] = recording.dissents(first_signal + slot) & is_automatic
        for slot in blueprint.hardware.of_loop("sensor", loop.number):
            flags[blueprint.names[slot]] = recording.dissents(slot) & is_automatic
    for name, unit in blueprint.hardware.units.items():
        if unit.group.role in ("rack", *DEVICE_ROLES):
            flags[name] = recording.dissents(unit.slots.start)
    return flags


def spans(times: Array, flags: Columns) -> dict[str, list[Span]]:
    """Return the spans of time in which each flag is set, for those that ever are."""
    found = {}
    for name, flag in flags.items():
        edges = np.flatnonzero(np.diff(flag, prepend=False, append=False))
        if len(edges):
            found[name] = [
                Span(first_s=float(times[first]), last_s=float(times[after - 1]))
                for first, after in edges.reshape(-1, 2)
            ]
    return found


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

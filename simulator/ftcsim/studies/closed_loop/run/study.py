"""One closed-loop run as a result: its timeline, its units' states, and the scenario's own expectations."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ftcsim.loop.drivers.run import SETTLING_BAND, Run, run_scenario
from ftcsim.loop.scenario.events import signal_name
from ftcsim.loop.scenario.loops import ControlLoop
from ftcsim.loop.scenario.scenario import Scenario
from ftcsim.loop.simulation import TRACED
from ftcsim.loop.simulator import Happening
from ftcsim.studies.closed_loop import after_trip, assumptions
from ftcsim.studies.closed_loop.run.diagram import diagram
from ftcsim.studies.result import Data

HARMS = ("deviation", "hazard", "missed_demand")


def run(scenario: Scenario, seed: int) -> Data:
    return describe(run_scenario(scenario, seed), seed)


def describe(played: Run, seed: int) -> Data:
    blueprint = played.blueprint
    scenario = blueprint.scenario
    digits, protection = 12 - int(np.log10(scenario.duration)), scenario.protection
    times = np.round(np.arange(len(played.reference)) * scenario.sample_time, digits)
    columns = _columns(played, times)
    return {
        "description": scenario.description,
        "controller": scenario.controller,
        "seed": seed,
        "outcome": played.outcome,
        "unsafe_by": played.unsafe_by,
        "peak_deviation": played.peak_deviation,
        "trip_above": protection and protection.trip_above,
        "trip_below": protection and protection.trip_below,
        "watched": protection and _column_of(scenario, signal_name(protection.process)),
        "hazards": {
            name: each._asdict() | {"signal": _column_of(scenario, each.signal)}
            for name, each in scenario.hazards.items()
        },
        **assumptions.scales(blueprint),
        "later": {"outcome": played.sequel.outcome, "events": played.sequel.events},
        "assumed": assumptions.assumed(blueprint, "run"),
        "warnings": [
            *_warnings(played),
            *assumptions.warnings(blueprint),
            *after_trip.warnings_of_run(played),
            *assumptions.operator_warnings(blueprint, played.sequel.was_rescued, "The run ends"),
        ],
        "stable": played.is_stable,
        "settled": played.is_settled,
        "wrong_blames": played.wrong_blames,
        "false_alarms": played.false_alarms,
        "events": played.events,
        "response": _step_response(played, times),
        "expectations": _expectations(scenario, played),
        "lanes": _lanes(scenario, played.events, float(times[-1])),
        "diagram": diagram(scenario.hardware),
        "notes": [*assumptions.notes(blueprint), *_notes(played, columns)],
        "trace": {name: _listed(column) for name, column in columns.items()},
    }


def _notes(played: Run, columns: dict[str, Any]) -> Iterator[str]:
    scenario = played.blueprint.scenario
    if played.is_stable is False:
        fix = "Check the gains' sign, lower them, or shorten sample_time."
        yield f"The loop is UNSTABLE even with no fault, so the outcome means little. {fix}"
    elif not played.is_settled:
        yield "The fault-free response has not settled by the end of the run."
    if not scenario.limiter and _is_out_of_reach(played, columns):
        yield "The last setpoint and load are beyond what the valve can hold within pid.limits."
    struck = {scenario.units[each["unit"]].slots[0] for each in played.events if each["event"] == "fault"}
    for number, fault in enumerate(played.faults, 1):
        if fault.when and struck.isdisjoint(scenario.targets[fault.target].slots):
            yield f"Fault {number} never struck: its condition did not hold."
    modes = [(each["time_s"], each["event"]) for each in played.events if each["event"] in ("manual", "auto")]
    for at in (scenario.seconds(scenario.sample(step.at)) for step in scenario.steps if step.mode == "auto"):
        if [mode for time, mode in modes if (time, mode) <= (at, "auto")][-1:] == ["manual"]:
            yield f"At {at:g} s the logic could not run, so the station stayed in manual."


def _warnings(played: Run) -> Iterator[str]:
    sequel, never_rests = played.sequel, played.fault_free_sequel.final_values is None
    if any(each["event"] == "undecided" for each in sequel.events):
        yield "Played on, the loop does not settle, so its outcome after the run is undecided."
    elif sequel.outcome != played.outcome:
        times = [each["time_s"] for each in sequel.events if each["event"] in HARMS]
        when = f" at {times[0]:.6g} s" if times and sequel.outcome == "unsafe" else ""
        yield (
            f"Played on with no further change, the outcome becomes {sequel.outcome}{when}. Lengthen "
            f"duration to see it."
        )
    elif never_rests and played.is_stable is not False and played.outcome != "unsafe":
        yield "Even with no fault the process never comes to rest. Only [hazards] can judge where it goes."


def _columns(played: Run, times: Any) -> dict[str, Any]:
    blueprint = played.blueprint
    scenario, names = blueprint.scenario, (*TRACED, *blueprint.names[: blueprint.processors])
    columns, traced = {"time_s": times}, iter(played.trace[:, 1:].T)
    for loop in blueprint.loops:
        own = dict(zip(names, traced, strict=False))
        is_struck = any(fault.target.partition(".")[0] == f"valve{loop.suffix}" for fault in played.faults)
        wanted = {key: own[key] for key in TRACED[:3]} | {"fault_free": played.reference[:, loop.number]}
        wanted |= {} if loop.number else {"load": played.trace[:, 0]}
        wanted |= {"demand": own["demand"]} if scenario.limiter and not loop.number else {}
        wanted |= {"valve": own["valve"]} if loop.actuator or is_struck else {}
        columns |= {key + loop.suffix: column for key, column in wanted.items()}
        columns |= {f"{key} {loop.suffix}".strip(): own[key] for key in names[len(TRACED) :]}
    others = zip(scenario.plant_model.variables[len(blueprint.loops) :], traced, strict=True)
    return columns | {name: column for name, column in others if name not in columns}


def _column_of(scenario: Scenario, signal: str) -> str:
    loops, number = scenario.control_loops, scenario.signal_numbers[signal]
    return f"process{loops[number].suffix}" if 0 <= number < len(loops) else signal


def _is_out_of_reach(played: Run, columns: dict[str, Any]) -> bool:
    """The fault-free loop has integral action, and still does not come to its setpoint."""
    finals, scenario = played.fault_free_sequel.final_values, played.blueprint.scenario
    has_tripped = any(each["event"] == "trip" for each in played.events + played.fault_free_sequel.events)
    if finals is None or has_tripped or any(step.runaway for step in scenario.steps):
        return False
    return any(
        abs(final - columns[f"setpoint{loop.suffix}"][-1]) > loop.allowed / 10
        for loop, final in zip(played.blueprint.loops, finals, strict=True)
        if loop.pid.terms(scenario.sample_time)[1] and not (loop.has_own_law or loop.actuator)
        if loop.can_read(columns[f"setpoint{loop.suffix}"][-1])
    )


def _listed(column: Any) -> list[float | None]:
    listed = column.astype(object)
    listed[~np.isfinite(column)] = None
    return listed.tolist()


def _step_response(played: Run, times: Any) -> Data | None:
    """Of the fault-free loop, from its own final value, where the scenario is one step of the setpoint."""
    scenario = played.blueprint.scenario
    if len(scenario.steps) != 1 or scenario.limiter:
        return None
    step, finals = scenario.steps[0], played.fault_free_sequel.final_values
    loop, process = played.blueprint.loops[step.loop - 1], played.reference[:, step.loop - 1]
    first = scenario.sample(step.at)
    if step.setpoint is None or step.setpoint == loop.setpoint or first >= len(process):
        return None
    if not loop.can_read(step.setpoint):  # the process runs off, and "no overshoot" would mislead
        return None
    final = finals[loop.number] if finals else None
    end = float(process[-1]) if final is None else final
    if not abs(end - loop.setpoint) > 1e-9 * loop.span:
        return None
    error = (process[first:] - end) / (end - loop.setpoint)
    outside = np.flatnonzero(np.abs(error) > SETTLING_BAND)
    settles_at = outside[-1] + 1 if len(outside) else 0
    is_settled = final is not None and settles_at < 0.9 * len(error)
    return {
        "overshoot": float(error.max()) if error.max() > 1e-5 else 0.0,
        "peak_time_s": float(times[error.argmax()]),
        "settling_time_s": float(times[settles_at]) if is_settled else None,
        "final_value": final,
        "offset": None if final is None else _offset(loop, step.setpoint - final),
    }


def _offset(loop: ControlLoop, offset: float) -> float:
    """The final value is known to a small share of the allowed deviation."""
    return offset if abs(offset) > 1e-4 * min(loop.allowed, loop.span) else 0.0


def _expectations(scenario: Scenario, played: Run) -> list[Data]:
    expect, names = scenario.expect, [event["event"] for event in played.events]
    detection = next((dict(event) for event in played.events if event["event"] == "detected"), {})
    remaining, peak = iter(names), played.peak_deviation
    checks = [
        ("outcome", expect.outcome, played.outcome, expect.outcome == played.outcome),
        ("detected", expect.detected, detection.get("unit"), expect.detected == detection.get("unit")),
        ("by", expect.by, detection.get("by"), expect.by == detection.get("by")),
        ("events", list(expect.events) or None, names, all(event in remaining for event in expect.events)),
        ("peak_deviation", expect.peak_deviation, peak, peak <= (expect.peak_deviation or 0)),
    ]
    keys = "key", "expected", "found", "holds"
    return [dict(zip(keys, check, strict=True)) for check in checks if check[1] is not None]


def _lanes(scenario: Scenario, events: list[Happening], end: float) -> dict[str, list[Data]]:
    """Each unit's stretches of time: active, standby, isolated or bypassed, and faulty or not."""
    standby = [name for group in scenario.hardware.groups if group.has_standby for name in group.names[1:]]
    roles = {name: "standby" if name in standby else "active" for name in scenario.units}
    faults = dict.fromkeys(roles, 0)
    lanes: dict[str, list[Data]] = {name: [] for name in roles}

    def note(time: float) -> None:
        for name, lane in lanes.items():
            state = {"state": roles[name], "faulty": faults[name] > 0}
            if lane and lane[-1]["from_s"] == time:
                lane.pop()
            if lane and state.items() <= lane[-1].items():
                lane[-1]["to_s"] = end
                continue
            if lane:
                lane[-1]["to_s"] = time
            lane.append({"from_s": time, "to_s": end, **state})

    note(0.0)
    for event in events:
        kind, unit = event["event"], event.get("unit", "")
        if kind in ("fault", "cleared"):
            faults[unit] += 1 if kind == "fault" else -1
        elif kind in ("detected", "bypass") and unit:
            roles[unit] = "isolated" if kind == "detected" else "bypassed"
        elif kind == "repaired":
            is_paired = any(unit.partition(".")[0] == each.partition(".")[0] for each in standby)
            has_partner = any(roles[each] == "active" for each in _peers(roles, unit))
            roles[unit], faults[unit] = "standby" if is_paired and has_partner else "active", 0
        elif kind == "switchover":
            unit = scenario.hardware.designs[0].carries.get(unit, unit)
            roles |= {each: "standby" for each in _peers(roles, unit) if roles[each] == "active"}
            roles[unit] = "active"
        note(event["time_s"])
    involved = {event.get("unit") for event in events}
    return {name: lane for name, lane in lanes.items() if scenario.units[name].is_core or name in involved}


def _peers(units: dict[str, str], unit: str) -> list[str]:
    return [each for each in units if each != unit and each.partition(".")[0] == unit.partition(".")[0]]

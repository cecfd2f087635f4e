"""The findings of one run, with its notes and warnings."""

from collections.abc import Iterator

from ftcsim.loop.drivers.run import Run, Sequel, run_scenario
from ftcsim.loop.scenario.scenario import Scenario
from ftcsim.results.run import Later, RunFindings, TimelineEvent
from ftcsim.studies.closed_loop import after_trip, assumptions, defaults, judging
from ftcsim.studies.closed_loop.layers.margins import margin_warnings, margins
from ftcsim.studies.closed_loop.run import motion, trace
from ftcsim.studies.closed_loop.run.expectations import check_expectations
from ftcsim.studies.closed_loop.run.lanes import lanes
from ftcsim.studies.closed_loop.run.setting import setting
from ftcsim.studies.closed_loop.run.step_response import step_response
from ftcsim.studies.closed_loop.run.steps import steps_in
from ftcsim.studies.closed_loop.run.timings import timings

HARMS = ("deviation", "hazard", "missed_demand")  # the causes of an unsafe outcome that come at one moment


def run(scenario: Scenario, seed: int) -> RunFindings:
    """Play a scenario to its end, and return what happened."""
    return describe(run_scenario(scenario, seed), seed)


def describe(played: Run, seed: int) -> RunFindings:
    """Return the findings of a run that has been played with this seed."""
    blueprint = played.blueprint
    scenario = blueprint.scenario
    columns = trace.columns(blueprint, played.recording, trace.struck_groups(played.faults))
    times = columns["time_s"]
    found: RunFindings = {
        "description": scenario.description,
        "controller": scenario.controller,
        "seed": seed,
        "outcome": played.outcome,
        "unsafe_by": played.unsafe_by,
        "peak_deviation": played.peak_deviation,
        **setting(blueprint),  # type: ignore[typeddict-item]  # mypy fears that it has further keys
        "later": Later(outcome=played.sequel.outcome, events=played.sequel.events),
        "assumed": defaults.assumed(blueprint, "run"),
        "warnings": [
            *_warnings_of_the_sequel(played),
            *played.fmu_warnings,
            *judging.warnings(blueprint),
            *after_trip.warnings_of_run(played),
            *assumptions.operator_warnings(blueprint, played.sequel.was_rescued, "The run ends"),
        ],
        "stable": played.is_stable,
        "settled": played.is_settled,
        "wrong_blames": played.wrong_blames,
        "false_alarms": played.false_alarms,
        "events": played.events,
        "steps": steps_in(scenario, played.journal),
        "dissent": trace.spans(times, trace.dissent(blueprint, played.recording)),
        "timings": timings(played),
        "response": step_response(played, times),
        "expectations": check_expectations(played),
        "lanes": lanes(scenario, played.events, end_s=float(times[-1])),
        "notes": [
            *judging.notes(blueprint),
            *_notes_on_the_fault_free_run(played, columns),
            *motion.notes_on_creep(played),
            *_notes_on_faults_that_never_struck(played),
            *_notes_on_refused_returns(played),
        ],
        "trace": {name: trace.as_list(column) for name, column in columns.items()},
    }
    if scenario.trips:
        found["margins"] = margins(played, seed)
        found["warnings"] += margin_warnings(found["margins"])
    return found


def _warnings_of_the_sequel(played: Run) -> Iterator[str]:
    """Warn where the outcome at the end of the run is not the last word."""
    sequel = played.sequel
    never_rests = played.fault_free_sequel.final_values is None and not played.fault_free_sequel.has_stopped
    if played.has_stopped:
        end_s = played.blueprint.scenario.seconds(len(played.reference) - 1)
        yield (
            f"The run ends early, at {end_s:.6g} s, where a model stops and the loop cannot be followed any "
            "further. Nothing is known of what follows, so no later hazard is ruled out."
        )
    elif sequel.has_stopped and sequel.unsafe_by == "undecided":
        yield "Played on, a model stops, so the outcome after the run is undecided."
    elif _times_of(sequel.events, "undecided") and not sequel.has_stopped:
        moving = _what_moves(played, sequel)
        yield f"Played on, the loop does not settle, so its outcome after the run is undecided.{moving}"
    elif sequel.outcome != played.outcome:
        harm_times = _times_of(sequel.events, *HARMS)
        when = f" at {harm_times[0]:.6g} s" if harm_times and sequel.outcome == "unsafe" else ""
        yield (
            f"Played on with no further change, the outcome becomes {sequel.outcome}{when}. Lengthen "
            "duration to see it."
        )
    elif never_rests and played.is_stable is not False and played.outcome != "unsafe":
        yield (
            "Even with no fault the loop never comes to rest. Only [hazards] can judge where it goes."
            f"{_what_moves(played, played.fault_free_sequel)}"
        )


def _what_moves(played: Run, sequel: Sequel) -> str:
    """Return a further sentence, if the sequel was given up on."""
    return f" {motion.what_moves(played.blueprint, sequel.aftermath)}" if sequel.aftermath else ""


def _notes_on_the_fault_free_run(played: Run, columns: trace.Columns) -> Iterator[str]:
    if played.is_stable is False:
        yield (
            "The loop is UNSTABLE even with no fault, so the outcome means little. "
            "Check the gains' sign, lower them, or shorten sample_time."
        )
    elif not played.is_settled and not played.has_stopped:
        yield "The fault-free response has not settled by the end of the run."
    if _is_a_setpoint_out_of_reach(played, columns):
        yield "The last setpoint and load are beyond what the valve can hold within pid.limits."


def _is_a_setpoint_out_of_reach(played: Run, columns: trace.Columns) -> bool:
    """Return whether a fault-free loop rests away from its setpoint, and only its limits can explain that."""
    scenario = played.blueprint.scenario
    final_values = played.fault_free_sequel.final_values
    if final_values is None or scenario.limiter:
        return False
    if _times_of(played.events + played.fault_free_sequel.events, "trip"):
        return False
    if any(step.runaway for step in scenario.steps):
        return False
    for loop, final_value in zip(played.blueprint.loops, final_values, strict=True):
        setpoint = columns[f"setpoint{loop.suffix}"][-1]
        _, integral_gain, _, _ = loop.pid.terms(scenario.sample_time)
        may_have_an_offset = not integral_gain or loop.has_own_law or loop.actuator
        if may_have_an_offset or not loop.can_read(setpoint):
            continue
        if abs(final_value - setpoint) > loop.allowed / 10:
            return True
    return False


def _notes_on_faults_that_never_struck(played: Run) -> Iterator[str]:
    scenario = played.blueprint.scenario
    struck_units = [event["unit"] for event in played.events if event["event"] == "fault"]
    struck_slots = {scenario.units[unit].slots[0] for unit in struck_units}
    for number, fault in enumerate(played.faults, 1):
        if fault.when and struck_slots.isdisjoint(scenario.targets[fault.target].slots):
            yield f"Fault {number} never struck: its condition did not hold."


def _notes_on_refused_returns(played: Run) -> Iterator[str]:
    """Say where a step asks for automatic control, and the station does not leave manual."""
    scenario = played.blueprint.scenario
    for step in scenario.steps:
        if step.mode == "auto":
            asked_s = scenario.seconds(scenario.sample(step.at))
            if _stayed_in_manual(played.events, asked_s):
                yield f"At {asked_s:g} s the logic could not run, so the station stayed in manual."


def _stayed_in_manual(events: list[TimelineEvent], time_s: float) -> bool:
    """Return whether the station was in manual before this time, and did not go to automatic at it."""
    is_manual = False
    for event in events:
        if event["event"] == "manual" and event["time_s"] < time_s:
            is_manual = True
        elif event["event"] == "auto" and event["time_s"] <= time_s:
            is_manual = False
    return is_manual


def _times_of(events: list[TimelineEvent], *names: str) -> list[float]:
    """Return the times of the events that have one of these names."""
    return [event["time_s"] for event in events if event["event"] in names]

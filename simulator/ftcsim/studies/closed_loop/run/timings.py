"""How long each detection and each takeover of a run took, and how large the bump was."""

import numpy as np

from ftcsim.loop.drivers.run import Run
from ftcsim.loop.judge.takeover import BUMP_SAMPLES
from ftcsim.results.run import TimelineEvent, Timing


def timings(played: Run) -> list[Timing]:
    """Return the timing of each detection that followed a fault."""
    scenario = played.blueprint.scenario
    found = []
    hidden_since: dict[str, float] = {}  # by unit
    latest_fault_s = None
    for place, event in enumerate(played.events):
        name, unit, time_s = event["event"], event.get("unit", ""), event["time_s"]
        if name == "fault":
            hidden_since.setdefault(unit, time_s)
            latest_fault_s = time_s
        elif name in ("repaired", "readmitted"):
            hidden_since.pop(unit, None)
        elif name == "detected" and latest_fault_s is not None:
            struck = scenario.sample(hidden_since.pop(unit, latest_fault_s))
            found.append(_timing(played, struck, event, played.events[place + 1 :]))
    return found


def _timing(played: Run, struck: int, detection: TimelineEvent, later: list[TimelineEvent]) -> Timing:
    scenario = played.blueprint.scenario
    timing = Timing(
        unit=detection.get("unit"),
        by=detection["by"],
        fault_s=scenario.seconds(struck),
        time_to_detect_s=scenario.seconds(scenario.sample(detection["time_s"]) - struck),
        taken_over_by=None,
        time_to_take_over_s=None,
        command_bump=None,
        process_bump=_process_bump(played, struck, later),
    )
    if switchover := _switchover(played, detection, later):
        switched = scenario.sample(switchover["time_s"])
        timing["taken_over_by"] = switchover["unit"]
        timing["time_to_take_over_s"] = scenario.seconds(switched - struck)
        timing["command_bump"] = _command_bump(played, switched)
    return timing


def _switchover(played: Run, detection: TimelineEvent, later: list[TimelineEvent]) -> TimelineEvent | None:
    """Return the event in which a peer took over from the unit that was isolated, if one did."""
    if "unit" not in detection:
        return None
    peers = played.blueprint.scenario.units[detection["unit"]].group.names
    for event in later:
        if event["event"] == "manual":
            return None
        if event.get("unit") in peers and event["event"] in ("switchover", "detected"):
            return event if event["event"] == "switchover" else None
    return None


def _command_bump(played: Run, switched: int) -> float:
    """Return the largest jump of any loop's command at a takeover, on the scale of the first loop's."""
    loops = played.blueprint.loops
    jumps = [0.0]
    for loop in loops:
        commands = np.append(loop.first_command, played.recording.of_loop(loop.number, "command"))
        moves = np.abs(np.diff(commands[switched : switched + BUMP_SAMPLES + 1]))
        is_automatic = (
            played.recording.of_loop(loop.number, "is_manual")[switched : switched + BUMP_SAMPLES] == 0
        )
        jumps += (moves[is_automatic] * loops[0].pid.span / loop.pid.span).tolist()
    return max(jumps)


def _process_bump(played: Run, struck: int, later: list[TimelineEvent]) -> float:
    """Return the peak deviation from the fault up to the next one after its detection, or to the end."""
    scenario = played.blueprint.scenario
    faults_s = [each["time_s"] for each in later if each["event"] == "fault"]
    end = scenario.sample(faults_s[0]) + 1 if faults_s else None
    loops = played.blueprint.loops
    peaks = []
    for loop in loops:
        deviations = played.recording.of_loop(loop.number, "process") - played.reference[:, loop.number]
        peak = np.fmax.reduce(np.abs(deviations[struck:end]), initial=0.0)
        peaks.append(float(peak) * loops[0].allowed / loop.allowed)
    return max(peaks)

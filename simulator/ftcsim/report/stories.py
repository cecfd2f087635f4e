"""The events of a closed-loop run, and the faults of a trial, in words."""

from collections.abc import Iterable

from typing_extensions import TypeIs

from ftcsim.report.wording import words
from ftcsim.results.closed_loop import FaultTable
from ftcsim.results.run import TimelineEvent, TimelineStep

Entry = TimelineEvent | TimelineStep
"""A line of a run's timeline."""

STORIES = {  # by event, with places for the event's own fields
    "fault": "{unit} has a fault: {kind}",
    "cleared": "the {kind} fault of {unit} clears",
    "detected": "{unit} is isolated, by {by}",
    "switchover": "{unit} takes over",
    "manual": "the heartbeat stops, and the station goes to manual",
    "bypass": "{unit} is bypassed, and leaves the vote",
    "trip": "the breakers open and the plant trips",
    "repaired": "{unit} is replaced",
    "readmitted": "{unit} has passed every check, and returns to service",
    "two_primaries": "{unit} hears nothing from the primary, and takes control beside it",
    "one_primary": "{unit} is the only primary again",
    "deviation": "the process leaves the allowed deviation",
    "missed_demand": "the process stays beyond the trip level with no trip",
    "hazard": "the process reaches the hazard {name}",
    "operator": "the operator responds, and drives the valve by hand",
    "auto": "the operator returns control, and the station goes to automatic",
    "failed_trip": "the trip has left the process beyond its level for good",
    "undecided": "the loop has not settled within its budget",
    "reset": "{name} lets go",
}
OF_CERTIFICATES = {
    "du": "dangerous, undetected",
    "dd": "dangerous, detected",
    "su": "safe, undetected",
    "sd": "safe, detected",
}
OF_NAMED_TRIPS = {
    "trip": "{name} trips",
    "missed_demand": "the demand on {name} has outlasted its safety time, and its valves have not arrived",
    "failed_trip": "{name} has left the process beyond its level for good",
}


def in_order(events: Iterable[TimelineEvent], steps: Iterable[TimelineStep]) -> list[Entry]:
    """Return a run's timeline. Within one sample the steps come first, as they do in the run."""
    entries: list[Entry] = [*steps, *events]
    return sorted(entries, key=lambda entry: entry["time_s"])


def name_of(entry: Entry) -> str:
    """Return what sort of entry it is, such as "switchover" or "setpoint"."""
    return entry["step"] if _is_a_step(entry) else entry["event"]


def story(entry: Entry) -> str:
    """Return what an event or a step means, such as "mlc.A is isolated, by watchdog"."""
    text = _what_changes(entry) if _is_a_step(entry) else _what_happens(entry)
    return f"loop {entry['loop']}: {text}" if "loop" in entry else text


def _is_a_step(entry: Entry) -> TypeIs[TimelineStep]:
    return "step" in entry


def _what_changes(step: TimelineStep) -> str:
    if step["step"] != "runaway":
        return f"the {step['step']} steps to {step['value']:g}"
    return "the valve runs away, whatever its command" if step["value"] else "the valve's runaway ends"


def _what_happens(event: TimelineEvent) -> str:
    name = event["event"]
    if name == "detected" and "unit" not in event and event["by"] == "detector":
        return "the detector raises an alarm"
    if name == "manual" and event.get("by") in ("detector", "flat_line"):
        return f"the station goes to manual, by {words(event['by'])}"
    if name == "detected" and "unit" not in event:
        return "the units that are left disagree, with no majority"
    if name == "manual" and "by" not in event:
        return "the operator switches the station to manual"
    if name == "manual" and event["by"] == "position_feedback":
        return "the valve does not follow, and the station goes to manual"
    if name in OF_NAMED_TRIPS and "name" in event:
        return OF_NAMED_TRIPS[name].format_map(event)
    if name == "undecided" and "by" in event:
        return "a model stops, and the loop cannot be followed any further"
    fields = dict(event)
    if "by" in event:
        fields["by"] = words(event["by"])
    if "kind" in event:
        fields["kind"] = kind_words(event["kind"])
    return STORIES[name].format_map(fields)


def kind_words(kind: str) -> str:
    """Return a kind of fault in words. The four of a certificate keep their codes beside those."""
    return f"{OF_CERTIFICATES[kind]} ({kind})" if kind in OF_CERTIFICATES else words(kind)


def fault_words(faults: Iterable[FaultTable]) -> str:
    """Return a trial's faults on one line, each as in "mlc.A stuck at 20 s (value 0.5)"."""
    return "; ".join(_one_fault(fault) for fault in faults)


def _one_fault(fault: FaultTable) -> str:
    details = []
    if "rate" in fault:
        per_second = float(fault["rate"].removesuffix("/s"))
        details.append(f"rate {per_second:.3g}/s")
    if "delay" in fault:
        details.append(f"delay {fault['delay']}")
    if "bit" in fault:
        details.append(f"bit {fault['bit']}")
    if "value" in fault:
        details.append(f"value {fault['value']:.3g}")
    if "duration" in fault:
        details.append(f"duration {fault['duration']}")
    if "period" in fault:
        details.append(f"period {fault['period']}")
    if fault.get("self_test_finds") is False:
        details.append("beyond the self-test")
    text = f"{fault['target']} {fault['kind']} at {fault['at']}"
    return f"{text} ({', '.join(details)})" if details else text

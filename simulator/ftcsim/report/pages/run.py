"""The page of one closed-loop run."""

from collections.abc import Iterator, Sequence

import numpy as np

from ftcsim.loop.scenario.tables.loop_tables import Protection
from ftcsim.report.page import Columns, Data, Page, Table
from ftcsim.report.pages.common import LOOP_ASSUMPTIONS, assumed_table, peak_words, plot, sheet, unit_of
from ftcsim.report.wording import number, words
from ftcsim.spec.outcomes import MEANINGS

TONES = {"nominal": "good", "recovered": "good", "unsafe": "bad"}
STORIES = {
    "fault": "{unit} has a fault: {kind}",
    "cleared": "the {kind} fault of {unit} clears",
    "detected": "{unit} is isolated, by {by}",
    "switchover": "{unit} takes over",
    "manual": "the heartbeat stops, and the station goes to manual",
    "bypass": "{unit} is bypassed, and leaves the vote",
    "trip": "the breakers open and the plant trips",
    "repaired": "{unit} is replaced",
    "deviation": "the process leaves the allowed deviation",
    "missed_demand": "the process stays beyond the trip level with no trip",
    "hazard": "the process reaches the hazard {name}",
    "operator": "the operator responds, and drives the valve by hand",
    "auto": "the operator returns control, and the station goes to automatic",
    "failed_trip": "the trip has left the process beyond its level for good",
    "undecided": "the loop has not settled within its budget",
}
CAUSES = {  # of an unsafe outcome, as the judge ranks them
    "hazard": "Reached the hazard {name}",
    "missed_demand": "Missed a demand",
    "failed_trip": "The trip leaves the process beyond its level for good",
    "undecided": "Whether the trip works could not be decided",
    "deviation": "Left the allowed deviation",
}
TIMELINE: Columns = {
    "Time (s)": lambda each: "in the end" if each["event"] == "failed_trip" else f"{each['time_s']:.10g}",
    "Event": "{event}",
    "What happens": lambda each: story(each),
}
EXPECTATIONS: Columns = {
    "Key": "{key}",
    "Expected": lambda each: _shown(each["expected"]),
    "Found": lambda each: _shown(each["found"]),
    "Holds": lambda each: "yes" if each["holds"] else "NO",
}
PLAYER_STEPS = 600


def page(data: Data) -> Page:
    outcome, failed = data["outcome"], [each for each in data["expectations"] if not each["holds"]]
    verdict = f"Outcome: {outcome}. {_meaning(data)}."
    if data["stable"] is False:
        verdict = f"The loop is UNSTABLE. {verdict}"
    if failed:
        verdict = f"An expectation FAILED. {verdict}"
    tone = "bad" if failed or data["stable"] is False else TONES.get(outcome, "warn")
    result = Page(data["title"], verdict, tone, not failed)
    result.summary = [*filter(None, [data["description"]]), *_findings(data)]
    caption = "The process, the commands and the units' states over time"
    result.plots, later = [plot("run", caption, "run.draw", data)], data.get("later", {}).get("events", [])
    result.tables = [
        Table.of("Timeline", data["events"], TIMELINE),
        Table.of("After the end of the run, if nothing more were done", later, TIMELINE),
        assumed_table(data, in_terminal=False),
        Table.of("Expectations", data["expectations"], EXPECTATIONS, in_terminal=bool(failed)),
    ]
    result.assumptions = LOOP_ASSUMPTIONS
    result.sheets = {
        "trace": lambda: _trace_rows(data),
        "events": sheet(data["events"], ["time_s", "event", "unit", "by", "kind", "name", "loop"]),
    }
    result.texts = {"scenario.toml": data["scenario"]} if data.get("scenario") else {}
    result.player = {"diagram": data.get("diagram") or _first_release_diagram(data), "run": _for_player(data)}
    return result


def _first_release_diagram(data: Data) -> Data:
    """Version 0.1.0 did not store it."""
    from ftcsim.loop.architectures.design import Choices
    from ftcsim.loop.architectures.hardware import hardware
    from ftcsim.studies.closed_loop.run.diagram import (
        diagram,
    )  # these load numba, which other pages do without

    protection = None if data["trip_above"] is None else Protection.model_construct()
    return diagram(hardware(Choices(data["controller"], protection=protection)))


def _meaning(data: Data) -> str:
    outcome, events = data["outcome"], {event["event"] for event in data["events"]}
    if outcome == "fail_safe":
        return "Tripped on a true demand" if "trip" in events else "Went to manual"
    if outcome == "unsafe":
        counts_later = "trip" in events or "unsafe_by" in data
        later = data.get("later", {}).get("events", []) if counts_later else []
        cause = next(each for name in CAUSES for each in data["events"] + later if each["event"] == name)
        is_late = cause["event"] in ("hazard", "missed_demand") and cause in later
        return CAUSES[cause["event"]].format(**cause) + ", after the end of the run" * is_late
    is_demanded = outcome == "nominal" and "trip" in events
    return MEANINGS[outcome] + ". The plant tripped on a true demand" * is_demanded


def story(event: Data) -> str:
    return (f"loop {event['loop']}: " if "loop" in event else "") + _story(event)


def _story(event: Data) -> str:
    if event["event"] == "detected" and "unit" not in event:
        return "the units that are left disagree, with no majority"
    if event["event"] == "manual" and "by" not in event:
        return "the operator switches the station to manual"
    if event.get("by") == "position_feedback" and event["event"] == "manual":
        return "the valve does not follow, and the station goes to manual"
    worded = {key: words(event[key]) for key in ("by", "kind") if key in event}
    return STORIES[event["event"]].format_map(event | worded)


def _findings(data: Data) -> Iterator[str]:
    allowed = ", ".join(
        number(each["allowed_deviation"], 6) + unit_of(each) for each in data.get("loops") or [data]
    )
    peak = peak_words(data, data["peak_deviation"])
    yield f"Peak deviation from the fault-free run: {peak} (allowed: {allowed})."
    if data["wrong_blames"]:
        yield "Wrong blame: a healthy unit was isolated."
    if data["false_alarms"]:
        yield "False alarm: a unit was isolated before any fault."
    if (response := data["response"]) and data["stable"] is not False:
        yield _step_words(response, unit_of(data))
    if data["expectations"] and all(each["holds"] for each in data["expectations"]):
        yield "Every expectation holds."


def _step_words(response: Data, unit: str) -> str:
    settling, offset = response["settling_time_s"], response.get("offset")
    peak = "{overshoot:.1%} overshoot at {peak_time_s:.4g} s" if response["overshoot"] else "no overshoot"
    end = "it does not settle within 2%." if settling is None else f"within 2% after {settling:.4g} s."
    if offset:
        end += f" These are from its final value, {response['final_value']:.4g}, with an offset of "
        end += f"{offset:.4g}{unit}."
    return f"Fault-free step: {peak.format_map(response)}; {end}" + " There is no offset." * (offset == 0)


def _shown(value: object) -> str:
    if isinstance(value, list):
        return ", ".join(value)
    return number(value, 3) if isinstance(value, float) else str(value or "none")


def _trace_rows(data: Data) -> Iterator[Sequence[object]]:
    columns = dict(data["trace"])
    for unit, lane in data["lanes"].items():
        names = [stretch["state"] + (" faulty" if stretch["faulty"] else "") for stretch in lane]
        starts = np.array([stretch["from_s"] for stretch in lane]) * (1 - 1e-11)
        columns[f"{unit} state"] = [
            names[at - 1] for at in np.searchsorted(starts, columns["time_s"], side="right")
        ]
    yield list(columns)
    yield from zip(*columns.values(), strict=True)


def _levels(data: Data) -> Iterator[str]:
    trips = {side: data.get(f"trip_{side}") for side in ("above", "below")}
    if listed := [f"{side} {level:g}" for side, level in trips.items() if level is not None]:
        yield f"Trip: {' or '.join(listed)}"
    for name, each in data.get("hazards", {}).items():
        yield f"Hazard {name}: {each['signal']} {'above' if each['is_above'] else 'below'} {each['level']:g}"


def _for_player(data: Data) -> Data:
    """Evenly spaced samples, and every sample that has an event."""
    trace, times = data["trace"], np.array(data["trace"]["time_s"])
    even = *range(0, len(times), len(times) // PLAYER_STEPS + 1), len(times) - 1
    shown = {at: trace["time_s"][at] for at in even}
    shown |= {int(np.abs(times - event["time_s"]).argmin()): event["time_s"] for event in data["events"]}
    found: Data = {"time": [shown[at] for at in sorted(shown)]}
    for key in ("process", "command"):
        found[key] = [trace[key][at] and float(f"{trace[key][at]:.5g}") for at in sorted(shown)]
    events = [
        {"time_s": each["time_s"], "event": each["event"] * (each.get("loop", 1) == 1), "text": story(each)}
        for each in data["events"]
    ]
    return found | {"lanes": data["lanes"], "events": events, "levels": list(_levels(data))}

"""The page of one closed-loop run."""

from collections.abc import Iterator, Sequence

import numpy as np

from ftcsim.report.architecture import diagram
from ftcsim.report.page import Data, Page, Table
from ftcsim.report.pages.common import LOOP_ASSUMPTIONS, plot, sheet
from ftcsim.report.wording import number, words
from ftcsim.spec.outcomes import MEANINGS

TONES = {"nominal": "good", "recovered": "good", "unsafe": "bad"}
STORIES = {
    "fault": "{unit} has a fault: {kind}",
    "cleared": "the {kind} fault of {unit} clears",
    "detected": "{unit} is isolated, by {by}",
    "switchover": "{unit} takes over",
    "manual": "the heartbeat stops, and the station goes to manual",
    "bypass": "{unit} is bypassed, and the vote becomes 2-of-3",
    "trip": "the breakers open and the plant trips",
    "repaired": "{unit} is replaced",
    "deviation": "the process leaves the allowed deviation",
    "missed_demand": "the process stays above the trip level with no trip",
}
PLAYER_STEPS = 600


def page(data: Data) -> Page:
    outcome, failed = data["outcome"], [each for each in data["expectations"] if not each["holds"]]
    verdict = f"Outcome: {outcome}. {_meaning(outcome, {event['event'] for event in data['events']})}."
    if data["stable"] is False:
        verdict = f"The loop is UNSTABLE. {verdict}"
    if failed:
        verdict = f"An expectation FAILED. {verdict}"
    result = Page(
        data["title"],
        verdict,
        "bad" if failed or data["stable"] is False else TONES.get(outcome, "warn"),
        not failed,
    )
    result.summary = [*filter(None, [data["description"]]), *_findings(data)]
    result.plots = [
        plot("run", "The process, the commands and the units' states over time", "run.draw", data)
    ]
    result.tables = [
        Table(
            "Timeline",
            ["Time (s)", "Event", "What happens"],
            [[f"{each['time_s']:.10g}", each["event"], story(each)] for each in data["events"]],
        ),
        Table(
            "Expectations",
            ["Key", "Expected", "Found", "Holds"],
            [
                [
                    each["key"],
                    _shown(each["expected"]),
                    _shown(each["found"]),
                    "yes" if each["holds"] else "NO",
                ]
                for each in data["expectations"]
            ],
            in_terminal=bool(failed),
        ),
    ]
    result.assumptions = LOOP_ASSUMPTIONS
    result.sheets = {
        "trace": lambda: _trace_rows(data),
        "events": sheet(data["events"], ["time_s", "event", "unit", "by", "kind"]),
    }
    result.texts = {"scenario.toml": data["scenario"]} if data.get("scenario") else {}
    result.player = {
        "diagram": diagram(data["controller"], data["trip_above"] is not None),
        "run": _for_player(data),
    }
    return result


def _meaning(outcome: str, events: set[str]) -> str:
    if outcome == "fail_safe":
        return "Tripped on a true demand" if "trip" in events else "Went to manual"
    if outcome == "unsafe":
        return (
            "Missed a demand"
            if "missed_demand" in events
            else "Left the allowed deviation in automatic control"
        )
    return MEANINGS[outcome] + (
        ". The plant tripped on a true demand" if outcome == "nominal" and "trip" in events else ""
    )


def story(event: Data) -> str:
    if event["event"] == "detected" and "unit" not in event:
        return "the two units that are left disagree"
    return STORIES[event["event"]].format(
        **event | {key: words(event[key]) for key in ("by", "kind") if key in event}
    )


def _findings(data: Data) -> Iterator[str]:
    yield (
        f"Peak deviation from the fault-free run: {number(data['peak_deviation'], 3)} (allowed: "
        f"{number(data['allowed_deviation'])})."
    )
    if data["wrong_blames"]:
        yield "Wrong blame: a healthy unit was isolated."
    if data["false_alarms"]:
        yield "False alarm: a unit was isolated before any fault."
    if (response := data["response"]) and data["stable"] is not False:
        peak = (
            f"{response['overshoot']:.1%} overshoot at {response['peak_time_s']:.4g} s"
            if response["overshoot"]
            else "no overshoot"
        )
        settling = response["settling_time_s"]
        yield f"Fault-free step: {peak}; " + (
            "it does not settle within 2%." if settling is None else f"within 2% after {settling:.4g} s."
        )
    if data["expectations"] and all(each["holds"] for each in data["expectations"]):
        yield "Every expectation holds."


def _shown(value: object) -> str:
    return (
        ", ".join(value)
        if isinstance(value, list)
        else number(value, 3)
        if isinstance(value, float)
        else str(value or "none")
    )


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


def _for_player(data: Data) -> Data:
    """Evenly spaced samples, and every sample that has an event."""
    trace, times = data["trace"], np.array(data["trace"]["time_s"])
    shown = {
        at: trace["time_s"][at]
        for at in (*range(0, len(times), len(times) // PLAYER_STEPS + 1), len(times) - 1)
    }
    shown |= {int(np.abs(times - event["time_s"]).argmin()): event["time_s"] for event in data["events"]}
    columns = {
        key: [trace[key][at] and float(f"{trace[key][at]:.5g}") for at in sorted(shown)]
        for key in ("process", "command")
    }
    events = [
        {"time_s": event["time_s"], "event": event["event"], "text": story(event)} for event in data["events"]
    ]
    return {"time": [shown[at] for at in sorted(shown)], **columns, "lanes": data["lanes"], "events": events}

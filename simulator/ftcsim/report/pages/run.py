"""The page of one closed-loop run."""

from collections.abc import Iterator, Sequence

from ftcsim.report import drawings
from ftcsim.report.badges import safety_of_run
from ftcsim.report.columns import as_rows
from ftcsim.report.page import Badge, Columns, Page, Plot, Table
from ftcsim.report.pages.common import LOOP_ASSUMPTIONS, assumed_table, sheet
from ftcsim.report.pages.layers import margins_table
from ftcsim.report.run_story import headline
from ftcsim.report.scales import deviation_heading, loops_of, peak_words, with_unit
from ftcsim.report.screen.replay import replay
from ftcsim.report.stories import Entry, in_order, name_of, story
from ftcsim.report.wording import number
from ftcsim.results.run import Expectation, ExpectedValue, RunData, StepResponse, TimelineEvent, Timing


def page(data: RunData) -> Page:
    """Return the page of a run or a replay."""
    has_passed = all(expectation["holds"] for expectation in data["expectations"])
    is_unstable = data["stable"] is False

    verdict = headline(data)
    if is_unstable:
        verdict = f"The loop is UNSTABLE. {verdict}"
    if not has_passed:
        verdict = f"An expectation FAILED. {verdict}"

    safety = safety_of_run(data)
    result = Page(data["title"], verdict, safety.tone, passed=has_passed, badges=[safety])
    if not has_passed:
        result.tone = "bad"
        result.badges.append(Badge("an expectation failed", "bad"))

    result.summary = list(_summary(data))
    caption = "The process, the commands and the units' states over time"
    result.plots = [Plot("run", caption, lambda: drawings.run.draw(data, data["title"]))]
    result.screen = lambda: replay(data)
    result.tables = [
        _timeline("Timeline", in_order(data["events"], data.get("steps", []))),
        _timings(data),
        _timeline("After the end of the run, if nothing more were done", _later_events(data)),
        margins_table(data),
        assumed_table(data, in_terminal=False),
        _expectations(data["expectations"], in_terminal=not has_passed),
    ]
    result.assumptions = LOOP_ASSUMPTIONS
    result.sheets = {
        "trace": lambda: as_rows(data),
        "events": sheet(data["events"], ["time_s", "event", "unit", "by", "kind", "name", "loop"]),
    }
    if scenario := data.get("scenario"):
        result.texts = {"scenario.toml": scenario}
    return result


def _later_events(data: RunData) -> list[TimelineEvent]:
    return data["later"]["events"] if "later" in data else []


def _summary(data: RunData) -> Iterator[str]:
    if data["description"]:
        yield data["description"]
    allowed = ", ".join(with_unit(number(loop["allowed_deviation"]), loop["unit"]) for loop in loops_of(data))
    peak = peak_words(data, data["peak_deviation"])
    yield f"Outcome: {data['outcome']}. Peak deviation from the fault-free run: {peak} (allowed: {allowed})."
    if data["wrong_blames"]:
        yield "Wrong blame: a healthy unit was isolated."
    if data["false_alarms"]:
        yield "False alarm: a unit was isolated before any fault."
    if data["response"] and data["stable"] is not False:
        yield _step_words(data["response"], data.get("unit", ""))
    if data["expectations"] and all(expectation["holds"] for expectation in data["expectations"]):
        yield "Every expectation holds."


def _step_words(response: StepResponse, unit: str) -> str:
    if response["overshoot"]:
        peak = f"{response['overshoot']:.1%} overshoot at {response['peak_time_s']:.4g} s"
    else:
        peak = "no overshoot"
    if response["settling_time_s"] is None:
        settling = "it does not settle within 2%"
    else:
        settling = f"within 2% after {response['settling_time_s']:.4g} s"
    text = f"Fault-free step: {peak}; {settling}."

    offset = response.get("offset")
    if offset is None:
        return text
    if offset == 0:
        return f"{text} There is no offset."
    return (
        f"{text} These are from its final value, {response['final_value']:.4g}, with an offset of "
        f"{with_unit(f'{offset:.4g}', unit)}."
    )


def _timeline(title: str, entries: Sequence[Entry]) -> Table:
    columns: Columns[Entry] = {
        "Time (s)": _time_of,
        "Event": name_of,
        "What happens": story,
    }
    return Table.of(title, entries, columns)


def _time_of(entry: Entry) -> str:
    """A trip is judged once the plant has come to rest, so the time of that verdict says nothing."""
    return "in the end" if name_of(entry) == "failed_trip" else f"{entry['time_s']:.10g}"


def _timings(data: RunData) -> Table:
    """Return the table of detections. The terminal has it only where a unit took over."""
    timings = data.get("timings", [])
    columns: Columns[Timing] = {
        "Unit": lambda timing: timing["unit"] or "-",
        "Detected (s)": lambda timing: number(timing["time_to_detect_s"]),
        "Taken over (s)": lambda timing: number(timing["time_to_take_over_s"]),
        "Bump in the command": lambda timing: number(timing["command_bump"], 3),
        deviation_heading("In the process", data): lambda timing: number(timing["process_bump"], 3),
    }
    has_takeover = any(timing["taken_over_by"] for timing in timings)
    return Table.of("Times from the fault, and bumps", timings, columns, in_terminal=has_takeover)


def _expectations(expectations: list[Expectation], in_terminal: bool) -> Table:
    columns: Columns[Expectation] = {
        "Key": lambda expectation: expectation["key"],
        "Expected": lambda expectation: _shown(expectation["expected"]),
        "Found": lambda expectation: _shown(expectation["found"]),
        "Holds": lambda expectation: "yes" if expectation["holds"] else "NO",
    }
    return Table.of("Expectations", expectations, columns, in_terminal)


def _shown(value: ExpectedValue) -> str:
    if isinstance(value, list):
        return ", ".join(value)
    if isinstance(value, float):
        return number(value, 3)
    return str(value or "none")

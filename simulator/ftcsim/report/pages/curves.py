"""The part of a page that shows a model's measures over time."""

from ftcsim.report.page import Page
from ftcsim.report.pages.common import chart_plot
from ftcsim.report.pages.model import proof_test_intervals
from ftcsim.report.wording import number
from ftcsim.results.charts import Line, LineChart, LineStyle, line, line_chart, with_interval
from ftcsim.results.common import best_value
from ftcsim.results.figures import CURVE_NAMES, CurveName, FiguresData, curve_columns

FEWEST_POINTS_PER_TEST = 4  # for a curve to follow each proof test
SPIKE = 30  # a sawtooth that rises this far over its mean gets a logarithmic axis


def add_curves(page: Page, data: FiguresData) -> None:
    """Add a plot of each curve, and a sheet of them all."""
    curves = data["curves"]
    intervals = [each for block in data["model"]["blocks"] for each in proof_test_intervals(block)]
    time_step = curves["time_h"][0]
    if intervals and min(intervals) < FEWEST_POINTS_PER_TEST * time_step and "sawtooth" not in data:
        page.notes.append(
            "The curves have too few points to follow each proof test. A shorter --time shows them."
        )
    columns = curve_columns(curves)
    page.sheets["curves"] = lambda: [list(columns), *zip(*columns.values(), strict=True)]

    names = [name for name in CURVE_NAMES if name in curves]
    if data["model"].get("is_safety_function"):
        names.reverse()  # its unavailability matters most, and the first plot is on the first screen
    is_tested = bool(intervals) or "sawtooth" in data
    page.plots = [chart_plot(_chart(data, name, is_tested)) for name in names]


def _chart(data: FiguresData, name: CurveName, is_tested: bool) -> LineChart:
    series = _series(data, name, has_jumps=is_tested and name == "unavailability")
    average = best_value(data["measures"].get("mean_unavailability", {}))
    if name == "unavailability" and average and data["model"].get("is_safety_function"):
        return _pfd_chart(series, average, end=data["curves"]["time_h"][-1])
    chart = line_chart(name, f"{name.capitalize()} over time", "Time (h)", name.capitalize(), series)
    chart["linear"] = True
    return chart


def _series(data: FiguresData, name: CurveName, has_jumps: bool) -> list[Line]:
    curve = data["curves"][name]
    times = data["curves"]["time_h"]
    style: LineStyle = "points" if has_jumps else "line"  # a line across a jump would mislead
    series = []
    if "exact" in curve:
        if has_jumps and "sawtooth" in data:
            series.append(data["sawtooth"])
        else:
            series.append(line("exact", times, curve["exact"], style))
    if "estimate" in curve:
        simulated = line("simulated, at 95%", times, curve["estimate"], style)
        series.append(with_interval(simulated, curve["low"], curve["high"]))
    return series


def _pfd_chart(series: list[Line], average: float, end: float) -> LineChart:
    """Return a safety function's unavailability as its PFD, with the average and the limits of the bands."""
    average_line = line(f"PFDavg, {number(average, 3)}", [0, end], [average, average], "dashed")
    title = "Probability of failure on demand over time"
    chart = line_chart("unavailability", title, "Time (h)", "PFD", [*series, average_line])
    chart["sil"] = "mean_unavailability"
    peak = max(value for value in series[0]["y"] if value is not None)
    chart["linear"] = peak < SPIKE * average
    if not chart["linear"]:
        chart["floor"] = average / 100
    return chart

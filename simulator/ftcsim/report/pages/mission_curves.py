"""The plots of a mission study: its chances over time, and its figures beside the models'."""

from ftcsim.report import drawings
from ftcsim.report.page import Page, Plot
from ftcsim.report.pages.common import chart_plot
from ftcsim.report.pages.mission_headline import source_of
from ftcsim.results.charts import LineChart, line, line_chart, with_interval
from ftcsim.results.common import MeasureFigure
from ftcsim.results.figures import Curve, curve_columns
from ftcsim.results.mission import MissionData
from ftcsim.spec.measures import COMPLEMENTS
from ftcsim.spec.reading.quantity import HOURS_PER_YEAR

TITLES = {
    "unsafety": "The chance of an unsafe end, over time",
    "unreliability": "The chance of an outage of any kind, over time",
}
SAME_FIGURE = 1e-6  # relative


def add_plots(page: Page, data: MissionData) -> None:
    """Add the curves, if the result has them, and then the figures at the mission's end."""
    if "curves" in data:
        page.plots += [chart_plot(_chart(data, name, curve)) for name, curve in _curves_to_draw(data).items()]
        columns = curve_columns(data["curves"])
        page.sheets["curves"] = lambda: [list(columns), *zip(*columns.values(), strict=True)]
    if drawn := _measures_to_draw(data):
        caption = "The missions' estimates beside the models"
        page.plots.append(
            Plot("mission", caption, lambda: drawings.comparison.intervals(drawn, source_of(data)))
        )


def _curves_to_draw(data: MissionData) -> dict[str, Curve]:
    """Return the unsafety first, unless no mission was unsafe. If every outage was, one curve says both."""
    unsafety, unreliability = data["curves"]["unsafety"], data["curves"]["unreliability"]
    if not any(unsafety["estimate"]):
        return {"unreliability": unreliability, "unsafety": unsafety}
    if unsafety["estimate"] != unreliability["estimate"]:
        return {"unsafety": unsafety, "unreliability": unreliability}
    return {"unsafety": unsafety} if "exact" in unsafety else {"unreliability": unreliability}


def _chart(data: MissionData, name: str, curve: Curve) -> LineChart:
    """Return a curve from the time 0, when nothing has happened yet."""
    unit, hours_in_unit = ("years", HOURS_PER_YEAR) if data["time_h"] >= 2 * HOURS_PER_YEAR else ("h", 1.0)
    times = [time / hours_in_unit for time in (0, *data["curves"]["time_h"])]
    missions = line("missions, with their 95% interval", times, [0, *curve["estimate"]])
    series = [with_interval(missions, [0, *curve["low"]], [0, *curve["high"]])]
    if "exact" in curve:
        series.append(line(source_of(data), times, [0, *curve["exact"]]))
    title = TITLES[name]
    if name == "unreliability" and "unsafety" not in _curves_to_draw(data):
        title = "The chance of an outage, over time. Each mission's first outage was unsafe"
    chart = line_chart(name, title, f"Time in service ({unit})", f"Chance so far ({name})", series)
    chart["linear"] = True
    return chart


def _measures_to_draw(data: MissionData) -> dict[str, MeasureFigure]:
    """Return the measures that stand beside a model's, each figure once; or with none, the first one.

    With no repair, for example, the unavailability at the end is the unreliability.
    """
    known = {name: each for name, each in data["measures"].items() if each["estimate"] is not None}
    compared: dict[str, MeasureFigure] = {}
    for name, each in known.items():
        is_repeated = COMPLEMENTS.get(name) in known or any(
            _are_same(each, seen) for seen in compared.values()
        )
        if "exact" in each and not is_repeated:
            compared[name] = each
    return compared or dict(list(known.items())[:1])


def _are_same(one: MeasureFigure, other: MeasureFigure) -> bool:
    exact, other_exact = one.get("exact") or 0.0, other["exact"] or 0.0
    return one["estimate"] == other["estimate"] and abs(exact - other_exact) <= SAME_FIGURE * exact

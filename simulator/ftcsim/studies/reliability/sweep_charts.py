"""The charts of a sweep: points for no axis, lines for one, and a heat map of each source for two."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from ftcsim.errors import InputError
from ftcsim.results.charts import Chart, HeatMap, Line, LineStyle, line, line_chart, with_interval
from ftcsim.results.common import best_value
from ftcsim.results.sweep import SweepPoint
from ftcsim.spec.reading.quantity import NUMBER, RATE, TIME, evaluate
from ftcsim.studies.reliability.axes import SHORT_TIME

UNIT_LABELS = {NUMBER: "", TIME: " (h)", RATE: " (/h)"}


class ChartAxis(NamedTuple):
    """An axis of a sweep, as it is drawn."""

    label: str
    positions: Sequence[float | str]
    """Numbers, or words where the values are not quantities."""


def sweep_charts(points: list[SweepPoint], axes: Mapping[str, Sequence[object]], measure: str) -> list[Chart]:
    """Return the charts of a sweep that has all its points."""
    size = math.prod(len(values) for values in axes.values())
    by_source = [points[first : first + size] for first in range(0, len(points), size)]
    drawn = [_chart_axis(name, values) for name, values in axes.items()]
    if len(drawn) == 2:
        across, up = drawn
        return [
            _heat_map(f"sweep_{number}" if len(by_source) > 1 else "sweep", measure, across, up, own)
            for number, own in enumerate(by_source, 1)
        ]
    if drawn:
        x_label, positions = drawn[0]
        style: LineStyle = "points" if isinstance(positions[0], str) else "line"
        series = [_series(own[0]["source"], positions, own, style) for own in by_source]
    else:
        x_label = ""
        series = [_series("", [point["source"] for point in points], points, "points")]
    chart = line_chart("sweep", measure, x_label, measure, series)
    chart["sil"] = measure if all(_band_rests_on_itself(point) for point in points) else ""
    return [chart]


def _chart_axis(name: str, values: Sequence[object]) -> ChartAxis:
    try:
        quantities = [evaluate(value) for value in values]
    except InputError:
        return ChartAxis(name, [str(value).lower() for value in values])
    dimension = quantities[0].dimension
    if dimension == TIME and max(each.value for each in quantities) < SHORT_TIME:
        return ChartAxis(f"{name} (s)", [float(each.value * 3600) for each in quantities])
    return ChartAxis(name + UNIT_LABELS.get(dimension, ""), [float(each.value) for each in quantities])


def _series(label: str, x: Sequence[float | str], points: list[SweepPoint], style: LineStyle) -> Line:
    series = line(label, x, [best_value(point) for point in points], style)
    if "low" not in points[0]:
        return series
    return with_interval(series, [point["low"] for point in points], [point["high"] for point in points])


def _band_rests_on_itself(point: SweepPoint) -> bool:
    """Return whether a point's SIL band is that of the plotted figure. If not, the limits would mislead."""
    if "sil_basis" not in point:
        return False
    plotted = point["exact"] if "exact" in point else point.get("high")
    return point["sil_basis"]["value"] == plotted


def _heat_map(name: str, measure: str, across: ChartAxis, up: ChartAxis, points: list[SweepPoint]) -> HeatMap:
    rows = len(up.positions)  # the second axis changes fastest
    return HeatMap(
        type="map",
        name=name,
        title=f"{points[0]['source']}: {measure}",
        x_label=across.label,
        y_label=up.label,
        x=across.positions,
        y=up.positions,
        values=[[best_value(point) for point in points[row::rows]] for row in range(rows)],
    )

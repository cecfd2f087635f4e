"""The line charts, bars and heat maps that studies describe as data."""

from collections.abc import Iterable, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Rectangle

from ftcsim.report.plots.style import COLOURS, DASHES, GREY, VERMILION, label, new_figure, plain_log_ticks
from ftcsim.report.wording import number
from ftcsim.results.charts import BarChart, Chart, HeatMap, Line, LineChart
from ftcsim.studies.reliability.bands import LIMITS_OF_SIL_1, sil_band

# Values that span more than this ratio are drawn on a logarithmic scale.
LOG_RATIO_OF_X = 30
LOG_RATIO_OF_Y = 300
LOG_RATIO_WITH_SIL_LIMITS = 30  # as those are a decade apart
LOG_RATIO_OF_COLOURS = 100

MOST_LABELS = 12  # more points than these get no marker or label each
LEGEND_WIDTH = 105  # in characters
LEGEND_KEY_WIDTH = 8


def draw(chart: Chart) -> Figure:
    """Return a chart of any type as a figure."""
    figure = new_figure()
    axes = figure.add_subplot()
    if chart["type"] == "lines":
        _draw_lines(axes, chart)
    elif chart["type"] == "bars":
        _draw_bars(axes, chart)
    else:
        _draw_heat_map(axes, chart)
    axes.set(title=label(chart["title"]), xlabel=label(chart["x_label"]), ylabel=label(chart["y_label"]))
    return figure


def _draw_lines(axes: Axes, chart: LineChart) -> None:
    all_series = chart["series"]
    is_alone = len(all_series) == 1
    handles = [_draw_series(axes, series, place, is_alone) for place, series in enumerate(all_series)]
    _choose_scales(axes, chart)
    _draw_sil_limits(axes, chart.get("sil", ""))
    if any(series["label"] for series in all_series):
        labels = [label(series["label"], 60) for series in all_series]
        entry_width = max(len(each) for each in labels) + LEGEND_KEY_WIDTH
        columns = max(min(len(labels), LEGEND_WIDTH // entry_width), 1)
        axes.figure.legend(handles, labels, handlelength=3, loc="outside lower center", ncols=columns)


def _draw_series(axes: Axes, series: Line, place: int, is_alone: bool) -> Line2D:
    """Draw the series that has this place in its chart, and return its handle for the legend."""
    colour = COLOURS[place % len(COLOURS)]
    x = np.array([label(each, 30) if isinstance(each, str) else each for each in series["x"]])
    y = np.array(series["y"], float)
    low = np.array(series.get("low", series["y"]), float)
    high = np.array(series.get("high", series["y"]), float)
    has_interval = "low" in series
    if series["style"] == "points":
        if not (has_interval or is_alone):
            colour = "black"  # observations, among the curves that are fitted to them
        (handle,) = axes.plot(x, y, "o", color=colour, markersize=4.5)
        axes.vlines(x, low, high, color=colour)
        return handle
    is_reference = series["style"] == "dashed"
    (handle,) = axes.plot(
        x,
        y,
        color=GREY if is_reference else colour,
        linestyle=DASHES[place % len(DASHES)],
        marker="o" if len(x) <= MOST_LABELS and not is_reference else "",
        markersize=4,
    )
    if has_interval:
        axes.fill_between(x, low, high, color=colour, alpha=0.2, linewidth=0)
    return handle


def _choose_scales(axes: Axes, chart: LineChart) -> None:
    """Make each axis logarithmic where its values call for that."""
    xs = _numbers(x for series in chart["series"] for x in series["x"])
    ys = _numbers(y for series in chart["series"] for y in series["y"])
    if not chart.get("linear"):
        if _spans(xs, LOG_RATIO_OF_X) and _has_growing_steps(xs):
            axes.set_xscale("log")
            plain_log_ticks(axes.xaxis)
        has_sil_limits = chart.get("sil") in LIMITS_OF_SIL_1
        if _spans(ys, LOG_RATIO_WITH_SIL_LIMITS if has_sil_limits else LOG_RATIO_OF_Y):
            axes.set_yscale("log")
            plain_log_ticks(axes.yaxis)
    if "floor" in chart:
        axes.set_yscale("log")
        axes.set_ylim(chart["floor"], 2 * max(ys))
        plain_log_ticks(axes.yaxis)


def _numbers(values: Iterable[float | str | None]) -> list[float]:
    return [value for value in values if isinstance(value, int | float)]


def _spans(values: Sequence[float], ratio: float) -> bool:
    """Return whether the values are all positive, and the largest is over `ratio` times the smallest."""
    return bool(values) and min(values) > 0 and max(values) > min(values) * ratio


def _has_growing_steps(values: Sequence[float]) -> bool:
    """Return False for evenly spaced values, which a logarithmic axis would crowd to one end."""
    if len(values) < 3:
        return True
    first, second, third = values[:3]
    return third - second > 1.05 * (second - first)


def _draw_sil_limits(axes: Axes, measure: str) -> None:
    """Draw a line at each limit between two SIL bands of the measure that lies within the axes."""
    bottom, top = axes.get_ylim()
    for limit in 10.0 ** np.arange(-9, 0):
        band_below = sil_band(measure, limit / 2)
        band_above = sil_band(measure, 2 * limit)
        if band_below != band_above and bottom < limit < top:
            axes.axhline(limit, color=GREY, linewidth=0.8)
            axes.text(
                1.005,
                limit,
                f"SIL {band_below}\nbelow",
                transform=axes.get_yaxis_transform(),
                va="top",
                color=GREY,
                size=8,
            )


def _draw_bars(axes: Axes, chart: BarChart) -> None:
    values = list(chart["bars"].values())
    bars = axes.barh(range(len(values)), values, color=COLOURS[0], height=0.6)
    axes.bar_label(bars, [f"{value:.3g}" for value in values], padding=3)
    axes.set_yticks(range(len(values)), [label(name, 40) for name in chart["bars"]])
    axes.invert_yaxis()
    axes.margins(x=0.08)
    axes.grid(False, axis="y")


def _draw_heat_map(axes: Axes, chart: HeatMap) -> None:
    values = np.array(chart["values"], float)
    is_logarithmic = _spans(values[np.isfinite(values)].tolist(), LOG_RATIO_OF_COLOURS)
    scale = LogNorm() if is_logarithmic else Normalize()
    image = axes.imshow(values, cmap="cividis", norm=scale, origin="lower", aspect="auto")
    colour_bar = axes.figure.colorbar(image)
    if is_logarithmic:
        plain_log_ticks(colour_bar.ax.yaxis)
    axes.grid(False)
    _label_cells(axes.xaxis, chart["x"])
    _label_cells(axes.yaxis, chart["y"])
    if max(values.shape) > MOST_LABELS:
        return
    for (row, column), value in np.ndenumerate(values):
        if np.isfinite(value):
            is_light_cell = np.asarray(image.norm(value)) > 0.55
            colour = "black" if is_light_cell else "white"
            axes.text(column, row, number(value, 3), ha="center", va="center", size=8, color=colour)
        if "target" in chart and value >= chart["target"]:
            corner = (column - 0.46, row - 0.45)
            axes.add_patch(Rectangle(corner, 0.92, 0.9, fill=False, edgecolor=VERMILION, linewidth=2.5))


def _label_cells(axis: Axis, positions: Sequence[float | str]) -> None:
    stride = (len(positions) - 1) // MOST_LABELS + 1
    labels = [label(each, 20) if isinstance(each, str) else f"{each:.4g}" for each in positions[::stride]]
    axis.set_ticks(range(0, len(positions), stride), labels)

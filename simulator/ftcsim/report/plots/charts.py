"""The line charts, bars and heat maps that studies describe as data."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from ftcsim.report.page import Data
from ftcsim.report.plots.style import COLOURS, DASHES, GREY, VERMILION, label, new_figure, plain_log_ticks
from ftcsim.report.wording import number
from ftcsim.studies.reliability.bands import sil_band

LOG_RATIO = 300  # values that span more than this get a logarithmic axis
MOST_LABELS = 12


def draw(chart: Data) -> Figure:
    figure = new_figure()
    axes = figure.add_subplot()
    {"lines": _lines, "map": _map, "bars": _bars}[chart["type"]](axes, chart)
    axes.set(title=label(chart["title"]), xlabel=label(chart["x_label"]), ylabel=label(chart["y_label"]))
    return figure


def _lines(axes: Axes, chart: Data) -> None:
    handles = []
    for at, series in enumerate(chart["series"]):
        colour, style = COLOURS[at % len(COLOURS)], series["style"]
        x = [label(each, 30) if isinstance(each, str) else each for each in series["x"]]
        y, low, high = (np.array(series.get(key, series["y"]), float) for key in ("y", "low", "high"))
        if style == "points":
            colour = colour if "low" in series or len(chart["series"]) == 1 else "black"
            handles += axes.plot(x, y, "o", color=colour, markersize=4.5)
            axes.vlines(x, low, high, color=colour)
        else:
            dashes = DASHES[at % len(DASHES)]
            marker = "o" if len(x) <= MOST_LABELS and style != "dashed" else ""
            handles += axes.plot(
                x,
                y,
                color=GREY if style == "dashed" else colour,
                linestyle=dashes,
                marker=marker,
                markersize=4,
            )
            if "low" in series:
                axes.fill_between(x, low, high, color=colour, alpha=0.2, linewidth=0)
    for axis, key, set_scale in ((axes.xaxis, "x", axes.set_xscale), (axes.yaxis, "y", axes.set_yscale)):
        values = [
            value for series in chart["series"] for value in series[key] if isinstance(value, int | float)
        ]
        ratio = 30 if key == "y" and sil_band(chart.get("sil", ""), 1.0) is not None else LOG_RATIO
        is_geometric = key == "y" or len(values) < 3 or values[2] - values[1] > 1.05 * (values[1] - values[0])
        if (
            values
            and min(values) > 0
            and max(values) > min(values) * (ratio if key == "y" else 30)
            and is_geometric
            and not chart.get("linear")
        ):
            set_scale("log")
            plain_log_ticks(axis)
    if "floor" in chart:  # for a curve that comes down to zero
        axes.set_yscale("log")
        axes.set_ylim(chart["floor"], 2 * max(max(series["y"]) for series in chart["series"]))
        plain_log_ticks(axes.yaxis)
    _sil_limits(axes, chart.get("sil", ""))
    if any(series["label"] for series in chart["series"]):
        labels = [label(series["label"], 60) for series in chart["series"]]
        columns = max(min(len(labels), 105 // (max(map(len, labels)) + 8)), 1)
        axes.figure.legend(handles, labels, handlelength=3, loc="outside lower center", ncols=columns)


def _bars(axes: Axes, chart: Data) -> None:
    values = list(chart["bars"].values())
    bars = axes.barh(range(len(values)), values, color=COLOURS[0], height=0.6)
    axes.bar_label(bars, [f"{value:.3g}" for value in values], padding=3)
    axes.set_yticks(range(len(values)), [label(name, 40) for name in chart["bars"]])
    axes.invert_yaxis()
    axes.margins(x=0.08)
    axes.grid(False, axis="y")


def _sil_limits(axes: Axes, measure: str) -> None:
    bottom, top = axes.get_ylim()
    for limit in 10.0 ** np.arange(-9, 0):
        band = sil_band(measure, 0.5 * limit)
        if band and band != sil_band(measure, 2 * limit) and bottom < limit < top:
            axes.axhline(limit, color=GREY, linewidth=0.8)
            axes.text(
                1.005,
                limit,
                f"SIL {band}\nbelow",
                transform=axes.get_yaxis_transform(),
                va="top",
                color=GREY,
                size=8,
            )


def _map(axes: Axes, chart: Data) -> None:
    values = np.array(chart["values"], float)
    known = values[np.isfinite(values)]
    is_wide = len(known) > 0 and known.min() > 0 and known.max() > 100 * known.min()
    image = axes.imshow(
        values, cmap="cividis", norm=LogNorm() if is_wide else Normalize(), origin="lower", aspect="auto"
    )
    bar = axes.figure.colorbar(image)
    if is_wide:
        plain_log_ticks(bar.ax.yaxis)
    axes.grid(False)
    for axis, ticks in ((axes.xaxis, chart["x"]), (axes.yaxis, chart["y"])):
        every = (len(ticks) - 1) // MOST_LABELS + 1
        axis.set_ticks(
            range(0, len(ticks), every),
            [label(tick, 20) if isinstance(tick, str) else f"{tick:.4g}" for tick in ticks[::every]],
        )
    for (row, column), value in np.ndenumerate(values) if max(values.shape) <= MOST_LABELS else ():
        if np.isfinite(value):
            axes.text(
                column,
                row,
                number(value, 3),
                ha="center",
                va="center",
                size=8,
                color="black" if np.asarray(image.norm(value)) > 0.55 else "white",
            )
        if value >= chart.get("target", np.inf):
            axes.add_patch(
                Rectangle(
                    (column - 0.46, row - 0.45), 0.92, 0.9, fill=False, edgecolor=VERMILION, linewidth=2.5
                )
            )

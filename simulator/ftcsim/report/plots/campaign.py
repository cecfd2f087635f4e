"""A campaign's outcomes by unit and by kind, and its distributions."""

from collections import Counter, defaultdict
from typing import Literal, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from ftcsim.report.plots import style
from ftcsim.report.scales import deviation_heading
from ftcsim.report.wording import words
from ftcsim.results.campaign import CampaignData, FmeaRow, Histogram


class Look(NamedTuple):
    """How an outcome's bars are filled."""

    colour: str
    hatch: str


LOOKS = {
    "recovered": Look(style.BLUE, ""),
    "latent": Look(style.ORANGE, "...."),
    "fail_safe": Look(style.GREEN, "\\\\\\\\"),
    "spurious_trip": Look(style.PURPLE, "||||"),
    "unsafe": Look(style.VERMILION, "xxxx"),
}
SMALLEST_SHOWN = 1e-6  # of the largest value, on a logarithmic axis

Percentages = dict[str, float]
"""The share of some trials with each outcome, in percent."""


def outcomes(data: CampaignData) -> Figure:
    """Draw the outcomes of single faults: a bar for each kind, the best covered on top, and each unit."""
    by_kind = _percentages_by("kind", data["fmea"])
    by_unit = _percentages_by("unit", data["fmea"])
    figure = style.new_figure(1.5 + 0.21 * max(len(by_kind), len(by_unit)))
    left, right = figure.subplots(1, 2)

    kinds = sorted(by_kind, key=lambda kind: by_kind[kind]["recovered"])
    bars = _stacked_bars(left, "Single faults by kind", {kind: by_kind[kind] for kind in kinds})
    bars |= _stacked_bars(right, "Single faults by unit", dict(reversed(by_unit.items())))
    figure.legend(bars.values(), bars.keys(), loc="outside lower center", ncols=len(bars))
    return figure


def _percentages_by(key: Literal["kind", "unit"], rows: list[FmeaRow]) -> dict[str, Percentages]:
    counts: dict[str, Counter[str]] = defaultdict(Counter)
    for row in rows:
        counts[row[key]].update({outcome: row["outcomes"][outcome] for outcome in LOOKS})
    return {
        name: {outcome: 100 * count / max(counted.total(), 1) for outcome, count in counted.items()}
        for name, counted in counts.items()
    }


def _stacked_bars(axes: Axes, title: str, shares: dict[str, Percentages]) -> dict[str, Rectangle]:
    """Draw a bar for each name, from the bottom up. Return one piece of each outcome, for a legend."""
    rows = range(len(shares))
    ends = np.zeros(len(shares))
    drawn = {}
    for outcome, look in LOOKS.items():
        widths = np.array([percentages[outcome] for percentages in shares.values()])
        ends = ends + widths
        if widths.any():
            pieces = axes.barh(
                rows,
                widths,
                height=0.75,
                left=ends - widths,
                color=look.colour,
                hatch=look.hatch,
                edgecolor="white",
                linewidth=0,
            )
            drawn[words(outcome)] = pieces[0]
    axes.set_yticks(rows, list(shares))
    axes.set(title=title, xlabel="Share of trials (%)", xlim=(0, 100), ylim=(-0.6, len(shares) - 0.4))
    axes.grid(False)
    return drawn


def distributions(data: CampaignData) -> Figure:
    """Draw the cumulative distributions of the detection latency and of the peak deviation."""
    figure = style.new_figure(3.2)
    latency, deviation = figure.subplots(1, 2)
    _cumulative(latency, data["latency_s"], "Detection latency (s)", "detected faults")
    heading = style.label(deviation_heading("Peak deviation", data), 60)
    _cumulative(deviation, data["peak_deviation"], heading, "trials")
    if _has_values_above_zero(data["peak_deviation"]):
        deviation.axvline(data["allowed_deviation"], color=style.VERMILION, linestyle="--", label="allowed")
        deviation.legend(loc="lower left")
    return figure


def _cumulative(axes: Axes, histogram: Histogram, quantity: str, population: str) -> None:
    axes.set(xlabel=quantity, ylabel=f"Share of {population} up to this (%)", ylim=(0, 102))
    if not _has_values_above_zero(histogram):
        text = "all zero" if histogram["count"] else "none"
        axes.text(0.5, 0.5, text, ha="center", transform=axes.transAxes)
        return

    edges = np.array(histogram["upper_edges"])
    counts = np.array(histogram["counts"])
    # A logarithmic axis has no zero, so the zeros and the very small values stand at its left end.
    left_end = max(edges[edges > 0].min() / 2, edges.max() * SMALLEST_SHOWN)
    right_end = 2 * edges.max()
    values = np.append(edges.clip(min=left_end), right_end)
    percentages = np.append(100 * counts.cumsum() / counts.sum(), 100)
    axes.step(values, percentages, where="post", color=style.BLUE)
    axes.set_xscale("log")
    style.plain_log_ticks(axes.xaxis)


def _has_values_above_zero(histogram: Histogram) -> bool:
    return any(edge > 0 for edge in histogram["upper_edges"])

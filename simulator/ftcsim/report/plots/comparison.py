"""Simulated figures beside exact ones."""

from collections.abc import Mapping
from typing import NamedTuple

from matplotlib.figure import Figure

from ftcsim.report.plots.style import BLUE, GREY, VERMILION, new_figure
from ftcsim.results.common import MeasureFigure

VERDICTS = {"agrees": "agrees", "disagrees": "DISAGREES", "inconclusive": "cannot be checked"}
TEXTBOOK = "textbook model"


class _Bar(NamedTuple):
    """One figure with its interval."""

    name: str
    middle: float | None
    low: float | None
    high: float | None
    colour: str
    marker: str


def intervals(measures: Mapping[str, MeasureFigure], source: str) -> Figure:
    """Draw each measure on its own axis, with all its intervals. `source` names the `exact` figures."""
    figure = new_figure(0.6 + 1.15 * len(measures))
    all_axes = figure.subplots(len(measures), squeeze=False)[:, 0]
    for axes, (name, measure) in zip(all_axes, measures.items(), strict=True):
        bars = _bars(measure, source)
        for row, bar in enumerate(bars):
            axes.hlines(row, bar.low, bar.high, color=bar.colour, linewidth=2)
            axes.plot(bar.middle, row, bar.marker, color=bar.colour)
        axes.set_yticks(range(len(bars)), [bar.name for bar in bars])
        title = f"{name}: the {source} {VERDICTS[measure['verdict']]}" if "verdict" in measure else name
        axes.set(ylim=(len(bars) - 0.3, -0.7), title=title)
    return figure


def _bars(measure: MeasureFigure, source: str) -> list[_Bar]:
    bars = [_Bar("missions", measure["estimate"], measure["low"], measure["high"], BLUE, "o")]
    if "exact" in measure:
        bars.append(
            _Bar(source, measure["exact"], measure["exact_low"], measure["exact_high"], VERMILION, "s")
        )
    if "textbook" in measure and source != TEXTBOOK:
        bars.append(
            _Bar(TEXTBOOK, measure["textbook"], measure["textbook_low"], measure["textbook_high"], GREY, "^")
        )
    return bars

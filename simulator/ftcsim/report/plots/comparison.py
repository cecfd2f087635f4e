"""Simulated figures beside exact ones."""

from matplotlib.figure import Figure

from ftcsim.report.page import Data
from ftcsim.report.plots.style import BLUE, VERMILION, new_figure


def intervals(measures: Data) -> Figure:
    """Each measure on its own axis, with both intervals."""
    figure = new_figure(0.6 + 1.05 * len(measures))
    for axes, (name, each) in zip(
        figure.subplots(len(measures), squeeze=False)[:, 0], measures.items(), strict=True
    ):
        rows = [("missions", each["estimate"], each["low"], each["high"], BLUE, "o")]
        if "exact" in each:
            rows.append(
                ("Markov model", each["exact"], each["exact_low"], each["exact_high"], VERMILION, "s")
            )
        for row, (_, middle, low, high, colour, marker) in enumerate(rows):
            axes.hlines(row, low, high, color=colour, linewidth=2)
            axes.plot(middle, row, marker, color=colour)
        axes.set_yticks(range(len(rows)), [row[0] for row in rows])
        axes.set(
            ylim=(len(rows) - 0.3, -0.7), title=f"{name}: {each['verdict']}" if "verdict" in each else name
        )
    return figure

"""Simulated figures beside exact ones."""

from matplotlib.figure import Figure

from ftcsim.report.page import Data
from ftcsim.report.plots.style import BLUE, GREY, VERMILION, new_figure

VERDICTS = {"agrees": "agrees", "disagrees": "DISAGREES", "inconclusive": "cannot be checked"}


def intervals(data: Data) -> Figure:
    """Each measure on its own axis, with all its intervals."""
    measures = data["measures"]
    figure = new_figure(0.6 + 1.15 * len(measures))
    for axes, (name, each) in zip(
        figure.subplots(len(measures), squeeze=False)[:, 0], measures.items(), strict=True
    ):
        rows = [("missions", each["estimate"], each["low"], each["high"], BLUE, "o")]
        models = {"textbook model": ("textbook", GREY, "^")} | {data["source"]: ("exact", VERMILION, "s")}
        rows += [
            (model, each[key], each[f"{key}_low"], each[f"{key}_high"], colour, marker)
            for model, (key, colour, marker) in reversed(models.items())
            if key in each
        ]
        for row, (_, middle, low, high, colour, marker) in enumerate(rows):
            axes.hlines(row, low, high, color=colour, linewidth=2)
            axes.plot(middle, row, marker, color=colour)
        axes.set_yticks(range(len(rows)), [row[0] for row in rows])
        axes.set(
            ylim=(len(rows) - 0.3, -0.7),
            title=f"{name}: the {data['source']} {VERDICTS[each['verdict']]}" if "verdict" in each else name,
        )
    return figure

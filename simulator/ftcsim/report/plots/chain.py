"""A measured chain's main states, from full health on the left to its ends on the right."""

import math
import textwrap

from matplotlib.figure import Figure
from matplotlib.patches import FancyArrowPatch

from ftcsim.report.page import Data
from ftcsim.report.plots.style import BLUE, GREEN, GREY, PURPLE, VERMILION, label, new_figure
from ftcsim.report.wording import number

ENDS = {"down, safe": PURPLE, "unsafe": VERMILION}
LEFT, MIDDLE, RIGHT = (0.0, 0.11), (0.29, 0.73), (0.89, 1.0)  # where each column begins and ends


def states(drawing: Data) -> Figure:
    healthy, *others = drawing["hours"]
    figure = new_figure(1.2 + 0.55 * (len(others) + 1))
    axes, flows = (
        figure.add_subplot(),
        {(each["from"], each["to"]): each["flow"] for each in drawing["moves"]},
    )
    rows = max(len(others), 2)
    places = {healthy: (LEFT, 0.0), **{name: (MIDDLE, at + 1.0) for at, name in enumerate(others)}}
    places |= {name: (RIGHT, at * rows * 0.7) for at, name in enumerate(reversed(ENDS))}
    for name, ((left, right), row) in places.items():
        colour = ENDS.get(name, GREEN if name == healthy else BLUE)
        reached = sum(flow for (_, to), flow in flows.items() if to == name)
        size = number(reached, 2) if name in ENDS else f"{number(drawing['hours'][name], 3)} h"
        axes.fill_between([left, right], row - 0.4, row + 0.4, facecolor="white", edgecolor=colour, zorder=2)
        text = textwrap.fill(label(f"{name}: {size}", 96), 48) if name in others else f"{name}\n{size}"
        axes.text(
            (left + right) / 2 - 0.025 * (name in others), row, text, ha="center", va="center", size=8.5
        )
    largest = max(flows.values(), default=1.0)
    for (source, target), flow in flows.items():
        if target in ENDS or source == healthy:
            ((_, start), row), ((end, _), to_row) = places[source], places[target]
            width, colour = max(3.0 + 0.6 * math.log10(flow / largest), 0.4), ENDS.get(target, GREY)
            ends = (start, row), (end, to_row)
            axes.add_patch(FancyArrowPatch(*ends, arrowstyle="-|>", mutation_scale=9, color=colour, lw=width))
            share, box = (
                0.8 if target in others else 0.5,
                {"facecolor": "white", "edgecolor": "none", "pad": 0.6},
            )
            x, y = (one + share * (other - one) for one, other in zip(*ends, strict=True))
            if source != healthy:  # inside its own box, where the arrows do not cross
                x, y = start - 0.028, row + (-0.18 if target == "unsafe" else 0.18)
            axes.text(x, y, number(flow, 2), ha="center", va="center", size=7.5, color=colour, bbox=box)
    title = "Hours in each state, and how often each move comes in a mission, until its first outage"
    axes.set(xlim=(-0.01, 1.01), ylim=(rows + 0.6, -0.6), title=title)
    axes.set_axis_off()
    return figure

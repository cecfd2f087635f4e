"""A measured chain's main states, from full health on the left to its ends on the right."""

import math
import textwrap
from typing import NamedTuple

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import FancyArrowPatch

from ftcsim.report.plots.style import BLUE, GREEN, GREY, PURPLE, VERMILION, label, new_figure
from ftcsim.report.wording import number
from ftcsim.results.mission import ChainDrawing, DrawnMove

UNSAFE = "unsafe"
ENDS = {UNSAFE: VERMILION, "down, safe": PURPLE}


class _Box(NamedTuple):
    """Where a state is drawn."""

    left: float
    right: float
    row: float


def states(drawing: ChainDrawing) -> Figure:
    """Draw the states as boxes, with the moves out of full health and those into an outage."""
    healthy, *others = drawing["hours"]
    figure = new_figure(1.2 + 0.55 * (len(others) + 1))
    axes = figure.add_subplot()
    rows = max(len(others), 2)
    boxes = {healthy: _Box(0.0, 0.11, 0.0)}
    boxes |= {name: _Box(0.29, 0.73, place + 1.0) for place, name in enumerate(others)}
    boxes |= {name: _Box(0.89, 1.0, place * rows * 0.7) for place, name in enumerate(ENDS)}
    for name, box in boxes.items():
        _draw_state(axes, drawing, name, box, is_healthy=name == healthy)
    largest = max((move["flow"] for move in drawing["moves"]), default=1.0)
    for move in drawing["moves"]:
        if move["to"] in ENDS or move["from"] == healthy:
            _draw_move(axes, move, boxes, largest, is_from_health=move["from"] == healthy)
    title = "Hours in each state, and how often each move comes in a mission, until its first outage"
    axes.set(xlim=(-0.01, 1.01), ylim=(rows + 0.6, -0.6), title=title)
    axes.set_axis_off()
    return figure


def _draw_state(axes: Axes, drawing: ChainDrawing, name: str, box: _Box, is_healthy: bool) -> None:
    middle = (box.left + box.right) / 2
    if name in ENDS:
        reached = sum(move["flow"] for move in drawing["moves"] if move["to"] == name)
        colour, text = ENDS[name], f"{name}\n{number(reached, 2)}"
    elif is_healthy:
        colour, text = GREEN, f"{name}\n{number(drawing['hours'][name], 3)} h"
    else:
        hours = f"{number(drawing['hours'][name], 3)}\N{NO-BREAK SPACE}h"
        colour, text = BLUE, textwrap.fill(f"{label(name, 120)}: {hours}", 52)
        middle -= 0.025  # which leaves room for the numbers of its moves
    axes.fill_between(
        [box.left, box.right], box.row - 0.4, box.row + 0.4, facecolor="white", edgecolor=colour, zorder=2
    )
    axes.text(middle, box.row, text, ha="center", va="center", size=8.5)


def _draw_move(
    axes: Axes, move: DrawnMove, boxes: dict[str, _Box], largest: float, is_from_health: bool
) -> None:
    source, target = boxes[move["from"]], boxes[move["to"]]
    colour = ENDS.get(move["to"], GREY)
    width = max(3.0 + 0.6 * math.log10(move["flow"] / largest), 0.4)
    tail, head = (source.right, source.row), (target.left, target.row)
    axes.add_patch(FancyArrowPatch(tail, head, arrowstyle="-|>", mutation_scale=9, color=colour, lw=width))
    if is_from_health:
        along = 0.5 if move["to"] in ENDS else 0.8
        x = source.right + along * (target.left - source.right)
        y = source.row + along * (target.row - source.row)
    else:  # inside its own box, where the arrows do not cross
        x = source.right - 0.028
        y = source.row + (-0.18 if move["to"] == UNSAFE else 0.18)
    backing = {"facecolor": "white", "edgecolor": "none", "pad": 0.6}
    axes.text(x, y, number(move["flow"], 2), ha="center", va="center", size=7.5, color=colour, bbox=backing)

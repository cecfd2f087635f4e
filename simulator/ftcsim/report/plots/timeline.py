"""The strips above and below a run's signals: a mark for each event, and a lane for each unit's state."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from ftcsim.report.plots.style import BLUE, GREEN, GREY, ORANGE, PURPLE, SKY, VERMILION
from ftcsim.report.stories import Entry, name_of
from ftcsim.report.wording import words
from ftcsim.results.run import Stretch


class Mark(NamedTuple):
    """How an event is shown."""

    marker: str
    colour: str
    row: int
    """From 0 at the bottom of the strip. Events that often come in one sample have different rows."""

    def at(self, times_s: Sequence[float]) -> Line2D:
        """Return the mark at these times. With none, it serves a legend."""
        rows = [self.row] * len(times_s)
        return Line2D(times_s, rows, marker=self.marker, color=self.colour, linestyle="", markersize=7)


MARKS = {
    "setpoint": Mark(">", GREY, row=2),
    "load": Mark("<", GREY, row=2),
    "runaway": Mark(">", VERMILION, row=1),
    "fault": Mark("X", VERMILION, row=2),
    "detected": Mark("D", ORANGE, row=1),
    "switchover": Mark("v", GREEN, row=0),
    "manual": Mark("s", PURPLE, row=0),
    "trip": Mark("*", "black", row=0),
    "repaired": Mark("P", BLUE, row=1),
    "readmitted": Mark("P", GREEN, row=1),
    "two_primaries": Mark("v", VERMILION, row=0),
    "one_primary": Mark("v", BLUE, row=0),
    "bypass": Mark("o", SKY, row=0),
    "deviation": Mark("^", "black", row=2),
    "missed_demand": Mark("^", VERMILION, row=1),
    "hazard": Mark("8", VERMILION, row=2),
    "operator": Mark("p", PURPLE, row=1),
    "auto": Mark("s", GREEN, row=0),
}
STATE_COLOURS = {"active": BLUE, "standby": "#BFE2F7", "isolated": "#B5B5B5", "bypassed": "#E4E4E4"}
LEGEND_COLUMNS = 8
HATCH_COLOUR = "#7A2E00"
BESIDE_THE_AXES = (1.005, 1)  # the top left corner of a legend


def draw_marks(strip: Axes, below: Sequence[Axes], entries: Sequence[Entry]) -> None:
    """Mark each event and step in the strip, with a line down through the axes `below`."""
    legend = {}
    for entry in entries:
        mark = MARKS.get(name_of(entry))
        if mark is None:
            continue
        strip.add_line(mark.at([entry["time_s"]])).set_clip_on(False)
        legend[words(name_of(entry))] = mark.at([])
        for axes in below:
            axes.axvline(entry["time_s"], color=GREY, linewidth=0.6)
    strip.set_ylim(-0.5, 2.5)
    strip.axis("off")
    if legend:
        strip.figure.legend(
            legend.values(),
            legend.keys(),
            loc="outside lower center",
            ncols=min(len(legend), LEGEND_COLUMNS),
            columnspacing=1.2,
        )


def draw_lanes(axes: Axes, lanes: Mapping[str, list[Stretch]]) -> None:
    """Draw a bar for each unit. Its colour is the unit's state, and hatching shows a fault."""
    legend = {}
    for row, lane in enumerate(lanes.values()):
        for stretch in lane:
            start_s = stretch["from_s"]
            colour = ORANGE if _is_hidden_fault(stretch) else STATE_COLOURS[stretch["state"]]
            (bar,) = axes.barh(row, stretch["to_s"] - start_s, height=0.72, left=start_s, facecolor=colour)
            key = Patch(facecolor=colour)
            if stretch["faulty"]:
                for patch in (bar, key):
                    patch.set(hatch="////", edgecolor=HATCH_COLOUR, linewidth=0)
            legend[_state_words(stretch)] = key
    axes.set_yticks(range(len(lanes)), list(lanes))
    axes.set_ylim(len(lanes) - 0.4, -0.6)  # the first unit on top
    axes.grid(False)
    axes.legend(legend.values(), legend.keys(), loc="upper left", bbox_to_anchor=BESIDE_THE_AXES)


def _is_hidden_fault(stretch: Stretch) -> bool:
    return stretch["faulty"] and stretch["state"] in ("active", "standby")


def _state_words(stretch: Stretch) -> str:
    if _is_hidden_fault(stretch):
        return "faulty, not found"
    if stretch["faulty"]:
        return f"{stretch['state']}, faulty"
    if stretch["state"] == "isolated":  # It was wrongly blamed, or its fault has cleared.
        return "isolated, healthy"
    return stretch["state"]


def label_time_axis(axes: Axes, end_s: float) -> None:
    """Give a time axis round ticks, in seconds, minutes or hours as its length suits."""
    if end_s > 5 * 3600:
        unit, unit_s = "h", 3600
    elif end_s > 2000:
        unit, unit_s = "min", 60
    else:
        unit, unit_s = "s", 1
    ticks = MaxNLocator(9, steps=[1, 2, 5, 10]).tick_values(0, end_s / unit_s)
    axes.set_xticks([tick * unit_s for tick in ticks], [f"{tick:g}" for tick in ticks])
    axes.set(xlabel=f"Time ({unit})", xlim=(0, end_s))

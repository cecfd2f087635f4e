"""A run at a glance: its events, each loop's process and commands, and each unit's state over time."""

import re
from collections.abc import Collection
from dataclasses import dataclass
from itertools import cycle
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray

from ftcsim.report.plots import timeline
from ftcsim.report.plots.style import COLOURS, DASHES, GREY, ORANGE, PURPLE, SKY, VERMILION, label, new_figure
from ftcsim.report.scales import loops_of
from ftcsim.report.screen.stage import trips_of
from ftcsim.report.stories import in_order
from ftcsim.report.wording import words
from ftcsim.results.closed_loop import LoopScale
from ftcsim.results.run import RunFindings, TimelineEvent

Signal = NDArray[np.float64]

# The heights of the panels, in inches.
MARKS_HEIGHT = 0.42
PROCESS_HEIGHT = 2.3
SIGNAL_HEIGHT = 1.6
TRAVEL_HEIGHT = 1.0

LARGEST_DRAWN = 1e100  # A run that diverges would overflow matplotlib's arithmetic.
MOST_BAND_POINTS = 2000  # matplotlib thins out a line, but not a filled area.


class Shading(NamedTuple):
    """How the time in one of the station's manual modes is shown."""

    label: str
    alpha: float


SHADINGS = {"manual": Shading("valve held", 0.22), "operator": Shading("operator acts", 0.09)}


class ManualStretch(NamedTuple):
    """A time in which the station is in manual."""

    from_s: float
    to_s: float
    mode: str
    """The event that began it: "manual" while the valve is held, and "operator" once they have responded."""


@dataclass(frozen=True)
class LoopView:
    """One control loop's part of a run."""

    scale: LoopScale
    trace: dict[str, Signal]
    """The columns of all the loops."""
    events: list[TimelineEvent]
    """Its own, and those that belong to no one loop."""

    @property
    def times(self) -> Signal:
        return self.trace["time_s"]

    def column(self, signal: str) -> str:
        """Return the name of this loop's column for a signal, such as "process2" for "process"."""
        return signal + self.scale["suffix"]

    def has(self, signal: str) -> bool:
        return self.column(signal) in self.trace

    def __getitem__(self, signal: str) -> Signal:
        return self.trace[self.column(signal)]

    def command_of(self, processor: str) -> Signal:
        """Return a processor's own command to this loop."""
        return self.trace[f"{processor} {self.scale['suffix']}".strip()]

    def stretches_in(self, modes: Collection[str]) -> list[ManualStretch]:
        """Return the stretches in these manual modes. Each lasts to the next, to automatic, or to a trip."""
        changes = [event for event in self.events if event["event"] in (*modes, "auto", "trip")]
        ends_s = [*(event["time_s"] for event in changes[1:]), float(self.times[-1])]
        return [
            ManualStretch(event["time_s"], end_s, event["event"])
            for event, end_s in zip(changes, ends_s, strict=False)
            if event["event"] in modes
        ]


def draw(run: RunFindings, title: str) -> Figure:
    """Draw a run: two panels for each loop, one for each other variable with a limit, and any travel."""
    trace = {
        name: np.array(column, float).clip(-LARGEST_DRAWN, LARGEST_DRAWN)
        for name, column in run["trace"].items()
    }
    scales = loops_of(run)
    other_signals = _other_signals_with_limits(run)
    travels = list(dict.fromkeys(column for trip in trips_of(run) for column in trip["travels"]))

    heights = [PROCESS_HEIGHT, SIGNAL_HEIGHT] * len(scales) + [SIGNAL_HEIGHT] * len(other_signals)
    if travels:
        heights.append(TRAVEL_HEIGHT)
    lanes_height = 0.22 * len(run["lanes"]) + 0.35
    figure = new_figure(1.3 + sum(heights) + lanes_height)
    ratios = [MARKS_HEIGHT, *heights, lanes_height]
    marks, *panels, lanes = figure.subplots(len(ratios), sharex=True, height_ratios=ratios)

    unused_panels = iter(panels)
    for number, scale in enumerate(scales, 1):
        events = [event for event in run["events"] if "loop" not in event or event["loop"] == number]
        loop = LoopView(scale, trace, events)
        _draw_process(next(unused_panels), run, loop)
        _draw_commands(next(unused_panels), run, loop)
    for name in other_signals:
        axes = next(unused_panels)
        axes.plot(trace["time_s"], trace[name], color="black", linewidth=1.3)
        axes.set_ylabel(label(name, 20))
        _draw_limits(axes, run, name)
    if travels:
        _draw_travels(next(unused_panels), trace, travels)

    timeline.draw_lanes(lanes, run["lanes"])
    timeline.draw_marks(marks, [*panels, lanes], in_order(run["events"], run.get("steps", [])))
    figure.suptitle(f"{label(title, 70)} (outcome: {words(run['outcome'])})", x=0.01, ha="left", size=12)
    timeline.label_time_axis(lanes, trace["time_s"][-1])
    return figure


def _processors(run: RunFindings) -> list[str]:
    """Return the names of the processors, whose group has the first lanes."""
    groups = {unit: unit.partition(".")[0] for unit in run["lanes"]}
    first_group = next(iter(groups.values()))
    return [unit for unit, group in groups.items() if group == first_group]


def _other_signals_with_limits(run: RunFindings) -> list[str]:
    """Return the columns that have a trip level or a hazard, and that no loop's own panels show."""
    limited = [each["signal"] for each in trips_of(run)]
    limited += [hazard["signal"] for hazard in run.get("hazards", {}).values()]
    return [name for name in dict.fromkeys(limited) if not re.fullmatch(r"(process|command)\d?", name)]


def _draw_process(axes: Axes, run: RunFindings, loop: LoopView) -> None:
    allowed = loop.scale["allowed_deviation"]
    target = "demand" if loop.has("demand") else "setpoint"  # A limiter makes its demand of the setpoint.
    axes.plot(loop.times, loop["fault_free"], color=SKY, linewidth=4.5, alpha=0.6, label="with no fault")
    axes.plot(loop.times, loop["process"], color="black", linewidth=1.3, label="process")
    axes.plot(loop.times, loop[target], color=GREY, linewidth=1, linestyle=":", label=target)
    _draw_limits(axes, run, loop.column("process"))
    _shade_manual(axes, loop)
    _keep_a_scale(axes, allowed / 10)
    # The band would dwarf a small deviation, so it is drawn only where the process comes near its edge.
    if np.abs(loop["process"] - loop["fault_free"]).max() > allowed / 2:
        _shade_allowed_band(axes, loop)

    name = loop.scale["name"]
    heading = "Process value" if name == "process" else label(name, 20)
    if loop.scale["unit"]:
        heading += f" ({label(loop.scale['unit'], 20)})"
    axes.set_ylabel(heading)
    axes.legend(loc="upper left", bbox_to_anchor=timeline.BESIDE_THE_AXES)


def _shade_allowed_band(axes: Axes, loop: LoopView) -> None:
    """Shade the band about the fault-free run. In manual it reaches back to its value at the hand-over."""
    times = loop.times
    fault_free = loop["fault_free"]
    handed_over = fault_free.copy()
    for stretch in loop.stretches_in(["manual"]):
        is_within = (stretch.from_s <= times) & (times <= stretch.to_s)
        first_sample = is_within.argmax()
        handed_over[is_within] = handed_over[first_sample]

    allowed = loop.scale["allowed_deviation"]
    low = np.minimum(handed_over, fault_free) - allowed
    high = np.maximum(handed_over, fault_free) + allowed
    shown = slice(None, None, len(times) // MOST_BAND_POINTS + 1)
    axes.fill_between(
        times[shown], low[shown], high[shown], color=SKY, alpha=0.15, linewidth=0, label="allowed"
    )


def _shade_manual(axes: Axes, loop: LoopView) -> None:
    in_legend = set()
    for stretch in loop.stretches_in(SHADINGS):
        shading = SHADINGS[stretch.mode]
        name = None if stretch.mode in in_legend else shading.label
        in_legend.add(stretch.mode)
        axes.axvspan(stretch.from_s, stretch.to_s, color=PURPLE, alpha=shading.alpha, linewidth=0, label=name)


def _draw_commands(axes: Axes, run: RunFindings, loop: LoopView) -> None:
    # An ideal valve has no column of its own, for it is where it is told to be.
    name = "command" if loop.has("valve") else "valve"
    axes.plot(loop.times, loop["command"], color="#CCCCCC", linewidth=5.5, label=name)
    if loop.has("valve"):
        axes.plot(loop.times, loop["valve"], color="black", linewidth=1.3, label="valve", zorder=3)

    colours = cycle(COLOURS)
    dashes = cycle(("-", "--", ":", "-."))
    for unit in _processors(run):
        command = loop.command_of(unit)
        axes.plot(loop.times, command, color=next(colours), linestyle=next(dashes), linewidth=1.4, label=unit)

    _draw_limits(axes, run, loop.column("command"))
    _keep_a_scale(axes, 0.05)
    axes.set_ylabel(f"Command {loop.scale['suffix']}".strip())
    axes.legend(loc="upper left", bbox_to_anchor=timeline.BESIDE_THE_AXES)


def _draw_travels(axes: Axes, trace: dict[str, Signal], groups: list[str]) -> None:
    """Draw the travel of each of the trips' own groups of valves."""
    for group, colour, dashes in zip(groups, cycle(COLOURS), cycle(DASHES)):
        axes.plot(trace["time_s"], trace[group], color=colour, linestyle=dashes, label=label(group, 20))
    axes.set(ylabel="Travel", ylim=(-0.1, 1.1))
    axes.legend(loc="upper left", bbox_to_anchor=timeline.BESIDE_THE_AXES)


def _draw_limits(axes: Axes, run: RunFindings, column: str) -> None:
    """Draw the trip levels and the hazards that apply to a column of the trace."""
    for trip, dashes in zip(trips_of(run), cycle(("--", ":", "-."))):
        levels = [level for level in (trip["above"], trip["below"]) if level is not None]
        for index, level in enumerate(levels if trip["signal"] == column else []):
            name = f"{label(trip['name'], 20) or 'trip'} level" if index == 0 else None  # One serves both.
            axes.axhline(level, color=ORANGE, linewidth=1.2, linestyle=dashes, label=name)
    for name, hazard in run.get("hazards", {}).items():
        if hazard["signal"] == column:
            axes.axhline(hazard["level"], color=VERMILION, linewidth=1.6, linestyle="-.")
            axes.text(
                0.99,
                hazard["level"],
                f"hazard: {label(name, 40)}",
                color=VERMILION,
                transform=axes.get_yaxis_transform(),
                va="bottom",
                ha="right",
            )


def _keep_a_scale(axes: Axes, least: float) -> None:
    """Let the y axis span at least this much, or rounding would fill the plot and look like an event."""
    bottom, top = axes.dataLim.intervaly
    if top - bottom < least:
        axes.set_ylim((top + bottom - least) / 2, (top + bottom + least) / 2)

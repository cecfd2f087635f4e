"""A switchover at a glance: the process, each unit's command, and a lane for each unit's state."""

import re
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from ftcsim.report.page import Data
from ftcsim.report.plots.style import (
    BLUE,
    COLOURS,
    GREEN,
    GREY,
    ORANGE,
    PURPLE,
    SKY,
    VERMILION,
    label,
    new_figure,
)
from ftcsim.report.wording import words

MARKS = {  # marker, colour, and row above the plot
    "fault": ("X", VERMILION, 2),
    "detected": ("D", ORANGE, 1),
    "switchover": ("v", GREEN, 0),
    "manual": ("s", PURPLE, 0),
    "trip": ("*", "black", 0),
    "repaired": ("P", BLUE, 1),
    "bypass": ("o", SKY, 0),
    "deviation": ("^", "black", 2),
    "missed_demand": ("^", VERMILION, 1),
    "hazard": ("8", VERMILION, 2),
    "operator": ("p", PURPLE, 1),
    "auto": ("s", GREEN, 0),
}
STATES = {"active": BLUE, "standby": "#BFE2F7", "isolated": "#B5B5B5", "bypassed": "#E4E4E4"}
SIGNALS = ("setpoint", "process", "command", "fault_free", "demand", "valve")
LEGEND: dict[str, Any] = {"loc": "upper left", "bbox_to_anchor": (1.005, 1)}


def draw(data: Data) -> Figure:
    lanes = 0.22 * len(data["lanes"]) + 0.35
    loops = data.get("loops") or [{"suffix": "", "name": "process", "unit": ""}]
    trace = {name: np.array(column, float).clip(-1e100, 1e100) for name, column in data["trace"].items()}
    limited = [data.get("watched") or "process", *(one["signal"] for one in data.get("hazards", {}).values())]
    others = [name for name in dict.fromkeys(limited) if not re.fullmatch(r"(process|command)\d?", name)]
    heights = [2.3, 1.6] * len(loops) + [1.6] * len(others)
    figure = new_figure(1.3 + sum(heights) + lanes)
    marks, *panels, states = figure.subplots(
        len(heights) + 2, sharex=True, height_ratios=[0.42, *heights, lanes]
    )
    for number, loop in enumerate(loops):
        names = {"time_s": "time_s"} | {key: key + loop["suffix"] for key in SIGNALS}
        names |= {unit: f"{unit} {loop['suffix']}".strip() for unit in data["lanes"]}
        own = {key: trace[name] for key, name in names.items() if name in trace}
        events = [each for each in data["events"] if each.get("loop", number + 1) == number + 1]
        _process(panels[2 * number], own, data | loop | {"events": events})
        _commands(panels[2 * number + 1], own, data | loop)
    for axes, name in zip(panels[2 * len(loops) :], others, strict=True):
        axes.plot(trace["time_s"], trace[name], color="black", linewidth=1.3)
        axes.set_ylabel(label(name, 20))
        _levels(axes, data, name)
    _lanes(states, data["lanes"])
    _marks(marks, [*panels, states], data["events"])
    figure.suptitle(
        f"{label(data['title'], 70)} (outcome: {words(data['outcome'])})", x=0.01, ha="left", size=12
    )
    _time_axis(states, trace["time_s"][-1])
    return figure


def _time_axis(axes: Axes, end: float) -> None:
    unit, seconds = ("h", 3600) if end > 5 * 3600 else ("min", 60) if end > 2000 else ("s", 1)
    ticks = MaxNLocator(9, steps=[1, 2, 5, 10]).tick_values(0, end / seconds)
    axes.set_xticks([tick * seconds for tick in ticks], [f"{tick:g}" for tick in ticks])
    axes.set(xlabel=f"Time ({unit})", xlim=(0, end))


def _process(axes: Axes, trace: Data, data: Data) -> None:
    time = trace["time_s"]
    target = "demand" if "demand" in trace else "setpoint"
    axes.plot(time, trace["fault_free"], color=SKY, linewidth=4.5, alpha=0.6, label="with no fault")
    axes.plot(time, trace["process"], color="black", linewidth=1.3, label="process")
    axes.plot(time, trace[target], color=GREY, linewidth=1, linestyle=":", label=target)
    _levels(axes, data, "process" + data["suffix"])
    _manual(axes, data)
    _keep_a_scale(axes, data["allowed_deviation"] / 10)
    if np.abs(trace["process"] - trace["fault_free"]).max() > data["allowed_deviation"] / 2:
        shown = (each[:: len(time) // 2000 + 1] for each in (time, *_band(trace, data)))
        axes.fill_between(*shown, color=SKY, alpha=0.15, linewidth=0, label="allowed")
    name = "Process value" if data["name"] == "process" else label(data["name"], 20)
    axes.set_ylabel(name + (f" ({label(data['unit'], 20)})" if data["unit"] else ""))
    axes.legend(**LEGEND)


def _band(trace: Data, data: Data) -> tuple[Any, Any]:
    """In manual it reaches back to the fault-free run's value at the hand-over."""
    anchor = trace["fault_free"].copy()
    for begin, end, _ in _manual_stretches(data, ("manual",)):
        chosen = (begin <= trace["time_s"]) & (trace["time_s"] <= end)
        anchor[chosen] = anchor[chosen.argmax()]
    low, high = np.sort([anchor, trace["fault_free"]], axis=0)
    return low - data["allowed_deviation"], high + data["allowed_deviation"]


def _manual_stretches(data: Data, kinds: tuple[str, ...]) -> list[tuple[float, float, str]]:
    changes = [each for each in data["events"] if each["event"] in (*kinds, "auto", "trip")]
    ends = [*(each["time_s"] for each in changes[1:]), data["trace"]["time_s"][-1]]
    stretches = zip(changes, ends, strict=False)
    return [(each["time_s"], end, each["event"]) for each, end in stretches if each["event"] in kinds]


def _manual(axes: Axes, data: Data) -> None:
    alphas, names = {"manual": 0.22, "operator": 0.09}, {"manual": "valve held", "operator": "operator acts"}
    for begin, end, kind in _manual_stretches(data, tuple(alphas)):
        axes.axvspan(begin, end, color=PURPLE, alpha=alphas[kind], linewidth=0, label=names.pop(kind, None))


def _levels(axes: Axes, data: Data, signal: str) -> None:
    trips = [data[key] for key in ("trip_above", "trip_below") if data.get(key) is not None]
    is_watched = signal == (data.get("watched") or "process")
    for level, name in zip(trips * is_watched, ("trip level", None), strict=False):
        axes.axhline(level, color=ORANGE, linewidth=1.2, linestyle="--", label=name)
    for name, hazard in data.get("hazards", {}).items():
        if hazard["signal"] == signal:
            axes.axhline(hazard["level"], color=VERMILION, linewidth=1.6, linestyle="-.")
            place: Data = {"transform": axes.get_yaxis_transform(), "va": "bottom", "ha": "right"}
            axes.text(0.99, hazard["level"], f"hazard: {label(name, 40)}", color=VERMILION, **place)


def _commands(axes: Axes, trace: Data, data: Data) -> None:
    name = "command" if "valve" in trace else "valve"
    axes.plot(trace["time_s"], trace["command"], color="#CCCCCC", linewidth=5.5, label=name)
    if "valve" in trace:
        axes.plot(trace["time_s"], trace["valve"], color="black", linewidth=1.3, label="valve", zorder=3)
    units = [name for name in data["lanes"] if name in trace]
    for name, colour, dashes in zip(units, cycle(COLOURS), cycle(("-", "--", ":", "-."))):
        axes.plot(trace["time_s"], trace[name], color=colour, linestyle=dashes, linewidth=1.4, label=name)
    _levels(axes, data, "command" + data["suffix"])
    _keep_a_scale(axes, 0.05)
    axes.set_ylabel(f"Command {data['suffix']}".strip())
    axes.legend(**LEGEND)


def _keep_a_scale(axes: Axes, least: float) -> None:
    """Or rounding would fill the plot and look like an event."""
    bottom, top = axes.dataLim.intervaly
    if top - bottom < least:
        axes.set_ylim((top + bottom - least) / 2, (top + bottom + least) / 2)


def _lanes(axes: Axes, lanes: Data) -> None:
    hatching: dict[str, Any] = {"hatch": "////", "edgecolor": "#7A2E00", "linewidth": 0}
    shown: dict[str, Patch] = {}
    for row, stretches in enumerate(lanes.values()):
        for stretch in stretches:
            state, is_faulty = stretch["state"], stretch["faulty"]
            is_hidden = is_faulty and state in ("active", "standby")
            look = {"facecolor": ORANGE if is_hidden else STATES[state], **(hatching if is_faulty else {})}
            axes.barh(row, stretch["to_s"] - stretch["from_s"], 0.72, stretch["from_s"], **look)
            health = ", faulty" if is_faulty else ", healthy" * (state == "isolated")
            shown["faulty, not found" if is_hidden else state + health] = Patch(**look)
    axes.set_yticks(range(len(lanes)), list(lanes))
    axes.set_ylim(len(lanes) - 0.4, -0.6)
    axes.grid(False)
    axes.legend(shown.values(), shown.keys(), **LEGEND)


def _marks(strip: Axes, others: list[Axes], events: list[Data]) -> None:
    shown = {}
    for event in events:
        if event["event"] in MARKS:
            marker, colour, row = MARKS[event["event"]]
            look: dict[str, Any] = {"marker": marker, "color": colour, "linestyle": "", "markersize": 7}
            strip.plot(event["time_s"], row, clip_on=False, **look)
            shown[words(event["event"])] = Line2D([], [], **look)
            for axes in others:
                axes.axvline(event["time_s"], color=GREY, linewidth=0.6)
    strip.set_ylim(-0.5, 2.5)
    strip.axis("off")
    if shown:
        strip.figure.legend(
            shown.values(), shown.keys(), loc="outside lower center", ncols=len(shown), columnspacing=1.2
        )

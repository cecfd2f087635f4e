"""What stays the same on the screen throughout a run: each loop's diagram, and its panels of trends."""

import math
from collections.abc import Collection, Iterator, Mapping
from itertools import cycle
from typing import NamedTuple, TypedDict

from ftcsim.report.scales import loops_of, with_unit
from ftcsim.results.closed_loop import LoopScale
from ftcsim.results.run import DiagramNode, RunDiagram, RunSetting

MOST_OTHER_PANELS = 3  # for the variables that have a limit, and that no loop controls
MOST_FULL_NAMES = 3  # of units, in one legend
SPAN = 20  # allowed deviations, by default


class Pen(NamedTuple):
    """How a line is drawn. The colours are Okabe and Ito's, and no meaning rests on colour alone."""

    colour: str
    width: float = 2.0
    dashes: tuple[int, ...] = ()


TRUE_VALUE = Pen("#111111", 2.2)
FAULT_FREE = Pen("#8CCBF0", 7)
TARGET = Pen("#555555", 1.5, (2, 4))
IN_USE = Pen("#CFCFCF", 8)
TRIP_LEVEL = Pen("#A86A00", 2, (8, 5))
HAZARD_LEVEL = Pen("#C43C00", 2.5, (12, 4, 3, 4))
OF_UNITS = (
    Pen("#0072B2"),
    Pen("#D55E00", dashes=(8, 5)),
    Pen("#009E73", dashes=(3, 4)),
    Pen("#CC79A7", dashes=(10, 4, 2, 4)),
    Pen("#E69F00", dashes=(14, 5)),
    Pen("#56B4E9", dashes=(5, 8)),
    Pen("#6B4C9A", dashes=(2, 7)),
    Pen("#7A5C00", dashes=(6, 3, 2, 3, 2, 3)),
)


class Line(TypedDict):
    """A column of the trace, in a panel."""

    column: str
    label: str
    pen: Pen
    sets_scale: bool
    """The panel shows all of this line. Any other may leave it, as the output of a flipped bit would."""


class Limit(TypedDict):
    """A trip level or a hazard."""

    level: float
    label: str
    pen: Pen


class Band(TypedDict):
    """The allowed deviation, to either side of a column."""

    column: str
    allowed: float
    label: str


class Panel(TypedDict):
    """One plot of the trends."""

    kind: str
    """process, readings, commands or other."""
    title: str
    column: str
    """The one whose value at the cursor stands beside the title."""
    lines: list[Line]
    limits: list[Limit]
    band: Band | None
    least_span: float
    """Of its scale. With less, round-off would fill the plot and look like an event."""
    reach: float
    """How far the scale stretches for a line that does not set it."""


class Format(TypedDict):
    """How the values of a column are written."""

    unit: str
    decimals: int


class Scene(TypedDict):
    """One loop on the screen."""

    name: str
    suffix: str
    diagram: RunDiagram
    panels: list[Panel]


class Stage(TypedDict):
    """All the loops."""

    scenes: list[Scene]
    formats: dict[str, Format]
    """By column. One that has none is written to four digits."""


class Level(NamedTuple):
    """A limit on a column of the trace."""

    column: str
    limit: Limit


def stage(setting: RunSetting, diagrams: list[RunDiagram], columns: Collection[str]) -> Stage:
    """Return the stage of a run whose trace has these columns. Each diagram is that of one loop."""
    scales = loops_of(setting)
    levels = list(_levels(setting))
    scenes = []
    formats: dict[str, Format] = {}
    for number, (scale, diagram) in enumerate(zip(scales, diagrams, strict=False), 1):
        suffix = scale["suffix"]
        sensors = [column for column in columns if column.startswith(f"sensor{suffix}.")]
        panels = [_process(scale, columns), _readings(scale, sensors), _commands(scale, diagram, columns)]
        panels += _others(levels, scales)
        # Where several loops control one variable, its limits are stated for the first of them.
        first_of_its_variable = next(other for other in scales if other["name"] == scale["name"])
        limited_as = {f"process{suffix}": f"process{first_of_its_variable['suffix']}"}
        for panel in panels:
            names = (panel["column"], limited_as.get(panel["column"]))
            panel["limits"] = [level.limit for level in levels if level.column in names]
        name = f"Loop {number}: {scale['name']}"
        shown = [panel for panel in panels if panel["column"] in columns]
        scenes.append(
            Scene(name=name, suffix=suffix, diagram=_labelled(diagram, scale, columns), panels=shown)
        )
        measured = [f"{signal}{suffix}" for signal in ("process", "setpoint", "reading")]
        formats |= dict.fromkeys([*measured, *sensors], _format(scale))
    return Stage(scenes=scenes, formats=formats)


def trip_levels(setting: RunSetting) -> str:
    """Return when the protection trips, as in "above 28 bar"."""
    units = {f"process{scale['suffix']}": scale["unit"] for scale in loops_of(setting)}
    sides = {"above": setting["trip_above"], "below": setting.get("trip_below")}
    levels = " or ".join(f"{side} {level:g}" for side, level in sides.items() if level is not None)
    return with_unit(levels, units.get(_watched(setting), ""))


def _watched(setting: RunSetting) -> str:
    """Return the column that the protection watches. In release 0.1.0 it was always the process."""
    return setting.get("watched") or "process"


def _levels(setting: RunSetting) -> Iterator[Level]:
    for level in (setting["trip_above"], setting.get("trip_below")):
        if level is not None:
            yield Level(_watched(setting), Limit(level=level, label=f"trip at {level:g}", pen=TRIP_LEVEL))
    for name, hazard in setting.get("hazards", {}).items():
        label = f"hazard {name} at {hazard['level']:g}"
        yield Level(hazard["signal"], Limit(level=hazard["level"], label=label, pen=HAZARD_LEVEL))


def _format(scale: LoopScale) -> Format:
    """Return a format that shows a fiftieth of the allowed deviation."""
    decimals = math.ceil(-math.log10(scale["allowed_deviation"] / 50) - 1e-9)
    return Format(unit=scale["unit"], decimals=min(max(decimals, 0), 12))


def _labelled(diagram: RunDiagram, scale: LoopScale, columns: Collection[str]) -> RunDiagram:
    """Return a diagram with the loop's own names in it, and with no signal that the trace lacks."""
    nodes = []
    for stored in diagram["nodes"]:
        node = stored.copy() if "role" in stored else _from_before_roles(stored)
        signal = node.get("signal", "")
        if node.get("role") == "plant" and scale["name"] != "process":
            node["title"] = f"Plant: {scale['name']}"
        if signal not in columns:
            # An ideal valve is where it is told to be.
            node["signal"] = f"command{scale['suffix']}" if signal == f"valve{scale['suffix']}" else ""
        nodes.append(node)
    return {**diagram, "nodes": nodes}


def _from_before_roles(node: DiagramNode) -> DiagramNode:
    """Return a box of a diagram from before release 0.4.0, with what the screen needs to know of it."""
    if node["name"] == "plant":
        return {**node, "role": "part", "signal": "process"}
    return {**node, "role": "part", "signal": node["name"]}


def _line(column: str, label: str, pen: Pen, sets_scale: bool = True) -> Line:
    return Line(column=column, label=label, pen=pen, sets_scale=sets_scale)


def _of_units(columns: Mapping[str, str]) -> list[Line]:
    """Return a line for the column of each unit of a group. Many units go by their letters, to save room."""
    lines = []
    for (unit, column), pen in zip(columns.items(), cycle(OF_UNITS)):
        label = unit.partition(".")[2] if len(columns) > MOST_FULL_NAMES else unit
        lines.append(_line(column, label, pen, sets_scale=False))
    return lines


def _panel(kind: str, title: str, column: str, lines: list[Line], least_span: float, reach: float) -> Panel:
    return Panel(
        kind=kind,
        title=title,
        column=column,
        lines=lines,
        limits=[],
        band=None,
        least_span=least_span,
        reach=reach,
    )


def _process(scale: LoopScale, columns: Collection[str]) -> Panel:
    suffix = scale["suffix"]
    allowed = scale["allowed_deviation"]
    target = "demand" if f"demand{suffix}" in columns else "setpoint"  # A limiter makes its demand of it.
    lines = [
        _line(f"fault_free{suffix}", "with no fault", FAULT_FREE),
        _line(f"{target}{suffix}", target, TARGET),
        _line(f"process{suffix}", "", TRUE_VALUE),
    ]
    title = "Process" if scale["name"] == "process" else scale["name"]
    panel = _panel("process", title, f"process{suffix}", lines, allowed / 10, SPAN * allowed)
    panel["band"] = Band(column=f"fault_free{suffix}", allowed=allowed, label=f"allowed ±{allowed:g}")
    return panel


def _readings(scale: LoopScale, sensors: list[str]) -> Panel:
    column = f"reading{scale['suffix']}"
    allowed = scale["allowed_deviation"]
    lines = [_line(column, "used", IN_USE)]
    lines += _of_units({name: name for name in sensors})
    return _panel("readings", "Reading", column, lines, allowed / 10, SPAN * allowed)


def _commands(scale: LoopScale, diagram: RunDiagram, columns: Collection[str]) -> Panel:
    suffix = scale["suffix"]
    lines = [_line(f"command{suffix}", "sent", IN_USE)]
    if f"valve{suffix}" in columns:
        lines.append(_line(f"valve{suffix}", "valve", TRUE_VALUE))
    units = [node["name"] for node in diagram["nodes"] if not node["name"].startswith("sensor")]
    commands = {unit: f"{unit} {suffix}".strip() for unit in units if "." in unit}
    lines += _of_units({unit: column for unit, column in commands.items() if column in columns})
    return _panel("commands", "Command", f"command{suffix}", lines, least_span=0.05, reach=1.0)


def _others(levels: list[Level], scales: list[LoopScale]) -> list[Panel]:
    """Return a panel for each variable that has a limit, and that no loop's own panels show."""
    of_loops = {signal + scale["suffix"] for scale in scales for signal in ("process", "command")}
    columns = dict.fromkeys(level.column for level in levels if level.column not in of_loops)
    panels = [_panel("other", name, name, [_line(name, "", TRUE_VALUE)], 0.0, 0.0) for name in columns]
    return panels[:MOST_OTHER_PANELS]

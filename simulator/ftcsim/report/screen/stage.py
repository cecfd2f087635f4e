"""What stays the same on the screen throughout a run: each loop's diagram, and its panels of trends."""

import math
from collections.abc import Collection, Iterator, Mapping
from itertools import cycle
from typing import NamedTuple, TypedDict

from ftcsim.report.scales import loops_of
from ftcsim.results.closed_loop import LoopScale
from ftcsim.results.run import PROTECTION_BOX, DiagramNode, RunDiagram, RunSetting, TripSetting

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
TRIP_LEVELS = (
    Pen("#A86A00", 2, (8, 5)),
    Pen("#7B2D69", 2, (3, 3)),
    Pen("#00694D", 2, (14, 4)),
    Pen("#555555", 2, (6, 8)),
)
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
    """process, readings, commands, travels or other."""
    title: str
    column: str
    """The one whose value at the cursor stands beside the title."""
    lines: list[Line]
    limits: list[Limit]
    band: Band | None
    spans: list[float]
    """Values that its scale always takes in."""
    least_span: float
    """Of its scale. With less, round-off would fill the plot and look like an event."""
    reach: float
    """The scale stretches at least so far for a line that does not set it."""


class Format(TypedDict):
    """How the values of a column are written."""

    unit: str
    decimals: int
    factor: float
    """By which a value is multiplied."""


TRAVEL = Format(unit="%", decimals=0, factor=100)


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
    trips = trips_of(setting)
    levels = list(_levels(setting))
    travels = list(dict.fromkeys(column for trip in trips for column in trip["travels"]))
    of_every_loop = [*_others(levels, scales, trips), *([_travels(travels)] if travels else [])]
    formats = {column: TRAVEL for column in columns if column.partition(".")[0] in travels}
    scenes = []
    for number, (scale, diagram) in enumerate(zip(scales, diagrams, strict=False), 1):
        suffix = scale["suffix"]
        # Where several loops control one variable, its limits are stated for the first of them.
        variable = next(f"process{other['suffix']}" for other in scales if other["name"] == scale["name"])
        sensors = [column for column in columns if column.startswith(f"sensor{suffix}.")]
        of_trips = _sensors_on(variable, trips)
        process = _process(scale, columns)
        commands = _commands(scale, diagram, columns)
        process["limits"] = _limits_on(levels, variable, process["column"])
        commands["limits"] = _limits_on(levels, commands["column"])
        panels = [process, _readings(scale, sensors + of_trips), commands, *of_every_loop]
        scenes.append(
            Scene(
                name=f"Loop {number}: {scale['name']}",
                suffix=suffix,
                diagram=_labelled(diagram, scale, columns),
                panels=[panel for panel in panels if panel["column"] in columns],
            )
        )
        measured = [f"{signal}{suffix}" for signal in ("process", "setpoint", "reading")]
        formats |= dict.fromkeys([*measured, *sensors, *of_trips], _format(scale))
    return Stage(scenes=scenes, formats=formats)


def trips_of(setting: RunSetting) -> list[TripSetting]:
    """Return all the trips. Any [protection] is the first, and has no name."""
    above = setting["trip_above"]
    below = setting.get("trip_below")
    if above is None and below is None:
        return setting.get("trips", [])
    signal = setting.get("watched") or "process"  # In release 0.1.0 it was always the process.
    protection = TripSetting(
        name="", box=PROTECTION_BOX, signal=signal, above=above, below=below, sensors=[], travels=[]
    )
    return [protection, *setting.get("trips", [])]


def _sensors_on(column: str, trips: list[TripSetting]) -> list[str]:
    """Return the trips' own sensors that measure a column."""
    sensors = (sensor for trip in trips if trip["signal"] == column for sensor in trip["sensors"])
    return list(dict.fromkeys(sensors))


def _limits_on(levels: list[Level], *columns: str) -> list[Limit]:
    return [level.limit for level in levels if level.column in columns]


def _levels(setting: RunSetting) -> Iterator[Level]:
    for trip, pen in zip(trips_of(setting), cycle(TRIP_LEVELS)):
        for level in (trip["above"], trip["below"]):
            if level is not None:
                label = f"{trip['name'] or 'trip'} at {level:g}"
                yield Level(trip["signal"], Limit(level=level, label=label, pen=pen))
    for name, hazard in setting.get("hazards", {}).items():
        label = f"hazard {name} at {hazard['level']:g}"
        yield Level(hazard["signal"], Limit(level=hazard["level"], label=label, pen=HAZARD_LEVEL))


def _format(scale: LoopScale) -> Format:
    """Return a format that shows a fiftieth of the allowed deviation."""
    decimals = math.ceil(-math.log10(scale["allowed_deviation"] / 50) - 1e-9)
    return Format(unit=scale["unit"], decimals=min(max(decimals, 0), 12), factor=1)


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
    """Return a box of a diagram from an older result, with what the screen needs to know of it."""
    if node["name"] == "plant":
        return {**node, "title": "Plant", "role": "part", "signal": "process"}
    return {**node, "role": "part", "signal": node["name"]}


def _line(column: str, label: str, pen: Pen, sets_scale: bool = True) -> Line:
    return Line(column=column, label=label, pen=pen, sets_scale=sets_scale)


def _of_units(columns: Mapping[str, str]) -> list[Line]:
    """Return a line for the column of each unit. Many of one group go by their letters, for room."""
    groups = {unit.partition(".")[0] for unit in columns}
    goes_by_letter = len(columns) > MOST_FULL_NAMES and len(groups) == 1
    lines = []
    for (unit, column), pen in zip(columns.items(), cycle(OF_UNITS)):
        label = unit.partition(".")[2] if goes_by_letter else unit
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
        spans=[],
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
    boxes = [node["name"] for node in diagram["nodes"] if node.get("role", "unit") == "unit"]
    units = [name for name in boxes if not name.startswith("sensor")]
    commands = {unit: f"{unit} {suffix}".strip() for unit in units if "." in unit}
    lines += _of_units({unit: column for unit, column in commands.items() if column in columns})
    return _panel("commands", "Command", f"command{suffix}", lines, least_span=0.05, reach=1.0)


def _others(levels: list[Level], scales: list[LoopScale], trips: list[TripSetting]) -> list[Panel]:
    """Return a panel for each variable that has a limit, and that no loop's own panels show."""
    of_loops = {signal + scale["suffix"] for scale in scales for signal in ("process", "command")}
    panels = []
    for column in dict.fromkeys(level.column for level in levels if level.column not in of_loops):
        lines = [
            _line(column, "", TRUE_VALUE),
            *_of_units({name: name for name in _sensors_on(column, trips)}),
        ]
        panel = _panel("other", column, column, lines, least_span=0.0, reach=0.0)
        panel["limits"] = _limits_on(levels, column)
        panels.append(panel)
    return panels[:MOST_OTHER_PANELS]


def _travels(columns: list[str]) -> Panel:
    """Return the panel of the trips' own groups of valves."""
    lines = [_line(column, column, pen) for column, pen in zip(columns, cycle(OF_UNITS))]
    panel = _panel("travels", "Travel", columns[0], lines, least_span=0.0, reach=0.0)
    panel["spans"] = [0.0, 1.0]
    return panel

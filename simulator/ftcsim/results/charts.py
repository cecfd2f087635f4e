"""Charts as data. A study describes them in its result, so that a stored result can be drawn again."""

from collections.abc import Iterable, Sequence
from typing import Annotated, Literal, NotRequired

from pydantic import Discriminator
from typing_extensions import TypedDict

from ftcsim.results.common import finite

LineStyle = Literal["line", "dashed", "points"]


class Line(TypedDict):
    """One series of a line chart."""

    label: str
    """Its name in the legend."""
    style: LineStyle
    """A dashed line is a reference, such as a limit. Points are not joined."""
    x: Sequence[float | str]
    """The positions, which are words where the axis has no scale."""
    y: list[float | None]
    """The value at each position."""
    low: NotRequired[list[float | None]]
    """The lower end of each value's interval."""
    high: NotRequired[list[float | None]]
    """The upper end of each value's interval."""


class ChartLabels(TypedDict):
    """The texts that every chart has."""

    name: str
    """The name of its PNG file, without the suffix."""
    title: str
    """Its title, which is also its caption."""
    x_label: str
    """The label of the horizontal axis."""
    y_label: str
    """The label of the vertical axis."""


class LineChart(ChartLabels):
    """Series over one axis. An axis that spans a wide range is drawn logarithmic."""

    type: Literal["lines"]
    """The type of chart."""
    series: list[Line]
    """The series, in the order of the legend."""
    linear: NotRequired[bool]
    """True to keep both axes linear, whatever their range."""
    sil: NotRequired[str]
    """The measure whose SIL limits are drawn across the chart, or "" for none."""
    floor: NotRequired[float]
    """The bottom of a logarithmic vertical axis, for a curve that comes down to zero."""


class HeatMap(ChartLabels):
    """One value over two axes, shown by colour."""

    type: Literal["map"]
    """The type of chart."""
    x: Sequence[float | str]
    """The position of each column."""
    y: Sequence[float | str]
    """The position of each row."""
    values: list[list[float | None]]
    """The rows, each with a value for every column."""
    target: NotRequired[float]
    """The cells that reach this value are outlined."""


class BarChart(ChartLabels):
    """Horizontal bars."""

    type: Literal["bars"]
    """The type of chart."""
    bars: dict[str, float]
    """The length of each bar by its name, from the top down."""


Chart = Annotated[LineChart | HeatMap | BarChart, Discriminator("type")]


def line(label: str, x: Iterable[float | str], y: Iterable[float | None], style: LineStyle = "line") -> Line:
    """Return a series, with plain numbers in place of numpy's."""
    positions = [each if isinstance(each, str) else float(each) for each in x]
    return Line(label=label, style=style, x=positions, y=[finite(value) for value in y])


def with_interval(series: Line, low: Iterable[float | None], high: Iterable[float | None]) -> Line:
    """Return the series with an interval about each value."""
    return {**series, "low": [finite(end) for end in low], "high": [finite(end) for end in high]}


def line_chart(name: str, title: str, x_label: str, y_label: str, series: Iterable[Line]) -> LineChart:
    """Return a line chart with none of the optional fields."""
    return LineChart(
        type="lines", name=name, title=title, x_label=x_label, y_label=y_label, series=list(series)
    )

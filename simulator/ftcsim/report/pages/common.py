"""Pieces that several pages use."""

from collections.abc import Mapping, Sequence

from ftcsim.report import drawings
from ftcsim.report.page import Plot, Rows, Table
from ftcsim.results.charts import Chart
from ftcsim.results.closed_loop import Assumptions

LOOP_ASSUMPTIONS = [
    "The plant is as its model gives it. Time moves in whole samples, and the loop starts in equilibrium.",
    "Detection sees only what the hardware would see. Only the self-test's reach is a probability.",
    "A faulty processor's result is wrong, but while it runs it still compares, votes and relays correctly.",
    "The deviation is that of the process value from the same run with no faults.",
    "In manual the valve is held until the operator responds, who then does as well as the control law.",
]


def assumed_table(data: Assumptions, in_terminal: bool = True) -> Table:
    """Return the table of the defaults that a closed-loop result rests on."""
    rows = [
        [key, f"{value:g}" if isinstance(value, float) else str(value)]
        for key, value in data.get("assumed", {}).items()
    ]
    return Table("Assumed: defaults that bear on this result", ["Key", "Value"], rows, in_terminal)


def chart_plot(chart: Chart) -> Plot:
    """Return the plot of a chart that is described as data."""
    return Plot(chart["name"], chart["title"], lambda: drawings.charts.draw(chart))


def sheet(records: Sequence[Mapping[str, object]], columns: Sequence[str] = ()) -> Rows:
    """Return a CSV sheet with a row for each record. Without `columns`, it has every key of any record."""
    keys = columns or list(dict.fromkeys(key for record in records for key in record))
    return lambda: [keys, *([record.get(key) for key in keys] for record in records)]

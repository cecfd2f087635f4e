"""Pieces that several pages use."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from importlib import import_module
from typing import Any

from ftcsim.report.page import Data, Plot, Rows, Table
from ftcsim.report.wording import number
from ftcsim.results.closed_loop import Assumptions

LOOP_ASSUMPTIONS = [
    ("The plant is as its model gives it. Time moves in whole samples, and the loop starts in equilibrium."),
    "Detection sees only what the hardware would see. Only the self-test's reach is a probability.",
    "A faulty processor's result is wrong, but while it runs it still compares, votes and relays correctly.",
    "The deviation is that of the process value from the same run with no faults.",
    "In manual the valve is held until the operator responds, who then does as well as the control law.",
]


def assumed_table(data: Assumptions, in_terminal: bool = True) -> Table:
    rows = [
        [key, f"{value:g}" if isinstance(value, float) else str(value)]
        for key, value in data.get("assumed", {}).items()
    ]
    return Table("Assumed: defaults that bear on this result", ["Key", "Value"], rows, in_terminal)


def named(items: Data) -> list[Data]:
    return [each | {"name": name} for name, each in items.items()]


def rounded(key: str, digits: int = 3) -> Callable[[Data], str]:
    """A column of numbers."""
    return lambda item: number(item[key], digits)


def plot(name: str, caption: str, drawing: str, data: Any) -> Plot:
    """`drawing` is a function in `plots`, as module.function, and is imported only when it is needed."""
    module, function = drawing.split(".")
    return Plot(
        name, caption, lambda: getattr(import_module(f"ftcsim.report.plots.{module}"), function)(data)
    )


def charts(described: Iterable[Data]) -> list[Plot]:
    return [plot(chart["name"], chart["title"], "charts.draw", chart) for chart in described]


def sheet(records: Sequence[Mapping[str, object]], columns: Sequence[str] = ()) -> Rows:
    """Without `columns`, every key that any record has."""
    keys = columns or list(dict.fromkeys(key for record in records for key in record))
    return lambda: [keys, *([record.get(key) for key in keys] for record in records)]

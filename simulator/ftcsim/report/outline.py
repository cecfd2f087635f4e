"""The layout that every page gets: one picture on the first screen, and the rest in sections that fold."""

from dataclasses import dataclass
from typing import Any

from ftcsim.report.page import Page, Plot

MOST_ROWS_OPEN = 15


@dataclass(frozen=True)
class Section:
    kind: str  # plot, table, part, assumptions or inputs
    title: str
    content: Any
    is_open: bool


def picture(page: Page, shown: Plot | None = None) -> Plot | None:
    """The one for the headline, unless there is a player for that. `shown` is further up already."""
    candidates = [page.picture, *page.plots, *(plot for part in page.parts for plot in part.plots)]
    return None if page.player else next((plot for plot in candidates if plot and plot is not shown), None)


def sections(page: Page, is_part: bool, shown: Plot | None = None) -> list[Section]:
    found = [
        Section("table", table.title, table, len(table.rows) <= MOST_ROWS_OPEN)
        for table in page.tables
        if table.rows
    ]
    plots = [
        Section("plot", plot.caption, plot, True)
        for plot in page.plots
        if plot not in (shown, picture(page, shown))
    ]
    found[1:1] = plots  # the first table holds the figures that the headline sums up
    found += [Section("part", part.title, part, False) for part in page.parts]
    if page.assumptions:
        found.append(Section("assumptions", "Assumptions", page.assumptions, not is_part))
    if page.inputs:
        found.append(Section("inputs", "To repeat this", page.inputs, not is_part))
    return found

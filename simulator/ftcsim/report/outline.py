"""The layout of every HTML report: one picture on the first screen, and the rest in sections that fold."""

from dataclasses import dataclass
from typing import Literal

from ftcsim.report import abbreviations
from ftcsim.report.page import Page, Plot, Recipe, Table

MOST_ROWS_OPEN = 15


@dataclass(frozen=True)
class Section:
    """A part of the report that folds, and has a line in its contents."""

    kind: Literal["plot", "table", "part", "assumptions", "inputs"]
    title: str
    content: Plot | Table | Page | list[str] | Recipe
    is_open: bool


def picture(page: Page, shown: Plot | None = None) -> Plot | None:
    """Return the plot that stands under a page's verdict. It is never `shown`, which is further up."""
    if page.screen:
        return None  # the screen stands there
    of_parts = [plot for part in page.parts for plot in part.plots]
    for plot in [page.picture, *page.plots, *of_parts]:
        if plot is not None and plot is not shown:
            return plot
    return None


def sections(page: Page, is_part: bool, shown: Plot | None = None) -> list[Section]:
    """Return a page's sections in order, without its picture and the plot that is `shown` further up."""
    tables = [
        Section("table", table.title, table, is_open=len(table.rows) <= MOST_ROWS_OPEN)
        for table in page.tables
        if table.rows
    ]
    above = (shown, picture(page, shown))
    plots = [Section("plot", plot.caption, plot, is_open=True) for plot in page.plots if plot not in above]
    parts = [Section("part", part.title, part, is_open=False) for part in page.parts]
    found = [*tables[:1], *plots, *tables[1:], *parts]  # the first table holds the verdict's figures
    if page.assumptions:
        found.append(Section("assumptions", "Assumptions", page.assumptions, is_open=not is_part))
    if not is_part and (explained := abbreviations.table_for(page)).rows:
        found.append(Section("table", explained.title, explained, is_open=True))
    if page.recipe:
        found.append(Section("inputs", "To repeat this", page.recipe, is_open=not is_part))
    return found

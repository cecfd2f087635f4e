"""A result as the files of an output folder."""

import csv
import io
import json
import re
from collections.abc import Callable
from functools import partial

from ftcsim.report.page import Page, Plot, Rows
from ftcsim.results.common import Heading

Maker = Callable[[], str | bytes]
"""Makes the content of one file. Plots take seconds, so the names are checked before any is made."""

RESULT = "result.json"
REPORT = "report.html"
BYTE_ORDER_MARK = "\ufeff"  # Excel reads UTF-8 only behind this


def makers(page: Page, data: Heading) -> dict[str, Maker]:
    """Return the maker of each file of a result by the file's name: the result first, and the report last."""
    plots = list(page.plots)
    if page.shows_parts:
        plots += [plot for part in page.parts for plot in part.plots]
    found: dict[str, Maker] = {RESULT: partial(json.dumps, data, allow_nan=False, ensure_ascii=False)}
    for name, rows in page.sheets.items():
        found[f"{name}.csv"] = partial(_as_csv, rows)
    for name, text in page.texts.items():
        found[name] = partial(str, text)
    for plot in plots:
        found[f"{plot.name}.png"] = partial(_as_png, plot)
    found[REPORT] = partial(_as_html, page)
    # A plot's name may come from a stored result, and must not lead out of the folder.
    return {re.sub(r"[^\w.]", "_", name): make for name, make in found.items()}


def as_bytes(content: str | bytes) -> bytes:
    """Return a file's content as it is written."""
    return content.encode(errors="replace") if isinstance(content, str) else content


def _as_png(plot: Plot) -> bytes:
    from ftcsim.report.plots.style import as_png

    return as_png(plot)


def _as_html(page: Page) -> str:
    from ftcsim.report.html import as_html

    return as_html(page)


def _as_csv(rows: Rows) -> str:
    buffer = io.StringIO()
    csv.writer(buffer).writerows([_inert(cell) for cell in row] for row in rows())
    text = buffer.getvalue()
    return text if text.isascii() else BYTE_ORDER_MARK + text


def _inert(cell: object) -> object:
    """Return a cell with a quote before it, if a spreadsheet would otherwise run it as a formula."""
    if not isinstance(cell, str):
        return cell
    begins_like_a_formula = re.match(r"\s*[-=+@]|[\t\r]", cell)
    is_a_number = re.fullmatch(r"[-+]?[\d.]+", cell)
    return f"'{cell}" if begins_like_a_formula and not is_a_number else cell

"""A result as the files of an output folder."""

import csv
import io
import json
import re
from collections.abc import Callable
from functools import partial

from ftcsim.report.page import Data, Page, Plot, Rows

Maker = Callable[[], str | bytes]

RESULT, REPORT = "result.json", "report.html"


def makers(page: Page, data: Data) -> dict[str, Maker]:
    """By file name, the result first and the report last."""
    found: dict[str, Maker] = {RESULT: partial(json.dumps, data, allow_nan=False, ensure_ascii=False)}
    found |= {f"{name}.csv": partial(_as_csv, rows) for name, rows in page.sheets.items()}
    found |= {name: partial(str, text) for name, text in page.texts.items()}
    found |= {
        f"{plot.name}.png": partial(_as_png, plot)
        for each in (page, *(page.parts if page.shows_parts else ()))
        for plot in each.plots
    }
    found[REPORT] = partial(_as_html, page)
    return {re.sub(r"[^\w.]", "_", name): make for name, make in found.items()}


def as_bytes(content: str | bytes) -> bytes:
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
    return text if text.isascii() else "\ufeff" + text  # Excel reads UTF-8 only behind this mark


def _inert(cell: object) -> object:
    """A spreadsheet would run text that begins like a formula."""
    is_formula = (
        isinstance(cell, str)
        and re.match(r"\s*[-=+@]|[\t\r]", cell)
        and not re.fullmatch(r"[-+]?[\d.]+", cell)
    )
    return f"'{cell}" if is_formula else cell

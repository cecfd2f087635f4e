"""A result as the files of an output folder."""

import csv
import io
import re
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path

from ftcsim.compute.files import check_not_an_input, write_atomically
from ftcsim.report.page import Page, Plot, Rows


def write_folder(folder: Path, page: Page, result_json: str, inputs: Iterable[Path]) -> list[Path]:
    makers: dict[str, Callable[[], str | bytes]] = {"result.json": lambda: result_json}
    makers |= {f"{name}.csv": partial(_as_csv, rows) for name, rows in page.sheets.items()}
    makers |= {name: partial(str, text) for name, text in page.texts.items()}
    makers |= {
        f"{plot.name}.png": partial(_as_png, plot)
        for each in (page, *(page.parts if page.shows_parts else ()))
        for plot in each.plots
    }
    makers["report.html"] = partial(_as_html, page)
    paths = {folder / re.sub(r"[^\w.]", "_", name): make for name, make in makers.items()}
    for path in paths:
        check_not_an_input(path, list(inputs))
    for path, make in paths.items():
        write_atomically(path, make())
    return list(paths)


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

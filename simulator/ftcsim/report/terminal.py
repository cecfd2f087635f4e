"""A page as plain text."""

import textwrap

from rich.cells import cell_len

from ftcsim.report.page import Page, Table
from ftcsim.report.wording import printable

WIDTH = 110


def as_text(page: Page) -> str:
    warnings = [f"Warning: {warning}" for warning in page.warnings]
    blocks = ["\n".join(map(_wrapped, [page.title, page.verdict, *warnings, *page.summary]))]
    blocks += [_table(table) for table in page.tables if table.in_terminal and table.rows]
    if page.notes:
        blocks.append("\n".join(_wrapped(f"Note: {note}") for note in page.notes))
    blocks += [as_text(part) for part in page.parts if page.shows_parts]
    return printable("\n\n".join(blocks))


def _wrapped(text: str) -> str:
    return textwrap.fill(text, WIDTH, subsequent_indent="  ", break_long_words=False, break_on_hyphens=False)


def _table(table: Table) -> str:
    """Rows are never wrapped or cut, so that no digit is lost and each can be searched for."""
    widths = [max(map(cell_len, column)) for column in zip(table.header, *table.rows, strict=True)]
    rule = ["-" * min(width, 60) for width in widths]
    lines = [
        "  "
        + "  ".join(
            cell + " " * (width - cell_len(cell)) for cell, width in zip(row, widths, strict=True)
        ).rstrip()
        for row in (table.header, rule, *table.rows)
    ]
    return "\n".join([table.title, *lines])

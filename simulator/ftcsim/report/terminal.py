"""A page as plain text."""

import textwrap
from collections.abc import Sequence

from rich.cells import cell_len

from ftcsim.report.page import Page, Table
from ftcsim.report.wording import printable

WIDTH = 110
LONGEST_RULE = 60  # under a heading


def as_text(page: Page) -> str:
    """Return a page as the command prints it."""
    warnings = [f"Warning: {warning}" for warning in page.warnings]
    blocks = [_paragraphs([page.title, page.verdict, *warnings, *page.summary])]
    blocks += [_table(table) for table in page.tables if table.in_terminal and table.rows]
    if page.notes:
        blocks.append(_paragraphs([f"Note: {note}" for note in page.notes]))
    if page.shows_parts:
        blocks += [as_text(part) for part in page.parts]
    return printable("\n\n".join(blocks))


def _paragraphs(texts: Sequence[str]) -> str:
    wrapper = textwrap.TextWrapper(
        WIDTH, subsequent_indent="  ", break_long_words=False, break_on_hyphens=False
    )
    return "\n".join(wrapper.fill(text) for text in texts)


def _table(table: Table) -> str:
    """Return a table in columns. No row is wrapped or cut, so no digit is lost and grep finds each."""
    # cell_len counts a Korean letter as the two columns that it takes.
    widths = [max(map(cell_len, column)) for column in zip(table.header, *table.rows, strict=True)]
    rule = ["-" * min(width, LONGEST_RULE) for width in widths]
    lines = [table.title]
    for row in (table.header, rule, *table.rows):
        padded = [cell + " " * (width - cell_len(cell)) for cell, width in zip(row, widths, strict=True)]
        lines.append("  " + "  ".join(padded).rstrip())
    return "\n".join(lines)

"""A page as plain text."""

import textwrap
from collections.abc import Sequence
from dataclasses import replace

from rich.cells import cell_len

from ftcsim.report import abbreviations
from ftcsim.report.page import Page, Table
from ftcsim.report.wording import printable

WIDTH = 110
LONGEST_RULE = 60  # under a heading
POINTER = "--full prints every table, with the fault mix and the assumptions. --out DIR writes the report."


def as_text(page: Page, is_full: bool = False) -> str:
    """Return a page as the command prints it. With `is_full`, it has every table and assumption too."""
    text = _body(page, is_full)
    closing = []
    if used := abbreviations.used_in(text):
        closing.append(f"Abbreviations: {'; '.join(f'{each.short} = {each.meaning}' for each in used)}.")
    if page.is_abridged and not is_full:
        closing.append(POINTER)
    return printable(f"{text}\n\n{_paragraphs(closing)}" if closing else text)


def _body(page: Page, is_full: bool) -> str:
    warnings = [f"Warning: {warning}" for warning in page.warnings]
    blocks = [_paragraphs([page.title, page.verdict, *warnings, *page.summary])]
    tables = page.tables if is_full else [_abridged(table) for table in page.tables if table.in_terminal]
    blocks += [_table(table) for table in tables if table.rows]
    remarks = [f"Note: {note}" for note in page.notes]
    if is_full:
        remarks += [f"Assumption: {assumption}" for assumption in page.assumptions]
    if remarks:
        blocks.append(_paragraphs(remarks))
    if page.shows_parts:
        blocks += [_body(part, is_full) for part in page.parts]
    return "\n\n".join(blocks)


def _abridged(table: Table) -> Table:
    """Return a table with only the rows that the terminal shows, and with a title that says so."""
    rows = table.rows[: table.rows_in_terminal]
    if len(rows) == len(table.rows):
        return table
    return replace(table, title=f"{table.title} ({len(rows)} of {len(table.rows):,} rows)", rows=rows)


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

"""Tables as people save them: CSV in any dialect, or a workbook."""

import csv
import io
import math
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import chain, islice

from ftcsim.errors import InputError, Problem
from ftcsim.spec.reading.cells import decimal_mark, leading_number, lines_in_words, plain_number, trim
from ftcsim.spec.reading.text import decode
from ftcsim.spec.reading.workbook import is_workbook, worksheets

Row = tuple[int, list[str]]  # a line number, and its cells
Columns = Mapping[str, Sequence[str]]  # each column's accepted headings

DELIMITERS = ";\t|,"
HEADER_WITHIN = 50  # rows
MOST_PROBLEMS = 100
UNIT_IN_HEADING = re.compile(r"(.*?)\s*[(\[](.*)[)\]]")
TOTAL = r"(?:(?:sub-?|grand )?totals?\b|sum\b|[합총소]계)"
MENTIONS_TOTAL = re.compile(rf"\b{TOTAL}", re.IGNORECASE)
IS_TOTAL = re.compile(
    rf"{TOTAL}\s*($|[:=(\[]|\W*$|(per|of|for|all|failures?|faults?|rates?|lambda|λ|fit|count)\b)",
    re.IGNORECASE,
)


@dataclass
class Sheet:
    rows: list[tuple[int, dict[str, str]]]  # a line number, and the cells of the known columns
    units: dict[str, str]  # for each known column, the unit in its heading
    others: dict[str, dict[int, str]]  # the columns that are not known: their filled cells, by line
    header_line: int
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class _Candidate:
    header: Row
    known: list[str]  # for each heading, its column or ""
    body: Iterator[Row]

    @property
    def fit(self) -> tuple[int, int]:
        return sum(map(bool, self.known)), len(self.known)


def read_sheet(content: bytes, name: str, columns: Columns, one_of: Sequence[str]) -> Sheet:
    """The table whose header names `one_of` the columns. Titles above it and empty rows are passed over.

    The first of `one_of` is the column that a row of totals would add up.
    """
    headings = {bare(each): column for column, spellings in columns.items() for each in (column, *spellings)}
    if is_workbook(content):
        return _from_workbook(content, name, headings, one_of)
    text = decode(content, name)
    # Semicolons come first, so that a table of one column keeps its decimal commas.
    found = [_find(_csv_rows(text, delimiter, name), headings, one_of) for delimiter in DELIMITERS]
    if not any(found):
        raise _no_header(name, one_of)
    return _sheet(max(filter(None, found), key=lambda table: table.fit), name, one_of[0], None)


def bare(heading: str) -> str:
    return re.sub(r"[\W_]", "", heading.lower())


def split_heading(cell: str) -> tuple[str, str]:
    """Into its name and its unit."""
    match = UNIT_IN_HEADING.fullmatch(cell[:200])
    return (match[1], match[2].strip()) if match else (cell, "")


def _from_workbook(content: bytes, name: str, headings: dict[str, str], one_of: Sequence[str]) -> Sheet:
    sheets = worksheets(content, name)
    found = [(each, _find(_clean(enumerate(each.rows, 1)), headings, one_of)) for each in sheets]
    # A cover or a list of revisions may have a column of names, but has none of figures.
    ranked = [
        ((has_figures, not each.is_hidden, 0 if has_figures else table.fit[0]), each, table)
        for each, table in found
        if table
        for has_figures in [bool(set(table.known) & set(one_of) - {"name"})]
    ]
    if not ranked:
        raise _no_header(name, one_of)
    best, chosen, table = max(ranked, key=lambda candidate: candidate[0])
    if len(alike := [f"'{each.title}'" for rank, each, _ in ranked if rank == best]) > 1:
        message = f"has such a table on several sheets ({', '.join(alike)}); keep one, or hide the others"
        raise InputError(Problem(message, name))
    sheet = _sheet(table, name, one_of[0], chosen.title)
    for each, other in found:
        if each is not chosen and any(map(any, each.rows)):
            remarks = sheet.warnings if other and other.fit[0] > 1 and not each.is_hidden else sheet.notes
            hidden = "hidden " * each.is_hidden
            remarks.append(f"The {hidden}sheet '{each.title}' of {name} is not used; '{chosen.title}' is.")
    if chosen.is_hidden:
        sheet.warnings.append(f"The table of {name} is on the hidden sheet '{chosen.title}'.")
    if lines := [line for line, _ in sheet.rows if line in chosen.hidden_rows]:
        advice = "Delete any that should not count."
        sheet.warnings.append(f"The hidden rows of {name} are counted: {lines_in_words(lines)}. {advice}")
    sheet.warnings += [
        f"The hidden column '{table.header[1][at]}' of {name} is used."
        for at, column in enumerate(table.known)
        if column and any(at in span for span in chosen.hidden_columns)
    ]
    return sheet


def _no_header(name: str, one_of: Sequence[str]) -> InputError:
    wanted = " or ".join(f"'{column}'" for column in one_of)
    return InputError(Problem(f"has no column headed {wanted}; add a header row with that name", name, 1))


def _find(rows: Iterator[Row], headings: dict[str, str], one_of: Sequence[str]) -> _Candidate | None:
    top, found = list(islice(rows, HEADER_WITHIN)), []
    for index, (line, cells) in enumerate(top):
        known = [headings.get(bare(split_heading(cell)[0]), "") for cell in cells]
        if set(known) & set(one_of) and not cells[-1].endswith(tuple(DELIMITERS)):
            found.append(_Candidate((line, cells), known, chain(top[index + 1 :], rows)))
    return max(found, key=lambda table: table.fit, default=None)


def _sheet(table: _Candidate, name: str, summed: str, worksheet: str | None) -> Sheet:
    header_line, header = table.header
    if twice := [column for column, count in Counter(table.known).items() if column and count > 1]:
        raise InputError(
            *(Problem("there are two such columns; keep one", name, header_line, each) for each in twice)
        )
    if not (body := [row for row in table.body if row[1] != header]):
        raise InputError(Problem("has a header but no rows; add the data below it", name, header_line))
    places = {column: at for at, column in enumerate(table.known) if column}
    numeric = [at for column, at in places.items() if column != "name"]
    # A workbook's numbers always have a decimal point, whatever its text cells use.
    point = (
        "" if worksheet else decimal_mark(cells[at] for _, cells in body for at in numeric if at < len(cells))
    )
    sheet = Sheet(
        [], {column: split_heading(header[at])[1] for column, at in places.items()}, {}, header_line
    )
    problems, labels = [], {}
    for line, cells in body:
        if len(cells) > len(header):
            message = "has more cells than the header; quote any cell that holds the separator"
            problems.append(Problem(message, name, line))
        if MENTIONS_TOTAL.search(label := next(filter(None, cells))):
            labels[line] = label
        record = dict.fromkeys(places, "")
        for at, (cell, column) in enumerate(zip(cells, table.known, strict=False)):
            if column and cell.startswith("="):
                problems.append(Problem(_uncalculated(cell, line, at, worksheet), name, line, column))
            elif column:
                record[column] = cell if column == "name" else plain_number(cell, point)
            elif cell:
                sheet.others.setdefault(header[at], {})[line] = cell
        sheet.rows.append((line, record))
    problems += _totals(sheet, labels, summed, name)
    if problems:
        raise InputError(*problems[:MOST_PROBLEMS])
    return sheet


def _uncalculated(formula: str, line: int, at: int, worksheet: str | None) -> str:
    if worksheet is None:
        return f"'{formula[:40]}' is a formula; write its value"
    from openpyxl.utils import get_column_letter

    return (
        f"the formula in cell {get_column_letter(at + 1)}{line} of '{worksheet}' was never calculated; "
        "open the workbook in a spreadsheet program, recalculate and save it, or write the value"
    )


def _totals(sheet: Sheet, labels: dict[int, str], summed: str, name: str) -> Iterator[Problem]:
    """A total says just that, or has the word and adds up the others, unlike a total-pressure sensor."""
    if not labels:
        return
    values = {line: leading_number(cells.get(summed, "")) or 0.0 for line, cells in sheet.rows}
    counts = {line: leading_number(cells.get("count", "")) or 1.0 for line, cells in sheet.rows}
    rest = [line for line in values if line not in labels]
    sums = [sum(values[line] for line in rest), sum(values[line] * counts[line] for line in rest)]
    for line, label in labels.items():
        adds_up = len(rest) > 1 and any(
            each and math.isclose(values[line], each, rel_tol=1e-3) for each in sums
        )
        if adds_up or IS_TOTAL.match(label):
            yield Problem(
                "is a total, which would be counted twice; remove the row, or rename it", name, line
            )
        elif len(sheet.notes) < 10:
            sheet.notes.append(
                f"'{label[:60]}' at line {line} of {name} is counted, and not taken for a total."
            )


def _clean(rows: Iterable[tuple[int, Sequence[str]]]) -> Iterator[Row]:
    for line, row in rows:
        cells = [trim(cell) for cell in row]
        while cells and not cells[-1]:
            cells.pop()
        if cells and not (len(cells) == 1 and cells[0].startswith("# ")):
            yield line, cells


def _csv_rows(text: str, delimiter: str, name: str) -> Iterator[Row]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        yield from _clean((reader.line_num, row) for row in reader)
    except csv.Error as error:
        raise InputError(
            Problem(f"is not valid CSV ({error}); check its quotes", name, reader.line_num)
        ) from None

"""Tables as people save them: CSV in any dialect, or a workbook."""

import csv
import io
import re
import unicodedata
import warnings
import zipfile
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any

from ftcsim.errors import InputError, Problem, TooBigError
from ftcsim.spec import limits
from ftcsim.spec.quantity import COMMA_AS_EITHER, LITERAL
from ftcsim.spec.text import decode

Rows = list[tuple[int, list[str]]]
Columns = Mapping[str, Sequence[str]]  # each column's accepted headings

DELIMITERS = ";\t|,"
FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}  # as Korean keyboards can type them
HEADER_WITHIN = 50  # rows
TOTALS = re.compile(r"(sub-?|grand )?totals?\b|sum\b|[합총소]계", re.IGNORECASE)
UNIT_IN_HEADING = re.compile(r"(.*?)\s*[(\[](.*)[)\]]")
THOUSANDS = {
    ".": re.compile(r"[1-9][0-9]{0,2}(?:,[0-9]{3})+(?:\.[0-9]+)?"),
    ",": re.compile(r"[1-9][0-9]{0,2}(?:\.[0-9]{3})+(?:,[0-9]+)?"),
}
SPACED_THOUSANDS = re.compile(r"(?<=[0-9])[ '’](?=[0-9]{3}(?![0-9]))")


@dataclass(frozen=True)
class Sheet:
    rows: list[tuple[int, dict[str, str]]]  # a line number, and the cells of the known columns
    units: dict[str, str]  # for each known column, the unit in its heading
    others: dict[str, list[str]]  # the columns that are not known
    header_line: int


def read_sheet(content: bytes, name: str, columns: Columns, one_of: Sequence[str]) -> Sheet:
    """The table whose header names `one_of` the columns. Titles above it and empty rows are passed over."""
    headings = {_bare(each): column for column, spellings in columns.items() for each in (column, *spellings)}
    is_workbook = content.startswith(b"PK\x03\x04")
    found = []
    for rows in _worksheets(content, name) if is_workbook else _dialects(decode(content, name), name):
        headers = []
        for index, (_, cells) in enumerate(rows[:HEADER_WITHIN]):
            known = [headings.get(_split_heading(cell)[0], "") for cell in cells]
            if set(known) & set(one_of) and not cells[-1].endswith(tuple(DELIMITERS)):
                headers.append((sum(map(bool, known)), len(cells), index, known))
        if headers:
            *fit, index, known = max(headers, key=lambda header: header[:2])
            found.append((fit, rows[index:], known))
    if not found:
        wanted = " or ".join(f"'{column}'" for column in one_of)
        raise InputError(Problem(f"has no column headed {wanted}; add a header row with that name", name, 1))
    if is_workbook and len(found) > 1:
        raise InputError(Problem("has such a table on several sheets; keep one, or save it as CSV", name))
    _, rows, known = max(found, key=lambda candidate: candidate[0])
    return _sheet(rows, known, name, is_workbook)


def _sheet(rows: Rows, known: list[str], name: str, is_workbook: bool) -> Sheet:
    (header_line, header), *body = rows
    problems = [
        Problem("there are two such columns; keep one", name, header_line, column)
        for column in set(filter(None, known))
        if known.count(column) > 1
    ]
    body = [(line, cells + [""] * (len(header) - len(cells))) for line, cells in body if cells != header]
    numeric = [at for at, column in enumerate(known) if column and column != "name"]
    # A workbook's numbers always have a decimal point, whatever its text cells use.
    point = "" if is_workbook else _decimal_mark([cells[at] for _, cells in body for at in numeric])
    records = []
    for line, cells in body:
        if any(cells[len(header) :]):
            message = "has more cells than the header; quote any cell that holds the separator"
            problems.append(Problem(message, name, line))
        elif TOTALS.match(next(filter(None, cells))):
            problems.append(
                Problem("is a total, which would be counted twice; remove the row, or rename it", name, line)
            )
        for at in numeric:
            cells[at] = _plain_number(cells[at], point)
        records.append((line, {column: cell for column, cell in zip(known, cells, strict=False) if column}))
    if not body:
        problems.append(Problem("has a header but no rows; add the data below it", name, header_line))
    if problems:
        raise InputError(*problems[:100])
    units = {column: _split_heading(cell)[1] for column, cell in zip(known, header, strict=True) if column}
    others = {header[at]: [cells[at] for _, cells in body] for at, column in enumerate(known) if not column}
    others = {heading: cells for heading, cells in others.items() if any(cells)}
    return Sheet(records, units, others, header_line)


def _bare(heading: str) -> str:
    return re.sub(r"[\W_]", "", heading.lower())


def _split_heading(cell: str) -> tuple[str, str]:
    match = UNIT_IN_HEADING.fullmatch(cell[:200])
    return (_bare(match[1]), match[2].strip()) if match else (_bare(cell), "")


def _decimal_mark(cells: list[str]) -> str:
    """The mark that the table itself shows to be its decimal point, if it does."""
    marks = set()
    for cell in cells:
        number = re.match(r"[-+]?([0-9.,]+)([eE]?)", cell)
        for mark in ".,":
            other = "," if mark == "." else "."
            if number and number[1].count(mark) == 1 and number[1].rfind(mark) > number[1].rfind(other):
                could_be_thousands = COMMA_AS_EITHER.fullmatch(number[1].replace(mark, ",")) and not number[2]
                marks |= set() if could_be_thousands else {mark}
            elif number and number[1].count(other) > 1:
                marks.add(mark)
    return marks.pop() if len(marks) == 1 else ""


def _plain_number(cell: str, point: str) -> str:
    """With no evidence either way a comma is left for the expression parser to query."""

    def rewrite(match: re.Match[str]) -> str:
        number = match[0]
        if point and THOUSANDS[point].fullmatch(number):
            number = number.replace("," if point == "." else ".", "")
        return number.replace(",", ".") if point == "," else number

    return re.sub(LITERAL, rewrite, SPACED_THOUSANDS.sub("", cell))


def _clean(rows: Iterator[tuple[int, Sequence[object]]]) -> Rows:
    cleaned = []
    for line, row in rows:
        cells = ["" if cell is None else _trim(str(cell)) for cell in row]
        while cells and not cells[-1]:
            cells.pop()
        if cells and not (len(cells) == 1 and cells[0].startswith("# ")):
            cleaned.append((line, cells))
    return cleaned


def _trim(cell: str) -> str:
    spaced = re.sub("[\u00a0\u202f\u2009\u3000]", " ", cell).replace("\u200b", "")
    return unicodedata.normalize("NFC", spaced).translate(FULL_WIDTH).strip()


def _dialects(text: str, name: str) -> Iterator[Rows]:
    """Semicolons come first, so that a table of one column keeps its decimal commas."""
    for delimiter in DELIMITERS:
        reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
        try:
            yield _clean((reader.line_num, row) for row in reader)
        except csv.Error as error:
            raise InputError(
                Problem(f"is not valid CSV ({error}); check its quotes", name, reader.line_num)
            ) from None


def _worksheets(content: bytes, name: str) -> list[Rows]:
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if sum(entry.file_size for entry in archive.infolist()) > limits.WORKBOOK_BYTES:
                raise TooBigError(Problem(f"unpacks to more than {limits.WORKBOOK_BYTES // 10**6} MB", name))
        with warnings.catch_warnings(action="ignore"):  # about styles, which do not matter here
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            sheets = []
            for sheet in book.worksheets:
                sheet.reset_dimensions()  # some programs store a wrong size
                rows, cells = [], 0
                for row in islice(sheet.iter_rows(), limits.TABLE_CELLS):
                    if (cells := cells + len(row)) > limits.TABLE_CELLS:
                        raise TooBigError(Problem(f"has more than {limits.TABLE_CELLS:,} cells", name))
                    rows.append([_cell_text(cell) for cell in row])
                sheets.append(_clean(enumerate(rows, 1)))
            return sheets
    except InputError:
        raise
    except Exception as error:  # openpyxl raises many kinds on a damaged file
        raise InputError(
            Problem(f"is not a readable workbook ({error}); save it again as xlsx", name)
        ) from None


def _cell_text(cell: Any) -> object:
    """A cell shown as 90% holds 0.9. Keep the sign, or a heading's (%) would scale it again."""
    if isinstance(cell.value, int | float) and "%" in (cell.number_format or ""):
        return f"{cell.value * 100:.12g}%"
    return cell.value

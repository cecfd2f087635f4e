"""Tables as people save them: CSV in any dialect, or a workbook.

A caller says which columns it knows, and by what headings. Each separator, or each sheet of a workbook, is
searched for a row of such headings, and the best match is read. So titles above the table do no harm.
"""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial
from itertools import chain, islice
from typing import NamedTuple

from ftcsim.errors import MOST_PROBLEMS, InputError, Problem
from ftcsim.spec.reading.cells import decimal_mark, lines_in_words, plain_number, trim
from ftcsim.spec.reading.sheet import Record, Sheet
from ftcsim.spec.reading.text import decode, encoding_warnings
from ftcsim.spec.reading.totals import find_totals
from ftcsim.spec.reading.workbook import Worksheet, is_workbook, worksheets

Columns = Mapping[str, Sequence[str]]  # each column's accepted headings

DELIMITERS = ";\t|,"  # the semicolon first, so that a table of one column keeps its decimal commas
HEADER_WITHIN = 50  # rows
POINT_AS_EITHER = re.compile(r"[1-9][0-9]{0,2}\.[0-9]{3}(?![0-9.,eE])")  # "1.500" is 1500 in some countries
UNIT_IN_HEADING = re.compile(r"(.*?)\s*[(\[](.*)[)\]]")


class Heading(NamedTuple):
    """A heading such as "rate (FIT)", in its two parts."""

    name: str
    unit: str


class _Row(NamedTuple):
    line: int
    cells: list[str]


@dataclass(frozen=True)
class _Candidate:
    """A row that may be the header, and the rows below it."""

    header: _Row
    columns: list[str]  # for each heading, the column that it names, or "" if it is not known
    body: Iterator[_Row]
    delimiter: str = ""  # of a CSV file

    @property
    def known_count(self) -> int:
        return len([column for column in self.columns if column])

    @property
    def rank(self) -> tuple[int, int]:
        """The header with the most known headings is the best, and of those the widest."""
        return self.known_count, len(self.columns)


@dataclass(frozen=True)
class _Search:
    """What makes a row the header, and which columns a row of totals would add up."""

    columns: Mapping[str, str]  # by the bare form of each heading
    one_of: Sequence[str]
    summed: Sequence[str]

    def best_header(self, rows: Iterator[_Row]) -> _Candidate | None:
        top = list(islice(rows, HEADER_WITHIN))
        candidates = []
        for index, row in enumerate(top):
            columns = [self.columns.get(_bare(split_heading(cell).name), "") for cell in row.cells]
            has_other_delimiter = row.cells[-1].endswith(tuple(DELIMITERS))
            if set(columns) & set(self.one_of) and not has_other_delimiter:
                candidates.append(_Candidate(row, columns, chain(top[index + 1 :], rows)))
        return max(candidates, key=lambda candidate: candidate.rank, default=None)

    def failure(self, file: str) -> InputError:
        wanted = " or ".join(f"'{column}'" for column in self.one_of)
        return InputError(Problem(f"has no column headed {wanted}; add a header row with that name", file, 1))


def read_sheet(
    content: bytes, file: str, columns: Columns, one_of: Sequence[str], summed: Sequence[str] = ()
) -> Sheet:
    """Read the table whose header names `one_of` the columns. Titles above it and empty rows are passed over.

    `summed` are the columns that a row of totals would add up, by default the first of `one_of`. A column
    called "name" holds text, and the others hold numbers.
    """
    by_heading = {_bare(heading): column for column in columns for heading in (column, *columns[column])}
    search = _Search(by_heading, one_of, summed or one_of[:1])
    if is_workbook(content):
        return _from_workbook(content, file, search)
    text = decode(content, file)
    candidates = []
    for delimiter in DELIMITERS:
        if candidate := search.best_header(_csv_rows(text, delimiter, file)):
            candidates.append(replace(candidate, delimiter=delimiter))
    if not candidates:
        raise search.failure(file)
    best = max(candidates, key=lambda candidate: candidate.rank)
    sheet = _read_body(best, file, search.summed, worksheet=None)
    sheet.warnings += encoding_warnings(content, file)
    return sheet


def split_heading(cell: str) -> Heading:
    """Return a heading's name, and the unit in its brackets, if it has any."""
    if match := UNIT_IN_HEADING.fullmatch(cell[:200]):
        return Heading(match[1], match[2].strip())
    return Heading(cell, "")


def _bare(heading: str) -> str:
    """Return only the letters and digits of a heading, in lower case."""
    return re.sub(r"[\W_]", "", heading.lower())


def _csv_rows(text: str, delimiter: str, file: str) -> Iterator[_Row]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        yield from _filled_rows((reader.line_num, row) for row in reader)
    except csv.Error as error:
        message = f"is not valid CSV ({error}); check its quotes"
        raise InputError(Problem(message, file, reader.line_num)) from None


def _filled_rows(rows: Iterable[tuple[int, Sequence[str]]]) -> Iterator[_Row]:
    """Yield each row that is neither empty nor a comment, without the empty cells at its end."""
    for line, row in rows:
        cells = [trim(cell) for cell in row]
        while cells and not cells[-1]:
            cells.pop()
        is_comment = len(cells) == 1 and cells[0].startswith("# ")
        if cells and not is_comment:
            yield _Row(line, cells)


def _from_workbook(content: bytes, file: str, search: _Search) -> Sheet:
    every_sheet = worksheets(content, file)
    candidates = {}
    for worksheet in every_sheet:
        if candidate := search.best_header(_filled_rows(enumerate(worksheet.rows, 1))):
            candidates[worksheet] = candidate
    chosen = _best_worksheet(candidates, file, search)
    sheet = _read_body(candidates[chosen], file, search.summed, chosen)
    for other in every_sheet:
        if other is chosen or other.is_empty:
            continue
        kind = "hidden sheet" if other.is_hidden else "sheet"
        remark = f"The {kind} '{other.title}' of {file} is not used; '{chosen.title}' is."
        looks_like_data = other in candidates and candidates[other].known_count > 1
        if looks_like_data and not other.is_hidden:
            sheet.warnings.append(remark)
        else:
            sheet.notes.append(remark)
    sheet.warnings += _hidden_but_used(chosen, candidates[chosen], sheet, file)
    return sheet


def _best_worksheet(candidates: Mapping[Worksheet, _Candidate], file: str, search: _Search) -> Worksheet:
    """Prefer a sheet with figures, and then a visible one. Refuse to choose between two that are alike."""

    def rank(worksheet: Worksheet) -> tuple[bool, bool, int]:
        candidate = candidates[worksheet]
        # A cover or a list of revisions may have a column of names, but has none of figures.
        has_figures = any(column in search.one_of and column != "name" for column in candidate.columns)
        tie_break = 0 if has_figures else candidate.known_count
        return has_figures, not worksheet.is_hidden, tie_break

    if not candidates:
        raise search.failure(file)
    best = max(candidates, key=rank)
    alike = [f"'{worksheet.title}'" for worksheet in candidates if rank(worksheet) == rank(best)]
    if len(alike) > 1:
        message = f"has such a table on several sheets ({', '.join(alike)}); keep one, or hide the others"
        raise InputError(Problem(message, file))
    return best


def _hidden_but_used(worksheet: Worksheet, table: _Candidate, sheet: Sheet, file: str) -> Iterator[str]:
    """Yield a warning for all that counts although a spreadsheet program does not show it."""
    if worksheet.is_hidden:
        yield f"The table of {file} is on the hidden sheet '{worksheet.title}'."
    if lines := [line for line in sheet.lines if line in worksheet.hidden_rows]:
        advice = "Delete any that should not count."
        yield f"The hidden rows of {file} are counted: {lines_in_words(lines)}. {advice}"
    for index, column in enumerate(table.columns):
        if column and any(index in span for span in worksheet.hidden_columns):
            yield f"The hidden column '{table.header.cells[index]}' of {file} is used."


def _read_body(table: _Candidate, file: str, summed: Sequence[str], worksheet: Worksheet | None) -> Sheet:
    """Read the rows below a header. `worksheet` is None for a CSV file."""
    header = table.header
    _refuse_repeated_columns(table, file)
    body = [row for row in table.body if row.cells != header.cells]  # a printout repeats it on each page
    if not body:
        raise InputError(Problem("has a header but no rows; add the data below it", file, header.line))
    units = {
        column: split_heading(heading).unit
        for column, heading in zip(table.columns, header.cells, strict=True)
        if column
    }
    sheet = Sheet(rows=[], units=units, others={}, header_line=header.line)
    typed = list(_typed_numbers(table.columns, body, worksheet))
    point = decimal_mark(typed)
    if not point and (worksheet or table.delimiter == ";"):
        sheet.warnings += _doubtful_points(typed, file)
    plain = cache(partial(plain_number, point=point))  # a long table repeats its numbers
    problems = []
    for line, cells in body:
        if len(cells) > len(header.cells):
            message = "has more cells than the header; quote any cell that holds the separator"
            problems.append(Problem(message, file, line))
        known = dict.fromkeys(units, "")
        for index, (cell, column) in enumerate(zip(cells, table.columns, strict=False)):
            if not column:
                if cell:
                    sheet.others.setdefault(header.cells[index], {})[line] = cell
            elif cell.startswith("="):
                problems.append(Problem(_uncalculated(cell, line, index, worksheet), file, line, column))
            elif column == "name" or (worksheet and (line, index) not in worksheet.texts):
                known[column] = cell
            else:
                known[column] = plain(cell)
        sheet.rows.append(Record(line, known))
    problems += find_totals(sheet, _labels(table.columns, body, summed), summed, file)
    if problems:
        raise InputError(*problems[:MOST_PROBLEMS])
    return sheet


def _labels(columns: list[str], body: list[_Row], summed: Sequence[str]) -> list[str]:
    """Return what each row is called: its name, or else its first text. A figure that adds up is no label."""
    places = [index for index, column in enumerate(columns) if column not in summed]
    places.sort(key=lambda index: columns[index] != "name")
    labels = []
    for _, cells in body:
        label = ""
        for index in places:
            if index < len(cells) and cells[index]:
                label = cells[index]
                break
        labels.append(label)
    return labels


def _refuse_repeated_columns(table: _Candidate, file: str) -> None:
    problems = [
        Problem("there are two such columns; keep one", file, table.header.line, column)
        for column, count in Counter(table.columns).items()
        if column and count > 1
    ]
    if problems:
        raise InputError(*problems)


def _typed_numbers(columns: list[str], body: list[_Row], worksheet: Worksheet | None) -> Iterator[str]:
    """Yield the cells of numeric columns that are spelled as somebody chose.

    A workbook's true numbers are not: they always have a decimal point, whatever its text cells use.
    """
    for line, cells in body:
        for index, (cell, column) in enumerate(zip(cells, columns, strict=False)):
            if column and column != "name" and (worksheet is None or (line, index) in worksheet.texts):
                yield cell


def _doubtful_points(cells: list[str], file: str) -> Iterator[str]:
    """Yield a warning if one of these cells has a point that could as well mark thousands."""
    if doubtful := next(filter(POINT_AS_EITHER.match, cells), None):
        yield (
            f"The point in '{doubtful[:20]}' of {file} is read as a decimal point, as are all like it. If "
            "it marks thousands, leave it out."
        )


def _uncalculated(formula: str, line: int, index: int, worksheet: Worksheet | None) -> str:
    """Return the message for a cell that has a formula in place of a value."""
    if worksheet is None:
        return f"'{formula[:40]}' is a formula; write its value"
    from openpyxl.utils import get_column_letter

    return (
        f"the formula in cell {get_column_letter(index + 1)}{line} of '{worksheet.title}' was never "
        "calculated; open the workbook in a spreadsheet program, recalculate and save it, or write the value"
    )

"""The sheets of an xlsx workbook as rows of text, with what is hidden or was never calculated."""

import io
import re
import warnings
import zipfile
from dataclasses import dataclass, field
from datetime import datetime
from itertools import islice
from typing import IO, Any
from xml.etree.ElementTree import Element, iterparse

from ftcsim.errors import InputError, Problem, TooBigError
from ftcsim.spec import limits

# Two parts of a number format that do not scale the value.
LITERAL_TEXT = re.compile(r'"[^"]*"|\\.')
LAYOUT = re.compile(r"\[[^\]]*\]|[_*].")  # colours, conditions and padding


@dataclass(eq=False)
class Worksheet:
    """One sheet of a workbook."""

    title: str
    is_hidden: bool
    rows: list[list[str]] = field(default_factory=list)
    """The text of each cell. That of a formula with no value is the formula, from its =."""
    texts: set[tuple[int, int]] = field(default_factory=set)
    """The line and the column's index of each cell that holds text, even if that spells a number."""
    hidden_rows: set[int] = field(default_factory=set)
    """Their lines, which count from 1."""
    hidden_columns: list[range] = field(default_factory=list)
    """Their indices, which count from 0."""

    @property
    def is_empty(self) -> bool:
        return not any(any(row) for row in self.rows)


def is_workbook(content: bytes) -> bool:
    """Return whether a file is a zip archive, as an xlsx workbook is."""
    return content.startswith(b"PK\x03\x04")


def worksheets(content: bytes, name: str) -> list[Worksheet]:
    """Return every sheet of a workbook."""
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if sum(entry.file_size for entry in archive.infolist()) > limits.WORKBOOK_BYTES:
                raise TooBigError(Problem(f"unpacks to more than {limits.WORKBOOK_BYTES // 10**6} MB", name))
            # Some programs that cannot calculate store 0 for each formula, and ask the next one to do it.
            settings = [archive.read(each) for each in archive.namelist() if each.endswith("workbook.xml")]
            stores_zeros = bool(re.search(rb'fullCalcOnLoad="(1|true)"', b"".join(settings)))
        with warnings.catch_warnings(action="ignore"):  # about styles, which do not matter here
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            return [_read(sheet, name, stores_zeros) for sheet in book.worksheets]
    except InputError:
        raise
    except Exception as error:  # openpyxl raises many kinds on a damaged file
        message = f"is not a readable workbook ({error}); save it again as xlsx"
        raise InputError(Problem(message, name)) from None


def _read(sheet: Any, name: str, stores_zeros: bool) -> Worksheet:
    worksheet = Worksheet(sheet.title, is_hidden=sheet.sheet_state != "visible")
    sheet.reset_dimensions()  # some programs store a wrong size
    cell_count = 0
    for row in islice(sheet.iter_rows(), limits.TABLE_CELLS):
        cell_count += len(row)
        if cell_count > limits.TABLE_CELLS:
            raise TooBigError(Problem(f"has more than {limits.TABLE_CELLS:,} cells", name))
        worksheet.rows.append([_text(cell) for cell in row])
        line = len(worksheet.rows)
        worksheet.texts.update((line, index) for index, cell in enumerate(row) if isinstance(cell.value, str))
    with sheet._get_source() as source:
        _add_what_values_do_not_show(worksheet, source, stores_zeros)
    return worksheet


def _add_what_values_do_not_show(sheet: Worksheet, source: IO[bytes], stores_zeros: bool) -> None:
    """Add hidden rows and columns, and formulas with no value. Only the sheet's own XML has those."""
    line = 0
    for _, element in iterparse(source):
        tag = element.tag.rpartition("}")[2]  # without its namespace
        is_hidden = element.get("hidden") in ("1", "true")
        if tag == "col" and is_hidden:
            sheet.hidden_columns.append(range(int(element.attrib["min"]) - 1, int(element.attrib["max"])))
        elif tag == "row":
            line = int(float(element.get("r", line + 1)))  # a row with no number follows the last
            if is_hidden:
                sheet.hidden_rows.add(line)
            _add_uncalculated_formulas(sheet, line, element, stores_zeros)
            element.clear()


def _add_uncalculated_formulas(sheet: Worksheet, line: int, row: Element, stores_zeros: bool) -> None:
    from openpyxl.utils import coordinate_to_tuple

    column = 0
    for cell in row:
        if "r" in cell.attrib:
            _, column = coordinate_to_tuple(cell.attrib["r"])
        else:
            column += 1
        formula = cell.findtext("{*}f")
        if formula is not None and not _is_calculated(cell, stores_zeros):
            sheet.rows[line - 1][column - 1] = f"={formula}"


def _is_calculated(cell: Element, stores_zeros: bool) -> bool:
    value = cell.findtext("{*}v")
    if value == "0" and stores_zeros:
        return False
    is_text = cell.get("t") == "inlineStr" or (cell.get("t") == "str" and value is not None)
    return bool(value) or is_text  # a text may be calculated and yet be empty


def _text(cell: Any) -> str:
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, datetime):
        return value.isoformat(" ").removesuffix(" 00:00:00")
    if isinstance(value, int | float) and "%" in (style := cell.number_format or ""):
        # The sign is kept, or a heading's (%) would scale the value again.
        if "%" in LAYOUT.sub("", LITERAL_TEXT.sub("", style)):
            return f"{value * 100:.12g}%"  # 0% shows 0.9 as 90%
        if "%" in "".join(LITERAL_TEXT.findall(style)):
            return f"{value:.12g}%"  # 0"%" shows 90 as 90%
    return str(value)

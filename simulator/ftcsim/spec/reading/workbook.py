"""The sheets of an xlsx workbook as rows of text, with what is hidden or was never calculated."""

import io
import re
import warnings
import zipfile
from dataclasses import dataclass, field
from datetime import datetime
from itertools import islice
from typing import IO, Any
from xml.etree.ElementTree import iterparse

from ftcsim.errors import InputError, Problem, TooBigError
from ftcsim.spec import limits

# In a number format: text that is only shown, colours and conditions, and padding.
SHOWN = re.compile(r'"[^"]*"|\\.')
LAYOUT = re.compile(r"\[[^\]]*\]|[_*].")


@dataclass
class Worksheet:
    title: str
    is_hidden: bool
    rows: list[list[str]] = field(default_factory=list)  # a formula with no value is its text, from the =
    hidden_rows: set[int] = field(default_factory=set)
    hidden_columns: list[range] = field(default_factory=list)


def is_workbook(content: bytes) -> bool:
    return content.startswith(b"PK\x03\x04")


def worksheets(content: bytes, name: str) -> list[Worksheet]:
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
        raise InputError(
            Problem(f"is not a readable workbook ({error}); save it again as xlsx", name)
        ) from None


def _read(sheet: Any, name: str, stores_zeros: bool) -> Worksheet:
    found, cells = Worksheet(sheet.title, sheet.sheet_state != "visible"), 0
    sheet.reset_dimensions()  # some programs store a wrong size
    for row in islice(sheet.iter_rows(), limits.TABLE_CELLS):
        if (cells := cells + len(row)) > limits.TABLE_CELLS:
            raise TooBigError(Problem(f"has more than {limits.TABLE_CELLS:,} cells", name))
        found.rows.append([_text(cell) for cell in row])
    with sheet._get_source() as source:
        _add_what_values_do_not_show(found, source, stores_zeros)
    return found


def _add_what_values_do_not_show(sheet: Worksheet, source: IO[bytes], stores_zeros: bool) -> None:
    from openpyxl.utils import coordinate_to_tuple

    line = 0
    for _, element in iterparse(source):
        tag, is_hidden = element.tag.rpartition("}")[2], element.get("hidden") in ("1", "true")
        if tag == "col" and is_hidden:
            sheet.hidden_columns.append(range(int(element.attrib["min"]) - 1, int(element.attrib["max"])))
        elif tag == "row":
            line, column = int(float(element.get("r", line + 1))), 0
            if is_hidden:
                sheet.hidden_rows.add(line)
            for cell in element:
                column = coordinate_to_tuple(cell.attrib["r"])[1] if "r" in cell.attrib else column + 1
                if (formula := cell.findtext("{*}f")) is not None:
                    value = cell.findtext("{*}v")
                    is_text = cell.get("t") == "inlineStr" or (cell.get("t") == "str" and value is not None)
                    if not (value or is_text) or (value == "0" and stores_zeros):
                        sheet.rows[line - 1][column - 1] = f"={formula}"
            element.clear()


def _text(cell: Any) -> str:
    value = cell.value
    if isinstance(value, datetime):
        return value.isoformat(" ").removesuffix(" 00:00:00")
    if isinstance(value, int | float) and "%" in (style := cell.number_format or ""):
        # The sign is kept, or a heading's (%) would scale the value again.
        if "%" in LAYOUT.sub("", SHOWN.sub("", style)):
            return f"{value * 100:.12g}%"  # 0% shows 0.9 as 90%
        if "%" in "".join(SHOWN.findall(style)):
            return f"{value:.12g}%"  # 0"%" shows 90 as 90%
    return "" if value is None else str(value)

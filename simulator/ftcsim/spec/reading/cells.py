"""The text of a table's cells, and their numbers in any country's spelling."""

import re
import unicodedata
from collections.abc import Iterable

from ftcsim.spec.reading.quantity import COMMA_AS_EITHER, LITERAL

SPELLINGS: dict[int, int | str] = {
    **{code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)},  # full width, as Korean keyboards can type
    **dict.fromkeys(map(ord, "\u00a0\u202f\u2009\u3000"), " "),
    0x200B: "",
}
NUMBER = re.compile(LITERAL)
BARE_NUMBER = re.compile(rf"[-+]?{LITERAL}")
DASH = re.compile("[-‐‑‒–—―−]+")
THOUSANDS = {
    ".": re.compile(r"[1-9][0-9]{0,2}(?:,[0-9]{3})+(?:\.[0-9]+)?"),
    ",": re.compile(r"[1-9][0-9]{0,2}(?:\.[0-9]{3})+(?:,[0-9]+)?"),
}
SPACED_THOUSANDS = re.compile(r"(?<=[0-9])[ '’](?=[0-9]{3}(?![0-9]))")
LEADING_NUMBER = re.compile(r"[-+]?([0-9.,]+)([eE]?)")
DOTTED_DATE = re.compile(r"[0-9]{1,4}\. ?[0-9]{1,2}\. ?[0-9]")


def trim(cell: str) -> str:
    return (cell if cell.isascii() else unicodedata.normalize("NFC", cell.translate(SPELLINGS))).strip()


def decimal_mark(cells: Iterable[str]) -> str:
    """The mark that the table itself shows to be its decimal point, if it does."""
    marks = set()
    for cell in set(cells):
        if DOTTED_DATE.match(cell) or not (number := LEADING_NUMBER.match(cell)):
            continue
        digits, exponent = number.groups()
        for mark, other in (".,", ",."):
            if digits.count(mark) == 1 and digits.rfind(mark) > digits.rfind(other):
                if exponent or not COMMA_AS_EITHER.fullmatch(digits.replace(mark, ",")):
                    marks.add(mark)
            elif digits.count(other) > 1:
                marks.add(mark)
    return marks.pop() if len(marks) == 1 else ""


def plain_number(cell: str, point: str) -> str:
    """With no evidence either way a comma is left for the expression parser to query."""

    def rewrite(match: re.Match[str]) -> str:
        number = match[0]
        if THOUSANDS[point].fullmatch(number):
            number = number.replace("," if point == "." else ".", "")
        return number.replace(",", ".") if point == "," else number

    cell = SPACED_THOUSANDS.sub("", cell)
    return NUMBER.sub(rewrite, cell) if point == "," or (point and "," in cell) else cell


def leading_number(cell: str) -> float | None:
    match = NUMBER.match(cell)
    try:
        return float(match[0]) if match else None
    except ValueError:
        return None


def lines_in_words(lines: list[int]) -> str:
    listed = ", ".join(map(str, lines[:8])) + (f" and {len(lines) - 8:,} more" if len(lines) > 8 else "")
    return f"line{'s' * (len(lines) > 1)} {listed}"

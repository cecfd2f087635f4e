"""The text of a table's cells, and their numbers in any country's spelling."""

import re
import unicodedata
from collections.abc import Callable, Collection, Iterable

from ftcsim.spec.reading.quantity import COMMA_AS_EITHER, LITERAL

PLAIN_CHARACTERS: dict[int, int | str] = {
    **{code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)},  # full width, as Korean keyboards can type
    **dict.fromkeys(map(ord, "\u00a0\u202f\u2009\u3000"), " "),  # no-break, thin and wide spaces
    0x200B: "",  # the space of no width
}
NUMBER = re.compile(LITERAL)
BARE_NUMBER = re.compile(rf"[-+]?{LITERAL}")
DASH = re.compile("[-‐‑‒–—―−]+")
THOUSANDS = {  # a number with thousands marks, for each decimal mark
    ".": re.compile(r"[1-9][0-9]{0,2}(?:,[0-9]{3})+(?:\.[0-9]+)?"),
    ",": re.compile(r"[1-9][0-9]{0,2}(?:\.[0-9]{3})+(?:,[0-9]+)?"),
}
SPACED_THOUSANDS = re.compile(r"(?<=[0-9])[ '’](?=[0-9]{3}(?![0-9]))")
LEADING_NUMBER = re.compile(r"[-+]?([0-9.,]+)([eE]?)")
DOTTED_DATE = re.compile(r"[0-9]{1,4}\. ?[0-9]{1,2}\. ?[0-9]")
MOST_LINES_LISTED = 8


def trim(cell: str) -> str:
    """Return a cell with no spaces around it, and with plain characters for their look-alikes."""
    if not cell.isascii():
        cell = unicodedata.normalize("NFC", cell.translate(PLAIN_CHARACTERS))
    return cell.strip()


def decimal_mark(cells: Iterable[str]) -> str:
    """Return the decimal mark that the cells show, "." or ",". It is "" if they show neither, or both."""
    marks = set()
    for cell in set(cells):
        number = LEADING_NUMBER.match(cell)
        if number is None or DOTTED_DATE.match(cell):
            continue
        if _shows_decimal_mark(number, mark=".", other=","):
            marks.add(".")
        if _shows_decimal_mark(number, mark=",", other="."):
            marks.add(",")
    return marks.pop() if len(marks) == 1 else ""


def _shows_decimal_mark(number: re.Match[str], mark: str, other: str) -> bool:
    """For a comma, 0,5 and 1.234,5 and 1.234.567 show it. 1,234 does not, as it could be in thousands."""
    digits, exponent = number.groups()
    is_last_and_single = digits.count(mark) == 1 and digits.rfind(mark) > digits.rfind(other)
    if is_last_and_single:
        return bool(exponent) or not COMMA_AS_EITHER.fullmatch(digits.replace(mark, ","))
    return digits.count(other) > 1


def plain_number(cell: str, point: str) -> str:
    """Return a cell with its numbers as in 1234.5, where `point` is the table's decimal mark.

    Where that is not known a comma is left as it is, and `evaluate` refuses it if it is ambiguous.
    """

    def rewrite(match: re.Match[str]) -> str:
        number = match[0]
        thousands_mark = "," if point == "." else "."
        if THOUSANDS[point].fullmatch(number):
            number = number.replace(thousands_mark, "")
        return number.replace(point, ".")

    cell = SPACED_THOUSANDS.sub("", cell)
    is_plain = point == "." and "," not in cell
    if not point or is_plain:
        return cell
    return NUMBER.sub(rewrite, cell)


def leading_number(cell: str) -> float | None:
    """Return the number that a cell begins with, if it begins with one."""
    match = NUMBER.match(cell)
    try:
        return float(match[0]) if match else None
    except ValueError:
        return None


def mostly(is_so: Callable[[str], object], cells: Collection[str]) -> bool:
    """Return whether something holds for at least half of a column's cells. One odd cell must not hide it."""
    return 2 * sum(1 for cell in cells if is_so(cell)) >= max(len(cells), 1)


def lines_in_words(lines: list[int]) -> str:
    """Return line numbers for a message, as in "line 3" or "lines 3, 4"."""
    noun = "lines" if len(lines) > 1 else "line"
    listed = ", ".join(map(str, lines[:MOST_LINES_LISTED]))
    if len(lines) > MOST_LINES_LISTED:
        listed += f" and {len(lines) - MOST_LINES_LISTED:,} more"
    return f"{noun} {listed}"

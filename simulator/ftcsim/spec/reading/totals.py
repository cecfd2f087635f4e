"""Rows of totals, which would count a table's figures twice.

A row is a total if its label says just that. In any other language it is known by its figures, which are the
sums of two or more other rows. That can be chance, as with parts of 10, 20 and 30 FIT. So such a row is
refused where something else speaks for a total too, and otherwise it counts, with a warning.
"""

import re
from collections.abc import Iterator, Sequence
from decimal import Decimal
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ftcsim.errors import InputError, Problem
from ftcsim.spec.reading.cells import NUMBER, lines_in_words
from ftcsim.spec.reading.quantity import evaluate
from ftcsim.spec.reading.sheet import Sheet

Figures = NDArray[np.float64]

TOTAL = (
    r"(?:(?:(?:sub-?|sous-|grand )?tota(?:ls?|le|lt|al)|sum|(?:gesamt|zwischen)?summe|(?:ins)?gesamt"
    r"|s[ou]mm?a|somme|razem|celkem|összesen|yhteensä|toplam|итого|всего|сумма)\b|[합총소]계|[合总總総小][计計])"
)
MENTIONS_TOTAL = re.compile(rf"\b{TOTAL}")  # in lower case
IS_TOTAL = re.compile(
    rf"{TOTAL}\s*($|[:=(\[]|\W*$|(per|of|for|all|failures?|faults?|rates?|lambda|λ|fit|count)\b)"
)
ROUNDING = (1e-3, 1e-2)  # the least and the most by which a printed total may miss the sum, as shares of it
MOST_NOTES = 10


class _Sum(NamedTuple):
    """A row whose figures are the sums of some others."""

    row: int
    """Its index."""
    is_plain: bool
    """Whether chance would often give such a sum: a round number, or twice a figure."""


def find_totals(sheet: Sheet, labels: Sequence[str], summed: Sequence[str], file: str) -> list[Problem]:
    """Return a problem for each row that is a total, and remark on the sheet on those that only may be.

    `labels` has the text that names each row, or "". `summed` are the columns that a total would add up.
    """
    lines = sheet.lines
    worded = [row for row, label in enumerate(labels) if MENTIONS_TOTAL.search(label.lower())]
    named = {row for row in worded if IS_TOTAL.match(labels[row].lower())}
    sums = _Adder(sheet, [column for column in summed if column in sheet.units]).sums(named)
    if "name" in sheet.units:
        likely, doubtful = _among_parts(sums, len(lines))
    else:
        likely, doubtful = _among_periods(sums, labels)
    certain = named | {each.row for each in sums}.intersection(worded)

    problems = []
    for row in sorted(certain | likely):
        message = "is a total, which would be counted twice; remove the row, or rename it"
        if row not in certain:
            escape = "move it between two others" if "name" in sheet.units else "label it as the others are"
            message = (
                f"is a total by its figures, which add up other rows, so '{labels[row][:60]}' would count "
                f"them twice; remove the row, or if it is no total, {escape}"
            )
        problems.append(Problem(message, file, lines[row]))
    if doubtful:
        place = f"{file}, {lines_in_words([lines[row] for row in sorted(doubtful)])}"
        sheet.warnings.append(
            f"A row that adds up others is counted too: {place}. Remove it if it is a total."
        )
    for row in worded[:MOST_NOTES]:
        note = f"'{labels[row][:60]}' at line {lines[row]} of {file} is counted, and not taken for a total."
        sheet.notes.append(note)
    return problems


def _among_parts(sums: list[_Sum], row_count: int) -> tuple[set[int], set[int]]:
    """Return the rows that are likely totals, and those in doubt. A total stands at one end of a list."""
    likely = {each.row for each in sums if each.row in (0, row_count - 1) and not each.is_plain}
    return likely, {each.row for each in sums} - likely


def _among_periods(sums: list[_Sum], labels: Sequence[str]) -> tuple[set[int], set[int]]:
    """Do the same for a log, whose small counts often add up. A row with a number or a date is a period."""
    is_numbered = [any(map(str.isdigit, label)) for label in labels]
    unnumbered = {each.row for each in sums if not is_numbered[each.row]}
    if sum(is_numbered) > len(labels) / 2:
        return unnumbered, set()
    return set(), unnumbered & {len(labels) - 1}


class _Adder:
    """Finds the rows of a table that add up others, with or without their counts."""

    def __init__(self, sheet: Sheet, columns: Sequence[str]) -> None:
        self._rows = sheet.rows
        self._columns = columns
        self._figures = np.array([_magnitudes(sheet, column) for column in columns]).T  # [row, column]
        counts = _magnitudes(sheet, "count") if "count" in sheet.units else np.ones(len(sheet.rows))
        self._counts = np.where(counts > 0, counts, 1.0)

    def sums(self, known: set[int]) -> list[_Sum]:
        """Return the rows that add up all the others, or those since the last total. Some are `known`."""
        if not self._columns:
            return []
        found = {}
        with np.errstate(all="ignore"):
            for terms in (self._figures, self._figures * self._counts[:, None]):
                for each in self._sums_of(terms, known):
                    found[each.row] = each
        return list(found.values())

    def _sums_of(self, terms: Figures, known: set[int]) -> Iterator[_Sum]:
        """Yield the rows that are sums of `terms`, which has what each row adds to each column."""
        last = len(terms) - 1
        is_item = np.ones(len(terms), dtype=bool)
        is_item[list(known)] = False
        is_no_subtotal = is_item.copy()
        sizes = self._figures.sum(axis=1).tolist()
        start = 0
        since_start = 0.0
        for row, term in enumerate(terms.sum(axis=1).tolist()):
            is_near = abs(sizes[row] - since_start) < ROUNDING[1] * since_start  # a quick first test
            subtotal = self._as_sum(row, terms, np.arange(start, row)) if is_near else None
            if subtotal:
                yield subtotal
            if subtotal or row in known:
                is_no_subtotal[row] = False
                start = row + 1
                since_start = 0.0
            else:
                since_start += term
        for row in (0, last):
            for counted in (is_item, is_no_subtotal):
                others = np.flatnonzero(counted)
                if total := self._as_sum(row, terms, others[others != row]):
                    yield total

    def _as_sum(self, row: int, terms: Figures, others: NDArray[np.intp]) -> _Sum | None:
        """Return a row as a sum, if in every column it is that of these others."""
        figures = self._figures[row]
        sizes = terms[others].sum(axis=1)
        sizes = sizes[sizes > 0]
        if len(sizes) < 2 or not figures.sum() > sizes.max():
            return None
        if self._counts[row] not in (1, self._counts[others].sum()):
            return None
        printed = [_printed(self._rows[row].cells[column]) for column in self._columns]
        shares = [_rounding(number) for number in printed]
        if not (abs(terms[others].sum(axis=0) - figures) <= figures * shares).all():
            return None
        digits = sum(len(number.normalize().as_tuple().digits) for number in printed if number)
        return _Sum(row, is_plain=digits == 1 or (len(sizes) == 2 and sizes[0] == sizes[1]))


def _magnitudes(sheet: Sheet, column: str) -> Figures:
    cells = [row.cells[column] for row in sheet.rows]
    values = {cell: _magnitude(cell) for cell in set(cells)}
    return np.array([values[cell] for cell in cells])


def _magnitude(cell: str) -> float:
    """Return the value of a cell that is a number, with or without a unit. Any other cell gives 0."""
    number = NUMBER.match(cell)
    try:
        return float(number[0]) * _scale(cell[number.end() :]) if number else 0.0
    except ValueError:
        return 0.0


@lru_cache
def _scale(unit: str) -> float:
    try:
        return float(evaluate(f"1 {unit}").value)
    except InputError:
        return 0.0


def _printed(cell: str) -> Decimal:
    """Return the number that a cell begins with, to the digits that it shows."""
    number = NUMBER.match(cell)
    return Decimal(number[0]) if number and 0 < _magnitude(cell) < np.inf else Decimal(0)


def _rounding(number: Decimal) -> float:
    """Return half a unit of a number's last digit, as a share of it, and within `ROUNDING`."""
    least, most = ROUNDING
    digits = float("".join(map(str, number.as_tuple().digits)))
    return min(max(0.5 / digits, least), most) if digits else least

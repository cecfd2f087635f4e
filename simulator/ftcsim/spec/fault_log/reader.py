"""A log of software faults: counts for each test period, or the time of each failure."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise
from pathlib import Path
from typing import NamedTuple

from ftcsim.errors import MOST_PROBLEMS, InputError, Problem
from ftcsim.spec.fault_log.periods import LABELS, failure_dates_to_days, find_periods
from ftcsim.spec.reading.cells import BARE_NUMBER, DASH
from ftcsim.spec.reading.dates import looks_like_a_date
from ftcsim.spec.reading.quantity import NUMBER, exact
from ftcsim.spec.reading.sheet import Record, Sheet
from ftcsim.spec.reading.tables import read_sheet
from ftcsim.spec.reading.text import read_bytes

# FC, CFC, FT and IF are the headings of the SFRAT tools. Their T is found with the other headings of times.
COLUMNS = {
    "faults": ("fault count", "failures", "failure count", "FC"),
    "cumulative_faults": ("cumulative failures", "CFC"),
    "failure_time": ("failure times", "failure date", "FT"),
    "time_between_failures": (
        "times between failures",
        "interfailure time",
        "interfailure times",
        "TBF",
        "IF",
    ),
    "length": ("duration", "period length"),
    "end": ("end time", "period end", "time", "cumulative time"),
}
COUNTS = ("faults", "cumulative_faults")
FAILURE_TIMES = ("failure_time", "time_between_failures")
SUMMED = ("faults", "time_between_failures")  # by a row of totals
MOST_FAULTS = 1e9
ROUNDED_TIMES = 0.01  # by which a running total of times may miss their sum

Numbers = dict[str, list[float]]  # of each column


class _Requirement(NamedTuple):
    """What each value of a column must be."""

    is_met: Callable[[float, float], bool]  # given the value, and the one before it
    fix: str


def _is_count(value: float, least: float) -> bool:
    return least <= value < MOST_FAULTS and value.is_integer()


REQUIREMENTS = {
    "faults": _Requirement(lambda value, _: _is_count(value, least=0), "write a whole count"),
    "cumulative_faults": _Requirement(_is_count, "write a whole total that never falls"),
    "failure_time": _Requirement(
        lambda value, before: value > 0 and value >= before,
        "times count from the start of testing, so they are above 0 and never fall",
    ),
    "time_between_failures": _Requirement(lambda value, _: value >= 0, "write a time of 0 or more"),
    "length": _Requirement(lambda value, _: value > 0, "write a length above 0"),
    "end": _Requirement(lambda value, before: value > before, "each period must end after the one before"),
}


@dataclass(frozen=True)
class FaultLog:
    """The failures that testing found, with times that count from its start."""

    name: str
    times: tuple[float, ...]
    """When each period ends, or when each failure came."""
    counts: tuple[int, ...] | None
    """The faults in each period. None for a log of failure times."""
    end: float
    """When testing ended."""
    unit: str
    """What the times are counted in, as the log calls it."""
    notes: tuple[str, ...] = ()
    content: bytes = b""
    """The file, as it was read."""
    warnings: tuple[str, ...] = ()

    @property
    def total(self) -> int:
        """How many failures there are."""
        return len(self.times) if self.counts is None else sum(self.counts)


def read_fault_log(path: Path, end: float | None, name: str) -> FaultLog:
    """Read a CSV file or a workbook. `end` is when testing ended, for a log of failure times."""
    content = read_bytes(path)
    sheet = read_sheet(content, name, COLUMNS, one_of=(*COUNTS, *FAILURE_TIMES), summed=SUMMED)
    return _log(sheet, name, end, content)


def fault_log_from(columns: dict[str, Sequence[float]], end: float | None) -> FaultLog:
    """Return the log that has these columns, which are checked as those of a file are."""
    lengths = {len(values) for values in columns.values()}
    if not set(columns) <= set(COLUMNS) or len(lengths) != 1:
        raise InputError(f"a fault log takes columns of equal length, out of {', '.join(COLUMNS)}")
    rows = [dict(zip(columns, map(str, row), strict=True)) for row in zip(*columns.values(), strict=True)]
    records = [Record(line, cells) for line, cells in enumerate(rows, 1)]
    sheet = Sheet(records, units=dict.fromkeys(columns, ""), others={}, header_line=0)
    return _log(sheet, "<fault log>", end, repr(rows).encode())


def _log(sheet: Sheet, name: str, end: float | None, content: bytes) -> FaultLog:
    if not sheet.rows:
        raise InputError(Problem("has no rows; add the data", name))
    lines = sheet.lines  # before any row is left out
    _make_times_numbers(sheet, name)
    columns = _numbers(sheet, name)
    times, counts = _times_and_counts(sheet, columns, name)
    if not times or times[0] <= 0:
        message = "needs a first failure that comes after the start of testing"
        raise InputError(Problem(message, name, lines[0]))
    if end is not None and (counts is not None or not times[-1] <= end < math.inf):
        message = f"is for failure times, and not before the last one ({times[-1]:g})"
        raise InputError(Problem(message, name, key="--end"))
    notes = [*sheet.notes, *_what_was_passed_over(sheet, lines)]
    if counts is None and end is None:
        notes.append("Testing is taken to have ended at the last failure; --end gives a later time.")
    return FaultLog(
        name=name,
        times=tuple(times),
        counts=counts,
        end=end or times[-1],
        unit=_unit_of_time(sheet),
        notes=tuple(notes),
        content=content,
        warnings=tuple(sheet.warnings),
    )


def _make_times_numbers(sheet: Sheet, name: str) -> None:
    """Turn any dates, or times under other headings, into a known column of numbers."""
    present = set(sheet.units)
    if present.intersection(COUNTS) and present.isdisjoint(FAILURE_TIMES):
        find_periods(sheet, name)
    elif not present.issubset(FAILURE_TIMES):
        message = "has clashing columns; give the times of failures alone, or faults with a length or an end"
        raise InputError(Problem(message, name, sheet.header_line))
    elif present == {"failure_time"} and looks_like_a_date(sheet.rows[0].cells["failure_time"]):
        failure_dates_to_days(sheet, name)


def _numbers(sheet: Sheet, name: str) -> Numbers:
    columns: Numbers = {column: [] for column in sheet.units}
    problems = []
    for line, cells in sheet.rows:
        for column, values in columns.items():
            before = values[-1] if values else 0.0
            try:
                values.append(_value(cells[column], before, REQUIREMENTS[column]))
            except InputError as error:
                problems.append(Problem(str(error), name, line, column))
    if problems:
        raise InputError(*problems[:MOST_PROBLEMS])
    return columns


def _value(cell: str, before: float, requirement: _Requirement) -> float:
    if not cell:
        raise InputError("is empty; fill it in, or remove the row")
    if DASH.fullmatch(cell):
        fix = "write 0 if it means none"
        raise InputError(f"is a dash ('{cell}'), which could mean none or not known; {fix}")
    if not BARE_NUMBER.fullmatch(cell):
        raise InputError(f"'{cell[:30]}' is not a number; write one, with any unit in the heading")
    value = float(exact(cell, NUMBER))
    if not requirement.is_met(value, before):
        raise InputError(f"is {cell}; {requirement.fix}")
    return value


def _times_and_counts(
    sheet: Sheet, columns: Numbers, name: str
) -> tuple[list[float], tuple[int, ...] | None]:
    """Return those two fields of a `FaultLog`."""
    totals = _running_total(sheet, columns, "faults", "cumulative_faults", name)
    if not totals:
        return _running_total(sheet, columns, "time_between_failures", "failure_time", name), None
    ends = _running_total(sheet, columns, "length", "end", name)
    if not ends:  # so the periods are equal, and are the unit of time
        ends = [float(period) for period in range(1, len(totals) + 1)]
    return ends, tuple(int(total - before) for before, total in pairwise([0.0, *totals]))


def _running_total(sheet: Sheet, columns: Numbers, steps: str, total: str, name: str) -> list[float]:
    """Return the column `total`, or else the sums of the column `steps`. Both together must agree."""
    if steps not in columns:
        return columns.get(total, [])
    sums = list(accumulate(columns[steps]))
    if total not in columns:
        return sums
    tolerance = 0.0 if steps == "faults" else ROUNDED_TIMES
    for line, added, stated in zip(sheet.lines, sums, columns[total], strict=True):
        if not math.isclose(added, stated, rel_tol=tolerance):
            message = f"is {stated:g}, but {steps} adds up to {added:g}; correct it, or keep one column"
            raise InputError(Problem(message, name, line, total))
    return columns[total]


def _what_was_passed_over(sheet: Sheet, lines: list[int]) -> Iterator[str]:
    for heading in sheet.others:
        if heading.lower() not in LABELS:
            yield f"The column '{heading}' is not used."
    for line, following in pairwise([sheet.header_line, *lines]):
        if following > line + 1:
            yield f"Empty rows were passed over, first at line {line + 1}. A period with no fault needs a 0."
            return


def _unit_of_time(sheet: Sheet) -> str:
    units = [sheet.units[column] for column in (*FAILURE_TIMES, "end", "length") if column in sheet.units]
    if not units:
        return "period"
    return next((unit for unit in units if unit), "time unit")

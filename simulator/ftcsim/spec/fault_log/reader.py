"""A log of software faults: counts for each test period, or the time of each failure."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise
from pathlib import Path

from ftcsim.errors import InputError, Problem
from ftcsim.spec.fault_log.periods import LABELS, failure_dates_to_days, find_periods
from ftcsim.spec.reading.cells import BARE_NUMBER, DASH
from ftcsim.spec.reading.dates import looks_like_a_date
from ftcsim.spec.reading.quantity import NUMBER, exact
from ftcsim.errors import MOST_PROBLEMS
from ftcsim.spec.reading.tables import Sheet, read_sheet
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
COUNTS, FAILURES = {"faults", "cumulative_faults"}, {"failure_time", "time_between_failures"}
# What each value must be, given the one before it.
RULES: dict[str, tuple[Callable[[float, float], bool], str]] = {
    "faults": (lambda now, _: 0 <= now < 1e9 and now % 1 == 0, "write a whole count"),
    "cumulative_faults": (
        lambda now, last: last <= now < 1e9 and now % 1 == 0,
        "write a whole total that never falls",
    ),
    "failure_time": (
        lambda now, last: now > 0 and now >= last,
        "times count from the start of testing, so they are above 0 and never fall",
    ),
    "time_between_failures": (lambda now, _: now >= 0, "write a time of 0 or more"),
    "length": (lambda now, _: now > 0, "write a length above 0"),
    "end": (lambda now, last: now > last, "each period must end after the one before"),
}


@dataclass(frozen=True)
class FaultLog:
    name: str
    times: tuple[float, ...]  # when each period ends, or when each failure came
    counts: tuple[int, ...] | None  # None for failure times
    end: float  # of testing
    unit: str
    notes: tuple[str, ...] = ()
    content: bytes = b""
    warnings: tuple[str, ...] = ()

    @property
    def total(self) -> int:
        return len(self.times) if self.counts is None else sum(self.counts)


def read_fault_log(path: Path, end: float | None, name: str) -> FaultLog:
    content = read_bytes(path)
    one_of = ("faults", "cumulative_faults", "failure_time", "time_between_failures")
    return _log(read_sheet(content, name, COLUMNS, one_of), name, end, content)


def fault_log_from(columns: dict[str, Sequence[float]], end: float | None) -> FaultLog:
    if not set(columns) <= set(COLUMNS) or len({len(values) for values in columns.values()}) != 1:
        raise InputError(f"a fault log takes columns of equal length, out of {', '.join(COLUMNS)}")
    rows = [dict(zip(columns, map(str, row), strict=True)) for row in zip(*columns.values(), strict=True)]
    sheet = Sheet(list(enumerate(rows, 1)), dict.fromkeys(columns, ""), {}, 0)
    return _log(sheet, "<fault log>", end, repr(rows).encode())


def _log(sheet: Sheet, name: str, end: float | None, content: bytes) -> FaultLog:
    lines, present = [sheet.header_line, *(line for line, _ in sheet.rows)], set(sheet.units)
    if not sheet.rows:
        raise InputError(Problem("has no rows; add the data", name))
    if present & COUNTS and not present & FAILURES:
        find_periods(sheet, name)
    elif not present <= FAILURES:
        message = "has clashing columns; give the times of failures alone, or faults with a length or an end"
        raise InputError(Problem(message, name, sheet.header_line))
    elif present == {"failure_time"} and looks_like_a_date(sheet.rows[0][1]["failure_time"]):
        failure_dates_to_days(sheet, name)
    columns = _columns(sheet, name)
    totals = _running(sheet, columns, "faults", "cumulative_faults", name)
    if totals is None:
        times = _running(sheet, columns, "time_between_failures", "failure_time", name)
    else:
        times = _running(sheet, columns, "length", "end", name) or [at + 1.0 for at in range(len(totals))]
    if not times or times[0] <= 0:
        raise InputError(
            Problem("needs a first failure that comes after the start of testing", name, lines[1])
        )
    if end is not None and (totals is not None or not times[-1] <= end < math.inf):
        raise InputError(
            Problem(f"is for failure times, and not before the last one ({times[-1]:g})", name, key="--end")
        )
    notes = sheet.notes + [
        f"The column '{each}' is not used." for each in sheet.others if each.lower() not in LABELS
    ]
    if gaps := [line + 1 for line, following in pairwise(lines) if following > line + 1]:
        notes.append(
            f"Empty rows were passed over, first at line {gaps[0]}. A period with no fault needs a 0."
        )
    if totals is None and end is None:
        notes.append("Testing is taken to have ended at the last failure; --end gives a later time.")
    counts = totals and tuple(int(now - last) for last, now in pairwise([0.0, *totals]))
    units = [
        sheet.units[key]
        for key in ("failure_time", "time_between_failures", "end", "length")
        if key in columns
    ]
    unit = next(filter(None, units), "time unit" if units else "period")
    return FaultLog(
        name,
        tuple(times),
        counts or None,
        end or times[-1],
        unit,
        tuple(notes),
        content,
        tuple(sheet.warnings),
    )


def _columns(sheet: Sheet, name: str) -> dict[str, list[float]]:
    columns: dict[str, list[float]] = {key: [] for key in sheet.units}
    problems = []
    for line, cells in sheet.rows:
        for key, values in columns.items():
            try:
                values.append(_value(cells[key], values[-1] if values else 0.0, *RULES[key]))
            except InputError as error:
                problems.append(Problem(str(error), name, line, key))
    if problems:
        raise InputError(*problems[:MOST_PROBLEMS])
    return columns


def _value(cell: str, last: float, is_right: Callable[[float, float], bool], rule: str) -> float:
    if not cell:
        raise InputError("is empty; fill it in, or remove the row")
    if DASH.fullmatch(cell):
        raise InputError(
            f"is a dash ('{cell}'), which could mean none or not known; write 0 if it means none"
        )
    if not BARE_NUMBER.fullmatch(cell):
        raise InputError(f"'{cell[:30]}' is not a number; write one, with any unit in the heading")
    if not is_right(value := float(exact(cell, NUMBER)), last):
        raise InputError(f"is {cell}; {rule}")
    return value


def _running(
    sheet: Sheet, columns: dict[str, list[float]], steps: str, total: str, name: str
) -> list[float] | None:
    """A running total, from its own column or from its steps. Where both are given, they must agree."""
    if steps not in columns:
        return columns.get(total)
    added = list(accumulate(columns[steps]))
    for (line, _), found, stated in zip(sheet.rows, added, columns.get(total, added), strict=True):
        if not math.isclose(found, stated, rel_tol=0 if steps == "faults" else 0.01):  # times may be rounded
            message = f"is {stated:g}, but {steps} adds up to {found:g}; correct it, or keep one column"
            raise InputError(Problem(message, name, line, total))
    return columns.get(total, added)

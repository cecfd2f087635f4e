"""A log of software faults: counts for each test period, or the time of each failure."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise
from pathlib import Path

from ftcsim.errors import InputError, Problem
from ftcsim.spec.quantity import LITERAL, NUMBER, exact
from ftcsim.spec.tables import Sheet, read_sheet
from ftcsim.spec.text import read_bytes

COLUMNS = {
    "faults": ("fault count", "failures"),
    "failure_time": ("failure times",),
    "length": ("duration", "period length"),
    "end": ("end time", "period end", "time", "cumulative time"),
}
LABELS = {"period", "week", "day", "month", "number", "no", "id", "#"}


@dataclass(frozen=True)
class FaultLog:
    name: str
    times: tuple[float, ...]  # when each period ends, or when each failure came
    counts: tuple[int, ...] | None  # None for failure times
    end: float  # of testing
    unit: str
    notes: tuple[str, ...] = ()
    content: bytes = b""

    @property
    def total(self) -> int:
        return len(self.times) if self.counts is None else sum(self.counts)


def read_fault_log(path: Path, end: float | None, name: str) -> FaultLog:
    content = read_bytes(path)
    return _log(read_sheet(content, name, COLUMNS, ("faults", "failure_time")), name, end, content)


def fault_log_from(columns: dict[str, Sequence[float]], end: float | None) -> FaultLog:
    if not set(columns) <= set(COLUMNS) or len({len(values) for values in columns.values()}) != 1:
        raise InputError(f"a fault log takes columns of equal length, out of {', '.join(COLUMNS)}")
    rows = [dict(zip(columns, map(str, row), strict=True)) for row in zip(*columns.values(), strict=True)]
    sheet = Sheet(list(enumerate(rows, 1)), dict.fromkeys(columns, ""), {}, 0)
    return _log(sheet, "<fault log>", end, repr(rows).encode())


def _log(sheet: Sheet, name: str, end: float | None, content: bytes) -> FaultLog:
    problems: list[Problem] = []

    def column(key: str, is_right: Callable[[float, float], bool], rule: str) -> list[float]:
        values: list[float] = []
        for line, cells in sheet.rows:
            try:
                if not cells[key]:
                    raise InputError("is empty; fill it in, or remove the row")
                if not re.fullmatch(f"[-+]?{LITERAL}", cells[key]):
                    raise InputError(
                        f"'{cells[key][:30]}' is not a number; write one, with any unit in the heading"
                    )
                value = float(exact(cells[key], NUMBER))
                if not is_right(value, values[-1] if values else 0.0):
                    raise InputError(f"is {cells[key]}; {rule}")
                values.append(value)
            except InputError as error:
                problems.append(Problem(str(error), name, line, key))
        return values

    present = set(sheet.units)
    if present not in ({"failure_time"}, {"faults"}, {"faults", "length"}, {"faults", "end"}):
        message = (
            "has clashing columns; give failure_time alone, or faults with at most one of length and end"
        )
        raise InputError(Problem(message, name, sheet.header_line))
    counts = None
    if "failure_time" in present:
        rule = "times count from the start of testing, so they are above 0 and never fall"
        times = column("failure_time", lambda now, last: now > 0 and now >= last, rule)
    else:
        counts = column("faults", lambda count, _: 0 <= count < 1e9 and count % 1 == 0, "write a whole count")
        if "length" in present:
            times = list(accumulate(column("length", lambda length, _: length > 0, "write a length above 0")))
        elif "end" in present:
            times = column("end", lambda now, last: now > last, "each period must end after the one before")
        else:
            times = [float(period) for period in range(1, len(sheet.rows) + 1)]
            problems += _uneven_labels(sheet, name)
    if problems or not times:
        raise InputError(*(problems[:100] or [Problem("has no rows; add the data", name)]))
    if end is not None and (counts is not None or not times[-1] <= end < float("inf")):
        raise InputError(
            Problem(f"is for failure times, and not before the last one ({times[-1]:g})", name, key="--end")
        )
    unit = next(filter(None, (sheet.units.get(key) for key in ("failure_time", "length", "end"))), "")
    notes = [f"The column '{each}' is not used." for each in sheet.others if each.lower() not in LABELS]
    lines = [sheet.header_line, *(line for line, _ in sheet.rows)]
    if gaps := [line + 1 for line, following in pairwise(lines) if following > line + 1]:
        notes.append(
            f"Empty rows were passed over, first at line {gaps[0]}. A period with no fault needs a 0."
        )
    if counts is None and end is None:
        notes.append("Testing is taken to have ended at the last failure; --end gives a later time.")
    whole = None if counts is None else tuple(map(int, counts))
    unit = unit or ("period" if present == {"faults"} else "time unit")
    return FaultLog(name, tuple(times), whole, end or times[-1], unit, tuple(notes), content)


def _uneven_labels(sheet: Sheet, name: str) -> list[Problem]:
    """Rows are equal periods in order. Period numbers that skip or fall back say otherwise."""
    for heading, cells in sheet.others.items():
        if heading.lower() in LABELS and all(re.fullmatch("[0-9]{1,5}", cell) for cell in cells):
            steps = [int(later) - int(earlier) for earlier, later in pairwise(cells)]
            for (line, _), step in zip(sheet.rows[1:], steps, strict=True):
                if step != steps[0] or step <= 0:
                    fix = "put the rows in order with none left out, or head this column 'end'"
                    return [Problem(f"the periods are not evenly numbered; {fix}", name, line, heading)]
    return []

"""The times of a fault log where no column of plain numbers is headed as such: dates, and other headings."""

import re
from collections import Counter
from datetime import datetime, timedelta
from itertools import pairwise

from ftcsim.errors import InputError, Problem
from ftcsim.spec.reading.cells import BARE_NUMBER, decimal_mark, leading_number, plain_number
from ftcsim.spec.reading.dates import SERIAL, looks_like_a_date, read_dates
from ftcsim.spec.reading.quantity import TIME, UNITS
from ftcsim.spec.reading.tables import Sheet, split_heading

LABELS = {"period", "week", "day", "month", "number", "no", "id", "#", "fn"}
TIME_WORDS = {"t", "time", "times", "duration", "elapsed", "runtime", "uptime", "effort"}
CUMULATIVE_WORDS = {"t", "elapsed", "cumulative", "cum", "total", "end"}
START_WORDS = {"start", "starting", "begin", "beginning", "from", "commencing"}
END_WORDS = {"end", "ending", "ended", "to", "until"}
DAY = timedelta(days=1)


def find_periods(sheet: Sheet, name: str) -> None:
    """Gives a log of counts the column `length` or `end`, wherever its other columns say what they are."""
    if "end" in sheet.units and looks_like_a_date(sheet.rows[0][1]["end"]):
        del sheet.units["end"]
        sheet.others["end"] = {line: cells.pop("end") for line, cells in sheet.rows}
    if {"length", "end"} & set(sheet.units):
        return
    dated = [heading for heading, cells in sheet.others.items() if _holds_dates(heading, cells)]
    timed = [
        heading
        for heading, cells in sheet.others.items()
        if heading not in dated and _holds_times(heading, cells)
    ]
    ends = [[heading for heading in dated if _words(heading) & words] for words in (START_WORDS, END_WORDS)]
    is_span = list(map(len, ends)) == [1, 1] and ends[0] != ends[1]
    if len(timed) > 1 or (not timed and len(dated) > 1 and not is_span):
        message = f"{' and '.join(timed or dated)} could each give the periods; head one 'end' or 'length'"
        raise InputError(Problem(message, name, sheet.header_line))
    if timed:
        _from_times(sheet, timed[0])
    elif len(dated) > 1:
        _from_spans(sheet, *(_dates(sheet, heading, name) for [heading] in ends))
    elif dated:
        _from_dates(sheet, dated[0], name)
    else:
        _check_labels(sheet, name)


def failure_dates_to_days(sheet: Sheet, name: str) -> None:
    """When testing began is not known, so it is the first failure that starts the clock."""
    sheet.others["failure_time"] = {line: cells["failure_time"] for line, cells in sheet.rows}
    dates = _dates(sheet, "failure_time", name)
    _fill(sheet, "failure_time", [repr((date - dates[0]) / DAY) for date in dates], "day")
    sheet.rows, left_out = sheet.rows[dates.count(dates[0]) :], dates.count(dates[0])
    sheet.warnings.append(
        f"Times are calendar days from {dates[0]}, which leaves out the first {left_out} of the failures. "
        "If testing paused, the intensity is too low: give the time under test."
    )


def _words(heading: str) -> set[str]:
    return set(re.findall(r"[^\W_]+", heading.lower()))


def _holds_dates(heading: str, cells: dict[int, str]) -> bool:
    is_numbered = all(
        SERIAL.fullmatch(cell) or re.fullmatch("(19|20)[0-9]{6}", cell) for cell in cells.values()
    )
    if is_numbered and _words(heading) & {"date", "day", "week", "month"}:
        return True
    return 2 * sum(map(looks_like_a_date, cells.values())) > len(cells)


def _holds_times(heading: str, cells: dict[int, str]) -> bool:
    names_a_time = any(
        word in TIME_WORDS or (word in UNITS and UNITS[word].dimension == TIME) for word in _words(heading)
    )
    is_label = _words(heading) - {"of", "test"} <= LABELS | {"year"}
    return (
        names_a_time and not is_label and 2 * sum(cell[0].isdigit() for cell in cells.values()) > len(cells)
    )


def _fill(sheet: Sheet, column: str, values: list[str], unit: str) -> None:
    sheet.units[column] = unit
    for (_, cells), value in zip(sheet.rows, values, strict=True):
        cells[column] = value


def _numbers(sheet: Sheet, cells: dict[int, str]) -> list[str]:
    point = decimal_mark(cells.values())
    return [plain_number(cells.get(line, ""), point) for line, _ in sheet.rows]


def _rises(cells: list[str]) -> bool:
    return all(a < b for a, b in pairwise(leading_number(cell) or 0.0 for cell in cells))


def _from_times(sheet: Sheet, heading: str) -> None:
    cells, words = _numbers(sheet, sheet.others.pop(heading)), _words(heading)
    is_stated = bool(words & CUMULATIVE_WORDS)
    column = "end" if is_stated or _rises(cells) else "length"
    _fill(sheet, column, cells, split_heading(heading)[1] or min(words & set(UNITS), default=""))
    if not is_stated:
        meaning = "time at which each period ends" if column == "end" else "length of each period"
        sheet.warnings.append(
            f"The column '{heading}' is taken as the {meaning}. Head it 'end' or 'length' to say which."
        )


def _dates(sheet: Sheet, heading: str, name: str) -> list[datetime]:
    cells = sheet.others.pop(heading)
    if empty := [line for line, _ in sheet.rows if not cells.get(line)]:
        raise InputError(Problem("is empty; fill it in, or remove the row", name, empty[0], heading))
    try:
        return read_dates(list(cells.values()))
    except InputError as error:
        raise InputError(Problem(str(error), name, sheet.header_line, heading)) from None


def _from_spans(sheet: Sheet, starts: list[datetime], ends: list[datetime]) -> None:
    """Monday to Sunday is seven days, and so is Monday to Monday."""
    has_last_day = not set(starts[1:]) & set(ends) or starts == ends
    extra = DAY * (has_last_day and not any(date.hour or date.minute for date in (*starts, *ends)))
    _fill(
        sheet,
        "length",
        [repr((end + extra - start) / DAY) for start, end in zip(starts, ends, strict=True)],
        "day",
    )
    sheet.notes.append(f"Each period runs from its start to its end{', that day included' * bool(extra)}.")


def _from_dates(sheet: Sheet, heading: str, name: str) -> None:
    dates = _dates(sheet, heading, name)
    steps = [(later - earlier) / DAY for earlier, later in pairwise(dates)]
    months = {
        12 * (later.year - earlier.year) + later.month - earlier.month for earlier, later in pairwise(dates)
    }
    if not steps:
        return
    usual = Counter(steps).most_common(1)[0][0]
    is_monthly = len(months) == 1 and min(steps) >= 28 and max(steps) - min(steps) <= 3
    if usual and (is_monthly or set(steps) == {usual}):
        span = f"{usual:g} d" if set(steps) == {usual} else f"{months.pop()} month(s)"
        sheet.notes.append(f"By the column '{heading}', the periods are equal, and each is {span}.")
    elif _words(heading) & (START_WORDS | END_WORDS):
        is_end = bool(_words(heading) & END_WORDS)
        _fill(sheet, "length", list(map(repr, [usual, *steps] if is_end else [*steps, usual])), "day")
        sheet.warnings.append(
            f"The {'first' if is_end else 'last'} period is taken as {usual:g} d, the commonest length, "
            "and all the time between the dates as testing. If testing paused, the intensity is too low: "
            "give each period's 'length'."
        )
    else:
        at = next(at for at, step in enumerate(steps) if step != usual or not step)
        message = (
            f"comes {steps[at]:g} d after the row before, where {usual:g} d is usual, so it matters "
            "whether a date starts or ends its period, and whether testing paused; head this column 'start' "
            "or 'end' if testing went on, or add a column 'length' with each period's time under test"
        )
        raise InputError(Problem(message, name, sheet.rows[at + 1][0], heading))


def _check_labels(sheet: Sheet, name: str) -> None:
    """Rows are equal periods in order. Numbers that skip or fall back say otherwise."""
    for heading, column in sheet.others.items():
        found = [re.fullmatch(r"\D{0,12}([0-9]{1,5})", column.get(line, "")) for line, _ in sheet.rows]
        is_label = bool(_words(heading) or heading == "#") and _words(heading) - {"of", "test"} <= LABELS | {
            "year"
        }
        if is_label and all(found):
            steps = [later - earlier for earlier, later in pairwise(int(each[1]) for each in found if each)]
            for (line, _), step in zip(sheet.rows[1:], steps, strict=True):
                if step != steps[0] or step <= 0:
                    fix = "put the rows in order with none left out, or head this column 'end'"
                    raise InputError(
                        Problem(f"the periods are not evenly numbered; {fix}", name, line, heading)
                    )
        elif (
            len(cells := _numbers(sheet, column)) > 2
            and all(map(BARE_NUMBER.fullmatch, cells))
            and _rises(cells)
        ):
            sheet.warnings.append(
                f"The periods are taken as equal. If '{heading}' holds their times, head it 'end'."
            )

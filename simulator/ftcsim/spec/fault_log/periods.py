"""The times of a fault log that has no column of plain numbers under a known heading.

People give dates, or hours under a heading of their own, or only number their rows. Each of these is turned
into a known column. Whatever had to be guessed gets a warning, and what is too doubtful is refused.
"""

import re
import statistics
from datetime import datetime, timedelta
from itertools import pairwise

from ftcsim.errors import InputError, Problem
from ftcsim.spec.reading.cells import BARE_NUMBER, decimal_mark, leading_number, mostly, plain_number
from ftcsim.spec.reading.dates import SERIAL, looks_like_a_date, read_dates
from ftcsim.spec.reading.quantity import TIME, UNITS
from ftcsim.spec.reading.sheet import Sheet
from ftcsim.spec.reading.tables import split_heading

# The words by which a heading shows what its column holds.
LABELS = {"period", "week", "day", "month", "number", "no", "id", "#", "fn"}
TIME_WORDS = {"t", "time", "times", "duration", "elapsed", "runtime", "uptime", "effort"}
CUMULATIVE_WORDS = {"t", "elapsed", "cumulative", "cum", "total", "end"}
START_WORDS = {"start", "starting", "begin", "beginning", "from", "commencing"}
END_WORDS = {"end", "ending", "ended", "to", "until"}
DATE_WORDS = {"date", "day", "week", "month"}

COMPACT_DATE = re.compile("(19|20)[0-9]{6}")  # as in 20240331
NUMBERED_LABEL = re.compile(r"\D{0,12}([0-9]{1,5})")  # as in "Week 3"
DAY = timedelta(days=1)


def find_periods(sheet: Sheet, name: str) -> None:
    """Give a log of counts the column `length` or `end`, wherever its other columns say what they are."""
    if "end" in sheet.units and looks_like_a_date(sheet.rows[0].cells["end"]):
        del sheet.units["end"]
        sheet.others["end"] = {row.line: row.cells.pop("end") for row in sheet.rows}
    if "length" in sheet.units or "end" in sheet.units:
        return
    dated = []
    timed = []
    for heading, cells in sheet.others.items():
        if _holds_dates(heading, cells):
            dated.append(heading)
        elif _holds_times(heading, cells):
            timed.append(heading)
    starts = [heading for heading in dated if _words(heading) & START_WORDS]
    ends = [heading for heading in dated if _words(heading) & END_WORDS]
    if len(timed) == 1:
        _from_times(sheet, timed[0])
    elif timed:
        raise _several_columns(sheet, timed, name)
    elif not dated:
        _check_periods_are_equal(sheet, name)
    elif len(dated) == 1:
        _from_dates(sheet, dated[0], name)
    elif len(starts) == 1 and len(ends) == 1 and starts != ends:
        _from_spans(sheet, _take_dates(sheet, starts[0], name), _take_dates(sheet, ends[0], name))
    else:
        raise _several_columns(sheet, dated, name)


def failure_dates_to_days(sheet: Sheet, name: str) -> None:
    """Turn the dates of failures into days since the first, as it is not known when testing began."""
    sheet.others["failure_time"] = {row.line: row.cells["failure_time"] for row in sheet.rows}
    dates = _take_dates(sheet, "failure_time", name)
    _fill_with_days(sheet, "failure_time", [(date - dates[0]) / DAY for date in dates])
    left_out = dates.count(dates[0])
    sheet.rows = sheet.rows[left_out:]
    sheet.warnings.append(
        f"Times are calendar days from {dates[0]}, which leaves out the first {left_out} of the failures. "
        "If testing paused, the intensity is too low: give the time under test."
    )


def _several_columns(sheet: Sheet, headings: list[str], name: str) -> InputError:
    message = f"{' and '.join(headings)} could each give the periods; head one 'end' or 'length'"
    return InputError(Problem(message, name, sheet.header_line))


def _words(heading: str) -> set[str]:
    return set(re.findall(r"[^\W_]+", heading.lower()))


def _has_only_label_words(heading: str) -> bool:
    """Return whether a heading is like "Week of test", which numbers the periods and does not time them."""
    return _words(heading) <= {*LABELS, "year", "of", "test"}


def _holds_dates(heading: str, cells: dict[int, str]) -> bool:
    # A date that is one number needs its heading to tell it from a count.
    are_numbers = mostly(lambda cell: SERIAL.fullmatch(cell) or COMPACT_DATE.fullmatch(cell), cells.values())
    if are_numbers and _words(heading) & DATE_WORDS:
        return True
    return mostly(looks_like_a_date, cells.values())


def _holds_times(heading: str, cells: dict[int, str]) -> bool:
    names_a_time = any(word in TIME_WORDS or _is_unit_of_time(word) for word in _words(heading))
    if not names_a_time or _has_only_label_words(heading):
        return False
    return mostly(lambda cell: cell[0].isdigit(), cells.values())


def _is_unit_of_time(word: str) -> bool:
    return word in UNITS and UNITS[word].dimension == TIME


def _fill(sheet: Sheet, column: str, cells: list[str], unit: str) -> None:
    sheet.units[column] = unit
    for row, cell in zip(sheet.rows, cells, strict=True):
        row.cells[column] = cell


def _fill_with_days(sheet: Sheet, column: str, days: list[float]) -> None:
    _fill(sheet, column, [repr(value) for value in days], unit="day")


def _plain_numbers(sheet: Sheet, cells: dict[int, str]) -> list[str]:
    """Return an unknown column's cell for each row, with any number as in 1234.5."""
    point = decimal_mark(cells.values())
    return [plain_number(cells.get(line, ""), point) for line in sheet.lines]


def _rises(cells: list[str]) -> bool:
    values = [leading_number(cell) or 0.0 for cell in cells]
    return all(earlier < later for earlier, later in pairwise(values))


def _from_times(sheet: Sheet, heading: str) -> None:
    """Take times for the periods' ends if their heading says so or they rise, or else for lengths."""
    cells = _plain_numbers(sheet, sheet.others.pop(heading))
    words = _words(heading)
    unit = split_heading(heading).unit or min(words & set(UNITS), default="")
    if words & CUMULATIVE_WORDS:
        _fill(sheet, "end", cells, unit)
        return
    if _rises(cells):
        _fill(sheet, "end", cells, unit)
        meaning = "time at which each period ends"
    else:
        _fill(sheet, "length", cells, unit)
        meaning = "length of each period"
    sheet.warnings.append(
        f"The column '{heading}' is taken as the {meaning}. Head it 'end' or 'length' to say which."
    )


def _take_dates(sheet: Sheet, heading: str, name: str) -> list[datetime]:
    """Remove a column from the unknown ones, and return its dates."""
    cells = sheet.others.pop(heading)
    for line in sheet.lines:
        if not cells.get(line):
            raise InputError(Problem("is empty; fill it in, or remove the row", name, line, heading))
    try:
        return read_dates(list(cells.values()))
    except InputError as error:
        raise InputError(Problem(str(error), name, sheet.header_line, heading)) from None


def _from_spans(sheet: Sheet, starts: list[datetime], ends: list[datetime]) -> None:
    """Take lengths from first and last dates. Monday to Sunday is seven days, and so is Monday to Monday."""
    ends_are_next_starts = starts != ends and not set(ends).isdisjoint(starts[1:])
    has_times_of_day = any(date.hour or date.minute for date in (*starts, *ends))
    if ends_are_next_starts or has_times_of_day:
        last_day = timedelta()
        sheet.notes.append("Each period runs from its start to its end.")
    else:
        last_day = DAY
        sheet.notes.append("Each period runs from its start to its end, that day included.")
    lengths = [(end + last_day - start) / DAY for start, end in zip(starts, ends, strict=True)]
    _fill_with_days(sheet, "length", lengths)


def _from_dates(sheet: Sheet, heading: str, name: str) -> None:
    """Take the periods from one date each. If those are uneven, the heading must say which end they are."""
    dates = _take_dates(sheet, heading, name)
    gaps = [(later - earlier) / DAY for earlier, later in pairwise(dates)]
    if not gaps:
        return
    if span := _equal_span(dates, gaps):
        sheet.notes.append(f"By the column '{heading}', the periods are equal, and each is {span}.")
        return
    usual = statistics.mode(gaps)
    if _words(heading) & END_WORDS:
        _fill_with_days(sheet, "length", [usual, *gaps])
        guessed = "first"
    elif _words(heading) & START_WORDS:
        _fill_with_days(sheet, "length", [*gaps, usual])
        guessed = "last"
    else:
        odd = next(index for index, gap in enumerate(gaps) if gap != usual or gap == 0)
        message = (
            f"comes {gaps[odd]:g} d after the row before, where {usual:g} d is usual, so it matters "
            "whether a date starts or ends its period, and whether testing paused; head this column 'start' "
            "or 'end' if testing went on, or add a column 'length' with each period's time under test"
        )
        raise InputError(Problem(message, name, sheet.rows[odd + 1].line, heading))
    sheet.warnings.append(
        f"The {guessed} period is taken as {usual:g} d, the commonest length, "
        "and all the time between the dates as testing. If testing paused, the intensity is too low: "
        "give each period's 'length'."
    )


def _equal_span(dates: list[datetime], gaps: list[float]) -> str | None:
    """Return in words the days or months between dates, or None if they are not evenly spaced."""
    if len(set(gaps)) == 1 and gaps[0] != 0:
        return f"{gaps[0]:g} d"
    months = {12 * (late.year - early.year) + late.month - early.month for early, late in pairwise(dates)}
    if len(months) == 1 and min(gaps) >= 28 and max(gaps) - min(gaps) <= 3:
        return f"{months.pop()} month(s)"
    return None


def _check_periods_are_equal(sheet: Sheet, name: str) -> None:
    """With no times, rows are equal periods in order. Refuse or warn where another column says otherwise."""
    for heading, cells in sheet.others.items():
        if numbers := _period_numbers(sheet, heading):
            steps = {
                row: (numbers[row] - numbers[before]) / (row - before) for before, row in pairwise(numbers)
            }
            for row, step in steps.items():
                if step != next(iter(steps.values())) or step <= 0:
                    fix = "put the rows in order with none left out, or head this column 'end'"
                    message = f"the periods are not evenly numbered; {fix}"
                    raise InputError(Problem(message, name, sheet.rows[row].line, heading))
        elif _could_be_ends(_plain_numbers(sheet, cells)):
            sheet.warnings.append(
                f"The periods are taken as equal. If '{heading}' holds their times, head it 'end'."
            )


def _period_numbers(sheet: Sheet, heading: str) -> dict[int, int] | None:
    """Return the rows' numbers by their indices, if this column is one that numbers most of them."""
    is_label = _has_only_label_words(heading) if _words(heading) else heading == "#"
    if not is_label:
        return None
    cells = [sheet.others[heading].get(line, "") for line in sheet.lines]
    if not mostly(NUMBERED_LABEL.fullmatch, cells):
        return None
    return {row: int(label[1]) for row, label in enumerate(map(NUMBERED_LABEL.fullmatch, cells)) if label}


def _could_be_ends(cells: list[str]) -> bool:
    numbers = [cell for cell in cells if BARE_NUMBER.fullmatch(cell)]
    return len(numbers) > 2 and mostly(BARE_NUMBER.fullmatch, cells) and _rises(numbers)

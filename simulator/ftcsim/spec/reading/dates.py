"""A column of dates, in whatever way they are written.

One cell such as 01/02/2024 does not say which number is the month. But one format must fit the whole column,
and the dates must not fall, which mostly settles it. Where it does not, the column is refused.
"""

import re
from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import NamedTuple

from ftcsim.errors import InputError

MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
MONTH = re.compile(rf"\b({'|'.join(MONTHS)})[a-z]*", re.IGNORECASE)
# A weekday, or the ending of "1st".
FILLER = re.compile(r"\b(mon|tue|wed|thu|fri|sat|sun)[a-z]*|(?<=\d)(st|nd|rd|th)\b", re.IGNORECASE)
CLOCK = re.compile(
    r"[T ](\d{1,2}):(\d\d)(?::(\d\d(?:\.\d+)?))? ?([AP]M)? ?(Z|UTC|[-+]\d\d:?\d\d)?$", re.IGNORECASE
)
DATE_IN_DIGITS = re.compile(
    r"\d{1,4} ?[-/.년] ?\d{1,2} ?[-/.월] ?\d{1,4}"  # 2024-03-31, or 31.3.24
    r"|(19|20)\d\d ?([-/]W?|W|년 ?)\d"  # 2024-03, or 2024-W13
    r"|\d\d?/(19|20)\d\d$"  # 3/2024
)
DIGITS_AND_SIGNS = re.compile(r"[\W\d]*\d[\W\d]*")
LONGEST_DATE = 60  # characters

SERIAL = re.compile("[3-5][0-9]{4}")  # a spreadsheet's count of days, from 1982 to 2064
SERIAL_ZERO = datetime(1899, 12, 30)

# These are formats for `_Stamp.day`.
ISO_WEEK = "%G W%V %u"
WITHOUT_YEAR = ("%d M%m", "M%m %d")
FORMATS = (
    *("%Y %m %d", "%d %m %Y", "%m %d %Y", "%d %m %y", "%m %d %y", "%y %m %d", "%Y %m", "%m %Y", "%Y%m%d"),
    *("%d M%m %Y", "M%m %d %Y", "%Y M%m %d", "%d M%m %y", "M%m %Y", "%Y M%m", "M%m %y"),
    *WITHOUT_YEAR,
    ISO_WEEK,
)


class _Stamp(NamedTuple):
    """A cell, in its two parts."""

    day: str  # its numbers with single spaces between them, and a month's name as M1 to M12
    since_midnight: timedelta


def looks_like_a_date(cell: str) -> bool:
    """Return whether a cell has the shape of a date. It may still be no day of the calendar."""
    if len(cell) > LONGEST_DATE:
        return False
    day = FILLER.sub("", CLOCK.sub("", cell)).strip(" ,")
    if MONTH.search(day) and DIGITS_AND_SIGNS.fullmatch(MONTH.sub("", day, count=1)):
        return True
    return DATE_IN_DIGITS.match(day) is not None


def read_dates(cells: Sequence[str]) -> list[datetime]:
    """Return the dates of a column, which must not fall. An error's message is about the whole column."""
    if all(SERIAL.fullmatch(cell) for cell in cells):
        cells = [str(SERIAL_ZERO + timedelta(days=int(cell))) for cell in cells]
    stamps = [_stamp(cell) for cell in cells]
    attempts = [_dates_while_they_fit(stamps, format) for format in FORMATS]
    complete = [dates for dates in attempts if len(dates) == len(cells)]
    if not complete:
        misfit = cells[max(len(dates) for dates in attempts)]
        raise InputError(f"'{misfit[:30]}' is not a date like the others; write all as in 2024-03-31")
    rising = [dates for dates in complete if dates == sorted(dates)]
    if not rising:
        raise InputError("the dates fall back; put the rows in order, the earliest first")
    # Only the times between the dates are used, so formats that agree on those are as good as one.
    spacings = {tuple(date - dates[0] for date in dates) for dates in rising}
    if len(spacings) > 1:
        raise InputError(
            f"in '{cells[-1]}', day, month and year could be in several orders; write all as in 2024-03-31"
        )
    return rising[0]


def _dates_while_they_fit(stamps: Sequence[_Stamp], format: str) -> list[datetime]:
    """Return the dates up to the first that does not fit the format."""
    left_out = " 1" if format == ISO_WEEK else ""  # a week stands for its Monday
    if format in WITHOUT_YEAR:
        format += " %Y"
        left_out = " 1900"  # any common year will do
    dates = []
    for stamp in stamps:
        try:
            dates.append(datetime.strptime(stamp.day + left_out, format) + stamp.since_midnight)
        except (ValueError, OverflowError):
            break
    return dates


def _stamp(cell: str) -> _Stamp:
    since_midnight = timedelta()
    if clock := CLOCK.search(cell):
        since_midnight = _time_of_day(clock)
        cell = cell[: clock.start()]
    cell = MONTH.sub(lambda name: f" M{MONTHS.index(name[1].casefold()) + 1} ", FILLER.sub("", cell))
    return _Stamp(" ".join(re.findall(r"[MW]?\d+|[a-zA-Z]+", cell)), since_midnight)


def _time_of_day(clock: re.Match[str]) -> timedelta:
    """Return the time since midnight, in UTC if a zone is given."""
    hour, minute, second, half_of_day, zone = clock.groups("")
    hours = int(hour)
    if half_of_day:
        hours %= 12
    if half_of_day.upper() == "PM":
        hours += 12
    time = timedelta(hours=hours, minutes=int(minute), seconds=float(second or 0))
    if zone.startswith(("+", "-")):
        sign = zone[0]
        time -= timedelta(hours=int(zone[:3]), minutes=int(sign + zone[-2:]))
    return time

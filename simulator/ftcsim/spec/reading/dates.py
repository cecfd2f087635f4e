"""A column of dates. One spelling must fit all its cells, which mostly settles which is the month."""

import re
from collections.abc import Sequence
from datetime import datetime, timedelta

from ftcsim.errors import InputError

MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
MONTH = re.compile(rf"\b({'|'.join(MONTHS)})[a-z]*", re.IGNORECASE)
WEEKDAY = re.compile(r"\b(mon|tue|wed|thu|fri|sat|sun)[a-z]*|(?<=\d)(st|nd|rd|th)\b", re.IGNORECASE)
CLOCK = re.compile(
    r"[T ](\d{1,2}):(\d\d)(?::(\d\d(?:\.\d+)?))? ?([AP]M)? ?(Z|UTC|[-+]\d\d:?\d\d)?$", re.IGNORECASE
)
SHAPE = re.compile(
    r"\d{1,4} ?[-/.년] ?\d{1,2} ?[-/.월] ?\d{1,4}|(19|20)\d\d ?([-/]W?|W|년 ?)\d|\d\d?/(19|20)\d\d$"
)
SERIAL = re.compile("[3-5][0-9]{4}")  # a spreadsheet's count of days, from 1982 to 2064
# A cell's numbers and month's name, with single spaces between them.
ORDERS = ("%Y %m %d", "%d %m %Y", "%m %d %Y", "%d %m %y", "%m %d %y", "%y %m %d", "%Y %m", "%m %Y", "%Y%m%d")
NAMED_ORDERS = (
    "%d M%m %Y",
    "M%m %d %Y",
    "%Y M%m %d",
    "%d M%m %y",
    "M%m %Y",
    "%Y M%m",
    "M%m %y",
    "%d M%m",
    "M%m %d",
)


def looks_like_a_date(cell: str) -> bool:
    if len(cell) > 60:
        return False
    rest = WEEKDAY.sub("", CLOCK.sub("", cell)).strip(" ,")
    is_named = MONTH.search(rest) and re.fullmatch(r"[\W\d]*\d[\W\d]*", MONTH.sub("", rest, count=1))
    return bool(is_named or SHAPE.match(rest))


def read_dates(cells: Sequence[str]) -> list[datetime]:
    """They must not fall. An error's message is about the column."""
    if all(map(SERIAL.fullmatch, cells)):
        cells = [str(datetime(1899, 12, 30) + timedelta(int(cell))) for cell in cells]
    split = [_split(cell) for cell in cells]
    readings, furthest = [], 0
    for order in (*ORDERS, *NAMED_ORDERS, "%G W%V %u"):
        dates: list[datetime] = []
        try:
            for day, clock in split:
                dates.append(datetime.strptime(day + " 1" * ("%u" in order), order) + clock)
            readings.append(dates)
        except (ValueError, OverflowError):
            furthest = max(furthest, len(dates))
    if not readings:
        raise InputError(
            f"'{cells[furthest][:30]}' is not a date like the others; write all as in 2024-03-31"
        )
    rising = [dates for dates in readings if dates == sorted(dates)]
    if not rising:
        raise InputError("the dates fall back; put the rows in order, the earliest first")
    if len({tuple(date - dates[0] for date in dates) for dates in rising}) > 1:
        raise InputError(
            f"in '{cells[-1]}', day, month and year could be in several orders; write all as in 2024-03-31"
        )
    return rising[0]


def _split(cell: str) -> tuple[str, timedelta]:
    """Into the day, as the orders have it, and the time of day."""
    since_midnight = timedelta()
    if clock := CLOCK.search(cell):
        hour, minute, second, half, zone = clock.groups("")
        hours = int(hour) % 12 + 12 * (half.upper() == "PM") if half else int(hour)
        since_midnight = timedelta(hours=hours, minutes=int(minute), seconds=float(second or 0))
        if zone[1:2].isdigit():
            since_midnight -= timedelta(hours=int(zone[:3]), minutes=int(zone[0] + zone[-2:]))
        cell = cell[: clock.start()]
    cell = MONTH.sub(lambda name: f" M{MONTHS.index(name[1].casefold()) + 1} ", WEEKDAY.sub("", cell))
    return " ".join(re.findall(r"[MW]?\d+|[a-zA-Z]+", cell)), since_midnight

"""Numbers and names as they are printed."""

import math
from typing import NotRequired

from typing_extensions import ReadOnly, TypedDict

from ftcsim.results.common import Estimate
from ftcsim.spec.reading.quantity import HOURS_PER_YEAR

SIL_CAUTION = (
    "A SIL band here is where one number falls in IEC 61508's tables. The number alone is no certification."
)
LABELS = {
    "mean_unavailability": "PFDavg",
    "pfh_per_h": "PFH (/h)",
    "spurious_trip_rate_per_h": "Spurious trips (/h)",
}
SPELLINGS = {"ad_timeout": "A/D timeout", "self_test": "self-test", "fail_safe": "fail-safe"}


class Bounded(TypedDict):
    """Any figure that may have an interval."""

    low: ReadOnly[NotRequired[float | None]]
    high: ReadOnly[NotRequired[float | None]]


def number(value: float | None, digits: int = 6, absent: str = "-") -> str:
    """Return a number to so many significant digits, or `absent` for None.

    A probability near 1 gets more digits, so that it never shows as 1. A large number is written out.
    """
    if value is None:
        return absent
    if 0.99 < value < 1:
        nines = int(-math.log10(1 - value))
        decimals = max(digits, nines + min(digits, 3))
        return f"{value:.{min(decimals, 16)}f}"
    if 10**digits <= abs(value) < 1e9:
        return f"{value:,.0f}"
    return f"{value:.{digits}g}"


def interval(figure: Bounded, digits: int = 4) -> str:
    """Return a figure's interval, as in "0.021 to 0.034"."""
    low = figure.get("low")
    high = figure.get("high")
    if low is None and high is None:
        return "-"
    return f"{number(low, digits)} to {number(high, digits, absent='no limit')}"


def percent(share: Estimate) -> str:
    """Return a share and its interval in per cent, as in "97.1% (96.7 to 97.5)"."""
    estimate, low, high = share["estimate"], share["low"], share["high"]
    if estimate is None:
        return "no trials"
    if estimate == 0:
        return f"0% (0 to {100 * high:.2g})"
    if estimate < 1e-5:
        return f"{100 * estimate:.2g}% ({100 * low:.2g} to {100 * high:.2g})"
    decimals = _decimals_to_show(high - low)
    # The ends are rounded outward, so that the interval that is shown holds the true one.
    scale = 10 ** (decimals + 2)
    shown_low = math.floor(low * scale) / 10**decimals
    shown_high = math.ceil(high * scale) / 10**decimals
    return f"{estimate:.{decimals}%} ({shown_low:.{decimals}f} to {shown_high:.{decimals}f})"


def _decimals_to_show(width: float) -> int:
    """Return how many decimals of a per cent an interval of this width needs."""
    if width > 0.004:
        return 1
    return 2 if width > 0.0004 else 4


def hours(value: float | None) -> str:
    """Return a time in hours, and also in years if it is a year or more."""
    if value is not None and value >= HOURS_PER_YEAR:
        return f"{number(value)} h ({value / HOURS_PER_YEAR:.5g} yr)"
    return f"{number(value)} h"


def seconds(value: float) -> str:
    """Return a time in seconds; or from two hours on in hours, and from two days on in days."""
    if value >= 2 * 86_400:
        return f"{number(value / 86_400, 3)} days"
    if value >= 2 * 3600:
        return f"{value / 3600:.4g} h"
    return f"{value:.6g} s"


def words(name: str) -> str:
    """Return a name such as "spurious_trip" as it is written in a sentence."""
    return SPELLINGS.get(name, name.replace("_", " "))


def sil(band: int | None) -> str:
    """Return the name of a SIL band, or nothing where none applies."""
    if band is None:
        return ""
    return "below SIL 1" if band == 0 else f"SIL {band}"


def printable(text: str) -> str:
    """Return text without the control characters by which a title could command a terminal."""
    return "".join(letter if letter.isprintable() or letter == "\n" else " " for letter in text)

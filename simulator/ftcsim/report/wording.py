"""Numbers and names as they are printed."""

import math
from collections.abc import Mapping
from typing import Any

from ftcsim.spec.reading.quantity import HOURS_PER_YEAR

SIL_CAUTION = (
    "A SIL band here is where one number falls in IEC 61508's tables. The number alone is no certification."
)
LABELS = {
    "mean_unavailability": "PFDavg",
    "pfh_per_h": "PFH (/h)",
    "spurious_trip_rate_per_h": "Spurious trips (/h)",
}


def number(value: float | None, digits: int = 6, absent: str = "-") -> str:
    """A probability near 1 gets more digits, so that it never shows as 1."""
    if value is None:
        return absent
    if 0.99 < value < 1:
        nines = int(-math.log10(1 - value))
        return f"{value:.{min(max(digits, nines + min(digits, 3)), 16)}f}"
    if 10**digits <= abs(value) < 1e9:
        return f"{value:,.0f}"
    return f"{value:.{digits}g}"


def interval(figure: Mapping[str, Any], digits: int = 4) -> str:
    if figure.get("low") is None and figure.get("high") is None:
        return "-"
    return f"{number(figure['low'], digits)} to {number(figure['high'], digits, 'no limit')}"


def percent(share: Mapping[str, Any]) -> str:
    if share["estimate"] is None:
        return "no trials"
    digits = 1 if share["high"] - share["low"] > 0.004 else 2 if share["high"] - share["low"] > 0.0004 else 4
    if share["estimate"] == 0:
        return f"0% (0 to {100 * share['high']:.2g})"
    if share["estimate"] < 1e-5:
        return f"{100 * share['estimate']:.2g}% ({100 * share['low']:.2g} to {100 * share['high']:.2g})"
    low, high = math.floor(share["low"] * 10 ** (digits + 2)), math.ceil(share["high"] * 10 ** (digits + 2))
    return f"{share['estimate']:.{digits}%} ({low / 10**digits:.{digits}f} to {high / 10**digits:.{digits}f})"


def hours(value: float) -> str:
    return f"{number(value)} h" + (f" ({value / HOURS_PER_YEAR:.5g} yr)" if value >= HOURS_PER_YEAR else "")


def words(name: str) -> str:
    return {"ad_timeout": "A/D timeout", "self_test": "self-test", "fail_safe": "fail-safe"}.get(
        name, name.replace("_", " ")
    )


def sil(band: int | None) -> str:
    return "" if band is None else f"SIL {band}" if band else "below SIL 1"


def printable(text: str) -> str:
    """Without the control characters by which a title could command a terminal."""
    return "".join(letter if letter.isprintable() or letter == "\n" else " " for letter in text)

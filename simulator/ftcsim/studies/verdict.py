"""Whether two figures agree, and whether a user's own figure does."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Decimal

from ftcsim.errors import InputError
from ftcsim.lifetime.statistics import Interval
from ftcsim.results.common import Verdict
from ftcsim.spec.measures import COMPLEMENTS, RECIPROCALS, measure_named
from ftcsim.spec.reading.quantity import LITERAL, NUMBER, RATE, TIME, evaluate

FALSE_ALARMS = 1e-3  # for all the verdicts of one run together
FEWEST_HITS = 10  # below this, an agreement means little
FURTHEST = 2  # figures further apart than this factor do not agree, however wide the interval
ROUNDING = 1e-9

Range = tuple[float, float]


def alpha_for(measures: Iterable[str]) -> float:
    """Bonferroni's share of the false alarms. A measure, its complement and its reciprocal are one test."""
    return FALSE_ALARMS / max(len({(COMPLEMENTS | RECIPROCALS).get(name, name) for name in measures}), 1)


def overlap(one: Range, other: Range) -> bool:
    return one[0] * (1 - ROUNDING) <= other[1] and other[0] * (1 - ROUNDING) <= one[1]


def verdict(value: float, expected: Range, simulated: Interval, hits: int) -> Verdict:
    """`expected` is the range that `value` stands for, and `simulated` is at the level of `alpha_for`."""
    if not overlap(expected, simulated[1:]):
        return "disagrees"
    is_close = value / FURTHEST <= simulated.estimate <= value * FURTHEST
    return "agrees" if hits >= FEWEST_HITS and is_close else "inconclusive"


def overall(verdicts: Iterable[Verdict | None]) -> Verdict:
    """Return the verdict on several measures together. One disagreement decides it."""
    found = set(verdicts)
    if "disagrees" in found:
        return "disagrees"
    return "agrees" if "agrees" in found else "inconclusive"


@dataclass(frozen=True)
class Figure:
    """A printed number. It stands for every value that rounds to its digits."""

    text: str
    value: float
    slack: float

    @property
    def range(self) -> Range:
        return self.value - self.slack, self.value + self.slack

    def fits(self, value: float) -> bool:
        return overlap(self.range, (value, value))


def printed_figure(text: object, measure: str = "") -> Figure:
    """In the measure's own unit. A time or a rate may carry another."""
    match = re.fullmatch(rf"\s*({LITERAL})\s*((?:[^\d\s.,+*^(-].*)?)", str(text))
    if not match:
        raise InputError(f"'{text}' is not a printed figure; write a number, with its unit if it has one")
    number, unit = evaluate(match[1]), evaluate(f"1 {match[2]}")
    wanted = TIME if measure == "mttf_h" else RATE if measure.endswith("_per_h") else NUMBER
    if measure and unit.dimension not in (NUMBER, wanted):
        raise InputError(f"'{text}' has the wrong unit for {measure}; correct it, or remove it")
    value = float(number.value * unit.value)
    if measure and wanted == NUMBER and value > 1 and measure not in RECIPROCALS:
        raise InputError(
            f"'{text}' is above 1, but {measure} is a probability; write it as a share, or with %"
        )
    last_digit = 10.0 ** int(Decimal(match[1].replace(",", ".")).as_tuple().exponent)
    return Figure(str(text), value, last_digit * float(unit.value) / 2)


def named_figure(name: str, text: object, option: str) -> tuple[str, Figure]:
    try:
        return measure_named(name), printed_figure(text, measure_named(name))
    except InputError as error:
        raise InputError(f"{option}: {error}") from None

"""Whether a simulated figure agrees with an exact one, and whether a user's own figure does.

A 95% interval misses the true value once in 20 times, which is far too often for a check that fails a build.
So a verdict uses a wider interval, such that all the verdicts of a run together raise a false alarm at most
once in 1,000 runs. A wide interval holds almost anything, so agreement also needs enough failures to have
been seen.
"""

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
ROUNDING = 1e-9  # relative
UNIT = r"[^\d\s.,+*^(-].*"  # whatever follows a number, unless it goes on with the arithmetic

Range = tuple[float, float]


def base_measure(name: str) -> str:
    """Return the measure of which this one is the complement or the reciprocal, or else this one."""
    return (COMPLEMENTS | RECIPROCALS).get(name, name)


def alpha_for(measures: Iterable[str]) -> float:
    """Return each verdict's equal share of the false alarms, by Bonferroni's rule.

    A measure, its complement and its reciprocal are one test.
    """
    tests = {base_measure(name) for name in measures}
    return FALSE_ALARMS / max(len(tests), 1)


def overlap(one: Range, other: Range) -> bool:
    """Return whether two ranges of positive values have a value in common, allowing for round-off."""
    one_low, one_high = one
    other_low, other_high = other
    return one_low * (1 - ROUNDING) <= other_high and other_low * (1 - ROUNDING) <= one_high


def verdict(value: float, expected: Range, simulated: Interval, hits: int) -> Verdict:
    """Return whether a simulation that saw `hits` failures agrees with `value`.

    `expected` is the range that `value` stands for, and `simulated` is at the level of `alpha_for`.
    """
    if not overlap(expected, (simulated.low, simulated.high)):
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
class PrintedFigure:
    """A printed number. It stands for every value that rounds to its digits: 0.030 is 0.0295 to 0.0305."""

    text: str
    value: float
    slack: float
    """Half a unit of the last digit."""

    @property
    def range(self) -> Range:
        """The least and the greatest value that it stands for."""
        return self.value - self.slack, self.value + self.slack

    def fits(self, value: float) -> bool:
        """Return whether `value` rounds to these digits."""
        return overlap(self.range, (value, value))


def printed_figure(text: object, measure: str = "") -> PrintedFigure:
    """Read a printed number. For a `measure`, check that its unit and its size suit that measure.

    A time comes back in hours and a rate per hour, whatever unit the text has.
    """
    match = re.fullmatch(rf"\s*(?P<digits>{LITERAL})\s*(?P<unit>(?:{UNIT})?)", str(text))
    if not match:
        raise InputError(f"'{text}' is not a printed figure; write a number, with its unit if it has one")
    number = evaluate(match["digits"])
    unit = evaluate(f"1 {match['unit']}")
    dimension = _dimension_of(measure)
    if measure and unit.dimension not in (NUMBER, dimension):
        raise InputError(f"'{text}' has the wrong unit for {measure}; correct it, or remove it")
    value = float(number.value * unit.value)
    is_probability = bool(measure) and dimension == NUMBER and measure not in RECIPROCALS
    if is_probability and value > 1:
        raise InputError(
            f"'{text}' is above 1, but {measure} is a probability; write it as a share, or with %"
        )
    exponent = Decimal(match["digits"].replace(",", ".")).as_tuple().exponent
    last_digit = 10.0 ** int(exponent)
    return PrintedFigure(str(text), value, slack=last_digit * float(unit.value) / 2)


def _dimension_of(measure: str) -> int:
    if measure == "mttf_h":
        return TIME
    return RATE if measure.endswith("_per_h") else NUMBER


def named_figure(name: str, text: object, option: str) -> tuple[str, PrintedFigure]:
    """Read a measure's name and a figure for it. An error names the `option` that gave them."""
    try:
        measure = measure_named(name)
        return measure, printed_figure(text, measure)
    except InputError as error:
        raise InputError(f"{option}: {error}") from None

"""A figure that is known exactly, by simulation, or both, and arithmetic that keeps its intervals."""

from collections.abc import Callable
from dataclasses import dataclass

from ftcsim.lifetime.statistics import Interval
from ftcsim.results.reproduce import Recomputed
from ftcsim.studies.verdict import FALSE_ALARMS, overlap, printed_figure

MOST_CHECKS = 500
WIDE = FALSE_ALARMS / MOST_CHECKS  # so that all the rows together raise a false alarm once in 1,000 runs


@dataclass(frozen=True)
class Value:
    """One recomputed figure."""

    exact: float | None
    """None where only a simulation can give it."""
    shown: Interval | None = None
    """The simulated value with its 95% interval."""
    wide: Interval | None = None
    """The same with its interval at the level `WIDE`, by which it is checked."""
    trials: int | None = None

    def map(self, function: Callable[[float], float]) -> "Value":
        """Return the value put through a function that only rises, or only falls."""

        def mapped(interval: Interval | None) -> Interval | None:
            if interval is None:
                return None
            low, high = sorted([function(interval.low), function(interval.high)])
            return Interval(function(interval.estimate), low, high)

        exact = None if self.exact is None else function(self.exact)
        return Value(exact, mapped(self.shown), mapped(self.wide), self.trials)

    def over(self, other: "Value") -> "Value":
        """Return this value divided by another. Dividing the ends crosswise errs on the wide side."""

        def ratio(top: Interval | None, bottom: Interval | None) -> Interval | None:
            if top is None or bottom is None:
                return None
            return Interval(top.estimate / bottom.estimate, top.low / bottom.high, top.high / bottom.low)

        assert self.exact and other.exact
        return Value(
            self.exact / other.exact,
            ratio(self.shown, other.shown),
            ratio(self.wide, other.wide),
            self.trials,
        )

    @property
    def is_confirmed(self) -> bool:
        """False where the simulation disagrees with the exact value."""
        if self.wide is None or self.exact is None:
            return True
        return overlap((self.exact, self.exact), (self.wide.low, self.wide.high))

    def fits(self, printed: str, slack: float | None = None) -> bool:
        """Return whether a printed figure fits the exact value, or the simulation if there is no other."""
        if self.exact is None and self.wide is not None:
            return overlap(printed_figure(printed).range, (self.wide.low, self.wide.high))
        return matches(printed, self.exact, slack)

    def fields(self) -> Recomputed:
        """Return the value as a result has it."""
        if self.shown is None:
            return Recomputed(exact=self.exact)
        return Recomputed(
            exact=self.exact,
            estimate=self.shown.estimate,
            low=self.shown.low,
            high=self.shown.high,
            trials=self.trials,
        )


def matches(printed: str, value: float | None, slack: float | None = None) -> bool:
    """Return whether a value rounds to the printed digits, or is within `slack` of them if that is given."""
    if value is None:
        return False
    figure = printed_figure(printed)
    if slack is None:
        return figure.fits(value)
    return abs(value - figure.value) <= slack

"""Warnings of how far a model's figures depend on its states in doubt.

A measured chain marks a state as in doubt where the closed loop could not be played to an outcome. Such a
state counts as down, which may make a figure too bad. It counts as a hazard or as a kind of outage only where
the chain lists it as one, which may make a frequency too good.
"""

import math
from collections.abc import Iterable, Iterator, Sequence

from ftcsim.results.common import MeasureFigure
from ftcsim.spec.measures import COMPLEMENTS
from ftcsim.spec.reading.quantity import HOURS_PER_YEAR

DOUBT_MATTERS = 0.1  # a figure that owes more than this share to states in doubt is warned of

NamedFigure = tuple[str, MeasureFigure]


def doubts(figures: Iterable[NamedFigure]) -> Iterator[str]:
    """Yield the warnings of what these figures owe to states in doubt, and of what those could add."""
    listed = list(figures)
    yield from _counted_doubts(listed)
    yield from uncounted_doubts(listed)


def _counted_doubts(figures: Sequence[NamedFigure]) -> Iterator[str]:
    """Yield one warning if any of these figures owes much to the states in doubt."""
    largest_share = 0.0
    names = []
    for name, figure in figures:
        if "hopeful" in figure and (share := _share_in_doubt(name, figure)) > DOUBT_MATTERS:
            largest_share = max(largest_share, share)
            names.append(name)
    if names:
        yield (
            f"Up to {largest_share:.0%} of {', '.join(dict.fromkeys(names))} is owed to states in doubt, "
            "which count as failures only for caution. For a measured chain, run the mission again at these "
            "rates and times, or with a smaller --chain-precision."
        )


def _share_in_doubt(name: str, figure: MeasureFigure) -> float:
    """Return the relative gap between a figure and its value with the states in doubt harmless."""
    ends = [math.inf if end is None else end for end in (figure["exact"], figure["hopeful"])]
    if name in COMPLEMENTS:
        ends = [1 - end for end in ends]
    least, most = sorted(ends)
    return 1 - least / most if least < most else 0.0


def uncounted_doubts(figures: Iterable[NamedFigure]) -> Iterator[str]:
    """Yield one warning if the states in doubt could add to any of these figures.

    A name may come several times, as in a sweep. The warning then gives the largest addition.
    """
    additions: dict[str, float] = {}
    for name, figure in figures:
        cautious = figure.get("cautious")
        if cautious is not None:
            added = cautious - (figure["exact"] or 0.0)
            if added > additions.get(name, 0.0):
                additions[name] = added
    if additions:
        amounts = ", and ".join(_amount(name, added) for name, added in additions.items())
        yield (
            f"States in doubt are entered, and are NOT COUNTED where no list has them. They could add up to "
            f"{amounts}."
        )


def _amount(name: str, added: float) -> str:
    if name == "failure_on_demand":
        return f"{added:.3g} to {name}"
    return f"{added * HOURS_PER_YEAR:.3g} a year to {name}"

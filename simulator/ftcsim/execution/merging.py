"""How the lists in two tallies are merged, entry by entry."""

from collections.abc import Sequence
from typing import TypeVar

Number = TypeVar("Number", int, float)


def add_each(left: Sequence[Number], right: Sequence[Number]) -> list[Number]:
    """Return the sum of each pair of entries."""
    return [one + other for one, other in zip(left, right, strict=True)]


def larger_of_each(left: Sequence[Number], right: Sequence[Number]) -> list[Number]:
    """Return the larger of each pair of entries."""
    return [max(one, other) for one, other in zip(left, right, strict=True)]

"""How a group's failures divide into each unit's own, and those that strike several units at once."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations, pairwise
from typing import NamedTuple

from ftcsim.spec.model.group import Defect

Shares = dict[int, float]  # of one unit's failures, by how many units they strike; those of one are left out
ROUND_OFF = 1e-12


def mgl_shares(factors: Sequence[float]) -> Shares:
    """Each Greek letter is the chance that a failure strikes one more unit. The first is beta."""
    letters = [*factors, 0.0]
    return {
        size: math.prod(letters[: size - 1]) * (1 - letters[size - 1]) for size in range(2, len(letters) + 1)
    }


def alpha_shares(factors: Sequence[float]) -> Shares:
    """Each alpha is the share of all events that strike 1, 2, ... units. This is the non-staggered form."""
    total = sum(size * alpha for size, alpha in enumerate(factors, 1))
    return {size: size * alpha / total for size, alpha in enumerate(factors, 1) if size > 1}


class Rates(NamedTuple):
    detected: float
    latent: float

    @property
    def total(self) -> float:
        return self.detected + self.latent


Strike = tuple[bool | None, ...]  # for each unit, whether it detects the failure; None where it is spared


@dataclass(frozen=True)
class CommonCause:
    count: int  # of units
    latent: Shares
    detected: Shares

    def split_rates(self, rates: Sequence[Rates]) -> tuple[list[Rates], dict[Strike, float]]:
        """Each unit's own rates, and the rate of each common strike."""
        mixed = max(self.latent, self.detected, key=lambda shares: sum(shares.values()))
        strikes: dict[Strike, float] = defaultdict(float)
        for strike, rate in _common_part(rates):
            shares = (
                mixed if {True, False} <= set(strike) else self.detected if True in strike else self.latent
            )
            for units, share in self._subsets(shares):
                strikes[tuple(each if at in units else None for at, each in enumerate(strike))] += (
                    rate * share
                )
        own = [list(each) for each in rates]
        for strike, rate in strikes.items():
            for unit, is_detected in zip(own, strike, strict=True):
                if is_detected is not None:
                    unit[not is_detected] -= rate
        return [
            Rates(
                *(left if left > ROUND_OFF * whole else 0.0 for left, whole in zip(unit, given, strict=True))
            )
            for unit, given in zip(own, rates, strict=True)
        ], strikes

    def split_chances(self, chances: Sequence[float]) -> tuple[list[float], list[Defect]]:
        """Each unit's own chance of being failed, and the common defects. All are independent events."""
        own, strikes = self.split_rates([Rates(0.0, chance) for chance in chances])
        return [each.latent for each in own], [
            Defect(chance, tuple(at for at, each in enumerate(strike) if each is not None))
            for strike, chance in strikes.items()
        ]

    def _subsets(self, shares: Shares) -> Iterator[tuple[set[int], float]]:
        for size, share in shares.items():
            for units in combinations(range(self.count), size) if share else ():
                yield set(units), share / math.comb(self.count - 1, size - 1)


def _common_part(rates: Sequence[Rates]) -> Iterator[tuple[Strike, float]]:
    """The lowest of the units' rates, by which of them detect the failure. A unit with no rate is spared.

    As much as can be is detected by all or by none. In the rest each unit does as its own rates say, and the
    failures that a better unit misses are missed by every worse one too.
    """
    failing = [each for each in rates if each.total]
    if not failing:
        return
    alike = Rates(min(each.detected for each in failing), min(each.latent for each in failing))
    for is_detected, rate in zip((True, False), alike, strict=True):
        if rate:
            yield tuple(is_detected if each.total else None for each in rates), rate
    lowest = min(each.total for each in failing)
    if (rest := lowest - alike.total) > ROUND_OFF * lowest:
        seen = [
            (each.detected - alike.detected) / (each.total - alike.total) if each.total else None
            for each in rates
        ]
        for low, high in pairwise(sorted({0.0, 1.0, *(min(each, 1.0) for each in seen if each is not None)})):
            yield tuple(None if each is None else each > low for each in seen), rest * (high - low)

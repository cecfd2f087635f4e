"""How a group's failures divide into each unit's own, and those that strike several units at once.

A unit's failure rate includes its common causes. The beta factor, the multiple Greek letters and the alpha
factors are three ways to say what share of it strikes 2, 3, ... units. Each comes down to `Shares`.

Where the units are not alike, the shares are taken of the lowest of their rates, as a common cause cannot
strike a unit more often than it fails. What is left of each unit's rate is its own.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from enum import Enum, auto
from itertools import combinations, pairwise
from typing import NamedTuple

from ftcsim.spec.model.group import Defect

Shares = dict[int, float]  # of one unit's failures, by how many units they strike, from 2 up
ROUND_OFF = 1e-12


def mgl_shares(factors: Sequence[float]) -> Shares:
    """Return the shares for multiple Greek letters.

    Each letter is the chance that a failure strikes one more unit. The first is beta.
    """
    letters = [*factors, 0.0]
    shares = {}
    for size in range(2, len(letters) + 1):
        strikes_at_least_so_many = math.prod(letters[: size - 1])
        shares[size] = strikes_at_least_so_many * (1 - letters[size - 1])
    return shares


def alpha_shares(factors: Sequence[float]) -> Shares:
    """Return the shares for alpha factors, in their form for tests that are not staggered.

    Each alpha is the share of all events that strike 1, 2, ... units.
    """
    total = sum(size * alpha for size, alpha in enumerate(factors, 1))
    return {size: size * alpha / total for size, alpha in enumerate(factors, 1) if size > 1}


class Rates(NamedTuple):
    """A unit's failure rate, in the part that is detected at once and the part that is not."""

    detected: float
    latent: float

    @property
    def total(self) -> float:
        return self.detected + self.latent


class Effect(Enum):
    """What a common cause does to one unit."""

    SPARED = auto()
    DETECTED = auto()
    LATENT = auto()


Strike = tuple[Effect, ...]  # a common cause, by its effect on each unit


@dataclass(frozen=True)
class CommonCause:
    """The common-cause model of a group, with the shares of its latent and of its detected failures."""

    unit_count: int
    latent: Shares
    detected: Shares

    def split_rates(self, rates: Sequence[Rates]) -> tuple[list[Rates], dict[Strike, float]]:
        """Return each unit's own rates, and the rate of each common strike."""
        strikes: dict[Strike, float] = defaultdict(float)
        for effects, rate in _common_part(rates):
            for struck, share in self._subsets(self._shares_for(effects)):
                strike = tuple(
                    effect if unit in struck else Effect.SPARED for unit, effect in enumerate(effects)
                )
                strikes[strike] += rate * share
        own = [_own_rates(unit, given, strikes) for unit, given in enumerate(rates)]
        return own, strikes

    def split_chances(self, chances: Sequence[float]) -> tuple[list[float], list[Defect]]:
        """Return each unit's own chance of being failed, and the common defects. All are independent."""
        own, strikes = self.split_rates([Rates(detected=0.0, latent=chance) for chance in chances])
        defects = []
        for strike, chance in strikes.items():
            struck = tuple(unit for unit, effect in enumerate(strike) if effect is not Effect.SPARED)
            defects.append(Defect(chance, struck))
        return [rates.latent for rates in own], defects

    def _shares_for(self, effects: Strike) -> Shares:
        """A failure that some units detect and others miss gets the larger shares, to be cautious."""
        if Effect.DETECTED not in effects:
            return self.latent
        if Effect.LATENT not in effects:
            return self.detected
        return max(self.latent, self.detected, key=lambda shares: sum(shares.values()))

    def _subsets(self, shares: Shares) -> Iterator[tuple[set[int], float]]:
        """Yield each set of units that can be struck together, with its share of one unit's failures."""
        for size, share in shares.items():
            if share == 0:
                continue
            sets_with_one_unit = math.comb(self.unit_count - 1, size - 1)
            for units in combinations(range(self.unit_count), size):
                yield set(units), share / sets_with_one_unit


def _own_rates(unit: int, given: Rates, strikes: Mapping[Strike, float]) -> Rates:
    """Return what the strikes leave of a unit's rates. A rest that is only round-off is 0."""
    detected, latent = given
    for strike, rate in strikes.items():
        if strike[unit] is Effect.DETECTED:
            detected -= rate
        elif strike[unit] is Effect.LATENT:
            latent -= rate
    return Rates(
        detected=detected if detected > ROUND_OFF * given.detected else 0.0,
        latent=latent if latent > ROUND_OFF * given.latent else 0.0,
    )


def _common_part(rates: Sequence[Rates]) -> Iterator[tuple[Strike, float]]:
    """Divide the lowest of the units' rates by which of them detect the failure. One with no rate is spared.

    As much as can be is detected by all or by none. In the rest each unit does as its own rates say, and the
    failures that a better unit misses are missed by every worse one too.
    """
    failing = {unit: own for unit, own in enumerate(rates) if own.total}
    if not failing:
        return

    def strike(effects: Mapping[int, Effect]) -> Strike:
        return tuple(effects.get(unit, Effect.SPARED) for unit in range(len(rates)))

    alike = Rates(
        detected=min(own.detected for own in failing.values()),
        latent=min(own.latent for own in failing.values()),
    )
    if alike.detected:
        yield strike(dict.fromkeys(failing, Effect.DETECTED)), alike.detected
    if alike.latent:
        yield strike(dict.fromkeys(failing, Effect.LATENT)), alike.latent

    lowest = min(own.total for own in failing.values())
    rest = lowest - alike.total
    if rest <= ROUND_OFF * lowest:
        return
    # Rank the rest from 0, the easiest failure to detect, to 1. Each unit detects those below its coverage.
    coverages = {
        unit: (own.detected - alike.detected) / (own.total - alike.total) for unit, own in failing.items()
    }
    edges = sorted({0.0, 1.0, *(min(coverage, 1.0) for coverage in coverages.values())})
    for low, high in pairwise(edges):
        effects = {unit: Effect.DETECTED if coverages[unit] > low else Effect.LATENT for unit in failing}
        yield strike(effects), rest * (high - low)

"""A model's hazards, outages and failures on demand, from the states that its chains list for them.

Chains are independent, so each is counted on its own, over its own hours up. Their frequencies then add.
"""

import math
from collections.abc import Callable
from enum import Enum

from ftcsim.markov.entries import Entries
from ftcsim.spec.model.model import Chain, Model

StatesOf = Callable[[Chain], frozenset[str] | None]
"""Gives the states that a chain lists for one figure, or None if it has no such list."""


class Doubt(Enum):
    """How the states in doubt are counted."""

    AS_LISTED = "as listed"
    NEVER = "never"
    """As if no list had them, which gives the least that a figure could be."""
    ALWAYS = "always"
    """As if the figure's own list had them all, which gives the most that it could be."""

    def applied(self, chain: Chain, listed: frozenset[str]) -> frozenset[str]:
        """Return the states that count, of a figure for which the chain lists these."""
        if self is Doubt.NEVER:
            return listed - chain.in_doubt
        if self is Doubt.ALWAYS:
            return listed | (chain.in_doubt & chain.down)
        return listed


class Frequencies:
    """The figures of a model that count entries into listed states, from time 0 to `hours`."""

    def __init__(self, model: Model, hours: float) -> None:
        self._counted = [(chain, Entries(chain, hours)) for chain in model.counting_chains]

    def measure(self, name: str, doubt: Doubt = Doubt.AS_LISTED) -> float:
        """Return hazard_frequency_per_h or failure_on_demand. The latter is NaN if no demand can come."""
        if name == "failure_on_demand":
            return self._failure_on_demand(doubt)
        return self._per_hour(lambda chain: chain.hazard_states, doubt)

    def hazard_per_hour(self, name: str, doubt: Doubt) -> float:
        """Return how often one hazard is reached, for each hour up."""
        return self._per_hour(lambda chain: chain.hazards.get(name), doubt)

    def outages_per_hour(self, kind: str, doubt: Doubt) -> float:
        """Return how often one kind of outage begins, for each hour up."""
        return self._per_hour(lambda chain: chain.outages.get(kind), doubt)

    def hazard_ever(self, name: str, doubt: Doubt) -> float:
        """Return the chance that one hazard is reached at all."""
        chance = 0.0
        for chain, entries in self._counted:
            if name in chain.hazards:
                chance += (1 - chance) * entries.chance_of_any(doubt.applied(chain, chain.hazards[name]))
        return chance

    def _per_hour(self, states_of: StatesOf, doubt: Doubt) -> float:
        total = 0.0
        for chain, entries in self._counted:
            listed = states_of(chain)
            if listed is not None:
                total += entries.per_hour_up(doubt.applied(chain, listed))
        return total

    def _failure_on_demand(self, doubt: Doubt) -> float:
        failures = 0.0
        demands = 0.0
        for chain, entries in self._counted:
            if chain.demands:
                failed = doubt.applied(chain, chain.demands.failed)
                failures += entries.count(failed)
                demands += entries.count(failed | chain.demands.failed | chain.demands.met)
        return failures / demands if demands else math.nan

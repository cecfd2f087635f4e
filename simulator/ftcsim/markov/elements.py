"""A model as *elements* that are each failed or not, for its cut sets and importances.

An element is a unit or a drawn chain. A group whose state is no plain vote of its units, or that is too big
to be taken apart, is one element as a whole. Elements need not be independent: those of one group may share a
common cause or a repair crew, so their chances come from the group's chain.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ftcsim.errors import TooBigError
from ftcsim.markov import transient
from ftcsim.markov.block import Array, Block
from ftcsim.markov.build import build_system
from ftcsim.markov.integrands import ChancesDown
from ftcsim.markov.timeline import follow
from ftcsim.spec.model.group import Group
from ftcsim.spec.model.model import Model
from ftcsim.spec.model.structure import AtLeast, Structure, names, substitute

MOST_JOINT_STATES = 4_000
MOST_FORCED = 100


class ForcedChances(NamedTuple):
    """The chance of being down: as it is, and for each element if it alone is made to work, and to fail."""

    value: float
    if_working: Array
    if_failed: Array


class Elements:
    """A model's elements. Their chances are those at the time `hours`, or if `is_mean` the means up to it."""

    def __init__(self, model: Model, hours: float, is_mean: bool) -> None:
        self._hours = hours
        self._is_mean = is_mean
        self.whole: list[str] = []
        """The groups that count as one element."""
        votes = {}
        for group in model.groups:
            if group.name in names(model.up):
                vote = _as_vote(model, group)
                if vote is None:
                    self.whole.append(group.name)
                else:
                    votes[group.name] = vote
        self.system = build_system(model, substitute(model.up, votes))
        """Its `up` expression names the elements."""
        self.names = names(self.system.up)
        self._owners = {name: block for block in self.system.blocks for name in block.flags}
        self._at_end = {block: _chances_at(block, hours) for block in self.system.blocks}

    @property
    def are_independent(self) -> bool:
        """Whether the elements' chances multiply. Means over time do not, even for separate blocks."""
        return not self._is_mean and len(self.names) == len(self.system.blocks)

    def all_failed(self, sets: Sequence[Sequence[str]]) -> Array:
        """Return, for each set of elements, the chance that all of them have failed."""
        if self._is_mean:
            return self._down([AtLeast(1, tuple(elements)) for elements in sets])
        return np.array([self._all_failed_at_end(elements) for elements in sets])

    def forced(self) -> ForcedChances:
        """Return the chance of being down, and what it becomes with each element forced in turn."""
        if len(self.names) > MOST_FORCED:
            raise TooBigError(
                f"too big to explain: it has more than {MOST_FORCED} units, and they depend on each other or "
                "the measure is a mean; set `up` to one part of it"
            )
        up = self.system.up
        variants = [substitute(up, {name: works}) for name in self.names for works in (True, False)]
        down = self._down([up, *variants])
        if_working, if_failed = down[1:].reshape(-1, 2).T
        return ForcedChances(float(down[0]), if_working, if_failed)

    def _all_failed_at_end(self, elements: Sequence[str]) -> float:
        chance = 1.0
        for block in dict.fromkeys(self._owners[name] for name in elements):
            works = [block.flags[name] for name in elements if name in block.flags]
            none_works = ~np.any(works, axis=0)
            chance *= self._at_end[block] @ none_works
        return chance

    def _down(self, structures: Sequence[Structure]) -> Array:
        """Return the chance of being down by each of these `up` expressions."""
        if not structures:
            return np.zeros(0)
        down = ChancesDown(self.system, structures)
        if self._is_mean:
            return transient.integrals(down, self._hours) / self._hours
        blocks = zip(self.system.blocks, down.values, strict=True)
        return down.combine([self._at_end[block] @ values for block, values in blocks])


def _chances_at(block: Block, hours: float) -> Array:
    (rows,) = follow(block, block.start, 0.0, [hours], with_time=False).at_stops
    return rows[0]


def _as_vote(model: Model, group: Group) -> Structure | None:
    """Return a group as a vote of its units, or None if it must stay whole."""
    # A spare is called, or a unit bypassed, only for a fault that is known. A vote cannot tell which are.
    if (group.has_spares or group.bypass) and (group.has_latent_faults or group.has_outages):
        return None
    vote = AtLeast(group.need - group.bypass, tuple(group.unit_names()))
    if not group.units_are_independent and not _is_small_by_unit(model, group, vote):
        return None
    return vote


def _is_small_by_unit(model: Model, group: Group, vote: Structure) -> bool:
    """Return whether a group's chain stays small when its units are told apart."""
    modes = 1 + len(group.possible_faults)
    if group.visits:
        modes += 1  # found by a test
    if len(group.units) * math.log(modes) > math.log(MOST_JOINT_STATES):
        return False
    try:
        return build_system(model, vote).blocks[0].size <= MOST_JOINT_STATES
    except TooBigError:
        return False

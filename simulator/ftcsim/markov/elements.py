"""A model as elements that are failed or not, and its chance of being down with some of them forced."""

import math
from collections.abc import Sequence

import numpy as np

from ftcsim.errors import TooBigError
from ftcsim.markov import transient
from ftcsim.markov.block import Array
from ftcsim.markov.build import build_system
from ftcsim.markov.integrands import Downs
from ftcsim.markov.timeline import follow
from ftcsim.spec.model.group import Group
from ftcsim.spec.model.model import Model
from ftcsim.spec.model.structure import AtLeast, Structure, names, substitute

MOST_JOINT_STATES = 4_000
MOST_FORCED = 100


class Elements:
    """Units, chains, and those groups that are no plain vote of their units, or too big to be taken apart."""

    def __init__(self, model: Model, hours: float, is_mean: bool) -> None:
        self.hours, self.is_mean = hours, is_mean
        groups = [group for group in model.groups if group.name in names(model.up)]
        votes = {group.name: vote for group in groups if (vote := _vote(model, group))}
        self.whole = [group.name for group in groups if group.name not in votes]
        self.system = build_system(model, substitute(model.up, votes))
        self.names = names(self.system.up)
        self.owners = {name: block for block in self.system.blocks for name in block.flags}
        self.states = {
            block: follow(block, block.start, 0.0, [hours], False)[0][0][0] for block in self.system.blocks
        }

    @property
    def are_independent(self) -> bool:
        return not self.is_mean and len(self.names) == len(self.system.blocks)

    def all_failed(self, sets: Sequence[Sequence[str]]) -> Array:
        if self.is_mean:
            return self.down([AtLeast(1, tuple(each)) for each in sets])
        chances = np.ones(len(sets))
        for at, failed in enumerate(sets):
            for block in dict.fromkeys(self.owners[name] for name in failed):
                works = [block.flags[name] for name in failed if name in block.flags]
                chances[at] *= self.states[block] @ ~np.any(works, axis=0)
        return chances

    def down(self, structures: Sequence[Structure]) -> Array:
        if not structures:
            return np.zeros(0)
        downs = Downs(self.system, structures)
        if self.is_mean:
            return transient.integrate(downs, 0.0, self.hours)[0] / self.hours
        return downs.combine(
            [state @ each for state, each in zip(self.states.values(), downs.values, strict=True)]
        )

    def forced(self) -> tuple[float, Array, Array]:
        """The chance of being down; and for each element, that if it alone is made to work, and to fail."""
        if len(self.names) > MOST_FORCED:
            raise TooBigError(
                f"too big to explain: it has more than {MOST_FORCED} units, and they depend on each other or "
                "the measure is a mean; set `up` to one part of it"
            )
        up = self.system.up
        found = self.down(
            [up, *(substitute(up, {name: works}) for name in self.names for works in (True, False))]
        )
        return float(found[0]), found[1::2], found[2::2]


def _vote(model: Model, group: Group) -> Structure | None:
    units = tuple(group.unit_names())
    if (group.has_spares or group.bypass) and (group.has_latent_faults or group.has_outages):
        return None
    vote = AtLeast(group.need - group.bypass, units)
    if not group.units_are_independent:
        kinds = len(group.possible_faults) + 1 + bool(group.visits)
        if len(units) * math.log(kinds) > math.log(MOST_JOINT_STATES):
            return None
        try:
            if build_system(model, vote).blocks[0].size > MOST_JOINT_STATES:
                return None
        except TooBigError:
            return None
    return vote

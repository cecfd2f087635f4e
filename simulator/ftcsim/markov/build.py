"""From a model to independent blocks, each as small as symmetry and independence allow."""

from dataclasses import replace

import numpy as np

from ftcsim.errors import InputError
from ftcsim.markov.block import Block, System, rate_matrix
from ftcsim.markov.group import group_block, is_symmetric
from ftcsim.spec.model import Chain, Group, Model
from ftcsim.spec.structure import AtLeast, Structure, names, substitute


def build_system(model: Model, up: Structure) -> System:
    """The blocks that `up` depends on, in the order in which it names them."""
    if not model.is_markov:
        raise InputError(
            "has lives or repairs that are not exponential, so it is no Markov model; "
            "use `ftcsim estimate`, or `ftcsim validate` to compare it with the same-mean exponential model"
        )
    used = set(names(up))
    blocks = [_chain_block(chain) for chain in model.chains if chain.name in used]
    for group in model.groups:
        units = group.unit_names()
        if not used & {group.name, *units}:
            continue
        if _units_are_independent(group) and not is_symmetric(group, used):
            up = substitute(up, {group.name: AtLeast(group.need, tuple(units))})
            for name, unit in zip(units, group.units, strict=True):
                blocks.append(group_block(replace(group, name=name, units=(unit,), need=1, crews=1), {name}))
        else:
            blocks.append(group_block(group, used))
    owners = {name: block for block in blocks for name in block.flags}
    return System(up, tuple(dict.fromkeys(owners[name] for name in names(up))))


def _units_are_independent(group: Group) -> bool:
    return not (
        group.has_spares or group.bypass or group.common_rates.total or group.crews < len(group.units)
    )


def _chain_block(chain: Chain) -> Block:
    numbers = {state: number for number, state in enumerate(chain.states)}
    moves = [(numbers[source], numbers[target], rate) for source, target, rate in chain.transitions]
    rates = rate_matrix(len(numbers), *np.reshape(moves, (-1, 3)).T)
    is_up = np.array([state not in chain.down for state in chain.states])
    return Block(chain.name, rates, {chain.name: is_up}, chain.states.__getitem__)

"""From a model to independent blocks, each as small as symmetry and independence allow."""

import math
from collections.abc import Collection, Sequence

import numpy as np
from scipy import sparse

from ftcsim.errors import InputError
from ftcsim.markov.block import Block, System, Test, is_running, is_safe, rate_matrix
from ftcsim.markov.group import MOST_WORK, group_block, is_symmetric
from ftcsim.spec.model.group import Fault, Group
from ftcsim.spec.model.model import Chain, Model
from ftcsim.spec.model.structure import AtLeast, Structure, names, substitute

ROUND_OFF = 1e-15  # chances that add up to within this of 1 leave none of staying


def build_system(model: Model, up: Structure, also: Collection[str] = ()) -> System:
    """The blocks that `up` depends on, in the order in which it names them, with the flags in `also` too."""
    if model.tree:
        raise InputError("is a fault tree, which has no Markov chain; use analyze, validate or explain")
    if not model.is_markov:
        raise InputError(
            "has lives or repairs that are not exponential, so it is no Markov model; "
            "use `ftcsim estimate`, or `ftcsim validate` to compare it with the same-mean exponential model"
        )
    used = {*names(up), *also}
    blocks = [chain_block(chain, used) for chain in model.chains if used & {chain.name, is_safe(chain.name)}]
    for group in model.groups:
        units = group.unit_names()
        if not used & {group.name, is_running(group.name), *units}:
            continue
        if group.units_are_independent and not _can_be_counted(group, used):
            up = substitute(up, {group.name: AtLeast(group.need, tuple(units))})
            blocks += [group_block(group.unit_alone(at), {name}) for at, name in enumerate(units)]
        else:
            blocks.append(group_block(group, used))
    owners = {name: block for block in blocks for name in block.flags}
    return System(up, tuple(dict.fromkeys(owners[name] for name in names(up))))


def _can_be_counted(group: Group, used: Collection[str]) -> bool:
    """Counting alike units pays until the ways of sharing them among their faults are too many."""
    count, kinds = (
        len(group.units),
        len(group.possible_faults | ({Fault.DETECTED} if group.visits else set())),
    )
    return (
        is_symmetric(group, used) and math.comb(count + kinds, kinds) * (kinds + 1) * (count + 20) < MOST_WORK
    )


def chain_block(chain: Chain, used: Collection[str]) -> Block:
    """Return a drawn chain as a block, with those of its flags that are in `used`."""
    numbers = {state: number for number, state in enumerate(chain.states)}

    def matrix(moves: Sequence[tuple[str, str, float]]) -> sparse.csr_array:
        entries = [(numbers[source], numbers[target], value) for source, target, value in moves]
        return rate_matrix(len(numbers), *np.reshape(entries, (-1, 3)).T)

    tests = []
    for test in chain.tests:
        if (moves := matrix(test.moves)).nnz:
            left = 1 - moves.sum(axis=1)
            stays = sparse.diags_array(np.where(left > ROUND_OFF, left, 0.0))
            tests.append(Test(test.interval, test.interval, sparse.csr_array(moves + stays)))
    flags = {
        name: np.array([state not in excluded for state in chain.states])
        for name, excluded in ((chain.name, chain.down), (is_safe(chain.name), chain.unsafe))
        if name in used
    }
    rates, harm = matrix(chain.transitions), 1 - chain.fail_safe
    return Block(chain.name, rates, flags, chain.states.__getitem__, tuple(tests), harm=harm)

"""From a model to independent blocks, each as small as symmetry and independence allow.

A drawn chain is a block as it stands. A group of n units that can each work or fail has 2^n states, which
is avoided in one of two ways. Units that are alike are counted, not listed, which leaves n + 1 states.
Units that differ but do not interact become n blocks of 2 states, and the group's vote moves into `up`.
"""

import math
from collections.abc import Collection, Sequence

import numpy as np
from scipy import sparse

from ftcsim.errors import InputError
from ftcsim.markov.block import Block, System, Test, is_running, is_safe, rate_matrix
from ftcsim.markov.group import group_block, is_symmetric
from ftcsim.markov.group_state import MOST_WORK, work_of
from ftcsim.spec.model.group import Fault, Group
from ftcsim.spec.model.model import Chain, Model
from ftcsim.spec.model.structure import AtLeast, Structure, names, substitute

ROUND_OFF = 1e-15  # chances that add up to within this of 1 leave none of staying


def build_system(model: Model, up: Structure, also: Collection[str] = ()) -> System:
    """Return the blocks that `up` depends on, in the order in which it names them.

    They have the flags that `up` names, and those in `also`.
    """
    _check_is_markov(model)
    used = {*names(up), *also}
    blocks = [chain_block(chain, used) for chain in model.chains if used & {chain.name, is_safe(chain.name)}]
    for group in model.groups:
        units = group.unit_names()
        if not used & {group.name, is_running(group.name), *units}:
            continue
        if group.units_are_independent and not _is_worth_counting(group, used):
            up = substitute(up, {group.name: AtLeast(group.need, tuple(units))})
            blocks += [group_block(group.unit_alone(unit), {name}) for unit, name in enumerate(units)]
        else:
            blocks.append(group_block(group, used))
    owners = {name: block for block in blocks for name in block.flags}
    return System(up, tuple(dict.fromkeys(owners[name] for name in names(up))))


def _check_is_markov(model: Model) -> None:
    if model.tree:
        raise InputError("is a fault tree, which has no Markov chain; use analyze, validate or explain")
    if not model.is_markov:
        raise InputError(
            "has lives or repairs that are not exponential, so it is no Markov model; "
            "use `ftcsim estimate`, or `ftcsim validate` to compare it with the same-mean exponential model"
        )


def _is_worth_counting(group: Group, used: Collection[str]) -> bool:
    """Return whether the units are alike, and can be shared among their faults in few enough ways."""
    if not is_symmetric(group, used):
        return False
    faults = set(group.possible_faults)
    if group.visits:
        faults.add(Fault.DETECTED)  # what a test makes of a latent fault
    states = math.comb(len(group.units) + len(faults), len(faults))
    return work_of(group, transitions=states * (len(faults) + 1)) < MOST_WORK


def chain_block(chain: Chain, used: Collection[str]) -> Block:
    """Return a drawn chain as a block, with those of its flags that are in `used`."""
    numbers = {state: number for number, state in enumerate(chain.states)}

    def matrix(moves: Sequence[tuple[str, str, float]]) -> sparse.csr_array:
        sources = [numbers[source] for source, _, _ in moves]
        targets = [numbers[target] for _, target, _ in moves]
        return rate_matrix(len(numbers), sources, targets, [value for _, _, value in moves])

    tests = []
    for test in chain.tests:
        moves = matrix(test.moves)
        if moves.nnz > 0:
            tests.append(Test(first=test.first, interval=test.interval, moves=_with_stays(moves)))
    false_in = {chain.name: chain.down, is_safe(chain.name): chain.unsafe}
    flags = {
        name: np.array([state not in states for state in chain.states])
        for name, states in false_in.items()
        if name in used
    }
    return Block(
        name=chain.name,
        rates=matrix(chain.transitions),
        flags=flags,
        label=chain.states.__getitem__,
        tests=tuple(tests),
        harm=1 - chain.fail_safe,
    )


def _with_stays(moves: sparse.csr_array) -> sparse.csr_array:
    """Return a test's chances of moving, with the chances of staying added on the diagonal."""
    left = 1 - moves.sum(axis=1)
    stays = sparse.diags_array(np.where(left > ROUND_OFF, left, 0.0))
    return sparse.csr_array(moves + stays)

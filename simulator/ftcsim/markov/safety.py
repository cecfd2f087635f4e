"""The chance that nothing unsafe has happened by a given time.

There are two ways to be unsafe. The system's first failure is unsafe with a chance, its *harm*, which is
1 - `fail_safe` of the block that caused it. And a drawn chain may list unsafe states, which count whenever
they are entered. The general case takes a joint chain that remembers the first failure. Most models have
only one of the two ways, and are solved more cheaply.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ftcsim.markov import transient
from ftcsim.markov.block import Array, Block, System, is_safe, jump_matrix
from ftcsim.markov.build import build_system
from ftcsim.markov.integrands import Failures
from ftcsim.markov.product import joint_block
from ftcsim.markov.survival import survival_system
from ftcsim.spec.model.model import Chain, Model
from ftcsim.spec.model.structure import Structure, all_of


class Safety(NamedTuple):
    """The chances at each of some times. Both are given, so that a tiny one keeps its digits."""

    safe: Array
    unsafe: Array


def safe_flags(model: Model) -> list[str]:
    """Return the names of the flags that say, for each chain with unsafe states, that it is in none."""
    return [is_safe(block.name) for block in model.used if isinstance(block, Chain) and block.unsafe]


def safety(model: Model, survival: Callable[[], System], times: Sequence[float]) -> Safety:
    """Return a model's safety at each of the rising `times`.

    `survival` gives the model's survival system. It is costly, and is called only if it is needed.
    """
    if model.safety_of == "blocks":
        return _block_by_block(model, times)
    flags = safe_flags(model)
    always_fails_safe = all(block.fail_safe == 1 for block in model.used)
    if not flags:
        if always_fails_safe:
            return Safety(safe=np.ones(len(times)), unsafe=np.zeros(len(times)))
        return _by_first_failure(model, survival(), times)
    if always_fails_safe:
        up_while_safe = _survival(model, all_of(flags))
    else:
        up_while_safe = System("safe", (_with_memory_of_failure(model, flags),))
    chances = transient.chances(up_while_safe, times)
    return Safety(safe=chances.up, unsafe=chances.down)


def _block_by_block(model: Model, times: Sequence[float]) -> Safety:
    """Return the chance that every block is safe, each judged as if it were the whole system."""
    safe = np.ones(len(times))
    unsafe = np.zeros(len(times))
    for block in model.used:
        alone = replace(model, up=block.name, safety_of="system")
        own = safety(alone, partial(_survival, alone, alone.up), times)
        unsafe = unsafe + safe * own.unsafe
        safe = safe * own.safe
    return Safety(safe, unsafe)


def _survival(model: Model, up: Structure) -> System:
    return survival_system(build_system(model, up))


def _by_first_failure(model: Model, survival: System, times: Sequence[float]) -> Safety:
    """Return the safety of a model without unsafe states."""
    never_failed, failed = transient.chances(survival, times)
    fail_safes = {block.fail_safe for block in model.used}
    if len(fail_safes) == 1:  # so it does not matter which block is the cause
        (share,) = fail_safes
        return Safety(safe=never_failed + failed * share, unsafe=failed * (1 - share))
    failures = Failures(survival, only_unsafe=True)
    unsafe = np.array([_chance_of_unsafe_failure(model, failures, hours) for hours in times])
    return Safety(safe=never_failed + np.maximum(failed - unsafe, 0.0), unsafe=unsafe)


def _chance_of_unsafe_failure(model: Model, failures: Failures, hours: float) -> float:
    """Return the expected unsafe failures of a survival system. It fails only once, so that is a chance."""
    down_at_start = float(transient.chances(failures.system, [0.0]).down[0])
    at_start = down_at_start * model.harm_at_start
    if hours == 0:
        return at_start
    totals = transient.totals(failures, 0.0, hours)
    return at_start + totals.between_tests + totals.at_tests * model.harm_at_tests


def _with_memory_of_failure(model: Model, flags: Sequence[str]) -> Block:
    """Return a block whose flag "safe" is true until something unsafe has happened.

    It has two copies of the joint chain: one for before the first failure, and one for after a first failure
    that ended safe. A last, absorbing state stands for anything unsafe.
    """
    system = build_system(model, model.up, also=flags)
    joint = joint_block(system, "up", stops_when_down=False, also={"safe": all_of(flags)})
    size = joint.size
    states = np.arange(2 * size + 1)
    unsafe = 2 * size

    def in_both_copies(matrix: sparse.csr_array, from_unsafe_to_itself: float) -> sparse.csr_array:
        last = sparse.csr_array([[from_unsafe_to_itself]])
        return sparse.csr_array(sparse.block_diag([matrix, matrix, last]))

    # Where an arrival in each state leads, if a first failure would do harm and if it would not.
    is_safe_state = np.append(np.tile(joint.flags["safe"], 2), False)
    is_first_failure = np.append(~joint.flags["up"], np.zeros(size + 1, bool))
    after_safe_failure = np.where(is_first_failure, states + size, states)
    if_harmful = jump_matrix(np.where(is_safe_state & ~is_first_failure, states, unsafe))
    if_harmless = jump_matrix(np.where(is_safe_state, after_safe_failure, unsafe))

    def arrival(harm: float) -> sparse.csr_array:
        return harm * if_harmful + (1 - harm) * if_harmless

    harmful_rates = joint.rates * joint.harm
    harmless_rates = (joint.rates - harmful_rates).maximum(0)
    return Block(
        name="safe",
        rates=in_both_copies(harmful_rates, 0.0) @ if_harmful
        + in_both_copies(harmless_rates, 0.0) @ if_harmless,
        flags={"safe": states != unsafe},
        label=str,
        tests=tuple(replace(test, moves=in_both_copies(test.moves, 1.0)) for test in joint.tests),
        after_tests=arrival(model.harm_at_tests),
        initial=np.pad(joint.start[0], (0, size + 1)) @ arrival(model.harm_at_start),
    )

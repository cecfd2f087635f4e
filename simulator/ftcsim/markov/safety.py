"""Safety: the first down goes by the block that caused it, and an unsafe state counts at any time."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from scipy import sparse

from ftcsim.markov import transient
from ftcsim.markov.block import Array, Block, System, is_safe, jump_matrix
from ftcsim.markov.build import build_system
from ftcsim.markov.integrands import Falls
from ftcsim.markov.product import joint_block, survival_system
from ftcsim.spec.model.model import Chain, Model
from ftcsim.spec.model.structure import all_of


def safe_flags(model: Model) -> list[str]:
    """One for each chain that has unsafe states."""
    return [is_safe(block.name) for block in model.used if isinstance(block, Chain) and block.unsafe]


def safety(model: Model, survival: Callable[[], System], times: Sequence[float]) -> tuple[Array, Array]:
    """The chances of safety and of unsafety. `survival` is up until the model is first down."""
    if model.safety_of == "blocks":
        return _block_by_block(model, times)
    guarded = safe_flags(model)
    fail_safes = {block.fail_safe for block in model.used}
    if fail_safes == {1.0}:
        if not guarded:
            return np.ones(len(times)), np.zeros(len(times))
        return transient.chances(survival_system(build_system(model, all_of(guarded))), times)
    if guarded:
        return transient.chances(System("safe", (_watched(model, guarded),)), times)
    working, failed = transient.chances(survival(), times)
    if len(fail_safes) == 1:
        share = fail_safes.pop()
        return working + failed * share, failed * (1 - share)
    falls = Falls(survival(), only_unsafe=True)
    unsafe = np.array([_unsafe_falls(model, falls, hours) for hours in times])
    return working + np.maximum(failed - unsafe, 0.0), unsafe


def _block_by_block(model: Model, times: Sequence[float]) -> tuple[Array, Array]:
    safe, unsafe = np.ones(len(times)), np.zeros(len(times))
    for block in model.used:
        alone = replace(model, up=block.name, safety_of="system")
        good, bad = safety(alone, partial(_survival, alone), times)
        safe, unsafe = safe * good, unsafe + safe * bad
    return safe, unsafe


def _survival(model: Model) -> System:
    return survival_system(build_system(model, model.up))


def _unsafe_falls(model: Model, falls: Falls, hours: float) -> float:
    totals = transient.totals(falls, 0.0, hours) if hours else transient.Totals._make(np.zeros(5))
    at_start = float(transient.chances(falls.system, [0.0])[1][0])
    return at_start * model.harm_at_start + totals.between_tests + totals.at_tests * model.harm_at_tests


def _watched(model: Model, guarded: Sequence[str]) -> Block:
    """The joint chain twice, before and after a first down that ended safe, and then one unsafe state."""
    system = build_system(model, model.up, guarded)
    joint = joint_block(system, "up", stops_when_down=False, also={"safe": all_of(guarded)})
    size, is_up = joint.size, joint.flags["up"]

    def twice(matrix: sparse.csr_array, last: float) -> sparse.csr_array:
        return sparse.csr_array(sparse.block_diag([matrix, matrix, sparse.csr_array([[last]])]))

    states, sink = np.arange(2 * size + 1), 2 * size
    stays_safe = np.append(np.tile(joint.flags["safe"], 2), False)
    falls = np.append(~is_up, np.zeros(size + 1, bool))
    unsafely = jump_matrix(np.where(stays_safe & ~falls, states, sink))
    safely = jump_matrix(np.where(stays_safe, states + size * falls, sink))
    harmful = joint.rates * joint.harm
    harmless = (joint.rates - harmful).maximum(0)
    start, at_start, at_tests = (
        np.pad(joint.start[0], (0, size + 1)),
        model.harm_at_start,
        model.harm_at_tests,
    )
    return Block(
        name="safe",
        rates=twice(harmful, 0.0) @ unsafely + twice(harmless, 0.0) @ safely,
        flags={"safe": states != sink},
        label=str,
        tests=tuple(replace(test, moves=twice(test.moves, 1.0)) for test in joint.tests),
        after_tests=at_tests * unsafely + (1 - at_tests) * safely,
        initial=start @ (at_start * unsafely + (1 - at_start) * safely),
    )

"""Several blocks as one chain. A first failure needs that, but only the states that are still up."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np
from scipy import sparse

from ftcsim.markov.block import Array, Block, System, Test, jump_matrix, matrix_of, rate_matrix, too_big
from ftcsim.spec import limits
from ftcsim.spec.model.structure import Structure, all_of, holds, is_monotone, names, series_parts

MOST_WORK = 400_000_000  # transitions times blocks: a few seconds


def survival_system(system: System) -> System:
    """A system that is up for as long as this one has never been down."""
    blocks: list[Block] = []
    terms: list[Structure] = []
    for number, module in enumerate(_series_modules(system)):
        if is_monotone(module.up) and all(block.never_recovers for block in module.blocks):
            blocks += module.blocks
            terms.append(module.up)
        else:
            blocks.append(joint_block(module, f"module {number}", stops_when_down=True))
            terms.append(blocks[-1].name)
    return System(all_of(terms), tuple(blocks))


def _series_modules(system: System) -> Iterator[System]:
    """The parts of a top-level `and` that share no block."""
    owners = {name: block for block in system.blocks for name in block.flags}
    for part in series_parts(system.up, owners.__getitem__):
        blocks = {owners[name] for name in names(part)}
        yield System(part, tuple(block for block in system.blocks if block in blocks))


def joint_block(
    system: System,
    name: str,
    stops_when_down: bool,
    most_states: int = limits.STATES,
    also: Mapping[str, Structure] | None = None,
) -> Block:
    """With `stops_when_down`, an absorbing last state stands for every down state. `also` are more flags."""
    codes = _Codes(system)
    starts, start_chances = codes.initial(most_states)
    states, moves = _explore(codes, starts, stops_when_down, most_states)
    order = np.argsort(states)
    sink, size = len(states), len(states) + stops_when_down

    def number(wanted: Array) -> Array:
        numbers = order[np.searchsorted(states[order], wanted).clip(max=sink - 1)]
        return np.where(states[numbers] == wanted, numbers, sink)

    def joint_test(at: int, test: Test) -> Test:
        before, after, chances = codes.moved(states, at, test.moves)
        rows, columns = (np.append(number(each), np.arange(sink, size)) for each in (before, after))
        return replace(test, moves=matrix_of(size, rows, columns, np.append(chances, np.ones(size - sink))))

    flags = {
        flag: np.append(codes.holds(term, states), np.zeros(size - sink, bool))
        for flag, term in {name: system.up, **(also or {})}.items()
    }
    absorb = np.where(flags[name] | (not stops_when_down), np.arange(size), sink)
    sources, targets, rates, harms = map(np.concatenate, zip(*moves, strict=True))
    sources, targets = number(sources), absorb[number(targets)]
    summed, harm = rate_matrix(size, sources, targets, rates), system.blocks[0].harm
    if any(block.harm != harm for block in system.blocks):
        harm = rate_matrix(size, sources, targets, rates * harms) * summed.power(-1)
    return Block(
        name=name,
        rates=summed,
        flags=flags,
        label=lambda state: codes.describe(states[state : state + 1]),
        tests=tuple(joint_test(at, test) for at, test in codes.tests),
        after_tests=jump_matrix(absorb) if stops_when_down and codes.tests else None,
        initial=np.bincount(absorb[number(starts)], start_chances, size),
        harm=harm,
    )


def _explore(
    codes: "_Codes", frontier: Array, stops_when_down: bool, most_states: int
) -> tuple[Array, list[tuple[Array, ...]]]:
    """The states that can be reached, and the transitions out of them."""

    def live(states: Array) -> Array:
        return states[codes.holds(codes.system.up, states)] if stops_when_down else states

    if stops_when_down and len(codes.sizes) == 1:  # a long chain need not be walked a step at a time
        frontier = np.union1d(frontier, live(np.arange(codes.sizes[0])))
    found, seen, moves = [frontier], set(frontier.tolist()), []
    while len(frontier):
        moves.append(codes.transitions(live(frontier)))
        # Down states that a test leads to are kept: another test of the same instant may undo it.
        tested = (codes.moved(frontier, at, test.moves)[1] for at, test in codes.tests)
        candidates = np.unique(np.concatenate([live(np.unique(moves[-1][1])), *tested]))
        frontier = np.array([code for code in candidates.tolist() if code not in seen], codes.dtype)
        seen.update(frontier.tolist())
        found.append(frontier)
        if len(seen) > most_states:
            raise too_big(f"its chain has more than {most_states:,} states")
    return np.concatenate(found), moves


class _Codes:
    """A joint state as one whole number, with a digit for each block."""

    def __init__(self, system: System) -> None:
        self.system = system
        self.sizes = [block.size for block in system.blocks]
        self.strides = [math.prod(self.sizes[:at]) for at in range(len(self.sizes))]
        self.dtype = np.dtype(np.int64 if math.prod(self.sizes) < 2**62 else object)
        self.tests = [(at, test) for at, block in enumerate(system.blocks) for test in block.tests]
        self.work = 0

    def initial(self, most_states: int) -> tuple[Array, Array]:
        codes, chances = np.zeros(1, self.dtype), np.ones(1)
        for block, stride in zip(self.system.blocks, self.strides, strict=True):
            digits = np.flatnonzero(block.start)
            if len(codes) * len(digits) > most_states:
                raise too_big(f"its chain has more than {most_states:,} states")
            codes = np.add.outer(codes, digits.astype(self.dtype) * stride).ravel()
            chances = np.outer(chances, block.start[0, digits]).ravel()
        return codes, chances

    def digit(self, codes: Array, at: int) -> Array:
        return (codes // self.strides[at] % self.sizes[at]).astype(int)

    def holds(self, term: Structure, codes: Array) -> Array:
        digits = ((block, self.digit(codes, at)) for at, block in enumerate(self.system.blocks))
        flags = {name: flag[digit] for block, digit in digits for name, flag in block.flags.items()}
        return np.asarray(holds(term, flags), bool)

    def moved(self, codes: Array, at: int, matrix: sparse.csr_array) -> tuple[Array, Array, Array]:
        """From, to and value, for each entry of one block's matrix that applies to these states."""
        digit = self.digit(codes, at)
        begins, counts = matrix.indptr[digit], np.diff(matrix.indptr)[digit]
        self._spend(int(counts.sum()))
        rows = np.repeat(np.arange(len(codes)), counts)
        entries = np.arange(len(rows)) + np.repeat(begins - (counts.cumsum() - counts), counts)
        step = (matrix.indices[entries] - digit[rows]).astype(self.dtype) * self.strides[at]
        return codes[rows], codes[rows] + step, matrix.data[entries]

    def transitions(self, codes: Array) -> tuple[Array, ...]:
        """From, to, rate and the harm of the block that moves."""
        moves = []
        for at, block in enumerate(self.system.blocks):
            sources, targets, rates = self.moved(codes, at, block.rates)
            moves.append((sources, targets, rates, np.full(len(rates), block.harm)))
        return tuple(map(np.concatenate, zip(*moves, strict=True)))

    def _spend(self, moves: int) -> None:
        self.work += moves * (len(self.sizes) + 20) * (20 if self.dtype == object else 1)
        if self.work > MOST_WORK:
            raise too_big("its chain has too many transitions")

    def describe(self, code: Array) -> str:
        return "\n".join(
            f"{block.name}: {block.label(int(self.digit(code, at)[0]))}"
            for at, block in enumerate(self.system.blocks)
        )

"""Several blocks as one chain. A first failure needs that, but only the states that are still up."""

import math
from collections.abc import Iterator

import numpy as np

from ftcsim.markov.block import Array, Block, System, Test, rate_matrix, too_big
from ftcsim.spec import limits
from ftcsim.spec.structure import AtLeast, Structure, all_of, holds, is_monotone, names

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


def _series_modules(system: System) -> list[System]:
    """The parts of a top-level `and` that share no block."""
    owners = {name: block for block in system.blocks for name in block.flags}
    modules: list[tuple[list[Structure], set[Block]]] = []
    for term in _conjuncts(system.up):
        terms, blocks = [term], {owners[name] for name in names(term)}
        for module in [module for module in modules if module[1] & blocks]:
            modules.remove(module)
            terms, blocks = module[0] + terms, module[1] | blocks
        modules.append((terms, blocks))
    return [
        System(all_of(terms), tuple(each for each in system.blocks if each in blocks))
        for terms, blocks in modules
    ]


def _conjuncts(up: Structure) -> Iterator[Structure]:
    if isinstance(up, AtLeast) and up.count == len(up.terms):
        for term in up.terms:
            yield from _conjuncts(term)
    else:
        yield up


def joint_block(system: System, name: str, stops_when_down: bool, most_states: int = limits.STATES) -> Block:
    """With `stops_when_down`, an absorbing last state stands for every down state."""
    codes = _Codes(system)
    frontier = np.zeros(1, codes.dtype)
    found, seen, moves = [frontier], {0}, []
    while len(frontier):
        sources, targets, rates = codes.transitions(
            frontier[codes.is_up(frontier)] if stops_when_down else frontier
        )
        moves.append((sources, targets, rates))
        reached = np.unique(targets)
        reached = reached[codes.is_up(reached)] if stops_when_down else reached
        # Down states that a test leads to are kept: another test of the same instant may undo it.
        candidates = np.unique(np.concatenate([reached, *codes.tested(frontier)]))
        frontier = np.array([code for code in candidates.tolist() if code not in seen], codes.dtype)
        seen.update(frontier.tolist())
        found.append(frontier)
        if len(seen) > most_states:
            raise too_big(f"its chain has more than {most_states:,} states")

    states = np.concatenate(found)
    order = np.argsort(states)
    sink = len(states)

    def number(wanted: Array) -> Array:
        numbers = order[np.searchsorted(states[order], wanted).clip(max=sink - 1)]
        return np.where(states[numbers] == wanted, numbers, sink)

    is_up = np.append(codes.is_up(states), np.zeros(int(stops_when_down), bool))
    absorb = np.where(is_up | (not stops_when_down), np.arange(len(is_up)), sink)
    sources, targets, rates = map(np.concatenate, zip(*moves, strict=True))
    tests = [test for block in system.blocks for test in block.tests]
    return Block(
        name=name,
        rates=rate_matrix(len(is_up), number(sources), absorb[number(targets)], rates),
        flags={name: is_up},
        label=lambda state: codes.describe(states[state : state + 1]),
        tests=tuple(
            Test(test.first, test.interval, np.append(number(after), absorb[sink:]))
            for test, after in zip(tests, codes.tested(states), strict=True)
        )
        if is_up[0] or not stops_when_down
        else (),
        after_tests=absorb,
    )


class _Codes:
    """A joint state as one whole number, with a digit for each block."""

    def __init__(self, system: System) -> None:
        self.system = system
        sizes = [block.size for block in system.blocks]
        self.strides = [math.prod(sizes[:at]) for at in range(len(sizes))]
        self.dtype = np.dtype(np.int64 if math.prod(sizes) < 2**62 else object)
        self.work = 0

    def digits(self, codes: Array) -> Iterator[tuple[Block, int, Array]]:
        for block, stride in zip(self.system.blocks, self.strides, strict=True):
            yield block, stride, (codes // stride % block.size).astype(int)

    def is_up(self, codes: Array) -> Array:
        flags = {
            name: flag[digit] for block, _, digit in self.digits(codes) for name, flag in block.flags.items()
        }
        return np.asarray(holds(self.system.up, flags), bool)

    def transitions(self, codes: Array) -> tuple[Array, ...]:
        moves = []
        for block, stride, digit in self.digits(codes):
            begins, counts = block.rates.indptr[digit], np.diff(block.rates.indptr)[digit]
            self.work += int(counts.sum()) * (len(self.strides) + 20) * (20 if self.dtype == object else 1)
            if self.work > MOST_WORK:
                raise too_big("its chain has too many transitions")
            rows = np.repeat(np.arange(len(codes)), counts)
            entries = np.arange(len(rows)) + np.repeat(begins - (counts.cumsum() - counts), counts)
            step = (block.rates.indices[entries] - digit[rows]).astype(self.dtype) * stride
            moves.append((codes[rows], codes[rows] + step, block.rates.data[entries]))
        return tuple(map(np.concatenate, zip(*moves, strict=True)))

    def tested(self, codes: Array) -> Iterator[Array]:
        for block, stride, digit in self.digits(codes):
            for test in block.tests:
                yield codes + (test.leads_to[digit] - digit).astype(self.dtype) * stride

    def describe(self, code: Array) -> str:
        return "\n".join(
            f"{block.name}: {block.label(int(digit[0]))}" for block, _, digit in self.digits(code)
        )

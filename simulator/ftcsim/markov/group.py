"""The chain of one group of units, found by following every transition from its start."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from ftcsim.markov.block import Block, Test, is_running, jump_matrix, rate_matrix, too_big
from ftcsim.markov.group_rules import Rules, State
from ftcsim.spec.model.group import Group

MOST_WORK = 12_000_000  # transitions times units: a few seconds


def is_symmetric(group: Group, names: Collection[str]) -> bool:
    """Whether only the number of units in each mode matters."""
    first, count = group.units[0], len(group.units)
    if any(replace(unit, name=first.name) != first for unit in group.units):
        return False
    if any(len(visit.units) < count for visit in group.visits) or set(names) & set(group.unit_names()):
        return False
    # Spares are called, and repairs are begun, in an order that shows once the units can differ in kind.
    spares_differ = group.has_spares and count > group.need + 1 and group.has_latent_faults
    return not spares_differ and not (group.fails_safe and group.crews < count)


def group_block(group: Group, names: Collection[str]) -> Block:
    rules = Rules(group, is_symmetric(group, names))
    initial = rules.initial(MOST_WORK)
    states = list(initial)
    numbers = {state: at for at, state in enumerate(states)}

    def number(state: State) -> int:
        if state not in numbers:
            numbers[state] = len(states)
            states.append(state)
        return numbers[state]

    moves: list[tuple[int, int, float, bool]] = []
    visited: list[list[tuple[int, bool]]] = [[] for _ in group.visits]
    for source, state in enumerate(states):  # grows as it goes
        moves += [(source, number(target), rate, trips) for (target, trips), rate in rules.transitions(state)]
        for visit, outcomes in zip(group.visits, visited, strict=True):
            target, trips = rules.visit(state, visit)
            outcomes.append((number(target), trips))
        if (len(moves) + source * len(visited)) * (len(group.units) + 20) > MOST_WORK:
            raise too_big(f"the group '{group.name}' has more than {len(states):,} states")

    running = np.array([not rules.is_tripped(state.modes) for state in states])
    flags = {group.name: ~running | [rules.is_up(state) for state in states], is_running(group.name): running}
    for unit, name in enumerate(group.unit_names()):
        if name in names:
            flags[name] = ~running | [rules.works(state, unit) for state in states]
    tests = []
    for visit, outcomes in zip(group.visits, visited, strict=True):
        leads_to, tripping = np.array(outcomes).T
        if (leads_to != np.arange(len(states))).any():
            moved, trips_from = jump_matrix(leads_to), running & (tripping > 0)
            tests.append(Test(visit.first, visit.interval, moved, visit.is_start, trips_from))
    sources, targets, rates, tripping = np.reshape(moves, (-1, 4)).T
    return _after_first_instant(
        Block(
            name=group.name,
            rates=rate_matrix(len(states), sources, targets, rates),
            flags={name: flag for name, flag in flags.items() if name in names},
            label=lambda index: rules.describe(states[index]),
            tests=tuple(tests),
            initial=np.pad(list(initial.values()), (0, len(states) - len(initial))),
            harm=1 - group.fail_safe,
            trip_rates=running * np.bincount(sources.astype(int), rates * tripping, len(states)),
        )
    )


def _after_first_instant(block: Block) -> Block:
    """A test at time 0 is part of the start: the state before it lasts no time."""
    start = block.start[0]
    for test in block.tests:
        start = start if test.first else start @ test.moves
    tests = tuple(replace(test, first=test.first or test.interval) for test in block.tests)
    return replace(block, initial=start, tests=tests)

"""The chain of one group of units, found by following every transition and test from its start."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from ftcsim.markov.block import Array, Block, Test, is_running, jump_matrix, rate_matrix, too_big
from ftcsim.markov.group_rules import Rules
from ftcsim.markov.group_start import initial_states
from ftcsim.markov.group_state import MOST_WORK, State, work_of
from ftcsim.spec.model.group import Group, Visit


def is_symmetric(group: Group, names: Collection[str]) -> bool:
    """Return whether only the number of units in each mode matters, if the flags in `names` are wanted."""
    first = group.units[0]
    count = len(group.units)
    if any(replace(unit, name=first.name) != first for unit in group.units):
        return False
    if any(len(visit.units) < count for visit in group.visits):  # the tests are staggered
        return False
    if set(names) & set(group.unit_names()):
        return False
    # Spares are called, and repairs are begun, in an order that shows once the units can differ in kind.
    spares_differ = group.has_spares and count > group.need + 1 and group.has_latent_faults
    repairs_differ = group.fails_safe and group.crews < count
    return not spares_differ and not repairs_differ


def group_block(group: Group, names: Collection[str]) -> Block:
    """Return the block of a group, with those of its flags that are in `names`."""
    counts_units = is_symmetric(group, names)
    rules = Rules(group, counts_units)
    initial = initial_states(group, counts_units)
    graph = _Graph(group, rules, list(initial))
    states = graph.states
    running = np.array([not rules.is_tripped(state.modes) for state in states])

    tests = []
    for visit, jumps in zip(group.visits, graph.jumps, strict=True):
        if jumps.targets != jumps.sources:  # or else it never changes anything
            tests.append(_test(visit, jumps, running))
    moves = graph.transitions
    trip_rates = np.bincount(
        np.array(moves.sources, int), np.where(moves.trips, graph.rates, 0.0), len(states)
    )
    block = Block(
        name=group.name,
        rates=rate_matrix(len(states), moves.sources, moves.targets, graph.rates),
        flags=_flags(group, rules, states, running, names),
        label=lambda number: rules.describe(states[number]),
        tests=tuple(tests),
        initial=np.pad(list(initial.values()), (0, len(states) - len(initial))),
        harm=1 - group.fail_safe,
        trip_rates=np.where(running, trip_rates, 0.0),
    )
    return _after_first_instant(block)


class _Moves:
    """Moves between numbered states, and for each whether it trips the plant."""

    def __init__(self) -> None:
        self.sources: list[int] = []
        self.targets: list[int] = []
        self.trips: list[bool] = []

    def add(self, source: int, target: int, trips: bool) -> None:
        self.sources.append(source)
        self.targets.append(target)
        self.trips.append(trips)


class _Graph:
    """Every state that a group can reach, numbered in the order of discovery, and the moves between them."""

    def __init__(self, group: Group, rules: Rules, starts: list[State]) -> None:
        self.states = starts
        self.transitions = _Moves()
        self.rates: list[float] = []  # of the transitions
        self.jumps = [_Moves() for _ in group.visits]  # one from each state
        self._numbers = {state: number for number, state in enumerate(starts)}
        for source, state in enumerate(self.states):  # the list grows as new states are met
            for (target, trips), rate in rules.transitions(state):
                self.transitions.add(source, self._number(target), trips)
                self.rates.append(rate)
            for visit, jumps in zip(group.visits, self.jumps, strict=True):
                target, trips = rules.visit(state, visit)
                jumps.add(source, self._number(target), trips)
            if work_of(group, len(self.rates) + source * len(group.visits)) > MOST_WORK:
                raise too_big(f"the group '{group.name}' has more than {len(self.states):,} states")

    def _number(self, state: State) -> int:
        number = self._numbers.setdefault(state, len(self.states))
        if number == len(self.states):
            self.states.append(state)
        return number


def _flags(
    group: Group, rules: Rules, states: list[State], running: Array, names: Collection[str]
) -> dict[str, Array]:
    """Return the flags that are in `names`. A group that has tripped the plant is up, as are its units."""
    tripped = ~running
    flags = {}
    if group.name in names:
        flags[group.name] = tripped | [rules.is_up(state) for state in states]
    if is_running(group.name) in names:
        flags[is_running(group.name)] = running
    for unit, name in enumerate(group.unit_names()):
        if name in names:
            flags[name] = tripped | [rules.works(state, unit) for state in states]
    return flags


def _test(visit: Visit, jumps: _Moves, running: Array) -> Test:
    return Test(
        first=visit.first,
        interval=visit.interval,
        moves=jump_matrix(jumps.targets),
        begins_outage=visit.is_start,
        trips=running & jumps.trips,
    )


def _after_first_instant(block: Block) -> Block:
    """Return the block with any test at time 0 made part of its start: the state before it lasts no time."""
    start = block.start[0]
    tests = []
    for test in block.tests:
        if test.first == 0:
            start = start @ test.moves
            tests.append(replace(test, first=test.interval))
        else:
            tests.append(test)
    return replace(block, initial=start, tests=tuple(tests))

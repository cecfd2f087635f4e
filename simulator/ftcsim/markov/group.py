"""The chain of one group of units, found by following every transition from full health."""

from collections.abc import Collection, Iterable, Iterator
from dataclasses import replace
from enum import IntEnum
from itertools import groupby
from typing import NamedTuple

import numpy as np

from ftcsim.markov.block import Block, Test, jump_matrix, rate_matrix, too_big
from ftcsim.spec.model import Group, Rates

MOST_WORK = 12_000_000  # transitions times units: a few seconds


class Mode(IntEnum):
    """Each spare mode is one above its in-service mode."""

    HEALTHY = 0
    HEALTHY_SPARE = 1
    LATENT = 2
    LATENT_SPARE = 3
    HIDDEN = 4  # latent, and beyond any proof test
    HIDDEN_SPARE = 5
    DETECTED = 6


SPARES = {Mode.HEALTHY_SPARE, Mode.LATENT_SPARE, Mode.HIDDEN_SPARE}
HEALTHY = {Mode.HEALTHY, Mode.HEALTHY_SPARE}
TESTABLE = {Mode.LATENT, Mode.LATENT_SPARE}


class State(NamedTuple):
    modes: tuple[int, ...]
    queue: tuple[int, ...]  # for repair, kept only where units may have to wait


def is_symmetric(group: Group, names: Collection[str]) -> bool:
    """Whether only the number of units in each mode matters."""
    first = group.units[0]
    if any(replace(unit, name=first.name) != first for unit in group.units):
        return False
    # Spares are called in listed order, which shows once one may be latent and another not.
    order_shows = group.has_spares and len(group.units) > group.need + 1 and first.coverage < 1
    return not order_shows and not set(names) & set(group.unit_names())


def group_block(group: Group, names: Collection[str]) -> Block:
    rules = _Rules(group, is_symmetric(group, names))
    states = [rules.initial()]
    numbers = {states[0]: 0}

    def number(state: State) -> int:
        if state not in numbers:
            numbers[state] = len(states)
            states.append(state)
        return numbers[state]

    moves: list[tuple[int, int, float]] = []
    tested: dict[float, list[int]] = {
        unit.first_test: [] for unit in group.units if unit.first_test is not None
    }
    for source, state in enumerate(states):  # grows as it goes
        moves += [(source, number(target), rate) for target, rate in rules.transitions(state)]
        for first, leads_to in tested.items():
            leads_to.append(number(rules.proof_test(state, first)))
        if (len(moves) + source * len(tested)) * (len(group.units) + 20) > MOST_WORK:
            raise too_big(f"the group '{group.name}' has more than {len(states):,} states")

    flags = {group.name: np.array([rules.is_up(state) for state in states])}
    for unit, name in enumerate(group.unit_names()):
        if name in names:
            flags[name] = np.array([state.modes[unit] in HEALTHY for state in states])
    tests = [
        Test(first, group.proof_test or 0.0, jump_matrix(leads_to))
        for first, leads_to in tested.items()
        if leads_to != list(range(len(states)))
    ]
    return Block(
        name=group.name,
        rates=rate_matrix(len(states), *np.reshape(moves, (-1, 3)).T),
        flags={name: flag for name, flag in flags.items() if name in names},
        label=lambda index: rules.describe(states[index]),
        tests=tuple(tests),
        harm=1 - group.fail_safe,
    )


class _Rules:
    def __init__(self, group: Group, is_symmetric: bool) -> None:
        self.group = group
        self.is_symmetric = is_symmetric
        self.places = group.need if group.has_spares else len(group.units)
        self.keeps_queue = group.crews < len(group.units) and not is_symmetric

    def initial(self) -> State:
        spares = len(self.group.units) - self.places
        return State((Mode.HEALTHY,) * self.places + (Mode.HEALTHY_SPARE,) * spares, ())

    def is_up(self, state: State) -> bool:
        bypassed = min(self.group.bypass, state.modes.count(Mode.DETECTED))
        return state.modes.count(Mode.HEALTHY) >= self.group.need - bypassed

    def transitions(self, state: State) -> Iterator[tuple[State, float]]:
        for unit, alike in self._representatives(state):
            mode, spec = state.modes[unit], self.group.units[unit]
            if mode in HEALTHY:
                rates = self.group.own_rates(spec, in_service=mode == Mode.HEALTHY)
                yield from ((target, alike * rate) for target, rate in self._failures(state, [unit], rates))
            elif mode == Mode.DETECTED and spec.repair_time and unit not in state.queue[self.group.crews :]:
                yield self._repair(state, unit), min(alike, self.group.crews) / spec.repair_time
        if self.group.common_rates.total:
            healthy = [unit for unit, mode in enumerate(state.modes) if mode in HEALTHY]
            yield from self._failures(state, healthy, self.group.common_rates)

    def proof_test(self, state: State, first: float) -> State:
        tested = (unit for unit, spec in enumerate(self.group.units) if spec.first_test == first)
        return self._detect(state, [unit for unit in tested if state.modes[unit] in TESTABLE])

    def describe(self, state: State) -> str:
        words = [Mode(mode).name.lower().replace("_", " ") for mode in state.modes]
        if self.is_symmetric:
            return ", ".join(f"{len(list(run))} {word}" for word, run in groupby(words))
        names = [unit.name for unit in self.group.units]
        waiting = [names[unit] for unit in state.queue[self.group.crews :]]
        parts = [f"{name} {word}" for name, word in zip(names, words, strict=True)]
        return ", ".join(parts + [f"{name} waits" for name in waiting])

    def _representatives(self, state: State) -> Iterable[tuple[int, int]]:
        """Units, each with the number that it stands for."""
        if not self.is_symmetric:
            return ((unit, 1) for unit in range(len(state.modes)))
        return ((state.modes.index(mode), state.modes.count(mode)) for mode in sorted(set(state.modes)))

    def _failures(self, state: State, units: list[int], rates: Rates) -> Iterator[tuple[State, float]]:
        if rates.detected:
            yield self._detect(state, units), rates.detected
        revealed = self.group.test_coverage
        for latent, rate in (
            (Mode.LATENT, rates.latent * revealed),
            (Mode.HIDDEN, rates.latent * (1 - revealed)),
        ):
            if rate:
                modes = list(state.modes)
                for unit in units:
                    modes[unit] += latent  # a spare stays a spare
                yield self._state(modes, state.queue), rate

    def _detect(self, state: State, units: list[int]) -> State:
        modes = list(state.modes)
        for unit in units:
            modes[unit] = Mode.DETECTED
        self._fill_places(modes)
        instant = [unit for unit in units if self.group.units[unit].repair_time == 0]
        for unit in instant:
            modes[unit] = Mode.HEALTHY_SPARE
        self._fill_places(modes)
        waiting = [unit for unit in units if self.group.units[unit].repair_time]
        return self._state(modes, (*state.queue, *waiting))

    def _repair(self, state: State, unit: int) -> State:
        modes = list(state.modes)
        modes[unit] = Mode.HEALTHY_SPARE
        self._fill_places(modes)
        return self._state(modes, tuple(each for each in state.queue if each != unit))

    def _fill_places(self, modes: list[int]) -> None:
        spares = [unit for unit, mode in enumerate(modes) if mode in SPARES]
        in_service = len(modes) - len(spares) - modes.count(Mode.DETECTED)
        for unit in spares[: self.places - in_service]:
            modes[unit] -= 1

    def _state(self, modes: list[int], queue: tuple[int, ...]) -> State:
        crews = self.group.crews
        queue = (*sorted(queue[:crews]), *queue[crews:]) if self.keeps_queue else ()
        return State(tuple(sorted(modes) if self.is_symmetric else modes), queue)

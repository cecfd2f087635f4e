"""A group's states, and what each failure, repair and test does to them."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import groupby
from typing import NamedTuple

from ftcsim.markov.block import too_big
from ftcsim.spec.model.group import Fault, Group, Visit

# A unit's mode is twice its fault, plus one if it is a spare.
HEALTHY, DETECTED, SAFE_DETECTED, SAFE_LATENT, LATENT, HIDDEN = (2 * fault for fault in Fault)
SPARE = 1
VOTING = (HEALTHY, SAFE_DETECTED, SAFE_LATENT)  # a unit that failed safe does its part in a trip
WORDS = {
    HEALTHY: "healthy",
    DETECTED: "detected",
    SAFE_DETECTED: "safe",
    SAFE_LATENT: "safe latent",
    LATENT: "latent",
    HIDDEN: "hidden",
}


class State(NamedTuple):
    modes: tuple[int, ...]
    queue: tuple[int, ...] = ()  # for repair, kept only where units may have to wait
    outages: frozenset[int] = frozenset()  # the tests under way


Outcome = tuple[State, bool]  # and whether the plant was tripped, if only for no time


class Rules:
    def __init__(self, group: Group, is_symmetric: bool) -> None:
        self.group = group
        self.is_symmetric = is_symmetric
        self.can_trip = group.can_trip
        self.places = group.need if group.has_spares else len(group.units)
        self.keeps_queue = group.crews < len(group.units) and not is_symmetric
        self.under_test = {visit.outage: set(visit.units) for visit in group.visits if visit.is_start}

    def initial(self, most_work: int) -> dict[State, float]:
        """With the chance of each."""
        units = self.group.units
        chances = {(HEALTHY,) * self.places + (SPARE,) * (len(units) - self.places): 1.0}
        causes = [(defect.chance, defect.units, 0) for defect in self.group.defects]
        # Those units that have had their turn can be counted, if they are alike.
        causes += [
            (unit.own_probability, (at,), (at + 1) * self.is_symmetric) for at, unit in enumerate(units)
        ]
        for chance, struck, counted in causes if self.group.can_start_failed else ():
            earlier, chances = chances, defaultdict(float)
            for modes, weight in earlier.items():
                outcomes = [(list(modes), 1 - chance)]
                for fault, share in enumerate(self.group.latent_shares):
                    if share:
                        outcomes.append((failed := list(modes), chance * share))
                        for unit in struck:
                            failed[unit] = max(failed[unit], 2 * fault + failed[unit] % 2)
                for after, share in outcomes:
                    if weight * share:
                        chances[(*sorted(after[:counted]), *after[counted:])] += weight * share
            if len(chances) * (len(units) + 20) * len(causes) > 20 * most_work:
                raise too_big(f"the group '{self.group.name}' starts in more than {len(chances):,} states")
        return {State(modes): chance for modes, chance in chances.items()}

    def works(self, state: State, unit: int) -> bool:
        return state.modes[unit] // 2 * 2 in VOTING and not self._is_under_test(state, unit)

    def is_up(self, state: State) -> bool:
        modes: Sequence[int] = state.modes
        if state.outages:
            modes = [mode for unit, mode in enumerate(modes) if not self._is_under_test(state, unit)]
        return sum(map(modes.count, VOTING)) >= self._need(state.modes)

    def is_tripped(self, modes: Sequence[int]) -> bool:
        if not self.can_trip:
            return False
        is_defeated = len(modes) - modes.count(DETECTED) < self._need(modes)
        votes = modes.count(SAFE_DETECTED) + modes.count(SAFE_LATENT)
        return votes >= self._need(modes) or (self.group.shuts_down and is_defeated)

    def transitions(self, state: State) -> Iterator[tuple[Outcome, float]]:
        for unit, alike in self._representatives(state):
            mode, spec = state.modes[unit], self.group.units[unit]
            if mode <= SPARE:
                for fault, rate in enumerate(spec.as_spare if mode else spec.in_service):
                    if rate:
                        yield self._change(state, {unit: fault}), alike * rate
            elif (
                mode in (DETECTED, SAFE_DETECTED)
                and spec.repair_time
                and unit not in state.queue[self.group.crews :]
            ):
                yield self._repair(state, unit), min(alike, self.group.crews) / spec.repair_time
        for shock in self.group.shocks:
            struck = {
                unit: fault for unit, fault in enumerate(shock.faults) if fault and state.modes[unit] <= SPARE
            }
            yield self._change(state, struck), shock.rate

    def visit(self, state: State, visit: Visit) -> Outcome:
        if visit.outage is not None:
            others = state.outages - {visit.outage}
            state = state._replace(outages=others | {visit.outage} if visit.is_start else others)
        found = {
            unit: Fault.SAFE_DETECTED if state.modes[unit] == SAFE_LATENT else Fault.DETECTED
            for unit in visit.units
            if Fault.SAFE_LATENT <= state.modes[unit] // 2 <= visit.finds
        }
        return self._change(state, found)

    def describe(self, state: State) -> str:
        words = [
            WORDS.get(mode // 2 * 2, f"latent {(mode - LATENT) // 2 + 1}")
            + " spare" * (mode % 2)
            + " under test" * self._is_under_test(state, unit)
            for unit, mode in enumerate(state.modes)
        ]
        if self.is_symmetric:
            return ", ".join(f"{len(list(run))} {word}" for word, run in groupby(words))
        names = [unit.name for unit in self.group.units]
        waiting = [names[unit] for unit in state.queue[self.group.crews :]]
        parts = [f"{name} {word}" for name, word in zip(names, words, strict=True)]
        return ", ".join(parts + [f"{name} waits" for name in waiting])

    def _need(self, modes: Sequence[int]) -> int:
        return self.group.need - min(self.group.bypass, modes.count(DETECTED))

    def _is_under_test(self, state: State, unit: int) -> bool:
        return any(unit in self.under_test[outage] for outage in state.outages)

    def _representatives(self, state: State) -> Iterable[tuple[int, int]]:
        """Units, each with the number that it stands for."""
        if not self.is_symmetric:
            return ((unit, 1) for unit in range(len(state.modes)))
        return ((state.modes.index(mode), state.modes.count(mode)) for mode in sorted(set(state.modes)))

    def _change(self, state: State, faults: Mapping[int, int]) -> Outcome:
        """These units get these faults, and whatever is then known goes to repair."""
        modes = list(state.modes)
        for unit, fault in faults.items():
            modes[unit] = DETECTED if fault == Fault.DETECTED else 2 * fault + modes[unit] % 2
        known = [unit for unit in faults if modes[unit] in (DETECTED, SAFE_DETECTED)]
        if is_tripped := self.is_tripped(modes):
            known = sorted(known + [unit for unit, mode in enumerate(modes) if mode == SAFE_LATENT])
            modes = [SAFE_DETECTED if mode == SAFE_LATENT else mode for mode in modes]
        self._fill_places(modes)
        self._renew(modes, [unit for unit in known if self.group.units[unit].repair_time == 0])
        waiting = [unit for unit in known if self.group.units[unit].repair_time]
        return self._state(modes, (*state.queue, *waiting), state), is_tripped

    def _repair(self, state: State, unit: int) -> Outcome:
        modes = list(state.modes)
        self._renew(modes, [unit])
        return self._state(modes, tuple(each for each in state.queue if each != unit), state), False

    def _renew(self, modes: list[int], units: list[int]) -> None:
        for unit in units:
            modes[unit] = SPARE if self.places < len(modes) else HEALTHY
        self._fill_places(modes)

    def _fill_places(self, modes: list[int]) -> None:
        if self.places < len(modes):
            spares = [unit for unit, mode in enumerate(modes) if mode % 2]
            in_service = len(modes) - len(spares) - modes.count(DETECTED)
            for unit in spares[: self.places - in_service]:
                modes[unit] -= SPARE

    def _state(self, modes: list[int], queue: tuple[int, ...], earlier: State) -> State:
        crews = self.group.crews
        queue = (*sorted(queue[:crews]), *queue[crews:]) if self.keeps_queue else ()
        return State(tuple(sorted(modes) if self.is_symmetric else modes), queue, earlier.outages)

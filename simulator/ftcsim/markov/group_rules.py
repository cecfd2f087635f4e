"""What each failure, repair and test does to the state of a group.

A fault that is detected, at once or by a test, sends its unit to repair, and a spare takes its place. A
latent fault stays where it is. A unit that has failed safe keeps its place and votes for a trip, and enough
such votes trip the plant. The simulators in `lifetime` follow the same rules, written independently.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import groupby

from ftcsim.markov.group_state import (
    DETECTED,
    HEALTHY,
    HEALTHY_SPARE,
    SAFE_DETECTED,
    SAFE_LATENT,
    SPARE,
    State,
    fault_of,
    is_spare,
    places_of,
    with_fault,
)
from ftcsim.spec.model.group import Fault, Group, Visit

# A unit that has failed safe still does its part in a trip.
WORKING_FAULTS = (Fault.NONE, Fault.SAFE_DETECTED, Fault.SAFE_LATENT)
VOTING_MODES = (HEALTHY, SAFE_DETECTED, SAFE_LATENT)  # working, and in service
HEALTHY_MODES = (HEALTHY, HEALTHY_SPARE)
KNOWN_MODES = (DETECTED, SAFE_DETECTED)  # those of a unit that is sent to repair
WORDS: dict[int, str] = {
    Fault.NONE: "healthy",
    Fault.DETECTED: "detected",
    Fault.SAFE_DETECTED: "safe",
    Fault.SAFE_LATENT: "safe latent",
    Fault.LATENT: "latent",
    Fault.HIDDEN: "hidden",
}

Outcome = tuple[State, bool]
"""The next state, and whether the plant was tripped on the way there, if only for no time."""


class Rules:
    """The behaviour of one group. If it `is_symmetric`, its units are counted and not told apart."""

    def __init__(self, group: Group, is_symmetric: bool) -> None:
        self._group = group
        self._is_symmetric = is_symmetric
        self._can_trip = group.can_trip
        self._places = places_of(group)
        self._has_spares = group.has_spares
        self._keeps_queue = group.crews < len(group.units) and not is_symmetric
        self._units_of_outage = {visit.outage: set(visit.units) for visit in group.visits if visit.is_start}

    def works(self, state: State, unit: int) -> bool:
        """Return whether a unit, in service or spare, could do its job."""
        return fault_of(state.modes[unit]) in WORKING_FAULTS and not self._is_under_test(state, unit)

    def is_up(self, state: State) -> bool:
        """Return whether enough of the units in service work."""
        modes: Sequence[int] = state.modes
        if state.outages:
            modes = [mode for unit, mode in enumerate(modes) if not self._is_under_test(state, unit)]
        voting = sum(modes.count(mode) for mode in VOTING_MODES)
        return voting >= self._votes_needed(state.modes)

    def is_tripped(self, modes: Sequence[int]) -> bool:
        """Return whether the group has tripped the plant: by safe failures, or as too few units are left."""
        if not self._can_trip:
            return False
        needed = self._votes_needed(modes)
        if modes.count(SAFE_DETECTED) + modes.count(SAFE_LATENT) >= needed:
            return True
        return self._group.shuts_down and len(modes) - modes.count(DETECTED) < needed

    def transitions(self, state: State) -> Iterator[tuple[Outcome, float]]:
        """Yield the outcome and the rate of each failure, repair and common cause that can come next."""
        crews = self._group.crews
        for unit, alike in self._representatives(state):
            mode = state.modes[unit]
            spec = self._group.units[unit]
            if mode in HEALTHY_MODES:
                rates = spec.in_service if mode == HEALTHY else spec.as_spare
                for fault, rate in enumerate(rates):
                    if rate > 0:
                        yield self._after_faults(state, {unit: fault}), alike * rate
            elif mode in KNOWN_MODES and spec.repair_time and unit not in self._waiting(state):
                yield self._after_repair(state, unit), min(alike, crews) / spec.repair_time
        for shock in self._group.shocks:
            faults = {
                unit: fault
                for unit, fault in enumerate(shock.faults)
                if fault != Fault.NONE and state.modes[unit] in HEALTHY_MODES
            }
            yield self._after_faults(state, faults), shock.rate

    def visit(self, state: State, visit: Visit) -> Outcome:
        """Return the outcome of one step of testing."""
        if visit.outage is not None:
            if visit.is_start:
                state = state._replace(outages=state.outages | {visit.outage})
            else:
                state = state._replace(outages=state.outages - {visit.outage})
        found = {
            unit: Fault.SAFE_DETECTED if state.modes[unit] == SAFE_LATENT else Fault.DETECTED
            for unit in visit.units
            if Fault.SAFE_LATENT <= fault_of(state.modes[unit]) <= visit.finds
        }
        return self._after_faults(state, found)

    def describe(self, state: State) -> str:
        """Return a state in words, such as "2 healthy, 1 detected" or "A healthy, B latent"."""
        conditions = [self._describe_unit(state, unit) for unit in range(len(state.modes))]
        if self._is_symmetric:
            return ", ".join(f"{len(list(run))} {condition}" for condition, run in groupby(conditions))
        names = [unit.name for unit in self._group.units]
        parts = [f"{name} {condition}" for name, condition in zip(names, conditions, strict=True)]
        parts += [f"{names[unit]} waits" for unit in self._waiting(state)]
        return ", ".join(parts)

    def _describe_unit(self, state: State, unit: int) -> str:
        fault = fault_of(state.modes[unit])
        words = WORDS.get(fault, f"latent {fault - Fault.LATENT + 1}")
        if is_spare(state.modes[unit]):
            words += " spare"
        if self._is_under_test(state, unit):
            words += " under test"
        return words

    def _votes_needed(self, modes: Sequence[int]) -> int:
        """Return the group's `need`, less the failed units that it bypasses."""
        return self._group.need - min(self._group.bypass, modes.count(DETECTED))

    def _is_under_test(self, state: State, unit: int) -> bool:
        return any(unit in self._units_of_outage[outage] for outage in state.outages)

    def _waiting(self, state: State) -> tuple[int, ...]:
        """Return the units that wait for a repair crew."""
        return state.queue[self._group.crews :]

    def _representatives(self, state: State) -> Iterable[tuple[int, int]]:
        """Return one unit of each set of interchangeable ones, with the size of its set."""
        if not self._is_symmetric:
            return ((unit, 1) for unit in range(len(state.modes)))
        return ((state.modes.index(mode), state.modes.count(mode)) for mode in sorted(set(state.modes)))

    def _after_faults(self, state: State, faults: Mapping[int, int]) -> Outcome:
        """Give these units these faults, and send whatever is then known to repair."""
        modes = list(state.modes)
        for unit, fault in faults.items():
            modes[unit] = DETECTED if fault == Fault.DETECTED else with_fault(modes[unit], fault)
        known = [unit for unit in faults if modes[unit] in KNOWN_MODES]
        is_tripped = self.is_tripped(modes)
        if is_tripped:  # which shows the units that had failed safe unseen
            known = sorted(known + [unit for unit, mode in enumerate(modes) if mode == SAFE_LATENT])
            modes = [SAFE_DETECTED if mode == SAFE_LATENT else mode for mode in modes]
        self._fill_places(modes)

        queue = state.queue
        for unit in known:
            repair_time = self._group.units[unit].repair_time
            if repair_time == 0:
                self._renew(modes, unit)
            elif repair_time is not None:
                queue += (unit,)
        self._fill_places(modes)
        return self._canonical(modes, queue, state.outages), is_tripped

    def _after_repair(self, state: State, unit: int) -> Outcome:
        modes = list(state.modes)
        self._renew(modes, unit)
        self._fill_places(modes)
        queue = tuple(other for other in state.queue if other != unit)
        return self._canonical(modes, queue, state.outages), False

    def _renew(self, modes: list[int], unit: int) -> None:
        modes[unit] = HEALTHY_SPARE if self._has_spares else HEALTHY

    def _fill_places(self, modes: list[int]) -> None:
        """Call spares into the empty places, in the order of the units."""
        if not self._has_spares:
            return
        spares = [unit for unit, mode in enumerate(modes) if is_spare(mode)]
        in_service = len(modes) - len(spares) - modes.count(DETECTED)
        for unit in spares[: self._places - in_service]:
            modes[unit] -= SPARE

    def _canonical(self, modes: list[int], queue: tuple[int, ...], outages: frozenset[int]) -> State:
        """Return the state with every order that does not matter sorted out, so that equal states are one."""
        if self._is_symmetric:
            modes = sorted(modes)
        if not self._keeps_queue:
            return State(tuple(modes), (), outages)
        crews = self._group.crews
        under_repair = sorted(queue[:crews])
        return State(tuple(modes), (*under_repair, *queue[crews:]), outages)

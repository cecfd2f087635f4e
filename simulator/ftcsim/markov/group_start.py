"""The states in which a group can start, where its units may have failed before time 0."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from ftcsim.markov.block import too_big
from ftcsim.markov.group_state import HEALTHY, HEALTHY_SPARE, MOST_WORK, State, places_of, with_fault, work_of
from ftcsim.spec.model.group import Group

Modes = tuple[int, ...]
CAUSES_PER_TRANSITION = 20  # that can be applied to a state in the same time


class _Cause(NamedTuple):
    """Something that, with this chance, has given these units one and the same latent fault."""

    chance: float
    units: tuple[int, ...]
    counted: int = 0
    """So many of the first units are alike and have no cause to come, so their order does not matter."""


def initial_states(group: Group, is_symmetric: bool) -> dict[State, float]:
    """Return the chance of each state at time 0, by applying one independent cause after another."""
    places = places_of(group)
    as_new = (HEALTHY,) * places + (HEALTHY_SPARE,) * (len(group.units) - places)
    if not group.can_start_failed:
        return {State(as_new): 1.0}

    causes = [_Cause(defect.chance, defect.units) for defect in group.defects]
    for number, unit in enumerate(group.units):
        causes.append(_Cause(unit.own_probability, (number,), counted=number + 1 if is_symmetric else 0))
    chances = {as_new: 1.0}
    for cause in causes:
        chances = _after(group, cause, chances)
        if work_of(group, len(chances) * len(causes)) > CAUSES_PER_TRANSITION * MOST_WORK:
            raise too_big(f"the group '{group.name}' starts in more than {len(chances):,} states")
    return {State(modes): chance for modes, chance in chances.items()}


def _after(group: Group, cause: _Cause, before: dict[Modes, float]) -> dict[Modes, float]:
    """Return the chances of the units' modes once one more cause has had its turn."""
    after: dict[Modes, float] = defaultdict(float)
    for modes, chance in before.items():
        for outcome, share in _outcomes(group, cause, modes):
            if chance * share != 0:
                merged = (*sorted(outcome[: cause.counted]), *outcome[cause.counted :])
                after[merged] += chance * share
    return after


def _outcomes(group: Group, cause: _Cause, modes: Modes) -> Iterator[tuple[Modes, float]]:
    """Yield the modes that a cause can leave, each with its chance."""
    yield modes, 1 - cause.chance
    for fault, share in enumerate(group.latent_shares):
        if share > 0:
            struck = list(modes)
            for unit in cause.units:
                # Of two faults, the one that is harder to find stays.
                struck[unit] = max(modes[unit], with_fault(modes[unit], fault))
            yield tuple(struck), cause.chance * share

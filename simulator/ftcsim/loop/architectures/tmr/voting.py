"""The 2-of-3 vote, which the TMR governor takes on its sensors and on its CPUs."""

import math

from ftcsim.compute.jit import Record, inline, kernel, rare
from ftcsim.loop.architectures.checks import differ, further, isolate, persists
from ftcsim.loop.log import DETECTED, VALIDITY, VOTE, note
from ftcsim.loop.state import NOBODY


@inline
def vote(rig: Record, first: int, tolerance: float, last: float) -> float:
    """On `team.values`, from the three units at slot `first` on. With no agreement, `last` stands."""
    values, in_service, suspicion = rig.team.values, rig.in_service, rig.suspicion
    # Nearly always, the units in service are unanimous and none is under suspicion.
    common = values[0] if in_service[first] else values[1]
    supporters = doubts = 0
    for unit in range(3):
        supporters += in_service[first + unit]
        doubts |= suspicion[first + unit] | (in_service[first + unit] & (values[unit] != common))
    if supporters >= 2 and not doubts and math.isfinite(common):
        return common
    return _vote_in_full(rig, first, tolerance, last)


@rare
def _vote_in_full(rig: Record, first: int, tolerance: float, last: float) -> float:
    values, count, one, other = rig.team.values, 0, 0, 0
    for unit in range(3):
        if not math.isfinite(values[unit]):
            values[unit] = math.inf  # which has a place in the order, as NaN has not
            if rig.detection.validity:
                isolate(rig, first + unit, VALIDITY)
        if rig.in_service[first + unit]:
            count, one, other = count + 1, other, unit
    if count == 3:
        return _median(rig, first, tolerance)
    if count == 2:
        disagree = rig.detection.vote and differ(values[one], values[other], tolerance)
        rig.suspicion[first + other] = 0
        if persists(rig, first + one, disagree):
            _settle_dispute(rig, first, first + one, first + other, last)
        return last if disagree else (values[one] + values[other]) / 2
    if count == 1 and rig.detection.degrade_to_one:
        return values[other]
    rig.team.has_quorum = False
    return last


@inline
def _median(rig: Record, first: int, tolerance: float) -> float:
    values, retold = rig.team.values, rig.team.retold
    median = max(min(values[0], values[1]), min(max(values[0], values[1]), values[2]))
    for unit in range(3):
        # Both peers must have heard a deviating value. One accuser alone might be the faulty one.
        deviates = differ(values[unit], median, tolerance) and differ(retold[unit], median, tolerance)
        if persists(rig, first + unit, deviates and rig.detection.vote):
            isolate(rig, first + unit, VOTE)
    return median


@kernel
def _settle_dispute(rig: Record, first: int, one: int, other: int, last: float) -> None:
    values = rig.team.values
    if rig.detection.degrade_to_one:
        isolate(rig, further(one, values[one - first], other, values[other - first], last), VOTE)
    else:
        if rig.suspicion[one] == rig.detection.persistence:
            note(rig, DETECTED, NOBODY, VOTE)
        rig.team.has_quorum = False

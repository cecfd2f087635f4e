"""The 2-of-3 vote, which the TMR governor takes on its sensors and on its CPUs."""

import math

import numpy as np

from ftcsim.compute.jit import Record, inline, rare, record
from ftcsim.loop.architectures.checks import differ, further, isolate, persists
from ftcsim.loop.log import DETECTED, VALIDITY, VOTE, note
from ftcsim.loop.state import NOBODY

VOTER = record(
    first_link=np.int64,
    has_quorum=bool,
    values=(float, 3),  # as the voter heard them
    retold=(float, 3),  # as the other peer heard them
)


@inline
def vote(rig: Record, first: int, signal: int, tolerance: float, last: float) -> float:
    """On three units from slot `first`, with signals from `signal`. With no agreement, `last` stands."""
    values, in_service = rig.voter[0].values, rig.in_service
    # Nearly always, the units in service are unanimous and none is under suspicion.
    common = values[0] if in_service[first] else values[1]
    supporters = doubts = 0
    for unit in range(3):
        supporters += in_service[first + unit]
        doubts |= rig.suspicion[signal + unit] | (in_service[first + unit] & (values[unit] != common))
    if supporters >= 2 and not doubts and math.isfinite(common):
        return common
    return _vote_in_full(rig, first, signal, tolerance, last)


@rare
def _vote_in_full(rig: Record, first: int, signal: int, tolerance: float, last: float) -> float:
    voter, count, one, other = rig.voter[0], 0, 0, 0
    values = voter.values
    for unit in range(3):
        if not math.isfinite(values[unit]):
            values[unit] = math.inf  # which has a place in the order, as NaN has not
            if rig.detection.validity:
                isolate(rig, first + unit, VALIDITY)
        if rig.in_service[first + unit]:
            count, one, other = count + 1, other, unit
    if count == 3:
        return _median(rig, first, signal, tolerance)
    if count == 2:
        disagree = rig.detection.vote and differ(values[one], values[other], tolerance)
        rig.suspicion[signal + other] = 0
        if persists(rig, signal + one, disagree):
            if rig.detection.degrade_to_one:
                isolate(rig, first + further(one, values[one], other, values[other], last), VOTE)
            elif rig.suspicion[signal + one] == rig.detection.persistence:
                note(rig, DETECTED, NOBODY, VOTE)
            voter.has_quorum &= rig.detection.degrade_to_one
        return last if disagree else (values[one] + values[other]) / 2
    if count == 1 and rig.detection.degrade_to_one:
        return values[other]
    voter.has_quorum = False
    return last


@inline
def _median(rig: Record, first: int, signal: int, tolerance: float) -> float:
    values, retold = rig.voter[0].values, rig.voter[0].retold
    median = max(min(values[0], values[1]), min(max(values[0], values[1]), values[2]))
    for unit in range(3):
        # Both peers must have heard a deviating value. One accuser alone might be the faulty one.
        deviates = differ(values[unit], median, tolerance) and differ(retold[unit], median, tolerance)
        if persists(rig, signal + unit, deviates and rig.detection.vote):
            isolate(rig, first + unit, VOTE)
    return median

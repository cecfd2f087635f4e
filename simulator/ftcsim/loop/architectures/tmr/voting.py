"""The 2-of-3 vote, which the TMR governor takes on its sensors and on its CPUs."""

import math

import numpy as np

from ftcsim.jit.kernels import Record, inline, rare, record
from ftcsim.loop.architectures.checks import differ, further, isolate, persists
from ftcsim.loop.faults import symptoms
from ftcsim.loop.log import note
from ftcsim.loop.state import NOBODY
from ftcsim.spec.outcomes import Event, Method

VOTER = record(
    first_link=np.int64,
    has_quorum=bool,
    values=(float, 3),  # as the voter heard them
    retold=(float, 3),  # as the other peer heard them
)


Triple = tuple[float, float, float]


@inline
def vote(
    sim: Record, first: int, signal: int, sent: Triple, tolerance: float, last: float, hearer: int
) -> float:
    """On three units from slot `first`, with signals from `signal`. With no agreement, `last` stands.

    Of CPUs, it is the `hearer` who votes. Sensors have NOBODY.
    """
    # Nearly always, the units in service are unanimous and none is under suspicion.
    in_service, (one, two, three) = sim.in_service, sent
    doubts = sim.suspicion[signal] | sim.suspicion[signal + 1] | sim.suspicion[signal + 2]
    if not doubts and (hearer == NOBODY or not symptoms.is_any_offset(sim)):
        if in_service[first] and in_service[first + 1]:
            if one == two and (one == three or not in_service[first + 2]) and math.isfinite(one):
                return one
        elif in_service[first + 2] and (in_service[first] or in_service[first + 1]):
            other = one if in_service[first] else two
            if other == three and math.isfinite(three):
                return three
    for unit in range(3):
        sim.voter[0].values[unit] = sent[unit]
    return _vote_in_full(sim, first, signal, tolerance, last, hearer)


@rare
def _vote_in_full(sim: Record, first: int, signal: int, tolerance: float, last: float, hearer: int) -> float:
    voter, count, one, other = sim.voter[0], 0, 0, 0
    values = voter.values
    for unit in range(3):  # a two-faced CPU tells the next one something else
        told, is_next = values[unit] + symptoms.offset(sim, first + unit), hearer == (unit + 1) % 3
        values[unit], voter.retold[unit] = (told, values[unit]) if is_next else (values[unit], told)
    for unit in range(3):
        if not math.isfinite(values[unit]):
            values[unit] = math.inf  # which has a place in the order, as NaN has not
            if sim.detection.validity:
                isolate(sim, first + unit, Method.VALIDITY)
        if sim.in_service[first + unit]:
            count, one, other = count + 1, other, unit
    if count == 3:
        return _median(sim, first, signal, tolerance)
    if count == 2:
        disagree = sim.detection.vote and differ(values[one], values[other], tolerance)
        sim.suspicion[signal + other] = 0
        if persists(sim, signal + one, disagree):
            if sim.detection.degrade_to_one:
                isolate(sim, first + further(one, values[one], other, values[other], last), Method.VOTE)
            elif sim.suspicion[signal + one] == sim.detection.persistence:
                note(sim, Event.DETECTED, NOBODY, Method.VOTE)
            voter.has_quorum &= sim.detection.degrade_to_one
        return last if disagree else (values[one] + values[other]) / 2
    if count == 1 and sim.detection.degrade_to_one:
        return values[other]
    voter.has_quorum = False
    return last


@inline
def _median(sim: Record, first: int, signal: int, tolerance: float) -> float:
    values, retold = sim.voter[0].values, sim.voter[0].retold
    median = max(min(values[0], values[1]), min(max(values[0], values[1]), values[2]))
    for unit in range(3):
        # Both peers must have heard a deviating value. One accuser alone might be the faulty one.
        deviates = differ(values[unit], median, tolerance) and differ(retold[unit], median, tolerance)
        if persists(sim, signal + unit, deviates and sim.detection.vote):
            isolate(sim, first + unit, Method.VOTE)
    return median

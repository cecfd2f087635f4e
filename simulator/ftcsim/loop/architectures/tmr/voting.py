"""The 2-of-3 vote, which the triple modular redundant governor takes on its sensors and on its CPUs.

With three units in service the median wins, and a unit that stays far from it is voted out. Two units give
their mean while they agree. If they go on disagreeing, nothing tells which is right: the quorum is lost,
unless `degrade_to_one` is set, which blames the one that moved further.

In this module `first` is the slot of the first of the three units, and `signal` the number of its signal.
"""

import math

import numpy as np

from ftcsim.jit.kernels import Record, inline, rare, record
from ftcsim.loop.architectures.checks import (
    blame_flat_lines,
    differ,
    further,
    isolate,
    may_vote_out,
    persists,
)
from ftcsim.loop.faults import symptoms
from ftcsim.loop.log import note
from ftcsim.loop.state import NOBODY
from ftcsim.spec.outcomes import Event, Method

VOTER = record(
    first_link=np.int64,  # the slot of the first of the three links between the CPUs
    has_quorum=bool,  # in both votes of the loop that is being played
    values=(float, 3),  # as the voter heard them
    retold=(float, 3),  # as the other peer heard them
)

Triple = tuple[float, float, float]


@inline
def vote(
    sim: Record, first: int, signal: int, sent: Triple, tolerance: float, last: float, hearer: int
) -> float:
    """Return the value that three units agree on, or `last` if they agree on none.

    Of CPUs, it is the one called `hearer` who takes the vote. For sensors, `hearer` is NOBODY.
    """
    # Nearly always, the units in service are unanimous and none is under suspicion.
    a, b, c = sent
    is_suspected = sim.suspicion[signal] | sim.suspicion[signal + 1] | sim.suspicion[signal + 2]
    is_heard_as_sent = hearer == NOBODY or not symptoms.is_any_offset(sim)
    if not is_suspected and is_heard_as_sent:
        has_a = sim.in_service[first]
        has_b = sim.in_service[first + 1]
        has_c = sim.in_service[first + 2]
        if has_a and has_b:
            if a == b and (a == c or not has_c) and math.isfinite(a):
                return a
        elif has_c and (has_a or has_b):
            other = a if has_a else b
            if other == c and math.isfinite(c):
                return c
    for unit in range(3):
        sim.voter[0].values[unit] = sent[unit]
    return _vote_in_full(sim, first, signal, tolerance, last, hearer)


@rare
def _vote_in_full(sim: Record, first: int, signal: int, tolerance: float, last: float, hearer: int) -> float:
    voter = sim.voter[0]
    _hear(sim, first, signal, hearer)
    count = 0  # of the units in service, of which these are the last two:
    one = other = 0
    for unit in range(3):
        if sim.in_service[first + unit]:
            count += 1
            one = other
            other = unit
    if count == 3:
        return _median(sim, first, signal, tolerance)
    if count == 2:
        return _mean_of_two(sim, first, signal, tolerance, last, one, other)
    if count == 1 and sim.detection.degrade_to_one:
        return voter.values[other]
    voter.has_quorum = False
    return last


@inline
def _hear(sim: Record, first: int, signal: int, hearer: int) -> None:
    """Turn the values that were sent into those that each peer hears, and throw out any that is no number."""
    voter = sim.voter[0]
    for unit in range(3):
        # A two-faced CPU tells the next one something else than it tells the one before.
        told_to_next = voter.values[unit]
        if symptoms.is_any_offset(sim):
            told_to_next += symptoms.offset_to_peer(sim, signal + unit)
        if hearer == (unit + 1) % 3:
            voter.retold[unit] = voter.values[unit]
            voter.values[unit] = told_to_next
        else:
            voter.retold[unit] = told_to_next
        if not math.isfinite(voter.values[unit]):
            voter.values[unit] = math.inf  # which has a place in the order, as NaN has not
            if sim.detection.validity:
                isolate(sim, first + unit, Method.VALIDITY)


@inline
def _median(sim: Record, first: int, signal: int, tolerance: float) -> float:
    """Return the middle one of three values, and vote out a unit that has long been far from it."""
    values = sim.voter[0].values
    retold = sim.voter[0].retold
    lower = min(values[0], values[1])
    higher = max(values[0], values[1])
    median = max(lower, min(higher, values[2]))
    for unit in range(3):
        # Both peers must have heard a deviating value. One accuser alone might be the faulty one.
        deviates = differ(values[unit], median, tolerance) and differ(retold[unit], median, tolerance)
        is_accused = deviates and sim.detection.vote and may_vote_out(sim, first)
        if persists(sim, signal + unit, is_accused) and not blame_flat_lines(sim, first):
            isolate(sim, first + unit, Method.VOTE)
    return median


@inline
def _mean_of_two(
    sim: Record, first: int, signal: int, tolerance: float, last: float, one: int, other: int
) -> float:
    """Return the mean of the two units that are left, or `last` while they disagree."""
    voter = sim.voter[0]
    values = voter.values
    disagree = sim.detection.vote and differ(values[one], values[other], tolerance)
    sim.suspicion[signal + other] = 0  # the pair has a single count, which `one` keeps
    if persists(sim, signal + one, disagree and may_vote_out(sim, first)):
        if blame_flat_lines(sim, first):
            return last
        if sim.detection.degrade_to_one:
            isolate(sim, first + further(one, values[one], other, values[other], last), Method.VOTE)
        else:
            voter.has_quorum = False
            if sim.suspicion[signal + one] == sim.detection.persistence:
                note(sim, Event.DETECTED, NOBODY, Method.VOTE)
    return last if disagree else (values[one] + values[other]) / 2

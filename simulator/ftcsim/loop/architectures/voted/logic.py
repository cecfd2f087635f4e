"""One sample of a k-of-n controller: a vote on the sensors, each CPU's law, and a vote on the commands.

A vote looks for the value that most channels agree with, to within a tolerance. The values that do agree are
made one, by default as their median, and a channel that stays outside is voted out. With readings of 10.0,
10.1 and 14.0 and a tolerance of 0.5, the result is 10.05, and the third sensor is under suspicion.

If fewer than k agree, or two camps are equally large, the last result stands. If that lasts, the quorum is
lost, the heartbeat stops, and the loop goes to manual.

In this module `first` is the slot of the first of the units that vote, and `signal` the number of its signal.
"""

import math
from enum import IntEnum

import numpy as np

from ftcsim.jit.kernels import Record, inline, kernel, record
from ftcsim.jit.machine import call_python
from ftcsim.loop.architectures.checks import (
    blame_flat_lines,
    differ,
    exclude_if_ailing,
    heartbeat,
    is_working,
    isolate,
    may_vote_out,
    persists,
    self_test,
    working_channels,
)
from ftcsim.loop.control.law import control
from ftcsim.loop.faults import symptoms
from ftcsim.loop.log import OWN_LOGIC, note
from ftcsim.loop.state import NOBODY
from ftcsim.spec.outcomes import Event, Method

FIRST_CPU = 0
POLL = record(need=np.int64, select=np.int64, has_quorum=bool)
PARTS = {
    "poll": POLL,
    "ballot": float,  # each channel's value, in the vote that is being taken
    "agreeing": float,  # those of the values that agree with the majority
}


class Select(IntEnum):
    """How the values that agree become one. All but the last are named as in `voting.select`."""

    MEDIAN = 0
    MEAN = 1
    HIGH = 2
    LOW = 3
    OWN = 4  # a function of the user's


@kernel
def sample(sim: Record) -> None:
    """Play one sample of the logic, for each loop that is in automatic control."""
    for cpu in range(sim.processors):
        exclude_if_ailing(sim, cpu)
    for loop in sim.loops:
        if not loop.station.is_manual:
            sim.poll[0].has_quorum = True
            _read(sim, loop)
            command = _compute(sim, loop)
            if sim.poll[0].has_quorum:
                loop.written = command
            if heartbeat(sim, loop, sim.poll[0].has_quorum):
                symptoms.drive(sim, loop, loop.written)
    for cpu in range(sim.processors):
        self_test(sim, cpu)


@kernel
def resume(sim: Record, loop: Record) -> bool:
    """Return whether enough channels work for a loop to leave manual."""
    return working_channels(sim, loop) >= sim.poll[0].need


@inline
def _read(sim: Record, loop: Record) -> None:
    """Vote on a loop's sensors, so that every CPU computes from the same reading."""
    for channel in range(sim.processors):
        sensor = loop.first_sensor + channel
        signal = symptoms.sense(sim, sensor, loop.number) if symptoms.runs(sim, sensor) else math.nan
        sim.ballot[channel] = symptoms.quantise(signal, sim.signals.adc_step)
    loop.reading = _vote(sim, loop.first_sensor, loop.first_sensor, loop.sensor_tolerance, loop.reading)


@inline
def _compute(sim: Record, loop: Record) -> float:
    """Run the law in each CPU, and return the command that they agree on."""
    is_any_running = False
    for cpu in range(sim.processors):
        program = sim.programs[loop.first_program + cpu]
        if is_working(sim, cpu):
            result = control(sim, loop, loop.first_program + cpu, loop.reading)
            program.output = symptoms.output(sim, cpu, loop.first_signal + cpu, result)
            is_any_running = True
        sim.ballot[cpu] = program.output
    if not is_any_running:
        sim.poll[0].has_quorum = False
    return _vote(sim, FIRST_CPU, loop.first_signal, loop.threshold, loop.written)


@inline
def _vote(sim: Record, first: int, signal: int, tolerance: float, last: float) -> float:
    """Return the value that the `ballot` agrees on, or `last` if it agrees on none."""
    if sim.poll[0].select != Select.OWN and _is_unanimous(sim, first, signal):
        return sim.ballot[0]
    return _vote_in_full(sim, first, signal, tolerance, last)


@inline
def _is_unanimous(sim: Record, first: int, signal: int) -> bool:
    """Return whether all the units are in service, under no suspicion, and give the same finite value."""
    for channel in range(len(sim.ballot)):
        if not sim.in_service[first + channel] or sim.suspicion[signal + channel]:
            return False
        if sim.ballot[channel] != sim.ballot[0]:
            return False
    return math.isfinite(sim.ballot[0])


@kernel
def _vote_in_full(sim: Record, first: int, signal: int, tolerance: float, last: float) -> float:
    poll = sim.poll[0]
    ballot = sim.ballot
    voters = _count_valid_voters(sim, first)
    if voters < poll.need:
        poll.has_quorum = False
        return last

    centre = _majority(sim, first, voters, tolerance) if sim.detection.vote else 0.0
    is_disputed = math.isnan(centre)  # and then every channel deviates
    agreeing = 0
    for channel in range(len(ballot)):
        if not sim.in_service[first + channel]:
            continue
        deviates = sim.detection.vote and differ(ballot[channel], centre, tolerance)
        if not deviates:
            sim.agreeing[agreeing] = ballot[channel]
            agreeing += 1
        if not persists(sim, signal + channel, deviates and may_vote_out(sim, first)):
            continue
        if blame_flat_lines(sim, first):
            return last
        if is_disputed:  # so no one channel can be blamed
            if poll.has_quorum and sim.suspicion[signal + channel] == sim.detection.persistence:
                note(sim, Event.DETECTED, NOBODY, Method.VOTE)
            poll.has_quorum = False
        else:
            isolate(sim, first + channel, Method.VOTE)
    return last if is_disputed else _select(sim, agreeing)


@inline
def _count_valid_voters(sim: Record, first: int) -> int:
    """Isolate the units whose values are not finite, and return how many are then in service."""
    voters = 0
    for channel in range(len(sim.ballot)):
        if not math.isfinite(sim.ballot[channel]):
            sim.ballot[channel] = math.inf  # which has a place in the order, as NaN has not
            if sim.detection.validity:
                isolate(sim, first + channel, Method.VALIDITY)
        if sim.in_service[first + channel]:
            voters += 1
    return voters


@kernel
def _majority(sim: Record, first: int, voters: int, tolerance: float) -> float:
    """Return the value that most channels agree with. NaN if they are too few, or as many back another."""
    ballot = sim.ballot
    centre = math.nan
    most_support = 0
    is_tied = False
    for channel in range(len(ballot)):
        if not sim.in_service[first + channel]:
            continue
        support = 0
        for other in range(len(ballot)):
            if sim.in_service[first + other] and not differ(ballot[other], ballot[channel], tolerance):
                support += 1
        if support > most_support:
            centre = ballot[channel]
            most_support = support
            is_tied = False
        elif support == most_support and support > 0 and differ(ballot[channel], centre, tolerance):
            is_tied = True
        if support == voters:
            break
    if is_tied or most_support < sim.poll[0].need:
        return math.nan
    return centre


@kernel
def _select(sim: Record, count: int) -> float:
    """Return one value for the first `count` of `agreeing`."""
    values = sim.agreeing
    select = sim.poll[0].select
    if select == Select.OWN:
        return call_python(sim.callback, OWN_LOGIC, count, 0.0, 0.0)
    _sort_agreeing(sim, count)
    if select == Select.MEDIAN:
        return (values[(count - 1) // 2] + values[count // 2]) / 2
    if select == Select.HIGH:
        return values[count - 1]
    if select == Select.LOW:
        return values[0]
    excess = 0.0  # the mean is counted from the lowest, so that equal values give exactly that value
    for index in range(count):
        excess += values[index] - values[0]
    return values[0] + excess / count


@inline
def _sort_agreeing(sim: Record, count: int) -> None:
    """Sort by insertion, which allocates nothing and is quick for so few."""
    values = sim.agreeing
    for index in range(1, count):
        value = values[index]
        place = index
        while place > 0 and values[place - 1] > value:
            values[place] = values[place - 1]
            place -= 1
        values[place] = value

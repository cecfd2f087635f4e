"""One sample of a k-of-n controller: a vote on the sensors, each CPU's law, and a vote on the commands."""

import math

import numpy as np

from ftcsim.jit.kernels import Record, constants, inline, kernel, record
from ftcsim.jit.machine import call_python
from ftcsim.loop.architectures.checks import (
    differ,
    exclude_if_ailing,
    heartbeat,
    is_working,
    isolate,
    persists,
    self_test,
)
from ftcsim.loop.control.law import control
from ftcsim.loop.faults import symptoms
from ftcsim.loop.log import OWN_LOGIC, note
from ftcsim.loop.state import NOBODY
from ftcsim.spec.outcomes import Event, Method

MEDIAN, MEAN, HIGH, LOW, OWN = range(5)
(FIRST_CPU,) = constants(0)
PARTS = {"poll": record(need=np.int64, select=np.int64, has_quorum=bool), "ballot": float, "agreeing": float}


@kernel
def sample(sim: Record) -> None:
    for cpu in range(sim.processors):
        exclude_if_ailing(sim, cpu)
    for loop in sim.loops:
        if not loop.station.is_manual:
            sim.poll[0].has_quorum = True
            _read(sim, loop)
            command = _compute(sim, loop)
            loop.written = command if sim.poll[0].has_quorum else loop.written
            if heartbeat(sim, loop, sim.poll[0].has_quorum):
                symptoms.drive(sim, loop, loop.written)
    for cpu in range(sim.processors):
        self_test(sim, cpu)


@kernel
def resume(sim: Record, loop: Record) -> bool:
    cpus = sensors = 0
    for unit in range(sim.processors):
        cpus, sensors = cpus + is_working(sim, unit), sensors + is_working(sim, loop.first_sensor + unit)
    return min(cpus, sensors) >= sim.poll[0].need


@kernel
def _read(sim: Record, loop: Record) -> None:
    for channel in range(sim.processors):
        sensor = loop.first_sensor + channel
        signal = symptoms.sense(sim, sensor, loop.number) if symptoms.runs(sim, sensor) else math.nan
        sim.ballot[channel] = symptoms.quantise(signal, sim.signals.adc_step)
    loop.reading = _vote(sim, loop.first_sensor, loop.first_sensor, loop.sensor_tolerance, loop.reading)


@kernel
def _compute(sim: Record, loop: Record) -> float:
    is_any_running = False
    for cpu in range(sim.processors):
        program = sim.programs[loop.first_program + cpu]
        if is_working(sim, cpu):
            result = control(sim, loop, loop.first_program + cpu, loop.reading)
            program.output, is_any_running = symptoms.output(sim, cpu, loop.first_signal + cpu, result), True
        sim.ballot[cpu] = program.output
    sim.poll[0].has_quorum &= is_any_running
    return _vote(sim, FIRST_CPU, loop.first_signal, loop.threshold, loop.written)


@inline
def _vote(sim: Record, first: int, signal: int, tolerance: float, last: float) -> float:
    """On the units from slot `first`, with signals from `signal`. With no agreement, `last` stands."""
    if sim.poll[0].select != OWN and _is_unanimous(sim, first, signal):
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
    poll, ballot, channels, voters = sim.poll[0], sim.ballot, len(sim.ballot), 0
    for channel in range(channels):
        if not math.isfinite(ballot[channel]):
            ballot[channel] = math.inf  # which has a place in the order, as NaN has not
            if sim.detection.validity:
                isolate(sim, first + channel, Method.VALIDITY)
        voters += sim.in_service[first + channel]
    if voters < poll.need:
        poll.has_quorum = False
        return last
    centre, count = _majority(sim, first, tolerance) if sim.detection.vote else 0.0, 0
    is_disputed = math.isnan(centre)
    for channel in range(channels):
        if sim.in_service[first + channel]:
            deviates = sim.detection.vote and differ(ballot[channel], centre, tolerance)
            if not deviates:
                sim.agreeing[count], count = ballot[channel], count + 1
            if persists(sim, signal + channel, deviates) and not is_disputed:
                isolate(sim, first + channel, Method.VOTE)
            elif sim.suspicion[signal + channel] >= sim.detection.persistence:
                if poll.has_quorum and sim.suspicion[signal + channel] == sim.detection.persistence:
                    note(sim, Event.DETECTED, NOBODY, Method.VOTE)
                poll.has_quorum = False
    return last if is_disputed else _select(sim, count)


@kernel
def _majority(sim: Record, first: int, tolerance: float) -> float:
    """The value with which most channels agree. NaN if they are too few, or as many agree on another."""
    ballot, centre, most, is_tied = sim.ballot, math.nan, 0, False
    for channel in range(len(ballot)):
        support = voters = 0
        for other in range(len(ballot) if sim.in_service[first + channel] else 0):
            voters += sim.in_service[first + other]
            support += sim.in_service[first + other] and not differ(ballot[other], ballot[channel], tolerance)
        if support > most:
            centre, most, is_tied = ballot[channel], support, False
        elif support == most and support:
            is_tied |= differ(ballot[channel], centre, tolerance)
        if support == voters > 0:
            break
    return math.nan if is_tied or most < sim.poll[0].need else centre


@kernel
def _select(sim: Record, count: int) -> float:
    values, select = sim.agreeing, sim.poll[0].select
    if select == OWN:
        return call_python(sim.callback, OWN_LOGIC, count, 0.0, 0.0)
    excess = 0.0
    for placed in range(1, count):  # an insertion sort, for at most eight
        value, at = values[placed], placed
        while at and values[at - 1] > value:
            values[at], at = values[at - 1], at - 1
        values[at] = value
    for index in range(count * (select == MEAN)):  # from the lowest, so that equal values give just that
        excess += values[index] - values[0]
    if select == MEDIAN:
        return (values[(count - 1) // 2] + values[count // 2]) / 2
    return values[count - 1] if select == HIGH else values[0] + excess / count

"""One sample of a k-of-n controller: a vote on the sensors, each CPU's law, and a vote on the commands."""

import math

import numpy as np

from ftcsim.compute.jit import Record, constants, kernel, record
from ftcsim.compute.machine import call_python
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
from ftcsim.loop.log import DETECTED, OWN_LOGIC, VALIDITY, VOTE, note
from ftcsim.loop.state import NOBODY

MEDIAN, MEAN, HIGH, LOW, OWN = range(5)
(FIRST_CPU,) = constants(0)
PARTS = {"poll": record(need=np.int64, select=np.int64, has_quorum=bool), "ballot": float, "agreeing": float}


@kernel
def sample(rig: Record) -> None:
    for cpu in range(rig.processors):
        exclude_if_ailing(rig, cpu)
    for loop in rig.loops:
        if not loop.station.is_manual:
            rig.poll[0].has_quorum = True
            _read(rig, loop)
            command = _compute(rig, loop)
            loop.written = command if rig.poll[0].has_quorum else loop.written
            if heartbeat(rig, loop, rig.poll[0].has_quorum):
                symptoms.drive(rig, loop, loop.written)
    for cpu in range(rig.processors):
        self_test(rig, cpu)


@kernel
def resume(rig: Record, loop: Record) -> bool:
    cpus = sensors = 0
    for unit in range(rig.processors):
        cpus, sensors = cpus + is_working(rig, unit), sensors + is_working(rig, loop.first_sensor + unit)
    return min(cpus, sensors) >= rig.poll[0].need


@kernel
def _read(rig: Record, loop: Record) -> None:
    for channel in range(rig.processors):
        sensor = loop.first_sensor + channel
        signal = symptoms.sense(rig, sensor, loop.number) if symptoms.runs(rig, sensor) else math.nan
        rig.ballot[channel] = symptoms.quantise(signal, rig.signals.adc_step)
    loop.reading = _vote(rig, loop.first_sensor, loop.first_sensor, loop.sensor_tolerance, loop.reading)


@kernel
def _compute(rig: Record, loop: Record) -> float:
    is_any_running = False
    for cpu in range(rig.processors):
        program = rig.programs[loop.first_program + cpu]
        if is_working(rig, cpu):
            result = control(rig, loop, loop.first_program + cpu, loop.reading)
            program.output, is_any_running = symptoms.output(rig, cpu, loop.first_signal + cpu, result), True
        rig.ballot[cpu] = program.output
    rig.poll[0].has_quorum &= is_any_running
    return _vote(rig, FIRST_CPU, loop.first_signal, loop.threshold, loop.written)


@kernel
def _vote(rig: Record, first: int, signal: int, tolerance: float, last: float) -> float:
    """On the units from slot `first`, with signals from `signal`. With no agreement, `last` stands."""
    poll, ballot, channels, voters = rig.poll[0], rig.ballot, len(rig.ballot), 0
    for channel in range(channels):
        if not math.isfinite(ballot[channel]):
            ballot[channel] = math.inf  # which has a place in the order, as NaN has not
            if rig.detection.validity:
                isolate(rig, first + channel, VALIDITY)
        voters += rig.in_service[first + channel]
    if voters < poll.need:
        poll.has_quorum = False
        return last
    centre, count = _majority(rig, first, tolerance) if rig.detection.vote else 0.0, 0
    is_disputed = math.isnan(centre)
    for channel in range(channels):
        if rig.in_service[first + channel]:
            deviates = rig.detection.vote and differ(ballot[channel], centre, tolerance)
            if not deviates:
                rig.agreeing[count], count = ballot[channel], count + 1
            if persists(rig, signal + channel, deviates) and not is_disputed:
                isolate(rig, first + channel, VOTE)
            elif rig.suspicion[signal + channel] >= rig.detection.persistence:
                if poll.has_quorum and rig.suspicion[signal + channel] == rig.detection.persistence:
                    note(rig, DETECTED, NOBODY, VOTE)
                poll.has_quorum = False
    return last if is_disputed else _select(rig, count)


@kernel
def _majority(rig: Record, first: int, tolerance: float) -> float:
    """The value with which most channels agree. NaN if they are too few, or as many agree on another."""
    ballot, centre, most, is_tied = rig.ballot, math.nan, 0, False
    for channel in range(len(ballot)):
        support = voters = 0
        for other in range(len(ballot) if rig.in_service[first + channel] else 0):
            voters += rig.in_service[first + other]
            support += rig.in_service[first + other] and not differ(ballot[other], ballot[channel], tolerance)
        if support > most:
            centre, most, is_tied = ballot[channel], support, False
        elif support == most and support:
            is_tied |= differ(ballot[channel], centre, tolerance)
        if support == voters > 0:
            break
    return math.nan if is_tied or most < rig.poll[0].need else centre


@kernel
def _select(rig: Record, count: int) -> float:
    values, select = rig.agreeing, rig.poll[0].select
    if select == OWN:
        return call_python(rig.callback, OWN_LOGIC, count, 0.0, 0.0)
    excess = 0.0
    for placed in range(1, count):  # an insertion sort, for at most eight
        value, at = values[placed], placed
        while at and values[at - 1] > value:
            values[at], at = values[at - 1], at - 1
        values[at] = value
    for index in range(
        count if select == MEAN else 0
    ):  # from the lowest, so that equal values give just that
        excess += values[index] - values[0]
    if select == MEDIAN:
        return (values[(count - 1) // 2] + values[count // 2]) / 2
    return values[count - 1] if select == HIGH else values[0] + excess / count

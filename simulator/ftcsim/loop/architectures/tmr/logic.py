"""One sample of the TMR governor."""

import math

from ftcsim.compute.jit import Record, constants, inline, kernel, rare
from ftcsim.loop.architectures.checks import (
    exclude_if_ailing,
    fails_loopback,
    further,
    heartbeat,
    is_working,
    isolate,
    self_test,
)
from ftcsim.loop.architectures.tmr.voting import Triple, vote
from ftcsim.loop.control.law import control
from ftcsim.loop.faults import symptoms
from ftcsim.loop.log import AD_TIMEOUT, EXCEPTION, LOOPBACK, NO_DETAIL, SWITCHOVER, VALIDITY, WATCHDOG, note
from ftcsim.loop.state import NOBODY

A, B, C = constants(0, 1, 2)


@inline
def sample(rig: Record) -> None:
    _check_cpus(rig)
    for loop in rig.loops:
        if not loop.station.is_manual:
            rig.voter[0].has_quorum = True
            _check_io(rig, loop)
            _share_inputs(rig, loop)
            command = _compute_and_vote(rig, loop)
            _hand_over_if_needed(rig, loop)
            is_able = _is_usable(rig, loop, loop.io) and symptoms.runs(rig, loop.active)
            if rig.voter[0].has_quorum and is_able:
                loop.written = command
                symptoms.write(rig, loop, loop.io, command)
            if heartbeat(rig, loop, rig.voter[0].has_quorum and is_able):
                symptoms.drive_from_board(rig, loop)
    for cpu in range(3 if symptoms.is_any_ailing(rig) else 0):
        self_test(rig, cpu)


@kernel
def resume(rig: Record, loop: Record) -> bool:
    cpus = sensors = 0
    for unit in range(3):
        cpus, sensors = cpus + is_working(rig, unit), sensors + is_working(rig, loop.first_sensor + unit)
    has_io = _is_usable(rig, loop, loop.first_io) or _is_usable(rig, loop, loop.first_io + 1)
    return has_io and min(cpus, sensors) >= (1 if rig.detection.degrade_to_one else 2)


@inline
def _holder(loop: Record, io: int) -> int:
    return A if io == loop.first_io else C


@inline
def _is_usable(rig: Record, loop: Record, io: int) -> bool:
    return rig.in_service[io] & rig.in_service[_holder(loop, io)]


@inline
def _check_cpus(rig: Record) -> None:
    link = rig.voter[0].first_link
    for cpu in range(3):
        exclude_if_ailing(rig, cpu)
    are_in_service = rig.in_service[link] & rig.in_service[link + 1] & rig.in_service[link + 2]
    if not are_in_service or (symptoms.is_any_ailing(rig) and not _do_links_run(rig, link)):
        _reroute(rig, link)


@inline
def _do_links_run(rig: Record, link: int) -> bool:
    return symptoms.runs(rig, link) & symptoms.runs(rig, link + 1) & symptoms.runs(rig, link + 2)


@rare
def _reroute(rig: Record, link: int) -> None:
    """The third CPU relays for a lost link. A CPU that no peer can reach is out, watchdog or not."""
    for cpu in range(3):
        is_needed = rig.in_service[(cpu + 1) % 3] and rig.in_service[(cpu + 2) % 3]
        if not symptoms.runs(rig, link + cpu) and is_needed and rig.detection.watchdog:
            isolate(rig, link + cpu, WATCHDOG)
    for cpu in range(3):
        left, right = (cpu + 1) % 3, (cpu + 2) % 3
        reaches_left = rig.in_service[left] and is_working(rig, link + right)
        reaches_right = rig.in_service[right] and is_working(rig, link + left)
        if (rig.in_service[left] or rig.in_service[right]) and not (reaches_left or reaches_right):
            isolate(rig, cpu, WATCHDOG)


@inline
def _check_io(rig: Record, loop: Record) -> None:
    if symptoms.is_any_ailing(rig):
        _poll_io(rig, loop)
    if fails_loopback(rig, loop, symptoms.acknowledges(rig, loop.io)) and _is_usable(rig, loop, loop.io):
        isolate(rig, loop.io, LOOPBACK)
    _hand_over_if_needed(rig, loop)


@kernel
def _poll_io(rig: Record, loop: Record) -> None:
    for io in range(loop.first_io, loop.first_io + 2):
        if _is_usable(rig, loop, io):
            if not symptoms.acknowledges(rig, io) and rig.detection.exception:
                isolate(rig, io, EXCEPTION)
            elif not symptoms.converts(rig, io) and rig.detection.ad_timeout:
                isolate(rig, io, AD_TIMEOUT)


@inline
def _hand_over_if_needed(rig: Record, loop: Record) -> None:
    if not _is_usable(rig, loop, loop.io):
        _hand_over(rig, loop)


@rare
def _hand_over(rig: Record, loop: Record) -> None:
    other = 2 * loop.first_io + 1 - loop.io
    if _is_usable(rig, loop, other):
        lost_its_cpu = not rig.in_service[loop.active] and loop.number == 0
        loop.io, loop.active, loop.selected = other, _holder(loop, other), other
        symptoms.write(rig, loop, other, loop.written)
        note(rig, SWITCHOVER, loop.active if lost_its_cpu else other, NO_DETAIL)


@inline
def _share_inputs(rig: Record, loop: Record) -> None:
    """Both I/O sets read every sensor. The sets are checked against each other, and the sensors voted on."""
    sensor = loop.first_sensor
    readings = _signal(rig, loop, sensor), _signal(rig, loop, sensor + 1), _signal(rig, loop, sensor + 2)
    if symptoms.is_any_ailing(rig) or rig.signals.adc_step:  # or else both sets pass them on as they are
        readings = _read_both(rig, loop, readings)
    loop.reading = vote(rig, sensor, sensor, readings, loop.sensor_tolerance, loop.reading, NOBODY)


@inline
def _signal(rig: Record, loop: Record, sensor: int) -> float:
    return symptoms.sense(rig, sensor, loop.number) if symptoms.runs(rig, sensor) else math.nan


@kernel
def _read_both(rig: Record, loop: Record, signals: Triple) -> Triple:
    first, second = _read(rig, loop, loop.first_io, signals), _read(rig, loop, loop.first_io + 1, signals)
    if first != second:
        _cross_check(rig, loop, first, second)
    return first if loop.io == loop.first_io else second


@inline
def _read(rig: Record, loop: Record, io: int, signals: Triple) -> Triple:
    if symptoms.acknowledges(rig, io) and symptoms.converts(rig, io):
        return (
            symptoms.convert(rig, io, signals[0]),
            symptoms.convert(rig, io, signals[1]),
            symptoms.convert(rig, io, signals[2]),
        )
    stale = loop.reading if symptoms.acknowledges(rig, io) else symptoms.FLOATING_BUS
    return stale, stale, stale


@rare
def _cross_check(rig: Record, loop: Record, first: Triple, second: Triple) -> None:
    io = loop.first_io
    for unit in range(3):
        can_tell = (
            rig.in_service[loop.first_sensor + unit]
            and _is_usable(rig, loop, io)
            and _is_usable(rig, loop, io + 1)
        )
        if can_tell and rig.detection.validity and abs(first[unit] - second[unit]) > loop.sensor_tolerance:
            isolate(rig, further(io, first[unit], io + 1, second[unit], loop.reading), VALIDITY)
    _hand_over_if_needed(rig, loop)


@inline
def _compute_and_vote(rig: Record, loop: Record) -> float:
    results = _compute(rig, loop, A), _compute(rig, loop, B), _compute(rig, loop, C)
    return vote(rig, A, loop.first_signal, results, loop.threshold, loop.written, loop.active)


@inline
def _compute(rig: Record, loop: Record, cpu: int) -> float:
    program = rig.programs[loop.first_program + cpu]
    if is_working(rig, cpu):
        result = control(rig, loop, loop.first_program + cpu, loop.reading)
        program.output = symptoms.output(rig, cpu, loop.first_signal + cpu, result)
    return program.output

"""The TMR governor of Shin and Kim: three CPUs and three sensors. CPU A holds I/O set A, and CPU C set B."""

import math

from ftcsim.compute.jit import Record, constants, inline, kernel, rare
from ftcsim.loop.architectures.checks import (
    fails_loopback,
    further,
    heartbeat,
    is_working,
    isolate,
    self_test,
)
from ftcsim.loop.architectures.tmr.voting import vote
from ftcsim.loop.control.law import control
from ftcsim.loop.faults import symptoms as devices
from ftcsim.loop.log import (
    AD_TIMEOUT,
    EXCEPTION,
    LOOPBACK,
    NO_DETAIL,
    SELF_TEST,
    SWITCHOVER,
    VALIDITY,
    WATCHDOG,
    note,
)
from ftcsim.loop.state import IO, LINK, SENSOR

A, B, C, IO_A, IO_B = constants(0, 1, 2, IO, IO + 1)
Triple = tuple[float, float, float]


@inline
def sample(rig: Record) -> None:
    team = rig.team
    team.has_quorum = True
    _check_cpus(rig)
    _check_io(rig)
    _share_inputs(rig)
    command = _compute_and_vote(rig)
    _hand_over_if_needed(rig)
    is_in_control = team.has_quorum and _is_usable(rig, team.io) and devices.runs(rig, team.active)
    if is_in_control:
        team.written = command
        devices.write(rig, team.active, team.io, command)
    for cpu in range(3):
        self_test(rig, cpu)
    heartbeat(rig, is_in_control)


@kernel
def resume(rig: Record) -> bool:
    """After manual. Whether there are enough CPUs and sensors for a vote, and an I/O set to take it."""
    cpus = sensors = 0
    for unit in range(3):
        cpus, sensors = cpus + is_working(rig, unit), sensors + is_working(rig, SENSOR + unit)
    has_quorum = min(cpus, sensors) >= (1 if rig.detection.degrade_to_one else 2)
    return has_quorum and (_is_usable(rig, IO_A) or _is_usable(rig, IO_B))


@inline
def _holder(io: int) -> int:
    return A if io == IO_A else C


@inline
def _is_usable(rig: Record, io: int) -> bool:
    return rig.in_service[io] & rig.in_service[_holder(io)]


@inline
def _check_cpus(rig: Record) -> None:
    for cpu in range(3):
        if rig.in_service[cpu] and (rig.programs[cpu].failed_self_test or not devices.runs(rig, cpu)):
            _exclude_ailing(rig, cpu)
    if not (is_working(rig, LINK) and is_working(rig, LINK + 1) and is_working(rig, LINK + 2)):
        _reroute(rig)


@rare
def _exclude_ailing(rig: Record, cpu: int) -> None:
    if rig.programs[cpu].failed_self_test:
        isolate(rig, cpu, SELF_TEST)
    elif rig.detection.exception and (
        devices.hits_bus_error(rig, cpu) or devices.hits_illegal_instruction(rig, cpu)
    ):
        isolate(rig, cpu, EXCEPTION)
    elif rig.detection.watchdog:
        isolate(rig, cpu, WATCHDOG)


@rare
def _reroute(rig: Record) -> None:
    """The third CPU relays for a lost link. A CPU that no peer can reach is out, watchdog or not."""
    for cpu in range(3):
        left, right = (cpu + 1) % 3, (cpu + 2) % 3
        if (
            not devices.runs(rig, LINK + cpu)
            and rig.in_service[left]
            and rig.in_service[right]
            and rig.detection.watchdog
        ):
            isolate(rig, LINK + cpu, WATCHDOG)
    for cpu in range(3):
        left, right = (cpu + 1) % 3, (cpu + 2) % 3
        reaches_left = rig.in_service[left] and is_working(rig, LINK + right)
        reaches_right = rig.in_service[right] and is_working(rig, LINK + left)
        if (rig.in_service[left] or rig.in_service[right]) and not (reaches_left or reaches_right):
            isolate(rig, cpu, WATCHDOG)


@inline
def _check_io(rig: Record) -> None:
    for io in (IO_A, IO_B):
        if not (devices.acknowledges(rig, io) & devices.converts(rig, io)) and _is_usable(rig, io):
            if not devices.acknowledges(rig, io) and rig.detection.exception:
                isolate(rig, io, EXCEPTION)
            elif not devices.converts(rig, io) and rig.detection.ad_timeout:
                isolate(rig, io, AD_TIMEOUT)
    if fails_loopback(rig) and _is_usable(rig, rig.team.io):
        isolate(rig, rig.team.io, LOOPBACK)
    _hand_over_if_needed(rig)


@inline
def _hand_over_if_needed(rig: Record) -> None:
    if not _is_usable(rig, rig.team.io):
        _hand_over(rig)


@rare
def _hand_over(rig: Record) -> None:
    team, other = rig.team, IO_A + IO_B - rig.team.io
    if _is_usable(rig, other):
        lost_its_cpu = not rig.in_service[team.active]
        team.io, team.active, rig.wiring.selected = other, _holder(other), other
        devices.write(rig, team.active, other, team.written)
        note(rig, SWITCHOVER, team.active if lost_its_cpu else other, NO_DETAIL)


@inline
def _share_inputs(rig: Record) -> None:
    """Both I/O sets read every sensor. The sets are checked against each other, and the sensors voted on."""
    team = rig.team
    signals = _signal(rig, SENSOR), _signal(rig, SENSOR + 1), _signal(rig, SENSOR + 2)
    first, second = _read(rig, IO_A, signals), _read(rig, IO_B, signals)
    if first != second:
        _cross_check(rig, first, second)
    readings = first if team.io == IO_A else second
    for unit in range(3):
        team.values[unit] = team.retold[unit] = readings[unit]
    team.speed = vote(rig, SENSOR, rig.detection.sensor_tolerance, team.speed)


@inline
def _signal(rig: Record, sensor: int) -> float:
    return (
        devices.output(rig, sensor, devices.measure(rig, sensor)) if devices.runs(rig, sensor) else math.nan
    )


@inline
def _read(rig: Record, io: int, signals: Triple) -> Triple:
    if devices.acknowledges(rig, io) & devices.converts(rig, io):
        return (
            devices.convert(rig, io, signals[0]),
            devices.convert(rig, io, signals[1]),
            devices.convert(rig, io, signals[2]),
        )
    stale = rig.team.speed if devices.acknowledges(rig, io) else devices.FLOATING_BUS
    return stale, stale, stale


@rare
def _cross_check(rig: Record, first: Triple, second: Triple) -> None:
    for unit in range(3):
        can_tell = rig.in_service[SENSOR + unit] and _is_usable(rig, IO_A) and _is_usable(rig, IO_B)
        if (
            can_tell
            and rig.detection.validity
            and abs(first[unit] - second[unit]) > rig.detection.sensor_tolerance
        ):
            isolate(rig, further(IO_A, first[unit], IO_B, second[unit], rig.team.speed), VALIDITY)
    _hand_over_if_needed(rig)


@inline
def _compute_and_vote(rig: Record) -> float:
    team = rig.team
    for cpu in range(3):
        if is_working(rig, cpu):
            rig.programs[cpu].output = devices.output(rig, cpu, control(rig, cpu, team.speed))
    for cpu in range(3):
        left, right = (cpu + 1) % 3, (cpu + 2) % 3
        to_left, to_right = devices.sent_to(rig, cpu, left), devices.sent_to(rig, cpu, right)
        team.values[cpu], team.retold[cpu] = (
            (to_left, to_right) if team.active == left else (to_right, to_left)
        )
    return vote(rig, A, rig.detection.threshold, team.written)

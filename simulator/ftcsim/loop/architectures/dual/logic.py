"""The dual MLC/SIB controller of Park et al. (1990). A simplex is the same, with no partner and no spare."""

import math

from ftcsim.compute.jit import Record, constants, inline, kernel, rare
from ftcsim.compute.machine import copy_record
from ftcsim.loop.architectures.checks import (
    differ,
    fails_loopback,
    further,
    heartbeat,
    is_working,
    isolate,
    self_test,
)
from ftcsim.loop.control.law import control
from ftcsim.loop.faults import symptoms as devices
from ftcsim.loop.log import (
    AD_TIMEOUT,
    COMPARISON,
    EXCEPTION,
    LOOPBACK,
    NO_DETAIL,
    SELF_TEST,
    SWITCHOVER,
    WATCHDOG,
    note,
)
from ftcsim.loop.state import CHECKPOINT, IO

A, B, SIB_A, SIB_B = constants(0, 1, IO, IO + 1)
HIGH, LOW = True, False


@inline
def sample(rig: Record) -> None:
    team = rig.team
    team.switched_io = team.switched_processor = False
    _read_self_test_flags(rig)
    _read_inputs(rig)
    _compute_and_write(rig)
    for mlc in (A, B):
        self_test(rig, mlc)
    heartbeat(rig, is_working(rig, team.active) and rig.in_service[team.io])


@kernel
def resume(rig: Record) -> bool:
    """After manual. Whether there is an MLC and a SIB to take control."""
    team = rig.team
    mlc = team.active if is_working(rig, team.active) else A + B - team.active
    sib = team.io if rig.in_service[team.io] else SIB_A + SIB_B - team.io
    if not (is_working(rig, mlc) and rig.in_service[sib]):
        return False
    if mlc != team.active:
        team.active = mlc
        note(rig, SWITCHOVER, mlc, NO_DETAIL)
    if sib != team.io:
        _select_sib(rig, sib)
    return True


@inline
def _read_self_test_flags(rig: Record) -> None:
    for mlc in (A, B):
        if rig.programs[mlc].failed_self_test and rig.in_service[mlc]:
            _retire(rig, mlc, SELF_TEST)


@inline
def _read_inputs(rig: Record) -> None:
    """Each MLC takes its own reading, through whichever SIB is selected."""
    sib, detection = rig.team.io, rig.detection
    for mlc in (A, B):
        if is_working(rig, mlc):
            program = rig.programs[mlc]
            program.is_accessing_io = True
            if not devices.acknowledges(rig, sib):
                program.reading = devices.FLOATING_BUS
                _handle_bus_error(rig, mlc)
            elif devices.converts(rig, sib):
                program.reading = devices.convert(rig, sib, devices.measure(rig, mlc))
            elif detection.ad_timeout:
                _switch_sib(rig, mlc, AD_TIMEOUT)
            program.is_accessing_io = False
    if is_working(rig, rig.team.active):
        if fails_loopback(rig):
            _switch_sib(rig, rig.team.active, LOOPBACK)
        if detection.spare_check:
            _poll_spare(rig)


@inline
def _compute_and_write(rig: Record) -> None:
    team, programs = rig.team, rig.programs
    for mlc in (A, B):
        if is_working(rig, mlc):
            programs[mlc].output = devices.output(rig, mlc, control(rig, mlc, programs[mlc].reading))
        elif rig.in_service[mlc]:
            _miss_result(rig, mlc)
    can_compare = (
        rig.detection.comparison and not team.switched_io and is_working(rig, A) and is_working(rig, B)
    )
    if can_compare and differ(programs[A].output, programs[B].output, rig.detection.threshold):
        _retire(rig, _blame(rig), COMPARISON)
    # In the sample of a takeover the SIB holds the last output.
    if is_working(rig, team.active) and rig.in_service[team.io] and not team.switched_processor:
        team.written = programs[team.active].output
        _write(rig)
        for mlc in (A, B):
            programs[mlc].gap = team.written - programs[mlc].output
    if rig.detection.checks_last_good_state:
        copy_record(rig.pids[CHECKPOINT], rig.pids[team.active])


@inline
def _write(rig: Record) -> None:
    team = rig.team
    rig.programs[team.active].is_accessing_io = True
    if not devices.write(rig, team.active, team.io, team.written):
        _handle_bus_error(rig, team.active)
    rig.programs[team.active].is_accessing_io = False


@rare
def _blame(rig: Record) -> int:
    """As published, the MLC that moved further from the last output. A frozen MLC never does."""
    active, standby, origin = rig.team.active, A + B - rig.team.active, rig.team.written
    if rig.detection.checks_last_good_state:
        origin = control(rig, CHECKPOINT, rig.programs[standby].reading)
    return further(active, rig.programs[active].output, standby, rig.programs[standby].output, origin)


@rare
def _miss_result(rig: Record, mlc: int) -> None:
    """An MLC with no result has raised an exception, or else its partner sees its flag unset."""
    if devices.hits_bus_error(rig, mlc):
        _handle_bus_error(rig, mlc)
    elif devices.hits_illegal_instruction(rig, mlc) and rig.detection.exception:
        _retire(rig, mlc, EXCEPTION)
    if rig.in_service[mlc] and rig.detection.watchdog and is_working(rig, A + B - mlc):
        _retire(rig, mlc, WATCHDOG)


@rare
def _handle_bus_error(rig: Record, mlc: int) -> None:
    """The exception is the same for both causes. Only the flag tells them apart."""
    if rig.detection.exception:
        if rig.programs[mlc].is_accessing_io:
            _switch_sib(rig, mlc, EXCEPTION)
        else:
            _retire(rig, mlc, EXCEPTION)


@rare
def _retire(rig: Record, mlc: int, method: int) -> None:
    isolate(rig, mlc, method)
    partner = A + B - mlc
    if mlc == rig.team.active and rig.in_service[partner]:
        rig.team.active, rig.team.switched_processor = partner, True
        note(rig, SWITCHOVER, partner, NO_DETAIL)
        if rig.law.bumpless and math.isfinite(rig.programs[partner].gap):
            rig.pids[partner].integral += rig.programs[partner].gap


@rare
def _switch_sib(rig: Record, mlc: int, method: int) -> None:
    team = rig.team
    if team.switched_io:
        return
    team.switched_io = True
    isolate(rig, team.io, method)
    spare = SIB_A + SIB_B - team.io
    _poll_spare(rig)  # the valve is not handed to a board that does not answer
    if rig.in_service[spare]:
        devices.write(rig, mlc, spare, team.written)
        _select_sib(rig, spare)


@kernel
def _select_sib(rig: Record, sib: int) -> None:
    rig.team.io = sib
    for level in (HIGH, LOW):
        devices.set_select_line(rig, sib, level)
    note(rig, SWITCHOVER, sib, NO_DETAIL)


@rare
def _poll_spare(rig: Record) -> None:
    spare = SIB_A + SIB_B - rig.team.io
    if not devices.acknowledges(rig, spare) and rig.detection.exception:
        isolate(rig, spare, EXCEPTION)
    elif not devices.converts(rig, spare) and rig.detection.ad_timeout:
        isolate(rig, spare, AD_TIMEOUT)

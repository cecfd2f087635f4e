"""One sample of the dual controller, in the paper's five steps. Each loop has its own pair of SIBs."""

import math

from ftcsim.compute.jit import Record, constants, inline, kernel, rare
from ftcsim.loop.architectures.checks import (
    differ,
    fails_loopback,
    further,
    heartbeat,
    is_working,
    isolate,
    self_test,
)
from ftcsim.loop.architectures.dual import boards
from ftcsim.loop.control.law import checkpoint, control, copy_program
from ftcsim.loop.faults import symptoms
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

A, B = constants(0, 1)


@inline
def sample(rig: Record) -> None:
    rig.bus[0].switched_mlc = False
    _read_self_test_flags(rig)
    for loop in rig.loops:
        if not loop.station.is_manual:
            rig.sib_pairs[loop.number].switched = False
            _read_inputs(rig, loop)
            _compute_and_write(rig, loop)
    for mlc in range(rig.processors * symptoms.is_any_ailing(rig)):
        self_test(rig, mlc)
    for loop in rig.loops:
        is_beating = is_working(rig, loop.active) and rig.in_service[loop.io]
        if not loop.station.is_manual and heartbeat(rig, loop, is_beating):
            symptoms.drive_from_board(rig, loop)


@kernel
def resume(rig: Record, loop: Record) -> bool:
    mlc = loop.active if is_working(rig, loop.active) else _partner(rig, loop.active)
    sib = loop.io if rig.in_service[loop.io] else _spare(loop)
    if not (is_working(rig, mlc) and rig.in_service[sib]):
        return False
    if mlc != loop.active:
        _take_over(rig, mlc)
    if sib != loop.io:
        _select_sib(rig, loop, sib)
    return True


@inline
def _partner(rig: Record, mlc: int) -> int:
    """A simplex has only itself, as it has only the one board."""
    return rig.processors - 1 - mlc


@inline
def _spare(loop: Record) -> int:
    return 2 * loop.first_io + loop.boards - 1 - loop.io


@inline
def _read_self_test_flags(rig: Record) -> None:
    for mlc in range(2):  # a fixed count is quicker, and a simplex's second flag is never set
        if rig.failed_self_test[mlc] and rig.in_service[mlc]:
            _retire(rig, mlc, SELF_TEST)


@inline
def _read_inputs(rig: Record, loop: Record) -> None:
    """Each MLC takes its own reading, through whichever SIB is selected."""
    sib, bus, signal = loop.io, rig.bus[0], symptoms.transmitted(rig, loop)
    for mlc in range(2):
        if mlc < rig.processors and is_working(rig, mlc):
            program = rig.programs[loop.first_program + mlc]
            bus.is_accessing_io[mlc] = True
            if not boards.acknowledges(rig, sib):
                program.reading = symptoms.FLOATING_BUS
                _handle_bus_error(rig, loop, mlc)
            elif symptoms.converts(rig, sib):
                program.reading = symptoms.convert(
                    rig, sib, symptoms.with_noise(rig, mlc, loop.number, signal)
                )
            elif rig.detection.ad_timeout:
                _switch_sib(rig, loop, mlc, AD_TIMEOUT)
            bus.is_accessing_io[mlc] = False
    if is_working(rig, loop.active):
        if fails_loopback(rig, loop, boards.acknowledges(rig, loop.io)):
            _switch_sib(rig, loop, loop.active, LOOPBACK)
        if rig.detection.spare_check and loop.boards > 1:
            _poll_spare(rig, loop)


@inline
def _compute_and_write(rig: Record, loop: Record) -> None:
    programs, first = rig.programs, loop.first_program
    for mlc in range(2):
        if mlc < rig.processors and is_working(rig, mlc):
            result = control(rig, loop, first + mlc, programs[first + mlc].reading)
            programs[first + mlc].output = symptoms.output(rig, mlc, loop.first_signal + mlc, result)
        elif mlc < rig.processors and rig.in_service[mlc]:
            _miss_result(rig, loop, mlc)
    can_compare = rig.processors > 1 and is_working(rig, A) and is_working(rig, B)
    if can_compare and differ(programs[first + A].output, programs[first + B].output, loop.threshold):
        _compare(rig, loop)
    # In the sample of a takeover the SIB holds the last output.
    if is_working(rig, loop.active) and rig.in_service[loop.io] and not rig.bus[0].switched_mlc:
        loop.written = programs[first + loop.active].output
        rig.bus[0].is_accessing_io[loop.active] = True
        if not boards.write(rig, loop, loop.active, loop.io):
            _handle_bus_error(rig, loop, loop.active)
        rig.bus[0].is_accessing_io[loop.active] = False
        for mlc in range(2 * (rig.processors > 1)):
            programs[first + mlc].gap = loop.written - programs[first + mlc].output
    if rig.detection.checks_last_good_state:
        copy_program(rig, checkpoint(rig, loop), rig, first + loop.active)


@rare
def _compare(rig: Record, loop: Record) -> None:
    """As published, the MLC that moved further from the last output is blamed. A frozen MLC never does."""
    if rig.detection.comparison and not rig.sib_pairs[loop.number].switched:
        standby, origin = _partner(rig, loop.active), loop.written
        leading, waiting = (
            rig.programs[loop.first_program + loop.active],
            rig.programs[loop.first_program + standby],
        )
        if rig.detection.checks_last_good_state:
            origin = control(rig, loop, checkpoint(rig, loop), waiting.reading)
        _retire(rig, further(loop.active, leading.output, standby, waiting.output, origin), COMPARISON)


@rare
def _miss_result(rig: Record, loop: Record, mlc: int) -> None:
    """An MLC with no result has raised an exception, or else its partner sees its flag unset."""
    if symptoms.hits_bus_error(rig, mlc):
        _handle_bus_error(rig, loop, mlc)
    elif symptoms.hits_illegal_instruction(rig, mlc) and rig.detection.exception:
        _retire(rig, mlc, EXCEPTION)
    if rig.in_service[mlc] and rig.detection.watchdog and is_working(rig, _partner(rig, mlc)):
        _retire(rig, mlc, WATCHDOG)


@rare
def _handle_bus_error(rig: Record, loop: Record, mlc: int) -> None:
    """The exception is the same for both causes. Only the flag tells them apart."""
    if rig.detection.exception:
        if rig.bus[0].is_accessing_io[mlc]:
            _switch_sib(rig, loop, mlc, EXCEPTION)
        else:
            _retire(rig, mlc, EXCEPTION)


@rare
def _retire(rig: Record, mlc: int, method: int) -> None:
    isolate(rig, mlc, method)
    partner = _partner(rig, mlc)
    if mlc == rig.loops[0].active and rig.in_service[partner]:
        _take_over(rig, partner)
        for loop in rig.loops:
            program = rig.programs[loop.first_program + partner]
            if loop.law.bumpless and math.isfinite(program.gap):
                program.integral += program.gap


@kernel
def _take_over(rig: Record, mlc: int) -> None:
    rig.bus[0].switched_mlc = True
    for loop in rig.loops:
        loop.active = mlc
    note(rig, SWITCHOVER, mlc, NO_DETAIL)


@rare
def _switch_sib(rig: Record, loop: Record, mlc: int, method: int) -> None:
    if rig.sib_pairs[loop.number].switched:
        return
    rig.sib_pairs[loop.number].switched = True
    isolate(rig, loop.io, method)
    _poll_spare(rig, loop)  # the valve is not handed to a board that does not answer
    if rig.in_service[_spare(loop)]:
        boards.write(rig, loop, mlc, _spare(loop))
        _select_sib(rig, loop, _spare(loop))


@kernel
def _select_sib(rig: Record, loop: Record, sib: int) -> None:
    loop.io = sib
    boards.pulse(rig, loop, sib)
    note(rig, SWITCHOVER, sib, NO_DETAIL)


@rare
def _poll_spare(rig: Record, loop: Record) -> None:
    spare = _spare(loop)
    if not boards.acknowledges(rig, spare) and rig.detection.exception:
        isolate(rig, spare, EXCEPTION)
    elif not symptoms.converts(rig, spare) and rig.detection.ad_timeout:
        isolate(rig, spare, AD_TIMEOUT)

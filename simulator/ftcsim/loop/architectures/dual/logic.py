"""One sample of the dual controller, in the paper's five steps. Each loop has its own pair of SIBs."""

import math

from ftcsim.jit.kernels import Record, constants, inline, kernel, rare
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
from ftcsim.loop.log import NO_DETAIL, note
from ftcsim.spec.outcomes import Event, Method

A, B = constants(0, 1)


@inline
def sample(sim: Record) -> None:
    sim.bus[0].switched_mlc = False
    _read_self_test_flags(sim)
    for loop in sim.loops:
        if not loop.station.is_manual:
            sim.sib_pairs[loop.number].switched = False
            _read_inputs(sim, loop)
            _compute_and_write(sim, loop)
    for mlc in range(sim.processors * symptoms.is_any_ailing(sim)):
        self_test(sim, mlc)
    for loop in sim.loops:
        is_beating = is_working(sim, loop.active) and sim.in_service[loop.io]
        if not loop.station.is_manual and heartbeat(sim, loop, is_beating):
            symptoms.drive_from_board(sim, loop)


@kernel
def resume(sim: Record, loop: Record) -> bool:
    mlc = loop.active if is_working(sim, loop.active) else _partner(sim, loop.active)
    sib = loop.io if sim.in_service[loop.io] else _spare(loop)
    if not (is_working(sim, mlc) and sim.in_service[sib]):
        return False
    if mlc != loop.active:
        _take_over(sim, mlc)
    if sib != loop.io:
        _select_sib(sim, loop, sib)
    return True


@inline
def _partner(sim: Record, mlc: int) -> int:
    """A simplex has only itself, as it has only the one board."""
    return sim.processors - 1 - mlc


@inline
def _spare(loop: Record) -> int:
    return 2 * loop.first_io + loop.boards - 1 - loop.io


@inline
def _read_self_test_flags(sim: Record) -> None:
    for mlc in range(2):  # a fixed count is quicker, and a simplex's second flag is never set
        if sim.failed_self_test[mlc] and sim.in_service[mlc]:
            _retire(sim, mlc, Method.SELF_TEST)


@inline
def _read_inputs(sim: Record, loop: Record) -> None:
    """Each MLC takes its own reading, through whichever SIB is selected."""
    sib, bus, signal = loop.io, sim.bus[0], symptoms.transmitted(sim, loop)
    for mlc in range(2):
        if mlc < sim.processors and is_working(sim, mlc):
            program = sim.programs[loop.first_program + mlc]
            bus.is_accessing_io[mlc] = True
            if not boards.acknowledges(sim, sib):
                program.reading = symptoms.FLOATING_BUS
                _handle_bus_error(sim, loop, mlc)
            elif symptoms.converts(sim, sib):
                noisy = symptoms.with_noise(sim, mlc, loop.number, signal)
                program.reading = symptoms.convert(sim, sib, noisy)
            elif sim.detection.ad_timeout:
                _switch_sib(sim, loop, mlc, Method.AD_TIMEOUT)
            bus.is_accessing_io[mlc] = False
    if is_working(sim, loop.active):
        if fails_loopback(sim, loop, boards.acknowledges(sim, loop.io)):
            _switch_sib(sim, loop, loop.active, Method.LOOPBACK)
        if sim.detection.spare_check and loop.boards > 1:
            _poll_spare(sim, loop)


@inline
def _compute_and_write(sim: Record, loop: Record) -> None:
    programs, first = sim.programs, loop.first_program
    for mlc in range(2):
        if mlc < sim.processors and is_working(sim, mlc):
            result = control(sim, loop, first + mlc, programs[first + mlc].reading)
            programs[first + mlc].output = symptoms.output(sim, mlc, loop.first_signal + mlc, result)
        elif mlc < sim.processors and sim.in_service[mlc]:
            _miss_result(sim, loop, mlc)
    can_compare = sim.processors > 1 and is_working(sim, A) and is_working(sim, B)
    if can_compare and differ(programs[first + A].output, programs[first + B].output, loop.threshold):
        _compare(sim, loop)
    # In the sample of a takeover the SIB holds the last output.
    if is_working(sim, loop.active) and sim.in_service[loop.io] and not sim.bus[0].switched_mlc:
        loop.written = programs[first + loop.active].output
        sim.bus[0].is_accessing_io[loop.active] = True
        if not boards.write(sim, loop, loop.active, loop.io):
            _handle_bus_error(sim, loop, loop.active)
        sim.bus[0].is_accessing_io[loop.active] = False
        for mlc in range(2 * (sim.processors > 1)):
            programs[first + mlc].gap = loop.written - programs[first + mlc].output
    if sim.detection.checks_last_good_state:
        copy_program(sim, checkpoint(sim, loop), sim, first + loop.active)


@rare
def _compare(sim: Record, loop: Record) -> None:
    """As published, the MLC that moved further from the last output is blamed. A frozen MLC never does."""
    if sim.detection.comparison and not sim.sib_pairs[loop.number].switched:
        standby, origin = _partner(sim, loop.active), loop.written
        leading = sim.programs[loop.first_program + loop.active]
        waiting = sim.programs[loop.first_program + standby]
        if sim.detection.checks_last_good_state:
            origin = control(sim, loop, checkpoint(sim, loop), waiting.reading)
        _retire(sim, further(loop.active, leading.output, standby, waiting.output, origin), Method.COMPARISON)


@rare
def _miss_result(sim: Record, loop: Record, mlc: int) -> None:
    """An MLC with no result has raised an exception, or else its partner sees its flag unset."""
    if symptoms.hits_bus_error(sim, mlc):
        _handle_bus_error(sim, loop, mlc)
    elif symptoms.hits_illegal_instruction(sim, mlc) and sim.detection.exception:
        _retire(sim, mlc, Method.EXCEPTION)
    if sim.in_service[mlc] and sim.detection.watchdog and is_working(sim, _partner(sim, mlc)):
        _retire(sim, mlc, Method.WATCHDOG)


@rare
def _handle_bus_error(sim: Record, loop: Record, mlc: int) -> None:
    """The exception is the same for both causes. Only the flag tells them apart."""
    if sim.detection.exception:
        if sim.bus[0].is_accessing_io[mlc]:
            _switch_sib(sim, loop, mlc, Method.EXCEPTION)
        else:
            _retire(sim, mlc, Method.EXCEPTION)


@rare
def _retire(sim: Record, mlc: int, method: int) -> None:
    isolate(sim, mlc, method)
    partner = _partner(sim, mlc)
    if mlc == sim.loops[0].active and sim.in_service[partner]:
        _take_over(sim, partner)
        for loop in sim.loops:
            program = sim.programs[loop.first_program + partner]
            if loop.law.bumpless and math.isfinite(program.gap):
                program.integral += program.gap


@kernel
def _take_over(sim: Record, mlc: int) -> None:
    sim.bus[0].switched_mlc = True
    for loop in sim.loops:
        loop.active = mlc
    note(sim, Event.SWITCHOVER, mlc, NO_DETAIL)


@rare
def _switch_sib(sim: Record, loop: Record, mlc: int, method: int) -> None:
    if sim.sib_pairs[loop.number].switched:
        return
    sim.sib_pairs[loop.number].switched = True
    isolate(sim, loop.io, method)
    _poll_spare(sim, loop)  # the valve is not handed to a board that does not answer
    if sim.in_service[_spare(loop)]:
        boards.write(sim, loop, mlc, _spare(loop))
        _select_sib(sim, loop, _spare(loop))


@kernel
def _select_sib(sim: Record, loop: Record, sib: int) -> None:
    loop.io = sib
    boards.pulse(sim, loop, sib)
    note(sim, Event.SWITCHOVER, sib, NO_DETAIL)


@rare
def _poll_spare(sim: Record, loop: Record) -> None:
    spare = _spare(loop)
    if not boards.acknowledges(sim, spare) and sim.detection.exception:
        isolate(sim, spare, Method.EXCEPTION)
    elif not symptoms.converts(sim, spare) and sim.detection.ad_timeout:
        isolate(sim, spare, Method.AD_TIMEOUT)

"""One sample of the dual controller, in the five steps of Park et al. (1990).

An MLC (multi-loop controller) is one of the two CPU modules, and a SIB (signal interface board) is an I/O
board. Each loop has its own pair of SIBs.

1. Clear the flags that last for one sample.
2. Read the self-test's flags, and retire an MLC that failed.
3. Read the inputs through the SIB, and switch to the spare if it shows a fault.
4. Compute in both MLCs, compare the results, and write that of the active one.
5. Self-test in the idle time.

Last, the auto/manual station gets its heartbeat, and passes the command on.
"""

import math

from ftcsim.jit.kernels import Record, inline, kernel, rare
from ftcsim.loop.architectures.checks import (
    differ,
    fails_loopback,
    further,
    go_manual,
    has_timed_out,
    heartbeat,
    is_takeover_due,
    is_working,
    isolate,
    other_board,
    self_test,
)
from ftcsim.loop.architectures.dual import boards
from ftcsim.loop.control.law import checkpoint, control, copy_program
from ftcsim.loop.faults import symptoms
from ftcsim.loop.log import NO_DETAIL, note
from ftcsim.loop.state import NOBODY
from ftcsim.spec.outcomes import Event, Method

A, B = range(2)
# The hot loops count to this, so that the compiler unrolls them. `sim.processors` costs 9% of a sample.
MOST_MLCS = 2


@inline
def sample(sim: Record) -> None:
    """Play one sample of the logic, for each loop that is in automatic control."""
    if sim.supervisor.takeover_in:  # the partner may be due, but a silent one takes nothing over
        _finish_takeover(sim)
    sim.bus[0].switched_mlc = False
    _read_self_test_flags(sim)
    for loop in sim.loops:
        if not loop.station.is_manual:
            sim.sib_pairs[loop.number].switched = False
            _read_inputs(sim, loop)
            _compute_and_write(sim, loop)
    if symptoms.is_any_ailing(sim):
        for mlc in range(sim.processors):
            self_test(sim, mlc)
    for loop in sim.loops:
        is_beating = is_working(sim, loop.active) and sim.in_service[loop.io]
        if not loop.station.is_manual and heartbeat(sim, loop, is_beating):
            symptoms.drive_from_board(sim, loop)


@kernel
def resume(sim: Record, loop: Record) -> bool:
    """Pick an MLC and a SIB for a loop that is to leave manual, and return whether there are any."""
    mlc = loop.active if is_working(sim, loop.active) else _partner(sim, loop.active)
    sib = loop.io if sim.in_service[loop.io] else other_board(loop, loop.io)
    if not (is_working(sim, mlc) and sim.in_service[sib]) or _has_lost_bus(sim):
        return False
    if mlc != loop.active:
        _take_over(sim, mlc)
    if sib != loop.io:
        _select_sib(sim, loop, sib)
    return True


@kernel
def regroup(sim: Record) -> None:
    """Switch away from an MLC or a SIB that has been isolated. The arbiter and the STB have no spare."""
    _hand_over(sim)
    for loop in sim.loops:
        if loop.station.is_manual:
            continue
        if _has_lost_bus(sim):
            go_manual(sim, loop, Method.DETECTOR)
        elif not sim.in_service[loop.io]:
            _use_spare(sim, loop, loop.active)


@inline
def _has_lost_bus(sim: Record) -> bool:
    """Return whether the arbiter or the STB is isolated, which only a detector of the user's can do."""
    bus = sim.bus[0]
    return bus.stb != NOBODY and not (sim.in_service[bus.arbiter] and sim.in_service[bus.stb])


@inline
def _partner(sim: Record, mlc: int) -> int:
    """Return the other MLC. A simplex's one processor is its own partner."""
    return sim.processors - 1 - mlc


@inline
def _read_self_test_flags(sim: Record) -> None:
    for mlc in range(MOST_MLCS):  # a simplex's second flag is never set
        if sim.failed_self_test[mlc] and sim.in_service[mlc]:
            _retire(sim, mlc, Method.SELF_TEST)


@inline
def _read_inputs(sim: Record, loop: Record) -> None:
    """Let each MLC take its own reading, and then check the SIB. Both read the SIB that began the sample."""
    sib = loop.io
    bus = sim.bus[0]
    signal = symptoms.transmitted(sim, loop)
    for mlc in range(MOST_MLCS):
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
    """Run the law in each MLC, compare the two results, and write the active MLC's to the SIB."""
    programs = sim.programs
    first = loop.first_program
    for mlc in range(MOST_MLCS):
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
        if sim.processors > 1:
            for mlc in range(MOST_MLCS):
                programs[first + mlc].gap = loop.written - programs[first + mlc].output
    if sim.detection.checks_last_good_state:
        copy_program(sim, checkpoint(sim, loop), sim, first + loop.active)


@rare
def _compare(sim: Record, loop: Record) -> None:
    """Retire one of two MLCs whose results differ.

    As published, the one that moved further from the last output is blamed, so a frozen MLC never is. With
    blame = "last_good_state", it is the one further from what the law gives from its checkpoint.
    """
    if not sim.detection.comparison or sim.sib_pairs[loop.number].switched:
        return
    standby = _partner(sim, loop.active)
    leading = sim.programs[loop.first_program + loop.active]
    waiting = sim.programs[loop.first_program + standby]
    origin = loop.written
    if sim.detection.checks_last_good_state:
        origin = control(sim, loop, checkpoint(sim, loop), waiting.reading)
    blamed = further(loop.active, leading.output, standby, waiting.output, origin)
    _retire(sim, blamed, Method.COMPARISON)


@rare
def _miss_result(sim: Record, loop: Record, mlc: int) -> None:
    """Blame an MLC that gave no result: by its own exception, or else by its partner's watchdog."""
    if symptoms.hits_bus_error(sim, mlc):
        _handle_bus_error(sim, loop, mlc)
    elif symptoms.hits_illegal_instruction(sim, mlc) and sim.detection.exception:
        _retire(sim, mlc, Method.EXCEPTION)
    is_watched = sim.detection.watchdog and is_working(sim, _partner(sim, mlc))
    if sim.in_service[mlc] and is_watched and has_timed_out(sim, mlc):
        _retire(sim, mlc, Method.WATCHDOG)


@rare
def _handle_bus_error(sim: Record, loop: Record, mlc: int) -> None:
    """Blame a bus error on the SIB if it came during an I/O access, and otherwise on the MLC."""
    if sim.detection.exception:
        if sim.bus[0].is_accessing_io[mlc]:
            _switch_sib(sim, loop, mlc, Method.EXCEPTION)
        else:
            _retire(sim, mlc, Method.EXCEPTION)


@rare
def _retire(sim: Record, mlc: int, method: int) -> None:
    """Isolate an MLC. If it was the active one, its partner takes over from the last command."""
    isolate(sim, mlc, method)
    if mlc == sim.loops[0].active:
        _hand_over(sim)


@rare
def _finish_takeover(sim: Record) -> None:
    if symptoms.runs(sim, _partner(sim, sim.loops[0].active)):
        _hand_over(sim)


@rare
def _hand_over(sim: Record) -> None:
    """Let the partner of an active MLC that is isolated take over, once the switchover time has passed."""
    mlc = sim.loops[0].active
    partner = _partner(sim, mlc)
    if not sim.in_service[mlc] and sim.in_service[partner] and is_takeover_due(sim):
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
    """Isolate a loop's SIB, and go over to the spare if that is in service. A pair switches once a sample."""
    if sim.sib_pairs[loop.number].switched:
        return
    sim.sib_pairs[loop.number].switched = True
    isolate(sim, loop.io, method)
    _use_spare(sim, loop, mlc)


@kernel
def _use_spare(sim: Record, loop: Record, mlc: int) -> None:
    _poll_spare(sim, loop)  # the valve is not handed to a board that does not answer
    spare = other_board(loop, loop.io)
    if sim.in_service[spare]:
        boards.write(sim, loop, mlc, spare)
        _select_sib(sim, loop, spare)


@kernel
def _select_sib(sim: Record, loop: Record, sib: int) -> None:
    loop.io = sib
    boards.pulse(sim, loop, sib)
    note(sim, Event.SWITCHOVER, sib, NO_DETAIL)


@rare
def _poll_spare(sim: Record, loop: Record) -> None:
    """Isolate the spare SIB if it does not answer, or does not convert."""
    spare = other_board(loop, loop.io)
    if not boards.acknowledges(sim, spare) and sim.detection.exception:
        isolate(sim, spare, Method.EXCEPTION)
    elif not symptoms.converts(sim, spare) and sim.detection.ad_timeout:
        isolate(sim, spare, Method.AD_TIMEOUT)

"""One sample of a hot-standby pair. The *primary* is the CPU in control, and the other is the *standby*.

1. A CPU that has failed its self-test, raised an exception or fallen silent is isolated.
2. The link is watched, and the standby takes over from a primary that is isolated.
3. The primary reads, computes and writes. The standby computes too, but nothing compares the two.
4. The primary copies its state to the standby, whatever that state is.
5. The CPUs test themselves in the idle time.

A standby that hears nothing over the link waits, with the last state that it was sent. With a second path to
the primary, it knows when only the link is dead. It then stands down, since it can no longer follow. With no
second path it takes control beside the primary, and the I/O board obeys each of the two in turn.
"""

import math

import numpy as np

from ftcsim.jit.kernels import Record, inline, kernel, record
from ftcsim.loop.architectures.checks import (
    exclude_if_ailing,
    fails_loopback,
    has_timed_out,
    heartbeat,
    is_takeover_due,
    is_working,
    isolate,
    longest_silence,
    self_test,
)
from ftcsim.loop.control.law import control, copy_program
from ftcsim.loop.faults import symptoms
from ftcsim.loop.log import NO_DETAIL, note
from ftcsim.spec.outcomes import Event, Method

PAIR = record(
    link=np.int64,  # its slot
    has_second_path=bool,
    has_two_primaries=bool,
)


@kernel
def sample(sim: Record) -> None:
    """Play one sample of the logic, for each loop that is in automatic control."""
    if symptoms.is_any_ailing(sim) or sim.pair[0].has_two_primaries or not _is_whole(sim):
        _check_pair(sim)
    for loop in sim.loops:
        if loop.station.is_manual:
            continue
        _check_io(sim, loop)
        is_in_control = is_working(sim, loop.active) and sim.in_service[loop.io]
        _compute(sim, loop)
        if is_in_control:
            loop.written = sim.programs[loop.first_program + _writer(sim)].output
            symptoms.write(sim, loop, loop.io, loop.written)
        if heartbeat(sim, loop, is_in_control):
            symptoms.drive_from_board(sim, loop)
    if symptoms.is_any_ailing(sim):
        for cpu in range(2):
            self_test(sim, cpu)


@kernel
def resume(sim: Record, loop: Record) -> bool:
    """Pick a primary for a loop that is to leave manual, and return whether the logic can run."""
    cpu = loop.active if is_working(sim, loop.active) else 1 - loop.active
    if not (is_working(sim, cpu) and sim.in_service[loop.io]):
        return False
    if cpu != loop.active:
        _make_primary(sim, cpu)
        note(sim, Event.SWITCHOVER, cpu, NO_DETAIL)
    return True


@kernel
def regroup(sim: Record) -> None:
    """Let the standby take over from a primary that is isolated, unless it has stood down."""
    pair = sim.pair[0]
    if pair.has_two_primaries:
        _watch_two_primaries(sim)
        return
    standby = 1 - _primary(sim)
    can_take_over = is_working(sim, standby) and sim.in_service[pair.link]
    if not sim.in_service[_primary(sim)] and can_take_over and is_takeover_due(sim):
        _make_primary(sim, standby)
        note(sim, Event.SWITCHOVER, standby, NO_DETAIL)


@inline
def _primary(sim: Record) -> int:
    """Return the primary. Of two, it is the one that was so first."""
    return sim.loops[0].active


@inline
def _is_whole(sim: Record) -> bool:
    """Return whether the primary is in service, and neither CPU has failed a self-test."""
    return sim.in_service[_primary(sim)] and not (sim.failed_self_test[0] or sim.failed_self_test[1])


@inline
def _writer(sim: Record) -> int:
    """Return the CPU whose command the I/O board takes in this sample."""
    whose_turn = sim.now % 2
    if sim.pair[0].has_two_primaries and is_working(sim, whose_turn):
        return whose_turn
    return _primary(sim)


@kernel
def _check_pair(sim: Record) -> None:
    for cpu in range(2):
        exclude_if_ailing(sim, cpu)
    _watch_link(sim)
    regroup(sim)


@inline
def _watch_link(sim: Record) -> None:
    """Act on a link that has long been silent, while both CPUs work."""
    pair = sim.pair[0]
    is_silent = sim.in_service[pair.link] and not symptoms.runs(sim, pair.link)
    if not (is_silent and sim.detection.watchdog and has_timed_out(sim, pair.link)):
        return
    if pair.has_two_primaries or not (is_working(sim, 0) and is_working(sim, 1)):
        return
    if pair.has_second_path:
        isolate(sim, pair.link, Method.WATCHDOG)
    elif not longest_silence(sim) or sim.timers[pair.link].silent_for >= longest_silence(sim):
        pair.has_two_primaries = True
        sim.suspicion[pair.link] = 1  # which a repair clears
        note(sim, Event.TWO_PRIMARIES, 1 - _primary(sim), NO_DETAIL)


@kernel
def _watch_two_primaries(sim: Record) -> None:
    """Go back to one primary, if the other has stopped or the two can hear each other again.

    They then know that the link had failed, and blame it unless it has been replaced.
    """
    pair = sim.pair[0]
    if not is_working(sim, _primary(sim)) and is_working(sim, 1 - _primary(sim)):
        _make_primary(sim, 1 - _primary(sim))
    is_link_back = symptoms.runs(sim, pair.link)
    if is_link_back and sim.suspicion[pair.link]:
        isolate(sim, pair.link, Method.WATCHDOG)
    if is_link_back or not (sim.in_service[0] and sim.in_service[1]):
        pair.has_two_primaries = False
        sim.suspicion[pair.link] = 0
        note(sim, Event.ONE_PRIMARY, _primary(sim), NO_DETAIL)


@kernel
def _make_primary(sim: Record, cpu: int) -> None:
    for loop in sim.loops:
        loop.active = cpu


@inline
def _check_io(sim: Record, loop: Record) -> None:
    """Let the primary check the I/O board. There is no spare, so a board that fails ends the control."""
    if not is_working(sim, loop.active):
        return
    is_answered = symptoms.acknowledges(sim, loop.io)
    if not is_answered and sim.detection.exception:
        isolate(sim, loop.io, Method.EXCEPTION)
    elif not symptoms.converts(sim, loop.io) and sim.detection.ad_timeout:
        isolate(sim, loop.io, Method.AD_TIMEOUT)
    elif fails_loopback(sim, loop, is_answered):
        isolate(sim, loop.io, Method.LOOPBACK)


@inline
def _compute(sim: Record, loop: Record) -> None:
    """Run the law in the primary, and in a standby that it reaches. Then copy the state across."""
    pair = sim.pair[0]
    signal = symptoms.transmitted(sim, loop)
    primary = loop.active
    standby = 1 - primary
    is_linked = is_working(sim, primary) and is_working(sim, standby) and is_working(sim, pair.link)
    if is_working(sim, primary):
        _run_law(sim, loop, primary, signal)
    waiting = sim.programs[loop.first_program + standby]
    if is_linked or (pair.has_two_primaries and is_working(sim, standby)):
        _run_law(sim, loop, standby, signal)
    else:
        waiting.output = math.nan
    if is_linked:
        own_output = waiting.output
        copy_program(sim, loop.first_program + standby, sim, loop.first_program + primary)
        waiting.output = own_output


@inline
def _run_law(sim: Record, loop: Record, cpu: int, signal: float) -> None:
    """Let a CPU take its own reading, and compute. A board that does not convert leaves the last reading."""
    program = sim.programs[loop.first_program + cpu]
    if not symptoms.acknowledges(sim, loop.io):
        program.reading = symptoms.FLOATING_BUS
    elif symptoms.converts(sim, loop.io):
        program.reading = symptoms.convert(sim, loop.io, symptoms.with_noise(sim, cpu, loop.number, signal))
    result = control(sim, loop, loop.first_program + cpu, program.reading)
    program.output = symptoms.output(sim, cpu, loop.first_signal + cpu, result)

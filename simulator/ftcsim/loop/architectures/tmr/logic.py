"""One sample of the triple modular redundant (TMR) governor.

1. The CPUs check each other, and the links between them.
2. The I/O set in use is checked, and hands over to the other if it is faulty or has lost its CPU.
3. The three sensors are voted on, so that every CPU computes from the same reading.
4. Each CPU runs the law, and the three results are voted on.
5. The CPU that holds the I/O set in use writes the winner, and gives the heartbeat.
6. The CPUs test themselves in the idle time.
"""

import math

from ftcsim.jit.kernels import Record, inline, kernel, rare
from ftcsim.loop.architectures.checks import (
    exclude_if_ailing,
    fails_loopback,
    further,
    heartbeat,
    is_takeover_due,
    is_working,
    isolate,
    other_board,
    self_test,
    working_channels,
)
from ftcsim.loop.architectures.tmr.voting import Triple, vote
from ftcsim.loop.control.law import control
from ftcsim.loop.faults import symptoms
from ftcsim.loop.faults.symptoms import convert
from ftcsim.loop.log import NO_DETAIL, note
from ftcsim.loop.state import NOBODY
from ftcsim.spec.outcomes import Event, Method

A, B, C = range(3)


@inline
def sample(sim: Record) -> None:
    """Play one sample of the logic, for each loop that is in automatic control."""
    _check_cpus(sim)
    for loop in sim.loops:
        if not loop.station.is_manual:
            sim.voter[0].has_quorum = True
            _check_io(sim, loop)
            _share_inputs(sim, loop)
            command = _compute_and_vote(sim, loop)
            _hand_over_if_needed(sim, loop)
            can_write = _is_usable(sim, loop, loop.io) and symptoms.runs(sim, loop.active)
            if sim.voter[0].has_quorum and can_write:
                loop.written = command
                symptoms.write(sim, loop, loop.io, command)
            if heartbeat(sim, loop, sim.voter[0].has_quorum and can_write):
                symptoms.drive_from_board(sim, loop)
    if symptoms.is_any_ailing(sim):
        for cpu in range(3):
            self_test(sim, cpu)


@kernel
def resume(sim: Record, loop: Record) -> bool:
    """Return whether enough units work for a loop to leave manual."""
    has_io = _is_usable(sim, loop, loop.first_io) or _is_usable(sim, loop, loop.first_io + 1)
    need = 1 if sim.detection.degrade_to_one else 2
    return has_io and working_channels(sim, loop) >= need


@kernel
def regroup(sim: Record) -> None:
    """Go over to the other I/O set, in each loop that has lost its own or the CPU that holds it."""
    for loop in sim.loops:
        if not loop.station.is_manual:
            _hand_over_if_needed(sim, loop)


@inline
def _holder(loop: Record, io: int) -> int:
    """Return the CPU that holds an I/O set."""
    return A if io == loop.first_io else C


@inline
def _is_usable(sim: Record, loop: Record, io: int) -> bool:
    """Return whether an I/O set is in service, and so is the CPU that holds it."""
    return sim.in_service[io] and sim.in_service[_holder(loop, io)]


@inline
def _check_cpus(sim: Record) -> None:
    link = sim.voter[0].first_link
    for cpu in range(3):
        exclude_if_ailing(sim, cpu)
    are_in_service = sim.in_service[link] and sim.in_service[link + 1] and sim.in_service[link + 2]
    if not are_in_service or (symptoms.is_any_ailing(sim) and not _do_links_run(sim, link)):
        _reroute(sim, link)


@inline
def _do_links_run(sim: Record, link: int) -> bool:
    return symptoms.runs(sim, link) and symptoms.runs(sim, link + 1) and symptoms.runs(sim, link + 2)


@rare
def _reroute(sim: Record, link: int) -> None:
    """Isolate dead links, and any CPU that no peer can reach, watchdog or not.

    The third CPU relays for a lost link. The slot `link + n` has the link that does not touch CPU n.
    """
    for cpu in range(3):
        is_needed = sim.in_service[(cpu + 1) % 3] and sim.in_service[(cpu + 2) % 3]
        if not symptoms.runs(sim, link + cpu) and is_needed and sim.detection.watchdog:
            isolate(sim, link + cpu, Method.WATCHDOG)
    for cpu in range(3):
        left = (cpu + 1) % 3
        right = (cpu + 2) % 3
        reaches_left = sim.in_service[left] and is_working(sim, link + right)
        reaches_right = sim.in_service[right] and is_working(sim, link + left)
        has_peer = sim.in_service[left] or sim.in_service[right]
        if has_peer and not (reaches_left or reaches_right):
            isolate(sim, cpu, Method.WATCHDOG)


@inline
def _check_io(sim: Record, loop: Record) -> None:
    if symptoms.is_any_ailing(sim):
        _poll_io(sim, loop)
    if fails_loopback(sim, loop, symptoms.acknowledges(sim, loop.io)) and _is_usable(sim, loop, loop.io):
        isolate(sim, loop.io, Method.LOOPBACK)
    _hand_over_if_needed(sim, loop)


@kernel
def _poll_io(sim: Record, loop: Record) -> None:
    """Isolate an I/O set that does not answer, or does not convert."""
    for io in range(loop.first_io, loop.first_io + 2):
        if _is_usable(sim, loop, io):
            if not symptoms.acknowledges(sim, io) and sim.detection.exception:
                isolate(sim, io, Method.EXCEPTION)
            elif not symptoms.converts(sim, io) and sim.detection.ad_timeout:
                isolate(sim, io, Method.AD_TIMEOUT)


@inline
def _hand_over_if_needed(sim: Record, loop: Record) -> None:
    if not _is_usable(sim, loop, loop.io):
        _hand_over(sim, loop)


@rare
def _hand_over(sim: Record, loop: Record) -> None:
    """Go over to the other I/O set and its CPU, if they are usable, with the last command."""
    other = other_board(loop, loop.io)
    if not _is_usable(sim, loop, other):
        return
    if not sim.in_service[loop.active] and not is_takeover_due(sim):
        return
    # The loss of a CPU moves every loop, and is logged as a switch of CPUs for the first alone.
    lost_its_cpu = not sim.in_service[loop.active] and loop.number == 0
    loop.io = other
    loop.selected = other
    loop.active = _holder(loop, other)
    symptoms.write(sim, loop, other, loop.written)
    note(sim, Event.SWITCHOVER, loop.active if lost_its_cpu else other, NO_DETAIL)


@inline
def _share_inputs(sim: Record, loop: Record) -> None:
    """Agree on the loop's reading. Both I/O sets read every sensor, and the sensors are then voted on."""
    sensor = loop.first_sensor
    readings = _signal(sim, loop, sensor), _signal(sim, loop, sensor + 1), _signal(sim, loop, sensor + 2)
    if symptoms.is_any_ailing(sim) or sim.signals.adc_step:  # or else both sets pass them on as they are
        readings = _read_both(sim, loop, readings)
    loop.reading = vote(sim, sensor, sensor, readings, loop.sensor_tolerance, loop.reading, NOBODY)


@inline
def _signal(sim: Record, loop: Record, sensor: int) -> float:
    """Return what a sensor sends, which is NaN if it has stopped."""
    return symptoms.sense(sim, sensor, loop.number) if symptoms.runs(sim, sensor) else math.nan


@kernel
def _read_both(sim: Record, loop: Record, signals: Triple) -> Triple:
    """Read the sensors through both I/O sets, and return the readings of the set that is then in use."""
    first = _read(sim, loop, loop.first_io, signals)
    second = _read(sim, loop, loop.first_io + 1, signals)
    if first != second:
        _cross_check(sim, loop, first, second)
    return first if loop.io == loop.first_io else second


@inline
def _read(sim: Record, loop: Record, io: int, signals: Triple) -> Triple:
    """Return one I/O set's readings. A set that cannot convert gives the last reading again."""
    one, two, three = signals
    if symptoms.acknowledges(sim, io) and symptoms.converts(sim, io):
        return convert(sim, io, one), convert(sim, io, two), convert(sim, io, three)
    stale = loop.reading if symptoms.acknowledges(sim, io) else symptoms.FLOATING_BUS
    return stale, stale, stale


@rare
def _cross_check(sim: Record, loop: Record, first: Triple, second: Triple) -> None:
    """Where the two I/O sets read a sensor differently, blame the set further from the last reading."""
    io = loop.first_io
    for unit in range(3):
        are_usable = _is_usable(sim, loop, io) and _is_usable(sim, loop, io + 1)
        can_tell = are_usable and sim.in_service[loop.first_sensor + unit]
        if can_tell and sim.detection.validity and abs(first[unit] - second[unit]) > loop.sensor_tolerance:
            isolate(sim, further(io, first[unit], io + 1, second[unit], loop.reading), Method.VALIDITY)
    _hand_over_if_needed(sim, loop)


@inline
def _compute_and_vote(sim: Record, loop: Record) -> float:
    results = _compute(sim, loop, A), _compute(sim, loop, B), _compute(sim, loop, C)
    return vote(sim, A, loop.first_signal, results, loop.threshold, loop.written, loop.active)


@inline
def _compute(sim: Record, loop: Record, cpu: int) -> float:
    """Run the law in one CPU, and return its result. One that does not work leaves its last result."""
    program = sim.programs[loop.first_program + cpu]
    if is_working(sim, cpu):
        result = control(sim, loop, loop.first_program + cpu, loop.reading)
        program.output = symptoms.output(sim, cpu, loop.first_signal + cpu, result)
    return program.output

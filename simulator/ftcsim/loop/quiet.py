"""Kernels for a mission: playing the rig beside its fault-free twin, and skipping quiet time.

The loop is quiet when its state, and its twin's, is the same one frame later. Everything that acts on
a quiet loop repeats within a frame, so any number of whole frames can be left out.

Skipping or not, a loop that has all but reached its equilibrium is put there. Otherwise the rounding
left over from one event would decide what a flipped bit does at the next.
"""

import math

import numpy as np

from ftcsim.compute.jit import Array, Record, entry, kernel, record
from ftcsim.compute.machine import copy_record
from ftcsim.loop import judge
from ftcsim.loop.advance import advance, advance_unheard
from ftcsim.loop.control import pid_distance
from ftcsim.loop.records import FRAME, IO, LAW_STATE, ORDER, SLOTS
from ftcsim.spec.hardware import Kind

AT_REST = 1e-8  # distance from the equilibrium, as a share of the signal's span
STILL = 1e-13  # change over a frame that is mere rounding
CREEP = 1e-9  # a change below this that does not die away is let go ...
CREEP_IN_ALL = 1e-3  # ... if all the skipped frames together could not add more than this

MARKS = 2 * (ORDER + int(IO) * (LAW_STATE + 2) + int(SLOTS) + 1)
WATCH = record(
    skips=bool,
    process_span=float,
    patience=np.int64,  # frames with no event, after which a loop that never repeats is skipped all the same
    frames=np.int64,  # since the last disturbance
    is_quiet=bool,
    twin_is_still=bool,
    forced_skips=np.int64,
    played=np.int64,
    change=float,
    mark_count=np.int64,
    marks=(float, MARKS),
)


@entry
def play_mission(
    rigs: Array,
    twins: Array,
    rests: Array,
    watches: Array,
    reference: Array,
    no_trace: Array,
    until: int,
    end: int,
) -> tuple[int, bool, int]:
    """Up to `until`, or the first event. Gives the next sample, whether it is quiet, and the outcome."""
    rig, twin, watch = rigs[0], twins[0], watches[0]
    while rig.now < until and not rig.log_count:
        if rig.now == twin.now:
            if not watch.is_quiet and rig.now % FRAME == 0:
                _come_to_rest(watch, rig, rests[0])
                _come_to_rest(watch, twin, rests[0])
                watch.is_quiet = watch.skips and _is_quiet(watch, rig, twin, (end - rig.now) / FRAME)
            if watch.is_quiet:
                _skip(rig, twin, (until - rig.now) // FRAME * FRAME)
            rig.judge.origin = twin.judge.origin = rig.now
            stop = min(until, rig.now + FRAME - rig.now % FRAME)
            if watch.twin_is_still:  # so the reference stays as it is
                twin.now = stop
            advance_unheard(twin, stop, reference, no_trace)
        began = rig.now
        advance(rig, min(twin.now, until), reference, no_trace)
        watch.played += rig.now - began
    if rig.log_count:
        watch.frames, watch.is_quiet = 0, False
    return rig.now, watch.is_quiet, judge.outcome(rig)


@kernel
def _skip(rig: Record, twin: Record, samples: int) -> None:
    rig.now = twin.now = rig.faults_due = rig.now + samples
    for index in range(rig.fault_count):
        if rig.faults[index].period:  # it has come and gone meanwhile, so it is no older than it was
            rig.faults[index].onset += samples


@kernel
def _come_to_rest(watch: Record, rig: Record, rest: Record) -> None:
    span, plant = rig.law.high - rig.law.low, rig.plant
    if rig.load or not abs(rig.valve - rest.valve) <= AT_REST * span:
        return
    for state in range(plant.order):
        if abs(plant.state[state] - rest.plant.state[state]) * plant.output[0] > AT_REST * watch.process_span:
            return
    rig.process = rest.process
    for state in range(plant.order):
        plant.state[state] = rest.plant.state[state]
    for processor in range(rig.team.members):
        if pid_distance(rig.pids[processor], rest.pids[processor]) <= AT_REST * span:
            copy_record(rig.pids[processor], rest.pids[processor])


@kernel
def _is_quiet(watch: Record, rig: Record, twin: Record, frames_left: float) -> bool:
    earlier_change, watch.change, watch.mark_count = watch.change, 0.0, 0
    watch.frames += 1
    _mark_state(watch, twin)
    if (
        watch.frames > 1
        and watch.change <= STILL
        and not (twin.signals.noise or twin.signals.adc_step or twin.signals.dac_step)
    ):
        watch.twin_is_still = True
    _mark_state(watch, rig)
    if watch.frames == 1 or _is_still_developing(rig):
        watch.change = math.inf
        return False
    is_creeping = earlier_change / 2 < watch.change <= min(CREEP, CREEP_IN_ALL / frames_left)
    if watch.change <= STILL or is_creeping:
        return True
    watch.forced_skips += watch.frames > watch.patience
    return watch.frames > watch.patience


@kernel
def _is_still_developing(rig: Record) -> bool:
    """A transient that has yet to clear, or a drift that has yet to stop."""
    for index in range(rig.fault_count):
        fault = rig.faults[index]
        if fault.is_active and not fault.period:
            drifted = abs(fault.value) * (rig.now - FRAME - fault.onset) * rig.sample_time
            if fault.duration or (
                fault.kind == Kind.DRIFT and drifted < fault.span and rig.in_service[fault.slot]
            ):
                return True
    return False


@kernel
def _mark_state(watch: Record, rig: Record) -> None:
    span = rig.law.high - rig.law.low
    _mark(watch, rig.valve / span)
    for state in range(rig.plant.order):
        _mark(watch, rig.plant.state[state] * rig.plant.output[0] / watch.process_span)
    for processor in range(IO):
        pid = rig.pids[processor]
        if rig.in_service[processor]:
            for value in (
                pid.integral,
                pid.derivative,
                pid.previous,
                pid.demand,
                rig.programs[processor].output,
            ):
                _mark(watch, value / span)
            for index in range(LAW_STATE - 3):
                _mark(watch, pid.more[index] / span)
    for slot in range(SLOTS):
        _mark(watch, float(rig.suspicion[slot]))


@kernel
def _mark(watch: Record, value: float) -> None:
    change = abs(value - watch.marks[watch.mark_count])
    if change > watch.change:  # NaN and infinity stay as they are, and so count as no change
        watch.change = change
    watch.marks[watch.mark_count] = value
    watch.mark_count += 1

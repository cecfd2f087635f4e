"""One sample after another: the single way in for every driver.

Within one sample the order is: steps, repairs and new faults (by the driver); the faults' onsets; the
controller; the protection; the valves; the judge and the trace; then the plant moves on.
"""

import math
from functools import cache

import numpy as np

from ftcsim.compute.jit import Array, Record, clamp, entry, inline, kernel, rare, record, switch
from ftcsim.compute.layout import Layout
from ftcsim.compute.machine import address_of, by_address
from ftcsim.loop import state, station
from ftcsim.loop.architectures import ARCHITECTURES, CONTROLLERS, PROTECTIONS
from ftcsim.loop.architectures.checks import check_position
from ftcsim.loop.faults import injector, symptoms
from ftcsim.loop.faults.kinds import COMPONENTS
from ftcsim.loop.judge import findings, limits
from ftcsim.loop.judge.outcome import UNSAFE, outcome
from ftcsim.loop.log import DETECTED, UNDECIDED, WORN, note
from ftcsim.loop.process import fmu, integrator, linear, valve

OWN_PARTS = {name: kind for each in ARCHITECTURES for name, kind in each.parts.items()}
RIG = Layout(state.PARTS | linear.PARTS | integrator.PARTS | OWN_PARTS, **state.FIELDS)
STEP = record(
    at=np.int64, loop=np.int64, setpoint=float, load=float, runaway=float, noise=float, is_manual=float
)
# A row of the trace has the load; these and the processors' outputs, for each loop; and any other variables.
TRACED = ("setpoint", "process", "command", "demand", "valve")
NO_TRACE = np.zeros(0)
LAST_COMPONENT = len(COMPONENTS) - 1

_control = switch([each.sample for each in CONTROLLERS.values()])
_protect = switch([each.sample for each in PROTECTIONS.values()])


@entry
def play(rig: Record, until: int, reference: Array, trace: Array) -> int:
    """Up to the sample `until`, but no further than the first that logs something. Gives the outcome."""
    # From the first of these two copies, the compiler drops the walks over loops and variables.
    if len(rig.loops) == 1 and len(rig.variables) == 1:
        _play(rig, until, reference, trace)
    else:
        _play(rig, until, reference, trace)
    return outcome(rig)


@inline
def _play(rig: Record, until: int, reference: Array, trace: Array) -> None:
    while rig.now < until:
        if rig.now >= rig.faults_due:
            injector.update_faults(rig)
        if rig.automatic_loops:
            _control(rig.architecture, (rig,))
        if rig.protection.is_fitted and not rig.protection.is_tripped:
            _protect(rig.protection.architecture, (rig,))
        for loop in rig.loops:
            if loop.station.is_manual:
                station.operate(rig, loop)
            loop.command = _command(rig, loop)
            if loop.valve.is_ideal and not symptoms.shows(rig, loop.valve_slot, symptoms.DISTORTED):
                loop.valve.target = loop.valve.position = loop.command
            else:
                _move_valve(rig, loop)
        limits.watch(rig, reference)
        if len(trace):
            _record(rig, trace)
        if rig.equations:
            _integrate(rig)
        else:
            linear.step(rig)
        rig.component = 0 if rig.component == LAST_COMPONENT else rig.component + 1
        rig.now += 1
        if rig.log_count:
            findings.review_log(rig)
            break


_play_at = by_address(play)


@inline
def advance(rig: Record, until: int, reference: Array, trace: Array) -> None:
    """`play`, for other kernels."""
    _play_at(rig.play_address, (rig, until, reference, trace))


@cache
def play_address() -> int:
    return address_of(play, RIG.for_kernels(RIG.new({}))[0], 0, NO_TRACE, NO_TRACE)


@kernel
def advance_unheard(rig: Record, until: int, reference: Array, no_trace: Array) -> None:
    """All the way, for a caller who wants only the judge's findings."""
    while rig.now < until:
        advance(rig, until, reference, no_trace)
        rig.log_count = 0


@inline
def _command(rig: Record, loop: Record) -> float:
    if rig.protection.is_tripped and loop.is_trip_valve:
        return loop.trip_to
    return loop.runaway_to if loop.runaway else loop.station.command


@rare
def _move_valve(rig: Record, loop: Record) -> None:
    own, slot, before = loop.valve, loop.valve_slot, loop.valve.target
    is_forced = rig.protection.is_tripped and loop.is_trip_valve
    wanted = symptoms.output(rig, slot, slot, valve.accept(own, loop.command, is_forced))
    valve.move(own, clamp(wanted, loop.law.low, loop.law.high))
    own.accepted *= not own.is_ideal  # an ideal one has no memory
    if own.target != before:
        rig.inputs_moved_at = rig.now
    if rig.detection.position_feedback:
        valve.move(loop.healthy_valve, valve.accept(loop.healthy_valve, loop.command, is_forced))
        if not loop.station.is_manual and not rig.protection.is_tripped:
            check_position(rig, loop, own.position, loop.healthy_valve.position)


@rare
def _integrate(rig: Record) -> None:
    """A plant that cannot be followed stays as it is, and leaves the outcome undecided."""
    if rig.lost_state < 0:
        rig.lost_state = fmu.step(rig) if rig.has_fmu_plant else integrator.step(rig)
        if rig.lost_state >= 0 and outcome(rig) != UNSAFE:
            rig.judge.is_undecided = True
            note(rig, UNDECIDED, state.NOBODY, state.NOBODY)
    if rig.wears_by >= 0:
        rig.wear += max(rig.variables[rig.wears_by].value, 0.0)
        if rig.wear >= rig.worn_at:
            rig.worn_at = math.inf
            note(rig, WORN, state.NOBODY, state.NOBODY)


@rare
def _record(rig: Record, trace: Array) -> None:
    width, others = 5 + rig.processors, len(rig.variables) - len(rig.loops)
    row = rig.now * (1 + width * len(rig.loops) + others)
    for number in range(others):
        trace[row + 1 + width * len(rig.loops) + number] = rig.variables[len(rig.loops) + number].value
    trace[row] = rig.load
    for loop in rig.loops:
        at = row + 1 + width * loop.number
        trace[at], trace[at + 1], trace[at + 2] = loop.setpoint, state.process(rig, loop), loop.command
        trace[at + 3] = rig.programs[loop.first_program + loop.active].demand
        trace[at + 4] = loop.valve.began if loop.valve.lag else loop.valve.target
        for processor in range(rig.processors):
            has_result = rig.in_service[processor] or _was_just_isolated(rig, processor)
            is_shown = has_result and symptoms.runs(rig, processor) and not loop.station.is_manual
            trace[at + 5 + processor] = (
                rig.programs[loop.first_program + processor].output if is_shown else math.nan
            )


@inline
def _was_just_isolated(rig: Record, slot: int) -> bool:
    """So that the trace shows the very output for which a unit was blamed."""
    found = False
    for index in range(rig.log_count):
        found |= rig.log[index].event == DETECTED and rig.log[index].slot == slot
    return found


@entry
def apply_step(rig: Record, step: Record) -> None:
    """NaN leaves a value as it is. The fault-free run stays in automatic control."""
    loop = rig.loops[step.loop]
    loop.setpoint = loop.setpoint if math.isnan(step.setpoint) else step.setpoint
    loop.runaway = loop.runaway if math.isnan(step.runaway) else step.runaway > 0
    rig.load = rig.load if math.isnan(step.load) else step.load
    rig.signals.noise = rig.signals.noise if math.isnan(step.noise) else step.noise
    if not math.isnan(step.is_manual) and not rig.judge.is_reference:
        station.set_mode(rig, loop, step.is_manual > 0)
        findings.review_log(rig)


@entry
def inject(rig: Record, fault: Record) -> None:
    injector.inject(rig, fault)


@entry
def replace_unit(rig: Record, slot: int) -> None:
    injector.replace_unit(rig, slot)
    findings.review_log(rig)

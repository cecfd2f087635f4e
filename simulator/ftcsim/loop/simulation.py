"""One sample after another: the single way in for every driver.

Within one sample the order is: steps, repairs and new faults (by the driver); the faults' onsets; the
controller; the protection; the valves; the judge and the trace; then the plant moves on.
"""

import math
from functools import cache

import numpy as np

from ftcsim.jit.kernels import Array, Record, clamp, entry, inline, kernel, rare, record, switch
from ftcsim.jit.layout import Layout
from ftcsim.jit.machine import address_of, by_address
from ftcsim.loop import state, station
from ftcsim.loop.architectures import ARCHITECTURES, CONTROLLERS, PROTECTIONS
from ftcsim.loop.architectures.checks import check_position
from ftcsim.loop.faults import injector, symptoms
from ftcsim.loop.faults.kinds import COMPONENTS, Trait
from ftcsim.loop.judge import findings, limits
from ftcsim.loop.judge.outcome import outcome
from ftcsim.loop.log import WORN, note
from ftcsim.loop.process import fmu, integrator, linear, valve
from ftcsim.spec.outcomes import Event, Outcome

OWN_PARTS = {name: kind for each in ARCHITECTURES for name, kind in each.parts.items()}
STATE = Layout(state.PARTS | linear.PARTS | integrator.PARTS | OWN_PARTS, **state.FIELDS)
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
def play(sim: Record, until: int, reference: Array, trace: Array) -> int:
    """Up to the sample `until`, but no further than the first that logs something. Gives the outcome."""
    # From the first of these two copies, the compiler drops the walks over loops and variables.
    if len(sim.loops) == 1 and len(sim.variables) == 1:
        _play(sim, until, reference, trace)
    else:
        _play(sim, until, reference, trace)
    return outcome(sim).value


@inline
def _play(sim: Record, until: int, reference: Array, trace: Array) -> None:
    while sim.now < until:
        if sim.now >= sim.faults_due:
            injector.update_faults(sim)
        if sim.automatic_loops:
            _control(sim.architecture, (sim,))
        if sim.protection.is_fitted and not sim.protection.is_tripped:
            _protect(sim.protection.architecture, (sim,))
        for loop in sim.loops:
            if loop.station.is_manual:
                station.operate(sim, loop)
            loop.command = _command(sim, loop)
            if loop.valve.is_ideal and not symptoms.shows(sim, loop.valve_slot, Trait.DISTORTED):
                loop.valve.target = loop.valve.position = loop.command
            else:
                _move_valve(sim, loop)
        limits.watch(sim, reference)
        if len(trace):
            _record(sim, trace)
        if sim.equations:
            _integrate(sim)
        else:
            linear.step(sim)
        sim.component = 0 if sim.component == LAST_COMPONENT else sim.component + 1
        sim.now += 1
        if sim.log_count:
            findings.review_log(sim)
            break


_play_at = by_address(play)


@inline
def advance(sim: Record, until: int, reference: Array) -> None:
    """`play`, for other kernels, which keep no trace."""
    _play_at(sim.play_address, (sim, until, reference, reference[:0]))


@cache
def play_address() -> int:
    return address_of(play, STATE.specimen, 0, NO_TRACE, NO_TRACE)


@kernel
def advance_unheard(sim: Record, until: int, reference: Array) -> None:
    """All the way, for a caller who wants only the judge's findings."""
    while sim.now < until:
        advance(sim, until, reference)
        sim.log_count = 0


@inline
def _command(sim: Record, loop: Record) -> float:
    if sim.protection.is_tripped and loop.is_trip_valve:
        return loop.trip_to
    return loop.runaway_to if loop.runaway else loop.station.command


@inline
def _move_valve(sim: Record, loop: Record) -> None:
    own, slot, before = loop.valve, loop.valve_slot, loop.valve.target
    is_forced = sim.protection.is_tripped and loop.is_trip_valve
    wanted = symptoms.output(sim, slot, slot, valve.accept(own, loop.command, is_forced))
    valve.move(own, clamp(wanted, loop.law.low, loop.law.high))
    if own.is_ideal:  # which has no memory
        own.accepted = 0.0
    if own.target != before:
        sim.inputs_moved_at = sim.now
    if sim.detection.position_feedback:
        _check_against_healthy_valve(sim, loop, is_forced)


@kernel
def _check_against_healthy_valve(sim: Record, loop: Record, is_forced: bool) -> None:
    """Move the model of a healthy valve by the same command, and compare the two positions."""
    healthy = loop.healthy_valve
    valve.move(healthy, valve.accept(healthy, loop.command, is_forced))
    if not loop.station.is_manual and not sim.protection.is_tripped:
        check_position(sim, loop, loop.valve.position, healthy.position)


@kernel
def _integrate(sim: Record) -> None:
    """A plant that cannot be followed stays as it is, and leaves the outcome undecided."""
    if sim.lost_state < 0:
        sim.lost_state = fmu.step(sim) if sim.has_fmu_plant else integrator.step(sim)
        if sim.lost_state >= 0 and outcome(sim) != Outcome.UNSAFE:
            sim.judge.is_undecided = True
            note(sim, Event.UNDECIDED, state.NOBODY, state.NOBODY)
    if sim.wears_by >= 0:
        sim.wear += max(sim.variables[sim.wears_by].value, 0.0)
        if sim.wear >= sim.worn_at:
            sim.worn_at = math.inf
            note(sim, WORN, state.NOBODY, state.NOBODY)


@rare
def _record(sim: Record, trace: Array) -> None:
    width, others = 5 + sim.processors, len(sim.variables) - len(sim.loops)
    row = sim.now * (1 + width * len(sim.loops) + others)
    for number in range(others):
        trace[row + 1 + width * len(sim.loops) + number] = sim.variables[len(sim.loops) + number].value
    trace[row] = sim.load
    for loop in sim.loops:
        at = row + 1 + width * loop.number
        trace[at], trace[at + 1], trace[at + 2] = loop.setpoint, state.process(sim, loop), loop.command
        trace[at + 3] = sim.programs[loop.first_program + loop.active].demand
        trace[at + 4] = loop.valve.began if loop.valve.lag else loop.valve.target
        for processor in range(sim.processors):
            has_result = sim.in_service[processor] or _was_just_isolated(sim, processor)
            is_shown = has_result and symptoms.runs(sim, processor) and not loop.station.is_manual
            output = sim.programs[loop.first_program + processor].output
            trace[at + 5 + processor] = output if is_shown else math.nan


@inline
def _was_just_isolated(sim: Record, slot: int) -> bool:
    """So that the trace shows the very output for which a unit was blamed."""
    found = False
    for index in range(sim.log_count):
        found |= sim.log[index].event == Event.DETECTED and sim.log[index].slot == slot
    return found


@entry
def apply_step(sim: Record, step: Record) -> None:
    """NaN leaves a value as it is. The fault-free run stays in automatic control."""
    loop = sim.loops[step.loop]
    loop.setpoint = loop.setpoint if math.isnan(step.setpoint) else step.setpoint
    loop.runaway = loop.runaway if math.isnan(step.runaway) else step.runaway > 0
    sim.load = sim.load if math.isnan(step.load) else step.load
    sim.signals.noise = sim.signals.noise if math.isnan(step.noise) else step.noise
    if not math.isnan(step.is_manual) and not sim.judge.is_reference:
        station.set_mode(sim, loop, step.is_manual > 0)
        findings.review_log(sim)


@entry
def inject(sim: Record, fault: Record) -> None:
    injector.inject(sim, fault)


@entry
def replace_unit(sim: Record, slot: int) -> None:
    injector.replace_unit(sim, slot)
    findings.review_log(sim)

"""One sample after another: the single way in for every driver.

Within one sample the order is:

1. The driver applies any steps, repairs and new faults.
2. Faults begin or end.
3. The controller reads, computes and writes. The supervisor then makes any checks that were added to it.
4. The trips vote.
5. The valves move.
6. The judge looks at the process, and the trace records it.
7. The plant moves on to the next sample.

A simulation is judged against the `reference`: each loop's process in each sample of the fault-free run. That
run writes the array, and so must be played first.
"""

import math
from functools import cache

import numpy as np

from ftcsim.jit.kernels import Array, Record, clamp, entry, inline, kernel, record, switch
from ftcsim.jit.layout import Layout
from ftcsim.jit.machine import address_of, by_address
from ftcsim.loop import state, station, trips
from ftcsim.loop.architectures import ARCHITECTURES, CONTROLLERS
from ftcsim.loop.architectures.checks import check_position, isolate
from ftcsim.loop.faults import injector, symptoms
from ftcsim.loop.faults.kinds import COMPONENTS, Trait
from ftcsim.loop.judge import findings, limits, takeover
from ftcsim.loop.judge.outcome import is_outcome_final, outcome
from ftcsim.loop.log import WORN, note
from ftcsim.loop.process import fmu, integrator, linear, valve
from ftcsim.loop.recorder import record_sample
from ftcsim.loop.supervisor import sensors
from ftcsim.loop.supervisor.sample import supervise
from ftcsim.loop.supervisor.verdicts import condemn
from ftcsim.spec.outcomes import Event, Method

OWN_PARTS = {name: kind for each in ARCHITECTURES for name, kind in each.parts.items()}
STATE = Layout(state.PARTS | linear.PARTS | integrator.PARTS | OWN_PARTS, **state.FIELDS)
STEP = record(  # a [[steps]] entry. NaN leaves a value as it is, which is why the switches are floats too
    at=np.int64,
    loop=np.int64,
    setpoint=float,
    load=float,
    runaway=float,
    noise=float,
    is_manual=float,
)
NO_TRACE = np.zeros(0)  # in place of a trace, where none is kept
LAST_COMPONENT = len(COMPONENTS) - 1

_control = switch([each.sample for each in CONTROLLERS.values()])


@entry
def play(sim: Record, until: int, reference: Array, trace: Array) -> int:
    """Play up to the sample `until`, or through the first that logs something, and return the outcome.

    A loop that cannot be followed any further returns at that sample, and from then on only its clock moves.
    """
    if sim.lost_state >= 0:
        sim.now = max(sim.now, until)
    # The branches are alike on purpose: in the first, the compiler drops the walks over loops and variables.
    # With one branch, a sample takes 5% to 12% longer.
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
        if sim.supervisor.is_on:
            supervise(sim)
        if sim.log_count | sim.takeover.samples_to_watch:
            takeover.time_takeover(sim)
        if sim.protection.is_fitted:
            trips.vote(sim)
        for loop in sim.loops:
            if loop.station.is_manual:
                station.operate(sim, loop)
            loop.command = _command(sim, loop)
            if loop.valve.is_ideal and not symptoms.shows(sim, loop.valve_slot, Trait.DISTORTED):
                loop.valve.target = loop.valve.position = loop.command
            else:
                _move_valve(sim, loop)
        if len(sim.shutoffs):
            trips.stroke(sim)
        limits.check_sample(sim, reference)
        if len(trace):
            record_sample(sim, trace)
        if sim.equations:
            _integrate(sim)
        else:
            linear.step(sim)
        if sim.lost_state >= 0:
            _leave_undecided(sim)
            until = sim.now
        sim.component = 0 if sim.component == LAST_COMPONENT else sim.component + 1
        sim.now += 1
        if sim.log_count:
            findings.review_log(sim)
            break


_play_at = by_address(play)


@inline
def advance(sim: Record, until: int, reference: Array) -> None:
    """Do as `play` does, from another kernel and with no trace."""
    _play_at(sim.play_address, (sim, until, reference, reference[:0]))


@cache
def play_address() -> int:
    """Return the address of the compiled `play`, which a simulation needs for `advance`."""
    return address_of(play, STATE.specimen, 0, NO_TRACE, NO_TRACE)


@kernel
def advance_unheard(sim: Record, until: int, reference: Array) -> None:
    """Play all the way to the sample `until`, and drop the log. The judge's findings remain."""
    while sim.now < until:
        advance(sim, until, reference)
        sim.log_count = 0


@inline
def _command(sim: Record, loop: Record) -> float:
    """Return what a loop's valve is told. A trip overrides a runaway, and that overrides the station."""
    if loop.is_forced:
        return loop.trip_to
    return loop.runaway_to if loop.runaway else loop.station.command


@inline
def _move_valve(sim: Record, loop: Record) -> None:
    """Move a valve that is not ideal, or that has a fault."""
    own = loop.valve
    before = own.target
    accepted = valve.accept(own, loop.command, loop.is_forced)
    wanted = symptoms.output(sim, loop.valve_slot, loop.valve_slot, accepted)
    valve.move(own, clamp(wanted, loop.law.low, loop.law.high))
    if own.is_ideal:  # which has no memory
        own.accepted = 0.0
    if own.target != before:
        sim.inputs_moved_at = sim.now
    if sim.detection.position_feedback:
        _check_against_healthy_valve(sim, loop)


@kernel
def _check_against_healthy_valve(sim: Record, loop: Record) -> None:
    """Move the model of a healthy valve by the same command, and compare the two positions."""
    healthy = loop.healthy_valve
    valve.move(healthy, valve.accept(healthy, loop.command, loop.is_forced))
    if not loop.station.is_manual and not sim.protection.is_tripped:
        check_position(sim, loop, loop.valve.position, healthy.position)


@kernel
def _integrate(sim: Record) -> None:
    """Advance a nonlinear plant or an FMU by one sample, and count the wear that it causes."""
    if sim.lost_state < 0:
        sim.lost_state = fmu.step(sim) if sim.has_fmu_plant else integrator.step(sim)
    if sim.wears_by >= 0:
        sim.wear += max(sim.variables[sim.wears_by].value, 0.0)
        if sim.wear >= sim.worn_at:
            sim.worn_at = math.inf
            note(sim, WORN, state.NOBODY, state.NOBODY)


@kernel
def _leave_undecided(sim: Record) -> None:
    """Judge a loop that cannot be followed any further. It keeps only an outcome that nothing can change."""
    if not is_outcome_final(sim):
        sim.judge.is_undecided = True
        note(sim, Event.UNDECIDED, state.NOBODY, state.NOBODY)


@entry
def apply_step(sim: Record, step: Record) -> None:
    """Make the changes of a `STEP` record, now. The fault-free run stays in automatic control."""
    loop = sim.loops[step.loop]
    if not math.isnan(step.setpoint):
        loop.setpoint = step.setpoint
    if not math.isnan(step.runaway):
        loop.runaway = step.runaway > 0
    if not math.isnan(step.load):
        sim.load = step.load
    if not math.isnan(step.noise):
        sim.signals.noise = step.noise
    if not math.isnan(step.is_manual) and not sim.judge.is_reference:
        station.set_mode(sim, loop, step.is_manual > 0)
        findings.review_log(sim)


@entry
def inject(sim: Record, fault: Record) -> None:
    """Let a fault strike at the next sample, or once its condition holds."""
    injector.inject(sim, fault)


@entry
def withdraw_unit(sim: Record, slot: int) -> None:
    """Take a trip's device out of service, as its maintainers do once they know that it is faulty."""
    isolate(sim, slot, Method.SELF_TEST)
    findings.review_log(sim)


@entry
def replace_unit(sim: Record, slot: int) -> None:
    """Put a healthy unit in a slot, on line."""
    injector.replace_unit(sim, slot)
    findings.review_log(sim)


@entry
def isolate_unit(sim: Record, slot: int) -> None:
    """Isolate a unit of the controller or a valve, as the verdict of a user's detector would."""
    if sim.in_service[slot]:
        condemn(sim, slot, Method.DETECTOR)
        findings.review_log(sim)


@entry
def read_sensors(sim: Record, signals: Array) -> None:
    """Fill `signals` with what the first loop's sensors send now. A fault may notice that they were read."""
    loop = sim.loops[0]
    sensors.read(sim, loop)
    for number in range(loop.sensors):
        signals[number] = sensors.signal(sim, loop, loop.first_sensor + number)

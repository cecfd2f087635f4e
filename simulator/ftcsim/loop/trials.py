"""Kernels for a campaign: many runs, each with random faults. They schedule as `run` does, without SimPy."""

import numpy as np

from ftcsim.compute import draws
from ftcsim.compute.jit import Array, Record, entry, kernel, record
from ftcsim.compute.machine import copy_record
from ftcsim.loop import injector, judge
from ftcsim.loop.advance import advance_unheard
from ftcsim.loop.control import pid_distance
from ftcsim.loop.mix import draw_choice, draw_fault
from ftcsim.loop.records import BISTABLE, FAULT, IO, NEVER, SLOTS, STB

STEP = record(at=np.int64, setpoint=float, load=float, runaway=bool)
SCHEDULE = record(
    key=np.int64,
    earliest=np.int64,
    latest=np.int64,
    judged_at=np.int64,  # after this only an overspeed follows, to test the protection
    end=np.int64,
    double_share=float,
    grid_times=np.int64,  # 0: faults are random
    spacing=np.int64,  # of the snapshots of the fault-free run
    takes_shortcuts=bool,
    may_stop_early=bool,
    stream=draws.STREAM,
)
TRIAL = record(
    seed=np.int64,
    fault_count=np.int64,
    faults=(FAULT, 2),
    outcome=np.int64,
    peak_deviation=float,
    method=np.int64,  # that found the first fault, or -1
    latency=np.int64,
    wrong_blame=bool,
    false_alarm=bool,
    missed_overspeed=bool,
    samples=np.int64,  # that were simulated
)


@entry
def run_trials(
    schedules: Array,
    choices: Array,
    steps: Array,
    rigs: Array,
    twins: Array,
    snapshots: Array,
    reference: Array,
    no_trace: Array,
    first: int,
    trials: Array,
) -> None:
    """`snapshots` comes with the rig at rest in its first place, and the fault-free twin fills the rest."""
    schedule, rig, twin = schedules[0], rigs[0], twins[0]
    for index in range(len(trials)):
        trial = trials[index]
        _draw_trial(schedule, choices, first + index, trial)
        if index == 0 or rig.signals.noise:  # with noise, each trial has a fault-free run of its own
            _run_fault_free(schedule, steps, twin, snapshots, reference, no_trace, trial.seed)
        start = trial.faults[0].at // schedule.spacing if schedule.takes_shortcuts else 0
        _restore(rig, snapshots[start], trial.seed)
        _run_trial(schedule, steps, rig, snapshots, reference, no_trace, trial)
        trial.false_alarm = twin.judge.false_alarms > 0


@kernel
def _draw_trial(schedule: Record, choices: Array, number: int, trial: Record) -> None:
    stream, window = schedule.stream, schedule.latest - schedule.earliest
    draws.start(stream, schedule.key, number)
    trial.seed = draws.whole(stream)
    trial.fault_count = 2 if not schedule.grid_times and draws.uniform(stream) < schedule.double_share else 1
    for index in range(trial.fault_count):
        fault = trial.faults[index]
        if schedule.grid_times:
            draw_fault(choices, number // schedule.grid_times, stream, fault)
            fault.at = schedule.earliest + window * (number % schedule.grid_times) // max(
                schedule.grid_times - 1, 1
            )
        else:
            draw_fault(choices, draw_choice(choices, stream), stream, fault)
            fault.at = schedule.earliest + draws.below(stream, window + 1)
    if trial.fault_count == 2 and trial.faults[1].at < trial.faults[0].at:
        trial.faults[0].at, trial.faults[1].at = trial.faults[1].at, trial.faults[0].at


@kernel
def _restore(rig: Record, snapshot: Record, seed: int) -> None:
    """A user's law is bound to the state of its own rig."""
    callback, is_reference = rig.law_callback, rig.judge.is_reference
    copy_record(rig, snapshot)
    rig.law_callback, rig.judge.is_reference, rig.signals.seed = callback, is_reference, seed


@kernel
def _advance_with_steps(steps: Array, rig: Record, until: int, reference: Array, no_trace: Array) -> None:
    for step in range(len(steps)):
        if rig.now <= steps[step].at < until:
            advance_unheard(rig, steps[step].at, reference, no_trace)
            rig.setpoint, rig.load, rig.runaway = steps[step].setpoint, steps[step].load, steps[step].runaway
    advance_unheard(rig, until, reference, no_trace)


@kernel
def _run_fault_free(
    schedule: Record,
    steps: Array,
    twin: Record,
    snapshots: Array,
    reference: Array,
    no_trace: Array,
    seed: int,
) -> None:
    _restore(twin, snapshots[0], seed)
    for index in range(1, len(snapshots)):
        _advance_with_steps(steps, twin, index * schedule.spacing, reference, no_trace)
        copy_record(snapshots[index], twin)
    _advance_with_steps(steps, twin, schedule.judged_at, reference, no_trace)
    is_uneventful = judge.outcome(twin) == judge.NOMINAL and not (
        twin.judge.false_alarms or twin.protection.is_tripped
    )
    schedule.may_stop_early = (
        schedule.takes_shortcuts and is_uneventful and not twin.signals.noise and not twin.signals.dac_step
    )
    false_alarms = twin.judge.false_alarms
    _advance_with_steps(steps, twin, schedule.end, reference, no_trace)
    twin.judge.false_alarms = false_alarms


@kernel
def _run_trial(
    schedule: Record,
    steps: Array,
    rig: Record,
    snapshots: Array,
    reference: Array,
    no_trace: Array,
    trial: Record,
) -> None:
    began = rig.now
    for index in range(trial.fault_count):
        _advance_with_steps(steps, rig, trial.faults[index].at, reference, no_trace)
        injector.inject(rig, trial.faults[index])
    for index in range(rig.now // schedule.spacing + 1, len(snapshots) if schedule.may_stop_early else 0):
        _advance_with_steps(steps, rig, index * schedule.spacing, reference, no_trace)
        if _has_rejoined(rig, snapshots[index]):
            _score(rig, trial, began)
            return
    _advance_with_steps(steps, rig, schedule.judged_at, reference, no_trace)
    _score(rig, trial, began)
    if not rig.protection.is_tripped:
        _advance_with_steps(steps, rig, schedule.end, reference, no_trace)
        trial.samples = rig.now - began
        if rig.judge.has_missed_demand and trial.outcome != judge.UNSAFE:
            trial.missed_overspeed = True
            _score(rig, trial, began)


@kernel
def _has_rejoined(rig: Record, fault_free: Record) -> bool:
    """Whether the rest must equal the fault-free run: no fault can act, and the state is the same."""
    if rig.team.is_manual or rig.protection.is_tripped or not (rig.team.has_quorum or not rig.is_tmr):
        return False
    for index in range(rig.fault_count):
        fault = rig.faults[index]
        if (
            rig.in_service[fault.slot]
            or fault.at == NEVER
            or fault.slot >= BISTABLE
            or fault.slot == rig.wiring.selected
        ):
            return False
    for slot in range(STB):
        if rig.suspicion[slot] or (slot >= BISTABLE and rig.in_service[slot] != fault_free.in_service[slot]):
            return False
    for state in range(rig.plant.order):
        if rig.plant.state[state] != fault_free.plant.state[state]:
            return False
    for processor in range(IO):
        if rig.in_service[processor] and pid_distance(rig.pids[processor], fault_free.pids[processor]) != 0:
            return False
    is_in_control = rig.in_service[rig.team.active] and rig.in_service[rig.team.io]
    return is_in_control and rig.valve == fault_free.valve and rig.team.written == fault_free.team.written


@kernel
def _score(rig: Record, trial: Record, began: int) -> None:
    trial.outcome, trial.peak_deviation = judge.outcome(rig), rig.judge.peak_deviation
    trial.wrong_blame, trial.samples, trial.method = rig.judge.wrong_blames > 0, rig.now - began, -1
    for slot in range(SLOTS):
        finding = rig.judge.findings[slot]
        if (
            trial.faults[0].slots >> slot & 1
            and finding.is_found
            and (trial.method < 0 or finding.latency < trial.latency)
        ):
            trial.method, trial.latency = finding.method, finding.latency

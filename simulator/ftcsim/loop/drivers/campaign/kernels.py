"""Kernels for a campaign: many runs, each with random faults. They schedule as `run` does, without SimPy."""

from typing import NamedTuple

import numpy as np

from ftcsim.jit.kernels import Array, Record, entry, kernel, record
from ftcsim.jit.machine import call_python, copy_record
from ftcsim.loop.fast_forward.monitor import allow_rejoining, allow_skips, disturb, take_played
from ftcsim.loop.fast_forward.play import play_on_at
from ftcsim.loop.fault_mix import draw_choice, draw_fault
from ftcsim.loop.judge.findings import NEGLIGIBLE_DISTANCE, clear_masked, has_rejoined
from ftcsim.loop.judge.outcome import is_outcome_final, is_unprotected, outage_kind, outcome, was_rescued
from ftcsim.loop.log import RESTART_FMUS
from ftcsim.loop.simulation import advance_unheard, apply_step, inject
from ftcsim.loop.state import FAULT, NEVER
from ftcsim.spec.outcomes import Outcome
from ftcsim.stats import draws

MOST_FAULTS = 3  # in one trial
SCHEDULE = record(
    key=np.int64,
    earliest=np.int64,
    latest=np.int64,
    probe_at=np.int64,  # of the added load change; with none, the same as `watched_to`
    watched_to=np.int64,
    tests_protection=bool,
    guarded_loop=np.int64,
    double_share=float,
    grid_times=np.int64,  # 0: faults are random
    spacing=np.int64,  # of the snapshots of the fault-free run
    has_given_faults=bool,
    is_noisy=bool,
    takes_shortcuts=bool,
    stays_uneventful=bool,  # the fault-free run, after the watch and through the overspeed
    stream=draws.STREAM,
)
TRIAL = record(
    seed=np.int64,
    fault_count=np.int64,
    faults=(FAULT, MOST_FAULTS),
    outcome=np.int64,
    unsafe_by=np.int64,  # an `OutageKind`, which means nothing unless the outcome is unsafe
    peak_deviation=float,
    method=np.int64,  # that found the first fault, or -1
    latency=np.int64,
    wrong_blame=bool,
    false_alarm=bool,
    is_masked=bool,
    is_undecided=bool,
    was_rescued=bool,
    was_probed=bool,
    overspeed_at=np.int64,  # 0 unless the trip failed
    length=np.int64,  # of a run that shows all of it
    samples=np.int64,  # that were simulated
)
AT_PROBE, AT_END = -2, -1  # the last two snapshots


class Campaign(NamedTuple):
    """All that its trials work on."""

    schedule: Record
    choices: Array
    steps: Array
    sim: Record
    twin: Record
    monitor: Record
    snapshots: Array  # the start, and after it those that the twin takes of its run
    reference: Array  # to the end of the monitor, and then one frame for playing on


@entry
def run_trials(campaign: Campaign, first: int, trials: Array) -> None:
    schedule, choices, _, sim, twin, monitor, snapshots, _ = campaign
    for index in range(len(trials)):
        trial = trials[index]
        if not schedule.has_given_faults:
            _draw_trial(schedule, choices, first + index, trial)
        if index == 0 or schedule.is_noisy:  # with noise, each trial has a fault-free run of its own
            _run_fault_free(campaign, trial.seed)
            allow_rejoining(monitor, schedule.stays_uneventful and _is_uneventful(twin))
        start = trial.faults[0].at // schedule.spacing if schedule.takes_shortcuts else 0
        _restore(sim, snapshots[start], trial.seed)
        trial.false_alarm, trial.samples = snapshots[AT_END].judge.false_alarms > 0, -sim.now
        is_over = _play_script(campaign, trial)
        trial.samples += sim.now
        trial.length = schedule.watched_to
        trial.peak_deviation = sim.judge.peak_deviation
        if not is_over:
            latest = AT_END if trial.was_probed else AT_PROBE
            _restore(twin, snapshots[0 if twin.fmu_ports else latest], trial.seed)
            _advance(campaign, twin, sim.now)
            _play_on(campaign, trial, schedule.watched_to)
            sim.signals.noise = twin.signals.noise = 0.0
            _play_on(campaign, trial, NEVER)
        _score(sim, trial)
        if schedule.tests_protection and not (is_over or sim.protection.is_tripped):
            _overspeed(campaign, trial)
        trial.samples += take_played(monitor)


@kernel
def _draw_trial(schedule: Record, choices: Array, number: int, trial: Record) -> None:
    stream, window = schedule.stream, schedule.latest - schedule.earliest
    draws.start(stream, schedule.key, number)
    trial.seed = draws.whole(stream)
    trial.fault_count = 2 if not schedule.grid_times and draws.uniform(stream) < schedule.double_share else 1
    for index in range(trial.fault_count):
        fault = trial.faults[index]
        if schedule.grid_times:
            choice, moment = divmod(number, schedule.grid_times)
            draw_fault(choices, choice, stream, fault)
            fault.at = schedule.earliest + window * moment // max(schedule.grid_times - 1, 1)
        else:
            draw_fault(choices, draw_choice(choices, stream), stream, fault)
            fault.at = schedule.earliest + draws.below(stream, window + 1)
    if trial.fault_count == 2 and trial.faults[1].at < trial.faults[0].at:
        trial.faults[0].at, trial.faults[1].at = trial.faults[1].at, trial.faults[0].at


@kernel
def _restore(sim: Record, snapshot: Record, seed: int) -> None:
    """Python's side stays with its own simulation. FMUs start afresh, so they can go back to time 0 alone."""
    callback, is_reference, ports = sim.callback, sim.judge.is_reference, sim.fmu_ports
    if ports:
        call_python(callback, RESTART_FMUS, 0, 0.0, 0.0)
    copy_record(sim, snapshot)
    sim.callback, sim.judge.is_reference, sim.fmu_ports = callback, is_reference, ports
    sim.signals.seed = seed


@kernel
def _advance(campaign: Campaign, sim: Record, until: int) -> None:
    """Through the scenario's steps."""
    for number in range(len(campaign.steps)):
        step = campaign.steps[number]
        if sim.now <= step.at < until:
            advance_unheard(sim, step.at, campaign.reference)
            apply_step(sim, step)
            sim.log_count = 0
    advance_unheard(sim, until, campaign.reference)


@kernel
def _run_fault_free(campaign: Campaign, seed: int) -> None:
    schedule, twin, snapshots = campaign.schedule, campaign.twin, campaign.snapshots
    _restore(twin, snapshots[0], seed)
    for index in range(1, len(snapshots) - 1):
        due = index * schedule.spacing if index < len(snapshots) - 2 else schedule.watched_to
        if twin.now <= schedule.probe_at <= due:
            _advance(campaign, twin, schedule.probe_at)
            copy_record(snapshots[AT_PROBE], twin)
        _advance(campaign, twin, due)
        copy_record(snapshots[index if index < len(snapshots) - 2 else AT_END], twin)


@kernel
def _is_uneventful(twin: Record) -> bool:
    has_events = twin.judge.false_alarms or twin.protection.is_tripped
    return outcome(twin) == Outcome.NOMINAL and not has_events and not twin.signals.dac_step


@kernel
def _play_script(campaign: Campaign, trial: Record) -> bool:
    """Through the faults and the demand. Whether it stopped early, as the rest equals the fault-free run."""
    schedule, sim, snapshots = campaign.schedule, campaign.sim, campaign.snapshots
    may_stop = campaign.monitor.may_rejoin and schedule.takes_shortcuts and not schedule.is_noisy
    for index in range(trial.fault_count):
        _advance(campaign, sim, trial.faults[index].at)
        inject(sim, trial.faults[index])
    trial.was_probed = True
    while sim.now < schedule.watched_to:
        # A plant that is out of service gets no load change, which could hide a failed trip.
        is_out_of_service = sim.automatic_loops < len(sim.loops) or sim.protection.is_tripped
        if sim.now == schedule.probe_at and is_out_of_service:
            trial.was_probed = False
            break
        index = sim.now // schedule.spacing + 1
        due = min(index * schedule.spacing, schedule.watched_to)
        _advance(campaign, sim, schedule.probe_at if sim.now < schedule.probe_at < due else due)
        is_at_snapshot = due == sim.now < schedule.watched_to
        if may_stop and is_at_snapshot and has_rejoined(sim, snapshots[index], 0.0):
            clear_masked(sim, snapshots[index])
            return True
    return False


@kernel
def _play_on(campaign: Campaign, trial: Record, until: int) -> None:
    """What the process does long after a trip, or once it is unsafe for good, is no part of its peak."""
    schedule, _, _, sim, twin, monitor, _, reference = campaign
    frame = reference[schedule.watched_to * len(sim.loops) :]
    disturb(monitor, True)
    allow_skips(monitor, until == NEVER)
    has_events = True
    while has_events:
        is_past_its_peak = sim.protection.is_tripped or is_outcome_final(sim)
        had_hazard = sim.judge.has_reached_hazard
        play_on_at(monitor.address, (sim, twin, twin, twin, monitor, frame, until))
        has_events, sim.log_count = sim.log_count > 0, 0
        if sim.judge.has_reached_hazard and not had_hazard and not sim.protection.is_tripped:
            trial.length = max(trial.length, sim.now)
        if until < NEVER or not is_past_its_peak:
            trial.peak_deviation = sim.judge.peak_deviation
            trial.length = max(trial.length, sim.judge.peaked_at + 1, sim.judge.last_event_at + 1)


@kernel
def _overspeed(campaign: Campaign, trial: Record) -> None:
    """A probe for hidden faults, which counts only if the trip fails."""
    schedule, _, _, sim, twin, monitor, _, _ = campaign
    peak, length, began, may_rejoin = trial.peak_deviation, trial.length, sim.now, monitor.may_rejoin
    if trial.outcome == Outcome.UNSAFE or (may_rejoin and has_rejoined(sim, twin, NEGLIGIBLE_DISTANCE)):
        return
    sim.loops[schedule.guarded_loop].runaway = twin.loops[schedule.guarded_loop].runaway = True
    allow_rejoining(monitor, False)
    _play_on(campaign, trial, NEVER)
    allow_rejoining(monitor, may_rejoin)
    if is_unprotected(sim):
        trial.overspeed_at = began
        _score(sim, trial)
    else:
        trial.peak_deviation, trial.length = peak, length


@kernel
def _score(sim: Record, trial: Record) -> None:
    judge = sim.judge
    trial.outcome, trial.wrong_blame, trial.method = outcome(sim), judge.wrong_blames > 0, -1
    trial.unsafe_by = outage_kind(sim)
    trial.is_masked = judge.was_masked and trial.outcome == Outcome.RECOVERED
    trial.is_undecided, trial.was_rescued = judge.is_undecided, was_rescued(sim)
    for slot in range(trial.faults[0].first, trial.faults[0].first + trial.faults[0].count):
        finding = sim.findings[slot]
        if finding.is_found and (trial.method < 0 or finding.latency < trial.latency):
            trial.method, trial.latency = finding.method, finding.latency

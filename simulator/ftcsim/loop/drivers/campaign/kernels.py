"""Kernels for a campaign: many runs, each with random faults. They schedule as `run` does, without SimPy.

One trial has three parts.

1. The *script*: the scenario's steps, the trial's faults, and the *probe*. That is a load change after the
   last fault, which brings out a fault that does no harm at rest.
2. Playing on, until the outcome is decided.
3. If there are trips and the plant is still running, a *challenge*: a demand that tests whether one still
   works. It is for the trip whose unit has the fault, or else for the first.

The fault-free `twin` plays the script once, and leaves evenly spaced snapshots. A trial starts from the last
snapshot before its first fault. If it equals a later one, with no fault left that can act, it stops there.
"""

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
    key=np.int64,  # of the trials' random streams
    earliest=np.int64,  # the window in which faults strike
    latest=np.int64,
    probe_at=np.int64,  # of the added load change; with none, the same as `watched_to`
    watched_to=np.int64,  # the end of the script
    double_share=float,
    grid_times=np.int64,  # 0: faults are random
    spacing=np.int64,  # of the snapshots of the fault-free run
    has_given_faults=bool,  # as in a search, so that none are drawn
    is_noisy=bool,
    takes_shortcuts=bool,  # trials may start from a snapshot, and stop at one
    stays_uneventful=bool,  # the fault-free run, after the watch and through any challenge
    stream=draws.STREAM,
)
TRIAL = record(
    seed=np.int64,  # of its noise
    fault_count=np.int64,
    faults=(FAULT, MOST_FAULTS),
    outcome=np.int64,
    unsafe_by=np.int64,  # an `OutageKind`, which means nothing unless the outcome is unsafe
    peak_deviation=float,
    method=np.int64,  # that found the first fault, or -1
    latency=np.int64,  # in samples
    wrong_blame=bool,
    false_alarm=bool,
    wrong_blame_by_detector=bool,
    false_alarm_by_detector=bool,
    takeover=np.int64,  # the samples from a fault to the first takeover, or -1
    command_bump=float,  # at that takeover
    is_masked=bool,
    is_undecided=bool,
    has_stopped=bool,  # it is undecided because a model could not be followed any further
    was_rescued=bool,
    was_probed=bool,  # it met the added load change
    challenged_at=np.int64,  # 0 unless the trip failed
    challenge=np.int64,  # its number
    length=np.int64,  # in samples, of a run that shows all of it
    samples=np.int64,  # that were simulated
)
AT_PROBE, AT_END = -2, -1  # the last two snapshots


class Campaign(NamedTuple):
    """All that the trials of a campaign work on."""

    schedule: Record
    choices: Array
    steps: Array
    challenges: Array  # each a step
    challenge_of: Array  # for each unit, the number of the challenge to its trip, or -1
    sim: Record
    twin: Record
    monitor: Record
    snapshots: Array  # the start, and after it those that the twin takes of its run
    reference: Array  # to the end of the script, and then one frame for playing on


@entry
def run_trials(campaign: Campaign, first: int, trials: Array) -> None:
    """Play the trials with the numbers from `first` on, and fill in their `TRIAL` records."""
    schedule = campaign.schedule
    sim = campaign.sim
    twin = campaign.twin
    snapshots = campaign.snapshots
    for index in range(len(trials)):
        trial = trials[index]
        if not schedule.has_given_faults:
            _draw_trial(schedule, campaign.choices, first + index, trial)
        if index == 0 or schedule.is_noisy:  # with noise, each trial has a fault-free run of its own
            _run_fault_free(campaign, trial.seed)
            allow_rejoining(campaign.monitor, schedule.stays_uneventful and _is_uneventful(twin))
        trial.false_alarm = snapshots[AT_END].judge.false_alarms > 0
        trial.false_alarm_by_detector = snapshots[AT_END].judge.false_alarms_by_detector > 0

        # The fault-free run does not act on every false alarm as a trial would.
        parts_from_twin = trial.false_alarm and sim.supervisor.is_on
        start = (
            trial.faults[0].at // schedule.spacing if schedule.takes_shortcuts and not parts_from_twin else 0
        )
        _restore(sim, snapshots[start], trial.seed)
        began = sim.now
        has_rejoined_twin = _play_script(campaign, trial)
        trial.samples = sim.now - began
        trial.length = schedule.watched_to
        trial.peak_deviation = sim.judge.peak_deviation

        if not has_rejoined_twin:
            latest = AT_END if trial.was_probed else AT_PROBE
            _restore(twin, snapshots[0 if twin.fmu_ports else latest], trial.seed)
            _advance(campaign, twin, sim.now)
            _play_on(campaign, trial, schedule.watched_to)
            sim.signals.noise = twin.signals.noise = 0.0  # which would raise a false alarm sooner or later
            _play_on(campaign, trial, NEVER)
        _score(sim, trial)

        if len(campaign.challenges) and not has_rejoined_twin and not sim.protection.is_tripped:
            _challenge(campaign, trial)
        trial.samples += take_played(campaign.monitor)


@kernel
def _draw_trial(schedule: Record, choices: Array, number: int, trial: Record) -> None:
    """Draw the seed and the faults of the trial with this number. A grid takes each entry at each time."""
    stream = schedule.stream
    window = schedule.latest - schedule.earliest
    draws.start(stream, schedule.key, number)
    trial.seed = draws.whole(stream)
    first = trial.faults[0]
    if schedule.grid_times:
        choice, moment = divmod(number, schedule.grid_times)
        trial.fault_count = 1
        draw_fault(choices, choice, stream, first)
        first.at = schedule.earliest + window * moment // max(schedule.grid_times - 1, 1)
        return
    trial.fault_count = 2 if draws.uniform(stream) < schedule.double_share else 1
    for index in range(trial.fault_count):
        fault = trial.faults[index]
        draw_fault(choices, draw_choice(choices, stream), stream, fault)
        fault.at = schedule.earliest + draws.below(stream, window + 1)
    second = trial.faults[1]
    if trial.fault_count == 2 and second.at < first.at:
        first.at, second.at = second.at, first.at


@kernel
def _restore(sim: Record, snapshot: Record, seed: int) -> None:
    """Make a simulation a copy of a snapshot, but for its links to Python and the seed of its noise.

    FMUs start afresh, so a simulation that has any can go back only to time 0.
    """
    callback = sim.callback
    ports = sim.fmu_ports
    is_reference = sim.judge.is_reference
    if ports:
        call_python(callback, RESTART_FMUS, 0, 0.0, 0.0)
    copy_record(sim, snapshot)
    sim.callback = callback
    sim.fmu_ports = ports
    sim.judge.is_reference = is_reference
    sim.signals.seed = seed


@kernel
def _advance(campaign: Campaign, sim: Record, until: int) -> None:
    """Play a simulation up to the sample `until`, with the steps that fall on the way."""
    for number in range(len(campaign.steps)):
        step = campaign.steps[number]
        if sim.now <= step.at < until:
            advance_unheard(sim, step.at, campaign.reference)
            apply_step(sim, step)
            sim.log_count = 0
    advance_unheard(sim, until, campaign.reference)


@kernel
def _run_fault_free(campaign: Campaign, seed: int) -> None:
    """Play the twin through the script, which writes the reference, and take the snapshots."""
    schedule = campaign.schedule
    twin = campaign.twin
    snapshots = campaign.snapshots
    _restore(twin, snapshots[0], seed)
    evenly_spaced = len(snapshots) - 2
    for index in range(1, evenly_spaced + 1):
        is_last = index == evenly_spaced
        due = schedule.watched_to if is_last else index * schedule.spacing
        if twin.now <= schedule.probe_at <= due:
            _advance(campaign, twin, schedule.probe_at)
            copy_record(snapshots[AT_PROBE], twin)
        _advance(campaign, twin, due)
        copy_record(snapshots[AT_END if is_last else index], twin)


@kernel
def _is_uneventful(twin: Record) -> bool:
    """Return whether the fault-free run is one that a trial may rejoin, and then be played no further."""
    has_events = twin.judge.false_alarms or twin.protection.has_acted
    return outcome(twin) == Outcome.NOMINAL and not has_events and not twin.signals.dac_step


@kernel
def _play_script(campaign: Campaign, trial: Record) -> bool:
    """Play through the faults and the steps. Return whether it stopped early, on rejoining the twin."""
    schedule = campaign.schedule
    sim = campaign.sim
    snapshots = campaign.snapshots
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
        is_probe_first = sim.now < schedule.probe_at < due
        _advance(campaign, sim, schedule.probe_at if is_probe_first else due)
        is_at_snapshot = sim.now == due and due < schedule.watched_to
        if may_stop and is_at_snapshot and has_rejoined(sim, snapshots[index], 0.0):
            clear_masked(sim, snapshots[index])
            return True
    return False


@kernel
def _play_on(campaign: Campaign, trial: Record, until: int) -> None:
    """Play on beside the twin, up to the sample `until` or until the outcome is decided.

    What the process does long after a trip is no part of its peak. Once it is unsafe for good, only its way
    to the first hazard is.
    """
    sim = campaign.sim
    twin = campaign.twin
    monitor = campaign.monitor
    frame = campaign.reference[campaign.schedule.watched_to * len(sim.loops) :]
    disturb(monitor, True)
    allow_skips(monitor, until == NEVER)
    has_events = True
    while has_events:
        is_past_its_peak = sim.protection.is_tripped or is_outcome_final(sim)
        had_hazard = sim.judge.has_reached_hazard
        play_on_at(monitor.address, (sim, twin, twin, twin, twin, monitor, frame, until))
        has_events = sim.log_count > 0
        sim.log_count = 0
        if sim.judge.has_reached_hazard and not had_hazard and not sim.protection.is_tripped:
            trial.peak_deviation = sim.judge.peak_deviation
            trial.length = max(trial.length, sim.now)
        if until < NEVER or not is_past_its_peak:
            trial.peak_deviation = sim.judge.peak_deviation
            trial.length = max(trial.length, sim.judge.peaked_at + 1, sim.judge.last_event_at + 1)


@kernel
def _challenge(campaign: Campaign, trial: Record) -> None:
    """Make a demand on a trip, to find its hidden faults. That counts only if the trip fails."""
    sim = campaign.sim
    twin = campaign.twin
    monitor = campaign.monitor
    may_rejoin = monitor.may_rejoin
    if trial.outcome == Outcome.UNSAFE or (may_rejoin and has_rejoined(sim, twin, NEGLIGIBLE_DISTANCE)):
        return
    peak = trial.peak_deviation
    length = trial.length
    began = sim.now
    trial.challenge = _challenge_for(campaign, trial)
    apply_step(sim, campaign.challenges[trial.challenge])
    apply_step(twin, campaign.challenges[trial.challenge])
    allow_rejoining(monitor, False)
    _play_on(campaign, trial, NEVER)
    allow_rejoining(monitor, may_rejoin)
    if is_unprotected(sim):
        trial.challenged_at = began
        _score(sim, trial)
    else:
        trial.peak_deviation = peak
        trial.length = length


@kernel
def _challenge_for(campaign: Campaign, trial: Record) -> int:
    for index in range(trial.fault_count):
        number = campaign.challenge_of[trial.faults[index].first]
        if number >= 0:
            return number
    return 0


@kernel
def _score(sim: Record, trial: Record) -> None:
    """Write the judge's findings into a trial's record."""
    judge = sim.judge
    trial.outcome = outcome(sim)
    trial.unsafe_by = outage_kind(sim)
    trial.is_masked = judge.was_masked and trial.outcome == Outcome.RECOVERED
    trial.is_undecided = judge.is_undecided
    trial.has_stopped = judge.is_undecided and sim.lost_state >= 0
    trial.was_rescued = was_rescued(sim)
    trial.wrong_blame = judge.wrong_blames > 0
    trial.wrong_blame_by_detector = judge.wrong_blames_by_detector > 0
    trial.takeover = sim.takeover.samples if sim.takeover.has_come else -1
    trial.command_bump = sim.takeover.command_bump
    trial.method = -1
    fault = trial.faults[0]
    for slot in range(fault.first, fault.first + fault.count):  # the first of its units to be found
        finding = sim.findings[slot]
        if finding.is_found and (trial.method < 0 or finding.latency < trial.latency):
            trial.method = finding.method
            trial.latency = finding.latency

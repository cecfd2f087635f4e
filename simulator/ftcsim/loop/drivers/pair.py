"""A rig beside its fault-free twin, played on until the outcome is decided.

Time is left out only where that cannot change the outcome: whole frames of a loop that has settled, and
long steps of a plant whose valve is fixed. A loop that does neither within its budget is undecided.
"""

import math
from functools import cache

import numpy as np

from ftcsim.compute.jit import Array, Record, blank, constants, entry, kernel, record
from ftcsim.compute.machine import address_of, by_address, copy_record
from ftcsim.loop.architectures.hardware import Kind
from ftcsim.loop.control.law import pid_distance
from ftcsim.loop.drivers.long_steps import LONG_STEPS, coast, is_open_loop, long_steps
from ftcsim.loop.judge import findings, limits, outcome
from ftcsim.loop.judge.settling import ROUND_OFF, SETTLING, is_bounded, repeats
from ftcsim.loop.log import NO_DETAIL, UNDECIDED, note
from ftcsim.loop.process.dynamics import open_loop
from ftcsim.loop.rig import NO_TRACE, Entry, Rig
from ftcsim.loop.scenario import Scenario
from ftcsim.loop.simulation import advance, advance_unheard
from ftcsim.loop.state import FRAME, NEVER, NOBODY, RIG

BUDGET = 200  # of the loop's slowest time constant
MOST_SAMPLES = 10**8
MOST_LONG_STEPS = 20_000
FOREVER = FRAME << 42
AT_REST = 1e-8  # distance from the equilibrium, as a share of the signal's span

MOVING, SETTLED, GIVEN_UP = constants(0, 1, 2)
WATCH = record(
    skips=bool,
    has_repairs=bool,
    has_rest=bool,
    may_rejoin=bool,  # the fault-free run is known to stay uneventful
    names_hazard=bool,
    budget=np.int64,  # frames
    state=np.int64,
    spent=np.int64,  # frames, since the last change from outside
    steps_taken=np.int64,
    played=np.int64,  # samples, in all
    address=np.int64,
    settling=SETTLING,
    rest=RIG,
    long_steps=LONG_STEPS,
    telling_move=float,  # of the valve: one that takes the process out of the allowed deviation
)


class Pair:
    def __init__(self, scenario: Scenario, seed: int) -> None:
        self.scenario = scenario
        self.rig, self.twin = (Rig(scenario, seed, is_reference) for is_reference in (False, True))
        self.watches, self.reference = blank(WATCH), np.zeros(FRAME)
        self.outcome = 0
        self.watch = watch = self.watches[0]
        frame_s, (closed, slowest) = scenario.seconds(FRAME), self.twin.time_constants
        longest_period = max((fault.period or 0.0 for fault in scenario.faults), default=0.0)
        watch.skips, watch.long_steps = True, long_steps(scenario.plant, scenario.sample_time)
        watch.settling.memory = 1 + math.ceil(2 * longest_period / frame_s)
        watch.settling.window = max(math.ceil(10 * closed / frame_s), 8, watch.settling.memory)
        # Kept up for a thousand time constants, this would use a hundredth of the allowed deviation.
        tolerance = 0.01 * min(scenario.deviation_limit / scenario.process_scale, 1.0)
        watch.settling.calm = tolerance / (1000 * max(slowest / frame_s, 1.0))
        seconds = BUDGET * slowest + scenario.operator.response_time + scenario.longest_development
        watch.budget = min(max(seconds / frame_s, 20 * watch.settling.window), MOST_SAMPLES // FRAME)
        gain = np.abs(open_loop(scenario.plant, scenario.sample_time).response(valve=1.0)[1]).max()
        watch.telling_move = max(scenario.deviation_limit / max(gain, 1e-300), 1e-6 * scenario.pid.span)

    @property
    def was_rescued(self) -> bool:
        return bool(was_rescued(self.rig.record, self.watch))

    @property
    def budget_s(self) -> float:
        return self.scenario.seconds(int(self.watch.budget) * FRAME)

    def play(self, until: int) -> list[Entry]:
        """Stops early, after the first sample that has events."""
        self.outcome = play_on(self.rig.record, self.twin.record, self.watch, self.reference, NO_TRACE, until)
        self.twin.check_callbacks()
        return self.rig.take_log()

    def decide(self) -> list[Entry]:
        """With no more noise, for a noisy loop would raise a false alarm sooner or later."""
        for each in (self.rig, self.twin):
            each.record.signals.noise = 0.0
        disturb(self.watch, True)
        entries = []
        while found := self.play(NEVER):
            entries += found
        return entries


@entry
def disturb(watch: Record, twin_too: bool) -> None:
    """After any change from outside."""
    watch.state, watch.settling.frames, watch.spent, watch.steps_taken = MOVING, 0, 0, 0
    watch.settling.twin_is_still &= not twin_too


@entry
def was_rescued(rig: Record, watch: Record) -> bool:
    """Whether a safe outcome is owed to the operator's response."""
    is_moved = abs(rig.wiring.terminal - rig.judge.held_valve) > watch.telling_move
    return rig.operator.is_acting and is_moved and outcome.outcome(rig) != outcome.UNSAFE


@entry
def play_on(rig: Record, twin: Record, watch: Record, reference: Array, no_trace: Array, until: int) -> int:
    """Up to the sample `until` or the first event; with NEVER, until all is decided. Gives the outcome."""
    while rig.now < until and not rig.log_count and watch.state != GIVEN_UP:
        if until == NEVER and _is_decided(watch, rig, twin):
            if watch.state == SETTLED:
                limits.judge_trip(rig)
            break
        if rig.now == twin.now:
            if rig.now % FRAME == 0 and _look_ahead(watch, rig, twin, until):
                continue
            rig.judge.origin = twin.judge.origin = rig.now
            stop = min(until, rig.now + FRAME - rig.now % FRAME)
            if watch.settling.twin_is_still and watch.skips:  # so the reference stays as it is
                twin.now = stop
            advance_unheard(twin, stop, reference, no_trace)
        began = rig.now
        advance(rig, min(twin.now, until), reference, no_trace)
        watch.played += rig.now - began
    if rig.log_count and rig.log[0].event != UNDECIDED and not rig.judge.has_failed_trip:
        watch.state, watch.settling.frames = MOVING, 0
    return outcome.outcome(rig)


play_on_at = by_address(play_on)


@cache
def play_on_address() -> int:
    return address_of(play_on, blank(RIG)[0], blank(RIG)[0], blank(WATCH)[0], np.zeros(1), NO_TRACE, 0)


@kernel
def _is_decided(watch: Record, rig: Record, twin: Record) -> bool:
    if watch.may_rejoin and rig.now == twin.now and findings.has_rejoined(rig, twin, findings.NO_TRACE):
        findings.clear_masked(rig, twin)
        return True
    return watch.state == SETTLED or outcome.is_final(rig, watch.names_hazard)


@kernel
def _look_ahead(watch: Record, rig: Record, twin: Record, until: int) -> bool:
    """At the start of a frame. Whether there is no need to play it."""
    settling, began = watch.settling, rig.now
    stop = min(until, _next_due(rig))
    if watch.state == MOVING:
        if watch.has_rest:
            _come_to_rest(rig, watch.rest)
            _come_to_rest(twin, watch.rest)
        is_settled = repeats(settling, rig, twin)
        is_open = (
            settling.frames > 1
            and settling.twin_is_still
            and settling.rig.change > ROUND_OFF
            and watch.steps_taken < MOST_LONG_STEPS
            and is_open_loop(rig, watch.has_repairs)
        )
        if is_open and (watch.skips or stop == NEVER):
            end = min(stop, began + FOREVER)
            watch.steps_taken += coast(watch.long_steps, rig, end, MOST_LONG_STEPS - watch.steps_taken)
            settling.frames *= rig.now == began
            is_settled = stop == NEVER and rig.now == end
        else:
            is_settled = (is_settled and not is_open) or is_bounded(settling, rig)
        if is_settled and not _is_drifting(rig) and _next_due(rig) == NEVER:
            watch.state = SETTLED
            findings.clear_masked(rig, twin)
        elif is_settled and not _is_drifting(rig) and watch.skips:
            rig.now += (stop - rig.now) // FRAME * FRAME
        watch.spent += watch.skips or until == NEVER
    if watch.state == SETTLED and watch.skips and until < NEVER:
        rig.now += (until - rig.now) // FRAME * FRAME
    if rig.now > began:
        _note_skip(rig, twin, rig.now - began)
    if watch.state == MOVING and watch.spent > watch.budget:
        watch.state = GIVEN_UP
        if outcome.outcome(rig) != outcome.UNSAFE:
            rig.judge.is_undecided = True
            note(rig, UNDECIDED, NOBODY, NO_DETAIL)
    return rig.now >= until or watch.state == GIVEN_UP or (watch.state == SETTLED and until == NEVER)


@kernel
def _note_skip(rig: Record, twin: Record, samples: int) -> None:
    twin.now = rig.faults_due = rig.now
    for index in range(rig.fault_count):
        fault = rig.faults[index]
        fault.acted_at += samples
        if fault.period:  # it has come and gone meanwhile, so it is no older than it was
            fault.onset += samples


@kernel
def _next_due(rig: Record) -> int:
    """The operator's response, or the end of a transient."""
    due = rig.operator.responds_at
    for index in range(rig.fault_count):
        fault = rig.faults[index]
        if fault.duration and not fault.period and fault.at != NEVER:
            due = min(due, fault.at + fault.duration)
    return NEVER if rig.protection.is_tripped else due


@kernel
def _is_drifting(rig: Record) -> bool:
    found = False
    for index in range(rig.fault_count):
        fault = rig.faults[index]
        drifted = abs(fault.value) * (rig.now - FRAME - fault.onset) * rig.sample_time
        is_acting = fault.acted_at >= rig.now - FRAME and rig.in_service[fault.slot] != 0
        found |= (
            fault.kind == Kind.DRIFT
            and fault.value != 0
            and is_acting
            and not fault.period
            and drifted < fault.span
        )
    return found and not rig.protection.is_tripped


@kernel
def _come_to_rest(rig: Record, rest: Record) -> None:
    """Skipping or not. Otherwise one event's leftover rounding would decide what a flipped bit does next."""
    span, plant = rig.law.high - rig.law.low, rig.plant
    if rig.load or rig.disturbance or not abs(rig.valve - rest.valve) <= AT_REST * span:
        return
    for state in range(plant.order):
        if abs(plant.state[state] - rest.plant.state[state]) * plant.output[0] > AT_REST * rig.process_span:
            return
    rig.process = rest.process
    for state in range(plant.order):
        plant.state[state] = rest.plant.state[state]
    for processor in range(rig.team.members):
        if pid_distance(rig, rig.pids[processor], rest.pids[processor]) <= AT_REST:
            copy_record(rig.pids[processor], rest.pids[processor])

"""A rig beside its fault-free twin, played on until the outcome is decided.

Time is left out only where that cannot change the outcome: whole frames of a loop that has settled, and
long steps of a plant whose valve is fixed. A loop that does neither within its budget is undecided.
"""

import math
from collections.abc import Callable
from functools import cache, cached_property, partial
from typing import Any

import numpy as np

from ftcsim.compute.interpreter import attempt
from ftcsim.compute.jit import Array, Record, constants, entry, is_ready, kernel
from ftcsim.compute.layout import Layout
from ftcsim.compute.machine import address_of, bound, by_address
from ftcsim.loop.blueprint import Blueprint
from ftcsim.loop.drivers.decision import long_steps, rest
from ftcsim.loop.faults.kinds import Trait
from ftcsim.loop.judge import findings, limits, outcome, settling
from ftcsim.loop.log import NO_DETAIL, UNDECIDED, note
from ftcsim.loop.rig import Entry, Rig
from ftcsim.loop.simulation import NO_TRACE, RIG, advance, advance_unheard, play_address
from ftcsim.loop.state import FRAME, NEVER, NOBODY, is_shut_down

BUDGET = 200  # of the loop's slowest time constant
MOST_SAMPLES = 10**8
MOST_LONG_STEPS = 20_000
FOREVER = FRAME << 42

MOVING, SETTLED, GIVEN_UP, GROWS = constants(0, 1, 2, Trait.GROWS)
WATCH = Layout(
    {"marks": settling.MARK, "sums": float, "reaches": float},
    **settling.FIELDS,
    **rest.FIELDS,
    skips=bool,
    has_repairs=bool,
    may_rejoin=bool,  # the fault-free run is known to stay uneventful
    names_hazard=bool,
    budget=np.int64,  # frames
    state=np.int64,
    spent=np.int64,  # frames, since the last change from outside
    steps_taken=np.int64,
    wear=float,  # the rig's, at the start of this frame
    wear_in_a_frame=float,  # infinite unless the frames repeat
    played=np.int64,  # samples, in all
    address=np.int64,
)


class Pair:
    def __init__(self, blueprint: Blueprint, seed: int, is_brief: bool = False) -> None:
        """One that `is_brief` is interpreted for a while, if its kernels would have to be compiled."""
        self.blueprint, self.scenario = blueprint, (scenario := blueprint.scenario)
        self.rig, self.twin = (Rig(blueprint, seed, is_reference) for is_reference in (False, True))
        self.rig.start_up()
        self.twin.start_up()
        is_plain = not (scenario.functions or scenario.fmus or scenario.plant.warm_up)
        self.is_interpreted = is_brief and is_plain and not is_ready(play_on)
        if not self.is_interpreted:
            self._link()
        # Where `has_rest` is set: the healthy loop at rest, and the rig as it last settled.
        self.healthy = self.before = self.twin.handle
        self.reference, self.outcome = np.zeros(FRAME * len(blueprint.loops)), 0
        sums, reaches = (
            (NO_TRACE, NO_TRACE) if self.rig.record.equations else long_steps.tables(blueprint.plant)
        )
        lengths = {
            "marks": settling.marks_needed(self.rig.record),
            "sums": len(sums),
            "reaches": len(reaches),
        }
        self.watches = WATCH.new(lengths)
        self.watch, self.handle = (watch := self.watches[0]), WATCH.for_kernels(self.watches)[0]
        frame_s, (closed, slowest) = scenario.seconds(FRAME), blueprint.time_constants
        watch.skips, watch.sums, watch.reaches = True, sums, reaches
        watch.memory = 1 + math.ceil(blueprint.open_loop.dead_time / frame_s)
        watch.window = watch.least_window = max(math.ceil(10 * closed / frame_s), 8)
        if scenario.fmus:  # whose states are hidden, so that only a long calm shows anything
            watch.memory += watch.least_window
        # Kept up for a thousand time constants, this would use a hundredth of the allowed deviation.
        tolerance = 0.01 * min(1.0, *(loop.allowed / loop.span for loop in blueprint.loops))
        watch.near = findings.NO_TRACE * min(1.0, 2000 * tolerance)
        watch.calm = tolerance / (1000 * max(slowest / frame_s, 1.0))
        seconds = BUDGET * slowest + scenario.operator.response_time + scenario.longest_development
        watch.budget = min(max(seconds / frame_s, 20 * watch.window), MOST_SAMPLES // FRAME)

    @property
    def was_rescued(self) -> bool:
        return bool(self.call(was_rescued, self.rig.handle))

    @property
    def budget_s(self) -> float:
        return self.scenario.seconds(int(self.watch.budget) * FRAME)

    @cached_property
    def _play_on(self) -> Callable[[int], int]:
        rigs = self.rig.handle, self.twin.handle, self.healthy, self.before
        arguments = *rigs, self.handle, self.reference, NO_TRACE
        return (
            partial(self.call, play_on, *arguments)
            if self.is_interpreted
            else bound(play_on, *arguments, numbers=1)
        )

    def call(self, entry: Callable[..., Any], *arguments: Any) -> Any:
        if self.is_interpreted and not self.rig.fault_functions and (found := attempt(entry, arguments)):
            return found[0]
        self._link()
        return entry(*arguments)

    def _link(self) -> None:
        self.rig.record.play_address = self.twin.record.play_address = play_address()

    def play(self, until: int) -> list[Entry]:
        """Stops early, after the first sample that has events."""
        self.outcome = self._play_on(until)
        self.twin.check_callbacks()
        return self.rig.take_log()

    def decide(self) -> list[Entry]:
        """With no more noise, for a noisy loop would raise a false alarm sooner or later."""
        for each in (self.rig, self.twin):
            each.record.signals.noise = 0.0
        faults, watch = self.rig.record.faults[: self.rig.record.fault_count], self.watch
        # An intermittent fault that keeps its own time may lie low for a whole period.
        periods = [period for period in faults["period"].tolist() if FRAME % max(period, 1)]
        if periods:
            watch.memory = max(watch.memory, 1 + math.ceil(2 * max(periods) / FRAME))
            watch.least_window = max(watch.least_window, watch.memory)
            watch.budget = min(max(watch.budget, 20 * watch.least_window), MOST_SAMPLES // FRAME)
        self.call(disturb, self.handle, True)
        entries = []
        while found := self.play(NEVER):
            entries += found
        return entries


@entry
def disturb(watch: Record, twin_too: bool) -> None:
    """After any change from outside."""
    watch.state, watch.frames, watch.spent, watch.steps_taken = MOVING, 0, 0, 0
    watch.window = watch.least_window
    watch.twin_is_still &= not twin_too
    watch.may_return &= twin_too
    watch.has_returned, watch.demands, watch.distance = False, watch.demands + 1, 0.0


@entry
def was_rescued(rig: Record) -> bool:
    """Whether a safe outcome is owed to the operator's response."""
    found = False
    for loop in rig.loops:
        is_moved = abs(loop.station.command - loop.judge.held_valve) > loop.judge.telling_move
        found |= loop.station.is_operated and is_moved
    return found and outcome.outcome(rig) != outcome.UNSAFE


@entry
def play_on(
    rig: Record,
    twin: Record,
    healthy: Record,
    before: Record,
    watch: Record,
    reference: Array,
    no_trace: Array,
    until: int,
) -> int:
    """Up to the sample `until` or the first event; with NEVER, until all is decided. Gives the outcome."""
    while rig.now < until and not rig.log_count and watch.state != GIVEN_UP:
        if until == NEVER and _is_decided(watch, rig, twin):
            if watch.state == SETTLED:
                limits.judge_trip(rig)
            break
        if rig.now == twin.now:
            if rig.now % FRAME == 0 and _look_ahead(watch, rig, twin, healthy, before, until):
                continue
            rig.judge.origin = twin.judge.origin = rig.now
            stop = min(until, rig.now + FRAME - rig.now % FRAME)
            if watch.twin_is_still and watch.skips:  # so the reference stays as it is
                twin.now = stop
            advance_unheard(twin, stop, reference, no_trace)
        began = rig.now
        advance(rig, min(twin.now, until), reference, no_trace)
        watch.played += rig.now - began
    if rig.log_count and rig.log[0].event != UNDECIDED and not rig.judge.has_failed_trip:
        watch.state, watch.frames, watch.may_return, watch.has_returned = MOVING, 0, False, False
    return outcome.outcome(rig)


play_on_at = by_address(play_on)


@cache
def play_on_address() -> int:
    rig, watch = (each.for_kernels(each.new({}))[0] for each in (RIG, WATCH))
    return address_of(play_on, rig, rig, rig, rig, watch, NO_TRACE, NO_TRACE, 0)


@kernel
def _is_decided(watch: Record, rig: Record, twin: Record) -> bool:
    if watch.may_rejoin and rig.now == twin.now and findings.has_rejoined(rig, twin, findings.NO_TRACE):
        findings.clear_masked(rig, twin)
        return True
    return watch.state == SETTLED or rig.lost_state >= 0 or outcome.is_final(rig, watch.names_hazard)


@kernel
def _look_ahead(
    watch: Record, rig: Record, twin: Record, healthy: Record, before: Record, until: int
) -> bool:
    """At the start of a frame. Whether there is no need to play it."""
    began, stop = rig.now, min(until, _next_due(rig))
    if watch.state == MOVING and watch.has_rest:
        since = rest.come_back(watch, rig, before, twin, healthy)
        if since:
            watch.state = SETTLED
            _note_skip(rig, twin, since)
        else:
            rest.come_to_rest(watch, rig, healthy)
    if watch.state == MOVING:
        is_settled = settling.repeats(watch, rig, twin)
        watch.wear, watch.wear_in_a_frame = rig.wear, rig.wear - watch.wear if is_settled else math.inf
        is_open = (
            watch.frames > 1
            and watch.twin_is_still
            and watch.trend.change > settling.ROUND_OFF
            and watch.steps_taken < MOST_LONG_STEPS
            and long_steps.is_open_loop(rig, watch.has_repairs)
        )
        if is_open and (watch.skips or stop == NEVER):
            end = min(stop, began + FOREVER)
            watch.steps_taken += long_steps.coast(watch, rig, end, MOST_LONG_STEPS - watch.steps_taken)
            watch.frames *= rig.now == began
            is_settled = stop == NEVER and rig.now == end
        else:
            is_settled = (is_settled and not is_open) or settling.is_bounded(watch, rig)
        if is_settled and not _is_drifting(rig) and _next_due(rig) == NEVER:
            watch.state = SETTLED
            findings.clear_masked(rig, twin)
            if watch.has_rest:
                rest.remember(watch, rig, before)
        elif is_settled and not _is_drifting(rig) and watch.skips:
            _skip(watch, rig, stop)
        watch.spent += watch.skips or until == NEVER
    if watch.state == SETTLED and watch.skips and until < NEVER:
        _skip(watch, rig, until)
    if rig.now > began:
        _note_skip(rig, twin, rig.now - began)
    if watch.state == MOVING and watch.spent > watch.budget:
        watch.state = GIVEN_UP
        if outcome.outcome(rig) != outcome.UNSAFE:
            rig.judge.is_undecided = True
            note(rig, UNDECIDED, NOBODY, NO_DETAIL)
    return rig.now >= until or watch.state == GIVEN_UP or (watch.state == SETTLED and until == NEVER)


@kernel
def _skip(watch: Record, rig: Record, until: int) -> None:
    """Whole frames, short of the one in which wear brings the next fault."""
    frames = (until - rig.now) // FRAME
    if rig.worn_at < math.inf and watch.wear_in_a_frame:
        frames = int(min(frames, (rig.worn_at - rig.wear) / watch.wear_in_a_frame))
        rig.wear += frames * watch.wear_in_a_frame if frames else 0.0
        watch.wear = rig.wear
    rig.now += frames * FRAME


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
    due = NEVER
    for loop in rig.loops:
        due = min(due, loop.station.responds_at)
    for index in range(rig.fault_count):
        fault = rig.faults[index]
        if fault.duration and not fault.period and fault.at != NEVER:
            due = min(due, fault.at + fault.duration)
    return NEVER if is_shut_down(rig) else due


@kernel
def _is_drifting(rig: Record) -> bool:
    found = False
    for index in range(rig.fault_count):
        fault = rig.faults[index]
        drifted = abs(fault.value) * (rig.now - FRAME - fault.onset) * rig.sample_time
        is_acting = fault.acted_at >= rig.now - FRAME and rig.in_service[fault.slot]
        found |= (
            fault.traits & GROWS != 0
            and fault.value != 0
            and is_acting
            and not fault.period
            and drifted < fault.span
        )
    return found and not is_shut_down(rig)

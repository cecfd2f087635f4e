"""A simulation beside its fault-free twin, played on until the outcome is decided.

Time is left out only where that cannot change the outcome: whole frames of a loop that has settled, and
long steps of a plant whose valve is fixed. A loop that does neither within its budget is undecided.
"""

import math
from collections.abc import Callable
from functools import cache, cached_property, partial
from typing import Any

import numpy as np

from ftcsim.compute.interpreter import attempt
from ftcsim.compute.jit import Array, Record, entry, is_ready, kernel
from ftcsim.compute.layout import Layout
from ftcsim.compute.machine import address_of, bound, by_address
from ftcsim.loop.blueprint import Blueprint
from ftcsim.loop.fast_forward import long_steps, rest, settling
from ftcsim.loop.faults.kinds import Trait
from ftcsim.loop.judge import findings, limits
from ftcsim.loop.judge.outcome import is_final, outcome
from ftcsim.loop.log import NO_DETAIL, note
from ftcsim.loop.simulation import NO_TRACE, STATE, advance, advance_unheard, play_address
from ftcsim.loop.simulator import Entry, Simulator
from ftcsim.loop.state import FRAME, NEVER, NOBODY, is_shut_down
from ftcsim.spec.outcomes import Event, Outcome

BUDGET = 200  # of the loop's slowest time constant
MOST_SAMPLES = 10**8
MOST_LONG_STEPS = 20_000
FOREVER = FRAME << 42

MOVING, SETTLED, GIVEN_UP = range(3)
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
    wear=float,  # the simulation's, at the start of this frame
    wear_in_a_frame=float,  # infinite unless the frames repeat
    played=np.int64,  # samples, in all
    address=np.int64,
)


class Pair:
    def __init__(self, blueprint: Blueprint, seed: int, is_brief: bool = False) -> None:
        """One that `is_brief` is interpreted for a while, if its kernels would have to be compiled."""
        self.blueprint, self.scenario = blueprint, (scenario := blueprint.scenario)
        self.sim, self.twin = (Simulator(blueprint, seed, is_reference) for is_reference in (False, True))
        self.sim.start_up()
        self.twin.start_up()
        is_plain = not (scenario.functions or scenario.fmus or scenario.plant.warm_up)
        self.is_interpreted = is_brief and is_plain and not is_ready(play_on)
        if not self.is_interpreted:
            self._link()
        # Where `has_rest` is set: the healthy loop at rest, and the simulation as it last settled.
        self.healthy = self.before = self.twin.handle
        self.reference, self.outcome = np.zeros(FRAME * len(blueprint.loops)), 0
        sums, reaches = ((), ()) if self.sim.record.equations else long_steps.tables(blueprint.plant)
        marks = settling.marks_needed(self.sim.record)
        self.watches = WATCH.new({"marks": marks, "sums": len(sums), "reaches": len(reaches)})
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
        return bool(self.call(was_rescued, self.sim.handle))

    @property
    def budget_s(self) -> float:
        return self.scenario.seconds(int(self.watch.budget) * FRAME)

    @cached_property
    def _play_on(self) -> Callable[[int], int]:
        arguments = self.sim.handle, self.twin.handle, self.healthy, self.before, self.handle, self.reference
        if self.is_interpreted:
            return partial(self.call, play_on, *arguments)
        return bound(play_on, *arguments, numbers=1)

    def call(self, entry: Callable[..., Any], *arguments: Any) -> Any:
        if self.is_interpreted and not self.sim.fault_functions and (found := attempt(entry, arguments)):
            return found[0]
        self._link()
        return entry(*arguments)

    def _link(self) -> None:
        self.sim.record.play_address = self.twin.record.play_address = play_address()

    def play(self, until: int) -> list[Entry]:
        """Stops early, after the first sample that has events."""
        self.outcome = self._play_on(until)
        self.twin.check_callbacks()
        return self.sim.take_log()

    def decide(self) -> list[Entry]:
        """With no more noise, for a noisy loop would raise a false alarm sooner or later."""
        for each in (self.sim, self.twin):
            each.record.signals.noise = 0.0
        faults, watch = self.sim.record.faults[: self.sim.record.fault_count], self.watch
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
def was_rescued(sim: Record) -> bool:
    """Whether a safe outcome is owed to the operator's response."""
    found = False
    for loop in sim.loops:
        is_moved = abs(loop.station.command - loop.judge.held_valve) > loop.judge.telling_move
        found |= loop.station.is_operated and is_moved
    return found and outcome(sim) != Outcome.UNSAFE


@entry
def play_on(
    sim: Record, twin: Record, healthy: Record, before: Record, watch: Record, reference: Array, until: int
) -> int:
    """Up to the sample `until` or the first event; with NEVER, until all is decided. Gives the outcome."""
    while sim.now < until and not sim.log_count and watch.state != GIVEN_UP:
        if until == NEVER and _is_decided(watch, sim, twin):
            if watch.state == SETTLED:
                limits.judge_trip(sim)
            break
        if sim.now == twin.now:
            if sim.now % FRAME == 0 and _look_ahead(watch, sim, twin, healthy, before, until):
                continue
            sim.judge.origin = twin.judge.origin = sim.now
            stop = min(until, sim.now + FRAME - sim.now % FRAME)
            if watch.twin_is_still and watch.skips:  # so the reference stays as it is
                twin.now = stop
            advance_unheard(twin, stop, reference)
        began = sim.now
        advance(sim, min(twin.now, until), reference)
        watch.played += sim.now - began
    if sim.log_count and sim.log[0].event != Event.UNDECIDED and not sim.judge.has_failed_trip:
        watch.state, watch.frames, watch.may_return, watch.has_returned = MOVING, 0, False, False
    return outcome(sim).value


play_on_at = by_address(play_on)


@cache
def play_on_address() -> int:
    return address_of(play_on, *[STATE.specimen] * 4, WATCH.specimen, NO_TRACE, 0)


@kernel
def _is_decided(watch: Record, sim: Record, twin: Record) -> bool:
    if watch.may_rejoin and sim.now == twin.now and findings.has_rejoined(sim, twin, findings.NO_TRACE):
        findings.clear_masked(sim, twin)
        return True
    return watch.state == SETTLED or sim.lost_state >= 0 or is_final(sim, watch.names_hazard)


@kernel
def _look_ahead(
    watch: Record, sim: Record, twin: Record, healthy: Record, before: Record, until: int
) -> bool:
    """At the start of a frame. Whether there is no need to play it."""
    began, stop = sim.now, min(until, _next_due(sim))
    if watch.state == MOVING and watch.has_rest:
        since = rest.come_back(watch, sim, before, twin, healthy)
        if since:
            watch.state = SETTLED
            _note_skip(sim, twin, since)
        else:
            rest.come_to_rest(watch, sim, healthy)
    if watch.state == MOVING:
        is_settled = settling.repeats(watch, sim, twin)
        watch.wear, watch.wear_in_a_frame = sim.wear, sim.wear - watch.wear if is_settled else math.inf
        is_open = (
            watch.frames > 1
            and watch.twin_is_still
            and watch.trend.change > settling.ROUND_OFF
            and watch.steps_taken < MOST_LONG_STEPS
            and long_steps.is_open_loop(sim, watch.has_repairs)
        )
        if is_open and (watch.skips or stop == NEVER):
            end = min(stop, began + FOREVER)
            watch.steps_taken += long_steps.coast(watch, sim, end, MOST_LONG_STEPS - watch.steps_taken)
            watch.frames *= sim.now == began
            is_settled = stop == NEVER and sim.now == end
        else:
            is_settled = (is_settled and not is_open) or settling.is_bounded(watch, sim)
        if is_settled and not _is_drifting(sim) and _next_due(sim) == NEVER:
            watch.state = SETTLED
            findings.clear_masked(sim, twin)
            if watch.has_rest:
                rest.remember(watch, sim, before)
        elif is_settled and not _is_drifting(sim) and watch.skips:
            _skip(watch, sim, stop)
        watch.spent += watch.skips or until == NEVER
    if watch.state == SETTLED and watch.skips and until < NEVER:
        _skip(watch, sim, until)
    if sim.now > began:
        _note_skip(sim, twin, sim.now - began)
    if watch.state == MOVING and watch.spent > watch.budget:
        watch.state = GIVEN_UP
        if outcome(sim) != Outcome.UNSAFE:
            sim.judge.is_undecided = True
            note(sim, Event.UNDECIDED, NOBODY, NO_DETAIL)
    return sim.now >= until or watch.state == GIVEN_UP or (watch.state == SETTLED and until == NEVER)


@kernel
def _skip(watch: Record, sim: Record, until: int) -> None:
    """Whole frames, short of the one in which wear brings the next fault."""
    frames = (until - sim.now) // FRAME
    if sim.worn_at < math.inf and watch.wear_in_a_frame:
        frames = int(min(frames, (sim.worn_at - sim.wear) / watch.wear_in_a_frame))
        sim.wear += frames * watch.wear_in_a_frame if frames else 0.0
        watch.wear = sim.wear
    sim.now += frames * FRAME


@kernel
def _note_skip(sim: Record, twin: Record, samples: int) -> None:
    twin.now = sim.faults_due = sim.now
    for index in range(sim.fault_count):
        fault = sim.faults[index]
        fault.acted_at += samples
        if fault.period:  # it has come and gone meanwhile, so it is no older than it was
            fault.onset += samples


@kernel
def _next_due(sim: Record) -> int:
    """The operator's response, or the end of a transient."""
    due = NEVER
    for loop in sim.loops:
        due = min(due, loop.station.responds_at)
    for index in range(sim.fault_count):
        fault = sim.faults[index]
        if fault.duration and not fault.period and fault.at != NEVER:
            due = min(due, fault.at + fault.duration)
    return NEVER if is_shut_down(sim) else due


@kernel
def _is_drifting(sim: Record) -> bool:
    found = False
    for index in range(sim.fault_count):
        fault = sim.faults[index]
        drifted = abs(fault.value) * (sim.now - FRAME - fault.onset) * sim.sample_time
        is_acting = fault.acted_at >= sim.now - FRAME and sim.in_service[fault.slot]
        grows = fault.traits & Trait.GROWS != 0 and fault.value != 0 and not fault.period
        found |= grows and is_acting and drifted < fault.span
    return found and not is_shut_down(sim)

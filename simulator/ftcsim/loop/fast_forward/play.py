"""Playing a simulation beside its twin, frame by frame, and taking whichever shortcut holds."""

from functools import cache
from typing import NamedTuple

from ftcsim.jit.kernels import Array, Record, entry, kernel
from ftcsim.jit.machine import address_of, by_address
from ftcsim.loop.fast_forward import (
    creep,
    cycles,
    long_steps,
    quiet_time,
    repetition,
    replay,
    rest,
    standstill,
    streaks,
)
from ftcsim.loop.fast_forward.monitor import GIVEN_UP, MONITOR, MOVING, SETTLED, note_event
from ftcsim.loop.judge import findings, trips
from ftcsim.loop.judge.outcome import is_final, outcome
from ftcsim.loop.log import NO_DETAIL, note
from ftcsim.loop.simulation import NO_TRACE, STATE, advance_unheard
from ftcsim.loop.state import FRAME, NEVER, NOBODY
from ftcsim.loop.supervisor import timers
from ftcsim.spec.outcomes import Event, Outcome

FOREVER = FRAME << long_steps.LEVELS


class Rests(NamedTuple):
    """The states to which a loop may be put back."""

    healthy: Record
    sim: Record
    twin: Record


@entry
def play_on(
    sim: Record,
    twin: Record,
    healthy: Record,
    rested: Record,
    twin_rested: Record,
    monitor: Record,
    reference: Array,
    until: int,
) -> int:
    """Play up to the sample `until` or the first event, and return the outcome so far.

    With NEVER for `until`, play until the outcome is decided. `healthy` is the fault-free loop at rest, and
    the next two are the simulations as they last settled. All three are unused unless the monitor `has_rest`.
    """
    while sim.now < until and not sim.log_count and monitor.motion != GIVEN_UP:
        if until == NEVER and _is_decided(monitor, sim, twin):
            if monitor.motion == SETTLED:
                trips.judge_trips(sim)
            break
        if sim.now == twin.now:
            if monitor.is_replaying:
                replay.check_replay(monitor, twin, reference)
            if sim.now % FRAME == 0 and _look_ahead(
                monitor, sim, twin, Rests(healthy, rested, twin_rested), until
            ):
                continue
            _lead_with_twin(monitor, sim, twin, reference, until)
        began = sim.now
        standstill.advance_or_stand(monitor, sim, min(twin.now, until), reference)
        monitor.played += sim.now - began
    if sim.log_count and sim.log[0].event != Event.UNDECIDED and not sim.judge.has_failed_trip:
        note_event(monitor)
    return outcome(sim).value


play_on_at = by_address(play_on)


@cache
def play_on_address() -> int:
    """Return the address of `play_on`, which is compiled now if need be."""
    return address_of(play_on, *[STATE.specimen] * 5, MONITOR.specimen, NO_TRACE, 0)


@kernel
def _lead_with_twin(monitor: Record, sim: Record, twin: Record, reference: Array, until: int) -> None:
    """Play the twin to the end of the frame. It writes the reference by which the simulation is judged."""
    sim.judge.origin = twin.judge.origin = sim.now
    stop = min(until, sim.now + FRAME - sim.now % FRAME)
    if monitor.is_replaying:
        replay.lead(monitor, twin, reference, stop)
    elif monitor.twin_is_still and monitor.skips:  # so the reference stays as it is
        twin.now = stop
    else:
        advance_unheard(twin, stop, reference)


@kernel
def _is_decided(monitor: Record, sim: Record, twin: Record) -> bool:
    if (
        monitor.may_rejoin
        and sim.now == twin.now
        and findings.has_rejoined(sim, twin, findings.NEGLIGIBLE_DISTANCE)
    ):
        findings.clear_masked(sim, twin)
        return True
    return monitor.motion == SETTLED or sim.lost_state >= 0 or is_final(sim, monitor.counts_every_hazard)


@kernel
def _look_ahead(monitor: Record, sim: Record, twin: Record, rests: Rests, until: int) -> bool:
    """Take any shortcut that holds at the start of a frame. Return whether the frame need not be played."""
    began = sim.now
    if monitor.motion == MOVING and monitor.has_rest:
        rest.snap_to_equilibrium(monitor, twin, rests.healthy)
        samples_away = rest.come_back(monitor, sim, twin, rests.sim, rests.twin)
        if samples_away:
            monitor.motion = SETTLED
            quiet_time.catch_up(sim, twin, samples_away)
        else:
            rest.snap_to_equilibrium(monitor, sim, rests.healthy)
    if monitor.motion == MOVING:
        _watch_movement(monitor, sim, twin, rests, until)
    if monitor.motion == SETTLED and monitor.skips and until < NEVER:
        quiet_time.skip_frames(monitor, sim, until)
    if sim.now > began:
        quiet_time.catch_up(sim, twin, sim.now - began)
    # Once a hazard is reached, only a further one is at stake, which is not worth any overtime.
    most_frames = monitor.budget if sim.judge.has_reached_hazard else monitor.budget_with_overtime
    if monitor.motion == MOVING and monitor.spent > most_frames:
        _give_up(monitor, sim)
    is_over = monitor.motion == GIVEN_UP or (monitor.motion == SETTLED and until == NEVER)
    return is_over or sim.now >= until


@kernel
def _watch_movement(monitor: Record, sim: Record, twin: Record, rests: Rests, until: int) -> None:
    """Spend one frame of the budget on seeing whether the loop has settled."""
    stop = min(until, quiet_time.next_due(sim))
    is_calm = _is_calm(monitor, sim, twin, stop) and not quiet_time.is_drifting(sim)
    if timers.is_counting_up(sim):
        pass  # it must be played to its end
    elif is_calm and quiet_time.next_due(sim) == NEVER:
        monitor.motion = SETTLED
        findings.clear_masked(sim, twin)
        if monitor.has_rest:
            rest.remember(monitor, sim, twin, rests.sim, rests.twin)
    elif not rest.has_demand(sim) and cycles.is_back_in_envelope(monitor, sim, rests.sim):
        monitor.motion = SETTLED
    elif is_calm and monitor.skips:
        quiet_time.skip_frames(monitor, sim, stop)
    elif monitor.spent > monitor.budget and not monitor.is_replaying:
        creep.creep(monitor, sim, twin, min(stop, sim.now + FOREVER))
    if monitor.skips or until == NEVER:
        monitor.spent += 1


@kernel
def _is_calm(monitor: Record, sim: Record, twin: Record, stop: int) -> bool:
    """Return whether the loop repeats, is bounded, or has coasted for ever. It may coast up to `stop`."""
    does_repeat = repetition.repeats(monitor, sim, twin)
    streaks.measure_room(monitor, sim)
    quiet_time.measure_wear(monitor, sim, does_repeat)
    if monitor.is_replaying:
        return False
    if not long_steps.can_coast(monitor, sim):
        return does_repeat or cycles.is_bounded(monitor, sim)
    if not monitor.skips and stop != NEVER:
        return cycles.is_bounded(monitor, sim)
    end = min(stop, sim.now + FOREVER)
    long_steps.coast(monitor, sim, end)
    return stop == NEVER and sim.now == end


@kernel
def _give_up(monitor: Record, sim: Record) -> None:
    monitor.motion = GIVEN_UP
    if outcome(sim) != Outcome.UNSAFE:
        sim.judge.is_undecided = True
        note(sim, Event.UNDECIDED, NOBODY, NO_DETAIL)

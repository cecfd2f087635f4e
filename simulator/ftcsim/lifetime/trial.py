"""Kernels: one trial from start to end, and a chunk of trials.

Every event that can come next has a clock. A trial finds the earliest, scores the time until then, carries
that event out, and goes on so until its horizon ends it.
"""

import math

from ftcsim.jit.kernels import Array, Record, entry, inline, kernel
from ftcsim.lifetime import splitting
from ftcsim.lifetime.events import carry_out, start_life
from ftcsim.lifetime.horizon import AT_ANY_TIME
from ftcsim.lifetime.judge import (
    DANGEROUS,
    DOWN_AT_END,
    FAILED,
    HOURS,
    HOURS_DOWN,
    HOURS_IDLE,
    HOURS_TRIPPED,
    TRIPS,
    UNAVAILABILITY_CURVE,
    judge,
    mark_curve,
)
from ftcsim.lifetime.records import SCORES
from ftcsim.lifetime.sampling import DETECTED, draw_fault, draw_time, next_arrival
from ftcsim.lifetime.units import starts_in_service
from ftcsim.spec.measures import CURVE_POINTS, CURVES
from ftcsim.spec.model.model import SAME_TIME
from ftcsim.stats import draws


@entry
def simulate(
    plans: Array,
    lives: Array,
    splitters: Array,
    results: Array,
    key: int,
    first: int,
    count: int,
    most_events: int,
) -> None:
    """Add `count` trials to the totals, from the one numbered `first`.

    It stops early once they have taken `most_events`, or after a trial that does not end.
    """
    plan = plans[0]
    totals = results[0]
    for trial in range(first, first + count):
        draws.start(totals.stream, key, trial)
        _run_trial(plan, lives, splitters[0], totals)
        _add_trial(plan, totals)
        if totals.endless > 0 or totals.capped > 0 or totals.events >= most_events:
            return


@kernel
def _run_trial(plan: Record, lives: Array, splitter: Record, totals: Record) -> None:
    """Play one life, and with splitting all the copies that branch off it.

    `lives` is a stack: a copy runs to its end before the life that it branched from goes on.
    """
    stream = totals.stream
    last_event = totals.events + plan.most_events
    start_life(plan, lives[0], stream)
    depth = 0
    while depth >= 0:
        life = lives[depth]
        status = life.status
        if status.faults == 0 and not plan.splits:
            _pass_harmless_failures(plan, life, totals, last_event)
        totals.events += 1
        if totals.events > last_event:
            totals.capped += 1
            return

        clock = _earliest(plan, life)
        is_last = life.clocks[clock] >= plan.end * (1 - SAME_TIME)
        until = plan.end if is_last else life.clocks[clock]
        if until > status.now:  # a state that lasts no time does not count
            judge(plan, life, totals)
            if (plan.stops_when_down and status.is_down) or _is_renewed(plan, life):
                depth -= 1
                continue
            if until == math.inf:
                totals.endless += 1
                return
            branching_rate = splitting.list_failures(plan, life, splitter) if plan.splits else 0.0
            branching_time = next_arrival(status.now, branching_rate, stream)
            _pass_time(plan, life, splitter, totals, min(until, branching_time))
            if branching_time < until:
                depth += 1
                splitting.branch(plan, life, lives[depth], splitter, branching_rate, stream)
                continue

        if is_last:
            if status.is_down:
                totals.scores[DOWN_AT_END] += 1 / status.importance
            depth -= 1
            continue
        was_failure = carry_out(plan, life, clock, stream)
        if plan.splits:
            splitting.reweigh(plan, life, splitter, was_failure)
            if status.importance < status.threshold:
                depth -= 1


@inline
def _earliest(plan: Record, life: Record) -> int:
    """Return the clock whose event comes next. Of several at one time, it is the first."""
    earliest = 0
    time = life.clocks[0]
    for clock in range(1, plan.marker_clock + 1):
        if life.clocks[clock] < time:
            earliest = clock
            time = life.clocks[clock]
    return earliest


@kernel
def _pass_harmless_failures(plan: Record, life: Record, totals: Record, last_event: int) -> None:
    """Take a healthy life past the failures that are repaired before anything else happens, as most are.

    Such a failure needs only a new clock. The same numbers are drawn as on the full path, which takes over
    as soon as more is involved, so the shortcut changes no result.
    """
    stream = totals.stream
    status = life.status
    began = status.now
    is_new_period = began > 0 and began == status.period_began
    if status.is_down or status.is_tripped or status.has_tripped or is_new_period:
        return  # a recovery, a trip or a renewal has yet to be judged
    first_other_event = plan.end
    for clock in range(plan.unit_count, plan.marker_clock + 1):
        first_other_event = min(first_other_event, life.clocks[clock])

    while totals.events < last_event:
        unit, failure_time, next_event = _first_failure(plan, life, first_other_event)
        spec = plan.units[unit]
        if failure_time >= next_event or not spec.is_harmless_alone:
            break
        block = plan.blocks[spec.block]
        stream_before = stream.state
        is_detected = draw_fault(spec.service_rates, stream) == DETECTED
        repaired = failure_time + spec.repair_time * draw_time(block.repair_law, stream)
        if not is_detected or repaired >= next_event:
            stream.state = stream_before  # the full path draws these again
            break
        life.clocks[unit] = repaired + draw_time(block.life_law, stream) / spec.service_rates.total
        status.now = repaired
        totals.events += 2
    totals.scores[HOURS] += max(status.now - max(began, plan.begin), 0.0)


@inline
def _first_failure(plan: Record, life: Record, first_other_event: float) -> tuple[int, float, float]:
    """Return the unit that fails first, the time at which it does, and the earliest time of any other event.

    This is the hottest loop. It uses `min` and `max`, as a branch on random times would be mispredicted.
    """
    first = 0
    earliest = life.clocks[0]
    runner_up = first_other_event
    for unit in range(1, plan.unit_count):
        time = life.clocks[unit]
        runner_up = min(runner_up, max(earliest, time))
        first = unit if time < earliest else first
        earliest = min(earliest, time)
    return first, earliest, runner_up


@inline
def _is_renewed(plan: Record, life: Record) -> bool:
    """Return whether a life is back where it started, at a time when that ends the trial."""
    status = life.status
    if status.faults != 0 or status.now == 0:
        return False
    if plan.renewal != AT_ANY_TIME and status.now != status.period_began:
        return False
    for unit in range(plan.unit_count):
        block = plan.blocks[plan.units[unit].block]
        if life.units[unit].in_service != starts_in_service(block, unit):
            return False
    return True


@inline
def _pass_time(plan: Record, life: Record, splitter: Record, totals: Record, until: float) -> None:
    """Move a life on to the time `until` with no event, and score those hours."""
    status = life.status
    hours = max(until - max(status.now, plan.begin), 0.0) / status.importance
    totals.scores[HOURS] += hours
    if status.is_down or status.is_tripped:
        totals.scores[HOURS_IDLE] += hours
    if status.is_tripped:
        totals.scores[HOURS_TRIPPED] += hours
    if status.is_down:
        totals.scores[HOURS_DOWN] += hours
        mark_curve(plan, totals, UNAVAILABILITY_CURVE, status.now, until, 1 / status.importance)
    if plan.learns:
        splitting.learn(life, splitter, until - status.now)
    status.now = until


@kernel
def _add_trial(plan: Record, totals: Record) -> None:
    """Add a finished trial's scores to the totals, and clear them for the next trial."""
    scores = totals.scores
    totals.trials += 1
    if plan.with_curves and (scores[FAILED] > 0 or scores[HOURS_DOWN] > 0):
        _add_curves(totals)
    hours = scores[HOURS]
    totals.with_idle[DANGEROUS] += scores[DANGEROUS] * scores[HOURS_IDLE]
    totals.with_idle[TRIPS] += scores[TRIPS] * scores[HOURS_TRIPPED]
    for index in range(SCORES):
        score = scores[index]
        if score == 0:
            continue
        scores[index] = 0.0
        totals.hits[index] += 1
        totals.sums[index] += score
        totals.squares[index] += score * score
        totals.with_hours[index] += score * hours
        totals.largest[index] = max(totals.largest[index], score)


@inline
def _add_curves(totals: Record) -> None:
    for curve in range(len(CURVES)):
        for point in range(CURVE_POINTS):
            score = totals.curves[curve, point]
            totals.curves[curve, point] = 0.0
            totals.curve_sums[curve, point] += score
            totals.curve_squares[curve, point] += score * score
            totals.largest_in_curves[curve, point] = max(totals.largest_in_curves[curve, point], score)

"""Kernels: one trial from start to end, and a chunk of trials."""

import math

from ftcsim.jit.kernels import Array, Record, entry, inline, kernel
from ftcsim.lifetime import splitting
from ftcsim.lifetime.events import ring, start_life
from ftcsim.lifetime.judge import (
    DANGEROUS,
    DOWN,
    DOWN_AT_END,
    FAILED,
    HOURS,
    HOURS_DOWN,
    HOURS_IDLE,
    HOURS_TRIPPED,
    TRIPS,
    judge,
    mark_curve,
)
from ftcsim.lifetime.records import SCORES
from ftcsim.lifetime.units import DETECTED, draw_fault, draw_time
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
    """Trials are added to the totals until there are `count`, or they have taken `most_events`."""
    plan, totals = plans[0], results[0]
    for trial in range(first, first + count):
        draws.start(totals.stream, key, trial)
        _run_trial(plan, lives, splitters[0], totals)
        _add_trial(plan, totals)
        if totals.endless or totals.capped or totals.events >= most_events:
            return


@kernel
def _run_trial(plan: Record, lives: Array, splitter: Record, totals: Record) -> None:
    """`lives` is a stack: a copy runs to its end before the life that it branched from goes on."""
    stream, last_event, depth = totals.stream, totals.events + plan.most_events, 0
    start_life(plan, lives[0], stream)
    while depth >= 0:
        life = lives[depth]
        if life.status.faults == 0 and not plan.splits:
            _pass_harmless_failures(plan, life, totals, last_event)
        totals.events += 1
        if totals.events > last_event:
            totals.capped += 1
            return
        clock = _earliest(plan, life)
        is_last = life.clocks[clock] >= plan.end * (1 - SAME_TIME)
        until = plan.end if is_last else life.clocks[clock]
        if until > life.status.now:  # a state that lasts no time does not count
            judge(plan, life, totals)
            if (plan.stops_when_down and life.status.is_down) or _is_renewed(plan, life):
                depth -= 1
                continue
            if until == math.inf:
                totals.endless += 1
                return
            rate = splitting.list_failures(plan, life, splitter) if plan.splits else 0.0
            branching = life.status.now + draws.exponential(stream) / rate if rate else math.inf
            _pass_time(plan, life, splitter, totals, min(until, branching))
            if branching < until:
                depth += 1
                splitting.branch(plan, life, lives[depth], splitter, rate, stream)
                continue
        if is_last:
            totals.scores[DOWN_AT_END] += life.status.is_down / life.status.importance
            depth -= 1
            continue
        was_failure = ring(plan, life, clock, stream)
        if plan.splits and not splitting.reweigh(plan, life, splitter, was_failure):
            depth -= 1


@inline
def _earliest(plan: Record, life: Record) -> int:
    earliest, time = 0, life.clocks[0]
    for clock in range(1, plan.marker + 1):
        if life.clocks[clock] < time:
            earliest, time = clock, life.clocks[clock]
    return earliest


@kernel
def _pass_harmless_failures(plan: Record, life: Record, totals: Record, last_event: int) -> None:
    """Most failures are repaired before anything else happens. They need only a new clock.

    The same numbers are drawn as on the full path, which takes over wherever more is involved.
    """
    stream, began = totals.stream, life.status.now
    status = life.status
    if status.is_down or status.is_tripped or status.has_tripped or began == status.period_began > 0:
        return  # a recovery, a trip or a renewal has yet to be judged
    bound = plan.end
    for clock in range(plan.unit_count, plan.marker + 1):
        bound = min(bound, life.clocks[clock])
    while totals.events < last_event:
        first, time, next_time = 0, life.clocks[0], bound
        for clock in range(1, plan.unit_count):
            other = life.clocks[clock]
            next_time = min(next_time, max(time, other))
            first = clock if other < time else first
            time = min(time, other)
        if time >= next_time or not plan.units[first].is_harmless_alone:
            break
        unit, before = plan.units[first], stream.state
        block = plan.blocks[unit.block]
        is_detected = draw_fault(unit.service_rates, stream) == DETECTED
        repaired = time + unit.repair_time * draw_time(block.repair_law, stream)
        if not is_detected or repaired >= next_time:
            stream.state = before
            break
        life.clocks[first] = repaired + draw_time(block.life_law, stream) / unit.service_rates.total
        life.status.now = repaired
        totals.events += 2
    totals.scores[HOURS] += max(life.status.now - max(began, plan.begin), 0.0)


@inline
def _is_renewed(plan: Record, life: Record) -> bool:
    status = life.status
    if status.faults or status.now == 0 or (plan.renewal != 0 and status.now != status.period_began):
        return False
    for unit in range(plan.unit_count):
        block = plan.blocks[plan.units[unit].block]
        if life.units[unit].in_service != (unit - block.first < block.places):
            return False
    return True


@inline
def _pass_time(plan: Record, life: Record, splitter: Record, totals: Record, until: float) -> None:
    status = life.status
    hours = max(until - max(status.now, plan.begin), 0.0) / status.importance
    totals.scores[HOURS] += hours
    if status.is_down or status.is_tripped:
        totals.scores[HOURS_IDLE] += hours
        totals.scores[HOURS_TRIPPED] += hours * status.is_tripped
    if status.is_down:
        totals.scores[HOURS_DOWN] += hours
        mark_curve(plan, totals, DOWN, status.now, until, 1 / status.importance)
    if plan.learns:
        splitting.learn(life, splitter, until - status.now)
    status.now = until


@kernel
def _add_trial(plan: Record, totals: Record) -> None:
    totals.trials += 1
    if plan.with_curves and totals.scores[FAILED] + totals.scores[HOURS_DOWN] > 0:
        for curve in range(len(CURVES)):
            for point in range(CURVE_POINTS):
                score, totals.curves[curve, point] = totals.curves[curve, point], 0.0
                totals.curve_sums[curve, point] += score
                totals.curve_squares[curve, point] += score * score
                totals.largest_in_curves[curve, point] = max(totals.largest_in_curves[curve, point], score)
    hours = totals.scores[HOURS]
    totals.with_idle[DANGEROUS] += totals.scores[DANGEROUS] * totals.scores[HOURS_IDLE]
    totals.with_idle[TRIPS] += totals.scores[TRIPS] * totals.scores[HOURS_TRIPPED]
    for index in range(SCORES):
        score, totals.scores[index] = totals.scores[index], 0.0
        if score == 0:
            continue
        totals.hits[index] += 1
        totals.sums[index] += score
        totals.squares[index] += score * score
        totals.with_hours[index] += score * hours
        totals.largest[index] = max(totals.largest[index], score)

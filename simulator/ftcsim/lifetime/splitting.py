"""Kernels for rare events: splitting in the manner of RESTART, with the rare step forced.

Every class of states has an importance, and a life in it carries the weight 1 / importance. The first
life runs unbiased. Wherever a failure would raise the importance from I to J, copies that have just had
that failure branch off at its rate times (J - I) / I. Each copy draws a threshold between I and J, and
ends when its importance falls below that.

The weighted copies are then unbiased for any importances at all. No likelihood ratio builds up along
a path, so a fast loop of faults and reboots cannot inflate the variance.
"""

from ftcsim.jit.kernels import Record, constants, inline, kernel
from ftcsim.jit.machine import copy_record
from ftcsim.lifetime.events import follow_arrow
from ftcsim.lifetime.records import CLASSES, Cause
from ftcsim.lifetime.units import DETECTED, HEALTHY, HIDDEN, fail, rates_of, strike
from ftcsim.stats import draws

UNIT, SHOCK, ARROW = constants(*Cause)


@inline
def _find(splitter: Record, key: int) -> Record:
    """The class with this key, or the empty place where it would go."""
    place = key & (CLASSES - 1)
    while splitter.classes[place].is_used and splitter.classes[place].key != key:
        place = (place + 1) & (CLASSES - 1)
    return splitter.classes[place]


@inline
def importance_of(splitter: Record, key: int, current: float) -> float:
    """A class that has none yet keeps the importance that the life came with."""
    return _find(splitter, key).importance or current


@kernel
def count_entries(splitter: Record, key: int, entries: float) -> None:
    found = _find(splitter, key)
    if not found.is_used and splitter.class_count < CLASSES // 2:
        found.is_used, found.key = True, key
        splitter.class_count += 1
    if found.is_used:
        found.entries += entries


@inline
def _list(
    splitter: Record, life: Record, cause: int, which: int, outcome: int, rate: float, tag: int
) -> float:
    failure, importance = splitter.failures[splitter.failure_count], life.status.importance
    splitter.failure_count += 1
    failure.cause, failure.which, failure.outcome, failure.rate = cause, which, outcome, rate
    failure.key = life.status.key + tag
    failure.importance = importance_of(splitter, failure.key, importance)
    return _branching(failure, importance)


@inline
def _branching(failure: Record, importance: float) -> float:
    return failure.rate * max(failure.importance / importance - 1, 0.0)


@kernel
def list_failures(plan: Record, life: Record, splitter: Record) -> float:
    """List what could fail next, and return the rate at which copies branch off."""
    splitter.failure_count, total = 0, 0.0
    for index in range(plan.block_count):
        block = plan.blocks[index]
        if block.is_chain:
            state = plan.states[life.blocks[index].state]
            for arrow in range(state.first, state.stop):
                tag = plan.states[plan.arrows[arrow].target].tag - state.tag
                total += _list(splitter, life, ARROW, index, arrow, plan.arrows[arrow].rate, tag)
            continue
        for unit in range(block.first, block.stop):
            if life.units[unit].fault == HEALTHY:
                for fault in range(DETECTED, HIDDEN + 1):
                    rate = rates_of(plan, life, unit).by_fault[fault]
                    if rate:
                        total += _list(splitter, life, UNIT, unit, fault, rate, plan.units[unit].tags[fault])
        for shock in range(block.first_shock, block.first_defect):
            cause, tag = plan.causes[shock], 0
            for unit in range(block.first, block.stop):
                if life.units[unit].fault == HEALTHY:
                    tag += plan.units[unit].tags[plan.strikes[cause.first_strike + unit - block.first]]
            total += _list(splitter, life, SHOCK, index, shock, cause.rate, tag)
    return total


@kernel
def learn(life: Record, splitter: Record, hours: float) -> None:
    """Count the expected entries into each next class, so that a class is found long before it is hit."""
    for index in range(splitter.failure_count):
        failure = splitter.failures[index]
        count_entries(splitter, failure.key, failure.rate * hours / life.status.importance)


@kernel
def branch(plan: Record, life: Record, copy: Record, splitter: Record, rate: float, stream: Record) -> None:
    importance, share, chosen = life.status.importance, draws.uniform(stream) * rate, 0
    for index in range(splitter.failure_count):
        weight = _branching(splitter.failures[index], importance)
        if weight > 0 and share > 0:
            chosen = index
        share -= weight
    failure = splitter.failures[chosen]

    _copy_life(plan, copy, life)
    if failure.cause == ARROW:
        follow_arrow(plan, copy, failure.which, failure.outcome, stream)
    elif failure.cause == SHOCK:
        strike(plan, copy, failure.which, failure.outcome, stream)
    else:
        fail(plan, copy, failure.which, failure.outcome, stream)
    copy.status.importance = failure.importance
    copy.status.threshold = importance + draws.uniform(stream) * (failure.importance - importance)


@kernel
def _copy_life(plan: Record, copy: Record, life: Record) -> None:
    copy_record(copy.status, life.status)
    for clock in range(plan.marker + 1):
        copy.clocks[clock] = life.clocks[clock]
    for unit in range(plan.unit_count):
        copy_record(copy.units[unit], life.units[unit])
    for block in range(plan.block_count):
        copy_record(copy.blocks[block], life.blocks[block])
    for schedule in range(plan.schedule_count):
        copy.tests_done[schedule] = life.tests_done[schedule]


@kernel
def reweigh(plan: Record, life: Record, splitter: Record, was_failure: bool) -> bool:
    """After an event of the life's own. False if the life ends here."""
    status = life.status
    importance = importance_of(splitter, status.key, status.importance)
    if not was_failure:
        if plan.learns:
            count_entries(splitter, status.key, 1 / status.importance)
        importance = min(importance, status.importance)  # only failures have copies to make up for a rise
    status.importance = importance
    return bool(importance >= status.threshold)

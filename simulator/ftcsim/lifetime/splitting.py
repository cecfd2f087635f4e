"""Kernels for rare events: splitting in the manner of RESTART, with the rare step forced.

A system that fails once in a billion lives cannot be simulated life by life. Splitting spends the effort on
the lives that are on their way to failing, by playing many copies of them, each of which counts for less.

States fall into *classes* by which units have which faults. Every class has an *importance*, and a life in
it carries the weight 1 / importance. The first life runs unbiased. Wherever a failure would raise the
importance from I to J, copies that have just had that failure branch off at its rate times (J - I) / I. Each
copy draws a threshold between I and J, and ends when its importance falls below that.

For example, let a unit fail once in 1,000 lives, into a class of importance 1,000. About one copy then
branches off each life, counts for 1/1,000, and ends when the unit is repaired.

The weighted copies are unbiased for any importances at all. No likelihood ratio builds up along a path, so a
fast loop of faults and reboots cannot inflate the variance. `compiled` chooses the importances.

A class is known by its *key*, the sum of a random *tag* for each fault that is present. So the key of the
class that a failure leads to takes one addition. The classes are kept in a hash table.
"""

from ftcsim.jit.kernels import Record, inline, kernel
from ftcsim.jit.machine import copy_record
from ftcsim.lifetime.chains import take_transition
from ftcsim.lifetime.records import CLASSES, Cause
from ftcsim.lifetime.sampling import DETECTED, HEALTHY, HIDDEN
from ftcsim.lifetime.units import apply_shock, fail, rates_of, strike_on
from ftcsim.stats import draws

UNIT = int(Cause.UNIT)
SHOCK = int(Cause.SHOCK)
TRANSITION = int(Cause.TRANSITION)
MOST_CLASSES = CLASSES // 2  # a fuller table would be slow to search


@inline
def _find(splitter: Record, key: int) -> Record:
    """Return the class with this key, or the empty place where it would go."""
    place = key & (CLASSES - 1)
    while splitter.classes[place].is_used and splitter.classes[place].key != key:
        place = (place + 1) & (CLASSES - 1)
    return splitter.classes[place]


@inline
def _importance_of(splitter: Record, key: int, current: float) -> float:
    """Return a class's importance. One that has none yet keeps the `current` one, that the life came with."""
    importance = _find(splitter, key).importance
    return importance if importance > 0 else current


@kernel
def _count_entries(splitter: Record, key: int, entries: float) -> None:
    """Add to a class's entries. A new class is put in the table if there is room."""
    found = _find(splitter, key)
    if not found.is_used and splitter.class_count < MOST_CLASSES:
        found.is_used = True
        found.key = key
        splitter.class_count += 1
    if found.is_used:
        found.entries += entries


@kernel
def list_failures(plan: Record, life: Record, splitter: Record) -> float:
    """List in the splitter every failure that could come next, and return the rate at which copies branch."""
    splitter.failure_count = 0
    total = 0.0
    for number in range(plan.block_count):
        block = plan.blocks[number]
        if block.is_chain:
            state = plan.states[life.blocks[number].state]
            for index in range(state.first_transition, state.stop_transition):
                transition = plan.transitions[index]
                key_change = plan.states[transition.target].tag - state.tag
                total += _list(splitter, life, TRANSITION, number, index, transition.rate, key_change)
            continue
        for unit in range(block.first_unit, block.stop_unit):
            if life.units[unit].fault != HEALTHY:
                continue
            for fault in range(DETECTED, HIDDEN + 1):
                rate = rates_of(plan, life, unit).by_fault[fault]
                if rate != 0:
                    total += _list(splitter, life, UNIT, unit, fault, rate, plan.units[unit].tags[fault])
        for shock in range(block.first_shock, block.stop_shock):
            key_change = _key_change_of_shock(plan, life, block, shock)
            total += _list(splitter, life, SHOCK, number, shock, plan.causes[shock].rate, key_change)
    return total


@inline
def _key_change_of_shock(plan: Record, life: Record, block: Record, shock: int) -> int:
    change = 0
    for unit in range(block.first_unit, block.stop_unit):
        if life.units[unit].fault == HEALTHY:
            change += plan.units[unit].tags[strike_on(plan, block, shock, unit)]
    return change


@inline
def _list(
    splitter: Record, life: Record, cause: int, subject: int, outcome: int, rate: float, key_change: int
) -> float:
    """Add one failure to the list, and return the rate at which copies with it branch off."""
    importance = life.status.importance
    failure = splitter.failures[splitter.failure_count]
    splitter.failure_count += 1
    failure.cause = cause
    failure.subject = subject
    failure.outcome = outcome
    failure.rate = rate
    failure.key = life.status.key + key_change
    failure.importance = _importance_of(splitter, failure.key, importance)
    return _branching_rate(failure, importance)


@inline
def _branching_rate(failure: Record, importance: float) -> float:
    return failure.rate * max(failure.importance / importance - 1, 0.0)


@kernel
def learn(life: Record, splitter: Record, hours: float) -> None:
    """Count the expected entries into each next class, so that a class is found long before it is hit."""
    for index in range(splitter.failure_count):
        failure = splitter.failures[index]
        _count_entries(splitter, failure.key, failure.rate * hours / life.status.importance)


@kernel
def branch(plan: Record, life: Record, copy: Record, splitter: Record, rate: float, stream: Record) -> None:
    """Make `copy` a copy of `life` that has just had one of the listed failures, which branch at `rate`."""
    importance = life.status.importance
    failure = _draw_failure(splitter, importance, rate, stream)
    _copy_life(plan, copy, life)
    if failure.cause == TRANSITION:
        take_transition(plan, copy, failure.subject, failure.outcome, stream)
    elif failure.cause == SHOCK:
        apply_shock(plan, copy, failure.subject, failure.outcome, stream)
    else:
        fail(plan, copy, failure.subject, failure.outcome, stream)
    copy.status.importance = failure.importance
    copy.status.threshold = importance + draws.uniform(stream) * (failure.importance - importance)


@inline
def _draw_failure(splitter: Record, importance: float, total_rate: float, stream: Record) -> Record:
    """Draw one of the listed failures, in proportion to the rates at which they branch."""
    left = draws.uniform(stream) * total_rate
    chosen = 0  # should round-off leave some over, the last that can branch takes it
    for index in range(splitter.failure_count):
        rate = _branching_rate(splitter.failures[index], importance)
        if rate > 0 and left > 0:
            chosen = index
        left -= rate
    return splitter.failures[chosen]


@kernel
def _copy_life(plan: Record, copy: Record, life: Record) -> None:
    """Copy only what the model uses of a life, which has room for the largest."""
    copy_record(copy.status, life.status)
    for clock in range(plan.marker_clock + 1):
        copy.clocks[clock] = life.clocks[clock]
    for unit in range(plan.unit_count):
        copy_record(copy.units[unit], life.units[unit])
    for block in range(plan.block_count):
        copy_record(copy.blocks[block], life.blocks[block])
    for schedule in range(plan.schedule_count):
        copy.tests_done[schedule] = life.tests_done[schedule]


@kernel
def reweigh(plan: Record, life: Record, splitter: Record, was_failure: bool) -> None:
    """Give a life the importance of the class that an event of its own has taken it to."""
    status = life.status
    importance = _importance_of(splitter, status.key, status.importance)
    if not was_failure:
        if plan.learns:  # `learn` counts only the entries by failures
            _count_entries(splitter, status.key, 1 / status.importance)
        importance = min(importance, status.importance)  # only failures have copies to make up for a rise
    status.importance = importance

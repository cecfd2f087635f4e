"""Kernels: whether the system is down, tripped or unsafe after an instant's events, and what that scores.

Each score is added with the life's weight, 1 / importance. Without splitting that is 1.
"""

from ftcsim.jit.kernels import Record, inline, kernel
from ftcsim.lifetime.horizon import Score
from ftcsim.lifetime.sampling import DETECTED, LATENT
from ftcsim.lifetime.units import is_tripped, votes_needed
from ftcsim.spec.measures import CURVE_POINTS, CURVES
from ftcsim.stats import draws

# Kernels index arrays with plain numbers.
FAILED = int(Score.FAILED)
DOWN_AT_END = int(Score.DOWN_AT_END)
HOURS_DOWN = int(Score.HOURS_DOWN)
FAILURES = int(Score.FAILURES)
UNSAFE = int(Score.UNSAFE)
HOURS = int(Score.HOURS)
DANGEROUS = int(Score.DANGEROUS)
TRIPS = int(Score.TRIPS)
HOURS_TRIPPED = int(Score.HOURS_TRIPPED)
HOURS_IDLE = int(Score.HOURS_IDLE)
UNRELIABILITY_CURVE = CURVES.index("unreliability")
UNAVAILABILITY_CURVE = CURVES.index("unavailability")


@kernel
def judge(plan: Record, life: Record, totals: Record) -> None:
    """Work out the system's status once an instant's events are all done, and score what has changed."""
    status = life.status
    weight = 1 / status.importance
    if status.has_tripped and not status.is_tripped and status.now > 0:
        totals.scores[TRIPS] += weight
    _read_blocks(plan, life, totals)
    is_down = not _follow_gates(plan)
    if is_down and not status.is_down:
        _score_failure(plan, status, totals, weight)
    status.is_down = is_down
    # What held only for this instant:
    status.harm = 0.0
    status.has_tripped = False
    status.is_planned = False


@inline
def _score_failure(plan: Record, status: Record, totals: Record, weight: float) -> None:
    """Score a change from up to down. Being down from time 0 counts as having failed, but as no change."""
    if status.now > 0:
        totals.scores[FAILURES] += weight
        if not status.is_planned:
            totals.scores[DANGEROUS] += weight
    if status.has_failed:
        return
    status.has_failed = True
    totals.scores[FAILED] += weight
    mark_curve(plan, totals, UNRELIABILITY_CURVE, status.now, plan.end, weight)
    if not plan.judges_each_block:
        _judge_safety(status, totals, status.harm if status.now > 0 else plan.harm_at_start)


@inline
def _read_blocks(plan: Record, life: Record, totals: Record) -> None:
    """Set the signals of the units and the blocks, and judge what is unsafe in any one block."""
    status = life.status
    status.is_tripped = False
    for number in range(plan.block_count):
        block = plan.blocks[number]
        block_state = life.blocks[number]
        if block.is_chain:
            state = plan.states[block_state.state]
            is_up = state.is_up
            if state.is_unsafe:
                _judge_safety(status, totals, 1.0)
        else:
            is_up = _read_group(plan, life, block, block_state)
        plan.signals[plan.unit_count + number] = is_up
        if plan.judges_each_block and not is_up and not block_state.has_failed:
            block_state.has_failed = True
            _judge_safety(status, totals, block.harm)


@inline
def _read_group(plan: Record, life: Record, block: Record, counts: Record) -> bool:
    """Set the signals of a group's units, and return whether the group is up.

    A group that has tripped the plant has done its job, and so has each of its units.
    """
    tripped = is_tripped(block, counts)
    if tripped:
        life.status.is_tripped = True
    working = 0
    for unit in range(block.first_unit, block.stop_unit):
        state = life.units[unit]
        # `&` and `|` make no branch. Which unit has failed is random, so a branch would be mispredicted.
        works = (state.fault != DETECTED) & (state.fault < LATENT) & (state.outages == 0)
        plan.signals[unit] = works | tripped
        if works & state.in_service:
            working += 1
    return tripped or working >= votes_needed(block, counts)


@inline
def _follow_gates(plan: Record) -> bool:
    """Set the signals of the gates, and return that of the last, which says whether the system is up."""
    first_gate_signal = plan.unit_count + plan.block_count
    is_up = True
    for number in range(plan.gate_count):
        gate = plan.gates[number]
        holding = 0
        for term in range(gate.first_term, gate.stop_term):
            holding += plan.signals[plan.terms[term]]
        is_up = gate.least <= holding <= gate.most
        plan.signals[first_gate_signal + number] = is_up
    return is_up


@inline
def _judge_safety(status: Record, totals: Record, harm: float) -> None:
    """Make the life unsafe with the chance `harm`. A life is scored as unsafe only once."""
    if status.is_unsafe or harm == 0:
        return
    if draws.uniform(totals.stream) >= 1 - harm:
        status.is_unsafe = True
        totals.scores[UNSAFE] += 1 / status.importance


@kernel
def mark_curve(plan: Record, totals: Record, curve: int, begin: float, end: float, weight: float) -> None:
    """Add `weight` to a curve at those of its times that are after `begin`, up to and including `end`."""
    if plan.with_curves:
        points_per_hour = CURVE_POINTS / plan.end
        first = int(begin * points_per_hour + 1e-9)
        stop = int(end * points_per_hour + 1e-9)
        for point in range(first, stop):
            totals.curves[curve, point] += weight

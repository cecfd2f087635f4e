"""Kernels: whether the system is down, tripped or unsafe after an instant's events, and what that scores."""

from ftcsim.jit.kernels import Record, constants, inline, kernel
from ftcsim.lifetime.horizon import Score
from ftcsim.lifetime.units import DETECTED, LATENT, is_tripped, votes_needed
from ftcsim.spec.measures import CURVE_POINTS, CURVES
from ftcsim.stats import draws

FAILED, DOWN_AT_END, HOURS_DOWN, FAILURES, UNSAFE, HOURS, DANGEROUS, TRIPS, HOURS_TRIPPED, HOURS_IDLE = map(
    int, Score
)
EVER_DOWN, DOWN = constants(CURVES.index("unreliability"), CURVES.index("unavailability"))


@kernel
def judge(plan: Record, life: Record, totals: Record) -> None:
    status, weight = life.status, 1 / life.status.importance
    if status.has_tripped and not status.is_tripped and status.now > 0:
        totals.scores[TRIPS] += weight
    _read_blocks(plan, life, totals)
    is_up = _follow_gates(plan)
    if not is_up and not status.is_down:
        if status.now > 0:
            totals.scores[FAILURES] += weight
            totals.scores[DANGEROUS] += weight * (not status.is_planned)
        if not status.has_failed:
            status.has_failed = True
            totals.scores[FAILED] += weight
            mark_curve(plan, totals, EVER_DOWN, status.now, plan.end, weight)
            if not plan.judges_each_block:
                _judge_safety(status, totals, status.harm if status.now > 0 else plan.harm_at_start)
    status.is_down, status.harm, status.has_tripped, status.is_planned = not is_up, 0.0, False, False


@inline
def _read_blocks(plan: Record, life: Record, totals: Record) -> None:
    """A group that has tripped the plant has done its job, and so has each of its units."""
    status, signals = life.status, plan.signals
    status.is_tripped = False
    for index in range(plan.block_count):
        block, running = plan.blocks[index], life.blocks[index]
        if block.is_chain:
            is_up = plan.states[running.state].is_up
            if plan.states[running.state].is_unsafe:
                _judge_safety(status, totals, 1.0)
        else:
            tripped, working = block.can_trip and is_tripped(block, running), 0
            status.is_tripped |= tripped
            for unit in range(block.first, block.stop):
                state = life.units[unit]
                works = (state.fault != DETECTED) & (state.fault < LATENT) & (state.outages == 0)
                signals[unit] = works | tripped
                working += works & state.in_service
            is_up = tripped or working >= votes_needed(block, running)
        signals[plan.unit_count + index] = is_up
        if plan.judges_each_block and not is_up and not running.has_failed:
            running.has_failed = True
            _judge_safety(status, totals, block.harm)


@inline
def _follow_gates(plan: Record) -> bool:
    signals, is_up = plan.signals, True
    for index in range(plan.gate_count):
        gate, holding = plan.gates[index], 0
        for term in range(gate.first, gate.stop):
            holding += signals[plan.terms[term]]
        is_up = gate.least <= holding <= gate.most
        signals[plan.unit_count + plan.block_count + index] = is_up
    return is_up


@inline
def _judge_safety(status: Record, totals: Record, harm: float) -> None:
    if not status.is_unsafe and harm > 0 and draws.uniform(totals.stream) >= 1 - harm:
        status.is_unsafe = True
        totals.scores[UNSAFE] += 1 / status.importance


@kernel
def mark_curve(plan: Record, totals: Record, curve: int, begin: float, end: float, weight: float) -> None:
    if plan.with_curves:
        per_hour = CURVE_POINTS / plan.end
        for point in range(int(begin * per_hour + 1e-9), int(end * per_hour + 1e-9)):
            totals.curves[curve, point] += weight

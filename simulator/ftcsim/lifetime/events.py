"""Kernels: the start of a life, and what each clock does when it rings."""

import math

from ftcsim.jit.kernels import Record, kernel
from ftcsim.lifetime.units import (
    DETECTED,
    HEALTHY,
    SAFE_DETECTED,
    SAFE_LATENT,
    blame,
    draw_defects,
    draw_fault,
    draw_time,
    fail,
    finish_repair,
    rates_of,
    respond,
    set_fault,
    strike,
)
from ftcsim.spec.model.model import SAME_TIME
from ftcsim.stats import draws


@kernel
def start_life(plan: Record, life: Record, stream: Record) -> None:
    status = life.status
    status.now = status.period_began = 0.0
    status.faults = status.tickets = status.key = 0
    status.is_down = status.has_failed = status.is_unsafe = False
    status.importance = status.threshold = 1.0
    status.is_tripped = status.has_tripped = status.is_planned = False
    status.harm = 0.0
    for index in range(plan.block_count):
        block, running = plan.blocks[index], life.blocks[index]
        running.state, running.in_service = block.first, block.places
        running.detected = running.safe = running.busy = running.waiting = 0
        running.has_failed = False
        for unit in range(block.first, block.stop):
            state = life.units[unit]
            state.fault, state.in_service = HEALTHY, unit - block.first < block.places
            state.ticket = state.outages = 0
            state.life_left = draw_time(block.life_law, stream)
            life.clocks[unit] = state.life_left / rates_of(plan, life, unit).total
        if block.can_start_failed:
            draw_defects(plan, life, index, stream)
        wind_block_clock(plan, life, index, stream)
    for schedule in range(plan.schedule_count):
        life.tests_done[schedule] = 0
        life.clocks[plan.unit_count + plan.block_count + schedule] = plan.schedules[schedule].first
    life.clocks[plan.marker] = plan.renewal if 0 < plan.renewal < math.inf else plan.late_from


@kernel
def wind_block_clock(plan: Record, life: Record, index: int, stream: Record) -> None:
    block = plan.blocks[index]
    rate = plan.states[life.blocks[index].state].exit_rate if block.is_chain else block.shock_rate
    life.clocks[plan.unit_count + index] = (
        life.status.now + draws.exponential(stream) / rate if rate else math.inf
    )


@kernel
def ring(plan: Record, life: Record, clock: int, stream: Record) -> bool:
    """Carry out a clock's event. True for a failure or a chain's move."""
    if clock < plan.unit_count:
        if life.units[clock].fault != HEALTHY:
            finish_repair(plan, life, clock, stream)
            return False
        fail(plan, life, clock, draw_fault(rates_of(plan, life, clock), stream), stream)
        return True
    index = clock - plan.unit_count
    if index < plan.block_count:
        block = plan.blocks[index]
        if block.is_chain:
            follow_arrow(plan, life, index, _draw_arrow(plan, life.blocks[index].state, stream), stream)
        else:
            strike(plan, life, index, _draw_shock(plan, block, stream), stream)
            wind_block_clock(plan, life, index, stream)
        return True
    if clock < plan.marker:
        _make_due_tests(plan, life, stream)
    elif 0 < plan.renewal < math.inf:
        life.status.period_began = life.status.now
        life.clocks[clock] = (round(life.status.now / plan.renewal) + 1) * plan.renewal
    else:
        life.status.key += plan.late_tag
        life.clocks[clock] = math.inf
    return False


@kernel
def follow_arrow(plan: Record, life: Record, index: int, arrow: int, stream: Record) -> None:
    blame(plan, life, index)
    _enter(plan, life, index, plan.arrows[arrow].target, stream)


@kernel
def _enter(plan: Record, life: Record, index: int, target: int, stream: Record) -> None:
    initial, source = plan.blocks[index].first, life.blocks[index].state
    life.status.faults += int(source == initial) - int(target == initial)
    life.status.key += plan.states[target].tag - plan.states[source].tag
    life.blocks[index].state = target
    wind_block_clock(plan, life, index, stream)


@kernel
def _draw_shock(plan: Record, block: Record, stream: Record) -> int:
    share = draws.uniform(stream) * block.shock_rate
    for shock in range(block.first_shock, block.first_defect - 1):
        share -= plan.causes[shock].rate
        if share < 0:
            return shock
    return int(block.first_defect - 1)


@kernel
def _draw_arrow(plan: Record, source: int, stream: Record) -> int:
    state = plan.states[source]
    share = draws.uniform(stream) * state.exit_rate
    for arrow in range(state.first, state.stop - 1):
        share -= plan.arrows[arrow].rate
        if share < 0:
            return arrow
    return int(state.stop - 1)


@kernel
def _make_due_tests(plan: Record, life: Record, stream: Record) -> None:
    """All those of this instant, in listed order, however their times were rounded."""
    life.status.harm = max(life.status.harm, plan.harm_at_tests)
    for index in range(plan.schedule_count):
        schedule, clock = plan.schedules[index], plan.unit_count + plan.block_count + index
        if life.clocks[clock] <= life.status.now * (1 + SAME_TIME):
            life.tests_done[index] += 1
            life.clocks[clock] = schedule.first + life.tests_done[index] * schedule.interval
            if plan.blocks[schedule.block].is_chain:
                _test_chain(plan, life, schedule, stream)
            else:
                _test_units(plan, life, index, stream)


@kernel
def _test_chain(plan: Record, life: Record, schedule: Record, stream: Record) -> None:
    source, low, high = life.blocks[schedule.block].state, schedule.first_move, schedule.stop_move
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if plan.moves[middle].source < source else (low, middle)
    share = draws.uniform(stream)
    while low < schedule.stop_move and plan.moves[low].source == source:
        share -= plan.moves[low].chance
        if share < 0:
            _enter(plan, life, schedule.block, plan.moves[low].target, stream)
            return
        low += 1


@kernel
def _test_units(plan: Record, life: Record, index: int, stream: Record) -> None:
    schedule = plan.schedules[index]
    block = plan.blocks[schedule.block]
    life.status.is_planned |= schedule.outage > 0
    for unit in range(block.first, block.stop):
        state = life.units[unit]
        for number in plan.units[unit].schedules:
            if number == index + 1:
                state.outages += schedule.outage
                life.status.faults += schedule.outage
                if SAFE_LATENT <= state.fault <= schedule.finds:
                    set_fault(plan, life, unit, SAFE_DETECTED if state.fault == SAFE_LATENT else DETECTED)
    respond(plan, life, schedule.block, stream)

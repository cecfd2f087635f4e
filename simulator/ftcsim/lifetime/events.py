"""Kernels: the start of a life, and the event that each of its clocks stands for.

| Clocks | Their event |
|---|---|
| One for each unit | It fails, or its repair ends |
| One for each block | A group suffers a common cause, or a chain takes a transition |
| One for each schedule | A step of testing |
| The marker | A period of renewal ends, or the late stretch begins |
"""

import math

from ftcsim.jit.kernels import Record, inline, kernel
from ftcsim.lifetime.chains import draw_transition, set_chain_clock, take_transition, test_chain
from ftcsim.lifetime.records import LATE_TAG
from ftcsim.lifetime.sampling import HEALTHY, draw_fault, next_arrival
from ftcsim.lifetime.units import (
    apply_shock,
    begin_unit_life,
    draw_defects,
    fail,
    finish_repair,
    rates_of,
    starts_in_service,
    test_units,
)
from ftcsim.spec.model.model import SAME_TIME
from ftcsim.stats import draws


@kernel
def start_life(plan: Record, life: Record, stream: Record) -> None:
    """Put a life at time 0, whatever it held before, and set all its clocks."""
    _reset_status(life.status)
    for block in range(plan.block_count):
        life.blocks[block].has_failed = False
        if plan.blocks[block].is_chain:
            life.blocks[block].state = plan.blocks[block].initial_state
            set_chain_clock(plan, life, block, stream)
        else:
            _start_group(plan, life, block, stream)
    for schedule in range(plan.schedule_count):
        life.tests_done[schedule] = 0
        life.clocks[plan.first_test_clock + schedule] = plan.schedules[schedule].first
    life.clocks[plan.marker_clock] = plan.renewal if plan.has_periods else plan.late_from


@inline
def _reset_status(status: Record) -> None:
    status.now = status.period_began = status.harm = 0.0
    status.faults = status.last_ticket = status.key = 0
    status.is_down = status.has_failed = status.is_unsafe = False
    status.is_tripped = status.has_tripped = status.is_planned = False
    status.importance = status.threshold = 1.0


@inline
def _start_group(plan: Record, life: Record, group: int, stream: Record) -> None:
    block = plan.blocks[group]
    counts = life.blocks[group]
    counts.in_service = block.places
    counts.detected = counts.failed_safe = counts.under_repair = counts.waiting = 0
    for unit in range(block.first_unit, block.stop_unit):
        state = life.units[unit]
        state.fault = HEALTHY
        state.in_service = starts_in_service(block, unit)
        state.ticket = state.outages = 0
        begin_unit_life(plan, life, unit, stream)
    if block.can_start_failed:
        draw_defects(plan, life, group, stream)
    _set_shock_clock(plan, life, group, stream)


@kernel
def carry_out(plan: Record, life: Record, clock: int, stream: Record) -> bool:
    """Carry out a clock's event, and return whether it was a failure. Any transition of a chain is one."""
    if clock < plan.unit_count:
        unit = clock
        if life.units[unit].fault != HEALTHY:
            finish_repair(plan, life, unit, stream)
            return False
        fail(plan, life, unit, draw_fault(rates_of(plan, life, unit), stream), stream)
        return True
    if clock < plan.first_test_clock:
        block = clock - plan.unit_count
        if plan.blocks[block].is_chain:
            take_transition(
                plan, life, block, draw_transition(plan, life.blocks[block].state, stream), stream
            )
        else:
            apply_shock(plan, life, block, _draw_shock(plan, plan.blocks[block], stream), stream)
            _set_shock_clock(plan, life, block, stream)
        return True
    if clock < plan.marker_clock:
        _make_due_tests(plan, life, stream)
    else:
        _pass_marker(plan, life)
    return False


@inline
def _set_shock_clock(plan: Record, life: Record, group: int, stream: Record) -> None:
    life.clocks[plan.unit_count + group] = next_arrival(
        life.status.now, plan.blocks[group].shock_rate, stream
    )


@kernel
def _draw_shock(plan: Record, block: Record, stream: Record) -> int:
    """Draw one of a group's shocks, in proportion to their rates."""
    left = draws.uniform(stream) * block.shock_rate
    last = int(block.stop_shock - 1)
    for shock in range(block.first_shock, last):
        left -= plan.causes[shock].rate
        if left < 0:
            return shock
    return last


@kernel
def _make_due_tests(plan: Record, life: Record, stream: Record) -> None:
    """Make all the tests of this instant in their listed order, however their times were rounded."""
    life.status.harm = max(life.status.harm, plan.harm_at_tests)
    for number in range(plan.schedule_count):
        schedule = plan.schedules[number]
        clock = plan.first_test_clock + number
        if life.clocks[clock] <= life.status.now * (1 + SAME_TIME):
            life.tests_done[number] += 1
            life.clocks[clock] = schedule.first + life.tests_done[number] * schedule.interval
            if plan.blocks[schedule.block].is_chain:
                test_chain(plan, life, schedule, stream)
            else:
                test_units(plan, life, number, stream)


@inline
def _pass_marker(plan: Record, life: Record) -> None:
    status = life.status
    if plan.has_periods:
        status.period_began = status.now
        periods_done = round(status.now / plan.renewal)
        life.clocks[plan.marker_clock] = (periods_done + 1) * plan.renewal
    else:
        status.key += LATE_TAG
        life.clocks[plan.marker_clock] = math.inf

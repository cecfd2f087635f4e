"""Kernels: what happens to units and chains. Each has a clock, which holds the time of its next event."""

import math

from ftcsim.compute import draws
from ftcsim.compute.jit import Record, constants, inline, kernel, rare
from ftcsim.lifetime.records import Condition, Distribution
from ftcsim.spec.model import SAME_TIME

HEALTHY, DETECTED, LATENT, HIDDEN = constants(*Condition)


@inline
def draw_time(law: Record, stream: Record) -> float:
    """With a mean of 1."""
    if law.distribution == Distribution.EXPONENTIAL:
        return draws.exponential(stream)
    return _draw_aging_time(law, stream)


@rare
def _draw_aging_time(law: Record, stream: Record) -> float:
    if law.distribution == Distribution.WEIBULL:
        return float(law.scale * draws.exponential(stream) ** (1 / law.shape_factor))
    if law.distribution == Distribution.LOGNORMAL:
        return float(law.scale * math.exp(law.shape_factor * draws.normal(stream)))
    return 1.0


@inline
def draw_outcome(rates: Record, stream: Record) -> int:
    if rates.by_outcome[DETECTED] == rates.total:
        return DETECTED
    share = draws.uniform(stream) * rates.total
    if share < rates.by_outcome[HIDDEN]:
        return HIDDEN
    return DETECTED if share < rates.by_outcome[HIDDEN] + rates.by_outcome[DETECTED] else LATENT


@inline
def rates_of(plan: Record, life: Record, unit: int) -> Record:
    return plan.units[unit].service_rates if life.units[unit].in_service else plan.units[unit].standby_rates


@kernel
def start_life(plan: Record, life: Record, stream: Record) -> None:
    status = life.status
    status.now = status.period_began = 0.0
    status.faults = status.tickets = status.key = 0
    status.is_down = status.has_failed = status.is_unsafe = False
    status.importance = status.threshold = 1.0
    status.harm = 0.0
    for index in range(plan.block_count):
        block, running = plan.blocks[index], life.blocks[index]
        running.state, running.in_service, running.working = block.first, block.places, block.places
        running.detected = running.busy = running.waiting = 0
        running.has_failed = False
        for unit in range(block.first, block.stop):
            state = life.units[unit]
            state.condition, state.in_service, state.ticket = HEALTHY, unit - block.first < block.places, 0
            state.life_left = draw_time(block.life_law, stream)
            life.clocks[unit] = state.life_left / rates_of(plan, life, unit).total
        wind_block_clock(plan, life, index, stream)
    for schedule in range(plan.schedule_count):
        life.tests_done[schedule] = 0
        life.clocks[plan.unit_count + plan.block_count + schedule] = plan.schedules[schedule].first
    life.clocks[plan.marker] = plan.renewal if 0 < plan.renewal < math.inf else plan.late_from


@kernel
def wind_block_clock(plan: Record, life: Record, index: int, stream: Record) -> None:
    block = plan.blocks[index]
    rate = plan.states[life.blocks[index].state].exit_rate if block.is_chain else block.shock_rates.total
    life.clocks[plan.unit_count + index] = (
        life.status.now + draws.exponential(stream) / rate if rate else math.inf
    )


@kernel
def ring(plan: Record, life: Record, clock: int, stream: Record) -> bool:
    """Carry out a clock's event. True for a failure or a chain's move."""
    if clock < plan.unit_count:
        if life.units[clock].condition == DETECTED:
            _finish_repair(plan, life, clock, stream)
            return False
        fail(plan, life, clock, clock + 1, draw_outcome(rates_of(plan, life, clock), stream), stream)
        return True
    index = clock - plan.unit_count
    if index < plan.block_count:
        block = plan.blocks[index]
        if block.is_chain:
            follow_arrow(plan, life, index, _draw_arrow(plan, life.blocks[index].state, stream), stream)
        else:
            fail(plan, life, block.first, block.stop, draw_outcome(block.shock_rates, stream), stream)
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
def fail(plan: Record, life: Record, first: int, stop: int, outcome: int, stream: Record) -> None:
    """The healthy units in this range of one group fail together."""
    _blame(plan, life, plan.units[first].block)
    for unit in range(first, stop):
        state = life.units[unit]
        state.is_struck = state.condition == HEALTHY
        if state.is_struck:
            life.status.faults += 1
            life.blocks[plan.units[unit].block].working -= state.in_service
            life.clocks[unit] = math.inf
            _set_condition(plan, life, unit, outcome)
    if outcome == DETECTED:
        _detect_struck(plan, life, first, stop, stream)


@kernel
def follow_arrow(plan: Record, life: Record, index: int, arrow: int, stream: Record) -> None:
    _blame(plan, life, index)
    _enter(plan, life, index, plan.arrows[arrow].target, stream)


@inline
def _blame(plan: Record, life: Record, index: int) -> None:
    life.status.harm = max(life.status.harm, plan.blocks[index].harm)


@kernel
def _enter(plan: Record, life: Record, index: int, target: int, stream: Record) -> None:
    initial, source = plan.blocks[index].first, life.blocks[index].state
    life.status.faults += int(source == initial) - int(target == initial)
    life.status.key += plan.states[target].tag - plan.states[source].tag
    life.blocks[index].state = target
    wind_block_clock(plan, life, index, stream)


@kernel
def _draw_arrow(plan: Record, source: int, stream: Record) -> int:
    state = plan.states[source]
    share = draws.uniform(stream) * state.exit_rate
    for arrow in range(state.first, state.stop - 1):
        share -= plan.arrows[arrow].rate
        if share < 0:
            return arrow
    return int(state.stop - 1)


@inline
def _set_condition(plan: Record, life: Record, unit: int, condition: int) -> None:
    tags = plan.units[unit].tags
    life.status.key += tags[condition] - tags[life.units[unit].condition]
    life.units[unit].condition = condition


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
                _proof_test(plan, life, index, stream)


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
def _proof_test(plan: Record, life: Record, index: int, stream: Record) -> None:
    block = plan.blocks[plan.schedules[index].block]
    for unit in range(block.first, block.stop):
        life.units[unit].is_struck = (
            life.units[unit].condition == LATENT and plan.units[unit].schedule == index
        )
        if life.units[unit].is_struck:
            _set_condition(plan, life, unit, DETECTED)
    _detect_struck(plan, life, block.first, block.stop, stream)


@kernel
def _detect_struck(plan: Record, life: Record, first: int, stop: int, stream: Record) -> None:
    index = plan.units[first].block
    running = life.blocks[index]
    for unit in range(first, stop):
        if life.units[unit].is_struck:
            running.detected += 1
            running.in_service -= life.units[unit].in_service
            life.units[unit].in_service = False
    _fill_places(plan, life, index)
    for unit in range(first, stop):
        if life.units[unit].is_struck and plan.units[unit].repair_time == 0:
            _renew(plan, life, unit, stream)
        elif life.units[unit].is_struck and plan.units[unit].repair_time < math.inf:
            life.status.tickets += 1
            life.units[unit].ticket = life.status.tickets
            running.waiting += 1
    _fill_places(plan, life, index)
    _start_repairs(plan, life, index, stream)


@kernel
def _start_repairs(plan: Record, life: Record, index: int, stream: Record) -> None:
    block, running = plan.blocks[index], life.blocks[index]
    while running.waiting and running.busy < block.crews:
        next_up, lowest = block.first, life.status.tickets + 1
        for unit in range(block.first, block.stop):
            if 0 < life.units[unit].ticket < lowest:
                next_up, lowest = unit, life.units[unit].ticket
        life.units[next_up].ticket = 0
        life.clocks[next_up] = life.status.now + plan.units[next_up].repair_time * draw_time(
            block.repair_law, stream
        )
        running.waiting -= 1
        running.busy += 1


@kernel
def _finish_repair(plan: Record, life: Record, unit: int, stream: Record) -> None:
    index = plan.units[unit].block
    life.blocks[index].busy -= 1
    _blame(plan, life, index)
    _renew(plan, life, unit, stream)
    _fill_places(plan, life, index)
    _start_repairs(plan, life, index, stream)


@kernel
def _renew(plan: Record, life: Record, unit: int, stream: Record) -> None:
    """The unit becomes a new spare."""
    spec = plan.units[unit]
    _set_condition(plan, life, unit, HEALTHY)
    life.status.faults -= 1
    life.blocks[spec.block].detected -= 1
    life.units[unit].life_left = draw_time(plan.blocks[spec.block].life_law, stream)
    life.clocks[unit] = life.status.now + life.units[unit].life_left / spec.standby_rates.total


@kernel
def _fill_places(plan: Record, life: Record, index: int) -> None:
    block, running, now = plan.blocks[index], life.blocks[index], life.status.now
    for unit in range(block.first, block.stop):
        if running.in_service == min(block.places, block.stop - block.first - running.detected):
            return
        spec, state = plan.units[unit], life.units[unit]
        if not state.in_service and state.condition != DETECTED:
            state.in_service = True
            running.in_service += 1
            if state.condition == HEALTHY:
                running.working += 1
                if spec.standby_rates.total:  # a warm spare has used up some of its life
                    state.life_left = (life.clocks[unit] - now) * spec.standby_rates.total
                life.clocks[unit] = (
                    now + state.life_left / spec.service_rates.total if spec.service_rates.total else math.inf
                )

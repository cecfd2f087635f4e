"""Kernels: how a group's units fail and are repaired. A unit's clock holds the time of its next event."""

import math

from ftcsim.jit.kernels import Record, constants, inline, kernel, rare
from ftcsim.lifetime.records import Distribution
from ftcsim.spec.model.group import Fault
from ftcsim.stats import draws

HEALTHY, DETECTED, SAFE_DETECTED, SAFE_LATENT, LATENT, HIDDEN = constants(*Fault)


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
def draw_fault(rates: Record, stream: Record) -> int:
    return DETECTED if rates.by_fault[DETECTED] == rates.total else _draw_any_fault(rates, stream)


@kernel
def _draw_any_fault(rates: Record, stream: Record) -> int:
    share, chosen = draws.uniform(stream) * rates.total, DETECTED
    for fault in range(DETECTED, HIDDEN + 1):
        if share >= 0 and rates.by_fault[fault]:
            share, chosen = share - rates.by_fault[fault], fault
    return chosen


@inline
def rates_of(plan: Record, life: Record, unit: int) -> Record:
    return plan.units[unit].service_rates if life.units[unit].in_service else plan.units[unit].standby_rates


@inline
def votes_needed(block: Record, running: Record) -> int:
    return block.need - min(block.bypass, running.detected)


@inline
def is_tripped(block: Record, running: Record) -> bool:
    need = votes_needed(block, running)
    return running.safe >= need or (block.shuts_down and block.stop - block.first - running.detected < need)


@inline
def blame(plan: Record, life: Record, index: int) -> None:
    life.status.harm = max(life.status.harm, plan.blocks[index].harm)


@inline
def set_fault(plan: Record, life: Record, unit: int, fault: int) -> None:
    spec, state, status = plan.units[unit], life.units[unit], life.status
    running, earlier = life.blocks[spec.block], state.fault
    status.key += spec.tags[fault] - spec.tags[earlier]
    status.faults += int(earlier == HEALTHY) - int(fault == HEALTHY)
    running.detected += int(fault == DETECTED) - int(earlier == DETECTED)
    running.safe += int(SAFE_DETECTED <= fault <= SAFE_LATENT) - int(SAFE_DETECTED <= earlier <= SAFE_LATENT)
    state.fault, state.is_found, life.clocks[unit] = fault, DETECTED <= fault <= SAFE_DETECTED, math.inf


@kernel
def draw_defects(plan: Record, life: Record, index: int, stream: Record) -> None:
    """Of two on one unit, the one that is harder to find stays."""
    block = plan.blocks[index]
    for unit in range(block.first, block.stop):
        if draws.uniform(stream) < plan.units[unit].probability:
            set_fault(plan, life, unit, draw_fault(block.latent_shares, stream))
    for defect in range(block.first_defect, block.stop_defect):
        if draws.uniform(stream) < plan.causes[defect].rate:
            fault = draw_fault(block.latent_shares, stream)
            for unit in range(block.first, block.stop):
                if plan.strikes[plan.causes[defect].first_strike + unit - block.first]:
                    set_fault(plan, life, unit, max(fault, life.units[unit].fault))


@kernel
def fail(plan: Record, life: Record, unit: int, fault: int, stream: Record) -> None:
    blame(plan, life, plan.units[unit].block)
    set_fault(plan, life, unit, fault)
    if fault < LATENT:
        respond(plan, life, plan.units[unit].block, stream)


@kernel
def strike(plan: Record, life: Record, index: int, shock: int, stream: Record) -> None:
    block = plan.blocks[index]
    blame(plan, life, index)
    for unit in range(block.first, block.stop):
        fault = HEALTHY + plan.strikes[plan.causes[shock].first_strike + unit - block.first]
        if fault and life.units[unit].fault == HEALTHY:
            set_fault(plan, life, unit, fault)
    respond(plan, life, index, stream)


@kernel
def respond(plan: Record, life: Record, index: int, stream: Record) -> None:
    """To what has just been found: a trip, spares called in, and repairs."""
    block, running = plan.blocks[index], life.blocks[index]
    trips = block.can_trip and is_tripped(block, running)
    life.status.has_tripped |= trips
    for unit in range(block.first, block.stop):
        state = life.units[unit]
        if trips and state.fault == SAFE_LATENT:
            set_fault(plan, life, unit, SAFE_DETECTED)
        if state.is_found:
            running.in_service -= state.in_service and state.fault == DETECTED
            state.in_service &= state.fault != DETECTED
    _fill_places(plan, life, index)
    for unit in range(block.first, block.stop):
        state = life.units[unit]
        if state.is_found and plan.units[unit].repair_time == 0:
            _renew(plan, life, unit, stream)
        elif state.is_found and plan.units[unit].repair_time < math.inf:
            life.status.tickets += 1
            state.ticket = life.status.tickets
            running.waiting += 1
        state.is_found = False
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
def finish_repair(plan: Record, life: Record, unit: int, stream: Record) -> None:
    index = plan.units[unit].block
    life.blocks[index].busy -= 1
    blame(plan, life, index)
    _renew(plan, life, unit, stream)
    _fill_places(plan, life, index)
    _start_repairs(plan, life, index, stream)


@kernel
def _renew(plan: Record, life: Record, unit: int, stream: Record) -> None:
    """The unit becomes a new spare, unless it failed safe and so never left its place."""
    set_fault(plan, life, unit, HEALTHY)
    life.units[unit].life_left = draw_time(plan.blocks[plan.units[unit].block].life_law, stream)
    life.clocks[unit] = life.status.now + life.units[unit].life_left / rates_of(plan, life, unit).total


@kernel
def _fill_places(plan: Record, life: Record, index: int) -> None:
    block, running, now = plan.blocks[index], life.blocks[index], life.status.now
    for unit in range(block.first, block.stop):
        if running.in_service == min(block.places, block.stop - block.first - running.detected):
            return
        spec, state = plan.units[unit], life.units[unit]
        if not state.in_service and state.fault != DETECTED:
            state.in_service = True
            running.in_service += 1
            if state.fault == HEALTHY:
                if spec.standby_rates.total:  # a warm spare has used up some of its life
                    state.life_left = (life.clocks[unit] - now) * spec.standby_rates.total
                life.clocks[unit] = (
                    now + state.life_left / spec.service_rates.total if spec.service_rates.total else math.inf
                )

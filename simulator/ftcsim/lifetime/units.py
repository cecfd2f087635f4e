"""Kernels: how a group's units fail, are replaced by spares, and are repaired.

A unit's clock holds the time of its next event: its failure if it is healthy, and the end of its repair if a
crew is at work on it. Otherwise it is infinite. `processes.RunningGroup` has the same rules in SimPy.

A `unit` is a unit's number in the plan, and a `group` is a block's.
"""

import math

from ftcsim.jit.kernels import Record, inline, kernel
from ftcsim.lifetime.sampling import (
    DETECTED,
    HEALTHY,
    LATENT,
    SAFE_DETECTED,
    SAFE_LATENT,
    draw_fault,
    draw_time,
)
from ftcsim.stats import draws


@inline
def rates_of(plan: Record, life: Record, unit: int) -> Record:
    """Return a unit's failure rates in the place where it now is."""
    return plan.units[unit].service_rates if life.units[unit].in_service else plan.units[unit].standby_rates


@inline
def starts_in_service(block: Record, unit: int) -> bool:
    return unit - block.first_unit < block.places


@inline
def strike_on(plan: Record, block: Record, cause: int, unit: int) -> int:
    """Return what a common cause does to a unit of its group, which is 0 if it spares that unit."""
    return int(plan.strikes[plan.causes[cause].first_strike + unit - block.first_unit])


@inline
def votes_needed(block: Record, counts: Record) -> int:
    """Return a group's `need`, less the failed units that it bypasses."""
    return block.need - min(block.bypass, counts.detected)


@inline
def _units_left(block: Record, counts: Record) -> int:
    """Return how many of a group's units are not out with a detected fault."""
    return block.stop_unit - block.first_unit - counts.detected


@inline
def is_tripped(block: Record, counts: Record) -> bool:
    """Return whether a group has tripped the plant: by safe failures, or as too few units are left."""
    if not block.can_trip:
        return False
    needed = votes_needed(block, counts)
    return counts.failed_safe >= needed or (block.shuts_down and _units_left(block, counts) < needed)


@inline
def blame(plan: Record, life: Record, block: int) -> None:
    """Note that a block has changed, in case the system goes down at this instant."""
    life.status.harm = max(life.status.harm, plan.blocks[block].harm)


@inline
def set_fault(plan: Record, life: Record, unit: int, fault: int) -> None:
    """Change a unit's fault, stop its clock, and keep the counts of faults and the key of the class true."""
    spec = plan.units[unit]
    state = life.units[unit]
    _count_fault(life, spec, state.fault, -1)
    _count_fault(life, spec, fault, 1)
    state.fault = fault
    state.is_found = DETECTED <= fault <= SAFE_DETECTED
    life.clocks[unit] = math.inf


@inline
def _count_fault(life: Record, spec: Record, fault: int, change: int) -> None:
    if fault == HEALTHY:
        return
    life.status.faults += change
    life.status.key += change * spec.tags[fault]
    if fault == DETECTED:
        life.blocks[spec.block].detected += change
    elif fault <= SAFE_LATENT:
        life.blocks[spec.block].failed_safe += change


@kernel
def draw_defects(plan: Record, life: Record, group: int, stream: Record) -> None:
    """Draw the faults that a group's units have at time 0: their own, and then the common ones."""
    block = plan.blocks[group]
    for unit in range(block.first_unit, block.stop_unit):
        if draws.uniform(stream) < plan.units[unit].probability:
            set_fault(plan, life, unit, draw_fault(block.latent_shares, stream))
    for defect in range(block.first_defect, block.stop_defect):
        if draws.uniform(stream) < plan.causes[defect].chance:
            fault = draw_fault(block.latent_shares, stream)
            for unit in range(block.first_unit, block.stop_unit):
                if strike_on(plan, block, defect, unit) != 0:
                    # Of two faults, the one that is harder to find stays.
                    set_fault(plan, life, unit, max(fault, life.units[unit].fault))


@kernel
def fail(plan: Record, life: Record, unit: int, fault: int, stream: Record) -> None:
    """Give one healthy unit a fault."""
    group = plan.units[unit].block
    blame(plan, life, group)
    set_fault(plan, life, unit, fault)
    if fault < LATENT:  # a dangerous latent fault has no effect that could be responded to
        respond(plan, life, group, stream)


@kernel
def apply_shock(plan: Record, life: Record, group: int, shock: int, stream: Record) -> None:
    """Give a common cause's faults to those of its units that are healthy."""
    block = plan.blocks[group]
    blame(plan, life, group)
    for unit in range(block.first_unit, block.stop_unit):
        fault = HEALTHY + strike_on(plan, block, shock, unit)  # the sum widens it to the type of any fault
        if fault != HEALTHY and life.units[unit].fault == HEALTHY:
            set_fault(plan, life, unit, fault)
    respond(plan, life, group, stream)


@kernel
def respond(plan: Record, life: Record, group: int, stream: Record) -> None:
    """Act on the faults that have just been found: trip if need be, call in spares, and order repairs."""
    block = plan.blocks[group]
    counts = life.blocks[group]
    trips = is_tripped(block, counts)
    if trips:
        life.status.has_tripped = True
    for unit in range(block.first_unit, block.stop_unit):
        state = life.units[unit]
        if trips and state.fault == SAFE_LATENT:  # the trip shows it
            set_fault(plan, life, unit, SAFE_DETECTED)
        if state.is_found and state.fault == DETECTED and state.in_service:
            state.in_service = False
            counts.in_service -= 1
    _fill_places(plan, life, group)

    for unit in range(block.first_unit, block.stop_unit):
        if life.units[unit].is_found:
            _send_to_repair(plan, life, unit, stream)
    _fill_places(plan, life, group)  # with units that were repaired at once
    _start_repairs(plan, life, group, stream)


@inline
def _send_to_repair(plan: Record, life: Record, unit: int, stream: Record) -> None:
    spec = plan.units[unit]
    life.units[unit].is_found = False
    if spec.repair_time == 0:
        _renew(plan, life, unit, stream)
    elif spec.repair_time < math.inf:
        life.status.last_ticket += 1
        life.units[unit].ticket = life.status.last_ticket
        life.blocks[spec.block].waiting += 1


@kernel
def _start_repairs(plan: Record, life: Record, group: int, stream: Record) -> None:
    """Give each free crew the unit that has waited longest."""
    block = plan.blocks[group]
    counts = life.blocks[group]
    while counts.waiting > 0 and counts.under_repair < block.crews:
        unit = _longest_waiting(block, life)
        life.units[unit].ticket = 0
        duration = plan.units[unit].repair_time * draw_time(block.repair_law, stream)
        life.clocks[unit] = life.status.now + duration
        counts.waiting -= 1
        counts.under_repair += 1


@inline
def _longest_waiting(block: Record, life: Record) -> int:
    found = block.first_unit
    lowest = life.status.last_ticket + 1
    for unit in range(block.first_unit, block.stop_unit):
        if 0 < life.units[unit].ticket < lowest:
            found = unit
            lowest = life.units[unit].ticket
    return found


@kernel
def finish_repair(plan: Record, life: Record, unit: int, stream: Record) -> None:
    """Give a unit back as new, and let its crew go on to the next."""
    group = plan.units[unit].block
    life.blocks[group].under_repair -= 1
    blame(plan, life, group)  # where `up` has a `not`, a repair can take the system down
    _renew(plan, life, unit, stream)
    _fill_places(plan, life, group)
    _start_repairs(plan, life, group, stream)


@kernel
def _renew(plan: Record, life: Record, unit: int, stream: Record) -> None:
    """Make a unit as new. It is then a spare, unless it had failed safe and so never left its place."""
    set_fault(plan, life, unit, HEALTHY)
    begin_unit_life(plan, life, unit, stream)


@inline
def begin_unit_life(plan: Record, life: Record, unit: int, stream: Record) -> None:
    """Draw a healthy unit's life, and set its clock. Kernels divide as numpy does, so no rate means never."""
    state = life.units[unit]
    state.life_left = draw_time(plan.blocks[plan.units[unit].block].life_law, stream)
    life.clocks[unit] = life.status.now + state.life_left / rates_of(plan, life, unit).total


@kernel
def _fill_places(plan: Record, life: Record, group: int) -> None:
    """Call spares into the empty places, in the order of the units. A spare's latent fault goes unnoticed."""
    block = plan.blocks[group]
    counts = life.blocks[group]
    for unit in range(block.first_unit, block.stop_unit):
        if counts.in_service == min(block.places, _units_left(block, counts)):
            return
        state = life.units[unit]
        if not state.in_service and state.fault != DETECTED:
            state.in_service = True
            counts.in_service += 1
            if state.fault == HEALTHY:
                _go_on_at_service_rate(plan, life, unit)


@inline
def _go_on_at_service_rate(plan: Record, life: Record, unit: int) -> None:
    """Set the clock of a healthy spare that has been called into service."""
    spec = plan.units[unit]
    state = life.units[unit]
    now = life.status.now
    if spec.standby_rates.total > 0:  # a warm spare has used up some of its life
        state.life_left = (life.clocks[unit] - now) * spec.standby_rates.total
    if spec.service_rates.total > 0:
        life.clocks[unit] = now + state.life_left / spec.service_rates.total
    else:
        life.clocks[unit] = math.inf


@kernel
def test_units(plan: Record, life: Record, number: int, stream: Record) -> None:
    """Carry out the step of testing of the schedule with this number."""
    schedule = plan.schedules[number]
    block = plan.blocks[schedule.block]
    if schedule.outage_change > 0:
        life.status.is_planned = True
    for unit in range(block.first_unit, block.stop_unit):
        if _is_on_schedule(plan.units[unit], number):
            state = life.units[unit]
            state.outages += schedule.outage_change
            life.status.faults += schedule.outage_change
            if SAFE_LATENT <= state.fault <= schedule.finds:
                set_fault(plan, life, unit, SAFE_DETECTED if state.fault == SAFE_LATENT else DETECTED)
    respond(plan, life, schedule.block, stream)


@inline
def _is_on_schedule(spec: Record, number: int) -> bool:
    for index in range(spec.schedule_count):  # noqa: SIM110 (kernels cannot use generators)
        if spec.schedules[index] == number:
            return True
    return False

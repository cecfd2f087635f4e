"""The injector: when each fault is active, and the damage that the active ones do to their units.

`inject` copies a fault into the simulation, once for each signal that it strikes. The copy waits for its
condition, if it has one, and is from then on switched on and off by its duration and its period. At each such
change the unit's `damage` is worked out afresh, from which `symptoms` shows the logic what it could see.
"""

from ftcsim.jit.kernels import Record, kernel, rare, switch
from ftcsim.jit.machine import copy_record
from ftcsim.loop.architectures import ALL_KINDS
from ftcsim.loop.architectures.checks import bring_into_service
from ftcsim.loop.faults.kinds import DISTORTIONS, FAILS_ANY_TEST, Kind, Trait
from ftcsim.loop.faults.sizes import move_to_range
from ftcsim.loop.log import NO_DETAIL, note
from ftcsim.loop.state import NEVER, NOBODY, is_among, value_of
from ftcsim.spec.outcomes import Event

KIND_NUMBERS = {kind: number for number, kind in enumerate(ALL_KINDS)}
BLOWS = list(dict.fromkeys(kind.strikes for kind in ALL_KINDS if kind.strikes))
_strike = switch(BLOWS)


def set_kind(fault: Record, kind: Kind) -> None:
    """Write a kind into a fault's record. Its kernels go in as their numbers, or as -1 for none."""
    fault.kind = KIND_NUMBERS[kind]
    fault.sizing = kind.sizing
    fault.traits = kind.traits
    fault.distortion = -1
    if kind.distorts:
        fault.traits |= Trait.DISTORTED
        fault.distortion = DISTORTIONS.index(kind.distorts)
    fault.blow = BLOWS.index(kind.strikes) if kind.strikes else -1


@kernel
def inject(sim: Record, fault: Record) -> None:
    """Let a fault strike at the start of the next sample, or of the first in which its condition holds.

    A processor's fault spoils each of its loops, by the same share of each valve's span.
    """
    for slot in range(fault.first, fault.first + fault.count):
        if is_among(slot - fault.first, fault.spared):
            continue
        copies = len(sim.loops) if slot < sim.processors else 1
        for number in range(copies):
            placed = sim.faults[sim.fault_count]
            sim.fault_count += 1
            copy_record(placed, fault)
            placed.slot = slot
            placed.signal = slot
            placed.at = NEVER
            placed.acted_at = -NEVER
            placed.is_active = False
            if is_among(slot - fault.first, fault.diagnosed):
                placed.traits |= Trait.DIAGNOSED
            if number > 0:
                loop = sim.loops[number]
                placed.loop = number
                placed.signal = loop.first_signal + slot
                move_to_range(placed, loop.law.low, loop.law.high - loop.law.low)
    sim.faults_due = sim.now


@rare
def update_faults(sim: Record) -> None:
    """Switch each fault on or off as is due in this sample, and set `faults_due` to the next such sample."""
    sim.faults_due = NEVER
    for index in range(sim.fault_count):
        fault = sim.faults[index]
        is_logged = fault.signal == fault.slot  # the copies for further loops are not
        if fault.at == NEVER:
            if not _condition_holds(sim, fault):
                sim.faults_due = sim.now + 1
                continue
            fault.at = sim.now
            if is_logged:
                note(sim, Event.FAULT, fault.slot, fault.kind)

        phase = sim.now - fault.at
        if fault.period:
            phase %= fault.period
        is_active = fault.duration == 0 or phase < fault.duration
        if is_active != fault.is_active:
            fault.is_active = is_active
            if is_active:
                _begin(sim, fault)
            elif is_logged and not fault.period:
                note(sim, Event.CLEARED, fault.slot, fault.kind)
            _assess_damage(sim, fault.slot)

        if fault.duration and (is_active or fault.period):
            next_phase = fault.duration if is_active else fault.period
            sim.faults_due = min(sim.faults_due, sim.now - phase + next_phase)
    _forget(sim, NOBODY)


@kernel
def _condition_holds(sim: Record, fault: Record) -> bool:
    if not fault.has_condition:
        return True
    value = value_of(sim, fault.waits_for)
    return value > fault.level if fault.is_above else value < fault.level


@kernel
def _begin(sim: Record, fault: Record) -> None:
    fault.onset = sim.now
    fault.held = sim.outputs[fault.signal].last
    if fault.blow >= 0:
        _strike(fault.blow, (sim, fault))


@kernel
def replace_unit(sim: Record, slot: int) -> None:
    """Put a healthy unit in a slot, on line and with no bump."""
    _forget(sim, slot)
    _assess_damage(sim, slot)
    bring_into_service(sim, slot)
    if len(sim.timers):
        timers = sim.timers[slot]
        timers.silent_for = timers.flat_for = timers.passed_for = timers.returns = 0
    sim.is_bypassed[slot] = False
    note(sim, Event.REPAIRED, slot, NO_DETAIL)


@kernel
def _forget(sim: Record, slot: int) -> None:
    """Drop the faults of the unit in a slot, and any others that can act no more."""
    kept = 0
    for index in range(sim.fault_count):
        fault = sim.faults[index]
        is_still_to_come = fault.at == NEVER or fault.period != 0
        is_spent = fault.traits & Trait.ONCE != 0 and fault.duration == 0
        can_act = is_still_to_come or (fault.is_active and not is_spent)
        if can_act and fault.slot != slot:
            if kept < index:
                copy_record(sim.faults[kept], fault)
            kept += 1
    sim.fault_count = kept


@kernel
def _assess_damage(sim: Record, slot: int) -> None:
    """Sum up what the active faults of one unit do to it."""
    damage = sim.damage[slot]
    damage.symptoms = 0
    damage.offset = 0.0
    for index in range(sim.fault_count):
        fault = sim.faults[index]
        if fault.is_active and fault.signal == slot:
            if fault.is_findable:
                damage.symptoms |= fault.traits
            else:
                damage.symptoms |= fault.traits & ~FAILS_ANY_TEST
            if fault.traits & Trait.OFFSET:
                damage.offset += fault.value
            if fault.traits & Trait.SETS_CONTACT and fault.has_value:
                damage.contact = fault.value == 1
    sim.symptoms = 0
    for each in sim.damage:
        sim.symptoms |= each.symptoms

"""Faults: when each one is active, and the damage that the active ones do to their units."""

from ftcsim.jit.kernels import Record, kernel, rare, switch
from ftcsim.jit.machine import copy_record
from ftcsim.loop.architectures import ALL_KINDS
from ftcsim.loop.architectures.checks import clear_suspicion
from ftcsim.loop.control.law import copy_program, start_from_valve
from ftcsim.loop.faults.kinds import DISTORTIONS, Kind, Trait
from ftcsim.loop.log import NO_DETAIL, note
from ftcsim.loop.state import NEVER, NOBODY, value_of
from ftcsim.spec.outcomes import Event

BLOWS = list(dict.fromkeys(kind.strikes for kind in ALL_KINDS if kind.strikes))
TESTS = Trait.DEAD - 1
_blow = switch(BLOWS)


def set_kind(fault: Record, kind: Kind) -> None:
    fault.kind, fault.traits = ALL_KINDS.index(kind), kind.traits | Trait.DISTORTED * bool(kind.distorts)
    fault.distortion = DISTORTIONS.index(kind.distorts) if kind.distorts else -1
    fault.blow = BLOWS.index(kind.strikes) if kind.strikes else -1


@kernel
def inject(sim: Record, fault: Record) -> None:
    """The fault strikes at the start of the next sample, or of the first in which its condition holds."""
    for slot in range(fault.first, fault.first + fault.count):
        for number in range(len(sim.loops) if slot < sim.processors else 1):
            placed = sim.faults[sim.fault_count]
            copy_record(placed, fault)
            placed.slot, placed.signal = slot, slot
            placed.at, placed.is_active, placed.acted_at = NEVER, False, -NEVER
            if number:
                _move_to_loop(placed, sim.loops[number])
            sim.fault_count += 1
    sim.faults_due = sim.now


@kernel
def _move_to_loop(fault: Record, loop: Record) -> None:
    """A processor's fault spoils each of its loops, by the same share of each valve's span."""
    low, span, is_level = loop.law.low, loop.law.high - loop.law.low, fault.traits & Trait.FIXED != 0
    if fault.traits & Trait.SCALED:
        fault.value = (fault.value - is_level * fault.low) * span / fault.span + is_level * low
    fault.loop, fault.signal, fault.low, fault.span = loop.number, loop.first_signal + fault.slot, low, span


@rare
def update_faults(sim: Record) -> None:
    sim.faults_due = NEVER
    for index in range(sim.fault_count):
        fault = sim.faults[index]
        is_logged = fault.signal == fault.slot
        if fault.at == NEVER and _condition_holds(sim, fault):
            fault.at = sim.now
            if is_logged:
                note(sim, Event.FAULT, fault.slot, fault.kind)
        if fault.at == NEVER:
            sim.faults_due = sim.now + 1
            continue
        phase = (sim.now - fault.at) % fault.period if fault.period else sim.now - fault.at
        is_active = fault.duration == 0 or phase < fault.duration
        if is_active != fault.is_active:
            fault.is_active = is_active
            if is_active:
                fault.onset, fault.held = sim.now, sim.outputs[fault.signal].last
                if fault.blow >= 0:
                    _blow(fault.blow, (sim, fault))
            elif is_logged and not fault.period:
                note(sim, Event.CLEARED, fault.slot, fault.kind)
            _assess_damage(sim, fault.slot)
        if fault.duration and (is_active or fault.period):
            changes_at = sim.now - phase + (fault.duration if is_active else fault.period)
            sim.faults_due = min(sim.faults_due, changes_at)
    _forget(sim, NOBODY)


@kernel
def replace_unit(sim: Record, slot: int) -> None:
    """On line. A processor takes its state from a peer, or else from the valve, and joins with no bump."""
    _forget(sim, slot)
    _assess_damage(sim, slot)
    for loop in sim.loops:
        if slot < sim.processors:
            start_from_valve(sim, loop, loop.first_program + slot)
            for peer in range(sim.processors):
                if peer != slot and sim.in_service[peer]:
                    source = loop.first_program + peer
                    copy_program(sim, loop.first_program + slot, sim, source)
                    sim.outputs[loop.first_signal + slot].last = sim.programs[source].output
        elif loop.first_io <= slot < loop.first_io + loop.boards:
            loop.registers[slot - loop.first_io] = loop.written
    if sim.protection.bypassed == slot:
        sim.protection.bypassed = NOBODY
    sim.in_service[slot], sim.failed_self_test[slot] = True, False
    clear_suspicion(sim, slot)
    note(sim, Event.REPAIRED, slot, NO_DETAIL)


@kernel
def _forget(sim: Record, slot: int) -> None:
    """The faults of a unit, and any that can act no more."""
    kept = 0
    for index in range(sim.fault_count):
        fault = sim.faults[index]
        is_over = not fault.is_active or (fault.traits & Trait.ONCE != 0 and not fault.duration)
        if fault.slot != slot and not (is_over and fault.at != NEVER and not fault.period):
            if kept < index:
                copy_record(sim.faults[kept], fault)
            kept += 1
    sim.fault_count = kept


@kernel
def _condition_holds(sim: Record, fault: Record) -> bool:
    value = value_of(sim, fault.waits_for)
    return not fault.has_condition or (value > fault.level if fault.is_above else value < fault.level)


@kernel
def _assess_damage(sim: Record, slot: int) -> None:
    damage = sim.damage[slot]
    damage.symptoms, damage.offset = 0, 0.0
    for index in range(sim.fault_count):
        fault = sim.faults[index]
        if fault.is_active and fault.signal == slot:
            damage.symptoms |= fault.traits if fault.is_findable else fault.traits & ~TESTS
            if fault.traits & Trait.OFFSET:
                damage.offset += fault.value
            if fault.traits & Trait.SETS_CONTACT and fault.has_value:
                damage.contact = fault.value == 1
    sim.symptoms = 0
    for each in sim.damage:
        sim.symptoms |= each.symptoms

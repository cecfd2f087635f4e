"""Faults: when each one is active, and the damage that the active ones do to their units."""

from ftcsim.compute.jit import Record, kernel, rare
from ftcsim.compute.machine import copy_record
from ftcsim.loop.architectures.hardware import Kind
from ftcsim.loop.control.law import start_from_valve
from ftcsim.loop.faults import symptoms as devices
from ftcsim.loop.faults.kinds import flipped
from ftcsim.loop.log import CLEARED, FAULT, NO_DETAIL, REPAIRED, note
from ftcsim.loop.state import BISTABLE, IO, NEVER, NOBODY, SENSOR, SLOTS, STB, Signal

FIRST_COMPONENT = int(Kind.ALU)


@kernel
def inject(rig: Record, fault: Record) -> None:
    """The fault strikes at the start of the next sample, or of the first in which its condition holds."""
    for slot in range(SLOTS):
        if fault.slots >> slot & 1:
            placed = rig.faults[rig.fault_count]
            copy_record(placed, fault)
            placed.slot, placed.at, placed.is_active, placed.acted_at = slot, NEVER, False, -NEVER
            rig.fault_count += 1
    rig.faults_due = rig.now


@rare
def update_faults(rig: Record) -> None:
    rig.faults_due = NEVER
    for index in range(rig.fault_count):
        fault = rig.faults[index]
        if fault.at == NEVER and _condition_holds(rig, fault):
            fault.at = rig.now
            note(rig, FAULT, fault.slot, fault.kind)
        if fault.at == NEVER:
            rig.faults_due = rig.now + 1
            continue
        phase = (rig.now - fault.at) % fault.period if fault.period else rig.now - fault.at
        is_active = fault.duration == 0 or phase < fault.duration
        if is_active != fault.is_active:
            fault.is_active = is_active
            if is_active:
                _strike(rig, fault)
            elif not fault.period:
                note(rig, CLEARED, fault.slot, fault.kind)
            _assess_damage(rig, fault.slot)
        if fault.duration and (is_active or fault.period):
            rig.faults_due = min(
                rig.faults_due, rig.now - phase + (fault.duration if is_active else fault.period)
            )
    _forget(rig, NOBODY)


@kernel
def replace_unit(rig: Record, slot: int) -> None:
    """On line. A processor takes its state from a peer, or else from the valve, and joins with no bump."""
    _forget(rig, slot)
    _assess_damage(rig, slot)
    if slot < IO:
        start_from_valve(rig, slot)
        for peer in range(rig.team.members):
            if peer != slot and rig.in_service[peer]:
                copy_record(rig.pids[slot], rig.pids[peer])
                copy_record(rig.programs[slot], rig.programs[peer])
                rig.damage[slot].last_output = rig.programs[peer].output
        rig.programs[slot].failed_self_test = False
    elif slot < SENSOR:
        rig.wiring.registers[slot - IO] = rig.team.written
    if rig.protection.bypassed == slot:
        rig.protection.bypassed = NOBODY
    rig.in_service[slot], rig.suspicion[slot] = True, 0
    note(rig, REPAIRED, slot, NO_DETAIL)


@kernel
def _forget(rig: Record, slot: int) -> None:
    """The faults of a unit, and any that can act no more."""
    kept = 0
    for index in range(rig.fault_count):
        fault = rig.faults[index]
        is_over = not fault.is_active or (fault.kind == Kind.STATE_FLIP and not fault.duration)
        if fault.slot != slot and not (is_over and fault.at != NEVER and not fault.period):
            if kept < index:
                copy_record(rig.faults[kept], fault)
            kept += 1
    rig.fault_count = kept


@kernel
def _condition_holds(rig: Record, fault: Record) -> bool:
    value = rig.process if fault.waits_for == Signal.PROCESS else rig.valve
    return fault.waits_for == Signal.NONE or (value > fault.level if fault.is_above else value < fault.level)


@kernel
def _strike(rig: Record, fault: Record) -> None:
    """What happens once, each time a fault becomes active."""
    fault.onset, fault.held = rig.now, rig.damage[fault.slot].last_output
    if fault.kind == Kind.STATE_FLIP:
        rig.pids[fault.slot].integral = flipped(fault, rig.pids[fault.slot].integral)
    elif fault.kind == Kind.SPIKE and fault.slot == STB:
        for level in (True, False):
            devices.set_select_line(rig, 2 * IO + 1 - rig.wiring.selected, level)


@kernel
def _assess_damage(rig: Record, slot: int) -> None:
    damage = rig.damage[slot]
    damage.is_dead = damage.has_bus_fault = damage.has_illegal_instruction = False
    damage.has_ad_timeout = damage.is_stuck = damage.is_distorted = False
    damage.failing_tests, damage.ad_offset, damage.lie = 0, 0.0, 0.0
    for index in range(rig.fault_count):
        fault = rig.faults[index]
        if not fault.is_active or fault.slot != slot:
            continue
        kind = fault.kind
        if kind == Kind.HALT:
            damage.is_dead = True
        elif kind == Kind.BUS_ERROR:
            damage.has_bus_fault = True
        elif kind == Kind.ILLEGAL_INSTRUCTION:
            damage.has_illegal_instruction = True
        elif kind == Kind.AD_TIMEOUT:
            damage.has_ad_timeout = True
        elif kind == Kind.AD_FAULT:
            damage.ad_offset += fault.value
        elif kind == Kind.TWO_FACED:
            damage.lie += fault.value
        elif slot >= BISTABLE and (kind == Kind.STUCK or kind == Kind.MEMORY):
            damage.is_stuck = True
            damage.contact = fault.value == 1 if fault.has_value and kind == Kind.STUCK else damage.contact
        elif kind != Kind.STATE_FLIP:
            damage.is_distorted = True
        if Kind.ALU <= kind <= Kind.ADDRESS_BUS and fault.is_findable:
            damage.failing_tests |= 1 << (kind - FIRST_COMPONENT)
    damage.is_silent = damage.is_dead or damage.has_bus_fault or damage.has_illegal_instruction

"""Advancing the rig, sample by sample.

Within one sample the order is: steps, repairs and new faults (by the scheduler); the faults' onsets;
the controller; the protection; the valve; the judge and the trace; then the plant moves on.
"""

from functools import cache

import numpy as np

from ftcsim.compute.jit import Array, Record, blank, entry, inline, kernel, rare
from ftcsim.compute.machine import address_of, by_address
from ftcsim.loop import station
from ftcsim.loop.architectures.checks import COMPONENT_COUNT
from ftcsim.loop.architectures.dual import logic as dual
from ftcsim.loop.architectures.protection import two_of_four as protection
from ftcsim.loop.architectures.tmr import logic as tmr
from ftcsim.loop.faults import injector
from ftcsim.loop.faults import symptoms as devices
from ftcsim.loop.judge import findings, limits
from ftcsim.loop.judge.outcome import outcome
from ftcsim.loop.log import DETECTED
from ftcsim.loop.process import linear as plant
from ftcsim.loop.state import RIG, ROW


@entry
def play(rig: Record, until: int, reference: Array, trace: Array) -> int:
    """Up to the sample `until`, but no further than the first that logs something. Gives the outcome so far.

    `trace` may be empty.
    """
    while rig.now < until:
        if rig.now >= rig.faults_due:
            injector.update_faults(rig)
        if not rig.team.is_manual:
            if rig.is_tmr:
                tmr.sample(rig)
            else:
                dual.sample(rig)
        if rig.team.is_manual:
            station.operate(rig)
        else:
            devices.drive_terminal(rig)
        if rig.protection.is_fitted and not rig.protection.is_tripped:
            protection.sample(rig)
        rig.valve = _valve(rig)
        limits.watch(rig, reference)
        if len(trace):
            _record(rig, trace[rig.now])
        plant.step(rig)
        rig.team.component = 0 if rig.team.component == COMPONENT_COUNT - 1 else rig.team.component + 1
        rig.now += 1
        if rig.log_count:
            findings.review_log(rig)
            break
    return outcome(rig)


_play_at = by_address(play)


@inline
def advance(rig: Record, until: int, reference: Array, trace: Array) -> None:
    """`play`, for other kernels."""
    _play_at(rig.play_address, (rig, until, reference, trace))


@cache
def play_address() -> int:
    return address_of(play, blank(RIG)[0], 0, np.zeros(1), blank(ROW))


@kernel
def advance_unheard(rig: Record, until: int, reference: Array, trace: Array) -> None:
    """All the way, for a caller who wants only the judge's findings."""
    while rig.now < until:
        advance(rig, until, reference, trace)
        rig.log_count = 0


@inline
def _valve(rig: Record) -> float:
    if rig.protection.is_tripped:
        return rig.protection.trip_to
    return rig.runaway_valve if rig.runaway else rig.wiring.terminal


@rare
def _record(rig: Record, row: Record) -> None:
    row.setpoint, row.process, row.command, row.load = rig.setpoint, rig.process, rig.valve, rig.load
    row.demand = rig.pids[rig.team.active].demand
    for processor in range(rig.team.members):
        has_result = rig.in_service[processor] or _was_just_isolated(rig, processor)
        row.outputs[processor] = rig.programs[processor].output
        row.is_computing[processor] = has_result and devices.runs(rig, processor) and not rig.team.is_manual


@inline
def _was_just_isolated(rig: Record, slot: int) -> bool:
    """So that the trace shows the very output for which a unit was blamed."""
    found = False
    for index in range(rig.log_count):
        found |= rig.log[index].event == DETECTED and rig.log[index].slot == slot
    return found


@entry
def inject(rigs: Array, faults: Array) -> None:
    injector.inject(rigs[0], faults[0])


@entry
def replace_unit(rigs: Array, slot: int) -> None:
    injector.replace_unit(rigs[0], slot)
    findings.review_log(rigs[0])


@entry
def set_mode(rigs: Array, is_manual: bool) -> None:
    station.set_mode(rigs[0], is_manual)
    findings.review_log(rigs[0])

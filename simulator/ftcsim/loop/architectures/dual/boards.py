"""The dual controller's own hardware: the bus arbiter, and the termination board that selects a SIB."""

import numpy as np

from ftcsim.compute.jit import Record, inline, kernel, record
from ftcsim.loop.faults import symptoms
from ftcsim.loop.faults.symptoms import DEAD, STUCK, shows
from ftcsim.loop.state import FLAG, NOBODY

PARTS = {
    "bus": record(
        arbiter=np.int64, stb=np.int64, granted=np.int64, is_accessing_io=(FLAG, 2), switched_mlc=bool
    ),
    "sib_pairs": record(switched=bool),
}


@inline
def _arbiter_is(rig: Record, symptom: int) -> bool:
    return rig.bus[0].arbiter != NOBODY and shows(rig, rig.bus[0].arbiter, symptom)


@inline
def acknowledges(rig: Record, sib: int) -> bool:
    return symptoms.acknowledges(rig, sib) and not _arbiter_is(rig, DEAD)


@inline
def write(rig: Record, loop: Record, mlc: int, sib: int) -> bool:
    """False where there is no DTACK. A stuck arbiter stays with the MLC that wrote last."""
    if not acknowledges(rig, sib) or (mlc != rig.bus[0].granted and _arbiter_is(rig, STUCK)):
        return False
    rig.bus[0].granted = mlc
    symptoms.write(rig, loop, sib, loop.written)
    return True


@kernel
def pulse(rig: Record, loop: Record, sib: int) -> None:
    """The termination board connects a SIB at the end of a pulse from it. A stuck line has no edges."""
    if not shows(rig, rig.bus[0].stb, STUCK | DEAD):
        loop.selected = sib


@kernel
def spurious_pulse(rig: Record, fault: Record) -> None:
    for loop in rig.loops:
        pulse(rig, loop, 2 * loop.first_io + 1 - loop.selected)

"""The dual controller's own hardware: the bus arbiter, and the termination board that selects a SIB."""

import numpy as np

from ftcsim.jit.kernels import Record, inline, kernel, record
from ftcsim.loop.faults import symptoms
from ftcsim.loop.faults.kinds import Trait
from ftcsim.loop.faults.symptoms import shows
from ftcsim.loop.state import FLAG, NOBODY

PARTS = {
    "bus": record(
        arbiter=np.int64, stb=np.int64, granted=np.int64, is_accessing_io=(FLAG, 2), switched_mlc=bool
    ),
    "sib_pairs": record(switched=bool),
}


@inline
def _arbiter_is(sim: Record, symptom: int) -> bool:
    return sim.bus[0].arbiter != NOBODY and shows(sim, sim.bus[0].arbiter, symptom)


@inline
def acknowledges(sim: Record, sib: int) -> bool:
    return symptoms.acknowledges(sim, sib) and not _arbiter_is(sim, Trait.DEAD)


@inline
def write(sim: Record, loop: Record, mlc: int, sib: int) -> bool:
    """False where there is no DTACK. A stuck arbiter stays with the MLC that wrote last."""
    if not acknowledges(sim, sib) or (mlc != sim.bus[0].granted and _arbiter_is(sim, Trait.STUCK_CONTACT)):
        return False
    sim.bus[0].granted = mlc
    symptoms.write(sim, loop, sib, loop.written)
    return True


@kernel
def pulse(sim: Record, loop: Record, sib: int) -> None:
    """The termination board connects a SIB at the end of a pulse from it. A stuck line has no edges."""
    if not shows(sim, sim.bus[0].stb, Trait.STUCK_CONTACT | Trait.DEAD):
        loop.selected = sib


@kernel
def spurious_pulse(sim: Record, fault: Record) -> None:
    for loop in sim.loops:
        pulse(sim, loop, 2 * loop.first_io + 1 - loop.selected)

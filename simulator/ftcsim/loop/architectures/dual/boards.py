"""The hardware between the dual controller's CPU modules (MLCs) and its I/O boards (SIBs), and after them.

The bus arbiter lets either MLC reach either SIB. The termination board (STB) connects one SIB to the valve.
"""

import numpy as np

from ftcsim.jit.kernels import Record, inline, kernel, record
from ftcsim.loop.architectures.checks import other_board
from ftcsim.loop.faults import symptoms
from ftcsim.loop.faults.kinds import Trait
from ftcsim.loop.faults.symptoms import shows
from ftcsim.loop.state import FLAG, NOBODY

BUS = record(
    arbiter=np.int64,  # its slot, or NOBODY in a simplex
    stb=np.int64,  # likewise
    granted=np.int64,  # the MLC that wrote last
    is_accessing_io=(FLAG, 2),  # each MLC's flag, by which a bus error is blamed on the SIB
    switched_mlc=bool,  # in this sample
)
SIB_PAIR = record(switched=bool)  # in this sample
PARTS = {"bus": BUS, "sib_pairs": SIB_PAIR}


@inline
def _arbiter_is(sim: Record, symptom: int) -> bool:
    return sim.bus[0].arbiter != NOBODY and shows(sim, sim.bus[0].arbiter, symptom)


@inline
def acknowledges(sim: Record, sib: int) -> bool:
    """Return whether an access to a SIB, through the arbiter, is acknowledged."""
    return symptoms.acknowledges(sim, sib) and not _arbiter_is(sim, Trait.DEAD)


@inline
def write(sim: Record, loop: Record, mlc: int, sib: int) -> bool:
    """Write the loop's command from an MLC to a SIB, and return whether the access was acknowledged.

    A stuck arbiter stays with the MLC that wrote last.
    """
    if not acknowledges(sim, sib):
        return False
    if mlc != sim.bus[0].granted and _arbiter_is(sim, Trait.STUCK_CONTACT):
        return False
    sim.bus[0].granted = mlc
    symptoms.write(sim, loop, sib, loop.written)
    return True


@kernel
def pulse(sim: Record, loop: Record, sib: int) -> None:
    """Ask the STB to connect a SIB. It switches at the end of a pulse, and a stuck line has no edges."""
    if not shows(sim, sim.bus[0].stb, Trait.STUCK_CONTACT | Trait.DEAD):
        loop.selected = sib


@kernel
def spurious_pulse(sim: Record, fault: Record) -> None:
    """Make the STB connect the other SIB of each loop, without the logic knowing."""
    for loop in sim.loops:
        pulse(sim, loop, other_board(loop, loop.selected))

"""The simulation's event log, and the numbers by which kernels ask Python for help.

Whoever advances a simulation empties its log after each sample that has entries.
"""

from typing import cast

import numpy as np

from ftcsim.jit.kernels import Record, inline, rare

# These are passed where enums are too. numba 0.61 fails on that if they are Python's own integers.
NO_DETAIL = cast(int, np.int64(-1))
WORN = cast(int, np.int64(-1))  # an event for a mission alone: its next fault is due

# What a kernel can ask of Python: one of the user's functions, or a service for the simulation's FMUs.
OWN_LAW, OWN_FAULT, OWN_LOGIC, COPY_FMU, RESTART_FMUS, OWN_DETECTOR = range(6)


@rare
def note(sim: Record, event: int, slot: int, detail: int) -> None:
    """Log an event of the unit in a slot. The detail is a fault's kind, a method, or a hazard's number."""
    entry = sim.log[sim.log_count]
    entry.sample = sim.now
    entry.event = event
    entry.slot = slot
    entry.detail = detail
    sim.log_count += 1


@inline
def note_loop(sim: Record, event: int, loop: Record, detail: int) -> None:
    """Log an event of a whole loop. In place of a slot, the first loop has -1, the second -2, and so on."""
    note(sim, event, -1 - loop.number, detail)

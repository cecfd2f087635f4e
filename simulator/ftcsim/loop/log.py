"""The simulation's event log. Whoever advances the simulation empties it."""

from ftcsim.jit.kernels import Record, constants, inline, rare

(NO_DETAIL,) = constants(-1)
(WORN,) = constants(-1)  # an event for a mission alone: its next fault is due
# What a kernel asks of Python: one of the user's functions, or a service for its FMUs.
OWN_LAW, OWN_FAULT, OWN_LOGIC, COPY_FMU, RESTART_FMUS = constants(0, 1, 2, 3, 4)


@rare
def note(sim: Record, event: int, slot: int, detail: int) -> None:
    """The detail is a fault's kind, a detection's method, or a hazard's number."""
    entry = sim.log[sim.log_count]
    entry.sample, entry.event, entry.slot, entry.detail = sim.now, event, slot, detail
    sim.log_count += 1


@inline
def note_loop(sim: Record, event: int, loop: Record, detail: int) -> None:
    """In place of a unit's slot, loops count down from -1."""
    note(sim, event, -1 - loop.number, detail)

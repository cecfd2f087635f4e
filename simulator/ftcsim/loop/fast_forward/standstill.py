"""Shortcut: a simulation that stands still to the last bit is not played for the rest of the frame.

The self-test takes its components in turn, and a dead time goes round its ring. A *round* is the shortest
time after which both are back where they were. If a round changes no byte but the clock's, neither will any
later one, until something is due. Noise and any fault that distorts a signal leave their marks in the state,
so they are always played.
"""

from ftcsim.jit.kernels import Array, Record, kernel
from ftcsim.jit.machine import has_bytes, save_bytes
from ftcsim.loop.fast_forward.quiet_time import next_due
from ftcsim.loop.simulation import advance

FEWEST_ROUNDS = 4  # for which the test is worth its cost


@kernel
def advance_or_stand(monitor: Record, sim: Record, until: int, reference: Array) -> None:
    """Do exactly what `advance` does, but leave out any rounds that would change nothing."""
    if monitor.may_stand_still and monitor.skips and until - sim.now >= FEWEST_ROUNDS * monitor.round_samples:
        _leave_out_rounds(monitor, sim, until, reference)
    if not sim.log_count:
        advance(sim, until, reference)


@kernel
def _leave_out_rounds(monitor: Record, sim: Record, until: int, reference: Array) -> None:
    """Play one round as a quick test, and a second as a full one. If both pass, put the clock forward."""
    value = sim.variables[0].value
    advance(sim, sim.now + monitor.round_samples, reference)
    if sim.log_count or sim.variables[0].value != value or not _is_steady(sim, until, reference):
        return
    stop = min(until, sim.faults_due, next_due(sim))
    for loop in sim.loops:  # an operator responds after a shutdown too
        stop = min(stop, loop.station.responds_at)
    sim.now += monitor.round_samples  # the state as it should be after the round
    save_bytes(monitor.expected_state, sim)
    sim.now -= monitor.round_samples
    advance(sim, sim.now + monitor.round_samples, reference)
    if sim.now < stop and has_bytes(monitor.expected_state, sim):
        sim.now += (stop - sim.now) // monitor.round_samples * monitor.round_samples


@kernel
def _is_steady(sim: Record, until: int, reference: Array) -> bool:
    """Return whether the reference stays the same, from now to the sample `until`."""
    loops = len(sim.loops)
    first = (sim.now - sim.judge.origin) * loops
    for place in range(first, first + (until - sim.now - 1) * loops):
        if reference[place] != reference[place + loops]:
            return False
    return True

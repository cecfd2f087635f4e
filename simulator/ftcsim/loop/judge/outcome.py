"""The outcome of a run: the first row of the table that holds."""

from ftcsim.jit.kernels import Record, entry, kernel
from ftcsim.spec.outcomes import Outcome


@kernel
def outcome(sim: Record) -> Outcome:
    judge = sim.judge
    if is_unprotected(sim):
        return Outcome.UNSAFE
    if judge.was_demand:  # the protection did its job, however far the process had strayed
        return Outcome.FAIL_SAFE if judge.was_struck else Outcome.NOMINAL
    if judge.has_deviated:
        return Outcome.UNSAFE
    if sim.protection.is_tripped:
        return Outcome.SPURIOUS_TRIP
    if judge.was_manual:
        return Outcome.FAIL_SAFE
    for finding in sim.findings:
        if finding.is_hidden:
            return Outcome.LATENT
    return Outcome.RECOVERED if judge.was_struck else Outcome.NOMINAL


@kernel
def is_unprotected(sim: Record) -> bool:
    """Unsafe in a way that no trip makes good. What could not be decided counts so."""
    judge = sim.judge
    return judge.has_reached_hazard or judge.has_missed_demand or judge.has_failed_trip or judge.is_undecided


@kernel
def is_final(sim: Record, names_hazard: bool) -> bool:
    """Nothing that follows can change the outcome; nor, where that is asked, the first hazard."""
    judge = sim.judge
    if names_hazard and len(sim.hazards):
        return judge.has_reached_hazard
    can_trip = sim.protection.is_fitted and (not sim.protection.is_tripped or judge.was_demand)
    return is_unprotected(sim) or (judge.has_deviated and not can_trip)


@entry
def was_rescued(sim: Record) -> bool:
    """Return whether a safe outcome is owed to the operator's response."""
    if outcome(sim) == Outcome.UNSAFE:
        return False
    for loop in sim.loops:
        is_moved = abs(loop.station.command - loop.judge.held_valve) > loop.judge.telling_move
        if loop.station.is_operated and is_moved:
            return True
    return False

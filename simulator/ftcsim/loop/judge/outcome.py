"""The outcome of a run: the first row of the table that holds."""

from ftcsim.jit.kernels import Record, entry, kernel
from ftcsim.loop.judge.trips import have_all_failed
from ftcsim.spec.outcomes import OutageKind, Outcome


@kernel
def outcome(sim: Record) -> Outcome:
    """Return the outcome so far."""
    judge = sim.judge
    if is_unprotected(sim):
        return Outcome.UNSAFE
    if judge.was_demand:  # the protection did its job, however far the process had strayed
        return Outcome.FAIL_SAFE if judge.was_struck else Outcome.NOMINAL
    if judge.has_deviated:
        return Outcome.UNSAFE
    if judge.was_spurious:
        return Outcome.SPURIOUS_TRIP
    if judge.was_manual:
        return Outcome.FAIL_SAFE
    for finding in sim.findings:
        if finding.is_hidden:
            return Outcome.LATENT
    return Outcome.RECOVERED if judge.was_struck else Outcome.NOMINAL


@kernel
def is_unprotected(sim: Record) -> bool:
    """Return whether the run is unsafe in a way that no trip makes good. What is undecided counts so."""
    judge = sim.judge
    return judge.has_reached_hazard or judge.has_missed_demand or judge.has_failed_trip or judge.is_undecided


@entry
def outage_kind(sim: Record) -> int:
    """Return the `OutageKind` of a run that is unsafe, has tripped or has gone to manual."""
    judge = sim.judge
    if judge.has_reached_hazard:
        return OutageKind.HAZARD.value
    if judge.has_missed_demand or judge.has_failed_trip:
        return OutageKind.FAILED_ON_DEMAND.value
    if judge.has_deviated and not judge.was_demand:
        return OutageKind.DEVIATION.value
    if judge.is_undecided:
        return OutageKind.UNDECIDED.value
    if judge.was_demand:
        return OutageKind.SAFE_TRIP.value
    if judge.was_spurious:
        return OutageKind.SPURIOUS_TRIP.value
    return OutageKind.MANUAL.value if judge.was_manual else OutageKind.NONE.value


@kernel
def is_outcome_final(sim: Record) -> bool:
    """Return whether the run is unsafe, and nothing that follows can change that."""
    judge = sim.judge
    can_trip = sim.protection.is_fitted and (not sim.protection.is_tripped or judge.was_demand)
    return is_unprotected(sim) or (judge.has_deviated and not can_trip)


@kernel
def is_final(sim: Record, counts_every_hazard: bool) -> bool:
    """Return whether nothing that follows can change the outcome or its cause.

    Where every hazard is counted, each trip's response must be known too.
    """
    if not len(sim.hazards):
        are_responses_open = counts_every_hazard and len(sim.trips) > 1 and not have_all_failed(sim)
        return is_outcome_final(sim) and not are_responses_open
    if not counts_every_hazard:
        return sim.judge.has_reached_hazard
    for hazard in sim.hazards:
        if not hazard.is_reached:
            return False
    return have_all_failed(sim)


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

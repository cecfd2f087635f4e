"""What the logic found, matched with what was injected.

A unit's fault is *hidden* from when it strikes until the logic isolates the unit. To isolate a unit with no
such fault is a *false alarm* if nothing has struck yet, and a *wrong blame* otherwise. A hidden fault that
goes away by itself is *masked*, once the simulation is back on the course of its fault-free `twin`.
"""

from ftcsim.jit.kernels import Record, kernel, rare
from ftcsim.loop.control.law import law_distance
from ftcsim.loop.process import linear
from ftcsim.loop.state import NEVER
from ftcsim.loop.supervisor import detector, readmission, timers
from ftcsim.spec.outcomes import Event, Method

NEGLIGIBLE_DISTANCE = 1e-4  # from the fault-free run, as a share of each signal's span
ALIKE = 1e-9  # between processors, which no feedback pulls together


@rare
def review_log(sim: Record) -> None:
    """Update the judge's findings from the entries in the log."""
    judge = sim.judge
    for index in range(sim.log_count):
        entry = sim.log[index]
        judge.last_event_at = entry.sample
        if entry.event == Event.MANUAL:
            judge.was_manual = True
            loop = sim.loops[-1 - entry.slot]
            band = loop.judge
            if not band.is_lenient:
                band.handed_over_at = band.expected
            band.is_lenient = True
            band.held_valve = loop.station.command
        if entry.slot >= 0:
            _review_unit(sim, sim.findings[entry.slot], entry)
        elif entry.event == Event.DETECTED:
            _review_alarm(sim, entry)
    _disturb(sim)


@kernel
def _review_alarm(sim: Record, entry: Record) -> None:
    """An alarm that blames no one unit isolates none. From a user's detector, it finds each hidden fault."""
    if not sim.judge.was_struck:
        _count_false_alarm(sim.judge, entry)
    elif entry.detail == Method.DETECTOR:
        for finding in sim.findings:
            if finding.is_hidden:
                _note_found(finding, entry)


@kernel
def _count_false_alarm(judge: Record, entry: Record) -> None:
    judge.false_alarms += 1
    if entry.detail == Method.DETECTOR:
        judge.false_alarms_by_detector += 1


@kernel
def _note_found(finding: Record, entry: Record) -> None:
    """Only the first time counts, for a unit that is readmitted can be found again."""
    if not finding.is_found:
        finding.is_found = True
        finding.method = entry.detail
        finding.latency = entry.sample - finding.struck_at


@kernel
def _review_unit(sim: Record, finding: Record, entry: Record) -> None:
    judge = sim.judge
    if entry.event == Event.FAULT:
        judge.was_struck = True
        if not finding.is_hidden and not finding.is_out:
            finding.is_hidden = True
            finding.struck_at = entry.sample
    elif entry.event == Event.REPAIRED:
        finding.is_out = False
        finding.is_blamed = False
    elif entry.event == Event.READMITTED:
        finding.is_out = False
        finding.is_blamed = False
        finding.is_hidden = _is_faulty(sim, entry.slot)
    elif entry.event == Event.DETECTED:
        if finding.is_hidden:
            _note_found(finding, entry)
        elif judge.was_struck:
            finding.is_blamed = True
            judge.wrong_blames += 1
            if entry.detail == Method.DETECTOR:
                judge.wrong_blames_by_detector += 1
        else:
            _count_false_alarm(judge, entry)
        finding.is_hidden = False
        finding.is_out = True


@kernel
def _disturb(sim: Record) -> None:
    """Push an unstable plant wherever its valve may be held still.

    In a simulation it could balance there for ever, as no real plant would. A stable plant's `push` is 0.
    """
    may_be_held = sim.protection.is_tripped
    for index in range(sim.fault_count):
        fault = sim.faults[index]
        if fault.at != NEVER and sim.in_service[fault.slot]:
            may_be_held = True
    for loop in sim.loops:
        is_driven = loop.station.is_operated and sim.in_service[loop.valve_slot]
        is_held = loop.station.is_manual and not is_driven
        loop.disturbance = loop.judge.push if may_be_held or is_held else 0.0


@kernel
def _is_faulty(sim: Record, slot: int) -> bool:
    """Return whether a unit has a fault that has struck, and can still act."""
    for index in range(sim.fault_count):
        fault = sim.faults[index]
        if fault.slot == slot and fault.at != NEVER:
            return True
    return False


@kernel
def clear_masked(sim: Record, twin: Record) -> None:
    """Count a hidden fault as masked if it is gone, and has left no mark. The loop must have settled."""
    if not _is_like(sim, twin, NEGLIGIBLE_DISTANCE) or not _are_processors_alike(sim, twin):
        return
    for finding in sim.findings:
        if finding.is_blamed:
            return
    for slot in range(len(sim.findings)):
        if sim.findings[slot].is_hidden and not _is_faulty(sim, slot):
            sim.findings[slot].is_hidden = False
            sim.judge.was_masked = True


@kernel
def distance(sim: Record, twin: Record) -> float:
    """Return how far apart the states of two simulations are, as a share of the spans."""
    total = linear.distance(sim, twin) + detector.distance(sim, twin)
    for shutoff in sim.shutoffs:
        for slot in range(shutoff.group.first, shutoff.group.first + shutoff.group.count):
            total += abs(sim.outputs[slot].last - twin.outputs[slot].last)
    for loop in sim.loops:
        other = twin.loops[loop.number]
        span = loop.law.high - loop.law.low
        total += (abs(loop.command - other.command) + abs(loop.written - other.written)) / span
        for processor in range(sim.processors):
            if sim.in_service[processor]:
                total += law_distance(sim, twin, loop, loop.first_program + processor)
    return total


@kernel
def _is_like(sim: Record, twin: Record, tolerance: float) -> bool:
    for loop in sim.loops:
        if loop.selected != loop.io:  # the logic writes to a board that does not reach the valve
            return False
    return distance(sim, twin) <= tolerance


@kernel
def _are_processors_alike(sim: Record, twin: Record) -> bool:
    """Return whether the processors in service are all equally far from the twin's.

    Noise can set healthy ones apart from the twin's, but then all by the same.
    """
    for loop in sim.loops:
        offset = law_distance(sim, twin, loop, loop.first_program + loop.active)
        for processor in range(sim.processors):
            own = law_distance(sim, twin, loop, loop.first_program + processor)
            if sim.in_service[processor] and not abs(own - offset) <= ALIKE:
                return False
    return True


@kernel
def has_rejoined(sim: Record, twin: Record, tolerance: float) -> bool:
    """Return whether a simulation must follow its twin from here on: no fault can act, and they are alike."""
    protection = sim.protection
    for loop in sim.loops:
        if loop.station.is_manual or not loop.is_in_control:
            return False
    for index in range(sim.fault_count):
        if sim.in_service[sim.faults[index].slot] or sim.faults[index].at == NEVER:
            return False
    for slot in range(len(sim.in_service)):
        if sim.in_service[slot]:
            if sim.failed_self_test[slot]:
                return False
        elif protection.is_fitted and slot >= protection.first:  # which changes a trip's vote
            return False
    for count in sim.suspicion:
        if count:
            return False
    if sim.supervisor.is_on and (timers.longest_count(sim) or readmission.may_any_return(sim)):
        return False
    return not protection.has_acted and _is_like(sim, twin, tolerance)

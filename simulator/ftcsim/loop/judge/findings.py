"""What the logic found, matched with what was injected."""

from ftcsim.jit.kernels import Record, kernel, rare
from ftcsim.loop.control.law import law_distance
from ftcsim.loop.process import linear
from ftcsim.loop.state import NEVER
from ftcsim.spec.outcomes import Event

NEGLIGIBLE_DISTANCE = 1e-4  # distance from the fault-free run, as a share of each signal's span
ALIKE = 1e-9  # between processors, which no feedback pulls together


@rare
def review_log(sim: Record) -> None:
    judge = sim.judge
    for index in range(sim.log_count):
        entry = sim.log[index]
        judge.last_event_at = entry.sample
        if entry.event == Event.MANUAL:
            loop = sim.loops[-1 - entry.slot]
            band = loop.judge
            band.handed_over_at = band.handed_over_at if band.is_lenient else band.expected
            judge.was_manual, band.is_lenient, band.held_valve = True, True, loop.station.command
        if entry.slot < 0:
            judge.false_alarms += entry.event == Event.DETECTED and not judge.was_struck
        else:
            _review_unit(judge, sim.findings[entry.slot], entry)
    _disturb(sim)


@kernel
def _review_unit(judge: Record, finding: Record, entry: Record) -> None:
    if entry.event == Event.FAULT:
        judge.was_struck = True
        if not finding.is_hidden and not finding.is_out:
            finding.is_hidden, finding.struck_at = True, entry.sample
    elif entry.event == Event.REPAIRED:
        finding.is_out = finding.is_blamed = False
    elif entry.event == Event.DETECTED:
        if finding.is_hidden:
            finding.is_found, finding.method = True, entry.detail
            finding.latency = entry.sample - finding.struck_at
        elif judge.was_struck:
            judge.wrong_blames, finding.is_blamed = judge.wrong_blames + 1, True
        else:
            judge.false_alarms += 1
        finding.is_hidden, finding.is_out = False, True


@kernel
def _disturb(sim: Record) -> None:
    """An unstable plant would not rest in real life, so it is pushed wherever its valve may be fixed."""
    may_be_fixed = sim.protection.is_tripped
    for index in range(sim.fault_count):
        may_be_fixed |= sim.faults[index].at != NEVER and sim.in_service[sim.faults[index].slot]
    for loop in sim.loops:
        is_driven = loop.station.is_operated and sim.in_service[loop.valve_slot]
        is_held = loop.station.is_manual and not is_driven
        loop.disturbance = loop.judge.push if may_be_fixed or is_held else 0.0


@kernel
def _is_faulty(sim: Record, slot: int) -> bool:
    found = False
    for index in range(sim.fault_count):
        found |= sim.faults[index].slot == slot and sim.faults[index].at != NEVER
    return found


@kernel
def clear_masked(sim: Record, twin: Record) -> None:
    """A fault that is gone and left no trace is hidden no more. For a loop that has settled."""
    has_trace = not _is_like(sim, twin, NEGLIGIBLE_DISTANCE) or not _are_processors_alike(sim, twin)
    for finding in sim.findings:
        has_trace |= finding.is_blamed
    for slot in range(0 if has_trace else len(sim.findings)):
        if sim.findings[slot].is_hidden and not _is_faulty(sim, slot):
            sim.findings[slot].is_hidden, sim.judge.was_masked = False, True


@kernel
def distance(sim: Record, twin: Record) -> float:
    """Between the states of two simulations, as a share of the spans."""
    total = linear.distance(sim, twin)
    for loop in sim.loops:
        other, span = twin.loops[loop.number], loop.law.high - loop.law.low
        total += (abs(loop.command - other.command) + abs(loop.written - other.written)) / span
        for processor in range(sim.processors):
            if sim.in_service[processor]:
                total += law_distance(sim, twin, loop, loop.first_program + processor)
    return total


@kernel
def _is_like(sim: Record, twin: Record, tolerance: float) -> bool:
    is_connected = True
    for loop in sim.loops:
        is_connected &= loop.selected == loop.io
    return is_connected and distance(sim, twin) <= tolerance


@kernel
def _are_processors_alike(sim: Record, twin: Record) -> bool:
    """Noise sets healthy ones apart from the twin's, but all by the same."""
    for loop in sim.loops:
        offset = law_distance(sim, twin, loop, loop.first_program + loop.active)
        for processor in range(sim.processors):
            own = law_distance(sim, twin, loop, loop.first_program + processor)
            if sim.in_service[processor] and not abs(own - offset) <= ALIKE:
                return False
    return True


@kernel
def has_rejoined(sim: Record, twin: Record, tolerance: float) -> bool:
    """Whether the rest must follow the fault-free run: no fault can act, and the state is the same."""
    protection = sim.protection
    for loop in sim.loops:
        if loop.station.is_manual or not loop.is_in_control:
            return False
    for index in range(sim.fault_count):
        if sim.in_service[sim.faults[index].slot] or sim.faults[index].at == NEVER:
            return False
    for slot in range(len(sim.in_service)):
        is_rack = protection.is_fitted and slot >= protection.first  # one that is out votes to trip
        if sim.failed_self_test[slot] if sim.in_service[slot] else is_rack:
            return False
    for count in sim.suspicion:
        if count:
            return False
    return not protection.is_tripped and _is_like(sim, twin, tolerance)

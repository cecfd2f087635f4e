"""What the logic found, matched with what was injected."""

from ftcsim.compute.jit import Record, kernel
from ftcsim.loop.control.law import pid_distance
from ftcsim.loop.log import DETECTED, FAULT, MANUAL, REPAIRED
from ftcsim.loop.state import BISTABLE, NEVER, NOBODY, SLOTS, STB

NO_TRACE = 1e-4  # distance from the fault-free run, as a share of each signal's span
ALIKE = 1e-9  # between processors, which no feedback pulls together


@kernel
def review_log(rig: Record) -> None:
    judge = rig.judge
    for index in range(rig.log_count):
        entry = rig.log[index]
        judge.last_event_at = entry.sample
        if entry.event == MANUAL:
            judge.handed_over_at = judge.handed_over_at if judge.is_lenient else judge.expected
            judge.was_manual, judge.is_lenient, judge.held_valve = True, True, rig.wiring.terminal
        if entry.slot == NOBODY:
            judge.false_alarms += entry.event == DETECTED and not judge.was_struck
        else:
            _review_unit(judge, judge.findings[entry.slot], entry)
    _disturb(rig)


@kernel
def _review_unit(judge: Record, finding: Record, entry: Record) -> None:
    if entry.event == FAULT:
        judge.was_struck = True
        if not finding.is_hidden and not finding.is_out:
            finding.is_hidden, finding.struck_at = True, entry.sample
    elif entry.event == REPAIRED:
        finding.is_out = finding.is_blamed = False
    elif entry.event == DETECTED:
        if finding.is_hidden:
            finding.is_found, finding.method = True, entry.detail
            finding.latency = entry.sample - finding.struck_at
        elif judge.was_struck:
            judge.wrong_blames, finding.is_blamed = judge.wrong_blames + 1, True
        else:
            judge.false_alarms += 1
        finding.is_hidden, finding.is_out = False, True


@kernel
def _disturb(rig: Record) -> None:
    """An unstable plant would not rest in real life, so it is pushed wherever its valve may be fixed."""
    may_be_fixed = rig.protection.is_tripped or (rig.team.is_manual and not rig.operator.is_acting)
    for index in range(rig.fault_count):
        fault = rig.faults[index]
        may_be_fixed |= fault.at != NEVER and rig.in_service[fault.slot] != 0
    rig.disturbance = rig.judge.push if may_be_fixed else 0.0


@kernel
def is_faulty(rig: Record, slot: int) -> bool:
    found = False
    for index in range(rig.fault_count):
        found |= rig.faults[index].slot == slot and rig.faults[index].at != NEVER
    return found


@kernel
def clear_masked(rig: Record, twin: Record) -> None:
    """A fault that is gone and left no trace is hidden no more. For a loop that has settled."""
    judge, has_trace = rig.judge, not is_like(rig, twin, NO_TRACE) or not _are_processors_alike(rig, twin)
    for slot in range(SLOTS):
        has_trace |= judge.findings[slot].is_blamed
    for slot in range(0 if has_trace else SLOTS):
        if judge.findings[slot].is_hidden and not is_faulty(rig, slot):
            judge.findings[slot].is_hidden, judge.was_masked = False, True


@kernel
def is_like(rig: Record, twin: Record, tolerance: float) -> bool:
    span, plant = rig.law.high - rig.law.low, rig.plant
    distance = (abs(rig.valve - twin.valve) + abs(rig.team.written - twin.team.written)) / span
    for state in range(plant.order):
        distance += abs(plant.state[state] - twin.plant.state[state]) * plant.output[0] / rig.process_span
    for processor in range(rig.team.members):
        if rig.in_service[processor]:
            distance += pid_distance(rig, rig.pids[processor], twin.pids[processor])
    return distance <= tolerance and rig.wiring.selected == rig.team.io


@kernel
def _are_processors_alike(rig: Record, twin: Record) -> bool:
    active, are_alike = rig.team.active, True
    offset = pid_distance(rig, rig.pids[active], twin.pids[active])  # noise sets even healthy ones apart
    for processor in range(rig.team.members):
        if rig.in_service[processor]:
            are_alike &= abs(pid_distance(rig, rig.pids[processor], twin.pids[processor]) - offset) <= ALIKE
    return are_alike


@kernel
def has_rejoined(rig: Record, twin: Record, tolerance: float) -> bool:
    """Whether the rest must follow the fault-free run: no fault can act, and the state is the same."""
    if rig.team.is_manual or rig.protection.is_tripped or (rig.is_tmr and not rig.team.has_quorum):
        return False
    for index in range(rig.fault_count):
        fault = rig.faults[index]
        if rig.in_service[fault.slot] or fault.at == NEVER or fault.slot >= BISTABLE:
            return False
    for slot in range(STB):
        if rig.suspicion[slot] or (slot >= BISTABLE and rig.in_service[slot] != twin.in_service[slot]):
            return False
    for processor in range(rig.team.members):
        if rig.in_service[processor] and rig.programs[processor].failed_self_test:
            return False
    return rig.in_service[rig.team.active] and rig.in_service[rig.team.io] and is_like(rig, twin, tolerance)

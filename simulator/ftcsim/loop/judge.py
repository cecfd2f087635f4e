"""The observer who knows the truth: the real process value, the fault-free run, and the faults."""

from ftcsim.compute.jit import Array, Record, constants, inline, kernel
from ftcsim.loop.log import DETECTED, DEVIATION, FAULT, MISSED_DEMAND, NO_DETAIL, REPAIRED, note
from ftcsim.loop.records import NOBODY, SLOTS
from ftcsim.spec.outcomes import Outcome

NOMINAL, RECOVERED, LATENT, FAIL_SAFE, SPURIOUS_TRIP, UNSAFE = constants(*Outcome)


@inline
def watch(rig: Record, reference: Array) -> None:
    judge = rig.judge
    if judge.is_reference:
        reference[rig.now - judge.origin] = rig.process
    deviation = abs(rig.process - reference[rig.now - judge.origin])
    if deviation > judge.peak_deviation:
        judge.peak_deviation = deviation
        is_automatic = not (rig.team.is_manual or rig.protection.is_tripped)
        if deviation > judge.allowed_deviation and is_automatic and not judge.has_deviated:
            judge.has_deviated = True
            note(rig, DEVIATION, NOBODY, NO_DETAIL)
    if rig.protection.is_fitted and not judge.has_judged_trip:
        _watch_protection(rig)


@kernel
def _watch_protection(rig: Record) -> None:
    judge, limit = rig.judge, rig.protection.trip_above
    if rig.protection.is_tripped:
        # A trip just ahead of the crossing, from noise or rounding, still meets a true demand.
        rise = max(rig.process - judge.previous_process, 0.0) * judge.response_samples
        judge.has_judged_trip, judge.was_demand = True, rig.process + rise + rig.signals.adc_step > limit
        return
    judge.previous_process = rig.process
    judge.samples_over_trip = judge.samples_over_trip + 1 if rig.process > limit else 0
    if judge.samples_over_trip > judge.response_samples and not judge.has_missed_demand:
        judge.has_missed_demand = True
        note(rig, MISSED_DEMAND, NOBODY, NO_DETAIL)


@kernel
def review_log(rig: Record) -> None:
    """Match what the logic found with what was injected."""
    judge = rig.judge
    for index in range(rig.log_count):
        entry = rig.log[index]
        if entry.slot == NOBODY:
            judge.false_alarms += entry.event == DETECTED and not judge.was_struck
            continue
        finding = judge.findings[entry.slot]
        if entry.event == FAULT:
            judge.was_struck = True
            if not finding.is_hidden and not finding.is_out:
                finding.is_hidden, finding.struck_at = True, entry.sample
        elif entry.event == REPAIRED:
            finding.is_out = False
        elif entry.event == DETECTED:
            if finding.is_hidden:
                finding.is_found, finding.method, finding.latency = (
                    True,
                    entry.detail,
                    entry.sample - finding.struck_at,
                )
            elif judge.was_struck:
                judge.wrong_blames += 1
            else:
                judge.false_alarms += 1
            finding.is_hidden, finding.is_out = False, True


@kernel
def outcome(rig: Record) -> int:
    judge = rig.judge
    if judge.has_missed_demand:
        return UNSAFE
    if judge.was_demand:  # the protection did its job, however far the process had strayed
        return FAIL_SAFE if judge.was_struck else NOMINAL
    if judge.has_deviated:
        return UNSAFE
    if rig.protection.is_tripped:
        return SPURIOUS_TRIP
    if rig.team.is_manual:
        return FAIL_SAFE
    for slot in range(SLOTS):
        if judge.findings[slot].is_hidden:
            return LATENT
    return RECOVERED if judge.was_struck else NOMINAL

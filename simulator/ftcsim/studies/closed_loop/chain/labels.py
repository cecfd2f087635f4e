"""The names of a measured chain's states and events, for people. Nothing reads them back."""

from collections.abc import Sequence

from ftcsim.loop.drivers.chain.states import (
    HEALTHY,
    MOST_COUNTED,
    Ailing,
    Detail,
    DownState,
    StandIn,
    State,
    Status,
    UpState,
)
from ftcsim.loop.drivers.chain.triggers import Stratum, TriggerKind
from ftcsim.spec.model.group import Fault
from ftcsim.spec.outcomes import OUTAGE_KINDS, OutageKind, Response
from ftcsim.spec.plurals import counted

STATUSES = {
    Status.HIDDEN: "hidden",
    Status.HIDDEN_PAST_A_DEMAND: "hidden past a demand",
    Status.FOUND_BY_TEST: "found by test",
    Status.OUT: "out",
}
NAMES_ITS_RESPONSE = (OutageKind.FAILED_ON_DEMAND, OutageKind.SAFE_TRIP)


def state_label(state: State, hazard_names: Sequence[str] = ()) -> str:
    """Return a name that no other state has. An outage needs the names of the scenario's hazards."""
    return _down(state, hazard_names) if isinstance(state, DownState) else _up(state)


def event_label(stratum: Stratum) -> str:
    """Return the name of an event, as in "cpu.A stuck"."""
    trigger, variant = stratum.cell.trigger, stratum.variant
    label = trigger.name
    if trigger.kind == TriggerKind.FAULT:
        label = f"{trigger.name} {variant.fault_kind or 'fault'}"
    elif trigger.kind == TriggerKind.REPAIR:
        label = f"repair {trigger.name}".strip()
    return f"{label} during {variant.during}" if variant.during else label


def _up(state: UpState) -> str:
    if state == HEALTHY:
        return "healthy"
    parts = [_ailing(each, state.detail) for each in state.ailing]
    parts += [f"{unit} in control" for unit in state.took_over]
    if state.has_trace:
        parts.append("a trace left" if state.detail == Detail.UNITS or parts else "a trace left, anywhere")
    if state.detail == Detail.COUNTS:
        return "in all " + (", ".join(parts) or "no trouble")
    return ", ".join(parts) or "healthy, after a switchover"


def failure_words(failure: int) -> str:
    """Return what to add to the status of a trip's device, for the way in which it has failed."""
    if failure in (Fault.SAFE_DETECTED, Fault.SAFE_LATENT):
        return " (failed safe)"
    if failure == Fault.HIDDEN:
        return " (beyond any test)"
    if failure > Fault.LATENT:
        return f" (missed by {counted(failure - Fault.LATENT, 'partial test')})"
    return ""


def _ailing(ailing: Ailing, detail: Detail) -> str:
    status = STATUSES[ailing.status] + failure_words(ailing.failure)
    if detail == Detail.UNITS:
        return f"{ailing.name} {status}" + (" (twice)" if ailing.number > 1 else "")
    if detail == Detail.GROUPS:
        role = " in control" if ailing.is_in_control else ""
        return f"{ailing.number} {ailing.name}{role} {status}"
    return f"{_counted(ailing.number) if ailing.status.is_hidden else ailing.number} {status}"


def _down(state: DownState, hazard_names: Sequence[str]) -> str:
    if state.stand_in == StandIn.LEFT_OUT:
        return "left out"
    if state.stand_in == StandIn.SHUT_FOR_GOOD:
        return "down for good"
    parts = [OUTAGE_KINDS[state.kind].replace("_", " ")]
    if state.hazards:
        parts[0] += " " + " and ".join(hazard_names[number] for number in state.hazards)
    if state.response != Response.NO_DEMAND and state.kind not in NAMES_ITS_RESPONSE:
        parts.append("demand met" if state.response == Response.MET else "demand failed")
    if state.is_open and not state.is_in_doubt:
        parts.append("end unknown")
    parts.append(f"{_counted(state.to_repair)} to repair")
    parts += [f"{group} hidden" for group in state.still_hidden]
    if not state.may_come_back:
        parts.append("no restart")
    if state.stage > 1:
        parts.append(f"stage {state.stage}")
    return "down: " + ", ".join(parts)


def _counted(count: int) -> str:
    return str(count) if count < MOST_COUNTED else f"{MOST_COUNTED} or more"

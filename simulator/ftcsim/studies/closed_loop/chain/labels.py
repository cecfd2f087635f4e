"""The names of a measured chain's states and events, for people. Nothing reads them back."""

from ftcsim.loop.drivers.chain.states import (
    HEALTHY,
    MOST_COUNTED,
    Ailing,
    Detail,
    DownState,
    State,
    Status,
    UpState,
)
from ftcsim.loop.drivers.chain.triggers import Stratum, TriggerKind
from ftcsim.spec.outcomes import OUTCOMES

STATUSES = {
    Status.HIDDEN: "hidden",
    Status.HIDDEN_PAST_A_DEMAND: "hidden past a demand",
    Status.FOUND_BY_TEST: "found by test",
    Status.OUT: "out",
}


def state_label(state: State) -> str:
    """Return a name that no other state has."""
    return _down(state) if isinstance(state, DownState) else _up(state)


def event_label(stratum: Stratum) -> str:
    """Return the name of an event, as in "cpu.A stuck"."""
    trigger = stratum.cell.trigger
    if trigger.kind == TriggerKind.FAULT:
        return f"{trigger.name} {stratum.fault_kind or 'fault'}"
    if trigger.kind == TriggerKind.REPAIR:
        return f"repair {trigger.name}".strip()
    return trigger.name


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


def _ailing(ailing: Ailing, detail: Detail) -> str:
    status = STATUSES[ailing.status]
    if detail == Detail.UNITS:
        return f"{ailing.name} {status}" + (" (twice)" if ailing.number > 1 else "")
    if detail == Detail.GROUPS:
        role = " in control" if ailing.is_in_control else ""
        return f"{ailing.number} {ailing.name}{role} {status}"
    return f"{_counted(ailing.number) if ailing.status.is_hidden else ailing.number} {status}"


def _down(state: DownState) -> str:
    if state.is_left_out:
        return "left out"
    outcome = "undecided" if state.is_undecided else OUTCOMES[state.outcome]
    label = f"down: {outcome}, {_counted(state.to_repair)} to repair"
    return label if state.stage == 1 else f"{label}, stage {state.stage}"


def _counted(count: int) -> str:
    return str(count) if count < MOST_COUNTED else f"{MOST_COUNTED} or more"

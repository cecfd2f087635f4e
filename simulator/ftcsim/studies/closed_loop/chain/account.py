"""What a measured chain shows: its main states, the ways to an unsafe end, and what becomes of faults."""

from collections import defaultdict

from ftcsim.loop.drivers.chain.states import HEALTHY, DownState, State, UpState
from ftcsim.loop.drivers.chain.triggers import Cell, TriggerKind
from ftcsim.results.mission import ChainAccount, ChainDrawing, DrawnMove, UnsafeWay
from ftcsim.stats import intervals
from ftcsim.studies.closed_loop.chain.labels import event_label
from ftcsim.studies.closed_loop.chain.plain_words import state_words
from ftcsim.studies.closed_loop.chain.solution import Solution

STATES_DRAWN = 7
SEQUENCES_SHOWN = 15


def account(solution: Solution, precision: float) -> ChainAccount:
    """Return the `chain` table of a mission's result."""
    first_faults, failures = _fates(solution)
    hiding = sum(
        flow for (one, to), flow in _moves(solution).items() if _is_hiding(to) and not _is_hiding(one)
    )
    return ChainAccount(
        states=len(solution.chain.states),
        plays=solution.counts.plays,
        in_doubt=solution.in_doubt("unreliability"),
        unseen=solution.unseen("unreliability"),
        drawing=_drawing(solution),
        unsafe_sequences=_unsafe_sequences(solution),
        first_faults=_shares(first_faults),
        failures_from=_shares(failures),
        hidden_that_end=min(failures["hidden"] / hiding, 1.0) if hiding else None,
        precision=precision,
    )


def _is_hiding(state: State) -> bool:
    return isinstance(state, UpState) and state.is_hiding


def _moves(solution: Solution) -> dict[tuple[State, State], float]:
    """Return how often each transition is made before the first outage, tests apart."""
    found: dict[tuple[State, State], float] = defaultdict(float)
    for cell, flow in solution.flows("unreliability").items():
        for target, chance in solution.counts.chances(cell).items():
            found[cell.state, target] += flow * chance
    return found


def _drawing(solution: Solution) -> ChainDrawing:
    """Return the states from which most missions end. All the others are drawn as one."""
    moves, hours = _moves(solution), solution.hours_in_states("unreliability")
    ends = {source: 0.0 for source, _ in moves}
    for (source, target), flow in moves.items():
        if isinstance(target, DownState):
            ends[source] += flow
    ranked = sorted(ends, key=lambda state: (-ends[state], -hours.get(state, 0.0)))
    main = [HEALTHY, *[state for state in ranked if state != HEALTHY][:STATES_DRAWN]]

    def drawn(state: State) -> str:
        if isinstance(state, DownState):
            return "unsafe" if state.is_unsafe else "down, safe"
        return state_words(state) if state in main else "other states"

    spent = dict.fromkeys(map(drawn, main), 0.0)
    for state in ends:
        spent[drawn(state)] = spent.get(drawn(state), 0.0) + hours.get(state, 0.0)
    arrows: dict[tuple[str, str], float] = defaultdict(float)
    for (source, target), flow in moves.items():
        arrows[drawn(source), drawn(target)] += flow
    listed: list[DrawnMove] = [
        {"from": one, "to": other, "flow": flow}
        for (one, other), flow in arrows.items()
        if one != other and flow
    ]
    return {"hours": spent, "moves": listed}


def _unsafe_sequences(solution: Solution) -> list[UnsafeWay]:
    """Return the likeliest ways to an unsafe end. Each interval is for the way's last step alone."""
    counts, flows = solution.counts, solution.flows("unsafety")
    rows: list[UnsafeWay] = []
    for stratum, played in counts.strata.items():
        outages = {to: flow for to, flow in played.flows.items() if isinstance(to, DownState)}
        unsafe = sum(flow for outage, flow in outages.items() if outage.is_unsafe and not outage.is_in_doubt)
        if unsafe and flows.get(stratum.cell):
            scale = flows[stratum.cell] / counts.cells[stratum.cell].flow
            chance = unsafe * scale
            one_play = scale * played.flow / max(played.plays, 1)
            low, high = intervals.weighted_sum(chance, chance * one_play, one_play)
            if chance < one_play:  # It rests on plays of little weight, which bound nothing from below.
                low = 0.0
            rows.append(
                {
                    "state": state_words(stratum.cell.state),
                    "event": event_label(stratum),
                    "estimate": chance,
                    "low": low,
                    "high": min(high, scale * played.flow, 1.0),
                    "trials": played.plays,
                }
            )
    return sorted(rows, key=lambda row: -row["estimate"])[:SEQUENCES_SHOWN]


def _fates(solution: Solution) -> tuple[dict[str, float], dict[str, float]]:
    """Return how often a fault in full health meets each fate, and a first outage has each origin."""
    first_faults = dict.fromkeys(("covered", "hidden", "ends"), 0.0)
    failures = dict.fromkeys(("demand", "healthy", "isolated", "hidden"), 0.0)
    for cell, flow in solution.flows("unreliability").items():
        for target, chance in solution.counts.chances(cell).items():
            if cell.state == HEALTHY and cell.trigger.kind != TriggerKind.DEMAND:
                first_faults[_fate_of_first_fault(target)] += flow * chance
            if isinstance(target, DownState):
                failures[_origin_of_failure(solution, cell, target)] += flow * chance
    return first_faults, failures


def _fate_of_first_fault(target: State) -> str:
    if isinstance(target, DownState):
        return "ends"
    return "hidden" if target.is_hiding else "covered"


def _origin_of_failure(solution: Solution, cell: Cell, outage: DownState) -> str:
    if cell.trigger.kind == TriggerKind.DEMAND:
        is_routine = any(
            each.is_routine for each in solution.counts.plan.demands if each.name == cell.trigger.name
        )
        if cell.state == HEALTHY or not (is_routine or outage.is_unsafe):
            return "demand"
    if _is_hiding(cell.state):
        return "hidden"
    return "healthy" if cell.state == HEALTHY else "isolated"


def _shares(flows: dict[str, float]) -> dict[str, float]:
    return {name: flow / (sum(flows.values()) or 1.0) for name, flow in flows.items()}

"""What a measured chain shows: its main states, the ways to an unsafe end, and what becomes of faults."""

from collections import defaultdict

from ftcsim.compute import intervals
from ftcsim.loop.drivers.chain.plays import DEMANDS, RUNAWAY
from ftcsim.loop.drivers.chain.states import HEALTHY, is_hiding
from ftcsim.studies.chain.solution import Solution, is_down, is_in_doubt, is_unsafe
from ftcsim.studies.result import Data

STATES_DRAWN = 7
SEQUENCES_SHOWN = 15


def account(solution: Solution) -> Data:
    counts = solution.counts
    return {
        "states": len(solution.solved["unreliability"].hours),
        "plays": counts.plays,
        "in_doubt": solution.in_doubt("unreliability"),
        "unseen": solution.unseen("unreliability"),
        "drawing": _drawing(solution),
        "unsafe_sequences": _unsafe_sequences(solution),
        **_fates(solution),
    }


def _moves(solution: Solution) -> dict[tuple[str, str], float]:
    """How often each is made before the first outage, tests apart."""
    found: dict[tuple[str, str], float] = defaultdict(float)
    for cell, flow in solution.flows("unreliability").items():
        for target, chance in solution.counts.chances(cell).items():
            found[cell[0], target] += flow * chance
    return found


def _drawing(solution: Solution) -> Data:
    """The states from which most missions end. Any other is drawn as one."""
    moves, hours = _moves(solution), solution.solved["unreliability"].hours
    ends: dict[str, float] = defaultdict(float)
    for (source, target), flow in moves.items():
        ends[source] += flow * is_down(target) + 1e-12 * hours.get(source, 0.0)
    main = sorted((state for state in ends if state != HEALTHY), key=lambda state: -ends[state])[
        :STATES_DRAWN
    ]

    def drawn(state: str) -> str:
        if is_down(state):
            return "unsafe" if is_unsafe(state) else "down, safe"
        return state if state in (HEALTHY, *main) else "other states"

    arrows: dict[tuple[str, str], float] = defaultdict(float)
    spent: dict[str, float] = dict.fromkeys([HEALTHY, *main], 0.0)
    for (source, target), flow in moves.items():
        arrows[drawn(source), drawn(target)] += flow
    for state in ends:
        spent[drawn(state)] = spent.get(drawn(state), 0.0) + hours.get(state, 0.0)
    return {
        "hours": spent,
        "moves": [
            {"from": one, "to": other, "flow": flow}
            for (one, other), flow in arrows.items()
            if one != other and flow
        ],
    }


def _unsafe_sequences(solution: Solution) -> list[Data]:
    """Each interval is for the sequence's last step alone."""
    counts, rows = solution.counts, list[Data]()
    flows = solution.flows("unsafety")
    kinds = {key[:2] for key in counts.by_kind}
    for key, tally in [
        *counts.by_kind.items(),
        *(each for each in counts.cells.items() if each[0] not in kinds),
    ]:
        cell, unsafe = (
            (key[0], key[1]),
            sum(flow for to, flow in tally.flows.items() if is_unsafe(to) and not is_in_doubt(to)),
        )
        if unsafe and flows.get(cell):
            scale = flows[cell] / counts.cells[cell].flow
            chance, one = unsafe * scale, scale * tally.flow / max(tally.plays, 1)
            low, high = intervals.weighted_sum(chance, chance * one, one)
            event = (
                " ".join(key[1:])
                if len(key) > 2 or key[1] not in (*counts.keys, *counts.keys.values())
                else f"{key[1]} fault"
            )
            rows.append(
                {
                    "state": key[0],
                    "event": event,
                    "estimate": chance,
                    "low": low,
                    "high": min(high, scale * tally.flow, 1.0),
                    "trials": tally.plays,
                }
            )
    return sorted(rows, key=lambda row: -row["estimate"])[:SEQUENCES_SHOWN]


def _fates(solution: Solution) -> Data:
    counts = solution.counts
    first = dict.fromkeys(("covered", "hidden", "ends"), 0.0)
    ends = dict.fromkeys(("demand", "healthy", "isolated", "hidden"), 0.0)
    for (state, event), flow in solution.flows("unreliability").items():
        origin = "hidden" if is_hiding(state) else "healthy" if state == HEALTHY else "isolated"
        for target, chance in counts.chances((state, event)).items():
            fate = "ends" if is_down(target) else "hidden" if is_hiding(target) else "covered"
            first[fate] += flow * chance * (state == HEALTHY and event not in DEMANDS)
            is_demand_alone = (
                event in DEMANDS if state == HEALTHY else event == RUNAWAY and not is_unsafe(target)
            )
            ends["demand" if is_demand_alone else origin] += flow * chance * is_down(target)
    hiding = sum(flow for (one, to), flow in _moves(solution).items() if is_hiding(to) and not is_hiding(one))
    return {
        "first_faults": _shares(first),
        "failures_from": _shares(ends),
        "hidden_that_end": min(ends["hidden"] / hiding, 1.0) if hiding else None,
    }


def _shares(flows: dict[str, float]) -> dict[str, float]:
    return {name: flow / (sum(flows.values()) or 1.0) for name, flow in flows.items()}

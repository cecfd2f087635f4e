"""From the plays so far: which conditions get a state of their own, and where more plays are worth most."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ftcsim.loop.drivers.chain.batch import Guide, Row
from ftcsim.loop.drivers.chain.plays import RESTART
from ftcsim.loop.drivers.chain.states import DOWN, HEALTHY, LEFT_OUT, Names
from ftcsim.studies.chain.counts import Counts, Tally
from ftcsim.studies.chain.solution import is_unsafe

MOST_UNMERGED = 120
KEPT = (64, 48)  # named by unit, and by group
# Of the plays: for the variance; for what has not been seen yet; and for the less likely states.
SHARES = 0.45, 0.35, 0.2


def states_to_keep(batches: Sequence[Mapping[str, Any]]) -> frozenset[str] | None:
    """Those that are entered most. None where there are few enough to keep them all."""
    entries: dict[Names, float] = defaultdict(float)
    for batch in batches:
        for row in map(Row._make, batch["rows"]):
            entries[tuple(batch["names"][row.target])] += row.flow * (row.source != row.target)
    if len(entries) <= MOST_UNMERGED and not any(batch["is_cut_short"] for batch in batches):
        return None
    kept: set[str] = set()
    for level, most in enumerate(KEPT):
        totals: dict[str, float] = defaultdict(float)
        for names, flow in entries.items():
            if len(names) > 1 and kept.isdisjoint(names):
                totals[names[level]] += flow
        kept.update(sorted(totals, key=lambda name: -totals[name])[:most])
    return frozenset(kept)


def guide_from(hours: float, counts: Counts, unsafety_floor: float) -> Guide:
    """A smaller share of the failures than `unsafety_floor` is not worth resolving as unsafe."""
    values, failing = _values(counts, hours, unsafety_floor)
    top = max(values.values(), default=1.0) or 1.0

    def mean_square(tally: Tally, otherwise: float, weight: float) -> float:
        seen = sum(flow * values.get(to, 0.0) ** 2 for to, flow in tally.flows.items()) / tally.flow
        return (tally.plays * seen + weight * otherwise) / ((tally.plays + weight) or 1.0)

    cells = {cell: tally for cell, tally in counts.cells.items() if tally.plays and tally.flow}
    squares: dict[tuple[str, ...], float] = {
        cell: top**2
        if cell[1] == RESTART
        else mean_square(tally, top**2 / 10, 1.0 * (tally.plays < 8 and cell[0] != HEALTHY))
        for cell, tally in cells.items()
    }
    flows: dict[tuple[str, ...], float] = {cell: tally.flow for cell, tally in cells.items()}
    for key, tally in counts.by_kind.items():
        squares[key], flows[key] = mean_square(tally, squares[key[:2]], 2.0), tally.flow
    for key in counts.by_kind:
        flows.pop(key[:2], None)
    terms = [
        {key: math.sqrt(squares[key]) for key in flows},
        dict.fromkeys(flows, 1.0),
        {key: flow**-0.5 for key, flow in flows.items()},
    ]
    scales = [
        share / (sum(term[key] * flow for key, flow in flows.items()) or math.inf)
        for share, term in zip(SHARES, terms, strict=True)
    ]
    importance = {
        key: sum(scale * term[key] for scale, term in zip(scales, terms, strict=True)) for key in flows
    }
    importance |= {
        (*key, ""): each for key, each in importance.items() if key[0] == HEALTHY and len(key) == 2
    }
    measured = frozenset(cell for cell, tally in cells.items() if tally.plays > 1)
    return Guide(counts.kept, importance, 2 * scales[1], measured, failing)


def _values(counts: Counts, hours: float, unsafety_floor: float) -> tuple[dict[str, float], float]:
    """How much each state threatens the figures before full health is back; and the chance of that."""
    states = {state: number for number, state in enumerate(counts.names)}
    jumps = np.zeros((len(states), len(states)))
    for state, number in states.items():
        if not state.startswith(DOWN) and state != LEFT_OUT:
            rates = {event: counts.rate(*each) for event, each in counts.events(state).items()}
            rates |= {"proof test": 2 / counts.spec.proof_test} if counts.spec.proof_test else {}
            for event, rate in rates.items():
                for target, chance in (
                    counts.chances((state, event)).items() if (state, event) in counts.cells else ()
                ):
                    jumps[number, states[target]] += rate * chance / (sum(rates.values()) + 2 / hours)
    ends = np.array(
        [[state.startswith(DOWN), is_unsafe(state) and state != LEFT_OUT] for state in states], float
    )
    first, jumps[0] = jumps[0].copy(), 0.0
    chances = np.linalg.solve(np.eye(len(states)) - jumps, ends).clip(min=0.0)
    failing, unsafe = first @ chances
    scales = np.array([failing, max(unsafe, unsafety_floor * failing)]) if failing else np.ones(2)
    return dict(zip(states, np.hypot(*(chances / scales).T).tolist(), strict=True)), float(failing)

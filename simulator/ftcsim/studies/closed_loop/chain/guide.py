"""From the plays so far: which conditions get a state of their own, and where more plays are worth most."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence

import numpy as np

from ftcsim.loop.drivers.chain.batch import Guide
from ftcsim.loop.drivers.chain.states import HEALTHY, LEFT_OUT, Description, DownState, State
from ftcsim.loop.drivers.chain.tally import MeasuredBatch
from ftcsim.loop.drivers.chain.triggers import RESTART, Cell, Stratum, Trigger, TriggerKind
from ftcsim.spec.outcomes import OutageKind
from ftcsim.studies.closed_loop.chain.counts import CellPlays, Counts

MOST_UNMERGED = 120
KEPT = (64, 48)  # named by unit, and by group
FEW_PLAYS = 8  # which may well have missed a threat
# Shares of the plays:
FOR_VARIANCE, FOR_THE_UNSEEN, FOR_RARE_STATES = 0.45, 0.35, 0.2


def states_to_keep(batches: Sequence[MeasuredBatch]) -> frozenset[State] | None:
    """Return the detailed states that are entered most; or None where there are few enough to keep all."""
    entries: dict[Description, float] = defaultdict(float)
    for batch in batches:
        for row in batch.rows:
            is_entry = row.transition.source != row.transition.target
            entries[batch.conditions[row.transition.target]] += row.flow if is_entry else 0.0
    if len(entries) <= MOST_UNMERGED and not any(batch.is_cut_short for batch in batches):
        return None
    kept: set[State] = set()
    for detail, most in enumerate(KEPT):
        totals: dict[State, float] = defaultdict(float)
        for description, flow in entries.items():
            if len(description) > 1 and kept.isdisjoint(description):
                totals[description[detail]] += flow
        kept.update(sorted(totals, key=lambda state: -totals[state])[:most])
    return frozenset(kept)


def guide_from(hours: float, counts: Counts, unsafety_floor: float) -> Guide:
    """Share out the next plays. A smaller share of failures than `unsafety_floor` is not worth resolving."""
    threats, failing = _threats(counts, hours, unsafety_floor)
    strata = {
        stratum: played
        for stratum, played in counts.strata.items()
        if counts.cells[stratum.cell].plays and played.flow
    }
    flows = {stratum: played.flow for stratum, played in strata.items()}
    spreads = {stratum: math.sqrt(_mean_square(counts, stratum, threats)) for stratum in strata}
    for_variance = FOR_VARIANCE / (sum(spreads[each] * flow for each, flow in flows.items()) or math.inf)
    for_the_unseen = FOR_THE_UNSEEN / (sum(flows.values()) or math.inf)
    for_rare_states = FOR_RARE_STATES / (sum(map(math.sqrt, flows.values())) or math.inf)
    importance = {
        stratum: for_variance * spreads[stratum] + for_the_unseen + for_rare_states / math.sqrt(flow)
        for stratum, flow in flows.items()
    }
    measured = frozenset(stratum for stratum in strata if _is_measured(counts, stratum))
    return Guide(counts.kept, importance, 2 * for_the_unseen, measured, failing)


def _is_measured(counts: Counts, stratum: Stratum) -> bool:
    """Return whether a stratum may go without a play in a batch. In full health, no overlap may."""
    if stratum.variant.during:
        return counts.strata[stratum].plays > 1 and stratum.cell.state != HEALTHY
    return counts.cells[stratum.cell].plays > 1


def _mean_square(counts: Counts, stratum: Stratum, threats: Mapping[State, float]) -> float:
    """Return the mean square of the threat to which a stratum leads. Few plays are padded with a guess."""
    cell = stratum.cell
    worst = (max(threats.values(), default=1.0) or 1.0) ** 2
    if cell.trigger == RESTART:
        return worst

    def padded(played: CellPlays, guess: float, guessed_plays: float) -> float:
        seen = (
            sum(flow * threats.get(target, 0.0) ** 2 for target, flow in played.flows.items()) / played.flow
        )
        return (played.plays * seen + guessed_plays * guess) / ((played.plays + guessed_plays) or 1.0)

    is_thin = counts.cells[cell].plays < FEW_PLAYS and cell.state != HEALTHY
    of_cell = padded(counts.cells[cell], worst / 10, 1.0 if is_thin else 0.0)
    played = counts.strata[stratum]
    if stratum.variant.during:  # the cell's other plays say little of it
        return padded(played, worst / 10, 1.0)
    return padded(played, of_cell, 2.0) if stratum.variant.fault_kind else of_cell


def _threats(counts: Counts, hours: float, unsafety_floor: float) -> tuple[dict[State, float], float]:
    """Return each state's threat to the figures before full health is back, and the chance of failing."""
    numbers = {state: number for number, state in enumerate(counts.examples)}
    rates: dict[State, dict[Cell, float]] = defaultdict(dict)
    for cell, rate in counts.rates.items():
        rates[cell.state][cell] = counts.per_hour(rate)
    jumps = np.zeros((len(numbers), len(numbers)))
    for state, own in rates.items():
        for test in counts.plan.tests:
            own[Cell(state, Trigger(TriggerKind.TEST, test.name))] = 2 / test.interval_h
        leaving = sum(own.values()) + 2 / hours
        for cell in filter(counts.cells.__contains__, own):
            for target, chance in counts.chances(cell).items():
                jumps[numbers[state], numbers[target]] += own[cell] * chance / leaving
    ends = np.zeros((len(numbers), 3))
    for state, number in numbers.items():
        if isinstance(state, DownState) and state != LEFT_OUT:
            ends[number] = 1.0, state.is_unsafe, state.kind == OutageKind.HAZARD
    from_health = jumps[numbers[HEALTHY]].copy()
    jumps[numbers[HEALTHY]] = 0.0
    chances = np.linalg.solve(np.eye(len(numbers)) - jumps, ends).clip(min=0.0)
    totals = from_health @ chances
    failing = float(totals[0])
    scales = totals.clip(min=unsafety_floor * failing) if failing else 1.0
    threats = np.linalg.norm(chances / scales, axis=1)
    return dict(zip(numbers, threats.tolist(), strict=True)), failing

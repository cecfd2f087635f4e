"""A measured chain's figures, with intervals for sampling, for what is left out, and for the unseen."""

import math
from collections import defaultdict
from functools import cached_property
from typing import NamedTuple

from scipy import special

from ftcsim.lifetime.statistics import Interval
from ftcsim.loop.drivers.chain.states import DownState, State
from ftcsim.loop.drivers.chain.triggers import Cell, Trigger, TriggerKind
from ftcsim.stats import intervals
from ftcsim.studies.closed_loop.chain.counts import NO_GROUP, Counts, Group
from ftcsim.studies.closed_loop.chain.follower import Follower

MEASURES = ("unreliability", "unsafety", "unavailability", "mean_unavailability")


class Solved(NamedTuple):
    """A figure, and the hours spent in each state on the way to it."""

    figure: float
    hours: dict[State, float]


class Solution:
    """The figures of a measured chain over one mission time."""

    def __init__(self, counts: Counts, hours: float) -> None:
        self.counts, self.hours = counts, hours
        self.solved = self._solve(NO_GROUP)

    def interval(self, measure: str, alpha: float = intervals.ALPHA) -> Interval:
        """States in doubt count as unsafe for the figure and its upper end, and as harmless for its lower."""
        figure, variance = self.solved[measure].figure, self._variance(measure, alpha)
        least = self._hopeful[measure].figure * (1 - self.overtaken)
        low = intervals.weighted_sum(least, variance, self._most_owed(measure), alpha)
        high = intervals.weighted_sum(figure, variance, self.unseen(measure), alpha)
        return Interval(figure, min(low[0], figure), min(max(high[1], figure), 1.0))

    def sampling_precision(self, measure: str) -> float:
        """The half-width over the figure, from the transitions that were seen."""
        return 1.96 * math.sqrt(self._variance(measure)) / (self.solved[measure].figure or math.inf)

    @cached_property
    def overtaken(self) -> float:
        """The share of failures that take so long that another event, or the mission's end, comes first."""
        counts = self.counts
        routine = [Trigger(TriggerKind.DEMAND, each.name) for each in counts.plan.demands if each.is_routine]
        others: dict[State, float] = defaultdict(float)
        for cell, rate in counts.rates.items():
            if cell.trigger not in routine:
                others[cell.state] += counts.per_hour(rate)
        failing = late = 0.0
        for cell, played in counts.cells.items():
            if not isinstance(cell.state, DownState):
                failing += sum(flow for to, flow in played.flows.items() if isinstance(to, DownState))
                late += played.hours * (1 / self.hours + others[cell.state])
        return min(late / failing, 1.0) if failing else 0.0

    def in_doubt(self, measure: str) -> float:
        return max(self.solved[measure].figure - self._hopeful[measure].figure, 0.0)

    def flows(self, measure: str) -> dict[Cell, float]:
        """How often each event comes in a mission, until the end that the measure counts."""
        counts, hours = self.counts, self.solved[measure].hours
        return {
            cell: hours.get(cell.state, 0.0) * counts.per_hour(rate) for cell, rate in counts.rates.items()
        }

    def unseen(self, measure: str) -> float:
        """What one more play would add by ending unsafe, where a play stands for the most."""
        plan = self.counts.plan
        outage = min(((plan.longest_repair_hours or math.inf) + plan.restart_hours) / self.hours, 1.0)
        return max(self._one_play(measure).values(), default=0.0) * (outage if "unavail" in measure else 1.0)

    def _most_owed(self, measure: str) -> float:
        """The most of the figure that rests on one play."""
        flows, plays = self._flows[measure], self._one_play(measure)
        ending = {
            cell: sum(chance for to, chance in self.counts.chances(cell).items() if isinstance(to, DownState))
            for cell in plays
        }
        total = sum(flows[cell] * chance for cell, chance in ending.items())
        most = max((plays[cell] * chance for cell, chance in ending.items()), default=0.0)
        return self.solved[measure].figure * most / total if total else 0.0

    def _one_play(self, measure: str) -> dict[Cell, float]:
        """For each cell, the most events of a mission that one of its plays stands for."""
        cells, flows = self.counts.cells, self._flows[measure]
        return {
            cell: flow * cells[cell].largest_flow / cells[cell].flow
            for cell, flow in flows.items()
            if cell in cells
        }

    @cached_property
    def _flows(self) -> dict[str, dict[Cell, float]]:
        return {measure: self.flows(measure) for measure in MEASURES}

    @cached_property
    def _hopeful(self) -> dict[str, Solved]:
        return self._solve(NO_GROUP, is_hopeful=True)

    @cached_property
    def _without_each_group(self) -> list[dict[str, Solved]]:
        return [self._solve(group) for group in self.counts.groups]

    def _variance(self, measure: str, alpha: float = intervals.ALPHA) -> float:
        """The jackknife's, widened as Student's t would widen it."""
        figure, count = self.solved[measure].figure, len(self.counts.groups)
        variance = (
            sum((each[measure].figure - figure) ** 2 for each in self._without_each_group)
            * count
            / (count - 1)
        )
        widening = special.stdtrit(count - 1, alpha / 2) / special.ndtri(alpha / 2)
        return float(variance * widening**2)

    def _solve(self, without: Group, is_hopeful: bool = False) -> dict[str, Solved]:
        chain = Follower(self.counts, self.hours, without)
        down = chain.outages(lambda state: True)
        unsafe = chain.outages(lambda state: state.is_unsafe)
        harmless = chain.outages(lambda state: state.is_in_doubt and is_hopeful)
        first, safe, whole = chain.until(down), chain.until(unsafe), chain.until(harmless)
        figures = (
            first.chances @ (down & ~harmless),
            safe.chances @ (unsafe & ~harmless),
            whole.chances @ (down & ~harmless),
            whole.hours @ (down & ~harmless) / self.hours,
        )
        return {
            measure: Solved(
                min(float(figure), 1.0), dict(zip(chain.states, course.hours.tolist(), strict=True))
            )
            for measure, figure, course in zip(MEASURES, figures, (first, safe, whole, whole), strict=True)
        }

"""A measured chain's figures, with intervals for sampling, for what is left out, and for the unseen.

The sampling error is the jackknife's: the chain is solved again without each group of batches. The upper
end also allows for one more play that ends badly, in the cell where a play stands for the most.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from functools import cached_property

from scipy import special

from ftcsim.lifetime.statistics import Interval
from ftcsim.loop.drivers.chain.states import DownState, State
from ftcsim.loop.drivers.chain.triggers import Cell, Trigger, TriggerKind
from ftcsim.markov.block import Array
from ftcsim.stats import intervals
from ftcsim.studies.closed_loop.chain.counts import NO_GROUP, Counts
from ftcsim.studies.closed_loop.chain.figures import Solved, solve
from ftcsim.studies.closed_loop.chain.follower import Follower
from ftcsim.studies.closed_loop.service_figures import HAZARD_FREQUENCY, Aspect, Breakdown, Doubt, Figure


class Solution:
    """The figures of a measured chain over one mission time. Each is solved when it is first asked for."""

    def __init__(self, counts: Counts, hours: float) -> None:
        self.counts = counts
        self.hours = hours
        self.chain = Follower(counts, hours, NO_GROUP)
        plan = counts.plan
        self._outage_hours = (plan.longest_repair_hours or math.inf) + plan.restart_hours

    def value(self, figure: Figure, doubt: Doubt = Doubt.USUAL) -> float:
        """Return a figure. Failure on demand is NaN where no demand can come."""
        return self._solved(figure, doubt).value

    def interval(self, figure: Figure, alpha: float = intervals.ALPHA) -> Interval:
        """Return a figure with its interval, which holds however the states in doubt turn out."""
        value, variance = self.value(figure), self._variance(figure, alpha)
        least = self.value(figure, Doubt.HOPEFUL) * (1 - self.overtaken)
        low, _ = intervals.weighted_sum(least, variance, self._most_owed(figure), alpha)
        _, high = intervals.weighted_sum(
            self.value(figure, Doubt.FEARED), variance, self.unseen(figure), alpha
        )
        ceiling = math.inf if _is_frequency(figure) else 1.0
        return Interval(value, min(low, value), min(max(high, value), ceiling))

    def curve(self, measure: str, times: Sequence[float]) -> Array:
        """Return the unreliability or the unsafety at each of some evenly spaced times."""
        stops = self.chain.outages(lambda state: measure == "unreliability" or state.is_unsafe)
        return self.chain.stopped_by(stops, times)

    def sampling_precision(self, figure: Figure) -> float:
        """Return the half-width over the figure, from the transitions that were seen."""
        return 1.96 * math.sqrt(self._variance(figure)) / (self.value(figure) or math.inf)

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

    def in_doubt(self, figure: Figure) -> float:
        """Return how much of a figure is owed to states in doubt."""
        return max(self.value(figure) - self.value(figure, Doubt.HOPEFUL), 0.0)

    def hours_in_states(self, figure: Figure) -> dict[State, float]:
        """Return the hours spent in each state, until the end that a figure counts."""
        return dict(zip(self.chain.states, self._solved(figure).course.hours.tolist(), strict=True))

    def flows(self, figure: Figure) -> dict[Cell, float]:
        """Return how often each event comes in a mission, until the end that a figure counts."""
        counts, hours = self.counts, self.hours_in_states(figure)
        return {
            cell: hours.get(cell.state, 0.0) * counts.per_hour(rate) for cell, rate in counts.rates.items()
        }

    def unseen(self, figure: Figure) -> float:
        """Return what one more play would add by ending badly, where a play stands for the most."""
        flows = self.flows(figure)
        most = max((flows[cell] * share for cell, share in self._shares_of_one_play.items()), default=0.0)
        return most * self._solved(figure).per_event

    def _solved(self, figure: Figure, doubt: Doubt = Doubt.USUAL) -> Solved:
        return solve(self.chain, figure, doubt, self._outage_hours)

    def _most_owed(self, figure: Figure) -> float:
        """Return the most of a figure that rests on one play."""
        flows = self.flows(figure)
        outages = {cell: flows[cell] * chance for cell, chance in self._chances_of_outage.items()}
        most = max((flow * self._shares_of_one_play[cell] for cell, flow in outages.items()), default=0.0)
        return self.value(figure) * most / sum(outages.values()) if most else 0.0

    @cached_property
    def _shares_of_one_play(self) -> dict[Cell, float]:
        """For each cell that was measured, the largest share of its flow that one play stands for."""
        cells = self.counts.cells
        return {
            cell: cells[cell].largest_flow / cells[cell].flow for cell in self.counts.rates if cell in cells
        }

    @cached_property
    def _chances_of_outage(self) -> dict[Cell, float]:
        return {
            cell: sum(chance for to, chance in self.counts.chances(cell).items() if isinstance(to, DownState))
            for cell in self._shares_of_one_play
        }

    @cached_property
    def _jackknife(self) -> list[Follower]:
        """The chain of all the batches, and then that without each group. Stages would add only time."""
        groups = [NO_GROUP, *self.counts.groups]
        return [Follower(self.counts, self.hours, group, has_stages=False) for group in groups]

    def _variance(self, figure: Figure, alpha: float = intervals.ALPHA) -> float:
        """Return the jackknife's variance, widened as Student's t would widen it."""
        if isinstance(figure, Breakdown) and figure.aspect == Aspect.EVER:
            # It moves with the hazard's frequency f as 1 - exp(-f t) does, which spares many solutions.
            slope = (1 - self.value(figure)) * self.hours
            return slope**2 * self._variance(figure._replace(aspect=Aspect.FREQUENCY), alpha)
        value, *others = (
            solve(chain, figure, Doubt.USUAL, self._outage_hours).value for chain in self._jackknife
        )
        count = len(others)
        # Only a share of demands can be NaN, where one group held them all. It could then be anything.
        squares = sum(1.0 if math.isnan(other) else (other - value) ** 2 for other in others)
        widening = special.stdtrit(count - 1, alpha / 2) / special.ndtri(alpha / 2)
        return float(squares * count / (count - 1) * widening**2)


def _is_frequency(figure: Figure) -> bool:
    if isinstance(figure, Breakdown):
        return figure.aspect != Aspect.EVER
    return figure == HAZARD_FREQUENCY

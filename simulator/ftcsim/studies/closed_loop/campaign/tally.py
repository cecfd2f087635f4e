"""What some trials of a fault campaign found, as counts whose size does not grow with the trials."""

from dataclasses import dataclass, field
from typing import NamedTuple, Self

import numpy as np

from ftcsim.execution.merging import add_each
from ftcsim.jit.kernels import Array
from ftcsim.loop.drivers.campaign.plan import Plan
from ftcsim.spec.outcomes import UNSAFE_CAUSES, Method, Outcome
from ftcsim.studies.closed_loop.campaign import histogram

WORST_KEPT = 10


class WorstTrial(NamedTuple):
    """One of the worst trials, which can be played again from its number."""

    number: int
    outcome: int
    peak_deviation: float

    def badness(self) -> tuple[int, float, int]:
        """Return a key that is larger for a worse trial, and for the earlier of two that are as bad."""
        return self.outcome, self.peak_deviation, -self.number


@dataclass(frozen=True)
class ChoiceTally:
    """The trials whose only fault was one entry of the mix: one kind of fault in one unit."""

    outcomes: list[int]
    """The trials with each `Outcome`."""
    masked: int
    """The recovered trials whose fault went away by itself, and left no trace."""
    undecided: int
    """The trials that count as unsafe because they did not settle."""
    found_by: list[int]
    """The trials whose fault was detected, for each `Method`."""
    recovered_by: list[int]
    """Those of `found_by` that were recovered."""
    wrong_blames: int
    latency_sum: float
    """The samples from fault to detection, summed over the trials in `found_by`."""
    largest_deviation: float

    def merge(self, other: Self) -> "ChoiceTally":
        """Return the tally of these trials and the `other` ones."""
        return ChoiceTally(
            outcomes=add_each(self.outcomes, other.outcomes),
            masked=self.masked + other.masked,
            undecided=self.undecided + other.undecided,
            found_by=add_each(self.found_by, other.found_by),
            recovered_by=add_each(self.recovered_by, other.recovered_by),
            wrong_blames=self.wrong_blames + other.wrong_blames,
            latency_sum=self.latency_sum + other.latency_sum,
            largest_deviation=max(self.largest_deviation, other.largest_deviation),
        )


@dataclass(frozen=True)
class CampaignTally:
    """The counts over all trials, whether they had one fault or two."""

    trials: int
    outcomes: list[int]
    """The trials with each `Outcome`."""
    masked: int
    """The recovered trials whose faults went away by themselves, and left no trace."""
    undecided: int
    """The trials that count as unsafe because they did not settle."""
    unsafe_by: list[int]
    """The unsafe trials with each of `UNSAFE_CAUSES`."""
    rescued: int
    """The trials that stayed safe only because the operator responded."""
    wrong_blames: int
    false_alarms: int
    latencies: list[int]
    """The detected trials in each bin of `histogram.LATENCY_EDGES`."""
    deviations: list[int]
    """The trials in each bin of `histogram.DEVIATION_EDGES`."""
    largest_latency: int
    """In samples."""
    largest_deviation: float
    singles: list[ChoiceTally]
    """The trials with a single fault, for each entry of the mix."""
    worst: list[WorstTrial]
    """The worst first, and at most `WORST_KEPT`."""
    rows: list[str] = field(default_factory=list)
    """The rows of the first trials if they are kept, packed by the chunk."""

    @classmethod
    def of_trials(cls, plan: Plan, trials: Array, first: int) -> Self:
        """Return the tally of these played trials, which are numbered from `first`. There may be none."""
        deviations = trials["peak_deviation"]
        latencies = trials["latency"][_is_detected(trials)]
        causes = trials["unsafe_by"][trials["outcome"] == Outcome.UNSAFE]
        allowed = plan.blueprint.loops[0].allowed
        return cls(
            trials=len(trials),
            outcomes=np.bincount(trials["outcome"], minlength=len(Outcome)).tolist(),
            masked=int(trials["is_masked"].sum()),
            undecided=int(trials["is_undecided"].sum()),
            unsafe_by=np.bincount(causes, minlength=len(UNSAFE_CAUSES)).tolist(),
            rescued=int(trials["was_rescued"].sum()),
            wrong_blames=int(trials["wrong_blame"].sum()),
            false_alarms=int(trials["false_alarm"].sum()),
            latencies=histogram.count(latencies, histogram.LATENCY_EDGES),
            deviations=histogram.count(deviations / allowed, histogram.DEVIATION_EDGES),
            largest_latency=int(latencies.max(initial=0)),
            largest_deviation=float(deviations.max(initial=0.0)),
            singles=_singles(trials, len(plan.mix.choices)),
            worst=_worst(trials, first),
        )

    def merge(self, other: Self) -> "CampaignTally":
        """Return the tally of these trials and the `other` ones."""
        worst = sorted(self.worst + other.worst, key=WorstTrial.badness, reverse=True)
        return CampaignTally(
            trials=self.trials + other.trials,
            outcomes=add_each(self.outcomes, other.outcomes),
            masked=self.masked + other.masked,
            undecided=self.undecided + other.undecided,
            unsafe_by=add_each(self.unsafe_by, other.unsafe_by),
            rescued=self.rescued + other.rescued,
            wrong_blames=self.wrong_blames + other.wrong_blames,
            false_alarms=self.false_alarms + other.false_alarms,
            latencies=add_each(self.latencies, other.latencies),
            deviations=add_each(self.deviations, other.deviations),
            largest_latency=max(self.largest_latency, other.largest_latency),
            largest_deviation=max(self.largest_deviation, other.largest_deviation),
            singles=[own.merge(theirs) for own, theirs in zip(self.singles, other.singles, strict=True)],
            worst=worst[:WORST_KEPT],
            rows=self.rows + other.rows,
        )


def _is_detected(trials: Array) -> Array:
    """Return for each trial whether a fault was detected. If none was, its method is negative."""
    return trials["method"] >= 0


def _singles(trials: Array, choice_count: int) -> list[ChoiceTally]:
    """Return a tally for each entry of the mix, of the trials that had that fault alone."""
    choices = trials["faults"]["number"][:, 0]
    is_single = trials["fault_count"] == 1
    is_found = is_single & _is_detected(trials)
    is_recovered = is_found & (trials["outcome"] == Outcome.RECOVERED)

    def counts(chosen: Array) -> list[int]:
        """Count the chosen trials of each entry."""
        return np.bincount(choices[chosen], minlength=choice_count).tolist()

    def counts_by(name: str, width: int, chosen: Array) -> list[list[int]]:
        """Count the chosen trials of each entry by the value of a field, which is below `width`."""
        cells = choices[chosen] * width + trials[name][chosen]
        return np.bincount(cells, minlength=choice_count * width).reshape(choice_count, width).tolist()

    outcomes = counts_by("outcome", len(Outcome), is_single)
    found_by = counts_by("method", len(Method), is_found)
    recovered_by = counts_by("method", len(Method), is_recovered)
    masked = counts(is_single & trials["is_masked"])
    undecided = counts(is_single & trials["is_undecided"])
    wrong_blames = counts(is_single & trials["wrong_blame"])
    latency_sums = np.bincount(choices[is_found], trials["latency"][is_found], choice_count)
    largest_deviations = np.zeros(choice_count)
    np.maximum.at(largest_deviations, choices[is_single], trials["peak_deviation"][is_single])
    return [
        ChoiceTally(
            outcomes=outcomes[at],
            masked=masked[at],
            undecided=undecided[at],
            found_by=found_by[at],
            recovered_by=recovered_by[at],
            wrong_blames=wrong_blames[at],
            latency_sum=float(latency_sums[at]),
            largest_deviation=float(largest_deviations[at]),
        )
        for at in range(choice_count)
    ]


def _worst(trials: Array, first: int) -> list[WorstTrial]:
    """Return the worst of these trials, in the order of `WorstTrial.badness`."""
    outcomes = trials["outcome"]
    deviations = trials["peak_deviation"]
    best_first = np.lexsort((-np.arange(len(trials)), deviations, outcomes))
    return [
        WorstTrial(number=int(first + at), outcome=int(outcomes[at]), peak_deviation=float(deviations[at]))
        for at in best_first[::-1][:WORST_KEPT]
    ]

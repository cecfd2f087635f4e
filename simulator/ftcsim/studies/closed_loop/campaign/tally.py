"""What some trials of a fault campaign found, as counts whose size does not grow with the trials."""

from dataclasses import dataclass, field
from typing import NamedTuple, Self

import numpy as np

from ftcsim.execution.merging import add_each
from ftcsim.jit.kernels import Array
from ftcsim.loop.drivers.campaign.plan import Plan
from ftcsim.loop.fmu.messages import once_each
from ftcsim.spec.outcomes import UNSAFE_CAUSES, Method, Outcome
from ftcsim.studies.closed_loop.campaign import histogram
from ftcsim.studies.closed_loop.campaign.histogram import Binned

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
    """The trials that count as unsafe because they did not settle, or a model stopped."""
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
class TakeoverTally:
    """The trials in which a unit took over after a fault."""

    times: Binned
    """In samples."""
    command_bumps: Binned
    process_bumps: Binned

    @classmethod
    def of_trials(cls, plan: Plan, trials: Array) -> Self:
        """Return the tally of those of these trials that had a takeover."""
        first_loop = plan.blueprint.loops[0]
        taken_over = trials[["takeover", "command_bump", "peak_deviation"]][trials["takeover"] >= 0]
        return cls(
            times=Binned.of(taken_over["takeover"], histogram.LATENCY_EDGES),
            command_bumps=Binned.of(
                taken_over["command_bump"], histogram.DEVIATION_EDGES, first_loop.pid.span
            ),
            process_bumps=Binned.of(
                taken_over["peak_deviation"], histogram.DEVIATION_EDGES, first_loop.allowed
            ),
        )

    def merge(self, other: Self) -> "TakeoverTally":
        """Return the tally of these trials and the `other` ones."""
        return TakeoverTally(
            times=self.times.merge(other.times),
            command_bumps=self.command_bumps.merge(other.command_bumps),
            process_bumps=self.process_bumps.merge(other.process_bumps),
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
    """The trials that count as unsafe because they could not be decided."""
    stopped: int
    """Those of them in which a model stopped. The others did not settle."""
    unsafe_by: list[int]
    """The unsafe trials with each of `UNSAFE_CAUSES`."""
    rescued: int
    """The trials that stayed safe only because the operator responded."""
    wrong_blames: int
    false_alarms: int
    wrong_blames_by_detector: int
    false_alarms_by_detector: int
    latencies: Binned
    """Of the detected trials, in samples."""
    deviations: Binned
    takeovers: TakeoverTally
    singles: list[ChoiceTally]
    """The trials with a single fault, for each entry of the mix."""
    worst: list[WorstTrial]
    """The worst first, and at most `WORST_KEPT`."""
    rows: list[str] = field(default_factory=list)
    """The rows of the first trials if they are kept, packed by the chunk."""
    fmu_warnings: list[str] = field(default_factory=list)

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
            stopped=int(trials["has_stopped"].sum()),
            unsafe_by=np.bincount(causes, minlength=len(UNSAFE_CAUSES)).tolist(),
            rescued=int(trials["was_rescued"].sum()),
            wrong_blames=int(trials["wrong_blame"].sum()),
            false_alarms=int(trials["false_alarm"].sum()),
            wrong_blames_by_detector=int(trials["wrong_blame_by_detector"].sum()),
            false_alarms_by_detector=int(trials["false_alarm_by_detector"].sum()),
            latencies=Binned.of(latencies, histogram.LATENCY_EDGES),
            deviations=Binned.of(deviations, histogram.DEVIATION_EDGES, allowed),
            takeovers=TakeoverTally.of_trials(plan, trials),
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
            stopped=self.stopped + other.stopped,
            unsafe_by=add_each(self.unsafe_by, other.unsafe_by),
            rescued=self.rescued + other.rescued,
            wrong_blames=self.wrong_blames + other.wrong_blames,
            false_alarms=self.false_alarms + other.false_alarms,
            wrong_blames_by_detector=self.wrong_blames_by_detector + other.wrong_blames_by_detector,
            false_alarms_by_detector=self.false_alarms_by_detector + other.false_alarms_by_detector,
            latencies=self.latencies.merge(other.latencies),
            deviations=self.deviations.merge(other.deviations),
            takeovers=self.takeovers.merge(other.takeovers),
            singles=[own.merge(theirs) for own, theirs in zip(self.singles, other.singles, strict=True)],
            worst=worst[:WORST_KEPT],
            rows=self.rows + other.rows,
            fmu_warnings=once_each(self.fmu_warnings, other.fmu_warnings),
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

"""A fault campaign's statistics: outcomes, coverage, latency, the FMEA table and the worst trials."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from ftcsim.execution.runner import Runner
from ftcsim.jit.kernels import blank
from ftcsim.loop.blueprint import Blueprint
from ftcsim.loop.drivers.campaign.kernels import TRIAL
from ftcsim.loop.drivers.campaign.plan import Plan
from ftcsim.loop.fast_forward.pair import FaultyAndReference
from ftcsim.loop.fault_mix import Choice, FaultMix
from ftcsim.results.common import Share
from ftcsim.spec.outcomes import METHODS, OUTCOMES, UNSAFE_CAUSES, Method, Outcome
from ftcsim.stats.intervals import share, share_in_doubt
from ftcsim.studies.closed_loop import after_trip, assumptions
from ftcsim.studies.closed_loop.campaign import histogram
from ftcsim.studies.closed_loop.campaign.tally import CampaignTally, ChoiceTally
from ftcsim.studies.result import Data

DEFAULT_TRIALS = 10_000
CHUNK_SAMPLES = 4_000_000
MASKED, UNDECIDED = len(Outcome), len(Outcome) + 1
CAUTION = "Coverage depends on the fault mix. These figures hold for the mix listed here, and for no other."
GRID = "On a grid each entry of the mix counts equally, and the intervals treat the grid as a random sample."


@dataclass(frozen=True)
class PlanJob:
    """What decides how a plan's trials are shared among workers, in a campaign or in a search."""

    plan: Plan

    @property
    def needs_gil(self) -> bool:
        return self.plan.watched.has_python or bool(self.plan.watched.fmus)  # whose helpers may share globals

    @property
    def chunk_size(self) -> int:
        cost = 200 if self.needs_gil else 6 if self.plan.watched.has_noise else 1
        return max(CHUNK_SAMPLES // (self.plan.effort * cost), 1)


@dataclass(frozen=True)
class CampaignJob(PlanJob):
    """Plays the plan's own trials, and counts what happened."""

    def empty(self) -> CampaignTally:
        """Return the tally of no trials."""
        return CampaignTally.of_trials(self.plan, blank(TRIAL, 0), first=0)

    def __call__(self, first: int, count: int) -> CampaignTally:
        return CampaignTally.of_trials(self.plan, self.plan.trials(first, count), first)


def campaign(plan: Plan, trials: int, runner: Runner) -> Data:
    scenario = plan.mix.scenario
    tally = runner.run("faults", CampaignJob(plan), trials)
    done = tally.trials
    data: Data = opening(plan.blueprint, plan.mix, plan.seed, "campaign") | {"trials": done}
    data["notes"] = [CAUTION, *plan.notes, *data["notes"], *_notes(plan)]
    data["warnings"] = [*plan.warnings, *data["warnings"], *_warnings(plan, tally)]
    if not done:
        return data
    outcomes = dict(zip(OUTCOMES, tally.outcomes, strict=True))
    undecided = tally.undecided
    recovered_by = np.array([each.recovered_by for each in tally.singles])
    singles = np.array([[*each.outcomes, each.masked, each.undecided] for each in tally.singles])
    every = np.array([[*tally.outcomes, tally.masked, undecided]])
    doubts = dict.fromkeys(OUTCOMES, -undecided) | {"nominal": 0, "unsafe": undecided}
    times = histogram.LATENCY_EDGES * scenario.sample_time
    longest = scenario.seconds(tally.largest_latency)
    sizes = histogram.DEVIATION_EDGES.clip(max=1e200) * plan.blueprint.loops[0].allowed

    def coverage_by(key: Callable[[Choice], str]) -> dict[str, Data]:
        keys = np.array([key(choice) for choice in plan.mix.choices])
        return {name: _recovered(singles[keys == name]) for name in dict.fromkeys(keys.tolist())}

    data |= {
        "outcomes": outcomes,
        "unsafe_by": dict(zip(UNSAFE_CAUSES, tally.unsafe_by, strict=True)),
        "masked": tally.masked,
        "undecided": undecided,
        "outcome_shares": {name: share_in_doubt(outcomes[name], done, doubts[name]) for name in OUTCOMES},
        "coverage": _recovered(every),
        "coverage_by_faults": {
            "single": _recovered(singles),
            "double": _recovered(every - singles.sum(axis=0)),
        },
        "coverage_by_unit": coverage_by(lambda choice: choice.target.name),
        "coverage_by_group": coverage_by(lambda choice: choice.target.name.partition(".")[0]),
        "coverage_by_kind": coverage_by(lambda choice: choice.kind.name),
        "coverage_by_method": {
            name: share(count, singles[:, :MASKED].sum())
            for name, count in zip(METHODS, recovered_by.sum(axis=0), strict=True)
        },
        "wrong_blame": share(tally.wrong_blames, done),
        "false_alarm": share(tally.false_alarms, done),
        **assumptions.scales(plan.blueprint),
        "watched_s": plan.watched.duration,
        "latency_s": histogram.describe(tally.latencies, times, longest),
        "peak_deviation": histogram.describe(tally.deviations, sizes, tally.largest_deviation),
        "fmea": [
            _fmea_row(plan, choice, found, counts)
            for choice, found, counts in zip(plan.mix.choices, tally.singles, singles, strict=True)
            if counts.sum()
        ],
        "worst": [
            {
                "trial": trial.number,
                "outcome": OUTCOMES[trial.outcome],
                "peak_deviation": trial.peak_deviation,
                "faults": plan.faults_of(plan.trial(trial.number)),
            }
            for trial in tally.worst
        ],
    }
    for choice, single in zip(plan.mix.choices, tally.singles, strict=True):
        of_unit = data["coverage_by_unit"][choice.target.name]
        of_unit["found"] = of_unit.get("found", 0) + sum(single.found_by)
    if named := scenario.hardware.designs[0].named_coverages:
        data[scenario.controller] = _named_coverages(plan.mix, *named, singles, recovered_by)
    return data


def opening(blueprint: Blueprint, mix: FaultMix, seed: int, study: str) -> Data:
    """What every study of random faults says."""
    return {
        "controller": mix.scenario.controller,
        "seed": seed,
        "mix": _describe_mix(mix),
        "assumed": assumptions.assumed(blueprint, study),
        "notes": [
            *assumptions.notes(blueprint),
            *assumptions.left_out(blueprint, mix.by_target),
            *assumptions.rate_notes(mix),
        ],
        "warnings": [
            *assumptions.warnings(blueprint),
            *assumptions.rate_warnings(mix),
            *after_trip.warnings_of_any_trip(mix.scenario),
        ],
    }


def _describe_mix(mix: FaultMix) -> Data:
    spec, total = mix.scenario.random_faults, sum(mix.scenario.random_faults.persistence.values())
    entries = [
        {"target": each.target.name, "kind": each.kind.name, "share": each.weight / mix.total}
        for each in mix.choices
    ]
    return {
        "entries": entries,
        "weighted_by": "rates" if mix.is_by_rates else "equal weights",
        "persistence": {name: weight / total for name, weight in spec.persistence.items() if weight},
        "sizes": list(spec.sizes),
        "values": dict(spec.values),
        "double_share": mix.scenario.campaign.double_share,
        "self_test_reach": mix.scenario.detection.self_test_reach,
    }


def _notes(plan: Plan) -> Iterator[str]:
    scenario = plan.mix.scenario
    if scenario.faults or scenario.repairs:
        yield "The scenario's [[faults]] and [[repairs]] are for `run`, and are not used here."
    if plan.is_grid:
        yield GRID


def _warnings(plan: Plan, tally: CampaignTally) -> Iterator[str]:
    blueprint, rescued = plan.blueprint, tally.rescued
    yield from assumptions.load_change_warnings(blueprint, "campaign") if plan.probe_at else ()
    yield from assumptions.operator_warnings(blueprint, rescued, f"{rescued:,} trials were")
    yield from undecided_warnings(blueprint, tally.undecided, "trials")


def undecided_warnings(blueprint: Blueprint, count: int, what: str) -> Iterator[str]:
    if count:
        budget = FaultyAndReference(blueprint, 0).budget_s
        yield (
            f"{count:,} {what} had not settled within the budget of {budget:,.0f} s, "
            "and are undecided. They count as unsafe, and each interval allows for either end."
        )


def _recovered(rows: Any) -> Data:
    """Each row has the counts of the outcomes, then of the masked and the undecided among them."""
    counts = rows.sum(axis=0).tolist()
    recovered, masked = counts[Outcome.RECOVERED], counts[MASKED]
    found = share_in_doubt(recovered, sum(counts[:MASKED]), -counts[UNDECIDED])
    return {**found, "detected": recovered - masked, "masked": masked}


def _named_coverages(
    mix: FaultMix, group: str, unit: str, singles: Any, recovered_by: Any
) -> dict[str, Share]:
    """Cc is measured on the faults that self-diagnosis left, so that c = Cd + Cc - Cd Cc holds exactly.

    Masked faults need no detection, and are left out.
    """
    is_mlc = np.array([choice.target.name.partition(".")[0] == group for choice in mix.choices])
    is_sib_in_service = np.array([choice.target.name == unit for choice in mix.choices])
    mlc, sib = _recovered(singles[is_mlc]), _recovered(singles[is_sib_in_service])
    faults, recovered = mlc["trials"] - mlc["masked"], mlc["detected"]
    by_comparison = recovered_by[is_mlc, Method.COMPARISON].sum()
    by_itself = recovered - by_comparison
    return {
        "Cd": share(by_itself, faults),
        "Cc": share(by_comparison, faults - by_itself),
        "c": share(recovered, faults),
        "C": share(sib["detected"], sib["trials"] - sib["masked"]),
    }


def _fmea_row(plan: Plan, choice: Choice, tally: ChoiceTally, counts: Any) -> Data:
    found = sum(tally.found_by)
    return {
        "unit": choice.target.name,
        "kind": choice.kind.name,
        "trials": sum(tally.outcomes),
        "outcomes": dict(zip(OUTCOMES, tally.outcomes, strict=True)),
        "coverage": _recovered(counts[None]),
        "masked": tally.masked,
        "undecided": tally.undecided,
        "detected_by": {name: count for name, count in zip(METHODS, tally.found_by, strict=True) if count},
        "wrong_blames": tally.wrong_blames,
        "mean_latency_s": tally.latency_sum / found * plan.watched.sample_time if found else None,
        "largest_deviation": tally.largest_deviation,
    }

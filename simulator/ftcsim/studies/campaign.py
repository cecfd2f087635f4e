"""A fault campaign's statistics: outcomes, coverage, latency, the FMEA table and the worst trials."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from ftcsim.compute.intervals import Share, share, share_in_doubt
from ftcsim.compute.runner import KEPT_RANKED, Runner, Tally
from ftcsim.loop.blueprint import Blueprint
from ftcsim.loop.drivers.campaign import Plan
from ftcsim.loop.drivers.fault_mix import Choice, FaultMix
from ftcsim.loop.fast_forward.pair import FaultyAndReference
from ftcsim.spec.outcomes import METHODS, OUTCOMES, Method, Outcome
from ftcsim.studies import after_trip, assumptions, histogram
from ftcsim.studies.result import Data

DEFAULT_TRIALS = 10_000
CHUNK_SAMPLES = 4_000_000
MASKED, UNDECIDED = len(Outcome), len(Outcome) + 1
CAUTION = "Coverage depends on the fault mix. These figures hold for the mix listed here, and for no other."
GRID = "On a grid each entry of the mix counts equally, and the intervals treat the grid as a random sample."


@dataclass(frozen=True)
class CampaignJob:
    plan: Plan

    @property
    def needs_gil(self) -> bool:
        return self.plan.watched.has_python or bool(self.plan.watched.fmus)  # whose helpers may share globals

    @property
    def chunk_size(self) -> int:
        cost = 200 if self.needs_gil else 6 if self.plan.watched.has_noise else 1
        return max(CHUNK_SAMPLES // (self.plan.effort * cost), 1)

    def __call__(self, first: int, count: int) -> Tally:
        trials = self.plan.trials(first, count)
        outcomes, deviations, methods = trials["outcome"], trials["peak_deviation"], trials["method"]
        choices = trials["faults"]["number"][:, 0]
        is_single, is_found = trials["fault_count"] == 1, methods >= 0
        size = len(self.plan.mix.choices)

        def by_choice(chosen: Any, columns: Any = 0, width: int = 1, weights: Any = None) -> Any:
            """Of the single faults: a row for each entry of the mix."""
            chosen, places = chosen & is_single, choices * width + columns
            cells = np.bincount(places[chosen], None if weights is None else weights[chosen], size * width)
            return (cells.reshape(size, width) if width > 1 else cells).tolist()

        largest = np.zeros(size)
        np.maximum.at(largest, choices[is_single], deviations[is_single])
        worst = np.lexsort((-np.arange(count), deviations, outcomes))[::-1][:KEPT_RANKED]
        return {
            "trials": count,
            "outcomes": np.bincount(outcomes, minlength=len(Outcome)).tolist(),
            "singles": by_choice(True, outcomes, len(Outcome)),
            "found_by": by_choice(is_found, methods, len(Method)),
            "recovered_by": by_choice(is_found & (outcomes == Outcome.RECOVERED), methods, len(Method)),
            "masked_singles": by_choice(trials["is_masked"]),
            "undecided_singles": by_choice(trials["is_undecided"]),
            "masked": int(trials["is_masked"].sum()),
            "undecided": int(trials["is_undecided"].sum()),
            "rescued": int(trials["was_rescued"].sum()),
            "blamed": by_choice(trials["wrong_blame"]),
            "latency_sums": by_choice(is_found, weights=trials["latency"]),
            "wrong_blames": int(trials["wrong_blame"].sum()),
            "false_alarms": int(trials["false_alarm"].sum()),
            "latencies": histogram.count(trials["latency"][is_found], histogram.LATENCY_EDGES),
            "deviations": histogram.count(
                deviations / self.plan.blueprint.loops[0].allowed, histogram.DEVIATION_EDGES
            ),
            "largest_latency": int(trials["latency"][is_found].max(initial=0)),
            "largest_deviation": float(deviations.max()),
            "largest_by_choice": largest.tolist(),
            "ranked": [[int(outcomes[at]), float(deviations[at]), -int(first + at)] for at in worst],
        }


def campaign(plan: Plan, trials: int, runner: Runner) -> Data:
    scenario = plan.mix.scenario
    tally = runner.run("faults", CampaignJob(plan), trials)
    done = tally["trials"]
    data: Data = opening(plan.blueprint, plan.mix, plan.seed, "campaign") | {"trials": done}
    data["notes"] = [CAUTION, *plan.notes, *data["notes"], *_notes(plan)]
    data["warnings"] = [*plan.warnings, *data["warnings"], *_warnings(plan, tally)]
    if not done:
        return data
    outcomes = dict(zip(OUTCOMES, tally["outcomes"], strict=True))
    recovered_by, undecided = np.array(tally["recovered_by"]), tally["undecided"]
    singles = np.column_stack([tally["singles"], tally["masked_singles"], tally["undecided_singles"]])
    every = np.array([[*tally["outcomes"], tally["masked"], undecided]])
    doubts = dict.fromkeys(OUTCOMES, -undecided) | {"nominal": 0, "unsafe": undecided}
    times = histogram.LATENCY_EDGES * scenario.sample_time
    longest = scenario.seconds(tally["largest_latency"])
    sizes = histogram.DEVIATION_EDGES.clip(max=1e200) * plan.blueprint.loops[0].allowed

    def coverage_by(key: Callable[[Choice], str]) -> dict[str, Data]:
        keys = np.array([key(choice) for choice in plan.mix.choices])
        return {name: _recovered(singles[keys == name]) for name in dict.fromkeys(keys.tolist())}

    data |= {
        "outcomes": outcomes,
        "masked": tally["masked"],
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
        "wrong_blame": share(tally["wrong_blames"], done),
        "false_alarm": share(tally["false_alarms"], done),
        **assumptions.scales(plan.blueprint),
        "watched_s": plan.watched.duration,
        "latency_s": histogram.describe(tally["latencies"], times, longest),
        "peak_deviation": histogram.describe(tally["deviations"], sizes, tally["largest_deviation"]),
        "fmea": [_fmea_row(plan, tally, at, singles[at]) for at in range(len(singles)) if singles[at].sum()],
        "worst": [
            {
                "trial": -number,
                "outcome": OUTCOMES[outcome],
                "peak_deviation": deviation,
                "faults": plan.faults_of(plan.trial(-number)),
            }
            for outcome, deviation, number in tally["ranked"]
        ],
    }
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


def _warnings(plan: Plan, tally: Tally) -> Iterator[str]:
    blueprint, rescued = plan.blueprint, tally.get("rescued", 0)
    yield from assumptions.load_change_warnings(blueprint, "campaign") if plan.probe_at else ()
    yield from assumptions.operator_warnings(blueprint, rescued, f"{rescued:,} trials were")
    yield from undecided_warnings(blueprint, tally.get("undecided", 0), "trials")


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


def _fmea_row(plan: Plan, tally: Tally, at: int, counts: Any) -> Data:
    choice, found = plan.mix.choices[at], sum(tally["found_by"][at])
    return {
        "unit": choice.target.name,
        "kind": choice.kind.name,
        "trials": sum(tally["singles"][at]),
        "outcomes": dict(zip(OUTCOMES, tally["singles"][at], strict=True)),
        "coverage": _recovered(counts[None]),
        "masked": int(counts[MASKED]),
        "undecided": int(counts[UNDECIDED]),
        "detected_by": {
            name: count for name, count in zip(METHODS, tally["found_by"][at], strict=True) if count
        },
        "wrong_blames": tally["blamed"][at],
        "mean_latency_s": tally["latency_sums"][at] / found * plan.watched.sample_time if found else None,
        "largest_deviation": tally["largest_by_choice"][at],
    }

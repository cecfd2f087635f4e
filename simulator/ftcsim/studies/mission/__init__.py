"""Whole missions through the real logic, beside the Markov model that uses the measured coverage."""

import json
import math
import tomllib
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from ftcsim.compute import intervals
from ftcsim.compute.runner import Runner, Tally
from ftcsim.compute.streams import python_stream, stream_key
from ftcsim.errors import TooBigError
from ftcsim.lifetime import horizon
from ftcsim.lifetime.horizon import Score
from ftcsim.lifetime.statistics import Sample, tally_of
from ftcsim.loop.blueprint import Blueprint
from ftcsim.loop.drivers.bench import Bench
from ftcsim.loop.drivers.campaign import plan_campaign
from ftcsim.loop.drivers.condition import UNKNOWN
from ftcsim.loop.drivers.mission import History, Mission, Troubles
from ftcsim.loop.drivers.mix import Mix
from ftcsim.loop.scenario import Scenario
from ftcsim.markov.solve import Solver
from ftcsim.spec.measures import COMPLEMENTS
from ftcsim.spec.model import Model
from ftcsim.spec.model_file import read_model
from ftcsim.studies import assumptions
from ftcsim.studies.campaign import CAUTION, campaign, describe_mix, undecided_warnings
from ftcsim.studies.figures import estimated
from ftcsim.studies.measured_model import down_in_model, measured_model
from ftcsim.studies.result import Data
from ftcsim.studies.verdict import Range, alpha_for, overall, verdict

MEASURES = (
    "unreliability",
    "reliability",
    "unavailability",
    "availability",
    "mean_unavailability",
    "unsafety",
    "safety",
)
REPORTED = (*MEASURES, "spurious_trip_rate_per_h")
EVENTS_PER_CHUNK = 5_000
MOST_EVENTS = 1e6  # in one mission
MOST_UNSKIPPED_SAMPLES = 1e10
LONGEST_SEQUENCE = 3  # of the latest troubles, so that the tally stays bounded
SEQUENCES_SHOWN = 15


@dataclass(frozen=True)
class MissionJob:
    mix: Mix
    hours: float
    seed: int
    skips: bool = True
    needs_gil: bool = True

    @property
    def expected_events(self) -> float:
        spec = self.mix.scenario.mission
        tests = 1 / spec.proof_test if spec.proof_test else 0.0
        return self.hours * (
            3 * self.mix.total + spec.load_change_rate / 2 + spec.overspeed_rate + tests / 10
        )

    @property
    def chunk_size(self) -> int:
        cost = (self.expected_events + 1) * (100 if self.mix.scenario.has_python else 1)
        return max(int(2 * EVENTS_PER_CHUNK / cost), 1) if self.skips else 1

    def __call__(self, first: int, count: int) -> Tally:
        bench, key = Bench(self.mix, self.hours, self.skips), stream_key(self.seed, "mission")
        histories = [Mission(bench, python_stream(key, trial)).run() for trial in range(first, first + count)]
        is_down = down_in_model(self.mix.scenario)
        trips = [history.spurious_trips for history in histories]
        return tally_of([self._scores(history, bench.end) for history in histories]) | {
            "faults": sum(history.faults for history in histories),
            "spurious_trips": sum(trips),
            "spurious_squares": sum(each**2 for each in trips),
            "undecided": sum(history.is_undecided for history in histories),
            "if_all_is_well": tally_of([self._scores(history, bench.end, True) for history in histories]),
            "hazards": dict(Counter(str(history.hazard) for history in histories)),
            "rescued": sum(history.was_rescued for history in histories),
            "with_hidden_faults": sum(history.has_hidden_faults for history in histories),
            "endings": dict(Counter(history.outcomes[0] for history in histories if history.outcomes)),
            "sequences": dict(Counter(filter(None, (_sequence(each, is_down) for each in histories)))),
        }

    def _scores(self, history: History, end: int, is_hopeful: bool = False) -> list[float]:
        """The hopeful view of an undecided mission is that it never failed."""
        scores = [0.0] * len(Score)
        scores[Score.HOURS] = self.hours
        if history.outages and not (is_hopeful and history.is_undecided):
            scores[Score.FAILED], scores[Score.FAILURES] = 1.0, len(history.outages)
            scores[Score.HOURS_DOWN] = self.hours * sum(stop - start for start, stop in history.outages) / end
            scores[Score.DOWN_AT_END], scores[Score.UNSAFE] = (
                history.outages[-1][1] >= end,
                "unsafe" in history.outcomes,
            )
        return scores


def _sequence(
    history: History, model_is_down: Callable[[frozenset[str], frozenset[str]], bool]
) -> str | None:
    """Of a mission that ended, or that lasted though the model would have had it down."""

    def is_down(troubles: Troubles) -> bool:
        faulty = frozenset(unit for unit, kind, _, _ in troubles if kind)
        misleading = frozenset(
            unit for unit, _, fate, was_in_control in troubles if fate == "undetected" and was_in_control
        )
        return model_is_down(faulty, misleading)

    if history.outcomes:
        steps = [*_steps(history.troubles[-1]), *filter(None, [history.demand])]
        return json.dumps(
            [history.outcomes[0], steps, history.demand == "overspeed" or is_down(history.troubles[-1])]
        )
    survived = next(filter(is_down, history.troubles), None)
    return json.dumps(["survived", _steps(survived), True]) if survived else None


def _steps(troubles: Troubles) -> list[str]:
    steps = [f"{unit} {kind} ({fate})" if kind else f"{unit} {fate}" for unit, kind, fate, _ in troubles]
    return steps if len(steps) <= LONGEST_SEQUENCE else ["...", *steps[-LONGEST_SEQUENCE:]]


def mission(
    job: MissionJob,
    trials: int,
    coverage_trials: int,
    model: Model | None,
    asked: Sequence[str],
    runner: Runner,
) -> Data:
    """Without a `model` to compare with, a campaign measures the coverage for the usual one."""
    scenario, hours, seed = job.mix.scenario, job.hours, job.seed
    _check_size(job)
    bench = Bench(job.mix, hours, job.skips)
    blueprint = bench.blueprint
    data: Data = {
        "controller": scenario.controller,
        "time_h": hours,
        "seed": seed,
        "mix": describe_mix(job.mix),
        "assumed": assumptions.assumed(blueprint, "mission"),
        "notes": _notes(job.mix, blueprint),
        "warnings": list(assumptions.warnings(blueprint)),
    }
    plan = None if model else plan_campaign(job.mix, seed)
    if model:
        data["notes"].append(
            "The sequences are judged by the usual chain of this hardware, not by the model given."
        )
    if scenario.mission.load_change_rate:
        data["warnings"] += assumptions.load_change_warnings(blueprint, "mission")
    data["notes" if "hold" in scenario.mission.model_fields_set else "warnings"] += assumptions.short_hold(
        blueprint
    )
    if scenario.mission.load_change_rate and bench.demand_has_events:
        data["notes"].append(
            "A load change raises an alarm or trips the plant even with no fault. See mission.load_change."
        )
    tally = runner.run("missions", job, trials)
    data |= {"trials": tally["trials"], "measures": {}}
    if not tally["trials"]:
        return data
    sample, hopeful = (
        Sample(each, horizon.mission(hours), is_weighted=False, longest_outage=math.inf)
        for each in (tally, tally["if_all_is_well"])
    )
    data["measures"] = {
        name: _in_doubt(estimated(sample, name), estimated(hopeful, name)) for name in MEASURES
    }
    data["measures"]["spurious_trip_rate_per_h"] = _spurious_trips(tally)
    data |= {
        "faults": tally["faults"],
        "endings": tally["endings"],
        "undecided": tally["undecided"],
        "hazards": {
            name: intervals.share_in_doubt(
                tally["hazards"].get(str(number), 0), tally["trials"], -tally["hazards"].get(str(UNKNOWN), 0)
            )
            for number, name in enumerate(scenario.hazards)
        },
        "forced_skips": 0,  # a released field: no time is skipped on trust
        **_sequences(tally),
    }
    data["warnings"] += [
        *assumptions.missing_demands(blueprint, tally["with_hidden_faults"]),
        *assumptions.operator_warnings(blueprint, tally["rescued"], f"{tally['rescued']:,} missions were"),
        *undecided_warnings(blueprint, tally["undecided"], "missions"),
    ]
    if plan and not runner.was_interrupted:
        measured = campaign(plan, coverage_trials, runner)
        if not runner.was_interrupted:
            data["model_file"] = measured_model(scenario, measured["coverage_by_unit"])
            data["coverage_by_unit"], data["coverage_trials"] = (
                measured["coverage_by_unit"],
                measured["trials"],
            )
            model = read_model(tomllib.loads(data["model_file"]))
    if model:
        _compare(data, sample, model, scenario)
    data["measures"] = {
        name: figure for name, figure in data["measures"].items() if name in (asked or REPORTED)
    }
    if verdicts := [figure["verdict"] for figure in data["measures"].values() if "verdict" in figure]:
        data["verdict"] = overall(verdicts)
    return data


def _in_doubt(cautious: Data, hopeful: Data) -> Data:
    return cautious | {
        "low": min(cautious["low"], hopeful["low"]),
        "high": max(cautious["high"], hopeful["high"]),
    }


def _check_size(job: MissionJob) -> None:
    scenario = job.mix.scenario
    samples = job.hours * 3600 / scenario.sample_time
    if (
        job.expected_events > MOST_EVENTS
        or samples > (2**52 if job.skips else MOST_UNSKIPPED_SAMPLES)
        or samples < 1
    ):
        raise TooBigError(
            f"--time: a mission of {job.hours:g} h is outside the limits on its samples and events; "
            "change the time"
        )
    if scenario.signals.noise and job.skips:
        message = (
            "with noise no time is quiet; remove it and measure false alarms by a campaign, or use --no-skip"
        )
        raise scenario.origin.document.refuse((("signals", "noise"), message))


def _notes(mix: Mix, blueprint: Blueprint) -> list[str]:
    scenario, struck = mix.scenario, {choice.target.name for choice in mix.choices}
    notes = [CAUTION, *assumptions.notes(blueprint), *assumptions.left_out(blueprint, struck)]
    if perfect := [name for name, unit in scenario.units.items() if unit.is_core and name not in struck]:
        notes.append(f"These units have no rate, and never fail: {', '.join(perfect)}.")
    if scenario.faults or scenario.repairs or scenario.steps:
        notes.append("The scenario's [[steps]], [[faults]] and [[repairs]] are not part of a mission.")
    if not scenario.mission.load_change_rate and not scenario.mission.overspeed_rate:
        notes.append(
            "No demand ever comes, so a frozen output stays hidden. See load_change_rate under [mission]."
        )
    return notes


def _spurious_trips(tally: Tally) -> Data:
    """For each hour of operation."""
    hours = max(tally["sums"][Score.HOURS] - tally["sums"][Score.HOURS_DOWN], 1e-300)
    trips = tally["spurious_trips"]
    low, high = intervals.weighted_sum(trips, tally["spurious_squares"], 1.0)
    return {
        "estimate": trips / hours,
        "low": low / hours,
        "high": high / hours,
        "trials": tally["trials"],
        "hits": trips,
    }


def _sequences(tally: Tally) -> Data:
    rows = []
    for key, count in sorted(tally["sequences"].items(), key=lambda entry: (-entry[1], entry[0])):
        ending, steps, is_down = json.loads(key)
        rows.append(
            {
                "ending": ending,
                "steps": steps,
                "down_in_model": is_down,
                **intervals.share(count, tally["trials"]),
            }
        )
    kinds = {
        "sequences": [row for row in rows if row["ending"] != "survived"],
        "missing_from_model": [row for row in rows if not row["down_in_model"]],
        "harmless_in_fact": [row for row in rows if row["ending"] == "survived"],
    }
    totals = {
        name: intervals.share(sum(row["count"] for row in chosen), tally["trials"])
        for name, chosen in kinds.items()
    }
    return {name: chosen[:SEQUENCES_SHOWN] for name, chosen in kinds.items()} | {"sequence_totals": totals}


def _compare(data: Data, sample: Sample, model: Model, scenario: Scenario) -> None:
    """The false alarms are shared equally between the missions and the coverages."""
    spec = scenario.mission
    # The chain knows no restart, so it speaks for time down only where there is none to wait for.
    restarts_alike = not spec.repair_time or not (spec.restart_time or spec.overspeed_rate)
    names = ["unreliability", *(["unavailability", "mean_unavailability"] if restarts_alike else [])]
    alpha, hours = alpha_for(names) / 2, data["time_h"]
    centre, shown, tested = Solver(model), _corners(model, intervals.ALPHA), _corners(model, alpha)

    def spread(solvers: list[Solver], name: str) -> Range:
        values = [solver.measure(name, hours) for solver in (centre, *solvers)]
        return min(values), max(values)

    for name in MEASURES:
        if (base := COMPLEMENTS.get(name, name)) in names:
            low, high = spread(shown, name)
            found = verdict(
                centre.measure(base, hours),
                spread(tested, base),
                sample.interval(base, alpha),
                sample.hits(base),
            )
            data["measures"][name] |= {
                "exact": centre.measure(name, hours),
                "exact_low": low,
                "exact_high": high,
                "verdict": found,
            }


def _corners(model: Model, alpha: float) -> list[Solver]:
    """The model with every measured coverage at the low end of its interval, and at the high end."""
    bounds = {
        name: intervals.binomial(*counts, alpha / len(model.measured))
        for name, counts in model.measured.items()
    }
    return [
        Solver(read_model(model, {name: ends[side] for name, ends in bounds.items()}))
        for side in (0, 1)
        if bounds
    ]

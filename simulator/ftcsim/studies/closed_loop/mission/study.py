"""Whole missions through the real logic, beside the measured chain and the textbook model."""

import tomllib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from ftcsim.errors import TooBigError
from ftcsim.execution.runner import Runner
from ftcsim.loop.drivers.campaign.plan import UNTESTED, Plan
from ftcsim.loop.fault_mix import FaultMix
from ftcsim.loop.service.system import SystemInService
from ftcsim.spec.model.model import Model
from ftcsim.spec.model.model_file import read_model
from ftcsim.studies.closed_loop import assumptions
from ftcsim.studies.closed_loop.campaign import CAUTION, campaign, opening, undecided_warnings
from ftcsim.studies.closed_loop.chain import measurement as chain
from ftcsim.studies.closed_loop.chain.account import account
from ftcsim.studies.closed_loop.chain.model_file import model_file
from ftcsim.studies.closed_loop.measured_model import measured_model
from ftcsim.studies.closed_loop.mission.compare import beside_chain, beside_model
from ftcsim.studies.closed_loop.mission.estimates import TRIPS, Estimates
from ftcsim.studies.closed_loop.mission.job import MissionJob
from ftcsim.studies.closed_loop.mission.precision import Goal, run_to
from ftcsim.studies.closed_loop.mission.scores import Scored
from ftcsim.studies.result import Data
from ftcsim.studies.verdict import overall

REPORTED = (
    "unreliability",
    "reliability",
    "unavailability",
    "availability",
    "mean_unavailability",
    "unsafety",
    "safety",
    TRIPS,
)
MOST_EVENTS = 1e6  # in one mission
MOST_UNSKIPPED_SAMPLES = 1e10


@dataclass(frozen=True)
class Request:
    trials: int
    model: Model | None  # in place of the two models that are measured
    goal: Goal | None = None  # in place of the trials
    measures: Sequence[str] = ()
    coverage_trials: int = 0
    chain_precision: float | None = None  # with none, no chain is measured


def mission(job: MissionJob, request: Request, runner: Runner) -> Data:
    scenario, goal = job.mix.scenario, request.goal
    _check_size(job)
    system = SystemInService(job.mix, job.hours, job.skips)
    blueprint, data = system.loop.blueprint, _opening(job, system)
    plan = None if request.model else Plan(job.mix, job.seed)
    job, tally = run_to(goal, job, runner) if goal else (job, runner.run("missions", job, request.trials))
    data |= {"trials": tally.trials, "measures": {}}
    if not tally.trials:
        return data
    estimates = Estimates(job, tally)
    data |= {
        "measures": {name: estimates.measure(name) for name in REPORTED},
        "method": "splitting" if job.splitting else "plain",
        "faults": tally.faults,
        "endings": estimates.endings(),
        "undecided": estimates.hits(Scored.UNDECIDED),
        "hazards": estimates.hazards(),
        "forced_skips": 0,  # a released field: no time is skipped on trust
        **estimates.sequences(),
    }
    rescued = estimates.hits(Scored.RESCUED)
    data["warnings"] += [
        *assumptions.missing_demands(blueprint, estimates.hits(Scored.HIDDEN_FAULTS)),
        *assumptions.operator_warnings(blueprint, rescued, f"{rescued:,} missions were"),
        *undecided_warnings(blueprint, data["undecided"], "missions"),
    ]
    if goal:
        _note_precision(data, goal, estimates, runner.was_interrupted)
    if request.model:
        data["notes"].append(
            "The sequences are judged by the textbook model of this hardware, not by the one given."
        )
        _add(data, "model", beside_model(estimates.sample, request.model, scenario, job.hours))
    if plan and not runner.was_interrupted:
        _add_textbook(data, estimates, campaign(plan, request.coverage_trials, runner), runner)
    if plan and not runner.was_interrupted:
        _add_chain(data, estimates, request.chain_precision, runner)
    data["measures"] = {
        name: each for name, each in data["measures"].items() if name in (request.measures or REPORTED)
    }
    if verdicts := [figure["verdict"] for figure in data["measures"].values() if "verdict" in figure]:
        data["verdict"] = overall(verdicts)
    return data


def _opening(job: MissionJob, system: SystemInService) -> Data:
    spec, blueprint = job.mix.scenario.mission, system.loop.blueprint
    data: Data = opening(blueprint, job.mix, job.seed, "mission") | {"time_h": job.hours}
    data["notes"] = [CAUTION, *data["notes"], *_notes(job.mix)]
    if spec.load_change_rate:
        data["warnings"] += assumptions.load_change_warnings(blueprint, "mission")
    if not all(system.loop.tests_protection(each) for each in system.plan.demands if not each.is_routine):
        data["warnings"].append(f"{UNTESTED} So no fault of the protection can show in the safety.")
    data["notes" if "hold" in spec.model_fields_set else "warnings"] += assumptions.short_hold(blueprint)
    if system.eventful_demands:
        data["notes"].append(
            "A load change raises an alarm or trips the plant even with no fault. See mission.load_change."
        )
    return data


def _note_precision(data: Data, goal: Goal, estimates: Estimates, was_interrupted: bool) -> None:
    job, trials = estimates.job, estimates.trials
    is_reached = goal.needed(job, estimates.tally) <= trials
    data["precision"] = {"asked": goal.precision, "measures": list(goal.measures), "reached": is_reached}
    if not is_reached and not was_interrupted:
        data["warnings"].append(
            f"The cap of {trials:,} trials was hit before {' and '.join(goal.measures)} reached a precision "
            f"of {goal.precision:g}. --trials sets another cap."
        )
    if job.splitting:
        data["notes"].append(
            "By splitting, the intervals allow for one more failure like those seen. A single fault that "
            "fails too seldom to have been seen could add up to "
            f"{3 * min(job.mix.total * job.hours, 1) / trials:.1g}."
        )


def _add(data: Data, source: str, compared: dict[str, Data]) -> None:
    data["exact_from"] = source
    for name, figure in data["measures"].items():
        for key in ("exact", "exact_low", "exact_high", "verdict"):
            figure.pop(key, None)
        figure |= compared.get(name, {})


def _add_textbook(data: Data, estimates: Estimates, measured: Data, runner: Runner) -> None:
    if runner.was_interrupted:
        return
    scenario = estimates.job.mix.scenario
    data["model_file"] = measured_model(scenario, measured["coverage_by_unit"])
    data["coverage_by_unit"], data["coverage_trials"] = measured["coverage_by_unit"], measured["trials"]
    model = read_model(tomllib.loads(data["model_file"]))
    compared = beside_model(estimates.sample, model, scenario, data["time_h"])
    _add(data, "textbook", compared)
    if modes := [name for name in estimates.job.mix.by_target if name not in scenario.units]:
        data["notes"].append(
            f"The textbook model has no common mode, so it leaves out {' and '.join(modes)}."
        )
    for name, figure in compared.items():
        data["measures"][name] |= {
            key.replace("exact", "textbook"): each for key, each in figure.items() if key != "verdict"
        }
        data["measures"][name]["textbook_verdict"] = figure["verdict"]


def _add_chain(data: Data, estimates: Estimates, precision: float | None, runner: Runner) -> None:
    job, data["chain_file"] = estimates.job, None
    try:
        solution = chain.measure_chain(job.mix, job.hours, job.seed, precision, runner) if precision else None
    except chain.NoChainError as error:
        data["no_chain"] = str(error)
        data["warnings"].append(
            f"No chain can hold this scenario: {error}. So the missions stand beside the textbook model."
        )
        return
    if solution and precision:
        _add(data, "chain", beside_chain(estimates.sample, solution))
        data["chain"] = account(solution) | {"precision": precision}
        data["chain_file"] = model_file(solution.counts, job.mix.scenario.name, job.hours)
        wide = [name for name in chain.targets(solution) if solution.interval(name).precision > precision]
        if wide:
            data["notes"].append(
                f"The chain's {' and '.join(wide)} did not reach a precision of {precision:g} within its "
                "budget. Its interval allows for transitions too rare to have been seen. A smaller "
                "--chain-precision plays more."
            )
        elif solution.interval("unsafety").precision > 1:
            data["notes"].append(
                "The chain's unsafety is too rare to resolve, so rely on its upper bound alone. Missions "
                "with --precision 0.1 --measure unsafety give a closer figure."
            )


def _check_size(job: MissionJob) -> None:
    scenario = job.mix.scenario
    samples = job.hours * 3600 / scenario.sample_time
    most_samples = 2**52 if job.skips else MOST_UNSKIPPED_SAMPLES
    if job.expected_events > MOST_EVENTS or not 1 <= samples <= most_samples:
        raise TooBigError(
            f"--time: a mission of {job.hours:g} h is outside the limits on its samples and events; "
            "change the time"
        )
    if scenario.signals.noise and job.skips:
        fix = "remove it and measure false alarms by a campaign, or use --no-skip"
        raise scenario.refusal("signals.noise", f"with noise no time is quiet; {fix}")


def _notes(mix: FaultMix) -> Iterator[str]:
    scenario, struck = mix.scenario, mix.by_target
    if perfect := [name for name, unit in scenario.units.items() if unit.is_core and name not in struck]:
        yield f"These units have no rate, and never fail: {', '.join(perfect)}."
    if scenario.faults or scenario.repairs or scenario.steps:
        yield "The scenario's [[steps]], [[faults]] and [[repairs]] are not part of a mission."
    if not scenario.mission.load_change_rate and not scenario.mission.overspeed_rate:
        yield "No demand ever comes, so a frozen output stays hidden. See load_change_rate under [mission]."

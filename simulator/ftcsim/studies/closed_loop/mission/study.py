"""A mission study: the missions first, and then the models that they are set beside."""

import tomllib
from collections.abc import Sequence
from dataclasses import dataclass, field

from ftcsim.errors import InputError, TooBigError
from ftcsim.execution.runner import Runner
from ftcsim.lifetime.statistics import Interval
from ftcsim.loop.drivers.campaign.plan import Plan
from ftcsim.loop.scenario.group_checks import COMMON_MODES
from ftcsim.loop.scenario.scenario import Scenario
from ftcsim.loop.service.system import SystemInService
from ftcsim.markov.solve import Solver
from ftcsim.results.common import MeasureFigure, Precision
from ftcsim.results.mission import MissionFindings, MissionHazard
from ftcsim.spec.model.model import Model
from ftcsim.spec.model.model_file import read_model
from ftcsim.spec.outcomes import OUTAGE_KINDS
from ftcsim.spec.plurals import counted, listed
from ftcsim.studies.closed_loop.campaign.study import campaign
from ftcsim.studies.closed_loop.chain.account import account
from ftcsim.studies.closed_loop.chain.measurement import NoChainError, measure_chain
from ftcsim.studies.closed_loop.chain.model_file import model_file
from ftcsim.studies.closed_loop.chain.solution import Solution
from ftcsim.studies.closed_loop.layers.study import add_layers
from ftcsim.studies.closed_loop.measured_model import measured_model
from ftcsim.studies.closed_loop.mission import compare, remarks
from ftcsim.studies.closed_loop.mission.compare import Comparison
from ftcsim.studies.closed_loop.mission.curves import CurveOfModel, curves
from ftcsim.studies.closed_loop.mission.estimates import Estimates
from ftcsim.studies.closed_loop.mission.job import MissionJob
from ftcsim.studies.closed_loop.mission.precision import Goal, run_to
from ftcsim.studies.closed_loop.mission.scores import Scored
from ftcsim.studies.closed_loop.random_faults import CAUTION, opening
from ftcsim.studies.closed_loop.service_figures import (
    FAILURE_ON_DEMAND,
    HAZARD_FREQUENCY,
    SPURIOUS_TRIP_RATE,
    Aspect,
    Breakdown,
    counted_measures,
)
from ftcsim.studies.verdict import overall

OF_ANY_SCENARIO = (
    "unreliability",
    "reliability",
    "unavailability",
    "availability",
    "mean_unavailability",
    "unsafety",
    "safety",
    SPURIOUS_TRIP_RATE,
)
NEEDED_TABLES = {HAZARD_FREQUENCY: "[hazards]", FAILURE_ON_DEMAND: "[protection] or [trips]"}
REPORTED = (*OF_ANY_SCENARIO, *NEEDED_TABLES)
MOST_EVENTS = 1e6  # in one mission
MOST_UNSKIPPED_SAMPLES = 1e10


@dataclass(frozen=True)
class Request:
    """What is asked of a mission study."""

    trials: int
    model: Model | None
    """To compare with, in place of the two models that are measured."""
    goal: Goal | None = None
    """In place of the trials."""
    measures: Sequence[str] = ()
    """With none, all that the scenario has."""
    coverage_trials: int = 0
    chain_precision: float | None = None
    """With none, no chain is measured."""


@dataclass
class _Models:
    """What the missions stand beside."""

    exact: dict[str, Comparison] = field(default_factory=dict)
    textbook: dict[str, Comparison] = field(default_factory=dict)
    chain: Solution | None = None
    curve: CurveOfModel | None = None
    """Of the model that gave the `exact` figures."""


def mission(job: MissionJob, request: Request, runner: Runner) -> MissionFindings:
    """Play the missions, measure the models, and return all their figures."""
    scenario = job.mix.scenario
    _check_size(job)
    names = _measures(scenario, request.measures)
    system = SystemInService(job.mix, job.hours, job.skips)
    found = _opening(job, system)
    has_textbook = not request.model and _fits_the_textbook(system)
    plan = Plan(job.mix, job.seed) if has_textbook else None  # now, so that it is refused before the work

    if request.goal:
        job, tally = run_to(request.goal, job, runner)
    else:
        tally = runner.run("missions", job, request.trials)
    if not tally.trials:
        return found
    estimates = Estimates(job, tally)
    _add_counts(found, estimates)
    found["warnings"] += remarks.result_warnings(estimates, system.loop.blueprint)
    if request.goal:
        _add_precision(found, request.goal, estimates, runner.was_interrupted)

    models = _Models()
    if request.model:
        found["notes"].append(
            "The sequences are judged by the textbook model of this hardware, not by the one given."
        )
        found["exact_from"] = "model"
        models.exact = compare.beside_model(estimates, request.model)
        models.curve = Solver(request.model).curve
    if plan and not runner.was_interrupted:
        _measure_textbook(found, models, estimates, plan, request.coverage_trials, runner)
    if not request.model and not runner.was_interrupted:
        _measure_chain(found, models, estimates, request.chain_precision, runner)
    _add_figures(found, estimates, models, names)
    add_layers(found, estimates)
    found["curves"] = curves(estimates, models.curve, models.exact)
    return found


def _fits_the_textbook(system: SystemInService) -> bool:
    """Return whether the usual model of the hardware applies. It knows of no trips but a [protection]'s."""
    named = {demand.name for demand in system.scenario.mission.demands}
    return not system.scenario.trips and not any(each.name in named for each in system.upsetting_demands)


def _opening(job: MissionJob, system: SystemInService) -> MissionFindings:
    """Return what can be said before any mission has been played."""
    common = opening(system.loop.blueprint, job.mix, job.seed, "mission")
    return MissionFindings(
        controller=common["controller"],
        seed=common["seed"],
        mix=common["mix"],
        assumed=common["assumed"],
        notes=[CAUTION, *common["notes"], *remarks.scenario_notes(system)],
        warnings=[*common["warnings"], *remarks.scenario_warnings(system)],
        time_h=job.hours,
        trials=0,
        measures={},
    )


def _measures(scenario: Scenario, asked: Sequence[str]) -> list[str]:
    """Return the measures to report, in their usual order."""
    available = [*OF_ANY_SCENARIO, *counted_measures(scenario)]
    for name in asked:
        if name not in available:
            raise InputError(f"--measure: {name} needs a scenario with {NEEDED_TABLES[name]}; add that table")
    return [name for name in available if name in asked or not asked]


def _add_counts(found: MissionFindings, estimates: Estimates) -> None:
    found["trials"] = estimates.trials
    found["method"] = "splitting" if estimates.is_weighted else "plain"
    found["faults"] = estimates.tally.faults
    found["endings"] = estimates.endings()
    found["undecided"] = estimates.missions_with(Scored.UNDECIDED)
    found["forced_skips"] = 0
    sequences = estimates.sequences()
    found["sequences"] = sequences["sequences"]
    found["missing_from_model"] = sequences["missing_from_model"]
    found["harmless_in_fact"] = sequences["harmless_in_fact"]
    found["sequence_totals"] = sequences["sequence_totals"]


def _add_precision(found: MissionFindings, goal: Goal, estimates: Estimates, was_interrupted: bool) -> None:
    is_reached = goal.needed(estimates.job, estimates.tally) <= estimates.trials
    found["precision"] = Precision(asked=goal.precision, measures=list(goal.measures), reached=is_reached)
    if not is_reached and not was_interrupted:
        found["warnings"].append(
            f"The cap of {counted(estimates.trials, 'trial')} was hit before {listed(goal.measures)} "
            f"reached a precision of {goal.precision:g}. --trials sets another cap."
        )
    if estimates.is_weighted:
        found["notes"].append(remarks.splitting_note(estimates))


def _measure_textbook(
    found: MissionFindings, models: _Models, estimates: Estimates, plan: Plan, trials: int, runner: Runner
) -> None:
    """Measure each unit's coverage by a campaign, and solve the usual model with it."""
    measured = campaign(plan, trials, runner)
    if runner.was_interrupted:
        return
    mix = estimates.job.mix
    found["model_file"] = measured_model(mix.scenario, measured["coverage_by_unit"])
    found["coverage_by_unit"] = measured["coverage_by_unit"]
    found["coverage_trials"] = measured["trials"]
    found["exact_from"] = "textbook"
    model = read_model(tomllib.loads(found["model_file"]))
    compared = compare.beside_model(estimates, model)
    reason = compare.why_time_down_differs(mix.scenario, model)
    if reason and "mean_unavailability" in compared:
        compared = compare.without_time_down_verdicts(compared)
        found["notes"].append(f"The textbook model's time down gets no verdict, because {reason}.")
    models.exact = models.textbook = compared
    models.curve = Solver(model).curve
    if modes := [name for name in mix.by_target if name in COMMON_MODES]:
        found["notes"].append(
            f"The textbook model has no common mode, so it leaves out {' and '.join(modes)}."
        )


def _measure_chain(
    found: MissionFindings, models: _Models, estimates: Estimates, precision: float | None, runner: Runner
) -> None:
    job = estimates.job
    found["chain_file"] = None
    if precision is None:
        return
    try:
        models.chain = measure_chain(job.mix, job.hours, job.seed, precision, runner)
    except NoChainError as error:
        found["no_chain"] = str(error)
        instead = "beside the textbook model" if models.textbook else "alone"
        found["warnings"].append(
            f"No chain can hold this scenario: {error}. So the missions stand {instead}."
        )
    if models.chain:
        models.exact = compare.beside_chain(estimates, models.chain)
        models.curve = models.chain.curve
        found["exact_from"] = "chain"
        found["chain"] = account(models.chain, precision)
        found["chain_file"] = model_file(models.chain.counts, job.mix.scenario.name, job.hours)
        found["notes"] += remarks.chain_notes(models.chain, precision)


def _add_figures(found: MissionFindings, estimates: Estimates, models: _Models, names: list[str]) -> None:
    def breakdown(aspect: Aspect, number: int) -> MeasureFigure:
        figure = estimates.figure(Breakdown(aspect, number))
        return (
            figure | _as_exact(models.chain.interval(Breakdown(aspect, number))) if models.chain else figure
        )

    found["measures"] = {name: _measure(name, estimates, models) for name in names}
    found["hazards"] = {}
    for number, (name, first) in enumerate(estimates.first_hazards().items()):
        hazard: MissionHazard = {
            **first,
            "frequency_per_h": breakdown(Aspect.FREQUENCY, number),
            "ever": breakdown(Aspect.EVER, number),
        }
        found["hazards"][name] = hazard
    found["outages_per_h"] = {name: breakdown(Aspect.OUTAGES, kind) for kind, name in enumerate(OUTAGE_KINDS)}
    if verdicts := [models.exact[name].verdict for name in names if name in models.exact]:
        found["verdict"] = overall(verdicts)


def _measure(name: str, estimates: Estimates, models: _Models) -> MeasureFigure:
    figure = estimates.figure(name)
    if exact := models.exact.get(name):
        figure |= _as_exact(exact.figure)
        figure["verdict"] = exact.verdict
    if textbook := models.textbook.get(name):
        figure["textbook"] = textbook.figure.estimate
        figure["textbook_low"] = textbook.figure.low
        figure["textbook_high"] = textbook.figure.high
        figure["textbook_verdict"] = textbook.verdict
    return figure


def _as_exact(figure: Interval) -> MeasureFigure:
    return MeasureFigure(exact=figure.estimate, exact_low=figure.low, exact_high=figure.high)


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

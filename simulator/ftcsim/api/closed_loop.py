"""The functions for closed-loop scenarios."""

from collections.abc import Iterable
from functools import partial
from pathlib import Path
from typing import Any

from ftcsim.api.execution import Overrides, execute, with_remarks
from ftcsim.api.files import load_scenario
from ftcsim.api.models import any_model
from ftcsim.api.results import CampaignResult, MeasuresResult, Result, RunResult
from ftcsim.api.simulation import Simulation
from ftcsim.errors import InputError, TooBigError
from ftcsim.execution.runner import Runner, check_precision, check_trials
from ftcsim.execution.usual import Usual
from ftcsim.loop.drivers.campaign.kernels import MOST_FAULTS
from ftcsim.loop.drivers.campaign.plan import Plan
from ftcsim.loop.fault_mix import fault_mix
from ftcsim.loop.scenario.scenario import Scenario
from ftcsim.results.campaign import CampaignData, CampaignFindings
from ftcsim.results.mission import MissionData, MissionFindings
from ftcsim.results.run import RunData
from ftcsim.results.search import SearchData
from ftcsim.spec import limits
from ftcsim.spec.measures import PRECISE_BY_DEFAULT
from ftcsim.spec.model.model import Model
from ftcsim.spec.reading.document import Source
from ftcsim.spec.reading.fields import pick
from ftcsim.spec.reading.quantity import duration
from ftcsim.stats.streams import check_seed
from ftcsim.studies.closed_loop import campaign as campaigns
from ftcsim.studies.closed_loop import replay as replays
from ftcsim.studies.closed_loop.measured_model import measured_model
from ftcsim.studies.result import provenance_of


def run(
    scenario: Source | Scenario,
    *,
    overrides: Overrides = None,
    seed: int | None = None,
    allow_code: bool = False,
) -> RunResult:
    """Play one closed-loop run, with the scenario's own steps, faults and repairs.

    scenario: a file, or a bundled name (see `ftcsim list`). From Python also a dict with the file's keys,
        or a loaded scenario.
    overrides: as for `analyze`.
    seed: of the random numbers (default: the scenario's, or 1).
    allow_code: load the FMUs that the scenario names. They are native code, so only if you trust them.
    """
    loaded, seed = _load(scenario, overrides, seed, allow_code)
    simulation = Simulation(loaded, seed=seed)
    simulation._play(loaded.sample(loaded.duration))  # `result` adds the last sample.
    return simulation.result()


def campaign(
    scenario: Source | Scenario,
    *,
    trials: int | None = None,
    grid: bool = False,
    rows: bool = False,
    overrides: Overrides = None,
    seed: int | None = None,
    allow_code: bool = False,
    workers: int | None = None,
    client: Any = None,
    checkpoints: str | Path | None = None,
    resume: bool = False,
) -> CampaignResult:
    """Play many runs with faults from the scenario's mix, for outcomes, coverage, latency and an FMEA table.

    scenario, overrides, seed, allow_code: as for `run`.
    trials: how many, as in 50000 or 1e6 (default: 10,000).
    grid: every unit with every kind at every time of a grid, in place of random faults.
    rows: keep a row for each of the first 100,000 trials, as --out does.
    workers, client, checkpoints, resume: as for `estimate`.
    """
    loaded, seed = _load(scenario, overrides, seed, allow_code)
    if grid and trials is not None:
        raise InputError(
            "--grid: sets its own number of trials; drop --trials, or change campaign.grid_times"
        )
    plan = Plan(fault_mix(loaded, needs_rates=False), seed, grid)
    if trials is None:
        trials = campaigns.DEFAULT_TRIALS
    count = plan.grid_size if grid else check_trials(trials)

    def study(runner: Runner) -> CampaignFindings:
        # A checkpoint always holds the rows, for whoever resumes it may want them.
        findings = campaigns.campaign(plan, count, runner, with_rows=rows or checkpoints is not None)
        if not rows:
            findings.pop("rows", None)
        if findings["trials"] and loaded.random_faults.rates:
            findings["model_file"] = measured_model(loaded, findings["coverage_by_unit"])
        return findings

    options = {"grid": grid, "trials": None if grid else count, "seed": seed}
    provenance = provenance_of("campaign", loaded.name, [loaded.origin], options)
    findings = execute(study, provenance, workers, client, checkpoints, resume)
    data: CampaignData = {**provenance.heading, "kind": "campaign", **findings}
    return CampaignResult(data, provenance.paths)


def replay(
    scenario: Source | Scenario,
    trial: int,
    *,
    grid: bool = False,
    overrides: Overrides = None,
    seed: int | None = None,
    allow_code: bool = False,
) -> RunResult:
    """Play one trial of a campaign again, as a run with its full timeline and trace.

    The result's `data["scenario"]` is the text of a scenario file with only the faults that matter.

    trial: its number, counted from 0.
    scenario, grid, overrides, seed, allow_code: as they were for `campaign`.
    """
    loaded, seed = _load(scenario, overrides, seed, allow_code)
    options = {"grid": grid, "seed": seed, "replay": trial}
    provenance = provenance_of("campaign", loaded.name, [loaded.origin], options)
    plan = Plan(fault_mix(loaded, needs_rates=False), seed, grid)
    findings = with_remarks(provenance, replays.replay(plan, trial))
    findings["seed"] = seed  # It is the campaign's seed that repeats the result, and not the trial's own.
    data: RunData = {**provenance.heading, "kind": "run", **findings}
    return RunResult(data, provenance.paths)


def mission(
    scenario: Source | Scenario,
    *,
    trials: int = Usual(10_000),
    precision: float | None = None,
    time: str | None = None,
    measures: Iterable[str] | str | None = None,
    model: Source | Model | None = None,
    coverage_trials: int = 10_000,
    chain: bool = True,
    chain_precision: float = 0.1,
    skip_quiet_time: bool = True,
    overrides: Overrides = None,
    seed: int | None = None,
    allow_code: bool = False,
    workers: int | None = None,
    client: Any = None,
    checkpoints: str | Path | None = None,
    resume: bool = False,
) -> MeasuresResult:
    """Whole lifetimes, played through the real logic, beside the chain that is measured from it.

    scenario, overrides, seed, allow_code: as for `run`.
    trials: how many missions. With a `precision`, the most.
    precision: as for `estimate`.
    time: the length of one, such as "1 yr" (default: the scenario's mission.time).
    measures: as for `analyze`.
    model: the model to compare with (default: the measured chain, and the textbook model).
    coverage_trials: the size of the campaign that measures the textbook model's coverage.
    chain: False measures no chain, and compares with the textbook model.
    chain_precision: the half-width at which the chain aims, as a share of its figures.
    skip_quiet_time: False plays every sample, which is only practical for hours.
    workers, client, checkpoints, resume: as for `estimate`.
    """
    # These bring the Markov solver, which a run does not need.
    from ftcsim.studies.closed_loop.mission import study as missions
    from ftcsim.studies.closed_loop.mission.job import MissionJob
    from ftcsim.studies.closed_loop.mission.precision import Goal

    loaded, seed = _load(scenario, overrides, seed, allow_code)
    hours = loaded.mission.time if time is None else duration(time, "--time")
    listed = [measures] if isinstance(measures, str) else measures or ()
    asked = [pick(name, missions.REPORTED, "a measure of a mission") for name in listed]
    compared = None if model is None else any_model(model)
    count, is_capped = check_trials(trials), not (precision and isinstance(trials, Usual))
    check_precision(chain_precision, "--chain-precision")
    goal = None
    if precision is not None:
        goal = Goal(check_precision(precision), asked or PRECISE_BY_DEFAULT, count if is_capped else None)
    request = missions.Request(
        count, compared, goal, asked, check_trials(coverage_trials), chain_precision if chain else None
    )

    def study(runner: Runner) -> MissionFindings:
        job = MissionJob(fault_mix(loaded, needs_rates=True), hours, seed, skip_quiet_time)
        return missions.mission(job, request, runner)

    options = {
        "time": time,
        "measure": asked,
        "trials": count if is_capped else None,
        "precision": precision,
        "coverage-trials": None if compared else request.coverage_trials,
        "no-chain": not chain,
        "chain-precision": None if chain_precision == 0.1 else chain_precision,
        "no-skip": not skip_quiet_time,
        "seed": seed,
        "model": compared and compared.origin,
    }
    provenance = provenance_of("mission", loaded.name, [loaded.origin], options)
    findings = execute(study, provenance, workers, client, checkpoints, resume)
    data: MissionData = {**provenance.heading, "kind": "mission", **findings}
    return MeasuresResult(data, provenance.paths)


def search(
    scenario: Source | Scenario,
    *,
    trials: int = 10_000,
    overrides: Overrides = None,
    seed: int | None = None,
    allow_code: bool = False,
    workers: int | None = None,
    client: Any = None,
    checkpoints: str | Path | None = None,
    resume: bool = False,
) -> Result:
    """Look for the worst faults of the scenario's mix, and the smallest sets of them that are unsafe.

    A search is no proof: worse faults may exist.

    scenario, overrides, seed, allow_code: as for `run`.
    trials: the most runs to spend.
    workers, client, checkpoints, resume: as for `estimate`.
    """
    # It is imported here because it brings scipy's optimiser, which a run does not need.
    from ftcsim.studies.closed_loop.search.study import search as search_faults

    loaded, seed = _load(scenario, overrides, seed, allow_code)
    plan = Plan(fault_mix(loaded, needs_rates=False), seed, most_faults=MOST_FAULTS)
    runs = check_trials(trials)
    if runs > limits.SEARCH_RUNS:
        raise TooBigError(f"--trials: is {runs}, past a search's limit of {limits.SEARCH_RUNS:,}; lower it")
    provenance = provenance_of("search", loaded.name, [loaded.origin], {"trials": runs, "seed": seed})
    study = partial(search_faults, plan, runs)
    findings = execute(study, provenance, workers, client, checkpoints, resume)
    data: SearchData = {**provenance.heading, "kind": "search", **findings}
    return Result(data, provenance.paths)


def _load(
    scenario: Source | Scenario, overrides: Overrides, seed: int | None, allow_code: bool
) -> tuple[Scenario, int]:
    """Return the checked scenario, and the seed to use: the one given, or else the scenario's own."""
    loaded = load_scenario(scenario, overrides=overrides, allow_code=allow_code)
    if seed is None:
        return loaded, loaded.seed
    return loaded, check_seed(seed)

"""Plays a campaign's trials, and turns their tally into its findings."""

from collections.abc import Iterator

from ftcsim.execution.runner import Runner
from ftcsim.loop.drivers.campaign.plan import Plan
from ftcsim.loop.fault_mix import Choice
from ftcsim.results.campaign import (
    CampaignFigures,
    CampaignFindings,
    FmeaRow,
    Histogram,
    ListedTrial,
    Takeovers,
    UnsafeCounts,
)
from ftcsim.results.common import Share
from ftcsim.spec import limits
from ftcsim.spec.outcomes import METHODS, OUTCOMES, OutageKind, Outcome
from ftcsim.spec.plurals import counted
from ftcsim.stats.intervals import share, share_in_doubt
from ftcsim.studies.closed_loop import assumptions, judging
from ftcsim.studies.closed_loop.campaign import coverage, histogram, rows
from ftcsim.studies.closed_loop.campaign.histogram import Binned
from ftcsim.studies.closed_loop.campaign.job import CampaignJob
from ftcsim.studies.closed_loop.campaign.tally import CampaignTally, ChoiceTally, WorstTrial
from ftcsim.studies.closed_loop.random_faults import CAUTION, faults_of, opening, undecided_warnings

DEFAULT_TRIALS = 10_000
LARGEST_EDGE = 1e200  # which leaves room to multiply by any allowed deviation


def campaign(plan: Plan, trials: int, runner: Runner, with_rows: bool = False) -> CampaignFindings:
    """Play the first `trials` of a plan. After an interruption, only those that were finished count."""
    tally = runner.run("faults", CampaignJob(plan, limits.TRIAL_ROWS if with_rows else 0), trials)
    opened = opening(plan.blueprint, plan.mix, plan.seed, "campaign")
    figures = _figures(plan, tally) if tally.trials else CampaignFigures()
    if tally.rows:
        figures["rows"] = rows.unpacked(tally.rows)
    return {
        **opened,
        "notes": [CAUTION, *plan.notes, *opened["notes"], *_notes(plan)],
        "warnings": [*plan.warnings, *opened["warnings"], *_warnings(plan, tally)],
        "trials": tally.trials,
        **figures,
    }


def _notes(plan: Plan) -> Iterator[str]:
    scenario = plan.mix.scenario
    if scenario.faults or scenario.repairs:
        yield "The scenario's [[faults]] and [[repairs]] are for `run`, and are not used here."
    if plan.is_grid:
        yield (
            "On a grid each entry of the mix counts equally, and the intervals treat the grid as a random "
            "sample."
        )


def _warnings(plan: Plan, tally: CampaignTally) -> Iterator[str]:
    if plan.probe_at:  # The campaign adds a load change of its own.
        yield from assumptions.load_change_warnings(plan.blueprint, "campaign")
    rescued = counted(tally.rescued, "trial was", "trials were")
    yield from assumptions.operator_warnings(plan.blueprint, tally.rescued, rescued)
    yield from undecided_warnings(plan.blueprint, tally.undecided, tally.stopped, "trial")
    yield from tally.fmu_warnings


def _figures(plan: Plan, tally: CampaignTally) -> CampaignFigures:
    mix = plan.mix
    scales = judging.scales(plan.blueprint)
    first_loop = plan.blueprint.loops[0]
    figures: CampaignFigures = {
        "outcomes": dict(zip(OUTCOMES, tally.outcomes, strict=True)),
        "unsafe_by": UnsafeCounts(
            hazard=tally.unsafe_by[OutageKind.HAZARD],
            failed_on_demand=tally.unsafe_by[OutageKind.FAILED_ON_DEMAND],
            deviation=tally.unsafe_by[OutageKind.DEVIATION],
            undecided=tally.unsafe_by[OutageKind.UNDECIDED],
        ),
        "masked": tally.masked,
        "undecided": tally.undecided,
        "outcome_shares": {OUTCOMES[outcome]: _share_with(outcome, tally) for outcome in Outcome},
        "coverage": coverage.of(tally),
        "coverage_by_faults": coverage.by_faults(tally),
        "coverage_by_unit": coverage.by_unit(mix, tally),
        "coverage_by_group": coverage.by_group(mix, tally),
        "coverage_by_kind": coverage.by_kind(mix, tally),
        "coverage_by_method": coverage.by_method(mix, tally),
        "wrong_blame": share(tally.wrong_blames, tally.trials),
        "false_alarm": share(tally.false_alarms, tally.trials),
        "allowed_deviation": scales["allowed_deviation"],
        "unit": scales["unit"],
        "loops": scales["loops"],
        "watched_s": plan.watched.duration,
        "latency_s": _times(plan, tally.latencies),
        "peak_deviation": _sizes(tally.deviations, first_loop.allowed),
        "takeovers": Takeovers(
            time_s=_times(plan, tally.takeovers.times),
            command_bump=_sizes(tally.takeovers.command_bumps, first_loop.pid.span),
            process_bump=_sizes(tally.takeovers.process_bumps, first_loop.allowed),
        ),
        "fmea": [
            _fmea_row(plan, choice, single)
            for choice, single in zip(mix.choices, tally.singles, strict=True)
            if any(single.outcomes)
        ],
        "worst": [_listed(plan, trial) for trial in tally.worst],
    }
    if named_coverages := mix.scenario.hardware.designs[0].named_coverages:
        processors, board = named_coverages
        figures["dual"] = coverage.of_the_dual_model(mix, tally, processors, board)
    return figures


def _share_with(outcome: Outcome, tally: CampaignTally) -> Share:
    """Return the share of trials with an outcome. Its interval allows for the undecided ones."""
    count = tally.outcomes[outcome]
    if outcome == Outcome.NOMINAL:  # An undecided trial had a fault, so it is not that.
        return share(count, tally.trials)
    if outcome == Outcome.UNSAFE:  # They are counted here, and may not belong.
        return share_in_doubt(count, tally.trials, tally.undecided)
    return share_in_doubt(count, tally.trials, -tally.undecided)


def _times(plan: Plan, samples: Binned) -> Histogram:
    scenario = plan.mix.scenario
    edges_s = histogram.LATENCY_EDGES * scenario.sample_time
    return histogram.describe(samples.counts, edges_s, scenario.seconds(samples.largest))


def _sizes(sizes: Binned, scale: float) -> Histogram:
    edges = histogram.DEVIATION_EDGES.clip(max=LARGEST_EDGE) * scale
    return histogram.describe(sizes.counts, edges, sizes.largest)


def _fmea_row(plan: Plan, choice: Choice, tally: ChoiceTally) -> FmeaRow:
    detections = sum(tally.found_by)
    return FmeaRow(
        unit=choice.target.name,
        kind=choice.kind.name,
        trials=sum(tally.outcomes),
        outcomes=dict(zip(OUTCOMES, tally.outcomes, strict=True)),
        coverage=coverage.of(tally),
        masked=tally.masked,
        undecided=tally.undecided,
        detected_by={method: count for method, count in zip(METHODS, tally.found_by, strict=True) if count},
        wrong_blames=tally.wrong_blames,
        mean_latency_s=tally.latency_sum / detections * plan.watched.sample_time if detections else None,
        largest_deviation=tally.largest_deviation,
    )


def _listed(plan: Plan, trial: WorstTrial) -> ListedTrial:
    """A tally keeps only the trial's number, so it is played again for its faults."""
    return ListedTrial(
        trial=trial.number,
        outcome=OUTCOMES[trial.outcome],
        peak_deviation=trial.peak_deviation,
        faults=faults_of(plan, plan.trial(trial.number)),
    )

"""The worst faults of a mix, and the smallest sets of them that are unsafe.

A campaign draws faults by their likelihood, and so seldom meets a rare but harmful one. A search chooses
them instead, in five stages that each build on the runs before:

1. each entry of the mix alone, at extreme sizes and times;
2. the same fault in several units of a group, which defeats a vote;
3. pairs of faults that are each safe alone;
4. the sizes and times of the worst sets so far, tuned by an optimiser;
5. the parts of each unsafe set, so that a set is listed only if it needs all its faults.
"""

import random
from contextlib import suppress

from ftcsim.errors import InputError
from ftcsim.execution.runner import Runner
from ftcsim.jit.kernels import Record
from ftcsim.loop.drivers.campaign.plan import Plan
from ftcsim.loop.drivers.search import Faults, play
from ftcsim.results.search import FaultSet, SearchFigures, SearchFindings
from ftcsim.spec.outcomes import OUTCOMES
from ftcsim.stats.streams import stream_key
from ftcsim.studies.closed_loop import judging
from ftcsim.studies.closed_loop.random_faults import faults_of, opening, undecided_warnings
from ftcsim.studies.closed_loop.replay import run_tables, scenario_file
from ftcsim.studies.closed_loop.search import proposals
from ftcsim.studies.closed_loop.search.history import History
from ftcsim.studies.closed_loop.search.job import Score
from ftcsim.studies.closed_loop.search.refining import refine
from ftcsim.studies.closed_loop.search.sets import minimal_unsafe_sets

NO_PROOF = (
    "A search is no proof. It tried some faults of this mix, up to three at once, and worse ones may "
    "exist. It says nothing of how likely they are."
)
WORST_TITLE = "the worst found"
MOST_LISTED = 100

# The shares of the budget for the first four stages. The fifth has the rest.
SINGLES_SHARE = 0.35
ALIKE_SHARE = 0.15
PAIRS_SHARE = 0.2
REFINING_SHARE = 0.2
MOST_SINGLES_SHARE = 0.7  # for a mix so large that the usual share would not try each entry at both ends


def search(plan: Plan, runs: int, runner: Runner) -> SearchFindings:
    """Search the plan's mix with at most this many runs."""
    history = History(plan, runs, runner)
    rng = random.Random(stream_key(plan.seed, "search"))

    for_both_ends = min(2 * len(plan.choices), MOST_SINGLES_SHARE * runs)
    history.play("single faults", proposals.singles(history, rng), max(SINGLES_SHARE * runs, for_both_ends))

    # The singles may have taken more or less than their share. The later stages keep their proportions.
    budget = history.runs_left / (1 - SINGLES_SHARE)
    history.play("like faults", proposals.alike(history), ALIKE_SHARE * budget)
    history.play("pairs of faults", proposals.pairs(history, rng), PAIRS_SHARE * budget)
    refine(history, REFINING_SHARE * budget, rng)

    for _ in range(2):  # A triple may hold an unsafe pair, and that pair an unsafe single.
        wholes = [*history.worst_first()[:1], *minimal_unsafe_sets(history)]
        parts = [part for faults in wholes for part in proposals.subsets(faults)]
        history.play("parts of sets", parts, runs)
    return _findings(history)


def _findings(history: History) -> SearchFindings:
    plan = history.plan
    undecided = sum(1 for score in history.scores.values() if score.is_undecided)
    stopped = sum(1 for score in history.scores.values() if score.has_stopped)
    opened = opening(plan.blueprint, plan.mix, plan.seed, "campaign")  # Its runs are a campaign's trials.
    figures = _figures(history) if history.scores else SearchFigures()
    return {
        **opened,
        "notes": [NO_PROOF, *plan.notes, *opened["notes"]],
        "warnings": [
            *plan.warnings,
            *opened["warnings"],
            *undecided_warnings(plan.blueprint, undecided, stopped, "run"),
            *history.fmu_warnings,
        ],
        "trials": len(history.scores),
        **figures,
    }


def _figures(history: History) -> SearchFigures:
    plan = history.plan
    worst_faults = history.worst_first()[0]
    unsafe = [faults for faults in minimal_unsafe_sets(history) if _were_all_parts_tried(history, faults)]
    listed = unsafe[:MOST_LISTED]

    # A score does not say what the faults were in a scenario's terms, so these runs are played again.
    worst_trial, *listed_trials = play(plan, [worst_faults, *listed])
    worst = _fault_set(plan, history.scores[worst_faults], worst_trial, WORST_TITLE)
    unsafe_sets = [
        _fault_set(plan, history.scores[faults], trial, f"unsafe set {number}")
        for number, (faults, trial) in enumerate(zip(listed, listed_trials, strict=True), 1)
    ]

    in_full = SearchFigures()
    with suppress(InputError):  # A plant whose equations cannot be followed has no picture.
        in_full["worst_run"] = run_tables(plan, plan.as_tables(worst_trial, WORST_TITLE))

    sizes = [len(faults) for faults in unsafe]
    return {
        **in_full,
        "worst": worst,
        "scenario": worst["scenario"],
        "unsafe_sets": unsafe_sets,
        "unsafe_set_counts": [sizes.count(1), sizes.count(2), sizes.count(3)],
        "entries_tried": len({faults[0].choice for faults in history.scores if len(faults) == 1}),
        **judging.scales(plan.blueprint),
    }


def _were_all_parts_tried(history: History, faults: Faults) -> bool:
    """If the budget ran out before they were, the set is not known to be minimal."""
    return all(part in history.scores for part in proposals.subsets(faults))


def _fault_set(plan: Plan, score: Score, trial: Record, title: str) -> FaultSet:
    outcome = OUTCOMES[score.outcome]
    return FaultSet(
        outcome=outcome,
        peak_deviation=score.peak_deviation,
        undecided=score.is_undecided,
        faults=faults_of(plan, trial),
        scenario=scenario_file(plan, plan.as_tables(trial, title), outcome),
    )

"""The worst faults of a mix, and the smallest sets of them that are unsafe."""

import random
from collections.abc import Iterator
from contextlib import suppress

import numpy as np
from scipy import optimize

from ftcsim.errors import InputError
from ftcsim.execution.runner import Runner
from ftcsim.jit.kernels import Array
from ftcsim.loop.drivers.campaign.plan import Plan
from ftcsim.loop.drivers.search import Faults, play
from ftcsim.spec.outcomes import OUTCOMES
from ftcsim.stats.streams import stream_key
from ftcsim.studies.closed_loop import assumptions
from ftcsim.studies.closed_loop.campaign import opening, undecided_warnings
from ftcsim.studies.closed_loop.replay import read_again, scenario_file
from ftcsim.studies.closed_loop.run import run
from ftcsim.studies.closed_loop.search import proposals
from ftcsim.studies.closed_loop.search.record import Record
from ftcsim.studies.result import Data

NO_PROOF = (
    "A search is no proof. It tried some faults of this mix, up to three at once, and worse ones may "
    "exist. It says nothing of how likely they are."
)
SINGLES, ALIKE, PAIRS, REFINING = 0.35, 0.15, 0.2, 0.2  # of the runs. The rest checks that sets are minimal
REFINED = 4  # sets of faults
POPULATION = 12
MOST_LISTED = 100


def search(plan: Plan, runs: int, runner: Runner) -> Data:
    record, rng = Record(plan, runs, runner), random.Random(stream_key(plan.seed, "search"))
    both_ends = min(2 * len(record.free), 0.7 * runs)
    record.run("single faults", proposals.singles(record, rng), max(SINGLES * runs, both_ends))
    rest = record.left / (1 - SINGLES)
    record.run("like faults", proposals.alike(record), ALIKE * rest)
    record.run("pairs of faults", proposals.pairs(record, rng), PAIRS * rest)
    starts = _most_promising(record)[: 1 + int(REFINING * rest / (8 * POPULATION))]
    for faults in starts:
        _refine(record, faults, int(REFINING * rest / len(starts)), rng.getrandbits(62))
    for _ in range(2):  # a triple may hold an unsafe pair, and that an unsafe single
        unchecked = [*record.ranked()[:1], *_unsafe_sets(record)]
        record.run(
            "parts of sets", (each for faults in unchecked for each in proposals.subsets(faults)), runs
        )
    return _described(record)


def _choices(faults: Faults) -> tuple[int, ...]:
    return tuple(sorted(each.choice for each in faults))


def _worst_of_each_set(record: Record) -> dict[tuple[int, ...], Faults]:
    worst: dict[tuple[int, ...], Faults] = {}
    for faults in record.ranked():
        worst.setdefault(_choices(faults), faults)
    return worst


def _most_promising(record: Record) -> list[Faults]:
    """The worst sets, and the worst single faults: unsafe, and not yet so."""
    ranked = [
        each for each in _worst_of_each_set(record).values() if any(record.free[one.choice] for one in each)
    ]
    singles = [each for each in ranked if len(each) == 1]
    nearly = [each for each in singles if not record.scores[each].is_unsafe]
    return list(dict.fromkeys([*ranked[:1], *singles[:1], *nearly[:1], *ranked[1:REFINED]]))[:REFINED]


def _refine(record: Record, start: Faults, runs: int, seed: int) -> None:
    """Sizes and times, by differential evolution. The bounds reach past the ends, so that those are hit."""
    places = [(at, key) for at, each in enumerate(start) for key in record.free[each.choice]]
    allowed, rng = record.plan.blueprint.loops[0].allowed, np.random.default_rng(seed)

    def faults_at(point: Array) -> Faults:
        faults = list(start)
        for (at, key), value in zip(places, point.clip(0, 1).tolist(), strict=True):
            faults[at] = faults[at]._replace(**{key: value})
        return record.plain(faults)

    def mildness(points: Array) -> Array:
        tried = [faults_at(point) for point in points.T]
        record.run("sizes and times", tried, len(tried))
        scores = (record.scores.get(each, (0, 0.0)) for each in tried)
        return np.array([allowed / (allowed + each[1]) - each[0] for each in scores])

    if runs >= 2 * POPULATION:
        first = rng.uniform(-0.1, 1.1, (POPULATION, len(places)))
        first[0] = [getattr(start[at], key) for at, key in places]
        options = {"vectorized": True, "updating": "deferred", "polish": False, "tol": 0, "atol": 1e-9}
        bounds, rounds = [(-0.1, 1.1)] * len(places), runs // POPULATION - 1
        optimize.differential_evolution(mildness, bounds, maxiter=rounds, init=first, rng=rng, **options)


def _unsafe_sets(record: Record) -> Iterator[Faults]:
    """The smallest first, and none of which a part was found unsafe, at any size or time."""
    unsafe = {key: each for key, each in _worst_of_each_set(record).items() if record.scores[each].is_unsafe}
    for faults in sorted(unsafe.values(), key=len):
        if not any(_choices(each) in unsafe for each in proposals.subsets(faults)):
            yield faults


def _described(record: Record) -> Data:
    plan, scores = record.plan, record.scores
    blueprint, undecided = plan.blueprint, sum(each.is_undecided for each in scores.values())
    data: Data = opening(blueprint, plan.mix, plan.seed, "campaign") | {"trials": len(scores)}
    data["notes"] = [NO_PROOF, *plan.notes, *data["notes"]]
    data["warnings"] = [*plan.warnings, *data["warnings"], *undecided_warnings(blueprint, undecided, "runs")]
    if not scores:
        return data
    sets = [each for each in _unsafe_sets(record) if all(part in scores for part in proposals.subsets(each))]
    listed, rows = [record.ranked()[0], *sets[:MOST_LISTED]], []
    for number, (faults, trial) in enumerate(zip(listed, play(plan, listed), strict=True)):
        tables = plan.as_tables(trial, f"unsafe set {number}" if number else "the worst found")
        score = scores[faults]
        row = {"outcome": OUTCOMES[score.outcome], "peak_deviation": score.peak_deviation}
        row |= {"undecided": score.is_undecided, "faults": tables["faults"]}
        rows.append(row | {"scenario": scenario_file(plan, tables, OUTCOMES[score.outcome])})
        with suppress(InputError):  # a plant that cannot be followed has no picture
            if not number and (worst := read_again(plan, tables)):
                data["worst_run"] = run(worst, worst.seed) | {"title": worst.title}
    return data | {
        "worst": rows[0],
        "scenario": rows[0]["scenario"],
        "unsafe_sets": rows[1:],
        "unsafe_set_counts": [sum(len(each) == size for each in sets) for size in (1, 2, 3)],
        "entries_tried": len({each[0].choice for each in scores if len(each) == 1}),
        **assumptions.scales(blueprint),
    }

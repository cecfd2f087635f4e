"""Makes the most promising sets of faults worse, by differential evolution over their sizes and times."""

import random

import numpy as np
from scipy import optimize

from ftcsim.jit.kernels import Array
from ftcsim.loop.drivers.search import Faults
from ftcsim.studies.closed_loop.search.history import History
from ftcsim.studies.closed_loop.search.sets import worst_of_each_set

MOST_STARTS = 4
POPULATION = 12
GENERATIONS_FOR_A_FURTHER_START = 8
BOUNDS = (-0.1, 1.1)  # They reach past 0 and 1, and a point is clipped, so that the ends themselves are hit.


def refine(history: History, runs: float, rng: random.Random) -> None:
    """Spend about this many runs, shared equally among the most promising sets so far."""
    affordable = 1 + int(runs / (GENERATIONS_FOR_A_FURTHER_START * POPULATION))
    starts = _most_promising(history)[:affordable]
    for faults in starts:
        _evolve(history, faults, int(runs / len(starts)), seed=rng.getrandbits(62))


def _most_promising(history: History) -> list[Faults]:
    """Return the worst set, the worst single fault, the worst that is not yet unsafe, and the next sets."""
    adjustable = [
        faults
        for faults in worst_of_each_set(history).values()
        if any(history.free_fields[fault.choice] for fault in faults)
    ]
    singles = [faults for faults in adjustable if len(faults) == 1]
    safe_singles = [faults for faults in singles if not history.scores[faults].is_unsafe]
    candidates = [*adjustable[:1], *singles[:1], *safe_singles[:1], *adjustable[1:MOST_STARTS]]
    return list(dict.fromkeys(candidates))[:MOST_STARTS]


def _evolve(history: History, start: Faults, runs: int, seed: int) -> None:
    """Vary the free fields of `start`. The optimiser's answer is not needed: `history` has every run."""
    generations = runs // POPULATION
    if generations < 2:
        return
    # A point has a coordinate for each free field of each fault.
    axes = [(index, name) for index, fault in enumerate(start) for name in history.free_fields[fault.choice]]

    def faults_at(point: Array) -> Faults:
        faults = list(start)
        for (index, name), value in zip(axes, point.clip(0, 1).tolist(), strict=True):
            faults[index] = faults[index]._replace(**{name: value})
        return history.canonical(faults)

    def play_generation(points: Array) -> Array:
        proposals = [faults_at(point) for point in points.T]
        history.play("sizes and times", proposals, len(proposals))
        return np.array([_mildness(history, faults) for faults in proposals])

    rng = np.random.default_rng(seed)
    population = rng.uniform(*BOUNDS, (POPULATION, len(axes)))
    population[0] = [getattr(start[index], name) for index, name in axes]
    optimize.differential_evolution(
        play_generation,
        [BOUNDS] * len(axes),
        maxiter=generations - 1,  # The first generation is not an iteration.
        init=population,
        rng=rng,
        vectorized=True,
        updating="deferred",
        polish=False,
        tol=0,
        atol=1e-9,
    )


def _mildness(history: History, faults: Faults) -> float:
    """Return what the optimiser lowers. The deviation's term lies in (0, 1], so the outcome weighs more."""
    score = history.scores.get(faults)
    if score is None:  # It was not played, for the budget is spent.
        return 1.0
    allowed = history.plan.blueprint.loops[0].allowed
    return allowed / (allowed + score.peak_deviation) - score.outcome

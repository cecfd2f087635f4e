"""Lifetimes of a repairable 2-of-3 over 10,000 h, on one core"""

import math
import random

import numba
import numpy as np
import simpy

import ftcsim
from timing import best_of, has, print_rates, require

LIFE, REPAIR, HOURS = 1000.0, 10.0, 10_000.0
GROUP = {"units": 3, "need": 2, "failure_rate": f"1/{LIFE} h", "repair_time": f"{REPAIR} h"}
MODEL = {"mission": f"{HOURS} h", "groups": {"unit": GROUP}}
TRIALS = {
    "ftcsim": 1_000_000,
    "SimPy": 8_000,
    "numba, this one model": 1_000_000,
    "RePyability (numba)": 100_000,
}


def with_ftcsim(trials: int) -> float:
    result = ftcsim.estimate(
        MODEL, trials=trials, measures=["unreliability", "mean_unavailability"], workers=1
    )
    return result.measures["mean_unavailability"].estimate


def with_simpy(trials: int) -> float:
    rng, hours_down = random.Random(1), 0.0

    def unit(env: simpy.Environment, failed: list[float]):
        nonlocal hours_down
        while True:
            yield env.timeout(rng.expovariate(1 / LIFE))
            failed.append(env.now)
            yield env.timeout(rng.expovariate(1 / REPAIR))
            second_failure = failed.pop()
            hours_down += (env.now - second_failure) * (len(failed) == 1)

    for _ in range(trials):
        env, failed = simpy.Environment(), []
        for _ in range(3):
            env.process(unit(env, failed))
        env.run(HOURS)
        hours_down += HOURS - failed[1] if len(failed) > 1 else 0.0
    return hours_down / trials / HOURS


@numba.njit
def with_numba(trials: int, rng: np.random.Generator) -> float:
    hours_down, due, is_failed = 0.0, np.empty(3), np.empty(3, np.bool_)
    for _ in range(trials):
        now, failures = 0.0, 0
        for unit in range(3):
            due[unit], is_failed[unit] = LIFE * rng.standard_exponential(), False
        while now < HOURS:
            unit = 0 if due[0] < due[1] else 1
            unit = unit if due[unit] < due[2] else 2
            if failures > 1:
                hours_down += min(due[unit], HOURS) - now
            now, is_failed[unit] = due[unit], not is_failed[unit]
            failures += 1 if is_failed[unit] else -1
            due[unit] += (REPAIR if is_failed[unit] else LIFE) * rng.standard_exponential()
    return hours_down / trials / HOURS


def with_repyability(trials: int) -> float:
    from repyability import RepairableRBD
    from surpyval import Exponential

    laws = {
        "reliability": Exponential.from_params([1 / LIFE]),
        "repairability": Exponential.from_params([1 / REPAIR]),
    }
    edges = [edge for unit in "ABC" for edge in (("in", unit), (unit, "out"))]
    diagram = RepairableRBD(edges, dict.fromkeys("ABC", laws), k={"out": 2})
    plain = {"control_variate": False, "conditional": False}
    return (
        diagram.availability(HOURS, mc_samples=trials, seed=1, engine="numba", **plain).system_downtime
        / trials
        / HOURS
    )


def main() -> None:
    engines = [with_ftcsim, with_simpy, lambda trials: with_numba(trials, np.random.default_rng(1))]
    engines = dict(zip(TRIALS, engines + [with_repyability] * has("repyability"), strict=False))
    for engine in engines.values():
        engine(100)  # compile
    results = best_of(5, {name: lambda name=name: engines[name](TRIALS[name]) for name in engines})
    exact = ftcsim.analyze(MODEL).measures["mean_unavailability"].exact
    for name, (_, found) in results.items():
        # One lifetime's share of time down has a standard deviation of 1.9 times its mean.
        require(
            abs(found / exact - 1) < 4 * 1.9 / math.sqrt(TRIALS[name]), f"{name} gives {found}, not {exact}"
        )
    print_rates(
        {name: TRIALS[name] / seconds for name, (seconds, _) in results.items()}, "ftcsim", "lifetimes/s"
    )

"""A TMR fault campaign of 1,200 samples a trial, on one core. Only ftcsim runs any detection logic"""

import numba
import numpy as np
import simpy

import ftcsim
from ftcsim.execution.runner import Runner
from ftcsim.loop.drivers.campaign.plan import Plan
from ftcsim.loop.fault_mix import fault_mix
from ftcsim.studies.closed_loop.campaign import campaign
from governor_job import DERIVATIVE, FAULTS, INTEGRAL, PLANT, PROPORTIONAL, SAMPLES, SCENARIO, VALVE
from timing import best_of, has, print_rates, require

EVERY_SAMPLE, SHORTCUTS = "ftcsim, every sample", "ftcsim, with shortcuts"
TRIALS = {EVERY_SAMPLE: 20_000, SHORTCUTS: 20_000, "SimPy": 90, "numba, bare loop": 45_000, "fmdtools": 9}


def with_ftcsim(trials: int, takes_shortcuts: bool) -> float:
    plan = Plan(fault_mix(ftcsim.load_scenario(SCENARIO), needs_rates=False), seed=1)
    plan.takes_shortcuts = takes_shortcuts
    found = campaign(plan, trials, Runner())
    require(
        plan.samples == SAMPLES and found["outcomes"]["recovered"] == trials, "the campaign is not the job"
    )
    require(found["peak_deviation"]["largest"] == 0, "a fault was not masked")
    trace = ftcsim.run(SCENARIO, overrides={"duration": "60 s"}).trace
    return trace["process"][SAMPLES]


def with_simpy(trials: int) -> float:
    rows = [[*row, gain] for row, gain in zip(PLANT.tolist(), VALVE.tolist(), strict=True)]

    def cpu(env: simpy.Environment, number: int, sticks_at: float):
        total = last = 0.0
        while True:
            error = 1.0 - state[0]
            total += error
            command = PROPORTIONAL * error + INTEGRAL * total + DERIVATIVE * (error - last)
            commands[number], last = 1.0 if env.now >= sticks_at else command, error
            yield env.timeout(1)

    def turbine(env: simpy.Environment):
        while True:
            x, y, z, valve = *state, sorted(commands)[1]
            state[:] = [a * x + b * y + c * z + d * valve for a, b, c, d in rows]
            yield env.timeout(1)

    for trial in range(trials):
        env, state, commands = simpy.Environment(), [0.0] * 3, [0.0] * 3
        faulty, sample = FAULTS[trial % len(FAULTS)]
        for number in range(3):
            env.process(cpu(env, number, sample if number == faulty else SAMPLES))
        env.process(turbine(env))
        env.run(SAMPLES)
    return state[0]


@numba.njit
def bare_loop(faulty: int, sticks_at: int) -> float:
    x = y = z = 0.0
    totals, lasts, commands = np.zeros(3), np.zeros(3), np.zeros(3)
    for sample in range(SAMPLES):
        error = 1.0 - x
        for cpu in range(3):
            totals[cpu] += INTEGRAL * error
            commands[cpu] = PROPORTIONAL * error + totals[cpu] + DERIVATIVE * (error - lasts[cpu])
            lasts[cpu] = error
        if sample >= sticks_at:
            commands[faulty] = 1.0
        valve = min(max(commands[0], commands[1]), max(min(commands[0], commands[1]), commands[2]))
        x, y, z = (
            PLANT[0, 0] * x + PLANT[0, 1] * y + PLANT[0, 2] * z + VALVE[0] * valve,
            PLANT[1, 0] * x + PLANT[1, 1] * y + PLANT[1, 2] * z + VALVE[1] * valve,
            PLANT[2, 0] * x + PLANT[2, 1] * y + PLANT[2, 2] * z + VALVE[2] * valve,
        )
    return x


def main() -> None:
    engines = {
        EVERY_SAMPLE: lambda trials: with_ftcsim(trials, takes_shortcuts=False),
        SHORTCUTS: lambda trials: with_ftcsim(trials, takes_shortcuts=True),
        "SimPy": with_simpy,
        "numba, bare loop": lambda trials: [
            bare_loop(*FAULTS[trial % len(FAULTS)]) for trial in range(trials)
        ][-1],
    }
    for engine in engines.values():
        engine(1)  # compile
    if has("fmdtools"):
        from fmdtools_peer import with_fmdtools

        engines["fmdtools"] = with_fmdtools
    results = best_of(3, {name: lambda name=name: engines[name](TRIALS[name]) for name in engines})
    finals = {name: final for name, (_, final) in results.items()}
    require(np.ptp(list(finals.values())) < 1e-9, f"the final speeds differ: {finals}")
    print_rates(
        {name: TRIALS[name] * SAMPLES / seconds for name, (seconds, _) in results.items()},
        EVERY_SAMPLE,
        "samples/s",
    )

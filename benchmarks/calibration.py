"""How often the 95% intervals hold the exact value, over 1,000 seeds: `make calibrate`.

The arguments are another number of seeds, and the first words of the cases to run.
"""

import math
import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import ftcsim
from ftcsim.stats.intervals import binomial

LEAST = 0.93
MISSION = ("unreliability", "unavailability", "mean_unavailability", "failure_frequency_per_h")
PAIR = ("unreliability", "mean_unavailability")
BUSY = {
    "units": 3,
    "need": 2,
    "failure_rate": "1e-3/h",
    "repair_time": "20 h",
    "coverage": 0.95,
    "proof_test": "250 h",
}
RARE = {"units": 4, "need": 2, "failure_rate": "5e-6/h", "repair_time": "8 h"}
CASES = {  # the group, the mission, the measures, and how to estimate them
    "plain, many failures": (
        BUSY,
        "1000 h",
        (*MISSION, "mttf_h", "steady_unavailability"),
        {"trials": 5_000},
    ),
    "plain, about 3 failures": (BUSY, "1000 h", MISSION, {"trials": 20}),
    "plain, none expected": (RARE, "1 yr", PAIR, {"trials": 1_000}),
    "plain, to 10%": (BUSY, "1000 h", PAIR, {"precision": 0.1}),
    "splitting, 2,000 trials": (RARE, "1 yr", PAIR, {"trials": 2_000, "method": "splitting"}),
    "splitting, to 10%": (RARE, "1 yr", (*PAIR, "mttf_h"), {"precision": 0.1}),
    "splitting, to 10%, latent and common cause": (
        RARE | {"coverage": 0.99, "beta": 1e-7},
        "1 yr",
        PAIR,
        {"precision": 0.1},
    ),
    "splitting, to 10%, fault and reboot": (
        RARE | {"failure_rate": "0.01/h", "repair_time": "0.3 s"},
        "1 yr",
        PAIR,
        {"precision": 0.1},
    ),
}


# Missions through the real logic, with halts alone: the controller, its CPUs, and their rate.
MISSIONS = {
    "missions, to 20%, TMR at 4e-7": ("tmr", 3, "1e-6/h"),
    "missions, to 20%, quad at 2e-9": ("voted", 4, "7e-6/h"),
}

# A vessel whose only trip channel sticks unseen, until a runaway or a yearly test finds it.
VESSEL = {
    "controller": "simplex",
    "sample_time": "2 s",
    "setpoint": 20,
    "plant": {"numerator": [50], "denominator": [60, 1], "operating_point": {"process": 20, "valve": 0.4}},
    "pid": {"kp": 0.08, "ti": "40 s"},
    "protection": {"trip_above": 28, "channels": 1, "need": 1, "response_time": "4 s"},
    "hazards": {"rupture": "process > 36"},
    "mission": {
        "time": "5 yr",
        "repair_time": "1 s",
        "proof_test": "1 yr",
        "overspeed_rate": "0.5/yr",
        "hold": "10 min",
    },
}
COUNTED = ("hazard_frequency_per_h", "failure_on_demand")
HAZARDS = {  # the channel's failures a year, and how to estimate
    "hazards, plain, about 30": (0.2, {"trials": 150}),
    "hazards, plain, about 3": (0.05, {"trials": 60}),
    "hazards, splitting to 25%": (1e-5, {"precision": 0.25}),
}


def hazards_covered(case: str, seed: int) -> list[bool]:
    """Between tests, the channel is a two-state chain that fails at its rate and is mended by each demand."""
    failures, options = HAZARDS[case]
    demands = 0.5
    both = failures + demands
    stuck = failures / both * (1 + math.expm1(-both) / both)
    mix = {"kinds": ["stuck"], "values": {"stuck": 0}, "rates": {"bp": f"{failures}/yr"}}
    found = ftcsim.mission(
        VESSEL | {"random_faults": mix}, measures=COUNTED, model="dual", seed=seed, workers=1, **options
    )
    exact = dict(zip(COUNTED, (stuck * demands / 8760, stuck), strict=True))
    return [
        *(found.measures[name].low <= exact[name] <= found.measures[name].high for name in COUNTED),
        False,
    ]


def mission_covered(case: str, seed: int) -> list[bool]:
    controller, units, rate = MISSIONS[case]
    group = {"units": units, "need": 2, "failure_rate": rate, "repair_time": "8 h"}
    scenario = {
        "controller": controller,
        "random_faults": {"kinds": ["halt"], "rates": {"cpu": rate}},
        "mission": {"time": "1 yr", "repair_time": "8 h"},
    } | ({"voting": {"channels": units, "need": 2}} if controller == "voted" else {})
    model = {"mission": "1 yr", "groups": {"cpu": group}}
    found = ftcsim.mission(
        scenario, precision=0.2, measures="unreliability", model=model, seed=seed, workers=1
    )
    figure = found.measures["unreliability"]
    return [figure.low <= figure.exact <= figure.high, found.verdict == "disagrees"]


def covered(case: str, seed: int) -> list[bool]:
    if case in HAZARDS:
        return hazards_covered(case, seed)
    if case in MISSIONS:
        return mission_covered(case, seed)
    group, mission, measures, options = CASES[case]
    model = {"mission": mission, "groups": {"unit": group}}
    found = ftcsim.validate(model, measures=measures, seed=seed, workers=1, **options)
    holds = [
        each.low <= each.exact <= (each.high or float("inf")) for each in map(found.measures.get, measures)
    ]
    return [*holds, not found.passed]


def main() -> None:
    seeds, worst, alarms = range(int(sys.argv[1]) if sys.argv[1:] else 1000), 1.0, 0
    cases = {case: each[2] for case, each in CASES.items()} | dict.fromkeys(MISSIONS, ("unreliability",))
    cases |= dict.fromkeys(HAZARDS, COUNTED)
    cases = {case: each for case, each in cases.items() if case.startswith("".join(sys.argv[2:]))}
    for case in cases:  # compile before the workers need it
        covered(case, 0)
    with ProcessPoolExecutor() as pool:
        for case, measures in cases.items():
            *counts, disagreements = map(
                sum, zip(*pool.map(partial(covered, case), seeds, chunksize=10), strict=True)
            )
            print(f"{case}: {disagreements} false alarms", flush=True)
            for measure, count in zip(measures, counts, strict=True):
                print(
                    "  {:26}{:.1%} ({:.1%} to {:.1%})".format(
                        measure, count / len(seeds), *binomial(count, len(seeds))
                    )
                )
            worst, alarms = min(worst, min(counts) / len(seeds)), alarms + disagreements
    judged = len(cases.keys() - HAZARDS.keys()) * len(seeds)  # The hazards stand beside no model.
    print(f"Lowest coverage {worst:.1%}; {alarms} false alarms in {judged:,} runs with a verdict")
    sys.exit(worst < LEAST)


if __name__ == "__main__":
    main()

"""The measured chain beside 100,000 missions, on the four bundled studies and 20 random scenarios"""

import random
import sys
from collections.abc import Iterator
from typing import Any

import ftcsim
from ftcsim.report.wording import interval, number
from timing import require

STUDIES = ("simplex_study", "dual_study", "tmr_study", "protection_study")
MEASURES = ("unreliability", "unsafety", "mean_unavailability")
KINDS = ("stuck", "bias", "drift", "gain", "noise", "spike", "delay", "bit_flip", "bus_error", "memory")
UNITS = {  # of each group
    "simplex": {"cpu": 1, "io": 1},
    "dual": {"mlc": 2, "sib": 2},
    "tmr": {"cpu": 3, "io": 2, "sensor": 3},
    "voted": {"cpu": 4, "sensor": 4},
    "protection": {"bp": 3},
}


def random_scenario(number: int) -> dict[str, Any]:
    rng, name = random.Random(number), list(UNITS)[number % len(UNITS)]
    hours = rng.choice([500, 2000, 8760, 40_000])
    weights = {group: rng.uniform(0.2, 1) for group in UNITS[name]}
    scale = (
        rng.uniform(0.4, 2.5) / hours / sum(weights[group] * count for group, count in UNITS[name].items())
    )
    mix = {
        "rates": {group: f"{weight * scale:.3g}/h" for group, weight in weights.items()},
        "kinds": {kind: rng.randint(1, 4) for kind in ("halt", *rng.sample(KINDS, rng.randint(2, 6)))},
        "persistence": rng.choice([{"permanent": 1}, {"permanent": 3, "transient": 2, "intermittent": 1}]),
    }
    mission = {
        "time": f"{hours} h",
        "hold": "15 min",
        "load_change_rate": f"{rng.choice([0, 1, 5]) / hours}/h",
    }
    if rng.random() < 0.65:
        mission["repair_time"] = f"{hours / rng.choice([20, 100, 1000])} h"
        mission |= {"restart_time": f"{hours / 100} h"} if rng.random() < 0.4 else {}
        mission |= {"proof_test": f"{hours / rng.choice([2, 4, 7])} h"} if rng.random() < 0.6 else {}
    scenario = {"controller": name, "random_faults": mix, "mission": mission, "duration": "20 s"}
    if name == "voted":
        select = rng.choice(["median", "mean", "high", "low"])
        scenario["voting"] = {"channels": 4, "need": rng.choice([2, 3]), "select": select}
    if name == "protection":
        trip = {"trip_above": 1.1, "channels": 3, "need": 2, "bypass": rng.random() < 0.5}
        scenario |= {"controller": "simplex", "protection": trip}
        mission["overspeed_rate"] = f"{rng.uniform(0.2, 1) / hours:.3g}/h"
    return scenario | {"title": f"{number}: {name}", "detection": {"self_test_reach": rng.uniform(0.7, 1)}}


def scenarios() -> Iterator[Any]:
    yield from STUDIES
    yield from map(random_scenario, range(20))


def main(trials: int = 100_000) -> None:
    overlaps, verdicts = [], []
    for scenario in scenarios():
        found = ftcsim.mission(scenario, trials=trials).data
        require(found["exact_from"] == "chain", found.get("no_chain", ""))
        print(f"  {found['title']}: {found['chain']['states']} states, {found['undecided']} undecided")
        for name in MEASURES:
            each = found["measures"][name]
            chain = {"low": each["exact_low"], "high": each["exact_high"]}
            overlaps.append(chain["low"] <= each["high"] and each["low"] <= chain["high"])
            verdicts.append(each["verdict"])
            print(
                f"    {name:20} missions {each['estimate']:.4g} ({interval(each)}), chain "
                f"{each['exact']:.4g} ({interval(chain)}), textbook {number(each.get('textbook'), 3)}: "
                f"{each['verdict']}",
                flush=True,
            )
    print(f"  The 95% intervals overlap in {sum(overlaps)} of {len(overlaps)} figures")
    require("disagrees" not in verdicts, "a chain disagrees with its missions")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))

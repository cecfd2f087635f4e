"""Trips with their own devices: beside closed forms, the time to SIL 3, and the cost to other scenarios"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import ftcsim
from timing import require

ROOT = Path(__file__).parents[1]
sys.path.append(str(ROOT / "tests"))
from safety_functions import HOURS_PER_YEAR, pfd_avg, runaways, tank, voted  # noqa: E402

BEFORE_TRIPS = "73879f2"
VOTES = ((1, 1), (1, 2), (2, 2), (2, 3))
DU = 1e-5  # for each hour
VARIANTS = {"plain": {}, "beta": {"beta": 0.1}, "partial": {"partial": 0.6}, "detected": {"dd": 1e-4}}
REPAIR_H = 24
WITHOUT_TRIPS = {  # with the trials of each
    "campaign protection_study": 4_000,
    "campaign tmr_study": 10_000,
    "mission protection_study": 10_000,
    "mission dual_study": 5_000,
}
TIMED = """
import time, ftcsim
def job(trials): ftcsim.{command}('{scenario}', trials=trials, workers=1, {more})
job(10)
began = time.process_time()
job({trials})
print(time.process_time() - began)
"""


def _group(need: int, units: int, variant: dict[str, float]) -> dict[str, object]:
    keys: dict[str, object] = {"repair_time": f"{REPAIR_H} h", **variant}
    if partial := keys.pop("partial", None):
        keys["tests"] = [{"every": "0.5 yr", "coverage": partial}, {"every": "1 yr"}]
    return voted(need, units, DU, **keys)


def beside_closed_forms() -> None:
    """Print the simulated failure on demand of each vote, with demands too rare to act as tests.

    Each row has its own seed. With one seed they would share their random numbers, and err together.
    """
    rows = [(*vote, name) for vote in VOTES for name in VARIANTS if (vote, name) != ((1, 1), "beta")]
    for seed, (need, units, name) in enumerate(rows, 1):
        variant = VARIANTS[name]
        scenario = tank({"pt": _group(need, units, variant)}, mission=runaways("0.01/yr", time="2 yr"))
        result = ftcsim.mission(scenario, precision=0.1, measures="failure_on_demand", chain=False, seed=seed)
        figure = result.measures["failure_on_demand"]
        exact = pfd_avg(need, units, DU, repair_h=REPAIR_H, **variant)
        where = "inside" if figure.low <= exact <= figure.high else "OUTSIDE"
        print(
            f"  {need}oo{units} {name:9}{figure.estimate:9.3g} ({figure.low:.3g} to {figure.high:.3g}), "
            f"closed form {exact:.3g}: {where}",
            flush=True,
        )


def sil_3() -> None:
    """Print the time that a whole function of SIL 3 takes, with a demand every ten years."""
    tests = [{"every": "6 months", "coverage": 0.6}, {"every": "2 yr"}]
    groups = {
        "pt": voted(2, 3, 35e-9, dd=260e-9, su=85e-9, beta=0.05, proof_test="2 yr"),
        "xv": voted(1, 2, 1500e-9, su=400e-9, beta=0.1, stroke_time="3 s", repair_time="24 h", tests=tests),
    }
    scenario = tank(groups, mission=runaways("0.1/yr", time="20 yr"))
    began = time.perf_counter()
    found = ftcsim.mission(
        scenario, precision=0.1, measures="hazard_frequency_per_h", chain=False, workers=2
    ).data
    seconds = time.perf_counter() - began
    require(found["precision"]["reached"], "the precision was not reached")
    layer = found["layers"][0]
    simulated = {
        key: layer["hazard_frequency_per_h"][key] * HOURS_PER_YEAR for key in ("estimate", "low", "high")
    }
    print(
        f"  SIL 3, PFDavg {layer['pfd_avg']:.3g}: {seconds:.0f} s on two cores for "
        f"{found['trials']:,} missions, {simulated['estimate']:.3g} a year "
        f"({simulated['low']:.3g} to {simulated['high']:.3g}), beside the product of "
        f"{layer['product_per_h'] * HOURS_PER_YEAR:.3g}"
    )


def _cpu_seconds(root: Path, job: str, trials: int) -> float:
    command, scenario = job.split()
    more = "model='dual'" if command == "mission" else ""
    line = [
        sys.executable,
        "-P",
        "-c",
        TIMED.format(command=command, scenario=scenario, trials=trials, more=more),
    ]
    environment = os.environ | {"PYTHONPATH": str(root / "simulator")}
    return float(subprocess.run(line, env=environment, capture_output=True, check=True).stdout)


def without_trips() -> None:
    """Print the speed of scenarios that have no [trips], beside the last commit that knew of none."""
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.run(["git", "archive", BEFORE_TRIPS], cwd=ROOT, capture_output=True, check=True)
        subprocess.run(["tar", "-x", "-C", folder], input=archive.stdout, check=True)
        for job, trials in WITHOUT_TRIPS.items():
            rounds = [[_cpu_seconds(root, job, trials) for root in (Path(folder), ROOT)] for _ in range(3)]
            then, now = map(min, zip(*rounds, strict=True))
            print(f"  {job:28}{now:6.2f} s, then {then:5.2f} s: {then / now:.2f} times as fast", flush=True)


def main() -> None:
    beside_closed_forms()
    sil_3()
    without_trips()

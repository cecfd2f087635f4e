"""Beside release 0.1.0, which is taken from the git history"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

from timing import command

RELEASE = "ff95861"
ROOT = Path(__file__).parents[1]
TIMED = """
import time, ftcsim
from campaigns import with_ftcsim
def job(trials): {job}
job(10)
began = time.process_time()
job({trials})
print(time.process_time() - began)
"""


def cpu_seconds(root: Path, job: str, trials: int) -> float:
    paths = {"PYTHONPATH": os.pathsep.join(str(root / each) for each in ("simulator", "benchmarks"))}
    line = [sys.executable, "-P", "-c", TIMED.format(job=job, trials=trials)]
    return float(subprocess.run(line, env=os.environ | paths, capture_output=True, check=True).stdout)


def first_use(root: Path, *arguments: str) -> float:
    with tempfile.TemporaryDirectory() as folder:
        return command(
            *arguments, "--out", f"{folder}/out", NUMBA_CACHE_DIR=folder, PYTHONPATH=str(root / "simulator")
        )[0]


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.run(
            ["git", "archive", RELEASE], cwd=ROOT, capture_output=True, check=True
        ).stdout
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
        missions = (
            f"ftcsim.mission('{folder}/scenarios/dual_study.toml', trials=trials, model='dual', workers=1)"
        )
        jobs = {  # each with its rounds
            "10,000 missions of its dual_study": (4, lambda root: cpu_seconds(root, missions, 10_000)),
            "TMR campaign, every sample played": (
                4,
                lambda root: cpu_seconds(root, "with_ftcsim(trials, False)", 30_000),
            ),
            "first run, with its report": (2, lambda root: first_use(root, "run", "dual_mlc_halt")),
            "first demo": (2, lambda root: first_use(root, "demo")),
        }
        for name, (rounds, job) in jobs.items():
            then, now = map(min, zip(*((job(Path(folder)), job(ROOT)) for _ in range(rounds)), strict=True))
            print(f"  {name:36}{now:6.1f} s, then {then:5.1f} s: {then / now:.2f} times as fast", flush=True)

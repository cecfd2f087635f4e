"""Missions on plants with field rates and real valves, beside commit ffbb3d5, on one core with no chain

It plays the scenarios in `field/` and the bundled studies. Run as a script, it takes other scenario files.
Each time is that of the missions alone: the time of a single mission, with its start, is taken off.
"""

import json
import os
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from timing import require

EARLIER = "ffbb3d5"
ROOT = Path(__file__).parents[1]
STUDIES = ("simplex_study", "dual_study", "tmr_study", "protection_study")
SECONDS = 5.0  # of missions, at the least, in one timing
ROUNDS = 2  # in which the two checkouts take turns
FEW, MANY = 1_000, 100_000
MOST_GROWTH = 1.1  # of the peak memory, from few missions to many


def play(scenario: str, trials: int) -> float:
    """Return the CPU seconds of so many missions."""
    import ftcsim

    began = time.process_time()
    ftcsim.mission(scenario, trials=trials, model="dual", workers=1)
    return time.process_time() - began


def seconds_for_each(scenario: str) -> float:
    """Return the CPU seconds of one more mission. A few cost far the most, so it takes many."""
    play(scenario, 1)
    start = play(scenario, 1)
    trials = 50
    while (seconds := play(scenario, trials) - start) < SECONDS:
        trials *= 3
    return seconds / trials


def peak_megabytes(scenario: str, trials: int) -> float:
    """Return the most memory that this process has held, after so many missions."""
    play(scenario, trials)
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def on_checkout(root: Path, function: str, *arguments: object) -> float:
    """Call one of this file's functions in a new process, on the source under `root`."""
    code = f"import field_missions; print(field_missions.{function}(*{arguments!r}))"
    paths = os.pathsep.join([str(root / "simulator"), str(Path(__file__).parent)])
    done = subprocess.run(
        [sys.executable, "-c", code],
        env=os.environ | {"PYTHONPATH": paths},
        stdout=subprocess.PIPE,
        check=True,
    )
    return json.loads(done.stdout)


def compare_speeds(files: list[str]) -> None:
    """Print the time of a mission on both checkouts, for these scenarios or else for the usual ones."""
    scenarios = files or [*map(str, sorted((ROOT / "benchmarks" / "field").glob("*.toml"))), *STUDIES]
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.run(["git", "archive", EARLIER], cwd=ROOT, capture_output=True, check=True)
        subprocess.run(["tar", "-x", "-C", folder], input=archive.stdout, check=True)
        for scenario in scenarios:
            rounds = [
                [on_checkout(root, "seconds_for_each", scenario) for root in (Path(folder), ROOT)]
                for _ in range(ROUNDS)
            ]
            then, now = (min(times) for times in zip(*rounds, strict=True))
            times = f"{1e3 * now:7.2f} ms a mission, then {1e3 * then:7.2f} ms"
            print(f"  {Path(scenario).stem:18}{times}: {then / now:.1f} times as fast", flush=True)


def compare_memory() -> None:
    """Print the peak memory of few missions and of many, on the quickest of the plants."""
    scenario = str(ROOT / "benchmarks" / "field" / "tank_farm.toml")
    on_checkout(ROOT, "play", scenario, 1)  # so that no compiler is in the memory
    few, many = (on_checkout(ROOT, "peak_megabytes", scenario, trials) for trials in (FEW, MANY))
    print(f"  Peak memory: {few:.0f} MB for {FEW:,} missions, {many:.0f} MB for {MANY:,}")
    require(many < MOST_GROWTH * few, "the memory grew with the missions")


def main(files: list[str] | None = None) -> None:
    compare_speeds(files or [])
    compare_memory()


if __name__ == "__main__":
    main(sys.argv[1:])

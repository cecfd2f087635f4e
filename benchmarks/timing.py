"""Measuring fairly on a noisy machine, and refusing to compare answers that differ."""

import importlib.util
import os
import subprocess
import sys
import time
from collections.abc import Callable, Mapping
from typing import Any


def best_of(rounds: int, contenders: Mapping[str, Callable[[], Any]]) -> dict[str, tuple[float, Any]]:
    """Each one's least CPU seconds, and its answer. They take turns, so a slow spell hits all alike."""
    results: dict[str, tuple[float, Any]] = {}
    for _ in range(rounds):
        for name, contender in contenders.items():
            began = time.process_time()
            answer = contender()
            results[name] = min(time.process_time() - began, results.get(name, [float("inf")])[0]), answer
    return results


# A child's peak memory starts from its parent's, so a small parent goes in between.
LAUNCHER = """
import resource, subprocess, sys, time
began = time.perf_counter()
subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL, check=True)
print(time.perf_counter() - began, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024)
"""


def command(*arguments: str, **environment: str) -> tuple[float, float]:
    """The wall seconds and peak megabytes of one ftcsim command."""
    line = [sys.executable, "-c", LAUNCHER, sys.executable, "-m", "ftcsim", *arguments]
    done = subprocess.run(line, env=os.environ | environment, capture_output=True, text=True)
    require(done.returncode == 0, f"ftcsim {' '.join(arguments)} failed")
    seconds, megabytes = map(float, done.stdout.split())
    return seconds, megabytes


def has(package: str) -> bool:
    if importlib.util.find_spec(package) is None:
        print(f"  {package} is not installed, and is left out")
        return False
    return True


def require(holds: bool, otherwise: str) -> None:
    if not holds:
        sys.exit(f"benchmark stopped: {otherwise}")


def print_rates(rates: Mapping[str, float], ours: str, unit: str) -> None:
    for name, rate in rates.items():
        ratio = "" if name.startswith("ftcsim") else f"  {ours} is {rates[ours] / rate:,.2f} times that"
        print(f"  {name:28}{rate:>14,.0f} {unit}{ratio}")

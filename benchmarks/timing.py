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


def command(*arguments: str, **environment: str) -> tuple[float, float]:
    """The wall seconds and peak megabytes of one ftcsim command."""
    began = time.perf_counter()
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    process = subprocess.Popen(
        [sys.executable, "-m", "ftcsim", *arguments], env=os.environ | environment, **quiet
    )
    _, status, usage = os.wait4(process.pid, 0)
    require(status == 0, f"ftcsim {' '.join(arguments)} failed")
    return time.perf_counter() - began, usage.ru_maxrss / 1024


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

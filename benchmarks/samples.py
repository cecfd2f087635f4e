"""The sample itself, beside commit ffbb3d5, which is taken from the git history

Each plant is played through a series of load changes with no shortcut, by this file run as a script on
either checkout. The two must give the same process, to within round-off.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from timing import require

EARLIER = "ffbb3d5"
ROOT = Path(__file__).parents[1]
ROUNDS = 8  # in which the two checkouts take turns
REPEATS = 10  # in each round. Many short timings let the best one escape a busy neighbour
LOAD_CHANGES = 8
SAMPLES_APART = 2_000

TWO_OF_THREE = {"channels": 3, "need": 2}
PRESSURE = {
    "controller": "simplex",
    "sample_time": "0.25 s",
    "setpoint": 12,
    "plant": {"numerator": [30], "denominator": [45, 1], "range": [0, 30]},
    "valve": {"lag": "1.5 s", "deadband": 0.003, "rate_limit": "0.1/s"},
    "pid": {"kp": 0.1, "ti": "30 s"},
    "protection": TWO_OF_THREE | {"trip_above": 18},
    "hazards": {"burst": "process > 24"},
}
LEVEL = {
    "controller": "dual",
    "sample_time": "1 s",
    "setpoint": 50,
    "plant": {
        "numerator": [0.8],
        "denominator": [10, 1, 0],
        "delay": "4 s",
        "operating_point": {"process": 50, "valve": 0.5},
        "range": [0, 100],
    },
    "valve": {"lag": "3 s"},
    "pid": {"kp": 0.02, "ti": "300 s"},
    "protection": TWO_OF_THREE | {"trip_above": 80, "trip_below": 20},
    "hazards": {"full": "process > 95", "empty": "process < 5"},
}
REACTION = {
    "controller": "tmr",
    "sample_time": "1 s",
    "plant": {
        "states": {"c": 0.5, "t": 400},
        "derivatives": {
            "c": "(1 - c - exp(15 - 6000 / t) * c) / 90",
            "t": "(390 + 40 * load - t + 80 * exp(15 - 6000 / t) * c - 60 * water) / 90",
        },
    },
    "loops": [
        {
            "process": "t",
            "valve": "water",
            "setpoint": 400,
            "range": [300, 500],
            "pid": {"kp": -0.08, "ti": "100 s"},
            "actuator": {"lag": "3 s"},
        }
    ],
    "protection": TWO_OF_THREE | {"trip_above": 420, "trip_to": 1},
    "hazards": {"runaway": "t > 460"},
}
FAN = {
    "controller": "dual",
    "sample_time": "0.1 s",
    "plant": {"states": {"speed": 1}, "derivatives": {"speed": "(2 * (drive - load) - speed^2) / 20"}},
    "loops": [
        {
            "process": "speed",
            "valve": "drive",
            "setpoint": 1,
            "pid": {"kp": 2, "ti": "10 s"},
            "actuator": {"lag": "0.5 s"},
        }
    ],
}
STICTION = {"at": "0 s", "target": "valve.A", "kind": "stiction", "value": 0.01}
PLANTS: dict[str, dict[str, Any]] = {
    "turbine, ideal valve": {"controller": "dual"},
    "turbine, 2-of-4 trip": {"controller": "dual", "protection": {"trip_above": 1.1}},
    "turbine, voted controller": {"controller": "voted"},
    "pressure, real valve": PRESSURE,
    "pressure, sticking valve": PRESSURE | {"faults": [STICTION]},
    "level, dead time": LEVEL,
    "reaction, equations": REACTION,
    "fan, equations with a square": FAN,
}


class Timing(NamedTuple):
    """The least CPU seconds for one sample, and some values of the process by which to compare answers."""

    seconds: float
    process: list[float]


def timed(table: dict[str, Any]) -> Timing:
    """Play one plant on whichever ftcsim is on the path."""
    import ftcsim
    from ftcsim.loop import simulation
    from ftcsim.loop.blueprint import Blueprint
    from ftcsim.loop.scenario.events import Step
    from ftcsim.loop.simulator import Simulator

    scenario = ftcsim.load_scenario(table)
    blueprint = Blueprint(scenario, most_faults=1)
    steps = blueprint.steps([Step.model_construct(at=0.0, load=load) for load in (0.05, 0.0)])
    process = np.zeros(LOAD_CHANGES * SAMPLES_APART)
    least = np.full(LOAD_CHANGES, np.inf)
    for _ in range(REPEATS):
        sim = Simulator(blueprint, seed=0, is_reference=True)
        for number, fault in enumerate(scenario.faults):
            simulation.inject(sim.handle, blueprint.fault(number, fault, is_findable=False))
        for change in range(LOAD_CHANGES):
            simulation.apply_step(sim.handle, steps[change % 2])
            until = (change + 1) * SAMPLES_APART
            while sim.record.now < until:
                began = time.process_time()
                simulation.play(sim.handle, until, process, simulation.NO_TRACE)
                seconds = time.process_time() - began  # of the last call: only a fault's onset needs a second
                sim.take_log()
            least[change] = min(least[change], seconds)
        is_running = sim.record.automatic_loops and not sim.record.protection.is_tripped
        require(is_running, "a plant did not stay in automatic control")
    return Timing(least.sum() / len(process), process[::50].tolist())


def timed_on(root: Path) -> dict[str, Timing]:
    """Time every plant in a process of its own, on the checkout at `root`."""
    environment = os.environ | {"PYTHONPATH": str(root / "simulator")}
    done = subprocess.run([sys.executable, __file__], env=environment, stdout=subprocess.PIPE, check=True)
    return {name: Timing(*fields) for name, fields in json.loads(done.stdout).items()}


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.run(["git", "archive", EARLIER], cwd=ROOT, capture_output=True, check=True)
        subprocess.run(["tar", "-x", "-C", folder], input=archive.stdout, check=True)
        rounds = [(timed_on(Path(folder)), timed_on(ROOT)) for _ in range(ROUNDS)]
    for name in PLANTS:
        then = min(earlier[name] for earlier, _ in rounds)
        now = min(current[name] for _, current in rounds)
        require(np.allclose(now.process, then.process, rtol=1e-12, atol=0), f"the answers differ on {name}")
        speeds = f"{1e-6 / now.seconds:5.1f} M samples/s, then {1e-6 / then.seconds:4.1f} M"
        agreement = "the same bits" if now.process == then.process else "the same to round-off"
        print(f"  {name:30}{speeds}: {then.seconds / now.seconds:.2f} times as fast, {agreement}")


if __name__ == "__main__":
    print(json.dumps({name: timed(table) for name, table in PLANTS.items()}))

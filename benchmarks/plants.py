"""Samples a second on one core: a nonlinear plant beside python-control, and a C FMU beside FMPy"""

import sys
import tempfile
from pathlib import Path

import control
import numpy as np

import ftcsim
from ftcsim.loop.drivers.campaign.plan import Plan
from ftcsim.loop.fault_mix import fault_mix
from timing import best_of, has, print_rates, require

STEP, SAMPLES = 0.5, 800
AREAS, OUTLETS = np.array([28, 32, 28, 32]), np.array([0.071, 0.057, 0.071, 0.057])
PUMPS = np.array([[0.7 * 3.33, 0], [0, 0.6 * 3.35], [0, 0.4 * 3.35], [0.3 * 3.33, 0]])
GAINS, TIMES = np.array([1.5, 1.35]), np.array([30, 40])


def campaign_samples(scenario: ftcsim.Scenario, trials: int) -> int:
    """Those of the faulty loops alone, though their fault-free twins are played too."""
    return int(Plan(fault_mix(scenario, needs_rates=False), seed=1).trials(0, trials)["samples"].sum())


def slopes(levels: np.ndarray, volts: np.ndarray) -> np.ndarray:
    flows = OUTLETS * np.sqrt(2 * 981 * levels)
    return (PUMPS @ volts - flows + [*flows[2:], 0, 0]) / AREAS


def with_control(trace: dict) -> int:
    """The same sampled loop, with one Runge-Kutta step in each sample."""

    def update(_, state, setpoints, __):
        errors = setpoints - state[:2]
        integrals = state[4:] + GAINS * STEP / TIMES * errors
        volts, levels = GAINS * errors + integrals, state[:4]
        stages = [slopes(levels, volts)]
        for share in (0.5, 0.5, 1):
            stages.append(slopes(levels + share * STEP * stages[-1], volts))
        return [*(levels + STEP * np.array([1, 2, 2, 1]) @ stages / 6), *integrals]

    start = [trace[name][0] for name in ("process", "process2", "h3", "h4", "command", "command2")]
    loop = control.nlsys(update, states=6, inputs=2, dt=STEP)
    found = control.input_output_response(
        loop, trace["time_s"], [trace["setpoint"], trace["setpoint2"]], start
    )
    require(np.abs(found.states[1] - trace["fault_free2"]).max() < 1e-6, "the tank's levels differ")
    return SAMPLES


def unused_functions(folder: str) -> Path:
    """FMPy wants every function of the standard to be there."""
    from fmpy.fmi2 import FMU2Slave

    names, path = (name for name in dir(FMU2Slave) if name.startswith("fmi2")), Path(folder, "unused.c")
    path.write_text("".join(f"__attribute__((weak)) int {name}(void) {{ return 3; }}\n" for name in names))
    return path


def with_fmpy(path: str, final: float) -> int:
    import fmpy
    from fmpy.fmi2 import FMU2Slave

    with tempfile.TemporaryDirectory() as folder:
        slave = FMU2Slave(guid="1", unzipDirectory=fmpy.extract(path, folder), modelIdentifier="model")
        slave.instantiate()
        level, integral, samples = 1.0, 0.5, 30_000
        for sample in range(samples):
            integral += 2 * 0.1 / 10 * (1 - level)
            slave.setReal([0, 1], [2 * (1 - level) + integral, 0.1])
            slave.doStep(sample * 0.1, 0.1)
            (level,) = slave.getReal([2])
        slave.freeInstance()
    require(abs(level - final) < 1e-9, "the FMU's levels differ")
    return samples


def compare(ours: str, contenders: dict) -> None:
    results = best_of(3, contenders)
    print_rates({name: samples / seconds for name, (seconds, samples) in results.items()}, ours, "samples/s")


def main() -> None:
    tank, trace = ftcsim.load_scenario("quadruple_tank"), ftcsim.run("quadruple_tank").trace
    campaign_samples(tank, 1)
    compare(
        "ftcsim, tank",
        {"ftcsim, tank": lambda: campaign_samples(tank, 500), "python-control": lambda: with_control(trace)},
    )
    if has("fmpy"):
        sys.path.append(str(Path(__file__).parents[1] / "tests"))
        from fmus import build

        with tempfile.TemporaryDirectory() as folder:
            loop = {"process": "level", "valve": "valve", "setpoint": 1, "pid": {"kp": 2, "ti": "10 s"}}
            path = build(folder, "plant", more_sources=[unused_functions(folder)])
            table = {
                "controller": "dual",
                "sample_time": "0.1 s",
                "loops": [loop],
                "plant": {"fmu": path},
            }
            scenario = ftcsim.load_scenario(table, allow_code=True)
            loaded = {"duration": "3000 s", "steps": [{"at": "0 s", "load": 0.1}]}
            final = ftcsim.run(scenario, overrides=loaded).trace["process"][-1]
            compare(
                "ftcsim, FMU",
                {
                    "ftcsim, FMU": lambda: campaign_samples(scenario, 300),
                    "FMPy": lambda: with_fmpy(path, final),
                },
            )

"""Shin and Kim: simplex, duplex and TMR, cold spares, and the turbine loop."""

import math
from typing import Any

import numpy as np
from scipy import optimize, signal

from ftcsim.lifetime.statistics import Interval
from ftcsim.loop.drivers.run import SETTLING_BAND
from ftcsim.loop.scenario.scenario import read_scenario
from ftcsim.loop.scenario.tables.loop_tables import GAINS, TURBINE
from ftcsim.markov.solve import Solver
from ftcsim.spec.model.model_file import read_model
from ftcsim.studies.closed_loop.run import run
from ftcsim.studies.reproduce.desk import Desk, Value
from ftcsim.studies.result import Data, line, line_chart

MEAN_LIFE = 10_000.0  # hours, in the bundled governors


def reproduce(desk: Desk) -> None:
    for name, changes in (("simplex", {}), ("duplex", {"Cd": 0.5}), ("duplex", {"Cd": 0.8}), ("tmr", {})):
        label = f"{name}, Cd {changes['Cd']}" if changes else name
        desk.add(
            f"Reliability at λt = 0.5: {label}",
            desk.measure(name, "reliability", MEAN_LIFE / 2, None, **changes),
        )
    for level, printed in desk.printed["over_simplex"].items():
        ratio = desk.time_at("tmr", float(level)).over(desk.time_at("simplex", float(level)))
        desk.add(f"Mission time, TMR over simplex, at R = {level}", ratio, printed)
    for coverage, printed in desk.printed["over_duplex"].items():
        ratio = desk.time_at("tmr", 0.99).over(desk.time_at("duplex", 0.99, Cd=coverage))
        desk.add(f"Mission time, TMR over duplex with Cd {coverage}, at R = 0.99", ratio, printed)
    _spares(desk)
    _loop(desk)

    for name, title, end in (("4", "mission times", 0.2), ("5", "reliability", 2.0)):
        curves = [desk.curve("simplex", "simplex", "reliability", end * MEAN_LIFE, MEAN_LIFE)]
        curves += [
            desk.curve(f"duplex, Cd = {each}", "duplex", "reliability", end * MEAN_LIFE, MEAN_LIFE, Cd=each)
            for each in (0.5, 0.8)
        ]
        curves.append(desk.curve("TMR", "tmr", "reliability", end * MEAN_LIFE, MEAN_LIFE))
        desk.charts.append(
            line_chart(f"governor_{name}", f"Figure {name}: {title}", "λt", "Reliability", curves)
        )


def _spares(desk: Desk) -> None:
    hours = MEAN_LIFE / 10
    for working, spares in ((1, 1), (1, 2), (5, 1), (5, 2)):
        case = f"N = {working}, n = {spares}"
        with_spares, without = (
            desk.measure("spares", "reliability", hours, working=working, spares=each) for each in (spares, 0)
        )
        desk.add(f"Reliability improvement at λt = 0.1: {case}", with_spares.over(without))
        lives = [desk.measure("spares", "mttf_h", working=working, spares=each) for each in (spares, 0)]
        desk.add(f"MTTF improvement: {case}", lives[0].over(lives[1]))
        if working == 1:
            cost = with_spares.over(without).map(lambda gain, spares=spares: spares / (gain - 1))  # type: ignore[misc]
            desk.add(f"Cost-reliability ratio at λt = 0.1: {case}", cost)
    curves = []
    for working in (1, 5, 10, 20):
        values = [
            Solver(read_model("spares", {"working": working, "spares": each})).measure("reliability", hours)
            for each in range(7)
        ]
        curves.append(line(f"N = {working}", range(7), np.array(values) / values[0]))
    desk.charts.append(
        line_chart(
            "governor_1",
            "Figure 1: improvement by spares, λt = 0.1",
            "Spares n",
            "Reliability improvement ratio",
            curves,
        )
    )


def _loop(desk: Desk) -> None:
    """Exact: the continuous loop with an ideal PID. Simulated: the TMR governor, sampled at 50 ms."""
    poles = sorted(np.roots(TURBINE["denominator"]), key=lambda pole: (abs(pole), pole.imag))
    desk.add("Turbine: gain at rest", Value(TURBINE["numerator"][-1] / TURBINE["denominator"][-1]))
    for name, value in (
        ("slow pole", poles[0].real),
        ("fast poles, real part", poles[2].real),
        ("fast poles, imaginary part", poles[2].imag),
    ):
        desk.add(f"Turbine: {name} (/s)", Value(float(value)))
    curves = []
    for name, (kp, ti, td) in GAINS.items():
        forward = (
            np.polymul(TURBINE["numerator"], [kp * td * ti, kp * ti, kp]),
            np.polymul(TURBINE["denominator"], [ti, 0]),
        )
        times = np.arange(0, 1500, 0.05)
        error = signal.step((forward[0], np.polyadd(*forward)), T=times)[1] - 1
        exact = (
            error.max(),
            times[error.argmax()],
            times[np.flatnonzero(np.abs(error) > SETTLING_BAND)[-1] + 1],
        )
        sampled: Data = run(read_scenario("published_gains", {"pid.gains": name}), desk.seed)
        labels = ("overshoot", "time of the peak (s)", "time to settle within 2% (s)")
        figures = map(sampled["response"].get, ("overshoot", "peak_time_s", "settling_time_s"))
        for label, value, found in zip(labels, exact, figures, strict=True):
            desk.add(
                f"Step, {name} gains: {label}",
                Value(float(value), Interval(found, found, found)),
                note="continuous, beside the sampled loop",
            )
        desk.add(f"Phase margin, {name} gains (degrees)", Value(_phase_margin(*forward)))
        curves.append(
            line(
                f"{name} gains",
                sampled["trace"]["time_s"][:20_000:20],
                sampled["trace"]["process"][:20_000:20],
            )
        )
    desk.charts.append(
        line_chart(
            "governor_step", "Step response of the turbine, with no valve limits", "Time (s)", "Speed", curves
        )
    )


def _phase_margin(numerator: Any, denominator: Any) -> float:
    def gain(frequency: float) -> complex:
        return complex(np.polyval(numerator, 1j * frequency) / np.polyval(denominator, 1j * frequency))

    crossover = optimize.brentq(lambda frequency: abs(gain(frequency)) - 1, 1e-4, 1e2)
    return math.degrees(np.angle(-gain(crossover)))

"""Shin and Kim: a turbine governor as simplex, duplex and triple modular redundancy (TMR).

The paper also weighs cold spares, and tunes the turbine's loop. Cd is the coverage of the duplex.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import optimize, signal

from ftcsim.lifetime.statistics import Interval
from ftcsim.loop.drivers.run import SETTLING_BAND
from ftcsim.loop.scenario.scenario import read_scenario
from ftcsim.loop.scenario.tables.loop_tables import GAINS, TURBINE
from ftcsim.markov.solve import Solver
from ftcsim.results.charts import Line, line, line_chart
from ftcsim.results.run import StepResponse
from ftcsim.spec.model.model_file import read_model
from ftcsim.studies.closed_loop.run import run
from ftcsim.studies.reproduce.desk import Desk, exact_curve
from ftcsim.studies.reproduce.value import Value

MEAN_LIFE = 10_000.0  # hours, in the bundled governors
DUPLEX_COVERAGES = (0.5, 0.8)
MOST_SPARES = 6


class OpenLoop(NamedTuple):
    """The transfer function of the controller and the turbine in series."""

    numerator: NDArray[np.floating]
    denominator: NDArray[np.floating]


def reproduce(desk: Desk) -> None:
    """Add the paper's figures and charts to the desk."""
    _reliabilities(desk)
    _mission_times(desk)
    _spares(desk)
    _draw_spares(desk)
    _turbine(desk)
    _step_responses(desk)
    _draw_reliabilities(desk, "4", "mission times", end=0.2 * MEAN_LIFE)
    _draw_reliabilities(desk, "5", "reliability", end=2.0 * MEAN_LIFE)


def _reliabilities(desk: Desk) -> None:
    def add(label: str, model: str, **changes: float) -> None:
        value = desk.measure(model, "reliability", MEAN_LIFE / 2, changes)
        desk.add(f"Reliability at λt = 0.5: {label}", value)

    add("simplex", "simplex")
    for coverage in DUPLEX_COVERAGES:
        add(f"duplex, Cd {coverage}", "duplex", Cd=coverage)
    add("tmr", "tmr")


def _mission_times(desk: Desk) -> None:
    for level, printed in desk.printed["over_simplex"].items():
        ratio = desk.time_at("tmr", float(level)).over(desk.time_at("simplex", float(level)))
        desk.add(f"Mission time, TMR over simplex, at R = {level}", ratio, printed)
    for coverage, printed in desk.printed["over_duplex"].items():
        ratio = desk.time_at("tmr", 0.99).over(desk.time_at("duplex", 0.99, {"Cd": coverage}))
        desk.add(f"Mission time, TMR over duplex with Cd {coverage}, at R = 0.99", ratio, printed)


def _draw_reliabilities(desk: Desk, figure: str, title: str, end: float) -> None:
    def curve(label: str, model: str, **changes: float) -> Line:
        return exact_curve(label, model, "reliability", end, changes, time_unit=MEAN_LIFE)

    curves = [
        curve("simplex", "simplex"),
        *(curve(f"duplex, Cd = {coverage}", "duplex", Cd=coverage) for coverage in DUPLEX_COVERAGES),
        curve("TMR", "tmr"),
    ]
    chart = line_chart(f"governor_{figure}", f"Figure {figure}: {title}", "λt", "Reliability", curves)
    desk.charts.append(chart)


def _spares(desk: Desk) -> None:
    for working in (1, 5):
        for spares in (1, 2):
            _gains_by_spares(desk, working, spares)


def _gains_by_spares(desk: Desk, working: int, spares: int) -> None:
    def gain(measure: str, hours: float | None) -> Value:
        with_spares = desk.measure("spares", measure, hours, {"working": working, "spares": spares})
        without = desk.measure("spares", measure, hours, {"working": working, "spares": 0})
        return with_spares.over(without)

    case = f"N = {working}, n = {spares}"
    reliability_gain = gain("reliability", MEAN_LIFE / 10)
    desk.add(f"Reliability improvement at λt = 0.1: {case}", reliability_gain)
    desk.add(f"MTTF improvement: {case}", gain("mttf_h", None))
    if working == 1:
        cost = reliability_gain.map(lambda ratio: spares / (ratio - 1))
        desk.add(f"Cost-reliability ratio at λt = 0.1: {case}", cost)


def _draw_spares(desk: Desk) -> None:
    counts = range(MOST_SPARES + 1)
    curves = []
    for working in (1, 5, 10, 20):
        models = [read_model("spares", {"working": working, "spares": spares}) for spares in counts]
        reliabilities = np.array([Solver(model).measure("reliability", MEAN_LIFE / 10) for model in models])
        curves.append(line(f"N = {working}", counts, reliabilities / reliabilities[0]))
    title = "Figure 1: improvement by spares, λt = 0.1"
    desk.charts.append(line_chart("governor_1", title, "Spares n", "Reliability improvement ratio", curves))


def _turbine(desk: Desk) -> None:
    slow, _, fast = sorted(np.roots(TURBINE["denominator"]), key=lambda pole: (abs(pole), pole.imag))
    desk.add("Turbine: gain at rest", Value(TURBINE["numerator"][-1] / TURBINE["denominator"][-1]))
    desk.add("Turbine: slow pole (/s)", Value(float(slow.real)))
    desk.add("Turbine: fast poles, real part (/s)", Value(float(fast.real)))
    desk.add("Turbine: fast poles, imaginary part (/s)", Value(float(fast.imag)))


def _step_responses(desk: Desk) -> None:
    """Put the continuous loop with an ideal PID, as exact, beside the TMR governor sampled at 50 ms."""
    curves = []
    for name, (kp, ti, td) in GAINS.items():
        loop = OpenLoop(
            numerator=np.polymul(TURBINE["numerator"], [kp * td * ti, kp * ti, kp]),
            denominator=np.polymul(TURBINE["denominator"], [ti, 0]),
        )
        sampled = run(read_scenario("published_gains", {"pid.gains": name}), desk.seed)
        response = sampled["response"]
        assert response is not None  # the scenario is a single step
        _add_step_figures(desk, name, loop, response)
        desk.add(f"Phase margin, {name} gains (degrees)", Value(_phase_margin(loop)))
        each_second = slice(0, 20_000, 20)
        times = [time for time in sampled["trace"]["time_s"][each_second] if time is not None]
        curves.append(line(f"{name} gains", times, sampled["trace"]["process"][each_second]))
    title = "Step response of the turbine, with no valve limits"
    desk.charts.append(line_chart("governor_step", title, "Time (s)", "Speed", curves))


def _add_step_figures(desk: Desk, gains: str, loop: OpenLoop, sampled: StepResponse) -> None:
    def add(label: str, continuous: float, found: float | None) -> None:
        assert found is not None  # the sampled loop settles within its run
        value = Value(float(continuous), shown=Interval(found, found, found))
        desk.add(f"Step, {gains} gains: {label}", value, note="continuous, beside the sampled loop")

    times = np.arange(0, 1500, 0.05)
    closed_loop = (loop.numerator, np.polyadd(loop.numerator, loop.denominator))
    _, speed = signal.step(closed_loop, T=times)
    error = speed - 1
    last_outside_band = np.flatnonzero(np.abs(error) > SETTLING_BAND)[-1]
    add("overshoot", error.max(), sampled["overshoot"])
    add("time of the peak (s)", times[error.argmax()], sampled["peak_time_s"])
    add("time to settle within 2% (s)", times[last_outside_band + 1], sampled["settling_time_s"])


def _phase_margin(loop: OpenLoop) -> float:
    """Return the phase margin in degrees."""

    def gain(frequency: float) -> complex:
        s = 1j * frequency
        return complex(np.polyval(loop.numerator, s) / np.polyval(loop.denominator, s))

    crossover = optimize.brentq(lambda frequency: abs(gain(frequency)) - 1, 1e-4, 1e2)
    return math.degrees(np.angle(-gain(crossover)))

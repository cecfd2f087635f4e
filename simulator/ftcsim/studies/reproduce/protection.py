"""Lee et al. (2001): from the parts lists to the mean time between forced outages, and the work left open.

The reactor protection system has four channels. Each has a bistable processor (BP), which compares a signal
with its trip level, and a local coincidence logic (LCL), which votes. The paper's figures are first-order
ones: each pair of failures that trips the plant adds rate² × MTTR to the rate of outages.
"""

from typing import NamedTuple

import numpy as np

from ftcsim.markov.solve import Solver
from ftcsim.results.charts import Line, line, line_chart
from ftcsim.spec.model.model_file import read_model
from ftcsim.spec.reading.quantity import HOURS_PER_YEAR
from ftcsim.studies.reproduce.desk import Desk, Explanation
from ftcsim.studies.reproduce.value import Value, matches


class Stage(NamedTuple):
    """The four racks of one kind."""

    up: str
    """The condition under which they do not trip the plant."""
    fatal_pairs: int
    """The number of ordered pairs of racks whose failure does."""


STAGES = {
    "bp": Stage("bp", fatal_pairs=12),
    "lcl": Stage("(lcl.A and lcl.C) or (lcl.B and lcl.D)", fatal_pairs=8),
}


def reproduce(desk: Desk) -> None:
    """Add the paper's figures, and a chart of what the repair time does, to the desk."""
    precision = min(4.5 / desk.trials**0.5, 0.5)  # 1% with the usual trials
    first_order_rate = _stages(desk, precision)
    _system(desk, precision, first_order_rate)
    _variants(desk, precision)
    _draw_repair_times(desk)


def _stages(desk: Desk, precision: float) -> float:
    """Add the rates of each stage, and return the first-order rate of outages of both together."""
    total = 0.0
    for group in read_model("protection").groups:
        name = group.name
        stage = STAGES[name]
        rack = group.units[0]
        rack_life = desk.measure("protection", "mttf_h", changes={"up": f"{name}.A"})
        desk.add(
            f"Failure rate of one {name.upper()} rack (/h)", _as_rate(rack_life), desk.printed["rack"][name]
        )
        first_order = stage.fatal_pairs * rack.failure_rate**2 * (rack.repair_time or 0.0)
        life = desk.measure("protection", "mttf_h", changes={"up": stage.up}, precision=precision)
        figure = f"Outage rate of the {name.upper()} logic (/h)"
        _add_first_order(desk, figure, _as_rate(life), desk.printed["logic"][name], first_order)
        total += first_order
    return total


def _system(desk: Desk, precision: float, first_order_rate: float) -> None:
    printed = desk.printed
    life = desk.measure("protection", "mttf_h", precision=precision)
    _add_first_order(
        desk, "Outage rate of the system (/h)", _as_rate(life), printed["total"], first_order_rate
    )
    hours = 1 / first_order_rate
    _add_first_order(desk, "Mean time between forced outages (h)", life, printed["hours"], hours)
    figure = "Mean time between forced outages (years)"
    _add_first_order(desk, figure, _in_years(life), printed["years"], hours / HOURS_PER_YEAR)
    for years in (1, 60):
        value = desk.measure("protection", "unreliability", years * HOURS_PER_YEAR, precision=precision)
        desk.add(f"Unreliability at {years} yr", value)


def _variants(desk: Desk, precision: float) -> None:
    def add(variant: str, note: str, model: str, **changes: object) -> None:
        life = desk.measure(model, "mttf_h", changes=changes, precision=precision)
        desk.add(f"Years between outages {variant}", _in_years(life), note=note)

    add(
        "with the required mean repair time of 4 h",
        "the targets are 50 and 60 years",
        "protection",
        mttr="4 h",
    )
    add("with one bistable bypassed", "open work in the paper", "protection", bypassed=1)
    add("with sensors, breakers and software", "open work, on ASSUMED rates", "protection_full")
    desk.add(
        "Failure on demand (PFDavg, 1 yr)",
        desk.measure("protection_demand", "mean_unavailability", precision=2 * precision),
        note="the other side of the trade, on ASSUMED shares",
    )


def _draw_repair_times(desk: Desk) -> None:
    repair_times = np.geomspace(1, 200, 25)

    def curve(label: str, source: str, **changes: object) -> Line:
        models = [read_model(source, {**changes, "mttr": f"{hours} h"}) for hours in repair_times]
        years = [Solver(model).measure("mttf_h", 1) / HOURS_PER_YEAR for model in models]
        return line(label, repair_times, years)

    curves = [
        curve("as published", "protection"),
        curve("with bypass", "protection", bypassed=1),
        curve("with sensors, breakers and software (assumed)", "protection_full"),
        line("the 60-year target", [repair_times[0], repair_times[-1]], [60, 60], "dashed"),
    ]
    title = "Time between forced outages"
    desk.charts.append(line_chart("protection_repair", title, "Mean repair time (h)", "Years", curves))


def _add_first_order(desk: Desk, figure: str, value: Value, printed: str, first_order: float) -> None:
    """Add a figure whose print may be the first-order approximation of it."""
    reason = f"rate² × MTTR for each fatal pair gives {first_order:.5g}"
    explanation = Explanation("first-order approximation", reason, holds=matches(printed, first_order))
    desk.add(figure, value, printed, [explanation])


def _as_rate(life: Value) -> Value:
    return life.map(lambda hours: 1 / hours)


def _in_years(life: Value) -> Value:
    return life.map(lambda hours: hours / HOURS_PER_YEAR)

"""Lee et al. (2001): from the parts lists to the mean time between forced outages, and the work left open."""

import numpy as np

from ftcsim.markov.solve import Solver
from ftcsim.spec.model.model_file import read_model
from ftcsim.spec.reading.quantity import HOURS_PER_YEAR
from ftcsim.studies.reproduce.desk import Desk, Explanation, Value, matches
from ftcsim.studies.result import line, line_chart

LOGIC = {
    "bp": ("bp", 12),
    "lcl": ("(lcl.A and lcl.C) or (lcl.B and lcl.D)", 8),
}  # and its fatal ordered pairs


def reproduce(desk: Desk) -> None:
    printed, first_order = desk.printed, {}
    precision = min(4.5 / desk.trials**0.5, 0.5)  # 1% with the usual trials
    for group in read_model("protection").groups:
        name, unit = group.name, group.units[0]
        rack = desk.measure("protection", "mttf_h", up=f"{name}.A").map(lambda hours: 1 / hours)
        desk.add(f"Failure rate of one {name.upper()} rack (/h)", rack, printed["rack"][name])
        up, pairs = LOGIC[name]
        first_order[name] = pairs * unit.failure_rate**2 * (unit.repair_time or 0.0)
        logic = desk.measure("protection", "mttf_h", precision=precision, up=up).map(lambda hours: 1 / hours)
        _add(
            desk,
            f"Outage rate of the {name.upper()} logic (/h)",
            logic,
            printed["logic"][name],
            first_order[name],
        )
    life, rate = desk.measure("protection", "mttf_h", precision=precision), sum(first_order.values())
    _add(desk, "Outage rate of the system (/h)", life.map(lambda hours: 1 / hours), printed["total"], rate)
    _add(desk, "Mean time between forced outages (h)", life, printed["hours"], 1 / rate)
    _add(
        desk,
        "Mean time between forced outages (years)",
        _in_years(life),
        printed["years"],
        1 / rate / HOURS_PER_YEAR,
    )
    for years in (1, 60):
        desk.add(
            f"Unreliability at {years} yr",
            desk.measure("protection", "unreliability", years * HOURS_PER_YEAR, precision),
        )

    for label, source, changes, note in (
        (
            "with the required mean repair time of 4 h",
            "protection",
            {"mttr": "4 h"},
            "the targets are 50 and 60 years",
        ),
        ("with one bistable bypassed", "protection", {"bypassed": 1}, "open work in the paper"),
        ("with sensors, breakers and software", "protection_full", {}, "open work, on ASSUMED rates"),
    ):
        desk.add(
            f"Years between outages {label}",
            _in_years(desk.measure(source, "mttf_h", None, precision, **changes)),
            note=note,
        )
    demand = desk.measure("protection_demand", "mean_unavailability", precision=2 * precision)
    desk.add(
        "Failure on demand (PFDavg, 1 yr)", demand, note="the other side of the trade, on ASSUMED shares"
    )

    repairs = np.geomspace(1, 200, 25)
    curves = [
        line(
            label,
            repairs,
            [
                Solver(read_model(source, changes | {"mttr": f"{each} h"})).measure("mttf_h", 1)
                / HOURS_PER_YEAR
                for each in repairs
            ],
        )
        for label, source, changes in (
            ("as published", "protection", {}),
            ("with bypass", "protection", {"bypassed": "1"}),
            ("with sensors, breakers and software (assumed)", "protection_full", {}),
        )
    ]
    curves.append(line("the 60-year target", repairs[[0, -1]], [60, 60], "dashed"))
    desk.charts.append(
        line_chart(
            "protection_repair", "Time between forced outages", "Mean repair time (h)", "Years", curves
        )
    )


def _add(desk: Desk, figure: str, value: Value, printed: str, first_order: float) -> None:
    reason = f"rate² × MTTR for each fatal pair gives {first_order:.5g}"
    desk.add(
        figure,
        value,
        printed,
        [Explanation("first-order approximation", reason, matches(printed, first_order))],
    )


def _in_years(value: Value) -> Value:
    return value.map(lambda hours: hours / HOURS_PER_YEAR)

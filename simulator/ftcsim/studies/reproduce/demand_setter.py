"""Ko and Choi (2000): Tables 1 and 3 to 11, with the stated rates and with the processor's two swapped."""

import math
from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

import numpy as np

from ftcsim.loop.scenario.scenario import read_scenario
from ftcsim.markov.build import build_system
from ftcsim.markov.product import joint_block
from ftcsim.markov.solve import Solver
from ftcsim.spec.model.model_file import read_model
from ftcsim.spec.model.parts import library
from ftcsim.spec.reading.quantity import HOURS_PER_YEAR
from ftcsim.studies.closed_loop.run import run
from ftcsim.studies.reproduce.desk import Desk, Explanation, Value, matches
from ftcsim.studies.result import Data, line, line_chart

SLACK = 2e-4  # the paper cuts digits off, and multiplies figures that it has already rounded
SWAPPED = {"lambda": "0.5/yr", "mu": "0.58/yr"}
MEASURES, PARTS, YEARS = ("availability", "reliability", "safety"), ("processor", "io", "whole"), (1, 1.5)
LAYOUTS = ("1x1", "2x1", "2x2")
ERROR = "error in print"


class Cell(NamedTuple):
    measure: str
    part: str
    years: float
    layout: str = "2x2"
    beta: float = 0.2
    gamma: float = 0.5

    def canonical(self) -> "Cell":
        """Cells that must be equal become the same."""
        processors, ios = self.layout.split("x")
        layout = {"processor": f"{processors}x1", "io": f"1x{ios}"}.get(self.part, self.layout)
        return self._replace(layout=layout, beta=0.0 if layout.startswith("1") else self.beta)

    def changes(self) -> dict[str, object]:
        cell = self.canonical()
        processors, ios = cell.layout.split("x")
        changes: dict[str, object] = {
            "processors": processors,
            "ios": ios,
            "beta": cell.beta,
            "gamma": cell.gamma,
        }
        if self.part != "whole":
            changes["up"] = self.part
        return changes


# Cells that fit neither set of rates though their neighbours do.
MISPRINTS = {
    Cell(
        "availability", "processor", 1, beta=0.15
    ).canonical(): "misprint: out of line with the rest of its column",
    Cell("safety", "processor", 1.5, "1x1").canonical(): "misprint: its own equation 40 gives one tenth less",
    Cell(
        "availability", "io", 1.5, "1x1"
    ).canonical(): "misprint: it fits neither set of rates, unlike A(1) beside it",
}


def reproduce(desk: Desk) -> None:
    _part_library(desk)
    cells = list(_cells(desk.printed["tables"]))
    printed = {cell.canonical(): text for _, cell, text in cells if cell.part != "whole"}
    for table, cell, text in cells:
        stated, swapped = (_value(desk, cell, rates) for rates in ({}, SWAPPED))
        parts = [cell._replace(part=part).canonical() for part in PARTS[:2]]
        is_product = cell.part == "whole" and any(part in MISPRINTS for part in parts)
        is_repeat = (
            table == "10"
            and cell.years == 1
            and matches(text, _value(desk, cell._replace(years=1.5), SWAPPED).exact, SLACK)
        )
        why = [
            Explanation(
                "unexplained",
                "the simulation disagrees with the swapped rates' exact value",
                not swapped.is_confirmed,
            ),
            Explanation(
                ERROR, "computed with the processor's λ and μ swapped", matches(text, swapped.exact, SLACK)
            ),
            Explanation(ERROR, MISPRINTS.get(cell.canonical(), ""), cell.canonical() in MISPRINTS),
            Explanation(
                ERROR,
                "follows from a misprinted factor",
                is_product and matches(text, math.prod(float(printed[part]) for part in parts), SLACK),
            ),
            Explanation(ERROR, "repeats R(1.5)", is_repeat),
        ]
        gamma = f", γ {cell.gamma:g}" if table == "11" else ""
        figure = (
            f"Table {table}: {cell.measure}({cell.years:g}), {cell.part}, {cell.layout}, β "
            f"{cell.beta:g}{gamma}"
        )
        desk.add(figure, stated, text, why, slack=SLACK, swapped=swapped.fields())
    _eigenvalues(desk)
    _design_maps(desk)
    _limiter(desk)


def _cells(tables: dict[str, dict[str, str]]) -> Iterator[tuple[str, Cell, str]]:
    for table, rows in tables.items():
        number = int(table)
        for key, texts in rows.items():
            if number <= 5:
                cells = [
                    Cell(MEASURES[number - 3], part, years, beta=float(key))
                    for years, part in product(YEARS, PARTS)
                ]
            else:
                row = Cell("", "whole", 0)
                if number <= 8:
                    row = row._replace(
                        part=key, layout=LAYOUTS[number - 6], beta=0.0 if number == 6 else row.beta
                    )
                else:
                    row = (
                        row._replace(layout=key)
                        if number == 9
                        else row._replace(beta=float(key))
                        if number == 10
                        else row._replace(gamma=float(key))
                    )
                cells = [
                    row._replace(measure=measure, years=years) for measure, years in product(MEASURES, YEARS)
                ]
            yield from (
                (table, cell, text) for cell, text in zip(cells, texts.split(), strict=True) if text != "-"
            )


def _value(desk: Desk, cell: Cell, rates: dict[str, str]) -> Value:
    return desk.measure("mds", cell.measure, cell.years * HOURS_PER_YEAR, None, **cell.changes(), **rates)


def _part_library(desk: Desk) -> None:
    for family, label in (("digital", "the digital parts"), ("field", "sensor and actuator")):
        parts = [{"name": name} for name in library() if name.startswith(family)]
        life = desk.measure({"groups": {"unit": {"units": 1, "parts": parts}}}, "mttf_h")
        desk.add(
            f"Table 1: {label} (/h)", life.map(lambda hours: 1 / hours), desk.printed[family]["per_hour"]
        )
        desk.add(
            f"Table 1: {label} (/yr)",
            life.map(lambda hours: HOURS_PER_YEAR / hours),
            desk.printed[family]["per_year"],
        )


def _eigenvalues(desk: Desk) -> None:
    model = read_model("mds")
    rates = (
        joint_block(build_system(model, "processor"), "up", stops_when_down=True).rates.toarray()
        * HOURS_PER_YEAR
    )
    exact = np.sort(np.linalg.eigvals(rates - np.diag(rates.sum(axis=1))).real)[:2]
    unit = model.groups[0].units[0]
    total, mu = unit.failure_rate * HOURS_PER_YEAR, HOURS_PER_YEAR / (unit.repair_time or math.nan)
    for name, value, sign in (("s1", exact[1], 1), ("s2", exact[0], -1)):
        by_print = -(2 * total + mu) / 2 + sign * math.sqrt(mu**2 + 2 * mu * total)
        desk.add(f"Equation 16: eigenvalue {name} (/yr), β 0.2", Value(float(value)))
        is_root = np.isclose(exact, by_print).any()
        reason = f"the printed formula gives {by_print:.4f}, which is no eigenvalue of its own matrix"
        desk.rows[-1] |= {"status": "reproduced"} if is_root else {"status": ERROR, "reason": reason}


def _design_maps(desk: Desk) -> None:
    """Figures 7 to 9, at 1.5 years. The paper drew them with the swapped rates."""
    axes = (
        ("availability", "beta", (0, 0.05, 0.1, 0.15, 0.2)),
        ("reliability", "beta", (0, 0.05, 0.1, 0.15, 0.2)),
        ("safety", "gamma", (0, 0.25, 0.5)),
    )
    for number, (measure, key, values) in enumerate(axes, 7):
        for label, rates in (("stated", {}), ("swapped", SWAPPED)):
            cells = [
                [Cell(measure, "whole", 1.5, layout, **{key: value}) for value in values]
                for layout in LAYOUTS
            ]
            grid = [
                [
                    Solver(read_model("mds", cell.changes() | rates)).measure(measure, 1.5 * HOURS_PER_YEAR)
                    for cell in row
                ]
                for row in cells
            ]
            title = f"Figure {number}: {measure} at 1.5 years, {label} rates (outlined: 70% or more)"
            chart = {
                "type": "map",
                "name": f"mds_{number}_{label}",
                "title": title,
                "x_label": key,
                "y_label": "processors × I/O",
            }
            desk.charts.append(chart | {"x": list(values), "y": list(LAYOUTS), "values": grid, "target": 0.7})


def _limiter(desk: Desk) -> None:
    scenario = read_scenario("mds_limiter")
    played: Data = run(scenario, desk.seed)
    trace, note = played["trace"], "the paper gives no equations for the limiter: these are our own"
    works = (
        all(each["holds"] for each in played["expectations"]) and max(trace["process"]) < played["trip_above"]
    )
    desk.add("Limiter: highest process value, through a switchover", Value(max(trace["process"])), note=note)
    if not works:
        desk.rows[-1] |= {
            "status": "unexplained",
            "reason": "the limiter did not keep the plant below its trip",
        }
    times = trace["time_s"][::10]
    curves = [
        line("limited demand", times, trace["demand"][::10]),
        line("process", times, trace["process"][::10]),
    ]
    if limiter := scenario.limiter:
        curves += [
            line(f"{name} setpoint", [0, times[-1]], [level] * 2, "dashed")
            for name, level in (("limit", limiter.limit), ("trip", limiter.trip))
        ]
    title = f"The limiter (our own equations); MLC-A halts at {scenario.faults[0].at:g} s"
    desk.charts.append(line_chart("mds_limiter", title, "Time (s)", "Load", curves))

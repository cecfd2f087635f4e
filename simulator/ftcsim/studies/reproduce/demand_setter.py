"""Ko and Choi (2000): the megawatt demand setter, with redundant processors and I/O.

Most of Tables 3 to 11 fit only if the processor's failure and repair rates are swapped. So each cell is
computed with the rates as the paper states them, and with those two swapped.
"""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from ftcsim.loop.scenario.scenario import read_scenario
from ftcsim.markov.build import build_system
from ftcsim.markov.product import joint_block
from ftcsim.markov.solve import Solver
from ftcsim.results.charts import HeatMap, line, line_chart
from ftcsim.results.reproduce import Status
from ftcsim.spec.model.model_file import read_model
from ftcsim.spec.model.parts import library
from ftcsim.spec.reading.quantity import HOURS_PER_YEAR
from ftcsim.studies.closed_loop.run import run
from ftcsim.studies.reproduce.demand_setter_tables import LAYOUTS, MISPRINTS, Cell, PrintedCell, printed_cells
from ftcsim.studies.reproduce.desk import Desk, Explanation
from ftcsim.studies.reproduce.value import Value, matches

SLACK = 2e-4  # the paper cuts digits off, and multiplies figures that it has already rounded
STATED: Mapping[str, str] = {}
SWAPPED = {"lambda": "0.5/yr", "mu": "0.58/yr"}
BETAS = (0, 0.05, 0.1, 0.15, 0.2)
GAMMAS = (0, 0.25, 0.5)
ERROR: Status = "error in print"


def reproduce(desk: Desk) -> None:
    """Add the paper's figures and charts to the desk."""
    _part_library(desk)
    _tables(desk)
    _eigenvalues(desk)
    _design_maps(desk, 7, "availability", "beta", BETAS)
    _design_maps(desk, 8, "reliability", "beta", BETAS)
    _design_maps(desk, 9, "safety", "gamma", GAMMAS)
    _limiter(desk)


def _part_library(desk: Desk) -> None:
    for family, label in (("digital", "the digital parts"), ("field", "sensor and actuator")):
        parts = [{"name": name} for name in library() if name.startswith(family)]
        life = desk.measure({"groups": {"unit": {"units": 1, "parts": parts}}}, "mttf_h")
        per_hour = life.map(lambda hours: 1 / hours)
        per_year = life.map(lambda hours: HOURS_PER_YEAR / hours)
        desk.add(f"Table 1: {label} (/h)", per_hour, desk.printed[family]["per_hour"])
        desk.add(f"Table 1: {label} (/yr)", per_year, desk.printed[family]["per_year"])


def _tables(desk: Desk) -> None:
    entries = list(printed_cells(desk.printed["tables"]))
    factors = {entry.cell.canonical(): float(entry.text) for entry in entries if entry.cell.part != "whole"}
    for entry in entries:
        cell = entry.cell
        figure = f"Table {entry.table}: {cell.measure}({cell.years:g}), {cell.part}, {cell.layout}"
        figure += f", β {cell.beta:g}"
        if entry.table == 11:
            figure += f", γ {cell.gamma:g}"
        stated = _value(desk, cell, STATED)
        swapped = _value(desk, cell, SWAPPED)
        explanations = _explanations(desk, entry, swapped, factors)
        desk.add(figure, stated, entry.text, explanations, slack=SLACK, swapped=swapped)


def _value(desk: Desk, cell: Cell, rates: Mapping[str, str]) -> Value:
    return desk.measure("mds", cell.measure, cell.years * HOURS_PER_YEAR, {**cell.changes(), **rates})


def _explanations(
    desk: Desk, entry: PrintedCell, swapped: Value, factors: Mapping[Cell, float]
) -> list[Explanation]:
    """Return the reasons why a cell may differ. `factors` are the printed figures of the two subsystems."""
    cell = entry.cell
    misprint = MISPRINTS.get(cell.canonical(), "")

    own_factors = [cell._replace(part=part).canonical() for part in ("processor", "io")]
    follows_a_misprint = False
    if cell.part == "whole" and any(factor in MISPRINTS for factor in own_factors):
        follows_a_misprint = matches(entry.text, math.prod(factors[each] for each in own_factors), SLACK)

    repeats_its_neighbour = False
    if entry.table == 10 and cell.years == 1:
        neighbour = _value(desk, cell._replace(years=1.5), SWAPPED)
        repeats_its_neighbour = matches(entry.text, neighbour.exact, SLACK)

    fits_swapped = matches(entry.text, swapped.exact, SLACK)
    return [
        Explanation(
            "unexplained",
            "the simulation disagrees with the swapped rates' exact value",
            holds=not swapped.is_confirmed,
        ),
        Explanation(ERROR, "computed with the processor's λ and μ swapped", holds=fits_swapped),
        Explanation(ERROR, misprint, holds=bool(misprint)),
        Explanation(ERROR, "follows from a misprinted factor", holds=follows_a_misprint),
        Explanation(ERROR, "repeats R(1.5)", holds=repeats_its_neighbour),
    ]


def _eigenvalues(desk: Desk) -> None:
    """Check the paper's equation 16, for the two eigenvalues of the processors' chain that are not 0."""
    model = read_model("mds")
    chain = joint_block(build_system(model, "processor"), "up", stops_when_down=True)
    rates = chain.rates.toarray() * HOURS_PER_YEAR
    generator = rates - np.diag(rates.sum(axis=1))
    fast, slow, *_ = np.sort(np.linalg.eigvals(generator).real)

    processor = model.groups[0].units[0]
    failure_rate = processor.failure_rate * HOURS_PER_YEAR
    repair_rate = HOURS_PER_YEAR / (processor.repair_time or math.nan)
    centre = -(2 * failure_rate + repair_rate) / 2
    root = math.sqrt(repair_rate**2 + 2 * repair_rate * failure_rate)
    for name, exact, by_formula in (("s1", slow, centre + root), ("s2", fast, centre - root)):
        row = desk.add(f"Equation 16: eigenvalue {name} (/yr), β 0.2", Value(float(exact)))
        if np.isclose([fast, slow], by_formula).any():
            row["status"] = "reproduced"
        else:
            row["status"] = ERROR
            row["reason"] = (
                f"the printed formula gives {by_formula:.4f}, which is no eigenvalue of its own matrix"
            )


def _design_maps(desk: Desk, figure: int, measure: str, parameter: str, values: Sequence[float]) -> None:
    """Draw one of Figures 7 to 9 with each set of rates. The paper drew them with the swapped ones."""

    def solved(layout: str, value: float, rates: Mapping[str, str]) -> float:
        cell = Cell(measure, "whole", 1.5, layout, **{parameter: value})
        model = read_model("mds", {**cell.changes(), **rates})
        return Solver(model).measure(measure, cell.years * HOURS_PER_YEAR)

    for label, rates in (("stated", STATED), ("swapped", SWAPPED)):
        chart = HeatMap(
            type="map",
            name=f"mds_{figure}_{label}",
            title=f"Figure {figure}: {measure} at 1.5 years, {label} rates (outlined: 70% or more)",
            x_label=parameter,
            y_label="processors × I/O",
            x=list(values),
            y=list(LAYOUTS),
            values=[[solved(layout, value, rates) for value in values] for layout in LAYOUTS],
            target=0.7,
        )
        desk.charts.append(chart)


def _limiter(desk: Desk) -> None:
    scenario = read_scenario("mds_limiter")
    limiter = scenario.limiter
    played = run(scenario, desk.seed)
    trip_level = played["trip_above"]
    assert limiter is not None and trip_level is not None  # the bundled scenario has both
    trace = {name: np.array(played["trace"][name], float) for name in ("time_s", "demand", "process")}

    highest = float(trace["process"].max())
    row = desk.add(
        "Limiter: highest process value, through a switchover",
        Value(highest),
        note="the paper gives no equations for the limiter: these are our own",
    )
    works = highest < trip_level and all(each["holds"] for each in played["expectations"])
    if not works:
        row["status"] = "unexplained"
        row["reason"] = "the limiter did not keep the plant below its trip"

    times = trace["time_s"][::10]
    curves = [
        line("limited demand", times, trace["demand"][::10]),
        line("process", times, trace["process"][::10]),
        line("limit setpoint", [0, times[-1]], [limiter.limit, limiter.limit], "dashed"),
        line("trip setpoint", [0, times[-1]], [limiter.trip, limiter.trip], "dashed"),
    ]
    title = f"The limiter (our own equations); MLC-A halts at {scenario.faults[0].at:g} s"
    desk.charts.append(line_chart("mds_limiter", title, "Time (s)", "Load", curves))

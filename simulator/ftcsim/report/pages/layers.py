"""The tables of a scenario's trips: their margins in a run, and their figures in a mission."""

from collections.abc import Iterator

from ftcsim.report.page import Columns, Table
from ftcsim.report.pages.mission_headline import scaled, with_interval
from ftcsim.report.wording import number
from ftcsim.results.common import MeasureFigure
from ftcsim.results.mission import Layer, MissionData, TripFigures
from ftcsim.results.run import RunData, TripMargin
from ftcsim.spec.reading.quantity import HOURS_PER_YEAR

STANDINGS = {
    "consistent": "agrees",
    "higher": "HIGHER",
    "lower": "lower",
    "unclear": "unclear: run more",
    "unseen": "too rare to see",
    "no product": "",
}
NONE = "-"


def margins_table(data: RunData) -> Table:
    """Return the races between each trip and the hazard."""
    columns: Columns[TripMargin] = {
        "Demand": lambda row: row["demand"],
        "Trip": lambda row: row["trip"],
        "To the hazard (s)": lambda row: number(row["time_to_hazard_s"], 3, "never"),
        "To the safe state (s)": lambda row: number(row["time_to_safe_s"], 3, "never"),
        "Margin (s)": lambda row: number(row["margin_s"], 3, NONE),
        "With this trip alone": _nearest,
    }
    return Table.of(
        "Margins, from when the process passes each trip's level", data.get("margins", []), columns
    )


def _nearest(row: TripMargin) -> str:
    if row["room"] is None:
        return NONE
    if row["room"] < 0:
        return f"REACHES {row['hazard']}"
    return f"{number(row['room'], 3)} short of {row['hazard']}"


def layers_table(data: MissionData) -> Table:
    """Return, for each kind of demand, the rate times the PFDavg beside the simulated hazard frequency."""
    columns: Columns[Layer] = {
        "Demand": lambda row: row["demand"],
        "Rate": lambda row: scaled(row["rate_per_h"], HOURS_PER_YEAR),
        "Trips": lambda row: ", ".join(row["trips"]) or "none",
        "PFDavg": lambda row: number(row["pfd_avg"], 3, NONE),
        "Product": lambda row: (
            NONE if row["product_per_h"] is None else scaled(row["product_per_h"], HOURS_PER_YEAR)
        ),
        "Simulated (95% interval)": lambda row: with_interval(row["hazard_frequency_per_h"], HOURS_PER_YEAR),
        "Beside the product": lambda row: STANDINGS[row["standing"]],
    }
    return Table.of("Protection layers: demands and hazards a year", data.get("layers", []), columns)


def reasons(data: MissionData) -> Iterator[str]:
    """Yield why a layer's two figures may differ. Where the simulated one is higher, a warning says why."""
    for row in data.get("layers", []):
        if row["reasons"] and row["standing"] != "higher":
            yield f"{row['demand']}: {' '.join(row['reasons'])}"


def trips_table(data: MissionData) -> Table:
    """Return each trip's figures. Those of a lone [protection] are among the measures already."""
    trips = data.get("trips", {})
    columns: Columns[tuple[str, TripFigures]] = {
        "Trip": lambda row: row[0],
        "Demands a year": lambda row: scaled(row[1]["demands_per_h"]["estimate"], HOURS_PER_YEAR),
        "Failure on demand": lambda row: _on_demand(row[1]["failure_on_demand"]),
        "PFDavg": lambda row: number(row[1]["failure_on_demand"].get("textbook"), 3, NONE),
        "Spurious trips a year": lambda row: with_interval(row[1]["spurious_trips_per_h"], HOURS_PER_YEAR),
        "By its model": lambda row: _by_model(row[1]["spurious_trips_per_h"]),
    }
    rows = [] if list(trips) == ["protection"] else trips.items()
    return Table.of("Trips, with 95% intervals", rows, columns)


def _on_demand(figure: MeasureFigure) -> str:
    return "no demand came" if figure["estimate"] is None else with_interval(figure)


def _by_model(figure: MeasureFigure) -> str:
    return scaled(figure["textbook"], HOURS_PER_YEAR) if "textbook" in figure else NONE

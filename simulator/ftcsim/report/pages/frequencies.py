"""The parts of a page that give a model's exact hazards and outages, for each year up."""

from ftcsim.report.page import Page, Table
from ftcsim.report.pages.common import sheet
from ftcsim.report.wording import hours, number, words
from ftcsim.results.figures import FiguresData, HazardsAndOutages
from ftcsim.results.sweep import SweepData
from ftcsim.spec.reading.quantity import HOURS_PER_YEAR

ASSUMPTION = (
    "A hazard, an outage or a demand is counted each time that its chain goes from an up state into one of "
    "its listed states. Frequencies are for the time that this chain is up."
)


def yearly(per_hour: float | None) -> str:
    """Return a frequency for each hour as the number for each year."""
    if per_hour is None:
        return "infinite"
    return number(per_hour * HOURS_PER_YEAR, 4)


def add_frequencies(page: Page, data: FiguresData) -> None:
    """Add a table and a sheet for the hazards, and the same for the outages, where the result has them."""
    tables = []
    if hazards := data.get("hazards"):
        rows = []
        records = []
        for name, hazard in hazards.items():
            per_hour = hazard["frequency_per_h"]["exact"]
            ever = hazard["ever"]["exact"]
            rows.append([name, yearly(per_hour), number(ever, 4)])
            records.append({"hazard": name, "frequency_per_h": per_hour, "ever": ever})
        header = ["Hazard", "A year", f"Chance by {hours(data['time_h'])}"]
        tables.append(Table("Hazards, for each year up", header, rows))
        page.sheets["hazards"] = sheet(records)
    if outages := data.get("outages_per_h"):
        rows = [[words(kind), yearly(each["exact"])] for kind, each in outages.items()]
        tables.append(Table("Outages, for each year up", ["Kind", "A year"], rows))
        page.sheets["outages"] = sheet(
            [{"kind": kind, "frequency_per_h": each["exact"]} for kind, each in outages.items()]
        )
    page.tables[1:1] = tables  # right after the measures
    if tables or "failure_on_demand" in data["measures"]:
        page.assumptions.append(ASSUMPTION)


def _by_path(point: HazardsAndOutages) -> dict[str, float | None]:
    """Return the figures of the hazards and outages at one point of a sweep, by their paths in the JSON."""
    found = {}
    for name, each in point.get("hazards", {}).items():
        found[f"hazards.{name}.frequency_per_h"] = each["frequency_per_h"]["exact"]
        found[f"hazards.{name}.ever"] = each["ever"]["exact"]
    for kind, outage in point.get("outages_per_h", {}).items():
        found[f"outages_per_h.{kind}"] = outage["exact"]
    return found


def add_swept_frequencies(page: Page, data: SweepData) -> None:
    """Add the hazards and outages at each point of a sweep, where it has them."""
    hazard_rows = []
    outage_rows = []
    for point in data["points"]:
        place = [point["source"], *map(str, point["at"].values())]
        for name, each in point.get("hazards", {}).items():
            frequency = yearly(each["frequency_per_h"]["exact"])
            hazard_rows.append([*place, name, frequency, number(each["ever"]["exact"], 4)])
        for kind, outage in point.get("outages_per_h", {}).items():
            outage_rows.append([*place, words(kind), yearly(outage["exact"])])
    header = ["Source", *data["axes"]]
    if hazard_rows:
        columns = [*header, "Hazard", "A year", "Chance by the end"]
        page.tables.append(Table("Hazards, for each year up", columns, hazard_rows))
    if outage_rows:
        columns = [*header, "Kind", "A year"]
        page.tables.append(Table("Outages, for each year up", columns, outage_rows, in_terminal=False))
    if hazard_rows or outage_rows:
        page.sheets["frequencies"] = lambda: [
            ["source", *data["axes"], "figure", "exact"],
            *(
                [point["source"], *point["at"].values(), path, value]
                for point in data["points"]
                for path, value in _by_path(point).items()
            ),
        ]

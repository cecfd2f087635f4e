"""The page of a mission study."""

from collections.abc import Iterator

from ftcsim.report import drawings
from ftcsim.report.page import Columns, Page, Plot, Table
from ftcsim.report.pages.campaign import SHARE, coverage_table, mix_table
from ftcsim.report.pages.chain import add_chain
from ftcsim.report.pages.common import LOOP_ASSUMPTIONS, assumed_table, sheet
from ftcsim.report.pages.measures import measures_sheet
from ftcsim.report.pages.mission_headline import headline, source_of, with_interval
from ftcsim.report.wording import hours, interval, number, percent
from ftcsim.results.common import MeasureFigure
from ftcsim.results.mission import MissionData, SequenceShare
from ftcsim.spec.measures import COMPLEMENTS
from ftcsim.spec.reading.quantity import HOURS_PER_YEAR

ASSUMPTIONS = [
    "The system is down once it has left automatic control, tripped or become unsafe. No coverage decides an "
    "outcome.",
    "Faults and demands arrive at constant rates. Repairs are exponential, with a crew for each unit.",
    "The textbook model's interval comes from the uncertainty of its coverages, which a campaign measured on "
    "a separate random stream.",
]
REVEALING = (
    "A proof test reveals every fault, and an outage only those in the part that failed in it. The plant "
    "restarts as soon as the logic can run; with no repair, only after a trip."
)
REVEALING_BEFORE_0_3 = (
    "An outage or a proof test reveals every fault. With repair, the plant restarts as soon as the logic can "
    "run."
)
OUTAGES = {
    "hazard": "Reached a hazard",
    "failed_on_demand": "Failed on demand, with no hazard",
    "deviation": "Only left the allowed deviation",
    "undecided": "Could not be decided",
    "safe_trip": "Tripped on a true demand",
    "spurious_trip": "Tripped with no demand",
    "manual": "Went to manual",
}
SEQUENCES_SHOWN = 8
SEQUENCE_COLUMNS: Columns[SequenceShare] = {
    SHARE: percent,
    "Ending": lambda row: row["ending"],
    "Sequence": lambda row: " → ".join(row["steps"]) or "no fault",
}


def page(data: MissionData) -> Page:
    """Return the page of a mission study."""
    result = Page(data["title"], headline(data), "good" if data.get("verdict") == "agrees" else "warn")
    result.summary = list(_summary(data))
    result.tables = [_hazards_table(data), _outages_table(data), _measures_table(data)]
    if drawn := _measures_to_draw(data):
        caption = "The missions' estimates beside the models"
        result.plots = [
            Plot("mission", caption, lambda: drawings.comparison.intervals(drawn, source_of(data)))
        ]
    revealing = REVEALING if "outages_per_h" in data else REVEALING_BEFORE_0_3
    result.assumptions = [*ASSUMPTIONS, revealing, *LOOP_ASSUMPTIONS]
    if "chain" in data:
        add_chain(result, data)
    result.tables += _sequence_tables(data)
    coverage = coverage_table("unit", data.get("coverage_by_unit", {}), in_terminal=False)
    result.tables += [coverage, mix_table(data["mix"]), assumed_table(data)]
    _add_files(result, data)
    return result


def _measures_to_draw(data: MissionData) -> dict[str, MeasureFigure]:
    """Return the measures that stand beside a model's; or with none, the first one."""
    known = {name: each for name, each in data["measures"].items() if each["estimate"] is not None}
    compared = {name: each for name, each in known.items() if "exact" in each and name not in COMPLEMENTS}
    return compared or dict(list(known.items())[:1])


def _summary(data: MissionData) -> Iterator[str]:
    copies = ", with copies that branch off" if data.get("method") == "splitting" else ""
    yield (
        f"{data['trials']:,} missions with {data['faults']:,} faults, seed {data['seed']}, each played "
        f"through the real logic{copies}."
    )
    if "coverage_trials" in data:
        yield f"The textbook model's coverages are from a campaign of {data['coverage_trials']:,} trials."


def _exact_with_interval(figure: MeasureFigure, scale: float) -> str:
    exact = MeasureFigure(estimate=figure["exact"], low=figure["exact_low"], high=figure["exact_high"])
    return with_interval(exact, scale)


def _hazards_table(data: MissionData) -> Table:
    hazards = data.get("hazards", {})
    if "outages_per_h" not in data:
        rows = [[name, number(each["estimate"], 4), interval(each)] for name, each in hazards.items()]
        return Table("Hazards", ["Reached first", "Missions", "95% interval"], rows)
    header = ["Hazard", "A year", "Chance of ever", "Chance of being first"]
    rows = []
    for name, each in hazards.items():
        first = f"{number(each['estimate'], 3)} ({interval(each, 3)})"
        row = [
            name,
            with_interval(each["frequency_per_h"], HOURS_PER_YEAR),
            with_interval(each["ever"]),
            first,
        ]
        if "chain" in data:
            row.insert(2, _exact_with_interval(each["frequency_per_h"], HOURS_PER_YEAR))
        rows.append(row)
    if "chain" in data:
        header.insert(2, "By the chain")
    return Table(f"Hazards: for each year of operation, and within {hours(data['time_h'])}", header, rows)


def _outages_table(data: MissionData) -> Table:
    """Return the kinds of outage that the missions or the chain saw."""
    rows = []
    for kind, each in data.get("outages_per_h", {}).items():
        if each["estimate"] or each.get("exact"):
            by_chain = [_exact_with_interval(each, HOURS_PER_YEAR)] if "chain" in data else []
            rows.append([OUTAGES[kind], with_interval(each, HOURS_PER_YEAR), *by_chain])
    header = ["Outage", "Missions", "Measured chain"] if "chain" in data else ["Outage", "Missions"]
    return Table("Outages for each year of operation, with 95% intervals", header, rows)


def _measures_table(data: MissionData) -> Table:
    header = ["Measure", "Missions", "95% interval", source_of(data).capitalize(), "95% interval", "Verdict"]
    rows = []
    for name, each in data["measures"].items():
        row = [name, number(each["estimate"], 4), interval(each)]
        if "exact" in each:
            ends = MeasureFigure(low=each.get("exact_low"), high=each.get("exact_high"))
            row += [number(each["exact"], 4), interval(ends), each["verdict"]]
        else:
            row += ["", "", ""]
        if "chain" in data:
            row.append(number(each.get("textbook"), 4, ""))
        rows.append(row)
    return Table("Measures", [*header, "Textbook"] if "chain" in data else header, rows)


def _sequence_tables(data: MissionData) -> list[Table]:
    totals, disagrees = data["sequence_totals"], data.get("verdict") == "disagrees"
    ended = f"Fault sequences that ended missions. In all: {percent(totals['sequences'])}"
    missing = (
        "Sequences that ended missions, though the textbook model lacks them. "
        f"In all: {percent(totals['missing_from_model'])}"
    )
    harmless = (
        "Sequences that the textbook model counts as failures, though missions survived. "
        f"In all: {percent(totals['harmless_in_fact'])}"
    )
    return [
        Table.of(ended, data["sequences"][:SEQUENCES_SHOWN], SEQUENCE_COLUMNS),
        Table.of(missing, data["missing_from_model"][:SEQUENCES_SHOWN], SEQUENCE_COLUMNS, disagrees),
        Table.of(harmless, data["harmless_in_fact"][:SEQUENCES_SHOWN], SEQUENCE_COLUMNS, disagrees),
    ]


def _add_files(result: Page, data: MissionData) -> None:
    sequences = [
        {**row, "steps": " > ".join(row["steps"])} for row in data["sequences"] + data["harmless_in_fact"]
    ]
    keys = ["ending", "steps", "down_in_model", "count", "estimate", "low", "high"]
    result.sheets = {"measures": sheet(measures_sheet(data["measures"])), "sequences": sheet(sequences, keys)}
    if "outages_per_h" in data:
        figures = {f"outages_per_h.{kind}": each for kind, each in data["outages_per_h"].items()}
        for name, hazard in data["hazards"].items():
            figures[f"hazards.{name}.frequency_per_h"] = hazard["frequency_per_h"]
            figures[f"hazards.{name}.ever"] = hazard["ever"]
        result.sheets["frequencies"] = sheet(measures_sheet(figures))
    if model := data.get("model_file"):
        result.texts["measured_model.toml"] = model
    if chain := data.get("chain_file"):
        result.texts["measured_chain.toml"] = chain

"""The page of a mission study."""

from collections.abc import Iterator
from dataclasses import replace

from ftcsim.report.badges import agreement, safety_of_missions
from ftcsim.report.page import Columns, Page, Table
from ftcsim.report.pages import chain, layers
from ftcsim.report.pages.campaign import SHARE, coverage_table, mix_table
from ftcsim.report.pages.common import LOOP_ASSUMPTIONS, assumed_table, sheet
from ftcsim.report.pages.measures import measures_sheet
from ftcsim.report.pages.mission_curves import add_plots
from ftcsim.report.pages.mission_headline import headline, scaled, source_of, with_interval
from ftcsim.report.wording import hours, interval, number, percent, words
from ftcsim.results.common import MeasureFigure, Share
from ftcsim.results.mission import MissionData, SequenceShare
from ftcsim.spec.measures import COMPLEMENTS, COUNTED
from ftcsim.spec.plurals import counted
from ftcsim.spec.reading.quantity import HOURS_PER_YEAR

ASSUMPTIONS = [
    "The system is down once it has left automatic control, tripped or become unsafe. No coverage decides an "
    "outcome.",
    "Faults and demands arrive at constant rates. Repairs are exponential, with a crew for each unit.",
]
OF_THE_TEXTBOOK = (
    "The textbook model's interval comes from the uncertainty of its coverages, which a campaign measured on "
    "a separate random stream."
)
REVEALING = (
    "A test reveals every fault within its coverage, and an outage only those in the part that failed in it. "
    "The plant restarts as soon as the logic can run; with no repair, only after a trip."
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
MEANINGS = {
    "unsafety": "The chance of an unsafe end: that a mission has at least one unsafe outage",
    "safety": "The chance that it has none",
    "hazard_frequency_per_h": "Outages that reach any hazard, for each hour of operation",
    "failure_on_demand": "The share of the demands on the protection that it failed",
    "unreliability": "The chance that a mission has at least one outage, safe or not",
    "reliability": "The chance that it has no outage at all",
    "mean_unavailability": "The share of a mission's time for which the plant is down",
    "unavailability": "The chance that the plant is down at a mission's last moment",
    "availability": "The chance that it is up then",
    "spurious_trip_rate_per_h": "Trips with no demand, for each hour of operation",
}
OF_SAFETY = ("unsafety", "safety", *COUNTED)
SEQUENCES_SHOWN = 8
SEQUENCES_IN_TERMINAL = 3
SEQUENCE_COLUMNS: Columns[SequenceShare] = {
    SHARE: percent,
    "Ending": lambda row: words(row["ending"]),
    "Sequence": lambda row: " → ".join(row["steps"]) or "no fault",
}


def page(data: MissionData) -> Page:
    """Return the page of a mission study."""
    safety = safety_of_missions(data)
    result = Page(data["title"], headline(data), safety.tone, badges=[safety])
    if "verdict" in data:
        result.badges.append(agreement(data["verdict"], data["measures"].values()))
    result.is_abridged = True
    result.summary = [_summary(data), *layers.reasons(data)]
    of_trips = [table for table in (layers.layers_table(data), layers.trips_table(data)) if table.rows]
    result.tables = [*of_trips, *_tables(data)]
    add_plots(result, data)
    revealing = REVEALING if "outages_per_h" in data else REVEALING_BEFORE_0_3
    result.assumptions = [*ASSUMPTIONS, revealing, *LOOP_ASSUMPTIONS]
    if "coverage_trials" in data:
        result.assumptions.append(OF_THE_TEXTBOOK)
    if "chain" in data:
        result.plots.append(chain.drawing(data))
        result.assumptions.append(chain.ASSUMPTION)
    _add_files(result, data)
    return result


def _summary(data: MissionData) -> str:
    copies = ", with copies that branch off" if data.get("method") == "splitting" else ""
    return (
        f"{counted(data['trials'], 'mission')} with {counted(data['faults'], 'fault')}, seed {data['seed']}, "
        f"played through the real logic{copies}."
    )


def _tables(data: MissionData) -> Iterator[Table]:
    """Yield the tables. The terminal has the measures, and the top of one list of what went wrong."""
    yield _measures_table(data)
    yield _hazards_table(data)
    yield _outages_table(data)
    yield from _what_went_wrong(data)
    yield _models_table(data)
    if "chain" in data:
        yield chain.why_the_textbook_differs(data)
    meanings = [[name, meaning] for name, meaning in MEANINGS.items() if name in data["measures"]]
    yield Table("What the measures mean", ["Measure", "Meaning"], meanings, in_terminal=False)
    yield coverage_table("unit", data.get("coverage_by_unit", {}))
    yield mix_table(data["mix"])
    yield assumed_table(data, in_terminal=False)


def _models_table(data: MissionData) -> Table:
    rows = []
    if "chain" in data:
        states, plays = counted(data["chain"]["states"], "state"), counted(data["chain"]["plays"], "play")
        rows.append(["Measured chain", f"A Markov chain of {states}, measured in {plays} of the real logic"])
    if "coverage_trials" in data:
        trials = counted(data["coverage_trials"], "trial")
        rows.append(["Textbook model", f"One coverage for each unit, from a campaign of {trials}"])
    return Table(
        "The models that the missions stand beside", ["Model", "What it is"], rows, in_terminal=False
    )


def _exact_with_interval(figure: MeasureFigure, scale: float) -> str:
    if "exact" not in figure:
        return ""
    if "exact_low" not in figure:
        return scaled(figure["exact"], scale)
    exact = MeasureFigure(estimate=figure["exact"], low=figure["exact_low"], high=figure["exact_high"])
    return with_interval(exact, scale)


def _hazards_table(data: MissionData) -> Table:
    hazards = data.get("hazards", {})
    if "outages_per_h" not in data:
        rows = [[name, number(each["estimate"], 4), interval(each)] for name, each in hazards.items()]
        return Table("Hazards", ["Reached first", "Missions", "95% interval"], rows, in_terminal=False)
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
    title = f"Hazards: for each year of operation, and within {hours(data['time_h'])}"
    return Table(title, header, rows, in_terminal=False)


def _outages_table(data: MissionData) -> Table:
    """Return the kinds of outage that the missions or the chain saw."""
    rows = []
    for kind, each in data.get("outages_per_h", {}).items():
        if each["estimate"] or each.get("exact"):
            by_chain = [_exact_with_interval(each, HOURS_PER_YEAR)] if "chain" in data else []
            rows.append([OUTAGES[kind], with_interval(each, HOURS_PER_YEAR), *by_chain])
    header = ["Outage", "Missions", "Measured chain"] if "chain" in data else ["Outage", "Missions"]
    return Table("Outages for each year of operation, with 95% intervals", header, rows, in_terminal=False)


def _measures_table(data: MissionData) -> Table:
    """Return the measures, those of safety first. The terminal leaves out those that mirror another."""
    measures = data["measures"]
    columns: Columns[str] = {
        "Measure": str,
        "Missions (95% interval)": lambda name: _estimate(measures[name]),
    }
    if any("exact" in figure for figure in measures.values()):
        columns[source_of(data).capitalize()] = lambda name: _exact_with_interval(measures[name], 1.0)
        columns["Verdict"] = lambda name: measures[name].get("verdict", "")
    if "chain" in data and any("textbook" in figure for figure in measures.values()):
        columns["Textbook"] = lambda name: number(measures[name].get("textbook"), 3, "")

    def is_main(name: str) -> bool:
        if COMPLEMENTS.get(name) in measures:
            return False
        is_minor = name == "unavailability" and "mean_unavailability" in measures
        return not is_minor or measures[name].get("verdict") == "disagrees"

    names = sorted(measures, key=lambda name: (not is_main(name), name not in OF_SAFETY))
    table = Table.of(f"Measures at t = {hours(data['time_h'])}", names, columns)
    return replace(table, rows_in_terminal=sum(map(is_main, names)))


def _estimate(figure: MeasureFigure) -> str:
    return "no demand came" if figure["estimate"] is None else with_interval(figure)


def _what_went_wrong(data: MissionData) -> list[Table]:
    """Return the lists of sequences. The terminal has the top of the first, or else the protection layers."""
    totals = data["sequence_totals"]

    def sequences(title: str, rows: list[SequenceShare], total: Share) -> Table:
        return Table.of(f"{title}. In all: {percent(total)}", rows[:SEQUENCES_SHOWN], SEQUENCE_COLUMNS, False)

    ended = sequences("Fault sequences that ended missions", data["sequences"], totals["sequences"])
    missing = sequences(
        "Sequences that ended missions, though the textbook model lacks them",
        data["missing_from_model"],
        totals["missing_from_model"],
    )
    harmless = sequences(
        "Sequences that the textbook model counts as failures, though missions survived",
        data["harmless_in_fact"],
        totals["harmless_in_fact"],
    )
    if not _stands_beside_a_model(data):
        tables = [ended]
    elif missing.rows and data["missing_from_model"] == data["sequences"]:  # so one list says both
        tables = [missing, harmless]
    elif "chain" not in data and data.get("verdict") == "disagrees":
        tables = [missing, ended, harmless]
    else:
        tables = [ended, missing, harmless]
    if "chain" in data:
        tables.insert(0, chain.unsafe_ways(data))
    filled = [table for table in tables if table.rows]
    if data.get("layers"):
        return filled
    first = [replace(table, in_terminal=True, rows_in_terminal=SEQUENCES_IN_TERMINAL) for table in filled[:1]]
    return first + filled[1:]


def _stands_beside_a_model(data: MissionData) -> bool:
    """Return whether there is a textbook model, or a given one in its place. The chain is neither."""
    is_given = "verdict" in data and data.get("exact_from", "model") == "model"
    return is_given or "coverage_trials" in data


def _add_files(result: Page, data: MissionData) -> None:
    sequences = [
        {**row, "steps": " > ".join(row["steps"])} for row in data["sequences"] + data["harmless_in_fact"]
    ]
    keys = ["ending", "steps", "down_in_model", "count", "estimate", "low", "high"]
    result.sheets |= {
        "measures": sheet(measures_sheet(data["measures"])),
        "sequences": sheet(sequences, keys),
    }
    if "outages_per_h" in data:
        figures = {f"outages_per_h.{kind}": each for kind, each in data["outages_per_h"].items()}
        for name, hazard in data["hazards"].items():
            figures[f"hazards.{name}.frequency_per_h"] = hazard["frequency_per_h"]
            figures[f"hazards.{name}.ever"] = hazard["ever"]
        for name, trip in data.get("trips", {}).items():
            figures[f"trips.{name}.demands_per_h"] = trip["demands_per_h"]
            figures[f"trips.{name}.failure_on_demand"] = trip["failure_on_demand"]
            figures[f"trips.{name}.spurious_trips_per_h"] = trip["spurious_trips_per_h"]
        for name, demand in data.get("demands", {}).items():
            figures[f"demands.{name}.hazard_frequency_per_h"] = demand["hazard_frequency_per_h"]
        result.sheets["frequencies"] = sheet(measures_sheet(figures))
    if model := data.get("model_file"):
        result.texts["measured_model.toml"] = model
    if chain_file := data.get("chain_file"):
        result.texts["measured_chain.toml"] = chain_file

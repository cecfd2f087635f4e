"""The page of what drives a figure."""

from ftcsim.report.page import Page, Plot, Rows, Table
from ftcsim.report.pages.common import chart_plot, sheet
from ftcsim.report.pages.model import model_assumptions, model_tables
from ftcsim.report.wording import hours, number
from ftcsim.results.charts import BarChart
from ftcsim.results.explain import CutSet, ExplainData, Importance, ImportanceName

MOST_SHOWN = 20
MOST_DRAWN = 12
MOST_NAMED = 4  # in the verdict
HEADINGS: dict[ImportanceName, str] = {
    "birnbaum": "Birnbaum",
    "criticality": "Criticality",
    "raw": "RAW",
    "rrw": "RRW",
}
DEFINITIONS = [
    ["Q, Q1, Q0", "The figure, that with this one held failed, and that with it held working"],
    ["Birnbaum", "Q1 − Q0: the chance that this one decides"],
    ["Criticality", "(Q − Q0) / Q: the share of the figure that would go if it never failed"],
    ["RAW", "Q1 / Q: the risk achievement worth"],
    ["RRW", "Q / Q0: the risk reduction worth. It is infinite for one that is in every cut set"],
]
NOT_COHERENT = (
    "The structure has `not`, so a further failure can end the outage. In place of cut sets, these are the "
    "smallest sets of failures that take the system down while all else works. Their probabilities leave out "
    "that all else works, and an importance can be negative."
)


def page(data: ExplainData) -> Page:
    """Return the page of `explain`."""
    result = Page(
        data["title"],
        _verdict(data),
        assumptions=model_assumptions(is_tree="tree" in data["model"]),
        sheets={"cut_sets": _cut_sets_sheet(data), "importance": _importance_sheet(data)},
    )
    if not data["is_coherent"]:
        result.warnings.append(NOT_COHERENT)
    for group, share in data["common_cause"].items():
        result.summary.append(f"Common cause in {group} makes {share:.1%} of it.")
    if _value(data) is None:
        result.tables = [_bare_cut_sets_table(data), *model_tables(data["model"])]
        return result
    result.tables = [
        _cut_sets_table(data),
        _importance_table(data),
        Table("What the importances mean", ["Term", "Definition"], DEFINITIONS, in_terminal=False),
        *model_tables(data["model"]),
    ]
    if data["importance"]:
        result.plots.append(_criticality_plot(data))
    return result


def _value(data: ExplainData) -> float | None:
    return data["measures"][data["measure"]]["exact"]


def _kind_of_set(data: ExplainData) -> str:
    return "minimal cut set" if data["is_coherent"] else "minimal failure set"


def _verdict(data: ExplainData) -> str:
    count = data["cut_set_count"]
    sets = f"{count or 0:,} {_kind_of_set(data)}{'' if count == 1 else 's'}"
    if _value(data) is None:
        return f"The top event has {sets}."
    verdict = f"The {data['measure']} at {hours(data['time_h'])} is {number(_value(data))}"
    if count is not None:
        verdict += f", from {sets}"
    return f"{verdict}.{_most_critical(data)}"


def _most_critical(data: ExplainData) -> str:
    """Return the sentence that names the most critical events, or nothing if none is critical."""
    criticalities = {name: each["criticality"] or 0.0 for name, each in data["importance"].items()}
    largest = next(iter(criticalities.values()), 0.0)
    if largest <= 0:
        return ""
    leaders = [name for name, value in criticalities.items() if abs(value - largest) < 1e-7 * largest]
    names = ", ".join(leaders[:MOST_NAMED])
    if len(leaders) > MOST_NAMED:
        names += f" and {len(leaders) - MOST_NAMED} more"
    each = " each" if len(leaders) > 1 else ""
    return f" Most critical: {names} ({largest:.1%}{each})."


def _failures(cut_set: CutSet) -> str:
    return ", ".join(cut_set["units"]) or "(no failure)"


def _bare_cut_sets_table(data: ExplainData) -> Table:
    """Return the cut sets of a tree that lacks probabilities."""
    rows = [[_failures(cut_set), str(len(cut_set["units"]))] for cut_set in data["cut_sets"]]
    return Table(f"The smallest {_kind_of_set(data)}s", ["Failed together", "Events"], rows)


def _cut_sets_table(data: ExplainData) -> Table:
    value = _value(data)
    rows = [
        [
            _failures(cut_set),
            number(cut_set["probability"], 4),
            f"{(cut_set['probability'] or 0.0) / value:.1%}" if value else "-",
        ]
        for cut_set in data["cut_sets"]
    ]
    header = ["Failed together", "Probability", "Over the figure"]
    return Table(f"The likeliest {_kind_of_set(data)}s", header, rows)


def _importance_table(data: ExplainData) -> Table:
    def cell(importance: Importance, name: ImportanceName) -> str:
        return number(importance[name], 4, "infinite" if name in importance["infinite"] else "undefined")

    events = list(data["importance"].items())
    rows = [
        [event, number(importance["probability"], 4), *(cell(importance, name) for name in HEADINGS)]
        for event, importance in events[:MOST_SHOWN]
    ]
    title = "Importance"
    if len(events) > MOST_SHOWN:
        title += f", the first {MOST_SHOWN} of {len(events):,}"
    return Table(title, ["Name", "Probability", *HEADINGS.values()], rows)


def _criticality_plot(data: ExplainData) -> Plot:
    drawn = list(data["importance"].items())[:MOST_DRAWN]
    chart = BarChart(
        type="bars",
        name="importance",
        title=f"What drives the {data['measure']}",
        x_label="Criticality: the share that would go if this one never failed (%)",
        y_label="",
        bars={event: 100 * (importance["criticality"] or 0.0) for event, importance in drawn},
    )
    return chart_plot(chart)


def _cut_sets_sheet(data: ExplainData) -> Rows:
    records = [{**cut_set, "units": " & ".join(cut_set["units"])} for cut_set in data["cut_sets"]]
    return sheet(records, ["units", "probability"])


def _importance_sheet(data: ExplainData) -> Rows:
    records = []
    for event, importance in data["importance"].items():
        record: dict[str, object] = {"name": event, **importance}
        for name in importance["infinite"]:
            record[name] = "inf"
        records.append(record)
    return sheet(records, ["name", "probability", *HEADINGS])

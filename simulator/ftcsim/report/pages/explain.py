"""The page of what drives a figure."""

from ftcsim.report.page import Data, Page, Table
from ftcsim.report.pages.common import charts, sheet
from ftcsim.report.pages.figures import ASSUMPTIONS, TREE_ASSUMPTIONS
from ftcsim.report.pages.model import model_tables
from ftcsim.report.wording import hours, number

MOST_SHOWN, MOST_DRAWN = 20, 12
FIELDS = {
    "probability": "Probability",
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


def page(data: Data) -> Page:
    measure, importance, count = data["measure"], data["importance"], data["cut_set_count"]
    value, shown = data["measures"][measure]["exact"], list(importance.items())[:MOST_SHOWN]
    kind = "minimal cut set" if data["is_coherent"] else "minimal failure set"
    verdict = f"The {measure} at {hours(data['time_h'])} is {number(value)}"
    verdict += "." if count is None else f", from {count:,} {kind}{'s' * (count != 1)}."
    if shown and (largest := shown[0][1]["criticality"] or 0.0) > 0:
        leaders = [
            name for name, each in importance.items() if abs(each["criticality"] - largest) < 1e-7 * largest
        ]
        names = ", ".join(leaders[:4]) + f" and {len(leaders) - 4} more" * (len(leaders) > 4)
        verdict += f" Most critical: {names} ({largest:.1%}{' each' * (len(leaders) > 1)})."
    result = Page(data["title"], verdict, warnings=[NOT_COHERENT] * (not data["is_coherent"]))
    result.summary = [
        f"Common cause in {name} makes {share:.1%} of it." for name, share in data["common_cause"].items()
    ]
    sets = [
        [
            ", ".join(each["units"]) or "(no failure)",
            number(each["probability"], 4),
            f"{each['probability'] / value:.1%}" if value else "-",
        ]
        for each in data["cut_sets"]
    ]
    rows = [
        [
            name,
            *(number(each[key], 4, "infinite" if key in each["infinite"] else "undefined") for key in FIELDS),
        ]
        for name, each in shown
    ]
    part = f", the first {len(shown)} of {len(importance):,}" * (len(shown) < len(importance))
    result.tables = [
        Table(f"The likeliest {kind}s", ["Failed together", "Probability", "Over the figure"], sets),
        Table(f"Importance{part}", ["Name", *FIELDS.values()], rows),
        Table(
            "What the importances mean",
            ["Term", "Definition"],
            DEFINITIONS,
            in_terminal=False,
        ),
        *model_tables(data["model"]),
    ]
    bars = {name: 100 * (each["criticality"] or 0.0) for name, each in shown[:MOST_DRAWN]}
    chart = {"type": "bars", "name": "importance", "title": f"What drives the {measure}", "bars": bars}
    labels = {"x_label": "Criticality: the share that would go if this one never failed (%)", "y_label": ""}
    result.plots = charts([chart | labels] * bool(bars))
    result.assumptions = TREE_ASSUMPTIONS if "tree" in data["model"] else ASSUMPTIONS
    listed = [
        {"name": name, **each, **dict.fromkeys(each["infinite"], "inf")} for name, each in importance.items()
    ]
    result.sheets = {
        "cut_sets": sheet(
            [each | {"units": " & ".join(each["units"])} for each in data["cut_sets"]],
            ["units", "probability"],
        ),
        "importance": sheet(listed, ["name", *FIELDS]),
    }
    return result

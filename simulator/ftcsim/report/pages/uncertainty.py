"""The part of a page that says what uncertain parameters do to the figures."""

from ftcsim.report.page import Data, Page, Table
from ftcsim.report.pages.common import charts, sheet
from ftcsim.report.wording import interval, number, percent

PERCENTILES = ("p05", "p50", "p95")
LIKELY = 0.7  # a band or a claim that holds less often than this is warned of


def add_uncertainty(page: Page, run: Data, measures: Data, lead: str) -> None:
    found = {name: each["uncertainty"] for name, each in measures.items() if "uncertainty" in each}
    page.summary.append(
        f"{run['samples']:,} samples of {run['parameters']:,} uncertain values, "
        f"seed {run['seed']}, {run['method']}."
    )
    rows = [
        [
            name,
            number(each["mean"], 4, "infinite"),
            interval({"low": each["mean_low"], "high": each["mean_high"]}),
            *(number(each[key], 4, "infinite") for key in PERCENTILES),
            each["matters_most"] or "-",
        ]
        for name, each in found.items()
    ]
    tables = [
        Table(
            "With the uncertain values",
            ["Measure", "Mean", "95% interval", "5%", "50%", "95%", "Matters most"],
            rows,
        )
    ]
    chances = []
    for name, each in found.items():
        band, claim = measures[name].get("sil"), measures[name].get("claim", {})
        is_repeated = name == "failure_frequency_per_h" and "pfh_per_h" in found
        for level, chance in (
            each.get("sil", {}).items() if "sil" in measures[name] and not is_repeated else ()
        ):
            chances.append((name, f"SIL {level} or better", chance, int(level) == band))
        if "chance" in claim:
            chances.append((name, f"{claim['text']} or better", claim["chance"], True))
    if chances:
        listed = [[name, text, percent(chance)] for name, text, chance, _ in chances]
        tables.append(
            Table(
                "The chance that a band or a claim holds", ["Measure", "Is", "Chance (95% interval)"], listed
            )
        )
    page.warnings += [
        f"With the uncertain values, {name} is {text} with a chance of only {chance['estimate']:.0%}."
        for name, text, chance, is_stated in chances
        if is_stated and chance["estimate"] < LIKELY
    ]
    page.tables[1:1] = tables
    page.sheets["uncertainty"] = sheet(
        [{"measure": name, **each} for name, each in found.items()],
        ["measure", "mean", "mean_low", "mean_high", *PERCENTILES, "matters_most"],
    )
    if bars := {
        each["parameter"]: each["rank_correlation"] for each in found.get(lead, {}).get("parameters", ())
    }:
        chart = {"type": "bars", "name": "uncertainty", "title": f"What the uncertainty of {lead} comes from"}
        page.plots += charts([chart | {"bars": bars, "x_label": "Rank correlation", "y_label": ""}])

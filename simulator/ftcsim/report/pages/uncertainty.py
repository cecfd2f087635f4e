"""The part of a page that says what uncertain parameters do to the figures."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

from ftcsim.report.page import Page, Plot, Table
from ftcsim.report.pages.common import chart_plot, sheet
from ftcsim.report.wording import interval, number, percent
from ftcsim.results.charts import BarChart
from ftcsim.results.common import Estimate, MeasureFigure, Spread
from ftcsim.results.figures import UncertaintySampling

LIKELY = 0.7  # a band or a claim that holds less often than this is warned of


class Statement(NamedTuple):
    """Something that may be said of a measure, and the chance that it is true."""

    measure: str
    text: str
    chance: Estimate
    is_made: bool
    """Whether the result does say it: it is the measure's own band, or the user's claim."""


def add_uncertainty(
    page: Page, sampling: UncertaintySampling, measures: Mapping[str, MeasureFigure], lead: str
) -> None:
    """Add the spread of each measure, and a plot of where that of the `lead` measure comes from."""
    spreads = {name: figure["uncertainty"] for name, figure in measures.items() if "uncertainty" in figure}
    page.summary.append(
        f"{sampling['samples']:,} samples of {sampling['parameters']:,} uncertain values, "
        f"seed {sampling['seed']}, {sampling['method']}."
    )
    tables = [_spreads_table(spreads)]
    statements = list(_statements(measures, spreads))
    if statements:
        rows = [[each.measure, each.text, percent(each.chance)] for each in statements]
        header = ["Measure", "Is", "Chance (95% interval)"]
        tables.append(Table("The chance that a band or a claim holds", header, rows))
    page.tables[1:1] = tables  # right after the measures
    for statement in statements:
        chance = statement.chance["estimate"]
        if statement.is_made and chance is not None and chance < LIKELY:
            page.warnings.append(
                f"With the uncertain values, {statement.measure} is {statement.text} with a chance of only "
                f"{chance:.0%}."
            )
    page.sheets["uncertainty"] = sheet(
        [{"measure": name, **spread} for name, spread in spreads.items()],
        ["measure", "mean", "mean_low", "mean_high", "p05", "p50", "p95", "matters_most"],
    )
    if lead in spreads and spreads[lead]["parameters"]:
        page.plots.append(_correlations_plot(lead, spreads[lead]))


def _spreads_table(spreads: Mapping[str, Spread]) -> Table:
    def shown(value: float | None) -> str:
        return number(value, 4, absent="infinite")

    rows = [
        [
            name,
            shown(spread["mean"]),
            interval({"low": spread["mean_low"], "high": spread["mean_high"]}),
            shown(spread["p05"]),
            shown(spread["p50"]),
            shown(spread["p95"]),
            spread["matters_most"] or "-",
        ]
        for name, spread in spreads.items()
    ]
    header = ["Measure", "Mean", "95% interval", "5%", "50%", "95%", "Matters most"]
    return Table("With the uncertain values", header, rows)


def _statements(measures: Mapping[str, MeasureFigure], spreads: Mapping[str, Spread]) -> Iterator[Statement]:
    for name, spread in spreads.items():
        figure = measures[name]
        repeats_pfh = name == "failure_frequency_per_h" and "pfh_per_h" in spreads  # whose band it has
        if "sil" in figure and not repeats_pfh:
            for level, chance in spread.get("sil", {}).items():
                yield Statement(name, f"SIL {level} or better", chance, is_made=int(level) == figure["sil"])
        claim = figure.get("claim")
        if claim and "chance" in claim:
            yield Statement(name, f"{claim['text']} or better", claim["chance"], is_made=True)


def _correlations_plot(measure: str, spread: Spread) -> Plot:
    chart = BarChart(
        type="bars",
        name="uncertainty",
        title=f"What the uncertainty of {measure} comes from",
        x_label="Rank correlation",
        y_label="",
        bars={each["parameter"]: each["rank_correlation"] for each in spread["parameters"]},
    )
    return chart_plot(chart)

"""A table of measures, and its CSV sheet. Each has the columns for which some figure has a field."""

from collections.abc import Callable, Iterable, Mapping
from typing import NamedTuple

from ftcsim.report.page import Table
from ftcsim.report.wording import interval, number, sil
from ftcsim.results.common import MeasureFigure


class FigureColumn(NamedTuple):
    """A column of a table of figures."""

    heading: str
    field: str
    """The field that a figure must have, to have a cell in this column."""
    text: Callable[[MeasureFigure], str]

    def cell(self, figure: MeasureFigure) -> str:
        """Return a figure's cell, which is empty if it lacks the field."""
        return self.text(figure) if self.field in figure else ""


def exact_text(figure: MeasureFigure) -> str:
    """Return the exact value as text. A share of no demands at all is undefined."""
    return number(figure["exact"], absent="undefined" if figure.get("is_undefined") else "infinite")


def _detectable_text(figure: MeasureFigure) -> str:
    detectable = figure["detectable"]
    if detectable is None:
        return "-"
    return f"{100 * detectable:.2g}%" if detectable < 1 else "over 100%"


def _claim_text(figure: MeasureFigure) -> str:
    claim = figure["claim"]
    return f"{claim['text']} ({claim['verdict']})"


EXACT = FigureColumn("Exact", "exact", exact_text)
ESTIMATE = FigureColumn("Estimate", "estimate", lambda figure: number(figure["estimate"], 4))
INTERVAL = FigureColumn("95% interval", "low", interval)
CLAIM = FigureColumn("Claim", "claim", _claim_text)
VERDICT = FigureColumn("Verdict", "verdict", lambda figure: figure["verdict"])
BAND = FigureColumn("IEC 61508 band", "sil", lambda figure: sil(figure["sil"]))
DETECTABLE = FigureColumn("Detectable", "detectable", _detectable_text)
TRIALS = FigureColumn("Trials", "trials", lambda figure: f"{figure['trials']:,}")
HITS = FigureColumn("Hits", "hits", lambda figure: f"{figure['hits']:,}")

# The findings come before the counts, as a narrow page hides the last columns.
ALL_COLUMNS = (EXACT, ESTIMATE, INTERVAL, CLAIM, VERDICT, BAND, DETECTABLE, TRIALS, HITS)


def columns_in_use(columns: Iterable[FigureColumn], figures: Iterable[MeasureFigure]) -> list[FigureColumn]:
    """Return those of the columns in which some figure has a cell that is not empty."""
    listed = list(figures)
    return [column for column in columns if any(column.cell(figure) for figure in listed)]


def measures_table(title: str, measures: Mapping[str, MeasureFigure], is_measured: bool = False) -> Table:
    """Return a table with a row for each measure. The figures of a model that `is_measured` are not exact."""
    columns = columns_in_use(ALL_COLUMNS, measures.values())
    if is_measured:
        columns = [column._replace(heading="Solved") if column is EXACT else column for column in columns]
    rows = [[name, *(column.cell(figure) for column in columns)] for name, figure in measures.items()]
    return Table(title, ["Measure", *(column.heading for column in columns)], rows)


def measures_sheet(measures: Mapping[str, MeasureFigure]) -> list[dict[str, object]]:
    """Return a record for each measure, with its plain fields and the text of its claim."""
    records = []
    for name, figure in measures.items():
        record: dict[str, object] = {"measure": name}
        record |= {field: value for field, value in figure.items() if not isinstance(value, dict)}
        if "claim" in figure:
            record["claim"] = figure["claim"]["text"]
        records.append(record)
    return records

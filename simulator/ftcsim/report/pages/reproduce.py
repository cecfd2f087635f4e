"""The page of the published studies."""

from collections import Counter
from collections.abc import Sequence

from ftcsim.report.page import Badge, Page, Rows, Table
from ftcsim.report.pages.common import chart_plot, sheet
from ftcsim.report.wording import interval, number
from ftcsim.results.reproduce import Recomputed, ReproduceData, ReproducedFigure, ReproducedStudy
from ftcsim.spec.plurals import counted

ASSUMPTIONS = [
    (
        "Only the printed values are stored. All others are computed from the bundled files, as a "
        "user's would be."
    ),
    (
        "'Reproduced' means to the printed digits, or within 2e-4 in Ko and Choi's tables, whose "
        "digits are cut off. A figure that is only simulated must have the print within its wider interval."
    ),
    "'Not in print' marks a figure read from a curve, or one that goes beyond the paper.",
    "A simulated value that does not fit its exact value counts as unexplained. Intervals are at 95%.",
]
SHEET_COLUMNS = [
    *("study", "figure", "printed", "exact", "estimate", "low", "high", "trials", "status", "reason"),
    *("swapped_exact", "swapped_estimate", "swapped_low", "swapped_high"),
]


def page(data: ReproduceData) -> Page:
    """Return the page of `reproduce`, with a part for each study."""
    studies = data["studies"].values()
    is_explained = data["unexplained"] == 0
    if is_explained:
        opening = "Every difference from print is explained."
    else:
        opening = f"{counted(data['unexplained'], 'figure is', 'figures are')} UNEXPLAINED."
    all_rows = [row for study in studies for row in study["rows"]]
    return Page(
        data["title"],
        f"{opening} {_count_of_statuses(all_rows)}",
        tone="good" if is_explained else "bad",
        passed=is_explained,
        summary=[
            f"Seed {data['seed']}; {data['trials']:,} trials for a figure, or as many as its precision takes."
        ],
        assumptions=ASSUMPTIONS,
        sheets={"figures": _figures_sheet(data)},
        parts=[_study_page(study) for study in studies],
        shows_parts=True,
    )


def _count_of_statuses(rows: Sequence[ReproducedFigure]) -> str:
    counts = Counter(row["status"] for row in rows)
    listed = ", ".join(f"{count} {status}" for status, count in counts.most_common())
    return f"Of {len(rows)} figures: {listed}."


def _figures_sheet(data: ReproduceData) -> Rows:
    records = []
    for name, study in data["studies"].items():
        for row in study["rows"]:
            record: dict[str, object] = {"study": name, **row}
            if "swapped" in row:
                record |= {f"swapped_{field}": value for field, value in row["swapped"].items()}
            records.append(record)
    return sheet(records, SHEET_COLUMNS)


def _study_page(study: ReproducedStudy) -> Page:
    rows = study["rows"]
    header = ["Figure", "Printed", "Exact", "Simulated"]
    with_swapped_rates = Table(
        "With the stated rates, and with them swapped",
        [*header, "Exact, swapped", "Simulated, swapped", "Status"],
        [_cells(row) for row in rows if "swapped" in row],
    )
    others = Table("Figures", [*header, "Status"], [_cells(row) for row in rows if "swapped" not in row])
    is_explained = all(row["status"] != "unexplained" for row in rows)
    return Page(
        study["title"],
        _count_of_statuses(rows),
        tone="plain" if is_explained else "bad",
        badges=[] if is_explained else [Badge("a figure is unexplained", "bad")],
        summary=[study["citation"]],
        plots=[chart_plot(chart) for chart in study["charts"]],
        tables=[with_swapped_rates, others],
    )


def _cells(row: ReproducedFigure) -> list[str]:
    cells = [row["figure"], row["printed"] or "-", number(row["exact"]), _simulated(row)]
    if "swapped" in row:
        cells += [number(row["swapped"]["exact"]), _simulated(row["swapped"])]
    cells.append(f"{row['status']}: {row['reason']}" if row["reason"] else row["status"])
    return cells


def _simulated(value: Recomputed) -> str:
    if "estimate" not in value:
        return "-"
    estimate = number(value["estimate"], 4)
    if value["low"] == value["high"]:  # a single run
        return estimate
    return f"{estimate} ({interval(value)})"

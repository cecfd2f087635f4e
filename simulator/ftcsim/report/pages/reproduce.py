"""The page of the published studies."""

from collections import Counter

from ftcsim.report.page import Data, Page, Table
from ftcsim.report.pages.common import charts, sheet
from ftcsim.report.wording import interval, number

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


def page(data: Data) -> Page:
    parts = [_study(study) for study in data["studies"].values()]
    rows = [{"study": name, **row} for name, study in data["studies"].items() for row in study["rows"]]
    is_explained = not data["unexplained"]
    opening = (
        "Every difference from print is explained."
        if is_explained
        else f"{data['unexplained']} figures are UNEXPLAINED."
    )
    result = Page(
        data["title"],
        f"{opening} {_tally(rows)}",
        "good" if is_explained else "bad",
        is_explained,
        parts=parts,
        assumptions=ASSUMPTIONS,
    )
    result.summary = [
        f"Seed {data['seed']}; {data['trials']:,} trials for a figure, or as many as its precision takes."
    ]
    flat = [row | {f"swapped_{key}": value for key, value in row.get("swapped", {}).items()} for row in rows]
    columns = ["study", "figure", "printed", "exact", "estimate", "low", "high", "trials", "status", "reason"]
    result.sheets["figures"] = sheet(
        flat, [*columns, *(f"swapped_{key}" for key in ("exact", "estimate", "low", "high"))]
    )
    result.shows_parts = True
    return result


def _tally(rows: list[Data]) -> str:
    return (
        f"Of {len(rows)} figures: "
        + ", ".join(
            f"{count} {status}" for status, count in Counter(row["status"] for row in rows).most_common()
        )
        + "."
    )


def _study(study: Data) -> Page:
    def simulated(value: Data) -> str:
        if "estimate" not in value:
            return "-"
        return number(value["estimate"], 4) + (
            "" if value["low"] == value["high"] else f" ({interval(value)})"
        )

    def cells(row: Data) -> list[str]:
        swapped = [number(row["swapped"]["exact"]), simulated(row["swapped"])] if "swapped" in row else []
        status = row["status"] + (f": {row['reason']}" if row["reason"] else "")
        return [row["figure"], row["printed"] or "-", number(row["exact"]), simulated(row), *swapped, status]

    rows, header = study["rows"], ["Figure", "Printed", "Exact", "Simulated"]
    tables = [
        Table(
            "With the stated rates, and with them swapped",
            [*header, "Exact, swapped", "Simulated, swapped", "Status"],
            [cells(row) for row in rows if "swapped" in row],
        ),
        Table("Figures", [*header, "Status"], [cells(row) for row in rows if "swapped" not in row]),
    ]
    tone = "bad" if any(row["status"] == "unexplained" for row in rows) else "plain"
    return Page(
        study["title"],
        _tally(rows),
        tone,
        summary=[study["citation"]],
        plots=charts(study["charts"]),
        tables=tables,
    )

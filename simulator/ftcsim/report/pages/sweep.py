"""The page of a sweep, a solved target or a ranking."""

from ftcsim.report.page import Data, Page, Table
from ftcsim.report.pages.common import LOOP_ASSUMPTIONS, charts, sheet
from ftcsim.report.pages.figures import ASSUMPTIONS, COLUMNS, TREE_ASSUMPTIONS
from ftcsim.report.pages.frequencies import add_swept_frequencies, yearly
from ftcsim.report.wording import SIL_CAUTION, hours, number
from ftcsim.spec.measures import MEANINGS
from ftcsim.spec.outcomes import OUTCOMES

WHOLE_CYCLES = "A band rests on whole test cycles, and that of a frequency on pfh_per_h."


def page(data: Data) -> Page:
    measure, points = data["measure"], data["points"]
    is_tree = all(point["source"].lower().endswith(".xml") for point in points)
    result = Page(
        data["title"],
        "",
        plots=charts(data["charts"]),
        assumptions=TREE_ASSUMPTIONS if is_tree else ASSUMPTIONS if measure in MEANINGS else LOOP_ASSUMPTIONS,
    )
    values = [value for point in points if (value := point.get("exact", point.get("estimate"))) is not None]
    verdicts = [_solution(measure, each) for each in data["solutions"]]
    for ranking in data["rankings"]:
        rows = [
            [each["parameter"], each["value"], f"{each['elasticity']:+.3g}%"]
            for each in ranking["parameters"]
        ]
        result.tables.append(
            Table(
                f"{ranking['source']}: parameters by their effect",
                ["Parameter", "Value", f"Change in {measure} for +1%"],
                rows,
            )
        )
        verdicts.append(
            f"In {ranking['source']}, {rows[0][0]} has the largest effect on {measure}."
            if rows
            else f"No parameter of {ranking['source']} could be ranked."
        )
    if not verdicts and values:
        spread = (
            f"ranges from {number(min(values), 4)} to {number(max(values), 4)} over {len(points)} points"
            if len(points) > 1
            else f"is {number(values[0])}"
        )
        if measure == "hazard_frequency_per_h":
            ends = dict.fromkeys([yearly(min(values)), yearly(max(values))])
            spread += f": {' to '.join(ends)} a year"
        verdicts.append(f"The {measure}{' share' * (measure in OUTCOMES)} {spread}.")
    result.verdict = " ".join(verdicts) or f"The {measure} has no finite value here."
    result.passed = all(each["value"] is not None for each in data["solutions"])
    result.tone = "plain" if result.passed else "bad"
    if "seed" in data:
        result.summary.append(f"Seed {data['seed']} at every point. Intervals are at 95%.")
    keys = [key for key in ("exact", "estimate", "low", "trials") if any(key in point for point in points)]
    keys += ["sil"] * any(point.get("sil") is not None for point in points)
    rows = [
        [
            point["source"],
            *map(str, point["at"].values()),
            *(COLUMNS[key][1](point) if key in point else "" for key in keys),
        ]
        for point in points
    ]
    header = ["Source", *data["axes"], *(COLUMNS[key][0] for key in keys)]
    if measure == "hazard_frequency_per_h":
        header.append("A year")
        for row, point in zip(rows, points, strict=True):
            row.append(yearly(point["exact"]))
    result.tables.append(
        Table(measure if data["axes"] else f"{measure}, with no value changed", header, rows)
    )
    add_swept_frequencies(result, data)
    result.notes = [WHOLE_CYCLES, SIL_CAUTION] * ("sil" in keys)
    figures = [
        key
        for key in ("exact", "estimate", "low", "high", "trials", "sil")
        if any(key in point for point in points)
    ]
    result.sheets["sweep"] = lambda: [
        ["source", *data["axes"], *(measure if key in ("exact", "estimate") else key for key in figures)],
        *([point["source"], *point["at"].values(), *(point.get(key) for key in figures)] for point in points),
    ]
    if data["rankings"]:
        result.sheets["ranking"] = sheet(
            [
                {"source": ranking["source"], **each}
                for ranking in data["rankings"]
                for each in ranking["parameters"]
            ]
        )
    return result


def _solution(measure: str, found: Data) -> str:
    if found["value"] is None:
        return (
            f"In {found['source']}, NO value of {found['parameter']} gives a {measure} of {found['target']}."
        )
    value = (
        hours(found["value"])
        if found["text"].endswith(" h")
        else number(found["value"]) + "/h" * found["text"].endswith("/h")
    )
    return f"In {found['source']}, {measure} is {found['target']} at {found['parameter']} = {value}."

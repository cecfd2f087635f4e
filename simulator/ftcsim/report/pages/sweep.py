"""The page of a sweep, a solved target or a ranking."""

from collections.abc import Iterator

from ftcsim.report.page import Page, Table
from ftcsim.report.pages.common import LOOP_ASSUMPTIONS, chart_plot, sheet
from ftcsim.report.pages.frequencies import add_swept_frequencies, yearly
from ftcsim.report.pages.measures import BAND, ESTIMATE, EXACT, INTERVAL, TRIALS, FigureColumn, columns_in_use
from ftcsim.report.pages.model import model_assumptions
from ftcsim.report.wording import SIL_CAUTION, hours, number
from ftcsim.results.common import best_value
from ftcsim.results.sweep import CAMPAIGN_MEASURES, RUN_MEASURE, Ranking, Solution, SweepData
from ftcsim.spec.outcomes import OUTCOMES
from ftcsim.studies.result import distinct

WHOLE_CYCLES = "A band rests on whole test cycles, and that of a frequency on pfh_per_h."


def page(data: SweepData) -> Page:
    """Return the page of `sweep`."""
    measure = data["measure"]
    meets_targets = all(solution["value"] is not None for solution in data["solutions"])
    result = Page(
        data["title"],
        _verdict(data),
        tone="plain" if meets_targets else "bad",
        passed=meets_targets,
        plots=[chart_plot(chart) for chart in data["charts"]],
        tables=[*(_ranking_table(measure, ranking) for ranking in data["rankings"]), _points_table(data)],
        assumptions=_assumptions(data),
    )
    if "seed" in data:
        result.summary.append(f"Seed {data['seed']} at every point. Intervals are at 95%.")
    if any(point.get("sil") is not None for point in data["points"]):
        result.notes = [WHOLE_CYCLES, SIL_CAUTION]
    add_swept_frequencies(result, data)
    result.sheets["sweep"] = lambda: _points_sheet(data)
    if data["rankings"]:
        records = [
            {"source": ranking["source"], **parameter}
            for ranking in data["rankings"]
            for parameter in ranking["parameters"]
        ]
        result.sheets["ranking"] = sheet(records)
    return result


def _assumptions(data: SweepData) -> list[str]:
    if data["measure"] in (*CAMPAIGN_MEASURES, RUN_MEASURE):
        return LOOP_ASSUMPTIONS
    # A sweep does not store its models' outlines, so only the names of their files tell a fault tree.
    return model_assumptions(
        is_tree=all(point["source"].lower().endswith(".xml") for point in data["points"])
    )


def _verdict(data: SweepData) -> str:
    measure = data["measure"]
    answers = [_solution_text(measure, solution) for solution in data["solutions"]]
    answers += [_ranking_text(measure, ranking) for ranking in data["rankings"]]
    return " ".join(answers) or _range_text(data)


def _solution_text(measure: str, solution: Solution) -> str:
    source, parameter, target = solution["source"], solution["parameter"], solution["target"]
    value, with_unit = solution["value"], solution["text"]
    if measure == RUN_MEASURE:
        if with_unit is None:
            return f"In {source}, there is NO longest {parameter} for a peak deviation within {target}."
        return (
            f"In {source}, the longest {parameter} is {with_unit}. The peak deviation is then "
            f"{number(solution['reached'], 4)}, within {target}."
        )
    if value is None or with_unit is None:
        return f"In {source}, NO value of {parameter} gives a {measure} of {target}."
    # The text has every digit, which is too many to show. It is the only record of the unit.
    if with_unit.endswith(" h"):
        shown = hours(value)
    elif with_unit.endswith("/h"):
        shown = f"{number(value)}/h"
    else:
        shown = number(value)
    return f"In {source}, {measure} is {target} at {parameter} = {shown}."


def _ranking_text(measure: str, ranking: Ranking) -> str:
    if not ranking["parameters"]:
        return f"No parameter of {ranking['source']} could be ranked."
    first = ranking["parameters"][0]
    return f"In {ranking['source']}, {first['parameter']} has the largest effect on {measure}."


def _range_text(data: SweepData) -> str:
    measure, points = data["measure"], data["points"]
    values = [value for point in points if (value := best_value(point)) is not None]
    if not values:
        return f"The {measure} has no finite value here."
    least, most = min(values), max(values)
    subject = f"The {measure} share" if measure in OUTCOMES else f"The {measure}"
    if len(points) > 1:
        text = f"{subject} ranges from {number(least, 4)} to {number(most, 4)} over {len(points)} points"
    else:
        text = f"{subject} is {number(least)}"
    if measure == "hazard_frequency_per_h":
        text += f": {' to '.join(distinct([yearly(least), yearly(most)]))} a year"
    return f"{text}."


def _ranking_table(measure: str, ranking: Ranking) -> Table:
    rows = [
        [each["parameter"], each["value"], f"{each['elasticity']:+.3g}%"] for each in ranking["parameters"]
    ]
    header = ["Parameter", "Value", f"Change in {measure} for +1%"]
    return Table(f"{ranking['source']}: parameters by their effect", header, rows)


def _points_table(data: SweepData) -> Table:
    measure, points = data["measure"], data["points"]
    columns = columns_in_use([EXACT, ESTIMATE, INTERVAL, TRIALS, BAND], points)
    if measure == "hazard_frequency_per_h":
        columns.append(FigureColumn("A year", "exact", lambda figure: yearly(figure["exact"])))
    header = ["Source", *data["axes"], *(column.heading for column in columns)]
    rows = [
        [point["source"], *map(str, point["at"].values()), *(column.cell(point) for column in columns)]
        for point in points
    ]
    title = measure if data["axes"] else f"{measure}, with no value changed"
    return Table(title, header, rows)


def _points_sheet(data: SweepData) -> Iterator[list[object]]:
    points = data["points"]
    possible = ("exact", "estimate", "low", "high", "trials", "sil")
    fields = [field for field in possible if any(field in point for point in points)]
    headings = [data["measure"] if field in ("exact", "estimate") else field for field in fields]
    yield ["source", *data["axes"], *headings]
    for point in points:
        yield [point["source"], *point["at"].values(), *(point.get(field) for field in fields)]

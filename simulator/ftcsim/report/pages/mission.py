"""The page of a mission study."""

from ftcsim.report.page import Data, Page, Table
from ftcsim.report.pages.campaign import SHARE, coverage_table, mix_table
from ftcsim.report.pages.common import LOOP_ASSUMPTIONS, assumed_table, plot, sheet
from ftcsim.report.pages.figures import measures_sheet
from ftcsim.report.wording import hours, interval, number, percent
from ftcsim.spec.measures import COMPLEMENTS

ASSUMPTIONS = [
    (
        "The system is down once it has left automatic control, tripped or become unsafe. No coverage "
        "decides an outcome."
    ),
    "Faults and demands arrive at constant rates. Repairs are exponential, with a crew for each unit.",
    (
        "An outage or a proof test reveals every fault. With repair, the plant restarts as soon as the "
        "logic can run."
    ),
    (
        "The model's interval comes from the uncertainty of its coverages, which a campaign measured on a "
        "separate random stream."
    ),
]
SEQUENCES = {
    "sequences": "Fault sequences that ended missions",
    "missing_from_model": "Sequences that the model lacks: they ended missions, though it has the system up",
    "harmless_in_fact": "Sequences that the model counts as failures, though the missions survived them",
}


def page(data: Data) -> Page:
    measures, found = data["measures"], data.get("verdict")
    name, first = (
        ("reliability", measures["reliability"])
        if "reliability" in measures
        else next(iter(measures.items()))
    )
    verdict = (
        f"The {name} at {hours(data['time_h'])} is {number(first['estimate'], 4)} (95%: {interval(first)})."
    )
    if "exact" in first:
        verdict += f" The Markov model gives {number(first['exact'], 4)}"
        verdict += {
            "agrees": ", and agrees.",
            "disagrees": ", and DISAGREES."
            if first["verdict"] == found
            else "; it DISAGREES on other measures.",
        }.get(found or "", "; too few failures to compare.")
    if name != "safety" and (safety := measures.get("safety")):
        verdict += f" The safety is {number(safety['estimate'], 4)} ({interval(safety)})."
    result = Page(data["title"], verdict, "good" if found == "agrees" else "warn")
    result.summary = [
        f"{data['trials']:,} missions with {data['faults']:,} faults, seed {data['seed']}, each played "
        "through the real logic."
    ]
    if "coverage_trials" in data:
        result.summary.append(
            f"The model's coverages are from a campaign of {data['coverage_trials']:,} trials."
        )
    rows = [
        [name, number(each["estimate"], 4), interval(each)]
        + (
            [
                number(each["exact"], 4),
                interval({"low": each["exact_low"], "high": each["exact_high"]}),
                each["verdict"],
            ]
            if "exact" in each
            else [""] * 3
        )
        for name, each in measures.items()
    ]
    result.tables = [
        Table("Measures", ["Measure", "Missions", "95% interval", "Model", "95% interval", "Verdict"], rows),
        Table(
            "Hazards",
            ["Reached first", "Missions", "95% interval"],
            [
                [name, number(each["estimate"], 4), interval(each)]
                for name, each in data.get("hazards", {}).items()
            ],
        ),
    ]
    for key, title in SEQUENCES.items():
        rows = [
            [percent(each), each["ending"], " → ".join(each["steps"]) or "no fault"] for each in data[key]
        ]
        title = f"{title}. In all: {percent(data['sequence_totals'][key])}"
        result.tables.append(
            Table(
                title,
                [SHARE, "Ending", "Sequence"],
                rows[:8],
                in_terminal=key == "sequences" or found == "disagrees",
            )
        )
    coverage = coverage_table("unit", data.get("coverage_by_unit", {}))
    result.tables += [
        Table(coverage.title, coverage.header, coverage.rows, in_terminal=False),
        mix_table(data["mix"]),
        assumed_table(data),
    ]
    compared = {
        name: each for name, each in measures.items() if "exact" in each and name not in COMPLEMENTS
    } or {name: first}
    result.plots = [
        plot("mission", "The missions' estimates beside the Markov model", "comparison.intervals", compared)
    ]
    result.assumptions = [*ASSUMPTIONS, *LOOP_ASSUMPTIONS]
    sequences = [
        each | {"steps": " > ".join(each["steps"])}
        for key in ("sequences", "harmless_in_fact")
        for each in data[key]
    ]
    result.sheets = {
        "measures": sheet(measures_sheet(measures)),
        "sequences": sheet(
            sequences, ["ending", "steps", "down_in_model", "count", "estimate", "low", "high"]
        ),
    }
    result.texts = {"measured_model.toml": data["model_file"]} if data.get("model_file") else {}
    return result

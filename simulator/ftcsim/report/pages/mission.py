"""The page of a mission study."""

from ftcsim.report.page import Data, Page, Table
from ftcsim.report.pages.campaign import SHARE, coverage_table, mix_table
from ftcsim.report.pages.chain import add_chain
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
        "The textbook model's interval comes from the uncertainty of its coverages, which a campaign "
        "measured on a separate random stream."
    ),
]
SEQUENCES = {
    "sequences": "Fault sequences that ended missions",
    "missing_from_model": "Sequences that ended missions, though the textbook model lacks them",
    "harmless_in_fact": "Sequences that the textbook model counts as failures, though missions survived",
}


SOURCES = {"chain": "measured chain", "textbook": "textbook model"}


def _source(data: Data) -> str:
    """Of the `exact` figures."""
    return SOURCES.get(data.get("exact_from", ""), "Markov model")


def _verdict(data: Data) -> str:
    measures, found = data["measures"], data.get("verdict")
    name = "reliability" if "reliability" in measures else next(iter(measures))
    first = measures[name]
    verdict = (
        f"The {name} at {hours(data['time_h'])} is {number(first['estimate'], 4)} (95%: {interval(first)})."
    )
    if "exact" in first:
        verdict += (
            f" The {_source(data)} gives {number(first['exact'], 4)}"
            + {
                "agrees": ", and agrees.",
                "disagrees": ", and DISAGREES.",
                "inconclusive": "; the intervals are too wide to compare.",
            }[first["verdict"]]
        )
        verdict += " It DISAGREES on other measures." * (found == "disagrees" != first["verdict"])
    if "chain" in data and "textbook" in first:
        verdict += f" The textbook model gives {number(first['textbook'], 4)}."
    if name != "safety" and (safety := measures.get("safety")):
        verdict += f" The safety is {number(safety['estimate'], 4)} ({interval(safety)})."
    return (
        "The precision was NOT reached. " * (not data.get("precision", {"reached": True})["reached"])
        + verdict
    )


def _measures_table(data: Data) -> Table:
    header = ["Measure", "Missions", "95% interval", _source(data).capitalize(), "95% interval", "Verdict"]
    rows = []
    for name, each in data["measures"].items():
        ends = {"low": each.get("exact_low"), "high": each.get("exact_high")}
        compared = (
            [number(each["exact"], 4), interval(ends), each["verdict"]] if "exact" in each else [""] * 3
        )
        textbook = [number(each.get("textbook"), 4, "")] * ("chain" in data)
        rows.append([name, number(each["estimate"], 4), interval(each), *compared, *textbook])
    return Table("Measures", header + ["Textbook"] * ("chain" in data), rows)


def page(data: Data) -> Page:
    measures, found = data["measures"], data.get("verdict")
    result = Page(data["title"], _verdict(data), "good" if found == "agrees" else "warn")
    result.summary = [
        f"{data['trials']:,} missions with {data['faults']:,} faults, seed {data['seed']}, each played "
        f"through the real logic{', with copies that branch off' * (data.get('method') == 'splitting')}."
    ]
    if "coverage_trials" in data:
        result.summary.append(
            f"The textbook model's coverages are from a campaign of {data['coverage_trials']:,} trials."
        )
    result.tables = [
        _measures_table(data),
        Table(
            "Hazards",
            ["Reached first", "Missions", "95% interval"],
            [
                [name, number(each["estimate"], 4), interval(each)]
                for name, each in data.get("hazards", {}).items()
            ],
        ),
    ]
    compared = {name: each for name, each in measures.items() if "exact" in each and name not in COMPLEMENTS}
    shown = {"measures": compared or dict([next(iter(measures.items()))]), "source": _source(data)}
    result.plots = [
        plot("mission", "The missions' estimates beside the models", "comparison.intervals", shown)
    ]
    result.assumptions = [*ASSUMPTIONS, *LOOP_ASSUMPTIONS]
    if "chain" in data:
        add_chain(result, data)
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
    files = {"measured_model.toml": "model_file", "measured_chain.toml": "chain_file"}
    result.texts = {name: data[key] for name, key in files.items() if data.get(key)}
    return result

"""The page of a mission study."""

from ftcsim.report.page import Columns, Data, Page, Table
from ftcsim.report.pages.campaign import SHARE, coverage_table, mix_table
from ftcsim.report.pages.chain import add_chain
from ftcsim.report.pages.common import LOOP_ASSUMPTIONS, assumed_table, named, plot, rounded, sheet
from ftcsim.report.pages.measures import measures_sheet
from ftcsim.report.wording import hours, interval, number, percent
from ftcsim.spec.measures import COMPLEMENTS

ASSUMPTIONS = [
    "The system is down once it has left automatic control, tripped or become unsafe. No coverage decides an "
    "outcome.",
    "Faults and demands arrive at constant rates. Repairs are exponential, with a crew for each unit.",
    "An outage or a proof test reveals every fault. With repair, the plant restarts as soon as the logic can "
    "run.",
    "The textbook model's interval comes from the uncertainty of its coverages, which a campaign measured on "
    "a separate random stream.",
]
SEQUENCES = {
    "sequences": "Fault sequences that ended missions",
    "missing_from_model": "Sequences that ended missions, though the textbook model lacks them",
    "harmless_in_fact": "Sequences that the textbook model counts as failures, though missions survived",
}
SOURCES = {"chain": "measured chain", "textbook": "textbook model"}
FINDINGS = {"agrees": ", and agrees.", "disagrees": ", and DISAGREES."}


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
        finding = FINDINGS.get(first["verdict"], "; the intervals are too wide to compare.")
        verdict += f" The {_source(data)} gives {number(first['exact'], 4)}{finding}"
        verdict += " It DISAGREES on other measures." * (found == "disagrees" != first["verdict"])
    if "chain" in data and "textbook" in first:
        verdict += f" The textbook model gives {number(first['textbook'], 4)}."
    if name != "safety" and (safety := measures.get("safety")):
        verdict += f" The safety is {number(safety['estimate'], 4)} ({interval(safety)})."
    is_short = not data.get("precision", {"reached": True})["reached"]
    return "The precision was NOT reached. " * is_short + verdict


def _measures_table(data: Data) -> Table:
    header = ["Measure", "Missions", "95% interval", _source(data).capitalize(), "95% interval", "Verdict"]
    rows = []
    for name, each in data["measures"].items():
        ends: Data = {"low": each.get("exact_low"), "high": each.get("exact_high")}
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
    columns: Columns = {"Reached first": "{name}", "Missions": rounded("estimate", 4)}
    columns["95% interval"] = interval
    result.tables = [_measures_table(data), Table.of("Hazards", named(data.get("hazards", {})), columns)]
    compared = {name: each for name, each in measures.items() if "exact" in each and name not in COMPLEMENTS}
    shown = {"measures": compared or dict([next(iter(measures.items()))]), "source": _source(data)}
    result.plots = [
        plot("mission", "The missions' estimates beside the models", "comparison.intervals", shown)
    ]
    result.assumptions = [*ASSUMPTIONS, *LOOP_ASSUMPTIONS]
    if "chain" in data:
        add_chain(result, data)
    columns = {SHARE: percent, "Ending": "{ending}"}
    columns["Sequence"] = lambda row: " → ".join(row["steps"]) or "no fault"
    for key, title in SEQUENCES.items():
        title = f"{title}. In all: {percent(data['sequence_totals'][key])}"
        result.tables += [Table.of(title, data[key][:8], columns, key == "sequences" or found == "disagrees")]
    coverage = coverage_table("unit", data.get("coverage_by_unit", {}), in_terminal=False)
    result.tables += [coverage, mix_table(data["mix"]), assumed_table(data)]
    rows = [row | {"steps": " > ".join(row["steps"])} for row in data["sequences"] + data["harmless_in_fact"]]
    keys = ["ending", "steps", "down_in_model", "count", "estimate", "low", "high"]
    result.sheets = {"measures": sheet(measures_sheet(measures)), "sequences": sheet(rows, keys)}
    files = {"measured_model.toml": "model_file", "measured_chain.toml": "chain_file"}
    result.texts = {name: data[key] for name, key in files.items() if data.get(key)}
    return result

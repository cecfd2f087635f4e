"""The page of a search for the worst faults."""

from ftcsim.report.page import Columns, Data, Page, Table
from ftcsim.report.pages.campaign import faults_of, mix_table
from ftcsim.report.pages.common import (
    LOOP_ASSUMPTIONS,
    assumed_table,
    peak_unit,
    peak_words,
    plot,
    rounded,
    sheet,
)
from ftcsim.report.wording import words

ASSUMPTION = (
    "Each run is judged as a campaign's trial is: it meets a demand, and plays on until it is decided."
)
MOST_IN_TERMINAL = 20


def page(data: Data) -> Page:
    worst, sets, (singles, pairs, triples) = data["worst"], data["unsafe_sets"], data["unsafe_set_counts"]
    verdict = (
        f"The worst found is {_outcome(worst)}, with a peak deviation of "
        f"{peak_words(data, worst['peak_deviation'])}. Single points of failure found: {singles}. "
        "A search is no proof."
    )
    result = Page(data["title"], verdict, "warn" if worst["outcome"] == "unsafe" else "plain")
    result.summary = [
        f"The worst: {faults_of(worst)}.",
        f"{data['trials']:,} runs, seed {data['seed']}. Beyond the single points, it found {pairs:,} unsafe "
        f"pairs and {triples:,} triples.",
    ]
    if (untried := len(data["mix"]["entries"]) - data["entries_tried"]) > 0:
        result.warnings.append(f"{untried} entries of the mix were never tried. Raise --trials.")
    numbered = [each | {"set": at} for at, each in enumerate(sets, 1)]
    columns: Columns = {"Set": "{set}", "Faults": lambda each: str(len(each["faults"])), "Outcome": _outcome}
    columns["Peak deviation" + peak_unit(data)] = rounded("peak_deviation")
    columns["At these sizes and times"] = faults_of
    title = "The smallest unsafe sets found (--out writes each as unsafe_N.toml)"
    result.tables = [
        Table.of(title, numbered[:MOST_IN_TERMINAL], columns),
        Table.of("Further unsafe sets", numbered[MOST_IN_TERMINAL:], columns, in_terminal=False),
        mix_table(data["mix"]),
        assumed_table(data),
    ]
    if "worst_run" in data:
        result.plots = [plot("worst", "The worst run found", "run.draw", data["worst_run"])]
    result.assumptions = [*LOOP_ASSUMPTIONS, ASSUMPTION]
    flat = [each | {"faults": faults_of(each)} for each in numbered]
    result.sheets["unsafe_sets"] = sheet(flat, ["set", "faults", "peak_deviation", "undecided"])
    files = {"worst.toml": worst} | {f"unsafe_{at}.toml": each for at, each in enumerate(sets, 1)}
    result.texts = {name: each["scenario"] for name, each in files.items() if each["scenario"]}
    return result


def _outcome(run: Data) -> str:
    return "undecided" if run["undecided"] else words(run["outcome"])

"""The page of a search for the worst faults."""

from ftcsim.report import drawings
from ftcsim.report.page import Page, Plot, Table
from ftcsim.report.pages.campaign import mix_table
from ftcsim.report.pages.common import LOOP_ASSUMPTIONS, assumed_table, sheet
from ftcsim.report.scales import deviation_heading, peak_words
from ftcsim.report.stories import fault_words
from ftcsim.report.wording import number, words
from ftcsim.results.search import FaultSet, SearchData

ASSUMPTION = (
    "Each run is judged as a campaign's trial is: it meets a demand, and plays on until it is decided."
)
MOST_IN_TERMINAL = 20  # unsafe sets


def page(data: SearchData) -> Page:
    """Return the page of a search that finished at least one run."""
    worst = data["worst"]
    singles, pairs, triples = data["unsafe_set_counts"]
    verdict = (
        f"The worst found is {_outcome(worst)}, with a peak deviation of "
        f"{peak_words(data, worst['peak_deviation'])}. Single points of failure found: {singles}. "
        "A search is no proof."
    )
    result = Page(data["title"], verdict, "warn" if worst["outcome"] == "unsafe" else "plain")
    result.summary = [
        f"The worst: {fault_words(worst['faults'])}.",
        f"{data['trials']:,} runs, seed {data['seed']}. Beyond the single points, it found {pairs:,} unsafe "
        f"pairs and {triples:,} triples.",
    ]
    untried = len(data["mix"]["entries"]) - data["entries_tried"]
    if untried > 0:
        result.warnings.append(f"{untried} entries of the mix were never tried. Raise --trials.")
    if "worst_run" in data:
        run = data["worst_run"]
        result.plots = [Plot("worst", "The worst run found", lambda: drawings.run.draw(run, run["title"]))]
    result.tables = [*_unsafe_set_tables(data), mix_table(data["mix"]), assumed_table(data)]
    result.assumptions = [*LOOP_ASSUMPTIONS, ASSUMPTION]
    records = [_record(place, unsafe) for place, unsafe in enumerate(data["unsafe_sets"], 1)]
    result.sheets["unsafe_sets"] = sheet(records, ["set", "faults", "peak_deviation", "undecided"])
    result.texts = _scenario_files(data)
    return result


def _unsafe_set_tables(data: SearchData) -> list[Table]:
    """Return a table of the first sets, and one of the rest, which the terminal leaves out."""
    header = [
        "Set",
        "Faults",
        "Outcome",
        deviation_heading("Peak deviation", data),
        "At these sizes and times",
    ]
    rows = [
        [
            str(place),
            str(len(unsafe["faults"])),
            _outcome(unsafe),
            number(unsafe["peak_deviation"], 3),
            fault_words(unsafe["faults"]),
        ]
        for place, unsafe in enumerate(data["unsafe_sets"], 1)
    ]
    title = "The smallest unsafe sets found (--out writes each as unsafe_N.toml)"
    return [
        Table(title, header, rows[:MOST_IN_TERMINAL]),
        Table("Further unsafe sets", header, rows[MOST_IN_TERMINAL:], in_terminal=False),
    ]


def _record(place: int, unsafe: FaultSet) -> dict[str, object]:
    """Return a row of unsafe_sets.csv, by its columns."""
    return {
        "set": place,
        "faults": fault_words(unsafe["faults"]),
        "peak_deviation": unsafe["peak_deviation"],
        "undecided": unsafe["undecided"],
    }


def _scenario_files(data: SearchData) -> dict[str, str]:
    """Return the scenarios that play the listed runs again, by their file names."""
    texts = {"worst.toml": data["worst"]["scenario"]}
    for place, unsafe in enumerate(data["unsafe_sets"], 1):
        texts[f"unsafe_{place}.toml"] = unsafe["scenario"]
    return {name: text for name, text in texts.items() if text}


def _outcome(fault_set: FaultSet) -> str:
    return "undecided" if fault_set["undecided"] else words(fault_set["outcome"])

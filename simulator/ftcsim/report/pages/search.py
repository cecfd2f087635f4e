"""The page of a search for the worst faults."""

from ftcsim.report import drawings
from ftcsim.report.page import Badge, Page, Plot, Table
from ftcsim.report.pages.campaign import mix_table
from ftcsim.report.pages.common import LOOP_ASSUMPTIONS, assumed_table, sheet
from ftcsim.report.scales import deviation_heading, peak_words
from ftcsim.report.stories import fault_words
from ftcsim.report.wording import number, words
from ftcsim.results.search import FaultSet, SearchData
from ftcsim.spec.plurals import counted

ASSUMPTION = (
    "Each run is judged as a campaign's trial is: it meets a demand, and plays on until it is decided."
)
UNSAFE_FOUND = Badge("unsafe faults found", "bad")
NOTHING_FOUND = Badge("no unsafe fault found", "plain")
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
    safety = UNSAFE_FOUND if worst["outcome"] == "unsafe" else NOTHING_FOUND
    result = Page(data["title"], verdict, safety.tone, badges=[safety], is_abridged=True)
    result.summary = [
        f"The worst: {fault_words(worst['faults'])}.",
        f"{counted(data['trials'], 'run')}, seed {data['seed']}. Beyond the single points, it found "
        f"{counted(pairs, 'unsafe pair')} and {counted(triples, 'triple')}.",
    ]
    untried = len(data["mix"]["entries"]) - data["entries_tried"]
    if untried > 0:
        entries = counted(untried, "entry of the mix was", "entries of the mix were")
        result.warnings.append(f"{entries} never tried. Raise --trials.")
    if "worst_run" in data:
        run = data["worst_run"]
        result.plots = [Plot("worst", "The worst run found", lambda: drawings.run.draw(run, run["title"]))]
    result.tables = [_unsafe_sets(data), mix_table(data["mix"]), assumed_table(data, in_terminal=False)]
    result.assumptions = [*LOOP_ASSUMPTIONS, ASSUMPTION]
    records = [_record(place, unsafe) for place, unsafe in enumerate(data["unsafe_sets"], 1)]
    result.sheets["unsafe_sets"] = sheet(records, ["set", "faults", "peak_deviation", "undecided"])
    result.texts = _scenario_files(data)
    return result


def _unsafe_sets(data: SearchData) -> Table:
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
    return Table(title, header, rows, rows_in_terminal=MOST_IN_TERMINAL)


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

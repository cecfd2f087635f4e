"""The page of a fault campaign."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import zip_longest

from ftcsim.report import drawings
from ftcsim.report.badges import safety_of_trials
from ftcsim.report.page import Columns, Page, Plot, Table
from ftcsim.report.pages.common import LOOP_ASSUMPTIONS, assumed_table, sheet
from ftcsim.report.scales import deviation_heading
from ftcsim.report.stories import fault_words
from ftcsim.report.wording import interval, number, percent, words
from ftcsim.results.campaign import CampaignData, DualCoverages, FmeaRow, ListedTrial, MethodCoverage
from ftcsim.results.closed_loop import Coverage, Mix
from ftcsim.results.common import Share
from ftcsim.spec.plurals import counted, listed

SHARE = "Share (95% interval)"
ASSUMPTION = (
    "Each trial meets a demand, and plays on until it is decided. The tables by unit, kind and method count "
    "single faults only."
)
MEANINGS = {
    "nominal": "No fault struck",
    "recovered": "Every fault was isolated, or masked: gone with no trace",
    "latent": "A fault stayed hidden, or left a unit's state wrong",
    "fail_safe": "Went safely to manual, or tripped on a true demand",
    "spurious_trip": "Tripped with no demand",
    "unsafe": "Reached a hazard, strayed too far, or the trip failed",
}
CAUSES = {
    "hazard": "reached a hazard",
    "failed_on_demand": "failed on demand",
    "deviation": "only left the allowed deviation",
    "undecided": "could not be decided",
}
UNITS_IN_TERMINAL = 4
TRIALS_IN_TERMINAL = 3
SAME_SHARE = 1e-12  # Shares of the mix that differ by less are equal, but for rounding.


def page(data: CampaignData) -> Page:
    """Return the page of a campaign that finished at least one trial."""
    unsafe = data["outcome_shares"]["unsafe"]
    verdict = f"Coverage {percent(data['coverage'])}, unsafe {percent(unsafe)}, on this fault mix."
    safety = safety_of_trials(unsafe, "trials")
    result = Page(data["title"], verdict, safety.tone, badges=[safety], is_abridged=True)
    result.summary = list(_summary(data))
    if data["fmea"]:
        caption = "Outcomes by kind of fault and by unit"
        result.plots.append(Plot("outcomes", caption, lambda: drawings.campaign.outcomes(data)))
    caption = "Detection latency and peak deviation"
    result.plots.append(Plot("distributions", caption, lambda: drawings.campaign.distributions(data)))
    result.tables = list(_tables(data))
    result.assumptions = [*LOOP_ASSUMPTIONS, ASSUMPTION]
    result.sheets["fmea"] = sheet([_fmea_record(row) for row in data["fmea"]])
    if rows := data.get("rows"):
        result.sheets["trials"] = lambda: [list(rows), *zip_longest(*rows.values())]
        if len(rows["trial"]) < data["trials"]:
            kept = counted(len(rows["trial"]), "trial")
            result.notes.append(
                f"trials.csv has the first {kept}, which is its limit. The figures count all."
            )
    if model_file := data.get("model_file"):
        result.texts = {"measured_model.toml": model_file}
    return result


def _summary(data: CampaignData) -> Iterator[str]:
    yield (
        f"{counted(data['trials'], 'trial')} of at least {data['watched_s']:g} s, seed {data['seed']}. "
        "Coverage is the share recovered. Intervals are at 95%."
    )
    yield f"Wrong blame {percent(data['wrong_blame'])}. False alarm {percent(data['false_alarm'])}."
    if "masked" in data and (sentences := list(_breakdowns(data))):
        yield " ".join(sentences)
    if "takeovers" in data and data["takeovers"]["time_s"]["count"]:
        times, bumps = data["takeovers"]["time_s"], data["takeovers"]["command_bump"]
        yield (
            f"{counted(times['count'], 'takeover')}: {number(times['median']['estimate'], 3)} s from the "
            f"fault at the median, and {number(times['largest'], 3)} s at the most. The command jumped by "
            f"up to {number(bumps['largest'], 3)}."
        )
    if own := data["coverage_by_method"].get("detector"):
        yield (
            f"Your detector found {percent(own['found'])} of the single faults. Its false alarms: "
            f"{percent(own['false_alarm'])}. Its wrong blames: {percent(own['wrong_blame'])}."
        )


def _breakdowns(data: CampaignData) -> Iterator[str]:
    """Say how trials were recovered, and why they were unsafe. Before 0.3.0, only the undecided were told."""
    if data["coverage"]["count"]:
        yield f"Recovered: {data['coverage']['detected']:,} detected, and {data['masked']:,} masked."
    counts: Mapping[str, object] = data.get("unsafe_by", {"undecided": data["undecided"]})
    if causes := [f"{counts[cause]:,} {told}" for cause, told in CAUSES.items() if counts.get(cause)]:
        yield f"Unsafe: {listed(causes)}."


def _tables(data: CampaignData) -> Iterator[Table]:
    """Yield the tables. The terminal has the outcomes, the least covered units and the worst trials."""
    yield _outcomes(data["outcome_shares"])
    yield _coverage_by_unit(data["coverage_by_unit"])
    yield replace(_worst_trials(data), rows_in_terminal=TRIALS_IN_TERMINAL)
    if "dual" in data:
        yield _dual_coverages(data["dual"])
    by_faults = data["coverage_by_faults"]
    if by_faults["double"]["trials"]:
        yield coverage_table("faults", {"single": by_faults["single"], "double": by_faults["double"]})
    yield coverage_table("kind", data["coverage_by_kind"])
    yield _coverage_by_method(data["coverage_by_method"])
    yield _distributions(data)
    yield mix_table(data["mix"])
    yield assumed_table(data, in_terminal=False)
    yield _fmea(data)


def _coverage_by_unit(shares: Mapping[str, Coverage]) -> Table:
    """Return the units with the least covered first, and last those that no trial struck."""

    def rank(unit: str) -> float:
        estimate = shares[unit]["estimate"]
        return math.inf if estimate is None else estimate

    table = coverage_table("unit", {unit: shares[unit] for unit in sorted(shares, key=rank)})
    title = f"{table.title}, the least covered first"
    return replace(table, title=title, in_terminal=True, rows_in_terminal=UNITS_IN_TERMINAL)


def _outcomes(shares: Mapping[str, Share]) -> Table:
    rows = [
        [outcome, f"{share['count']:,}", percent(share), MEANINGS[outcome]]
        for outcome, share in shares.items()
        if outcome != "nominal" or share["count"]  # A trial has a fault, so it is hardly ever nominal.
    ]
    return Table("Outcomes", ["Outcome", "Trials", SHARE, "Meaning"], rows)


def _dual_coverages(dual: DualCoverages) -> Table:
    rows = [
        ["Cd", percent(dual["Cd"]), "MLC faults recovered by self-test, exception or watchdog"],
        ["Cc", percent(dual["Cc"]), "Of the other MLC faults, those recovered by comparison"],
        ["c", percent(dual["c"]), "MLC faults recovered in all: Cd + Cc - Cd Cc"],
        ["C", percent(dual["C"]), "Faults of the SIB in service that were recovered"],
    ]
    return Table("The dual controller's coverages", ["Name", SHARE, "Meaning"], rows, in_terminal=False)


def coverage_table(by: str, shares: Mapping[str, Coverage]) -> Table:
    """Return a table of coverages by their names. `by` says what those are, as in "unit" or "kind"."""
    if all("masked" in coverage for coverage in shares.values()):
        header = [by.capitalize(), "Recovered", "Detected", "Masked", SHARE]
        rows = [
            [
                name,
                _count_of(coverage),
                f"{coverage['detected']:,}",
                f"{coverage['masked']:,}",
                percent(coverage),
            ]
            for name, coverage in shares.items()
        ]
    else:  # Release 0.1.0 did not tell the two apart.
        header = [by.capitalize(), "Recovered", SHARE]
        rows = [[name, _count_of(coverage), percent(coverage)] for name, coverage in shares.items()]
    return Table(f"Coverage by {by}", header, rows, in_terminal=False)


def _coverage_by_method(shares: Mapping[str, MethodCoverage]) -> Table:
    """Return a row for each method that recovered a trial. The user's own detector has one in any case."""
    header = ["Method", "Recovered", SHARE]
    rows = [
        [method, _count_of(share), percent(share)]
        for method, share in shares.items()
        if share["count"] or method == "detector"
    ]
    if own := shares.get("detector"):
        header += ["Found", "False alarms", "Wrong blames"]
        own_cells = [percent(own["found"]), percent(own["false_alarm"]), percent(own["wrong_blame"])]
        rows = [[*row, *(own_cells if row[0] == "detector" else ["", "", ""])] for row in rows]
    return Table("Coverage by method", header, rows, in_terminal=False)


def _count_of(share: Share) -> str:
    return f"{share['count']:,} of {share['trials']:,}"


def _distributions(data: CampaignData) -> Table:
    histograms = {
        "Detection latency (s)": data["latency_s"],
        deviation_heading("Peak deviation", data): data["peak_deviation"],
    }
    if "takeovers" in data:
        histograms["Time to take over (s)"] = data["takeovers"]["time_s"]
        histograms["Bump in the command"] = data["takeovers"]["command_bump"]
        histograms[deviation_heading("Bump in the process", data)] = data["takeovers"]["process_bump"]
    rows = []
    for name, histogram in histograms.items():
        if histogram["count"]:
            quantiles = [histogram["median"], histogram["p90"], histogram["p99"]]
            cells = [f"{number(quantile['estimate'], 3)} ({interval(quantile, 3)})" for quantile in quantiles]
            rows.append([name, *cells, number(histogram["largest"], 3)])
    header = ["", "Median", "90th percentile", "99th percentile", "Largest"]
    return Table("Distributions", header, rows, in_terminal=False)


def _worst_trials(data: CampaignData) -> Table:
    columns: Columns[ListedTrial] = {
        "Trial": lambda trial: str(trial["trial"]),
        "Outcome": lambda trial: trial["outcome"],
        deviation_heading("Peak deviation", data): lambda trial: number(trial["peak_deviation"], 3),
        "Faults": lambda trial: fault_words(trial["faults"]),
    }
    return Table.of("Worst trials (rerun one with --replay)", data["worst"], columns)


def mix_table(mix: Mix) -> Table:
    """Return a table of the fault mix. Targets with the same kinds in the same shares take one row."""
    shares_by_target: dict[str, dict[str, float]] = defaultdict(dict)
    for entry in mix["entries"]:
        shares_by_target[entry["target"]][entry["kind"]] = entry["share"]

    targets_by_cells: dict[tuple[str, str], list[str]] = defaultdict(list)
    for target, shares in shares_by_target.items():
        cells = f"{sum(shares.values()):.1%} each", _kinds(shares)
        targets_by_cells[cells].append(target)
    rows = [[", ".join(targets), *cells] for cells, targets in targets_by_cells.items()]

    smallest, largest = mix["sizes"]
    settings = [
        ", ".join(f"{share:.0%} {name}" for name, share in mix["persistence"].items()),
        f"sizes {smallest:g} to {largest:g} of the span",
        *(f"{kind} at {value:g}" for kind, value in mix["values"].items()),
        f"self-test reach {mix['self_test_reach']:g}",
    ]
    title = f"The fault mix, by {mix['weighted_by']} ({'; '.join(settings)})"
    return Table(title, ["Targets", "Share", "Kinds"], rows, in_terminal=False)


def _kinds(shares: Mapping[str, float]) -> str:
    """Return one target's kinds of fault, with their shares of its faults unless those are equal."""
    if len(shares) == 1:
        return next(iter(shares))
    if max(shares.values()) - min(shares.values()) < SAME_SHARE:
        return f"equally: {', '.join(shares)}"
    total = sum(shares.values())
    return ", ".join(f"{kind} {share / total:.1%}" for kind, share in shares.items())


def _fmea(data: CampaignData) -> Table:
    columns: Columns[FmeaRow] = {
        "Unit": lambda row: row["unit"],
        "Failure mode": lambda row: row["kind"],
        "Effects (trials)": lambda row: _listed(row["outcomes"]),
        "Detected by": lambda row: _listed(row["detected_by"]),
        "Masked": lambda row: str(row.get("masked", "-")),
        "Coverage": lambda row: percent(row["coverage"]),
        "Wrong blames": lambda row: str(row["wrong_blames"]),
        "Mean latency (s)": lambda row: number(row["mean_latency_s"], 3),
        deviation_heading("Largest deviation", data): lambda row: number(row["largest_deviation"], 3),
    }
    return Table.of("Failure modes and effects (FMEA)", data["fmea"], columns, in_terminal=False)


def _listed(counts: Mapping[str, int]) -> str:
    return ", ".join(f"{words(name)} {count}" for name, count in counts.items() if count) or "none"


def _fmea_record(row: FmeaRow) -> dict[str, object]:
    """Return a row of fmea.csv, by its columns."""
    record: dict[str, object] = {
        "unit": row["unit"],
        "kind": row["kind"],
        "trials": row["trials"],
        **row["outcomes"],
        "coverage": row["coverage"]["estimate"],
        "coverage_low": row["coverage"]["low"],
        "coverage_high": row["coverage"]["high"],
        "detected_by": "; ".join(f"{method} {count}" for method, count in row["detected_by"].items()),
        "wrong_blames": row["wrong_blames"],
        "mean_latency_s": row["mean_latency_s"],
        "largest_deviation": row["largest_deviation"],
    }
    if "masked" in row:
        record["masked"] = row["masked"]
    if "undecided" in row:
        record["undecided"] = row["undecided"]
    return record

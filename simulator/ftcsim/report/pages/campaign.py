"""The page of a fault campaign."""

from collections import defaultdict
from collections.abc import Callable, Iterator

from ftcsim.report.page import Columns, Data, Page, Table
from ftcsim.report.pages.common import LOOP_ASSUMPTIONS, assumed_table, named, peak_unit, plot, rounded, sheet
from ftcsim.report.wording import interval, number, percent, words
from ftcsim.spec.outcomes import MEANINGS

SHARE = "Share (95% interval)"
ASSUMPTION = (
    "Each trial meets a demand, and plays on until it is decided. The tables by unit, kind and method count "
    "single faults only."
)
NO_DETAILS = ("at", "target", "kind", "self_test_finds")
DUAL_COVERAGES = {
    "Cd": "MLC faults recovered by self-test, exception or watchdog",
    "Cc": "Of the other MLC faults, those recovered by comparison",
    "c": "MLC faults recovered in all: Cd + Cc - Cd Cc",
    "C": "Faults of the SIB in service that were recovered",
}


def page(data: Data) -> Page:
    outcomes = data["outcome_shares"]
    verdict = (
        f"Coverage {percent(data['coverage'])}, unsafe {percent(outcomes['unsafe'])}, on this fault mix."
    )
    result = Page(data["title"], verdict, "warn" if outcomes["unsafe"]["count"] else "plain")
    result.summary = [
        f"{data['trials']:,} trials of at least {data['watched_s']:g} s, seed {data['seed']}. Coverage is "
        "the share recovered. Intervals are at 95%.",
        f"Wrong blame {percent(data['wrong_blame'])}. False alarm {percent(data['false_alarm'])}.",
    ]
    if "masked" in data:
        result.summary.append(
            f"Of the recovered, {data['coverage']['detected']:,} were detected and {data['masked']:,} "
            f"masked. {_causes(data)}"
        )
    if data["fmea"]:
        result.plots = [plot("outcomes", "Outcomes by kind of fault and by unit", "campaign.outcomes", data)]
    caption = "Detection latency and peak deviation"
    result.plots += [plot("distributions", caption, "campaign.distributions", data)]
    result.tables, result.assumptions = list(_tables(data)), [*LOOP_ASSUMPTIONS, ASSUMPTION]
    result.sheets["fmea"] = sheet([_flat(row) for row in data["fmea"]])
    result.texts = {"measured_model.toml": data["model_file"]} if data.get("model_file") else {}
    return result


def _causes(data: Data) -> str:
    """Return a sentence on why trials were unsafe. Results before 0.3.0 tell only the undecided ones."""
    if "unsafe_by" not in data:
        return f"Of the unsafe, {data['undecided']:,} were undecided."
    counts = data["unsafe_by"]
    return (
        f"Of the unsafe, {counts['hazard']:,} reached a hazard, {counts['failed_on_demand']:,} failed on "
        f"demand, {counts['deviation']:,} only left the allowed deviation, and {counts['undecided']:,} were "
        "undecided."
    )


def _tables(data: Data) -> Iterator[Table]:
    seen = [each for each in named(data["outcome_shares"]) if each["name"] != "nominal" or each["count"]]
    columns: Columns = {"Outcome": "{name}", "Trials": "{count:,}", SHARE: percent}
    yield Table.of("Outcomes", seen, columns | {"Meaning": lambda each: MEANINGS[each["name"]]})
    columns = {"Name": "{name}", SHARE: percent, "Meaning": lambda each: DUAL_COVERAGES[each["name"]]}
    yield Table.of("The dual controller's coverages", named(data.get("dual", {})), columns)
    by_faults, by_method = data["coverage_by_faults"], data["coverage_by_method"]
    yield coverage_table("faults", by_faults if by_faults["double"]["trials"] else {})
    yield from (coverage_table(by, data[f"coverage_by_{by}"]) for by in ("unit", "kind"))
    yield coverage_table("method", {name: each for name, each in by_method.items() if each["count"]})
    yield _distributions(data)
    columns = {"Trial": "{trial}", "Outcome": "{outcome}"}
    columns |= {"Peak deviation" + peak_unit(data): rounded("peak_deviation"), "Faults": faults_of}
    yield Table.of("Worst trials (rerun one with --replay)", data["worst"], columns)
    yield from (mix_table(data["mix"]), assumed_table(data), _fmea(data["fmea"], peak_unit(data)))


def coverage_table(by: str, shares: Data, in_terminal: bool = True) -> Table:
    apart = [key for key in ("detected", "masked") if all(key in each for each in shares.values())]
    columns: Columns = {by.capitalize(): "{name}", "Recovered": "{count:,} of {trials:,}"}
    columns |= {key.capitalize(): f"{{{key}:,}}" for key in apart}
    return Table.of(f"Coverage by {by}", named(shares), columns | {SHARE: percent}, in_terminal)


def mix_table(mix: Data) -> Table:
    """Targets with the same kinds in the same shares take one row."""
    by_target: dict[str, dict[str, float]] = defaultdict(dict)
    for entry in mix["entries"]:
        by_target[entry["target"]][entry["kind"]] = entry["share"]
    alike: dict[tuple[str, str], list[str]] = defaultdict(list)
    for target, kinds in by_target.items():
        total = sum(kinds.values())
        is_even = max(kinds.values()) - min(kinds.values()) < 1e-12
        listed = ", ".join(kind + f" {share / total:.1%}" * (not is_even) for kind, share in kinds.items())
        alike[f"{total:.1%} each", "equally: " * (is_even and len(kinds) > 1) + listed].append(target)
    rows = [[", ".join(targets), share, kinds] for (share, kinds), targets in alike.items()]
    settings = [
        ", ".join(f"{share:.0%} {name}" for name, share in mix["persistence"].items()),
        f"sizes {mix['sizes'][0]:g} to {mix['sizes'][1]:g} of the span",
        *(f"{kind} at {value:g}" for kind, value in mix["values"].items()),
        f"self-test reach {mix['self_test_reach']:g}",
    ]
    title = f"The fault mix, by {mix['weighted_by']} ({'; '.join(settings)})"
    return Table(title, ["Targets", "Share", "Kinds"], rows)


def _distributions(data: Data) -> Table:
    def quantile(key: str) -> Callable[[Data], str]:
        return lambda each: f"{number(each[key]['estimate'], 3)} ({interval(each[key], 3)})"

    both = {"Detection latency (s)": data["latency_s"]}
    both["Peak deviation" + peak_unit(data)] = data["peak_deviation"]
    columns: Columns = {"": "{name}", "Median": quantile("median"), "90th percentile": quantile("p90")}
    columns |= {"99th percentile": quantile("p99"), "Largest": rounded("largest")}
    return Table.of("Distributions", (each for each in named(both) if each["count"]), columns)


def faults_of(run: Data) -> str:
    return "; ".join(map(_fault_words, run["faults"]))


def _fault_words(table: Data) -> str:
    details = [f"{key} {_short(value)}" for key, value in table.items() if key not in NO_DETAILS]
    details += ["beyond the self-test"] * (table.get("self_test_finds") is False)
    return f"{table['target']} {table['kind']} at {table['at']}" + f" ({', '.join(details)})" * bool(details)


def _short(value: object) -> str:
    if isinstance(value, str) and value.endswith("/s"):
        return f"{float(value[:-2]):.3g}/s"
    return f"{value:.3g}" if isinstance(value, float) else str(value)


def _fmea(rows: list[Data], unit: str) -> Table:
    def listed(counts: Data) -> str:
        return ", ".join(f"{words(name)} {count}" for name, count in counts.items() if count) or "none"

    columns: Columns = {
        "Unit": "{unit}",
        "Failure mode": "{kind}",
        "Effects (trials)": lambda row: listed(row["outcomes"]),
        "Detected by": lambda row: listed(row["detected_by"]),
        "Masked": lambda row: str(row.get("masked", "-")),
        "Coverage": lambda row: percent(row["coverage"]),
        "Wrong blames": "{wrong_blames}",
        "Mean latency (s)": rounded("mean_latency_s"),
        f"Largest deviation{unit}": rounded("largest_deviation"),
    }
    return Table.of("Failure modes and effects (FMEA)", rows, columns, in_terminal=False)


def _flat(row: Data) -> Data:
    flat, ends = {key: row[key] for key in ("unit", "kind", "trials")} | row["outcomes"], row["coverage"]
    flat |= {"coverage": ends["estimate"], "coverage_low": ends["low"], "coverage_high": ends["high"]}
    flat["detected_by"] = "; ".join(f"{name} {count}" for name, count in row["detected_by"].items())
    others = "wrong_blames", "mean_latency_s", "largest_deviation", "masked", "undecided"
    return flat | {key: row[key] for key in others if key in row}

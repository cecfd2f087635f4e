"""The page of a fault campaign."""

from collections import defaultdict

from ftcsim.report.page import Data, Page, Table
from ftcsim.report.pages.common import LOOP_ASSUMPTIONS, assumed_table, peak_unit, plot, sheet
from ftcsim.report.wording import interval, number, percent, words
from ftcsim.spec.outcomes import MEANINGS

SHARE = "Share (95% interval)"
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
        (
            f"{data['trials']:,} trials of at least {data['watched_s']:g} s, seed {data['seed']}. Coverage "
            "is the share recovered. Intervals are at 95%."
        ),
        f"Wrong blame {percent(data['wrong_blame'])}. False alarm {percent(data['false_alarm'])}.",
    ]
    if "masked" in data:
        result.summary.append(
            f"Of the recovered, {data['coverage']['detected']:,} were detected and {data['masked']:,} "
            f"masked. Of the unsafe, {data['undecided']:,} were undecided."
        )
    if data["fmea"]:
        result.plots.append(
            plot("outcomes", "Outcomes by kind of fault and by unit", "campaign.outcomes", data)
        )
    result.plots.append(
        plot("distributions", "Detection latency and peak deviation", "campaign.distributions", data)
    )
    shares = data["coverage_by_faults"]
    result.tables = [
        Table(
            "Outcomes",
            ["Outcome", "Trials", SHARE, "Meaning"],
            [
                [name, f"{each['count']:,}", percent(each), MEANINGS[name]]
                for name, each in outcomes.items()
                if name != "nominal" or each["count"]
            ],
        ),
        Table(
            "The dual controller's coverages",
            ["Name", SHARE, "Meaning"],
            [[name, percent(each), DUAL_COVERAGES[name]] for name, each in data.get("dual", {}).items()],
        ),
        coverage_table("faults", shares if shares["double"]["trials"] else {}),
        coverage_table("unit", data["coverage_by_unit"]),
        coverage_table("kind", data["coverage_by_kind"]),
        coverage_table(
            "method", {name: each for name, each in data["coverage_by_method"].items() if each["count"]}
        ),
        _distributions(data),
        Table(
            "Worst trials (rerun one with --replay)",
            ["Trial", "Outcome", "Peak deviation" + peak_unit(data), "Faults"],
            [
                [
                    str(each["trial"]),
                    each["outcome"],
                    number(each["peak_deviation"], 3),
                    "; ".join(map(fault_words, each["faults"])),
                ]
                for each in data["worst"]
            ],
        ),
        mix_table(data["mix"]),
        assumed_table(data),
        _fmea(data["fmea"], peak_unit(data)),
    ]
    result.assumptions = [
        *LOOP_ASSUMPTIONS,
        (
            "Each trial meets a demand, and plays on until it is decided. The tables by unit, kind and "
            "method count single faults only."
        ),
    ]
    result.sheets["fmea"] = sheet([_flat(row) for row in data["fmea"]])
    result.texts = {"measured_model.toml": data["model_file"]} if data.get("model_file") else {}
    return result


def coverage_table(by: str, shares: Data) -> Table:
    apart = [key for key in ("detected", "masked") if all(key in each for each in shares.values())]
    rows = [
        [
            name,
            f"{each['count']:,} of {each['trials']:,}",
            *(f"{each[key]:,}" for key in apart),
            percent(each),
        ]
        for name, each in shares.items()
    ]
    return Table(
        f"Coverage by {by}", [by.capitalize(), "Recovered", *map(str.capitalize, apart), SHARE], rows
    )


def mix_table(mix: Data) -> Table:
    """Targets with the same kinds in the same shares take one row."""
    by_target: dict[str, dict[str, float]] = defaultdict(dict)
    for entry in mix["entries"]:
        by_target[entry["target"]][entry["kind"]] = entry["share"]
    alike: dict[tuple[str, str], list[str]] = defaultdict(list)
    for target, kinds in by_target.items():
        total = sum(kinds.values())
        is_even = max(kinds.values()) - min(kinds.values()) < 1e-12
        listed = ", ".join(
            kind if is_even else f"{kind} {share / total:.1%}" for kind, share in kinds.items()
        )
        alike[f"{total:.1%} each", f"equally: {listed}" if is_even and len(kinds) > 1 else listed].append(
            target
        )
    rows = [[", ".join(targets), share, kinds] for (share, kinds), targets in alike.items()]
    settings = [
        ", ".join(f"{share:.0%} {name}" for name, share in mix["persistence"].items()),
        f"sizes {mix['sizes'][0]:g} to {mix['sizes'][1]:g} of the span",
        *(f"{kind} at {value:g}" for kind, value in mix["values"].items()),
        f"self-test reach {mix['self_test_reach']:g}",
    ]
    return Table(
        f"The fault mix, by {mix['weighted_by']} ({'; '.join(settings)})", ["Targets", "Share", "Kinds"], rows
    )


def _distributions(data: Data) -> Table:
    rows = [
        [
            label,
            *(
                f"{number(each[key]['estimate'], 3)} ({interval(each[key], 3)})"
                for key in ("median", "p90", "p99")
            ),
            number(each["largest"], 3),
        ]
        for label, each in (
            ("Detection latency (s)", data["latency_s"]),
            ("Peak deviation" + peak_unit(data), data["peak_deviation"]),
        )
        if each["count"]
    ]
    return Table("Distributions", ["", "Median", "90th percentile", "99th percentile", "Largest"], rows)


def fault_words(table: Data) -> str:
    details = [
        f"{key} {_short(value)}"
        for key, value in table.items()
        if key not in ("at", "target", "kind", "self_test_finds")
    ]
    details += ["beyond the self-test"] * (table.get("self_test_finds") is False)
    return f"{table['target']} {table['kind']} at {table['at']}" + (
        f" ({', '.join(details)})" if details else ""
    )


def _short(value: object) -> str:
    if isinstance(value, str) and value.endswith("/s"):
        return f"{float(value[:-2]):.3g}/s"
    return f"{value:.3g}" if isinstance(value, float) else str(value)


def _fmea(rows: list[Data], unit: str) -> Table:
    def listed(counts: Data) -> str:
        return ", ".join(f"{words(name)} {count}" for name, count in counts.items() if count) or "none"

    header = [
        "Unit",
        "Failure mode",
        "Effects (trials)",
        "Detected by",
        "Masked",
        "Coverage",
        "Wrong blames",
        "Mean latency (s)",
        f"Largest deviation{unit}",
    ]
    cells = [
        [
            row["unit"],
            row["kind"],
            listed(row["outcomes"]),
            listed(row["detected_by"]),
            str(row.get("masked", "-")),
            percent(row["coverage"]),
            str(row["wrong_blames"]),
            number(row["mean_latency_s"], 3),
            number(row["largest_deviation"], 3),
        ]
        for row in rows
    ]
    return Table("Failure modes and effects (FMEA)", header, cells, in_terminal=False)


def _flat(row: Data) -> Data:
    coverage = {
        "coverage": row["coverage"]["estimate"],
        "coverage_low": row["coverage"]["low"],
        "coverage_high": row["coverage"]["high"],
    }
    methods = "; ".join(f"{name} {count}" for name, count in row["detected_by"].items())
    return (
        {key: row[key] for key in ("unit", "kind", "trials")}
        | row["outcomes"]
        | coverage
        | {"detected_by": methods}
        | {key: row[key] for key in ("wrong_blames", "mean_latency_s", "largest_deviation")}
        | {key: row[key] for key in ("masked", "undecided") if key in row}
    )

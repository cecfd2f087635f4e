"""The page of a model's figures: exact, estimated, or validated."""

from collections.abc import Callable

from ftcsim.report.page import Data, Page, Table
from ftcsim.report.pages.common import charts, sheet
from ftcsim.report.wording import SIL_CAUTION, hours, interval, number, sil
from ftcsim.spec.measures import COMPLEMENTS, LONG_RUN, MEANINGS
from ftcsim.studies.result import line, line_chart

ASSUMPTIONS = [
    "Every unit is new at time zero, and a repaired unit is as good as new.",
    (
        "Lives and repairs are exponential unless the model says otherwise. Blocks are independent "
        "of each other."
    ),
    (
        "A detected failure leaves service at once, and a spare takes its place at once. A latent one "
        "stays until a proof test."
    ),
    "Units go on failing and being repaired while the system is down. Proof tests take no time.",
]
SIMULATION_ASSUMPTION = (
    "The simulation follows the units one by one, and never uses the Markov chain. Intervals are at 95%."
)
VERDICT_ASSUMPTION = (
    "Verdicts use wider intervals than those shown, so that together they raise a false alarm at most "
    "once in 1,000 runs. "
    "'Detectable' is the relative discrepancy past which a verdict would have been 'disagrees'."
)
TONES = {"agrees": "good", "inconclusive": "warn", "disagrees": "bad"}

COLUMNS: dict[str, tuple[str, Callable[[Data], str]]] = {
    "exact": ("Exact", lambda each: number(each["exact"], absent="infinite")),
    "estimate": ("Estimate", lambda each: number(each["estimate"], 4)),
    "low": ("95% interval", interval),
    "trials": ("Trials", lambda each: f"{each['trials']:,}"),
    "hits": ("Hits", lambda each: f"{each['hits']:,}"),
    "claim": ("Claim", lambda each: f"{each['claim']['text']} ({each['claim']['verdict']})"),
    "verdict": ("Verdict", lambda each: each["verdict"]),
    "detectable": (
        "Detectable",
        lambda each: (
            "-"
            if each["detectable"] is None
            else f"{100 * each['detectable']:.2g}%"
            if each["detectable"] < 1
            else "over 100%"
        ),
    ),
    "sil": ("IEC 61508 band", lambda each: sil(each["sil"])),
}


def measures_table(title: str, measures: Data) -> Table:
    keys = [key for key in COLUMNS if any(key in each for each in measures.values())]
    rows = [
        [name, *(COLUMNS[key][1](each) if key in each else "" for key in keys)]
        for name, each in measures.items()
    ]
    return Table(title, ["Measure", *(COLUMNS[key][0] for key in keys)], rows)


def measures_sheet(measures: Data) -> list[Data]:
    return [
        {"measure": name, **each, **({"claim": each["claim"]["text"]} if "claim" in each else {})}
        for name, each in measures.items()
    ]


def page(data: Data) -> Page:
    shows_safety, found = data["model"]["shows_safety"], data.get("verdict")
    measures = {
        name: each
        for name, each in data["measures"].items()
        if shows_safety or "safety" not in name or each.get("verdict") == "disagrees" or "claim" in each
    }
    result = Page(
        data["title"], _verdict(data, measures), TONES.get(found or "", "plain"), found != "disagrees"
    )
    if "seed" in data:
        methods = (
            " and ".join(sorted({each["method"] for each in measures.values() if "method" in each})) or "no"
        )
        result.summary.append(
            f"{data['trials']:,} trials, seed {data['seed']}, {data['engine']} engine, {methods} sampling."
        )
    if (life := measures.get("mttf_h", {})) and (value := life.get("exact", life.get("estimate"))):
        result.summary.append(f"Mean time to failure: {hours(value)}.")
    if not data.get("precision", {"reached": True})["reached"]:
        result.verdict, result.tone = (
            f"The precision was NOT reached. {result.verdict}",
            "bad" if found == "disagrees" else "warn",
        )
    if (
        any(each.get("verdict") == "inconclusive" or each.get("hits", 10) < 10 for each in measures.values())
        and "precision" not in data
    ):
        result.notes.append(
            "Some measures saw too few failures to tell. Try --precision 0.05 with --measure NAME."
        )
    if any("sil" in each for each in measures.values()):
        result.notes.append(SIL_CAUTION)
    result.tables = [
        measures_table("Measures" + (f" at t = {hours(data['time_h'])}" if data["time_h"] else ""), measures),
        Table(
            "What the measures mean",
            ["Measure", "Meaning"],
            [[name, MEANINGS[name]] for name in measures],
            in_terminal=False,
        ),
        _blocks_table(data["model"]["blocks"]),
    ]
    result.assumptions = [
        *ASSUMPTIONS,
        *[SIMULATION_ASSUMPTION] * ("seed" in data),
        *[VERDICT_ASSUMPTION] * bool(found),
    ]
    result.sheets["measures"] = sheet(measures_sheet(data["measures"]))
    if curves := data.get("curves"):
        columns = {"time_h": curves["time_h"]} | {
            f"{name}_{key}": values
            for name in curves
            if name != "time_h"
            for key, values in curves[name].items()
        }
        intervals = [block["proof_test"] for block in data["model"]["blocks"] if block.get("proof_test")]
        if intervals and min(intervals) < 4 * curves["time_h"][0] and "sawtooth" not in data:
            result.notes.append(
                "The curves have too few points to follow each proof test. A shorter --time shows them."
            )
        result.sheets["curves"] = lambda: [list(columns), *zip(*columns.values(), strict=True)]
        result.plots = charts(_chart(name, data, bool(intervals)) for name in curves if name != "time_h")
    return result


def _verdict(data: Data, measures: Data) -> str:
    def named(wanted: str) -> str:
        names = [name for name, each in measures.items() if each.get("verdict") == wanted]
        return ", ".join(name for name in names if COMPLEMENTS.get(name) not in names)

    if not measures:
        return "No measure could be had."
    name, first = next(iter(measures.items()))
    values = [number(first["exact"], absent="infinite") + " exact"] if "exact" in first else []
    values += (
        [f"{number(first['estimate'], 4)} simulated (95%: {interval(first)})"] if "estimate" in first else []
    )
    when = "" if name in LONG_RUN else f" at {hours(data['time_h'])}"
    headline = f"The {name}{when} is {', and '.join(values)}."
    if "verdict" not in data:
        return headline
    if data["verdict"] == "disagrees":
        refuted = [
            name for name, each in measures.items() if each.get("claim", {}).get("verdict") == "disagrees"
        ]
        if refuted:
            return f"DISAGREES: the claim for {', '.join(refuted)} does not fit the model."
        return (
            f"DISAGREES: the simulation does not fit the exact figures of {data['exact_model']} for "
            f"{named('disagrees')}."
        )
    if data["verdict"] == "inconclusive":
        return f"Inconclusive: too few failures were seen to tell. {headline}"
    unsure = f" Inconclusive: {named('inconclusive')}." if named("inconclusive") else ""
    return f"Agrees. {headline}{unsure}"


def _blocks_table(blocks: list[Data]) -> Table:
    def listed(values: list[float | None]) -> str:
        return ", ".join(number(value, absent="none") for value in values[:6]) + (
            ", ..." if len(values) > 6 else ""
        )

    rows = [
        [
            block["name"],
            f"{block['need']} of {block['units']}",
            *(listed(block[key]) for key in ("failure_rate", "coverage", "repair_time")),
            listed([block["proof_test"]]),
        ]
        if "units" in block
        else [block["name"], f"a chain of {block['states']} states", "", "", "", ""]
        for block in blocks
    ]
    return Table(
        "Blocks, as they were read",
        ["Block", "Needs", "Failure rate (/h)", "Coverage", "Repair (h)", "Proof test (h)"],
        rows,
        in_terminal=False,
    )


def _chart(name: str, data: Data, is_tested: bool) -> Data:
    curve, times, series = data["curves"][name], data["curves"]["time_h"], []
    jumps = is_tested and name == "unavailability"  # so a line between the points would mislead
    style = "points" if jumps else "line"
    if "exact" in curve:
        series.append(
            data["sawtooth"] if jumps and "sawtooth" in data else line("exact", times, curve["exact"], style)
        )
    if "estimate" in curve:
        series.append(
            line("simulated, at 95%", times, curve["estimate"], style, low=curve["low"], high=curve["high"])
        )
    return line_chart(
        name, f"{name.capitalize()} over time", "Time (h)", name.capitalize(), series, linear=True
    )

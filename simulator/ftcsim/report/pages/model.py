"""The parts of a page that describe a model: its blocks, its subsystems' shares, and its curves."""

from ftcsim.report.page import Data, Page, Table
from ftcsim.report.pages.common import charts
from ftcsim.report.wording import LABELS, number
from ftcsim.studies.result import line, line_chart

SPIKE = 30  # a sawtooth that rises this far over its mean gets a logarithmic axis


def model_tables(model: Data) -> list[Table]:
    def listed(values: list[float | None]) -> str:
        shown = ", ".join(number(value, absent="none") for value in values[:6] or [None])
        return shown + ", ..." * (len(values) > 6)

    if tree := model.get("tree"):
        row = [tree["top"], f"{tree['events']:,}", f"{tree['deviates']:,}"]
        return [
            Table(
                "The tree, as it was read",
                ["Top event", "Basic events", "Deviates"],
                [row],
                in_terminal=False,
            )
        ]
    blocks = [{"tests": [block.get("proof_test")], **block} for block in model["blocks"]]
    columns = {"failure_rate": "Failure rate (/h)", "coverage": "Coverage"}
    for key, title in (("safe_rate", "Safe rate (/h)"), ("probability", "Failed at start")):
        columns |= {key: title} if any(any(block.get(key, ())) for block in blocks) else {}
    columns |= {"repair_time": "Repair (h)", "tests": "Tests (h)"}
    rows = [
        [block["name"], _needs(block), *(listed(block[key]) if key in block else "" for key in columns)]
        for block in blocks
    ]
    tables = (
        [Table("The system is up while", ["up"], [[model["up"]]], in_terminal=False)] if "up" in model else []
    )
    return [
        *tables,
        Table("Blocks, as they were read", ["Block", "Needs", *columns.values()], rows, in_terminal=False),
    ]


def _needs(block: Data) -> str:
    whole = (
        f"{block['need']} of {block['units']}" if "units" in block else f"a chain of {block['states']} states"
    )
    return {
        "whole": whole,
        "both": f"{whole}, and the units that up names",
        "units": f"those of its {block.get('units')} units that up names",
        "not": "NOT USED by up",
    }[block.get("in_up", "whole")]


def shares_table(shares: Data) -> Table:
    subsystems = next(iter(shares.values()))
    rows = [
        [
            label,
            *(f"{number(each[label]['alone'], 3)} ({each[label]['share']:.1%})" for each in shares.values()),
        ]
        for label in subsystems
    ]
    return Table("Each subsystem alone, and its share", ["Subsystem", *map(LABELS.__getitem__, shares)], rows)


def add_curves(page: Page, data: Data) -> None:
    curves, model = data["curves"], data["model"]
    names = [name for name in curves if name != "time_h"]
    columns = {"time_h": curves["time_h"]}
    columns |= {f"{name}_{key}": values for name in names for key, values in curves[name].items()}
    intervals = [
        each for block in model["blocks"] for each in block.get("tests", [block.get("proof_test")]) if each
    ]
    if intervals and min(intervals) < 4 * curves["time_h"][0] and "sawtooth" not in data:
        page.notes.append(
            "The curves have too few points to follow each proof test. A shorter --time shows them."
        )
    page.sheets["curves"] = lambda: [list(columns), *zip(*columns.values(), strict=True)]
    names = names[::-1] if model.get("is_safety_function") else names
    page.plots = charts(_chart(name, data, bool(intervals) or "sawtooth" in data) for name in names)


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
    mean = data["measures"].get("mean_unavailability", {})
    average = mean.get("exact", mean.get("estimate"))
    if name != "unavailability" or not average or not data["model"].get("is_safety_function"):
        return line_chart(
            name, f"{name.capitalize()} over time", "Time (h)", name.capitalize(), series, linear=True
        )
    series.append(line(f"PFDavg, {number(average, 3)}", [0, times[-1]], [average, average], "dashed"))
    options: Data = {"sil": "mean_unavailability", "linear": max(series[0]["y"]) < SPIKE * average}
    options |= {} if options["linear"] else {"floor": average / 100}
    return line_chart(
        name, "Probability of failure on demand over time", "Time (h)", "PFD", series, **options
    )

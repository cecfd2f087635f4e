"""The page of a model's figures: exact, estimated, or validated."""

from collections.abc import Callable

from ftcsim.report.page import Data, Page, Table
from ftcsim.report.pages.common import sheet
from ftcsim.report.pages.frequencies import add_frequencies, yearly
from ftcsim.report.pages.model import add_curves, model_tables, shares_table
from ftcsim.report.pages.uncertainty import add_uncertainty
from ftcsim.report.wording import SIL_CAUTION, hours, interval, number, sil
from ftcsim.spec.measures import COMPLEMENTS, LONG_RUN, MEANINGS, RECIPROCALS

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
    "Units go on failing and being repaired while the system is down. A test takes only its stated duration.",
]
TREE_ASSUMPTIONS = [
    "Basic events are independent, and a common-cause group is expanded into further such events.",
    "The unavailability is the top event's exact probability, with no cut-off. A deviate stands at its mean.",
]
SIMULATION_ASSUMPTION = (
    "The simulation follows each unit or event, and never uses the exact solution. Intervals are at 95%."
)
VERDICT_ASSUMPTION = (
    "Verdicts use wider intervals than those shown, so that together they raise a false alarm at most once "
    "in 1,000 runs. 'Detectable' is the relative discrepancy past which a verdict would have been "
    "'disagrees'."
)
FAR = 1.05  # a figure that whole test cycles raise by this factor is warned of
OUTDATED = (
    "This result is from version 0.1.0, which gave SIL bands for part of a test cycle and for spurious "
    "trips, and whose safety did not follow `up`. Run it again."
)
TONES = {"agrees": "good", "inconclusive": "warn", "disagrees": "bad"}


def _exact(figure: Data) -> str:
    """Return the exact value as text. A share of no demands at all is undefined."""
    return number(figure["exact"], absent="undefined" if figure.get("is_undefined") else "infinite")


# The findings come before the counts, as a narrow page hides the last columns.
COLUMNS: dict[str, tuple[str, Callable[[Data], str]]] = {
    "exact": ("Exact", _exact),
    "estimate": ("Estimate", lambda each: number(each["estimate"], 4)),
    "low": ("95% interval", interval),
    "claim": ("Claim", lambda each: f"{each['claim']['text']} ({each['claim']['verdict']})"),
    "verdict": ("Verdict", lambda each: each["verdict"]),
    "sil": ("IEC 61508 band", lambda each: sil(each["sil"])),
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
    "trials": ("Trials", lambda each: f"{each['trials']:,}"),
    "hits": ("Hits", lambda each: f"{each['hits']:,}"),
}


def measures_table(title: str, measures: Data) -> Table:
    keys = [key for key in COLUMNS if any(key in each for each in measures.values())]
    keys = [
        key for key in keys if key != "sil" or any(each.get(key) is not None for each in measures.values())
    ]
    rows = [
        [name, *(COLUMNS[key][1](each) if key in each else "" for key in keys)]
        for name, each in measures.items()
    ]
    return Table(title, ["Measure", *(COLUMNS[key][0] for key in keys)], rows)


def measures_sheet(measures: Data) -> list[Data]:
    return [
        {"measure": name}
        | {key: value for key, value in each.items() if not isinstance(value, dict)}
        | ({"claim": each["claim"]["text"]} if "claim" in each else {})
        for name, each in measures.items()
    ]


def page(data: Data) -> Page:
    found, measures = data.get("verdict"), _shown(data)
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
    _explain_bands(result, data, measures)
    if "down_is" not in data["model"] and any(
        "sil" in each or "safety" in name for name, each in measures.items()
    ):
        result.warnings.append(OUTDATED)
    when = "" if data["time_h"] is None else f" at t = {hours(data['time_h'])}"
    result.tables = [
        measures_table(f"Measures{when}", measures),
        *([shares_table(data["shares"])] if "shares" in data else []),
        Table(
            "What the measures mean",
            ["Measure", "Meaning"],
            [[name, MEANINGS[name]] for name in measures],
            in_terminal=False,
        ),
        *model_tables(data["model"]),
    ]
    result.assumptions = [
        *(TREE_ASSUMPTIONS if "tree" in data["model"] else ASSUMPTIONS),
        *[SIMULATION_ASSUMPTION] * ("seed" in data),
        *[VERDICT_ASSUMPTION] * bool(found),
    ]
    if measures.get("failure_on_demand", {}).get("is_undefined"):
        result.notes.append("failure_on_demand is undefined, as no state under `demands` is ever entered.")
    add_frequencies(result, data)
    result.sheets["measures"] = sheet(measures_sheet(data["measures"]))
    if data.get("curves"):
        add_curves(result, data)
    if "uncertainty" in data:
        add_uncertainty(result, data["uncertainty"], measures, _lead(data, measures))
    return result


def _shown(data: Data) -> Data:
    """Safety and the figures of a safety function are left out where the model says nothing of them."""
    model, shown = data["model"], {}
    for name, each in data["measures"].items():
        is_hidden = ("safety" in name and not model["shows_safety"]) or (
            name in ("risk_reduction_factor", "pfh_per_h") and not model["shows_sil"]
        )
        if not is_hidden or each.get("verdict") == "disagrees" or "claim" in each:
            shown[name] = each if model["shows_sil"] else {key: each[key] for key in each if "sil" not in key}
    return shown


def _is_flattering(data: Data, figure: Data) -> bool:
    """Whether the figure at t is clearly better than that over whole test cycles."""
    basis = figure.get("sil_basis")
    if not basis or figure["sil"] is None or basis["time_h"] == data["time_h"]:
        return False
    own = data["measures"].get(basis["measure"], figure).get("exact")
    return own is None or basis["value"] is None or basis["value"] > FAR * own


def _explain_bands(page: Page, data: Data, measures: Data) -> None:
    for name, each in measures.items():
        basis = each.get("sil_basis")
        if basis and each["sil"] is None:
            page.notes.append(
                f'A SIL band rests on whole test cycles, and so needs --time "{basis["time_h"]:.10g} h".'
            )
        elif basis and basis["time_h"] != data["time_h"]:
            (page.warnings if _is_flattering(data, each) else page.notes).append(
                f"The band of {basis['measure']} rests on whole test cycles: over {hours(basis['time_h'])} "
                f"it is {number(basis['value'], 4, 'infinite')}, {sil(each['sil'])}."
            )
        if basis and basis["measure"] != name and each["sil"] is not None:
            page.notes.append(f"The band beside {name} is that of pfh_per_h.")
    if any(each.get("sil") is not None for each in measures.values()):
        page.notes.append(SIL_CAUTION)
    page.notes = list(dict.fromkeys(page.notes))


def _lead(data: Data, measures: Data) -> str:
    """The measure that the headline gives."""
    leads = [name for name, each in measures.items() if "claim" in each]
    leads += ["hazard_frequency_per_h"]
    leads += ["mean_unavailability"] * data["model"].get("is_safety_function", False)
    return next(each for each in (*leads, *measures) if each in measures)


def _verdict(data: Data, measures: Data) -> str:
    def named(wanted: str) -> str:
        names = [name for name, each in measures.items() if each.get("verdict") == wanted]
        return ", ".join(name for name in names if (COMPLEMENTS | RECIPROCALS).get(name) not in names)

    if not measures:
        return "No measure could be had."
    name = _lead(data, measures)
    first = measures[name]
    values = [_exact(first) + " exact"] if "exact" in first else []
    values += (
        [f"{number(first['estimate'], 4)} simulated (95%: {interval(first)})"] if "estimate" in first else []
    )
    when = "" if name in LONG_RUN else f" at {hours(data['time_h'])}"
    band = "" if first.get("sil") is None else f": {sil(first['sil'])}"
    if _is_flattering(data, first):
        band = f", but over whole test cycles it is {sil(first['sil'])}"
    if name == "hazard_frequency_per_h":
        band = f": {yearly(first['exact'])} a year"
    label = f"{name} (PFDavg)" if name == "mean_unavailability" and band else name
    headline = f"The {label}{when} is {', and '.join(values)}{band}."
    if "verdict" not in data:
        return headline
    if data["verdict"] == "disagrees":
        refuted = [
            name for name, each in measures.items() if each.get("claim", {}).get("verdict") == "disagrees"
        ]
        if refuted:
            return f"DISAGREES: the claim for {', '.join(refuted)} does not fit the model. {headline}"
        return (
            f"DISAGREES: the simulation does not fit the exact figures of {data['exact_model']} for "
            f"{named('disagrees')}."
        )
    if data["verdict"] == "inconclusive":
        if first.get("claim", {}).get("verdict") == "agrees":
            return f"The claim fits the exact figure. The simulation saw too few failures. {headline}"
        return f"Inconclusive: too few failures were seen to tell. {headline}"
    unsure = f" Inconclusive: {named('inconclusive')}." if named("inconclusive") else ""
    return f"Agrees. {headline}{unsure}"

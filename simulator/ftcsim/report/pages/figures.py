"""The page of a model's figures: exact, estimated, or validated."""

from collections.abc import Mapping

from ftcsim.report.badges import agreement
from ftcsim.report.page import Page, Table, Tone
from ftcsim.report.pages.common import sheet
from ftcsim.report.pages.curves import add_curves
from ftcsim.report.pages.frequencies import add_frequencies, yearly
from ftcsim.report.pages.measures import exact_text, measures_sheet, measures_table
from ftcsim.report.pages.model import model_assumptions, model_tables, shares_table
from ftcsim.report.pages.uncertainty import add_uncertainty
from ftcsim.report.wording import SIL_CAUTION, hours, interval, number, sil
from ftcsim.results.common import MeasureFigure, Verdict, best_value
from ftcsim.results.figures import FiguresData
from ftcsim.spec.measures import LONG_RUN, MEANINGS
from ftcsim.spec.plurals import counted
from ftcsim.studies.result import distinct
from ftcsim.studies.verdict import FEWEST_HITS, base_measure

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
TONES: dict[Verdict, Tone] = {"agrees": "good", "inconclusive": "warn", "disagrees": "bad"}
SOLVED = {None: "exact", "chain": "by the measured chain", "coverages": "with the measured coverages"}
SAFETY_MEASURES = ("unsafety", "safety")
SAFETY_FUNCTION_MEASURES = ("risk_reduction_factor", "pfh_per_h")

Measures = Mapping[str, MeasureFigure]


def page(data: FiguresData) -> Page:
    """Return the page of `analyze`, `estimate` or `validate`."""
    measures = _shown_measures(data)
    verdict = data.get("verdict")
    result = Page(
        data["title"],
        _verdict_text(data, measures),
        tone=TONES[verdict] if verdict else "plain",
        passed=verdict != "disagrees",
        badges=[agreement(verdict, measures.values())] if verdict else [],
        summary=_summary(data, measures),
        tables=_tables(data, measures),
        assumptions=_assumptions(data),
    )
    _remark_on_precision(result, data, measures)
    _explain_bands(result, data, measures)
    if _is_outdated(data, measures):
        result.warnings.append(OUTDATED)
    if measures.get("failure_on_demand", {}).get("is_undefined"):
        result.notes.append("failure_on_demand is undefined, as no state under `demands` is ever entered.")
    add_frequencies(result, data)
    result.sheets["measures"] = sheet(measures_sheet(data["measures"]))
    if "curves" in data:
        add_curves(result, data)
    if "uncertainty" in data:
        add_uncertainty(result, data["uncertainty"], measures, _lead_measure(data, measures))
    return result


def _shown_measures(data: FiguresData) -> Measures:
    """Return the measures without safety, and without SIL figures, where the model says nothing of those."""
    model = data["model"]
    hidden: list[str] = []
    if not model["shows_safety"]:
        hidden += SAFETY_MEASURES
    if not model["shows_sil"]:
        hidden += SAFETY_FUNCTION_MEASURES
    shown = {}
    for name, figure in data["measures"].items():
        must_be_seen = figure.get("verdict") == "disagrees" or "claim" in figure
        if must_be_seen or name not in hidden:
            shown[name] = figure if model["shows_sil"] else _without_band(figure)
    return shown


def _without_band(figure: MeasureFigure) -> MeasureFigure:
    plain = figure.copy()
    plain.pop("sil", None)
    plain.pop("sil_basis", None)
    return plain


def _summary(data: FiguresData, measures: Measures) -> list[str]:
    lines = []
    if "seed" in data:
        methods = sorted({figure["method"] for figure in measures.values() if "method" in figure})
        sampling = " and ".join(methods) or "no"
        trials = counted(data["trials"], "trial")
        lines.append(f"{trials}, seed {data['seed']}, {data['engine']} engine, {sampling} sampling.")
    if life := best_value(measures.get("mttf_h", {})):
        lines.append(f"Mean time to failure: {hours(life)}.")
    return lines


def _tables(data: FiguresData, measures: Measures) -> list[Table]:
    title = "Measures" if data["time_h"] is None else f"Measures at t = {hours(data['time_h'])}"
    tables = [measures_table(title, measures, is_measured=bool(data["model"].get("measured")))]
    if "shares" in data:
        tables.append(shares_table(data["shares"]))
    meanings = [[name, MEANINGS[name]] for name in measures]
    tables.append(Table("What the measures mean", ["Measure", "Meaning"], meanings, in_terminal=False))
    return tables + model_tables(data["model"])


def _assumptions(data: FiguresData) -> list[str]:
    assumptions = model_assumptions(is_tree="tree" in data["model"])
    if "seed" in data:
        assumptions.append(SIMULATION_ASSUMPTION)
    if "verdict" in data:
        assumptions.append(VERDICT_ASSUMPTION)
    return assumptions


def _remark_on_precision(result: Page, data: FiguresData, measures: Measures) -> None:
    if "precision" in data:
        if not data["precision"]["reached"]:
            result.verdict = f"The precision was NOT reached. {result.verdict}"
            result.tone = "warn" if result.passed else "bad"
    elif any(_saw_too_few_failures(figure) for figure in measures.values()):
        result.notes.append(
            "Some measures saw too few failures to tell. Try --precision 0.05 with --measure NAME."
        )


def _saw_too_few_failures(figure: MeasureFigure) -> bool:
    return figure.get("verdict") == "inconclusive" or ("hits" in figure and figure["hits"] < FEWEST_HITS)


def _is_outdated(data: FiguresData, measures: Measures) -> bool:
    is_from_first_release = "down_is" not in data["model"]
    return is_from_first_release and any(
        "sil" in figure or name in SAFETY_MEASURES for name, figure in measures.items()
    )


def _is_flattering(data: FiguresData, figure: MeasureFigure) -> bool:
    """Return whether a figure at t is clearly better than that over whole test cycles, or may be."""
    basis = figure.get("sil_basis")
    if not basis or figure["sil"] is None or basis["time_h"] == data["time_h"]:
        return False
    at_t = data["measures"].get(basis["measure"], figure).get("exact")
    return at_t is None or basis["value"] is None or basis["value"] > FAR * at_t


def _explain_bands(result: Page, data: FiguresData, measures: Measures) -> None:
    """Say what each SIL band rests on, where that is not the figure beside it."""
    notes = []
    for name, figure in measures.items():
        basis = figure.get("sil_basis")
        if not basis:
            continue
        if figure["sil"] is None:
            notes.append(
                f'A SIL band rests on whole test cycles, and so needs --time "{basis["time_h"]:.10g} h".'
            )
            continue
        if basis["time_h"] != data["time_h"]:
            remark = (
                f"The band of {basis['measure']} rests on whole test cycles: over {hours(basis['time_h'])} "
                f"it is {number(basis['value'], 4, 'infinite')}, {sil(figure['sil'])}."
            )
            if _is_flattering(data, figure):
                result.warnings.append(remark)
            else:
                notes.append(remark)
        if basis["measure"] != name:
            notes.append(f"The band beside {name} is that of pfh_per_h.")
    if any(figure.get("sil") is not None for figure in measures.values()):
        notes.append(SIL_CAUTION)
    result.notes += distinct(notes)


def _lead_measure(data: FiguresData, measures: Measures) -> str:
    """Return the measure that the headline gives."""
    for name, figure in measures.items():
        if "claim" in figure:
            return name
    if "hazard_frequency_per_h" in measures:
        return "hazard_frequency_per_h"
    if data["model"].get("is_safety_function") and "mean_unavailability" in measures:
        return "mean_unavailability"
    first = next(iter(measures))
    if first == "failure_frequency_per_h" and "pfh_per_h" in measures:  # The former can be misleadingly low.
        return "pfh_per_h"
    return first


def _headline(data: FiguresData, name: str, figure: MeasureFigure) -> str:
    """Return the sentence that gives one measure."""
    values = []
    if "exact" in figure:
        values.append(f"{exact_text(figure)} {SOLVED[data['model'].get('measured')]}")
    if "estimate" in figure:
        values.append(f"{number(figure['estimate'], 4)} simulated (95%: {interval(figure)})")
    if name == "hazard_frequency_per_h":
        ending = f": {yearly(figure['exact'])} a year"
    elif _is_flattering(data, figure):
        ending = f", but over whole test cycles it is {sil(figure['sil'])}"
    elif figure.get("sil") is not None:
        ending = f": {sil(figure['sil'])}"
    else:
        ending = ""
    is_pfd = name == "mean_unavailability" and figure.get("sil") is not None
    label = f"{name} (PFDavg)" if is_pfd else name
    when = "" if name in LONG_RUN else f" at {hours(data['time_h'])}"
    return f"The {label}{when} is {', and '.join(values)}{ending}."


def _verdict_text(data: FiguresData, measures: Measures) -> str:
    if not measures:
        return "No measure could be had."
    lead = _lead_measure(data, measures)
    headline = _headline(data, lead, measures[lead])
    if "verdict" not in data:
        return headline
    claims = {name: figure["claim"]["verdict"] for name, figure in measures.items() if "claim" in figure}
    if data["verdict"] == "disagrees":
        if refuted := [name for name, verdict in claims.items() if verdict == "disagrees"]:
            return f"DISAGREES: the claim for {', '.join(refuted)} does not fit the model. {headline}"
        return (
            f"DISAGREES: the simulation does not fit the exact figures of {data['exact_model']} for "
            f"{_names_with(measures, 'disagrees')}."
        )
    if data["verdict"] == "inconclusive":
        if claims.get(lead) == "agrees":
            return f"The claim fits the exact figure. The simulation saw too few failures. {headline}"
        return f"Inconclusive: too few failures were seen to tell. {headline}"
    if inconclusive := _names_with(measures, "inconclusive"):
        return f"Agrees. {headline} Inconclusive: {inconclusive}."
    return f"Agrees. {headline}"


def _names_with(measures: Measures, verdict: Verdict) -> str:
    """List the measures that have a verdict, without the complement or reciprocal of one that is listed."""
    names = [name for name, figure in measures.items() if figure.get("verdict") == verdict]
    return ", ".join(name for name in names if base_measure(name) == name or base_measure(name) not in names)

"""A model's exact figures checked against a simulation, and a user's claims checked against both.

The simulation follows each unit and never sees the Markov chain, so the two are independent.
"""

from collections.abc import Mapping

from ftcsim.errors import TooBigError
from ftcsim.execution.runner import Runner
from ftcsim.lifetime.simulation import Request
from ftcsim.lifetime.statistics import Sample
from ftcsim.results.common import Claim, MeasureFigure, Verdict, finite
from ftcsim.results.figures import CURVE_NAMES, FiguresFindings
from ftcsim.spec.measures import COMPLEMENTS
from ftcsim.spec.model.model import Model
from ftcsim.studies.reliability.exact import analyze
from ftcsim.studies.reliability.figures import estimate
from ftcsim.studies.result import distinct
from ftcsim.studies.verdict import PrintedFigure, alpha_for, overall, verdict

SUBTRACTION_ERROR = 1e-15  # of 1 minus a probability


def validate(
    model: Model,
    simulated: Model,
    request: Request,
    claims: Mapping[str, PrintedFigure],
    runner: Runner,
    are_asked_for: bool,
) -> FiguresFindings:
    """Solve `model`, simulate `simulated`, which is usually the same, and give each measure a verdict."""
    try:
        exponential = model.with_exponential_times()
        exact = analyze(exponential, request.hours, request.measures, are_asked_for, request.with_curves)
        exact_notes = exact["notes"]
    except TooBigError as error:
        if not claims:
            raise
        exact = None
        exact_notes = [
            f"The claims are tested by simulation alone: the model is {error.problems[0].message}."
        ]

    findings, samples = estimate(simulated, request, runner, are_asked_for)
    exact_warnings = exact["warnings"] if exact else []
    findings["notes"] = distinct([*exact_notes, *findings["notes"]])
    findings["warnings"] = distinct([*model.warnings, *exact_warnings, *findings["warnings"]])
    _name_the_models(findings, model, simulated)
    if exact:
        _add_exact_details(findings, exact, model)

    solved = exact["measures"] if exact else {}
    alpha = alpha_for(samples)
    figures = {}
    for name in request.measures:
        sample = samples.get(name)
        figure = _side_by_side(solved.get(name, {}), findings["measures"].get(name, {}), model)
        if name in solved and name in findings["measures"]:
            figure |= _compare(name, solved, sample, alpha)
        if name in claims:
            # The exact value of another model, with exponential times, cannot refute a claim.
            own_exact = solved.get(name) if model.is_markov else None
            _add_claim(figure, claims[name], _claim_verdict(claims[name], name, own_exact, sample, alpha))
        if figure:
            figures[name] = figure
    findings["measures"] = figures
    findings["verdict"] = overall(figure.get("verdict") for figure in figures.values())
    return findings


def _name_the_models(findings: FiguresFindings, model: Model, simulated: Model) -> None:
    """Say which model was solved and which was simulated."""
    if model.is_markov:
        findings["exact_model"] = "the same model"
    else:
        findings["exact_model"] = "the same-mean exponential model"
        findings["notes"].append(
            "The exact figures are those of the same-mean exponential model. A disagreement shows "
            "that the distributions matter."
        )
    if simulated is not model:
        findings["notes"].append(
            f"The simulated model is {simulated.origin.document.name}, not the analysed one."
        )


def _add_exact_details(findings: FiguresFindings, exact: FiguresFindings, model: Model) -> None:
    """Add what the exact solution has beside its measures: curves, shares, and the model's outline."""
    if "curves" in exact and model.tree:  # a tree's simulation has no curves
        findings["curves"] = exact["curves"]
    elif "curves" in exact and "curves" in findings:
        for name in CURVE_NAMES:
            if name in exact["curves"] and name in findings["curves"]:
                findings["curves"][name]["exact"] = exact["curves"][name]["exact"]
    if "sawtooth" in exact:
        findings["sawtooth"] = exact["sawtooth"]
    if "shares" in exact:
        findings["shares"] = exact["shares"]
    findings["model"] = exact["model"]


def _side_by_side(solved: MeasureFigure, sampled: MeasureFigure, model: Model) -> MeasureFigure:
    """Return the fields of both figures. The SIL band is the exact one, if that is the model's own."""
    figure = solved | sampled
    if model.is_markov:
        figure |= solved
    return figure


def _compare(
    name: str, solved: Mapping[str, MeasureFigure], sample: Sample | None, alpha: float
) -> MeasureFigure:
    """Return the fields `verdict` and `detectable` of a measure that was both solved and simulated."""
    # A small probability keeps more digits than 1 minus it, so reliability is compared as unreliability.
    compared = COMPLEMENTS.get(name, name)
    shown = solved[name]["exact"]
    exact = None
    if compared in solved:
        exact = solved[compared]["exact"]
    elif shown is not None:
        exact = 1 - shown
    if sample is None or exact is None:
        return MeasureFigure(verdict="inconclusive", detectable=None)
    wide = sample.interval(compared, alpha)
    slack = 0.0 if shown == exact else SUBTRACTION_ERROR
    half_width = (wide.high - wide.low) / 2
    return MeasureFigure(
        verdict=verdict(exact, (exact - slack, exact + slack), wide, sample.hits(compared)),
        detectable=finite(half_width / shown) if shown else None,
    )


def _claim_verdict(
    claim: PrintedFigure, name: str, solved: MeasureFigure | None, sample: Sample | None, alpha: float
) -> Verdict:
    """Judge a claim by the exact value where there is one, and by the simulation where there is not."""
    if solved is not None:
        exact = solved["exact"]
        return "agrees" if exact is not None and claim.fits(exact) else "disagrees"
    if sample is None:
        return "inconclusive"
    return verdict(claim.value, claim.range, sample.interval(name, alpha), sample.hits(name))


def _add_claim(figure: MeasureFigure, claim: PrintedFigure, found: Verdict) -> None:
    """Add a claim to its measure. A refuted one makes the measure disagree, whatever the simulation says."""
    low, high = claim.range
    figure["claim"] = Claim(text=claim.text, value=claim.value, low=low, high=high, verdict=found)
    if found == "disagrees" or "verdict" not in figure:
        figure["verdict"] = found

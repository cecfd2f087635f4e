"""A model's exact figures, with each subsystem's share of them."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

from ftcsim.errors import TooBigError
from ftcsim.markov.solve import Solver
from ftcsim.results.charts import line
from ftcsim.results.common import MeasureFigure, finite
from ftcsim.results.figures import Curve, Curves, FiguresFindings, HazardsAndOutages, SubsystemShare
from ftcsim.spec.measures import COUNTED
from ftcsim.spec.model.model import Model
from ftcsim.spec.model.structure import names, series_parts
from ftcsim.studies.heartbeat import working_on
from ftcsim.studies.reliability.bands import band
from ftcsim.studies.reliability.curves import curve_times, curves_for, sawtooth_times
from ftcsim.studies.reliability.doubts import doubts, uncounted_doubts
from ftcsim.studies.reliability.frequencies import breakdown, counted_figure
from ftcsim.studies.reliability.measures import defined_at
from ftcsim.studies.reliability.outline import block_of, outline
from ftcsim.studies.reliability.shutdown import exact_shutdown_notes
from ftcsim.studies.result import distinct

if TYPE_CHECKING:
    from ftcsim.trees.solve import TreeSolver

    AnySolver = Solver | TreeSolver

MEASURES_WITH_SHARES = ("mean_unavailability", "pfh_per_h", "spurious_trip_rate_per_h")
MOST_SUBSYSTEMS = 30


def analyze(
    model: Model,
    hours: float,
    measures: Sequence[str],
    are_asked_for: bool,
    with_curves: bool,
    with_frequencies: bool = False,
) -> FiguresFindings:
    """Solve a model for its measures. One that is too big to solve is left out with a note, unless all are.

    `with_frequencies` adds each hazard and each kind of outage that the model lists.
    """
    solver = solver_for(model)
    findings = outline(model, hours, measures, are_asked_for)
    with working_on("Solving"):
        _add_measures(findings, solver, hours, defined_at(measures, hours))
        solved = list(findings["measures"])
        if with_frequencies and hours > 0:
            _add_hazards_and_outages(findings, solver, hours)
        findings["warnings"] += _warnings_of_doubt(findings)
        if findings["model"]["shows_sil"]:
            findings["notes"] += exact_shutdown_notes(model, hours, findings["measures"])
        if findings["model"]["is_safety_function"] and (shares := _subsystem_shares(model, hours, solved)):
            findings["shares"] = shares
        if with_curves and hours != 0 and (model.tree is None or model.tree.depends_on_time):
            _add_curves(findings, solver, hours)
    return findings


def solver_for(model: Model) -> "AnySolver":
    """Return the exact solver that suits a model: that of fault trees, or that of Markov chains."""
    if model.tree:
        from ftcsim.trees.solve import TreeSolver  # it brings numba, which a chain does without

        return TreeSolver(model, model.tree)
    return Solver(model)


def exact_figure(solver: "AnySolver", measure: str, hours: float) -> MeasureFigure:
    """Return a measure's exact value, with its SIL band and what it owes to states in doubt."""
    model = solver.model
    if measure in COUNTED:
        assert isinstance(solver, Solver)  # a fault tree defines no such measure
        return counted_figure(model, partial(solver.frequencies(hours).measure, measure))
    figure = MeasureFigure(exact=finite(solver.measure(measure, hours)))
    figure |= band(model, measure, hours, partial(_unless_too_big, solver))
    if any(chain.in_doubt for chain in model.chains):
        figure["hopeful"] = finite(Solver(_without_doubts(model)).measure(measure, hours))
    return figure


def hazards_and_outages(solver: "AnySolver", hours: float) -> HazardsAndOutages:
    """Return the fields `hazards` and `outages_per_h`, where the model has them."""
    if isinstance(solver, Solver) and solver.model.counting_chains:
        return breakdown(solver.model, solver.frequencies(hours))
    return HazardsAndOutages()


def _without_doubts(model: Model) -> Model:
    """Return the model with its states in doubt taken as harmless."""
    chains = (
        replace(chain, down=chain.down - chain.in_doubt, unsafe=chain.unsafe - chain.in_doubt)
        for chain in model.chains
    )
    return replace(model, chains=tuple(chains))


def _unless_too_big(solver: "AnySolver", measure: str, hours: float) -> float | None:
    try:
        return solver.measure(measure, hours)
    except TooBigError:
        return None


def _add_measures(
    findings: FiguresFindings, solver: "AnySolver", hours: float, measures: Sequence[str]
) -> None:
    refusals: dict[str, TooBigError] = {}
    for number, name in enumerate(measures, 1):
        try:
            with working_on(f"Solving for {name} ({number} of {len(measures)})"):
                findings["measures"][name] = exact_figure(solver, name, hours)
        except TooBigError as error:
            refusals[name] = error
    if refusals and not findings["measures"]:
        raise next(iter(refusals.values()))
    left_out_by_reason: dict[str, list[str]] = {}
    for name, refusal in refusals.items():
        left_out_by_reason.setdefault(refusal.problems[0].message, []).append(name)
    for reason, left_out in left_out_by_reason.items():
        verb = "are" if len(left_out) > 1 else "is"
        findings["notes"].append(f"{', '.join(left_out)} {verb} left out: {reason}.")


def _add_hazards_and_outages(findings: FiguresFindings, solver: "AnySolver", hours: float) -> None:
    try:
        found = hazards_and_outages(solver, hours)
    except TooBigError as error:
        findings["notes"].append(f"The hazards and outages are left out: {error.problems[0].message}.")
        return
    if "hazards" in found:
        findings["hazards"] = found["hazards"]
    if "outages_per_h" in found:
        findings["outages_per_h"] = found["outages_per_h"]


def _warnings_of_doubt(findings: FiguresFindings) -> list[str]:
    warnings = list(doubts(findings["measures"].items()))
    if not any(name in findings["measures"] for name in COUNTED):  # no measure has told what is in doubt
        outages = findings.get("outages_per_h", {})
        warnings += uncounted_doubts((f"outages_per_h.{kind}", figure) for kind, figure in outages.items())
    return warnings


def _add_curves(findings: FiguresFindings, solver: "AnySolver", hours: float) -> None:
    wanted = curves_for(list(findings["measures"]))
    if not wanted:
        return
    curves = Curves(time_h=curve_times(hours))
    try:
        for name in wanted:
            curves[name] = Curve(exact=solver.curve(name, curves["time_h"]).tolist())
        teeth = sawtooth_times(solver.model, hours) if "unavailability" in wanted else []
        sawtooth = line("exact", teeth, solver.curve("unavailability", teeth)) if teeth else None
    except TooBigError as error:
        findings["notes"].append(f"The curves are left out: {error.problems[0].message}.")
        return
    findings["curves"] = curves
    if sawtooth:
        findings["sawtooth"] = sawtooth


def _subsystem_shares(
    model: Model, hours: float, measures: Sequence[str]
) -> dict[str, dict[str, SubsystemShare]]:
    """Return, where the system is a series of subsystems, what each contributes to each measure."""
    parts = series_parts(model.up, block_of)
    if not 1 < len(parts) <= MOST_SUBSYSTEMS:
        return {}
    wanted = [name for name in MEASURES_WITH_SHARES if name in measures]
    alone: dict[str, dict[str, float | None]] = {name: {} for name in wanted}
    for part in parts:
        subsystem = " + ".join(distinct(block_of(name) for name in names(part)))
        solver = Solver(replace(model, up=part))
        for name in wanted:
            alone[name][subsystem] = finite(_unless_too_big(solver, name, hours))

    shares = {}
    for name, values in alone.items():
        known = {subsystem: value for subsystem, value in values.items() if value is not None}
        total = sum(known.values())
        if len(known) == len(values) and total != 0:
            shares[name] = {
                subsystem: SubsystemShare(alone=value, share=value / total)
                for subsystem, value in known.items()
            }
    return shares

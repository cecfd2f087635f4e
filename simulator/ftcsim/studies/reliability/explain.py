"""What drives a figure: its minimal cut sets, and each event's importance.

A fault tree and a model of blocks are both first put as failure logic over events, where an event is a basic
event of the tree or the failure of a unit. An event's importance comes from the figure with that event forced
to happen, and forced not to. The cut sets come from the logic's decision diagram.
"""

import math
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field, replace
from itertools import islice
from typing import NamedTuple

import numpy as np

from ftcsim.errors import InputError, Problem, TooBigError
from ftcsim.markov.block import Array
from ftcsim.markov.elements import Elements
from ftcsim.markov.solve import Solver, naming
from ftcsim.results.common import MeasureFigure, finite
from ftcsim.results.explain import CutSet, ExplainFindings, Importance, ImportanceName
from ftcsim.spec.model.model import Model
from ftcsim.spec.model.structure import AtLeast, Not, Structure
from ftcsim.spec.model.tree import Gate, Logic, Tree
from ftcsim.spec.openpsa.unused import listed
from ftcsim.studies.heartbeat import working_on
from ftcsim.studies.reliability.outline import outline
from ftcsim.trees.cut_sets import CutSets
from ftcsim.trees.diagram import BinaryDecisionDiagram, diagram_of, quick_diagram_of
from ftcsim.trees.folding import folded
from ftcsim.trees.solve import TreeSolver

MEASURES = ("unavailability", "mean_unavailability")
CANDIDATES = 200  # cut sets that are weighed exactly, where their events' chances do not just multiply


class Forced(NamedTuple):
    """For each event, the figure when that event is forced one way or the other."""

    never: Array
    always: Array
    difference: Array
    """The second less the first, computed so that it keeps its digits where that is possible."""


@dataclass(frozen=True)
class Drivers:
    """The events behind a figure."""

    logic: Logic
    """How the events take the system down."""
    value: float
    """The figure."""
    chances: Array
    """The chance of each event."""
    forced: Forced
    joint_chances: Callable[[list[list[int]]], Array] | None = None
    """Gives the chance of each of some sets of events. None where that is the product of their chances."""
    notes: list[str] = field(default_factory=list)
    diagram: BinaryDecisionDiagram | None = None
    """That of the logic, if it has been built."""
    folded_events: Collection[int] = ()
    """The events that were taken as constants, and so have no importance."""


def explain(model: Model, hours: float, measure: str, most_cut_sets: int) -> ExplainFindings:
    """Find the importance of each event for a measure, and its likeliest minimal cut sets."""
    if measure not in MEASURES:
        raise InputError(
            f"--measure: {measure} has no cut sets; use {' or '.join(MEASURES)}, or `ftcsim sweep --rank`"
        )
    opening = outline(model, hours, [measure], are_asked_for=True)
    model.check_proof_tests(hours)
    findings = ExplainFindings(
        time_h=opening["time_h"],
        measures={measure: MeasureFigure(exact=None)},
        notes=opening["notes"],
        warnings=opening["warnings"],
        model=opening["model"],
        measure=measure,
        is_coherent=True,
        importance={},
        cut_set_count=None,
        cut_sets=[],
        common_cause={},
    )
    with working_on("Finding the cut sets and importances"), naming(model):
        if model.tree and model.tree.unvalued:
            _add_bare_cut_sets(findings, model, model.tree, most_cut_sets)
            return findings
        if model.tree:
            drivers = _drivers_of_tree(model, model.tree, hours, measure)
        else:
            drivers = _drivers_of_blocks(model, hours, measure)
        findings["measures"][measure]["exact"] = drivers.value
        findings["notes"] += drivers.notes
        findings["is_coherent"] = drivers.logic.is_monotone
        findings["importance"] = _importances(drivers)
        try:
            _add_cut_sets(findings, drivers, most_cut_sets)
        except TooBigError as error:
            findings["notes"].append(f"The cut sets are left out: {error}.")
        findings["common_cause"] = _common_cause_shares(model, hours, measure, drivers.value)
    return findings


def _drivers_of_tree(model: Model, tree: Tree, hours: float, measure: str) -> Drivers:
    """Return a tree's drivers. For a mean, each is a weighted sum over the times of the solver's rule."""
    solver = TreeSolver(model, tree)
    is_mean = measure == "mean_unavailability"
    if is_mean:
        times, weights = solver.rule(hours)
    else:
        times, weights = np.array([hours]), np.ones(1)
    value = solver.measure(measure, hours)
    analysed = _analysed_logic(solver)
    mean_chances = np.zeros(len(tree.chances))
    forced = np.zeros((len(Forced._fields), len(tree.chances)))
    for places, chances in solver.batches(times):
        mean_chances += chances @ weights[places]
        forced += analysed.diagram.forced(chances, weights[places])

    def mean_of_products(sets: list[list[int]]) -> Array:
        means = np.zeros(len(sets))
        for places, chances in solver.batches(times):
            means += [chances[events].prod(axis=0) @ weights[places] for events in sets]
        return means

    return Drivers(
        analysed.logic,
        value=value,
        chances=mean_chances,
        forced=Forced(*forced),
        joint_chances=mean_of_products if is_mean else None,
        notes=analysed.notes,
        diagram=analysed.diagram,
        folded_events=analysed.folded_events,
    )


class _AnalysedLogic(NamedTuple):
    logic: Logic
    diagram: BinaryDecisionDiagram
    folded_events: Collection[int]
    notes: list[str]


def _analysed_logic(solver: TreeSolver) -> _AnalysedLogic:
    """A flag has an importance and cut sets too, so the flags are folded only where they must be."""
    tree = solver.tree
    whole = quick_diagram_of(folded(tree.logic, {})) if tree.flags else solver.diagram
    if whole:
        return _AnalysedLogic(tree.logic, whole, folded_events=(), notes=[])
    names = listed([tree.logic.events[event] for event in tree.flags])
    note = (
        f"The tree is large, so its events of probability 0 or 1 are taken as switches: {names}. They are in "
        "no cut set, and have no importance."
    )
    return _AnalysedLogic(solver.logic, solver.diagram, tree.flags.keys(), [note])


def _add_bare_cut_sets(findings: ExplainFindings, model: Model, tree: Tree, most: int) -> None:
    """Count the minimal cut sets of a tree that lacks probabilities, and list the `most` smallest."""
    assert tree.unvalued
    analysed = _analysed_logic(TreeSolver(model, tree))
    try:
        all_sets = CutSets(analysed.diagram)
    except TooBigError as error:
        raise TooBigError(Problem(f"its cut sets are too many to find: {error}", tree.file)) from None
    # Where all events are as likely, the likeliest sets are the smallest.
    smallest = islice(all_sets.likeliest(np.full(len(tree.chances), 0.5)), most)
    names = tree.logic.events
    findings["cut_sets"] = [
        CutSet(units=[names[event] for event in events], probability=None) for events in smallest
    ]
    findings["cut_set_count"] = all_sets.count()
    findings["is_coherent"] = analysed.logic.is_monotone
    findings["notes"] += analysed.notes
    findings["warnings"].append(
        f"No probability is given for {listed(tree.unvalued.names)}, so there is no figure and no importance."
    )


def _drivers_of_blocks(model: Model, hours: float, measure: str) -> Drivers:
    elements = Elements(model, hours, measure == "mean_unavailability")
    names = elements.names
    logic = _failure_logic(elements.system.up, names)
    chances = elements.all_failed([[name] for name in names])
    notes = [
        f"'{name}' counts as one unit: it is no plain vote of its units, or too big to be taken apart."
        for name in elements.whole
    ]
    if elements.are_independent:
        diagram = diagram_of(logic)
        at_one_time = chances[:, None]
        value = float(diagram.probabilities(at_one_time)[0])
        return Drivers(logic, value, chances, Forced(*diagram.forced(at_one_time, np.ones(1))), notes=notes)

    def joint_chances(sets: list[list[int]]) -> Array:
        return elements.all_failed([[names[event] for event in events] for events in sets])

    value, never, always = elements.forced()
    return Drivers(logic, value, chances, Forced(never, always, always - never), joint_chances, notes)


def _failure_logic(up: Structure, names: Sequence[str]) -> Logic:
    """Return the logic by which `up` fails. A term that needs k of n fails when n - k + 1 of them have."""
    event_inputs = {name: ~number for number, name in enumerate(names)}  # as a gate refers to an event
    gates: list[Gate] = []

    def failure_of(term: Structure) -> int:
        if isinstance(term, AtLeast):
            inputs = tuple(failure_of(each) for each in term.terms)
            gates.append(Gate("atleast", inputs, len(inputs) - term.count + 1))
        elif isinstance(term, Not):
            gates.append(Gate("not", (failure_of(term.term),)))
        else:
            return event_inputs[str(term)]
        return len(gates) - 1

    failure_of(AtLeast(1, (up,)))  # so that there is a top gate even where `up` is one name
    return Logic(tuple(names), tuple(gates))


def _importances(drivers: Drivers) -> dict[str, Importance]:
    """Return the importance of each event by its name, the most critical first."""
    found = {
        name: _importance(drivers, event)
        for event, name in enumerate(drivers.logic.events)
        if event not in drivers.folded_events
    }

    def criticality(name: str) -> float:
        return round(found[name]["criticality"] or 0.0, 12)  # so that round-off does not reorder equals

    return {name: found[name] for name in sorted(found, key=criticality, reverse=True)}


def _importance(drivers: Drivers, event: int) -> Importance:
    value = drivers.value
    chance = drivers.chances[event]
    never = drivers.forced.never[event]
    difference = drivers.forced.difference[event]
    # For independent events the product equals the subtraction, and keeps more digits.
    saved = chance * difference if drivers.joint_chances is None else value - never
    least = 0.0 if drivers.logic.is_monotone else -1.0  # only round-off can take a difference below this
    figures: dict[ImportanceName, float] = {
        "birnbaum": max(float(difference), least),
        "criticality": _ratio(max(saved, least), value),
        "raw": _ratio(drivers.forced.always[event], value),
        "rrw": _ratio(value, never),
    }
    return Importance(
        probability=float(chance),
        birnbaum=finite(figures["birnbaum"]),
        criticality=finite(figures["criticality"]),
        raw=finite(figures["raw"]),
        rrw=finite(figures["rrw"]),
        infinite=[name for name, figure in figures.items() if math.isinf(figure)],
    )


def _ratio(numerator: float, denominator: float) -> float:
    if denominator != 0:
        return float(numerator) / float(denominator)
    return math.nan if numerator == 0 else math.inf


def _add_cut_sets(findings: ExplainFindings, drivers: Drivers, most: int) -> None:
    """Count the minimal cut sets, and list the `most` likeliest."""
    all_sets = CutSets(drivers.diagram or diagram_of(drivers.logic))
    count = all_sets.count()
    by_product = all_sets.likeliest(drivers.chances)
    if drivers.joint_chances is None:
        candidates = list(islice(by_product, most))
        chances = [drivers.chances[events].prod() for events in candidates]
    else:
        most_weighed = max(most, CANDIDATES)
        if count > most_weighed:
            findings["notes"].append(
                f"The cut sets shown are the likeliest of the {most_weighed} whose units are likeliest one "
                "by one. With a common cause, another may be likelier."
            )
        candidates = list(islice(by_product, most_weighed))
        chances = list(drivers.joint_chances(candidates))
    cut_sets = [
        CutSet(units=[drivers.logic.events[event] for event in events], probability=float(chance))
        for events, chance in zip(candidates, chances, strict=True)
    ]
    cut_sets.sort(key=lambda cut_set: cut_set["probability"] or 0.0, reverse=True)
    findings["cut_set_count"] = count
    findings["cut_sets"] = cut_sets[:most]


def _common_cause_shares(model: Model, hours: float, measure: str, value: float) -> dict[str, float]:
    """Return, for each group with a common cause, the share of the figure that would go without it."""
    if value == 0:
        return {}
    shares = {}
    for group in model.without_unused().groups:
        if group.shocks or group.defects:
            spared = replace(group, shocks=(), defects=())
            groups = tuple(spared if each is group else each for each in model.groups)
            without = Solver(replace(model, groups=groups)).measure(measure, hours)
            shares[group.name] = 1 - without / value
    return shares

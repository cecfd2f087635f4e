"""What drives a figure: its minimal cut sets, and each event's importance."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

import numpy as np

from ftcsim.errors import InputError, TooBigError
from ftcsim.markov.block import Array
from ftcsim.markov.elements import Elements
from ftcsim.markov.solve import Solver, naming
from ftcsim.spec.model.model import Model
from ftcsim.spec.model.structure import AtLeast, Not, Structure
from ftcsim.spec.model.tree import Gate, Logic, Tree
from ftcsim.spec.openpsa.operations import chances_of
from ftcsim.studies.heartbeat import working_on
from ftcsim.studies.reliability.outline import outline
from ftcsim.studies.result import Data, finite
from ftcsim.trees.cut_sets import CutSets
from ftcsim.trees.diagram import diagram_of
from ftcsim.trees.solve import TreeSolver

MEASURES = ("unavailability", "mean_unavailability")
CANDIDATES = 200  # cut sets that are weighed exactly, where their events' chances do not just multiply


class Drivers(NamedTuple):
    logic: Logic
    value: float
    chances: Array  # of each event
    forced: tuple[Array, Array, Array]  # the figure without each event, with it, and the difference
    chance_of: Callable[[list[list[int]]], Array] | None  # of sets of events; None where that is the product
    notes: list[str]


def explain(model: Model, hours: float, measure: str, most: int) -> Data:
    if measure not in MEASURES:
        raise InputError(
            f"--measure: {measure} has no cut sets; use {' or '.join(MEASURES)}, or `ftcsim sweep --rank`"
        )
    data, is_mean = outline(model, hours, [measure], are_all_needed=True), measure != "unavailability"
    model.check_proof_tests(hours)
    with working_on("Finding the cut sets and importances"), naming(model):
        found = (
            _of_tree(model, model.tree, hours, is_mean) if model.tree else _of_blocks(model, hours, is_mean)
        )
        data["notes"] += found.notes
        data |= {"measure": measure, "measures": {measure: {"exact": found.value}}}
        data |= {"is_coherent": found.logic.is_monotone, "importance": _importance(found)}
        try:
            data |= _cut_sets(found, most, data["notes"])
        except TooBigError as error:
            data |= {"cut_set_count": None, "cut_sets": []}
            data["notes"].append(f"The cut sets are left out: {error}.")
        data["common_cause"] = _common_cause(model, hours, measure, found.value)
    return data


def _of_tree(model: Model, tree: Tree, hours: float, is_mean: bool) -> Drivers:
    solver = TreeSolver(model, tree)
    times, weights = solver.rule(hours)[:2] if is_mean else (np.array([hours]), np.ones(1))
    chances, diagram = chances_of(tree, times), solver.diagram
    forced = np.zeros((3, len(chances)))
    for weight, each in zip(weights, chances.T, strict=True):
        forced += weight * np.array(diagram.forced(each))
    value = solver.measure(MEASURES[is_mean], hours)

    def chance_of(sets: list[list[int]]) -> Array:
        return np.array([chances[events].prod(axis=0) @ weights for events in sets])

    return Drivers(
        tree.logic,
        value,
        chances @ weights,
        (forced[0], forced[1], forced[2]),
        chance_of if is_mean else None,
        [],
    )


def _of_blocks(model: Model, hours: float, is_mean: bool) -> Drivers:
    elements = Elements(model, hours, is_mean)
    logic, names = _failure_logic(elements.system.up, elements.names), elements.names
    chances = elements.all_failed([[name] for name in names])
    notes = [
        f"'{name}' counts as one unit: it is no plain vote of its units, or too big to be taken apart."
        for name in elements.whole
    ]
    if elements.are_independent:
        diagram = diagram_of(logic)
        return Drivers(logic, diagram.probability(chances), chances, diagram.forced(chances), None, notes)
    value, without, with_it = elements.forced()
    return Drivers(
        logic,
        value,
        chances,
        (without, with_it, with_it - without),
        lambda sets: elements.all_failed([[names[each] for each in events] for events in sets]),
        notes,
    )


def _failure_logic(up: Structure, names: Sequence[str]) -> Logic:
    """`up` fails where k of n must hold and n - k + 1 have failed."""
    numbers, gates = {name: ~at for at, name in enumerate(names)}, list[Gate]()

    def fails(term: Structure) -> int:
        if isinstance(term, AtLeast):
            gates.append(Gate("atleast", tuple(map(fails, term.terms)), len(term.terms) - term.count + 1))
        elif isinstance(term, Not):
            gates.append(Gate("not", (fails(term.term),)))
        else:
            return numbers[str(term)]
        return len(gates) - 1

    fails(AtLeast(1, (up,)))
    return Logic(tuple(names), tuple(gates))


def _importance(found: Drivers) -> Data:
    """JSON has no infinity, so `infinite` names the fields that are null for that reason."""
    value, rows = found.value, dict[str, Data]()
    least = 0.0 if found.logic.is_monotone else -1.0  # what round-off may take a difference below
    for name, chance, without, with_it, difference in zip(
        found.logic.events, found.chances, *found.forced, strict=True
    ):
        saved = chance * difference if found.chance_of is None else value - without
        fields = {
            "birnbaum": max(float(difference), least),
            "criticality": _ratio(max(saved, least), value),
            "raw": _ratio(with_it, value),
            "rrw": _ratio(value, without),
        }
        infinite = [key for key, each in fields.items() if math.isinf(each)]
        rows[name] = {
            "probability": float(chance),
            **{key: finite(each) for key, each in fields.items()},
            "infinite": infinite,
        }
    return dict(sorted(rows.items(), key=lambda row: -round(row[1]["criticality"] or 0.0, 12)))


def _ratio(top: float, bottom: float) -> float:
    return float(top) / float(bottom) if bottom else math.inf if top else math.nan


def _cut_sets(found: Drivers, most: int, notes: list[str]) -> Data:
    sets = CutSets(diagram_of(found.logic))
    count, weighed = sets.count(), max(most, CANDIDATES) if found.chance_of else most
    if found.chance_of and count > weighed:
        notes.append(
            f"The cut sets shown are the likeliest of the {weighed} whose units are likeliest one by one. "
            "With a common cause, another may be likelier."
        )
    listed = list(islice(sets.likeliest(found.chances), weighed))
    chances = found.chance_of(listed) if found.chance_of else [found.chances[each].prod() for each in listed]
    rows: list[Data] = [
        {"units": [found.logic.events[each] for each in events], "probability": float(chance)}
        for events, chance in zip(listed, chances, strict=True)
    ]
    return {"cut_set_count": count, "cut_sets": sorted(rows, key=lambda row: -row["probability"])[:most]}


def _common_cause(model: Model, hours: float, measure: str, value: float) -> Data:
    """For each group that has one, the share of the figure that would go if it never struck."""
    shares = {}
    for group in model.without_unused().groups if value else ():
        if group.shocks or group.defects:
            groups = tuple(
                replace(each, shocks=(), defects=()) if each is group else each for each in model.groups
            )
            shares[group.name] = 1 - Solver(replace(model, groups=groups)).measure(measure, hours) / value
    return shares

"""Open-PSA files as a model.

The text becomes `elements`, which `files` joins, and their names are resolved in `definitions`. Those that
the top event uses go through `assembly`, which numbers the gates and events, and `expressions`, which numbers
the arithmetic. `unused` tells of the rest.
"""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from difflib import get_close_matches
from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np

from ftcsim.errors import InputError, Problem, choose_from, first_few
from ftcsim.spec.model.model import KINDS_OF_DOWN, Model
from ftcsim.spec.model.tree import MISSION_TIME, Tree, Unvalued
from ftcsim.spec.openpsa import elements
from ftcsim.spec.openpsa.assembly import Assembly
from ftcsim.spec.openpsa.definitions import Definition, Definitions, in_order
from ftcsim.spec.openpsa.files import JoinedFiles
from ftcsim.spec.openpsa.flags import flags_of
from ftcsim.spec.openpsa.operations import chances_of, check_arguments, values_of
from ftcsim.spec.openpsa.periodic_test import PeriodicTest
from ftcsim.spec.openpsa.schedules import with_schedules
from ftcsim.spec.openpsa.units import check_units, is_in_hours
from ftcsim.spec.openpsa.unused import check_modifiers, listed, notes_on_unused, warnings_on_orphans
from ftcsim.spec.reading.document import Document, Origin
from ftcsim.spec.reading.fields import pick
from ftcsim.spec.reading.quantity import HOURS_PER_YEAR, NUMBER, Quantity, evaluate
from ftcsim.spec.reading.text import read_bytes

SETTABLE = ("parameter", "house-event", "basic-event")
MISSION = float(HOURS_PER_YEAR)  # the format has no mission time of its own
PRINTED_DIGITS = 0.005  # by which rounded factors may miss a sum of 1


def open_tree(first: str, *companions: str) -> Document:
    """Return the document of one or more XML files. It has only text, which `read_tree` parses."""
    content = read_bytes(Path(first))
    text = elements.text_of(content, first)
    warnings = tuple(elements.guesses_in(content, first))
    return Document(first, data={}, text=text, path=Path(first), companions=companions, warnings=warnings)


def read_tree(document: Document, top: str | None) -> Model:
    """Return the model for the gate named `top`, or else for the only gate that no other uses."""
    file = document.name
    files = JoinedFiles(document)
    root = files.root
    definitions = Definitions(root)
    gate = _only_top_event(definitions, file) if top is None else _gate_named(top, definitions, file)
    used = in_order([gate])
    for definition in used:
        definitions.check(definition)
    check_modifiers(definitions, used)
    changes = dict(document.changes)
    down_is = _down_is(changes.pop("down_is", None), file)
    assembly = Assembly(definitions.targets, _new_values(definitions, used, changes, file))
    for definition in used:
        assembly.add(definition)
    tree = replace(assembly.tree(gate, file), unvalued=_unvalued(assembly.unvalued, definitions))

    values = values_of(tree, np.array([MISSION]))
    check_units(tree, assembly.expressions.units, values)
    check_arguments(tree, values)
    if not tree.depends_on_time and not tree.unvalued:
        chances_of(tree, [MISSION])  # which refuses a value that is no probability
    warnings = (
        *files.warnings,
        *definitions.warnings,
        *warnings_on_orphans(definitions),
        *_warnings_on_units(used),
        *_warnings_on_values(assembly, tree, values),
    )
    notes = (*warnings, *notes_on_unused(definitions, used))
    return Model(
        title=root.label or gate.element.label or f"{Path(file).stem}: {gate.name}",
        mission=MISSION,
        up=True,
        groups=(),
        chains=(),
        measured={},
        origin=Origin(document, _constant_parameters(assembly, values), files.attachments, notes=notes),
        down_is=down_is,
        warnings=warnings,
        tree=with_schedules(replace(tree, flags=flags_of(tree, values))),
    )


def _gate_named(top: str, definitions: Definitions, file: str) -> Definition:
    if found := definitions.named(top, "gate"):
        return found
    known = [each.name for each in definitions.all if each.kind == "gate"]
    raise InputError(Problem(f"no such gate; {choose_from(top, known)}", file, key=f"--top {top}"))


def _only_top_event(definitions: Definitions, file: str) -> Definition:
    gates = [each for each in definitions.all if each.kind == "gate"]
    used = {each for gate in gates for each in gate.uses}
    tops = [gate for gate in gates if gate not in used]
    if not tops:
        raise InputError(
            Problem(
                "has no gate; add a <define-gate>, or <include> this file in the one that has the gates", file
            )
        )
    if len(tops) > 1:
        names = first_few([gate.name for gate in tops], 20)
        problem = Problem(f"has {len(tops)} top events; choose one with --top: {names}", file)
        try:
            for gate in gates:  # a misspelt name may be why no gate uses one of them
                definitions.check(gate)
        except InputError as error:
            raise InputError(*error.problems, problem) from None
        raise InputError(problem)
    return tops[0]


def _unvalued(events: list[Definition], definitions: Definitions) -> Unvalued | None:
    if not events:
        return None
    first = events[0]
    if first.is_implied:
        message = f"the basic-event '{first.name}' is not defined; define it, or give the file that does"
        defined = [each.name for each in definitions.all if each.kind == first.kind and not each.is_implied]
        for similar in get_close_matches(first.name, defined, n=1, cutoff=0.7):
            message += f", or write '{similar}'"
    else:
        message = f"""'{first.name}' has no value; give it one, as in <float value="0.01"/>"""
    message += " (`ftcsim explain` needs no probabilities for the cut sets)"
    return Unvalued(
        tuple(event.name for event in events), Problem(message, first.element.file, first.element.line)
    )


def _down_is(value: object, file: str) -> str | None:
    """The format cannot say what its top event means, so only --set does."""
    try:
        return None if value is None else pick(value, KINDS_OF_DOWN, "a kind of down")
    except InputError as error:
        raise InputError(Problem(str(error), file, key="--set down_is")) from None


def _new_values(
    definitions: Definitions, used: list[Definition], changes: Mapping[str, object], file: str
) -> dict[Definition, float]:
    """Return the value that --set gives each definition."""
    is_all_in_hours = not any(_in_other_units(used))
    values = {}
    for name, value in changes.items():
        try:
            definition = _settable(name, definitions, used)
            values[definition] = _new_value(definition, value, is_all_in_hours)
        except InputError as error:
            raise InputError(Problem(str(error), file, key=f"--set {name}")) from None
    return values


def _settable(name: str, definitions: Definitions, used: list[Definition]) -> Definition:
    found = definitions.named(name, *SETTABLE)
    if found is None or found not in used or found.group:
        known = (each.name for each in used if each.kind in SETTABLE and not each.group)
        raise InputError(f"the top event has no such parameter or event; {choose_from(name, known)}")
    return found


def _new_value(definition: Definition, value: object, is_all_in_hours: bool) -> float:
    """A value with a unit is converted to hours, so it suits only a tree that is all in hours."""
    if isinstance(value, bool):
        return float(value)
    quantity = evaluate(value)
    if definition.kind == "house-event":
        raise InputError("is a house event; give true or false")
    takes_units = definition.kind == "parameter" and is_all_in_hours
    if quantity.dimension != NUMBER and not takes_units:
        raise InputError("give a plain number, in the file's own unit")
    return float(quantity.value)


def _in_other_units(used: list[Definition]) -> Iterator[tuple[Definition, elements.Element]]:
    """Yield each element whose unit of time is not hours, with the definition that it is in."""
    for definition in used:
        for element in definition.element.walk():
            if not is_in_hours(element.attributes.get("unit", "")):
                yield definition, element


def _constant_parameters(assembly: Assembly, values: list[Any]) -> dict[str, Quantity]:
    """Return the parameters that are finite, and do not depend on the time."""
    return {
        parameter.name: Quantity(Fraction(float(values[step])))
        for parameter, step in assembly.expressions.parameters.items()
        if np.ndim(values[step]) == 0 and np.isfinite(values[step])
    }


def _warnings_on_units(used: list[Definition]) -> Iterator[str]:
    parameters: dict[str, None] = {}  # sets that keep their order
    clocks: dict[str, None] = {}
    for definition, element in _in_other_units(used):
        if element.tag == MISSION_TIME:
            clocks[definition.name] = None
        else:
            parameters[f"{element['name']} ({element['unit']})"] = None
    if parameters:
        names = listed(list(parameters))
        yield f"The units of {names} are NOT CONVERTED to hours: the numbers stand as written."
    if clocks:
        names = listed(list(clocks))
        yield f"The mission time in {names} counts YEARS, so plain numbers beside it are years, or per year."


def _warnings_on_values(assembly: Assembly, tree: Tree, values: list[Any]) -> Iterator[str]:
    for definition, group in assembly.ccf_groups.items():
        if group.sum_of_factors is not None:
            total = values[group.sum_of_factors].flat[0]
            if abs(total - 1) > PRINTED_DIGITS:
                yield f"The factors of '{definition.name}' add up to {total:g}, not to 1."
    tests = [PeriodicTest.of([values[argument] for argument in step.arguments]) for step in tree.tests]
    if any(np.any(test.bad_restart) for test in tests):
        yield "A periodic test's chance of a bad restart is applied after a repair, and not after a test."

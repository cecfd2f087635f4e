"""An Open-PSA file as a model."""

from collections.abc import Iterator, Mapping
from fractions import Fraction
from pathlib import Path

import numpy as np

from ftcsim.errors import InputError, Problem, choose_from
from ftcsim.spec.model.model import KINDS_OF_DOWN, Model
from ftcsim.spec.model.tree import Logic, Tree
from ftcsim.spec.openpsa import elements
from ftcsim.spec.openpsa.assembly import Assembly
from ftcsim.spec.openpsa.definitions import Definition, Definitions, in_order
from ftcsim.spec.openpsa.expressions import BASES
from ftcsim.spec.openpsa.operations import chances_of, values_of
from ftcsim.spec.openpsa.schedules import with_schedules
from ftcsim.spec.reading.document import Document, Origin
from ftcsim.spec.reading.fields import pick
from ftcsim.spec.reading.quantity import HOURS_PER_YEAR, NUMBER, Quantity, evaluate
from ftcsim.spec.reading.text import read_bytes

SETTABLE = ("parameter", "house-event", "basic-event")


def open_tree(source: str | Path) -> Document:
    return Document(str(source), {}, elements.text_of(read_bytes(Path(source)), str(source)), Path(source))


def read_tree(document: Document, top: str | None) -> Model:
    root = elements.parse(document.text, document.name)
    definitions = Definitions(root)
    gate = _top_event(definitions, top, document.name)
    used = in_order([gate])
    changes = dict(document.changes)
    down_is = _down_is(changes.pop("down_is", None), document.name)
    assembly = Assembly(definitions.targets, dict(_changes(definitions, used, changes, document.name)))
    for definition in used:
        assembly.add(definition)
    assembly.gate("atleast", (assembly.terms[gate],), 1)
    logic = Logic(tuple(name for name, _ in assembly.events), tuple(assembly.gates))
    steps, chances = tuple(assembly.expressions.steps), tuple(step for _, step in assembly.events)
    tree = Tree(document.name, gate.name, logic, steps, chances)
    values = values_of(tree, np.array([float(HOURS_PER_YEAR)]))
    if not tree.depends_on_time:
        chances_of(tree, [HOURS_PER_YEAR])
    parameters = {
        each.name: Quantity(Fraction(float(values[step])))
        for each, step in assembly.expressions.parameters.items()
        if np.ndim(values[step]) == 0 and np.isfinite(values[step])
    }
    warnings = [*definitions.warnings, *_cautions(definitions, used)]
    warnings += [
        f"The factors of '{group.name}' add up to {total:g}, not to 1."
        for group, step in assembly.sums
        if abs((total := values[step].flat[0]) - 1) > 0.005
    ]
    if any(len(step.arguments) == 11 and np.any(values[step.arguments[9]]) for step in tree.tests):
        warnings.append(
            "A periodic test's chance of a bad restart is applied after a repair, and not after a test."
        )
    return Model(
        title=root.label or gate.element.label or f"{Path(document.name).stem}: {gate.name}",
        mission=HOURS_PER_YEAR * 1.0,
        up=True,
        groups=(),
        chains=(),
        measured={},
        origin=Origin(document, parameters, {}, tuple(warnings)),
        down_is=down_is,
        warnings=tuple(warnings),
        tree=with_schedules(tree),
    )


def _top_event(definitions: Definitions, top: str | None, file: str) -> Definition:
    gates = [each for each in definitions.all if each.kind == "gate"]
    if top is not None:
        if found := definitions.named(top, "gate"):
            return found
        raise InputError(
            Problem(
                f"no such gate; {choose_from(top, (each.name for each in gates))}", file, key=f"--top {top}"
            )
        )
    used = {each for gate in gates for each in gate.uses}
    tops = [gate for gate in gates if gate not in used]
    if len(tops) != 1:
        listed = ", ".join(each.name for each in tops[:20]) + ", ..." * (len(tops) > 20)
        message = (
            f"has {len(tops)} top events; choose one with --top: {listed}"
            if tops
            else "has no gate; add a <define-gate>"
        )
        raise InputError(Problem(message, file))
    return tops[0]


def _down_is(value: object, file: str) -> str | None:
    """The format cannot say what its top event means, so only --set does."""
    try:
        return None if value is None else pick(value, KINDS_OF_DOWN, "a kind of down")
    except InputError as error:
        raise InputError(Problem(str(error), file, key="--set down_is")) from None


def _changes(
    definitions: Definitions, used: list[Definition], changes: Mapping[str, object], file: str
) -> Iterator[tuple[Definition, float]]:
    is_in_hours = all(_is_in_hours(each.element) for each in used)
    for name, value in changes.items():
        try:
            found = definitions.named(name, *SETTABLE)
            if found is None or found not in used or found.group:
                known = (each.name for each in used if each.kind in SETTABLE and not each.group)
                raise InputError(f"the top event has no such parameter or event; {choose_from(name, known)}")
            if isinstance(value, bool):
                yield found, float(value)
                continue
            quantity = evaluate(value)
            if found.kind == "house-event":
                raise InputError("is a house event; give true or false")
            if quantity.dimension != NUMBER and not (found.kind == "parameter" and is_in_hours):
                raise InputError("give a plain number, in the file's own unit")
            yield found, float(quantity.value)
        except InputError as error:
            raise InputError(Problem(str(error), file, key=f"--set {name}")) from None


def _is_in_hours(element: elements.Element) -> bool:
    own = BASES.get(element.attributes.get("unit", ""), "hours")
    return own == "hours" and all(map(_is_in_hours, element.children))


def _cautions(definitions: Definitions, used: list[Definition]) -> Iterator[str]:
    def listed(names: list[str]) -> str:
        return ", ".join(names[:5]) + f" and {len(names) - 5} more" * (len(names) > 5)

    referred = {each for definition in definitions.all for each in definition.uses}
    if orphans := [
        each.name for each in definitions.all if each.kind == "basic-event" and each not in referred
    ]:
        yield f"No gate uses {listed(orphans)}, so the figures LEAVE THAT OUT."
    units = ((each.name, BASES.get(each.element.attributes.get("unit", ""))) for each in used)
    if others := [name for name, base in units if base not in (None, "hours")]:
        yield f"The units of {listed(others)} are NOT CONVERTED to hours: the numbers stand as written."

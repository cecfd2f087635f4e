"""From definitions, each after those that it uses, to a tree's gates and events."""

from collections.abc import Mapping
from itertools import combinations

from ftcsim.errors import Problem, TooBigError
from ftcsim.spec import limits
from ftcsim.spec.model.tree import Gate
from ftcsim.spec.openpsa.definitions import CONNECTIVES, Definition
from ftcsim.spec.openpsa.elements import Element
from ftcsim.spec.openpsa.expressions import Expressions, truth, whole

MOST_MEMBERS = 12  # where every subset is an event
FIRST_LEVELS = {"beta-factor": 0, "MGL": 2, "alpha-factor": 1, "phi-factor": 1}


class Assembly:
    def __init__(self, targets: Mapping[Element, Definition], changes: Mapping[Definition, float]) -> None:
        self.targets, self.changes = targets, changes
        self.expressions = Expressions(targets)
        self.gates: list[Gate] = []
        self.events: list[tuple[str, int]] = []  # each with the step of its probability
        self.terms: dict[Definition, int] = {}
        self.causes: dict[Definition, list[tuple[tuple[Definition, ...], int]]] = {}  # of each group
        self.sums: list[tuple[Definition, int]] = []  # of factors that must add up to 1
        self._made: dict[tuple[Definition, ...], int] = {}

    def add(self, definition: Definition) -> None:
        element, expressions = definition.element, self.expressions
        expressions.owner, expressions.line = definition.name, element.line
        if definition.kind == "CCF-group":
            self._add_group(definition)
        elif definition.kind == "gate":
            self.terms[definition] = self._formula(element.takes(1)[0])
        elif definition.kind == "house-event":
            given = [truth(each) for each in element.takes(0, 1)]
            self.terms[definition] = self._constant(bool(self.changes.get(definition, any(given))))
        elif definition.group:
            causes = (self._cause(*each) for each in self.causes[definition.group] if definition in each[0])
            self.terms[definition] = self.gate("atleast", tuple(causes), 1)
        else:
            if not element.children and definition not in self.changes:
                raise element.refuse(
                    f"'{definition.name}' has no value; give it one, as in <float value=\"0.01\"/>"
                )
            is_set = definition in self.changes
            step = (
                expressions.number(self.changes[definition])
                if is_set
                else expressions.read(element.takes(1)[0])
            )
            if definition.kind == "parameter":
                expressions.parameters[definition] = step
            else:
                self.terms[definition] = self._event(definition.name, step)
        if len(self.gates) + len(self.events) + len(expressions.steps) > limits.TREE_NODES:
            message = (
                f"has more than the limit of {limits.TREE_NODES:,} gates, events and expressions; split it"
            )
            raise TooBigError(Problem(message, element.file))

    def gate(self, kind: str, terms: tuple[int, ...], least: int = 0) -> int:
        self.gates.append(Gate(kind, terms, least))
        return len(self.gates) - 1

    def _constant(self, value: bool) -> int:
        return self.gate("atleast", (), 0 if value else 1)

    def _event(self, name: str, step: int) -> int:
        self.events.append((name, step))
        return -len(self.events)

    def _cause(self, members: tuple[Definition, ...], step: int) -> int:
        if members not in self._made:
            names = " ".join(each.name for each in members)
            self._made[members] = self._event(f"[{names}]" if members[1:] else names, step)
        return self._made[members]

    def _formula(self, element: Element) -> int:
        tag = element.tag
        if tag == "constant":
            return self._constant(truth(element))
        if element in self.targets and tag != "parameter":
            return self.terms[self.targets[element]]
        if tag not in CONNECTIVES:
            raise element.refuse(
                f"<{tag}> is not a formula; use an event, or one of {', '.join(CONNECTIVES)}"
            )
        terms = tuple(map(self._formula, element.takes(1) if tag == "not" else element.takes()))
        if tag in ("not", "xor"):
            return self.gate(tag, terms)
        least = whole(element, "min", 1, len(terms)) if tag == "atleast" else 1 if "or" in tag else len(terms)
        gate = self.gate("atleast", terms, least)
        return self.gate("not", (gate,)) if tag in ("nand", "nor") else gate

    def _add_group(self, group: Definition) -> None:
        element, expressions, model = group.element, self.expressions, group.element["model"]
        parts = {each.tag.removesuffix("s"): each for each in element.takes(3)}
        if set(parts) != {"member", "distribution", "factor"} or model not in FIRST_LEVELS:
            raise element.refuse(
                f"'{group.name}' needs <members>, <distribution> and <factors>, and as its model one of "
                + ", ".join(FIRST_LEVELS)
            )
        members = [self.targets[each] for each in parts["member"].takes()]
        count = len(members)
        if count < 2 or (count > MOST_MEMBERS and model != "beta-factor"):
            raise element.refuse(
                f"'{group.name}' has {count} members; give it 2 to {MOST_MEMBERS}, or more with beta-factor"
            )
        listed = parts["factor"].children if parts["factor"].tag == "factors" else [parts["factor"]]
        levels, factors = range(FIRST_LEVELS[model] or count, count + 1), {}
        for at, factor in enumerate(listed if len(listed) == len(levels) else ()):
            is_placed = "level" in factor.attributes and model != "beta-factor"
            level = whole(factor, "level", levels[0], count) if is_placed else levels[at]
            if factor.tag == "factor":
                factors[level] = expressions.step("factor", expressions.read(factor.takes(1)[0]))
        if len(factors) != len(levels):
            raise element.refuse(
                f"'{group.name}' needs one <factor> for each level from {levels[0]} to {count}"
            )
        if FIRST_LEVELS[model] == 1:
            self.sums.append((group, expressions.step("add", *factors.values())))
        total = expressions.read(parts["distribution"].takes(1)[0])
        shares = expressions.shares(model, [factors[level] for level in levels], count)
        steps = {size: expressions.step("mul", share, total) for size, share in shares.items()}
        self.causes[group] = [
            (each, step) for size, step in steps.items() for each in combinations(members, size)
        ]

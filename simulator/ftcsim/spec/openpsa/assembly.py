"""From definitions, each after those that it uses, to a tree's gates and events."""

import math
from collections.abc import Mapping

from ftcsim.errors import Problem, TooBigError
from ftcsim.spec import limits
from ftcsim.spec.model.tree import Gate, Logic, Tree
from ftcsim.spec.openpsa.ccf_groups import Cause, CcfGroup, read_group
from ftcsim.spec.openpsa.definitions import CONNECTIVES, Definition
from ftcsim.spec.openpsa.elements import Element
from ftcsim.spec.openpsa.expressions import Expressions, truth, whole

TERM_COUNTS = {"not": (1,), "imply": (2,)}  # any other connective takes from 1 up


class Assembly:
    """A tree that is being built. A term is the number of a gate or an event, as `Gate.terms` has them."""

    def __init__(self, targets: Mapping[Element, Definition], changes: Mapping[Definition, float]) -> None:
        self.expressions = Expressions(targets)
        self.ccf_groups: dict[Definition, CcfGroup] = {}
        self.unvalued: list[Definition] = []  # the basic events that have no probability
        self._targets = targets
        self._changes = changes
        self._gates: list[Gate] = []
        self._event_names: list[str] = []
        self._event_chances: list[int] = []  # the step that gives each one's probability
        self._terms: dict[Definition, int] = {}
        self._terms_of_causes: dict[Cause, int] = {}

    def add(self, definition: Definition) -> None:
        """Add a definition. All that it uses must have been added."""
        element = definition.element
        self.expressions.begin(definition)
        if definition.kind == "CCF-group":
            self.ccf_groups[definition] = read_group(definition, self._targets, self.expressions)
        elif definition.kind == "parameter":
            self.expressions.parameters[definition] = self.expressions.declare(
                self._value(definition), element
            )
        elif definition.kind == "gate":
            self._terms[definition] = self._formula(element.only_child())
        elif definition.kind == "house-event":
            self._terms[definition] = self._house_event(definition)
        elif definition.group:
            self._terms[definition] = self._member(definition, self.ccf_groups[definition.group])
        else:
            self._terms[definition] = self._event(definition.name, self._value(definition))
        if len(self._gates) + len(self._event_names) + len(self.expressions.steps) > limits.TREE_NODES:
            limit = f"the limit of {limits.TREE_NODES:,} gates, events and expressions"
            raise TooBigError(Problem(f"has more than {limit}; split it", element.file))

    def tree(self, top: Definition, file: str) -> Tree:
        """Return the finished tree, with this gate as its top event."""
        # The top may be a bare event, but must be a gate.
        last = Gate("atleast", (self._terms[top],), least=1)
        logic = Logic(tuple(self._event_names), (*self._gates, last))
        return Tree(file, top.name, logic, tuple(self.expressions.steps), tuple(self._event_chances))

    def _value(self, definition: Definition) -> int:
        """Return the step for the value of a parameter or a basic event."""
        element = definition.element
        if definition in self._changes:
            return self.expressions.number(self._changes[definition])
        if not element.children and definition.kind == "basic-event":
            self.unvalued.append(definition)
            return self.expressions.number(math.nan)
        if not element.children:
            fix = 'give it one, as in <float value="0.01"/>'
            raise element.refuse(f"'{definition.name}' has no value; {fix}")
        return self.expressions.read(element.only_child())

    def _house_event(self, definition: Definition) -> int:
        """A house event is a switch, which is off unless the file or --set turns it on."""
        is_on = any(truth(constant) for constant in definition.element.takes(0, 1))
        if definition in self._changes:
            is_on = bool(self._changes[definition])
        return self._constant(is_on)

    def _member(self, member: Definition, group: CcfGroup) -> int:
        terms = tuple(self._cause(cause) for cause in group.causes if member in cause.members)
        return self._gate("atleast", terms, least=1)

    def _cause(self, cause: Cause) -> int:
        """A cause becomes an event when it is first needed. That of several members is named as in [a b]."""
        if cause not in self._terms_of_causes:
            names = " ".join(member.name for member in cause.members)
            name = f"[{names}]" if len(cause.members) > 1 else names
            self._terms_of_causes[cause] = self._event(name, cause.chance)
        return self._terms_of_causes[cause]

    def _formula(self, element: Element) -> int:
        tag = element.tag
        if tag == "constant":
            return self._constant(truth(element))
        if element in self._targets and tag != "parameter":
            return self._terms[self._targets[element]]
        if tag not in CONNECTIVES:
            raise element.refuse(
                f"<{tag}> is not a formula; use an event, or one of {', '.join(CONNECTIVES)}"
            )
        children = element.takes(*TERM_COUNTS.get(tag, ()))
        return self._connective(element, tuple(self._formula(child) for child in children))

    def _connective(self, element: Element, terms: tuple[int, ...]) -> int:
        """Express a connective by the three kinds of `Gate`."""
        tag = element.tag
        if tag in ("not", "xor"):
            return self._gate(tag, terms)
        if tag == "iff":
            # It is taken pair by pair. Each pair is a negated XOR, and two negations cancel.
            odd = self._gate("xor", terms)
            return odd if len(terms) % 2 else self._not(odd)
        if tag == "imply":
            premise, conclusion = terms
            return self._gate("atleast", (self._not(premise), conclusion), least=1)
        if tag == "cardinality":
            return self._cardinality(element, terms)
        if tag == "atleast":
            least = whole(element, "min", 1, len(terms))
        elif tag in ("or", "nor"):
            least = 1
        else:
            least = len(terms)
        gate = self._gate("atleast", terms, least)
        return self._not(gate) if tag in ("nand", "nor") else gate

    def _cardinality(self, element: Element, terms: tuple[int, ...]) -> int:
        least = whole(element, "min", 0, len(terms))
        most = whole(element, "max", least, len(terms))
        enough = self._gate("atleast", terms, least)
        if most == len(terms):
            return enough
        too_many = self._gate("atleast", terms, most + 1)
        return self._gate("atleast", (enough, self._not(too_many)), least=2)

    def _not(self, term: int) -> int:
        return self._gate("not", (term,))

    def _constant(self, value: bool) -> int:
        """Of no terms, at least 0 always hold, and at least 1 never does."""
        return self._gate("atleast", (), least=0 if value else 1)

    def _gate(self, kind: str, terms: tuple[int, ...], least: int = 0) -> int:
        self._gates.append(Gate(kind, terms, least))
        return len(self._gates) - 1

    def _event(self, name: str, chance: int) -> int:
        number = len(self._event_names)
        self._event_names.append(name)
        self._event_chances.append(chance)
        return ~number

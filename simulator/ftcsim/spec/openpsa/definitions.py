"""What a model defines, what each name refers to, and an order in which nothing precedes what it uses.

Fault trees and components are containers, which nest. Every definition has a path through them, such as
cooling.pump.fails. Its bare name reaches it from anywhere if it is public. If it is private, that name holds
only in its own container, and not in the components inside that.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

from ftcsim.errors import choose_from
from ftcsim.spec.openpsa.elements import Element
from ftcsim.spec.openpsa.functions import FUNCTIONS

EVENTS = ("gate", "basic-event", "house-event")
EVENT_REFERENCES = (*EVENTS, "event")
REFERENCES = (*EVENT_REFERENCES, "parameter")
CONNECTIVES = ("and", "or", "atleast", "not", "xor", "nand", "nor", "iff", "imply", "cardinality")
CONTAINERS = ("define-fault-tree", "define-component", "model-data")
DEFINITIONS = {f"define-{kind}": kind for kind in (*EVENTS, "parameter", "CCF-group")}
EVENT_TREE_LAYER = (  # it builds on the fault trees, and changes none
    *("define-event-tree", "define-initiating-event", "define-initiating-event-group"),
    *("define-rule", "define-consequence", "define-consequence-group"),
)
MODIFIERS = ("define-substitution", "define-alignment", "define-mission")  # they change what they name
EXTERNAL_CODE = ("define-extern-library", "define-extern-function")
SET_ASIDE = (*EVENT_TREE_LAYER, *MODIFIERS, *EXTERNAL_CODE)
ATTRIBUTES = {  # of each element that is read
    **dict.fromkeys((*FUNCTIONS, *CONNECTIVES), ()),
    **dict.fromkeys(("model-data", "switch", "case", "members", "distribution", "factors"), ()),
    **dict.fromkeys((*DEFINITIONS, "define-fault-tree", "define-component"), ("name", "role")),
    **dict.fromkeys(EVENTS, ("name",)),
    **dict.fromkeys(("float", "int", "bool", "constant"), ("value",)),
    "define-parameter": ("name", "role", "unit"),
    "define-CCF-group": ("name", "role", "model"),
    "parameter": ("name", "unit"),
    "system-mission-time": ("unit",),
    "event": ("name", "type"),
    "atleast": ("min",),
    "cardinality": ("min", "max"),
    "opsa-mef": ("name", "pure"),  # the second is XFTA's
    "factor": ("level",),
}


@dataclass(eq=False)
class Definition:
    """A gate, a basic event, a house event, a parameter or a group of common causes."""

    kind: str
    name: str
    """With its path, if it is private."""
    element: Element
    scope: tuple[str, ...]
    """The names of the containers that it is in, the outermost first."""
    group: "Definition | None" = None
    """The group of common causes that it is a member of."""
    uses: list["Definition"] = field(default_factory=list)

    @property
    def is_implied(self) -> bool:
        """Whether it is a basic event that is only referred to, as the format allows."""
        return self.element.tag in REFERENCES and self.group is None


class _Key(NamedTuple):
    namespace: str
    name: str  # or a path


class _Member(NamedTuple):
    """An entry in the <members> of a group of common causes."""

    reference: Element
    group: Definition
    is_private: bool


class Definitions:
    """Every definition of a model, with no cycle among them.

    A definition may hold what ftcsim cannot evaluate. That matters only if it is used, so `check` is apart.
    """

    def __init__(self, root: Element) -> None:
        self.warnings: list[str] = []
        self.targets: dict[Element, Definition] = {}  # what each reference refers to
        self.set_aside: dict[Element, tuple[str, ...]] = {}  # what is not evaluated, with its scope
        self._by_path: dict[_Key, Definition] = {}
        self._by_public_name: dict[_Key, Definition] = {}
        self._by_private_name: dict[_Key, Definition] = {}  # only for messages
        self._members: list[_Member] = []
        _check_is_read(root)
        self._collect(root, scope=(), is_private=False)
        for member in self._members:  # last, as a member may have a definition further on
            self._add_member(member)
        for definition in list(self._by_path.values()):
            self._add_implied(definition)
        self.all = list(dict.fromkeys(self._by_path.values()))
        for definition in self.all:
            definition.uses = self._uses(definition)
        in_order(self.all)  # which refuses a cycle

    def named(self, name: str, *kinds: str) -> Definition | None:
        """Return the definition of one of these kinds that has this public name, or this whole path."""
        for kind in kinds:
            for table in (self._by_public_name, self._by_path):
                found = table.get(_key(kind, name))
                if found and found.kind in kinds:
                    return found
        return None

    def check(self, definition: Definition) -> None:
        """Refuse a definition that holds an element which is not read, or a name which refers to nothing."""
        for element in definition.element.walk():
            _check_is_read(element)
            if element.tag in REFERENCES and not definition.group:
                self._check_reference(element)

    def obstacle(self, definition: Definition) -> str | None:
        """Return in a few words what keeps a definition from being evaluated, if anything does."""
        for element in definition.element.walk():
            if element.tag not in ATTRIBUTES:
                return f"<{element.tag}> is not read"
            if element.tag in REFERENCES and not definition.group and element not in self.targets:
                return f"'{element['name']}' is not defined"
        return None

    def named_in(self, element: Element) -> list[Definition]:
        """Return the definitions that are named or set within an element that was set aside."""
        scope = self.set_aside[element]
        named = (each for each in element.walk() if each.tag.removeprefix("set-") in REFERENCES)
        return [found for each in named if (found := self._find(each, scope))]

    def _collect(self, container: Element, scope: tuple[str, ...], is_private: bool) -> None:
        """Add all that a container defines. Whatever has no role of its own takes the container's."""
        for element in container.children:
            if element.tag in SET_ASIDE:
                self.set_aside[element] = scope
                continue
            _check_is_read(element)
            role = element.attributes.get("role", "private" if is_private else "public")
            if role not in ("private", "public"):
                raise element.refuse(f"'{role}' is not a role; use private or public")
            if element.tag in CONTAINERS:
                inner = scope if element.tag == "model-data" else (*scope, element["name"])
                self._collect(element, inner, is_private=role == "private")
            elif element.tag in DEFINITIONS:
                added = self._add(DEFINITIONS[element.tag], element, scope, is_private=role == "private")
                if added.kind == "CCF-group":
                    self._note_members(added, is_private=role == "private")
            else:
                fix = "move it into a definition"
                raise element.refuse(f"<{element.tag}> cannot stand in <{container.tag}>; {fix}")

    def _note_members(self, group: Definition, is_private: bool) -> None:
        """A group with no members would pass for unused, and its common causes would be lost."""
        lists = [part for part in group.element.children if part.tag == "members"]
        if len(lists) != 1:
            raise group.element.refuse(f"'{group.name}' has {len(lists)} lists of <members>; give it one")
        self._members += [_Member(reference, group, is_private) for reference in lists[0].takes()]

    def _add(self, kind: str, element: Element, scope: tuple[str, ...], is_private: bool) -> Definition:
        name = element["name"]
        path = _path(scope, name)
        added = Definition(kind, path if is_private else name, element, scope)
        earlier = self._by_path.get(_key(kind, path))
        if earlier is None and not is_private:
            earlier = self._by_public_name.get(_key(kind, name))
        if earlier:
            self._replace(earlier, added)
        self._by_path[_key(kind, path)] = added
        by_name = self._by_private_name if is_private else self._by_public_name
        by_name[_key(kind, name)] = added
        return added

    def _replace(self, earlier: Definition, later: Definition) -> None:
        """Let the later of two definitions of one name count, unless they cannot be meant as the same."""
        name = later.element["name"]
        earlier_line = earlier.element.line_seen_from(later.element)
        later_line = later.element.line_seen_from(earlier.element)
        if earlier.kind != later.kind or later.kind == "CCF-group":
            raise later.element.refuse(f"'{name}' is also the {earlier.kind} on {earlier_line}; rename one")
        self.warnings.append(
            f"'{name}' is defined twice. The one on {later_line} counts, and {earlier_line} has NO EFFECT."
        )
        self._by_path[_key(later.kind, _path(earlier.scope, name))] = later

    def _add_member(self, member: _Member) -> None:
        """A member needs no definition of its own, and may have one only if that gives no probability."""
        reference, group, is_private = member
        event = self._find(reference, group.scope)
        if event and is_private and event.scope != group.scope and _has_probability(event):
            event = None  # a namesake elsewhere, which the private member hides
        if event is None:
            event = self._add("basic-event", reference, group.scope, is_private)
        is_basic_event = reference.tag == "basic-event" and event.kind == "basic-event"
        if _has_probability(event) or not is_basic_event:
            raise reference.refuse(
                f"'{event.name}' gets its probability from the group '{group.name}'; list it once, as a "
                "<basic-event>, and give it no other"
            )
        event.group = group

    def _add_implied(self, user: Definition) -> None:
        """Add the basic events that are named but not defined. An <event> of no type may be a lost gate."""
        for element in user.element.walk():
            is_basic_event = (
                element.tag in EVENT_REFERENCES
                and element.attributes.get("type", element.tag) == "basic-event"
            )
            if is_basic_event and not self._find(element, user.scope) and not self._private_namesake(element):
                self._add("basic-event", element, scope=(), is_private=False)

    def _uses(self, definition: Definition) -> list[Definition]:
        """A member uses its group, and not the group its members, which would be a cycle."""
        if definition.group:
            return [definition.group]
        if definition.is_implied:
            return []
        used = []
        for element in definition.element.walk():
            if element.tag in REFERENCES and (found := self._find(element, definition.scope)):
                self.targets[element] = found
                used.append(found)
        return [each for each in used if each.group is not definition]

    def _find(self, reference: Element, scope: tuple[str, ...]) -> Definition | None:
        """Look in this container, and then among the public names. A path may begin further out."""
        name = reference["name"]
        own = self._by_path.get(_key(reference.tag, _path(scope, name)))
        if found := own or self._by_public_name.get(_key(reference.tag, name)):
            return found
        if "." in name:
            for depth in range(len(scope)):
                if found := self._by_path.get(_key(reference.tag, _path(scope[:depth], name))):
                    return found
        return None

    def _private_namesake(self, reference: Element) -> Definition | None:
        """Return a definition that a reference would have found, if it were not private."""
        return self._by_private_name.get(_key(reference.tag, reference["name"]))

    def _check_reference(self, reference: Element) -> None:
        found = self.targets.get(reference)
        name = reference["name"]
        kind = reference.attributes.get("type", reference.tag)
        if found is None and (private := self._private_namesake(reference)):
            fix = f"write its path, '{private.name}', or make it public"
            raise reference.refuse(f"the {kind} '{name}' is private to another container; {fix}")
        if found is None:
            known = [each.name for each in self.all if _namespace(each.kind) == _namespace(reference.tag)]
            fix = f"define it, give the file that does, or {choose_from(name, known)}"
            raise reference.refuse(f"the {kind} '{name}' is not defined; {fix}")
        if kind not in ("event", found.kind):
            raise reference.refuse(f"'{name}' is a {found.kind}, not a {kind}; write <{found.kind}>")
        reference.takes(0)


def in_order(wanted: Iterable[Definition]) -> list[Definition]:
    """Return these definitions and all that they use, each after those that it uses.

    This is a depth-first search. It has no recursion, as a chain of gates can be long.
    """
    done: dict[Definition, None] = {}  # a set that keeps its order
    for first in wanted:
        if first in done:
            continue
        path = {first: iter(first.uses)}  # each definition on the way, with the uses that are left to visit
        while path:
            last = next(reversed(path))
            used = next((each for each in path[last] if each not in done), None)
            if used is None:
                path.popitem()
                done[last] = None
            elif used in path:
                raise used.element.refuse(f"there is a cycle, {_cycle(list(path), used)}; break it")
            else:
                path[used] = iter(used.uses)
    return list(done)


def _cycle(path: list[Definition], repeated: Definition) -> str:
    names = [definition.name for definition in path[path.index(repeated) :]]
    names.append(repeated.name)
    if len(names) > 21:
        names = [*names[:10], "...", *names[-10:]]
    return " -> ".join(names)


def _has_probability(event: Definition) -> bool:
    return event.group is not None or bool(event.element.children)


def _namespace(kind: str) -> str:
    """Gates, basic events and house events share their names."""
    kind = kind.removeprefix("set-")
    return kind if kind in ("parameter", "CCF-group") else "event"


def _key(kind: str, name: str) -> _Key:
    return _Key(_namespace(kind), name)


def _path(scope: tuple[str, ...], name: str) -> str:
    return ".".join((*scope, name))


def _check_is_read(element: Element) -> None:
    """Refuse an element or an attribute that would be ignored, as the figures would then be wrong."""
    if element.tag not in ATTRIBUTES:
        raise element.refuse(
            f"<{element.tag}> is not read: ftcsim takes static fault trees; remove it, or "
            "write it with the elements that the manual lists"
        )
    for key in element.attributes:
        if key not in ATTRIBUTES[element.tag]:
            raise element.refuse(f"<{element.tag}> has the attribute '{key}', which is not read; remove it")

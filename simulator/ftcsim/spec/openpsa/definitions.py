"""What a file defines, what each name refers to, and an order in which nothing precedes what it uses."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from ftcsim.errors import choose_from
from ftcsim.spec.openpsa.elements import Element
from ftcsim.spec.openpsa.operations import OPERATIONS

EVENTS = ("gate", "basic-event", "house-event")
CONNECTIVES = ("and", "or", "atleast", "not", "xor", "nand", "nor")
CONTAINERS = ("define-fault-tree", "define-component", "model-data")
DEFINITIONS = {f"define-{kind}": kind for kind in (*EVENTS, "parameter", "CCF-group")}
ATTRIBUTES = {  # of each element that is read
    **dict.fromkeys(
        (*OPERATIONS, *CONNECTIVES, "model-data", "switch", "case", "members", "distribution", "factors"), ()
    ),
    **dict.fromkeys((*DEFINITIONS, "define-fault-tree", "define-component"), ("name", "role")),
    **dict.fromkeys((*EVENTS, "opsa-mef"), ("name",)),
    **dict.fromkeys(("float", "int", "bool", "constant"), ("value",)),
    "define-parameter": ("name", "role", "unit"),
    "define-CCF-group": ("name", "role", "model"),
    "parameter": ("name", "unit"),
    "system-mission-time": ("unit",),
    "event": ("name", "type"),
    "atleast": ("min",),
    "factor": ("level",),
}


@dataclass(eq=False)
class Definition:
    kind: str
    name: str  # with its path, if it is private
    element: Element
    scope: tuple[str, ...]
    group: "Definition | None" = None  # of common causes
    uses: list["Definition"] = field(default_factory=list)


class Definitions:
    def __init__(self, root: Element) -> None:
        self.warnings: list[str] = []
        self.targets: dict[Element, Definition] = {}  # of each reference
        self._paths: dict[tuple[str, str], Definition] = {}
        self._public: dict[tuple[str, str], Definition] = {}
        for element in _within(root):
            _check_is_read(element)
        members = list(self._collect(root, (), is_private=False))
        for member, group, is_private in members:
            self._add_member(member, group, is_private)
        self.all = list(dict.fromkeys(self._paths.values()))
        for definition in self.all:
            references = (
                each for each in _within(definition.element) if each.tag in (*EVENTS, "event", "parameter")
            )
            if definition.group:
                definition.uses = [definition.group]
            else:
                found = [self._resolve(each, definition.scope) for each in references]
                definition.uses = [each for each in found if each.group is not definition]
        in_order(self.all)

    def named(self, name: str, *kinds: str) -> Definition | None:
        found = (table.get((_space(kind), name)) for kind in kinds for table in (self._public, self._paths))
        return next((each for each in found if each and each.kind in kinds), None)

    def _collect(
        self, container: Element, scope: tuple[str, ...], is_private: bool
    ) -> Iterator[tuple[Element, Definition, bool]]:
        """Gives the members of common-cause groups, which are defined once all else is."""
        for element in container.children:
            role = element.attributes.get("role", "private" if is_private else "public")
            if role not in ("private", "public"):
                raise element.refuse(f"'{role}' is not a role; use private or public")
            if element.tag in CONTAINERS:
                inner = scope if element.tag == "model-data" else (*scope, element["name"])
                yield from self._collect(element, inner, role == "private")
            elif element.tag in DEFINITIONS:
                added = self._add(DEFINITIONS[element.tag], element, scope, role == "private")
                for part in element.children if added.kind == "CCF-group" else ():
                    yield from (
                        (each, added, role == "private") for each in part.children if part.tag == "members"
                    )
            else:
                raise element.refuse(
                    f"<{element.tag}> cannot stand in <{container.tag}>; move it into a definition"
                )

    def _add(self, kind: str, element: Element, scope: tuple[str, ...], is_private: bool) -> Definition:
        name, path = element["name"], ".".join((*scope, element["name"]))
        added = Definition(kind, path if is_private else name, element, scope)
        earlier = self._paths.get((_space(kind), path)) or (
            None if is_private else self._public.get((_space(kind), name))
        )
        if earlier and (earlier.kind != kind or kind == "CCF-group"):
            raise element.refuse(
                f"'{name}' is also the {earlier.kind} on line {earlier.element.line}; rename one"
            )
        if earlier:
            self.warnings.append(
                f"'{name}' is defined twice. Line {element.line} counts, "
                f"and line {earlier.element.line} has NO EFFECT."
            )
            self._paths[_space(kind), ".".join((*earlier.scope, name))] = added
        self._paths[_space(kind), path] = added
        if not is_private:
            self._public[_space(kind), name] = added
        return added

    def _add_member(self, element: Element, group: Definition, is_private: bool) -> None:
        member = self._find(element, group.scope) or self._add(
            "basic-event", element, group.scope, is_private
        )
        if (
            element.tag != "basic-event"
            or member.kind != "basic-event"
            or member.group
            or member.element.children
        ):
            raise element.refuse(
                f"'{member.name}' gets its probability from the group '{group.name}'; list it once, as a "
                "<basic-event>, and give it no other"
            )
        member.group = group

    def _find(self, reference: Element, scope: tuple[str, ...]) -> Definition | None:
        """By its name or a path within this container or one around it, or else by its public name."""
        name, space = reference["name"], _space(reference.tag)
        paths = (".".join((*scope[:depth], name)) for depth in range(len(scope), -1, -1))
        return next(
            filter(None, (self._paths.get((space, path)) for path in paths)), self._public.get((space, name))
        )

    def _resolve(self, reference: Element, scope: tuple[str, ...]) -> Definition:
        found, name = self._find(reference, scope), reference["name"]
        kind = reference.attributes.get("type", reference.tag)
        if found is None:
            known = [each.name for each in self.all if _space(each.kind) == _space(reference.tag)]
            raise reference.refuse(
                f"the {kind} '{name}' is not defined; define it, or {choose_from(name, known)}"
            )
        if kind not in ("event", found.kind):
            raise reference.refuse(f"'{name}' is a {found.kind}, not a {kind}; write <{found.kind}>")
        reference.takes(0)
        self.targets[reference] = found
        return found


def in_order(wanted: Iterable[Definition]) -> list[Definition]:
    """These and all that they use. Without recursion, as a chain of gates can be long."""
    done: dict[Definition, None] = {}
    for first in wanted:
        path = {} if first in done else {first: iter(first.uses)}
        while path:
            last = next(reversed(path))
            used = next((each for each in path[last] if each not in done), None)
            if used is None:
                done[path.popitem()[0]] = None
            elif used in path:
                cycle = [each.name for each in (*list(path)[list(path).index(used) :], used)]
                shown = cycle if len(cycle) < 22 else [*cycle[:10], "...", *cycle[-10:]]
                raise used.element.refuse(f"there is a cycle, {' -> '.join(shown)}; break it")
            else:
                path[used] = iter(used.uses)
    return list(done)


def _space(kind: str) -> str:
    return kind if kind in ("parameter", "CCF-group") else "event"


def _within(element: Element) -> Iterator[Element]:
    waiting = [element]
    while waiting:
        yield (last := waiting.pop())
        waiting += reversed(last.children)


def _check_is_read(element: Element) -> None:
    if element.tag not in ATTRIBUTES:
        raise element.refuse(
            f"<{element.tag}> is not read: ftcsim takes static fault trees, and skips nothing; remove it, or "
            "write it with the elements that the manual lists"
        )
    for key in element.attributes:
        if key not in ATTRIBUTES[element.tag]:
            raise element.refuse(f"<{element.tag}> has the attribute '{key}', which is not read; remove it")

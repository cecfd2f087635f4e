"""A model that is split over several files, joined into one tree of elements.

Files are joined in two ways: they are given together, or one has an <include> that names another.
"""

import os
from pathlib import Path

from ftcsim.errors import InputError, Problem, TooBigError
from ftcsim.spec import limits
from ftcsim.spec.openpsa import elements
from ftcsim.spec.openpsa.elements import Element
from ftcsim.spec.reading.document import Document
from ftcsim.spec.reading.text import read_bytes

ROOT = "opsa-mef"
INCLUDES = {"include": "file", "xi:include": "href"}  # the format's own and XML's, with the path's attribute
WHOLE_MODEL = "xpointer(/opsa-mef/*)"  # how the second says what the first means

Scope = tuple[str, ...]
"""The names of the elements around a place in the model, the outermost first."""


class JoinedFiles:
    """The <opsa-mef> element of a document as `root`, with all that its further files hold put in place."""

    def __init__(self, document: Document) -> None:
        self.attachments: dict[Path, bytes] = {}  # the text of each further file
        self._main = document.name
        self.warnings = list(document.warnings)
        self._characters = 0
        self._placed: set[tuple[str, Scope]] = set()
        self.root = _model_in(document.text, document.name)
        real_path = os.path.realpath(document.name)
        self._placed.add((real_path, ()))
        self._expand(self.root, scope=(), within=(real_path,), depth=0)
        for name in document.companions:
            if self._is_new(Path(name), scope=()):
                companion = _model_in(self._text_of(Path(name)), name)
                self._expand(companion, scope=(), within=(os.path.realpath(name),), depth=0)
                self.root.children += companion.children

    def _expand(self, parent: Element, scope: Scope, within: tuple[str, ...], depth: int) -> None:
        """Replace each include below `parent` by what it names. `within` are the files that led here."""
        if depth > limits.XML_DEPTH:
            message = f"is nested deeper than the limit of {limits.XML_DEPTH}; include fewer files in a row"
            raise TooBigError(Problem(message, parent.file, parent.line))
        children = []
        for child in parent.children:
            if child.tag in INCLUDES:
                children += self._included(child, scope, within, depth + 1)
                continue
            if child.children:
                self._expand(child, _scope_inside(child, scope), within, depth + 1)
            children.append(child)
        parent.children = children

    def _included(self, include: Element, scope: Scope, within: tuple[str, ...], depth: int) -> list[Element]:
        """Return the contents of an included model, or the one element of a file that is only a part."""
        path = _path_in(include)
        real_path = os.path.realpath(path)
        if real_path in within:
            raise include.refuse(f"'{path}' would include itself; remove this <{include.tag}>")
        if not self._is_new(path, scope):
            return []
        holder = elements.parse(self._text_of(path), str(path))
        if holder.tag != ROOT:
            holder = Element(ROOT, {}, holder.file, holder.line, children=[holder])
        self._expand(holder, scope, (*within, real_path), depth)
        return holder.children

    def _is_new(self, path: Path, scope: Scope) -> bool:
        """Note that a file is wanted here, and return whether that is the first time."""
        place = (os.path.realpath(path), scope)
        is_new = place not in self._placed
        self._placed.add(place)
        return is_new

    def _text_of(self, path: Path) -> str:
        content = read_bytes(path)
        text = elements.text_of(content, str(path))
        self.warnings += elements.guesses_in(content, str(path))
        self.attachments[path] = text.encode()
        self._characters += len(text)
        if self._characters > limits.TREE_BYTES or len(self._placed) > limits.TREE_FILES:
            limit = f"the limit of {limits.TREE_FILES:,} files and {limits.TREE_BYTES // 10**6} MB"
            raise TooBigError(Problem(f"is joined from more than {limit}; leave some out", self._main))
        return text


def _model_in(text: str, name: str) -> Element:
    root = elements.parse(text, name)
    if root.tag != ROOT:
        raise InputError(Problem(f"is no Open-PSA model; its outermost element must be <{ROOT}>", name))
    return root


def _scope_inside(element: Element, scope: Scope) -> Scope:
    """Only <model-data> opens no scope of its own. An element with no name is told apart by its identity."""
    if element.tag == "model-data":
        return scope
    return (*scope, element.attributes.get("name") or str(id(element)))


def _path_in(include: Element) -> Path:
    """Return the file that an include names, which is relative to the file that holds the include."""
    key = INCLUDES[include.tag]
    name = include[key]
    include.takes(0)
    for other, value in include.attributes.items():
        if other != key and (other, value) not in (("xpointer", WHOLE_MODEL), ("parse", "xml")):
            raise include.refuse(f"<{include.tag}> has the attribute '{other}', which is not read; remove it")
    path = Path(include.file).parent / name.replace("\\", "/")
    if not os.path.isfile(path):
        raise include.refuse(f"there is no file '{path}' to include; give its path from this file's folder")
    return path

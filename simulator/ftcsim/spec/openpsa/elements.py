"""An XML file as elements with their lines. No entity is expanded, and no other file is read."""

import codecs
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from xml.parsers import expat

from ftcsim.errors import InputError, Problem, TooBigError
from ftcsim.spec import limits
from ftcsim.spec.reading.text import decode, encoding_warnings

DECLARATION = re.compile(r"\A\s*<\?xml[^>]*\?>")
ENCODING = re.compile(rb"\s*<\?xml[^>]*encoding\s*=\s*[\"']([\w.-]+)")
PROSE = ("label", "attributes")  # they describe, and change no figure
XFTA_SPELLINGS = {"open-psa": "opsa-mef", "mission-time": "system-mission-time"}


@dataclass(eq=False)
class Element:
    """An XML element. `element["name"]` gives an attribute that it must have."""

    tag: str
    attributes: dict[str, str]
    file: str
    line: int
    children: list["Element"] = field(default_factory=list)
    label: str = ""
    """The text of its <label>, which is not among the children."""

    def refuse(self, message: str) -> InputError:
        """Return an error on this element's line."""
        return InputError(Problem(message, self.file, self.line))

    def line_seen_from(self, other: "Element") -> str:
        """Return "line 7" for this element, with its file too if the other is in another."""
        return f"line {self.line}" if self.file == other.file else f"line {self.line} of {self.file}"

    def __getitem__(self, key: str) -> str:
        if not self.attributes.get(key):
            raise self.refuse(f'<{self.tag}> has no {key}; add {key}="..."')
        return self.attributes[key]

    def takes(self, *counts: int) -> list["Element"]:
        """Return the children, of which there must be one of these counts. With none given, at least 1."""
        is_right = len(self.children) in counts if counts else len(self.children) >= 1
        if not is_right:
            wanted = " or ".join(map(str, counts)) or "at least 1"
            raise self.refuse(f"<{self.tag}> holds {len(self.children)} elements; give it {wanted}")
        return self.children

    def only_child(self) -> "Element":
        """Return the one child that it must have."""
        [child] = self.takes(1)
        return child

    def walk(self) -> Iterator["Element"]:
        """Yield this element and all within it, in the order of the file."""
        waiting = [self]
        while waiting:
            element = waiting.pop()
            yield element
            waiting += reversed(element.children)


def text_of(content: bytes, name: str) -> str:
    """Decode an XML file."""
    return decode(_as_declared(content, name), name)


def guesses_in(content: bytes, name: str) -> list[str]:
    """Return a warning if an XML file's encoding is a guess, as it is neither UTF-8 nor declared."""
    return encoding_warnings(_as_declared(content, name), name)


def _as_declared(content: bytes, name: str) -> bytes:
    """Turn a declared encoding into UTF-8. Valid UTF-8 stays, as editors seldom correct the declaration."""
    declaration = ENCODING.match(content)
    if declaration and not _is_utf8(content):
        declared = declaration[1].decode()
        try:
            if not codecs.lookup(declared).name.startswith("utf"):
                content = content.decode(declared).encode()
        except (LookupError, ValueError):
            message = f"is not in its declared encoding, {declared}; save it as UTF-8"
            raise InputError(Problem(message, name)) from None
    return content


def _is_utf8(content: bytes) -> bool:
    try:
        content.decode("utf-8")
    except UnicodeDecodeError:
        return False
    return True


def parse(text: str, name: str) -> Element:
    """Return the outermost element of a file's text."""
    if not text.strip():
        raise InputError(Problem("is empty; export it again", name))
    # The text is decoded already, so its declaration is dropped. The lines keep their numbers.
    undeclared = DECLARATION.sub(lambda declaration: "\n" * declaration[0].count("\n"), text)
    try:
        [outermost] = _Builder(name).build(undeclared)
    except expat.ExpatError as error:
        reason = expat.ErrorString(error.code)
        message = f"is not valid XML ({reason}); correct it at column {error.offset + 1}"
        raise InputError(Problem(message, name, error.lineno)) from None
    return outermost


class _Builder:
    """Makes elements of what expat reports."""

    def __init__(self, file: str) -> None:
        self._file = file
        self._document = Element("", {}, file, 0)
        self._open = [self._document]  # the innermost last
        self._parser = expat.ParserCreate()
        self._parser.buffer_text = True
        self._parser.StartElementHandler = self._start
        self._parser.EndElementHandler = self._end
        self._parser.CharacterDataHandler = self._characters
        self._parser.StartDoctypeDeclHandler = self._doctype

    def build(self, text: str) -> list[Element]:
        self._parser.Parse(text, True)
        return self._document.children

    def _problem(self, message: str) -> Problem:
        return Problem(message, self._file, self._parser.CurrentLineNumber)

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        if len(self._open) > limits.XML_DEPTH:
            message = f"is nested deeper than the limit of {limits.XML_DEPTH}; name the inner gates"
            raise TooBigError(self._problem(message))
        own = {key: value.strip() for key, value in attributes.items() if not key.startswith(("xml", "xsi:"))}
        if tag in ("true", "false"):  # XFTA's constants
            own["value"] = tag
            tag = "constant"
        tag = XFTA_SPELLINGS.get(tag, tag)
        self._open.append(Element(tag, own, self._file, self._parser.CurrentLineNumber))

    def _end(self, tag: str) -> None:
        element = self._open.pop()
        parent = self._open[-1]
        if tag == "label":
            parent.label = " ".join(element.label.split())
        if tag not in PROSE or parent is self._document:
            parent.children.append(element)

    def _characters(self, text: str) -> None:
        element = self._open[-1]
        if element.tag == "label":
            element.label += text
        elif text.strip() and not any(outer.tag in PROSE for outer in self._open):
            message = f"<{element.tag}> holds the text '{text.strip()[:20]}'; put it in a <label>"
            raise InputError(self._problem(message))

    def _doctype(self, name: str, system: str | None, public: str | None, has_subset: bool) -> None:
        if system or public or has_subset:
            message = "its DOCTYPE declares entities or refers to another file, which is refused; remove it"
            raise InputError(self._problem(message))

"""An XML file as elements with their lines. No entity is expanded, and nothing outside the file is read."""

import codecs
import re
from dataclasses import dataclass, field
from xml.parsers import expat

from ftcsim.errors import InputError, Problem, TooBigError
from ftcsim.spec import limits
from ftcsim.spec.reading.text import decode

DECLARATION = re.compile(r"\A\s*<\?xml[^>]*\?>")
ENCODING = re.compile(rb"\s*<\?xml[^>]*encoding\s*=\s*[\"']([\w.-]+)")
PROSE = ("label", "attributes")  # they describe, and change no figure


@dataclass(eq=False)
class Element:
    tag: str
    attributes: dict[str, str]
    file: str
    line: int
    children: list["Element"] = field(default_factory=list)
    label: str = ""

    def refuse(self, message: str) -> InputError:
        return InputError(Problem(message, self.file, self.line))

    def __getitem__(self, key: str) -> str:
        if not self.attributes.get(key):
            raise self.refuse(f'<{self.tag}> has no {key}; add {key}="..."')
        return self.attributes[key]

    def takes(self, *counts: int) -> list["Element"]:
        """The children, if there are this many. With no count given, at least one."""
        if len(self.children) not in counts and (counts or not self.children):
            wanted = " or ".join(map(str, counts)) or "at least 1"
            raise self.refuse(f"<{self.tag}> holds {len(self.children)} elements; give it {wanted}")
        return self.children


def text_of(content: bytes, name: str) -> str:
    """A file that is valid UTF-8 is taken as that, as editors seldom correct the declaration."""
    try:
        content.decode("utf-8")
    except UnicodeDecodeError:
        if declared := ENCODING.match(content):
            try:
                if not codecs.lookup(declared[1].decode()).name.startswith("utf"):
                    content = content.decode(declared[1].decode()).encode()
            except (LookupError, ValueError):
                message = f"is not in its declared encoding, {declared[1].decode()}; save it as UTF-8"
                raise InputError(Problem(message, name)) from None
    return decode(content, name)


def parse(text: str, name: str) -> Element:
    parser, stack = expat.ParserCreate(), [Element("", {}, name, 0)]

    def refuse(message: str) -> InputError:
        return InputError(Problem(message, name, parser.CurrentLineNumber))

    def start(tag: str, attributes: dict[str, str]) -> None:
        if len(stack) > limits.XML_DEPTH:
            message = f"is nested deeper than the limit of {limits.XML_DEPTH}; name the inner gates"
            raise TooBigError(Problem(message, name, parser.CurrentLineNumber))
        kept = {
            key: value.strip() for key, value in attributes.items() if not key.startswith(("xml", "xsi:"))
        }
        stack.append(Element(tag, kept, name, parser.CurrentLineNumber))

    def end(_: str) -> None:
        element = stack.pop()
        if element.tag == "label":
            stack[-1].label = " ".join(element.label.split())
        elif element.tag != "attributes":
            stack[-1].children.append(element)

    def characters(data: str) -> None:
        if stack[-1].tag == "label":
            stack[-1].label += data
        elif data.strip() and not any(each.tag in PROSE for each in stack):
            raise refuse(f"<{stack[-1].tag}> holds the text '{data.strip()[:20]}'; put it in a <label>")

    def doctype(_: str, system: str | None, public: str | None, has_subset: bool) -> None:
        if system or public or has_subset:
            raise refuse(
                "its DOCTYPE declares entities or refers to another file, which is refused; remove it"
            )

    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CharacterDataHandler, parser.StartDoctypeDeclHandler = characters, doctype
    parser.buffer_text = True
    try:
        parser.Parse(DECLARATION.sub(lambda found: "\n" * found[0].count("\n"), text), True)
    except expat.ExpatError as error:
        message = (
            f"is not valid XML ({expat.ErrorString(error.code)}); correct it at column {error.offset + 1}"
        )
        raise InputError(Problem(message, name, error.lineno)) from None
    if [each.tag for each in stack[0].children] != ["opsa-mef"]:
        raise InputError(Problem("is no Open-PSA model; its outermost element must be <opsa-mef>", name))
    return stack[0].children[0]

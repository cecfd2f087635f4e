"""The arguments of the API's functions, which are the options of the commands.

They are read from the source, since importing the API takes most of a second and help must be instant.
A docstring describes each in a line "name: text", or points to another with "name: as for `function`".
"""

import ast
import re
from dataclasses import dataclass
from functools import cache
from inspect import Parameter
from pathlib import Path

from ftcsim.execution.usual import Usual


@dataclass(frozen=True)
class Argument:
    name: str
    type: str  # as it is written, without "| None"
    default: object  # Parameter.empty where it has none
    is_positional: bool
    text: str


def arguments_of(function: str) -> list[Argument]:
    listed, found = _functions()[function].args, []
    defaults = [None] * (len(listed.args) - len(listed.defaults)) + listed.defaults + listed.kw_defaults
    for each, default in zip(listed.args + listed.kwonlyargs, defaults, strict=True):
        kind = ast.unparse(each.annotation).removesuffix(" | None") if each.annotation else ""
        found += [Argument(each.arg, kind, _value(default), each in listed.args, _text(function, each.arg))]
    return found


def _value(default: ast.expr | None) -> object:
    if isinstance(default, ast.Call):
        return Usual(ast.literal_eval(default.args[0]))
    return Parameter.empty if default is None else ast.literal_eval(default)


def _text(function: str, argument: str) -> str:
    """Up to the words "From Python", after which nothing bears on the command line."""
    docstring = ast.get_docstring(_functions()[function]) or ""
    for names, text in re.findall(r"^(\w+(?:,\s+\w+)*): (.*(?:\n +.*)*)", docstring, re.MULTILINE):
        if argument in re.findall(r"\w+", names):
            if other := re.match(r"as for `(\w+)`", text):
                return _text(other[1], argument)
            text = " ".join(text.split()).partition(" From Python")[0]
            return text[0].upper() + text[1:]
    raise LookupError(f"the docstring of {function} does not describe {argument}")


@cache
def _functions() -> dict[str, ast.FunctionDef]:
    sources = (Path(__file__).parents[1] / "api").glob("*.py")
    nodes = [node for source in sources for node in ast.parse(source.read_bytes()).body]
    return {node.name: node for node in nodes if isinstance(node, ast.FunctionDef)}

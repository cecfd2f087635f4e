"""What an FMU logs, made fit to show: with the names of its variables, and each message once."""

import re
from collections.abc import Iterable

from ftcsim.loop.fmu.description import Description

LONGEST = 300  # characters
MOST_SHOWN = 12
MORE = "The FMUs gave further warnings, which are not shown."
NUMBER = re.compile(r"(?<![\w\[.])[-+]?[0-9]+(\.[0-9]+)?([eE][-+]?[0-9]+)?")  # and no part of a name
# "#r12#" is the real with the value reference 12, which FMI 3 writes as "#12#". "##" is the sign itself.
MENTION = re.compile("#(?:(?P<type>[rib]?)(?P<reference>[0-9]+))?#")


def readable(logged: bytes, description: Description) -> str:
    """Return a message on one line, with a name for each variable that it gives by value reference."""

    def name(mention: re.Match[str]) -> str:
        if not mention["reference"]:
            return "#"
        for variable in description.variables.values():
            is_of_type = variable.type and variable.type.name.lower().startswith(mention["type"])
            if is_of_type and variable.reference == mention["reference"]:
                return variable.name
        return mention[0]

    text = " ".join(MENTION.sub(name, logged.decode(errors="replace")).split())
    return "".join(filter(str.isprintable, text))[:LONGEST]


def kind_of(message: str) -> str:
    """Return what a message has in common with all that differ from it only in their numbers."""
    return NUMBER.sub("", message)


def once_each(*lists: Iterable[str]) -> list[str]:
    """Return the first message of each kind in these lists, up to a number that a reader can take in."""
    firsts: dict[str, str] = {}
    for messages in lists:
        for message in messages:
            firsts.setdefault(kind_of(message), message)
    found = list(firsts.values())
    return [*found[:MOST_SHOWN], MORE] if len(found) > MOST_SHOWN else found
